//! `adnars._core.consensus`.

use adnars_core::consensus::gibbs::Sampler;
use adnars_core::consensus::priors::{Bases, SitePrior, Standard};
use adnars_core::consensus::vote::Thresholds;
use adnars_core::consensus::{self as core, ContigCall, IndelCall, Method, SiteCall};
use adnars_core::deamination::END_ZONES;
use adnars_core::{Error, dna};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::alignments::Molecules;
use crate::arrays::Array;
use crate::job;

/// It takes the molecules over, and `call` uses it up, so that their memory is free for the results.
#[pyclass]
struct Track(Option<core::Track>);

#[pymethods]
impl Track {
    #[new]
    fn new(
        molecules: &mut Molecules,
        reference: &str,
        offset: usize,
        circular: bool,
        spacers: Vec<usize>,
    ) -> Self {
        let (store, guide) = (
            std::mem::take(&mut molecules.store),
            dna::encode(reference.as_bytes()),
        );
        Self(Some(core::Track {
            spacers,
            ..core::Track::new(store, guide, offset, circular)
        }))
    }

    fn unguided_bases(&self, py: Python<'_>, threads: usize) -> PyResult<Array<u8>> {
        let track = self.0.as_ref().ok_or_else(used_up)?;
        job::run(py, threads, |monitor| core::unguided_bases(track, monitor)).map(Array::flat)
    }

    fn follow(&mut self, guide: PyReadonlyArray1<'_, u8>) -> PyResult<()> {
        let track = self.0.as_mut().ok_or_else(used_up)?;
        track.guide.copy_from_slice(guide.as_slice()?);
        Ok(())
    }
}

fn used_up() -> PyErr {
    job::exception(Error::Option("the track was already called".into()))
}

/// `adnars.consensus.methods.Settings`, by its attributes.
#[derive(FromPyObject)]
struct Settings {
    method: String,
    prior: String,
    error_prior: String,
    gc_content: Option<f64>,
    chains: usize,
    sweeps: usize,
    seed: u64,
    min_depth: u32,
    min_agreement: f64,
    min_base_quality: u8,
}

impl Settings {
    fn method(&self) -> Option<Method> {
        Some(match self.method.as_str() {
            "posterior" => Method::Posterior,
            "em" => Method::Em,
            "em-quality" => Method::EmQuality,
            "gibbs" => Method::Gibbs(self.sampler()?),
            "gibbs-deamination" => Method::GibbsDeamination(self.sampler()?),
            "vote" => Method::Vote(Thresholds {
                min_depth: self.min_depth,
                min_agreement: self.min_agreement,
                min_base_quality: self.min_base_quality,
            }),
            _ => return None,
        })
    }

    fn sampler(&self) -> Option<Sampler> {
        let tiered = self.prior.strip_prefix("two-tier-");
        let standard = match tiered.unwrap_or(&self.prior) {
            "non-informative" => Standard::NonInformative,
            "empirical" => Standard::Empirical,
            "equal" => Standard::CalledGaps(Bases::Equal),
            "equal-indel" => Standard::SeenGaps(Bases::Equal),
            "gc" => Standard::CalledGaps(Bases::Gc(self.gc_content)),
            "gc-indel" => Standard::SeenGaps(Bases::Gc(self.gc_content)),
            "reference" => Standard::CalledGaps(Bases::Reference),
            "reference-indel" => Standard::SeenGaps(Bases::Reference),
            _ => return None,
        };
        Some(Sampler {
            prior: SitePrior {
                standard,
                two_tier: tiered.is_some(),
            },
            published_errors: self.error_prior == "published",
            chains: self.chains,
            sweeps: self.sweeps,
            seed: self.seed,
        })
    }
}

#[derive(IntoPyObject)]
struct Indel {
    position: usize,
    deleted: usize,
    inserted: String,
    error: f64,
    base_errors: Vec<f64>,
    depth: usize,
}

impl From<IndelCall> for Indel {
    fn from(call: IndelCall) -> Self {
        let letters = dna::decode(&call.indel.inserted).into_iter();
        Self {
            position: call.indel.position,
            deleted: call.indel.deleted,
            inserted: letters.map(char::from).collect(),
            error: call.error,
            base_errors: call.base_errors,
            depth: call.depth,
        }
    }
}

#[derive(IntoPyObject)]
struct Contig {
    bases: Array<u8>,
    errors: Array<f32>,
    entropies: Array<f32>,
    mixed: Array<bool>,
    counts: Array<u32>,
    indels: Vec<Indel>,
    transitions: f64,
    transversions: f64,
}

impl From<ContigCall> for Contig {
    fn from(call: ContigCall) -> Self {
        fn each<T: Copy>(sites: &[SiteCall], field: fn(&SiteCall) -> T) -> Array<T> {
            Array::flat(sites.iter().map(field).collect())
        }
        let sites = &call.sites;
        let counts = sites.iter().flat_map(|site| site.counts);
        Self {
            bases: each(sites, |site| site.base),
            errors: each(sites, |site| site.error),
            entropies: each(sites, |site| site.entropy),
            mixed: each(sites, |site| site.mixed),
            counts: Array(counts.collect(), vec![sites.len(), 4]),
            indels: call.indels.into_iter().map(Indel::from).collect(),
            transitions: call.divergence.transitions,
            transversions: call.divergence.transversions,
        }
    }
}

#[derive(IntoPyObject)]
struct Consensus {
    contigs: Vec<Contig>,
    /// By substitution, at the last base of the 5' and of the 3' end.
    terminal_deamination: [[f64; 2]; 2],
    quality_scale: f64,
    converged: bool,
    log_likelihoods: Vec<f64>,
    r_hat: Option<f64>,
}

#[pyfunction]
fn call(
    py: Python<'_>,
    tracks: Vec<PyRefMut<'_, Track>>,
    settings: Settings,
    threads: usize,
) -> PyResult<Consensus> {
    let unknown = || job::exception(Error::Option("no such --method or --prior".into()));
    let method = settings.method().ok_or_else(unknown)?;
    let taken = tracks.into_iter().map(|mut track| track.0.take());
    let mut tracks = taken.collect::<Option<Vec<_>>>().ok_or_else(used_up)?;
    let found = job::run(py, threads, move |monitor| {
        core::call(&mut tracks, method, monitor)
    })?;
    Ok(Consensus {
        contigs: found.contigs.into_iter().map(Contig::from).collect(),
        terminal_deamination: (found.noise.deamination).map(|rates| [rates[0], rates[END_ZONES]]),
        quality_scale: found.noise.quality_scale,
        converged: found.convergence.converged,
        log_likelihoods: found.convergence.log_likelihoods,
        r_hat: found.convergence.r_hat,
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Track>()?;
    module.add_function(wrap_pyfunction!(call, module)?)
}
