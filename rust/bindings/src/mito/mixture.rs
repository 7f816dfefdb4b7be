//! The state of one fit, and the steps that `mito/fit.py` takes on it.

use adnars_core::mito::mixture::{self as core, LibrarySums};
use adnars_core::mito::molecule::{COVARIATES, Composition, TERMS};
use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;

use super::screen::Screen;
use crate::alignments::{Estimate, estimate};
use crate::arrays::{Array, rows};
use crate::job;

/// `adnars.mito.parameters.Parameters`, by its attributes.
#[derive(FromPyObject)]
struct Parameters<'py> {
    slopes: PyReadonlyArrayDyn<'py, f64>,
    distant_ratios: PyReadonlyArrayDyn<'py, f64>,
    damage_levels: PyReadonlyArrayDyn<'py, f64>,
    local_factors: PyReadonlyArrayDyn<'py, f64>,
    artefact_rate: f64,
    several: bool,
    may_be_archaic: [bool; 2],
    on_tree: bool,
}

impl Parameters<'_> {
    fn core(&self) -> PyResult<core::Parameters> {
        fn narrow<const WIDTH: usize>(
            array: &PyReadonlyArrayDyn<f64>,
        ) -> PyResult<Vec<[f32; WIDTH]>> {
            Ok(rows(array)?
                .iter()
                .map(|row| row.map(|value| value as f32))
                .collect())
        }
        let libraries = (narrow(&self.slopes)?.into_iter())
            .zip(narrow(&self.distant_ratios)?)
            .zip(narrow::<3>(&self.damage_levels)?.as_chunks().0.to_vec())
            .map(|((slopes, distant), damage)| Composition::new(slopes, distant, damage));
        Ok(core::Parameters {
            libraries: libraries.collect(),
            local: narrow::<1>(&self.local_factors)?.into_flattened(),
            artefact_rate: self.artefact_rate,
            several: self.several,
            may_be_archaic: self.may_be_archaic,
            on_tree: self.on_tree,
        })
    }
}

#[pyclass(frozen, get_all)]
struct Expectation {
    log_likelihood: f64,
    scores: Array<f64>,
    information: Array<f64>,
    leverage: Array<f64>,
    parts: Array<f64>,
    bases: Array<f64>,
    molecules: Array<f64>,
    artefacts: Array<f64>,
    heteroplasmies: f64,
}

impl From<core::Expectation> for Expectation {
    fn from(sums: core::Expectation) -> Self {
        let by_library = |values: fn(&LibrarySums) -> &[f64], shape: &[usize]| {
            let all = sums.libraries.iter().flat_map(values).copied();
            Array(all.collect(), [&[sums.libraries.len()], shape].concat())
        };
        let amounts = |columns: std::ops::Range<usize>| {
            let rows = sums.libraries.iter().flat_map(|own| &own.amounts);
            let shape = [sums.libraries.len(), 3, columns.len()];
            let values = rows
                .flat_map(|row| &row[columns.clone()])
                .copied()
                .collect();
            Array(values, shape[..2 + (columns.len() > 1) as usize].to_vec())
        };
        Self {
            log_likelihood: sums.log_likelihood,
            scores: by_library(|own| &own.score, &[TERMS]),
            information: by_library(|own| own.information.as_flattened(), &[TERMS, TERMS]),
            leverage: by_library(|own| &own.leverage, &[COVARIATES]),
            parts: amounts(0..3),
            bases: amounts(2..3),
            molecules: amounts(3..4),
            artefacts: Array::flat(sums.artefacts),
            heteroplasmies: sums.heteroplasmies,
        }
    }
}

#[pyclass(frozen, get_all)]
struct Windows {
    log_likelihoods: Array<f64>,
    molecules: Array<f64>,
}

#[pyclass]
pub struct Mixture {
    pub core: core::Mixture,
    pub threads: usize,
}

impl Mixture {
    fn derived(&self, py: Python<'_>, make: fn(&core::Mixture) -> core::Mixture) -> PyResult<Self> {
        let core = job::run(py, self.threads, |_| Ok(make(&self.core)))?;
        Ok(Self {
            core,
            threads: self.threads,
        })
    }
}

#[pymethods]
impl Mixture {
    #[new]
    fn new(py: Python<'_>, screen: &Screen) -> PyResult<Self> {
        let core = job::run(py, screen.threads, |_| {
            Ok(core::Mixture::new(screen.core.clone()))
        })?;
        Ok(Self {
            core,
            threads: screen.threads,
        })
    }

    fn copy(&self, py: Python<'_>) -> PyResult<Self> {
        self.derived(py, core::Mixture::copy)
    }

    fn mirrored(&self, py: Python<'_>) -> PyResult<Self> {
        self.derived(py, core::Mixture::mirrored)
    }

    fn restarted(&self, py: Python<'_>) -> PyResult<Self> {
        self.derived(py, core::Mixture::restarted)
    }

    fn sweep(&mut self, py: Python<'_>, parameters: Parameters<'_>) -> PyResult<Expectation> {
        let parameters = parameters.core()?;
        job::run(py, self.threads, |_| Ok(self.core.sweep(parameters).into()))
    }

    fn learn_background(&mut self, py: Python<'_>, next: Parameters<'_>) -> PyResult<()> {
        let next = next.core()?;
        job::run(py, self.threads, |_| {
            self.core.learn_background(&next);
            Ok(())
        })
    }

    fn damage_by_length(&self, py: Python<'_>) -> PyResult<f64> {
        job::run(py, self.threads, |_| Ok(self.core.damage_by_length()))
    }

    fn windows(&self, py: Python<'_>, shares: Vec<f32>) -> PyResult<Windows> {
        let windows = job::run(py, self.threads, |_| Ok(self.core.windows(&shares)))?;
        let logs: Vec<_> = windows
            .iter()
            .map(|window| window.log_likelihoods)
            .collect();
        Ok(Windows {
            log_likelihoods: Array::rows(&logs),
            molecules: Array::flat(windows.iter().map(|window| window.molecules).collect()),
        })
    }

    fn variable_bases(&self) -> Array<f64> {
        let bases = &self.core.variable_bases;
        Array(bases.concat().concat(), vec![bases.len(), 2, 4])
    }

    #[getter]
    fn off_tree(&self) -> [f64; 2] {
        self.core
            .lineages
            .each_ref()
            .map(|lineage| lineage.off_tree())
    }

    #[getter]
    fn archaic(&self) -> [bool; 2] {
        [0, 1].map(|genome| self.core.is_archaic(genome))
    }

    fn library_share(&self, py: Python<'_>, library: usize) -> PyResult<Estimate> {
        job::run(py, self.threads, |_| {
            Ok(estimate(self.core.library_share(library)))
        })
    }
}
