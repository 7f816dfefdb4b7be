//! Counts of what molecules show at their ends, from which Python tells a library's damage.

use super::DEAMINATIONS;
use crate::alignments::Molecule;
use crate::dna::{N, complement};

/// From each end.
pub const POSITIONS: usize = 25;
/// An end is judged by its first C (or G) within this many bases. One base an end keeps the
/// evidence independent, though damage clusters in overhangs.
pub const END_WINDOW: usize = 4;
/// No such base, or else its distance and whether it is deaminated.
pub const END_STATES: usize = 1 + 2 * END_WINDOW;
pub const MAX_LENGTH: usize = 1000;
const UNSEEN: usize = N as usize;

/// By end (5', 3'), distance, reference base and read base, on the molecule's strand.
pub type Substitutions = [[[[u64; 4]; 4]; POSITIONS]; 2];

#[derive(Clone)]
pub struct Tally {
    pub substitutions: Substitutions,
    /// The same, in molecules whose other end's last base is deaminated.
    pub conditional: Substitutions,
    /// Molecules by the kind of deamination looked for at the 5' and at the 3' end (C to T,
    /// G to A), then by the state of the 5' and of the 3' end.
    pub ends: [[[[u64; END_STATES]; END_STATES]; 2]; 2],
    /// Of whole molecules; the last entry holds all longer ones.
    pub lengths: Vec<u64>,
}

impl Default for Tally {
    fn default() -> Self {
        Self {
            substitutions: Default::default(),
            conditional: Default::default(),
            ends: Default::default(),
            lengths: vec![0; MAX_LENGTH + 1],
        }
    }
}

impl Tally {
    /// `template` gives the true base under a cell.
    pub fn add(&mut self, molecule: Molecule, template: impl Fn(usize) -> u8, min_quality: u8) {
        let mut seen = [[(UNSEEN, UNSEEN); POSITIONS]; 2];
        let cells = molecule.bases.len();
        let near_ends =
            (0..cells.min(POSITIONS)).chain(cells.saturating_sub(POSITIONS).max(POSITIONS)..cells);
        for cell in near_ends.filter(|&cell| molecule.qualities[cell] >= min_quality) {
            let mut pair = (template(cell), molecule.bases[cell]);
            if molecule.outline.reverse {
                pair = (complement(pair.0), complement(pair.1));
            }
            for (end, distance) in molecule.end_distances(cell).into_iter().enumerate() {
                if distance < POSITIONS && pair.0 < N && pair.1 < N {
                    seen[end][distance] = (pair.0 as usize, pair.1 as usize);
                }
            }
        }
        for end in 0..2 {
            let other_damaged = DEAMINATIONS.contains(&seen[1 - end][0]) as u64;
            for (distance, &(from, to)) in seen[end]
                .iter()
                .enumerate()
                .filter(|(_, pair)| pair.0 < UNSEEN)
            {
                self.substitutions[end][distance][from][to] += 1;
                self.conditional[end][distance][from][to] += other_damaged;
            }
        }
        let [five, three] = seen.map(|end| DEAMINATIONS.map(|change| end_state(&end, change)));
        for (kind5, kind3) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            self.ends[kind5][kind3][five[kind5]][three[kind3]] += 1;
        }
        if let Some(length) = molecule.length() {
            self.lengths[length.min(MAX_LENGTH)] += 1;
        }
    }
}

fn end_state(end: &[(usize, usize)], (from, to): (usize, usize)) -> usize {
    let first = end[..END_WINDOW].iter().position(|pair| pair.0 == from);
    first.map_or(0, |distance| {
        1 + 2 * distance + (end[distance].1 == to) as usize
    })
}
