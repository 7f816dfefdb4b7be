//! What the molecules are realigned to, before anything is fitted.

use crate::alignments::{GAP, Molecules};
use crate::dna::N;
use crate::indels::{Indel, Locus, MAPPABLE_OVERHANG};

/// Polymerase slips in runs of one base this long, and the bases round them are misaligned.
const HOMOPOLYMER_LENGTH: usize = 7;
const HOMOPOLYMER_MARGIN: usize = 3;

/// The `main` bases, but the reference where misaligned reads may have made them so. That is in
/// homopolymers, under common gaps, and round long known deletions.
pub fn guide(
    molecules: &Molecules,
    main: &[u8],
    depths: &[u32],
    reference: &[u8],
    known: &[(Indel, f64)],
) -> Vec<u8> {
    let size = reference.len();
    let (mut masked, mut gaps) = (reference.to_vec(), vec![0; size]);
    mask_homopolymers(&mut masked);
    for (indel, _) in known
        .iter()
        .filter(|(indel, _)| indel.deleted > MAPPABLE_OVERHANG)
    {
        let from = indel
            .position
            .saturating_sub(indel.deleted + MAPPABLE_OVERHANG);
        masked[from..size.min(indel.position + indel.deleted + MAPPABLE_OVERHANG)].fill(N);
    }
    for (_, molecule) in molecules.gapped() {
        memchr::memchr_iter(GAP, molecule.bases)
            .for_each(|cell| gaps[(molecule.start() + cell) % size] += 1);
    }
    let is_unreliable =
        |site: usize| reference[site] < N && (masked[site] == N || gaps[site] > depths[site]);
    (0..size)
        .map(|site| {
            if is_unreliable(site) {
                reference[site]
            } else {
                main[site]
            }
        })
        .collect()
}

/// The sites beside each insertion that many reads have. A read that ends within one has no base
/// after it to anchor it, and shows the inserted bases as mismatches there.
pub fn mask_beside_insertions(bases: &mut [u8], loci: &[Locus]) {
    const MIN_SHARE: f64 = 0.4;
    for locus in loci {
        for (number, indel) in locus.indels.iter().enumerate() {
            let reads = &locus.spanning_reads;
            let support = reads
                .iter()
                .filter(|read| read.allele == number + 1)
                .count();
            if !indel.inserted.is_empty()
                && support > 1
                && support as f64 > MIN_SHARE * reads.len() as f64
            {
                let reach = indel.inserted.len().min(MAPPABLE_OVERHANG);
                let end = (locus.repeat_end + reach).min(bases.len());
                bases[locus.position.saturating_sub(reach)..end].fill(N);
            }
        }
    }
}

/// Also two runs of one base parted by a single other, as at 303 and 16184 of the rCRS.
pub fn mask_homopolymers(bases: &mut [u8]) {
    let mut end = 0;
    let runs: Vec<(u8, std::ops::Range<usize>)> = (bases.chunk_by(|a, b| a == b))
        .map(|run| {
            end += run.len();
            (run[0], end - run.len()..end)
        })
        .collect();
    for (at, (base, run)) in runs.iter().enumerate() {
        let twin = runs
            .get(at + 2)
            .filter(|(other, next)| other == base && next.start == run.end + 1);
        let twin = twin
            .map(|(_, next)| next)
            .filter(|next| run.len().min(next.len()) >= 4 && run.len() + next.len() > 8);
        if run.len() >= HOMOPOLYMER_LENGTH || twin.is_some() {
            let end = (twin.unwrap_or(run).end + HOMOPOLYMER_MARGIN).min(bases.len());
            bases[run.start.saturating_sub(HOMOPOLYMER_MARGIN)..end].fill(N);
        }
    }
}
