//! What a fitted mixture says of the contaminants' share: along the genome, and in one library.

use wide::f32x4;

use super::expectation::add_to;
use super::state::Mixture;
use crate::mito::lanes::{DISTANT, Each};
use crate::mito::molecule::damage_likelihood;
use crate::statistics::curve::{Curve, Interval};
use crate::statistics::fold_in_parts;

pub const LOCAL_EFFECTS: [f32; 12] = [
    -8.0, -5.0, -3.0, -1.7, -0.8, -0.2, 0.2, 0.8, 1.7, 3.0, 5.0, 8.0,
];

/// What a window's molecules say of its own log odds.
#[derive(Clone, Copy, Default)]
pub struct Window {
    /// At each of [`LOCAL_EFFECTS`], against the present one.
    pub log_likelihoods: [f64; LOCAL_EFFECTS.len()],
    /// Those that are not distant.
    pub molecules: f64,
}

/// A molecule's probabilities of being the individual's, and any contaminant's.
struct SourceSplit {
    prior: [f32; 2],
    posterior: [f32; 2],
    distant: f32,
}

impl SourceSplit {
    /// The likelihood of its alleles, were the contaminants' odds so many times higher.
    #[inline(always)]
    fn likelihood(&self, factors: f32x4) -> f32x4 {
        let mean = |[own, others]: [f32; 2]| factors * others + own;
        mean(self.posterior) / mean(self.prior) + self.distant
    }
}

impl Mixture {
    #[inline(always)]
    fn sides(&self, molecule: usize) -> SourceSplit {
        let origin = self.origin(molecule);
        let mut posterior = self.posterior(molecule, &origin);
        let distant = std::mem::take(&mut posterior.as_mut_array()[DISTANT]);
        let others = 1.0 - self.on_others(0.0);
        let [prior, posterior] = [origin.prior, posterior].each(|probabilities| {
            let own = probabilities.as_array()[self.parameters.individual];
            [own, (probabilities * others).reduce_add()]
        });
        SourceSplit {
            prior,
            posterior,
            distant,
        }
    }

    /// Alleles show a window's share where the genomes differ, and damage shows it everywhere.
    /// `shares` has each library's share of molecules in each lane.
    pub fn windows(&self, shares: &[[f32; 8]]) -> Vec<Window> {
        let (screen, factors) = (&*self.screen, LOCAL_EFFECTS.map(f32::exp));
        let others = 1.0 - self.on_others(0.0);
        let part = |molecules: std::ops::Range<usize>| {
            let mut windows = vec![Window::default(); screen.windows()];
            for molecule in molecules {
                let (covariates, sides) = (&screen.covariates[molecule], self.sides(molecule));
                let shares = wide::f32x8::new(shares[screen.members.of[molecule] as usize]);
                let split = |values: wide::f32x8| {
                    let weighted = values * shares;
                    let own = weighted.as_array()[self.parameters.individual];
                    [own, (weighted * others).reduce_add()]
                };
                // The parts are scored alone: that they tend to be damaged together is no evidence
                // of a share, since one person's molecules differ too.
                let levels = self.library_parameters(molecule).damage;
                let parts = [0, 1, 2]
                    .each(|at| split(damage_likelihood(covariates.damage[at], levels[at / 2])));
                let all = split(wide::f32x8::ONE);
                let of_damage = |factors: f32x4| {
                    let mean = |[own, others]: [f32; 2]| factors * others + own;
                    let scale = 1.0 / mean(all);
                    (parts.iter()).fold(f32x4::ONE, |product, &part| product * mean(part) * scale)
                };
                let at_average = of_damage(f32x4::ONE);
                let local = self.parameters.local.get(covariates.window as usize);
                let window = &mut windows[covariates.window as usize];
                for (sums, &some) in window
                    .log_likelihoods
                    .chunks_mut(4)
                    .zip(factors.as_chunks().0)
                {
                    let factors = f32x4::new(some);
                    let hominin =
                        sides.likelihood(factors / *local.unwrap_or(&1.0)) - sides.distant;
                    let logs = (hominin * of_damage(factors) / at_average + sides.distant).ln();
                    add_to(sums, logs.as_array());
                }
                window.molecules += 1.0 - sides.distant as f64;
            }
            windows
        };
        fold_in_parts(screen.covariates.len(), part, |mut sums, part| {
            for (sum, window) in sums.iter_mut().zip(part) {
                let logs = sum.log_likelihoods.iter_mut().zip(window.log_likelihoods);
                logs.for_each(|(sum, log)| *sum += log);
                sum.molecules += window.molecules;
            }
            sums
        })
    }

    /// One library's share of bases, given the genomes that all libraries have shown.
    pub fn library_share(&self, library: usize) -> Interval {
        let members = self.screen.members.molecules[library].iter();
        let molecules: Vec<(SourceSplit, f64)> = members
            .map(|&molecule| {
                let sides = self.sides(molecule as usize);
                let bases = self.screen.covariates[molecule as usize].bases * (1.0 - sides.distant);
                (sides, bases as f64)
            })
            .collect();
        let odds_at = |factor: f64| {
            let sums = molecules.iter().fold([1e-300; 2], |sums, (sides, bases)| {
                let [own, others] = [sides.prior[0] as f64, sides.prior[1] as f64 * factor];
                let scale = bases / (own + others);
                [sums[0] + own * scale, sums[1] + others * scale]
            });
            sums[1] / sums[0]
        };
        let log_likelihood = |share: f64| {
            // The share is nearly that of the scaled odds; a few steps make it so.
            let odds = (share + 1e-9) / (1.0 - share + 1e-9);
            let factor = (0..4).fold(1.0, |factor, _| factor * odds / odds_at(factor));
            let each = molecules.iter().map(|(sides, _)| {
                let mean = |[own, others]: [f32; 2]| own as f64 + factor * others as f64;
                mean(sides.posterior) / mean(sides.prior) + sides.distant as f64
            });
            let mut product = crate::statistics::LogProduct::default();
            each.for_each(|likelihood| product.multiply(likelihood));
            product.log()
        };
        Curve::over_shares(1.0, log_likelihood).interval()
    }
}
