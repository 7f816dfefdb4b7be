//! The sums over molecules from which Python chooses the next parameters.

use std::sync::Arc;

use rayon::prelude::*;
use wide::{f32x4, f32x8, f64x4};

use super::state::{Mixture, normalised};
use crate::mito::lanes::{self, DISTANT, PEOPLE};
use crate::mito::molecule::{OTHER_TERMS, SOURCE_TERMS, Score};
use crate::mito::monomorphic;
use crate::statistics::LogProduct;

const MOLECULES_PER_PART: usize = 2048;
/// A molecule whose sources' probabilities move by less adds no information worth its cost.
const MIN_RESIDUAL: f32 = 0.01;
/// Room for the terms of four people and a crowd, in whole vectors.
const MAX_TERMS: usize = 32;

/// One library's part of an [`Expectation`].
#[derive(Clone, Default)]
pub struct LibrarySums {
    /// The log-likelihood's gradient, as [`Score::flatten`] orders it; and the sum of the outer
    /// products of the molecules' gradients, which estimates the information (BHHH).
    pub score: Vec<f64>,
    pub information: Vec<f64>,
    /// By lane: its bases and its molecules. Those that are not distant are divided by their prior,
    /// which is what the parameters say of them.
    pub expected_counts: [[f64; DISTANT + 1]; 2],
}

/// What a sweep found, and all that the next parameters are chosen from.
#[derive(Clone, Default)]
pub struct Expectation {
    pub log_likelihood: f64,
    pub libraries: Vec<LibrarySums>,
    /// The expected sites with an artefact.
    pub artefacts: f64,
}

/// The same over a few molecules, in single precision.
#[derive(Clone, Default)]
struct PartSums {
    score: Score,
    information: Vec<[f32x8; MAX_TERMS / 8]>,
    expected_counts: [f32x8; 2],
}

impl Mixture {
    /// Hand the molecules the monomorphic sites' messages, and sum what they then say.
    pub(super) fn expect(&mut self, odds: &[f64x4], damage_scores: &[[f64x4; 2]]) -> Expectation {
        let (screen, active) = (&*self.screen, self.parameters.lanes());
        let terms = active.len() * SOURCE_TERMS + OTHER_TERMS;
        let part = |(part, monomorphic_messages): (usize, &mut [f32x4])| {
            let mut libraries = vec![PartSums::default(); screen.libraries.len()];
            let mut likelihood = LogProduct::default();
            for (molecule, monomorphic_message) in
                (part * MOLECULES_PER_PART..).zip(monomorphic_messages)
            {
                let (covariates, origin) = (&screen.covariates[molecule], self.origin(molecule));
                let sources = normalised(origin.weights);
                *monomorphic_message = monomorphic::message(
                    screen.reads(),
                    &self.parameters.libraries,
                    molecule,
                    odds,
                    lanes::people(sources),
                );
                let posterior =
                    normalised(sources * lanes::sources(*monomorphic_message, 1.0, 1.0));
                likelihood.multiply(lanes::total(origin.weights) as f64);

                let sums = &mut libraries[screen.members.of[molecule] as usize];
                let distant = posterior.as_array()[DISTANT];
                let probabilities =
                    origin.prior * (1.0 - distant) + lanes::sources(f32x4::ZERO, 0.0, distant);
                sums.expected_counts[0] += probabilities * covariates.bases;
                sums.expected_counts[1] += probabilities;
                let score = origin.score(covariates, self.library_parameters(molecule), posterior);
                sums.add(&score, &active, terms);
            }
            (likelihood.log(), libraries)
        };
        let mut monomorphic_messages = vec![f32x4::ZERO; screen.covariates.len()];
        let parts = monomorphic_messages
            .par_chunks_mut(MOLECULES_PER_PART)
            .enumerate();
        let parts: Vec<_> = parts.map(part).collect();

        let library = |(number, of_sites): (usize, &[f64x4; 2])| {
            let mut sums = LibrarySums {
                score: vec![0.0; terms],
                information: vec![0.0; terms * terms],
                expected_counts: Default::default(),
            };
            (parts.iter()).for_each(|(_, libraries)| sums.merge(&libraries[number], &active));
            for (person, end) in (0..self.parameters.people()).flat_map(|k| [(k, 0), (k, 1)]) {
                sums.score[(person + 1) * SOURCE_TERMS - 2 + end] +=
                    of_sites[end].as_array()[person];
            }
            sums
        };
        let libraries = damage_scores.iter().enumerate().map(library).collect();
        self.monomorphic_messages = Arc::new(monomorphic_messages);
        Expectation {
            log_likelihood: parts.iter().map(|part| part.0).sum(),
            libraries,
            ..Expectation::default()
        }
    }
}

impl PartSums {
    #[inline(always)]
    fn add(&mut self, score: &Score, active: &[usize], terms: usize) {
        const _: () = assert!((PEOPLE + 1) * SOURCE_TERMS + OTHER_TERMS <= MAX_TERMS);
        self.score.add(score);
        let moved = score.sources[0].abs() + lanes::sources(score.distant.abs() * 0.2, 0.0, 0.0);
        if !moved.simd_gt(f32x8::splat(MIN_RESIDUAL)).any() {
            return;
        }
        let mut flat = [[0.0; 8]; MAX_TERMS / 8];
        score.flatten(active, flat.as_flattened_mut());
        self.information.resize(terms, Default::default());
        // The lower triangle, in whole vectors.
        for (row, (sums, &value)) in
            (self.information.iter_mut().zip(flat.as_flattened())).enumerate()
        {
            (0..=row / 8).for_each(|at| sums[at] += f32x8::new(flat[at]) * value);
        }
    }
}

impl LibrarySums {
    fn merge(&mut self, part: &PartSums, active: &[usize]) {
        let (terms, mut flat) = (self.score.len(), [0.0; MAX_TERMS]);
        part.score.flatten(active, &mut flat);
        add_to(&mut self.score, &flat);
        for (row, sums) in part.information.iter().enumerate() {
            for column in 0..=row {
                self.information[row * terms + column] +=
                    sums[column / 8].as_array()[column % 8] as f64;
                self.information[column * terms + row] = self.information[row * terms + column];
            }
        }
        (0..2).for_each(|kind| {
            add_to(
                &mut self.expected_counts[kind],
                part.expected_counts[kind].as_array(),
            )
        });
    }
}

#[inline]
pub(super) fn add_to(sums: &mut [f64], values: &[f32]) {
    (sums.iter_mut().zip(values)).for_each(|(sum, &value)| *sum += value as f64);
}
