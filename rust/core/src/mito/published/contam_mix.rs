//! contamMix (Fu et al. 2013; equations 5.35 and 5.36): each molecule is drawn whole from the
//! endogenous genome or from one of the database's, with one error rate for all mismatches.
//!
//! The program samples the proportions; here they are set at their likeliest, over the whole
//! database. Few candidates have any, so EM runs on those alone, and the others join one by one,
//! the steepest first, for as long as that raises the likelihood.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::database::Database;
use super::reads::Reads;
use crate::mito::lanes::argmax;
use crate::statistics::curve::{Curve, Interval};

const MAX_MEMBERS: usize = 16;
/// In log-likelihood: what a new member must gain, and a step of EM.
const MIN_GAIN: f64 = 1.0;
const TOLERANCE: f64 = 0.01;
const MAX_EM_STEPS: usize = 100;
/// No more mismatches than this count for a genome or against it.
const MAX_MISMATCHES: i32 = 8;
/// The candidates are searched side by side in runs of this many, each of which starts at the root.
const RUN: usize = 700;

pub struct ContamMix<'a> {
    reads: &'a Reads,
    database: &'a Database,
    /// The likelihood ratio of each number of further mismatches, from the least.
    ratios: [f64; 2 * MAX_MISMATCHES as usize + 1],
    /// Each molecule's mismatches with the root, less those with the endogenous genome.
    at_root: Vec<i32>,
    /// For each candidate, what makes it of the one before: site, old base and new base.
    steps: Vec<Vec<(usize, u8, u8)>>,
}

/// Molecules by their likelihood under each member, against that under the endogenous genome.
#[derive(Clone)]
struct Mixture {
    /// Each distinct row of ratios with its number of molecules, and each molecule's row.
    rows: Vec<(Vec<f64>, f64)>,
    row_of: Vec<usize>,
    share: f64,
    proportions: Vec<f64>,
    log_likelihood: f64,
}

impl<'a> ContamMix<'a> {
    pub fn new(reads: &'a Reads, endogenous: &[u8], database: &'a Database) -> Self {
        let mut monomorphic: Vec<bool> = (endogenous.iter().zip(&database.root))
            .map(|(a, b)| a == b)
            .collect();
        (database.candidates.iter().flatten()).for_each(|own| monomorphic[own.0 as usize] = false);
        let (mut at_root, mut wrong, mut all) = (vec![0; reads.fragments.len()], 1, 100);
        for (site, (&own, &root)) in endogenous.iter().zip(&database.root).enumerate() {
            if monomorphic[site] {
                wrong += reads.at(site).filter(|read| read.base != own).count();
                all += reads.at(site).count();
            } else if own != root {
                change(reads, (site, own, root), |molecule, extra| {
                    at_root[molecule] += extra
                });
            }
        }
        let odds = (wrong as f64 / (all - wrong) as f64).min(0.5);
        Self {
            reads,
            database,
            ratios: std::array::from_fn(|at| odds.powi(at as i32 - MAX_MISMATCHES)),
            at_root,
            steps: (database.candidates.chunks(RUN))
                .flat_map(|run| steps(&database.root, run))
                .collect(),
        }
    }

    /// The share of molecules that are not endogenous.
    pub fn estimate(&self) -> Interval {
        let molecules = self.at_root.len();
        let mut mixture = Mixture {
            rows: vec![(Vec::new(), molecules as f64)],
            row_of: vec![0; molecules],
            share: 0.0,
            proportions: Vec::new(),
            log_likelihood: 0.0,
        };
        // Any will do as the first member; this one is most like the root where molecules are.
        let weights: Vec<f64> = self
            .at_root
            .iter()
            .map(|&extra| 1.0 / self.ratio(extra.min(0)))
            .collect();
        mixture = self.with_steepest(&mixture, &weights).fitted(None);
        mixture = self.with_new_members(mixture, None);
        // Near relatives of the individual matter only at shares above the likeliest.
        let high = Some(mixture.interval().high.min(0.999));
        self.with_new_members(mixture.fitted(high), high).interval()
    }

    fn with_new_members(&self, mut mixture: Mixture, fixed_share: Option<f64>) -> Mixture {
        while mixture.proportions.len() < MAX_MEMBERS {
            let by_row: Vec<f64> = (mixture.rows.iter())
                .map(|row| 1.0 / mixture.likelihood(&row.0))
                .collect();
            let weights: Vec<f64> = mixture.row_of.iter().map(|&row| by_row[row]).collect();
            let wider = self.with_steepest(&mixture, &weights).fitted(fixed_share);
            let gain = wider.log_likelihood - mixture.log_likelihood;
            mixture = wider;
            if gain < MIN_GAIN {
                break;
            }
        }
        mixture
    }

    /// With the candidate that has the highest weighted sum of the molecules' ratios.
    fn with_steepest(&self, mixture: &Mixture, weights: &[f64]) -> Mixture {
        let mut extra = self.at_root.clone();
        for &(site, frequencies) in &self.database.candidates[self.steepest(weights)] {
            let step = (
                site as usize,
                self.database.root[site as usize],
                commonest(frequencies),
            );
            change(self.reads, step, |molecule, added| extra[molecule] += added);
        }
        let (mut numbers, mut rows) = (FxHashMap::default(), Vec::new());
        let row = |(&old, extra): (&usize, i32)| {
            let number = *numbers.entry((old, extra)).or_insert_with(|| {
                rows.push((
                    [&mixture.rows[old].0[..], &[self.ratio(extra)]].concat(),
                    0.0,
                ));
                rows.len() - 1
            });
            rows[number].1 += 1.0;
            number
        };
        let row_of = mixture.row_of.iter().zip(extra).map(row).collect();
        let proportions = [&mixture.proportions[..], &[0.0]].concat();
        Mixture {
            rows,
            row_of,
            proportions,
            ..*mixture
        }
    }

    fn steepest(&self, weights: &[f64]) -> usize {
        let runs = (0..self.steps.len()).into_par_iter().step_by(RUN);
        let runs = runs.with_max_len(1);
        let each = runs.map(|first| self.steepest_of_run(first, weights));
        each.reduce(
            || (0, f64::MIN),
            |one, next| if next.1 > one.1 { next } else { one },
        )
        .0
    }

    /// Each candidate's sum is updated from the last one's. A candidate that no read tells from the
    /// individual has the sum of the weights, and is passed over.
    fn steepest_of_run(&self, first: usize, weights: &[f64]) -> (usize, f64) {
        let term = |(&extra, weight): (&i32, &f64)| weight * self.ratio(extra);
        let mut terms: Vec<f64> = self.at_root.iter().zip(weights).map(term).collect();
        let (mut sum, alike): (f64, f64) = (terms.iter().sum(), weights.iter().sum());
        let (mut steepest, mut highest) = (0, f64::MIN);
        for (candidate, steps) in self.steps.iter().enumerate().skip(first).take(RUN) {
            for &(site, old, new) in steps {
                let mut factors = [1.0; 8];
                (factors[old as usize], factors[new as usize]) = (self.ratio(1), self.ratio(-1));
                // A sum for each step, so that one step's additions need not wait for the last's.
                let changes = self.reads.columns[site].iter().map(|read| {
                    let term = &mut terms[read.molecule as usize];
                    let changed = *term * factors[read.base as usize % 8];
                    changed - std::mem::replace(term, changed)
                });
                sum += changes.sum::<f64>();
            }
            if sum > highest && (sum - alike).abs() > 1e-9 * alike {
                (steepest, highest) = (candidate, sum);
            }
        }
        (steepest, highest)
    }

    #[inline]
    fn ratio(&self, extra: i32) -> f64 {
        self.ratios[(extra.clamp(-MAX_MISMATCHES, MAX_MISMATCHES) + MAX_MISMATCHES) as usize]
    }
}

impl Mixture {
    fn likelihood(&self, ratios: &[f64]) -> f64 {
        1.0 - self.share + self.share * dot(ratios, &self.proportions)
    }

    fn interval(&self) -> Interval {
        let rows_alone = Self {
            row_of: Vec::new(),
            ..self.clone()
        };
        Curve::over_shares(1.0, |share| {
            rows_alone.clone().fitted(Some(share)).log_likelihood
        })
        .interval()
    }

    /// By EM, with the share at its likeliest too unless it is `fixed_share`.
    fn fitted(mut self, fixed_share: Option<f64>) -> Self {
        // Molecules that fit every genome alike would only slow EM down.
        let informative = |row: &&(Vec<f64>, f64)| row.0.iter().any(|&ratio| ratio != 1.0);
        let molecules: f64 = self.rows.iter().filter(informative).map(|row| row.1).sum();
        let even = 1.0 / self.proportions.len() as f64;
        let total: f64 = self.proportions.iter().sum::<f64>() + 0.1;
        self.proportions
            .iter_mut()
            .for_each(|own| *own = (*own + 0.1 * even) / total);
        (self.share, self.log_likelihood) = (
            fixed_share.unwrap_or(self.share.clamp(0.01, 0.99)),
            f64::MIN,
        );
        for _ in 0..MAX_EM_STEPS {
            let (mut expected, mut next) = (vec![0.0; self.proportions.len()], 0.0);
            for (ratios, count) in self.rows.iter().filter(informative) {
                let likelihood = self.likelihood(ratios);
                (expected.iter_mut().zip(ratios))
                    .for_each(|(sum, ratio)| *sum += count / likelihood * ratio);
                next += count * likelihood.ln();
            }
            if next - std::mem::replace(&mut self.log_likelihood, next) < TOLERANCE
                || molecules == 0.0
            {
                break;
            }
            let theirs = dot(&expected, &self.proportions);
            (self.proportions.iter_mut().zip(expected))
                .for_each(|(own, gain)| *own *= gain / theirs);
            self.share = fixed_share.unwrap_or(self.share * theirs / molecules);
        }
        self
    }
}

/// Tell each molecule at a site how many more mismatches it has once the base there is changed.
#[inline]
fn change(reads: &Reads, (site, old, new): (usize, u8, u8), mut update: impl FnMut(usize, i32)) {
    for read in &reads.columns[site] {
        update(
            read.molecule as usize,
            (read.base == old) as i32 - (read.base == new) as i32,
        );
    }
}

/// Neighbours in a tree differ at few sites.
fn steps(root: &[u8], candidates: &[Vec<(u32, [f32; 4])>]) -> Vec<Vec<(usize, u8, u8)>> {
    let (mut last, mut genome, mut wanted) = (&[][..], root.to_vec(), root.to_vec());
    let each = candidates.iter().map(|changes| {
        (last.iter()).for_each(|&(site, _)| wanted[site as usize] = root[site as usize]);
        (changes.iter()).for_each(|&(site, own)| wanted[site as usize] = commonest(own));
        let sites = std::mem::replace(&mut last, changes)
            .iter()
            .chain(changes)
            .map(|own| own.0 as usize);
        let steps = sites.map(|site| {
            (
                site,
                std::mem::replace(&mut genome[site], wanted[site]),
                wanted[site],
            )
        });
        steps.filter(|(_, old, new)| old != new).collect()
    });
    each.collect()
}

fn commonest(frequencies: [f32; 4]) -> u8 {
    argmax(&frequencies.map(f64::from)) as u8
}

fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(a, b)| a * b).sum()
}
