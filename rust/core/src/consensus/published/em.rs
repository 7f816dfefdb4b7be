//! The E step of the thesis's chapter 5. The loop and the M steps are `consensus/published/em.py`.

use std::ops::Range;

use rayon::prelude::*;

use super::matrix::{Matrix, Symbols, TRUE};
use crate::statistics::fold_in_parts;
use crate::statistics::posterior::{Likeliest, add, posterior};

pub struct Expected {
    /// Columns by their true symbol.
    pub symbols: Symbols,
    /// Each class's cells, by their true symbol.
    pub counts: Vec<Symbols>,
    pub log_likelihood: f64,
}

pub struct Model {
    pub composition: Symbols,
    /// The log of each class's probability, by true symbol.
    pub logs: Vec<Symbols>,
}

impl Model {
    /// Equation 5.2.1, and the log of its denominator.
    fn posterior(&self, matrix: &Matrix, column: usize) -> (Symbols, f64) {
        posterior(&self.composition, &matrix.sum(column, &self.logs))
    }

    pub fn expect(&self, matrix: &Matrix) -> Expected {
        Expected::new(matrix, |column| self.posterior(matrix, column))
    }

    pub fn decide(&self, matrix: &Matrix) -> Vec<Likeliest> {
        let decide = |column| matrix.likeliest(column, &self.posterior(matrix, column).0);
        (0..matrix.len()).into_par_iter().map(decide).collect()
    }
}

impl Expected {
    /// With the initial estimate taken for the truth.
    pub fn at_first(matrix: &Matrix) -> Self {
        let initial = matrix.initial_estimate();
        Self::new(matrix, |column| {
            let certain = |symbol| (symbol == initial[column] as usize) as u8 as f64;
            (std::array::from_fn(certain), 0.0)
        })
    }

    /// `probabilities` gives a column's posterior and the log of its evidence.
    fn new(matrix: &Matrix, probabilities: impl Fn(usize) -> (Symbols, f64) + Sync) -> Self {
        let part = |columns: Range<usize>| {
            let mut sums = Self {
                symbols: [0.0; TRUE],
                counts: vec![[0.0; TRUE]; matrix.classes.len()],
                log_likelihood: 0.0,
            };
            for column in columns {
                let (probabilities, evidence) = probabilities(column);
                sums.symbols = add(sums.symbols, &probabilities);
                sums.log_likelihood += evidence;
                for &class in matrix.column(column) {
                    sums.counts[class as usize] = add(sums.counts[class as usize], &probabilities);
                }
            }
            sums
        };
        fold_in_parts(matrix.len(), part, |one, other| Self {
            symbols: add(one.symbols, &other.symbols),
            counts: (one.counts.into_iter().zip(&other.counts))
                .map(|(a, b)| add(a, b))
                .collect(),
            log_likelihood: one.log_likelihood + other.log_likelihood,
        })
    }
}
