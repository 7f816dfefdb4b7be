//! The messages between molecules, sites and genomes, and the likelihood that they add up to.
//!
//! One [`sweep`](Mixture::sweep) passes every message once. What a site tells a molecule leaves out
//! that molecule's own base, and the reverse, so that an error cannot reinforce itself. The
//! log-likelihood is Bethe's, which is exact where no two sites share two molecules.

mod expectation;
mod shares;
mod sites;

use std::sync::Arc;

use rayon::iter::repeat_n;
use rayon::prelude::*;
use wide::f32x4;

pub use expectation::{Expectation, LibrarySums};
pub use shares::{LOCAL_EFFECTS, Window};

use super::background::Background;
use super::haplotypes::Lineage;
use super::molecule::{Composition, Evidence, Origin, Traits, normalised};
use super::monomorphic::Monomorphic;
use super::screen::Screen;
use super::site::{SiteLikelihood, VariableSite, marginal};
use super::{CONTAMINANT, DISTANT, ENDOGENOUS};
use crate::dna::N;
use crate::pileup::Cell;

#[derive(Clone, Default)]
pub struct Parameters {
    pub libraries: Vec<Composition>,
    /// Each window's own factor on the contaminant's odds.
    pub local: Vec<f32>,
    pub artefact_rate: f64,
    pub several: bool,
    /// Whether each person's genome may lie off the tree.
    pub may_be_archaic: [bool; 2],
    /// The people differ only as their lineages do, which leaves the rest to the background.
    pub on_tree: bool,
}

pub struct Mixture {
    pub screen: Arc<Screen>,
    pub parameters: Parameters,
    pub lineages: [Lineage; 2],
    /// The posterior of each genome's base at each variable site.
    pub variable_bases: Vec<[[f64; 4]; 2]>,
    background: Arc<Background>,
    /// From each variable site to each of its molecules, by source; and what they make by molecule.
    messages: Vec<Vec<f32x4>>,
    alleles: Vec<f32x4>,
    /// The sum of the logs of what those were divided by.
    log_scale: f64,
    /// From all the monomorphic sites under each molecule.
    absences: Vec<f32x4>,
    /// Empty while neither person is archaic.
    aligner_losses: Vec<f32>,
}

impl Mixture {
    /// Both people start as any hominin, so that they have the first pick of the molecules.
    pub fn new(screen: Arc<Screen>) -> Self {
        let background = Background::new(screen.reads(), &screen.priors.background);
        Self::with_background(screen, Arc::new(background))
    }

    /// With the genomes to be found anew, but the background as it was learned.
    pub fn restarted(&self) -> Self {
        Self::with_background(self.screen.clone(), self.background.clone())
    }

    fn with_background(screen: Arc<Screen>, background: Arc<Background>) -> Self {
        let first_messages = |site: &VariableSite| {
            let near = screen.wide[site.position].map(|classes| classes.to_array()[0]);
            let message = |cell: &Cell| {
                let library = screen.members.of[cell.molecule as usize] as usize;
                let likelihood = screen.libraries[library].average(cell.seen);
                let any: f32 = (0..4).map(|base| near[base] * likelihood[base]).sum();
                let ratio = any / likelihood[screen.root[site.position] as usize];
                f32x4::new([ratio, ratio, 1.0, 1.0])
            };
            site.cells.iter().map(message).collect()
        };
        let molecules = screen.traits.len();
        let mut mixture = Self {
            parameters: Parameters::default(),
            lineages: [(); 2].map(|()| Lineage::of_population(&screen.population)),
            variable_bases: Vec::new(),
            background,
            messages: screen.variable.par_iter().map(first_messages).collect(),
            alleles: repeat_n(f32x4::ZERO, molecules).collect(),
            log_scale: 0.0,
            absences: repeat_n(f32x4::ONE, molecules).collect(),
            aligner_losses: Vec::new(),
            screen,
        };
        mixture.receive();
        mixture
    }

    pub fn copy(&self) -> Self {
        self.with_sources(|values| values)
    }

    /// A copy, with this done to all that is kept by source.
    fn with_sources(&self, change: impl Fn(f32x4) -> f32x4 + Sync) -> Self {
        let changed = |values: &Vec<f32x4>| {
            let each = values.par_iter().with_min_len(4096);
            each.map(|&one| change(one)).collect()
        };
        Self {
            screen: self.screen.clone(),
            parameters: self.parameters.clone(),
            lineages: self.lineages.clone(),
            variable_bases: self.variable_bases.clone(),
            background: self.background.clone(),
            messages: self.messages.par_iter().map(changed).collect(),
            alleles: changed(&self.alleles),
            log_scale: self.log_scale,
            absences: changed(&self.absences),
            aligner_losses: self.aligner_losses.clone(),
        }
    }

    /// The same, with the two people's names exchanged.
    pub fn mirrored(&self) -> Self {
        let mut mirror = self.with_sources(|mut values| {
            values.as_mut_array().swap(ENDOGENOUS, CONTAMINANT);
            values
        });
        mirror.lineages.swap(ENDOGENOUS, CONTAMINANT);
        mirror
            .variable_bases
            .iter_mut()
            .for_each(|bases| bases.swap(ENDOGENOUS, CONTAMINANT));
        mirror
    }

    /// Molecules to sites, sites to genomes and back, and sites to molecules.
    pub fn sweep(&mut self, parameters: Parameters) -> Expectation {
        let several = parameters.several;
        self.parameters = parameters;
        self.update_aligner_losses();
        let screen = Arc::clone(&self.screen);
        let sources = self.sources();
        let sites = self.update_variable_sites(&sources);
        let (monomorphic, ()) = rayon::join(
            || Monomorphic::new(&screen.differences, &sources, several),
            || self.receive(),
        );
        let of_genomes = self.update_lineages(&monomorphic, &sites, &sources);
        let mut heteroplasmies = 0.0;
        let bases: Vec<_> = (screen.variable.iter().zip(&sites))
            .map(|(site, likelihood)| likelihood.posterior(self.site_priors(site.position)))
            .inspect(|posterior| heteroplasmies += posterior.heteroplasmy().0)
            .map(|posterior| (posterior.bases, posterior.artefact()))
            .collect();
        let artefacts;
        (self.variable_bases, artefacts) = bases.into_iter().unzip();
        let doubts = monomorphic.doubts(|site| {
            let root =
                (screen.monomorphic[site] < N).then_some(screen.monomorphic[site] as usize)?;
            let priors = self
                .lineages
                .each_ref()
                .map(|own| own.site_priors[site][root]);
            Some((priors, screen.population[site][root]))
        });
        let mut expectation = self.expect(&monomorphic, &doubts);
        expectation.log_likelihood += of_genomes + self.log_scale + self.background.log_prior;
        expectation.artefacts = artefacts;
        expectation.heteroplasmies = heteroplasmies;
        expectation
    }

    /// Whether a genome lies off the tree all along its length, as an archaic one does.
    pub fn is_archaic(&self, genome: usize) -> bool {
        let sites = self.screen.variable.iter().zip(&self.variable_bases);
        let posteriors = sites.map(|(site, bases)| (site.position, &bases[genome]));
        self.lineages[genome].is_archaic(&self.screen.population, posteriors)
    }

    /// Teach the background what the molecules now say of it, for a sweep with `next`.
    pub fn learn_background(&mut self, next: &Parameters) {
        let screen = &*self.screen;
        // While the people keep to the tree, the nearest class would learn their private changes.
        let taught = f32x4::new([!next.on_tree as u8 as f32, 1.0, 1.0, 1.0]);
        let (weights, even): (Vec<f32x4>, Vec<f32x4>) = (0..screen.traits.len())
            .into_par_iter()
            .map(|molecule| {
                let origin = self.origin(molecule);
                let posterior = normalised(origin.weights * self.absences[molecule]);
                let ratios =
                    f32x4::new(next.libraries[screen.members.of[molecule] as usize].distant);
                let weights = self
                    .background
                    .damped(molecule, origin.classes(posterior) * taught);
                (weights, ratios * (1.0 - posterior.as_array()[DISTANT]))
            })
            .unzip();
        let learned = Background::learned(
            screen.reads(),
            &screen.priors.background,
            &screen.traits,
            weights,
            &even,
        );
        self.background = Arc::new(learned);
        self.receive();
    }

    /// Give each molecule the excess of its endogenous over its contaminant differences from the
    /// reference. Aligners forgive the first, and lose molecules ever faster after it. Living
    /// people are too near the reference for that to matter.
    fn update_aligner_losses(&mut self) {
        const USUAL_LENGTH: f32 = 50.0;
        if self.lineages.iter().all(|lineage| lineage.off_tree() < 0.5) {
            return self.aligner_losses.clear();
        }
        let screen = &*self.screen;
        let mut counts = vec![[0.0f32; 2]; screen.traits.len()];
        for (site, bases) in screen.variable.iter().zip(&self.variable_bases) {
            let there = screen.priors.reference[site.position] as usize;
            let differs = bases.map(|own| 1.0 - *own.get(there).unwrap_or(&1.0) as f32);
            for cell in site
                .cells
                .iter()
                .filter(|_| differs[0].max(differs[1]) > 0.01)
            {
                (0..2).for_each(|person| counts[cell.molecule as usize][person] += differs[person]);
            }
        }
        let loss = |(counts, traits): ([f32; 2], &Traits)| {
            let [own, other] = counts.map(|count| (count - 1.0).clamp(0.0, 6.0).powi(2));
            (own - other) * USUAL_LENGTH / traits.bases().max(USUAL_LENGTH / 2.0)
        };
        self.aligner_losses = counts.into_iter().zip(&screen.traits).map(loss).collect();
    }

    /// Each molecule's posterior of each source.
    pub fn posteriors(&self) -> Vec<f32x4> {
        self.map_origins(|molecule, origin| normalised(origin.weights * self.absences[molecule]))
    }

    /// Each molecule's chances from everything but the monomorphic sites.
    fn sources(&self) -> Vec<f32x4> {
        self.map_origins(|_, origin| normalised(origin.weights))
    }

    pub(super) fn site_priors(&self, site: usize) -> [&[f64; 4]; 2] {
        self.lineages.each_ref().map(|own| &own.site_priors[site])
    }

    #[inline]
    fn composition(&self, molecule: usize) -> &Composition {
        &self.parameters.libraries[self.screen.members.of[molecule] as usize]
    }

    #[inline(always)]
    fn origin(&self, molecule: usize) -> Origin {
        let traits = &self.screen.traits[molecule];
        Origin::new(&Evidence {
            traits,
            composition: self.composition(molecule),
            aligner_loss: self.aligner_losses.get(molecule).copied().unwrap_or(0.0),
            local: self.parameters.local[traits.window as usize],
            distant: &self.background.molecules[molecule],
            alleles: self.alleles[molecule],
        })
    }

    fn map_origins<T: Send>(&self, map: impl Fn(usize, Origin) -> T + Sync) -> Vec<T> {
        let all = (0..self.screen.traits.len())
            .into_par_iter()
            .with_min_len(1024);
        all.map(|molecule| map(molecule, self.origin(molecule)))
            .collect()
    }

    /// Returns the sites' and the genomes' part of the log-likelihood.
    fn update_lineages(
        &mut self,
        monomorphic: &Monomorphic,
        variable: &[SiteLikelihood],
        sources: &[f32x4],
    ) -> f64 {
        let screen = &*self.screen;
        let pairs: Vec<_> = variable.iter().map(SiteLikelihood::pairs).collect();
        let totals = sources
            .iter()
            .step_by(1 + sources.len() / 1000)
            .fold(f32x4::ZERO, |sum, &one| sum + one);
        // The commoner genome is the surer, and so goes first.
        let major = (totals.to_array()[CONTAMINANT] > totals.to_array()[ENDOGENOUS]) as usize;
        let mut log_likelihood: f64 = variable.iter().map(|site| site.log_scale).sum();
        for genome in [major, 1 - major] {
            let other = &self.lineages[1 - genome].site_priors;
            let of_monomorphic = |(site, &root): (usize, &u8)| {
                let mut likelihood = [1.0; 4];
                if root < N {
                    let (root, population) = (root as usize, &screen.population[site]);
                    let [same, differs] =
                        monomorphic.likelihood(site, genome, other[site][root], population[root]);
                    likelihood = [differs; 4];
                    likelihood[root] = same;
                }
                likelihood
            };
            let mut sites: Vec<[f64; 4]> = screen
                .monomorphic
                .iter()
                .enumerate()
                .map(of_monomorphic)
                .collect();
            for (site, pairs) in screen.variable.iter().zip(&pairs) {
                sites[site.position] = marginal(pairs, genome, &other[site.position]);
            }
            let lineage = screen
                .priors
                .genomes
                .lineage(&sites, self.parameters.may_be_archaic[genome]);
            // The sites count once, with the second genome. The first adds what its tree does.
            log_likelihood += lineage.log_evidence
                - if genome == major {
                    lineage.log_sites
                } else {
                    0.0
                };
            self.lineages[genome] = lineage;
        }
        log_likelihood
    }
}
