//! The default: every site with two reads or more, each read with its own quality and damage,
//! which is that of CpG where its allele would make one.
//!
//! Hidden at a site are the endogenous allele, and the allele of one contaminant haplotype drawn
//! from the panel (or, for many contaminants, a fresh draw for each read). Only the endogenous
//! molecules are deaminated. Whatever the share, the library's overall damage and its overall
//! likeness to the panel are held at what was seen, so only disagreement between reads moves it.

use super::PanelSite;
use super::jackknife::{Estimate, maximise};
use crate::base_errors::{Noise, Observation, Table};
use crate::deamination::{ByContext, Context, ZONES};

/// No panel is large enough to show that an allele is rarer.
const LEAST_FREQUENCY: f64 = 0.002;
/// The weight, in sites, of the belief that the library is of the panel's population.
const LIKENESS_PRIOR: f64 = 5.0;
/// Between rescalings, this many reads cannot underflow.
const READS_A_RESCALE: usize = 32;

pub struct Model<'a> {
    pub columns: &'a [Vec<Observation>],
    /// Of each column.
    pub contexts: &'a [Context],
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
        maximise(sites.len(), blocks, |share| {
            let at = self.at(share, likeness);
            move |site: usize| {
                let reads = at.given_allele(sites[site]);
                reads.unlinked().ln() + reads.log_scale
            }
        })
    }

    pub fn at(&self, share: f64, likeness: f64) -> AtShare<'_> {
        AtShare {
            model: self,
            share,
            likeness: ((likeness - share) / (1.0 - share)).max(0.0),
            ancient: self.noise.emissions_in_context(1.0 / (1.0 - share)),
            modern: self.noise.emissions(&[[0.0; ZONES]; 2]),
        }
    }

    /// The slope of the reads' alleles on the panel's frequencies: 1 for the panel's own people.
    pub fn likeness(&self, panel: &[PanelSite]) -> f64 {
        let emissions = self.noise.emissions_in_context(1.0);
        let (mut product, mut square) = (LIKENESS_PRIOR, LIKENESS_PRIOR);
        for site in panel {
            if let Some(&seen) = self.columns[site.index].first() {
                let chances = emissions[self.contexts[site.index]][seen];
                let [first, second] = site.alleles.map(|allele| chances[allele]);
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
}

pub struct AtShare<'a> {
    model: &'a Model<'a>,
    share: f64,
    /// Of the endogenous molecules alone.
    likeness: f64,
    ancient: ByContext,
    modern: Table,
}

/// The likelihood of a site's reads, over `exp(log_scale)`.
pub struct SiteLikelihood {
    /// By the endogenous allele.
    pub given: [f64; 2],
    pub log_scale: f64,
    prior: [f64; 2],
}

impl SiteLikelihood {
    /// With nothing known of the endogenous allele from other sites.
    pub fn unlinked(&self) -> f64 {
        self.prior[0] * self.given[0] + self.prior[1] * self.given[1]
    }
}

impl AtShare<'_> {
    pub fn given_allele(&self, site: &PanelSite) -> SiteLikelihood {
        let both = |first: f64| [first, 1.0 - first];
        let frequency = site.frequency.clamp(LEAST_FREQUENCY, 1.0 - LEAST_FREQUENCY);
        let (share, other) = (self.share, both(frequency));
        let ancient = &self.ancient[self.model.contexts[site.index]];
        // By the endogenous allele, then the contaminant's.
        let (mut weights, mut log_scale) = ([0, 1, 2, 3].map(|pair| other[pair % 2]), 0.0);
        for reads in self.model.columns[site.index].chunks(READS_A_RESCALE) {
            for &seen in reads {
                let endogenous = site.alleles.map(|allele| ancient[seen][allele]);
                let mut contaminant = site.alleles.map(|allele| self.modern[seen][allele]);
                if self.model.many_contaminants {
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
        SiteLikelihood {
            given: [weights[0] + weights[1], weights[2] + weights[3]],
            log_scale,
            prior: both(0.5 + self.likeness * (frequency - 0.5)),
        }
    }
}
