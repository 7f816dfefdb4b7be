//! One BAM record: a checked view of its bytes, and the way to write a new one.

use wide::u8x16;

use super::cigar::{self, Operation};
use super::flag;
use crate::dna::{A, C, G, N, T};
use crate::lanes;

const SIZE_FIELD: usize = 4;
const FLAG_AT: usize = 18;
/// Far past any read, and small enough that a corrupt size cannot exhaust memory.
const MAX_RECORD: usize = 1 << 26;
const NIBBLE_LETTERS: &[u8; 16] = b"=ACMGRSVTWYHKDBN";
#[rustfmt::skip]
const NIBBLE_CODES: &[u8; 16] = &[Record::AS_REFERENCE, A, C, N, G, N, N, N, T, N, N, N, N, N, N, N];
const NIBBLES: [u8; 256] = {
    let mut nibbles = [15; 256];
    let mut nibble = 0;
    while nibble < 16 {
        nibbles[NIBBLE_LETTERS[nibble] as usize] = nibble as u8;
        nibbles[NIBBLE_LETTERS[nibble].to_ascii_lowercase() as usize] = nibble as u8;
        nibble += 1;
    }
    nibbles
};

/// A record's bytes, its leading size included. Every field is known to lie within them.
#[derive(Clone, Copy)]
pub struct Record<'a>(&'a [u8]);

impl<'a> Record<'a> {
    /// What stands in each quality's place where a record has none.
    pub const NO_QUALITY: u8 = 0xff;
    /// Among [`codes`](Self::codes), SAM's `=`: whatever the reference has.
    pub const AS_REFERENCE: u8 = 8;
    pub const MAX_NAME: usize = 254;
    /// The bytes before the name.
    pub const FIXED_FIELDS: usize = 36;

    /// The record at the start of `data`, or `None` until `data` holds all of it.
    pub fn parse(data: &'a [u8]) -> Result<Option<Self>, &'static str> {
        let Some(size) = data.first_chunk() else {
            return Ok(None);
        };
        let size = SIZE_FIELD + u32::from_le_bytes(*size) as usize;
        if !(Self::FIXED_FIELDS..MAX_RECORD).contains(&size) {
            return Err("the record's size is impossible");
        }
        match data.get(..size).map(Self) {
            Some(record) if record.0[12] == 0 || record.tags_at() > size => {
                Err("the record's fields do not fit its size")
            }
            record => Ok(record),
        }
    }

    /// Bytes that [`parse`](Self::parse) has accepted, or that [`Fields::encode`] wrote.
    pub fn from_checked(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// Each of several such records that lie end to end.
    pub fn all_checked(mut bytes: &'a [u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let size = SIZE_FIELD + u32::from_le_bytes(*bytes.first_chunk()?) as usize;
            bytes.split_off(..size).map(Self)
        })
    }

    /// Rises through a sorted file. Records with no contig come last, in any order.
    pub fn order(self) -> u64 {
        match u64::try_from(self.contig()) {
            Ok(contig) => contig << 32 | (self.position().max(-1) as i64 + 1) as u64,
            Err(_) => u64::MAX,
        }
    }

    pub fn bytes(self) -> &'a [u8] {
        self.0
    }

    /// The contig's number in the header, or -1.
    pub fn contig(self) -> i32 {
        self.word(4)
    }

    /// Zero-based, or -1.
    pub fn position(self) -> i32 {
        self.word(8)
    }

    pub fn mapping_quality(self) -> u8 {
        self.0[13]
    }

    pub fn flag(self) -> u16 {
        self.half_word(FLAG_AT)
    }

    /// Whether any of these flag bits is set.
    pub fn is(self, bits: u16) -> bool {
        self.flag() & bits != 0
    }

    pub fn read_length(self) -> usize {
        self.word(20) as u32 as usize
    }

    pub fn mate_contig(self) -> i32 {
        self.word(24)
    }

    pub fn mate_position(self) -> i32 {
        self.word(28)
    }

    pub fn template_length(self) -> i32 {
        self.word(32)
    }

    #[inline]
    pub fn name(self) -> &'a [u8] {
        &self.0[Self::FIXED_FIELDS..self.cigar_at() - 1]
    }

    pub fn cigar(self) -> impl DoubleEndedIterator<Item = Operation> + Clone + 'a {
        let (words, _) = self.0[self.cigar_at()..self.bases_at()].as_chunks();
        words
            .iter()
            .map(|word| Operation(u32::from_le_bytes(*word)))
    }

    #[inline]
    pub fn reference_span(self) -> usize {
        cigar::reference_span(self.cigar())
    }

    /// Append the bases as letters.
    pub fn letters(self, out: &mut Vec<u8>) {
        self.unpack(NIBBLE_LETTERS, out);
    }

    /// Append the bases as [`dna`](crate::dna) codes, or [`AS_REFERENCE`](Self::AS_REFERENCE).
    #[inline]
    pub fn codes(self, out: &mut Vec<u8>) {
        self.unpack(NIBBLE_CODES, out);
    }

    /// Phred values with no offset.
    #[inline]
    pub fn qualities(self) -> &'a [u8] {
        &self.0[self.qualities_at()..self.tags_at()]
    }

    /// The optional fields, for [`tags`](super::tags).
    pub fn tags(self) -> &'a [u8] {
        &self.0[self.tags_at()..]
    }

    /// Append a copy with only the first `length` bytes of its name, and other tags.
    pub fn copy_renamed(self, length: usize, tags: &[u8], out: &mut Vec<u8>) {
        let (start, name) = (out.len(), out.len() + Self::FIXED_FIELDS);
        self.copy_with(self.flag(), tags, out);
        out.drain(name + length..name + self.name().len());
        out[start + 12] = length as u8 + 1;
        set_size(&mut out[start..]);
    }

    /// Append a copy with another flag and other tags.
    pub fn copy_with(self, flag: u16, tags: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        out.extend_from_slice(&self.0[..self.tags_at()]);
        out.extend_from_slice(tags);
        out[start + FLAG_AT..][..2].copy_from_slice(&flag.to_le_bytes());
        set_size(&mut out[start..]);
    }

    /// Set a base's quality in a record's bytes, and with `masked` make it `N`.
    pub fn overwrite(bytes: &mut [u8], offset: usize, quality: u8, masked: bool) {
        let (bases, qualities) = (Record(bytes).bases_at(), Record(bytes).qualities_at());
        bytes[bases + offset / 2] |= masked as u8 * [0xf0, 0x0f][offset % 2];
        // A record has either all its qualities or none.
        if bytes[qualities + offset] != Self::NO_QUALITY {
            bytes[qualities + offset] = quality;
        }
    }

    #[inline(always)]
    fn unpack(self, meanings: &[u8; 16], out: &mut Vec<u8>) {
        let (end, meanings) = (out.len() + self.read_length(), u8x16::new(*meanings));
        for step in 0..self.read_length().div_ceil(32) {
            // What follows the bases is unpacked too, and cut off.
            let pairs = lanes::first_of(&self.0[self.bases_at() + 16 * step..]);
            let [first, second] = [pairs >> 4u32, pairs & u8x16::splat(15)];
            let halves = [
                u8x16::unpack_low(first, second),
                u8x16::unpack_high(first, second),
            ];
            out.extend_from_slice(
                halves
                    .map(|it| meanings.shuffle(it).to_array())
                    .as_flattened(),
            );
        }
        out.truncate(end);
    }

    fn word(self, at: usize) -> i32 {
        i32::from_le_bytes(self.0[at..at + 4].try_into().expect("four bytes"))
    }

    fn half_word(self, at: usize) -> u16 {
        u16::from_le_bytes([self.0[at], self.0[at + 1]])
    }

    fn cigar_at(self) -> usize {
        Self::FIXED_FIELDS + self.0[12] as usize
    }

    fn bases_at(self) -> usize {
        self.cigar_at() + 4 * self.half_word(16) as usize
    }

    fn qualities_at(self) -> usize {
        self.bases_at() + self.read_length().div_ceil(2)
    }

    fn tags_at(self) -> usize {
        self.qualities_at() + self.read_length()
    }
}

/// A record to be written. The default is an unmapped read.
pub struct Fields<'a> {
    /// At most [`Record::MAX_NAME`] bytes.
    pub name: &'a [u8],
    pub flag: u16,
    pub contig: i32,
    pub position: i32,
    pub mapping_quality: u8,
    pub cigar: &'a [Operation],
    pub mate_contig: i32,
    pub mate_position: i32,
    pub template_length: i32,
    pub letters: &'a [u8],
    /// Phred values with no offset, one a base.
    pub qualities: &'a [u8],
    pub tags: &'a [u8],
}

impl Default for Fields<'_> {
    fn default() -> Self {
        Self {
            name: b"*",
            flag: flag::UNMAPPED,
            contig: -1,
            position: -1,
            mapping_quality: 0,
            cigar: &[],
            mate_contig: -1,
            mate_position: -1,
            template_length: 0,
            letters: &[],
            qualities: &[],
            tags: &[],
        }
    }
}

impl Fields<'_> {
    pub fn encode(&self, out: &mut Vec<u8>) {
        assert!(self.name.len() <= Record::MAX_NAME && self.letters.len() == self.qualities.len());
        let start = out.len();
        let span = cigar::reference_span(self.cigar.iter().copied());
        let words: [u32; Record::FIXED_FIELDS / 4] = [
            0,
            self.contig as u32,
            self.position as u32,
            (self.name.len() as u32 + 1)
                | (self.mapping_quality as u32) << 8
                | (bin(self.position, span) as u32) << 16,
            self.cigar.len() as u16 as u32 | (self.flag as u32) << 16,
            self.letters.len() as u32,
            self.mate_contig as u32,
            self.mate_position as u32,
            self.template_length as u32,
        ];
        out.extend_from_slice(words.map(u32::to_le_bytes).as_flattened());
        out.extend_from_slice(self.name);
        out.push(0);
        out.extend(self.cigar.iter().flat_map(|op| op.0.to_le_bytes()));
        let (pairs, odd) = self.letters.as_chunks();
        let nibble = |letter: u8| NIBBLES[letter as usize];
        out.extend(pairs.iter().map(|&[a, b]| nibble(a) << 4 | nibble(b)));
        out.extend(odd.iter().map(|&last| nibble(last) << 4));
        out.extend_from_slice(self.qualities);
        out.extend_from_slice(self.tags);
        set_size(&mut out[start..]);
    }
}

fn set_size(record: &mut [u8]) {
    let size = (record.len() - SIZE_FIELD) as u32;
    record[..SIZE_FIELD].copy_from_slice(&size.to_le_bytes());
}

/// The smallest index bin that holds the alignment (SAM specification, section 5.3).
fn bin(position: i32, span: usize) -> u16 {
    let (first, last) = (position as i64, position as i64 + span.max(1) as i64 - 1);
    [(14, 4681), (17, 585), (20, 73), (23, 9), (26, 1)]
        .into_iter()
        .find(|(shift, _)| first >> shift == last >> shift)
        .map_or(0, |(shift, offset)| (offset + (first >> shift)) as u16)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_written_record_reads_back() {
        let cigar = [(cigar::MATCH, 2), (cigar::DELETION, 3), (cigar::MATCH, 3)]
            .map(|(kind, length)| Operation::new(kind, length));
        let mut bytes = Vec::new();
        Fields {
            name: b"read",
            position: 99,
            cigar: &cigar,
            letters: b"ACgTN",
            qualities: &[1, 2, 3, 4, 93],
            ..Fields::default()
        }
        .encode(&mut bytes);
        assert!(Record::parse(&bytes[..bytes.len() - 1]).unwrap().is_none());
        let record = Record::parse(&bytes).unwrap().unwrap();
        let mut letters = Vec::new();
        record.letters(&mut letters);
        assert_eq!((record.name(), &letters[..]), (&b"read"[..], &b"ACGTN"[..]));
        assert_eq!((record.position(), record.reference_span()), (99, 8));
        assert_eq!(record.qualities(), [1, 2, 3, 4, 93]);
    }

    #[test]
    fn bins_follow_the_specification() {
        assert_eq!([bin(-1, 0), bin(0, 10), bin(16_380, 10)], [4680, 4681, 585]);
    }
}
