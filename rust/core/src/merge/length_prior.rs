//! The prior over molecule lengths: uniform, log-normal (Renaud 2016, equations 3.3 and 3.10), or
//! the library's own, learned by EM.

use super::mates::MAX_READ;
use super::quality::{Score, UNIT, score};
use crate::Monitor;
use crate::statistics::LogProduct;

/// No template's horizon is further. The last bin holds everything longer.
const BINS: usize = 2 * MAX_READ + 1;
/// The uniform prior is flat up to here, where sequencing libraries end, and then decays.
const UNIFORM_SPAN: f64 = 1000.0;
/// No length is ruled out by a prior alone: a dimer is a dimer under any log-normal.
const LEAST_PROBABILITY: f64 = 1e-9;
/// Pseudo-count of molecules from the uniform prior, for a small sample.
const PRIOR_MOLECULES: f64 = 20.0;
/// A count is shrunk halfway to its neighbours' median when their squared difference is this many
/// Poisson variances.
const SMOOTHING: f64 = 4.0;
const NEIGHBOURS: usize = 3;
/// The last few lengths before the horizon show so few bases that base composition would pass
/// for molecules. They follow the trend of the lengths before them.
const UNSEEN: usize = 6;
const TREND_WINDOW: usize = 10;
const ROUNDS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PriorChoice {
    Learned,
    Uniform,
    /// The mean and the standard deviation of the natural logarithm of the length.
    LogNormal {
        loc: f64,
        scale: f64,
    },
}

/// A length that a molecule may have.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub length: usize,
    /// The log of the likelihood ratio.
    pub likelihood: Score,
}

/// One template's likelihoods over lengths.
pub struct Evidence {
    horizon: usize,
    /// Likelihoods, on a scale where the highest is 1.
    longer: f64,
    lengths: Vec<(usize, f64)>,
}

impl Evidence {
    pub fn new(horizon: usize, candidates: &[Candidate]) -> Self {
        let best = candidates
            .iter()
            .map(|it| it.likelihood)
            .fold(0, Score::max);
        let relative = |likelihood: Score| ((likelihood - best) as f64 / UNIT).exp();
        Self {
            horizon,
            longer: relative(0),
            lengths: candidates
                .iter()
                .map(|it| (it.length, relative(it.likelihood)))
                .collect(),
        }
    }
}

pub struct LengthPrior {
    exactly: Vec<Score>,
    at_least: Vec<Score>,
}

impl LengthPrior {
    #[inline(always)]
    pub fn exactly(&self, length: usize) -> Score {
        self.exactly[length]
    }

    #[inline(always)]
    pub fn at_least(&self, length: usize) -> Score {
        self.at_least[length]
    }

    pub fn uniform() -> Self {
        Self::from_probabilities(&uniform_probabilities())
    }

    /// For molecules that are read with `keys` more bases.
    pub fn log_normal(loc: f64, scale: f64, keys: usize) -> Self {
        let at_least = |length: usize| {
            let edge = (length as f64 - keys as f64 - 0.5).max(0.0);
            0.5 * libm::erfc((edge.ln() - loc) / (scale * std::f64::consts::SQRT_2))
        };
        let beyond = |length| {
            if length == BINS {
                0.0
            } else {
                at_least(length)
            }
        };
        let probabilities = (0..BINS).map(|length| at_least(length) - beyond(length + 1));
        Self::from_probabilities(
            &probabilities
                .map(|it| it.max(LEAST_PROBABILITY))
                .collect::<Vec<_>>(),
        )
    }

    pub fn learn(sample: &[Evidence], monitor: &Monitor) -> Self {
        let horizon = sample.iter().map(|it| it.horizon).max().unwrap_or(0);
        let uniform = uniform_probabilities();
        let mut probabilities = uniform.clone();
        for round in 1..=ROUNDS {
            let log_likelihood;
            (probabilities, log_likelihood) = expected_counts(sample, &probabilities);
            monitor.log(format!(
                "lengths, EM round {round}: log-likelihood {log_likelihood:.1}"
            ));
            smooth(&mut probabilities[..horizon.saturating_sub(UNSEEN)]);
            extend_trend(&mut probabilities, horizon);
            let total = probabilities.iter().sum::<f64>() + PRIOR_MOLECULES;
            for (count, flat) in probabilities.iter_mut().zip(&uniform) {
                *count = (*count + PRIOR_MOLECULES * flat) / total;
            }
        }
        Self::from_probabilities(&probabilities)
    }

    fn from_probabilities(probabilities: &[f64]) -> Self {
        Self {
            exactly: probabilities.iter().copied().map(score).collect(),
            at_least: tails(probabilities).into_iter().map(score).collect(),
        }
    }
}

fn uniform_probabilities() -> Vec<f64> {
    let weight = |length: usize| (1.0 - length as f64 / UNIFORM_SPAN).min(0.0).exp();
    let total: f64 = (0..BINS).map(weight).sum();
    (0..BINS).map(|length| weight(length) / total).collect()
}

/// The sum from each bin on.
fn tails(probabilities: &[f64]) -> Vec<f64> {
    let mut tails = probabilities.to_vec();
    for bin in (1..tails.len()).rev() {
        tails[bin - 1] += tails[bin];
    }
    tails
}

/// The E step, and the log-likelihood. A molecule past its horizon is shared among all longer
/// lengths.
fn expected_counts(sample: &[Evidence], probabilities: &[f64]) -> (Vec<f64>, f64) {
    let mut likelihood = LogProduct::default();
    let (at_least, mut counts, mut past) = (tails(probabilities), vec![0.0; BINS], vec![0.0; BINS]);
    for template in sample {
        let weighted = (template.lengths.iter()).map(|&(at, fit)| (at, fit * probabilities[at]));
        let longer = template.longer * at_least[template.horizon];
        let share = 1.0 / (longer + weighted.clone().map(|it| it.1).sum::<f64>());
        weighted.for_each(|(length, weight)| counts[length] += weight * share);
        past[template.horizon] += template.longer * share;
        likelihood.multiply(1.0 / share);
    }
    let mut reaching = 0.0;
    for length in 0..BINS {
        reaching += past[length];
        counts[length] += reaching * probabilities[length];
    }
    (counts, likelihood.log())
}

/// Thin counts move to their neighbours' median; a peak with many molecules, as of dimers or an
/// amplicon, stands and does not spread.
fn smooth(counts: &mut [f64]) {
    let raw = counts.to_vec();
    for (length, count) in counts.iter_mut().enumerate() {
        let near = length.saturating_sub(NEIGHBOURS)..(length + NEIGHBOURS + 1).min(raw.len());
        let mut near = raw[near].to_vec();
        near.sort_by(f64::total_cmp);
        let median = near[near.len() / 2];
        let shrinkage_weight =
            (*count - median).powi(2) / ((*count - median).powi(2) + SMOOTHING * (median + 1.0));
        *count = shrinkage_weight * *count + (1.0 - shrinkage_weight) * median;
    }
}

/// Fill the lengths just under `horizon` from the trend, at the cost of those beyond it.
fn extend_trend(counts: &mut [f64], horizon: usize) {
    let seen = horizon.saturating_sub(UNSEEN);
    let mean = |end: usize| {
        counts[end.saturating_sub(TREND_WINDOW)..end]
            .iter()
            .sum::<f64>()
            / TREND_WINDOW as f64
    };
    let (near, far) = (mean(seen), mean(seen.saturating_sub(TREND_WINDOW)));
    let decay = ((near + 1.0) / (far + 1.0))
        .min(1.0)
        .powf(1.0 / TREND_WINDOW as f64);
    let mut left: f64 = counts[seen..].iter().sum();
    for length in seen..horizon {
        let steps = (length - seen) as f64 + (TREND_WINDOW + 1) as f64 / 2.0;
        counts[length] = (near * decay.powf(steps)).min(left / 2.0);
        left -= counts[length];
    }
    let beyond: f64 = counts[horizon..].iter().sum();
    for count in &mut counts[horizon..] {
        *count *= left / beyond.max(f64::MIN_POSITIVE);
    }
}
