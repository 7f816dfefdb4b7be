//! The part of a [`Tally`](super::tally::Tally)'s bases that the reference has in a CpG.

use super::DEAMINATIONS;
use super::tally::POSITIONS;
use crate::alignments::Molecule;
use crate::dna::{C, G, N};

/// By end, distance and kind: the bases that are deaminated, and all that were read.
#[derive(Clone, Default)]
pub struct CpgTally(pub [[[[u64; 2]; 2]; POSITIONS]; 2]);

impl CpgTally {
    /// `template` has the true base under each cell.
    pub fn add(&mut self, molecule: Molecule, template: &[u8], min_quality: u8) {
        let pairs = template.windows(2).enumerate();
        for (first, _) in pairs.filter(|(_, pair)| *pair == [C, G]) {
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
