//! Reads a BAM file as batches of whole records, from its start or from a place in its index.

use std::fs::File;
use std::io::{BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{Header, Record};
use crate::io::bgzf::{self, BlockReader};
use crate::{Error, Result};

/// Half a megabyte: enough to be worth a task, little enough to stay in a core's cache.
const BLOCKS_A_THREAD: usize = 8;
/// A header of a million contigs is under half of this.
const MAX_HEADER: usize = 1 << 28;
const NOT_BAM: &str = "this is not a BAM file";

/// Whole records in one buffer.
#[derive(Default)]
pub struct Batch {
    data: Vec<u8>,
    spans: Vec<Range<usize>>,
}

impl Batch {
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    #[inline]
    pub fn get(&self, number: usize) -> Record<'_> {
        Record::from_checked(&self.data[self.spans[number].clone()])
    }

    pub fn iter(&self) -> impl Iterator<Item = Record<'_>> {
        (0..self.len()).map(|number| self.get(number))
    }

    pub fn clear(&mut self) {
        self.data.clear();
        self.spans.clear();
    }

    pub fn retain(&mut self, keep: impl Fn(Record) -> bool) {
        (self.spans).retain(|span| keep(Record::from_checked(&self.data[span.clone()])));
    }

    /// Add the one record that `write` appends.
    pub fn push_with(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        let start = self.data.len();
        write(&mut self.data);
        self.spans.push(start..self.data.len());
    }
}

pub struct Reader<R> {
    path: PathBuf,
    blocks: BlockReader<R>,
    header: Header,
    /// Data that no batch has taken yet.
    pending: Vec<u8>,
    /// Grows from one, so that a small region costs a small read.
    blocks_a_batch: usize,
    records: u64,
}

impl Reader<BufReader<File>> {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|cause| Error::input(path, cause))?;
        Self::new(BufReader::with_capacity(1 << 17, file), path)
    }
}

impl<R: Read> Reader<R> {
    /// `path` names the source in messages.
    pub fn new(source: R, path: &Path) -> Result<Self> {
        let (mut blocks, mut pending) = (BlockReader::new(source), Vec::new());
        let (header, size) = loop {
            let count = 1 + pending.len() / bgzf::BLOCK_DATA;
            let more = blocks.read_blocks(count, &mut pending);
            let more = more.map_err(|cause| match cause.kind() {
                ErrorKind::InvalidData if pending.is_empty() => Error::input(path, NOT_BAM),
                _ => Error::input_at(path, "header", cause),
            })?;
            if pending.len() >= 4 && !Header::starts(&pending) {
                return Err(Error::input(path, NOT_BAM));
            } else if Header::least_size(&pending).max(pending.len()) > MAX_HEADER {
                let cause = format!("it is corrupt, or over the limit of {MAX_HEADER} bytes");
                return Err(Error::input_at(path, "header", cause));
            }
            match Header::decode(&pending) {
                Some(decoded) => break decoded,
                None if more => {}
                None => return Err(Error::input_at(path, "header", bgzf::cut_short())),
            }
        };
        pending.drain(..size);
        Ok(Self {
            path: path.to_owned(),
            blocks,
            header,
            pending,
            blocks_a_batch: 1,
            records: 0,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Replace `batch` with the next records; false at the end of a whole file.
    pub fn read_batch(&mut self, batch: &mut Batch) -> Result<bool> {
        batch.clear();
        batch.data.append(&mut self.pending);
        let mut end = 0;
        while batch.is_empty() {
            let more = self
                .blocks
                .read_blocks(self.blocks_a_batch, &mut batch.data);
            let more = more.map_err(|cause| self.fault(cause))?;
            let most = BLOCKS_A_THREAD * rayon::current_num_threads();
            self.blocks_a_batch = (self.blocks_a_batch * 2).min(most);
            while let Some(record) = Record::parse(&batch.data[end..]).map_err(|e| self.fault(e))? {
                let contigs = -1..self.header.contigs.len() as i32;
                if !contigs.contains(&record.contig()) || !contigs.contains(&record.mate_contig()) {
                    return Err(self.fault("the record names a contig that the header lacks"));
                }
                batch.spans.push(end..end + record.bytes().len());
                end += record.bytes().len();
                self.records += 1;
            }
            if !more {
                if end < batch.data.len() || !self.blocks.saw_end_marker() {
                    return Err(self.fault(bgzf::cut_short()));
                }
                break;
            }
        }
        self.pending.extend(batch.data.drain(end..));
        Ok(!batch.is_empty())
    }

    fn fault(&self, cause: impl std::fmt::Display) -> Error {
        let place = format_args!("after record {}", self.records);
        Error::input_at(&self.path, place, cause)
    }
}

impl<R: Read + Seek> Reader<R> {
    /// Go on from an index's virtual offset.
    pub fn seek(&mut self, virtual_offset: u64) -> Result<()> {
        let (block, within) = (virtual_offset >> 16, (virtual_offset & 0xffff) as usize);
        self.pending.clear();
        self.blocks_a_batch = 1;
        let found = (self.blocks.source_mut().seek(SeekFrom::Start(block)))
            .and_then(|_| self.blocks.read_blocks(1, &mut self.pending));
        if !matches!(found, Ok(true)) || within > self.pending.len() {
            let cause = "the index does not fit the file; make it again with `samtools index`";
            return Err(Error::input(&self.path, cause));
        }
        self.pending.drain(..within);
        Ok(())
    }
}
