//! The first pass over the reads, made once: it realigns them, learns each library's noise, and
//! finds the few variable sites, which may hold another base than the root's.
//!
//! So that distant molecules sway none of this, each molecule counts by its probability of being a
//! hominin's, under a profile that is wide enough for any hominin.

use rayon::prelude::*;
use wide::{f32x4, f32x8};

use super::background::{CLASSES, Profile, Reads, scale};
use super::covariates::{CovariateSummary, Covariates, WINDOW};
use super::differences::Differences;
use super::haplotypes::{GenomePrior, TreeModel};
use super::lanes::{Each, argmax, highest, normalised};
use super::library::{Library, LibraryMembership};
use super::monomorphic::{BySite, by_site};
use super::realignment::{guide, mask_beside_insertions, mask_homopolymers};
use super::site::VariableSite;
use super::{foreign_ends, rescaling};
use crate::alignments::Molecules;
use crate::base_errors::Observation;
use crate::deamination::{DeaminationPrior, INTERIOR};
use crate::dna::{A, C, N, T};
use crate::indels::{self, Indel, Locus};
use crate::pileup::Pileup;
use crate::statistics::LogProduct;
use crate::{Monitor, Result};

/// A site is variable if the log odds of a second base reach about 1 in 1,000.
const VARIABLE_ODDS: f64 = -7.0;
/// No second base is looked for at a smaller share.
const MIN_SHARE: f64 = 0.002;
/// Only a molecule this likely to be a hominin's can put an indel forward.
const MIN_HOMININ_PROBABILITY: f32 = 0.05;
/// Enough to know each rate far better than the model fits.
const MOLECULES_FOR_NOISE: usize = 100_000;
const EM_STEPS: usize = 15;

/// What is known before the reads.
#[derive(Clone)]
pub struct Priors {
    pub reference: Vec<u8>,
    /// Positions of the reference that no genome has.
    pub spacers: Vec<usize>,
    pub genomes: GenomePrior,
    pub indels: Vec<(Indel, f64)>,
    /// By site, the probability of a heteroplasmy with each minor base.
    pub heteroplasmy: Vec<[f64; 4]>,
    pub background: Profile,
    pub deamination: DeaminationPrior,
}

pub struct Screen {
    pub priors: Priors,
    /// Each base's frequency at each site.
    pub population: Vec<[f64; 4]>,
    pub members: LibraryMembership,
    pub libraries: Vec<Library>,
    /// By number in the file.
    pub rescaled: Vec<bool>,
    pub loci: Vec<Locus>,
    pub covariates: Vec<Covariates>,
    /// By library.
    pub covariate_summaries: Vec<CovariateSummary>,
    pub variable: Vec<VariableSite>,
    /// The root, with `N` where polymerase slips or reads are misaligned.
    pub root: Vec<u8>,
    /// The molecules that had a foreign end masked.
    pub foreign_ends: usize,
    /// A mask of the other sites that the root has.
    pub(super) is_monomorphic: BySite,
    /// With the variable sites listed.
    pub(super) tree_model: TreeModel,
    /// Each molecule's likelihood as one of the crowd's, against the root genome.
    pub as_crowd: Vec<f64>,
    /// The first class is the hominins'; the others are the background's.
    pub(super) class_frequencies: Profile,
    pub first_shares: [f32; CLASSES],
    pub(super) differences: Differences,
}

impl Screen {
    pub fn new(molecules: &mut Molecules, priors: Priors, monitor: &Monitor) -> Result<Self> {
        let population = priors.genomes.population();
        let in_file = molecules.par_iter().map(|one| one.outline.library as usize);
        let in_file = in_file.max().unwrap_or(0) + 1;
        let rescaled = rescaling::restore(molecules, &priors.reference, in_file);
        let mut first_pass =
            FirstPass::new(molecules, &priors, &population, &priors.reference, &[]);
        if priors.genomes.parents.len() == 1 {
            // With no tree, only the reads can say how far from the reference the species is.
            first_pass.count();
            first_pass.widen_to(&first_pass.main_bases(&population));
        }
        first_pass.fit_class_shares();
        monitor.check()?;

        let (mut main, depths) = (first_pass.main_bases(&population), first_pass.depths());
        priors.spacers.iter().for_each(|&site| main[site] = N);
        let depths: Vec<u32> = depths.iter().map(|depth| depth.round() as u32).collect();
        let guide = guide(molecules, &main, &depths, &priors.reference, &priors.indels);
        let FirstPass {
            hominin,
            class_frequencies,
            ..
        } = { first_pass };
        let trusted = |molecule: usize| hominin[molecule] > MIN_HOMININ_PROBABILITY;
        let loci = indels::resolve(molecules, &guide, &depths, &priors.indels, trusted, true);
        monitor.check()?;

        let mut first_pass = FirstPass::new(molecules, &priors, &population, &main, &loci);
        first_pass.class_frequencies = class_frequencies;
        first_pass.fit_class_shares();
        let foreign_ends = foreign_ends::mask(
            molecules,
            first_pass.reads(),
            &first_pass.class_frequencies,
            &main,
            &first_pass.hominin,
        );
        if !foreign_ends.is_empty() {
            foreign_ends
                .iter()
                .for_each(|&one| first_pass.hominin[one] = 1.0);
            first_pass.differences = Differences::new(molecules, &first_pass.root);
            first_pass.count();
        }
        let odds = first_pass.second_base_odds(&population);
        let monomorphic_probability: Vec<f32> =
            (odds.iter().map(|odds| 1.0 / (1.0 + odds.exp()) as f32)).collect();
        let weight = |molecule: usize, site: usize| {
            first_pass.hominin[molecule] * monomorphic_probability[site]
        };
        let noises = (first_pass.members).noises(
            molecules,
            &first_pass.root,
            weight,
            &priors.deamination,
            MOLECULES_FOR_NOISE,
        );
        first_pass.libraries = noises.into_iter().map(Library::new).collect();
        first_pass.fit_class_shares();
        monitor.check()?;

        let (odds, depths) = (
            first_pass.second_base_odds(&population),
            first_pass.depths(),
        );
        let relatives_differ = priors.genomes.relatives_differ();
        let is_variable = |&site: &usize| {
            let is_known =
                first_pass.root[site] != priors.reference[site] || relatives_differ[site];
            let unusual = odds[site] > VARIABLE_ODDS || is_known;
            first_pass.root[site] < N && depths[site] > 0.0 && unusual
        };
        let positions: Vec<usize> = (0..odds.len()).filter(is_variable).collect();
        let mut monomorphic = first_pass.root.clone();
        positions.iter().for_each(|&site| monomorphic[site] = N);
        let pileup = Pileup::new(molecules, monomorphic.len());
        let variable = positions.par_iter().with_max_len(8).map(|&site| {
            let (cells, hominin) = (pileup.column(site), |molecule: usize| {
                first_pass.hominin[molecule]
            });
            VariableSite::new(
                site,
                &cells,
                first_pass.reads(),
                hominin,
                first_pass.root[site],
                &population[site],
            )
        });
        let variable = variable.collect();
        monitor.check()?;
        let is_hominin = |molecule: usize| first_pass.hominin[molecule] > 0.5;
        let damage = (first_pass.members).damage_ratios(
            &first_pass.libraries,
            molecules,
            &monomorphic,
            is_hominin,
        );
        let covariates = Covariates::of_all(molecules, damage, monomorphic.len());
        let summary = |members: &Vec<u32>| {
            let numbers = members.iter().map(|&number| number as usize);
            CovariateSummary::of(
                numbers
                    .filter(|&one| is_hominin(one))
                    .map(|one| &covariates[one]),
            )
        };
        let is_monomorphic = by_site(odds.len(), 0.0, |site| (monomorphic[site] < N) as u8 as f32);
        let frequencies = |site: &[f64; 4]| site.each(|one| f32x4::splat(one as f32));
        let as_crowd = first_pass
            .reads()
            .under(&population.iter().map(frequencies).collect());
        Ok(Self {
            covariate_summaries: first_pass
                .members
                .molecules
                .par_iter()
                .map(summary)
                .collect(),
            covariates,
            foreign_ends: foreign_ends.len(),
            is_monomorphic: (is_monomorphic.iter().map(|one| one.simd_gt(f32x8::ZERO))).collect(),
            tree_model: TreeModel::new(&priors.genomes, positions),
            as_crowd: as_crowd
                .par_iter()
                .map(|logs| scale(logs.as_array()[0]))
                .collect(),
            priors,
            population,
            members: first_pass.members,
            libraries: first_pass.libraries,
            rescaled,
            loci,
            variable,
            root: first_pass.root,
            class_frequencies: first_pass.class_frequencies,
            first_shares: first_pass.shares.to_array(),
            differences: first_pass.differences,
        })
    }

    /// Of one molecule in every so many of each library. `molecules` are this screen's.
    pub fn thinned(&self, molecules: &Molecules, every: usize, monitor: &Monitor) -> Result<Self> {
        let each = self.members.molecules.iter();
        let mut numbers: Vec<u32> = each
            .flat_map(|own| own.iter().step_by(every))
            .copied()
            .collect();
        numbers.sort_unstable();
        let mut some = Molecules::default();
        (numbers.iter()).for_each(|&number| some.push(molecules.get(number as usize)));
        Self::new(&mut some, self.priors.clone(), monitor)
    }

    pub fn windows(&self) -> usize {
        self.root.len().div_ceil(WINDOW)
    }

    pub(super) fn reads(&self) -> Reads<'_> {
        Reads {
            root: &self.root,
            differences: &self.differences,
            libraries: &self.libraries,
            library_of: &self.members.of,
        }
    }
}

/// The molecules as they are now aligned, each with its probability of being a hominin's.
struct FirstPass {
    root: Vec<u8>,
    members: LibraryMembership,
    libraries: Vec<Library>,
    differences: Differences,
    class_frequencies: Profile,
    hominin: Vec<f32>,
    /// By site, the hominins' molecules that show each base.
    counts: Vec<[f64; 4]>,
    shares: f32x4,
}

impl FirstPass {
    /// It leaves out the homopolymers of `genome`, and the sites beside the insertions at `loci`.
    fn new(
        molecules: &Molecules,
        priors: &Priors,
        population: &[[f64; 4]],
        genome: &[u8],
        loci: &[Locus],
    ) -> Self {
        let mut masked = genome.to_vec();
        mask_homopolymers(&mut masked);
        mask_beside_insertions(&mut masked, loci);
        let mut root = priors.genomes.root.clone();
        let in_homopolymers = (0..root.len()).filter(|&site| masked[site] == N && genome[site] < N);
        (in_homopolymers.chain(priors.spacers.iter().copied())).for_each(|site| root[site] = N);

        let members = LibraryMembership::new(molecules);
        let noises = members.noises(
            molecules,
            &root,
            |_, _| 1.0,
            &priors.deamination,
            MOLECULES_FOR_NOISE / 10,
        );
        let libraries = noises.into_iter().map(|mut noise| {
            // Away from the ends, most mismatches may yet be variants or distant molecules.
            let rates = [A, C].map(|to| noise.background[T as usize][to as usize][INTERIOR]);
            noise.discount_variants(rates);
            Library::new(noise)
        });
        let mut class_frequencies = priors.background.clone();
        for (site, frequencies) in population.iter().enumerate() {
            set_hominin(
                &mut class_frequencies[site],
                |base, hominin| hominin + frequencies[base] as f32,
                root[site],
            );
        }
        Self {
            differences: Differences::new(molecules, &root),
            libraries: libraries.collect(),
            hominin: vec![1.0; molecules.len()],
            counts: Vec::new(),
            shares: f32x4::splat(1.0 / CLASSES as f32),
            root,
            members,
            class_frequencies,
        }
    }

    fn reads(&self) -> Reads<'_> {
        Reads {
            root: &self.root,
            differences: &self.differences,
            libraries: &self.libraries,
            library_of: &self.members.of,
        }
    }

    /// Count `genome`'s bases as a hominin's too.
    fn widen_to(&mut self, genome: &[u8]) {
        for (site, &own) in genome.iter().enumerate() {
            let raised =
                |base: usize, hominin: f32| hominin + (base == own as usize) as u8 as f32 / 2.0;
            set_hominin(&mut self.class_frequencies[site], raised, self.root[site]);
        }
    }

    /// Fit the classes' shares by EM.
    fn fit_class_shares(&mut self) {
        let mut likelihoods = self.reads().under(&self.class_frequencies);
        (likelihoods.par_iter_mut()).for_each(|logs| *logs = (*logs - highest(*logs)).exp());
        let sample = || likelihoods.iter().step_by(1 + likelihoods.len() / 20_000);
        for _ in 0..EM_STEPS {
            let each = sample().map(|&likelihood| normalised(likelihood * self.shares));
            self.shares = normalised(each.fold(f32x4::splat(1e-3), |sum, one| sum + one));
        }
        let hominin = |&likelihood: &f32x4| normalised(likelihood * self.shares).to_array()[0];
        self.hominin = likelihoods.par_iter().map(hominin).collect();
        self.count();
    }

    fn count(&mut self) {
        let matching = (self.differences).sum_by_site(|molecule| self.hominin[molecule] as f64);
        let mut counts = vec![[0.0; 4]; self.root.len()];
        for (site, &root) in self.root.iter().enumerate().filter(|(_, root)| **root < N) {
            counts[site][root as usize] = if matching[site] > 1e-6 {
                matching[site]
            } else {
                0.0
            };
        }
        self.add_differences(&mut counts, |counts, seen, hominin, _| {
            counts[seen.base()] += hominin
        });
        self.counts = counts;
    }

    fn depths(&self) -> Vec<f64> {
        self.counts.iter().map(|own| own.iter().sum()).collect()
    }

    /// Add each to its site's value, with its molecule's probability of being a hominin's and its
    /// likelihood ratio.
    fn add_differences<T: Send>(
        &self,
        values: &mut [T],
        add: impl Fn(&mut T, Observation, f64, f64) + Sync,
    ) {
        let reads = self.reads();
        (self.differences).add_by_site(values, |value, molecule, difference| {
            let (hominin, ratio) = (self.hominin[molecule], reads.ratio(molecule, difference));
            add(value, difference.seen, hominin as f64, ratio as f64)
        });
    }

    /// The vote for each site's base, in which no one read counts for more than `MAX_LOG_RATIO`.
    fn main_bases(&self, population: &[[f64; 4]]) -> Vec<u8> {
        const MAX_LOG_RATIO: f64 = 8.0;
        let mut votes = self.counts.clone();
        for (site, own) in votes.iter_mut().enumerate() {
            let vote = |base: usize| (base == self.root[site] as usize) as u8 as f64 * own[base];
            *own = std::array::from_fn(|base| {
                population[site][base].ln() + MAX_LOG_RATIO * vote(base)
            });
        }
        self.add_differences(&mut votes, |votes, seen, hominin, ratio| {
            votes[seen.base()] += hominin * ratio.ln().min(MAX_LOG_RATIO)
        });
        votes.iter().map(|own| argmax(own) as u8).collect()
    }

    /// The log odds that some of a site's hominins' molecules truly carry another base than the
    /// root's.
    fn second_base_odds(&self, population: &[[f64; 4]]) -> Vec<f64> {
        // Damage and error explain some of the reads that show it, so smaller shares are tried too.
        const PARTS: [f64; 3] = [1.0, 0.3, 0.1];
        let counts = &self.counts;
        let depth = |site: usize| counts[site].iter().sum::<f64>();
        let share = |site: usize, base: usize, part: f64| {
            (part * counts[site][base] / (depth(site) + 0.1)).max(MIN_SHARE)
        };
        let untried = |site: usize| {
            [0, 1, 2, 3]
                .each(|base| PARTS.each(|it| (share(site, base, it), LogProduct::default())))
        };
        let mut gains: Vec<_> = (0..counts.len()).into_par_iter().map(untried).collect();
        self.add_differences(&mut gains, |gains, seen, hominin, ratio| {
            for (share, gain) in &mut gains[seen.base()] {
                gain.multiply(1.0 + hominin * *share * (ratio - 1.0));
            }
        });
        let odds = |site: usize| {
            let seen = |&base: &usize| base != self.root[site] as usize && counts[site][base] > 0.0;
            let tried = (0..4)
                .filter(seen)
                .flat_map(|base| (0..3).map(move |part| (base, part)));
            let each = tried.map(|(base, part)| {
                let other_reads = depth(site) - counts[site][base];
                let (share, gain) = gains[site][base][part];
                let evidence = gain.log() + other_reads * (-share).ln_1p();
                (evidence, population[site][base].ln())
            });
            let favoured = each.filter(|(evidence, _)| *evidence > 0.0);
            favoured
                .map(|(evidence, prior)| evidence + prior)
                .fold(f64::NEG_INFINITY, f64::max)
        };
        (0..counts.len()).into_par_iter().map(odds).collect()
    }
}

/// Change the hominins' class's frequency of each base but the root's, which takes what is left.
fn set_hominin(site: &mut [f32x4; 4], frequency: impl Fn(usize, f32) -> f32, root: u8) {
    if root == N {
        return;
    }
    let mut hominin: [f32; 4] =
        std::array::from_fn(|base| frequency(base, site[base].to_array()[0]));
    hominin[root as usize] = 0.0;
    hominin[root as usize] = (1.0 - hominin.iter().sum::<f32>()).max(0.02);
    let total: f32 = hominin.iter().sum();
    for (classes, own) in site.iter_mut().zip(hominin) {
        classes.as_mut_array()[0] = own / total;
    }
}
