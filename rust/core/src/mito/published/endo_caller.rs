//! endoCaller: both genomes' bases (equations 9 to 20) and indels (5.27 to 5.30).

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::reads::{Profile, Read, Reads};
use crate::alignments::GAP;
use crate::indels::Indel;
use crate::mito::calls::{GenomeCall, IndelCall};
use crate::mito::lanes::argmax;
use crate::statistics::LogProduct;

/// The rate at which sequencing makes or hides an indel.
const INDEL_ERROR: f64 = 1e-5;
/// For bases the program takes no mapping quality as over 9, to allow for nuclear copies. The paper
/// does not say so, but without it each misread base would be called as the contaminant's.
const MIN_MISMAPPED: f64 = 0.125_892_5;

pub struct EndoCaller<'a> {
    pub reads: &'a Reads,
    /// Each molecule's probability of being endogenous, before its alleles are read.
    pub endogenous: &'a [f64],
    /// Of the individual, and of the contaminant.
    pub profiles: [&'a Profile; 2],
    /// With several contaminants, none has a base of its own to be called (equation 5.29).
    pub several: bool,
}

impl EndoCaller<'_> {
    pub fn call(&self) -> [GenomeCall; 2] {
        let sites = || (0..self.reads.columns.len()).into_par_iter();
        let bases: Vec<_> = sites().map(|site| self.bases(site)).collect();
        let deletions: Vec<_> = sites().filter_map(|site| self.deletion(site)).collect();
        let by_site = self.reads.insertions.chunk_by(|a, b| a.0 == b.0);
        let insertions: Vec<_> = by_site.filter_map(|seen| self.insertion(seen)).collect();
        [0, 1].map(|genome| {
            let called = |all: &[[Option<IndelCall>; 2]]| -> Vec<IndelCall> {
                all.iter().filter_map(|both| both[genome].clone()).collect()
            };
            let own = |read: &Read| (genome as f64 - self.endogenous[read.molecule as usize]).abs();
            GenomeCall {
                posteriors: bases.iter().map(|both| both[genome]).collect(),
                depths: sites()
                    .map(|site| self.reads.at(site).map(own).sum())
                    .collect(),
                indels: [called(&deletions), called(&insertions)].concat(),
                ..GenomeCall::default()
            }
        })
    }

    fn bases(&self, site: usize) -> [[f64; 4]; 2] {
        let emissions = |read| self.profiles.map(|own| self.reads.emission(read, own));
        self.posteriors(
            4,
            MIN_MISMAPPED,
            self.reads.at(site).map(|read| (read, emissions(read))),
        )
    }

    /// Each site is deleted or not on its own.
    fn deletion(&self, site: usize) -> Option<[Option<IndelCall>; 2]> {
        let column = &self.reads.columns[site];
        column.iter().find(|read| read.base == GAP)?;
        let deletion = Indel {
            position: site,
            deleted: 1,
            inserted: Vec::new(),
        };
        let alleles = column
            .iter()
            .map(|read| (read, (read.base == GAP) as usize));
        Some(self.indel(&[deletion], alleles.collect()))
    }

    /// Among no insertion and the three commonest, by the molecules on both sides of the place.
    fn insertion(&self, seen: &[(usize, u32, Vec<u8>)]) -> Option<[Option<IndelCall>; 2]> {
        let position = seen[0].0;
        let before = &self.reads.columns[position.checked_sub(1)?];
        let mut counts = BTreeMap::new();
        (seen.iter()).for_each(|(_, _, bases)| *counts.entry(bases).or_insert(0) += 1);
        let mut kinds: Vec<&Vec<u8>> = counts.keys().copied().collect();
        kinds.sort_by_key(|bases| -counts[bases]);
        kinds.truncate(3);
        let allele = |read: &Read| match seen.binary_search_by_key(&read.molecule, |one| one.1) {
            Ok(at) => kinds
                .iter()
                .position(|&bases| *bases == seen[at].2)
                .map(|kind| kind + 1),
            Err(_) => (before.binary_search_by_key(&read.molecule, |other| other.molecule))
                .is_ok()
                .then_some(0),
        };
        let column = self.reads.columns[position].iter();
        let alleles = column.filter_map(|read| Some((read, allele(read)?)));
        let indels = kinds.iter().map(|&bases| Indel {
            position,
            deleted: 0,
            inserted: bases.clone(),
        });
        Some(self.indel(&indels.collect::<Vec<_>>(), alleles.collect()))
    }

    /// Allele 0 is the reference's, and the others are `indels`.
    fn indel(&self, indels: &[Indel], alleles: Vec<(&Read, usize)>) -> [Option<IndelCall>; 2] {
        let emissions = alleles.iter().map(|&(read, allele)| {
            let mut probabilities = [INDEL_ERROR; 4];
            probabilities[allele] = 1.0 - INDEL_ERROR;
            (read, [probabilities; 2])
        });
        self.posteriors(1 + indels.len(), 0.0, emissions)
            .map(|posterior| {
                let allele = argmax(&posterior);
                Some(IndelCall {
                    indel: indels[allele.checked_sub(1)?].clone(),
                    error: (0..4)
                        .filter(|&other| other != allele)
                        .map(|other| posterior[other])
                        .sum(),
                    depth: alleles.len(),
                    support: alleles.iter().filter(|seen| seen.1 == allele).count(),
                })
            })
    }

    /// Each genome's posterior of so many alleles, from each read's probability by genome and
    /// allele.
    fn posteriors<'r>(
        &self,
        alleles: usize,
        least_mismapped: f64,
        reads: impl Iterator<Item = (&'r Read, [[f64; 4]; 2])>,
    ) -> [[f64; 4]; 2] {
        let at_random = 1.0 / alleles as f64;
        let pairs = || (0..alleles).flat_map(|own| (0..alleles).map(move |other| (own, other)));
        let mut joint = [[LogProduct::default(); 4]; 4];
        for (read, [ours, theirs]) in reads {
            let theirs = if self.several { [at_random; 4] } else { theirs };
            let endogenous = self.endogenous[read.molecule as usize];
            let mismapped = self.reads.mismapped(read).max(least_mismapped);
            for (own, other) in pairs() {
                // Equation 9, within 15 and 16; their product is 17.
                let mapped = endogenous * ours[own] + (1.0 - endogenous) * theirs[other];
                joint[own][other].multiply((1.0 - mismapped) * mapped + mismapped * at_random);
            }
        }
        let logs = joint.map(|row| row.map(LogProduct::log));
        let top = pairs().fold(f64::MIN, |top, (own, other)| top.max(logs[own][other]));
        // Equation 18.
        let mut marginals = [[0.0; 4]; 2];
        for (own, other) in pairs() {
            let weight = (logs[own][other] - top).exp();
            marginals[0][own] += weight;
            marginals[1][other] += weight;
        }
        marginals.map(|weights| weights.map(|weight| weight / weights.iter().sum::<f64>()))
    }
}
