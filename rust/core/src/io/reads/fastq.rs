//! Cuts FASTQ text into records where it lies, and checks their characters afterwards, so that
//! the part that must run in order is as short as it can be.

use std::path::{Path, PathBuf};

use memchr::memchr;
use multiversion::multiversion;

use super::batch::{Batch, Entry, Quota, Span};
use super::names::same_template;
use super::stream::Stream;
use crate::dna::PHRED_OFFSET;
use crate::io::gzip::{STEP, Unpacker};
use crate::{Error, Result};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// Far past any read; it stops a file with no line ends from filling memory.
const MAX_RECORD: usize = 1 << 24;
const LEAST_STEP: usize = 1 << 13;
/// How much of a file's start tells its quality offset and whether it is interleaved.
const SURVEY: Quota = Quota {
    templates: 4000,
    bytes: 1 << 20,
};
const OLD_OFFSET: u8 = 64;
/// Solexa's scale went down to -5.
const LOWEST_OLD_QUALITY: u8 = OLD_OFFSET - 5;
/// The best base of a Phred+64 file is Q30 to Q46. As Phred+33 that is past Q60, where merging
/// programs stop.
const BEST_OLD_QUALITY: std::ops::RangeInclusive<u8> = OLD_OFFSET + 30..=OLD_OFFSET + 46;

/// Whether a lone FASTQ file holds mates. A BAM file's flags always tell for themselves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pairing {
    /// `Interleaved` or `Single`, as the file's start shows.
    #[default]
    Detect,
    Single,
    /// Every read is followed by its mate, or the file is refused.
    Interleaved,
    /// Neighbours of one name are mates and the rest are single, as `merge` writes to a pipe.
    Mixed,
}

pub struct Reader<'m> {
    path: PathBuf,
    text: Unpacker<Stream<'m>>,
    /// Text that no batch has taken yet.
    carried: Vec<u8>,
    /// The size of the last batch's text. Unpacking as much at once leaves little to carry.
    usual: usize,
    ended: bool,
    records: u64,
    pub pairing: Pairing,
    pub quality_offset: u8,
}

/// How far a batch's buffer has been parsed and filled.
#[derive(Default)]
struct Cursor {
    parsed: usize,
    filled: usize,
}

impl<'m> Reader<'m> {
    pub fn new(
        text: Unpacker<Stream<'m>>,
        path: &Path,
        pairing: Pairing,
        quality_offset: Option<u8>,
    ) -> Result<Self> {
        let mut reader = Self {
            path: path.to_owned(),
            text,
            carried: Vec::new(),
            usual: 0,
            ended: false,
            records: 0,
            pairing: Pairing::Single,
            quality_offset: PHRED_OFFSET,
        };
        let mut start = Batch::default();
        let parsed = reader.fill(&mut start, SURVEY)?;
        reader.carried.splice(..0, start.data[..parsed].to_vec());
        reader.records = 0;
        reader.quality_offset = quality_offset.unwrap_or_else(|| guess_offset(&start));
        reader.pairing = match pairing {
            Pairing::Detect if looks_interleaved(&start) => Pairing::Interleaved,
            Pairing::Detect => Pairing::Single,
            given => given,
        };
        Ok(reader)
    }

    pub fn lacks_end_marker(&self) -> bool {
        self.ended && self.text.lacks_end_marker()
    }

    /// Replace `batch` with the next templates, and return the size of their text.
    pub fn fill(&mut self, batch: &mut Batch, quota: Quota) -> Result<usize> {
        batch.reset(self.records);
        let mut cursor = Cursor {
            parsed: 0,
            filled: self.carried.len(),
        };
        grow(&mut batch.data, cursor.filled);
        batch.data[..cursor.filled].copy_from_slice(&self.carried);
        while !quota.is_met(batch.starts.len(), cursor.parsed) {
            let Some(first) = self.next(&mut batch.data, &mut cursor)? else {
                break;
            };
            batch.push(first, false);
            if self.pairing != Pairing::Single {
                self.take_mate(first, batch, &mut cursor)?;
            }
        }
        self.usual = cursor.parsed;
        self.carried.clear();
        (self.carried).extend_from_slice(&batch.data[cursor.parsed..cursor.filled]);
        Ok(cursor.parsed)
    }

    fn take_mate(&mut self, first: Entry, batch: &mut Batch, cursor: &mut Cursor) -> Result<()> {
        let before = (cursor.parsed, self.records);
        let second = self.next(&mut batch.data, cursor)?;
        let header = |entry: Entry| &batch.data[entry.header.range()];
        match second {
            Some(second) if same_template(header(first), header(second)) => {
                batch.push(second, true)
            }
            _ if self.pairing == Pairing::Mixed => (cursor.parsed, self.records) = before,
            _ => {
                let name = String::from_utf8_lossy(batch.read(batch.entries.len() - 1).name());
                let cause = format!("mates are out of step: {name} is not followed by its mate");
                let place = format!("record {}", before.1);
                return Err(Error::input_at(&self.path, place, cause));
            }
        }
        Ok(())
    }

    #[inline]
    fn next(&mut self, data: &mut Vec<u8>, cursor: &mut Cursor) -> Result<Option<Entry>> {
        loop {
            match parse(&data[..cursor.filled], cursor.parsed) {
                Ok(Some((entry, end))) => {
                    cursor.parsed = end;
                    self.records += 1;
                    return Ok(Some(entry));
                }
                Ok(None) if !self.ended => self.read_more(data, cursor)?,
                Ok(None) if data[cursor.parsed..cursor.filled].trim_ascii().is_empty() => {
                    return Ok(None);
                }
                Ok(None) => return Err(self.fault("the file is truncated")),
                Err(cause) => return Err(self.explain(cause, data, cursor)),
            }
        }
    }

    fn read_more(&mut self, data: &mut Vec<u8>, cursor: &mut Cursor) -> Result<()> {
        if cursor.filled - cursor.parsed > MAX_RECORD {
            return Err(self.fault(format!("longer than the limit of {MAX_RECORD} bytes")));
        }
        // A long record is parsed anew after each step, so the steps grow with it.
        let least = LEAST_STEP.max(cursor.filled - cursor.parsed);
        let wanted = self.usual.saturating_sub(cursor.filled).max(least);
        grow(data, cursor.filled + wanted.max(STEP));
        let count = self.text.unpack(&mut data[cursor.filled..], wanted);
        let count = count.map_err(|cause| self.fault(cause))?;
        cursor.filled += count;
        self.ended = count == 0;
        if self.ended && data[..cursor.filled].last().is_some_and(|&b| b != b'\n') {
            data[cursor.filled] = b'\n';
            cursor.filled += 1;
        }
        Ok(())
    }

    /// A record that is wrong at the very end of a file was most likely cut there.
    fn explain(&self, cause: String, data: &[u8], cursor: &Cursor) -> Error {
        let rest = &data[cursor.parsed..cursor.filled];
        if self.ended && rest.starts_with(b"@") && memchr::memchr_iter(b'\n', rest).count() <= 4 {
            return self.fault(format!("{cause}; the file is truncated"));
        }
        self.fault(cause)
    }

    fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::input_at(&self.path, format!("record {}", self.records + 1), cause)
    }
}

fn grow(data: &mut Vec<u8>, size: usize) {
    if data.len() < size {
        data.resize(size, 0);
    }
}

/// The record at `at` and its end, or `None` until `text` holds all of it.
#[inline]
fn parse(text: &[u8], mut at: usize) -> std::result::Result<Option<(Entry, usize)>, String> {
    loop {
        match &text[at..] {
            [b'@', ..] => break,
            [b'\n' | b'\r' | b' ' | b'\t', ..] => at += 1,
            rest if rest.starts_with(BYTE_ORDER_MARK) => at += BYTE_ORDER_MARK.len(),
            rest if BYTE_ORDER_MARK.starts_with(rest) => return Ok(None),
            _ => return Err("this is not FASTQ: a record must start with @".into()),
        }
    }
    at += 1;
    let (Some(header), Some(bases)) = (line(text, &mut at), line(text, &mut at)) else {
        return Ok(None);
    };
    match text[at..] {
        [b'+', b'\n', ..] => at += 2,
        [b'+', ..] if line(text, &mut at).is_some() => {}
        [] | [b'+', ..] => return Ok(None),
        _ => return Err("the third line must start with +; a record has four lines".into()),
    }
    let length = bases.range().len();
    let mut qualities = Span::new(at, at + length);
    if text.get(at + length) == Some(&b'\n') && text[at + length - 1] != b'\r' {
        at += length + 1;
    } else {
        let Some(found) = line(text, &mut at) else {
            return Ok(None);
        };
        qualities = found;
        if found.range().len() != length {
            return Err(unequal(length, found.range().len()));
        }
    }
    let entry = Entry {
        header,
        bases,
        qualities,
        ..Entry::default()
    };
    Ok(Some((entry, at)))
}

fn unequal(bases: usize, qualities: usize) -> String {
    format!("it has {bases} bases but {qualities} qualities")
}

/// The line at `at` without its end; `at` moves past it.
#[inline]
fn line(text: &[u8], at: &mut usize) -> Option<Span> {
    let (start, end) = (*at, *at + memchr(b'\n', &text[*at..])?);
    *at = end + 1;
    let carriage_return = end > start && text[end - 1] == b'\r';
    Some(Span::new(start, end - carriage_return as usize))
}

fn guess_offset(start: &Batch) -> u8 {
    let qualities = || (0..start.entries.len()).flat_map(|entry| start.read(entry).qualities);
    let old = qualities().all(|&quality| quality >= LOWEST_OLD_QUALITY)
        && (qualities().max()).is_some_and(|best| BEST_OLD_QUALITY.contains(best));
    if old { OLD_OFFSET } else { PHRED_OFFSET }
}

/// Whether most records come in twos of one name. A lost mate must not hide the interleaving.
fn looks_interleaved(start: &Batch) -> bool {
    let records: Vec<_> = (0..start.entries.len()).map(|n| start.read(n)).collect();
    let runs = records.chunk_by(|one, other| same_template(one.header, other.header));
    4 * runs.filter(|run| run.len() == 2).count() > records.len()
}

/// Check every character, and leave upper-case bases and Phred+33 qualities.
pub fn normalise(batch: &mut Batch, quality_offset: u8, path: &Path) -> Result<()> {
    if quality_offset == PHRED_OFFSET && is_clean(&batch.data, &batch.entries) {
        return Ok(());
    }
    for number in 0..batch.entries.len() {
        let entry = batch.entries[number];
        normalise_bases(&mut batch.data[entry.bases.range()])
            .and_then(|()| rebase(&mut batch.data[entry.qualities.range()], quality_offset))
            .map_err(|cause| Error::input_at(path, batch.place(number), cause))?;
    }
    Ok(())
}

#[multiversion(targets("x86_64+avx2"))]
fn is_clean(data: &[u8], entries: &[Entry]) -> bool {
    const LANES: usize = 32;
    const LANE: [u8; LANES] = *b"\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f\
        \x10\x11\x12\x13\x14\x15\x16\x17\x18\x19\x1a\x1b\x1c\x1d\x1e\x1f";
    let excess = |base: u8, quality: u8| {
        base.wrapping_sub(b'A').saturating_sub(b'Z' - b'A')
            | quality.wrapping_sub(b'!').saturating_sub(b'~' - b'!')
    };
    let mut found = [0; LANES];
    for entry in entries {
        let (bases, qualities) = (entry.bases.range(), entry.qualities.range());
        for at in (0..bases.len()).step_by(LANES) {
            let left = (bases.len() - at).min(LANES) as u8;
            let (bases, qualities) = (&data[bases.start + at..], &data[qualities.start + at..]);
            match (
                bases.first_chunk::<LANES>(),
                qualities.first_chunk::<LANES>(),
            ) {
                // Whole vectors, with the lanes past the read's end masked.
                (Some(bases), Some(qualities)) => (0..LANES).for_each(|lane| {
                    let mask = if LANE[lane] < left { 0xff } else { 0 };
                    found[lane] |= excess(bases[lane], qualities[lane]) & mask;
                }),
                _ if (0..left as usize).any(|n| excess(bases[n], qualities[n]) != 0) => {
                    return false;
                }
                _ => {}
            }
        }
    }
    found == [0; LANES]
}

fn normalise_bases(bases: &mut [u8]) -> std::result::Result<(), String> {
    for base in bases {
        *base = match *base {
            b'.' => b'N',
            letter if letter.is_ascii_alphabetic() => letter.to_ascii_uppercase(),
            other => return Err(format!("'{}' is not a base", other.escape_ascii())),
        };
    }
    Ok(())
}

fn rebase(qualities: &mut [u8], offset: u8) -> std::result::Result<(), String> {
    let lowest = match offset {
        PHRED_OFFSET => PHRED_OFFSET,
        _ => LOWEST_OLD_QUALITY,
    };
    match (qualities.iter()).position(|quality| !(lowest..=b'~').contains(quality)) {
        Some(at) if qualities[at] == b'\n' => return Err(unequal(qualities.len(), at)),
        Some(at) => {
            let character = qualities[at].escape_ascii();
            return Err(format!("'{character}' is not a Phred+{offset} quality"));
        }
        None => {}
    }
    for quality in qualities {
        *quality = quality.saturating_sub(offset) + PHRED_OFFSET;
    }
    Ok(())
}
