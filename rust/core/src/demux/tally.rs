//! The counts for the summary, in memory that does not grow with the run.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::design::{Listing, Sheet};
use super::index::Pattern;

/// Past this many unlisted sequences, the rarer half is forgotten.
const MOST_UNLISTED: usize = 200_000;
/// Past this many hopped pairs, likewise.
const MOST_HOPS: usize = 200_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// Fits listed samples, but none surely.
    Ambiguous,
    /// Two listed indices that no sample pairs.
    Hopped,
    /// An index that is not in the sheet, or too poorly read to tell.
    Unlisted,
    OtherLane,
    NoIndex,
}

impl Reason {
    pub const ALL: [Self; 5] = [
        Self::Ambiguous,
        Self::Hopped,
        Self::Unlisted,
        Self::OtherLane,
        Self::NoIndex,
    ];

    pub fn name(self) -> &'static str {
        ["ambiguous", "hopped", "unlisted", "other_lane", "no_index"][self as usize]
    }
}

/// One template's outcome.
pub struct Call {
    pub fate: Result<Listing, Reason>,
    /// The listed indices of a hop, and otherwise those that were read.
    pub patterns: [Pattern; 2],
    /// The posterior of a hop, and the probability that a hop would have been seen in this read.
    pub hopped: f64,
    pub exposure: f64,
}

impl Call {
    /// For a template whose indices play no part.
    pub fn without_indices(fate: Result<Listing, Reason>) -> Self {
        Self {
            fate,
            patterns: Default::default(),
            hopped: 0.0,
            exposure: 0.0,
        }
    }
}

/// A pair of indices and its reads.
pub struct Cell {
    pub indices: [String; 2],
    pub reads: u64,
}

type Counts = FxHashMap<[Pattern; 2], u64>;

pub struct Tally {
    /// Counted apart from the fates, which must add up to it.
    pub input: u64,
    pub by_row: Vec<u64>,
    /// In the order of [`Reason::ALL`].
    pub by_reason: [u64; Reason::ALL.len()],
    /// The hopping rate is the first of these over the second.
    pub hops_seen: f64,
    pub exposure: f64,
    lengths: [usize; 2],
    hops: Counts,
    unlisted: Counts,
}

impl Tally {
    pub fn new(sheet: &Sheet, lengths: [usize; 2]) -> Self {
        Self {
            input: 0,
            by_row: vec![0; sheet.rows.len()],
            by_reason: Default::default(),
            hops_seen: 0.0,
            exposure: 0.0,
            lengths,
            hops: Counts::default(),
            unlisted: Counts::default(),
        }
    }

    #[inline]
    pub fn add(&mut self, call: &Call) {
        self.input += 1;
        self.hops_seen += call.hopped;
        self.exposure += call.exposure;
        match call.fate {
            Ok(listing) => self.by_row[listing.row as usize] += 1,
            Err(reason) => self.by_reason[reason as usize] += 1,
        }
        match call.fate {
            Err(Reason::Hopped) => count(&mut self.hops, call.patterns, MOST_HOPS),
            Err(Reason::Unlisted) => count(&mut self.unlisted, call.patterns, MOST_UNLISTED),
            _ => {}
        }
    }

    /// The commonest first.
    pub fn hops(&self) -> Vec<Cell> {
        self.commonest(&self.hops, MOST_HOPS)
    }

    pub fn unlisted(&self, most: usize) -> Vec<Cell> {
        self.commonest(&self.unlisted, most)
    }

    fn commonest(&self, counts: &Counts, most: usize) -> Vec<Cell> {
        let mut sorted: Vec<_> = counts
            .iter()
            .map(|(&it, &reads)| (Reverse(reads), it))
            .collect();
        sorted.sort_unstable();
        let cell = |(Reverse(reads), patterns): (_, [Pattern; 2])| Cell {
            indices: [0, 1].map(|side| patterns[side].letters(self.lengths[side])),
            reads,
        };
        sorted.into_iter().take(most).map(cell).collect()
    }
}

fn count(counts: &mut Counts, patterns: [Pattern; 2], most: usize) {
    *counts.entry(patterns).or_default() += 1;
    if counts.len() > most {
        let mut reads: Vec<u64> = counts.values().copied().collect();
        let median = *reads.select_nth_unstable(most / 2).1;
        counts.retain(|_, reads| *reads > median);
    }
}
