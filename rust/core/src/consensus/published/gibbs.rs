//! The thesis's Gibbs samplers, which draw in turn the error matrix and every column's symbol.
//!
//! Each row of the error matrix `theta` has a Dirichlet prior. Without deamination (section 6.4)
//! a cell is weighted by its `reliability`, the probability that it was called and mapped
//! correctly: its likelihood is
//! `theta[a][b] ^ reliability`. With deamination (section 7.3) it is
//! `reliability * damage(b | a) + (1 - reliability) * theta[a][b]`, and which term made it is drawn
//! too. The posterior is the mean of the columns' conditionals, which varies less than their draws.

use rand::{RngExt, SeedableRng};
use rand_distr::{Binomial, Distribution, Gamma};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use rayon::prelude::*;

use super::matrix::{Cell, GAP, Matrix, SHOWN, Symbols, TRUE};
use super::priors::SitePrior;
use crate::deamination::{DEAMINATIONS, Deamination};
use crate::statistics::posterior::{Likeliest, add, normalised, posterior};
use crate::{Monitor, Result};

/// For each sweep that is kept, this much of one is spent first and thrown away.
const BURN_IN: f64 = 0.25;
/// Of the initial estimate, drawn at random, so that the chains start apart.
const SCRAMBLED: f64 = 0.2;
/// The weak prior: a symbol is mostly read as itself. It is worth about ten cells a row.
const WEAK_DIAGONAL: f64 = 10.0;
const WEAK_OFF_DIAGONAL: f64 = 0.1;
/// Keeps the logarithms finite.
const LEAST_PROBABILITY: f64 = 1e-100;

type Theta = [[f64; SHOWN]; TRUE];

#[derive(Clone, Copy, Debug)]
pub struct Sampler {
    pub prior: SitePrior,
    /// The thesis's error prior: a sixth of the columns for every entry.
    pub published_errors: bool,
    pub chains: usize,
    /// Kept from each chain.
    pub sweeps: usize,
    pub seed: u64,
}

struct Target<'a> {
    matrix: &'a Matrix,
    priors: [Symbols; SHOWN],
    alpha: Theta,
    reliability: Vec<f64>,
    /// By class: the probability of its symbol where the read is right.
    damage: Option<Vec<Symbols>>,
}

struct Chain {
    sums: Vec<Symbols>,
    /// For each kept sweep, the log-likelihood and then the error matrix.
    trace: Vec<Vec<f64>>,
}

impl Sampler {
    /// Each column's symbol, and the largest split R-hat.
    pub fn run(
        self,
        matrix: &Matrix,
        deamination: Option<&Deamination>,
        monitor: &Monitor,
    ) -> Result<(Vec<Likeliest>, f64)> {
        let (posteriors, r_hat) = self.sample(matrix, deamination, monitor)?;
        let decision = |(column, posterior)| matrix.likeliest(column, posterior);
        let decisions = posteriors.iter().enumerate().map(decision).collect();
        Ok((decisions, r_hat))
    }

    fn sample(
        self,
        matrix: &Matrix,
        deamination: Option<&Deamination>,
        monitor: &Monitor,
    ) -> Result<(Vec<Symbols>, f64)> {
        let initial = matrix.initial_estimate();
        let target = self.target(matrix, &initial, deamination);
        let mut random = Generator::seed_from_u64(self.seed);
        let generators: Vec<_> = (0..self.chains)
            .map(|_| {
                random.jump();
                random.clone()
            })
            .collect();
        let (mut sums, mut traces) = (vec![[0.0; TRUE]; matrix.len()], Vec::new());
        for at_once in generators.chunks(rayon::current_num_threads()) {
            let run = |random: &Generator| {
                target.run_chain(&initial, self.sweeps, random.clone(), monitor)
            };
            for chain in at_once.par_iter().map(run).collect::<Result<Vec<_>>>()? {
                (sums.iter_mut().zip(&chain.sums)).for_each(|(all, own)| *all = add(*all, own));
                traces.push(chain.trace);
            }
        }
        let r_hats = (0..=TRUE * SHOWN).map(|quantity| split_r_hat(&traces, quantity));
        let posteriors = sums.into_iter().map(normalised).collect();
        Ok((posteriors, r_hats.fold(1.0, f64::max)))
    }

    fn target<'a>(
        self,
        matrix: &'a Matrix,
        initial: &[u8],
        deamination: Option<&Deamination>,
    ) -> Target<'a> {
        let weight = |truth: usize, shown: usize| match () {
            _ if self.published_errors => matrix.len().max(1) as f64 / SHOWN as f64,
            // The matrix then holds only what a wrong read shows, which may be anything.
            _ if deamination.is_some() => 1.0,
            _ if truth == shown => WEAK_DIAGONAL,
            _ => WEAK_OFF_DIAGONAL,
        };
        let classes = || matrix.classes.iter();
        Target {
            matrix,
            priors: self.prior.means(matrix, initial),
            alpha: std::array::from_fn(|a| std::array::from_fn(|b| weight(a, b))),
            reliability: classes().map(|cell| cell.reliability()).collect(),
            damage: deamination.map(|rates| classes().map(|&cell| damage(cell, rates)).collect()),
        }
    }
}

/// The thesis's matrix, with the diagonal that it lacks.
fn damage(cell: Cell, rates: &Deamination) -> Symbols {
    let on_molecule = |symbol: usize| match cell.reverse && symbol < GAP as usize {
        true => 3 - symbol,
        false => symbol,
    };
    std::array::from_fn(|truth| {
        let (from, to) = (on_molecule(truth), on_molecule(cell.symbol as usize));
        let kind = DEAMINATIONS.iter().position(|change| change.0 == from);
        let rate = kind.map_or(0.0, |kind| rates[kind][cell.zone as usize]);
        match kind {
            _ if from == to => 1.0 - rate,
            Some(kind) if DEAMINATIONS[kind].1 == to => rate,
            _ => 0.0,
        }
    })
}

impl Target<'_> {
    fn run_chain(
        &self,
        initial: &[u8],
        sweeps: usize,
        mut random: Generator,
        monitor: &Monitor,
    ) -> Result<Chain> {
        let matrix = self.matrix;
        let mut counts = vec![[0u32; TRUE]; matrix.classes.len()];
        let count = |counts: &mut [[u32; TRUE]], column: usize, symbol: usize| {
            (matrix.column(column).iter()).for_each(|&class| counts[class as usize][symbol] += 1)
        };
        for (column, &symbol) in initial.iter().enumerate() {
            let symbol = match random.random_bool(SCRAMBLED) {
                true => random.random_range(0..TRUE),
                false => symbol as usize,
            };
            count(&mut counts, column, symbol);
        }
        let mut chain = Chain {
            sums: vec![[0.0; TRUE]; matrix.len()],
            trace: Vec::new(),
        };
        let mut theta = self.alpha.map(normalised);
        let burn_in = (BURN_IN * sweeps as f64).ceil() as usize;
        for sweep in 0..burn_in + sweeps {
            monitor.check()?;
            theta = self.draw_theta(&counts, &theta, &mut random);
            let logs = self.log_likelihoods(&theta);
            counts.fill([0; TRUE]);
            let mut log_likelihood = 0.0;
            for column in 0..matrix.len() {
                let prior = &self.priors[matrix.places[column].guide as usize];
                let (probabilities, evidence) = posterior(prior, &matrix.sum(column, &logs));
                log_likelihood += evidence;
                count(
                    &mut counts,
                    column,
                    draw_symbol(&probabilities, &mut random),
                );
                if sweep >= burn_in {
                    chain.sums[column] = add(chain.sums[column], &probabilities);
                }
            }
            if sweep >= burn_in {
                (chain.trace).push([&[log_likelihood], theta.as_flattened()].concat());
            }
        }
        Ok(chain)
    }

    fn draw_theta(&self, counts: &[[u32; TRUE]], last: &Theta, random: &mut Generator) -> Theta {
        let mut alpha = self.alpha;
        for (class, counts) in counts.iter().enumerate() {
            let (shown, reliability) = (
                self.matrix.classes[class].symbol as usize,
                self.reliability[class],
            );
            for truth in (0..TRUE).filter(|&truth| counts[truth] > 0) {
                alpha[truth][shown] += match &self.damage {
                    None => reliability * counts[truth] as f64,
                    Some(damage) => {
                        let wrong = (1.0 - reliability) * last[truth][shown];
                        let probability = wrong / (wrong + reliability * damage[class][truth]);
                        // Only a read that cannot be wrong and cannot be right gives no chance.
                        Binomial::new(counts[truth].into(), probability)
                            .map_or(0.0, |wrong_reads| wrong_reads.sample(random) as f64)
                    }
                };
            }
        }
        alpha.map(|row| {
            normalised(row.map(|shape| {
                let gamma = Gamma::new(shape, 1.0).expect("the prior's weights are positive");
                gamma.sample(random).max(LEAST_PROBABILITY)
            }))
        })
    }

    fn log_likelihoods(&self, theta: &Theta) -> Vec<Symbols> {
        let log_theta = theta.map(|row| row.map(f64::ln));
        let of_class = |(class, cell): (usize, &Cell)| {
            let (shown, reliability) = (cell.symbol as usize, self.reliability[class]);
            std::array::from_fn(|truth| match &self.damage {
                None => reliability * log_theta[truth][shown],
                Some(damage) => {
                    let probability = reliability * damage[class][truth]
                        + (1.0 - reliability) * theta[truth][shown];
                    probability.max(LEAST_PROBABILITY).ln()
                }
            })
        };
        (self.matrix.classes.iter().enumerate().map(of_class)).collect()
    }
}

fn draw_symbol(probabilities: &Symbols, random: &mut Generator) -> usize {
    let mut left: f64 = random.random();
    let spent = |probability: &f64| {
        left -= probability;
        left < 0.0
    };
    probabilities.iter().position(spent).unwrap_or(TRUE - 1)
}

/// Gelman and Rubin's ratio of the spread over all half chains to that within one.
fn split_r_hat(traces: &[Vec<Vec<f64>>], quantity: usize) -> f64 {
    let moments = |values: &[f64]| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        (mean, squares / (values.len() - 1) as f64)
    };
    let length = traces[0].len() / 2;
    let halves = traces.iter().flat_map(|trace| trace.chunks_exact(length));
    let (means, variances): (Vec<_>, Vec<_>) = halves
        .map(|half| moments(&half.iter().map(|row| row[quantity]).collect::<Vec<_>>()))
        .unzip();
    let within = moments(&variances).0.max(f64::MIN_POSITIVE);
    ((length - 1) as f64 / length as f64 + moments(&means).1 / within).sqrt()
}

#[cfg(test)]
mod tests {
    use super::super::priors::Standard;
    use super::*;
    use crate::deamination::ZONES;
    use crate::dna::{A, C, T};

    const SAMPLER: Sampler = Sampler {
        prior: SitePrior {
            standard: Standard::Empirical,
            two_tier: true,
        },
        published_errors: false,
        chains: 4,
        sweeps: 20_000,
        seed: 1,
    };

    fn tiny() -> Matrix {
        let cell = |symbol, quality| Cell {
            symbol,
            quality,
            mapping_quality: 20,
            ..Cell::default()
        };
        Matrix::of_columns(&[
            (C, vec![cell(C, 10), cell(T, 13), cell(T, 5)]),
            (C, vec![cell(T, 6), cell(A, 4)]),
            (A, vec![cell(GAP, 7), cell(A, 7)]),
        ])
    }

    /// The log of the integral of `theta ^ counts` over its prior, less a constant.
    fn log_integral(alpha: &Theta, counts: &Theta) -> f64 {
        let row = |truth: usize| {
            let shapes = add(alpha[truth], &counts[truth]);
            shapes.map(libm::lgamma).iter().sum::<f64>() - libm::lgamma(shapes.iter().sum())
        };
        (0..TRUE).map(row).sum()
    }

    /// Every genome, and with deamination every choice of wrong reads, with `theta` integrated out.
    fn enumerate(target: &Target) -> Vec<Symbols> {
        let matrix = target.matrix;
        let cells: Vec<_> = (0..3)
            .flat_map(|column| (matrix.column(column).iter()).map(move |&class| (column, class)))
            .collect();
        let mut sums = vec![[0.0; TRUE]; 3];
        for code in 0..TRUE.pow(3) {
            let genome = [code % TRUE, code / TRUE % TRUE, code / TRUE / TRUE];
            let prior = |j: usize| target.priors[matrix.places[j].guide as usize][genome[j]];
            for wrong in 0..target.damage.as_ref().map_or(1, |_| 1 << cells.len()) {
                let mut weight: f64 = (0..3).map(prior).product();
                let mut counts = Theta::default();
                for (number, &(column, class)) in cells.iter().enumerate() {
                    let (cell, truth) = (matrix.classes[class as usize], genome[column]);
                    let count = &mut counts[truth][cell.symbol as usize];
                    if target.damage.is_none() {
                        *count += cell.reliability();
                    } else if wrong >> number & 1 == 1 {
                        *count += 1.0;
                        weight *= 1.0 - cell.reliability();
                    } else {
                        weight *= cell.reliability()
                            * match (truth as u8, cell.symbol) {
                                (C, T) => 0.3,
                                (C, C) => 0.7,
                                (truth, shown) => (truth == shown) as u8 as f64,
                            };
                    }
                }
                weight *= log_integral(&target.alpha, &counts).exp();
                (0..3).for_each(|column| sums[column][genome[column]] += weight);
            }
        }
        sums.into_iter().map(normalised).collect()
    }

    #[test]
    fn the_samplers_agree_with_exact_enumeration() {
        let (matrix, rates) = (tiny(), [[0.3; ZONES], [0.0; ZONES]]);
        for deamination in [None, Some(&rates)] {
            for published_errors in [false, true] {
                let sampler = Sampler {
                    published_errors,
                    ..SAMPLER
                };
                let target = sampler.target(&matrix, &matrix.initial_estimate(), deamination);
                let monitor = Monitor::default();
                let (sampled, r_hat) = sampler.sample(&matrix, deamination, &monitor).unwrap();
                let exact = enumerate(&target);
                for (one, other) in sampled.concat().iter().zip(exact.concat()) {
                    assert!((one - other).abs() < 0.015, "{sampled:?} {exact:?}");
                }
                assert!(r_hat < 1.01);
            }
        }
    }

    #[test]
    fn r_hat_sees_chains_that_disagree() {
        let chain = |level: f64| (0..100).map(|n| vec![level + (n % 2) as f64]).collect();
        assert!(split_r_hat(&[chain(0.0), chain(0.0)], 0) < 1.001);
        assert!(split_r_hat(&[chain(0.0), chain(1.0)], 0) > 1.4);
    }
}
