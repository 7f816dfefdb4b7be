//! The bases and qualities that `damage` changed, kept in a tag so that the reader can undo it.
//!
//! `od:B:S` has the read's length, then for each change its offset, and its base's code times 256
//! plus its quality. OQ would not do: it has no bases, and other programs write it too.

use crate::dna::N;
use crate::io::bam::{Header, Record, header_field, tags};

pub const TAG: &[u8; 2] = b"od";

#[derive(Clone, Copy)]
pub struct Original {
    pub offset: usize,
    pub base: u8,
    pub quality: u8,
}

pub fn are_kept(header: &Header) -> bool {
    let mut programs = header
        .lines("@PG")
        .filter_map(|line| header_field(line, "ID"));
    programs.any(|id| id.starts_with("adnars-damage"))
}

/// None where some other program has since cut the read.
pub fn of(record: Record) -> impl Iterator<Item = Original> {
    let tag = tags::find(record.tags(), TAG).filter(|tag| tag.bytes()[2..].starts_with(b"BS"));
    let numbers = tag.and_then(|tag| tag.bytes()[8..].split_first_chunk());
    let size = record.read_length();
    let numbers = numbers.filter(|&(&length, _)| u16::from_le_bytes(length) as usize == size);
    let changes = numbers.map_or(&[][..], |(_, changes)| changes.as_chunks().0);
    let original = |&[low, high, quality, base]: &[u8; 4]| Original {
        offset: u16::from_le_bytes([low, high]) as usize,
        base: base.min(N),
        quality,
    };
    changes
        .iter()
        .map(original)
        .filter(move |it| it.offset < size)
}

pub fn push_tag(out: &mut Vec<u8>, read_length: usize, originals: &[Original]) {
    out.extend(TAG.iter().chain(b"BS"));
    out.extend((1 + 2 * originals.len() as u32).to_le_bytes());
    out.extend((read_length as u16).to_le_bytes());
    for original in originals {
        out.extend((original.offset as u16).to_le_bytes());
        out.extend([original.quality, original.base]);
    }
}
