//! Sums that come out the same on any number of threads, and the interval of a likelihood.

pub mod curve;
pub mod posterior;

use rayon::prelude::*;

/// Fold `0..count` in parallel. The parts do not depend on the threads, so neither do the sums.
pub fn fold_in_parts<T: Send>(
    count: usize,
    part: impl Fn(std::ops::Range<usize>) -> T + Sync,
    merge: impl FnMut(T, T) -> T,
) -> T {
    const MOST_PARTS: usize = 16;
    const SMALLEST_PART: usize = 4096;
    let parts = (count / SMALLEST_PART).clamp(1, MOST_PARTS);
    let bound = |number: usize| count * number / parts;
    let results: Vec<T> = (0..parts)
        .into_par_iter()
        .map(|n| part(bound(n)..bound(n + 1)))
        .collect();
    results
        .into_iter()
        .reduce(merge)
        .expect("there is at least one part")
}

/// A long product, with few logarithms taken. Its factors lie between 1e-200 and 1e200.
#[derive(Clone, Copy)]
pub struct LogProduct {
    log: f64,
    rest: f64,
}

impl Default for LogProduct {
    fn default() -> Self {
        Self {
            log: 0.0,
            rest: 1.0,
        }
    }
}

impl LogProduct {
    #[inline]
    pub fn multiply(&mut self, factor: f64) {
        self.rest *= factor;
        if !(1e-100..1e100).contains(&self.rest) {
            *self = Self {
                log: self.log(),
                rest: 1.0,
            };
        }
    }

    pub fn log(self) -> f64 {
        self.log + self.rest.ln()
    }
}
