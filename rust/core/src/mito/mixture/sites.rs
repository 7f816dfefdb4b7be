//! The messages from molecules to the variable sites, and back.

use rayon::prelude::*;
use wide::{f32x4, f32x8, f64x4};

use super::state::{IncomingMessages, Mixture, site_priors};
use crate::mito::haplotypes::Lineage;
use crate::mito::lanes::{self, PEOPLE, narrow, widen};
use crate::mito::molecule::FLOOR;
use crate::mito::site::{Rates, Read, SiteCell, SiteLikelihood, VariableSite};
use crate::statistics::LogProduct;

const STRETCHES: usize = 8;
/// No one site rules a source out by more.
const MIN_MESSAGE: f32 = 1e-9;
/// The factor on the people's likelihood of a molecule that is fixed as distant.
const FIXED_AS_DISTANT: f64 = 1e-9;

/// What one pass over the variable sites leaves.
#[derive(Default)]
pub(super) struct Pass {
    pub sites: Vec<SiteLikelihood>,
    pub messages: Vec<Vec<f32x4>>,
    /// The sum of the logs of the links' `Z`.
    pub log_links: f64,
    /// By library and part: the gradient on the logs of the people's damage.
    pub damage_scores: Vec<[f64x4; 2]>,
}

impl Mixture {
    /// A cell as its site sees it, in a molecule with these weights of its sources.
    #[inline(always)]
    pub(in crate::mito) fn read(&self, cell: &SiteCell, people: f32x4, rest: f32) -> Read {
        let levels = self.parameters.libraries[cell.library as usize].damage[cell.part()];
        let scale = (people.reduce_add() + rest).recip();
        let rest = (rest * scale).max(FLOOR);
        Read::new(cell, lanes::people(levels), people * scale, rest)
    }

    /// From a variable site to each of its molecules.
    pub(in crate::mito) fn messages(&self, number: usize) -> &[f32x4] {
        &self.messages[number]
    }

    /// A variable site's reads, each with its molecule's cavity message: its source's
    /// probabilities from everything but this site.
    pub(in crate::mito) fn cavity_reads(&self, number: usize, posteriors: &[f32x8]) -> Vec<Read> {
        let cells = self.screen.variable[number].cells.iter();
        let read = |(cell, &message): (&SiteCell, &f32x4)| {
            let posterior = posteriors[cell.molecule as usize];
            self.read(
                cell,
                lanes::people(posterior) / message,
                lanes::rest(posterior),
            )
        };
        cells.zip(&self.messages[number]).map(read).collect()
    }

    /// `number` is the site's among the variable ones, if it is one.
    pub(in crate::mito) fn site_likelihood(
        &self,
        site: &VariableSite,
        number: Option<usize>,
        reads: &[Read],
    ) -> SiteLikelihood {
        let rates = Rates {
            heteroplasmy: self.screen.priors.heteroplasmy[site.position][site.alleles[1]],
            artefact: self.parameters.artefact_rate,
            distant: number.map_or(0.0, |number| self.background.depths[number]),
        };
        SiteLikelihood::new(site, self.parameters.people(), reads, &rates)
    }

    /// Each site in turn takes its molecules' messages and sends its own. Neighbours that did so
    /// at once would oscillate, so only whole stretches of the genome run side by side.
    pub(super) fn pass_variable_sites(&self, sources: &[f32x8], lineages: &[Lineage]) -> Pass {
        let length = self.screen.variable.len().div_ceil(STRETCHES).max(1);
        let none = || Pass {
            damage_scores: vec![[f64x4::ZERO; 2]; self.screen.libraries.len()],
            ..Pass::default()
        };
        let stretch = |(stretch, sites): (usize, &[VariableSite])| {
            let molecules = || sites.iter().flat_map(|site| site.molecules);
            let (first, last) = (
                molecules().min().unwrap_or(0),
                molecules().max().unwrap_or(0),
            );
            // Zero until a site of this stretch has sent a message, so that untouched memory costs
            // nothing.
            let mut beliefs = vec![[0.0f32; PEOPLE + 1]; last + 1 - first];
            let (mut pass, mut reads, mut links) = (none(), Vec::new(), LogProduct::default());
            for (number, site) in (stretch * length..).zip(sites) {
                reads.clear();
                for (cell, &message) in site.cells.iter().zip(&self.messages[number]) {
                    let molecule = cell.molecule as usize;
                    let (people, rest) = match beliefs[molecule - first] {
                        [.., 0.0] => (
                            lanes::people(sources[molecule]) * self.monomorphic_messages[molecule],
                            lanes::rest(sources[molecule]),
                        ),
                        [a, b, c, d, rest] => (f32x4::new([a, b, c, d]), rest),
                    };
                    reads.push(self.read(cell, people / message, rest));
                }
                let mut likelihood = self.site_likelihood(site, Some(number), &reads);
                let posterior =
                    likelihood.posterior(&site_priors(lineages, number)[..lineages.len()]);
                let mut messages = Vec::with_capacity(reads.len());
                for (cell, read) in site.cells.iter().zip(&reads) {
                    let message = posterior.message(read);
                    let ratios = message.ratios.fast_max(f32x4::splat(MIN_MESSAGE));
                    let [a, b, c, d] = (read.people * ratios).to_array();
                    beliefs[cell.molecule as usize - first] = [a, b, c, d, read.rest];
                    links.multiply((a + b + c + d + read.rest) as f64);
                    likelihood.unobserved = (likelihood.unobserved * message.unobserved(read))
                        .fast_max(f32x4::splat(MIN_MESSAGE));
                    pass.damage_scores[cell.library as usize][cell.part()] +=
                        widen(message.damage_score);
                    messages.push(ratios);
                }
                pass.sites.push(likelihood);
                pass.messages.push(messages);
            }
            pass.log_links = links.log();
            pass
        };
        let stretches = self.screen.variable.par_chunks(length).enumerate();
        let passes: Vec<Pass> = stretches.with_max_len(1).map(stretch).collect();
        passes.into_iter().fold(none(), |mut all, pass| {
            all.sites.extend(pass.sites);
            all.messages.extend(pass.messages);
            all.log_links += pass.log_links;
            for (sums, scores) in all.damage_scores.iter_mut().zip(pass.damage_scores) {
                *sums = [sums[0] + scores[0], sums[1] + scores[1]];
            }
            all
        })
    }

    /// By variable site and person, the probability of another base than the reference's.
    fn mismatch_probabilities(&self) -> Vec<f32x4> {
        const NEGLIGIBLE: f32 = 0.01;
        let screen = &*self.screen;
        let mut probabilities = vec![f32x4::ZERO; screen.variable.len()];
        for (person, lineage) in self.lineages.iter().enumerate() {
            let sites = screen.variable.iter().zip(lineage.posteriors());
            for (probabilities, (site, bases)) in probabilities.iter_mut().zip(sites) {
                let there = screen.priors.reference[site.position] as usize;
                let probability = 1.0 - *bases.get(there).unwrap_or(&1.0) as f32;
                probabilities.as_mut_array()[person] =
                    (probability - NEGLIGIBLE).max(0.0) / (1.0 - NEGLIGIBLE);
            }
        }
        probabilities
    }

    pub(super) fn receive(&mut self) {
        const MOLECULES_PER_PART: usize = 4096;
        const LARGE: f64 = 1e100;
        let (screen, probabilities) = (&*self.screen, self.mismatch_probabilities());
        let molecules = screen.covariates.len();
        let (mut alleles, mut mismatches) =
            (vec![f32x8::ZERO; molecules], vec![f32x4::ZERO; molecules]);
        let part = |(part, (alleles, mismatches)): (usize, (&mut [f32x8], &mut [f32x4]))| {
            let first = part * MOLECULES_PER_PART;
            let end = first + alleles.len();
            let of_rest = |molecule: usize| {
                let distant = self.background.model.molecules[molecule].scale;
                let hominin = if self.background.fixed_as_distant[molecule] {
                    FIXED_AS_DISTANT
                } else {
                    1.0
                };
                let crowd = hominin * screen.as_crowd[molecule];
                [
                    f64x4::splat(hominin),
                    f64x4::new([crowd, distant, 0.0, 0.0]),
                ]
            };
            let mut products: Vec<[f64x4; 2]> = (first..end).map(of_rest).collect();
            let mut scale = LogProduct::default();
            for (number, site) in screen.variable.iter().enumerate() {
                if site.molecules[0] >= end || site.molecules[1] < first {
                    continue;
                }
                for (cell, &message) in site.cells.iter().zip(&self.messages[number]) {
                    let place = (cell.molecule as usize).wrapping_sub(first);
                    if let Some([people, rest]) = products.get_mut(place) {
                        *people *= widen(message);
                        mismatches[place] += probabilities[number];
                        if people.reduce_add() > LARGE {
                            (*people, *rest) = (*people / LARGE, *rest / LARGE);
                            scale.multiply(LARGE);
                        }
                    }
                }
            }
            for (alleles, [people, rest]) in alleles.iter_mut().zip(products) {
                let total = (people + rest).reduce_add();
                let part =
                    |values: f64x4| narrow((values * total.recip()).fast_max(f64x4::splat(1e-15)));
                let [crowd, distant, ..] = part(rest).to_array();
                *alleles = lanes::sources(part(people), crowd, distant);
                scale.multiply(total);
            }
            scale.log()
        };
        let parts = alleles.par_chunks_mut(MOLECULES_PER_PART);
        let parts = parts.zip(mismatches.par_chunks_mut(MOLECULES_PER_PART));
        let logs: Vec<f64> = parts.enumerate().map(part).collect();
        self.incoming = std::sync::Arc::new(IncomingMessages {
            alleles,
            log_scale: logs.into_iter().sum(),
            mismatches,
        });
    }
}
