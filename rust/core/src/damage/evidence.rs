//! A molecule against its reference, and the likelihood ratio of deamination at each base.

use crate::alignments::MoleculeBuffer;
use crate::base_errors::{Noise, Observation, Table};
use crate::deamination::{
    BaseRatios, ByContext, Context, DEAMINATIONS, Deamination, END_ZONES, INTERIOR,
    MOST_DEAMINATION, ZONES, zone,
};
use crate::dna::{C, G, N};

/// A zone's own rate may exceed the smooth one that stands for it, by chance.
const MOST_SHOWN: f64 = 2.0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct AlignedBase {
    pub seen: Observation,
    /// The reference's base, or `N` where this base is not to be used.
    pub truth: u8,
    pub context: Context,
}

impl AlignedBase {
    /// One for each position that the molecule spans.
    pub fn all(buffer: &MoleculeBuffer, min_quality: u8) -> Vec<Self> {
        let molecule = buffer.view();
        let columns = buffer
            .template
            .iter()
            .zip(molecule.bases)
            .zip(molecule.qualities);
        let cells = columns
            .enumerate()
            .map(|(at, ((&truth, &base), &quality))| {
                let zone = zone(molecule.end_distances(at));
                Self {
                    seen: Observation::new(base % N, quality, zone, molecule.outline.reverse),
                    truth: if base < N && quality >= min_quality {
                        truth
                    } else {
                        N
                    },
                    context: Context::at(&buffer.template, at),
                }
            });
        cells.collect()
    }

    fn is_cpg(&self) -> bool {
        self.context.is_cpg(self.truth as usize)
    }
}

/// Gardiner-Garden and Frommer's (1987) test, with at least three CpG since a molecule is short.
/// Islands are seldom methylated, so their lack of damage says nothing of their age.
fn is_cpg_island(cells: &[AlignedBase]) -> bool {
    let count = |base: u8| cells.iter().filter(|cell| cell.truth == base).count() as f64;
    let cpg = cells.iter().filter(|cell| cell.is_cpg()).count() as f64 / 2.0;
    let length = cells.len() as f64;
    cpg >= 3.0 && count(C) + count(G) > 0.5 * length && cpg * length > 0.6 * count(C) * count(G)
}

/// An end's two kinds share its overhang, so the lesser falls inwards as the greater does.
fn with_common_overhangs(mut rates: Deamination) -> Deamination {
    for first in [0, END_ZONES] {
        let excess = rates.map(|rates| rates.map(|rate| (rate - rates[INTERIOR]).max(0.0)));
        let lesser = (excess[1][first] <= excess[0][first]) as usize;
        let part = excess[lesser][first] / excess[1 - lesser][first].max(1e-12);
        for zone in first..first + END_ZONES {
            rates[lesser][zone] = rates[lesser][INTERIOR] + part * excess[1 - lesser][zone];
        }
    }
    rates
}

/// Turns aligned bases into [`BaseRatios`]. Every cytosine is taken to be deaminated at CpG's
/// rates, and one outside a CpG to show it only as often as repair leaves it.
pub struct Evidence {
    /// Over all the library's molecules.
    rates: Deamination,
    /// The likelihood ratio minus one, by what was read and the reference's base.
    base_ratios: ByContext,
    is_methylated: bool,
}

impl Evidence {
    /// `cpg_variants` is the rate of true transitions at CpG, beyond the noise's background.
    pub fn new(noise: &Noise, cpg_variants: f64) -> Self {
        let [elsewhere, highest] = noise.rates_by_context();
        let rates = with_common_overhangs(highest);
        let base_ratios = |own: &Deamination, variants: f64| {
            let (probabilities, mut base_ratios) =
                (noise.emissions(&[[variants; ZONES]; 2]), Table::default());
            for seen in Observation::all() {
                for (kind, change) in DEAMINATIONS.into_iter().enumerate() {
                    let [from, to] = [change.0, change.1].map(|base| seen.on_molecule(base));
                    let shown = own[kind][seen.zone()] / rates[kind][seen.zone()].max(1e-12);
                    base_ratios[seen][from] = shown.min(MOST_SHOWN)
                        * (probabilities[seen][to] / probabilities[seen][from] - 1.0);
                }
            }
            base_ratios
        };
        let at_cpg = noise.at_cpg.map(|own| base_ratios(&own, cpg_variants));
        Self {
            rates,
            is_methylated: at_cpg.is_some(),
            base_ratios: ByContext::new(base_ratios(&elsewhere, 0.0), at_cpg),
        }
    }

    /// The rates of the molecules that carry the damage, if they are this share of all.
    pub fn rates_among(&self, share: f64) -> Deamination {
        (self.rates).map(|rates| rates.map(|rate| (rate / share).min(MOST_DEAMINATION)))
    }

    /// With the interior at these rates, by kind.
    pub fn base_ratios(&self, cells: &[AlignedBase], interior: [f64; 2]) -> BaseRatios {
        let skips_cpg = self.is_methylated && is_cpg_island(cells);
        let (mut base_ratios, mut ratio) = (BaseRatios::default(), 1.0);
        for cell in cells {
            if cell.truth >= N || (skips_cpg && cell.is_cpg()) {
                continue;
            }
            // That of an A or a T is zero.
            let excess = self.base_ratios[cell.context][cell.seen][cell.truth as usize];
            let kind = (cell.truth as usize == cell.seen.on_molecule(DEAMINATIONS[1].0)) as usize;
            match cell.seen.zone() {
                INTERIOR => ratio *= 1.0 + interior[kind] * excess,
                zone => base_ratios.ends[zone][kind] = excess as f32,
            }
        }
        base_ratios.interior = ratio as f32;
        base_ratios
    }
}
