//! PCR duplicates, found as sorted alignments stream past.
//!
//! [`headers`] joins the inputs' headers and knows their libraries. [`molecule`] says which reads
//! are copies of one molecule, and [`window`] holds records until no further copy can come. Then
//! [`trimming`] may join neighbours, at rates from a [`survey`], and [`umis`] may part them.

mod consensus;
mod headers;
mod molecule;
mod options;
mod survey;
mod trimming;
mod umis;
mod window;

use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use headers::{Joined, Origin};
pub use options::{Options, Unfinished};
use survey::Survey;
pub use window::LibraryCounts;
use window::Window;

use crate::io::bam::{Batch, Merger, Reader, Record, Writer, flag};
use crate::io::reads::stream::{self, Stream};
use crate::{Error, Monitor, Result};

/// The records that are read ahead to learn from.
const SURVEY: usize = 100_000;
const PROGRESS_STEP: usize = 4096;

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
    for (name, library) in joined.libraries.iter().zip(&survey.libraries) {
        if !library.families.is_empty() {
            let name = name.as_deref().unwrap_or("(unnamed)");
            monitor.log(format!("library {name}: {}", library.describe()));
        }
    }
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
pub struct Preview {
    pub templates: u64,
    /// Copies that have just the ends of another.
    pub duplicates: u64,
    pub has_trimmed_copies: bool,
}

pub fn preview(path: &Path, monitor: &Monitor) -> Result<Preview> {
    let readers = vec![open(path, monitor)?];
    let mut joined = Joined::new(&readers, "sample")?;
    let (batch, origins) = read_ahead(&mut Merger::new(readers)?, &mut joined)?;
    let unflagged = |it: &(Record, Origin)| !it.0.is(flag::DUPLICATE);
    let first: Vec<_> = batch.iter().zip(origins).filter(unflagged).collect();
    let survey = Survey::new(&first, joined.libraries.len(), Unfinished::Detect);
    let copies = || survey.libraries.iter().flat_map(|it| it.families.values());
    Ok(Preview {
        templates: copies().map(|&count| count as u64).sum(),
        duplicates: copies().map(|&count| count as u64 - 1).sum(),
        has_trimmed_copies: survey.libraries.iter().any(|it| it.trim_model.is_some()),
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
