//! The odds that a molecule on an animal's mitochondrion is a person's.
//!
//! Human DNA maps to the conserved genes of any mammal. Each molecule is aligned to the human
//! genome too, and is read under both through the library's noise.

use rayon::prelude::*;

use super::{Caller, Divergence, Track};
use crate::aligner::band::Gap;
use crate::aligner::reference::{Contig, Reference};
use crate::aligner::{Aligner, Alignment, Workspace};
use crate::alignments::{GAP, Molecule};
use crate::base_errors::Observation;
use crate::dna::N;
use crate::indels::sequence;
use crate::{Monitor, Result};

/// Of a person from the rCRS.
const PEOPLE: Divergence = Divergence {
    transitions: 0.002,
    transversions: 0.0001,
};
/// The animal's divergence in conserved genes and elsewhere, over its mean. With one rate, every
/// molecule of a gene that all mammals share would seem too conserved to be the animal's.
const LOCAL_RATES: [f64; 2] = [0.1, 1.9];
/// Where the guide differs from people, the change may lie on the guide's own branch, and then the
/// animal has the human base. That chance is about its divergence over twice the guide's from
/// people, which for an ape is a tenth.
const ON_OWN_BRANCH: f64 = 5.0;
/// Gaps for each substitution.
const GAPS: f64 = 0.05;
/// People's gaps lie in a few repeats, where they are common.
const PEOPLES_GAP: f64 = 0.01;
/// A molecule that fits people worse than this is no person's.
const LEAST_BITS: f32 = 15.0;

#[derive(Clone, Copy, Default)]
pub struct HumanOdds {
    /// Its likelihood as a person's over that as the animal's.
    pub odds: f64,
    /// Whether it has a human base or gap that the guide lacks, and so could mislead.
    pub differs: bool,
}

pub fn human_odds(
    track: &Track,
    human: &[u8],
    caller: &Caller,
    divergence: Divergence,
    monitor: &Monitor,
) -> Result<Vec<HumanOdds>> {
    let contig = Contig {
        name: String::new(),
        letters: human.to_vec(),
        circular: true,
        spacer: human.iter().position(|&letter| letter == b'N'),
    };
    let aligner = Aligner::new(Reference::new(vec![contig]), true, monitor)?;
    let odds_of = |workspace: &mut Workspace, number| {
        let molecule = track.molecules.get(number);
        let (bases, qualities): (Vec<u8>, Vec<u8>) = sequence(molecule).into_iter().unzip();
        let mut found = Vec::new();
        aligner.align(&bases, &qualities, LEAST_BITS, workspace, &mut found);
        let best = found.iter().max_by(|a, b| a.bits.total_cmp(&b.bits))?;
        let under = under(best, &aligner.reference, bases.len());
        let mut compared = compare(&molecule, &under, track, caller, divergence);
        compared.odds *= PEOPLES_GAP.powi(best.gaps.len() as i32);
        Some(compared)
    };
    let numbers = (0..track.molecules.len()).into_par_iter();
    let compared = numbers.map_init(Workspace::default, odds_of);
    Ok(compared.map(Option::unwrap_or_default).collect())
}

/// The reference's base under each of the read's, and `N` under an inserted one.
fn under(place: &Alignment, reference: &Reference, length: usize) -> Vec<u8> {
    let strand = &reference.strands[place.strand];
    let base = |read: usize| {
        let before = place.gaps.iter().filter(|gap| gap.after <= read);
        let inserted = |gap: &Gap| ((read - gap.after) as i64) < -gap.shift;
        match before.clone().any(inserted) {
            true => N,
            false => {
                strand.at(place.start + read as i64 + before.map(|gap| gap.shift).sum::<i64>())
            }
        }
    };
    (0..length).map(base).collect()
}

/// `human` has a base for each that was read. Inserted ones are left out under both origins.
fn compare(
    molecule: &Molecule,
    human: &[u8],
    track: &Track,
    caller: &Caller,
    divergence: Divergence,
) -> HumanOdds {
    let total = divergence.transitions + divergence.transversions;
    let (shared, of_people) = ((ON_OWN_BRANCH * total).min(0.5), PEOPLE.priors());
    let rates = LOCAL_RATES.map(|rate| divergence.times(rate));
    let opens = |pair: &&[u8]| pair[0] != GAP && pair[1] == GAP;
    let gaps = molecule.bases.windows(2).filter(opens).count()
        + (molecule.insertions.chunk_by(|a, b| a.offset == b.offset)).count();
    let mut as_animal = [(GAPS * total).powi(gaps as i32); LOCAL_RATES.len()];
    let (mut differs, mut read) = (gaps > 0, 0);
    for (cell, site) in molecule.positions(track.guide.len()).enumerate() {
        let inserted = (molecule.insertions).partition_point(|base| base.offset as usize <= cell);
        if let Some(seen) = Observation::at(molecule, cell) {
            let (person, guide) = (human[read + inserted] as usize, track.guide[site]);
            let emissions = caller.emissions(seen, track.context(site));
            let likelihood =
                |prior: &[f64; 4]| (0..4).map(|b| prior[b] * emissions[b]).sum::<f64>();
            let apart = guide != N && person != N as usize && guide as usize != person;
            differs |= apart && seen.base() == person;
            let shared = if apart { shared } else { 0.0 };
            for (ratio, rate) in as_animal.iter_mut().zip(rates) {
                let own = likelihood(&rate.spread(&track.expected(site)));
                *ratio *= (1.0 - shared) * own / likelihood(&of_people[person]) + shared;
            }
        }
        read += (molecule.bases[cell] != GAP) as usize;
    }
    let odds = as_animal.len() as f64 / as_animal.iter().sum::<f64>();
    HumanOdds { odds, differs }
}
