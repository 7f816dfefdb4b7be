//! The parts of the default model, and the E steps that fit them.

use adnars_core::base_errors;
use adnars_core::consensus::{self as core, Caller, learning};
use adnars_core::deamination::{ByContext, END_ZONES};
use adnars_core::indels;
use pyo3::prelude::*;

use super::track::{Track, cores};
use crate::arrays::Array;
use crate::job;

#[pyclass(frozen)]
pub struct Noise {
    pub core: base_errors::Noise,
    pub caller: Caller,
}

impl Noise {
    fn fit(counts: &ByContext) -> Self {
        let core = base_errors::Noise::fit_in_context(counts);
        let caller = Caller::new(&core);
        Self { core, caller }
    }
}

#[pymethods]
impl Noise {
    #[new]
    fn cautious() -> Self {
        Self::fit(&ByContext::default())
    }

    #[getter]
    fn terminal_deamination(&self) -> Array<f64> {
        Array::rows(&[0, END_ZONES].map(|zone| self.core.deamination.map(|rates| rates[zone])))
    }

    #[getter]
    fn quality_scale(&self) -> f64 {
        self.core.quality_scale
    }
}

/// `adnars.consensus.model.Divergence`, by its attributes.
#[derive(FromPyObject)]
pub struct Divergence {
    transitions: f64,
    transversions: f64,
}

impl Divergence {
    pub fn core(&self) -> core::Divergence {
        core::Divergence {
            transitions: self.transitions,
            transversions: self.transversions,
        }
    }
}

/// `adnars.consensus.model.IndelRates`, by its attributes.
#[derive(FromPyObject)]
pub struct IndelRates {
    indels: f64,
    slippage_scale: f64,
}

impl IndelRates {
    pub fn core(&self) -> indels::IndelRates {
        indels::IndelRates {
            indels: self.indels,
            slippage_scale: self.slippage_scale,
        }
    }
}

#[pyclass(frozen)]
pub struct Columns(learning::Columns);

#[pymethods]
impl Columns {
    #[new]
    fn new(py: Python<'_>, tracks: Vec<PyRef<'_, Track>>, threads: usize) -> PyResult<Self> {
        let tracks = cores(&tracks);
        job::run(py, threads, |_| Ok(Self(learning::Columns::new(&tracks))))
    }

    fn expect(
        &self,
        py: Python<'_>,
        noise: &Noise,
        divergences: Vec<Divergence>,
        threads: usize,
    ) -> PyResult<Expectation> {
        let divergences: Vec<_> = divergences.iter().map(Divergence::core).collect();
        job::run(py, threads, |_| {
            Ok(Expectation(self.0.expect(&noise.caller, &divergences)))
        })
    }
}

#[pyclass(frozen)]
struct Expectation(learning::Expected);

#[pymethods]
impl Expectation {
    #[getter]
    fn log_likelihood(&self) -> f64 {
        self.0.log_likelihood
    }

    #[getter]
    fn differences(&self) -> Array<f64> {
        Array::rows(&self.0.differences)
    }

    fn likeliest_noise(&self) -> Noise {
        Noise::fit(&self.0.counts)
    }
}

#[pyclass(frozen, get_all)]
pub struct IndelExpectation {
    indels: f64,
    slips: f64,
}

#[pyfunction]
pub fn expect_indels(
    py: Python<'_>,
    tracks: Vec<PyRef<'_, Track>>,
    rates: IndelRates,
) -> IndelExpectation {
    let loci = cores(&tracks).into_iter().flat_map(|track| &track.loci);
    let [indels, slips] = py.detach(|| rates.core().expect(loci));
    IndelExpectation { indels, slips }
}
