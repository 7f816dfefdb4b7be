//! Builds the BAI index of a sorted file as it is written.

use std::ops::Range;
use std::path::{Path, PathBuf};

use noodles_core::Position;
use noodles_csi::binning_index::index::reference_sequence::{bin::Chunk, index::LinearIndex};

use super::header::MAX_INDEXED_LENGTH;
use super::{Header, Record, flag};
use crate::{Error, Result};

/// What the index needs of a record.
pub(super) struct Placement {
    pub size: usize,
    order: u64,
    contig: i32,
    start: usize,
    span: usize,
    mapped: bool,
}

impl Placement {
    pub fn of(record: Record) -> Self {
        Self {
            size: record.bytes().len(),
            order: record.order(),
            contig: record.contig(),
            start: record.position().max(0) as usize,
            span: record.reference_span().max(1),
            mapped: !record.is(flag::UNMAPPED),
        }
    }
}

pub(super) struct Indexer {
    path: PathBuf,
    contigs: usize,
    last: u64,
    bins: noodles_csi::binning_index::Indexer<LinearIndex>,
}

impl Indexer {
    pub fn new(path: &Path, header: &Header) -> Result<Self> {
        if !header.fits_bai() {
            return Err(Error::output(path, "a contig is too long for a BAI index"));
        }
        Ok(Self {
            path: path.to_owned(),
            contigs: header.contigs.len(),
            last: 0,
            bins: Default::default(),
        })
    }

    /// `offsets` are virtual.
    pub fn add(&mut self, record: &Placement, offsets: Range<u64>) -> Result<()> {
        if record.order < self.last {
            return Err(Error::output(&self.path, "the records are not sorted"));
        }
        self.last = record.order;
        let position = |at: usize| Position::new(at.min(MAX_INDEXED_LENGTH)).expect("one-based");
        let place = usize::try_from(record.contig).ok().map(|contig| {
            let (first, last) = (record.start + 1, record.start + record.span);
            (contig, position(first), position(last), record.mapped)
        });
        let chunk = Chunk::new(offsets.start.into(), offsets.end.into());
        let added = self.bins.add_record(place, chunk);
        added.map_err(|cause| Error::output(&self.path, cause))
    }

    pub fn add_unplaced(&mut self, count: u64) -> Result<()> {
        let nowhere = Chunk::new(0.into(), 0.into());
        let added = (0..count).try_for_each(|_| self.bins.add_record(None, nowhere));
        added.map_err(|cause| Error::output(&self.path, cause))
    }

    pub fn finish(self) -> Result<()> {
        let mut encoder = noodles_bam::bai::io::Writer::new(Vec::new());
        (encoder.write_index(&self.bins.build(self.contigs)))
            .and_then(|()| std::fs::write(&self.path, encoder.into_inner()))
            .map_err(|cause| Error::output(&self.path, cause))
    }
}
