//! The parts of the default model.

use adnars_core::base_errors;
use adnars_core::consensus::{self as core, Caller};
use adnars_core::deamination::{ByContext, END_ZONES};
use adnars_core::indels;
use pyo3::prelude::*;

use crate::arrays::Array;

#[pyclass(frozen)]
pub struct Noise {
    pub core: base_errors::Noise,
    pub caller: Caller,
}

impl Noise {
    pub fn fit(counts: &ByContext) -> Self {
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
