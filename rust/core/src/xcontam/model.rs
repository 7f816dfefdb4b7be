//! The default likelihood of the contaminant's share `c`, over the sites with two reads or more.
//!
//! Hidden at a site are the endogenous allele `e` and the contaminant's allele `k`:
//!
//! ```text
//! L(c) = Π_sites Σ_e Σ_k P(e) · f(k) · Π_reads [(1 - c) · P(x | e, damage) + c · P(x | k)]
//! P(e) = 1/2 + s · (f(e) - 1/2)
//! ```
//!
//! `c` is `share`, `f` the panel's `frequency`, and `s` the `panel_slope`. With many contaminants,
//! `k` is drawn again for each read. Each base `x` has its own quality and rate of deamination,
//! which is that of CpG where its allele would make one. The library's overall damage and slope
//! are held at their observed values for every `c`, so only disagreement between reads informs it.

use super::PanelSite;
use super::jackknife::{Estimate, maximise};
use crate::base_errors::{Noise, Observation, Table};
use crate::deamination::{ByContext, Context, ZONES};

/// No panel is large enough to show that an allele is rarer.
const LEAST_FREQUENCY: f64 = 0.002;
/// Pseudo-count of sites, for the prior that the library is from the panel's population.
const SLOPE_PRIOR_SITES: f64 = 5.0;
/// Between rescalings, this many reads cannot underflow.
const READS_PER_RESCALE: usize = 32;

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
        let panel_slope = self.panel_slope(panel);
        let usable =
            |site: &&PanelSite| (2..=self.max_depth).contains(&self.columns[site.index].len());
        let sites: &Vec<&PanelSite> = &panel.iter().filter(usable).collect();
        maximise(sites.len(), blocks, |share| {
            let at = self.at(share, panel_slope);
            move |site: usize| {
                let reads = at.given_allele(sites[site]);
                reads.unlinked().ln() + reads.log_scale
            }
        })
    }

    pub fn at(&self, share: f64, panel_slope: f64) -> AtShare<'_> {
        AtShare {
            model: self,
            share,
            panel_slope: ((panel_slope - share) / (1.0 - share)).max(0.0),
            ancient: self.noise.emissions_in_context(1.0 / (1.0 - share)),
            modern: self.noise.emissions(&[[0.0; ZONES]; 2]),
        }
    }

    /// The regression slope of the reads' alleles on the panel's frequencies: 1 for the panel's own
    /// people.
    pub fn panel_slope(&self, panel: &[PanelSite]) -> f64 {
        let emissions = self.noise.emissions_in_context(1.0);
        let (mut product, mut square) = (SLOPE_PRIOR_SITES, SLOPE_PRIOR_SITES);
        for site in panel {
            if let Some(&seen) = self.columns[site.index].first() {
                let probabilities = emissions[self.contexts[site.index]][seen];
                let [first, second] = site.alleles.map(|allele| probabilities[allele]);
                // Weighting by the read's own certainty undoes the dilution by damage and error.
                let (allele_score, centred_frequency) = (
                    (first - second) / (first + second),
                    2.0 * site.frequency - 1.0,
                );
                product += allele_score * centred_frequency;
                square += (allele_score * centred_frequency).powi(2);
            }
        }
        (product / square).min(1.0)
    }
}

pub struct AtShare<'a> {
    model: &'a Model<'a>,
    share: f64,
    /// Of the endogenous molecules alone.
    panel_slope: f64,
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
        for reads in self.model.columns[site.index].chunks(READS_PER_RESCALE) {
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
            prior: both(0.5 + self.panel_slope * (frequency - 0.5)),
        }
    }
}
