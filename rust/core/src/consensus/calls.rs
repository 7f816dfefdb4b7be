//! A track's bases and indels together.

use super::{Caller, Divergence, SiteCall, Track};
use crate::base_errors::Observation;
use crate::deamination::{Context, INTERIOR};
use crate::indels::{IndelCall, IndelRates, Locus};
use crate::statistics::posterior::{Likeliest, posterior};
use crate::{Monitor, Result};

pub struct Calls {
    pub sites: Vec<SiteCall>,
    pub indels: Vec<IndelCall>,
}

impl Calls {
    /// An indel that may be there, but is not called, lowers its site's quality.
    pub fn new(
        track: &Track,
        caller: &Caller,
        divergence: Divergence,
        rates: IndelRates,
        monitor: &Monitor,
    ) -> Result<Self> {
        let mut sites = caller.call_track(track, divergence, monitor)?;
        for site in sites.iter_mut().filter(|site| site.depth() == 0) {
            site.add_error(rates.indels);
        }
        let mut indels = Vec::new();
        for locus in &track.loci {
            let likeliest = Likeliest::of(&rates.posterior(locus), 0);
            let (allele, error) = (likeliest.symbol as usize, likeliest.error);
            if allele == 0 {
                sites[locus.position].add_error(error);
                continue;
            }
            let errors = inserted_errors(track, locus, allele, caller).into_iter();
            let called = IndelCall {
                indel: locus.indels[allele - 1].clone(),
                error,
                base_errors: errors.map(|own| own + (1.0 - own) * error).collect(),
                depth: locus.spanning_reads.len(),
                imputed: locus
                    .spanning_reads
                    .iter()
                    .all(|spanning| spanning.allele != allele),
            };
            // No genome has two indels that overlap or touch: keep the surer, at a low quality.
            let end = |call: &IndelCall| call.indel.position + call.indel.deleted;
            match indels.last_mut() {
                Some(last) if end(last) >= locus.position => {
                    if called.error < last.error {
                        *last = called;
                    }
                    sites[end(last)].add_error(0.5);
                }
                _ => indels.push(called),
            }
        }
        Ok(Self { sites, indels })
    }
}

/// The error probability of each inserted base, from the reads that show the insertion.
fn inserted_errors(track: &Track, locus: &Locus, allele: usize, caller: &Caller) -> Vec<f64> {
    let inserted = &locus.indels[allele - 1].inserted;
    let mut columns = vec![Vec::new(); inserted.len()];
    for spanning in locus.spanning_reads.iter().filter(|w| w.allele == allele) {
        let molecule = track.molecules.get(spanning.molecule);
        let cell = locus.position - molecule.start();
        let zone = Observation::at(&molecule, cell).map_or(INTERIOR, Observation::zone);
        let bases = (molecule.insertions.iter()).filter(|base| base.offset as usize == cell);
        for (column, base) in columns.iter_mut().zip(bases) {
            let reverse = molecule.outline.reverse;
            column.push(Observation::new(base.base, base.quality, zone, reverse));
        }
    }
    let error = |(column, &base): (&Vec<Observation>, &u8)| {
        let log_likelihoods = caller.log_likelihoods(column, Context::default());
        1.0 - posterior(&[0.25; 4], &log_likelihoods).0[base as usize]
    };
    columns.iter().zip(inserted).map(error).collect()
}
