//! splitEndo: the molecules that show one genome's base where the two differ.

use super::reads::{Profile, Reads};

/// A base says nothing of its source unless it is so much likelier under one genome.
const INFORMATIVE: f64 = 20.0;

/// A site with the endogenous base, and the other source's.
pub type Separating = (usize, [usize; 2]);

/// For each molecule, whether it shows an endogenous base and whether it shows a contaminant's.
/// A base that the individual's deamination could have made does not count.
pub fn sides(reads: &Reads, sites: &[Separating], profile: &Profile) -> Vec<[bool; 2]> {
    let mut shown = vec![[false; 2]; reads.fragments.len()];
    for &(site, [own, other]) in sites {
        for read in reads.at(site) {
            let probabilities = reads.emission(read, profile);
            let shown = &mut shown[read.molecule as usize];
            shown[0] |= probabilities[own] > INFORMATIVE * probabilities[other];
            shown[1] |= probabilities[other] > INFORMATIVE * probabilities[own];
        }
    }
    shown
}
