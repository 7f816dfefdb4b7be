//! Adapter chimeras: reads that start with pieces of adapters or primers, joined with no molecule.

use rustc_hash::FxHashSet;

use super::adapters::{Adapter, is_complex};
use crate::dna;

/// Read as one number.
type Word = [u8; 8];
const WORD: usize = size_of::<Word>();
/// A chimera's first word is an adapter's, and so are this many of the words in its start. That
/// takes 18 bases in a row, which one molecule in 400 million has by chance.
const LEAST_WORDS: usize = 11;
const START: usize = 30;
/// Illumina's flow-cell primers, as they follow the index in reads 1 and 2.
const FLOW_CELL: [&[u8]; 2] = [
    b"ATCTCGTATGCCGTCTTCTGCTTG",
    b"GTGTAGATCTCGGTGGTCGCCGTATCATT",
];

pub struct Chimeras {
    words: FxHashSet<u64>,
}

impl Chimeras {
    pub fn new(adapters: &[Adapter]) -> Self {
        let mut words = FxHashSet::default();
        for piece in adapters.iter().map(|it| &it.sequence[..]).chain(FLOW_CELL) {
            let mut other_strand = dna::encode(piece);
            dna::reverse_complement(&mut other_strand);
            for strand in [piece, &dna::decode(&other_strand)] {
                let informative = strand
                    .windows(WORD)
                    .filter(|it| is_complex(it) && !it.contains(&b'N'));
                words.extend(informative.map(number));
            }
        }
        Self { words }
    }

    #[inline]
    pub fn starts(&self, bases: &[u8]) -> bool {
        let known = |word: &&[u8]| self.words.contains(&number(word));
        let words = || bases[..bases.len().min(START)].windows(WORD);
        words().next().as_ref().is_some_and(known) && words().filter(known).count() >= LEAST_WORDS
    }
}

#[inline]
fn number(word: &[u8]) -> u64 {
    u64::from_le_bytes(word.try_into().expect("a window is one word"))
}
