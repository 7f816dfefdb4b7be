//! Which records of a file are read.

use std::ops::Range;
use std::sync::Arc;

use super::filters::Filters;
use crate::Result;
use crate::io::bam::Record;

#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub filters: Filters,
    /// `None` reads the whole file.
    pub region: Option<Region>,
    /// Whether the region's reference is a circle, which the contig may repeat in part.
    pub circular: bool,
    /// Whether each molecule brings its records.
    pub with_records: bool,
}

/// A contig's bases as codes, by its number; `None` leaves the MD tags to tell them.
pub type References<'a> = &'a (dyn Fn(usize) -> Result<Option<Arc<[u8]>>> + Sync);

#[derive(Clone, Debug)]
pub struct Region {
    pub contig: usize,
    /// Zero-based and half-open.
    pub range: Range<usize>,
}

impl Region {
    pub fn whole(contig: usize) -> Self {
        Self {
            contig,
            range: 0..usize::MAX,
        }
    }

    pub(super) fn holds(&self, record: Record) -> bool {
        let start = record.position().max(0) as usize;
        record.contig() == self.contig as i32
            && start < self.range.end
            && (start >= self.range.start || start + record.reference_span() > self.range.start)
    }
}
