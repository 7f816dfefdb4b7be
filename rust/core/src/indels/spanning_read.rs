//! The allele of one realigned molecule at a locus, and its error probability.
//!
//! It may be wrong because the polymerase slipped, or because it ends just past the repeat and
//! its last bases are misread, so that they look like the other allele's.

use super::locus::{Indel, Locus, MAPPABLE_OVERHANG, SpanningRead, indels_in};
use super::realign::sequence;
use crate::alignments::{GAP, Molecule};
use crate::dna::{self, A, C, G, N, T};

const SLIPPAGE: f64 = 2e-4;
/// For each further copy of the repeated unit.
const SLIPPAGE_GROWTH: f64 = 1.6;
const MOST_SLIPPAGE: f64 = 0.05;
/// With this many bases on both sides of the repeat, misreading is nothing beside slippage.
const SURE_FLANK: usize = 8;
/// The probabilities that one of a molecule's last bases is not the genome's, errors of reading
/// aside.
const DEAMINATION: f64 = 0.2;
const TRANSITION: f64 = 5e-3;
const TRANSVERSION: f64 = 5e-4;

impl SpanningRead {
    /// `None` unless the molecule, which starts before the locus, spans its whole repeat.
    pub(super) fn of(
        locus: &Locus,
        number: usize,
        molecule: &Molecule,
        genome: &[u8],
    ) -> Option<Self> {
        let (from, to) = (
            locus.position - molecule.start(),
            locus.repeat_end - molecule.start(),
        );
        if molecule.bases.get(from - 1..=to)?.contains(&N) {
            return None;
        }
        let flank = from.min(molecule.bases.len() - to);
        // A molecule with some other indel here speaks against these, so that neighbours compete.
        let shown = indels_in(molecule)
            .find_map(|indel| locus.indels.iter().position(|known| *known == indel));
        let unit = locus.indels[0].size();
        // Where the aligner lost the reads with a long indel, the reads without it must not outvote
        // them.
        if shown.is_none()
            && locus.hidden_from_aligner
            && unit > MAPPABLE_OVERHANG
            && flank > MAPPABLE_OVERHANG
        {
            return None;
        }
        let copies = (locus.repeat_end - locus.position) / unit;
        let mut error = (SLIPPAGE * SLIPPAGE_GROWTH.powi(copies as i32)).min(MOST_SLIPPAGE);
        if flank < SURE_FLANK {
            let alleles = match shown {
                Some(number) => [Some(&locus.indels[number]), None],
                None => [None, Some(&locus.indels[0])],
            };
            error += misreading(molecule, locus, alleles, genome);
        }
        Some(Self {
            molecule: number,
            allele: shown.map_or(0, |number| number + 1),
            error: error.min(0.5),
        })
    }

    pub fn likelihoods(&self) -> [f64; 4] {
        std::array::from_fn(|allele| {
            if allele == self.allele {
                1.0 - self.error
            } else {
                self.error
            }
        })
    }
}

/// The molecule's likelihood under the second allele over that under the first, when it is held
/// in place on the left of the repeat, or else on the right.
fn misreading(
    molecule: &Molecule,
    locus: &Locus,
    alleles: [Option<&Indel>; 2],
    genome: &[u8],
) -> f64 {
    let read = sequence(*molecule);
    let read_before = |site: usize| {
        let cells = site - molecule.start();
        let inserted = molecule
            .insertions
            .iter()
            .filter(|base| (base.offset as usize) < cells);
        molecule.bases[..cells]
            .iter()
            .filter(|&&base| base != GAP)
            .count()
            + inserted.count()
    };
    let (left, right) = (
        read_before(locus.position),
        read_before(locus.repeat_end + 1) - 1,
    );
    let [shown, other] = alleles.map(|indel| {
        let (inserted, deleted) = indel.map_or((&[][..], 0), |it| (&it.inserted, it.deleted));
        let (before, after) = (&genome[..locus.position], locus.position + deleted);
        let rightwards = inserted.iter().chain(&genome[after..]);
        let leftwards = before
            .iter()
            .chain(inserted)
            .chain(&genome[after..locus.repeat_end])
            .rev();
        [
            rightwards
                .zip(&read[left..])
                .map(base_likelihood)
                .product::<f64>(),
            leftwards
                .zip(read[..right].iter().rev())
                .map(base_likelihood)
                .product(),
        ]
    });
    let ratio = |side: usize| other[side] / shown[side].max(f64::MIN_POSITIVE);
    ratio(0) + ratio(1)
}

fn base_likelihood((&there, &(base, quality)): (&u8, &(u8, u8))) -> f64 {
    let change = match (there, base) {
        _ if there == base || there == N || base == N => return 1.0,
        (C, T) | (G, A) => DEAMINATION,
        (T, C) | (A, G) => TRANSITION,
        _ => TRANSVERSION,
    };
    change + dna::error_probability(quality) / 3.0
}
