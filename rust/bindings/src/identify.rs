//! `adnars._core.identify`.

use std::fs::File;
use std::io::{BufReader, BufWriter};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use adnars_core::aligner::MAX_READ_LENGTH;
use adnars_core::deamination::{Deamination, DeaminationPrior};
use adnars_core::identify::index::{self, columns};
use adnars_core::identify::molecules::{self, Input};
use adnars_core::identify::pileup::{self, END_BASES, LENGTHS};
use adnars_core::identify::proposal;
use adnars_core::identify::split::Destination;
use adnars_core::{Error, dna};
use numpy::{PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use crate::arrays::{Array, rows};
use crate::job;

#[pyclass(frozen)]
struct AlignedPanel {
    /// Until it becomes an index.
    panel: Mutex<Option<columns::AlignedPanel>>,
    /// The genomes of each group.
    #[pyo3(get)]
    sizes: Vec<usize>,
    threads: usize,
}

const SPENT: &str = "the panel has become an index";

#[pymethods]
impl AlignedPanel {
    #[new]
    fn new(
        py: Python<'_>,
        sequences: Vec<PyBackedStr>,
        circular: Vec<bool>,
        threads: usize,
    ) -> PyResult<Self> {
        let panel = job::run(py, threads, |monitor| {
            let codes = sequences.iter().map(|it| dna::encode(it.as_bytes()));
            columns::AlignedPanel::new(codes.collect(), &circular, monitor)
        })?;
        let sizes = panel.groups.iter().map(|it| it.genomes.len());
        Ok(Self {
            sizes: sizes.collect(),
            panel: Mutex::new(Some(panel)),
            threads,
        })
    }

    fn distances(&self, py: Python<'_>, group: usize) -> PyResult<Array<f64>> {
        job::run(py, self.threads, |monitor| {
            let panel = self.panel.lock().expect(SPENT);
            (panel.as_ref().expect(SPENT).distances(group, monitor)).map(Array::flat)
        })
    }

    fn write_index(&self, py: Python<'_>, parents: Vec<Vec<u32>>, path: PathBuf) -> PyResult<()> {
        job::run(py, self.threads, |monitor| {
            let panel = self.panel.lock().expect(SPENT).take().expect(SPENT);
            let index = index::Index::new(panel, parents, monitor)?;
            let written = File::create(&path).and_then(|it| index.write(&mut BufWriter::new(it)));
            written.map_err(|cause| Error::output(&path, cause))
        })
    }
}

#[pyclass(frozen, get_all)]
struct Tree {
    genomes: Array<u32>,
    parents: Array<u32>,
    branch_lengths: Array<f32>,
}

#[pyclass(frozen)]
struct Index(Arc<index::Index>);

#[pymethods]
impl Index {
    #[new]
    fn new(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let index = job::run(py, 1, |_| {
            let read = File::open(&path).and_then(|file| {
                let size = file.metadata()?.len();
                index::Index::read(BufReader::new(file), size)
            });
            read.map_err(|cause| Error::input(&path, cause))
        })?;
        Ok(Self(Arc::new(index)))
    }

    fn trees(&self) -> Vec<Tree> {
        let tree = |group: &index::Group| Tree {
            genomes: Array::flat(group.genomes.clone()),
            parents: Array::flat(group.parents.clone()),
            branch_lengths: Array::flat(group.branch_lengths.clone()),
        };
        self.0.groups.iter().map(tree).collect()
    }
}

/// An `adnars.identify.stage.ReadFile`.
#[derive(FromPyObject)]
struct ReadFile {
    reads: PathBuf,
    mates: Option<PathBuf>,
    aligned: bool,
}

struct Shared {
    index: Arc<index::Index>,
    molecules: molecules::Molecules,
    threads: usize,
}

#[pyclass(frozen)]
struct Molecules {
    shared: Arc<Shared>,
    #[pyo3(get)]
    reads: u64,
    #[pyo3(get)]
    matched: u64,
    #[pyo3(get)]
    too_long: u64,
    #[pyo3(get)]
    unsealed_files: Vec<PathBuf>,
}

#[pyclass(frozen, get_all)]
struct Proposal {
    group: usize,
    leaf: usize,
    length: f32,
    molecules: usize,
    gain: f32,
}

#[pymethods]
impl Molecules {
    #[new]
    fn new(
        py: Python<'_>,
        index: &Index,
        files: Vec<ReadFile>,
        keep: Option<PathBuf>,
        threads: usize,
    ) -> PyResult<Self> {
        let inputs = files.into_iter().map(|file| match file.aligned {
            true => Input::Aligned(file.reads),
            false => Input::Reads(file.reads, file.mates),
        });
        let molecules = job::run(py, threads, |monitor| {
            molecules::Molecules::read(&index.0, inputs.collect(), keep.as_deref(), monitor)
        })?;
        Ok(Self {
            reads: molecules.reads,
            matched: molecules.matched,
            too_long: molecules.too_long,
            unsealed_files: molecules.unsealed_files.clone(),
            shared: Arc::new(Shared {
                index: index.0.clone(),
                molecules,
                threads,
            }),
        })
    }

    fn copies(&self) -> Array<u32> {
        Array::flat(self.shared.molecules.copies.clone())
    }

    fn kept_reads(&self, input: usize) -> Array<u32> {
        Array::rows(&self.shared.molecules.kept_reads(input))
    }

    fn strays(&self) -> Array<f64> {
        Array::flat(self.shared.molecules.strays())
    }

    fn background(&self) -> Array<f64> {
        Array::flat(self.shared.molecules.background(&self.shared.index))
    }

    fn propose(
        &self,
        py: Python<'_>,
        explained: PyReadonlyArray1<f64>,
    ) -> PyResult<Option<Proposal>> {
        let (shared, explained) = (&*self.shared, explained.as_slice()?);
        let found = job::run(py, shared.threads, |monitor| {
            proposal::propose(&shared.index, &shared.molecules, explained, monitor)
        })?;
        Ok(found.map(|found| Proposal {
            group: found.group,
            leaf: found.leaf,
            length: found.length,
            molecules: found.molecules,
            gain: found.gain,
        }))
    }

    fn pileup(
        &self,
        py: Python<'_>,
        group: usize,
        responsibilities: PyReadonlyArray1<f64>,
        shares: PyReadonlyArray1<f32>,
        damage: Option<PyReadonlyArrayDyn<f64>>,
    ) -> PyResult<Pileup> {
        let damage: Deamination = match damage {
            Some(rates) => {
                (rows(&rates)?.try_into()).map_err(|_| PyValueError::new_err("damage"))?
            }
            None => DeaminationPrior::default().rates,
        };
        let (shared, weights) = (self.shared.clone(), responsibilities.as_slice()?);
        let shares = shares.as_slice()?;
        let pileup = py.detach(|| {
            pileup::Pileup::new(
                &shared.index,
                &shared.molecules,
                group,
                weights,
                shares,
                &damage,
            )
        });
        Ok(Pileup { shared, pileup })
    }

    fn split(
        &self,
        py: Python<'_>,
        input: usize,
        taxa: PyReadonlyArray1<i64>,
        destinations: Vec<Destination>,
    ) -> PyResult<()> {
        let (shared, taxa) = (&*self.shared, taxa.as_slice()?);
        job::run(py, shared.threads, |monitor| {
            shared.molecules.split(input, taxa, &destinations, monitor)
        })
    }
}

#[pyclass(frozen)]
struct Pileup {
    shared: Arc<Shared>,
    pileup: pileup::Pileup,
}

#[pyclass(frozen, get_all)]
struct Prediction {
    log_ratios: Array<f64>,
    shares: Array<f32>,
    damage: Array<f64>,
}

#[pyclass(frozen, get_all)]
struct EndRatios {
    weights: Array<f32>,
    ratios: Array<f32>,
}

#[pyclass(frozen, get_all)]
struct Comparison {
    genome: usize,
    length: usize,
    covered: f64,
    differences: f64,
    depth: f64,
}

#[pymethods]
impl Pileup {
    fn placements(&self, py: Python<'_>) -> PyResult<Array<f64>> {
        let logs = job::run(py, self.shared.threads, |monitor| {
            self.pileup.placements(&self.shared.index, monitor)
        })?;
        Ok(Array::rows(&logs))
    }

    fn predict(&self, py: Python<'_>, node: usize, length: f32) -> PyResult<Prediction> {
        let shared = &*self.shared;
        let found = job::run(py, shared.threads, |monitor| {
            (self.pileup).predict(&shared.index, &shared.molecules, (node, length), monitor)
        })?;
        Ok(Prediction {
            log_ratios: Array::flat(found.log_ratios),
            shares: Array::flat(found.shares),
            damage: Array::rows(&found.damage),
        })
    }

    fn end_ratios(&self, py: Python<'_>, node: usize, length: f32) -> EndRatios {
        let shared = &*self.shared;
        let (weights, ratios) = py
            .detach(|| (self.pileup).end_ratios(&shared.index, &shared.molecules, (node, length)));
        let values = ratios.into_flattened().into_flattened().into_flattened();
        EndRatios {
            ratios: Array(values, vec![weights.len(), 2, END_BASES, 2]),
            weights: Array::flat(weights),
        }
    }

    fn nearest(
        &self,
        py: Python<'_>,
        node: usize,
        length: f32,
        candidates: Vec<usize>,
    ) -> PyResult<Comparison> {
        let shared = &*self.shared;
        let found = job::run(py, shared.threads, |_| {
            Ok((self.pileup).nearest(
                &shared.index,
                &shared.molecules,
                (node, length),
                &candidates,
            ))
        })?;
        let (genome, found) = found.ok_or_else(|| PyValueError::new_err("no candidates"))?;
        Ok(Comparison {
            genome,
            length: found.length,
            covered: found.covered,
            differences: found.differences,
            depth: found.depth,
        })
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("FORMAT_VERSION", index::Index::FORMAT_VERSION)?;
    module.add("MAX_READ_LENGTH", MAX_READ_LENGTH)?;
    module.add("LENGTHS", LENGTHS.to_vec())?;
    module.add_class::<AlignedPanel>()?;
    module.add_class::<Comparison>()?;
    module.add_class::<EndRatios>()?;
    module.add_class::<Index>()?;
    module.add_class::<Molecules>()?;
    module.add_class::<Pileup>()?;
    module.add_class::<Prediction>()?;
    module.add_class::<Proposal>()?;
    module.add_class::<Tree>()
}
