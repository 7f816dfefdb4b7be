//! A population's allele frequencies. Arrays are by site and base.

use adnars_core::consensus::population as core;
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::model::Divergence;
use crate::arrays::Array;
use crate::job;

pub type BySite<'py> = PyReadonlyArray2<'py, f32>;

pub fn by_site<'a>(array: &'a BySite) -> PyResult<&'a [[f32; 4]]> {
    Ok(array.as_slice()?.as_chunks().0)
}

/// `adnars.consensus.joint.population.Model`, by its attributes.
#[derive(FromPyObject)]
pub struct Model<'py> {
    guide: BySite<'py>,
    divergence: Divergence,
    spectrum: PyReadonlyArray1<'py, f64>,
}

impl Model<'_> {
    fn core(&self) -> PyResult<core::Model<'_>> {
        Ok(core::Model {
            guide: by_site(&self.guide)?,
            divergence: self.divergence.core(),
            spectrum: self.spectrum.as_slice()?,
        })
    }
}

#[pyclass(frozen, get_all)]
struct PopulationExpectation {
    differences: Array<f64>,
    states: Array<f64>,
    log_likelihood: f64,
}

#[pyclass(frozen)]
pub struct Population {
    core: core::Population,
    threads: usize,
}

#[pymethods]
impl Population {
    #[new]
    fn new(
        py: Python<'_>,
        mains: Vec<usize>,
        frequencies: PyReadonlyArray2<'_, f64>,
        samples: Vec<BySite>,
        threads: usize,
    ) -> PyResult<Self> {
        let states = (mains.into_iter().zip(frequencies.as_slice()?.as_chunks().0))
            .map(|(main, &frequencies)| core::State { main, frequencies })
            .collect();
        let samples = samples.iter().map(by_site).collect::<PyResult<Vec<_>>>()?;
        let core = job::run(py, threads, |_| Ok(core::Population::new(states, &samples)))?;
        Ok(Self { core, threads })
    }

    fn expect(&self, py: Python<'_>, model: Model) -> PyResult<PopulationExpectation> {
        let model = model.core()?;
        let found = job::run(py, self.threads, |_| Ok(self.core.expect(&model)))?;
        Ok(PopulationExpectation {
            differences: Array::flat(found.differences.to_vec()),
            states: Array::flat(found.states),
            log_likelihood: found.log_likelihood,
        })
    }

    fn of_main_bases(&self, model: Model) -> PyResult<Array<f64>> {
        let spectrum = model.spectrum.as_slice()?;
        let rows = (0..self.core.sites()).map(|site| self.core.of_main_base(site, spectrum));
        Ok(Array::rows(&rows.collect::<Vec<_>>()))
    }

    fn leave_out(&self, py: Python<'_>, model: Model, sample: BySite) -> PyResult<Array<f32>> {
        let (model, sample) = (model.core()?, by_site(&sample)?);
        job::run(py, self.threads, |_| {
            Ok(Array::rows(&self.core.leave_out(&model, sample)))
        })
    }
}
