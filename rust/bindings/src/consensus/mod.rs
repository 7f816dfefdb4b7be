//! `adnars._core.consensus`.

mod expectation;
mod model;
mod population;
mod published;
mod track;

use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<model::Noise>()?;
    module.add_class::<expectation::Columns>()?;
    module.add_class::<population::Population>()?;
    module.add_class::<published::Matrix>()?;
    module.add_class::<track::Track>()?;
    module.add_function(wrap_pyfunction!(expectation::expect_indels, module)?)?;
    module.add_function(wrap_pyfunction!(track::read_in_windows, module)?)
}
