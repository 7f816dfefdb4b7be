//! The part of a [`Tally`](super::tally::Tally)'s bases that the reference has in a CpG.

use wide::u8x16;

use super::DEAMINATIONS;
use super::tally::POSITIONS;
use crate::alignments::Molecule;
use crate::dna::{C, G, N};
use crate::lanes;

/// By end, distance and kind: the bases that are deaminated, and all that were read.
#[derive(Clone, Default)]
pub struct CpgTally(pub [[[[u64; 2]; 2]; POSITIONS]; 2]);

/// Sixteen places at a step.
fn cpg_starts(template: &[u8]) -> impl Iterator<Item = usize> {
    (0..template.len().saturating_sub(1))
        .step_by(16)
        .flat_map(|first| {
            let is = |at: usize, base| lanes::first_of(&template[at..]).simd_eq(u8x16::splat(base));
            let found = (is(first, C) & is(first + 1, G)).to_bitmask();
            let each = std::iter::successors(Some(found), |bits| Some(bits & bits.wrapping_sub(1)));
            (each.take_while(|&bits| bits != 0))
                .map(move |bits| first + bits.trailing_zeros() as usize)
        })
}

impl CpgTally {
    /// `template` has the true base under each cell.
    pub fn add(&mut self, molecule: Molecule, template: &[u8], min_quality: u8) {
        for first in cpg_starts(template) {
            for cell in [first, first + 1] {
                let base = molecule.bases[cell];
                if base >= N || molecule.qualities[cell] < min_quality {
                    continue;
                }
                let reverse = molecule.outline.reverse;
                let kind = (cell - first) ^ reverse as usize;
                let read = if reverse { 3 - base } else { base } as usize;
                for (counts, distance) in self.0.iter_mut().zip(molecule.end_distances(cell)) {
                    if let Some(counts) = counts.get_mut(distance) {
                        counts[kind][0] += (read == DEAMINATIONS[kind].1) as u64;
                        counts[kind][1] += 1;
                    }
                }
            }
        }
    }
}
