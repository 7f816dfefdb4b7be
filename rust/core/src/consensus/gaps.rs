//! The posterior of each candidate indel.
//!
//! A locus has the reference's allele or one of its indels, and the molecules that span it are its
//! witnesses. How often the genome has an indel, and how often a molecule shows one that the
//! genome lacks, are learned by EM; together they decide whether one molecule is enough.

use super::learning::add;
use super::site::{Caller, Verdict, posterior};
use super::{ContigCall, Track};
use crate::base_errors::Observation;
use crate::deamination::INTERIOR;
use crate::indels::{Indel, Locus, Witness};

/// Indels for each substitution, until the data say otherwise, and that belief's weight in indels.
const USUAL_INDELS: f64 = 0.05;
const USUAL_WEIGHT: f64 = 2.0;
/// False indels for each base, as the witnesses' errors assume.
const NOMINAL_STRAYS: f64 = 2e-4;
/// A witness less sure than this is limited by its flanks or its repeat, not by the sequencer.
const CLEAN_WITNESS: f64 = 1e-3;
/// A long repeat changes its length more readily, up to this many times.
const MOST_REPEAT_FACTOR: f64 = 30.0;
const MOST_PRIOR: f64 = 0.2;
const STEPS: usize = 20;

#[derive(Clone, Debug)]
pub struct IndelCall {
    pub indel: Indel,
    pub error: f64,
    /// For each inserted base, the chance that it is wrong or not there.
    pub base_errors: Vec<f64>,
    pub depth: usize,
}

#[derive(Clone, Copy)]
struct Rates {
    /// For each site.
    indels: f64,
    /// Scales the errors of clean witnesses.
    strays: f64,
}

impl Rates {
    fn posterior(self, locus: &Locus) -> [f64; 4] {
        let mut prior = [0.0; 4];
        for (number, indel) in locus.indels.iter().enumerate() {
            let copies = (locus.repeat_end - locus.position) / indel.size();
            let repeat = (copies.max(1) as f64).min(MOST_REPEAT_FACTOR);
            prior[1 + number] = (self.indels * repeat).min(MOST_PRIOR);
        }
        prior[0] = 1.0 - prior.iter().sum::<f64>();
        let logs = |&witness: &Witness| {
            let scale = if is_clean(&witness) { self.strays } else { 1.0 };
            let error = witness.error * scale;
            Witness { error, ..witness }.likelihoods().map(f64::ln)
        };
        let sums = (locus.witnesses.iter().map(logs)).fold([0.0; 4], |sums, next| add(sums, &next));
        posterior(&prior, &sums).0
    }

    fn learn(tracks: &[Track], loci: &[Vec<Locus>], contigs: &[ContigCall]) -> Self {
        let (mut covered, mut substitutions) = (1.0, 0.0);
        for contig in contigs {
            let sites = contig.sites.iter().filter(|site| site.depth() > 0).count() as f64;
            let divergence = contig.divergence.transitions + contig.divergence.transversions;
            covered += sites;
            substitutions += (sites + 1.0) * divergence;
        }
        let usual = USUAL_INDELS * substitutions / covered;
        let cells: usize = tracks.iter().map(|track| track.molecules.cells()).sum();
        let mut rates = Self {
            indels: usual,
            strays: 1.0,
        };
        for _ in 0..STEPS {
            let (mut indels, mut strays) = (0.0, 0.0);
            for locus in loci.iter().flatten() {
                let absent = rates.posterior(locus)[0];
                let shown = |witness: &&Witness| witness.allele > 0 && is_clean(witness);
                indels += 1.0 - absent;
                strays += absent * locus.witnesses.iter().filter(shown).count() as f64;
            }
            rates = Self {
                indels: (indels + USUAL_WEIGHT) / (covered + USUAL_WEIGHT / usual),
                strays: ((strays + 1.0) / (cells as f64 * NOMINAL_STRAYS + 1.0)).clamp(0.05, 50.0),
            };
        }
        rates
    }
}

fn is_clean(witness: &Witness) -> bool {
    witness.error < CLEAN_WITNESS
}

/// Add the indels to `contigs`. One that may be there, but is not called, lowers its site's quality.
pub fn call(tracks: &[Track], loci: &[Vec<Locus>], caller: &Caller, contigs: &mut [ContigCall]) {
    let rates = Rates::learn(tracks, loci, contigs);
    for ((track, loci), contig) in tracks.iter().zip(loci).zip(contigs) {
        for site in contig.sites.iter_mut().filter(|site| site.depth() == 0) {
            site.doubt(rates.indels);
        }
        for locus in loci {
            let verdict = Verdict::of(&rates.posterior(locus), 0);
            let allele = verdict.symbol as usize;
            if allele == 0 {
                contig.sites[locus.position].doubt(verdict.error);
                continue;
            }
            let doubts = inserted_errors(track, locus, allele, caller).into_iter();
            let called = IndelCall {
                indel: locus.indels[allele - 1].clone(),
                error: verdict.error,
                base_errors: (doubts.map(|doubt| doubt + (1.0 - doubt) * verdict.error)).collect(),
                depth: locus.witnesses.len(),
            };
            // No genome has two indels that overlap or touch: the surer stays, in doubt.
            let end = |call: &IndelCall| call.indel.position + call.indel.deleted;
            match contig.indels.last_mut() {
                Some(last) if end(last) >= locus.position => {
                    if called.error < last.error {
                        *last = called;
                    }
                    contig.sites[end(last)].doubt(0.5);
                }
                _ => contig.indels.push(called),
            }
        }
    }
}

/// How far the witnesses' own bases leave each inserted base in doubt.
fn inserted_errors(track: &Track, locus: &Locus, allele: usize, caller: &Caller) -> Vec<f64> {
    let inserted = &locus.indels[allele - 1].inserted;
    let mut columns = vec![Vec::new(); inserted.len()];
    for witness in locus.witnesses.iter().filter(|w| w.allele == allele) {
        let molecule = track.molecules.get(witness.molecule);
        let cell = locus.position - molecule.start();
        let zone = Observation::at(&molecule, cell).map_or(INTERIOR, Observation::zone);
        let bases = (molecule.insertions.iter()).filter(|base| base.offset as usize == cell);
        for (column, base) in columns.iter_mut().zip(bases) {
            let reverse = molecule.outline.reverse;
            column.push(Observation::new(base.base, base.quality, zone, reverse));
        }
    }
    let error = |(column, &base): (&Vec<Observation>, &u8)| {
        1.0 - posterior(&[0.25; 4], &caller.log_likelihoods(column)).0[base as usize]
    };
    columns.iter().zip(inserted).map(error).collect()
}
