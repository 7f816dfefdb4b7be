//! `adnars._core.damage`.

use adnars_core::damage;
use adnars_core::deamination::tally::{END_STATES, POSITIONS, Substitutions};
use pyo3::prelude::*;

use crate::alignments::{Counts, Selection, Source};
use crate::arrays::Array;
use crate::job;

#[derive(Clone, IntoPyObject)]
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

#[pyfunction]
fn tally(
    py: Python<'_>,
    source: &Source,
    selection: Selection,
    min_quality: u8,
    most: u64,
    threads: usize,
) -> PyResult<(Tally, Counts)> {
    let (tally, counts) = job::run(py, threads, |monitor| {
        damage::tally(
            &source.0,
            &selection.core(),
            &selection.references(),
            min_quality,
            most,
            monitor,
        )
    })?;
    Ok((tally.into(), (&counts).into()))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(tally, module)?)
}
