//! Which single reads reach their molecule's 3' end, and which stop where the run did.
//!
//! Molecules' lengths vary smoothly, but every molecule longer than a run's cycles gives a read
//! of just that length. So a length at which reads pile up is a run's, wherever it lies: a file
//! may hold several runs, or longer merged molecules beside them.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::pairs::MAX_TEMPLATE;
use super::{Region, Source};
use crate::io::bam::{Record, flag};
use crate::{Monitor, Result};

const READS_TO_SURVEY: usize = 20_000;
/// A length is held against the median of this many on either side. Trimmers cut some full reads
/// by a base or two, which makes lesser piles that a mean would not see past.
const NEIGHBOURS: usize = 10;
/// Well above the ten-base ripple that the helix leaves in ancient lengths.
const PILE_FACTOR: u32 = 3;
/// Fewer reads may be chance, or the copies of one molecule.
const LEAST_PILE: u32 = 10;

/// What an unpaired record holds of its molecule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    BothEnds,
    FivePrime,
    /// A second mate, which starts at the 3' end.
    ThreePrime,
}

/// AdapterRemoval's and EAGER's prefixes of a read's name.
#[derive(PartialEq)]
enum Mark {
    Merged,
    /// A first mate that did not merge, or any read of a single-end run.
    Forward,
    Reverse,
}

fn mark(record: Record) -> Option<Mark> {
    match record.name() {
        [b'M', b'_', ..] => Some(Mark::Merged),
        [b'F', b'_', ..] => Some(Mark::Forward),
        [b'R', b'_', ..] => Some(Mark::Reverse),
        _ => None,
    }
}

/// The unpaired reads of one read group, or of them all.
#[derive(Default)]
struct Survey {
    /// By length, those that may be single-end reads.
    counts: Vec<u32>,
    /// Whether any is marked as coming from a pair.
    from_pairs: bool,
    /// Whether a length that all reads have is a run's. Nothing in the reads tells.
    one_length_is_cycles: bool,
}

impl Survey {
    fn add(&mut self, record: Record) {
        let length = record.read_length();
        if matches!(mark(record), Some(Mark::Merged | Mark::Reverse)) {
            self.from_pairs = true;
        } else if length <= MAX_TEMPLATE {
            self.counts.resize(self.counts.len().max(length + 1), 0);
            self.counts[length] += 1;
        }
    }

    fn piles(&self) -> Vec<usize> {
        let seen = || (0..self.counts.len()).filter(|&length| self.counts[length] > 0);
        if seen().count() < 2 && !self.one_length_is_cycles {
            return Vec::new();
        }
        let median_from = |first: usize| {
            let mut counts: [u32; NEIGHBOURS] =
                std::array::from_fn(|at| *self.counts.get(first + at).unwrap_or(&0));
            *counts.select_nth_unstable(NEIGHBOURS / 2).1
        };
        // Both sides count, since a length filter leaves a step that is no pile.
        let usual = |at: usize| median_from(at.saturating_sub(NEIGHBOURS)).max(median_from(at + 1));
        seen()
            .filter(|&length| self.counts[length] >= LEAST_PILE + PILE_FACTOR * usual(length))
            .collect()
    }

    /// A group too thin to show a pile takes the file's, unless its own reads run on past it.
    fn runs(&self, piles_of_file: &[usize]) -> Runs {
        let longer = |length: usize| self.counts.iter().skip(length + 1).sum::<u32>();
        let mut cycles = self.piles();
        cycles.extend(piles_of_file.iter().filter(|&&at| longer(at) < LEAST_PILE));
        Runs {
            cycles,
            longest: self.counts.len().saturating_sub(1),
            from_pairs: self.from_pairs,
        }
    }
}

struct Runs {
    cycles: Vec<usize>,
    longest: usize,
    from_pairs: bool,
}

pub struct Ends {
    by_group: FxHashMap<u32, Runs>,
    /// For the groups that the survey did not meet.
    of_file: Runs,
}

impl Ends {
    /// From the region's first mapped reads.
    pub fn survey(source: &Source, region: Option<&Region>, monitor: &Monitor) -> Result<Self> {
        let (mut all, mut seen) = (Survey::default(), 0);
        let mut groups = FxHashMap::<u32, Survey>::default();
        source.for_each_record(region, monitor, |record| {
            if !record.is(flag::PAIRED | flag::UNMAPPED | flag::SECONDARY | flag::SUPPLEMENTARY) {
                all.add(record);
                let group = source.group_of(record).number;
                groups.entry(group).or_default().add(record);
            }
            seen += !record.is(flag::UNMAPPED) as usize;
            Ok(if seen < READS_TO_SURVEY {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            })
        })?;
        Ok(Self::new(&all, &groups))
    }

    /// From unpaired reads of distinct molecules, each with its group. These have more than one
    /// length unless a run cut them off.
    pub fn of_distinct<'a>(reads: impl Iterator<Item = (Record<'a>, u32)>) -> Self {
        let empty = || Survey {
            one_length_is_cycles: true,
            ..Survey::default()
        };
        let (mut all, mut groups) = (empty(), FxHashMap::default());
        for (record, group) in reads {
            all.add(record);
            groups.entry(group).or_insert_with(empty).add(record);
        }
        Self::new(&all, &groups)
    }

    fn new(all: &Survey, groups: &FxHashMap<u32, Survey>) -> Self {
        let piles = all.piles();
        let by_group = groups.iter().map(|(&group, own)| (group, own.runs(&piles)));
        Self {
            by_group: by_group.collect(),
            of_file: all.runs(&piles),
        }
    }

    pub fn reach(&self, record: Record, group: u32) -> Reach {
        let runs = self.by_group.get(&group).unwrap_or(&self.of_file);
        let length = record.read_length();
        match mark(record) {
            Some(Mark::Merged) => Reach::BothEnds,
            Some(Mark::Reverse) => Reach::ThreePrime,
            // Only a shorter read of a single-end run is known to have met its adapter.
            Some(Mark::Forward) if runs.from_pairs || length >= runs.longest => Reach::FivePrime,
            _ if runs.cycles.contains(&length) => Reach::FivePrime,
            _ => Reach::BothEnds,
        }
    }
}
