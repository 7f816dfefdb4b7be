//! The alignment matrix, and the published methods that decide its columns.

use adnars_core::Error;
use adnars_core::consensus::published::em::{Expected, Model};
use adnars_core::consensus::published::gibbs::Sampler;
use adnars_core::consensus::published::matrix::{self, Cell, Kept, Symbols};
use adnars_core::consensus::published::priors::{Bases, SitePrior, Standard};
use adnars_core::consensus::published::vote::Thresholds;
use adnars_core::statistics::posterior::Likeliest;
use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;

use super::model::Noise;
use super::track::{Calls, Track, cores};
use crate::arrays::{Array, rows};
use crate::job;

/// `adnars.consensus.options.Settings`, by its attributes.
#[derive(FromPyObject)]
struct Settings {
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

/// `adnars.consensus.published.em.Parameters`, by its attributes.
#[derive(FromPyObject)]
struct Parameters<'py> {
    composition: Symbols,
    log_errors: PyReadonlyArrayDyn<'py, f64>,
}

impl Parameters<'_> {
    fn core(&self) -> PyResult<Model> {
        Ok(Model {
            composition: self.composition,
            logs: rows(&self.log_errors)?,
        })
    }
}

#[pyclass(frozen, get_all)]
struct Classes {
    symbols: Array<i64>,
    qualities: Array<i64>,
    mapping_qualities: Array<i64>,
    reverse: Array<i64>,
}

#[pyclass(frozen, get_all)]
struct MatrixExpectation {
    symbols: Array<f64>,
    counts: Array<f64>,
    log_likelihood: f64,
}

#[pyclass(frozen)]
struct Decisions {
    columns: Vec<Likeliest>,
    #[pyo3(get)]
    r_hat: Option<f64>,
}

#[pyclass(frozen)]
pub struct Matrix(matrix::Matrix);

#[pymethods]
impl Matrix {
    #[new]
    fn new(py: Python<'_>, tracks: Vec<PyRef<'_, Track>>, method: &str) -> PyResult<Self> {
        let kept: Kept = match method {
            "em" => Cell::by_strand,
            "em-quality" => Cell::by_quality,
            "gibbs-deamination" => |cell| cell,
            _ => Cell::without_place,
        };
        let tracks = cores(&tracks);
        job::run(py, 1, |monitor| matrix::Matrix::new(&tracks, kept, monitor)).map(Self)
    }

    fn __len__(&self) -> usize {
        self.0.places.len()
    }

    fn classes(&self) -> Classes {
        let each = |field: fn(&Cell) -> u8| {
            Array::flat(
                self.0
                    .classes
                    .iter()
                    .map(|cell| field(cell).into())
                    .collect(),
            )
        };
        Classes {
            symbols: each(|cell| cell.symbol),
            qualities: each(|cell| cell.quality),
            mapping_qualities: each(|cell| cell.mapping_quality),
            reverse: each(|cell| cell.reverse.into()),
        }
    }

    fn expect(
        &self,
        py: Python<'_>,
        parameters: Option<Parameters<'_>>,
        threads: usize,
    ) -> PyResult<MatrixExpectation> {
        let model = parameters.map(|given| given.core()).transpose()?;
        let expected = job::run(py, threads, |_| {
            Ok(model.map_or_else(|| Expected::at_first(&self.0), |it| it.expect(&self.0)))
        })?;
        Ok(MatrixExpectation {
            symbols: Array::flat(expected.symbols.to_vec()),
            counts: Array::rows(&expected.counts),
            log_likelihood: expected.log_likelihood,
        })
    }

    fn decide(
        &self,
        py: Python<'_>,
        parameters: Parameters<'_>,
        threads: usize,
    ) -> PyResult<Decisions> {
        let model = parameters.core()?;
        let columns = job::run(py, threads, |_| Ok(model.decide(&self.0)))?;
        Ok(Decisions {
            columns,
            r_hat: None,
        })
    }

    fn sample(
        &self,
        py: Python<'_>,
        settings: Settings,
        damage: Option<&Noise>,
        threads: usize,
    ) -> PyResult<Decisions> {
        let (columns, r_hat) = job::run(py, threads, |monitor| {
            let sampler = settings
                .sampler()
                .ok_or(Error::Option("no such --prior".into()))?;
            sampler.run(
                &self.0,
                damage.map(|noise| &noise.core.deamination),
                monitor,
            )
        })?;
        Ok(Decisions {
            columns,
            r_hat: Some(r_hat),
        })
    }

    fn vote(&self, py: Python<'_>, settings: Settings) -> Decisions {
        let thresholds = Thresholds {
            min_depth: settings.min_depth,
            min_agreement: settings.min_agreement,
            min_base_quality: settings.min_base_quality,
        };
        let columns = py.detach(|| thresholds.count(&self.0));
        Decisions {
            columns,
            r_hat: None,
        }
    }

    fn overrule(&self, decisions: &Decisions, track: u32, calls: &mut Calls) {
        self.0.overrule(&decisions.columns, track, &mut calls.0);
    }
}
