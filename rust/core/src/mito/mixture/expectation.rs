//! The sums over molecules from which Python chooses the next parameters.

use rayon::prelude::*;
use wide::{f32x4, f64x4};

use super::Mixture;
use crate::mito::background::widen;
use crate::mito::molecule::{COVARIATES, Origin, TERMS, normalised};
use crate::mito::monomorphic::Monomorphic;
use crate::mito::{DISTANT, ENDOGENOUS};
use crate::statistics::LogProduct;

/// The information only sizes a step, so a sample of the molecules will do.
const MOLECULES_FOR_INFORMATION: usize = 100_000;
const MOLECULES_A_PART: usize = 4096;

/// One library's part of an [`Expectation`].
#[derive(Clone, Default)]
pub struct LibrarySums {
    /// The log-likelihood's gradient, and the sum of the molecules' squared gradients.
    pub score: [f64; TERMS],
    pub information: [[f64; TERMS]; TERMS],
    /// By source: its 5' ends and 3' ends that are seen, its bases and its molecules. The people's
    /// are divided by their prior, which is what the parameters say of them.
    pub amounts: [[f64; 4]; 3],
    /// The gradient of the contaminant's bases on the covariates' slopes.
    pub leverage: [f64; COVARIATES],
}

/// What a sweep found, and all that the next parameters are chosen from.
#[derive(Clone, Default)]
pub struct Expectation {
    pub log_likelihood: f64,
    pub libraries: Vec<LibrarySums>,
    /// Each variable site's chance of an artefact.
    pub artefacts: Vec<f64>,
    /// How many sites hold one.
    pub heteroplasmies: f64,
}

impl Mixture {
    /// Hand the molecules the monomorphic sites' messages, and sum what they then say.
    pub(super) fn expect(&mut self, monomorphic: &Monomorphic, doubts: &[f64x4]) -> Expectation {
        let (screen, mut absences) = (&*self.screen, std::mem::take(&mut self.absences));
        let stride = 1 + screen.traits.len() / MOLECULES_FOR_INFORMATION;
        let none = || Expectation {
            libraries: vec![LibrarySums::default(); screen.libraries.len()],
            ..Expectation::default()
        };
        let part = |(part, absences): (usize, &mut [f32x4])| {
            let mut sums = none();
            let mut likelihood = LogProduct::default();
            for (molecule, absence) in (part * MOLECULES_A_PART..).zip(absences) {
                let origin = self.origin(molecule);
                let sources = normalised(origin.weights);
                *absence = monomorphic.message(
                    screen.differences.sum_over_matches(molecule, doubts),
                    sources,
                );
                let (traits, library) = (&screen.traits[molecule], screen.members.of[molecule]);
                likelihood.multiply(origin.weights.reduce_add() as f64);
                let weight = if molecule % stride == 0 {
                    stride as f64
                } else {
                    0.0
                };
                sums.libraries[library as usize].add(
                    &origin,
                    sources * *absence,
                    traits.amounts,
                    weight,
                );
            }
            sums.log_likelihood += likelihood.log();
            sums
        };
        let parts = absences.par_chunks_mut(MOLECULES_A_PART).enumerate();
        let (parts, mut sums) = (parts.map(part).collect::<Vec<_>>(), none());
        parts.iter().for_each(|part| sums.merge(part));
        self.absences = absences;
        sums
    }
}

impl LibrarySums {
    /// The molecule counts `weight` times towards the information.
    #[inline(always)]
    fn add(&mut self, origin: &Origin, posterior: f32x4, amounts: f32x4, weight: f64) {
        let [first, second, third] = origin.score(posterior);
        let score = [
            widen(first).to_array(),
            widen(second).to_array(),
            widen(third).to_array(),
        ];
        let score = &score.as_flattened()[..TERMS];
        add_to(&mut self.score, score);
        for row in (0..TERMS).filter(|_| weight > 0.0) {
            for column in 0..TERMS {
                self.information[row][column] += weight * score[row] * score[column];
            }
        }
        let distant = posterior.to_array()[DISTANT];
        let people = (1.0 - distant).max(0.0);
        let sources = [
            people * (1.0 - origin.anywhere),
            people * origin.anywhere,
            distant,
        ];
        let leverage =
            origin.covariates * (sources[ENDOGENOUS] * origin.anywhere * amounts.as_array()[2]);
        add_to(&mut self.leverage, widen(leverage).as_array());
        for (source, chance) in sources.into_iter().enumerate() {
            add_to(
                &mut self.amounts[source],
                widen(amounts * chance).as_array(),
            );
        }
    }
}

impl Expectation {
    fn merge(&mut self, other: &Self) {
        self.log_likelihood += other.log_likelihood;
        for (own, other) in self.libraries.iter_mut().zip(&other.libraries) {
            add_to(&mut own.score, &other.score);
            add_to(&mut own.leverage, &other.leverage);
            add_to(
                own.information.as_flattened_mut(),
                other.information.as_flattened(),
            );
            add_to(own.amounts.as_flattened_mut(), other.amounts.as_flattened());
        }
    }
}

#[inline]
pub(super) fn add_to(sums: &mut [f64], values: &[f64]) {
    sums.iter_mut()
        .zip(values)
        .for_each(|(sum, value)| *sum += value);
}
