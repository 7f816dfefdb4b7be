//! `adnars._core.chunks`: the work round bwa.

use std::path::PathBuf;

use adnars_core::io::reads::Inputs;
use adnars_core::map::chunks;
use pyo3::prelude::*;

use crate::job;

#[pyfunction]
fn split(
    py: Python<'_>,
    reads: PathBuf,
    mates: Option<PathBuf>,
    folder: PathBuf,
    size: usize,
    threads: usize,
) -> PyResult<u64> {
    let inputs = Inputs {
        reads,
        mates,
        ..Inputs::default()
    };
    job::run(py, threads, |monitor| {
        chunks::split(&inputs, &folder, size, monitor)
    })
}

#[pyfunction]
fn pack(
    py: Python<'_>,
    sam: PathBuf,
    bam: PathBuf,
    mapped_only: bool,
    threads: usize,
) -> PyResult<()> {
    job::run(py, threads, |monitor| {
        chunks::pack(&sam, &bam, mapped_only, monitor)
    })
}

#[pyclass(frozen, get_all)]
#[derive(Clone)]
struct ContigTotals {
    name: String,
    length: usize,
    reads: u64,
    bases: u64,
    covered: u64,
}

#[pyclass(frozen, get_all)]
struct Joined {
    contigs: Vec<ContigTotals>,
    ambiguous: u64,
    properly_paired: u64,
    indexed: bool,
}

#[pyfunction]
fn join(
    py: Python<'_>,
    parts: Vec<PathBuf>,
    lines: &str,
    bam: PathBuf,
    index: PathBuf,
    scratch: PathBuf,
    threads: usize,
) -> PyResult<Joined> {
    let joined = job::run(py, threads, |monitor| {
        chunks::join(&parts, lines, [&bam, &index, &scratch], monitor)
    })?;
    let contigs = joined.contigs.into_iter().map(|contig| ContigTotals {
        name: contig.name,
        length: contig.length,
        reads: contig.reads,
        bases: contig.bases,
        covered: contig.covered,
    });
    Ok(Joined {
        contigs: contigs.collect(),
        ambiguous: joined.ambiguous,
        properly_paired: joined.properly_paired,
        indexed: joined.indexed,
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(split, module)?)?;
    module.add_function(wrap_pyfunction!(pack, module)?)?;
    module.add_function(wrap_pyfunction!(join, module)?)
}
