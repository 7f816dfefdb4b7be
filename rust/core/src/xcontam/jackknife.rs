//! The best share of a likelihood over independent sites, and its 95% interval.
//!
//! The standard error is contaminationX's block jackknife (section 3.5): the likelihood is
//! maximised again without each block of sites.

use rayon::prelude::*;

use crate::statistics::curve::{Curve, Interval};
use crate::statistics::fold_in_parts;

/// One site cannot tell a share from its complement.
const MOST_SHARE: f64 = 0.5;
/// The steps of the grid on which the maxima are found.
const STEPS: usize = 16;
const NORMAL_95: f64 = 1.96;

pub struct Estimate {
    /// The jackknife's, or the likelihood's own where that is wider.
    pub interval: Interval,
    pub standard_error: f64,
    pub curve: Curve,
    pub sites: usize,
}

impl Estimate {
    /// The jackknife's interval alone, unless the estimate is at a bound, where that has no width.
    pub fn with_jackknife_interval(mut self) -> Self {
        let estimate = self.interval.estimate;
        if 0.0 < estimate && estimate < MOST_SHARE {
            self.interval = normal_interval(estimate, self.standard_error);
        }
        self
    }
}

fn normal_interval(estimate: f64, standard_error: f64) -> Interval {
    Interval {
        estimate,
        low: (estimate - NORMAL_95 * standard_error).max(0.0),
        high: (estimate + NORMAL_95 * standard_error).min(1.0),
    }
}

/// `at` prepares a share, and gives the log-likelihood of a site by its number.
pub fn maximise<F: Fn(usize) -> f64 + Sync>(
    sites: usize,
    blocks: usize,
    at: impl Fn(f64) -> F + Sync,
) -> Estimate {
    let total = |share: f64| {
        let site = at(share);
        fold_in_parts(
            sites,
            |part| part.map(&site).sum::<f64>(),
            |one, other| one + other,
        )
    };
    let curve = Curve::over_shares(MOST_SHARE, total);
    let (likely, blocks) = (curve.interval(), blocks.min(sites));
    let by_block = |&share: &f64| {
        let site = at(share);
        let own = |block: usize| sites * block / blocks..sites * (block + 1) / blocks;
        (0..blocks)
            .map(|block| own(block).map(&site).sum())
            .collect()
    };
    // One grid serves all the maxima, and is widened until it holds them.
    let mut reach = ((likely.high - likely.low) / 8.0).max(1e-6);
    let maxima = loop {
        let from = (likely.estimate - reach).max(0.0);
        let to = (likely.estimate + reach).min(MOST_SHARE);
        let step = (to - from) / STEPS as f64;
        let grid: Vec<f64> = (0..=STEPS).map(|at| from + step * at as f64).collect();
        let parts: Vec<Vec<f64>> = grid.par_iter().map(by_block).collect();
        let totals: Vec<f64> = parts.iter().map(|own| own.iter().sum()).collect();
        // The last leaves nothing out.
        let without = |block: usize| {
            parabola_peak(std::array::from_fn(|at| {
                totals[at] - parts[at].get(block).unwrap_or(&0.0)
            }))
        };
        let places: Vec<f64> = (0..=blocks).map(without).collect();
        let is_inside =
            |&at: &f64| (at > 0.0 || from == 0.0) && (at < STEPS as f64 || to == MOST_SHARE);
        if places.iter().all(is_inside) {
            break places.iter().map(|at| from + step * at).collect::<Vec<_>>();
        }
        reach *= 3.0;
    };
    let estimate = maxima[blocks];
    let spread: f64 = maxima.iter().map(|share| (share - estimate).powi(2)).sum();
    let standard_error = (spread * (1.0 - 1.0 / blocks.max(1) as f64)).sqrt();
    let mut interval = normal_interval(estimate, standard_error);
    interval.low = interval.low.min(likely.low);
    interval.high = interval.high.max(likely.high);
    Estimate {
        interval,
        standard_error,
        curve,
        sites,
    }
}

/// Where the likelihood peaks, in steps: the top of the parabola through the highest three.
fn parabola_peak(log_likelihoods: [f64; STEPS + 1]) -> f64 {
    let higher = |best: usize, at: usize| {
        if log_likelihoods[at] > log_likelihoods[best] {
            at
        } else {
            best
        }
    };
    let best = (1..=STEPS).fold(0, higher);
    let middle = best.clamp(1, STEPS - 1);
    let [below, here, above] = [middle - 1, middle, middle + 1].map(|at| log_likelihoods[at]);
    match 2.0 * here - above - below {
        curvature if curvature > 0.0 => {
            (middle as f64 + (above - below) / (2.0 * curvature)).clamp(0.0, STEPS as f64)
        }
        _ => best as f64,
    }
}
