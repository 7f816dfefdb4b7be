//! Takes reads from a BAM file as the sequencer gave them: forward, with mates together.

use std::path::{Path, PathBuf};

use super::batch::{Batch, Entry, Quota, Span};
use super::comment::blank_controls;
use super::names::same_template;
use super::stream::Stream;
use crate::dna::{self, MAX_QUALITY, PHRED_OFFSET};
use crate::io::bam::{self, Record, flag, tags};
use crate::{Error, Result};

/// Tags that describe a read's alignment or its mate's, and are wrong once it is gone.
const ALIGNMENT_TAGS: [&[u8; 2]; 8] = [b"MD", b"NM", b"AS", b"XS", b"SA", b"XA", b"MC", b"MQ"];

pub struct Reader<'m> {
    path: PathBuf,
    file: bam::Reader<Stream<'m>>,
    records: bam::Batch,
    taken: usize,
    count: u64,
}

impl<'m> Reader<'m> {
    pub fn new(stream: Stream<'m>, path: &Path) -> Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            file: bam::Reader::new(stream, path)?,
            records: bam::Batch::default(),
            taken: 0,
            count: 0,
        })
    }

    pub fn header(&self) -> &bam::Header {
        self.file.header()
    }

    pub fn fill(&mut self, batch: &mut Batch, quota: Quota) -> Result<()> {
        batch.reset(self.count);
        batch.data.clear();
        while !quota.is_met(batch.starts.len(), batch.data.len()) {
            let Some(bits) = self.take(batch, false)? else {
                break;
            };
            if bits & flag::PAIRED == 0 {
                continue;
            }
            let (first, place) = (batch.entries.len() - 1, format!("record {}", self.count));
            let mate = self.take(batch, true)?.unwrap_or(0);
            let name = batch.read(first).name();
            if mate & flag::PAIRED == 0
                || (mate ^ bits) & flag::LAST == 0
                || !same_template(batch.read(first).header, batch.read(first + 1).header)
            {
                let cause = format!(
                    "mates are out of step: {} is not followed by its mate; \
                     `samtools collate` brings mates together",
                    String::from_utf8_lossy(name)
                );
                return Err(Error::input_at(&self.path, place, cause));
            }
            if bits & flag::LAST != 0 {
                batch.entries.swap(first, first + 1);
            }
        }
        Ok(())
    }

    /// Add the next primary record to `batch`, and return its flag.
    fn take(&mut self, batch: &mut Batch, is_mate: bool) -> Result<Option<u16>> {
        loop {
            if self.taken >= self.records.len() {
                self.taken = 0;
                if !self.file.read_batch(&mut self.records)? {
                    return Ok(None);
                }
            }
            let record = self.records.get(self.taken);
            self.taken += 1;
            self.count += 1;
            if record.is(flag::SECONDARY | flag::SUPPLEMENTARY) {
                continue;
            }
            if record.qualities().first() == Some(&Record::NO_QUALITY) {
                let place = format!("record {}", self.count);
                return Err(Error::input_at(&self.path, place, "it has no qualities"));
            }
            let entry = unpack(record, &mut batch.data);
            batch.push(entry, is_mate);
            return Ok(Some(record.flag()));
        }
    }
}

fn unpack(record: Record<'_>, data: &mut Vec<u8>) -> Entry {
    let mut span = |write: &dyn Fn(&mut Vec<u8>)| {
        let start = data.len();
        write(data);
        Span::new(start, data.len())
    };
    let character = |&quality: &u8| quality.min(MAX_QUALITY) + PHRED_OFFSET;
    let entry = Entry {
        header: span(&|out| out.extend_from_slice(record.name())),
        bases: span(&|out| record.letters(out)),
        qualities: span(&|out| out.extend(record.qualities().iter().map(character))),
        tags: span(&|out| match record.contig() < 0 {
            true => out.extend_from_slice(record.tags()),
            false => tags::copy_except(record.tags(), &ALIGNMENT_TAGS, out),
        }),
        failed: record.is(flag::FAILED),
    };
    blank_controls(&mut data[entry.header.range()]);
    for base in &mut data[entry.bases.range()] {
        *base = if *base == b'=' { b'N' } else { *base };
    }
    if record.is(flag::REVERSE) {
        data[entry.qualities.range()].reverse();
        data[entry.bases.range()].reverse();
        for base in &mut data[entry.bases.range()] {
            *base = dna::LETTERS[dna::complement(dna::code(*base)) as usize];
        }
    }
    entry
}
