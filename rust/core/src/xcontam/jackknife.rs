//! The best share of a likelihood over independent sites, and its 95% interval.
//!
//! The interval is contaminationX's block jackknife (section 3.5), widened where needed to the
//! likelihood's own. The jackknife alone has no width when the estimate is zero.

use rayon::prelude::*;

use crate::statistics::curve::{Curve, Interval};
use crate::statistics::fold_in_parts;

/// One site cannot tell a share from its complement.
const MOST_SHARE: f64 = 0.5;
const STEP: f64 = 2e-5;
const NORMAL_95: f64 = 1.96;

pub struct Estimate {
    pub interval: Interval,
    pub standard_error: f64,
    pub curve: Curve,
    pub sites: usize,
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
    let mut interval = curve.interval();
    let blocks = blocks.min(sites);
    let mut standard_error = 0.0;
    // Newton's method finishes the maximum, and one step of it finds each block's.
    for _ in 0..3 {
        let centre = interval.estimate.clamp(STEP, MOST_SHARE - STEP);
        let around = [centre - STEP, centre, centre + STEP].map(&at);
        let shape = |block: usize| {
            let own = || sites * block / blocks..sites * (block + 1) / blocks;
            let [below, middle, above] = around.each_ref().map(|site| own().map(site).sum::<f64>());
            [
                (above - below) / (2.0 * STEP),
                (2.0 * middle - above - below) / (STEP * STEP),
            ]
        };
        let shapes: Vec<[f64; 2]> = (0..blocks).into_par_iter().map(shape).collect();
        let [slope, bend] = [0, 1].map(|part| shapes.iter().map(|shape| shape[part]).sum::<f64>());
        let best = |slope: f64, bend: f64| {
            if bend > 0.0 {
                (centre + slope / bend).clamp(0.0, MOST_SHARE)
            } else {
                interval.estimate
            }
        };
        let estimate = best(slope, bend).clamp(interval.low, interval.high);
        let spread: f64 = shapes
            .iter()
            .map(|own| (best(slope - own[0], bend - own[1]) - estimate).powi(2))
            .sum();
        standard_error = (spread * (1.0 - 1.0 / blocks.max(1) as f64)).sqrt();
        interval.estimate = estimate;
    }
    interval.low = interval
        .low
        .min(interval.estimate - NORMAL_95 * standard_error)
        .max(0.0);
    interval.high = interval
        .high
        .max(interval.estimate + NORMAL_95 * standard_error)
        .min(1.0);
    Estimate {
        interval,
        standard_error,
        curve,
        sites,
    }
}
