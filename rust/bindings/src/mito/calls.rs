//! What a fitted mixture says of the genomes and the molecules.

use std::mem::take;
use std::path::PathBuf;

use adnars_core::dna;
use adnars_core::io::bam::Header;
use adnars_core::mito;
use adnars_core::mito::calls::{self, GenomeCall};
use adnars_core::mito::lanes::DISTANT;
use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;

use super::mixture::Mixture;
use crate::alignments::{Molecules, Source};
use crate::arrays::{Array, rows};
use crate::damage::Tally;
use crate::job;

#[pyclass(frozen, get_all)]
#[derive(Clone)]
struct Indel {
    position: usize,
    deleted: usize,
    inserted: String,
    error: f64,
    depth: usize,
    support: usize,
}

#[pyclass(frozen, get_all)]
pub struct Genome {
    posteriors: Array<f64>,
    depths: Array<f64>,
    indels: Vec<Indel>,
    clades: Array<f64>,
    off_tree: f64,
    archaic: bool,
}

impl From<&GenomeCall> for Genome {
    fn from(call: &GenomeCall) -> Self {
        let indels = call.indels.iter().map(|called| Indel {
            position: called.indel.position,
            deleted: called.indel.deleted,
            inserted: dna::decode(&called.indel.inserted)
                .into_iter()
                .map(char::from)
                .collect(),
            error: called.error,
            depth: called.depth,
            support: called.support,
        });
        Self {
            posteriors: Array::rows(&call.posteriors),
            depths: Array::flat(call.depths.clone()),
            indels: indels.collect(),
            clades: Array::flat(call.clades.clone()),
            off_tree: call.off_tree,
            archaic: call.archaic,
        }
    }
}

#[pyclass(frozen, get_all)]
struct Heteroplasmy {
    site: usize,
    major: usize,
    minor: usize,
    minor_share: f64,
}

#[pyclass(frozen)]
pub struct Calls {
    core: calls::Calls,
    individual: usize,
}

#[pymethods]
impl Calls {
    #[new]
    fn new(py: Python<'_>, mixture: &Mixture, molecules: &Molecules) -> PyResult<Self> {
        let core = job::run(py, mixture.threads, |_| {
            Ok(calls::call(&mixture.core, &molecules.store))
        })?;
        let individual = mixture.core.parameters.individual;
        Ok(Self { core, individual })
    }

    #[getter]
    fn genomes(&self) -> Vec<Genome> {
        self.core.genomes.iter().map(Genome::from).collect()
    }

    #[getter]
    fn heteroplasmies(&self) -> Vec<Heteroplasmy> {
        let each = self.core.heteroplasmies.iter().map(|found| Heteroplasmy {
            site: found.site,
            major: found.major,
            minor: found.minor,
            minor_share: found.minor_share,
        });
        each.collect()
    }

    #[getter]
    fn counts(&self) -> Array<u32> {
        Array::rows(&self.core.counts)
    }

    #[getter]
    fn other_depths(&self) -> Array<f64> {
        Array::rows(&self.core.other_depths)
    }

    #[getter]
    fn tallies(&self) -> Vec<Tally> {
        self.core.tallies.iter().cloned().map(Tally::from).collect()
    }

    #[getter]
    fn sources(&self) -> Array<f32> {
        let sides = self.core.sources.iter().map(|own| {
            let mut probabilities = own.to_array();
            let [own, distant] = [self.individual, DISTANT].map(|at| take(&mut probabilities[at]));
            [own, probabilities.iter().sum(), distant]
        });
        Array::rows(&sides.collect::<Vec<_>>())
    }
}

#[pyfunction]
pub fn split(
    py: Python<'_>,
    source: &Source,
    molecules: &Molecules,
    sources: PyReadonlyArrayDyn<'_, f32>,
    contig: (usize, usize),
    paths: [PathBuf; 4],
    threads: usize,
) -> PyResult<[u64; 4]> {
    let (contig, length) = contig;
    let keys = molecules.store.iter().map(|molecule| molecule.outline.key);
    let origins = keys.zip(rows::<f32, 3>(&sources)?);
    let origins = origins
        .filter(|(_, probabilities)| *probabilities != [0.0; 3])
        .collect();
    let mut header: Header = source.0.header().clone();
    // A headerless SAM file did not tell the length.
    header.contigs[contig].length = length;
    let paths = paths.each_ref().map(PathBuf::as_path);
    job::run(py, threads, |monitor| {
        mito::split::split(&source.0, &header, contig, &origins, paths, monitor)
    })
}
