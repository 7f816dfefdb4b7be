//! Aligns one molecule anew in a band round its place, with the candidate indels made cheap.

use super::{Locus, MAX_INDEL};
use crate::alignments::{GAP, Insertion, Molecule, MoleculeBuffer};
use crate::dna::{A, C, G, N, T};

// Costs are in Phred units. A candidate is cheaper than one good mismatch, so that the last base
// of a read can show it, and dearer than one deamination.
const CANDIDATE: i32 = 17;
/// An indel that most genomes have. Two such must not lose to one rare one that spells the same.
const USUAL: i32 = 6;
const MISMATCH: i32 = 25;
const DEAMINATION: i32 = 15;
const OTHER_GAP: i32 = 40;
const UNREACHED: i32 = i32::MAX / 2;

#[derive(Clone, Copy, Default)]
struct Step {
    read: u8,
    genome: u8,
}

/// `None` where the alignment stands as it is.
pub fn realign(
    molecule: Molecule,
    genome: &[u8],
    loci: &[&Locus],
    circular: bool,
) -> Option<MoleculeBuffer> {
    if loci.is_empty() {
        return None;
    }
    let under = molecule
        .positions(genome.len())
        .map(|position| genome[position]);
    if molecule.insertions.is_empty()
        && molecule
            .bases
            .iter()
            .zip(under)
            .all(|(&base, there)| base == there)
    {
        return None;
    }
    let read = sequence(molecule);
    let indels = || loci.iter().flat_map(|locus| &locus.indels);
    let own_gaps = molecule.bases.len() + 2 * molecule.insertions.len() - read.len();
    let reach = (indels().map(|indel| indel.size()).max()? + own_gaps + 1).min(2 * MAX_INDEL);
    let (first, width) = (molecule.start() as isize - reach as isize, 2 * reach + 1);
    let base_at = |position: isize| match genome.get(position as usize) {
        None if circular && position > 0 => Some(genome[position as usize % genome.len()]),
        base => base.copied(),
    };
    let window: Vec<_> = (first..first + (read.len() + width) as isize)
        .map(base_at)
        .collect();
    let mut locus_at = vec![None; window.len()];
    for &locus in loci {
        if let Some(slot) = locus_at.get_mut((locus.position as isize - first) as usize) {
            *slot = Some(locus);
        }
    }

    // Cell (i, d) has used i bases of the read and stands before base i + d of the window.
    let mut costs = vec![UNREACHED; (read.len() + 1) * width];
    let mut steps = vec![Step::default(); costs.len()];
    // Moving the start costs 1, so that a tie keeps the old place.
    (0..width).for_each(|diagonal| costs[diagonal] = (diagonal != reach) as i32);
    for used in 0..read.len() {
        for diagonal in 0..width {
            let cost = costs[used * width + diagonal];
            let Some(there) = window[used + diagonal].filter(|_| cost < UNREACHED) else {
                continue;
            };
            let mut offer = |read_bases: usize, genome_bases: usize, extra: i32| {
                let to = (diagonal + genome_bases).wrapping_sub(read_bases);
                let cell = (used + read_bases) * width + to.min(width);
                if to < width && cost + extra < costs[cell] {
                    costs[cell] = cost + extra;
                    steps[cell] = Step {
                        read: read_bases as u8,
                        genome: genome_bases as u8,
                    };
                }
            };
            offer(1, 1, substitution(there, read[used]));
            if used == 0 {
                continue;
            }
            offer(0, 1, OTHER_GAP);
            if used + 1 < read.len() {
                offer(1, 0, OTHER_GAP);
            }
            for (indel, frequency) in locus_at[used + diagonal]
                .iter()
                .flat_map(|locus| locus.indels.iter().zip(&locus.frequencies))
            {
                let length = indel.inserted.len();
                if used + length < read.len() {
                    let misread = indel
                        .inserted
                        .iter()
                        .zip(&read[used..])
                        .map(|(&b, &r)| substitution(b, r));
                    // Deleting a spacer is no change at all.
                    let opening = if indel.deleted > 0 && there == N {
                        0
                    } else if *frequency > 0.7 {
                        USUAL
                    } else {
                        CANDIDATE
                    };
                    offer(length, indel.deleted, opening + misread.sum::<i32>());
                }
            }
        }
    }

    let last_row = read.len() * width;
    let mut diagonal = (0..width).min_by_key(|&diagonal| costs[last_row + diagonal])?;
    if costs[last_row + diagonal] >= UNREACHED {
        return None;
    }
    let (mut used, mut path) = (read.len(), Vec::new());
    while used > 0 {
        let step = steps[used * width + diagonal];
        used -= step.read as usize;
        diagonal = diagonal + step.read as usize - step.genome as usize;
        path.push(step);
    }
    let mut out = lay_out(&read, path.into_iter().rev());
    out.outline = molecule.outline;
    out.outline.start = ((first + diagonal as isize) as usize % genome.len()) as u32;
    let same = out.bases == molecule.bases && out.insertions == molecule.insertions;
    (!same || out.outline != molecule.outline).then_some(out)
}

/// The bases and qualities as they were read.
pub fn sequence(molecule: Molecule) -> Vec<(u8, u8)> {
    let mut read = Vec::with_capacity(molecule.bases.len() + molecule.insertions.len());
    let mut insertions = molecule.insertions.iter().peekable();
    for (cell, (&base, &quality)) in molecule.bases.iter().zip(molecule.qualities).enumerate() {
        while let Some(inserted) = insertions.next_if(|next| next.offset as usize == cell) {
            read.push((inserted.base, inserted.quality));
        }
        read.extend((base != GAP).then_some((base, quality)));
    }
    read
}

fn lay_out(mut read: &[(u8, u8)], path: impl Iterator<Item = Step>) -> MoleculeBuffer {
    let mut out = MoleculeBuffer::default();
    for step in path {
        let taken = read.split_off(..step.read as usize).unwrap_or_default();
        if step.genome == 0 {
            let offset = out.bases.len() as u32;
            out.insertions
                .extend(taken.iter().map(|&(base, quality)| Insertion {
                    offset,
                    base,
                    quality,
                }));
        }
        for _ in 0..step.genome {
            let (base, quality) = taken.first().copied().unwrap_or((GAP, 0));
            out.bases.push(base);
            out.qualities.push(quality);
        }
    }
    out
}

#[inline]
fn substitution(there: u8, (base, quality): (u8, u8)) -> i32 {
    match (there, base) {
        _ if there == base || base == N => 0,
        (C, T) | (G, A) => DEAMINATION.min(quality as i32),
        _ => MISMATCH.min(quality as i32),
    }
}
