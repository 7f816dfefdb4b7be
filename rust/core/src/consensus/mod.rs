//! One haploid genome from its aligned molecules, with the chance that each base is wrong.
//!
//! The default method is [`site`]'s exact posterior under the model that [`learning`] fits, with
//! [`gaps`] for the indels. The published methods ([`em`], [`gibbs`], [`vote`]) read the aligner's
//! own [`matrix`] and replace that posterior wherever a molecule covers the site.

mod draft;
mod em;
mod gaps;
pub mod gibbs;
mod learning;
mod matrix;
pub mod priors;
mod site;
mod track;
pub mod vote;

pub use gaps::IndelCall;
pub use site::{Divergence, SiteCall};
pub use track::Track;

use crate::base_errors::{Noise, Table};
use crate::dna::N;
use crate::{Monitor, Result};
use learning::Model;
use matrix::Matrix;
use site::Caller;

/// One good read passes, unless damage could have made its base.
const UNGUIDED_ERROR: f32 = 0.05;

#[derive(Clone, Copy, Debug)]
pub enum Method {
    Posterior,
    Em,
    EmQuality,
    Gibbs(gibbs::Sampler),
    GibbsDeamination(gibbs::Sampler),
    Vote(vote::Thresholds),
}

#[derive(Clone, Debug, Default)]
pub struct Convergence {
    pub converged: bool,
    /// Of each EM step.
    pub log_likelihoods: Vec<f64>,
    /// The samplers' largest split R-hat.
    pub r_hat: Option<f64>,
}

pub struct ContigCall {
    pub sites: Vec<SiteCall>,
    pub indels: Vec<IndelCall>,
    pub divergence: Divergence,
}

pub struct Consensus {
    pub contigs: Vec<ContigCall>,
    pub noise: Noise,
    pub convergence: Convergence,
}

/// The tracks share one model of damage and error. The default method realigns their molecules.
pub fn call(tracks: &mut [Track], method: Method, monitor: &Monitor) -> Result<Consensus> {
    let mut model = Model::learn(tracks, monitor)?;
    let mut loci = Vec::new();
    if matches!(method, Method::Posterior) {
        let caller = Caller::new(&model.noise);
        for (track, &divergence) in tracks.iter_mut().zip(&model.divergences) {
            monitor.check()?;
            loci.push(draft::realign(track, &caller, divergence));
        }
        model = Model::learn(tracks, monitor)?;
    }
    let caller = Caller::new(&model.noise);
    let mut contigs = Vec::new();
    for (track, &divergence) in tracks.iter().zip(&model.divergences) {
        contigs.push(ContigCall {
            sites: caller.call_track(track, divergence, monitor)?,
            indels: Vec::new(),
            divergence,
        });
    }
    let published = |kept: matrix::Kept| Matrix::new(tracks, kept, monitor);
    let (matrix, (verdicts, convergence)) = match method {
        Method::Posterior => {
            gaps::call(tracks, &loci, &caller, &mut contigs);
            return Ok(Consensus {
                contigs,
                noise: model.noise,
                convergence: model.convergence,
            });
        }
        Method::Em => {
            let matrix = published(em::by_strand::kept)?;
            let found = em::fit(&matrix, em::by_strand::errors, monitor)?;
            (matrix, found)
        }
        Method::EmQuality => {
            let matrix = published(em::by_quality::kept)?;
            let found = em::fit(&matrix, em::by_quality::errors, monitor)?;
            (matrix, found)
        }
        Method::Gibbs(sampler) => {
            let matrix = published(|cell| cell.without_place())?;
            let found = sampler.run(&matrix, None, monitor)?;
            (matrix, found)
        }
        Method::GibbsDeamination(sampler) => {
            let matrix = published(|cell| cell)?;
            let found = sampler.run(&matrix, Some(&model.noise.deamination), monitor)?;
            (matrix, found)
        }
        Method::Vote(thresholds) => {
            let matrix = published(|cell| cell.without_place())?;
            let found = thresholds.count(&matrix);
            (matrix, found)
        }
    };
    matrix.overrule(&verdicts, &mut contigs);
    Ok(Consensus {
        contigs,
        noise: model.noise,
        convergence,
    })
}

/// The bases that the molecules show with no help from any genome, and `N` elsewhere: a fair
/// ground on which to compare relatives.
pub fn unguided_bases(track: &Track, monitor: &Monitor) -> Result<Vec<u8>> {
    let caller = Caller::new(&Noise::fit(&Table::default()));
    let sites = caller.call_track(track, Divergence::UNRELATED, monitor)?;
    let sure = |site: &SiteCall| match site.error < UNGUIDED_ERROR {
        true => site.base,
        false => N,
    };
    Ok(sites.iter().map(sure).collect())
}
