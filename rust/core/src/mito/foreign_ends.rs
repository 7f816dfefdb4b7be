//! Molecules that are foreign from some base on: hairpins, chimeras, and what is left of adapters.
//!
//! Such an end recurs at the same place, and would pass for a second genome. A foreign base is any
//! of the four. So an end of `n` bases is `Π (1/4) / P(base | a hominin)` times likelier foreign
//! than not, and `n` is geometric. In a hairpin it is instead the complement of the base that lies
//! as far from the other end. The share of molecules that have a foreign end is fitted by EM, and
//! an end that is likelier foreign than not is masked.

use std::ops::Range;

use rayon::prelude::*;

use super::background::{Profile, Reads};
use super::differences::Difference;
use crate::alignments::{GAP, Molecule, Molecules};
use crate::base_errors::Observation;
use crate::deamination::{DEAMINATIONS, INTERIOR};
use crate::dna::{N, complement};

const MEAN_LENGTH: f64 = 8.0;
/// That a base of a hairpin is not its partner's complement.
const UNPAIRED: f64 = 0.01;
const FIRST_RATE: f64 = 0.01;
const EM_STEPS: usize = 10;

/// Mask them, and return their molecules' numbers. `class_frequencies` has a hominin's frequencies
/// as its first class, `main` the commonest bases, and `hominin` each molecule's probability of
/// being a hominin's.
pub fn mask(
    molecules: &mut Molecules,
    reads: Reads,
    class_frequencies: &Profile,
    main: &[u8],
    hominin: &[f32],
) -> Vec<usize> {
    let candidate = |(number, molecule): (usize, Molecule)| {
        let is_unusual = |one: &&Difference| one.seen.base() != main[one.site as usize] as usize;
        // One mismatch is the error model's to explain.
        (reads.differences.of(number).iter().filter(is_unusual)).nth(1)?;
        let (ratio, cells) = likeliest_end(number, &molecule, reads, class_frequencies, main);
        Some((number, ratio * hominin[number] as f64, cells))
    };
    let candidates: Vec<_> = (molecules.par_iter().enumerate())
        .filter_map(candidate)
        .collect();
    let probability = |rate: f64, ratio: f64| rate * ratio / (rate * ratio + 1.0 - rate);
    let rate = (0..EM_STEPS).fold(FIRST_RATE, |rate, _| {
        let expected: f64 = candidates.iter().map(|one| probability(rate, one.1)).sum();
        expected / (molecules.len() + 1) as f64
    });
    let foreign = candidates
        .into_iter()
        .filter(|one| probability(rate, one.1) > 0.5);
    let mask = |(number, _, cells): (usize, f64, Range<usize>)| {
        let old = molecules.get(number);
        let (mut bases, qualities) = (old.bases.to_vec(), old.qualities.to_vec());
        let (outline, insertions) = (old.outline, old.insertions.to_vec());
        (bases[cells].iter_mut().filter(|base| **base != GAP)).for_each(|base| *base = N);
        let masked = Molecule {
            outline,
            bases: &bases,
            qualities: &qualities,
            insertions: &insertions,
        };
        molecules.replace(number, masked);
        number
    };
    foreign.map(mask).collect()
}

/// The likelihood ratio of a foreign end of any length on either side, and the likeliest one.
fn likeliest_end(
    number: usize,
    molecule: &Molecule,
    reads: Reads,
    class_frequencies: &Profile,
    main: &[u8],
) -> (f64, Range<usize>) {
    let library = &reads.libraries[reads.library_of[number] as usize];
    let length = molecule.bases.len();
    let ratio = |cell: usize| {
        let site = (molecule.start() + cell) % main.len();
        let Some(mut seen) = Observation::at(molecule, cell).filter(|_| reads.root[site] < N)
        else {
            return 1.0;
        };
        let (base, usual) = (seen.base(), main[site] as usize);
        if base == usual || base == reads.root[site] as usize {
            return 0.25;
        }
        if !DEAMINATIONS.contains(&(seen.on_molecule(usual), seen.on_molecule(base))) {
            // The errors that were learned at the ends are these very ends'.
            seen = Observation::new(base as u8, seen.quality(), INTERIOR, seen.reverse());
        }
        0.25 / (class_frequencies[site][base].as_array()[0] + library.average(seen)[usual]) as f64
    };
    // Against a base that is any of the four.
    let as_hairpin = |cell: usize| {
        let (before, after) = (
            molecule.outline.before as usize,
            molecule.outline.after as usize,
        );
        let partner = (length - 1 - cell + after).checked_sub(before);
        match partner.and_then(|at| molecule.bases.get(at)) {
            Some(&base) if base.max(molecule.bases[cell]) < N => {
                let is_paired = complement(base) == molecule.bases[cell];
                4.0 * if is_paired {
                    1.0 - UNPAIRED
                } else {
                    UNPAIRED / 3.0
                }
            }
            _ => 1.0,
        }
    };
    let (mut total, mut best) = (0.0, (0.0, 0..0));
    for from_right in [false, true] {
        let (mut weight, mut hairpin) = (0.5 / (MEAN_LENGTH - 1.0), 1.0f64);
        for count in 1..=length / 2 {
            let cell = if from_right {
                length - count
            } else {
                count - 1
            };
            weight = (weight * ratio(cell) * (1.0 - 1.0 / MEAN_LENGTH)).min(1e100);
            hairpin = (hairpin * as_hairpin(cell)).min(1e100);
            let either = weight * (1.0 + hairpin) / 2.0;
            total += either;
            if either > best.0 {
                best = (either, if from_right { cell..length } else { 0..count });
            } else if either < 1e-9 {
                break;
            }
        }
    }
    (total, best.1)
}
