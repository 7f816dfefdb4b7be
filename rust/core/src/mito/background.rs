//! The distant source: nuclear copies of the mitochondrion, and other species.
//!
//! These are a cloud of molecules with no one genome. The cloud has a few classes, each at its own
//! distance from the root. Its molecules agree with each other locally, and crowd where the genome
//! is conserved, so each class learns its base frequencies at each site (a Dirichlet prior about
//! its distance) and its abundance in each window (a gamma prior about its overall ratio to the
//! people). A molecule's own counts are left out of what it is judged by (leave-one-out).

use rayon::prelude::*;
use wide::{f32x4, f64x4};

use super::covariates::{Covariates, WINDOW};
use super::differences::{Difference, Differences, running_totals};
use super::lanes::{highest, narrow, widen};
use super::library::Library;
use crate::dna::N;

pub const CLASSES: usize = 4;
/// The prior's weight at a site, in molecules.
const PRIOR_MOLECULES: f32 = 2.0;
/// And for each molecule seen. Some of a molecule's differences are always its own, which keeps a
/// near class from becoming a copy of one of the people.
const PRIOR_SHARE: f32x4 = f32x4::new([0.15, 0.03, 0.02, 0.02]);
/// The shape of the gamma prior.
const GAMMA_SHAPE: f32 = 0.5;
const DAMPING: f32 = 0.3;
/// A base adds a pseudo-count of LR / (LR + this), with LR its ratio against damage or error.
const HALF_COUNT_RATIO: f32 = 10.0;

/// By site and base, a value for each class.
pub type Profile = Vec<[f32x4; 4]>;

/// From the values of each site's four bases in turn.
pub fn profile(rows: &[[f32; CLASSES]]) -> Profile {
    rows.as_chunks()
        .0
        .iter()
        .map(|site| site.map(f32x4::new))
        .collect()
}

/// The molecules, as the background reads them.
#[derive(Clone, Copy)]
pub struct Reads<'a> {
    pub root: &'a [u8],
    pub differences: &'a Differences,
    pub libraries: &'a [Library],
    pub library_of: &'a [u16],
}

impl Reads<'_> {
    #[inline]
    pub fn ratio(&self, molecule: usize, difference: &Difference) -> f32 {
        let library = &self.libraries[self.library_of[molecule] as usize];
        library.ratio(difference.seen, self.root[difference.site as usize])
    }

    /// Each molecule's log-likelihood under each class of a fixed profile, against the root's.
    pub fn under(&self, profile: &Profile) -> Vec<f32x4> {
        let matches = self.totals(|site, root| profile[site][root]);
        self.log_likelihoods(
            |molecule| narrow(self.differences.sum_over_matches(molecule, &matches)),
            |_, difference, _| profile[difference.site as usize][difference.seen.base()],
        )
    }

    fn totals(&self, frequency: impl Fn(usize, usize) -> f32x4) -> Vec<f64x4> {
        running_totals(
            self.root
                .iter()
                .enumerate()
                .map(|(site, &root)| match root {
                    N => f64x4::ZERO,
                    _ => widen(frequency(site, root as usize).ln()),
                }),
        )
    }

    fn log_likelihoods(
        &self,
        matches: impl Fn(usize) -> f32x4 + Sync,
        frequency: impl Fn(usize, &Difference, f32) -> f32x4 + Sync,
    ) -> Vec<f32x4> {
        let molecule = |number: usize| {
            let differences = self.differences.of(number).iter().map(|difference| {
                let ratio = self.ratio(number, difference);
                (frequency(number, difference, ratio) * (ratio - 1.0) + 1.0).ln()
            });
            differences.fold(matches(number), |sum, next| sum + next)
        };
        (0..self.library_of.len())
            .into_par_iter()
            .map(molecule)
            .collect()
    }
}

/// One molecule's likelihood under the background.
#[derive(Clone, Copy)]
pub struct Distant {
    /// How many times its overall ratio each class has, round the molecule.
    pub abundance: f32x4,
    /// Under each class and against the root genome, and what these were divided by.
    pub likelihoods: f32x4,
    pub scale: f64,
}

impl Distant {
    #[inline]
    fn new(log_likelihoods: f32x4, abundance: f32x4) -> Self {
        let log_scale = highest(log_likelihoods);
        let likelihoods = (log_likelihoods - log_scale)
            .fast_max(f32x4::splat(-25.0))
            .exp();
        Self {
            abundance,
            likelihoods,
            scale: scale(log_scale),
        }
    }
}

/// A molecule's likelihood from its log, within what a product can hold.
#[inline]
pub fn scale(log: f32) -> f64 {
    (log as f64).clamp(-400.0, 400.0).exp()
}

pub struct Background {
    pub molecules: Vec<Distant>,
    /// What was last learned from: each molecule's posterior of each class.
    weights: Vec<f32x4>,
    /// Leave-one-out lets no molecule pay for the first count of a shared base. This term does.
    pub log_prior: f64,
}

impl Background {
    pub fn new(reads: Reads, prior: &Profile) -> Self {
        let molecules = reads.under(prior).into_par_iter();
        Self {
            molecules: molecules
                .map(|logs| Distant::new(logs, f32x4::ONE))
                .collect(),
            weights: Vec::new(),
            log_prior: 0.0,
        }
    }

    /// The posterior that it was last given of being distant.
    pub fn probability(&self, molecule: usize) -> f32 {
        self.weights
            .get(molecule)
            .map_or(0.0, |one| one.reduce_add())
    }

    /// Damping: overlapping molecules are updated together, and would otherwise swap classes.
    #[inline]
    pub fn damped(&self, molecule: usize, weights: f32x4) -> f32x4 {
        weights + (self.weights.get(molecule).copied().unwrap_or_default() - weights) * DAMPING
    }

    /// `weights` has each molecule's posterior of each class, and `even` what the class's ratio
    /// would give beside it if the class were even along the genome.
    pub fn learned(
        reads: Reads,
        prior: &Profile,
        covariates: &[Covariates],
        weights: Vec<f32x4>,
        even: &[f32x4],
    ) -> Self {
        let mut windows = vec![[f64x4::ZERO; 2]; prior.len().div_ceil(WINDOW)];
        for (molecule, covariates) in covariates.iter().enumerate() {
            let [seen, expected] = &mut windows[covariates.window as usize];
            *seen += widen(weights[molecule]);
            *expected += widen(even[molecule]);
        }
        let total = |column: usize| windows.iter().map(|window| window[column]).sum::<f64x4>();
        let scale = total(0) / (total(1) + 1e-30);
        let abundance = |molecule: usize| {
            let [seen, expected] = windows[covariates[molecule].window as usize];
            (others(narrow(seen), weights[molecule]) + GAMMA_SHAPE)
                / (narrow(expected * scale) + GAMMA_SHAPE)
        };

        let pseudo_count =
            |molecule: usize, ratio: f32| weights[molecule] * (ratio / (ratio + HALF_COUNT_RATIO));
        let matching = (reads.differences).sum_by_site(|molecule| widen(weights[molecule]));
        let mut counts = vec![[f32x4::ZERO; 4]; prior.len()];
        (reads.differences).add_by_site(&mut counts, |counts, molecule, difference| {
            counts[difference.seen.base()] +=
                pseudo_count(molecule, reads.ratio(molecule, difference));
        });
        let depth = |site: usize| narrow(matching[site]) + counts[site].iter().sum::<f32x4>();
        let depths: Vec<f32x4> = (0..prior.len()).map(depth).collect();
        let prior_weight = |depth: f32x4| depth * PRIOR_SHARE + PRIOR_MOLECULES;
        let predict = |site: usize, base: usize, count: f32x4, own: f32x4| {
            let depth = others(depths[site], own);
            let weight = prior_weight(depth);
            (others(count, own) + weight * prior[site][base]) / (depth + weight)
        };
        // The log is nearly linear in the molecule's own count, so it is interpolated.
        let [with_own_count, without_own_count] = [f32x4::ZERO, f32x4::ONE].map(|own| {
            reads.totals(|site, root| {
                let count = narrow(matching[site]);
                predict(site, root, count, own.fast_min(count))
            })
        });
        let log_likelihoods = reads.log_likelihoods(
            |molecule| {
                let [from, to] = [&with_own_count, &without_own_count]
                    .map(|totals| narrow(reads.differences.sum_over_matches(molecule, totals)));
                from + (to - from) * weights[molecule]
            },
            |molecule, difference, ratio| {
                let (site, base) = (difference.site as usize, difference.seen.base());
                predict(
                    site,
                    base,
                    counts[site][base],
                    pseudo_count(molecule, ratio),
                )
            },
        );
        let mut log_prior = 0.0;
        for (site, base) in (0..4 * prior.len()).map(|at| (at / 4, at % 4)) {
            let sharing = others(counts[site][base], f32x4::ONE);
            if sharing != f32x4::ZERO {
                let prior_count = prior_weight(depths[site]) * prior[site][base];
                let penalty = (sharing.fast_max(f32x4::ONE) / prior_count + 1.0).ln();
                log_prior -= (sharing.fast_min(f32x4::ONE) * penalty).reduce_add() as f64;
            }
        }
        let molecules = log_likelihoods.into_par_iter().enumerate();
        Self {
            molecules: molecules
                .map(|(number, logs)| Distant::new(logs, abundance(number)))
                .collect(),
            weights,
            log_prior,
        }
    }
}

/// A sum less one molecule's part of it.
#[inline]
fn others(sum: f32x4, own: f32x4) -> f32x4 {
    (sum - own).fast_max(f32x4::ZERO)
}
