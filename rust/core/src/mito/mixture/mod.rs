//! The messages between molecules, sites and genomes, and the likelihood that they add up to.
//!
//! A [`sweep`](Mixture::sweep) passes every message once, and makes a new mixture. What a site tells
//! a molecule leaves out that molecule's own base, and the reverse (a cavity message), so that an
//! error cannot reinforce itself. The log-likelihood is Bethe's,
//!
//! `Σ_molecules ln Z + Σ_sites ln Z + Σ_genomes ln Z - Σ_links ln Z`,
//!
//! where each `Z` sums one part over the messages that it is sent. It is exact where the parts make
//! no loop, and its gradient is that of the parts once the messages are steady.

mod expectation;
mod learning;
mod residuals;
mod shares;
mod sites;

use std::sync::Arc;

use rayon::prelude::*;
use wide::{f32x4, f32x8};

pub use expectation::{Expectation, LibrarySums};
use learning::KnownBackground;
pub use residuals::READ_GROUPS;
pub use shares::{LOCAL_EFFECTS, Window};
use sites::Received;

use super::haplotypes::{Likelihoods, Lineage, is_diverged_throughout};
use super::lanes::{self, CROWD};
use super::molecule::{Composition, Evidence, Origin};
use super::monomorphic::{BySite, Monomorphic, at_site};
use super::screen::Screen;
use super::site::{SiteCell, SiteLikelihood, VariableSite};

#[derive(Clone, Default)]
pub struct Parameters {
    /// For each person, the factor on the prior of lying off the tree.
    pub off_tree: Vec<f64>,
    pub crowd: bool,
    pub individual: usize,
    pub libraries: Vec<Composition>,
    /// Each window's own factor on the odds of all but the individual; none if shares are even.
    pub local: Vec<f32>,
    pub reference_bias: [f32; 2],
    pub artefact_rate: f64,
}

impl Parameters {
    pub fn people(&self) -> usize {
        self.off_tree.len()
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
    background: Arc<KnownBackground>,
    /// From each variable site to each of its molecules, by person; and what they make by molecule.
    messages: Arc<Vec<Vec<f32x4>>>,
    received: Arc<Received>,
    /// From all the monomorphic sites under each molecule.
    absences: Arc<Vec<f32x4>>,
}

impl Mixture {
    /// With a background that has learned nothing.
    pub fn new(screen: Arc<Screen>) -> Self {
        let background = Arc::new(KnownBackground::new(&screen));
        let empty = Self {
            screen,
            parameters: Parameters::default(),
            lineages: Arc::default(),
            background,
            messages: Arc::default(),
            received: Arc::default(),
            absences: Arc::default(),
        };
        empty.with_first(0)
    }

    /// With the genomes of the first so many people. The others start as any hominin, so that they
    /// have the first pick of the molecules that nobody fits.
    pub fn with_first(&self, people: usize) -> Self {
        let screen = &*self.screen;
        let is_kept = f32x4::new([0.0, 1.0, 2.0, 3.0]).simd_lt(f32x4::splat(people as f32));
        let site = |(number, site): (usize, &VariableSite)| {
            let near = screen.wide[site.position].map(|classes| classes.to_array()[0]);
            let message = |(at, cell): (usize, &SiteCell)| {
                let likelihood = screen.libraries[cell.library as usize].average(cell.seen);
                let any: f32 = (0..4).map(|base| near[base] * likelihood[base]).sum();
                let new = f32x4::splat(any / likelihood[screen.root[site.position] as usize]);
                let old = self.messages.get(number).map_or(new, |old| old[at]);
                is_kept.select(old, new)
            };
            site.cells.iter().enumerate().map(message).collect()
        };
        let absence = |molecule: usize| {
            let old = self.absences.get(molecule).copied();
            is_kept.select(old.unwrap_or(f32x4::ONE), f32x4::ONE)
        };
        let molecules = (0..screen.traits.len()).into_par_iter().with_min_len(4096);
        let mut next = Self {
            lineages: Arc::new(self.lineages.iter().take(people).cloned().collect()),
            messages: Arc::new(screen.variable.par_iter().enumerate().map(site).collect()),
            absences: Arc::new(molecules.map(absence).collect()),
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
            (screen.walk).lineage(&screen.priors.genomes, screen.walk.flat(), 1.0)
        });

        let sources = next.map_origins(|_, origin| normalised(origin.weights));
        let (pass, monomorphic) = rayon::join(
            || next.pass_variable_sites(&sources, &lineages),
            || {
                let chances = |molecule: usize| lanes::people(sources[molecule]);
                Monomorphic::new(
                    screen.reads(),
                    &next.parameters.libraries,
                    &screen.is_monomorphic,
                    people,
                    chances,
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
            + next.received.log_scale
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
            lineages[person] = (screen.walk).lineage(&screen.priors.genomes, likelihoods, off_tree);
        }
        (lineages.iter().map(|one| one.log_evidence - one.log_sites)).sum()
    }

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
        (screen.priors.genomes).lineage(sites, self.parameters.off_tree[person])
    }

    /// Whether a person lies off the tree all along the genome.
    pub fn is_archaic(&self, person: usize) -> bool {
        self.lineages[person].off_tree > 0.5
            && is_diverged_throughout(&self.screen.population, &self.lineage(person).posteriors())
    }

    /// Before its alleles are read.
    pub(super) fn prior_of_people(&self, molecule: usize) -> f32x4 {
        lanes::people(self.origin(molecule).prior)
    }

    /// Each molecule's posterior of each source.
    pub fn posteriors(&self) -> Vec<f32x8> {
        self.map_origins(|molecule, origin| self.posterior(molecule, &origin))
    }

    #[inline(always)]
    fn posterior(&self, molecule: usize, origin: &Origin) -> f32x8 {
        normalised(origin.weights * lanes::sources(self.absences[molecule], 1.0, 1.0))
    }

    #[inline(always)]
    fn composition(&self, molecule: usize) -> &Composition {
        &self.parameters.libraries[self.screen.members.of[molecule] as usize]
    }

    /// A factor on the odds of all sources but the individual.
    #[inline(always)]
    fn on_others(&self, factor: f32) -> f32x8 {
        let lanes = f32x8::new([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        let is_individual = lanes.simd_eq(f32x8::splat(self.parameters.individual as f32));
        is_individual.select(f32x8::ONE, f32x8::splat(factor))
    }

    #[inline(always)]
    fn origin(&self, molecule: usize) -> Origin {
        let traits = &self.screen.traits[molecule];
        let local = self.parameters.local.get(traits.window as usize);
        Origin::new(&Evidence {
            traits,
            composition: self.composition(molecule),
            local: local.map_or(f32x8::ONE, |&factor| self.on_others(factor)),
            mismatches: self.received.mismatches[molecule],
            reference_bias: self.parameters.reference_bias,
            distant: &self.background.model.molecules[molecule],
            alleles: self.received.alleles[molecule],
        })
    }

    fn map_origins<T: Send>(&self, map: impl Fn(usize, Origin) -> T + Sync) -> Vec<T> {
        let all = (0..self.screen.traits.len())
            .into_par_iter()
            .with_min_len(1024);
        all.map(|molecule| map(molecule, self.origin(molecule)))
            .collect()
    }
}

/// Each person's prior at one of the listed sites.
#[inline]
pub(super) fn site_priors(lineages: &[Lineage], number: usize) -> [[f64; 4]; lanes::PEOPLE] {
    std::array::from_fn(|person| {
        lineages
            .get(person)
            .map_or([0.0; 4], |one| one.priors[number])
    })
}

fn differs(lineages: &[Lineage]) -> Vec<&BySite> {
    lineages.iter().map(|one| &one.differs).collect()
}

#[inline(always)]
fn normalised(weights: f32x8) -> f32x8 {
    weights * lanes::total(weights).recip()
}
