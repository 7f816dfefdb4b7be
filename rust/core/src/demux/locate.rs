//! Finds a template's indices, in whichever place the run keeps them, and its lane.

use memchr::{memchr_iter, memrchr};

use super::cycles::Cycles;
use super::index::Observed;
use crate::io::bam::tags;
use crate::io::reads::{Chunk, Read, Template};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Files,
    /// `BC` and `QT`, or deML's `XI`, `YI`, `XJ` and `YJ`, in BAM or spelled in a FASTQ comment.
    Tags,
    /// `name 1:N:0:ACGT+ACGT`, or the older `name#ACGT/1`.
    Headers,
    /// The first bases of the reads themselves.
    Reads,
}

/// An index's letters, and its Phred+33 qualities if it has any.
#[derive(Clone, Copy, Default)]
pub struct Text<'a> {
    pub bases: &'a [u8],
    pub qualities: &'a [u8],
}

#[derive(Clone, Copy)]
pub struct Located<'a> {
    pub place: Place,
    pub indices: [Text<'a>; 2],
}

impl<'a> From<Option<Read<'a>>> for Text<'a> {
    fn from(read: Option<Read<'a>>) -> Self {
        let Read {
            bases, qualities, ..
        } = read.unwrap_or_default();
        Self { bases, qualities }
    }
}

impl<'a> Located<'a> {
    pub fn inline(template: &Template<'a>) -> Self {
        Self {
            place: Place::Reads,
            indices: [Some(template.first), template.second].map(Text::from),
        }
    }

    /// `listed` has the lengths of the sheet's indices, which part two that are written as one.
    #[inline]
    pub fn find(
        chunk: &'a Chunk,
        number: usize,
        first: &Read<'a>,
        listed: [usize; 2],
    ) -> Option<Self> {
        let reads = chunk.index_reads(number);
        if reads.iter().any(Option::is_some) {
            let (place, mut indices) = (Place::Files, reads.map(Text::from));
            // A run's only index read is called I1, whichever it is.
            if listed[0] == 0 && listed[1] > 0 && reads[1].is_none() {
                indices.reverse();
            }
            return Some(Self { place, indices });
        }
        let (place, [one, mut other]) = match in_tags(first) {
            Some(indices) => (Place::Tags, indices),
            None => (Place::Headers, [in_header(first)?, Text::default()]),
        };
        let mut indices = [one, other];
        if other.bases.is_empty() {
            let joined = listed[1] > 0 && one.bases.len() >= listed[0] + listed[1];
            let (end, start) = match one.bases.iter().position(|it| matches!(it, b'+' | b'-')) {
                Some(at) => (at, at + 1),
                None if joined => (listed[0], listed[0]),
                None => return Some(Self { place, indices }),
            };
            // The qualities may or may not have a separator of their own.
            other.bases = &one.bases[start..];
            let from = one.qualities.len().saturating_sub(other.bases.len());
            other.qualities = &one.qualities[from..];
            let qualities = one.qualities.get(..end).unwrap_or_default();
            indices = [
                Text {
                    bases: &one.bases[..end],
                    qualities,
                },
                other,
            ];
        }
        Some(Self { place, indices })
    }

    /// Without the cycles that are not of the indices.
    #[inline]
    pub fn cut(mut self, cycles: &[Cycles; 2]) -> Self {
        for (index, cycles) in self.indices.iter_mut().zip(cycles) {
            // Qualities that do not go base for base must not come to seem so.
            let qualities = Some(index.qualities).filter(|it| it.len() == index.bases.len());
            index.qualities = cycles.keep(qualities.unwrap_or_default());
            index.bases = cycles.keep(index.bases);
        }
        self
    }

    #[inline]
    pub fn observe(&self, lengths: [usize; 2]) -> [Observed; 2] {
        [0, 1].map(|it| {
            Observed::new(
                self.indices[it].bases,
                self.indices[it].qualities,
                lengths[it],
            )
        })
    }
}

fn in_tags<'a>(read: &Read<'a>) -> Option<[Text<'a>; 2]> {
    if read.tags.is_empty() && memchr::memchr(b'Z', read.comment()).is_none() {
        return None;
    }
    let text = |bases, qualities| {
        let bases = read.text_tag(bases)?;
        let qualities = read.text_tag(qualities).unwrap_or_default();
        Some(Text { bases, qualities })
    };
    match text(b"XI", b"YI") {
        Some(first) => Some([first, text(b"XJ", b"YJ").unwrap_or_default()]),
        None => Some([text(b"BC", b"QT")?, text(b"B2", b"Q2").unwrap_or_default()]),
    }
}

fn in_header<'a>(read: &Read<'a>) -> Option<Text<'a>> {
    let after = |mark: u8, text: &'a [u8]| {
        let bases = &text[memrchr(mark, text)? + 1..];
        let spells_bases = bases
            .iter()
            .all(|it| b"ACGTN+-".contains(&it.to_ascii_uppercase()));
        (spells_bases && !bases.is_empty()).then_some(bases)
    };
    // In BAM, a FASTQ comment may have been kept as a tag.
    let kept = tags::find(read.tags, b"CO").and_then(|tag| tag.text());
    let mut words = kept
        .unwrap_or(read.comment())
        .split(u8::is_ascii_whitespace)
        .filter(|word| !word.starts_with(b"RX:Z:"));
    let bases = (words.find_map(|word| after(b':', word))).or_else(|| after(b'#', read.name()))?;
    Some(Text {
        bases,
        qualities: &[],
    })
}

/// The lane in an Illumina name, which ends `lane:tile:x:y`, with a UMI after that if it has eight
/// fields.
pub fn lane(read: &Read<'_>) -> Option<u32> {
    let name = read.name();
    let field = match memchr_iter(b':', name).count() + 1 {
        5 => 1,
        7 | 8 => 3,
        _ => return None,
    };
    std::str::from_utf8(name.split(|&byte| byte == b':').nth(field)?)
        .ok()?
        .parse()
        .ok()
}
