//! Mates that an aligner was not told of: both were mapped as single reads under one name, or one
//! read was given twice. Unrelated reads may share names too, so a file is judged as a whole.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Record, flag};
use crate::io::reads::Name;

/// Such mates start within this many bases of each other.
pub const MOST_APART: i32 = 1000;
/// The records that a file is judged by.
pub const SURVEY: usize = 4000;
/// So many names do not lie in twos by chance.
const LEAST_PAIRS: usize = 5;
const ASIDE: u16 = flag::UNMAPPED | flag::SECONDARY | flag::SUPPLEMENTARY;

/// Where a read lies.
#[derive(Clone, Copy)]
pub struct Placement {
    contig: i32,
    start: i64,
    end: i64,
    reverse: bool,
}

impl Placement {
    pub fn of(record: Record) -> Self {
        let start = record.position() as i64;
        Self {
            contig: record.contig(),
            start,
            end: start + record.reference_span() as i64,
            reverse: record.is(flag::REVERSE),
        }
    }

    /// Whether two reads face each other, or are the same read.
    pub fn is_of_one_molecule(self, other: Self) -> bool {
        let [left, right] = if self.reverse {
            [other, self]
        } else {
            [self, other]
        };
        let fits = match left.reverse == right.reverse {
            true => (left.start, left.end) == (right.start, right.end),
            false => left.start < right.end && right.start - left.start <= MOST_APART as i64,
        };
        fits && left.contig == right.contig
    }
}

/// A single read, or one of a pair that lies just where its mate does, as a copy would.
pub fn may_have_unflagged_mate(record: Record) -> bool {
    let is_copy = !record.is(flag::MATE_UNMAPPED)
        && (record.contig(), record.position()) == (record.mate_contig(), record.mate_position())
        && record.is(flag::REVERSE) == record.is(flag::MATE_REVERSE);
    !record.is(ASIDE) && (!record.is(flag::PAIRED) || is_copy)
}

/// The same for both mates, which come from one `origin`: a library, or a file.
pub fn template_key(record: Record, origin: usize) -> u64 {
    FxBuildHasher.hash_one((Name::of(record.name()).template, record.contig(), origin))
}

/// Counts the names that come more than once.
#[derive(Default)]
pub struct Namesakes {
    first: FxHashMap<u64, (Placement, usize)>,
    repeats: usize,
    mates: usize,
}

impl Namesakes {
    pub fn add(&mut self, record: Record, origin: usize) {
        if may_have_unflagged_mate(record) {
            let here = Placement::of(record);
            let (first, seen) = self
                .first
                .entry(template_key(record, origin))
                .or_insert((here, 0));
            *seen += 1;
            self.repeats += (*seen > 1) as usize;
            self.mates += (*seen == 2 && first.is_of_one_molecule(here)) as usize;
        }
    }

    pub fn are_mates(&self) -> bool {
        self.mates >= LEAST_PAIRS && 2 * self.mates > self.repeats
    }
}
