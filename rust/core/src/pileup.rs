//! The molecules of one contig, seen by site.

use std::ops::Range;

use rayon::prelude::*;

use crate::alignments::Molecules;
use crate::base_errors::Observation;

/// Small enough that a block's sums stay in cache, and that a short genome has many blocks.
const BLOCK: usize = 512;

/// One molecule's base at one site.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub molecule: u32,
    pub seen: Observation,
}

pub struct Pileup<'a> {
    /// Sorted, and all on one contig.
    pub molecules: &'a Molecules,
    pub size: usize,
}

impl<'a> Pileup<'a> {
    pub fn new(molecules: &'a Molecules, size: usize) -> Self {
        Self { molecules, size }
    }

    /// One value a site, made by adding each of its cells to a default.
    pub fn by_site<T: Default + Clone + Send>(
        &self,
        add: impl Fn(&mut T, usize, Cell) + Sync,
    ) -> Vec<T> {
        let mut values = vec![T::default(); self.size];
        values
            .par_chunks_mut(BLOCK)
            .enumerate()
            .for_each(|(block, values)| {
                let first = block * BLOCK;
                self.visit(first..first + values.len(), |site, cell| {
                    add(&mut values[site - first], site, cell)
                });
            });
        values
    }

    /// One value a site, made from its cells at once: those of every so many molecules, or more.
    pub fn map_columns<T: Send>(
        &self,
        every: impl Fn(usize) -> usize + Sync,
        map: impl Fn(usize, &[Cell]) -> T + Sync,
    ) -> Vec<T> {
        let blocks = (0..self.size.div_ceil(BLOCK)).into_par_iter().map(|block| {
            let sites = block * BLOCK..self.size.min((block + 1) * BLOCK);
            let mut columns = vec![Vec::new(); sites.len()];
            let every = sites.clone().map(&every).min().unwrap_or(1);
            self.visit_every(every, sites.clone(), |site, cell| {
                columns[site - sites.start].push(cell)
            });
            sites
                .zip(&columns)
                .map(|(site, column)| map(site, column))
                .collect::<Vec<_>>()
        });
        blocks.flatten_iter().collect()
    }

    pub fn column(&self, site: usize) -> Vec<Cell> {
        let mut column = Vec::new();
        self.visit(site..site + 1, |_, cell| column.push(cell));
        column
    }

    /// Every cell within `sites`, molecule by molecule, those from over the origin included.
    #[inline]
    pub fn visit(&self, sites: Range<usize>, visit: impl FnMut(usize, Cell)) {
        self.visit_every(1, sites, visit)
    }

    #[inline]
    fn visit_every(&self, every: usize, sites: Range<usize>, mut visit: impl FnMut(usize, Cell)) {
        for lap in [self.size, 0] {
            let (from, to) = (sites.start + lap, sites.end + lap);
            for number in self.molecules.around(from..to).step_by(every) {
                let molecule = self.molecules.get(number);
                let start = molecule.start();
                for cell in from.saturating_sub(start)..molecule.bases.len().min(to - start) {
                    if let Some(seen) = Observation::at(&molecule, cell) {
                        visit(
                            start + cell - lap,
                            Cell {
                                molecule: number as u32,
                                seen,
                            },
                        );
                    }
                }
            }
        }
    }
}
