//! Updating the background from a mixture's posteriors.
//!
//! A site's mixed states explain each rare base alone, and would keep from the background the very
//! molecules that it must learn from. A further person would then take them. So a molecule that has
//! two rare bases which nobody has is fixed as distant. So is one that has a single such
//! base, if most of the molecules with that base have two.

use std::sync::Arc;

use rayon::prelude::*;
use wide::{f32x4, f32x8};

use super::state::{LearnedBackground, Mixture};
use crate::mito::background::Background;
use crate::mito::covariates::WINDOW;
use crate::mito::lanes::{self, DISTANT};
use crate::mito::site::VariableSite;

/// A handler seldom has two bases this rare within a molecule's length.
const RARE: f64 = 2e-3;
/// A base that is less than this much likelier true than not may be damage or error.
const MIN_RATIO: f32 = 30.0;

impl Mixture {
    /// With a background that has learned what the molecules now say of it.
    pub fn with_background_learned(&self) -> Self {
        let (screen, old, fixed_as_distant) = (
            &*self.screen,
            &self.background.model,
            self.fixed_as_distant(),
        );
        let (weights, even): (Vec<f32x4>, Vec<f32x4>) = (0..screen.covariates.len())
            .into_par_iter()
            .map(|molecule| {
                let origin = self.origin(molecule);
                let posterior = match fixed_as_distant[molecule] {
                    true => lanes::sources(f32x4::ZERO, 0.0, 1.0),
                    false => self.posterior(molecule, &origin),
                };
                (
                    old.damped(molecule, origin.classes(posterior)),
                    self.library_parameters(molecule).distant
                        * (1.0 - posterior.as_array()[DISTANT]),
                )
            })
            .unzip();
        let prior = &screen.priors.background;
        let model = Background::learned(screen.reads(), prior, &screen.covariates, weights, &even);
        // A site's own few reads say little of its depth, so the genome's average is added.
        let bases = (screen.covariates.iter().enumerate())
            .map(|(at, one)| model.probability(at) * one.bases);
        let average = bases.map(f64::from).sum::<f64>() / screen.root.len() as f64;
        let depth = |site: &VariableSite| {
            let each = site
                .cells
                .iter()
                .map(|cell| model.probability(cell.molecule as usize));
            each.sum::<f32>() as f64 + average
        };
        let depths = screen.variable.par_iter().map(depth).collect();
        let mut next = Self {
            background: Arc::new(LearnedBackground {
                model,
                depths,
                fixed_as_distant,
            }),
            ..self.clone()
        };
        next.receive();
        next
    }

    fn fixed_as_distant(&self) -> Vec<bool> {
        let carriers = self.carriers_of_rare_bases();
        let mut rare_bases = vec![0u8; self.screen.covariates.len()];
        for &molecule in carriers.iter().flatten() {
            rare_bases[molecule] = rare_bases[molecule].saturating_add(1);
        }
        let mut fixed_as_distant: Vec<bool> = rare_bases.iter().map(|&count| count >= 2).collect();
        for molecules in &carriers {
            let distant = molecules.iter().filter(|&&one| rare_bases[one] >= 2);
            if distant.count() > 1 + molecules.len() / 2 {
                molecules
                    .iter()
                    .for_each(|&one| fixed_as_distant[one] = true);
            }
        }
        fixed_as_distant
    }

    /// For each rare base that nobody has, the molecules that plainly show it.
    fn carriers_of_rare_bases(&self) -> Vec<Vec<usize>> {
        let screen = &*self.screen;
        let genomes: Vec<_> = self.lineages.iter().map(|one| one.posteriors()).collect();
        let distant = |one: f32x8| one.as_array()[DISTANT] as f64;
        let distant: Vec<f64> = self.posteriors().into_iter().map(distant).collect();
        let mut windows = vec![0.0; screen.windows()];
        for (covariates, distant) in screen.covariates.iter().zip(&distant) {
            windows[covariates.window as usize] += covariates.bases as f64 * (1.0 - distant);
        }
        let covered = windows.iter().filter(|&&bases| bases > 0.0).count() * WINDOW;
        let usual_depth = windows.iter().sum::<f64>() / covered as f64;
        let mut carriers = Vec::new();
        for (number, site) in screen.variable.iter().enumerate() {
            let root = screen.root[site.position];
            let showing = |base: usize| {
                site.cells
                    .iter()
                    .filter(move |cell| cell.seen.base() == base)
            };
            // In a conserved gene, animals can outnumber the people and lend one of them a base.
            // The site is then too deep, and the people's own reads are there with the root's.
            let background = site
                .cells
                .iter()
                .map(|cell| distant[cell.molecule as usize]);
            let excess = (site.cells.len() as f64 - usual_depth).max(background.sum());
            let is_swamped =
                excess > usual_depth && showing(root as usize).count() as f64 > usual_depth / 3.0;
            let is_unexplained = |&base: &usize| {
                screen.population[site.position][base] < RARE
                    && (is_swamped || genomes.iter().all(|own| own[number][base] < 0.5))
            };
            for base in (0..4).filter(is_unexplained) {
                let clear = showing(base).filter(|cell| {
                    screen.libraries[cell.library as usize].ratio(cell.seen, root) > MIN_RATIO
                });
                carriers.push(clear.map(|cell| cell.molecule as usize).collect());
            }
        }
        carriers
    }
}
