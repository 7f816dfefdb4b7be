//! The posterior of each candidate indel in one genome, or in each of a mixture's.
//!
//! A locus has the reference's allele or one of its indels, and only the reads that span it are
//! evidence. How often the genome has an indel, and how often a molecule shows one that the
//! genome lacks, together decide whether one molecule is enough.

use super::{Indel, Locus, SpanningRead};
use crate::statistics::LogProduct;
use crate::statistics::posterior::{add, normalised, posterior};

/// A read with a higher error than this is limited by its flanks or its repeat, not by the
/// sequencer.
const MOST_CLEAN_ERROR: f64 = 1e-3;
/// A long repeat changes its length more readily, up to this many times.
const MOST_REPEAT_FACTOR: f64 = 30.0;
const MOST_PRIOR: f64 = 0.2;
/// The false indels for each base that is read, in a library of a scale of one.
const USUAL_SLIPPAGE: f64 = 2e-4;

#[derive(Clone, Debug)]
pub struct IndelCall {
    pub indel: Indel,
    pub error: f64,
    /// For each inserted base, the probability that it is wrong or not there.
    pub base_errors: Vec<f64>,
    pub depth: usize,
    /// No molecule shows it: its prior alone has called it.
    pub imputed: bool,
}

#[derive(Clone, Copy)]
pub struct IndelRates {
    /// In the genome, for each site.
    pub indels: f64,
    /// The slippage that the library has, for each one that the spanning reads' errors assume.
    pub slippage_scale: f64,
}

impl IndelRates {
    /// That the genome has one of the locus's indels de novo, and not from its population.
    fn mutation(self, locus: &Locus, number: usize) -> f64 {
        let copies = (locus.repeat_end - locus.position) / locus.indels[number].size();
        (self.indels * (copies.max(1) as f64).min(MOST_REPEAT_FACTOR)).min(MOST_PRIOR)
    }

    /// With the slippage that these spanning reads show, among so many bases that were read.
    pub fn with_slippage(self, slips: f64, bases: f64) -> Self {
        let scale = (slips + 1.0) / (bases * USUAL_SLIPPAGE + 1.0);
        Self {
            slippage_scale: scale.clamp(0.05, 50.0),
            ..self
        }
    }

    /// Of the reference's allele, and then of each indel.
    pub fn prior(self, locus: &Locus) -> [f64; 4] {
        let known: f64 = locus.frequencies.iter().sum();
        let mut prior = [0.0; 4];
        prior[0] = (1.0 - known).max(0.0);
        for (number, frequency) in locus.frequencies.iter().enumerate() {
            let mutation = self.mutation(locus, number);
            prior[1 + number] = frequency + mutation;
            // A known indel may be lost again.
            prior[0] += mutation * (known.min(1.0) * 2.0 - 1.0);
        }
        prior
    }

    pub fn posterior(self, locus: &Locus) -> [f64; 4] {
        posterior(&self.prior(locus), &self.log_likelihoods(locus)).0
    }

    pub fn log_likelihoods(self, locus: &Locus) -> [f64; 4] {
        let logs = |spanning| self.likelihoods(spanning).map(f64::ln);
        (locus.spanning_reads.iter().map(logs)).fold([0.0; 4], |sums, next| add(sums, &next))
    }

    /// Of each genome with these priors. `membership` gives the probability that a molecule is from
    /// a genome. A molecule from none of them has a likelihood of one half for each allele.
    pub fn posteriors(
        self,
        locus: &Locus,
        priors: &[[f64; 4]],
        membership: impl Fn(usize, usize) -> f64,
    ) -> Vec<[f64; 4]> {
        let alleles = 1 + locus.indels.len();
        let allele = |state: usize, genome: usize| state / alleles.pow(genome as u32) % alleles;
        let genomes = || 0..priors.len();
        let log_joint = |state: usize| {
            let own: Vec<usize> = genomes().map(|genome| allele(state, genome)).collect();
            let mut product = LogProduct::default();
            genomes().for_each(|genome| product.multiply(priors[genome][own[genome]].max(1e-12)));
            for spanning in &locus.spanning_reads {
                let likelihoods = self.likelihoods(spanning);
                let each = genomes()
                    .map(|k| membership(spanning.molecule, k) * (likelihoods[own[k]] - 0.5));
                product.multiply((0.5 + each.sum::<f64>()).max(1e-9));
            }
            product.log()
        };
        let logs: Vec<f64> = (0..alleles.pow(priors.len() as u32))
            .map(log_joint)
            .collect();
        let top = logs.iter().copied().fold(f64::MIN, f64::max);
        let marginal = |genome: usize| {
            let mut weights = [0.0; 4];
            for (state, log) in logs.iter().enumerate() {
                weights[allele(state, genome)] += (log - top).exp();
            }
            normalised(weights)
        };
        genomes().map(marginal).collect()
    }

    #[inline]
    fn likelihoods(self, spanning: &SpanningRead) -> [f64; 4] {
        let scale = if is_clean(spanning) {
            self.slippage_scale
        } else {
            1.0
        };
        let error = spanning.error * scale;
        SpanningRead { error, ..*spanning }.likelihoods()
    }

    /// The E step: the expected de novo indels in the genome, and the reads that slipped.
    pub fn expect<'a>(self, loci: impl Iterator<Item = &'a Locus>) -> [f64; 2] {
        loci.fold([0.0; 2], |sums, locus| {
            let probabilities = self.posterior(locus);
            let de_novo = locus.frequencies.iter().enumerate().map(|(number, known)| {
                let mutation = self.mutation(locus, number);
                probabilities[1 + number] * mutation / (mutation + known)
            });
            let shown = |spanning: &&SpanningRead| spanning.allele > 0 && is_clean(spanning);
            let shown = locus.spanning_reads.iter().filter(shown).count() as f64;
            add(sums, &[de_novo.sum(), probabilities[0] * shown])
        })
    }
}

fn is_clean(spanning: &SpanningRead) -> bool {
    spanning.error < MOST_CLEAN_ERROR
}
