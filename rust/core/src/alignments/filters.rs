//! Which records the site stages use.

use super::decode::MAX_SPAN;
use crate::io::bam::{Record, flag};

#[derive(Clone, Copy, Debug, Default)]
pub struct Filters {
    pub min_mapping_quality: u8,
    pub min_length: usize,
    pub keep_duplicates: bool,
    /// Whether soft-clipped bases that go on along the reference count as aligned.
    pub keep_clipped_bases: bool,
}

#[derive(Clone, Copy)]
pub enum Rejection {
    Unmapped,
    Secondary,
    Failed,
    Duplicate,
    LowMappingQuality,
    WrongLength,
}

impl Filters {
    pub fn rejection(&self, record: Record) -> Option<Rejection> {
        let (span, length) = (record.reference_span(), record.read_length());
        let unplaced = record.contig() < 0 || record.position() < 0 || span == 0;
        Some(match () {
            _ if record.is(flag::UNMAPPED) || unplaced => Rejection::Unmapped,
            _ if record.is(flag::SECONDARY | flag::SUPPLEMENTARY) => Rejection::Secondary,
            _ if record.is(flag::FAILED) => Rejection::Failed,
            _ if record.is(flag::DUPLICATE) && !self.keep_duplicates => Rejection::Duplicate,
            _ if record.mapping_quality() < self.min_mapping_quality => {
                Rejection::LowMappingQuality
            }
            _ if length < self.min_length.max(1) || span.max(length) > MAX_SPAN => {
                Rejection::WrongLength
            }
            _ => return None,
        })
    }
}
