//! Finds a library's adapters: from what follows the molecule where mates overlap, or else from
//! the known adapters, or else from the commonest word in the reads.

use memchr::memmem::Finder;
use rustc_hash::FxHashMap;

use crate::dna;

/// Each kit's name and what follows the molecule in read 1 and read 2, up to the index.
/// A single-stranded library's second adapter is TruSeq's without its first five bases.
const KITS: [(&str, [&[u8]; 2]); 5] = [
    (
        "TruSeq",
        [
            b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC",
            b"AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT",
        ],
    ),
    (
        "single-stranded",
        [
            b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC",
            b"GGAAGAGCGTCGTGTAGGGAAAGAGTGT",
        ],
    ),
    (
        "Nextera",
        [
            b"CTGTCTCTTATACACATCTCCGAGCCCACGAGAC",
            b"CTGTCTCTTATACACATCTGACGCTGCCGACGA",
        ],
    ),
    (
        "BGI",
        [
            b"AAGTCGGAGGCCAAGCGGTCTTAGGAAGACAA",
            b"AAGTCGGATCGTAGCCATGTCGTTCTGTGAGCCAAGGAGTTG",
        ],
    ),
    (
        "small RNA",
        [
            b"TGGAATTCTCGGGTGCCAAGGAACTCCAGTCAC",
            b"GATCGTCGGACTGTAGAACTCTGAAC",
        ],
    ),
];
/// A word this long is in about one random read in 200,000.
const WORD: usize = 12;
/// Adapters differ between samples from here on, where the index starts.
const LONGEST: usize = 33;
/// A position of an adapter needs this many reads, and this share of them agreeing.
const LEAST_READS: usize = 5;
const AGREEMENT: f64 = 0.7;
/// Reads with a known adapter's word must be at least one in this many: 100 times chance.
const KNOWN_RARITY: usize = 2000;
/// An unknown adapter's word must be in one read of this many, which no genome's repeat is.
const UNKNOWN_RARITY: usize = 20;
const READS_FOR_WORDS: usize = 5000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Given,
    Detected,
    /// The reads show none.
    Assumed,
}

#[derive(Clone, Debug)]
pub struct Adapter {
    pub sequence: Vec<u8>,
    pub kit: Option<&'static str>,
    pub origin: Origin,
    /// What the reads show, where that is not the given adapter.
    pub contradicted_by: Option<Vec<u8>>,
}

/// One mate's part of the sample.
#[derive(Default)]
pub struct MateSample<'a> {
    pub reads: Vec<&'a [u8]>,
    /// What follows the molecule in reads whose mates overlap.
    pub tails: Vec<&'a [u8]>,
}

/// The adapter to use for each mate.
pub fn choose(mates: &[MateSample<'_>], given: &[Option<Vec<u8>>; 2]) -> Vec<Adapter> {
    let seen: Vec<_> = (mates.iter().enumerate())
        .map(|(mate, it)| detect(it, mate))
        .collect();
    let best_guesses = (0..mates.len()).map(|mate| given[mate].as_ref().or(seen[mate].as_ref()));
    let guesses: Vec<_> = best_guesses.collect();
    let fits = |mate: usize, known: &[u8]| guesses[mate].is_none_or(|it| agree(it, known));
    let whole_kit = KITS
        .iter()
        .find(|(_, known)| (0..mates.len()).all(|mate| fits(mate, known[mate])));
    let adapter = |mate: usize| {
        let kit = whole_kit.or_else(|| KITS.iter().find(|(_, known)| fits(mate, known[mate])));
        let (sequence, origin) = match (&given[mate], &seen[mate]) {
            (Some(given), _) => (&given[..], Origin::Given),
            (None, Some(seen)) => (kit.map_or(&seen[..], |it| it.1[mate]), Origin::Detected),
            (None, None) => (kit.unwrap_or(&KITS[0]).1[mate], Origin::Assumed),
        };
        Adapter {
            sequence: sequence.to_vec(),
            kit: kit.map(|it| it.0),
            origin,
            contradicted_by: seen[mate].clone().filter(|seen| !agree(seen, sequence)),
        }
    };
    (0..mates.len()).map(adapter).collect()
}

/// The second is empty for single reads.
pub fn sequences(adapters: &[Adapter]) -> [&[u8]; 2] {
    [0, 1].map(|mate| adapters.get(mate).map_or(&[][..], |it| &it.sequence))
}

/// Whether two adapters are one, as far as both go; a long one may have a typing error.
fn agree(one: &[u8], other: &[u8]) -> bool {
    let pairs = one.iter().zip(other);
    let mismatches = pairs
        .clone()
        .filter(|&(&a, &b)| a != b && a != b'N' && b != b'N');
    mismatches.count() <= pairs.len() / 20
}

fn detect(mate: &MateSample<'_>, number: usize) -> Option<Vec<u8>> {
    let after = |word: &[u8]| {
        let finder = Finder::new(word);
        let tails = mate
            .reads
            .iter()
            .filter_map(|read| Some(&read[finder.find(read)?..]));
        tails.collect::<Vec<_>>()
    };
    let adapter_in = |tails: &[&[u8]]| {
        let found = consensus(tails.iter().map(|tail| tail.iter()));
        (found.len() >= WORD && is_complex(&found[..WORD])).then_some(found)
    };
    let known = || {
        let hits = KITS.map(|(_, adapters)| after(&adapters[number][..WORD]));
        let most = hits.iter().map(Vec::len).max()?;
        // The first that is nearly the commonest, since a later one may lie within it.
        let kit = hits.iter().position(|tails| 2 * tails.len() > most)?;
        let word = || KITS[kit].1[number][..WORD].to_vec();
        (most * KNOWN_RARITY >= mate.reads.len())
            .then(|| adapter_in(&hits[kit]).unwrap_or_else(word))
    };
    (adapter_in(&mate.tails).or_else(known))
        .or_else(|| adapter_in(&after(&unknown_start(&mate.reads)?)))
}

/// What most of the sequences start with.
fn consensus<'a>(sequences: impl Iterator<Item = impl Iterator<Item = &'a u8>>) -> Vec<u8> {
    let mut counts = [[0; 5]; LONGEST];
    for sequence in sequences {
        (counts.iter_mut().zip(sequence)).for_each(|(it, &base)| it[dna::code(base) as usize] += 1);
    }
    let call = |counts: &[usize; 5]| {
        let (called, best) = (
            counts[..4].iter().sum::<usize>(),
            (0..4).max_by_key(|&n| counts[n])?,
        );
        match called >= LEAST_READS {
            true => {
                (counts[best] as f64 >= AGREEMENT * called as f64).then_some(dna::LETTERS[best])
            }
            false => (counts[4] >= LEAST_READS).then_some(b'N'),
        }
    };
    counts.iter().map_while(call).collect()
}

/// Whether a word is more than a simple repeat.
pub fn is_complex(word: &[u8]) -> bool {
    let repeats = |period| {
        word.iter()
            .zip(&word[period..])
            .filter(|(a, b)| a == b)
            .count()
    };
    (1..=3).all(|period| 4 * repeats(period) < 3 * (word.len() - period))
}

/// The first word of a sequence that follows varied bases at varied places in many reads.
fn unknown_start(reads: &[&[u8]]) -> Option<Vec<u8>> {
    let reads = &reads[..reads.len().min(READS_FOR_WORDS)];
    let mut counts = FxHashMap::<&[u8; WORD], usize>::default();
    for word in reads.iter().flat_map(|read| read.windows(WORD).take(200)) {
        *counts.entry(word.try_into().ok()?).or_default() += 1;
    }
    let least = (reads.len() / UNKNOWN_RARITY).max(10 * LEAST_READS);
    let common = counts
        .into_iter()
        .filter(|&(word, count)| count >= least && is_complex(word));
    let (word, _) = common.max_by_key(|&(word, count)| (count, word))?;
    let finder = Finder::new(word);
    let before: Vec<_> = (reads.iter().filter_map(|it| Some(&it[..finder.find(it)?]))).collect();
    let mut start = consensus(before.iter().map(|bases| bases.iter().rev()));
    let mut places: Vec<_> = before.iter().map(|bases| bases.len()).collect();
    places.sort_unstable();
    // An amplicon's commonest word lies at one place, and what comes before it never varies.
    let varied = places[places.len() * 9 / 10] > places[places.len() / 10] + WORD;
    (varied && start.len() < LONGEST).then(|| {
        start.reverse();
        [&start[..], word].concat()[..WORD].to_vec()
    })
}
