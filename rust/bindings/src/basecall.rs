//! `adnars._core.basecall`. Arrays cross flat or C-ordered; Python has checked their shapes.

use std::path::PathBuf;

use adnars_core::aligner::Aligner;
use adnars_core::basecall::caller::{self, RunRead};
use adnars_core::basecall::features::{AFTER, BEFORE, COVARIATES, FEATURES};
use adnars_core::basecall::files::{self, cif::CifFile, text};
use adnars_core::basecall::model::{self, Brightness, IntensityModel, ReadModel};
use adnars_core::basecall::tile::{self, TileFiles};
use adnars_core::basecall::{self, Files, Job, samples, training};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArrayDyn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::{job, map};

type Floats<'py> = PyReadonlyArrayDyn<'py, f32>;
type Bytes<'py> = PyReadonlyArrayDyn<'py, u8>;
type Array<T> = Py<PyArray1<T>>;

fn array<T: numpy::Element>(py: Python<'_>, values: Vec<T>) -> Array<T> {
    values.into_pyarray(py).unbind()
}

#[derive(FromPyObject)]
struct Tile {
    lane: u32,
    number: u32,
    cifs: Vec<PathBuf>,
    text: Option<PathBuf>,
    bcls: Vec<PathBuf>,
    positions: Option<PathBuf>,
    filter: Option<PathBuf>,
}

#[derive(FromPyObject)]
struct Read {
    start: usize,
    cycles: usize,
    index: bool,
}

#[derive(FromPyObject)]
struct Run {
    name: String,
    tiles: Vec<Tile>,
    skipped_cycles: usize,
    reads: Vec<Read>,
}

impl From<Run> for caller::Run {
    fn from(run: Run) -> Self {
        let tiles = run.tiles.into_iter().map(|tile| TileFiles {
            lane: tile.lane,
            number: tile.number,
            cifs: tile.cifs,
            text: tile.text,
            bcls: tile.bcls,
            positions: tile.positions,
            filter: tile.filter,
        });
        let reads = run.reads.iter().map(|read| RunRead {
            cycles: read.start..read.start + read.cycles,
            index: read.index,
        });
        Self {
            tiles: tiles.collect(),
            skipped_cycles: run.skipped_cycles,
            reads: reads.collect(),
        }
    }
}

#[derive(FromPyObject)]
struct Layer<'py> {
    weights: Floats<'py>,
    centres: Floats<'py>,
}

impl Layer<'_> {
    fn build(&self) -> PyResult<model::Layer> {
        let weights = self.weights.as_slice()?.as_chunks().0.as_chunks().0;
        let centres = self.centres.as_slice()?.as_chunks().0.as_chunks().0;
        Ok(model::Layer::new(weights, centres))
    }
}

#[derive(FromPyObject)]
enum Model<'py> {
    Intensity {
        brightness: Floats<'py>,
        layers: Vec<Layer<'py>>,
        odds: Floats<'py>,
        curve: Bytes<'py>,
    },
    Vendor {
        qualities: Bytes<'py>,
    },
}

fn brightness_of(weights: &Floats) -> PyResult<Brightness> {
    match *weights.as_slice()? {
        [a, c, g, t, constant] => Ok(Brightness {
            channels: [a, c, g, t],
            constant,
        }),
        _ => Err(PyValueError::new_err("brightness has five weights")),
    }
}

fn build_models(models: &[Model]) -> PyResult<Vec<ReadModel>> {
    let build = |model: &Model| {
        Ok(match model {
            Model::Vendor { qualities } => {
                ReadModel::Vendor(qualities.as_slice()?.as_chunks().0.as_chunks().0.to_vec())
            }
            Model::Intensity {
                brightness,
                layers,
                odds,
                curve,
            } => ReadModel::Intensity(Box::new(IntensityModel {
                brightness: brightness_of(brightness)?,
                layers: layers.iter().map(Layer::build).collect::<PyResult<_>>()?,
                odds: odds.as_slice()?.as_chunks().0.as_chunks().0.to_vec(),
                curve: curve.as_slice()?.try_into()?,
            })),
        })
    };
    models.iter().map(build).collect()
}

#[pyclass(frozen, get_all)]
struct Contents {
    skipped_cycles: usize,
    cycles: usize,
    /// What a text file says of itself.
    lane: Option<u32>,
    tile: Option<u32>,
}

/// What a lone intensity file holds.
#[pyfunction]
fn describe(py: Python<'_>, path: PathBuf, is_cif: bool) -> PyResult<Contents> {
    job::run(py, 1, |_| {
        let (cycles, lane_and_tile) = if is_cif {
            (CifFile::open(&path)?.header.cycles, None)
        } else {
            let tile = files::load(&path, |bytes| text::parse(&bytes))?;
            (0..tile.intensities.cycles(), Some((tile.lane, tile.tile)))
        };
        Ok(Contents {
            skipped_cycles: cycles.start,
            cycles: cycles.len(),
            lane: lane_and_tile.map(|(lane, _)| lane),
            tile: lane_and_tile.map(|(_, tile)| tile),
        })
    })
}

#[pyfunction]
fn check_files(py: Python<'_>, run: Run) -> PyResult<()> {
    let run = caller::Run::from(run);
    job::run(py, 1, |monitor| {
        run.tiles.iter().try_for_each(|files| {
            monitor.check()?;
            tile::Tile::check(files, run.cycles_in_files())
        })
    })
}

#[pyfunction]
fn survey(py: Python<'_>, run: Run, count: usize) -> PyResult<Array<f32>> {
    let values = job::run(py, 1, |monitor| {
        samples::survey(&run.into(), count, monitor)
    })?;
    Ok(array(py, values.into_flattened()))
}

#[pyclass(frozen, get_all)]
struct Controls {
    searched: usize,
    intensities: Array<f32>,
    codes: Array<u8>,
    qualities: Array<u8>,
    labels: Array<u8>,
    places: Array<u32>,
}

#[pyfunction]
fn find_controls(
    py: Python<'_>,
    run: Run,
    models: Vec<Model>,
    contigs: Vec<map::Contig>,
    wanted: usize,
    most_clusters: usize,
    threads: usize,
) -> PyResult<Vec<Controls>> {
    let models = build_models(&models)?;
    let found = job::run(py, threads, |monitor| {
        let search = samples::Search {
            run: &run.into(),
            models: &models,
            aligner: &Aligner::new(map::reference_of(contigs), false, monitor)?,
            wanted,
            most_clusters,
        };
        search.run(monitor)
    })?;
    let controls = found.controls.into_iter().map(|controls| Controls {
        searched: found.searched,
        intensities: array(py, controls.intensities.into_flattened()),
        codes: array(py, controls.codes),
        qualities: array(py, controls.qualities),
        labels: array(py, controls.labels),
        places: array(py, controls.places),
    });
    Ok(controls.collect())
}

#[pyclass]
struct TrainingSet {
    set: training::TrainingSet,
    threads: usize,
}

#[pymethods]
impl TrainingSet {
    #[new]
    fn new(
        py: Python<'_>,
        values: Floats,
        cycles: usize,
        brightness: Floats,
        threads: usize,
    ) -> PyResult<Self> {
        let (values, brightness) = (
            values.as_slice()?.as_chunks().0,
            brightness_of(&brightness)?,
        );
        let set = job::run(py, threads, |_| {
            Ok(training::TrainingSet::new(values, cycles, brightness))
        })?;
        Ok(Self { set, threads })
    }

    fn features(&self, py: Python<'_>, cycle: usize, features: Vec<usize>) -> Array<f64> {
        array(py, py.detach(|| self.set.features(cycle, &features)))
    }

    fn apply(&mut self, py: Python<'_>, layer: Layer) -> PyResult<()> {
        let layer = layer.build()?;
        job::run(py, self.threads, |_| {
            self.set.apply(&layer);
            Ok(())
        })
    }

    fn predictions(&self, py: Python<'_>) -> PyResult<Predictions> {
        let predictions = job::run(py, self.threads, |_| Ok(self.set.predictions()))?;
        Ok(Predictions {
            bases: array(py, predictions.bases),
            covariates: array(py, predictions.covariates.into_flattened()),
        })
    }
}

#[pyclass(frozen, get_all)]
struct Predictions {
    bases: Array<u8>,
    covariates: Array<f32>,
}

#[pyclass(frozen, get_all)]
struct Counts {
    clusters: u64,
    passed: u64,
}

/// `paths` has one file for each read, or the one BAM.
#[pyfunction]
fn call_run(
    py: Python<'_>,
    run: Run,
    models: Vec<Model>,
    mut paths: Vec<PathBuf>,
    bam: bool,
    keep_failed: bool,
    threads: usize,
) -> PyResult<Counts> {
    let job = Job {
        run_name: &run.name.clone(),
        run: &run.into(),
        models: &build_models(&models)?,
        files: if bam {
            Files::Bam(paths.remove(0))
        } else {
            Files::Fastq(paths)
        },
        keep_failed,
    };
    let counts = job::run(py, threads, |monitor| basecall::call_run(&job, monitor))?;
    Ok(Counts {
        clusters: counts.clusters,
        passed: counts.passed,
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    for (name, value) in [
        ("BEFORE", BEFORE),
        ("AFTER", AFTER),
        ("FEATURES", FEATURES),
        ("COVARIATES", COVARIATES),
        ("CURVE_STEPS", model::CURVE_STEPS),
        ("VENDOR_QUALITIES", model::VENDOR_QUALITIES),
        ("MAX_CYCLES", files::MAX_CYCLES),
    ] {
        module.add(name, value)?;
    }
    module.add("CURVE_STEPS_A_UNIT", model::CURVE_STEPS_A_UNIT)?;
    module.add("LOWEST_ODDS", model::LOWEST_ODDS)?;
    module.add_class::<Contents>()?;
    module.add_class::<Controls>()?;
    module.add_class::<Counts>()?;
    module.add_class::<TrainingSet>()?;
    module.add_class::<Predictions>()?;
    module.add_function(wrap_pyfunction!(describe, module)?)?;
    module.add_function(wrap_pyfunction!(check_files, module)?)?;
    module.add_function(wrap_pyfunction!(survey, module)?)?;
    module.add_function(wrap_pyfunction!(find_controls, module)?)?;
    module.add_function(wrap_pyfunction!(call_run, module)?)
}
