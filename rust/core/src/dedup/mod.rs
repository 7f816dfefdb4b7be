//! PCR duplicates, found as sorted alignments stream past.
//!
//! [`headers`] joins the inputs' headers and knows their libraries. [`molecule`] says which reads
//! are copies of one molecule, and [`window`] holds records until no further copy can come. Then
//! [`ragged`] may join neighbours, as a [`survey`] has taught it, and [`umis`] may part them.

mod consensus;
mod headers;
mod molecule;
mod ragged;
mod survey;
mod umis;
mod window;

use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use headers::Joined;
use survey::Survey;
pub use window::LibraryCounts;
use window::{Origin, Window};

use crate::io::bam::{Batch, Merger, Reader, Record, Writer, flag};
use crate::io::reads::stream::{self, Stream};
use crate::{Error, Monitor, Result};

/// The records that are read ahead to learn from.
const SURVEY: usize = 100_000;
const PROGRESS_STEP: usize = 4096;

/// Which unpaired reads stop short of their molecule's end.
#[derive(Clone, Copy)]
pub enum Unfinished {
    /// Those of a length at which a read group's reads pile up.
    Detect,
    /// Those of this length or more.
    From(usize),
}

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// Names the read group of inputs that have none.
    pub sample: &'a str,
    pub unfinished: Unfinished,
    pub consensus: bool,
    pub mark: bool,
}

pub struct Library {
    /// `None` for reads whose group names no library.
    pub name: Option<String>,
    /// The longest length at which its unpaired reads were taken as unfinished.
    pub read_length: Option<usize>,
    pub counts: LibraryCounts,
}

pub struct Summary {
    pub records_in: u64,
    pub records_out: u64,
    pub libraries: Vec<Library>,
    /// False where a contig is too long for a BAI index, and none was written.
    pub indexed: bool,
}

pub fn remove_duplicates(
    inputs: &[PathBuf],
    bam: &Path,
    index: &Path,
    options: Options,
    monitor: &Monitor,
) -> Result<Summary> {
    let readers = inputs.iter().map(|path| open(path, monitor));
    let readers = readers.collect::<Result<Vec<_>>>()?;
    remove_duplicates_from(readers, bam, index, options, monitor)
}

pub fn remove_duplicates_from<R: Read>(
    readers: Vec<Reader<R>>,
    bam: &Path,
    index: &Path,
    options: Options,
    monitor: &Monitor,
) -> Result<Summary> {
    let mut joined = Joined::new(&readers, options.sample)?;
    let indexed = joined.header.fits_bai();
    let writer = Writer::create(bam, &joined.header, indexed.then_some(index))?;
    let mut merger = Merger::new(readers)?;

    let (batch, origins) = read_ahead(&mut merger, &mut joined)?;
    let first: Vec<_> = batch.iter().zip(origins).collect();
    let survey = Survey::new(&first, joined.libraries.len(), options.unfinished);
    let read_lengths: Vec<_> = survey.libraries.iter().map(|it| it.read_length).collect();

    let mut window = Window::new(writer, options, survey);
    for &(record, origin) in &first {
        window.push(record, origin)?;
    }
    let mut records_in = first.len();
    monitor.advance(records_in)?;
    while let Some(merged) = merger.next_record()? {
        let (record, origin) = joined.adopt(merged.source, merged.record);
        window.push(record, origin)?;
        records_in += 1;
        if records_in % PROGRESS_STEP == 0 {
            monitor.advance(PROGRESS_STEP)?;
        }
    }
    let totals = window.finish(monitor)?;
    let libraries = (joined.libraries.into_iter().zip(read_lengths)).zip(totals.libraries);
    let libraries = libraries.map(|((name, read_length), counts)| Library {
        name,
        read_length,
        counts,
    });
    Ok(Summary {
        records_in: records_in as u64,
        records_out: totals.records,
        libraries: libraries.collect(),
        indexed,
    })
}

/// What a sorted file's first records show of duplicates that have no flag.
pub struct Glance {
    pub templates: u64,
    /// Copies that have just the ends of another.
    pub duplicates: u64,
    pub is_ragged: bool,
}

pub fn glance(path: &Path, monitor: &Monitor) -> Result<Glance> {
    let readers = vec![open(path, monitor)?];
    let mut joined = Joined::new(&readers, "sample")?;
    let (batch, origins) = read_ahead(&mut Merger::new(readers)?, &mut joined)?;
    let unflagged = |it: &(Record, Origin)| !it.0.is(flag::DUPLICATE);
    let first: Vec<_> = batch.iter().zip(origins).filter(unflagged).collect();
    let survey = Survey::new(&first, joined.libraries.len(), Unfinished::Detect);
    let copies = || survey.libraries.iter().flat_map(|it| it.families.values());
    Ok(Glance {
        templates: copies().map(|&count| count as u64).sum(),
        duplicates: copies().map(|&count| count as u64 - 1).sum(),
        is_ragged: survey.libraries.iter().any(|it| it.raggedness.is_some()),
    })
}

fn read_ahead<R: Read>(
    merger: &mut Merger<R>,
    joined: &mut Joined,
) -> Result<(Batch, Vec<Origin>)> {
    let (mut batch, mut origins) = (Batch::default(), Vec::new());
    while batch.len() < SURVEY
        && let Some(merged) = merger.next_record()?
    {
        let (record, origin) = joined.adopt(merged.source, merged.record);
        batch.push_with(|out| out.extend_from_slice(record.bytes()));
        origins.push(origin);
    }
    Ok((batch, origins))
}

fn open<'m>(path: &Path, monitor: &'m Monitor) -> Result<Reader<BufReader<Stream<'m>>>> {
    let source = stream::open(path, monitor).map_err(|cause| Error::input(path, cause))?;
    Reader::new(
        BufReader::with_capacity(1 << 17, source),
        stream::name(path),
    )
}
