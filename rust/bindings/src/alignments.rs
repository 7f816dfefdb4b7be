//! `adnars._core.alignments`: the reader that the site stages share.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use adnars_core::alignments::{self as core, Filters, ReadCounts, Region, read_molecules};
use adnars_core::statistics::curve::{self, Interval};
use adnars_core::{Error, Monitor, dna};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::arrays::Array;
use crate::job;

#[pyclass(frozen)]
pub struct Source(pub core::Source);

#[pymethods]
impl Source {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, name: PathBuf) -> PyResult<Self> {
        job::run(py, 1, |monitor| core::Source::open(&path, &name, monitor)).map(Self)
    }

    #[getter]
    fn contigs(&self) -> Vec<(&str, usize)> {
        let contigs = self.0.header().contigs.iter();
        contigs
            .map(|contig| (contig.name.as_str(), contig.length))
            .collect()
    }

    #[getter]
    fn header_text(&self) -> &str {
        &self.0.header().text
    }

    #[getter]
    fn libraries(&self) -> Vec<Option<String>> {
        self.0.libraries().to_vec()
    }

    #[getter]
    fn indexed(&self) -> bool {
        self.0.is_indexed()
    }

    fn mapped_records(&self, py: Python<'_>, threads: usize) -> PyResult<Vec<u64>> {
        job::run(py, threads, |monitor| self.0.mapped_records(monitor))
    }

    fn bases_by_md_tags(
        &self,
        py: Python<'_>,
        contig: usize,
        expected: &str,
        threads: usize,
    ) -> PyResult<Array<u8>> {
        let expected = dna::encode(expected.as_bytes());
        job::run(py, threads, |monitor| {
            core::bases_by_md_tags(&self.0, contig, &expected, monitor)
        })
        .map(Array::flat)
    }
}

/// `adnars.alignments.Selection`, by its attributes.
#[derive(FromPyObject)]
pub struct Selection {
    contig: Option<usize>,
    span: Option<(usize, usize)>,
    circular: bool,
    filters: ReadFilters,
    reference: Py<PyAny>,
}

#[derive(FromPyObject)]
struct ReadFilters {
    min_mapping_quality: u8,
    min_length: usize,
    keep_duplicates: bool,
}

impl Selection {
    pub fn core(&self) -> core::Selection {
        let ReadFilters {
            min_mapping_quality,
            min_length,
            keep_duplicates,
        } = self.filters;
        let range = self.span.map_or(0..usize::MAX, |(start, end)| start..end);
        core::Selection {
            filters: Filters {
                min_mapping_quality,
                min_length,
                keep_duplicates,
                keep_clipped_bases: false,
            },
            region: self.contig.map(|contig| Region { contig, range }),
            circular: self.circular,
            with_records: false,
        }
    }

    /// Asks Python for a contig's letters, and keeps the last for a reader that wants it again.
    pub fn references(&self) -> impl Fn(usize) -> adnars_core::Result<Option<Arc<[u8]>>> + Sync {
        let last = Mutex::new(None);
        move |contig| {
            let mut last = last.lock().expect("never held in a panic");
            if last.as_ref().is_none_or(|(number, _)| *number != contig) {
                *last = None;
                *last = Some((contig, self.codes_of(contig)?));
            }
            Ok(last.clone().and_then(|(_, codes)| codes))
        }
    }

    fn codes_of(&self, contig: usize) -> adnars_core::Result<Option<Arc<[u8]>>> {
        Python::attach(|py| {
            let letters = self
                .reference
                .call1(py, (contig,))
                .and_then(|found| Ok(found.extract::<Option<PyBackedBytes>>(py)?));
            let letters = letters.map_err(|cause| Error::Input(cause.value(py).to_string()))?;
            Ok(letters.map(|letters| letters.iter().copied().map(dna::code).collect()))
        })
    }

    pub fn within(&self, region: Region) -> core::Selection {
        core::Selection {
            region: Some(region),
            ..self.core()
        }
    }
}

/// `adnars.alignments.selection.Windows`, by its attributes.
#[derive(FromPyObject)]
pub struct Windows<'py> {
    contigs: PyReadonlyArray1<'py, i64>,
    starts: PyReadonlyArray1<'py, i64>,
    ends: PyReadonlyArray1<'py, i64>,
}

impl Windows<'_> {
    pub fn regions(&self) -> PyResult<Vec<Region>> {
        let spans = self.starts.as_slice()?.iter().zip(self.ends.as_slice()?);
        let region = |(&contig, (&start, &end)): (&i64, (&i64, &i64))| Region {
            contig: contig as usize,
            range: start as usize..end as usize,
        };
        Ok(self
            .contigs
            .as_slice()?
            .iter()
            .zip(spans)
            .map(region)
            .collect())
    }
}

#[pyclass(frozen, get_all)]
#[derive(Clone)]
pub struct Counts {
    records: u64,
    used: u64,
    unmapped: u64,
    secondary: u64,
    failed: u64,
    duplicate: u64,
    low_mapping_quality: u64,
    wrong_length: u64,
    molecules: u64,
    without_template: u64,
    misfit: u64,
    without_qualities: u64,
}

impl From<&ReadCounts> for Counts {
    fn from(counts: &ReadCounts) -> Self {
        Self {
            records: counts.records,
            used: counts.used,
            unmapped: counts.unmapped,
            secondary: counts.secondary,
            failed: counts.failed,
            duplicate: counts.duplicate,
            low_mapping_quality: counts.low_mapping_quality,
            wrong_length: counts.wrong_length,
            molecules: counts.molecules,
            without_template: counts.without_template,
            misfit: counts.misfit,
            without_qualities: counts.without_qualities,
        }
    }
}

/// A selection's molecules, held in memory and sorted.
#[pyclass]
pub struct Molecules {
    pub store: core::Molecules,
    counts: ReadCounts,
}

impl Molecules {
    fn read(
        source: &Source,
        selection: &core::Selection,
        references: core::References,
        most: usize,
        monitor: &Monitor,
    ) -> adnars_core::Result<Self> {
        let expected = source.0.indexed_records(selection.region.as_ref());
        let mut store = core::Molecules::with_room_for(most.min(expected));
        let counts = read_molecules(&source.0, selection, references, monitor, |molecule| {
            store.push(molecule.view());
            match store.len() < most {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        })?;
        store.sort();
        Ok(Self { store, counts })
    }
}

#[pymethods]
impl Molecules {
    #[new]
    fn new(
        py: Python<'_>,
        source: &Source,
        selection: Selection,
        most: usize,
        threads: usize,
    ) -> PyResult<Self> {
        job::run(py, threads, |monitor| {
            Self::read(
                source,
                &selection.core(),
                &selection.references(),
                most,
                monitor,
            )
        })
    }

    /// The first molecules of each window.
    #[staticmethod]
    fn sample(
        py: Python<'_>,
        source: &Source,
        selection: Selection,
        windows: Windows<'_>,
        most: usize,
        threads: usize,
    ) -> PyResult<Vec<Self>> {
        let regions = windows.regions()?;
        job::run(py, threads, |monitor| {
            let references = selection.references();
            let read = |region| {
                Self::read(
                    source,
                    &selection.within(region),
                    &references,
                    most,
                    monitor,
                )
            };
            regions.into_iter().map(read).collect()
        })
    }

    #[getter]
    fn counts(&self) -> Counts {
        (&self.counts).into()
    }

    fn __len__(&self) -> usize {
        self.store.len()
    }

    #[getter]
    fn cells(&self) -> usize {
        self.store.cells()
    }

    #[getter]
    fn same_end_pairs(&self) -> (usize, usize) {
        self.store.same_end_pairs()
    }
}

pub type Estimate = (f64, f64, f64);

pub fn estimate(interval: Interval) -> Estimate {
    (interval.estimate, interval.low, interval.high)
}

/// The peak and 95% interval of a log-likelihood that is given at rising shares.
#[pyfunction]
fn interval(shares: Vec<f64>, log_likelihoods: Vec<f64>) -> Estimate {
    let points = shares.into_iter().zip(log_likelihoods);
    let points = points.map(|(share, log_likelihood)| curve::Point {
        share,
        log_likelihood,
    });
    estimate(
        curve::Curve {
            points: points.collect(),
        }
        .interval(),
    )
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Source>()?;
    module.add_class::<Molecules>()?;
    module.add_function(wrap_pyfunction!(interval, module)?)
}
