//! One component of the mixture: an individual whose genome `h` is hidden, and which joins the tree
//! at node `v` by a branch of length `t`. Molecule `i` is its own with probability `r(i)`.
//!
//! `L(s, b) = product over i of P(x(i, s) | h(s) = b) ^ r(i)` is the pileup at column `s`, and
//!
//! `P(molecules | v, t) = product over s of sum over b of P(h(s) = b | v, t) L(s, b)`.
//!
//! So a difference from the panel is paid for once, however many molecules show it. A molecule is
//! predicted from the posterior of `h` that leaves it out (the cavity distribution).

use multiversion::multiversion;
use rayon::prelude::*;

use super::index::Index;
use super::index::states::{STATES, distributions};
use super::molecules::Molecules;
use super::observation::{Likelihoods, Observation};
use super::placement::Placement;
use super::substitution::{Bases, dot, normalised, product};
use crate::deamination::{
    self, DEAMINATIONS, Deamination, DeaminationPrior, END_ZONES, INTERIOR, ZONES,
};
use crate::dna::N;
use crate::{Monitor, Result};

/// The branch lengths that are tried, in substitutions a site.
pub const LENGTHS: [f32; 16] = [
    0.0003, 0.001, 0.002, 0.004, 0.0065, 0.01, 0.015, 0.022, 0.032, 0.047, 0.07, 0.1, 0.14, 0.2,
    0.3, 0.45,
];
/// The bases at each end whose damage is reported.
pub const END_BASES: usize = 5;
/// A molecule that is less likely than this to be the component's is left out of its pileup.
const LEAST_WEIGHT: f64 = 0.01;
/// Columns are multiplied in this many at a time, and none is so unlikely that they underflow.
const COLUMNS_A_STEP: usize = 4;
const LEAST_LIKELIHOOD: f32 = 1e-9;
const PARTS: usize = 8;
const MOLECULES_A_TASK: usize = 1024;
/// Distant genomes agree at about this share of their bases.
const CHANCE_IDENTITY: f64 = 0.7;

/// By end, distance and kind of change.
pub type EndRatios = [[[f32; 2]; END_BASES]; 2];
type ByLength = [f32; LENGTHS.len()];

pub struct Pileup {
    group: usize,
    /// `r`, for each placement in the group.
    weights: Vec<f32>,
    damage: Deamination,
    likelihoods: Likelihoods,
    /// `log L`, by column.
    logs: Vec<[f64; 4]>,
    depths: Vec<f32>,
}

pub struct Prediction {
    /// Of each molecule at its best placement, against foreign DNA.
    pub log_ratios: Vec<f64>,
    /// Of each placement, among those of its molecule.
    pub shares: Vec<f32>,
    /// The next step of expectation-maximisation.
    pub damage: Deamination,
}

/// The component's genome against one of the panel's.
#[derive(Clone, Copy, Default)]
pub struct Comparison {
    /// The bases of that genome that molecules cover, and the expected differences there.
    pub covered: f64,
    pub differences: f64,
    pub depth: f64,
    pub length: usize,
}

impl Comparison {
    /// Higher for a genome that is nearer, and for a whole one than for a fragment.
    fn score(&self) -> f64 {
        self.covered * (1.0 - CHANCE_IDENTITY) - self.differences
    }
}

impl Pileup {
    /// `responsibilities` has `r` for each molecule, which `shares` divides among its placements.
    /// Without those the pileup is empty.
    pub fn new(
        index: &Index,
        molecules: &Molecules,
        group: usize,
        responsibilities: &[f64],
        shares: &[f32],
        damage: &Deamination,
    ) -> Self {
        let columns = index.groups[group].sites.len();
        let mut pileup = Self {
            group,
            weights: Vec::new(),
            damage: *damage,
            likelihoods: Likelihoods::new(damage),
            logs: vec![[0.0; 4]; columns],
            depths: vec![0.0; columns],
        };
        for (at, (molecule, placement)) in molecules.placements[group].iter().enumerate() {
            let share = shares.get(at).copied().unwrap_or(0.0);
            let weight = responsibilities[*molecule as usize] * share as f64;
            let weight = if weight < LEAST_WEIGHT { 0.0 } else { weight } as f32;
            pileup.weights.push(weight);
            for &seen in placement.observations.iter().take_while(|_| weight > 0.0) {
                let (column, logs) = (seen.column as usize, pileup.likelihoods.logs_of(seen));
                (0..4).for_each(|base| pileup.logs[column][base] += (weight * logs[base]) as f64);
                pileup.depths[column] += weight;
            }
        }
        pileup
    }

    /// `log P(molecules | v, t)` but for a constant, by node and length.
    pub fn placements(&self, index: &Index, monitor: &Monitor) -> Result<Vec<[f64; 16]>> {
        let group = &index.groups[self.group];
        let covered: Vec<_> = ((0..self.logs.len()).filter(|&it| self.depths[it] > 0.0)).collect();
        let parts = covered.par_chunks(covered.len().div_ceil(PARTS).max(256));
        let parts = parts.map(|columns| {
            let mut products = vec![Product::ONE; group.nodes()];
            let mut tables = Box::new([[[1.0; 16]; 256]; COLUMNS_A_STEP]);
            let mut buffers: [Vec<u8>; COLUMNS_A_STEP] = Default::default();
            for step in columns.chunks(COLUMNS_A_STEP) {
                monitor.check()?;
                let mut columns = step.iter().cycle();
                let states = (buffers.each_mut())
                    .map(|buffer| group.states(*columns.next().expect("it cycles"), buffer));
                let mut tops = [[[1.0; 16]; 4]; COLUMNS_A_STEP];
                for (number, &column) in step.iter().enumerate() {
                    let (site, foot) = (&group.sites[column], self.likelihood(column, [0.0; 4]));
                    for (at, length) in LENGTHS.into_iter().enumerate() {
                        let top = site.up(site.branch(length), foot);
                        (0..4).for_each(|b| tops[number][b][at] = top[b].max(LEAST_LIKELIHOOD));
                    }
                }
                multiply(&tops, states, &mut tables, &mut products);
            }
            Ok(products)
        });
        let mut logs = vec![[0.0; 16]; group.nodes()];
        for products in parts.collect::<Result<Vec<_>>>()? {
            for (logs, product) in logs.iter_mut().zip(products) {
                (0..16).for_each(|at| logs[at] += product.log(at));
            }
        }
        Ok(logs)
    }

    pub fn predict(
        &self,
        index: &Index,
        molecules: &Molecules,
        (node, length): (usize, f32),
        monitor: &Monitor,
    ) -> Result<Prediction> {
        let genome = Genome::new(self, index, molecules, node, length);
        let placed = &molecules.placements[self.group];
        let tasks = placed.par_chunks(MOLECULES_A_TASK);
        let tasks = tasks.zip(self.weights.par_chunks(MOLECULES_A_TASK));
        let parts = tasks.map(|(placed, weights)| {
            monitor.check()?;
            let mut counts = DamageCounts::default();
            let each = placed.iter().zip(weights);
            let logs = each.map(|((_, own), &weight)| genome.log_ratio(own, weight, &mut counts));
            Ok((logs.collect::<Vec<_>>(), counts))
        });
        let parts = parts.collect::<Result<Vec<_>>>()?;
        let mut log_ratios = vec![f64::NEG_INFINITY; molecules.copies.len()];
        let logs = || placed.iter().zip(parts.iter().flat_map(|part| &part.0));
        for ((molecule, _), &log) in logs() {
            let best = &mut log_ratios[*molecule as usize];
            *best = log.max(*best);
        }
        let relative = logs().map(|(own, log)| (log - log_ratios[own.0 as usize]).exp() as f32);
        let (mut shares, mut done): (Vec<_>, _) = (relative.collect(), 0);
        for same in placed.chunk_by(|a, b| a.0 == b.0) {
            let own = &mut shares[done..done + same.len()];
            let sum: f32 = own.iter().sum();
            own.iter_mut().for_each(|share| *share /= sum);
            done += same.len();
        }
        let damage = [0, 1].map(|kind| {
            let total = |pick: fn(&DamageCounts) -> &Deamination| {
                std::array::from_fn(|zone| parts.iter().map(|it| pick(&it.1)[kind][zone]).sum())
            };
            let (changed, bases) = (total(|it| &it.changed), total(|it| &it.bases));
            deamination::fit(kind, &changed, &bases, &DeaminationPrior::default())
        });
        Ok(Prediction {
            log_ratios,
            shares,
            damage,
        })
    }

    /// For each molecule of the pileup: its weight, and how much likelier each base near its ends
    /// is had it been deaminated.
    pub fn end_ratios(
        &self,
        index: &Index,
        molecules: &Molecules,
        (node, length): (usize, f32),
    ) -> (Vec<f32>, Vec<EndRatios>) {
        let genome = Genome::new(self, index, molecules, node, length);
        let each = molecules.placements[self.group].iter().zip(&self.weights);
        let ratios = |((_, own), &weight): (&(u32, Placement), &f32)| {
            let mut ratios = [[[1.0; 2]; END_BASES]; 2];
            for &seen in &own.observations {
                let (end, distance) = (
                    seen.zone as usize / END_ZONES,
                    seen.zone as usize % END_ZONES,
                );
                if seen.zone as usize != INTERIOR && distance < END_BASES {
                    let (bases, read) = (seen.turn(genome.cavity(seen, weight)), seen.misreading());
                    ratios[end][distance] = DEAMINATIONS.map(|(old, new)| {
                        1.0 + bases[old] * (read[new] - read[old]) / dot(bases, read)
                    });
                }
            }
            (weight, ratios)
        };
        each.filter(|it| *it.1 > 0.0).map(ratios).unzip()
    }

    /// The nearest of the panel's `candidates`, which are of this group.
    pub fn nearest(
        &self,
        index: &Index,
        molecules: &Molecules,
        (node, length): (usize, f32),
        candidates: &[usize],
    ) -> Option<(usize, Comparison)> {
        let genome = Genome::new(self, index, molecules, node, length);
        let compare = |&other: &usize| {
            let mut sums = Comparison::default();
            for at in index.genomes.span(other) {
                let (code, column) = (index.genomes.codes[at], index.genomes.columns[at] as usize);
                if code != N {
                    let covered = self.depths[column].min(1.0) as f64;
                    let same = genome.posteriors[column][code as usize] as f64;
                    sums.covered += covered;
                    sums.differences += covered * (1.0 - same);
                    sums.depth += self.depths[column] as f64;
                    sums.length += 1;
                }
            }
            sums.depth /= sums.length.max(1) as f64;
            (other, sums)
        };
        let compared: Vec<_> = candidates.par_iter().map(compare).collect();
        (compared.into_iter()).min_by(|a, b| b.1.score().total_cmp(&a.1.score()))
    }

    /// `L` at a column, without the part whose logs are `left_out`. The highest is one.
    #[inline]
    fn likelihood(&self, column: usize, left_out: Bases) -> Bases {
        let logs: [f64; 4] = std::array::from_fn(|b| self.logs[column][b] - left_out[b] as f64);
        let top = logs[0].max(logs[1]).max(logs[2].max(logs[3]));
        let behind = wide::f32x4::from(logs.map(|log| (log - top).max(-60.0) as f32));
        behind.exp().to_array()
    }
}

/// The hidden genome, given its place on the tree.
struct Genome<'a> {
    pileup: &'a Pileup,
    priors: Vec<Bases>,
    posteriors: Vec<Bases>,
}

/// By kind and zone: the expected bases that were deaminated, and that could have been.
#[derive(Default)]
struct DamageCounts {
    changed: [[f64; ZONES]; 2],
    bases: [[f64; ZONES]; 2],
}

impl<'a> Genome<'a> {
    /// At the columns that the library covers.
    fn new(
        pileup: &'a Pileup,
        index: &Index,
        molecules: &Molecules,
        node: usize,
        length: f32,
    ) -> Self {
        let (group, mut buffer) = (&index.groups[pileup.group], Vec::new());
        let mut priors = vec![[0.0; 4]; group.sites.len()];
        let mut posteriors = priors.clone();
        for column in molecules.covered[pileup.group]
            .iter()
            .map(|&it| it as usize)
        {
            let state = distributions()[group.states(column, &mut buffer)[node] as usize];
            let site = &group.sites[column];
            let prior = (site.down(site.branch(length), state)).map(|it| it.max(LEAST_LIKELIHOOD));
            priors[column] = prior;
            posteriors[column] = normalised(product(prior, pileup.likelihood(column, [0.0; 4])));
        }
        Self {
            pileup,
            priors,
            posteriors,
        }
    }

    #[inline]
    fn cavity(&self, seen: Observation, weight: f32) -> Bases {
        let own = self
            .pileup
            .likelihoods
            .logs_of(seen)
            .map(|log| weight * log);
        let rest = self.pileup.likelihood(seen.column as usize, own);
        normalised(product(self.priors[seen.column as usize], rest))
    }

    fn log_ratio(&self, placement: &Placement, weight: f32, counts: &mut DamageCounts) -> f64 {
        let mut log = placement.log_prior as f64;
        // A double holds the product of this many bases.
        for part in placement.observations.chunks(32) {
            let mut ratio = 1.0;
            for &seen in part {
                let likelihood = self.pileup.likelihoods.of(seen);
                let mut bases = self.posteriors[seen.column as usize];
                if weight > 0.0 {
                    bases = self.cavity(seen, weight);
                    counts.add(seen, weight, bases, likelihood, &self.pileup.damage);
                }
                ratio *= 4.0 * dot(bases, likelihood) as f64;
            }
            log += ratio.ln();
        }
        log
    }
}

impl DamageCounts {
    #[inline]
    fn add(
        &mut self,
        seen: Observation,
        weight: f32,
        prior: Bases,
        likelihood: Bases,
        rates: &Deamination,
    ) {
        let (prior, likelihood) = (seen.turn(prior), seen.turn(likelihood));
        let (scale, read) = (weight / dot(prior, likelihood), seen.misreading());
        let zone = seen.zone as usize;
        for (kind, (old, new)) in DEAMINATIONS.into_iter().enumerate() {
            self.bases[kind][zone] += (scale * prior[old] * likelihood[old]) as f64;
            self.changed[kind][zone] += (scale * prior[old] * read[new]) as f64 * rates[kind][zone];
        }
    }
}

/// For each length, a product that is kept as a float's two parts, so that no log is needed.
#[derive(Clone, Copy)]
struct Product {
    mantissas: ByLength,
    exponents: [i32; 16],
}

impl Product {
    const ONE: Self = Self {
        mantissas: [1.0; 16],
        exponents: [0; 16],
    };

    fn log(&self, at: usize) -> f64 {
        (self.mantissas[at] as f64).ln() + self.exponents[at] as f64 * std::f64::consts::LN_2
    }
}

/// Multiply each node's product by some columns. `tops` has their likelihoods at the top of the new
/// branch, by base and length.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn multiply(
    tops: &[[ByLength; 4]; COLUMNS_A_STEP],
    states: [&[u8]; COLUMNS_A_STEP],
    tables: &mut [[ByLength; 256]; COLUMNS_A_STEP],
    products: &mut [Product],
) {
    const FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1;
    const FRACTION: u32 = (1 << FRACTION_BITS) - 1;
    for ([a, c, g, t], table) in tops.iter().zip(tables.iter_mut()) {
        for (row, p) in table.iter_mut().zip(&distributions()[..STATES]) {
            let mut own = [0.0; 16];
            for at in 0..16 {
                own[at] = (p[0] * a[at] + p[1] * c[at]) + (p[2] * g[at] + p[3] * t[at]);
            }
            *row = own;
        }
    }
    for (node, product) in products.iter_mut().enumerate() {
        let row = |number: usize| tables[number][states[number][node] as usize];
        let (a, b, c, d, mut own) = (row(0), row(1), row(2), row(3), *product);
        for at in 0..16 {
            let bits = (own.mantissas[at] * (a[at] * b[at]) * (c[at] * d[at])).to_bits();
            own.exponents[at] += (bits >> FRACTION_BITS) as i32 - (f32::MAX_EXP - 1);
            own.mantissas[at] = f32::from_bits(bits & FRACTION | 1f32.to_bits());
        }
        *product = own;
    }
}
