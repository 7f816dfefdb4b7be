//! Aligned records as the reads that they were, with mates together whatever the file's order.

use std::io::{BufWriter, Write};
use std::ops::ControlFlow;
use std::path::Path;

use rustc_hash::FxHashMap;

use crate::alignments;
use crate::dna::{self, MAX_QUALITY, PHRED_OFFSET};
use crate::io::bam::{Record, flag};
use crate::io::reads::{Inputs, Pairing, Read, Source};
use crate::{Error, Monitor, Result};

/// As the site stages assume, for a record that has no qualities.
const ASSUMED_QUALITY: u8 = 30;

/// Run `work` on the primary records of a BAM or SAM file.
pub fn with_reads<T>(
    path: &Path,
    monitor: &Monitor,
    work: impl FnOnce(&Source) -> Result<T>,
) -> Result<T> {
    let records = alignments::Source::open(path, path, monitor)?;
    let (reader, writer) = std::io::pipe().map_err(|cause| Error::input(path, cause))?;
    let inputs = Inputs {
        reads: path.to_owned(),
        pairing: Pairing::Mixed,
        quality_offset: Some(PHRED_OFFSET),
        ..Inputs::default()
    };
    std::thread::scope(|scope| {
        let writing = scope.spawn(|| write_fastq(&records, BufWriter::new(writer), monitor));
        let source = Source::from_streams(&inputs, vec![Box::new(reader)], monitor);
        let done = source.and_then(|source| work(&source));
        let written = writing.join();
        written.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        done
    })
}

/// A failed write means that the reader has stopped, which reports its own cause.
fn write_fastq(records: &alignments::Source, mut out: impl Write, monitor: &Monitor) -> Result<()> {
    let mut waiting: FxHashMap<Vec<u8>, Vec<u8>> = FxHashMap::default();
    records.for_each_record(None, monitor, |record| {
        if record.is(flag::SECONDARY | flag::SUPPLEMENTARY) {
            return Ok(ControlFlow::Continue(()));
        }
        let mut text = fastq(record);
        if record.is(flag::PAIRED) {
            text = match waiting.remove(record.name()) {
                Some(mate) if record.is(flag::LAST) => [mate, text].concat(),
                Some(mate) => [text, mate].concat(),
                None => (waiting.insert(record.name().to_vec(), text)).unwrap_or_default(),
            };
        }
        Ok(match out.write_all(&text) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        })
    })?;
    // Those whose mates are not in the file.
    let mut single: Vec<_> = waiting.into_values().collect();
    single.sort_unstable();
    drop(single.iter().try_for_each(|text| out.write_all(text)));
    Ok(())
}

fn fastq(record: Record) -> Vec<u8> {
    let mut codes = Vec::new();
    record.codes(&mut codes);
    let character = |&quality: &u8| match quality {
        Record::NO_QUALITY => ASSUMED_QUALITY + PHRED_OFFSET,
        _ => quality.min(MAX_QUALITY) + PHRED_OFFSET,
    };
    let mut qualities: Vec<_> = record.qualities().iter().map(character).collect();
    if record.is(flag::REVERSE) {
        dna::reverse_complement(&mut codes);
        qualities.reverse();
    }
    let printable = |&byte: &u8| if byte.is_ascii_graphic() { byte } else { b'_' };
    let name: Vec<_> = record.name().iter().map(printable).collect();
    let read = Read {
        header: &name,
        bases: &dna::decode(&codes),
        qualities: &qualities,
        ..Read::default()
    };
    let mut text = Vec::new();
    read.never_empty().write_fastq(&mut text);
    text
}
