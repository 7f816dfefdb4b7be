//! The genomes of a panel, and the groups of them that align.

use std::ops::Range;

use super::states::States;
use crate::dna::N;
use crate::identify::substitution::SiteModel;

/// The genomes end to end, each turned to start and to run as its relatives do.
#[derive(Default)]
pub struct Genomes {
    pub codes: Vec<u8>,
    /// Of each base, in its group's alignment. They rise along a genome.
    pub columns: Vec<u32>,
    /// Where each genome starts, and the last one's end.
    pub starts: Vec<u32>,
    pub circular: Vec<u8>,
    pub group: Vec<u32>,
}

impl Genomes {
    pub fn span(&self, genome: usize) -> Range<usize> {
        self.starts[genome] as usize..self.starts[genome + 1] as usize
    }

    /// Where a genome's base lies among all: round a circle, and nowhere off a linear end.
    #[inline]
    pub fn locate(&self, genome: usize, position: i64) -> Option<usize> {
        let span = self.span(genome);
        let length = span.len() as i64;
        match position {
            _ if (0..length).contains(&position) => Some(span.start + position as usize),
            _ if self.circular[genome] == 0 => None,
            _ => Some(span.start + position.rem_euclid(length) as usize),
        }
    }

    /// Replace `out` with `length` bases from `start`.
    pub fn window(&self, genome: usize, start: i64, length: usize, out: &mut Vec<u8>) {
        out.clear();
        let own = &self.codes[self.span(genome)];
        let inside = usize::try_from(start).ok();
        match inside.and_then(|start| own.get(start..start + length)) {
            Some(codes) => out.extend_from_slice(codes),
            None => out.extend((start..).take(length).map(|position| {
                let place = self.locate(genome, position);
                place.map_or(N, |place| self.codes[place])
            })),
        }
    }
}

/// Genomes that align with each other, and their tree. Its leaves are the first nodes, a parent
/// comes after its children, and the root is last.
#[derive(Default)]
pub struct Group {
    /// The genome at each leaf.
    pub genomes: Vec<u32>,
    /// Of each node but the root.
    pub parents: Vec<u32>,
    /// Above each of those, in substitutions a site.
    pub branch_lengths: Vec<f32>,
    pub(in crate::identify) sites: Vec<SiteModel>,
    pub(super) states: States,
}

impl Group {
    pub fn nodes(&self) -> usize {
        self.parents.len() + 1
    }

    #[inline]
    pub(in crate::identify) fn states<'a>(
        &'a self,
        column: usize,
        buffer: &'a mut Vec<u8>,
    ) -> &'a [u8] {
        self.states.row(column, self.nodes(), buffer)
    }
}
