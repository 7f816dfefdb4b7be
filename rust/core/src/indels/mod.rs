//! Insertions and deletions: found in the alignments or known beforehand, then genotyped
//! by realignment.
//!
//! An aligner shows a read that ends near an indel with mismatches instead, and places an indel
//! in a repeat where it likes. So each candidate is moved to its leftmost place, the molecules
//! near it are realigned with the candidates made cheap, and only a molecule that spans the whole
//! repeat is taken as evidence for or against.
//!
//! A tract that differs from the guide at several bases may be realigned with gaps that nobody
//! proposed. So the guide then takes the bases of the molecules that cross the tract, the
//! candidates are gathered again, and the molecules there are realigned once more.

use std::collections::BTreeMap;

use rayon::prelude::*;

mod calls;
mod locus;
mod realign;
mod spanning_read;
mod tracts;

pub use calls::{IndelCall, IndelRates};
use locus::indels_in;
pub use locus::{Indel, Locus, MAPPABLE_OVERHANG, MAX_INDEL, SpanningRead};
use realign::realign;
pub use realign::sequence;
use tracts::tracts;

use crate::alignments::{Molecule, MoleculeBuffer, Molecules};

/// With the reference's, four alleles, as a base has.
const MOST_ALLELES: usize = 3;
/// A rarer indel is an error of sequencing or PCR.
const LEAST_SHARE: f64 = 0.01;
/// An indel this common beforehand is looked for though no alignment shows it.
const COMMON: f64 = 0.01;
/// Each with the molecules that show it, and its frequency beforehand.
type Candidates = BTreeMap<Indel, (u32, f64)>;

/// Realign the molecules of one contig, and return the loci in order with their spanning reads.
/// `genome` is the best guess at the bases so far, `depths` the molecules over each. Only molecules
/// that `may_propose` add candidates.
pub fn resolve(
    molecules: &mut Molecules,
    genome: &[u8],
    depths: &[u32],
    known: &[(Indel, f64)],
    may_propose: impl Fn(usize) -> bool + Sync,
    circular: bool,
) -> Vec<Locus> {
    let mut genome = genome.to_vec();
    let first = propose(molecules, &may_propose, &genome, depths, known);
    realign_near(molecules, &genome, &first, &first, circular);

    let crossed = tracts(&first, chosen(molecules, &may_propose), &genome);
    let updated = crossed
        .into_iter()
        .filter(|tract| tract.update_genome(&mut genome));
    let updated: Vec<_> = updated.map(|tract| tract.span).collect();
    let mut loci = propose(molecules, &may_propose, &genome, depths, known);
    let mut changed = Vec::new();
    for locus in &mut loci {
        let old = first.binary_search_by_key(&locus.position, |old| old.position);
        let old = old.ok().map(|number| &first[number]);
        locus.hidden_from_aligner = locus.shown && old.is_some_and(|old| !old.shown);
        let span = updated.get(updated.partition_point(|span| span.end <= locus.position));
        let is_new = |indel| old.is_none_or(|old| !old.indels.contains(indel));
        if span.is_some_and(|span| span.start <= locus.position) || locus.indels.iter().any(is_new)
        {
            changed.push(locus.clone());
        }
    }
    realign_near(molecules, &genome, &loci, &changed, circular);

    molecules.sort();
    loci.par_iter_mut().for_each(|locus| {
        let spanning = |number| SpanningRead::of(locus, number, &molecules.get(number), &genome);
        let before = molecules.around(locus.position..locus.position);
        locus.spanning_reads = before.filter_map(spanning).collect();
    });
    loci
}

fn chosen<'a>(
    molecules: &'a Molecules,
    may_propose: &(impl Fn(usize) -> bool + Sync),
) -> impl ParallelIterator<Item = Molecule<'a>> {
    let numbered = molecules.par_iter().enumerate();
    numbered.filter_map(|(number, molecule)| may_propose(number).then_some(molecule))
}

/// Realign to `loci` the molecules that touch one of `wanted`. Their order stays.
fn realign_near(
    molecules: &mut Molecules,
    genome: &[u8],
    loci: &[Locus],
    wanted: &[Locus],
    circular: bool,
) {
    let repeats = loci.iter().map(|locus| locus.repeat_end - locus.position);
    let longest_repeat = repeats.max().unwrap_or(0);
    let realigned: Vec<(usize, MoleculeBuffer)> = (molecules.par_iter().enumerate())
        .filter_map(|(number, molecule)| {
            touched(wanted, &molecule, longest_repeat).next()?;
            let near: Vec<_> = touched(loci, &molecule, longest_repeat).collect();
            Some((number, realign(molecule, genome, &near, circular)?))
        })
        .collect();
    for (number, molecule) in &realigned {
        molecules.replace(*number, molecule.view());
    }
}

fn touched<'a>(
    loci: &'a [Locus],
    molecule: &Molecule,
    longest_repeat: usize,
) -> impl Iterator<Item = &'a Locus> + use<'a> {
    let (start, end) = (molecule.start(), molecule.start() + molecule.bases.len());
    let first = loci.partition_point(|locus| locus.position + longest_repeat < start);
    (loci[first..].iter())
        .take_while(move |locus| locus.position <= end)
        .filter(move |locus| locus.repeat_end >= start)
}

/// The indels that are common beforehand, and those in the alignments that their tract allows.
fn propose(
    molecules: &Molecules,
    may_propose: &(impl Fn(usize) -> bool + Sync),
    genome: &[u8],
    depths: &[u32],
    known: &[(Indel, f64)],
) -> Vec<Locus> {
    let mut candidates = Candidates::new();
    let gapped = molecules.gapped();
    let gapped = gapped.iter().filter(|(number, _)| may_propose(*number));
    let shown = gapped.flat_map(|(_, molecule)| indels_in(molecule));
    for indel in shown.filter(|indel| indel.fits(genome)) {
        candidates.entry(indel.leftmost(genome)).or_default().0 += 1;
    }
    for (indel, frequency) in known.iter().filter(|(indel, _)| indel.fits(genome)) {
        candidates
            .entry(indel.clone().leftmost(genome))
            .or_default()
            .1 += frequency;
    }
    let tracts = tracts(
        &gather(&candidates, genome, depths),
        chosen(molecules, may_propose),
        genome,
    );
    candidates.retain(|indel, (_, frequency)| {
        let tract = tracts.get(tracts.partition_point(|tract| tract.span.end <= indel.position));
        *frequency >= COMMON || tract.is_none_or(|tract| !tract.rules_out(indel))
    });
    gather(&candidates, genome, depths)
}

fn gather(candidates: &Candidates, genome: &[u8], depths: &[u32]) -> Vec<Locus> {
    let mut kept: Vec<_> = (candidates.iter())
        .filter(|(indel, (count, frequency))| {
            *frequency >= COMMON
                || *count as f64 >= (LEAST_SHARE * depths[indel.position] as f64).max(1.0)
        })
        .collect();
    kept.sort_by(|(a, of_a), (b, of_b)| {
        (a.position.cmp(&b.position).then(of_b.0.cmp(&of_a.0))).then(of_b.1.total_cmp(&of_a.1))
    });
    let at_one_position = kept.chunk_by(|a, b| a.0.position == b.0.position);
    let loci = at_one_position.map(|all| {
        let best = &all[..all.len().min(MOST_ALLELES)];
        Locus {
            position: best[0].0.position,
            repeat_end: best
                .iter()
                .map(|(indel, _)| indel.repeat_end(genome))
                .fold(0, usize::max),
            indels: best.iter().map(|&(indel, _)| indel.clone()).collect(),
            frequencies: best.iter().map(|(_, (_, frequency))| *frequency).collect(),
            spanning_reads: Vec::new(),
            shown: best[0].1.0 > 0,
            hidden_from_aligner: false,
        }
    });
    loci.collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alignments::GAP;
    use crate::alignments::Outline;
    use crate::dna::encode;

    const GENOME: &[u8] = b"GATTACAGGCTTAGCACACACATGGTCCATAGGATCCGTA";

    fn resolved(reads: &[(u32, &[u8])]) -> (Molecules, Vec<Locus>) {
        let mut molecules = Molecules::default();
        for &(start, text) in reads {
            let bases: Vec<u8> = text
                .iter()
                .map(|&b| if b == b'-' { GAP } else { crate::dna::code(b) })
                .collect();
            let outline = Outline {
                start,
                ..Outline::default()
            };
            molecules.push(Molecule {
                outline,
                bases: &bases,
                qualities: &vec![35; bases.len()],
                insertions: &[],
            });
        }
        let loci = resolve(
            &mut molecules,
            &encode(GENOME),
            &[3; GENOME.len()],
            &[],
            |_| true,
            false,
        );
        (molecules, loci)
    }

    #[test]
    fn a_read_with_a_neighbouring_indel_is_a_witness_against() {
        let usual = (2, &b"TTACAGGCTTAGCACACA--TGGTCCATAGG"[..]);
        let odd = (3, &b"TACAGGCTTAGCA-ACACATGGTCCATAGG"[..]);
        let (_, loci) = resolved(&[usual, usual, odd]);
        let alleles = |locus: &Locus| {
            locus
                .spanning_reads
                .iter()
                .map(|w| w.allele)
                .collect::<Vec<_>>()
        };
        assert_eq!(
            loci.iter().map(alleles).collect::<Vec<_>>(),
            [[1, 1, 0], [0, 0, 1]]
        );
    }

    #[test]
    fn a_deletion_moves_left_and_is_found_in_a_read_that_hid_it() {
        let shown = (2, &b"TTACAGGCTTAGCACACA--TGGTCCATAGG"[..]);
        let hidden = (3, &b"TACAGGCTTAGCACACATGG"[..]);
        let ends_inside = (4, &b"ACAGGCTTAGCACA"[..]);
        let lacks_it = (5, &GENOME[5..30]);
        let (molecules, loci) = resolved(&[shown, hidden, ends_inside, lacks_it]);
        assert_eq!(
            loci[0].indels,
            [Indel {
                position: 14,
                deleted: 2,
                inserted: vec![]
            }]
        );
        let alleles: Vec<_> = loci[0]
            .spanning_reads
            .iter()
            .map(|w| (w.molecule, w.allele))
            .collect();
        assert_eq!(alleles, [(0, 1), (1, 1), (3, 0)]);
        assert_eq!(molecules.get(1).bases[11..13], [GAP, GAP]);
        assert_eq!(molecules.get(1).bases[13..], encode(&GENOME[16..25]));
    }
}
