//! Counts of what molecules show at their ends, from which Python tells a library's damage.

use std::hint::select_unpredictable;

use rayon::prelude::*;
use wide::u8x32;

use super::DEAMINATIONS;
use crate::alignments::Molecule;
use crate::dna::{N, T};

/// From each end.
pub const POSITIONS: usize = 25;
/// An end is judged by its first C (or G) within this many bases. One base an end keeps the
/// evidence independent, though damage clusters in overhangs.
pub const END_WINDOW: usize = 4;
/// No such base, or else its distance and whether it is deaminated.
pub const END_STATES: usize = 1 + 2 * END_WINDOW;
pub const MAX_LENGTH: usize = 1000;
const PAIRS: usize = 16;
const UNSEEN: u8 = PAIRS as u8;
/// [`POSITIONS`], rounded up to whole vectors.
const LANES: usize = 32;

type Pairs = u8x32;

/// What one end of the molecules shows.
#[derive(Clone, Default)]
pub struct Substitutions {
    /// Of the latest molecules, which are counted together, in bytes.
    latest: Vec<Pairs>,
    /// By pair and distance.
    earlier: [[u64; LANES]; PAIRS],
}

impl Substitutions {
    /// By distance, reference base and read base, on the molecule's strand.
    pub fn counts(&self) -> impl Iterator<Item = u64> {
        let mut counts = self.earlier;
        count(&self.latest, &mut counts);
        (0..POSITIONS * PAIRS).map(move |entry| counts[entry % PAIRS][entry / PAIRS])
    }

    #[inline(always)]
    fn add(&mut self, pairs: Pairs) {
        self.latest.push(pairs);
        if self.latest.len() == u8::MAX as usize {
            count(&self.latest, &mut self.earlier);
            self.latest.clear();
        }
    }

    fn merge(&mut self, other: &Self) {
        let theirs = other.earlier.into_iter().flatten();
        add_to(self.earlier.as_flattened_mut(), theirs);
        count(&other.latest, &mut self.earlier);
    }
}

/// By the reference's base, so that its four counts stay in registers.
fn count(molecules: &[Pairs], totals: &mut [[u64; LANES]; PAIRS]) {
    for (from, totals) in (0..).zip(totals.chunks_mut(4)) {
        let mut counts = [u8x32::ZERO; 4];
        for pairs in molecules {
            for to in 0..4 {
                // A true lane is all ones, which is -1.
                counts[to] -= pairs.simd_eq(u8x32::splat(4 * from + to as u8));
            }
        }
        for (totals, counts) in totals.iter_mut().zip(counts) {
            add_to(totals, counts.as_array().iter().map(|&count| count as u64));
        }
    }
}

fn add_to(totals: &mut [u64], counts: impl Iterator<Item = u64>) {
    (totals.iter_mut().zip(counts)).for_each(|(total, more)| *total += more);
}

#[derive(Clone)]
pub struct Tally {
    /// At the 5' and the 3' end.
    pub substitutions: [Substitutions; 2],
    /// The same, in molecules whose other end's last base is deaminated.
    pub conditional: [Substitutions; 2],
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
    /// Of molecules on one contig, which has these true bases.
    pub fn of<'a>(molecules: impl ParallelIterator<Item = Molecule<'a>>, genome: &[u8]) -> Self {
        let add = |mut tally: Box<Self>, molecule: Molecule| {
            tally.add(molecule, &genome[molecule.start()..], 0);
            tally
        };
        let parts: Vec<Box<Self>> = molecules.fold(Box::default, add).collect();
        let mut all = Self::default();
        parts.iter().for_each(|part| all.merge(part));
        all
    }

    fn merge(&mut self, other: &Self) {
        for end in 0..2 {
            self.substitutions[end].merge(&other.substitutions[end]);
            self.conditional[end].merge(&other.conditional[end]);
        }
        let ends = self.ends.as_flattened_mut().as_flattened_mut();
        let more = other.ends.into_iter().flatten().flatten().flatten();
        add_to(ends.as_flattened_mut(), more);
        add_to(&mut self.lengths, other.lengths.iter().copied());
    }

    /// `template` has the true base under each cell.
    pub fn add(&mut self, molecule: Molecule, template: &[u8], min_quality: u8) {
        let left = pairs::<false>(&molecule, template, min_quality);
        let right = pairs::<true>(&molecule, template, min_quality);
        let five = molecule.outline.reverse as usize;
        let changes = DEAMINATIONS.map(|(from, to)| (4 * from + to) as u8);
        let deaminated = |pairs: &Pairs| changes.contains(&pairs.as_array()[0]);
        self.substitutions[five].add(left);
        self.substitutions[1 - five].add(right);
        if deaminated(&right) {
            self.conditional[five].add(left);
        }
        if deaminated(&left) {
            self.conditional[1 - five].add(right);
        }
        let states = |side| [end_state(side, changes[0]), end_state(side, changes[1])];
        let (left, right) = (states(&left), states(&right));
        let (five, three) = select_unpredictable(five == 0, (left, right), (right, left));
        for (kind5, kind3) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            self.ends[kind5][kind3][five[kind5]][three[kind3]] += 1;
        }
        if let Some(length) = molecule.length() {
            self.lengths[length.min(MAX_LENGTH)] += 1;
        }
    }
}

/// By distance from one side's end: four times the reference's base plus the read's, on the
/// molecule's strand, or [`UNSEEN`].
#[inline(always)]
fn pairs<const RIGHT: bool>(molecule: &Molecule, template: &[u8], min_quality: u8) -> Pairs {
    let (outline, cells) = (&molecule.outline, molecule.bases.len());
    let flip = if outline.reverse { 4 * T + T } else { 0 };
    let clip = if RIGHT { outline.after } else { outline.before } as usize;
    let (bases, qualities) = (molecule.bases, &molecule.qualities[..cells]);
    let (mut from, mut to, mut quality) = ([N; LANES], [N; LANES], [0; LANES]);
    if clip == 0 && cells >= LANES {
        // Nearly every molecule: stretches of a fixed length, which are one load each.
        let first = if RIGHT { cells - LANES } else { 0 };
        to.copy_from_slice(&bases[first..][..LANES]);
        quality.copy_from_slice(&qualities[first..][..LANES]);
        from.copy_from_slice(&template[first..][..LANES]);
    } else if clip < LANES {
        let count = cells.min(LANES - clip);
        let (first, lane) = if RIGHT {
            (cells - count, LANES - clip - count)
        } else {
            (0, clip)
        };
        to[lane..][..count].copy_from_slice(&bases[first..][..count]);
        quality[lane..][..count].copy_from_slice(&qualities[first..][..count]);
        from[lane..][..count].copy_from_slice(&template[first..][..count]);
    }
    let [from, to, quality] = [u8x32::new(from), u8x32::new(to), u8x32::new(quality)];
    let known = (from | to) & u8x32::splat(!T);
    let seen = (known | u8x32::splat(min_quality).saturating_sub(quality)).simd_eq(u8x32::splat(0));
    let pair = (from + from + from + from + to) ^ u8x32::splat(flip);
    let pairs = (seen & pair) | (!seen & u8x32::splat(UNSEEN));
    if !RIGHT {
        return pairs;
    }
    let mut reversed = pairs.to_array();
    reversed.reverse();
    reversed.into()
}

#[inline(always)]
fn end_state(pairs: &Pairs, change: u8) -> usize {
    let window = u32::from_le_bytes(
        *pairs
            .as_array()
            .first_chunk::<END_WINDOW>()
            .expect("it fits"),
    );
    // Bytes that are zero where the reference's base is the one that changes.
    let other = (window >> 2 & 0x0707_0707) ^ (0x0101_0101 * (change / 4) as u32);
    let distance = (!(other + 0x7f7f_7f7f) & 0x8080_8080).trailing_zeros() / 8;
    let changed = window.unbounded_shr(8 * distance) as u8 == change;
    let state = 1 + 2 * distance as usize + changed as usize;
    select_unpredictable(state < END_STATES, state, 0)
}
