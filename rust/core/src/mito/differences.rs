//! Each molecule as the few cells at which it differs from the root genome, and the runs between.
//! A round of the fit then costs a few steps for each molecule, and not one for each base.

use std::ops::{AddAssign, Range, Sub, SubAssign};

use rayon::prelude::*;

use super::lanes::Each;
use crate::alignments::{Molecule, Molecules};
use crate::base_errors::Observation;
use crate::dna::N;

const MOLECULES_PER_PART: usize = 4096;
/// A stretch of the genome is a task. The parts on its edges are read by its neighbours too.
const PARTS_PER_STRETCH: usize = 8;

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
    /// From the lowest site under its molecules to past the highest.
    sites: Range<usize>,
}

pub struct Differences {
    parts: Vec<Part>,
    sites: usize,
}

impl Part {
    fn new<'a>(molecules: impl Iterator<Item = Molecule<'a>>, root: &[u8]) -> Self {
        let mut part = Self::default();
        part.bounds.reserve(MOLECULES_PER_PART + 1);
        part.bounds.push([0; 2]);
        for molecule in molecules {
            let (mut site, mut cell) = (molecule.start(), 0);
            while cell < molecule.bases.len() {
                let same = matching(&molecule.bases[cell..], &root[site..]);
                if same > 0 {
                    part.runs.push(site as u32..(site + same) as u32);
                } else if let Some(seen) = Observation::at(&molecule, cell)
                    && root[site] < N
                {
                    let site = site as u32;
                    part.differences.push(Difference { site, seen });
                }
                (site, cell) = (site + same.max(1), cell + same.max(1));
                site = if site == root.len() { 0 } else { site };
            }
            (part.bounds).push([part.runs.len(), part.differences.len()].each(|end| end as u32));
        }
        part.runs.shrink_to_fit();
        part.differences.shrink_to_fit();
        let singles = part.differences.iter().map(|one| one.site..one.site + 1);
        let hull = (part.runs.iter().cloned().chain(singles))
            .reduce(|all, one| all.start.min(one.start)..all.end.max(one.end));
        part.sites = hull.map_or(0..0, |hull| hull.start as usize..hull.end as usize);
        part
    }
}

/// How many of the first bases are known and the same in both, eight at a step.
#[inline]
fn matching(bases: &[u8], root: &[u8]) -> usize {
    let words = bases.as_chunks().0.iter().zip(root.as_chunks().0);
    let mut same = 0;
    for (&one, &other) in words {
        let (one, other) = (u64::from_le_bytes(one), u64::from_le_bytes(other));
        match (one ^ other) | (one & u64::from_le_bytes([N; 8])) {
            0 => same += 8,
            unlike => return same + unlike.trailing_zeros() as usize / 8,
        }
    }
    let rest = bases[same..].iter().zip(&root[same..]);
    same + rest.take_while(|&(a, b)| a == b && *a < N).count()
}

impl Differences {
    /// Cells over an `N` of `root` are left out, as are gaps and unread cells.
    pub fn new(molecules: &Molecules, root: &[u8]) -> Self {
        let part = |first: usize| {
            let numbers = first..molecules.len().min(first + MOLECULES_PER_PART);
            Part::new(numbers.map(|number| molecules.get(number)), root)
        };
        let firsts = (0..molecules.len()).into_par_iter();
        Self {
            parts: firsts.step_by(MOLECULES_PER_PART).map(part).collect(),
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
    pub fn sum_by_site<T>(&self, value: impl Fn(usize) -> T + Sync) -> Vec<T>
    where
        T: Copy + Default + AddAssign + SubAssign + Send,
    {
        let mut sums = vec![T::default(); self.sites];
        self.stretches(&mut sums).for_each(|(sites, steps)| {
            for molecule in self.over(&sites) {
                let value = value(molecule);
                for run in self.runs(molecule) {
                    let [start, end] = [run.start, run.end].each(|site| site as usize);
                    if start < sites.end && end > sites.start {
                        steps[start.saturating_sub(sites.start)] += value;
                        if let Some(step) = steps.get_mut(end - sites.start) {
                            *step -= value;
                        }
                    }
                }
            }
            for site in 1..steps.len() {
                let before = steps[site - 1];
                steps[site] += before;
            }
        });
        sums
    }

    /// Add each difference, with its molecule's number, to its site's value.
    pub fn add_by_site<T: Send>(
        &self,
        values: &mut [T],
        add: impl Fn(&mut T, usize, &Difference) + Sync,
    ) {
        self.stretches(values).for_each(|(sites, values)| {
            for molecule in self.over(&sites) {
                for difference in self.of(molecule) {
                    let place = (difference.site as usize).wrapping_sub(sites.start);
                    if let Some(value) = values.get_mut(place) {
                        add(value, molecule, difference);
                    }
                }
            }
        });
    }

    fn stretches<'a, T: Send>(
        &self,
        by_site: &'a mut [T],
    ) -> impl ParallelIterator<Item = (Range<usize>, &'a mut [T])> {
        let length = self
            .sites
            .div_ceil(1 + self.parts.len() / PARTS_PER_STRETCH);
        let stretches = by_site.par_chunks_mut(length).enumerate();
        stretches.map(move |(at, values)| (at * length..at * length + values.len(), values))
    }

    /// The molecules that may lie over these sites, in order.
    fn over(&self, sites: &Range<usize>) -> impl Iterator<Item = usize> {
        let parts = (0..).step_by(MOLECULES_PER_PART).zip(&self.parts);
        parts
            .filter(|(_, part)| part.sites.start < sites.end && sites.start < part.sites.end)
            .flat_map(|(first, part)| first..first + part.bounds.len() - 1)
    }

    #[inline]
    fn runs(&self, molecule: usize) -> &[Range<u32>] {
        let (part, range) = self.find(molecule, 0);
        &part.runs[range]
    }

    #[inline]
    fn find(&self, molecule: usize, column: usize) -> (&Part, Range<usize>) {
        let part = &self.parts[molecule / MOLECULES_PER_PART];
        let bounds = &part.bounds[molecule % MOLECULES_PER_PART..];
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alignments::{GAP, Outline};
    use rand::{RngExt, SeedableRng};

    #[test]
    fn the_stretches_add_up_to_a_walk_over_every_cell() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let mut root: Vec<u8> = (0..500).map(|_| random.random_range(0..N)).collect();
        root[77] = N;
        let mut molecules = Molecules::default();
        for _ in 0..3 * PARTS_PER_STRETCH * MOLECULES_PER_PART {
            let (start, length) = (random.random_range(0..500), random.random_range(1..40));
            let base = |site: usize| match random.random_bool(0.05) {
                true => random.random_range(0..=GAP),
                false => root[site % 500],
            };
            molecules.push(Molecule {
                outline: Outline {
                    start: start as u32,
                    ..Outline::default()
                },
                bases: &(start..start + length).map(base).collect::<Vec<_>>(),
                qualities: &vec![30; length],
                insertions: &[],
            });
        }
        molecules.sort();
        let mut walked = vec![[0i64; 4]; 500];
        for (number, molecule) in (1..).zip(molecules.iter()) {
            for (site, &base) in molecule.positions(500).zip(molecule.bases) {
                if base.max(root[site]) < N {
                    walked[site][base as usize] += number;
                }
            }
        }
        let (differences, mut found) = (Differences::new(&molecules, &root), vec![[0; 4]; 500]);
        differences.add_by_site(&mut found, |sums, molecule, difference| {
            sums[difference.seen.base()] += 1 + molecule as i64
        });
        let matches = differences.sum_by_site(|molecule| 1 + molecule as i64);
        (0..500).for_each(|site| found[site][root[site] as usize % 4] += matches[site]);
        assert_eq!(found, walked);
    }
}
