//! The sites at which no molecule speaks for another base than the root's.
//!
//! All that counts at one is the chance that a person has another base and that none of the
//! molecules is that person's. This is what makes a thin contaminant's absence evidence.

use wide::{f32x4, f64x4};

use super::background::{narrow, widen};
use super::differences::{Differences, running_totals};
use super::{CONTAMINANT, ENDOGENOUS};

/// The chance that another base would have been read as the root's.
const MISREAD: f32 = 0.003;
/// With several contaminants, one of them is this part of their molecules.
const ONE_OF_SEVERAL: f32 = 1.0 / 3.0;

pub struct Monomorphic {
    /// By site, the likelihood if the individual, the contaminant or both had another base.
    unseen: Vec<[f32; 4]>,
    /// The part of each person's molecules that would show it.
    shown: f32x4,
    several: bool,
}

impl Monomorphic {
    /// `sources` has each molecule's chances, from everything but these sites.
    pub fn new(differences: &Differences, sources: &[f32x4], several: bool) -> Self {
        let part = if several { ONE_OF_SEVERAL } else { 1.0 };
        let shown = f32x4::new([1.0, part, 0.0, 0.0]) * (1.0 - MISREAD);
        let logs = differences.sum_by_site(|molecule| {
            let [own, other, ..] = (sources[molecule] * shown).to_array();
            widen((1.0 - f32x4::new([own, other, own + other, 0.0])).ln())
        });
        let chance = |log: f64x4| narrow(log).fast_max(f32x4::splat(-60.0)).exp().to_array();
        Self {
            unseen: logs.into_iter().map(chance).collect(),
            shown,
            several,
        }
    }

    /// The site's likelihood if this genome has the root's base, and if it has another. `other` is
    /// the other genome's prior of the root's base, and `population` its frequency.
    #[inline]
    pub fn likelihood(&self, site: usize, genome: usize, other: f64, population: f64) -> [f64; 2] {
        let unseen = self.unseen[site].map(f64::from);
        let rest = 1.0 - self.among_the_rest(population) * (1.0 - unseen[CONTAMINANT]);
        [
            rest * (other + (1.0 - other) * unseen[1 - genome]),
            rest * (other * unseen[genome] + (1.0 - other) * unseen[2]),
        ]
    }

    /// Running totals of the posterior odds that each person has another base after all.
    /// `priors` gives both genomes' prior of the root's base and its frequency, at such a site.
    pub fn doubts(&self, priors: impl Fn(usize) -> Option<([f64; 2], f64)>) -> Vec<f64x4> {
        running_totals((0..self.unseen.len()).map(|site| {
            let Some((priors, population)) = priors(site) else {
                return f64x4::ZERO;
            };
            let [own, other] = [ENDOGENOUS, CONTAMINANT].map(|genome| {
                let [same, differs] = self.likelihood(site, genome, priors[1 - genome], 1.0);
                ((1.0 - priors[genome]) * differs / (priors[genome] * same)).min(1e4)
            });
            let rest = self.among_the_rest(population);
            let rest = rest / (1.0 - rest) * self.unseen[site][CONTAMINANT] as f64;
            f64x4::new([own, other + rest, 0.0, 0.0])
        }))
    }

    /// The sites' message to a molecule, from the sum of the doubts under it. It averages to one
    /// over `sources`, and is exact where one site has most of the doubt or none has much.
    #[inline]
    pub fn message(&self, doubt: f64x4, sources: f32x4) -> f32x4 {
        let without_it = narrow(doubt).fast_max(f32x4::ZERO) / (1.0 - sources * self.shown);
        let message = (without_it * (1.0 - self.shown) + 1.0) / (without_it + 1.0);
        message / (message * sources).reduce_add()
    }

    /// The chance that one of the two further contaminants has another base.
    #[inline]
    fn among_the_rest(&self, population: f64) -> f64 {
        if self.several {
            (1.0 - population * population).min(0.999)
        } else {
            0.0
        }
    }
}
