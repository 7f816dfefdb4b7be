//! `adnars._core.damage`.

use adnars_core::damage;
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
struct Tallied {
    tally: Tally,
    counts: Vec<Counts>,
}

#[pyfunction]
fn tally(
    py: Python<'_>,
    source: &Source,
    selection: Selection,
    windows: Option<Windows<'_>>,
    min_quality: u8,
    most: u64,
    threads: usize,
) -> PyResult<Tallied> {
    let mut parts = vec![selection.core()];
    if let Some(windows) = windows {
        let within = |region| selection.within(region);
        parts = windows.regions()?.into_iter().map(within).collect();
    }
    let (tally, counts) = job::run(py, threads, |monitor| {
        let references = selection.references();
        damage::tally(&source.0, &parts, &references, min_quality, most, monitor)
    })?;
    Ok(Tallied {
        tally: tally.into(),
        counts: counts.iter().map(Counts::from).collect(),
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(tally, module)?)
}
