//! A first genome, with only its sure substitutions, to which the molecules are realigned.

use rayon::prelude::*;

use super::Track;
use super::site::{Caller, Divergence};
use crate::dna::N;
use crate::indels::{self, Indel};

/// Molecules that hide an indel show mismatches instead; those must not enter the genome that
/// they are realigned to, so only a base this sure replaces the guide's.
const DRAFT_ERROR: f32 = 1e-3;

impl Track {
    /// `spacers` are the sites of the reference that no genome has.
    pub fn realign(&mut self, caller: &Caller, divergence: Divergence, spacers: &[usize]) {
        let (depths, mismatches) = tally(self);
        let pileup = self.pileup();
        let sure_base = |(site, &guide): (usize, &u8)| {
            if 2 * mismatches[site] <= depths[site] {
                return guide;
            }
            let column: Vec<_> = pileup.column(site).iter().map(|cell| cell.seen).collect();
            let prior = divergence.spread(&self.expected(site));
            let call = caller.call_column(&column, &prior, guide, self.context(site));
            match call.error < DRAFT_ERROR {
                true => call.base,
                false => guide,
            }
        };
        let mut genome: Vec<u8> = self.guide.par_iter().enumerate().map(sure_base).collect();
        let mut known = Vec::from_iter(self.study.iter().flat_map(|study| study.indels.clone()));
        for &position in spacers {
            genome[position] = N;
            let deletion = Indel {
                position,
                deleted: 1,
                inserted: Vec::new(),
            };
            known.push((deletion, 1.0));
        }
        let molecules = &mut self.molecules;
        self.loci = indels::resolve(molecules, &genome, &depths, &known, |_| true, self.circular);
    }

    pub fn covered_sites(&self) -> usize {
        tally(self).0.iter().filter(|&&depth| depth > 0).count()
    }
}

/// By site, the bases read, and those of them that are not the guide's.
fn tally(track: &Track) -> (Vec<u32>, Vec<u32>) {
    let size = track.guide.len();
    let (mut depths, mut mismatches) = (vec![0; size], vec![0; size]);
    for molecule in track.molecules.iter() {
        let (mut start, mut rest) = (molecule.start(), molecule.bases);
        // Once, or again from the origin of a circle.
        while !rest.is_empty() {
            let sums = depths[start..].iter_mut().zip(&mut mismatches[start..]);
            for ((depth, other), (&base, &guide)) in
                sums.zip(rest.iter().zip(&track.guide[start..]))
            {
                *depth += (base < N) as u32;
                *other += ((base < N) & (base != guide)) as u32;
            }
            (start, rest) = (0, &rest[rest.len().min(size - start)..]);
        }
    }
    (depths, mismatches)
}
