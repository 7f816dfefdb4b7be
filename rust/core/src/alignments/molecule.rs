//! A molecule as the site stages see it: on the reference's strand, one cell a position.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use wide::u8x16;

use crate::dna::N;
use crate::io::bam::{Record, flag};
use crate::lanes;

/// A cell where the molecule lacks the reference's base. An unread cell is `dna::N`.
pub const GAP: u8 = 5;
/// In place of a distance to an end that no read reached.
pub const OPEN_END: u16 = u16::MAX;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outline {
    pub contig: u32,
    /// Of the first cell. On a circle the cells may run on past the contig's end.
    pub start: u32,
    /// The molecule's bases before the first cell and after the last, or [`OPEN_END`].
    pub before: u16,
    pub after: u16,
    /// Whether the molecule's 5' end is on the right.
    pub reverse: bool,
    pub mapping_quality: u8,
    /// Its place in [`Source::libraries`](super::Source::libraries).
    pub library: u16,
    /// [`molecule_key`] of its records.
    pub key: u64,
}

/// One base that the reference lacks, lying just before cell `offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Insertion {
    pub offset: u32,
    pub base: u8,
    pub quality: u8,
}

#[derive(Clone, Copy)]
pub struct Molecule<'a> {
    pub outline: Outline,
    pub bases: &'a [u8],
    pub qualities: &'a [u8],
    pub insertions: &'a [Insertion],
}

impl Molecule<'_> {
    pub fn start(&self) -> usize {
        self.outline.start as usize
    }

    /// The cell's distances from the 5' and the 3' end; very large where that end is open.
    #[inline]
    pub fn end_distances(&self, cell: usize) -> [usize; 2] {
        let left = cell + self.outline.before as usize;
        let right = self.bases.len() - 1 - cell + self.outline.after as usize;
        if self.outline.reverse {
            [right, left]
        } else {
            [left, right]
        }
    }

    #[inline]
    pub fn gaps(&self) -> usize {
        lanes::count([self.bases], |[bases]| [bases.simd_eq(u8x16::splat(GAP))])[0] as usize
    }

    /// The cells that have a base.
    pub fn read_cells(&self) -> usize {
        lanes::count([self.bases], |[bases]| [bases.simd_lt(u8x16::splat(N))])[0] as usize
    }

    /// The whole molecule's length, where both ends are known.
    #[inline]
    pub fn length(&self) -> Option<usize> {
        let Outline { before, after, .. } = self.outline;
        let cells = self.bases.len() - self.gaps();
        (before != OPEN_END && after != OPEN_END)
            .then(|| cells + self.insertions.len() + before as usize + after as usize)
    }

    /// Each cell's position on a contig of `size` bases, round the origin if need be.
    #[inline]
    pub fn positions(&self, size: usize) -> impl Iterator<Item = usize> + use<> {
        let cells = self.start()..self.start() + self.bases.len();
        cells.map(move |at| if at < size { at } else { at % size })
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct MoleculeBuffer {
    pub outline: Outline,
    pub bases: Vec<u8>,
    pub qualities: Vec<u8>,
    pub insertions: Vec<Insertion>,
    /// The reference under each cell, from the FASTA or else the MD tag; `dna::N` without either.
    pub template: Vec<u8>,
    /// Its records, end to end, if the selection asks for them.
    pub records: Vec<u8>,
}

impl MoleculeBuffer {
    pub fn view(&self) -> Molecule<'_> {
        Molecule {
            outline: self.outline,
            bases: &self.bases,
            qualities: &self.qualities,
            insertions: &self.insertions,
        }
    }

    pub fn clear(&mut self) {
        self.bases.clear();
        self.qualities.clear();
        self.insertions.clear();
        self.template.clear();
        self.records.clear();
    }
}

/// The same for both mates, and different for unrelated reads that share a name.
#[inline]
pub fn molecule_key(record: Record) -> u64 {
    let mut position = record.position();
    if record.is(flag::PAIRED) && record.mate_contig() == record.contig() {
        position = position.min(record.mate_position());
    }
    FxBuildHasher.hash_one((record.name(), position))
}
