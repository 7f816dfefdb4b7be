//! Both genomes' bases and indels, each with its posterior error (schmutzi's equations 18 to 20).

use rayon::prelude::*;
use wide::f32x4;

use super::background::narrow;
use super::haplotypes::CladeDeletion;
use super::mixture::Mixture;
use super::molecule::normalised;
use super::site::{Pairs, Read, marginal, pairs};
use super::{CONTAMINANT, DISTANT, ENDOGENOUS, best};
use crate::alignments::Molecules;
use crate::deamination::tally::Tally;
use crate::dna::N;
use crate::indels::{Indel, Locus};
use crate::pileup::{Cell, Pileup};

/// Where a genome less likely has a read at all, its base would be the prior's alone.
const LEAST_PRESENCE: f32 = 0.05;
/// The prior of an indel that is not known beforehand.
const NEW_INDEL: f64 = 3e-4;
/// The share of a haplogroup that lacks its defining deletion. It is too large for the haplogroup
/// alone to call one: with no molecule to show it, the bases are left unknown.
const REVERTED: f64 = 0.05;
const READS_FOR_CERTAINTY: f64 = 60.0;
const MAY_WELL: f32 = 0.02;
const SURE_HETEROPLASMY: f64 = 0.9;
/// Past this many molecules, the damage-only estimate is limited by its model and not by chance.
const MOST_TALLIED: usize = 300_000;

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

#[derive(Clone, Copy, Debug)]
pub struct Heteroplasmy {
    pub site: usize,
    pub major: usize,
    pub minor: usize,
    pub minor_share: f64,
}

pub struct Calls {
    pub genomes: [GenomeCall; 2],
    pub heteroplasmies: Vec<Heteroplasmy>,
    /// By site: all reads of each base, and the expected distant ones.
    pub counts: Vec<[u32; 4]>,
    pub distant_depths: Vec<f64>,
    /// Each molecule's posterior of each source.
    pub sources: Vec<f32x4>,
    /// The people's damage against the endogenous genome, by library.
    pub tallies: Vec<Tally>,
}

/// What the molecules over a site add up to.
#[derive(Clone, Default)]
struct Column {
    counts: [u32; 4],
    /// By source: the expected reads, and the chance that there is any.
    reads: f32x4,
    present: f32x4,
}

impl Column {
    #[inline(always)]
    fn add(&mut self, base: usize, sources: f32x4) {
        self.counts[base] += 1;
        self.reads += sources;
        self.present += (1.0 - self.present) * sources;
    }

    fn depth(&self, source: usize) -> f64 {
        let is_there = source == DISTANT || self.present.as_array()[source] >= LEAST_PRESENCE;
        is_there as u8 as f64 * self.reads.as_array()[source] as f64
    }

    /// At a site that is not variable, one read in this many takes each person's quality past what
    /// can be written.
    fn stride(&self) -> usize {
        match self.counts {
            [0, 0, 0, 0] => usize::MAX,
            _ => {
                1 + (self.depth(ENDOGENOUS).min(self.depth(CONTAMINANT)) / READS_FOR_CERTAINTY)
                    as usize
            }
        }
    }
}

pub fn call(mixture: &Mixture, molecules: &Molecules) -> Calls {
    let (screen, sources) = (&*mixture.screen, mixture.posteriors());
    let root = &screen.priors.genomes.root;
    let pileup = Pileup::new(molecules, root.len());
    let columns = pileup.by_site(|column: &mut Column, _, cell| {
        column.add(cell.seen.base(), sources[cell.molecule as usize])
    });
    let stride = |site: usize| columns[site].stride();
    let mut all_pairs = pileup.map_columns(stride, |site, cells| {
        let root = root[site] as usize;
        let distant = (screen.root[site] == N).then(|| distant_bases(cells, root, &sources));
        let read = |cell: &Cell| {
            let mut read = mixture.read(cell, root, sources[cell.molecule as usize]);
            if let Some(frequencies) = distant {
                read.sources.as_mut_array()[DISTANT] *= (read.either * frequencies).reduce_add();
            }
            read.exact()
        };
        pairs(cells.iter().map(read)).0
    });
    let mut heteroplasmies = Vec::new();
    let likelihoods = (0..screen.variable.len()).into_par_iter();
    let likelihoods: Vec<_> = likelihoods
        .map(|variable| mixture.exact_likelihood(variable, &sources))
        .collect();
    for (site, likelihood) in screen.variable.iter().zip(likelihoods) {
        all_pairs[site.position] = likelihood.pairs();
        let (chance, share) = likelihood
            .posterior(mixture.site_priors(site.position))
            .heteroplasmy();
        if chance > SURE_HETEROPLASMY {
            heteroplasmies.push(Heteroplasmy {
                site: site.position,
                major: site.alleles[(share > 0.5) as usize],
                minor: site.alleles[(share <= 0.5) as usize],
                minor_share: share.min(1.0 - share),
            });
        }
    }
    let mut genomes = [ENDOGENOUS, CONTAMINANT].map(|genome| {
        let (lineage, sites) = (&mixture.lineages[genome], all_pairs.iter().enumerate());
        GenomeCall {
            posteriors: sites
                .map(|(site, pairs)| posterior(pairs, genome, mixture.site_priors(site)))
                .collect(),
            depths: columns.iter().map(|column| column.depth(genome)).collect(),
            indels: Vec::new(),
            clades: screen.priors.genomes.clade_totals(&lineage.nodes),
            off_tree: lineage.off_tree(),
            archaic: mixture.is_archaic(genome),
        }
    });
    for locus in &screen.loci {
        call_indel(
            locus,
            &screen.priors.genomes.deletions,
            &sources,
            &mut genomes,
        );
    }
    Calls {
        tallies: tally_damage(mixture, molecules, &sources, &genomes),
        genomes,
        heteroplasmies,
        counts: columns.iter().map(|column| column.counts).collect(),
        distant_depths: columns.iter().map(|column| column.depth(DISTANT)).collect(),
        sources,
    }
}

/// The background learns nothing where polymerase slips, so its bases there are counted now: any
/// other base than the root's is its own, on a molecule that may well be distant.
fn distant_bases(cells: &[Cell], root: usize, sources: &[f32x4]) -> f32x4 {
    let mut counts = [0.01; 4];
    counts[root] = 1.0;
    for cell in cells {
        let (base, chance) = (
            cell.seen.base(),
            sources[cell.molecule as usize].to_array()[DISTANT],
        );
        counts[base] += if base == root {
            chance
        } else {
            chance / (chance + MAY_WELL)
        };
    }
    normalised(f32x4::new(counts))
}

fn call_indel(
    locus: &Locus,
    deletions: &[CladeDeletion],
    sources: &[f32x4],
    genomes: &mut [GenomeCall; 2],
) {
    let (pairs, _) = pairs(locus.witnesses.iter().map(|witness| {
        let either = narrow(witness.likelihoods().into());
        Read {
            emissions: [either; 2],
            either,
            // A distant molecule may as well have the indel as not.
            sources: sources[witness.molecule] * f32x4::new([1.0, 1.0, 0.5, 0.0]),
            reverse: false,
        }
    }));
    let priors = genomes
        .each_ref()
        .map(|genome| indel_prior(locus, deletions, &genome.clades));
    for (number, genome) in genomes.iter_mut().enumerate() {
        let alleles = posterior(&pairs, number, priors.each_ref());
        if let Some(indel) = best(&alleles).checked_sub(1) {
            genome.indels.push(IndelCall {
                indel: locus.indels[indel].clone(),
                error: 1.0 - alleles[indel + 1],
                depth: locus.witnesses.len(),
                support: locus
                    .witnesses
                    .iter()
                    .filter(|one| one.allele == indel + 1)
                    .count(),
            });
        }
    }
}

/// Each allele's frequency, but near certainty within a haplogroup that a deletion defines.
fn indel_prior(locus: &Locus, deletions: &[CladeDeletion], clades: &[f64]) -> [f64; 4] {
    let mut prior = [0.0; 4];
    for (number, indel) in locus.indels.iter().enumerate() {
        let defined = deletions.iter().filter(|known| {
            known.deleted == indel.deleted
                && (locus.position..locus.repeat_end).contains(&known.position)
        });
        let within: f64 = defined.map(|known| clades[known.node]).sum();
        let elsewhere = locus.frequencies[number].max(NEW_INDEL);
        prior[number + 1] = within * (1.0 - REVERTED) + (1.0 - within) * elsewhere;
    }
    prior[0] = (1.0 - prior.iter().sum::<f64>()).max(0.01);
    prior
}

fn posterior(pairs: &Pairs, genome: usize, priors: [&[f64; 4]; 2]) -> [f64; 4] {
    let likelihood = marginal(pairs, genome, priors[1 - genome]);
    let joint: [f64; 4] = std::array::from_fn(|base| likelihood[base] * priors[genome][base]);
    joint.map(|weight| weight / joint.iter().sum::<f64>())
}

/// At the sites where the contaminant has no other base.
fn tally_damage(
    mixture: &Mixture,
    molecules: &Molecules,
    sources: &[f32x4],
    [endogenous, contaminant]: &[GenomeCall; 2],
) -> Vec<Tally> {
    let shared = |(own, other)| {
        if best(own) == best(other) {
            best(own) as u8
        } else {
            N
        }
    };
    let both = endogenous.posteriors.iter().zip(&contaminant.posteriors);
    let template = molecules.unrolled(&both.map(shared).collect::<Vec<_>>());
    let tally = |members: &Vec<u32>| {
        let some = members
            .par_iter()
            .step_by(molecules.len() / MOST_TALLIED + 1);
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
