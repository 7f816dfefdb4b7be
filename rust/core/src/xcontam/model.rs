//! The default: every site with two reads or more, each read with its own quality and damage.
//!
//! Hidden at a site are the endogenous allele, and the allele of one contaminant haplotype drawn
//! from the panel (or, for many contaminants, a fresh draw for each read). Only the endogenous
//! molecules are deaminated. Whatever the share, the library's overall damage and its overall
//! likeness to the panel are held at what was seen, so only disagreement between reads moves it.

use super::PanelSite;
use super::jackknife::{Estimate, maximise};
use crate::base_errors::{Noise, Observation, Table};
use crate::deamination::ZONES;

/// No panel is large enough to show that an allele is rarer.
const LEAST_FREQUENCY: f64 = 0.002;
/// The weight, in sites, of the belief that the library is of the panel's population.
const LIKENESS_PRIOR: f64 = 5.0;
/// Between rescalings, this many reads cannot underflow.
const READS_A_RESCALE: usize = 32;

pub struct Model<'a> {
    pub columns: &'a [Vec<Observation>],
    pub noise: &'a Noise,
    pub max_depth: usize,
    pub many_contaminants: bool,
}

impl Model<'_> {
    pub fn estimate(&self, panel: &[PanelSite], blocks: usize) -> Estimate {
        let likeness = self.likeness(panel);
        let usable =
            |site: &&PanelSite| (2..=self.max_depth).contains(&self.columns[site.index].len());
        let sites: &Vec<&PanelSite> = &panel.iter().filter(usable).collect();
        let modern = &self.noise.emissions(&[[0.0; ZONES]; 2]);
        maximise(sites.len(), blocks, |share| {
            let ancient = self.noise.emissions(
                &self
                    .noise
                    .deamination
                    .map(|rates| rates.map(|rate| rate / (1.0 - share))),
            );
            let own_likeness = ((likeness - share) / (1.0 - share)).max(0.0);
            move |site: usize| {
                self.log_likelihood(sites[site], share, own_likeness, [&ancient, modern])
            }
        })
    }

    /// The slope of the reads' alleles on the panel's frequencies: 1 for the panel's own people.
    fn likeness(&self, panel: &[PanelSite]) -> f64 {
        let emissions = self.noise.emissions(&self.noise.deamination);
        let (mut product, mut square) = (LIKENESS_PRIOR, LIKENESS_PRIOR);
        for site in panel {
            if let Some(&seen) = self.columns[site.index].first() {
                let [first, second] = site.alleles.map(|allele| emissions[seen][allele]);
                // Weighting by the read's own certainty undoes the dilution by damage and error.
                let (vote, lean) = (
                    (first - second) / (first + second),
                    2.0 * site.frequency - 1.0,
                );
                product += vote * lean;
                square += (vote * lean).powi(2);
            }
        }
        (product / square).min(1.0)
    }

    fn log_likelihood(
        &self,
        site: &PanelSite,
        share: f64,
        likeness: f64,
        [ancient, modern]: [&Table; 2],
    ) -> f64 {
        let both = |first: f64| [first, 1.0 - first];
        let frequency = site.frequency.clamp(LEAST_FREQUENCY, 1.0 - LEAST_FREQUENCY);
        let (own, other) = (both(0.5 + likeness * (frequency - 0.5)), both(frequency));
        let (mut weights, mut log_scale) = (
            [0, 1, 2, 3].map(|pair| own[pair / 2] * other[pair % 2]),
            0.0,
        );
        for reads in self.columns[site.index].chunks(READS_A_RESCALE) {
            for &seen in reads {
                let endogenous = site.alleles.map(|allele| ancient[seen][allele]);
                let mut contaminant = site.alleles.map(|allele| modern[seen][allele]);
                if self.many_contaminants {
                    contaminant = [other[0] * contaminant[0] + other[1] * contaminant[1]; 2];
                }
                (0..4).for_each(|pair| {
                    weights[pair] *=
                        (1.0 - share) * endogenous[pair / 2] + share * contaminant[pair % 2]
                });
            }
            let total: f64 = weights.iter().sum();
            weights = weights.map(|weight| weight / total);
            log_scale += total.ln();
        }
        log_scale
    }
}
