//! Stretches where candidate indels lie close together, as told by the molecules that cross them.
//!
//! A read that ends in a tract fits many alignments, and the aligner's choice is an accident: two
//! substitutions become a gap of the wrong length. Only a molecule that is anchored on both sides
//! shows the tract's length and bases.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::locus::{Indel, Locus, MAPPABLE_OVERHANG, indels_in};
use crate::alignments::Molecule;
use crate::dna::N;

/// An aligner opens the gap if a read passes it by this many bases.
const ANCHOR: usize = MAPPABLE_OVERHANG + 1;
/// One molecule's gap or base may be an error.
const LEAST_CROSSING: usize = 2;

pub struct Tract<'a> {
    /// With its anchors.
    pub span: Range<usize>,
    /// The molecules that cross it, by the indels that they show in it.
    crossing: BTreeMap<Vec<Indel>, Vec<Molecule<'a>>>,
}

pub fn tracts<'a>(
    loci: &[Locus],
    molecules: impl ParallelIterator<Item = Molecule<'a>>,
    genome: &[u8],
) -> Vec<Tract<'a>> {
    let mut tracts = Vec::<Tract>::new();
    for locus in loci {
        let end = genome.len().min(locus.repeat_end + ANCHOR);
        let span = locus.position.saturating_sub(ANCHOR)..end;
        match tracts.last_mut() {
            Some(last) if span.start < last.span.end => last.span.end = last.span.end.max(end),
            _ => tracts.push(Tract {
                span,
                crossing: BTreeMap::new(),
            }),
        }
    }
    let crossed = |molecule: Molecule<'a>| {
        let end = molecule.start() + molecule.bases.len();
        let first = tracts.partition_point(|tract| tract.span.start < molecule.start());
        let within = (first..).zip(&tracts[first..]);
        let within = within.take_while(move |(_, tract)| tract.span.end <= end);
        within.map(move |(number, tract)| {
            let shown = indels_in(&molecule)
                .filter(|indel| tract.span.contains(&indel.position) && indel.fits(genome))
                .map(|indel| indel.leftmost(genome));
            (number, shown.collect(), molecule)
        })
    };
    let crossings: Vec<_> = molecules.flat_map_iter(crossed).collect();
    for (number, shown, molecule) in crossings {
        let alike = tracts[number].crossing.entry(shown).or_default();
        alike.push(molecule);
    }
    tracts
}

impl Tract<'_> {
    /// Whether enough molecules cross the tract, and none of them shows the indel.
    pub fn rules_out(&self, indel: &Indel) -> bool {
        self.crossing.values().map(Vec::len).sum::<usize>() >= LEAST_CROSSING
            && !self.crossing.keys().any(|shown| shown.contains(indel))
    }

    /// Give `genome` the bases of the molecules with the commonest alignment; true if any is new.
    pub fn update_genome(&self, genome: &mut [u8]) -> bool {
        let commonest = self.crossing.values().max_by_key(|alike| alike.len());
        let (alike, mut changed) = (commonest.map_or(&[][..], Vec::as_slice), false);
        for site in self.span.clone() {
            let mut counts = [0; 4];
            for molecule in alike {
                if let Some(count) =
                    counts.get_mut(molecule.bases[site - molecule.start()] as usize)
                {
                    *count += 1;
                }
            }
            let main = counts
                .iter()
                .position(|&count| count >= LEAST_CROSSING && 2 * count > alike.len());
            // A spacer stays one.
            if let Some(base) = main.filter(|&base| genome[site] < N && genome[site] != base as u8)
            {
                (genome[site], changed) = (base as u8, true);
            }
        }
        changed
    }
}
