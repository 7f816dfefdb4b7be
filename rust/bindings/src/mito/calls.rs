//! What a fitted mixture says of the genomes and the molecules.

use std::path::PathBuf;

use adnars_core::dna;
use adnars_core::io::bam::Header;
use adnars_core::mito::database::{self, Database};
use adnars_core::mito::{self, GenomeCall};
use adnars_core::statistics::curve::Interval;
use numpy::{PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use super::mixture::Mixture;
use crate::alignments::{Estimate, Molecules, Source, estimate};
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
}

#[pyclass(frozen, get_all)]
struct Genome {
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

#[pyclass(frozen, get_all)]
#[derive(Clone)]
struct Ranked {
    candidate: usize,
    share: f64,
    log_likelihood: f64,
}

#[pyclass(frozen, get_all)]
struct Published {
    ranking: Vec<Ranked>,
    best_candidate: Estimate,
    diagnostic_sites: usize,
    diagnostic_reads: [u64; 2],
    mixture: Estimate,
}

/// `adnars.mito.database.Candidate`, by its attributes.
#[derive(FromPyObject)]
struct Candidate<'py> {
    sites: PyReadonlyArray1<'py, u32>,
    frequencies: PyReadonlyArrayDyn<'py, f32>,
}

#[pyclass(frozen)]
pub struct Calls {
    core: mito::Calls,
    mixture: Py<Mixture>,
    molecules: Py<Molecules>,
}

#[pymethods]
impl Calls {
    #[new]
    fn new(py: Python<'_>, mixture: Py<Mixture>, molecules: Py<Molecules>) -> PyResult<Self> {
        let core = {
            let (fitted, store) = (&*mixture.borrow(py), &molecules.borrow(py).store);
            job::run(py, fitted.threads, |_| Ok(mito::call(&fitted.core, store)))?
        };
        Ok(Self {
            core,
            mixture,
            molecules,
        })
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
    fn distant_depths(&self) -> Array<f64> {
        Array::flat(self.core.distant_depths.clone())
    }

    #[getter]
    fn tallies(&self) -> Vec<Tally> {
        self.core.tallies.iter().cloned().map(Tally::from).collect()
    }

    /// With no `candidates`, they are the haplogroups. `near` is where the estimates are looked for.
    fn published(
        &self,
        py: Python<'_>,
        candidates: Vec<Candidate<'_>>,
        near: Estimate,
    ) -> PyResult<Published> {
        let (fitted, store) = (&*self.mixture.borrow(py), &self.molecules.borrow(py).store);
        let tree = &fitted.core.screen.priors.genomes;
        let sparse = |given: &Candidate| {
            let sites = given.sites.as_slice()?.iter().copied();
            Ok(sites.zip(rows(&given.frequencies)?).collect())
        };
        let database = match candidates.is_empty() {
            true => Database::of_tree(tree),
            false => Database {
                root: tree.root.clone(),
                candidates: candidates.iter().map(sparse).collect::<PyResult<_>>()?,
            },
        };
        let near = Interval {
            estimate: near.0,
            low: near.1,
            high: near.2,
        };
        let found = job::run(py, fitted.threads, |_| {
            Ok(database::estimate(
                &fitted.core,
                store,
                &self.core,
                &database,
                near,
            ))
        })?;
        let ranking = found.ranking.iter().map(|ranked| Ranked {
            candidate: ranked.candidate,
            share: ranked.share,
            log_likelihood: ranked.log_likelihood,
        });
        Ok(Published {
            ranking: ranking.collect(),
            best_candidate: estimate(found.best_candidate),
            diagnostic_sites: found.diagnostic_sites,
            diagnostic_reads: found.diagnostic_reads,
            mixture: estimate(found.mixture),
        })
    }

    fn split(
        &self,
        py: Python<'_>,
        source: &Source,
        contig: usize,
        contig_length: usize,
        paths: [PathBuf; 4],
    ) -> PyResult<[u64; 4]> {
        let store = &self.molecules.borrow(py).store;
        let keys = store.iter().map(|molecule| molecule.outline.key);
        let sources = self
            .core
            .sources
            .iter()
            .map(|own| std::array::from_fn(|source| own.to_array()[source]));
        let origins = keys.zip(sources).collect();
        let mut header: Header = source.0.header().clone();
        // A headerless SAM file did not tell the length.
        header.contigs[contig].length = contig_length;
        let paths = paths.each_ref().map(PathBuf::as_path);
        job::run(py, self.mixture.borrow(py).threads, |monitor| {
            mito::split::split(&source.0, &header, contig, &origins, paths, monitor)
        })
    }
}
