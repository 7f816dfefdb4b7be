//! The male's X as a mosaic of a panel's haplotypes (Li and Stephens 2003; hapCon, Huang and
//! Ringbauer 2022). Python's `xcontam/linkage.py` has the priors, and fits it.
//!
//! Hidden at each site is the haplotype that he copies. He has its allele, or with the probability
//! `miscopy` one drawn as in [`model`](super::model), which also gives the reads' likelihood. So
//! with a `miscopy` of one, this is that model.
//! [`forward`](super::forward) sums over the haplotypes.

use std::sync::Arc;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::PanelSite;
use super::forward::{Step, forward};
use super::gather::Gathered;
use super::model::Model;
use super::panel::{Haplotypes, bit};
use crate::base_errors::{Noise, Observation};
use crate::deamination::{Context, ZONES};
use crate::{Monitor, Result};

/// The chain starts afresh after this many sites, which makes tasks for the threads and loses
/// next to nothing.
const SITES_PER_PIECE: usize = 2048;

#[derive(Clone, Copy)]
pub struct Parameters {
    pub share: f64,
    /// By Morgan: to any haplotype, and to a relative.
    pub jumps: [f64; 2],
    pub miscopy: f64,
}

/// A panel's site, with its row among the haplotypes and its place on the genetic map.
pub struct Place {
    pub site: PanelSite,
    pub row: usize,
    pub morgans: f64,
}

/// The sites that have reads.
#[derive(Clone)]
pub struct Mosaic {
    sites: Arc<[PanelSite]>,
    steps: Arc<[Step]>,
    columns: Vec<Vec<Observation>>,
    contexts: Arc<[Context]>,
    haplotypes: usize,
    /// By piece, a haplotype that may not be copied.
    left_out: Vec<Option<usize>>,
    noise: Noise,
    many_contaminants: bool,
    panel_slope: f64,
}

impl Mosaic {
    pub fn new(model: &Model, gathered: &Gathered, panel: &Haplotypes, places: &[Place]) -> Self {
        let all: Vec<PanelSite> = places.iter().map(|place| place.site).collect();
        let (mut sites, mut steps, mut columns) = (Vec::new(), Vec::new(), Vec::new());
        let (by_place, mut last) = (gathered.each_molecule_once(&all, model.max_depth), 0.0);
        let mut contexts = Vec::new();
        for (place, column) in places.iter().zip(by_place).filter(|(_, it)| !it.is_empty()) {
            let index = columns.len();
            sites.push(PanelSite {
                index,
                ..place.site
            });
            columns.push(column);
            contexts.push(model.contexts[place.site.index]);
            let morgans = place.morgans - std::mem::replace(&mut last, place.morgans);
            steps.push(Step::new(panel.row(place.row), morgans));
        }
        Self {
            left_out: vec![None; sites.len().div_ceil(SITES_PER_PIECE)],
            sites: sites.into(),
            steps: steps.into(),
            columns,
            contexts: contexts.into(),
            haplotypes: panel.owners.len(),
            noise: model.noise.clone(),
            many_contaminants: model.many_contaminants,
            panel_slope: model.panel_slope(&all),
        }
    }

    pub fn sites(&self) -> usize {
        self.sites.len()
    }

    fn model(&self) -> Model<'_> {
        Model {
            columns: &self.columns,
            contexts: &self.contexts,
            noise: &self.noise,
            max_depth: usize::MAX,
            many_contaminants: self.many_contaminants,
        }
    }

    /// The library with more contamination: the part `added` of its reads are read again, at the
    /// same quality, from one of the panel's `contaminants`, which may then not be copied.
    /// Chance changes more alleles than that part should, or fewer, so the part that would change
    /// as many is returned too.
    pub fn spiked(&self, added: f64, contaminants: &[usize], seed: u64) -> (Self, f64) {
        let mut mosaic = self.clone();
        mosaic.noise.scale_deamination(1.0 - added);
        mosaic.panel_slope += added * (1.0 - self.panel_slope);
        let modern = self.noise.emissions(&[[0.0; ZONES]; 2]);
        let pieces = mosaic.columns.par_chunks_mut(SITES_PER_PIECE);
        let pieces = pieces.zip(&mut mosaic.left_out).enumerate();
        let changes = pieces.map(|(piece, (columns, left_out))| {
            let (mut changed, mut changeable) = (0.0, 0.0);
            let mut random = Xoshiro256PlusPlus::seed_from_u64(seed << 32 | piece as u64);
            let source = *contaminants.choose(&mut random).expect("there are some");
            *left_out = Some(source);
            for (column, site) in columns.iter_mut().zip(piece * SITES_PER_PIECE..) {
                let (row, site) = (&self.steps[site].row, &self.sites[site]);
                for seen in column {
                    let shown = site.alleles.iter().position(|&it| it == seen.base());
                    changeable +=
                        shown.map_or(0.0, |it| [1.0 - site.frequency, site.frequency][it]);
                    if !random.random_bool(added) {
                        continue;
                    }
                    let is_second = match self.many_contaminants {
                        true => !random.random_bool(site.frequency),
                        false => bit(row, source),
                    };
                    changed += (shown == Some(!is_second as usize)) as u8 as f64;
                    let truth = site.alleles[is_second as usize];
                    let mut left: f64 = random.random();
                    let base = (0..3).find(|&base| {
                        left -= modern[seen.showing(base)][truth];
                        left < 0.0
                    });
                    *seen = seen.showing(base.unwrap_or(3));
                }
            }
            (changed, changeable)
        });
        let (changed, changeable): (Vec<f64>, Vec<f64>) = changes.unzip();
        let total = |parts: Vec<f64>| parts.iter().sum::<f64>();
        (mosaic, (total(changed) + added) / (total(changeable) + 1.0))
    }

    /// For each point, that of each block of sites given the blocks before it.
    pub fn log_likelihoods(
        &self,
        points: &[Parameters],
        blocks: usize,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let model = self.model();
        let by_point = points.par_iter().map(|point| {
            monitor.check()?;
            let at = model.at(point.share, self.panel_slope);
            let pieces = self.steps.par_chunks(SITES_PER_PIECE);
            let pieces = pieces.zip(self.sites.par_chunks(SITES_PER_PIECE));
            let pieces = pieces
                .zip(&self.left_out)
                .map(|((steps, sites), left_out)| {
                    let by_allele = |site| {
                        let reads = at.given_allele(site);
                        let miscopied = point.miscopy * reads.unlinked();
                        let copied = reads.given.map(|it| (1.0 - point.miscopy) * it + miscopied);
                        (copied, reads.log_scale)
                    };
                    let (emissions, mut logs): (Vec<_>, Vec<_>) =
                        sites.iter().map(by_allele).unzip();
                    let probabilities = forward(
                        steps,
                        &emissions,
                        self.haplotypes,
                        left_out.as_slice(),
                        point.jumps,
                    );
                    (logs.iter_mut().zip(probabilities))
                        .for_each(|(log, likelihood)| *log += likelihood.ln());
                    logs
                });
            let by_site = pieces.collect::<Vec<_>>().concat();
            let bound = |block: usize| by_site.len() * block / blocks;
            let sum = |block| by_site[bound(block)..bound(block + 1)].iter().sum();
            Ok((0..blocks).map(sum).collect::<Vec<f64>>())
        });
        Ok(by_point.collect::<Result<Vec<_>>>()?.concat())
    }
}
