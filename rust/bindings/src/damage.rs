//! `adnars._core.damage`.

use std::path::PathBuf;

use adnars_core::damage::edit::{Edit, write_edited};
use adnars_core::damage::score::{Scorer, write_damaged};
use adnars_core::damage::{patterns, sample, sorted, survey};
use adnars_core::deamination::ZONES;
use adnars_core::deamination::cpg_tally::CpgTally;
use adnars_core::deamination::tally::{END_STATES, POSITIONS, Substitutions};
use pyo3::prelude::*;

use crate::alignments::{Counts, Selection, Source, Windows};
use crate::arrays::Array;
use crate::job;

#[pyclass(frozen, get_all)]
#[derive(Clone)]
pub struct Tally {
    substitutions: Array<u64>,
    conditional: Array<u64>,
    ends: Array<u64>,
    lengths: Array<u64>,
}

impl From<adnars_core::deamination::tally::Tally> for Tally {
    fn from(tally: adnars_core::deamination::tally::Tally) -> Self {
        let table = |ends: [Substitutions; 2]| {
            let counts = ends.iter().flat_map(Substitutions::counts);
            Array(counts.collect(), vec![2, POSITIONS, 4, 4])
        };
        Self {
            substitutions: table(tally.substitutions),
            conditional: table(tally.conditional),
            ends: Array(
                tally.ends.concat().concat().concat(),
                vec![2, 2, END_STATES, END_STATES],
            ),
            lengths: Array::flat(tally.lengths),
        }
    }
}

#[pymethods]
impl Tally {
    #[new]
    fn empty() -> Self {
        adnars_core::deamination::tally::Tally::default().into()
    }

    fn __add__(&self, other: &Self) -> Self {
        let sum = |Array(own, shape): &Array<u64>, Array(others, _): &Array<u64>| {
            Array(
                own.iter().zip(others).map(|(a, b)| a + b).collect(),
                shape.clone(),
            )
        };
        Self {
            substitutions: sum(&self.substitutions, &other.substitutions),
            conditional: sum(&self.conditional, &other.conditional),
            ends: sum(&self.ends, &other.ends),
            lengths: sum(&self.lengths, &other.lengths),
        }
    }
}

#[pyclass(frozen, get_all)]
struct Part {
    library: usize,
    nuclear: Tally,
    organelles: Tally,
    nuclear_cpg: Array<u64>,
    organelles_cpg: Array<u64>,
    clipped: u64,
    nuclear_molecules: u64,
    molecules: u64,
}

/// `adnars.damage.stage.Request`, by its attributes.
#[derive(FromPyObject)]
struct Request {
    min_quality: u8,
    most: Option<u64>,
    organelles: Vec<u32>,
}

#[pyclass(frozen)]
struct Survey(survey::Survey);

#[pymethods]
impl Survey {
    #[new]
    fn new(
        py: Python<'_>,
        source: &Source,
        selection: Selection,
        windows: Option<Windows<'_>>,
        request: Request,
        threads: usize,
    ) -> PyResult<Self> {
        let mut parts = vec![selection.core()];
        if let Some(windows) = windows {
            let within = |region| selection.within(region);
            parts = windows.regions()?.into_iter().map(within).collect();
        }
        let request = survey::Request {
            min_quality: request.min_quality,
            most: request.most,
            organelles: &request.organelles,
        };
        job::run(py, threads, |monitor| {
            survey::survey(
                &source.0,
                &parts,
                &selection.references(),
                &request,
                monitor,
            )
        })
        .map(Self)
    }

    #[getter]
    fn counts(&self) -> Vec<Counts> {
        self.0.counts.iter().map(Counts::from).collect()
    }

    #[getter]
    fn parts(&self) -> Vec<Part> {
        let part = |(number, found): &(usize, Box<survey::Library>)| {
            let [nuclear, organelles] = found.tallies.clone().map(Tally::from);
            let (nuclear_molecules, molecules) = (found.molecules[0], found.molecules.iter().sum());
            let table =
                |it: &CpgTally| Array(it.0.concat().concat().concat(), vec![2, POSITIONS, 2, 2]);
            Part {
                nuclear_cpg: table(&found.at_cpg[0]),
                organelles_cpg: table(&found.at_cpg[1]),
                clipped: found.clipped,
                library: *number,
                nuclear,
                organelles,
                nuclear_molecules,
                molecules,
            }
        };
        self.0.libraries.iter().map(part).collect()
    }

    fn sample(
        &self,
        py: Python<'_>,
        library: Option<usize>,
        nuclear_only: bool,
        threads: usize,
    ) -> PyResult<Sample> {
        let chosen = self.0.libraries.iter();
        let chosen = chosen.filter(|it| library.is_none_or(|number| it.0 == number));
        let parts = chosen.flat_map(|it| &it.1.strata[..if nuclear_only { 1 } else { 2 }]);
        job::run(py, threads, |_| Ok(Sample(sample::Sample::new(parts))))
    }
}

#[pyclass(frozen)]
struct Sample(sample::Sample);

#[pymethods]
impl Sample {
    #[getter]
    fn deamination(&self) -> Array<f64> {
        let rates = self.0.noise.rates_by_context();
        Array(rates.concat().concat(), vec![2, 2, ZONES])
    }

    #[getter]
    fn background_transitions(&self) -> Array<f64> {
        Array::rows(&self.0.noise.background_transitions())
    }

    fn patterns(
        &self,
        py: Python<'_>,
        ancient: f64,
        most: Option<usize>,
        threads: usize,
    ) -> PyResult<Patterns> {
        let most = most.unwrap_or(usize::MAX);
        let found = job::run(py, threads, |_| {
            Ok(patterns::patterns(&self.0, ancient, most))
        })?;
        let column =
            |value: fn(&patterns::Pattern) -> f64| Array::flat(found.iter().map(value).collect());
        Ok(Patterns {
            strata: Array::flat(found.iter().map(|it| it.stratum as i64).collect()),
            sampled: column(|it| it.sampled),
            weights: column(|it| it.weight),
            log_lengths: column(|it| it.log_length),
            ratios: Array::rows(&Vec::from_iter(found.iter().map(|it| it.ratios))),
        })
    }
}

#[pyclass(frozen, get_all)]
struct Patterns {
    strata: Array<i64>,
    sampled: Array<f64>,
    weights: Array<f64>,
    log_lengths: Array<f64>,
    ratios: Array<f64>,
}

/// `adnars.damage.model.Model`, by its attributes.
#[derive(FromPyObject)]
struct Model {
    sample: Py<Sample>,
    undamaged: f64,
    masked: [[[usize; 2]; 2]; 2],
}

/// `adnars.damage.rewriting.Target`, by its attributes.
#[derive(FromPyObject)]
struct Target {
    kind: String,
    min_score: f32,
    bam: PathBuf,
    index: PathBuf,
    scratch: PathBuf,
    description: String,
}

#[pyclass(frozen, get_all)]
struct Written {
    records: u64,
    changed_bases: u64,
}

/// `models` are by library.
#[pyfunction]
fn rewrite(
    py: Python<'_>,
    source: &Source,
    selection: Selection,
    models: Vec<Model>,
    target: Target,
    threads: usize,
) -> PyResult<Written> {
    let Target {
        kind,
        min_score,
        bam,
        index,
        scratch,
        description,
    } = target;
    let target = sorted::Target {
        bam,
        index,
        scratch,
        description,
    };
    let written = job::run(py, threads, |monitor| {
        let (source, chosen, references) = (&source.0, selection.core(), selection.references());
        if kind == "damaged" {
            let scorers: Vec<_> = (models.iter())
                .map(|it| Scorer::new(&it.sample.get().0.evidence, it.undamaged))
                .collect();
            return write_damaged(
                source,
                &chosen,
                &references,
                &scorers,
                min_score,
                &target,
                monitor,
            );
        }
        let edit = |model: &Model| match kind == "masked" {
            true => Edit::Mask(model.masked),
            false => Edit::rescale(&model.sample.get().0.noise.rates_by_context()),
        };
        let edits: Vec<_> = models.iter().map(edit).collect();
        write_edited(source, &chosen, &references, &edits, &target, monitor)
    })?;
    Ok(Written {
        records: written.records,
        changed_bases: written.changed_bases,
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Survey>()?;
    module.add_class::<Tally>()?;
    module.add_function(wrap_pyfunction!(rewrite, module)?)
}
