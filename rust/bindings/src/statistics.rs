//! `adnars._core.statistics`: the profile likelihood, and the priors that both languages use.

use adnars_core::statistics::curve::{self as core, Point};
use pyo3::prelude::*;

use crate::arrays::Array;

#[pyclass(frozen)]
struct Curve(core::Curve);

#[pymethods]
impl Curve {
    #[new]
    fn new(points: Vec<(f64, f64)>) -> Self {
        let point = |(share, log_likelihood)| Point {
            share,
            log_likelihood,
        };
        let points = points.into_iter().map(point).collect();
        Self(core::Curve { points })
    }

    fn wanted(&self, bounds: [f64; 2]) -> Vec<f64> {
        self.0.wanted(bounds)
    }

    fn at(&self, places: Vec<f64>) -> Array<f64> {
        Array::flat(places.into_iter().map(|place| self.0.at(place)).collect())
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("TRANSITION_SHARE", adnars_core::dna::TRANSITION_SHARE)?;
    module.add_class::<Curve>()
}
