//! Tails that an adaptase or a terminal transferase has added to the molecules.
//!
//! Observed: an end's bases b, from the outside in. Hidden: the tail's length t. A tail's bases are
//! drawn from `letters`, and the molecule's from the library's `background`:
//!
//! ```text
//! P(t | b) ∝ lengths[t] · Π_{i<t} letters[b_i] / background[b_i]
//! ```
//!
//! `lengths` and `letters` are fitted by EM. A tail is sought only where the first bases nearly
//! lack two of the four letters, which damage, ligation bias and an AT-rich genome do not cause.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::dna::{self, N};

pub const LONGEST: usize = 50;
/// Enough for about 200 tails of each common length.
pub const READS_TO_SEARCH: usize = 3000;
const LEAST_MOLECULES: usize = 100;
/// The positions that are screened, and the share of its usual count that a lacking letter has.
const SCREENED: usize = 3;
const LACKING: f64 = 0.4;
/// The bases from here on give the background.
const INTERIOR: usize = 20;
/// The bases after a tail that tell molecules apart.
const FINGERPRINT: usize = 12;
/// Amplicons: this many sequences make up most of the reads.
const FEW_SEQUENCES: usize = 32;
/// A barcode: this share of the tails have one length.
const FIXED_LENGTH: f64 = 0.7;
const ROUNDS: usize = 40;
/// A letter of a tail may be misread as any other.
const LEAST_SHARE: f64 = 0.003;
/// A letter that the tail is not of has at most this much of its usual share in it.
const MOST_FOREIGN: f64 = 0.1;
/// Letters with this share of a tail are reported.
const SHOWN_SHARE: f64 = 0.05;
/// A base of tail that is left is a mismatch, and a base of molecule that is cut is only lost. So
/// the cut is the shortest that leaves no tail with this probability.
const CONFIDENCE: f64 = 0.9;

type Lengths = [f64; LONGEST + 1];

#[derive(Clone, Debug)]
pub struct Tail {
    lengths: Lengths,
    letters: [f64; 4],
    background: [f64; 4],
}

impl Tail {
    /// `starts` are molecules, read inward from one end.
    pub fn detect(starts: &[&[u8]]) -> Option<Self> {
        let background = composition(starts, INTERIOR..usize::MAX);
        let outer = composition(starts, 0..SCREENED);
        let own: [bool; 4] = std::array::from_fn(|code| outer[code] > LACKING * background[code]);
        let others = |shares: [f64; 4]| {
            (0..4)
                .filter(|&it| !own[it])
                .map(|it| shares[it])
                .sum::<f64>()
        };
        let is_lacking =
            |at: usize| others(composition(starts, at..at + 1)) < LACKING * others(background);
        if own.iter().filter(|&&it| it).count() > 2 || !(0..SCREENED).all(is_lacking) {
            return None;
        }
        let mut copies = FxHashMap::<_, usize>::default();
        for start in starts {
            let run = start
                .iter()
                .take_while(|&&it| own.get(dna::code(it) as usize) == Some(&true));
            if let Some(word) = start[run.count()..].get(..FINGERPRINT) {
                *copies.entry(word).or_default() += 1;
            }
        }
        let mut copies: Vec<_> = copies.into_values().collect();
        copies.sort_unstable_by(|one, other| other.cmp(one));
        let commonest: usize = copies.iter().take(FEW_SEQUENCES).sum();
        if copies.len() < LEAST_MOLECULES || 2 * commonest > copies.iter().sum() {
            return None;
        }
        let tail = Self::fit(starts, own);
        let tailed = &tail.lengths[1..];
        let most = FIXED_LENGTH * tailed.iter().sum::<f64>();
        tailed.iter().all(|&share| share < most).then_some(tail)
    }

    /// A tail of these letters, by their codes. Where the reads show none, it cuts nothing.
    pub fn fit(starts: &[&[u8]], own: [bool; 4]) -> Self {
        let mut tail = Self {
            lengths: [1.0; LONGEST + 1],
            letters: normalised(own.map(|it| it as u8 as f64 + LEAST_SHARE)),
            background: composition(starts, INTERIOR..usize::MAX),
        };
        let mut seen = FxHashSet::default();
        let distinct: Vec<_> = starts.iter().filter(|it| seen.insert(**it)).collect();
        for _ in 0..ROUNDS {
            // A pseudo-count of one molecule keeps every length and the given letters possible.
            let mut lengths = [1.0 / LONGEST as f64; LONGEST + 1];
            let mut letters = own.map(|it| it as u8 as f64);
            for start in &distinct {
                let mut longer = 1.0;
                for (length, probability) in tail.posterior(start).into_iter().enumerate() {
                    lengths[length] += probability;
                    longer -= probability;
                    if let Some(code @ ..N) = start.get(length).map(|&it| dna::code(it)) {
                        letters[code as usize] += f64::max(longer, 0.0);
                    }
                }
            }
            tail.lengths = normalised(lengths);
            // Were the other letters free, a tail could come to stand for the molecule itself.
            let shares = normalised(letters);
            let most = |code: usize| {
                if own[code] {
                    1.0
                } else {
                    MOST_FOREIGN * tail.background[code]
                }
            };
            tail.letters = normalised(std::array::from_fn(|it| {
                shares[it].min(most(it)).max(LEAST_SHARE)
            }));
        }
        tail
    }

    /// The bases to cut from the start of these.
    pub fn length(&self, bases: &[u8]) -> usize {
        let mut sum = 0.0;
        let is_enough = |probability: f64| {
            sum += probability;
            sum >= CONFIDENCE
        };
        self.posterior(bases)
            .into_iter()
            .position(is_enough)
            .unwrap_or(0)
    }

    /// Whether it is made of each letter, by its code.
    pub fn letters(&self) -> [bool; 4] {
        self.letters.map(|share| share >= SHOWN_SHARE)
    }

    fn posterior(&self, bases: &[u8]) -> Lengths {
        let ratios: [f64; 5] = std::array::from_fn(|code| {
            self.letters
                .get(code)
                .map_or(1.0, |it| it / self.background[code])
        });
        let (mut probabilities, mut ratio) = ([0.0; LONGEST + 1], 1.0);
        probabilities[0] = self.lengths[0];
        for (length, &base) in (1..=LONGEST).zip(bases) {
            ratio *= ratios[dna::code(base) as usize];
            probabilities[length] = self.lengths[length] * ratio;
        }
        normalised(probabilities)
    }
}

/// Each letter's share at these positions.
fn composition(starts: &[&[u8]], at: std::ops::Range<usize>) -> [f64; 4] {
    let mut counts = [1u32; 5];
    for start in starts {
        let bases = start
            .get(at.start..at.end.min(start.len()))
            .unwrap_or_default();
        bases
            .iter()
            .for_each(|&it| counts[dna::code(it) as usize] += 1);
    }
    normalised(std::array::from_fn(|code| counts[code] as f64))
}

fn normalised<const SIZE: usize>(values: [f64; SIZE]) -> [f64; SIZE] {
    let scale = 1.0 / values.iter().sum::<f64>();
    values.map(|it| it * scale)
}
