//! Undoes mapDamage's rescaling, which lowers the quality of exactly the bases that look
//! deaminated. Such a quality depends on the base that was read, so a model that trusted it would
//! see no damage, and would lose the true variants among those bases.

use crate::alignments::{Molecule, Molecules};
use crate::deamination::DEAMINATIONS;
use crate::dna::N;

/// A base is marked down if it lies this far below its molecule's usual quality.
const MIN_QUALITY_DROP: u8 = 12;
/// Misreading is as likely to give any of the twelve substitutions, and two are deamination's.
const OTHERS_TO_DEAMINATIONS: f64 = 5.0;
/// Marked-down deaminations must be this many times more than misreading explains.
const MIN_EXCESS: f64 = 4.0;
const MAX_MOLECULES: usize = 20_000;

/// Give such bases their molecule's usual quality, and return which libraries had been rescaled.
pub fn restore(molecules: &mut Molecules, reference: &[u8], libraries: usize) -> Vec<bool> {
    // By library, whether the mismatch is a deamination, and whether it is marked down.
    let mut counts = vec![[[0.0; 2]; 2]; libraries];
    for molecule in molecules
        .iter()
        .step_by(1 + molecules.len() / MAX_MOLECULES)
    {
        let usual = usual_quality(&molecule);
        for (cell, deaminated) in mismatches(&molecule, reference) {
            let marked = molecule.qualities[cell] + MIN_QUALITY_DROP <= usual;
            counts[molecule.outline.library as usize][deaminated as usize][marked as usize] += 1.0;
        }
    }
    let is_rescaled = |&[[_, misread], [kept, marked]]: &[[f64; 2]; 2]| {
        marked > MIN_EXCESS * (misread / OTHERS_TO_DEAMINATIONS + 1.0) && 3.0 * marked > kept
    };
    let rescaled: Vec<bool> = counts.iter().map(is_rescaled).collect();
    for number in (0..molecules.len()).filter(|_| rescaled.contains(&true)) {
        let molecule = molecules.get(number);
        if rescaled[molecule.outline.library as usize] {
            let usual = usual_quality(&molecule);
            let cells: Vec<_> = mismatches(&molecule, reference).collect();
            for (cell, _) in cells.into_iter().filter(|&(_, deaminated)| deaminated) {
                let quality = &mut molecules.qualities_mut(number)[cell];
                *quality = usual.max(*quality);
            }
        }
    }
    rescaled
}

/// Each with whether deamination could have made it, on either strand.
fn mismatches(molecule: &Molecule, reference: &[u8]) -> impl Iterator<Item = (usize, bool)> {
    let under = molecule.positions(reference.len()).map(|at| reference[at]);
    let pairs = under.zip(molecule.bases.iter().copied()).enumerate();
    pairs
        .filter(|&(_, (from, to))| from != to && from.max(to) < N)
        .map(|(cell, (from, to))| (cell, DEAMINATIONS.contains(&(from as usize, to as usize))))
}

fn usual_quality(molecule: &Molecule) -> u8 {
    let read = (molecule.bases.iter().zip(molecule.qualities)).filter(|(base, _)| **base < N);
    let (sum, count) = read.fold((0, 0), |(sum, count), (_, &quality)| {
        (sum + quality as usize, count + 1)
    });
    (sum / count.max(1)) as u8
}
