//! Reads a genome's FASTA beside the bases that bwa has packed, to see whether an index is of it.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use crate::dna::{self, N};
use crate::io::gzip::{Lookahead, STEP, Unpacker};
use crate::{Error, Monitor, Result};

/// Far past any header; it stops a file with no line ends from filling memory.
const LONGEST_HEADER: usize = 1 << 16;

#[derive(Debug, Default, PartialEq)]
pub struct Comparison {
    /// The FASTA's contigs.
    pub names: Vec<String>,
    pub lengths: Vec<u64>,
    /// Bases other than A, C, G and T, for which bwa packs random ones.
    pub ambiguous: u64,
    /// Of the rest, those that are packed otherwise or not at all.
    pub differing: u64,
}

/// `pac` has four bases a byte, the first highest.
pub fn compare(fasta: &Path, pac: &Path, monitor: &Monitor) -> Result<Comparison> {
    let open = |path| File::open(path).map_err(|cause| Error::input(path, cause));
    compare_streams(open(fasta)?, open(pac)?, fasta, monitor)
}

pub fn compare_streams(
    fasta: impl Read,
    pac: impl Read,
    name: &Path,
    monitor: &Monitor,
) -> Result<Comparison> {
    let unreadable = |cause: io::Error| Error::input(name, cause);
    let mut text = Unpacker::new(Lookahead::new(fasta)).map_err(unreadable)?;
    let (mut pac, mut block) = (BufReader::new(pac), vec![0; 4 * STEP]);
    let (mut found, mut header) = (Comparison::default(), None::<Vec<u8>>);
    let (mut letters, mut packed, mut bytes) = (Vec::new(), Vec::new(), Vec::new());
    while let size @ 1.. = text.unpack(&mut block, STEP).map_err(unreadable)? {
        monitor.check()?;
        letters.clear();
        let mut rest = &block[..size];
        while !rest.is_empty() {
            let end = memchr::memchr(b'\n', rest);
            let line = &rest[..end.unwrap_or(rest.len())];
            rest = &rest[end.map_or(rest.len(), |end| end + 1)..];
            if header.is_none() && line.starts_with(b">") {
                header = Some(Vec::new());
            }
            if let Some(words) = &mut header {
                words.extend(line.iter().take(LONGEST_HEADER - words.len()));
                if end.is_some() {
                    let name = words[1..].split(u8::is_ascii_whitespace).next();
                    found
                        .names
                        .push(String::from_utf8_lossy(name.unwrap_or_default()).into());
                    found.lengths.push(0);
                    header = None;
                }
            } else if let Some(length) = found.lengths.last_mut() {
                let bases = line.trim_ascii();
                *length += bases.len() as u64;
                letters.extend_from_slice(bases);
            }
        }
        bytes.clear();
        let wanted = letters.len().saturating_sub(packed.len()).div_ceil(4);
        (pac.by_ref().take(wanted as u64).read_to_end(&mut bytes)).map_err(unreadable)?;
        packed.extend(
            bytes
                .iter()
                .flat_map(|byte| [6, 4, 2, 0].map(|shift| byte >> shift & 3)),
        );
        packed.resize(packed.len().max(letters.len()), N);
        for (&letter, theirs) in letters.iter().zip(packed.drain(..letters.len())) {
            let code = dna::code(letter);
            found.ambiguous += (code == N) as u64;
            found.differing += ((code != N) & (code != theirs)) as u64;
        }
    }
    Ok(found)
}
