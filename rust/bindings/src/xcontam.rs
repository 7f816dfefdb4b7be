//! `adnars._core.xcontam`.

use adnars_core::xcontam::model::Model;
use adnars_core::xcontam::{PanelSite, gather, jackknife, published};
use numpy::{PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use crate::alignments::{Counts, Selection, Source};
use crate::arrays::{Array, rows};
use crate::job;

/// `adnars.xcontam.sites.Sites`, by its attributes.
#[derive(FromPyObject)]
struct Sites<'py> {
    indices: PyReadonlyArray1<'py, i64>,
    alleles: PyReadonlyArrayDyn<'py, u8>,
    frequencies: PyReadonlyArray1<'py, f64>,
}

impl Sites<'_> {
    fn core(&self) -> PyResult<Vec<PanelSite>> {
        let columns = self
            .indices
            .as_slice()?
            .iter()
            .zip(rows::<u8, 2>(&self.alleles)?)
            .zip(self.frequencies.as_slice()?);
        Ok(columns
            .map(|((&index, alleles), &frequency)| PanelSite {
                index: index as usize,
                alleles: alleles.map(usize::from),
                frequency,
            })
            .collect())
    }
}

#[pyclass(frozen, get_all)]
#[derive(Clone)]
struct Fit {
    estimate: f64,
    low: f64,
    high: f64,
    standard_error: f64,
    curve: Array<f64>,
    sites: usize,
}

impl From<jackknife::Estimate> for Fit {
    fn from(found: jackknife::Estimate) -> Self {
        Self {
            estimate: found.interval.estimate,
            low: found.interval.low,
            high: found.interval.high,
            standard_error: found.standard_error,
            curve: Array::of_curve(&found.curve),
            sites: found.sites,
        }
    }
}

#[pyclass(frozen)]
struct Gathered(gather::Gathered);

#[pymethods]
impl Gathered {
    #[new]
    fn new(
        py: Python<'_>,
        source: &Source,
        selection: Selection,
        positions: PyReadonlyArray1<'_, u32>,
        flank: usize,
        min_quality: u8,
        threads: usize,
    ) -> PyResult<Self> {
        let positions = positions.as_slice()?;
        job::run(py, threads, |monitor| {
            gather::gather(
                &source.0,
                &selection.core(),
                &selection.references(),
                positions,
                flank,
                min_quality,
                monitor,
            )
        })
        .map(Self)
    }

    #[getter]
    fn counts(&self) -> Array<u32> {
        Array::rows(&self.0.counts)
    }

    #[getter]
    fn reads(&self) -> Counts {
        (&self.0.reads).into()
    }

    fn fit(
        &self,
        py: Python<'_>,
        sites: Sites<'_>,
        max_depth: usize,
        many_contaminants: bool,
        blocks: usize,
        threads: usize,
    ) -> PyResult<Option<Fit>> {
        let sites = sites.core()?;
        let model = self.0.noise.as_ref().map(|noise| Model {
            columns: &self.0.columns,
            noise,
            max_depth,
            many_contaminants,
        });
        job::run(py, threads, |_| {
            Ok(model.map(|model| model.estimate(&sites, blocks).into()))
        })
    }
}

#[pyclass(frozen, get_all)]
struct Published {
    error_rate: f64,
    two_consensus: Fit,
    one_consensus: Fit,
}

#[pyfunction]
fn fit_published(
    py: Python<'_>,
    counts: PyReadonlyArrayDyn<'_, u32>,
    flank: usize,
    sites: Sites<'_>,
    blocks: usize,
    threads: usize,
) -> PyResult<Published> {
    let (counts, sites) = (counts.as_slice()?.as_chunks().0, sites.core()?);
    let found = job::run(py, threads, |_| {
        Ok(published::estimate(counts, flank, &sites, blocks))
    })?;
    Ok(Published {
        error_rate: found.error_rate,
        two_consensus: found.two_consensus.into(),
        one_consensus: found.one_consensus.into(),
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Gathered>()?;
    module.add_function(wrap_pyfunction!(fit_published, module)?)
}
