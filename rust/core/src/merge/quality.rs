//! Each quality's true error rate, learned where mates overlap, and the scores
//! that follow from it (Renaud 2016, equations 3.6 and 3.9).

use super::mates::{Base, MAX_WEIGHT, Mates, QUALITIES, cell};
use crate::dna;

/// A natural logarithm in fixed point, so that sums are fast and exact.
pub type Score = i32;
pub const UNIT: f64 = 1024.0;

/// Adapters are synthesised with about this error, whatever the quality of their reading.
const ADAPTER_ERROR: f64 = 1e-3;
/// Pseudo-count of errors at a quality's nominal rate.
const PRIOR_ERRORS: f64 = 5.0;
const ROUNDS: usize = 30;
const RANDOM_ERROR: f64 = 0.75;

pub fn score(ratio: f64) -> Score {
    (ratio.ln() * UNIT).round() as Score
}

const CELLS: usize = QUALITIES << 8;

/// One value for each [`cell`].
pub struct ColumnTable<T>(Box<[T; CELLS]>);

impl<T: Copy> ColumnTable<T> {
    pub fn new(value: impl Fn(usize, usize, bool) -> T) -> Self {
        let of_cell = |at: usize| value(at >> 8, at / 2 % QUALITIES, at % 2 == 1);
        Self(Box::new(std::array::from_fn(of_cell)))
    }

    #[inline(always)]
    pub fn get(&self, cell: u16) -> T {
        self.0[cell as usize % CELLS]
    }
}

/// How often bases of each two qualities agreed.
pub struct Agreement(ColumnTable<u32>);

impl Agreement {
    pub fn new() -> Self {
        Self(ColumnTable::new(|_, _, _| 0))
    }

    pub fn add(&mut self, mates: &Mates, length: usize) {
        for columns in mates.columns(length) {
            (columns.cells.iter()).for_each(|&cell| self.0.0[cell as usize] += 1);
        }
    }

    pub fn plus(mut self, other: Self) -> Self {
        (self.0.0.iter_mut().zip(*other.0.0)).for_each(|(ours, theirs)| *ours += theirs);
        self
    }
}

/// The probability that a base of each quality is wrong.
#[derive(Clone)]
pub struct ErrorRates(pub [f64; QUALITIES]);

impl ErrorRates {
    pub fn nominal() -> Self {
        Self(std::array::from_fn(|quality| {
            dna::error_probability(quality as u8)
        }))
    }

    /// By EM: the hidden variable is which mate was wrong. Quality 0 holds the Ns, and stays.
    pub fn learn(agreement: &Agreement) -> Self {
        let (nominal, mut rates) = (Self::nominal().0, Self::nominal().0);
        for _ in 0..ROUNDS {
            let (mut errors, mut bases) = ([0.0; QUALITIES], [0.0; QUALITIES]);
            for (one, other) in (1..QUALITIES).flat_map(|a| (1..QUALITIES).map(move |b| (a, b))) {
                for same in [false, true] {
                    let count = agreement.0.get(cell(one as u8, other as u8, same)) as f64;
                    if count == 0.0 {
                        continue;
                    }
                    for (ours, theirs) in [(one, other), (other, one)] {
                        errors[ours] += count * posterior_error(rates[ours], rates[theirs], same);
                        bases[ours] += count;
                    }
                }
            }
            // Qualities with few errors of their own follow the bias of those around them.
            rates = std::array::from_fn(|quality| {
                let near = quality.saturating_sub(3).max(1)..(quality + 4).min(QUALITIES);
                let expected: f64 = near.clone().map(|n| bases[n] * nominal[n]).sum();
                let bias =
                    (errors[near].iter().sum::<f64>() + PRIOR_ERRORS) / (expected + PRIOR_ERRORS);
                let prior_bases = PRIOR_ERRORS / (bias * nominal[quality]);
                ((errors[quality] + PRIOR_ERRORS) / (bases[quality] + prior_bases))
                    .min(RANDOM_ERROR)
            });
            rates[0] = RANDOM_ERROR;
        }
        Self(rates)
    }

    /// By how many Phred units a mismatch may cost less than the screen's weight says.
    pub fn overconfidence(&self) -> u8 {
        // A mismatch is three times less likely than an error, and either mate may have made it.
        let cost = |error: f64| -10.0 * (error / 1.5).log10();
        let excess = |(quality, &error)| u8::min(quality, MAX_WEIGHT) as f64 - cost(error);
        (0..).zip(&self.0).map(excess).fold(0.0, f64::max).ceil() as u8
    }
}

/// The probability that our base is wrong, given the other's (equation 3.19).
pub fn posterior_error(ours: f64, theirs: f64, same: bool) -> f64 {
    let right = (1.0 - ours) * if same { 1.0 - theirs } else { theirs / 3.0 };
    let wrong = ours / 3.0 * if same { theirs } else { 1.0 - theirs / 3.0 };
    wrong / (right + wrong)
}

pub struct ScoreTables {
    columns: ColumnTable<i16>,
    /// By quality: a mismatch, a match, and twice a wildcard.
    adapter: [[i16; 4]; QUALITIES],
}

impl ScoreTables {
    pub fn new(errors: &ErrorRates) -> Self {
        // Two bases are copies of one with chance `kept`, and otherwise independent.
        let ratio = |one: f64, other: f64, same: bool| {
            let kept = (1.0 - one / RANDOM_ERROR) * (1.0 - other / RANDOM_ERROR);
            score(if same { 1.0 + 3.0 * kept } else { 1.0 - kept }) as i16
        };
        let against_adapter = |error: f64| {
            let [differs, same] = [false, true].map(|it| ratio(error.max(ADAPTER_ERROR), 0.0, it));
            [differs, same, 0, 0]
        };
        Self {
            columns: ColumnTable::new(|one, other, same| {
                ratio(errors.0[one], errors.0[other], same)
            }),
            adapter: errors.0.map(against_adapter),
        }
    }

    #[inline(always)]
    pub fn overlap(&self, mates: &Mates, length: usize) -> Score {
        let mut sum = 0;
        for columns in mates.columns(length) {
            for cell in columns.cells {
                sum += self.columns.get(cell) as Score;
            }
        }
        sum
    }

    #[inline(always)]
    pub fn adapter(&self, base: Base, letter: u8) -> Score {
        // Of A, C, G, T and N, only N has this bit.
        let wildcard = letter >> 2 & 2;
        self.adapter[base.quality][(wildcard | (base.letter == letter) as u8) as usize].into()
    }
}
