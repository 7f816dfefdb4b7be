//! The parameters and the messages after a sweep, and what they say of each molecule and genome.

use std::sync::Arc;

use rayon::prelude::*;
use wide::{f32x4, f32x8};

use crate::mito::background::Background;
use crate::mito::haplotypes::{Lineage, is_diverged_throughout};
use crate::mito::lanes::{self, CROWD};
use crate::mito::molecule::{Evidence, LibraryParameters, SourceWeights};
use crate::mito::monomorphic::at_site;
use crate::mito::screen::Screen;

#[derive(Clone, Default)]
pub struct Parameters {
    /// For each person, the factor on the prior of lying off the tree.
    pub off_tree: Vec<f64>,
    pub crowd: bool,
    pub individual: usize,
    pub libraries: Vec<LibraryParameters>,
    /// Each window's own factor on the odds of all but the individual; none if shares are even.
    pub local: Vec<f32>,
    pub reference_bias: [f32; 2],
    pub artefact_rate: f64,
}

impl Parameters {
    #[inline]
    pub fn people(&self) -> usize {
        self.off_tree.len()
    }

    /// The people whose haplogroups bear on this one's prior. None do if shares are uneven: a near
    /// relative could then be any share of the windows in which the two do not differ.
    pub(super) fn earlier<'a>(&self, lineages: &'a [Lineage], person: usize) -> &'a [Lineage] {
        &lineages[..if self.local.is_empty() { person } else { 0 }]
    }

    /// Those of the people, and the crowd's if there is one.
    pub fn lanes(&self) -> Vec<usize> {
        (0..self.people())
            .chain(self.crowd.then_some(CROWD))
            .collect()
    }
}

#[derive(Clone)]
pub struct Mixture {
    pub screen: Arc<Screen>,
    pub parameters: Parameters,
    /// Of the people who have been swept.
    pub lineages: Arc<Vec<Lineage>>,
    pub(super) background: Arc<LearnedBackground>,
    /// From each variable site to each of its molecules, by person; and what they make by molecule.
    pub(super) messages: Arc<Vec<Vec<f32x4>>>,
    pub(super) incoming: Arc<IncomingMessages>,
    /// From all the monomorphic sites under each molecule.
    pub(super) monomorphic_messages: Arc<Vec<f32x4>>,
}

/// The product of the variable sites' messages to each molecule.
#[derive(Default)]
pub struct IncomingMessages {
    /// The likelihood of each molecule's alleles under each source, in proportion; and the sum of
    /// the logs of what those were divided by.
    pub alleles: Vec<f32x8>,
    pub log_scale: f64,
    /// The differences from the reference that each would have as each person's.
    pub mismatches: Vec<f32x4>,
}

pub(super) struct LearnedBackground {
    pub model: Background,
    /// Its expected molecules over each variable site.
    pub depths: Vec<f64>,
    /// By molecule: whether it is fixed as distant.
    pub fixed_as_distant: Vec<bool>,
}

impl LearnedBackground {
    pub fn new(screen: &Screen) -> Self {
        Self {
            model: Background::new(screen.reads(), &screen.priors.background),
            depths: vec![0.0; screen.variable.len()],
            fixed_as_distant: vec![false; screen.covariates.len()],
        }
    }
}

impl Mixture {
    /// What the last sweep says of a person's genome, with every site listed.
    pub fn lineage(&self, person: usize) -> Lineage {
        let (screen, own) = (&*self.screen, &self.lineages[person].likelihoods);
        let site = |(site, &root): (usize, &u8)| {
            let mut bases = [at_site(&own.others, site) as f64; 4];
            bases[root as usize] = 1.0;
            bases
        };
        let mut sites: Vec<_> = screen
            .priors
            .genomes
            .root
            .iter()
            .enumerate()
            .map(site)
            .collect();
        for (site, &bases) in screen.variable.iter().zip(&own.listed) {
            sites[site.position] = bases;
        }
        (screen.priors.genomes).lineage(
            sites,
            self.parameters.off_tree[person],
            self.parameters.earlier(&self.lineages, person),
        )
    }

    /// Whether a person lies off the tree all along the genome.
    pub fn is_archaic(&self, person: usize) -> bool {
        self.lineages[person].off_tree > 0.5
            && is_diverged_throughout(&self.screen.population, &self.lineage(person).posteriors())
    }

    /// Before its alleles are read.
    pub(in crate::mito) fn prior_of_people(&self, molecule: usize) -> f32x4 {
        lanes::people(self.origin(molecule).prior)
    }

    /// Each molecule's posterior of each source.
    pub fn posteriors(&self) -> Vec<f32x8> {
        self.map_origins(|molecule, origin| self.posterior(molecule, &origin))
    }

    #[inline(always)]
    pub(super) fn posterior(&self, molecule: usize, origin: &SourceWeights) -> f32x8 {
        normalised(origin.weights * lanes::sources(self.monomorphic_messages[molecule], 1.0, 1.0))
    }

    #[inline(always)]
    pub(super) fn library_parameters(&self, molecule: usize) -> &LibraryParameters {
        &self.parameters.libraries[self.screen.members.of[molecule] as usize]
    }

    /// A factor on the odds of all sources but the individual.
    #[inline(always)]
    pub(super) fn on_others(&self, factor: f32) -> f32x8 {
        let lanes = f32x8::new([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        let is_individual = lanes.simd_eq(f32x8::splat(self.parameters.individual as f32));
        is_individual.select(f32x8::ONE, f32x8::splat(factor))
    }

    #[inline(always)]
    pub(super) fn origin(&self, molecule: usize) -> SourceWeights {
        let covariates = &self.screen.covariates[molecule];
        let local = self.parameters.local.get(covariates.window as usize);
        SourceWeights::new(&Evidence {
            covariates,
            library_parameters: self.library_parameters(molecule),
            local: local.map_or(f32x8::ONE, |&factor| self.on_others(factor)),
            mismatches: self.incoming.mismatches[molecule],
            reference_bias: self.parameters.reference_bias,
            distant: &self.background.model.molecules[molecule],
            alleles: self.incoming.alleles[molecule],
        })
    }

    pub(super) fn map_origins<T: Send>(
        &self,
        map: impl Fn(usize, SourceWeights) -> T + Sync,
    ) -> Vec<T> {
        let all = (0..self.screen.covariates.len())
            .into_par_iter()
            .with_min_len(1024);
        all.map(|molecule| map(molecule, self.origin(molecule)))
            .collect()
    }
}

/// Each person's prior at one of the listed sites.
#[inline]
pub(in crate::mito) fn site_priors(
    lineages: &[Lineage],
    number: usize,
) -> [[f64; 4]; lanes::PEOPLE] {
    std::array::from_fn(|person| {
        lineages
            .get(person)
            .map_or([0.0; 4], |one| one.priors[number])
    })
}

#[inline(always)]
pub(super) fn normalised(weights: f32x8) -> f32x8 {
    weights * lanes::total(weights).recip()
}
