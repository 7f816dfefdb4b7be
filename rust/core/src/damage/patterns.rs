//! The table from which `damage/share.py` finds the contaminant's share.
//!
//! A molecule has three parts: its two ends, each summed over its hidden overhang, and its
//! interior. Each part has a likelihood ratio: of its bases in this library, against no damage.
//! How damage clusters within a part is fitted here, so that only the correlation between
//! parts is evidence of the molecule's origin. Molecules with similar ratios and lengths are then
//! pooled.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::sample::{Sample, Sampled};
use crate::deamination::{BaseRatios, INTERIOR, Overhangs};

/// The molecules of each stratum from which the clustering of damage is fitted.
const MOLECULES_FOR_CLUSTERING: usize = 2000;
/// The shares of the ancient interiors that are tried as holding all their damage. Stretches of
/// single strands make it less than one.
const EXPOSED_SHARES: [f64; 5] = [1.0, 0.8, 0.6, 0.45, 0.3];
/// The widths of a pool, in log: of ratios near or under one, of those that show damage, and of
/// lengths.
const FINE_STEP: f32 = 0.12;
const COARSE_STEP: f32 = 1.5;
const LENGTH_STEP: f64 = 0.3;

pub struct Pattern {
    pub stratum: usize,
    /// How many were sampled, and how many of the library's each stands for.
    pub sampled: f64,
    pub weight: f64,
    pub log_length: f64,
    /// At the 5' end, at the 3' end and inside.
    pub ratios: [f64; 3],
}

/// The library's damage, if the `ancient` share of its molecules carries it.
struct Parts {
    overhangs: Overhangs,
    interior: [f64; 2],
    /// Of all molecules, those whose part has these rates.
    shares: [f64; 3],
}

impl Parts {
    fn fit(sample: &Sample, ancient: f64) -> Self {
        let mut molecules = Vec::new();
        for stratum in &sample.strata {
            let some = &stratum.kept[..stratum.kept.len().min(MOLECULES_FOR_CLUSTERING)];
            let weight = stratum.weight() * stratum.kept.len() as f64 / some.len() as f64;
            molecules.extend(some.iter().map(|one| (weight, &one.cells)));
        }
        let interior = |share| (sample.evidence.rates_among(share)).map(|rates| rates[INTERIOR]);
        let base_ratios_at = |share: f64| -> Vec<BaseRatios> {
            let rates = interior(share);
            let each = molecules.par_iter();
            (each.map(|(_, cells)| sample.evidence.base_ratios(cells, rates))).collect()
        };
        let total = |base_ratios: &[BaseRatios], ratio: &dyn Fn(&BaseRatios) -> f64| -> f64 {
            let each = molecules.iter().zip(base_ratios);
            each.map(|(one, base_ratios)| one.0 * ratio(base_ratios).ln())
                .sum()
        };
        let scored = EXPOSED_SHARES.map(|exposed| {
            let share = ancient * exposed;
            let inside =
                |base_ratios: &BaseRatios| mixture_ratio(base_ratios.interior.min(1e9), share);
            (total(&base_ratios_at(share), &inside), share)
        });
        let best = scored.into_iter().min_by(|a, b| b.0.total_cmp(&a.0));
        let (exposed, base_ratios) = (best.expect("some are tried").1, base_ratios_at(ancient));
        let overhangs = Overhangs::likeliest(&sample.evidence.rates_among(ancient), |overhangs| {
            total(&base_ratios, &|base_ratios| {
                let [five, three, _] = overhangs.ratios(base_ratios);
                mixture_ratio(five, ancient) * mixture_ratio(three, ancient)
            })
        });
        Self {
            overhangs,
            interior: interior(exposed),
            shares: [ancient, ancient, exposed],
        }
    }
}

/// The ratio of a part that is damaged in only this share of the molecules.
fn mixture_ratio(ratio: f32, share: f64) -> f64 {
    (1.0 + share * (ratio as f64 - 1.0)).max(1e-9)
}

fn pool_of(ratio: f32) -> i16 {
    match ratio.max(1e-2).ln() {
        log if log < 2.0 * FINE_STEP => (log / FINE_STEP).round() as i16,
        log => 3 + (log / COARSE_STEP).min(4.0) as i16,
    }
}

/// Of at most so many molecules of each stratum. `ancient` need only be near the truth.
pub fn patterns(sample: &Sample, ancient: f64, most: usize) -> Vec<Pattern> {
    let (parts, mut patterns) = (Parts::fit(sample, ancient), Vec::new());
    for (number, stratum) in sample.strata.iter().enumerate() {
        let some = &stratum.kept[..stratum.kept.len().min(most)];
        let pool_and_ratios = |molecule: &Sampled| {
            let base_ratios = sample.evidence.base_ratios(&molecule.cells, parts.interior);
            let ratios = parts.overhangs.ratios(&base_ratios);
            let length = ((molecule.cells.len() as f64).ln() / LENGTH_STEP).round() as i16;
            ((length, ratios.map(pool_of)), ratios)
        };
        // A pool's ratio is the harmonic mean of its molecules'.
        let mut pools = BTreeMap::<_, (f64, [f64; 3])>::new();
        for (key, ratios) in some.par_iter().map(pool_and_ratios).collect::<Vec<_>>() {
            let (count, inverses) = pools.entry(key).or_default();
            *count += 1.0;
            (0..3)
                .for_each(|at| inverses[at] += mixture_ratio(ratios[at], parts.shares[at]).recip());
        }
        patterns.extend(pools.into_iter().map(|(key, (count, inverses))| Pattern {
            stratum: number,
            sampled: count,
            weight: stratum.weight() * stratum.kept.len() as f64 / some.len() as f64,
            log_length: key.0 as f64 * LENGTH_STEP,
            ratios: inverses.map(|sum| count / sum),
        }));
    }
    patterns
}
