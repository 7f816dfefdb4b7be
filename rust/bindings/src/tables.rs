//! `adnars._core.tables`.

use std::path::PathBuf;

use adnars_core::io::table::{self, Column};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::arrays::Array;
use crate::job;

#[derive(FromPyObject)]
enum Values<'py> {
    Letters(PyReadonlyArray1<'py, u8>),
    Integers(PyReadonlyArray1<'py, i64>),
    Decimals(PyReadonlyArray1<'py, f64>),
}

#[pyfunction]
fn write_rows(
    py: Python<'_>,
    path: PathBuf,
    opening: &str,
    prefix: &str,
    columns: Vec<(Values<'_>, u32)>,
    threads: usize,
) -> PyResult<()> {
    let columns = columns.iter().map(|(values, decimals)| {
        Ok(match values {
            Values::Letters(array) => Column::Letters(array.as_slice()?),
            Values::Integers(array) => Column::Integers(array.as_slice()?),
            Values::Decimals(array) => Column::Decimals(array.as_slice()?, *decimals),
        })
    });
    let columns = columns.collect::<PyResult<Vec<_>>>()?;
    job::run(py, threads, |monitor| {
        table::append(&path, opening, prefix, &columns, monitor)
    })
}

#[pyfunction]
fn read_columns(
    py: Python<'_>,
    path: PathBuf,
    wanted: Vec<(String, bool)>,
) -> PyResult<Vec<Array<i32>>> {
    let columns = py.detach(|| table::read_columns(&path, &wanted));
    Ok(columns
        .map_err(job::exception)?
        .into_iter()
        .map(Array::flat)
        .collect())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(read_columns, module)?)?;
    module.add_function(wrap_pyfunction!(write_rows, module)?)
}
