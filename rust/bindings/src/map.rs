//! `adnars._core.map`.

use std::path::PathBuf;

use adnars_core::aligner::reference::{self, Reference};
use adnars_core::aligner::{Aligner, MAX_READ_LENGTH};
use adnars_core::io::reads::Inputs;
use adnars_core::map::{self, Job, ReadGroup};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::job;

/// An `adnars.references.mapping.Contig`.
#[derive(FromPyObject)]
pub struct Contig {
    name: String,
    sequence: String,
    circular: bool,
    spacer: Option<usize>,
}

pub fn reference_of(contigs: Vec<Contig>) -> Reference {
    let contigs = contigs.into_iter().map(|contig| reference::Contig {
        name: contig.name,
        letters: contig.sequence.into_bytes(),
        circular: contig.circular,
        spacer: contig.spacer,
    });
    Reference::new(contigs.collect())
}

#[derive(FromPyObject)]
struct Request {
    reads: PathBuf,
    mates: Option<PathBuf>,
    contigs: Vec<Contig>,
    bam: PathBuf,
    index: PathBuf,
    scratch: PathBuf,
    group: String,
    sample: String,
    library: String,
    replace_groups: bool,
    damage: bool,
    mapped_only: bool,
}

#[pyclass(frozen, get_all)]
struct Mapped {
    reads: u64,
    mapped: u64,
    ambiguous: u64,
    properly_paired: u64,
    too_long: u64,
    contig_reads: Vec<u64>,
    depths: Vec<Py<PyArray1<u32>>>,
}

#[pyfunction]
fn map_reads(py: Python<'_>, request: Request, threads: usize) -> PyResult<Mapped> {
    let summary = job::run(py, threads, |monitor| {
        let job = Job {
            inputs: Inputs {
                reads: request.reads,
                mates: request.mates,
                ..Inputs::default()
            },
            bam: &request.bam,
            index: &request.index,
            scratch: &request.scratch,
            group: ReadGroup {
                id: request.group,
                sample: request.sample,
                library: request.library,
                replaces: request.replace_groups,
            },
            mapped_only: request.mapped_only,
        };
        let aligner = Aligner::new(reference_of(request.contigs), request.damage, monitor)?;
        map::map_reads(&aligner, &job, monitor)
    })?;
    let (counts, contigs) = (summary.counts, summary.contigs);
    Ok(Mapped {
        reads: counts.reads,
        mapped: counts.mapped,
        ambiguous: counts.ambiguous,
        properly_paired: counts.properly_paired,
        too_long: counts.too_long,
        contig_reads: contigs.iter().map(|contig| contig.reads).collect(),
        depths: (contigs.into_iter())
            .map(|contig| contig.depth.into_pyarray(py).unbind())
            .collect(),
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_READ_LENGTH", MAX_READ_LENGTH)?;
    module.add_class::<Mapped>()?;
    module.add_function(wrap_pyfunction!(map_reads, module)?)
}
