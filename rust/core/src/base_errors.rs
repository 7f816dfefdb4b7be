//! How a true base comes to be read as another: deamination, then every other error.
//!
//! On the molecule's strand, base `a` is read as `b` with probability
//! `deamination[a][zone] + background[a][b][zone] + quality_scale * 10^(-q/10) / 3`, to first
//! order. [`deamination`] applies to the ancient molecules, and the rest to all. A zone is a
//! distance from the nearer end. The background is constrained not to rise towards the molecule's
//! middle.

use crate::alignments::Molecule;
use crate::deamination::{
    self, DEAMINATIONS, Deamination, DeaminationPrior, INTERIOR, MOST_DEAMINATION, ZONES,
    isotonic_rates,
};
use crate::dna::{self, N};

/// Higher qualities claim fewer errors than PCR makes, and are treated as the highest.
const QUALITIES: usize = 48;
const CLASSES: usize = 2 * ZONES * QUALITIES;
/// Polymerase errors, which base qualities do not include.
const LEAST_BACKGROUND: f64 = 2e-5;
/// Pseudo-count of errors, for the prior that qualities are calibrated.
const SCALE_PRIOR: f64 = 5.0;
/// This many mismatches at an end are put down to chance. More raise the background there.
const EXPECTED_MISMATCHES: f64 = 2.0;

/// One aligned base, with its quality, its zone and its strand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Observation(u16);

impl Observation {
    /// `None` for a gap or a position that was not read.
    #[inline]
    pub fn at(molecule: &Molecule, cell: usize) -> Option<Self> {
        let base = molecule.bases[cell];
        let zone = deamination::zone(molecule.end_distances(cell));
        (base < N).then(|| {
            Self::new(
                base,
                molecule.qualities[cell],
                zone,
                molecule.outline.reverse,
            )
        })
    }

    #[inline]
    pub fn new(base: u8, quality: u8, zone: usize, reverse: bool) -> Self {
        let class =
            (reverse as usize * ZONES + zone) * QUALITIES + (quality as usize).min(QUALITIES - 1);
        Self((class * 4) as u16 + base as u16)
    }

    /// On the reference's strand.
    #[inline]
    pub fn base(self) -> usize {
        self.0 as usize % 4
    }

    #[inline]
    pub fn quality(self) -> u8 {
        (self.0 as usize / 4 % QUALITIES) as u8
    }

    pub fn zone(self) -> usize {
        self.0 as usize / 4 / QUALITIES % ZONES
    }

    pub fn reverse(self) -> bool {
        self.0 as usize / 4 / QUALITIES >= ZONES
    }

    /// Its place among [`all`](Self::all).
    #[inline]
    pub fn number(self) -> usize {
        self.0 as usize
    }

    /// The same observation with another base.
    #[inline]
    pub fn showing(self, base: usize) -> Self {
        Self(self.0 & !3 | base as u16)
    }

    pub fn all() -> impl Iterator<Item = Self> {
        (0..4 * CLASSES as u16).map(Self)
    }

    /// The same base on the molecule's strand, or back.
    #[inline]
    pub fn on_molecule(self, base: usize) -> usize {
        if self.reverse() { 3 - base } else { base }
    }
}

/// One value for each observation and each true base on the reference's strand.
#[derive(Clone)]
pub struct Table(Vec<[f64; 4]>);

impl Default for Table {
    fn default() -> Self {
        Self(vec![[0.0; 4]; 4 * CLASSES])
    }
}

impl std::ops::Index<Observation> for Table {
    type Output = [f64; 4];

    #[inline]
    fn index(&self, observation: Observation) -> &[f64; 4] {
        &self.0[observation.0 as usize]
    }
}

impl std::ops::IndexMut<Observation> for Table {
    #[inline]
    fn index_mut(&mut self, observation: Observation) -> &mut [f64; 4] {
        &mut self.0[observation.0 as usize]
    }
}

impl Table {
    pub fn combine(mut self, other: &Self, with: impl Fn(f64, f64) -> f64) -> Self {
        let pairs = self
            .0
            .as_flattened_mut()
            .iter_mut()
            .zip(other.0.as_flattened());
        pairs.for_each(|(own, &other)| *own = with(*own, other));
        self
    }
}

#[derive(Clone, Debug)]
pub struct Noise {
    /// Averaged over all the library's molecules, ancient or not.
    pub deamination: Deamination,
    /// The bases that each of those rates rests on.
    pub opportunities: Deamination,
    /// Where CpG has rates of its own. The others are then those outside it.
    pub at_cpg: Option<Deamination>,
    pub background: [[[f64; ZONES]; 4]; 4],
    pub quality_scale: f64,
}

impl Noise {
    /// From counts, whole or expected, of each observation by its true base. Empty counts give
    /// a cautious model to start from.
    pub fn fit(counts: &Table) -> Self {
        Self::fit_with_prior(counts, &DeaminationPrior::default())
    }

    pub fn fit_with_prior(counts: &Table, prior: &DeaminationPrior) -> Self {
        let quality_scale = fit_quality_scale(counts);
        // A poor base says little of rare changes, so each counts by the inverse of its variance.
        let (mut excess, mut bases) = ([[[0.0; ZONES]; 4]; 4], [[0.0; ZONES]; 4]);
        for seen in Observation::all() {
            let error = (quality_scale * dna::error_probability(seen.quality())).min(0.75);
            let weight = 1.0 / (1.0 + 100.0 * error);
            for truth in 0..4 {
                let (count, from) = (weight * counts[seen][truth], seen.on_molecule(truth));
                bases[from][seen.zone()] += count;
                for to in 0..4 {
                    let hit = (to == seen.on_molecule(seen.base())) as u8 as f64;
                    excess[from][to][seen.zone()] += count * (hit - error / 3.0);
                }
            }
        }
        let mut background = [[[0.0; ZONES]; 4]; 4];
        for (from, to) in (0..16)
            .map(|pair| (pair / 4, pair % 4))
            .filter(|(from, to)| from != to)
        {
            let mut hits = excess[from][to];
            let flat = hits.iter().sum::<f64>() / (bases[from].iter().sum::<f64>() + 1.0);
            for zone in 0..INTERIOR {
                hits[zone] = (hits[zone] - EXPECTED_MISMATCHES)
                    .max(hits[zone].min(flat * bases[from][zone]));
            }
            background[from][to] =
                isotonic_rates(&hits, &bases[from]).map(|rate| rate.max(LEAST_BACKGROUND));
        }
        let deamination = [0, 1].map(|kind| {
            // The reverse transition shows how much of this one is not deamination, and so do the
            // transversions where they rise at an end, as under a barcode.
            let (from, to) = DEAMINATIONS[kind];
            background[from][to] = std::array::from_fn(|zone| {
                let rise =
                    |(a, b): (usize, usize)| background[a][b][zone] - background[a][b][INTERIOR];
                let transversions = (0..4).flat_map(|a| [(a, a ^ 1), (a, a ^ 3)]);
                background[to][from][INTERIOR] + transversions.map(rise).sum::<f64>().max(0.0) / 8.0
            });
            let changed = std::array::from_fn(|zone| {
                excess[from][to][zone] - background[from][to][zone] * bases[from][zone]
            });
            deamination::fit(kind, &changed, &bases[from], prior)
        });
        let opportunities = DEAMINATIONS.map(|(from, _)| bases[from]);
        Self {
            deamination,
            opportunities,
            at_cpg: None,
            background,
            quality_scale,
        }
    }

    /// The probability of each observation given each true base, in molecules so deaminated.
    pub fn emissions(&self, deamination: &Deamination) -> Table {
        let mut table = Table::default();
        for first in Observation::all().step_by(4) {
            let zone = first.zone();
            let error = (self.quality_scale * dna::error_probability(first.quality())).min(0.75);
            for truth in 0..4 {
                let from = first.on_molecule(truth);
                let mut copy = self.background[from].map(|rates| rates[zone].min(0.25));
                if let Some(kind) = DEAMINATIONS.iter().position(|change| change.0 == from) {
                    let unchanged = 1.0 - copy.iter().sum::<f64>();
                    copy[DEAMINATIONS[kind].1] +=
                        deamination[kind][zone].min(MOST_DEAMINATION * unchanged);
                }
                copy[from] = 1.0 - copy.iter().sum::<f64>();
                for base in 0..4 {
                    let probability = copy[first.on_molecule(base)];
                    table[first.showing(base)][truth] =
                        probability * (1.0 - error) + (1.0 - probability) * error / 3.0;
                }
            }
        }
        table
    }

    /// The rates of the other errors that look like deamination.
    pub fn background_transitions(&self) -> Deamination {
        DEAMINATIONS.map(|(from, to)| self.background[from][to])
    }

    /// Take from the background the rate of each true transversion and transition, where the
    /// counts were made against a reference and not the individual's own genome.
    pub fn discount_variants(&mut self, [transversion, transition]: [f64; 2]) {
        for (from, to) in (0..16)
            .map(|pair| (pair / 4, pair % 4))
            .filter(|(from, to)| from != to)
        {
            let variants = if from ^ to == 2 {
                transition
            } else {
                transversion
            };
            self.background[from][to] =
                self.background[from][to].map(|rate| (rate - variants).max(LEAST_BACKGROUND));
        }
    }
}

/// Transversions, which damage does not make, as `scale * nominal + floor`, by EM.
fn fit_quality_scale(counts: &Table) -> f64 {
    let (mut bases, mut errors) = ([0.0; QUALITIES], [0.0; QUALITIES]);
    for seen in Observation::all() {
        for truth in 0..4 {
            bases[seen.quality() as usize] += counts[seen][truth];
            errors[seen.quality() as usize] +=
                counts[seen][truth] * ((seen.base() ^ truth) & 1) as f64;
        }
    }
    // The lowest qualities are flags, or were rescaled to mask damage; they measure nothing.
    let usable = || 8..QUALITIES;
    let nominal = |quality: usize| dna::error_probability(quality as u8) * 2.0 / 3.0;
    let (mut scale, mut floor) = (1.0, 1e-4);
    for _ in 0..40 {
        let explained = |q: usize| errors[q] * scale * nominal(q) / (scale * nominal(q) + floor);
        let from_qualities: f64 = usable().map(explained).sum();
        scale = (from_qualities + SCALE_PRIOR)
            / (usable().map(|q| bases[q] * nominal(q)).sum::<f64>() + SCALE_PRIOR);
        floor = (usable().map(|q| errors[q]).sum::<f64>() - from_qualities + 1e-3)
            / (usable().map(|q| bases[q]).sum::<f64>() + 1.0);
    }
    scale.clamp(0.5, 30.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dna::{A, C, G, T};

    fn known() -> Noise {
        let mut noise = Noise::fit(&Table::default());
        noise.quality_scale = 2.0;
        noise.deamination = [[0.01; ZONES], [0.0; ZONES]];
        noise.deamination[0][..3].copy_from_slice(&[0.4, 0.2, 0.1]);
        noise
    }

    #[test]
    fn each_true_base_is_read_as_something() {
        let table = known().emissions(&known().deamination);
        for first in Observation::all().step_by(4) {
            for truth in 0..4 {
                let total: f64 = (0..4).map(|base| table[first.showing(base)][truth]).sum();
                assert!((total - 1.0).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn a_reverse_molecule_shows_its_deamination_as_g_to_a() {
        let table = known().emissions(&known().deamination);
        assert!((table[Observation::new(A, 40, 0, true)][G as usize] - 0.4).abs() < 1e-3);
        assert!(table[Observation::new(T, 40, 0, true)][C as usize] < 1e-3);
    }

    #[test]
    fn the_fit_recovers_the_model_from_its_expected_counts() {
        let mut counts = known().emissions(&known().deamination);
        for seen in Observation::all() {
            let bases = if [20, 37].contains(&seen.quality()) {
                1e6
            } else {
                0.0
            };
            counts[seen] = counts[seen].map(|probability| probability * bases);
        }
        let fitted = Noise::fit(&counts);
        assert!(
            (fitted.quality_scale - 2.0).abs() < 0.05,
            "{}",
            fitted.quality_scale
        );
        let rates = fitted
            .deamination
            .as_flattened()
            .iter()
            .zip(known().deamination.concat());
        assert!(
            rates
                .into_iter()
                .all(|(fitted, truth)| (fitted - truth).abs() < 0.005)
        );
    }
}
