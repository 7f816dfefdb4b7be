//! Each molecule as the few cells at which it differs from the root genome, and the runs between.
//! A round of the fit then costs a few steps for each molecule, and not one for each base.

use std::ops::{AddAssign, Range, Sub, SubAssign};

use rayon::prelude::*;

use crate::alignments::Molecules;
use crate::base_errors::Observation;
use crate::dna::N;

const MOLECULES_A_PART: usize = 4096;

#[derive(Clone, Copy)]
pub struct Difference {
    pub site: u32,
    pub seen: Observation,
}

#[derive(Default)]
struct Part {
    /// Where each molecule's runs and differences end, after a leading zero.
    bounds: Vec<[u32; 2]>,
    runs: Vec<Range<u32>>,
    differences: Vec<Difference>,
}

pub struct Differences {
    parts: Vec<Part>,
    molecules: usize,
    sites: usize,
}

impl Differences {
    /// Cells over an `N` of `root` are left out, as are gaps and unread cells.
    pub fn new(molecules: &Molecules, root: &[u8]) -> Self {
        let part = |numbers: Vec<usize>| {
            let mut part = Part::default();
            part.bounds.push([0; 2]);
            for molecule in numbers.into_iter().map(|number| molecules.get(number)) {
                let (mut first, mut cell) = (molecule.start(), 0);
                while cell < molecule.bases.len() {
                    let pairs = molecule.bases[cell..].iter().zip(&root[first..]);
                    let same = pairs.take_while(|&(a, b)| a == b && *a < N).count();
                    if same > 0 {
                        part.runs.push(first as u32..(first + same) as u32);
                    } else if let Some(seen) = Observation::at(&molecule, cell)
                        && root[first] < N
                    {
                        let site = first as u32;
                        part.differences.push(Difference { site, seen });
                    }
                    (first, cell) = ((first + same.max(1)) % root.len(), cell + same.max(1));
                }
                part.bounds
                    .push([part.runs.len(), part.differences.len()].map(|end| end as u32));
            }
            part
        };
        let parts = (0..molecules.len()).into_par_iter();
        Self {
            parts: parts.chunks(MOLECULES_A_PART).map(part).collect(),
            molecules: molecules.len(),
            sites: root.len(),
        }
    }

    #[inline]
    pub fn of(&self, molecule: usize) -> &[Difference] {
        let (part, range) = self.find(molecule, 1);
        &part.differences[range]
    }

    /// The sum of a value over the sites at which a molecule shows the root's base, from its
    /// [`running_totals`].
    #[inline]
    pub fn sum_over_matches<T>(&self, molecule: usize, totals: &[T]) -> T
    where
        T: Copy + Default + AddAssign + Sub<Output = T>,
    {
        let mut sum = T::default();
        for run in self.runs(molecule) {
            sum += totals[run.end as usize] - totals[run.start as usize];
        }
        sum
    }

    /// For each site, the sum of a value over the molecules that show the root's base there.
    pub fn sum_by_site<T>(&self, value: impl Fn(usize) -> T) -> Vec<T>
    where
        T: Copy + Default + AddAssign + SubAssign,
    {
        let mut steps = vec![T::default(); self.sites + 1];
        for molecule in 0..self.molecules {
            let value = value(molecule);
            for run in self.runs(molecule) {
                steps[run.start as usize] += value;
                steps[run.end as usize] -= value;
            }
        }
        steps.pop();
        for site in 1..steps.len() {
            let before = steps[site - 1];
            steps[site] += before;
        }
        steps
    }

    #[inline]
    fn runs(&self, molecule: usize) -> &[Range<u32>] {
        let (part, range) = self.find(molecule, 0);
        &part.runs[range]
    }

    #[inline]
    fn find(&self, molecule: usize, column: usize) -> (&Part, Range<usize>) {
        let part = &self.parts[molecule / MOLECULES_A_PART];
        let bounds = &part.bounds[molecule % MOLECULES_A_PART..];
        (part, bounds[0][column] as usize..bounds[1][column] as usize)
    }
}

/// The sum of the values before each site, and last that of all.
pub fn running_totals<T: Copy + Default + AddAssign>(values: impl Iterator<Item = T>) -> Vec<T> {
    let mut total = T::default();
    let after = values.map(|value| {
        total += value;
        total
    });
    std::iter::once(T::default()).chain(after).collect()
}
