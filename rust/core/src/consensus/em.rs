//! Maximum likelihood by EM: Churchill and Waterman (1992), and the thesis's form with qualities.
//!
//! Each column has a hidden symbol `a`, drawn from one composition, and each cell shows `b` with
//! probability `P(b | a)` on its read's strand (thesis, section 5.2) or `P(b | a, q, w)` given its
//! base and mapping quality (section 5.3). Equation 5.3.2 lacks the composition; it is used here.

use std::hash::Hash;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Convergence;
use super::learning::add;
use super::matrix::{Cell, GAP, Matrix, SHOWN, Symbols, TRUE};
use super::site::{Verdict, posterior};
use crate::statistics::fold_in_parts;
use crate::{Monitor, Result};

const MOST_STEPS: usize = 1000;
/// The gain in log-likelihood, for each column, at which to stop.
const SETTLED: f64 = 1e-7;
/// Added to the first counts only: EM can never leave a probability of zero.
const FIRST_COUNT: f64 = 0.01;
/// Keeps the logarithms finite.
const LEAST_CHANCE: f64 = 1e-100;

/// The M step: each class's probability by true symbol, from its expected counts.
type Errors = fn(&[Cell], &[Symbols]) -> Vec<Symbols>;

pub mod by_strand {
    use super::*;

    pub fn kept(cell: Cell) -> Cell {
        Cell {
            symbol: cell.symbol,
            reverse: cell.reverse,
            ..Cell::default()
        }
    }

    pub fn errors(classes: &[Cell], counts: &[Symbols]) -> Vec<Symbols> {
        let on_read = |cell: Cell, symbol: u8| match cell.reverse && symbol < GAP {
            true => 3 - symbol,
            false => symbol,
        };
        frequencies(classes, counts, SHOWN, |cell, truth| {
            Some((on_read(cell, truth), on_read(cell, cell.symbol)))
        })
    }
}

pub mod by_quality {
    use super::*;

    pub fn kept(cell: Cell) -> Cell {
        Cell {
            quality: if cell.symbol < GAP { cell.quality } else { 0 },
            ..cell.without_place()
        }
    }

    /// A gap or `N` has no quality. So that each row sums to one, a cell is first a base, a gap
    /// or `N` given the mapping quality, and then which base given both qualities.
    pub fn errors(classes: &[Cell], counts: &[Symbols]) -> Vec<Symbols> {
        let kinds = frequencies(classes, counts, 3, |cell, truth| {
            Some(((truth, cell.mapping_quality), cell.symbol.max(GAP - 1)))
        });
        let bases = frequencies(classes, counts, 4, |cell, truth| {
            let given = (truth, cell.mapping_quality, cell.quality);
            (cell.symbol < GAP).then_some((given, cell.symbol))
        });
        let both = |(kind, base): (Symbols, Symbols)| std::array::from_fn(|a| kind[a] * base[a]);
        kinds.into_iter().zip(bases).map(both).collect()
    }
}

/// How often each class's outcome is seen given its condition; 1 where `event` gives neither.
fn frequencies<Given: Hash + Eq + Copy>(
    classes: &[Cell],
    counts: &[Symbols],
    outcomes: usize,
    event: impl Fn(Cell, u8) -> Option<(Given, u8)>,
) -> Vec<Symbols> {
    let mut rows: FxHashMap<Given, [f64; SHOWN]> = FxHashMap::default();
    for (&cell, counts) in classes.iter().zip(counts) {
        for truth in 0..TRUE {
            if let Some((given, outcome)) = event(cell, truth as u8) {
                rows.entry(given).or_default()[outcome as usize] += counts[truth];
            }
        }
    }
    let frequency = |(given, outcome): (Given, u8)| match rows[&given].iter().sum::<f64>() {
        total if total > 0.0 => rows[&given][outcome as usize] / total,
        _ => 1.0 / outcomes as f64,
    };
    let of_class =
        |&cell: &Cell| std::array::from_fn(|truth| event(cell, truth as u8).map_or(1.0, frequency));
    classes.iter().map(of_class).collect()
}

struct Expected {
    symbols: Symbols,
    counts: Vec<Symbols>,
    log_likelihood: f64,
}

impl Expected {
    /// `chances` gives a column's posterior and the log of its evidence.
    fn new(matrix: &Matrix, chances: impl Fn(usize) -> (Symbols, f64) + Sync) -> Self {
        let part = |columns: std::ops::Range<usize>| {
            let mut sums = Self {
                symbols: [0.0; TRUE],
                counts: vec![[0.0; TRUE]; matrix.classes.len()],
                log_likelihood: 0.0,
            };
            for column in columns {
                let (chances, evidence) = chances(column);
                sums.symbols = add(sums.symbols, &chances);
                sums.log_likelihood += evidence;
                for &class in matrix.column(column) {
                    sums.counts[class as usize] = add(sums.counts[class as usize], &chances);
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

pub fn fit(
    matrix: &Matrix,
    errors: Errors,
    monitor: &Monitor,
) -> Result<(Vec<Verdict>, Convergence)> {
    let initial = matrix.initial_estimate();
    let mut expected = Expected::new(matrix, |column| {
        let certain = |symbol| (symbol == initial[column] as usize) as u8 as f64;
        (std::array::from_fn(certain), 0.0)
    });
    for counts in expected.counts.iter_mut().chain([&mut expected.symbols]) {
        *counts = counts.map(|count| count + FIRST_COUNT);
    }
    let mut convergence = Convergence::default();
    loop {
        monitor.check()?;
        let total = expected.symbols.iter().sum::<f64>().max(LEAST_CHANCE);
        let composition = (expected.symbols).map(|count| (count / total).max(LEAST_CHANCE));
        let logs: Vec<Symbols> = (errors(&matrix.classes, &expected.counts).into_iter())
            .map(|chances| chances.map(|chance| chance.max(LEAST_CHANCE).ln()))
            .collect();
        let chances = |column| posterior(&composition, &matrix.sum(column, &logs));
        expected = Expected::new(matrix, chances);
        let steps = &mut convergence.log_likelihoods;
        let settled = |last: &f64| expected.log_likelihood - last <= SETTLED * matrix.len() as f64;
        convergence.converged = steps.last().is_some_and(settled);
        steps.push(expected.log_likelihood);
        if convergence.converged || steps.len() == MOST_STEPS {
            let verdict = |column| matrix.verdict(column, &chances(column).0);
            let verdicts = (0..matrix.len()).into_par_iter().map(verdict).collect();
            return Ok((verdicts, convergence));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::matrix::Kept;
    use super::super::matrix::examples::noisy;
    use super::*;

    #[test]
    fn no_step_lowers_the_likelihood() {
        for seed in 0..20 {
            let methods: [(Kept, Errors); 2] = [
                (by_strand::kept, by_strand::errors),
                (by_quality::kept, by_quality::errors),
            ];
            for (kept, errors) in methods {
                let (_, matrix) = noisy(seed, 10 + 30 * seed as usize, kept);
                let (_, found) = fit(&matrix, errors, &Monitor::default()).unwrap();
                let steps = found.log_likelihoods;
                assert!(steps.len() > 2 && steps[0] < steps[steps.len() - 1]);
                assert!(steps.windows(2).all(|pair| pair[1] > pair[0] - 1e-9));
            }
        }
    }

    #[test]
    fn qualities_make_fewer_errors() {
        let wrong = |kept: Kept, errors: Errors| {
            let (truth, matrix) = noisy(1, 20_000, kept);
            let (verdicts, _) = fit(&matrix, errors, &Monitor::default()).unwrap();
            let pairs = verdicts.iter().zip(truth);
            pairs
                .filter(|(found, truth)| found.symbol != *truth)
                .count()
        };
        let plain = wrong(by_strand::kept, by_strand::errors);
        assert!(wrong(by_quality::kept, by_quality::errors) * 10 < plain * 9);
    }
}
