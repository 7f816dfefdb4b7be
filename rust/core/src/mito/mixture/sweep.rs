//! The first messages, and the sweep that passes each of them once.

use std::sync::Arc;

use rayon::prelude::*;
use wide::f32x4;

use super::expectation::Expectation;
use super::state::{LearnedBackground, Mixture, Parameters, normalised, site_priors};
use crate::mito::haplotypes::{Likelihoods, Lineage};
use crate::mito::lanes;
use crate::mito::monomorphic::{BySite, Monomorphic};
use crate::mito::screen::Screen;
use crate::mito::site::{SiteCell, SiteLikelihood, VariableSite};

impl Mixture {
    /// With a background that has learned nothing.
    pub fn new(screen: Arc<Screen>) -> Self {
        let background = Arc::new(LearnedBackground::new(&screen));
        let empty = Self {
            screen,
            parameters: Parameters::default(),
            lineages: Arc::default(),
            background,
            messages: Arc::default(),
            incoming: Arc::default(),
            monomorphic_messages: Arc::default(),
        };
        empty.with_first(0)
    }

    /// With the genomes of the first so many people. The others start as any hominin, so that they
    /// have the first pick of the molecules that nobody fits.
    pub fn with_first(&self, people: usize) -> Self {
        let screen = &*self.screen;
        let is_kept = f32x4::new([0.0, 1.0, 2.0, 3.0]).simd_lt(f32x4::splat(people as f32));
        let site = |(number, site): (usize, &VariableSite)| {
            let hominin =
                screen.class_frequencies[site.position].map(|classes| classes.to_array()[0]);
            let message = |(at, cell): (usize, &SiteCell)| {
                let likelihood = screen.libraries[cell.library as usize].average(cell.seen);
                let any: f32 = (0..4).map(|base| hominin[base] * likelihood[base]).sum();
                let new = f32x4::splat(any / likelihood[screen.root[site.position] as usize]);
                let old = self.messages.get(number).map_or(new, |old| old[at]);
                is_kept.select(old, new)
            };
            site.cells.iter().enumerate().map(message).collect()
        };
        let monomorphic_message = |molecule: usize| {
            let old = self.monomorphic_messages.get(molecule).copied();
            is_kept.select(old.unwrap_or(f32x4::ONE), f32x4::ONE)
        };
        let molecules = (0..screen.covariates.len())
            .into_par_iter()
            .with_min_len(4096);
        let mut next = Self {
            lineages: Arc::new(self.lineages.iter().take(people).cloned().collect()),
            messages: Arc::new(screen.variable.par_iter().enumerate().map(site).collect()),
            monomorphic_messages: Arc::new(molecules.map(monomorphic_message).collect()),
            ..self.clone()
        };
        next.receive();
        next
    }

    /// With the genomes' priors as they are, but no molecule yet tied to a person. Neighbouring
    /// sites hold each other to a phase, which only this lets the haplogroups change.
    pub fn unphased(&self) -> Self {
        Self {
            lineages: self.lineages.clone(),
            ..self.with_first(0)
        }
    }

    /// Molecules to sites, sites to genomes and back, and sites to molecules.
    pub fn sweep(&self, parameters: Parameters) -> (Self, Expectation) {
        let (screen, people) = (&*self.screen, parameters.people());
        let mut next = Self {
            parameters,
            ..self.clone()
        };
        let mut lineages: Vec<Lineage> = self.lineages.iter().take(people).cloned().collect();
        lineages.resize_with(people, || {
            (screen.tree_model).lineage(&screen.priors.genomes, screen.tree_model.flat(), 1.0, &[])
        });

        let sources = next.map_origins(|_, origin| normalised(origin.weights));
        let (pass, monomorphic) = rayon::join(
            || next.pass_variable_sites(&sources, &lineages),
            || {
                let probabilities = |molecule: usize| lanes::people(sources[molecule]);
                Monomorphic::new(
                    screen.reads(),
                    &next.parameters.libraries,
                    &screen.is_monomorphic,
                    people,
                    probabilities,
                )
            },
        );
        drop(sources);
        let of_genomes = next.update_lineages(&mut lineages, &monomorphic, &pass.sites);
        (next.lineages, next.messages) = (Arc::new(lineages), Arc::new(pass.messages));
        let lineages = Arc::clone(&next.lineages);
        let ((), (odds, of_monomorphic)) = rayon::join(
            || next.receive(),
            || {
                let priors = differs(&lineages);
                let odds = monomorphic.odds(&priors, &screen.is_monomorphic);
                (odds, monomorphic.log_evidence(&priors))
            },
        );

        let mut expectation = next.expect(&odds, &pass.damage_scores);
        expectation.log_likelihood += of_genomes + of_monomorphic - pass.log_links
            + next.incoming.log_scale
            + next.background.model.log_prior;
        for (number, site) in pass.sites.iter().enumerate() {
            let posterior = site.posterior(&site_priors(&lineages, number)[..people]);
            expectation.log_likelihood += posterior.log_evidence;
            expectation.artefacts += posterior.artefact();
        }
        (next, expectation)
    }

    /// Each in turn, from the first, who is the commonest and so the surest. Returns the genomes'
    /// part of the log-likelihood.
    fn update_lineages(
        &self,
        lineages: &mut [Lineage],
        monomorphic: &Monomorphic,
        variable: &[SiteLikelihood],
    ) -> f64 {
        let (screen, people) = (&*self.screen, lineages.len());
        for (person, &off_tree) in self.parameters.off_tree.iter().enumerate() {
            let marginal = |(number, site): (usize, &SiteLikelihood)| {
                site.marginal(person, &site_priors(lineages, number)[..people])
            };
            let likelihoods = Likelihoods {
                listed: variable.iter().enumerate().map(marginal).collect(),
                others: monomorphic.ratios(person, &differs(lineages)),
            };
            lineages[person] = (screen.tree_model).lineage(
                &screen.priors.genomes,
                likelihoods,
                off_tree,
                self.parameters.earlier(lineages, person),
            );
        }
        (lineages.iter().map(|one| one.log_evidence - one.log_sites)).sum()
    }
}

fn differs(lineages: &[Lineage]) -> Vec<&BySite> {
    lineages.iter().map(|one| &one.differs).collect()
}
