//! Many molecules in compact columns: two bytes a cell.

use std::ops::Range;

use rayon::prelude::*;

use super::{Insertion, Molecule, Outline};

#[derive(Clone, Copy)]
struct Entry {
    outline: Outline,
    first_cell: usize,
    cells: u32,
    first_insertion: u32,
    insertions: u32,
    has_indel: bool,
}

#[derive(Default)]
pub struct Molecules {
    entries: Vec<Entry>,
    bases: Vec<u8>,
    qualities: Vec<u8>,
    insertions: Vec<Insertion>,
    /// In cells.
    longest: usize,
}

impl Molecules {
    /// Room that is not used costs nothing, and growing into it saves copying.
    pub fn with_room_for(molecules: usize) -> Self {
        const USUAL_CELLS: usize = 80;
        let mut store = Self::default();
        // The number is only an index's word, so it may be refused.
        let _ = store.entries.try_reserve(molecules.saturating_mul(2));
        for cells in [&mut store.bases, &mut store.qualities] {
            let _ = cells.try_reserve(molecules.saturating_mul(USUAL_CELLS));
        }
        store
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn cells(&self) -> usize {
        self.bases.len()
    }

    #[inline(always)]
    pub fn get(&self, number: usize) -> Molecule<'_> {
        let entry = &self.entries[number];
        let cells = entry.first_cell..entry.first_cell + entry.cells as usize;
        Molecule {
            outline: entry.outline,
            bases: &self.bases[cells.clone()],
            qualities: &self.qualities[cells],
            insertions: &self.insertions[entry.first_insertion as usize..]
                [..entry.insertions as usize],
        }
    }

    pub fn qualities_mut(&mut self, number: usize) -> &mut [u8] {
        let entry = &self.entries[number];
        &mut self.qualities[entry.first_cell..][..entry.cells as usize]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Molecule<'_>> {
        (0..self.len()).map(|number| self.get(number))
    }

    pub fn par_iter(&self) -> impl IndexedParallelIterator<Item = Molecule<'_>> + Clone {
        let numbers = (0..self.len()).into_par_iter().with_min_len(1024);
        numbers.map(|number| self.get(number))
    }

    /// The few that have an indel, with their numbers.
    pub fn gapped(&self) -> Vec<(usize, Molecule<'_>)> {
        let numbered = self.entries.par_iter().enumerate().with_min_len(1 << 16);
        let gapped = numbered.filter(|(_, entry)| entry.has_indel);
        gapped
            .map(|(number, _)| (number, self.get(number)))
            .collect()
    }

    pub fn push(&mut self, molecule: Molecule) {
        let entry = self.store(molecule);
        self.entries.push(entry);
    }

    /// Put another alignment in a molecule's place. Call [`sort`](Self::sort) afterwards.
    pub fn replace(&mut self, number: usize, molecule: Molecule) {
        self.entries[number] = self.store(molecule);
    }

    /// Count places from `offset`, before which none starts.
    pub fn shift_left(&mut self, offset: usize) {
        (self.entries.iter_mut()).for_each(|entry| entry.outline.start -= offset as u32);
    }

    /// By place, in an order that does not depend on the input's.
    pub fn sort(&mut self) {
        let order = |entry: &Entry| {
            let Outline {
                contig,
                start,
                reverse,
                key,
                ..
            } = entry.outline;
            let place = (contig as u128) << 96 | (start as u128) << 64;
            (place | (entry.cells as u128) << 1 | reverse as u128, key)
        };
        self.entries.par_sort_unstable_by_key(order);
    }

    /// How many start before `site`, once sorted and all on one contig.
    pub fn starting_before(&self, site: usize) -> usize {
        self.entries
            .partition_point(|entry| (entry.outline.start as usize) < site)
    }

    /// Once sorted and all on one contig: the numbers of those that may lie over `sites`.
    pub fn around(&self, sites: Range<usize>) -> Range<usize> {
        let first = sites.start.saturating_sub(self.longest);
        self.starting_before(first)..self.starting_before(sites.end)
    }

    /// A circle's values, on past its origin as far as any molecule goes.
    pub fn unrolled(&self, circle: &[u8]) -> Vec<u8> {
        let round = circle.iter().copied().cycle();
        round.take(circle.len() + self.longest).collect()
    }

    /// Once sorted: the pairs of molecules with the same ends, on the same strand and on opposite
    /// ones. Chance makes both alike; PCR duplicates add only to the first.
    pub fn same_end_pairs(&self) -> (usize, usize) {
        let place = |entry: &Entry| (entry.outline.contig, entry.outline.start, entry.cells);
        let pairs = |count: usize| count * count.saturating_sub(1) / 2;
        self.entries.chunk_by(|a, b| place(a) == place(b)).fold(
            (0, 0),
            |(same, opposite), group| {
                let reverse = group.iter().filter(|entry| entry.outline.reverse).count();
                (
                    same + pairs(reverse) + pairs(group.len() - reverse),
                    opposite + reverse * (group.len() - reverse),
                )
            },
        )
    }

    fn store(&mut self, molecule: Molecule) -> Entry {
        let entry = Entry {
            outline: molecule.outline,
            first_cell: self.bases.len(),
            cells: molecule.bases.len() as u32,
            first_insertion: self.insertions.len() as u32,
            insertions: molecule.insertions.len() as u32,
            has_indel: molecule.insertions.len() + molecule.gaps() > 0,
        };
        self.longest = self.longest.max(molecule.bases.len());
        self.bases.extend_from_slice(molecule.bases);
        self.qualities.extend_from_slice(molecule.qualities);
        self.insertions.extend_from_slice(molecule.insertions);
        entry
    }
}
