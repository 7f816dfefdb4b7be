//! How the files hold the mates: as they say, pasted into one read, or with the first given twice.
//!
//! Where pasted mates overlap, the read holds an inverted repeat. One arm ends where read 1 does,
//! or starts where read 2 does, and that cycle is the same for molecules of any length. A hairpin's
//! arms end anywhere, and an amplicon's have one length.

use rustc_hash::{FxHashMap, FxHashSet};

use super::adapters::is_complex;
use super::barcodes::far_end;
use super::complexity::is_simple_repeat;
use crate::io::reads::{Sample, Template};

const READS_TO_SEARCH: usize = 2000;
/// No read holds a word this long on both strands by chance.
const WORD: usize = 16;
/// So many lengths of molecule must point to one cycle...
const LEAST_LENGTHS: usize = 8;
/// ...and one in this many of the inverted repeats. Errors and chance matches move the others.
const CYCLE_RARITY: usize = 4;
/// Mates that were trimmed and then pasted make a palindrome, of one read in this many or more.
const PALINDROME_RARITY: usize = 5;
const REMEDY: &str = "fetch the reads again with `fastq-dump --split-files` or `--split-3`";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    AsGiven,
    /// Read 2 follows so many bases of read 1.
    Pasted(usize),
    /// Read 2 is a copy of read 1.
    Repeated,
}

impl Layout {
    /// The error says what is wrong with the reads.
    pub fn detect(sample: &Sample) -> Result<Self, String> {
        let step = sample.chunks.iter().map(|it| it.len()).sum::<usize>() / READS_TO_SEARCH + 1;
        let spread = sample.templates().step_by(step);
        let informative = |it: &Template| {
            let bases = it.first.bases;
            bases.len() >= WORD && is_complex(&bases[..WORD]) && !is_simple_repeat(bases)
        };
        let (pairs, singles): (Vec<_>, Vec<_>) = spread
            .filter(informative)
            .partition(|it| it.second.is_some());
        if pairs.is_empty() {
            return pasted(singles.iter().map(|it| it.first.bases));
        }
        let copies = pairs.iter().filter(|it| is_repeated(it)).count();
        Ok(if 2 * copies > pairs.len() {
            Self::Repeated
        } else {
            Self::AsGiven
        })
    }

    #[inline(always)]
    pub fn apply(self, template: Template<'_>) -> Template<'_> {
        let (read, length) = (template.first, template.first.bases.len());
        match self {
            Self::Pasted(cycles) if template.second.is_none() && length > cycles => Template {
                first: read.slice(0..cycles),
                second: Some(read.slice(cycles..length)),
            },
            Self::Repeated if is_repeated(&template) => Template {
                first: read,
                second: None,
            },
            _ => template,
        }
    }
}

fn is_repeated(template: &Template<'_>) -> bool {
    (template.second).is_some_and(|second| second.bases == template.first.bases)
}

/// The cycles that inverted repeats point to, each with the lengths of their arms.
#[derive(Default)]
struct Votes(FxHashMap<usize, Vec<usize>>);

impl Votes {
    fn add(&mut self, cycle: usize, arm: usize) {
        self.0.entry(cycle).or_default().push(arm);
    }

    fn total(&self) -> usize {
        self.0.values().map(Vec::len).sum()
    }

    /// The cycle that stands out, and its votes.
    fn winner(&self) -> Option<(usize, usize)> {
        let (&cycle, arms) = (self.0.iter()).max_by_key(|&(&cycle, arms)| (arms.len(), cycle))?;
        let lengths = arms.iter().collect::<FxHashSet<_>>().len();
        let stands_out = lengths >= LEAST_LENGTHS && CYCLE_RARITY * arms.len() >= self.total();
        stands_out.then_some((cycle, arms.len()))
    }
}

fn pasted<'a>(reads: impl ExactSizeIterator<Item = &'a [u8]>) -> Result<Layout, String> {
    let (count, mut palindromes, mut flipped) = (reads.len(), FxHashSet::default(), Vec::new());
    let (mut first_ends, mut second_starts) = (Votes::default(), Votes::default());
    for read in reads {
        far_end(read, usize::MAX, &mut flipped);
        // Where the one's start lies in the other, and how far the two then agree.
        let arm = |one: &[u8], other: &[u8]| {
            let at = memchr::memmem::find(other, &one[..WORD])?;
            let agreeing = one.iter().zip(&other[at..]).take_while(|(a, b)| a == b);
            is_complex(&one[..WORD]).then(|| (at, agreeing.count()))
        };
        // Read 2 reaches the molecule's start, or else read 1 reaches the end of read 2.
        match (arm(read, &flipped), arm(&flipped, read)) {
            (Some((0, length)), _) if length == read.len() => drop(palindromes.insert(read)),
            (Some((at, length)), _) => second_starts.add(read.len() - at - length, length),
            (None, Some((at, length))) => first_ends.add(at + length, length),
            (None, None) => {}
        }
    }
    if palindromes.len() >= LEAST_LENGTHS.max(count / PALINDROME_RARITY) {
        return Err(format!(
            "each read is two trimmed mates pasted together; {REMEDY}"
        ));
    }
    let winners = [&first_ends, &second_starts].map(Votes::winner);
    let votes: usize = winners.iter().flatten().map(|it| it.1).sum();
    match winners.map(|winner| winner.map(|it| it.0)).into() {
        _ if CYCLE_RARITY * votes < first_ends.total() + second_starts.total() => {
            Ok(Layout::AsGiven)
        }
        (Some(end), Some(start)) if end != start => Err(format!(
            "each read is two mates pasted together, with other cycles among them; {REMEDY}"
        )),
        (end, start) => Ok(end.or(start).map_or(Layout::AsGiven, Layout::Pasted)),
    }
}
