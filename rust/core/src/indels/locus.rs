//! An indel, and the candidate indels at one position with the reads that span them.

use crate::alignments::{GAP, Molecule};
use crate::dna::N;

pub const MAX_INDEL: usize = 40;
/// An aligner that cannot open a gap still takes a read that passes it by this many bases.
pub const MAPPABLE_OVERHANG: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Indel {
    /// The first deleted base, or the base that the insertion precedes.
    pub position: usize,
    pub deleted: usize,
    pub inserted: Vec<u8>,
}

impl Indel {
    pub fn size(&self) -> usize {
        self.deleted + self.inserted.len()
    }

    pub(super) fn fits(&self, genome: &[u8]) -> bool {
        (1..=MAX_INDEL).contains(&self.size())
            && self.position > 0
            && self.position + self.deleted < genome.len()
            && !self.inserted.contains(&N)
    }

    pub fn leftmost(mut self, genome: &[u8]) -> Self {
        while self.position > 1 && genome[self.position - 1] < N {
            let before = genome[self.position - 1];
            if self.inserted.last() == Some(&before) {
                self.inserted.rotate_right(1);
            } else if self.deleted == 0 || genome[self.position + self.deleted - 1] != before {
                break;
            }
            self.position -= 1;
        }
        self
    }

    /// The first base past the repeat in which the indel could lie anywhere.
    pub(super) fn repeat_end(&self, genome: &[u8]) -> usize {
        let after = &genome[self.position + self.deleted..];
        let with_unit = self.inserted.iter().chain(&genome[self.position..]);
        let same = with_unit
            .zip(after)
            .take_while(|(one, other)| one == other && **one < N);
        self.position + self.deleted + same.count()
    }
}

/// The indels that start at one position.
#[derive(Clone, Debug)]
pub struct Locus {
    pub position: usize,
    pub repeat_end: usize,
    pub indels: Vec<Indel>,
    /// Of each indel among those known beforehand, or 0.
    pub frequencies: Vec<f64>,
    pub spanning_reads: Vec<SpanningRead>,
    /// Whether any alignment shows one of them.
    pub(super) shown: bool,
    /// Whether only realigned ends do, so that the aligner may have lost the reads across it.
    pub(super) hidden_from_aligner: bool,
}

/// The allele that one molecule shows at a locus.
#[derive(Clone, Copy, Debug)]
pub struct SpanningRead {
    pub molecule: usize,
    /// 0 for the reference's allele, else one more than the indel's number.
    pub allele: usize,
    /// The probability that a molecule with one other allele would look so.
    pub error: f64,
}

pub(super) fn indels_in<'a>(molecule: &'a Molecule) -> impl Iterator<Item = Indel> + 'a {
    let insertions = molecule
        .insertions
        .chunk_by(|a, b| a.offset == b.offset)
        .map(|run| Indel {
            position: molecule.start() + run[0].offset as usize,
            deleted: 0,
            inserted: run.iter().map(|base| base.base).collect(),
        });
    let starts_gap = |&cell: &usize| cell == 0 || molecule.bases[cell - 1] != GAP;
    let deletions = memchr::memchr_iter(GAP, molecule.bases)
        .filter(starts_gap)
        .map(|cell| Indel {
            position: molecule.start() + cell,
            deleted: molecule.bases[cell..]
                .iter()
                .take_while(|&&base| base == GAP)
                .count(),
            inserted: Vec::new(),
        });
    insertions.chain(deletions)
}
