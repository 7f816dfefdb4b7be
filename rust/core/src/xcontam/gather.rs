//! One pass over the X chromosome: the bases at each site and beside it, and the library's noise.

use std::ops::ControlFlow;

use super::PanelSite;
use crate::alignments::{
    MoleculeBuffer, ReadCounts, References, Selection, Source, read_molecules,
};
use crate::base_errors::{Noise, Observation};
use crate::deamination::{ByContext, Context};
use crate::dna::{A, N, NUCLEAR_TRANSITION_SHARE, T};
use crate::{Monitor, Result};

/// Enough to learn damage and error to well within any estimate's interval.
const MOLECULES_FOR_NOISE: u64 = 400_000;
/// A site this deep is a repeat, whatever the library's depth.
const MOST_READS: usize = 1000;

pub struct Gathered {
    /// By site and then offset, from `-flank` to `flank`: good reads of each base.
    pub counts: Vec<[u32; 4]>,
    /// Every read at each site.
    pub columns: Vec<Vec<Observation>>,
    /// Of each site, as far as its reads' reference shows it.
    pub contexts: Vec<Context>,
    /// The number of each one's molecule.
    molecules: Vec<Vec<u32>>,
    /// `None` with neither a reference nor MD tags.
    pub noise: Option<Noise>,
    pub reads: ReadCounts,
}

struct Gatherer<'a> {
    positions: &'a [u32],
    flank: usize,
    min_quality: u8,
    counts: Vec<[u32; 4]>,
    /// The reference's base at each of those places.
    templates: Vec<u8>,
    columns: Vec<Vec<Observation>>,
    contexts: Vec<Context>,
    numbers: Vec<Vec<u32>>,
    noise: ByContext,
    molecules: u64,
}

/// `positions` are zero-based and rise.
pub fn gather(
    source: &Source,
    selection: &Selection,
    references: References,
    positions: &[u32],
    flank: usize,
    min_quality: u8,
    monitor: &Monitor,
) -> Result<Gathered> {
    let places = positions.len() * (2 * flank + 1);
    let mut gatherer = Gatherer {
        positions,
        flank,
        min_quality,
        counts: vec![[0; 4]; places],
        templates: vec![N; places],
        columns: vec![Vec::new(); positions.len()],
        numbers: vec![Vec::new(); positions.len()],
        contexts: vec![Context::default(); positions.len()],
        noise: ByContext::default(),
        molecules: 0,
    };
    let reads = read_molecules(source, selection, references, monitor, |molecule| {
        gatherer.add(molecule);
        ControlFlow::Continue(())
    })?;
    let noise = (2 * reads.without_template <= reads.used).then(|| gatherer.fit_noise());
    Ok(Gathered {
        counts: gatherer.counts,
        columns: gatherer.columns,
        contexts: gatherer.contexts,
        molecules: gatherer.numbers,
        noise,
        reads,
    })
}

impl Gathered {
    /// The sites' reads. A molecule has one origin, so it counts at its most variable site alone.
    pub fn each_molecule_once(
        &self,
        sites: &[PanelSite],
        max_depth: usize,
    ) -> Vec<Vec<Observation>> {
        let is_usable =
            |&at: &usize| (1..=max_depth).contains(&self.columns[sites[at].index].len());
        let mut order: Vec<usize> = (0..sites.len()).filter(is_usable).collect();
        let centred_frequency = |at: usize| (sites[at].frequency - 0.5).abs();
        order.sort_by(|&one, &other| centred_frequency(one).total_cmp(&centred_frequency(other)));
        let mut is_used = vec![false; self.reads.molecules as usize];
        let mut columns = vec![Vec::new(); sites.len()];
        for at in order {
            let index = sites[at].index;
            for (&seen, &molecule) in self.columns[index].iter().zip(&self.molecules[index]) {
                if !std::mem::replace(&mut is_used[molecule as usize], true) {
                    columns[at].push(seen);
                }
            }
        }
        columns
    }
}

impl Gatherer<'_> {
    fn add(&mut self, buffer: &MoleculeBuffer) {
        let molecule = buffer.view();
        let (start, cells, flank) = (molecule.start(), molecule.bases.len(), self.flank);
        let first = self
            .positions
            .partition_point(|&position| position as usize + flank < start);
        let near = self.positions[first..]
            .iter()
            .take_while(|&&position| (position as usize) < start + cells + flank);
        let near = &self.positions[first..first + near.count()];
        for (site, &position) in (first..).zip(near) {
            for offset in 0..=2 * flank {
                let cell = (position as usize + offset).wrapping_sub(start + flank);
                let Some(seen) = (cell < cells)
                    .then(|| Observation::at(&molecule, cell))
                    .flatten()
                else {
                    continue;
                };
                let place = site * (2 * flank + 1) + offset;
                self.counts[place][seen.base()] +=
                    (molecule.qualities[cell] >= self.min_quality) as u32;
                self.templates[place] = buffer.template[cell];
                if offset == flank && self.columns[site].len() < MOST_READS {
                    self.columns[site].push(seen);
                    self.contexts[site] =
                        self.contexts[site].or(Context::at(&buffer.template, cell));
                    self.numbers[site].push(self.molecules as u32);
                }
            }
        }
        self.molecules += 1;
        if self.molecules <= MOLECULES_FOR_NOISE {
            for cell in (0..cells).filter(|&cell| {
                buffer.template[cell] < N && !near.contains(&((start + cell) as u32))
            }) {
                if let Some(seen) = Observation::at(&molecule, cell) {
                    let context = Context::at(&buffer.template, cell);
                    self.noise[context][seen][buffer.template[cell] as usize] += 1.0;
                }
            }
        }
    }

    /// Against the reference, the individual's own variants look like errors. They are the
    /// mismatches that two reads share, counted where no deamination could be shared too.
    fn fit_noise(&self) -> Noise {
        let (mut shared, mut pairs) = (0.0, 1.0);
        let pairs_in = |reads: u32| reads as f64 * reads.saturating_sub(1) as f64;
        let width = 2 * self.flank + 1;
        for (place, (counts, &template)) in self.counts.iter().zip(&self.templates).enumerate() {
            let position =
                (self.positions[place / width] as usize + place % width).wrapping_sub(self.flank);
            if [A, T].contains(&template)
                && self.positions.binary_search(&(position as u32)).is_err()
            {
                let depth: u32 = counts.iter().sum();
                // By site, so that one deep repeat does not outweigh the rest.
                let weight = 1.0 / depth.max(1) as f64;
                pairs += weight * pairs_in(depth);
                shared += weight
                    * (0..4)
                        .filter(|&base| base != template as usize)
                        .map(|base| pairs_in(counts[base]))
                        .sum::<f64>();
            }
        }
        // Each base has two transversions and one transition.
        let shares = [
            (1.0 - NUCLEAR_TRANSITION_SHARE) / 2.0,
            NUCLEAR_TRANSITION_SHARE,
        ];
        let variants = shares.map(|share| share * shared / pairs);
        let mut noise = Noise::fit_in_context(&self.noise);
        noise.discount_variants(variants);
        noise.discount_cpg_variants(variants[1]);
        noise
    }
}
