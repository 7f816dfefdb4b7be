//! An alignment file, told by its content, and the records of a region of it.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::Region;
use super::index::Index;
use super::libraries::{Group, Libraries};
use super::sam::SamReader;
use crate::io::bam::{self, Batch, Header, Record, flag};
use crate::io::bgzf;
use crate::io::gzip::unpacked;
use crate::{Error, Monitor, Result};

/// Fills a batch with the next records; false at the end.
type BatchReader = Box<dyn FnMut(&mut Batch) -> Result<bool> + Send>;

pub struct Source {
    path: PathBuf,
    /// What messages call the file, which for CRAM is not its converted copy.
    name: PathBuf,
    header: Header,
    libraries: Libraries,
    is_bam: bool,
    index: Option<Index>,
}

impl Source {
    pub fn open(path: &Path, name: &Path, monitor: &Monitor) -> Result<Self> {
        let unreadable = |cause| Error::input(name, cause);
        if !path.metadata().map_err(unreadable)?.is_file() {
            return Err(Error::input(
                name,
                "not a regular file; alignments are read more than once",
            ));
        }
        let mut start = Vec::new();
        let peeked = unpacked(path)
            .map_err(unreadable)?
            .take(4)
            .read_to_end(&mut start);
        let mut source = Self {
            path: path.to_owned(),
            name: name.to_owned(),
            header: Header::default(),
            libraries: Libraries::default(),
            is_bam: Header::starts(&start) || peeked.is_err(),
            index: None,
        };
        if source.is_bam {
            source.header = source.bam()?.header().clone();
            if !ends_whole(path).map_err(unreadable)? {
                return Err(Error::input(
                    name,
                    "the file is truncated: it has no end-of-file marker",
                ));
            }
            source.index = Index::beside(path, source.header.contigs.len());
        } else {
            let (mut reader, mut batch) = (source.sam()?, Batch::default());
            let headerless = reader.header().contigs.is_empty();
            while headerless && reader.read_batch(&mut batch)? {
                monitor.check()?;
            }
            source.header = reader.header().clone();
        }
        source.libraries =
            Libraries::new(&source.header).map_err(|cause| Error::input(name, cause))?;
        Ok(source)
    }

    pub fn name(&self) -> &Path {
        &self.name
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The `LB` of each library by number, used or not. The first has none, and always exists.
    pub fn libraries(&self) -> &[Option<String>] {
        self.libraries.names()
    }

    pub(super) fn group_of(&self, record: Record) -> Group {
        self.libraries.group_of(record)
    }

    pub fn is_indexed(&self) -> bool {
        self.index.is_some()
    }

    /// Mapped records by contig: from the index if it can tell, else by reading the file.
    pub fn mapped_records(&self, monitor: &Monitor) -> Result<Vec<u64>> {
        if let Some(counts) = self.index.as_ref().and_then(Index::mapped_records) {
            return Ok(counts);
        }
        let mut counts = vec![0; self.header.contigs.len()];
        self.for_each_record(None, monitor, |record| {
            if let Some(count) = counts.get_mut(record.contig() as usize) {
                *count += !record.is(flag::UNMAPPED) as u64;
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(counts)
    }

    /// How many the index counts in a region that is a whole contig; else none.
    pub fn indexed_records(&self, region: Option<&Region>) -> usize {
        let contig = region.filter(|it| it.range == Region::whole(it.contig).range);
        let counts = contig
            .and(self.index.as_ref())
            .and_then(Index::mapped_records);
        (contig.zip(counts)).map_or(0, |(region, counts)| counts[region.contig] as usize)
    }

    /// Visit the records that overlap `region`, or all, in the file's order.
    pub fn for_each_record(
        &self,
        region: Option<&Region>,
        monitor: &Monitor,
        mut visit: impl FnMut(Record) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let (mut batches, mut batch) = (self.batches(region)?, Batch::default());
        while batches.next(&mut batch, monitor)? {
            for record in batch.iter() {
                if visit(record)?.is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    pub(super) fn batches<'a>(&self, region: Option<&'a Region>) -> Result<Batches<'a>> {
        let read: Option<BatchReader> = if self.is_bam {
            let mut reader = self.bam()?;
            let start = self.index.as_ref().zip(region);
            let start = start.map(|(index, region)| index.start_of(region));
            if let Some(Some(start)) = start {
                reader.seek(start)?;
            }
            (start != Some(None)).then(|| Box::new(move |it: &mut _| reader.read_batch(it)) as _)
        } else {
            let mut reader = self.sam()?;
            Some(Box::new(move |batch| reader.read_batch(batch)))
        };
        Ok(Batches {
            read,
            region,
            // A header's word alone is not trusted: files are concatenated under an old header.
            sorted: self.is_indexed(),
        })
    }

    fn bam(&self) -> Result<bam::Reader<BufReader<File>>> {
        let file = File::open(&self.path).map_err(|cause| Error::input(&self.name, cause))?;
        bam::Reader::new(BufReader::with_capacity(1 << 17, file), &self.name)
    }

    fn sam(&self) -> Result<SamReader<Box<dyn BufRead + Send>>> {
        let text = unpacked(&self.path).map_err(|cause| Error::input(&self.name, cause))?;
        SamReader::new(text, &self.name)
    }
}

/// The records of a region, or all, a batch at a time.
pub(super) struct Batches<'a> {
    /// `None` once no more records can follow.
    read: Option<BatchReader>,
    region: Option<&'a Region>,
    sorted: bool,
}

impl Batches<'_> {
    /// Replace `batch` with the next, which may be empty; false at the end.
    pub fn next(&mut self, batch: &mut Batch, monitor: &Monitor) -> Result<bool> {
        if !self.read.as_mut().map_or(Ok(false), |read| read(batch))? {
            return Ok(false);
        }
        monitor.advance(batch.len())?;
        if let Some(region) = self.region {
            let last = batch.get(batch.len() - 1);
            let place = (last.contig() as u32 as usize, last.position() as usize);
            if self.sorted && place >= (region.contig, region.range.end) {
                self.read = None;
            }
            batch.retain(|record| region.holds(record));
        }
        Ok(true)
    }
}

/// Checked at once, since a read through the index may never reach the file's end.
fn ends_whole(path: &Path) -> std::io::Result<bool> {
    let (mut file, mut end) = (File::open(path)?, [0; bgzf::END_OF_FILE.len()]);
    file.seek(SeekFrom::End(-(end.len() as i64)))?;
    file.read_exact(&mut end)?;
    Ok(end == *bgzf::END_OF_FILE)
}
