//! The allele frequencies of a population, from its samples' likelihoods `L_s(b)` at each site.
//!
//! A site has a hidden [`State`] `z`: its major base `m`, and the frequencies `f` of all four
//! bases.
//!
//! ```text
//! P(reads) = Σ_z P(m | guide) · spectrum(z) · Π_s Σ_b f_b · L_s(b)
//! ```
//!
//! The divergence in `P(m | guide)` and the site frequency spectrum are shared by all sites.
//! `consensus/joint/population.py` fits both by EM.

use std::ops::Range;

use rayon::prelude::*;

use super::Divergence;
use crate::statistics::fold_in_parts;
use crate::statistics::posterior::{add, normalised};

/// So many samples' likelihoods can be multiplied without underflow.
const FACTORS_PER_LOG: usize = 16;
/// Beside a sample's best base. It keeps the state that one sample rules out within reach of the
/// others, for when that sample is left out.
const LEAST_LIKELIHOOD: f64 = 1e-12;

pub struct State {
    pub main: usize,
    pub frequencies: [f64; 4],
}

impl State {
    fn likelihood(&self, of_bases: &[f32; 4]) -> f64 {
        let term = |base: usize| self.frequencies[base] * of_bases[base] as f64;
        (0..4).map(term).sum::<f64>().max(LEAST_LIKELIHOOD)
    }
}

/// The states' prior.
pub struct Model<'a> {
    /// By site, the probability of each base in the genome that the population diverged from.
    pub guide: &'a [[f32; 4]],
    pub divergence: Divergence,
    /// The probability of each state, given its main base.
    pub spectrum: &'a [f64],
}

pub struct Expected {
    /// The sites whose main base is the guide's, and a transition and a transversion away.
    pub differences: [f64; 3],
    /// The sites in each state.
    pub states: Vec<f64>,
    pub log_likelihood: f64,
}

pub struct Population {
    states: Vec<State>,
    /// Of all samples together, by site and state. Each site's largest is 1.
    likelihoods: Vec<f32>,
}

impl Population {
    /// Each sample has the likelihoods of the four bases at each site, the largest of them 1.
    pub fn new(states: Vec<State>, samples: &[&[[f32; 4]]]) -> Self {
        let mut likelihoods = vec![0.0; samples[0].len() * states.len()];
        let fill = |(site, row): (usize, &mut [f32])| {
            let of_some = |state: &State, some: &[&[[f32; 4]]]| {
                let factors = some.iter().map(|sample| state.likelihood(&sample[site]));
                factors.product::<f64>().ln()
            };
            let of_all = |state| {
                samples
                    .chunks(FACTORS_PER_LOG)
                    .map(move |some| of_some(state, some))
            };
            let logs: Vec<f64> = states.iter().map(|state| of_all(state).sum()).collect();
            let top = logs.iter().copied().fold(f64::MIN, f64::max);
            (row.iter_mut().zip(logs)).for_each(|(slot, log)| *slot = (log - top).exp() as f32);
        };
        (likelihoods.par_chunks_mut(states.len()).enumerate()).for_each(fill);
        Self {
            states,
            likelihoods,
        }
    }

    pub fn sites(&self) -> usize {
        self.likelihoods.len() / self.states.len()
    }

    /// Each state, with its likelihood at one site times its weight in the spectrum.
    fn weighted(&self, site: usize, spectrum: &[f64]) -> impl Iterator<Item = (&State, f64)> {
        let row = &self.likelihoods[site * self.states.len()..];
        let weights = row.iter().zip(spectrum).map(|(&one, w)| one as f64 * w);
        self.states.iter().zip(weights)
    }

    /// The likelihood of each main base.
    pub fn of_main_base(&self, site: usize, spectrum: &[f64]) -> [f64; 4] {
        let mut sums = [0.0; 4];
        (self.weighted(site, spectrum)).for_each(|(state, weight)| sums[state.main] += weight);
        sums
    }

    pub fn expect(&self, model: &Model) -> Expected {
        let part = |sites: Range<usize>| {
            let mut sums = Expected {
                differences: [0.0; 3],
                states: vec![0.0; self.states.len()],
                log_likelihood: 0.0,
            };
            for site in sites {
                let guide = model.guide[site].map(f64::from);
                let prior = model.divergence.spread(&guide);
                let of_main = self.of_main_base(site, model.spectrum);
                let total: f64 = (0..4).map(|base| prior[base] * of_main[base]).sum();
                let mains = std::array::from_fn(|base| prior[base] * of_main[base] / total);
                let differences = model.divergence.differences(&guide, &mains);
                sums.differences = add(sums.differences, &differences);
                sums.log_likelihood += total.ln();
                let weighted = self.weighted(site, model.spectrum);
                for (sum, (state, weight)) in sums.states.iter_mut().zip(weighted) {
                    *sum += prior[state.main] * weight / total;
                }
            }
            sums
        };
        fold_in_parts(self.sites(), part, |one, other| Expected {
            differences: add(one.differences, &other.differences),
            states: (one.states.iter().zip(other.states))
                .map(|(a, b)| a + b)
                .collect(),
            log_likelihood: one.log_likelihood + other.log_likelihood,
        })
    }

    /// By site, the leave-one-out prior of one sample's base: its probability given all the others.
    pub fn leave_out(&self, model: &Model, sample: &[[f32; 4]]) -> Vec<[f32; 4]> {
        let predict = |(site, own): (usize, &[f32; 4])| {
            let prior = model.divergence.spread(&model.guide[site].map(f64::from));
            let mut sums = [0.0; 4];
            for (state, weight) in self.weighted(site, model.spectrum) {
                let probability = prior[state.main] * weight / state.likelihood(own);
                sums = add(sums, &state.frequencies.map(|share| share * probability));
            }
            normalised(sums).map(|probability| probability as f32)
        };
        sample.par_iter().enumerate().map(predict).collect()
    }
}
