//! The E steps that fit the default model.

use adnars_core::consensus::learning;
use pyo3::prelude::*;

use super::model::{Divergence, IndelRates, Noise};
use super::track::{Track, cores};
use crate::arrays::Array;
use crate::job;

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
    slippage_scale: f64,
}

#[pyfunction]
pub fn expect_indels(
    py: Python<'_>,
    tracks: Vec<PyRef<'_, Track>>,
    rates: IndelRates,
    bases: f64,
) -> IndelExpectation {
    let loci = cores(&tracks).into_iter().flat_map(|track| &track.loci);
    let [indels, slips] = py.detach(|| rates.core().expect(loci));
    let slippage_scale = rates.core().with_slippage(slips, bases).slippage_scale;
    IndelExpectation {
        indels,
        slippage_scale,
    }
}
