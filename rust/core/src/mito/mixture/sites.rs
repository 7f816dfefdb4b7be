//! The messages from molecules to the variable sites, and back.

use rayon::prelude::*;
use wide::{f32x4, f64x4};

use super::Mixture;
use crate::deamination::END_ZONES;
use crate::mito::background::{narrow, widen};
use crate::mito::haplotypes::Lineage;
use crate::mito::molecule::{FLOOR, normalised};
use crate::mito::site::{Rates, Read, SiteLikelihood, VariableSite};
use crate::pileup::Cell;
use crate::statistics::LogProduct;

const STRETCHES: usize = 8;

impl Mixture {
    /// A cell's likelihood by person and true base.
    #[inline(always)]
    fn emissions(&self, cell: &Cell) -> [f32x4; 2] {
        let number = self.screen.members.of[cell.molecule as usize] as usize;
        let (library, [own, other]) = (
            &self.screen.libraries[number],
            &self.parameters.libraries[number].damage,
        );
        let part = cell.seen.zone() / END_ZONES;
        [
            library.emission(cell.seen, own.as_array()[part]),
            library.emission(cell.seen, other.as_array()[part]),
        ]
    }

    /// A cell as its site sees it, in a molecule with these chances.
    #[inline(always)]
    pub(in crate::mito) fn read(&self, cell: &Cell, root: usize, sources: f32x4) -> Read {
        let library = self.screen.members.of[cell.molecule as usize] as usize;
        let either = self.screen.libraries[library].average(cell.seen);
        let (as_distant, [ours, theirs]) = (either[root].recip(), self.emissions(cell));
        Read {
            emissions: [ours * as_distant, theirs * as_distant],
            either: f32x4::new(*either) * as_distant,
            sources,
            reverse: cell.seen.reverse(),
        }
    }

    /// Fill `reads` with a variable site's, each with its molecule's chances from all else.
    #[inline(always)]
    fn gather(
        &self,
        number: usize,
        messages: &[f32x4],
        belief: impl Fn(usize) -> f32x4,
        reads: &mut Vec<Read>,
    ) {
        let site = &self.screen.variable[number];
        let root = self.screen.root[site.position] as usize;
        reads.clear();
        for (cell, &message) in site.cells.iter().zip(messages) {
            let cavity = normalised(belief(cell.molecule as usize) / message);
            reads.push(self.read(
                cell,
                root,
                cavity.fast_max(f32x4::new([FLOOR, FLOOR, FLOOR, 0.0])),
            ));
        }
    }

    fn likelihood(&self, site: &VariableSite, reads: &[Read]) -> SiteLikelihood {
        let people = reads
            .iter()
            .fold(f32x4::splat(1e-6), |sum, read| sum + read.sources);
        let [own, other, distant, _] = widen(people).to_array();
        let [first, second] = site
            .alleles
            .map(|base| self.screen.population[site.position][base]);
        let rates = Rates {
            population: self.parameters.several.then(|| second / (first + second)),
            heteroplasmy: site
                .alleles
                .map(|base| self.screen.priors.heteroplasmy[site.position][base]),
            artefact: self.parameters.artefact_rate,
            share: other / (own + other),
            own,
            distant,
        };
        SiteLikelihood::new(site, reads.iter().copied(), &rates)
    }

    /// A variable site's likelihood for the calls, from each molecule's posterior.
    pub(in crate::mito) fn exact_likelihood(
        &self,
        number: usize,
        posteriors: &[f32x4],
    ) -> SiteLikelihood {
        let mut reads = Vec::new();
        self.gather(
            number,
            &self.messages[number],
            |molecule| posteriors[molecule],
            &mut reads,
        );
        reads.iter_mut().for_each(|read| *read = read.exact());
        self.likelihood(&self.screen.variable[number], &reads)
    }

    /// Each site in turn hears its molecules and answers them. Neighbours that did so at once
    /// would swing, so only whole stretches of the genome run side by side.
    pub(super) fn update_variable_sites(&mut self, sources: &[f32x4]) -> Vec<SiteLikelihood> {
        let mut messages = std::mem::take(&mut self.messages);
        let length = messages.len().div_ceil(STRETCHES).max(1);
        let stretch = |(stretch, messages): (usize, &mut [Vec<f32x4>])| {
            let sites = &self.screen.variable[stretch * length..][..messages.len()];
            let molecules = || sites.iter().flat_map(|site| site.molecules);
            let (first, last) = (
                molecules().min().unwrap_or(0),
                molecules().max().unwrap_or(0),
            );
            // Zero until a site of this stretch has spoken, so that untouched memory costs nothing.
            let mut beliefs = vec![[0.0f32; 4]; last + 1 - first];
            let (mut reads, mut likelihoods) = (Vec::new(), Vec::with_capacity(sites.len()));
            for (number, (site, messages)) in (stretch * length..).zip(sites.iter().zip(messages)) {
                let belief = |molecule: usize| match beliefs[molecule - first] {
                    [0.0, ..] => sources[molecule] * self.absences[molecule],
                    heard => f32x4::new(heard),
                };
                self.gather(number, messages, belief, &mut reads);
                let likelihood = self.likelihood(site, &reads);
                let posterior = likelihood.posterior(self.site_priors(site.position));
                let on_tree = self.parameters.on_tree.then(|| {
                    posterior.on_tree(
                        self.site_priors(site.position),
                        self.lineages.each_ref().map(Lineage::off_tree),
                        reads.len(),
                    )
                });
                for ((cell, read), message) in site.cells.iter().zip(&reads).zip(messages) {
                    *message = match on_tree {
                        Some(bases) => read.message(bases),
                        None => posterior.message(read),
                    };
                    beliefs[cell.molecule as usize - first] = (read.sources * *message).to_array();
                }
                likelihoods.push(likelihood);
            }
            likelihoods
        };
        let likelihoods = messages
            .par_chunks_mut(length)
            .enumerate()
            .with_max_len(1)
            .flat_map_iter(stretch)
            .collect();
        self.messages = messages;
        likelihoods
    }

    pub(super) fn receive(&mut self) {
        const MOLECULES_A_PART: usize = 4096;
        const LARGE: f64 = 1e100;
        let part = |(part, alleles): (usize, &mut [f32x4])| {
            let (first, end) = (
                part * MOLECULES_A_PART,
                part * MOLECULES_A_PART + alleles.len(),
            );
            let distant = self.background.molecules[first..end].iter();
            let mut products: Vec<f64x4> = distant
                .map(|one| f64x4::new([1.0, 1.0, one.scale, 0.0]))
                .collect();
            let mut scale = LogProduct::default();
            for (site, messages) in self.screen.variable.iter().zip(&self.messages) {
                if site.molecules[0] >= end || site.molecules[1] < first {
                    continue;
                }
                for (cell, &message) in site.cells.iter().zip(messages) {
                    if let Some(product) =
                        products.get_mut((cell.molecule as usize).wrapping_sub(first))
                    {
                        *product *= widen(message);
                        if product.reduce_add() > LARGE {
                            *product *= f64x4::splat(LARGE.recip());
                            scale.multiply(LARGE);
                        }
                    }
                }
            }
            for (alleles, product) in alleles.iter_mut().zip(products) {
                let total = product.reduce_add();
                *alleles = narrow((product * total.recip()).fast_max(f64x4::splat(1e-15)));
                scale.multiply(total);
            }
            scale.log()
        };
        let logs: Vec<f64> = self
            .alleles
            .par_chunks_mut(MOLECULES_A_PART)
            .enumerate()
            .map(part)
            .collect();
        self.log_scale = logs.into_iter().sum();
    }
}
