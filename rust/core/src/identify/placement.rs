//! A molecule on the columns of one group of the panel.

use super::observation::Observation;
use super::scan::Summary;

/// Copies of a molecule differ by errors alone: at one base, and one more in this many.
const BASES_PER_ERROR: usize = 40;
/// A base of lower quality tells no two molecules apart.
const SURE_QUALITY: u8 = 20;

/// A molecule on one group's columns. Likelihoods are logs of ratios against foreign DNA.
pub struct Placement {
    pub group: u32,
    /// From the molecule's 5' end.
    pub observations: Vec<Observation>,
    /// Of its start and its gaps, less what its composition explains.
    pub log_prior: f32,
    pub scan: Summary,
}

impl Placement {
    /// Add the bases of a second mate that lie beyond the first.
    pub(super) fn join(&mut self, mate: &Self) {
        let mut covered: Vec<_> = self.observations.iter().map(|it| it.column).collect();
        covered.sort_unstable();
        let is_new = |seen: &&Observation| covered.binary_search(&seen.column).is_err();
        (self.observations).extend(mate.observations.iter().filter(is_new));
        let added = self.observations.len() - covered.len();
        self.log_prior += mate.log_prior * added as f32 / mate.observations.len() as f32;
    }

    pub(super) fn has_columns_of(&self, other: &Self) -> bool {
        let [own, theirs] = [self, other].map(|it| it.observations.iter().map(|seen| seen.column));
        self.group == other.group && own.eq(theirs)
    }

    pub(super) fn ends(&self) -> (u32, u32, u32, bool) {
        let (first, last) = (self.observations[0], self.observations.last());
        let last = last.map_or(first.column, |seen| seen.column);
        (self.group, first.column, last, first.reverse)
    }

    /// For one with the same ends. Two species' molecules may share those by chance.
    pub(super) fn is_copy_of(&self, other: &Self) -> bool {
        let pairs = self.observations.iter().zip(&other.observations);
        let differing = pairs.filter(|(a, b)| {
            a.column == b.column && a.base != b.base && a.quality.min(b.quality) >= SURE_QUALITY
        });
        differing.count() <= 1 + self.observations.len() / BASES_PER_ERROR
    }
}
