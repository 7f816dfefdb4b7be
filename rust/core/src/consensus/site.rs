//! The exact posterior of one site's base `b`, given the bases `x_i` of the molecules over it:
//!
//! ```text
//! P(b | x) ∝ P(b | guide) · Π_i P(x_i | b)
//! ```
//!
//! The guide is the reference, or a nearer genome. `P(b | guide)` is [`Divergence`], and
//! `P(x_i | b)` is the shared model of damage and error, [`Noise`]. With the prior [`MIXED_PRIOR`]
//! a site holds two bases, from two genomes. The call is then the more common base, and its error
//! includes the probability that the other is the more common.

use rayon::prelude::*;

use super::Track;
use crate::base_errors::{Noise, Observation, Table};
use crate::deamination::{ByContext, Context};
use crate::dna::{N, TRANSITION_SHARE};
use crate::statistics::posterior::{Likeliest, add, posterior};
use crate::{Monitor, Result};

const BLOCK: usize = 512;
/// Of sites with two bases, before the reads are seen. So low that error alone seldom makes one.
const MIXED_PRIOR: f64 = 1e-4;
/// The shares of the second base that are tried.
const SHARES: [f64; 9] = [0.05, 0.15, 0.3, 0.45, 0.5, 0.55, 0.7, 0.85, 0.95];
/// This many probabilities can be multiplied without underflow, which saves their logarithms.
const FACTORS_PER_LOG: usize = 20;

/// The probabilities that a site differs from the guide by a transition, and by either
/// transversion.
#[derive(Clone, Copy, Debug)]
pub struct Divergence {
    pub transitions: f64,
    pub transversions: f64,
}

impl Divergence {
    /// By the exclusive or of the two bases.
    fn probabilities(self) -> [f64; 4] {
        let (near, far) = (self.transitions, self.transversions / 2.0);
        [1.0 - near - 2.0 * far, far, near, far]
    }

    /// By the guide's base, `N` included.
    pub fn priors(self) -> [[f64; 4]; 5] {
        std::array::from_fn(|guide| match guide as u8 {
            N => [0.25; 4],
            _ => std::array::from_fn(|base| self.probabilities()[base ^ guide]),
        })
    }

    /// The prior where the guide is itself uncertain.
    #[inline]
    pub fn spread(self, guide: &[f64; 4]) -> [f64; 4] {
        let probabilities = self.probabilities();
        std::array::from_fn(|base| {
            (0..4)
                .map(|from| guide[from] * probabilities[base ^ from])
                .sum()
        })
    }

    /// From a base's posterior: that it is the guide's, and a transition and a transversion away.
    pub fn differences(self, guide: &[f64; 4], posterior: &[f64; 4]) -> [f64; 3] {
        let (probabilities, prior) = (self.probabilities(), self.spread(guide));
        let [same, far, near, other] = std::array::from_fn(|step| {
            let term = |base: usize| guide[base ^ step] * posterior[base] / prior[base];
            probabilities[step] * (0..4).map(term).sum::<f64>()
        });
        [same, near, far + other]
    }

    /// It stops short of the divergence of unrelated sequences.
    pub fn times(self, factor: f64) -> Self {
        Self {
            transitions: (self.transitions * factor).min(0.25),
            transversions: (self.transversions * factor).min(0.5),
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct SiteCall {
    pub counts: [u32; 4],
    /// One minus the base's posterior.
    pub error: f32,
    /// Of the posterior, in bits.
    pub entropy: f32,
    /// `N` where neither a molecule nor the guide has one.
    pub base: u8,
    /// More likely than not to hold two bases.
    pub mixed: bool,
}

impl SiteCall {
    pub fn depth(&self) -> u32 {
        self.counts.iter().sum()
    }

    /// Allow for another, independent way to be wrong.
    pub fn add_error(&mut self, probability: f64) {
        self.error += (1.0 - self.error) * probability as f32;
    }
}

/// Over the molecules at one site.
#[derive(Clone, Copy, Default)]
struct Sums {
    log_likelihoods: [f64; 4],
    counts: [u32; 4],
}

impl Sums {
    #[inline]
    fn add(&mut self, seen: Observation, logs: &Table) {
        self.counts[seen.base()] += 1;
        self.log_likelihoods = add(self.log_likelihoods, &logs[seen]);
    }
}

pub struct Caller {
    emissions: ByContext,
    logs: ByContext,
}

impl Caller {
    pub fn new(noise: &Noise) -> Self {
        let emissions = noise.emissions_in_context(1.0);
        let logs = emissions.map(f64::ln);
        Self { emissions, logs }
    }

    #[inline]
    pub fn log_likelihoods(&self, column: &[Observation], context: Context) -> [f64; 4] {
        let logs = &self.logs[context];
        column.iter().fold([0.0; 4], |sums, &seen| {
            std::array::from_fn(|base| sums[base] + logs[seen][base])
        })
    }

    pub fn emissions(&self, seen: Observation, context: Context) -> &[f64; 4] {
        &self.emissions[context][seen]
    }

    /// By site, of each base over that of the likeliest.
    pub fn likelihoods(&self, track: &Track) -> Vec<[f32; 4]> {
        let mut sums = vec![Sums::default(); track.guide.len()];
        (track.pileup()).visit(0..sums.len(), |site, cell| {
            sums[site].add(cell.seen, &self.logs[track.context(site)])
        });
        let relative = |sums: &Sums| {
            let top = sums.log_likelihoods.into_iter().fold(f64::MIN, f64::max);
            sums.log_likelihoods.map(|log| (log - top).exp() as f32)
        };
        sums.iter().map(relative).collect()
    }

    pub fn call_track(
        &self,
        track: &Track,
        divergence: Divergence,
        monitor: &Monitor,
    ) -> Result<Vec<SiteCall>> {
        let (pileup, priors) = (track.pileup(), divergence.priors());
        let mut calls = vec![SiteCall::default(); track.guide.len()];
        let call_block = |(block, calls): (usize, &mut [SiteCall])| {
            let (first, mut sums) = (block * BLOCK, [Sums::default(); BLOCK]);
            let logs: Vec<_> = (first..first + calls.len())
                .map(|site| &self.logs[track.context(site)])
                .collect();
            pileup.visit(first..first + calls.len(), |site, cell| {
                sums[site % BLOCK].add(cell.seen, logs[site % BLOCK])
            });
            for ((site, call), sums) in (first..).zip(calls).zip(&sums) {
                let guide = track.guide[site];
                let column = || pileup.column(site).iter().map(|cell| cell.seen).collect();
                let prior = match track.study {
                    Some(_) => divergence.spread(&track.expected(site)),
                    None => priors[guide as usize],
                };
                *call = self.call_site(sums, column, &prior, guide, track.context(site));
            }
            monitor.check()
        };
        (calls.par_chunks_mut(BLOCK).enumerate()).try_for_each(call_block)?;
        Ok(calls)
    }

    pub fn call_column(
        &self,
        column: &[Observation],
        prior: &[f64; 4],
        guide: u8,
        context: Context,
    ) -> SiteCall {
        let mut sums = Sums::default();
        column
            .iter()
            .for_each(|&seen| sums.add(seen, &self.logs[context]));
        self.call_site(&sums, || column.to_vec(), prior, guide, context)
    }

    /// Only the few sites that may hold two bases need their `column`.
    fn call_site(
        &self,
        &Sums {
            counts,
            log_likelihoods,
        }: &Sums,
        column: impl FnOnce() -> Vec<Observation>,
        prior: &[f64; 4],
        guide: u8,
        context: Context,
    ) -> SiteCall {
        let (mut probabilities, evidence) = posterior(prior, &log_likelihoods);
        let mut likeliest = Likeliest::of(&probabilities, guide);
        let best = likeliest.symbol as usize;
        let second = (1..4).map(|step| best ^ step).max_by_key(|&b| counts[b]);
        let mut mixed = 0.0;
        // One odd molecule is an error, or cannot be told from one.
        if let Some(second) = second.filter(|&base| counts[base] >= 2 && counts[best] >= 1) {
            let (pair_evidence, second_leads) =
                self.two_bases(&column(), [best, second], prior, context);
            mixed = 1.0 / (1.0 + (evidence - pair_evidence).exp() / MIXED_PRIOR);
            probabilities = probabilities.map(|probability| probability * (1.0 - mixed));
            probabilities[best] += mixed * (1.0 - second_leads);
            probabilities[second] += mixed * second_leads;
            likeliest = Likeliest::of(&probabilities, guide);
        }
        SiteCall {
            counts,
            error: likeliest.error as f32,
            entropy: likeliest.entropy as f32,
            base: if counts == [0; 4] {
                guide
            } else {
                likeliest.symbol
            },
            mixed: mixed > 0.5,
        }
    }

    /// The log marginal likelihood that the site holds both bases, and the posterior that the
    /// second is the more common.
    fn two_bases(
        &self,
        column: &[Observation],
        pair: [usize; 2],
        prior: &[f64; 4],
        context: Context,
    ) -> (f64, f64) {
        let mut log_likelihoods = [0.0; SHARES.len()];
        for cells in column.chunks(FACTORS_PER_LOG) {
            let products = cells.iter().fold([1.0; SHARES.len()], |products, &seen| {
                let [first, second] = pair.map(|base| self.emissions[context][seen][base]);
                std::array::from_fn(|k| products[k] * (first + SHARES[k] * (second - first)))
            });
            log_likelihoods = add(log_likelihoods, &products.map(f64::ln));
        }
        let kind = match pair[0] ^ pair[1] {
            2 => TRANSITION_SHARE,
            _ => (1.0 - TRANSITION_SHARE) / 2.0,
        };
        let weight = kind * (prior[pair[0]] + prior[pair[1]]) / SHARES.len() as f64;
        let (shares, evidence) = posterior(&SHARES.map(|_| weight), &log_likelihoods);
        let even = SHARES.len() / 2;
        let leads = shares[even] / 2.0 + shares[even + 1..].iter().sum::<f64>();
        (evidence, leads.min(1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::deamination::{INTERIOR, ZONES};
    use crate::dna::{A, C, G, T};

    fn call(column: &[Observation], guide: u8) -> SiteCall {
        let mut noise = Noise::fit(&Table::default());
        noise.deamination = [[0.0; ZONES]; 2];
        noise.deamination[0][0] = 0.4;
        let divergence = Divergence {
            transitions: 0.01,
            transversions: 0.002,
        };
        Caller::new(&noise).call_column(
            column,
            &divergence.priors()[guide as usize],
            guide,
            Context::default(),
        )
    }

    #[test]
    fn one_read_gives_the_posterior_that_bayes_rule_does() {
        let found = call(&[Observation::new(G, 20, INTERIOR, false)], A);
        let (right, wrong) = (0.01 * 0.99, 0.99 * 0.01 / 3.0);
        assert_eq!(found.base, G);
        assert!((found.error as f64 - wrong / (right + wrong)).abs() < 0.005);
    }

    #[test]
    fn a_t_is_believed_unless_damage_explains_it() {
        assert_eq!(call(&[Observation::new(T, 35, 0, false)], C).base, C);
        assert_eq!(call(&[Observation::new(T, 35, 0, true)], C).base, T);
    }

    #[test]
    fn an_even_split_is_mixed_and_unsure_however_deep() {
        let mut column = vec![Observation::new(A, 35, INTERIOR, false); 52];
        column.extend([Observation::new(G, 35, INTERIOR, false); 48]);
        let found = call(&column, A);
        assert!(found.mixed && found.base == A && found.error > 0.2);
    }
}
