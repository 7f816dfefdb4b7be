//! The state of one fit, and the steps that `mito/model/fit.py` takes from it.

use adnars_core::mito::lanes::{DISTANT, PEOPLE};
use adnars_core::mito::mixture::{self as core, LibrarySums, READ_GROUPS};
use adnars_core::mito::molecule::{LibraryParameters, OTHER_TERMS, SOURCE_TERMS};
use numpy::{PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use super::screen::Screen;
use crate::alignments::{Estimate, estimate};
use crate::arrays::{Array, rows};
use crate::job;

/// `adnars.mito.model.parameters.CoreParameters`, by its attributes.
#[derive(FromPyObject)]
struct Parameters<'py> {
    off_tree: Vec<f64>,
    crowd: bool,
    individual: usize,
    sources: PyReadonlyArrayDyn<'py, f64>,
    distant: PyReadonlyArrayDyn<'py, f64>,
    local_factors: PyReadonlyArray1<'py, f32>,
    reference_bias: [f32; 2],
    artefact_rate: f64,
}

impl Parameters<'_> {
    fn core(&self) -> PyResult<core::Parameters> {
        let mut parameters = core::Parameters {
            off_tree: self.off_tree.clone(),
            crowd: self.crowd,
            individual: self.individual,
            libraries: Vec::new(),
            local: self.local_factors.as_slice()?.to_vec(),
            reference_bias: self.reference_bias,
            artefact_rate: self.artefact_rate,
        };
        let (lanes, sources) = (parameters.lanes(), rows(&self.sources)?);
        for (own, distant) in sources.chunks(lanes.len()).zip(rows(&self.distant)?) {
            let own = lanes.iter().copied().zip(own.iter().copied());
            parameters
                .libraries
                .push(LibraryParameters::new(own, distant));
        }
        Ok(parameters)
    }
}

#[pyclass(frozen, get_all)]
struct Expectation {
    log_likelihood: f64,
    scores: Array<f64>,
    information: Array<f64>,
    bases: Array<f64>,
    molecules: Array<f64>,
    artefacts: f64,
}

impl Expectation {
    fn new(sums: core::Expectation, mut lanes: Vec<usize>) -> Self {
        let (libraries, terms) = (
            sums.libraries.len(),
            lanes.len() * SOURCE_TERMS + OTHER_TERMS,
        );
        lanes.push(DISTANT);
        let by_library = |values: fn(&LibrarySums) -> &[f64], shape: &[usize]| {
            let all = sums.libraries.iter().flat_map(values).copied();
            Array(all.collect(), [&[libraries], shape].concat())
        };
        let expected_counts = |kind: usize| {
            let each = sums.libraries.iter();
            let all = each.flat_map(|own| {
                lanes
                    .iter()
                    .map(move |&lane| own.expected_counts[kind][lane])
            });
            Array(all.collect(), vec![libraries, lanes.len()])
        };
        Self {
            log_likelihood: sums.log_likelihood,
            scores: by_library(|own| &own.score, &[terms]),
            information: by_library(|own| &own.information, &[terms, terms]),
            bases: expected_counts(0),
            molecules: expected_counts(1),
            artefacts: sums.artefacts,
        }
    }
}

#[pyclass(frozen, get_all)]
struct Windows {
    log_likelihoods: Array<f64>,
    molecules: Array<f64>,
}

#[pyclass(frozen)]
pub struct Mixture {
    pub core: core::Mixture,
    pub threads: usize,
}

impl Mixture {
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&core::Mixture) -> T + Send,
    ) -> PyResult<T> {
        job::run(py, self.threads, |_| Ok(job(&self.core)))
    }

    fn next(&self, core: core::Mixture) -> Self {
        Self { core, ..*self }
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

    fn with_first(&self, py: Python<'_>, people: usize) -> PyResult<Self> {
        Ok(self.next(self.run(py, |core| core.with_first(people))?))
    }

    fn unphased(&self, py: Python<'_>) -> PyResult<Self> {
        Ok(self.next(self.run(py, core::Mixture::unphased)?))
    }

    fn with_background_learned(&self, py: Python<'_>) -> PyResult<Self> {
        Ok(self.next(self.run(py, core::Mixture::with_background_learned)?))
    }

    fn sweep(&self, py: Python<'_>, parameters: Parameters<'_>) -> PyResult<(Self, Expectation)> {
        let parameters = parameters.core()?;
        let (next, sums) = self.run(py, |core| core.sweep(parameters))?;
        let expectation = Expectation::new(sums, next.parameters.lanes());
        Ok((self.next(next), expectation))
    }

    fn windows(&self, py: Python<'_>, shares: Vec<Vec<f32>>) -> PyResult<Windows> {
        let lanes = self.core.parameters.lanes();
        let by_lane = |own: &Vec<f32>| {
            let mut shares = [0.0; 8];
            (lanes.iter().zip(own)).for_each(|(&lane, &share)| shares[lane] = share);
            shares
        };
        let shares: Vec<_> = shares.iter().map(by_lane).collect();
        let windows = self.run(py, |core| core.windows(&shares))?;
        let logs: Vec<_> = windows.iter().map(|one| one.log_likelihoods).collect();
        Ok(Windows {
            log_likelihoods: Array::rows(&logs),
            molecules: Array::flat(windows.iter().map(|window| window.molecules).collect()),
        })
    }

    fn residuals(&self, py: Python<'_>) -> PyResult<Array<f32>> {
        let sites = self.run(py, core::Mixture::residuals)?;
        let values = sites
            .iter()
            .flatten()
            .flatten()
            .flat_map(|one| one.to_array());
        Ok(Array(
            values.collect(),
            vec![sites.len(), READ_GROUPS, 3, PEOPLE],
        ))
    }

    fn variable_bases(&self, person: usize) -> Array<f64> {
        Array::rows(&self.core.lineages[person].posteriors())
    }

    fn bases(&self, py: Python<'_>, person: usize) -> PyResult<Array<f64>> {
        Ok(Array::rows(
            &self.run(py, |core| core.lineage(person).posteriors())?,
        ))
    }

    fn is_archaic(&self, py: Python<'_>, person: usize) -> PyResult<bool> {
        self.run(py, |core| core.is_archaic(person))
    }

    fn clades(&self, person: usize) -> Array<f64> {
        Array::flat(self.core.lineages[person].clades.clone())
    }

    #[getter]
    fn off_tree(&self) -> Vec<f64> {
        self.core.lineages.iter().map(|one| one.off_tree).collect()
    }

    fn library_share(&self, py: Python<'_>, library: usize) -> PyResult<Estimate> {
        self.run(py, |core| estimate(core.library_share(library)))
    }
}
