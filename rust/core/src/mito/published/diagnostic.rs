//! Diagnostic positions (Green et al. 2008): reads that lack a base peculiar to the individual.

use super::reads::{Read, Reads};
use super::split_endo::Separating;
use crate::deamination::DEAMINATIONS;

/// The reads with the endogenous base, and with the other. A strand on which deamination turns
/// the first into the second is left out: C to T, and in a double-stranded library G to A too.
pub fn count(reads: &Reads, sites: &[Separating], double_stranded: bool) -> [u64; 2] {
    let changes = &DEAMINATIONS[..1 + double_stranded as usize];
    let mut counts = [0; 2];
    for &(site, [own, other]) in sites {
        let is_safe = |read: &&Read| match reads.fragment(read).reverse {
            true => !changes.contains(&(3 - own, 3 - other)),
            false => !changes.contains(&(own, other)),
        };
        for read in reads.at(site).filter(is_safe) {
            counts[0] += (read.base as usize == own) as u64;
            counts[1] += (read.base as usize == other) as u64;
        }
    }
    counts
}
