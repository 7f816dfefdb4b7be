//! `adnars._core.dedup`.

use std::path::PathBuf;

use adnars_core::dedup::{self, Options, Unfinished};
use pyo3::prelude::*;

use crate::job;

#[pyclass(frozen, get_all)]
#[derive(Clone)]
struct Library {
    name: Option<String>,
    read_length: Option<usize>,
    copies: Vec<u64>,
    positions: u64,
    trimmed_copies: u64,
    by_umi: u64,
    unflagged_pairs: u64,
}

#[pyclass(frozen, get_all)]
struct Deduplicated {
    records_in: u64,
    records_out: u64,
    libraries: Vec<Library>,
    indexed: bool,
}

#[derive(FromPyObject)]
struct Request {
    inputs: Vec<PathBuf>,
    bam: PathBuf,
    index: PathBuf,
    sample: String,
    read_length: Option<usize>,
    consensus: bool,
    mark: bool,
}

#[pyfunction]
fn remove_duplicates(py: Python<'_>, request: Request, threads: usize) -> PyResult<Deduplicated> {
    let options = Options {
        sample: &request.sample,
        unfinished: (request.read_length).map_or(Unfinished::Detect, Unfinished::From),
        consensus: request.consensus,
        mark: request.mark,
    };
    let summary = job::run(py, threads, |monitor| {
        dedup::remove_duplicates(
            &request.inputs,
            &request.bam,
            &request.index,
            options,
            monitor,
        )
    })?;
    let libraries = summary.libraries.into_iter().map(|library| Library {
        name: library.name,
        read_length: library.read_length,
        positions: library.counts.positions,
        unflagged_pairs: library.counts.unflagged_pairs,
        trimmed_copies: library.counts.trimmed_copies,
        by_umi: library.counts.by_umi,
        copies: library.counts.copies,
    });
    Ok(Deduplicated {
        records_in: summary.records_in,
        records_out: summary.records_out,
        libraries: libraries.collect(),
        indexed: summary.indexed,
    })
}

#[pyclass(frozen, get_all)]
struct Preview {
    templates: u64,
    duplicates: u64,
    has_trimmed_copies: bool,
}

#[pyfunction]
fn preview(py: Python<'_>, bam: PathBuf) -> PyResult<Preview> {
    let found = job::run(py, 1, |monitor| dedup::preview(&bam, monitor))?;
    Ok(Preview {
        templates: found.templates,
        duplicates: found.duplicates,
        has_trimmed_copies: found.has_trimmed_copies,
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Library>()?;
    module.add_class::<Deduplicated>()?;
    module.add_class::<Preview>()?;
    module.add_function(wrap_pyfunction!(preview, module)?)?;
    module.add_function(wrap_pyfunction!(remove_duplicates, module)?)
}
