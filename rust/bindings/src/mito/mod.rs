//! `adnars._core.mito`: the reads as screened once, a mixture to be fitted to them, and its calls.

mod calls;
mod mixture;
mod published;
mod screen;

use adnars_core::deamination::END_ZONES;
use adnars_core::mito::covariates::{LENGTH_CLASSES, class_length};
use adnars_core::mito::mixture::LOCAL_EFFECTS;
use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("END_ZONES", END_ZONES)?;
    module.add("LOCAL_EFFECTS", LOCAL_EFFECTS)?;
    let lengths: Vec<f32> = (0..LENGTH_CLASSES).map(class_length).collect();
    module.add("CLASS_LENGTHS", lengths)?;
    module.add_class::<screen::Screen>()?;
    module.add_class::<mixture::Mixture>()?;
    module.add_class::<calls::Calls>()?;
    module.add_class::<published::Database>()?;
    module.add_class::<published::Reads>()?;
    module.add_function(wrap_pyfunction!(calls::split, module)?)
}
