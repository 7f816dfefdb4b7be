//! `adnars._core.coverage`.

use adnars_core::coverage;
use pyo3::prelude::*;

use crate::alignments::{Selection, Source, Windows};
use crate::arrays::Array;
use crate::job;

#[pyclass(frozen, get_all)]
struct Covered {
    reads: Array<u64>,
    bases: Array<u64>,
    unmapped: f64,
    mapped: f64,
    confident: f64,
    duplicates: f64,
    records: f64,
}

#[pyfunction]
fn cover(
    py: Python<'_>,
    source: &Source,
    selection: Selection,
    targets: Windows<'_>,
    seek: bool,
    threads: usize,
) -> PyResult<Covered> {
    let targets = targets.regions()?;
    let (found, census) = job::run(py, threads, |monitor| {
        coverage::cover(&source.0, selection.core().filters, &targets, seek, monitor)
    })?;
    Ok(Covered {
        reads: Array::flat(found.iter().map(|target| target.reads).collect()),
        bases: Array::flat(found.iter().map(|target| target.bases).collect()),
        unmapped: census.unmapped,
        mapped: census.mapped,
        confident: census.confident,
        duplicates: census.duplicates,
        records: census.records,
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(cover, module)?)
}
