//! `adnars._core.chunks`: the work round bwa.

use std::path::PathBuf;

use adnars_core::io::reads::Inputs;
use adnars_core::map::{chunks, genome};
use pyo3::prelude::*;

use crate::job;

#[pyclass(frozen, get_all)]
struct Comparison {
    names: Vec<String>,
    lengths: Vec<u64>,
    ambiguous: u64,
    differing: u64,
}

#[pyfunction]
fn compare(py: Python<'_>, fasta: PathBuf, pac: PathBuf) -> PyResult<Comparison> {
    let found = job::run(py, 1, |monitor| genome::compare(&fasta, &pac, monitor))?;
    Ok(Comparison {
        names: found.names,
        lengths: found.lengths,
        ambiguous: found.ambiguous,
        differing: found.differing,
    })
}

#[pyclass(frozen, get_all)]
struct ChunkSize {
    singles: usize,
    pairs: usize,
}

#[pyfunction]
fn split(
    py: Python<'_>,
    reads: PathBuf,
    mates: Option<PathBuf>,
    folder: PathBuf,
    size: usize,
    threads: usize,
) -> PyResult<Vec<ChunkSize>> {
    let inputs = Inputs {
        reads,
        mates,
        ..Inputs::default()
    };
    let sizes = job::run(py, threads, |monitor| {
        chunks::split(&inputs, &folder, size, monitor)
    })?;
    let size = |chunks::ChunkSize { singles, pairs }| ChunkSize { singles, pairs };
    Ok(sizes.into_iter().map(size).collect())
}

#[pyfunction]
fn pack(
    py: Python<'_>,
    sam: PathBuf,
    bam: PathBuf,
    mapped_only: bool,
    threads: usize,
) -> PyResult<u64> {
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
    module.add_function(wrap_pyfunction!(compare, module)?)?;
    module.add_function(wrap_pyfunction!(split, module)?)?;
    module.add_function(wrap_pyfunction!(pack, module)?)?;
    module.add_function(wrap_pyfunction!(join, module)?)
}
