//! Each person's bases and indels, with their posterior errors (schmutzi's equations 18 to 20).

use rayon::prelude::*;
use wide::{f32x4, f32x8, f64x4};

use super::haplotypes::{CladeDeletion, GenomePrior, Lineage, is_diverged_throughout};
use super::lanes::{self, CROWD, DISTANT, Each, PEOPLE, argmax, normalised, widen};
use super::mixture::{Mixture, site_priors};
use super::phase::allow_for_exchanges;
use super::site::{Read, SiteCell, SiteLikelihood, VariableSite};
use crate::alignments::Molecules;
use crate::deamination::INTERIOR;
use crate::deamination::tally::Tally;
use crate::dna::N;
use crate::indels::{Indel, IndelRates, Locus};
use crate::pileup::{Cell, Pileup};

/// Where a genome less likely has a read at all, its base would be the prior's alone.
const MIN_PRESENCE: f32 = 0.05;
/// A genome's new indels, for each site.
const INDELS: f64 = 1e-4;
/// The share of a haplogroup that lacks its defining deletion. It is too large for the haplogroup
/// alone to call one: with no molecule to show it, the bases are left unknown.
const REVERSION_RATE: f64 = 0.05;
/// A likelihood ratio past this gives a quality that cannot be written.
const MAX_RATIO: f32 = 1e16;
const READS_FOR_CERTAINTY: f32 = 40.0;
const HALF_COUNT_PROBABILITY: f32 = 0.02;
const SURE_HETEROPLASMY: f64 = 0.9;
/// Past this many molecules, the damage-only estimate is limited by its model and not by chance.
const MAX_TALLIED: usize = 300_000;

#[derive(Clone, Debug)]
pub struct IndelCall {
    pub indel: Indel,
    pub error: f64,
    pub depth: usize,
    /// The molecules that show it.
    pub support: usize,
}

#[derive(Clone, Debug, Default)]
pub struct GenomeCall {
    pub posteriors: Vec<[f64; 4]>,
    /// The expected number of this genome's reads; 0 where it most likely has none.
    pub depths: Vec<f64>,
    pub indels: Vec<IndelCall>,
    /// The posterior of each clade of the tree, and of lying off it.
    pub clades: Vec<f64>,
    pub off_tree: f64,
    pub archaic: bool,
}

impl GenomeCall {
    /// Find the lineage of a genome that was called without the tree, whose qualities may be too
    /// high.
    pub fn place(&mut self, prior: &GenomePrior) {
        const MIN_ERROR: f64 = 1e-3;
        let tempered = |own: &[f64; 4]| own.map(|probability| probability + MIN_ERROR);
        let lineage = prior.lineage(self.posteriors.iter().map(tempered).collect(), 1.0, &[]);
        self.set_lineage(lineage, &prior.population());
    }

    fn set_lineage(&mut self, lineage: Lineage, population: &[[f64; 4]]) {
        (self.clades, self.off_tree) = (lineage.clades, lineage.off_tree);
        self.archaic = self.off_tree > 0.5 && is_diverged_throughout(population, &self.posteriors);
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Heteroplasmy {
    pub site: usize,
    pub major: usize,
    pub minor: usize,
    pub minor_share: f64,
}

pub struct Calls {
    /// By person.
    pub genomes: Vec<GenomeCall>,
    pub heteroplasmies: Vec<Heteroplasmy>,
    /// By site: all reads of each base, and the expected ones of the crowd and the background.
    pub counts: Vec<[u32; 4]>,
    pub other_depths: Vec<[f64; 2]>,
    /// Each molecule's posterior of each source.
    pub sources: Vec<f32x8>,
    /// The damage of the molecules that are not distant, by library.
    pub tallies: Vec<Tally>,
}

/// What the molecules over a site add up to.
#[derive(Clone)]
struct Column {
    counts: [u32; 4],
    /// By source, the expected reads; and by person, the probability that there is any.
    reads: f32x8,
    present: f32x4,
    /// By person and base, if the others have the root's.
    likelihoods: [f32x4; PEOPLE],
}

impl Default for Column {
    fn default() -> Self {
        Self {
            counts: [0; 4],
            reads: f32x8::ZERO,
            present: f32x4::ZERO,
            likelihoods: [f32x4::ONE; PEOPLE],
        }
    }
}

impl Column {
    #[inline(always)]
    fn add(&mut self, mixture: &Mixture, root: u8, cell: Cell, sources: f32x8) {
        self.counts[cell.seen.base()] += 1;
        self.reads += sources;
        self.present += (1.0 - self.present) * lanes::people(sources);
        let is_certain = lanes::people(self.reads).simd_gt(f32x4::splat(READS_FOR_CERTAINTY));
        if root == N || is_certain.to_bitmask().count_ones() as usize == mixture.parameters.people()
        {
            return;
        }
        let number = mixture.screen.members.of[cell.molecule as usize] as usize;
        let library = &mixture.screen.libraries[number];
        let levels =
            mixture.parameters.libraries[number].damage[(cell.seen.zone() == INTERIOR) as usize];
        let as_root = library.average(cell.seen)[root as usize].recip();
        for person in 0..mixture.parameters.people() {
            let (own, probability) = (&mut self.likelihoods[person], sources.as_array()[person]);
            let emission = library.emission(cell.seen, levels.as_array()[person]);
            *own *= emission * (as_root * probability) + (1.0 - probability).max(0.0);
            *own = (*own)
                .fast_max(f32x4::splat(MAX_RATIO.recip()))
                .fast_min(f32x4::splat(MAX_RATIO));
        }
    }

    fn depth(&self, person: usize) -> f64 {
        let is_there = self.present.as_array()[person] >= MIN_PRESENCE;
        is_there as u8 as f64 * self.reads.as_array()[person] as f64
    }
}

pub fn call(mixture: &Mixture, molecules: &Molecules) -> Calls {
    let (screen, sources) = (&*mixture.screen, mixture.posteriors());
    let (prior, people) = (&screen.priors.genomes, mixture.parameters.people());
    let pileup = Pileup::new(molecules, prior.root.len());
    let columns = pileup.by_site(|column: &mut Column, site, cell| {
        column.add(
            mixture,
            screen.root[site],
            cell,
            sources[cell.molecule as usize],
        )
    });
    let lineage = |person: usize| mixture.lineage(person);
    let lineages: Vec<Lineage> = (0..people).into_par_iter().map(lineage).collect();

    let by_person = |column: &Column| column.likelihoods.each(|own| widen(own).to_array());
    let mut likelihoods: Vec<[[f64; 4]; PEOPLE]> = columns.iter().map(by_person).collect();
    let variable = screen
        .variable
        .par_iter()
        .enumerate()
        .map(|(number, site)| {
            let reads = mixture.cavity_reads(number, &sources);
            let likelihood = mixture.site_likelihood(site, Some(number), &reads);
            call_site(mixture, site, &likelihood, &reads, &lineages)
        });
    let is_in_homopolymer =
        |&site: &usize| screen.root[site] == N && columns[site].counts != [0; 4];
    let in_homopolymers = (0..columns.len())
        .into_par_iter()
        .filter(is_in_homopolymer)
        .map(|position| {
            let (site, reads) =
                homopolymer_site(mixture, position, &pileup.column(position), &sources);
            let likelihood = mixture.site_likelihood(&site, None, &reads);
            SiteCall {
                heteroplasmy: None,
                ..call_site(mixture, &site, &likelihood, &reads, &lineages)
            }
        });
    let sites: Vec<SiteCall> = variable.chain(in_homopolymers).collect();
    sites
        .iter()
        .for_each(|site| likelihoods[site.position] = site.likelihoods);

    let posteriors = |(person, lineage): (usize, &Lineage)| {
        let posterior = |(prior, likelihoods): (&[f64; 4], &[[f64; 4]; PEOPLE])| {
            let joint = f64x4::new(*prior) * f64x4::new(likelihoods[person]);
            (joint / joint.reduce_add()).to_array()
        };
        lineage
            .priors
            .iter()
            .zip(&likelihoods)
            .map(posterior)
            .collect()
    };
    let mut posteriors: Vec<Vec<[f64; 4]>> =
        lineages.par_iter().enumerate().map(posteriors).collect();
    for pair in (0..people).flat_map(|one| (0..one).map(move |other| [other, one])) {
        let both = posteriors.get_disjoint_mut(pair).expect("they are two");
        allow_for_exchanges(mixture, &lineages, &sources, pair, both);
    }
    let genome = |(person, (lineage, posteriors))| {
        let mut genome = GenomeCall {
            posteriors,
            depths: columns.iter().map(|column| column.depth(person)).collect(),
            ..GenomeCall::default()
        };
        genome.set_lineage(lineage, &screen.population);
        genome
    };
    let each = lineages.into_iter().zip(posteriors).enumerate();
    let mut genomes: Vec<GenomeCall> = each.map(genome).collect();
    call_indels(mixture, molecules.cells(), &sources, &mut genomes);
    let other_depths =
        |column: &Column| [CROWD, DISTANT].each(|at| column.reads.as_array()[at] as f64);
    Calls {
        tallies: tally_damage(mixture, molecules, &sources, &genomes),
        genomes,
        heteroplasmies: sites.iter().filter_map(|site| site.heteroplasmy).collect(),
        counts: columns.iter().map(|column| column.counts).collect(),
        other_depths: columns.iter().map(other_depths).collect(),
        sources,
    }
}

struct SiteCall {
    position: usize,
    /// By person and base.
    likelihoods: [[f64; 4]; PEOPLE],
    heteroplasmy: Option<Heteroplasmy>,
}

/// A sweep knows two bases at a site. The other two are weighed here, for one person at a time.
fn call_site(
    mixture: &Mixture,
    site: &VariableSite,
    likelihood: &SiteLikelihood,
    reads: &[Read],
    lineages: &[Lineage],
) -> SiteCall {
    let (screen, individual) = (&*mixture.screen, mixture.parameters.individual);
    let priors = &site_priors(lineages, site.position)[..lineages.len()];
    let (posterior, root) = (
        likelihood.posterior(priors),
        screen.priors.genomes.root[site.position],
    );
    let (mut ratios, mut own_reads) = ([f64x4::ONE; PEOPLE], [0.0; 2]);
    for (cell, read) in site.cells.iter().zip(reads) {
        let (message, library) = (
            posterior.message(read),
            &screen.libraries[cell.library as usize],
        );
        let scale = (library.average(cell.seen)[root as usize] * message.mean).recip();
        let levels = mixture.parameters.libraries[cell.library as usize].damage[cell.part()];
        let probabilities = (read.people * message.ratios / message.mean).to_array();
        for person in 0..priors.len() {
            let emission = library.emission(cell.seen, levels.as_array()[person]);
            let as_own = emission * (read.people.as_array()[person] * scale);
            ratios[person] = (ratios[person]
                * widen(as_own + (1.0 - probabilities[person]).max(0.0)))
            .fast_max(f64x4::splat(1e-100))
            .fast_min(f64x4::splat(1e100));
        }
        if let Some(allele) = site
            .alleles
            .iter()
            .position(|&base| base == cell.seen.base())
        {
            own_reads[allele] += probabilities[individual] as f64;
        }
    }
    let mut likelihoods = ratios.each(f64x4::to_array);
    for (person, own) in likelihoods.iter_mut().enumerate().take(priors.len()) {
        let listed = likelihood
            .unmixed_where_they_differ()
            .marginal(person, priors);
        site.alleles
            .iter()
            .for_each(|&base| own[base] = listed[base]);
    }
    let major = (own_reads[1] > own_reads[0]) as usize;
    let is_heteroplasmic = posterior.mixed() * likelihood.heteroplasmic() > SURE_HETEROPLASMY;
    // The mix may as well be in a contaminant.
    let heteroplasmy = (is_heteroplasmic && own_reads[1 - major] >= 1.0).then(|| Heteroplasmy {
        site: site.position,
        major: site.alleles[major],
        minor: site.alleles[1 - major],
        minor_share: own_reads[1 - major] / (own_reads[0] + own_reads[1]),
    });
    SiteCall {
        position: site.position,
        likelihoods,
        heteroplasmy,
    }
}

/// The fit leaves out the sites where polymerase slips, and the background learns nothing there.
/// So its bases are counted now: any other than the root's is its own, on a molecule that may well
/// be distant.
fn homopolymer_site(
    mixture: &Mixture,
    position: usize,
    cells: &[Cell],
    sources: &[f32x8],
) -> (VariableSite, Vec<Read>) {
    let screen = &*mixture.screen;
    let (root, population) = (
        screen.priors.genomes.root[position],
        &screen.population[position],
    );
    let distant = |molecule: usize| sources[molecule].as_array()[DISTANT];
    let mut counts = [0.01; 4];
    counts[root as usize] = 1.0;
    for cell in cells {
        let (base, probability) = (cell.seen.base(), distant(cell.molecule as usize));
        counts[base] += match base == root as usize {
            true => probability,
            false => probability / (probability + HALF_COUNT_PROBABILITY),
        };
    }
    let hominin = |molecule: usize| 1.0 - distant(molecule);
    let site = VariableSite::new(position, cells, screen.reads(), hominin, root, population);
    let frequencies = [
        lanes::narrow((*population).into()),
        normalised(f32x4::new(counts)),
    ];
    let read = |cell: &SiteCell| {
        let emission = screen.libraries[cell.library as usize].average(cell.seen);
        let ratios = f32x4::new(*emission) / emission[root as usize];
        let own = sources[cell.molecule as usize];
        let rest =
            frequencies[0] * own.as_array()[CROWD] + frequencies[1] * own.as_array()[DISTANT];
        mixture.read(cell, lanes::people(own), (rest * ratios).reduce_add())
    };
    let reads = site.cells.iter().map(read).collect();
    (site, reads)
}

fn call_indels(mixture: &Mixture, bases: usize, sources: &[f32x8], genomes: &mut [GenomeCall]) {
    let (loci, deletions) = (
        &mixture.screen.loci,
        &mixture.screen.priors.genomes.deletions,
    );
    let usual = IndelRates {
        indels: INDELS,
        slippage_scale: 1.0,
    };
    let [_, slips] = usual.expect(loci.iter());
    let rates = usual.with_slippage(slips, bases as f64);
    let posteriors = |locus: &Locus| {
        let prior = |genome: &GenomeCall| indel_prior(rates, locus, deletions, &genome.clades);
        let probability =
            |molecule: usize, person: usize| sources[molecule].as_array()[person] as f64;
        rates.posteriors(
            locus,
            &genomes.iter().map(prior).collect::<Vec<_>>(),
            probability,
        )
    };
    let posteriors: Vec<_> = loci.par_iter().map(posteriors).collect();
    for (locus, posteriors) in loci.iter().zip(posteriors) {
        for (genome, alleles) in genomes.iter_mut().zip(posteriors) {
            if let Some(indel) = argmax(&alleles).checked_sub(1) {
                let shown = locus
                    .spanning_reads
                    .iter()
                    .filter(|one| one.allele == indel + 1);
                genome.indels.push(IndelCall {
                    indel: locus.indels[indel].clone(),
                    error: 1.0 - alleles[indel + 1],
                    depth: locus.spanning_reads.len(),
                    support: shown.count(),
                });
            }
        }
    }
}

/// The usual prior, but near certainty within a haplogroup that a deletion defines.
fn indel_prior(
    rates: IndelRates,
    locus: &Locus,
    deletions: &[CladeDeletion],
    clades: &[f64],
) -> [f64; 4] {
    let mut prior = rates.prior(locus);
    for (number, indel) in locus.indels.iter().enumerate() {
        let defined = deletions.iter().filter(|known| {
            known.deleted == indel.deleted
                && (locus.position..locus.repeat_end).contains(&known.position)
        });
        let within = defined.map(|known| clades[known.node]).sum::<f64>() * (1.0 - REVERSION_RATE);
        prior = prior.map(|probability| probability * (1.0 - within));
        prior[number + 1] += within;
    }
    prior
}

/// At the sites where all the people have the same base.
fn tally_damage(
    mixture: &Mixture,
    molecules: &Molecules,
    sources: &[f32x8],
    genomes: &[GenomeCall],
) -> Vec<Tally> {
    let shared = |site: usize| {
        let first = argmax(&genomes[0].posteriors[site]);
        match genomes[1..]
            .iter()
            .all(|one| argmax(&one.posteriors[site]) == first)
        {
            true => first as u8,
            false => N,
        }
    };
    let template = molecules.unrolled(
        &(0..mixture.screen.root.len())
            .map(shared)
            .collect::<Vec<_>>(),
    );
    let tally = |members: &Vec<u32>| {
        let some = members
            .par_iter()
            .step_by(molecules.len() / MAX_TALLIED + 1);
        let people = some.map(|&number| number as usize).with_min_len(10_000);
        let people = people.filter(|&number| sources[number].as_array()[DISTANT] < 0.5);
        Tally::of(people.map(|number| molecules.get(number)), &template)
    };
    mixture
        .screen
        .members
        .molecules
        .par_iter()
        .map(tally)
        .collect()
}
