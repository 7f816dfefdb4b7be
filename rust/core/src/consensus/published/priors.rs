//! The thesis's priors on a column's symbol (section 6.4.2).
//!
//! Each column draws its own probabilities from a Dirichlet distribution and then one symbol from
//! them, so only the distribution's mean matters, and that is what is given here.

use super::matrix::{GAP, Matrix, SHOWN, Symbols, TRUE, UNREAD};
use crate::statistics::posterior::{add, normalised};

/// Where the four bases' shares come from.
#[derive(Clone, Copy, Debug)]
pub enum Bases {
    Equal,
    /// With this share of G and C, or else the guide's.
    Gc(Option<f64>),
    Reference,
}

#[derive(Clone, Copy, Debug)]
pub enum Standard {
    NonInformative,
    /// The mean of the columns' own proportions.
    Empirical,
    /// The gap's share is that in the initial estimate.
    CalledGaps(Bases),
    /// The gap's share is that of the columns in which any read has one.
    SeenGaps(Bases),
}

#[derive(Clone, Copy, Debug)]
pub struct SitePrior {
    pub standard: Standard,
    /// Half of the weight goes by the guide's symbol at the column.
    pub two_tier: bool,
}

impl SitePrior {
    /// By the guide's symbol. Half a column is added to each count, so that nothing is ruled out.
    pub(super) fn means(self, matrix: &Matrix, initial: &[u8]) -> [Symbols; SHOWN] {
        let share = |count: usize| (count as f64 + 0.5) / (matrix.len() as f64 + 1.0);
        let votes = matrix.votes(|_| 1.0);
        let columns = || (0..matrix.len()).map(|column| matrix.sum(column, &votes));
        let with_gaps = |bases, gaps: f64| {
            let [a, c, g, t] = base_shares(bases, matrix.composition).map(|x| x * (1.0 - gaps));
            [a, c, g, t, gaps]
        };
        let standard = match self.standard {
            Standard::NonInformative => [1.0 / TRUE as f64; TRUE],
            Standard::Empirical => {
                normalised(columns().fold([0.5; TRUE], |sums, seen| add(sums, &normalised(seen))))
            }
            Standard::CalledGaps(bases) => {
                let called = initial.iter().filter(|&&symbol| symbol == GAP);
                with_gaps(bases, share(called.count()))
            }
            Standard::SeenGaps(bases) => {
                let seen = columns().filter(|seen| seen[GAP as usize] > 0.0);
                with_gaps(bases, share(seen.count()))
            }
        };
        let differing = (matrix.places.iter().zip(initial))
            .filter(|(place, symbol)| place.guide != UNREAD && place.guide != **symbol);
        // Past a fifth, the guide's symbol would be the least likely.
        let delta = share(differing.count()).min(1.0 / TRUE as f64);
        std::array::from_fn(|guide| match self.two_tier && guide < TRUE {
            true => std::array::from_fn(|symbol| {
                let tier = if symbol == guide {
                    1.0 - 4.0 * delta
                } else {
                    delta
                };
                (standard[symbol] + tier) / 2.0
            }),
            false => standard,
        })
    }
}

fn base_shares(bases: Bases, composition: [f64; 4]) -> [f64; 4] {
    match bases {
        Bases::Equal => [0.25; 4],
        Bases::Reference => composition,
        Bases::Gc(given) => {
            let gc = given.unwrap_or(composition[1] + composition[2]);
            [1.0 - gc, gc, gc, 1.0 - gc].map(|share| share / 2.0)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::matrix::Cell;
    use super::*;

    #[test]
    fn the_priors_follow_the_thesis_on_a_worked_example() {
        let cells = |symbols: &[u8]| {
            let cell = |&symbol| Cell {
                symbol,
                ..Cell::default()
            };
            symbols.iter().map(cell).collect::<Vec<_>>()
        };
        // Nine columns, guide A: seven of A, one of A with a false gap, one of gaps.
        let mut columns = vec![(0, cells(&[0])); 7];
        columns.extend([(0, cells(&[0, 0, 0, GAP])), (0, cells(&[GAP]))]);
        let matrix = Matrix::of_columns(&columns);
        let check = |standard, two_tier, expected: Symbols| {
            let prior = SitePrior { standard, two_tier };
            let found = prior.means(&matrix, &matrix.initial_estimate())[0];
            let close = (0..TRUE).all(|k| (found[k] - expected[k]).abs() < 1e-12);
            assert!(close, "{found:?}");
        };
        let rest = 0.85 / 4.0;
        let called = Standard::CalledGaps(Bases::Equal);
        check(called, false, [rest, rest, rest, rest, 0.15]);
        let seen = Standard::SeenGaps(Bases::Gc(Some(0.4)));
        check(seen, false, [0.225, 0.15, 0.15, 0.225, 0.25]);
        let empirical = [8.25, 0.5, 0.5, 0.5, 1.75].map(|count| count / 11.5);
        check(Standard::Empirical, false, empirical);
        let tiered = [0.3, 0.175, 0.175, 0.175, 0.175];
        check(Standard::NonInformative, true, tiered);
    }
}
