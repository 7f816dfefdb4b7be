//! `adnars._core.xcontam`.

use std::path::PathBuf;

use adnars_core::statistics::curve::{Curve, Point};
use adnars_core::xcontam::linkage::{self, Parameters, Place};
use adnars_core::xcontam::model::Model;
use adnars_core::xcontam::panel::{self, file, vcf};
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
    rows: PyReadonlyArray1<'py, i64>,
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
        let model = self.model(max_depth, many_contaminants);
        job::run(py, threads, |_| {
            Ok(model.map(|model| model.estimate(&sites, blocks).into()))
        })
    }

    fn mosaic(
        &self,
        py: Python<'_>,
        sites: Sites<'_>,
        max_depth: usize,
        many_contaminants: bool,
        haplotypes: &Haplotypes,
        morgans: PyReadonlyArray1<'_, f64>,
    ) -> PyResult<Option<Mosaic>> {
        let (rows, morgans) = (sites.rows.as_slice()?, morgans.as_slice()?);
        let place = |(at, site): (usize, PanelSite)| Place {
            site,
            row: rows[at] as usize,
            morgans: morgans[at],
        };
        let places: Vec<_> = sites.core()?.into_iter().enumerate().map(place).collect();
        let model = self.model(max_depth, many_contaminants);
        let link = |model| {
            Mosaic(linkage::Mosaic::new(
                &model,
                &self.0,
                &haplotypes.0,
                &places,
            ))
        };
        job::run(py, 1, |_| Ok(model.map(link)))
    }
}

impl Gathered {
    fn model(&self, max_depth: usize, many_contaminants: bool) -> Option<Model<'_>> {
        self.0.noise.as_ref().map(|noise| Model {
            columns: &self.0.columns,
            contexts: &self.0.contexts,
            noise,
            max_depth,
            many_contaminants,
        })
    }
}

#[pyclass(frozen)]
struct Mosaic(linkage::Mosaic);

/// `adnars.xcontam.linkage.Parameters`, by its attributes.
#[derive(FromPyObject)]
struct Chosen {
    share: f64,
    far_jumps: f64,
    near_jumps: f64,
    miscopy: f64,
}

#[pymethods]
impl Mosaic {
    #[getter]
    fn sites(&self) -> usize {
        self.0.sites()
    }

    fn spiked(
        &self,
        py: Python<'_>,
        added: f64,
        contaminants: Vec<usize>,
        seed: u64,
        threads: usize,
    ) -> PyResult<(Self, f64)> {
        job::run(py, threads, |_| {
            let (mosaic, realised) = self.0.spiked(added, &contaminants, seed);
            Ok((Self(mosaic), realised))
        })
    }

    fn log_likelihoods(
        &self,
        py: Python<'_>,
        points: Vec<Chosen>,
        blocks: usize,
        threads: usize,
    ) -> PyResult<Array<f64>> {
        let points = points.iter().map(|point| Parameters {
            share: point.share,
            jumps: [point.far_jumps, point.near_jumps],
            miscopy: point.miscopy,
        });
        let points: Vec<_> = points.collect();
        job::run(py, threads, |monitor| {
            self.0.log_likelihoods(&points, blocks, monitor)
        })
        .map(|found| Array(found, vec![points.len(), blocks]))
    }
}

#[pyfunction]
fn finer_shares(shares: Vec<f64>, log_likelihoods: Vec<f64>) -> Vec<f64> {
    let point = |(share, log_likelihood)| Point {
        share,
        log_likelihood,
    };
    let points = shares.into_iter().zip(log_likelihoods).map(point).collect();
    Curve { points }.gaps()
}

#[pyclass(frozen)]
struct Haplotypes(panel::Haplotypes);

#[pymethods]
impl Haplotypes {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, threads: usize) -> PyResult<Self> {
        job::run(py, threads, |monitor| file::read(&path, monitor)).map(Self)
    }

    #[staticmethod]
    fn from_vcf(
        py: Python<'_>,
        path: PathBuf,
        name: PathBuf,
        is_x: Py<PyAny>,
        field: &str,
        threads: usize,
    ) -> PyResult<Option<Self>> {
        let is_x = |contig: &str| {
            Python::attach(|py| is_x.call1(py, (contig,))?.is_truthy(py)).unwrap_or(false)
        };
        let request = vcf::Request {
            name: &name,
            is_x: &is_x,
            field,
        };
        job::run(py, threads, |monitor| {
            Ok(vcf::read(&path, &request, monitor)?.map(Self))
        })
    }

    fn write(&self, py: Python<'_>, path: PathBuf, threads: usize) -> PyResult<()> {
        job::run(py, threads, |monitor| file::write(&self.0, &path, monitor))
    }

    #[getter]
    fn samples(&self) -> Vec<String> {
        self.0.samples.clone()
    }

    #[getter]
    fn field(&self) -> &str {
        &self.0.field
    }

    #[getter]
    fn owners(&self) -> Array<u32> {
        Array::flat(self.0.owners.clone())
    }

    #[getter]
    fn positions(&self) -> Array<u32> {
        Array::flat(self.0.positions.clone())
    }

    #[getter]
    fn alleles(&self) -> Array<u8> {
        Array::rows(&self.0.alleles)
    }

    fn frequencies(&self, py: Python<'_>, among: Option<Vec<bool>>) -> PyResult<Array<f32>> {
        let given = || self.0.frequencies.clone();
        job::run(py, 1, |_| {
            Ok(among.map_or_else(given, |it| self.0.frequencies_among(&it)))
        })
        .map(Array::flat)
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
    module.add_class::<Haplotypes>()?;
    module.add("PANEL_MAGIC", file::MAGIC)?;
    module.add("PANEL_VERSION", file::VERSION)?;
    module.add_function(wrap_pyfunction!(finer_shares, module)?)?;
    module.add_function(wrap_pyfunction!(fit_published, module)?)
}
