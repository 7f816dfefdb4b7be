//! A template's reads, laid out for vector loops: padded, with the second complemented.

use wide::u8x16;

use crate::dna::PHRED_OFFSET;
use crate::io::reads::{Read, Template};

/// Several times the longest short read.
pub const MAX_READ: usize = 2000;
const LANES: usize = 32;
/// The columns of an overlap that are laid out at once.
pub const BLOCK: usize = 16;
/// Masks for so many of a block's first lanes.
const INSIDE: [[u8; BLOCK]; BLOCK + 1] = {
    let (mut masks, mut count) = ([[0; BLOCK]; BLOCK + 1], 1);
    while count <= BLOCK {
        masks[count] = (u128::MAX >> (8 * (BLOCK - count))).to_le_bytes();
        count += 1;
    }
    masks
};
/// Room before and after a read, so that a vector may start anywhere near it.
pub const PAD: usize = 3 * LANES;
const SIZE: usize = MAX_READ + 2 * PAD;
/// Qualities are tabled below this; higher ones count as the highest.
pub const QUALITIES: usize = 64;
/// A mismatch never costs more than this in the screen, since adapters have errors of their own.
pub const MAX_WEIGHT: u8 = 30;
/// Two-colour sequencers call G, with confidence, where a cluster has gone dark. A run of this
/// many at a read's end is rarely real.
const POLY_G: usize = 10;
/// Such a tail may hold one other base in this many.
const POLY_G_SLACK: i32 = 8;

/// One read. Each array holds position `n` at `PAD + n`.
pub struct Mate {
    /// ACGT or N.
    pub letters: [u8; SIZE],
    /// Phred values, and 0 for N.
    pub qualities: [u8; SIZE],
    /// The least that a mismatch costs, as a Phred value; 0 outside the read.
    pub weights: [u8; SIZE],
    /// Without any poly-G tail.
    pub length: usize,
}

/// What is done to a read as it is loaded.
#[derive(Clone, Copy, Default)]
pub struct Preprocessing {
    pub drops_poly_g: bool,
    /// By how much qualities overstate the truth, at most.
    pub overconfidence: u8,
}

pub struct Mates {
    pub first: Mate,
    /// Complemented, not reversed; empty for a single read.
    pub second: Mate,
}

impl Mates {
    pub fn new() -> Box<Self> {
        let empty = || Mate {
            letters: [0; SIZE],
            qualities: [0; SIZE],
            weights: [0; SIZE],
            length: 0,
        };
        Box::new(Self {
            first: empty(),
            second: empty(),
        })
    }

    pub fn can_hold(template: &Template<'_>) -> bool {
        let second = template.second.map_or(0, |read| read.bases.len());
        template.first.bases.len().max(second) <= MAX_READ
    }

    #[inline(always)]
    pub fn load(&mut self, template: &Template<'_>, preprocessing: Preprocessing) {
        self.first.load::<false>(&template.first, preprocessing);
        self.second
            .load::<true>(&template.second.unwrap_or_default(), preprocessing);
    }

    /// The shortest molecule of which the reads show no end.
    #[inline(always)]
    pub fn horizon(&self) -> usize {
        self.first.length + self.second.length
    }

    /// The positions that both reads cover in a molecule of this length.
    #[inline(always)]
    pub fn overlap(&self, length: usize) -> std::ops::Range<usize> {
        length.saturating_sub(self.second.length)..length.min(self.first.length)
    }

    /// The overlap, in blocks along the molecule.
    #[inline(always)]
    pub fn columns(&self, length: usize) -> impl Iterator<Item = Columns> {
        let overlap = self.overlap(length);
        overlap.clone().step_by(BLOCK).map(
            #[inline(always)]
            move |at| {
                let ahead = |values| u8x16::from(lanes(values, PAD + at));
                let mirrored = |values| {
                    let block = lanes(values, PAD + length - at - BLOCK);
                    u8x16::from(u128::from_be_bytes(block).to_le_bytes())
                };
                let letters = [ahead(&self.first.letters), mirrored(&self.second.letters)];
                let same = letters[0].simd_eq(letters[1]) & u8x16::splat(1);
                let other = mirrored(&self.second.qualities);
                let inside = u8x16::from(INSIDE[(overlap.end - at).min(BLOCK)]);
                let (low, high) = (
                    (other + other + same) & inside,
                    ahead(&self.first.qualities) & inside,
                );
                let cells = [u8x16::unpack_low(low, high), u8x16::unpack_high(low, high)]
                    .map(u8x16::to_array);
                let cells = cells.as_flattened().as_chunks().0;
                Columns {
                    letters,
                    cells: std::array::from_fn(|lane| u16::from_le_bytes(cells[lane])),
                }
            },
        )
    }
}

/// Some pairs of bases of an overlap.
pub struct Columns {
    /// Each read's; arbitrary past the overlap's end.
    pub letters: [u8x16; 2],
    /// Each pair's [`cell`]; past the end, that of two bases which say nothing.
    pub cells: [u16; BLOCK],
}

/// One number for all that matters of two bases: their qualities, and whether they agree.
#[inline(always)]
pub fn cell(one: u8, other: u8, same: bool) -> u16 {
    u16::from_le_bytes([2 * other + same as u8, one])
}

#[derive(Clone, Copy)]
pub struct Base {
    pub letter: u8,
    /// Below [`QUALITIES`].
    pub quality: usize,
}

impl Mate {
    #[inline(always)]
    pub fn bases(&self, at: std::ops::Range<usize>) -> impl Iterator<Item = Base> {
        let at = PAD + at.start..PAD + at.end;
        let pairs = self.letters[at.clone()].iter().zip(&self.qualities[at]);
        pairs.map(|(&letter, &quality)| Base {
            letter,
            quality: quality as usize % QUALITIES,
        })
    }

    #[inline(always)]
    fn load<const COMPLEMENT: bool>(&mut self, read: &Read<'_>, preprocessing: Preprocessing) {
        let tail = if preprocessing.drops_poly_g {
            poly_g_tail(read.bases)
        } else {
            0
        };
        let length = read.bases.len() - tail;
        self.length = length;
        self.letters[PAD..][..length].copy_from_slice(&read.bases[..length]);
        self.qualities[PAD..][..length].copy_from_slice(&read.qualities[..length]);
        for at in (PAD..PAD + length).step_by(LANES) {
            let (mut letters, mut qualities): ([_; LANES], [_; LANES]) =
                (lanes(&self.letters, at), lanes(&self.qualities, at));
            let mut weights = [0; LANES];
            for lane in 0..LANES {
                let letter = letters[lane];
                let known = (letter | 2 == b'C') | (letter == b'G') | (letter == b'T');
                let quality = qualities[lane]
                    .saturating_sub(PHRED_OFFSET)
                    .min(QUALITIES as u8 - 1);
                let letter = if COMPLEMENT {
                    complement(letter)
                } else {
                    letter
                };
                letters[lane] = if known { letter } else { b'N' };
                qualities[lane] = if known { quality } else { 0 };
                weights[lane] = qualities[lane]
                    .min(MAX_WEIGHT)
                    .saturating_sub(preprocessing.overconfidence);
            }
            self.letters[at..at + LANES].copy_from_slice(&letters);
            self.qualities[at..at + LANES].copy_from_slice(&qualities);
            self.weights[at..at + LANES].copy_from_slice(&weights);
        }
        self.weights[PAD + length..][..PAD].fill(0);
    }
}

#[inline(always)]
fn lanes<const N: usize>(values: &[u8; SIZE], at: usize) -> [u8; N] {
    *values[at..].first_chunk().expect("arrays are padded")
}

/// For A, C, G and T only.
#[inline(always)]
pub fn complement(letter: u8) -> u8 {
    letter
        ^ if letter & 2 == 0 {
            b'A' ^ b'T'
        } else {
            b'C' ^ b'G'
        }
}

#[inline(always)]
fn poly_g_tail(bases: &[u8]) -> usize {
    let is_g = |base: &&u8| **base == b'G';
    match bases.last_chunk::<POLY_G>() {
        Some(last) if last.iter().filter(is_g).count() >= POLY_G - 1 => {}
        _ => return 0,
    }
    let (mut score, mut best, mut tail) = (0, 0, 0);
    for (count, &base) in (1..).zip(bases.iter().rev()) {
        score += if base == b'G' { 1 } else { 1 - POLY_G_SLACK };
        if score > best {
            (best, tail) = (score, count);
        } else if score < best - 3 * POLY_G_SLACK {
            break;
        }
    }
    if tail >= POLY_G { tail } else { 0 }
}
