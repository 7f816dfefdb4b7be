//! Rust's nested arrays to and from numpy's.

use adnars_core::statistics::curve::Curve;
use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArrayDyn};
use pyo3::prelude::*;

/// Values in row order with their shape; it becomes a numpy array.
#[derive(Clone)]
pub struct Array<T>(pub Vec<T>, pub Vec<usize>);

impl<T: Copy> Array<T> {
    pub fn flat(values: Vec<T>) -> Self {
        let shape = vec![values.len()];
        Self(values, shape)
    }

    pub fn rows<const WIDTH: usize>(rows: &[[T; WIDTH]]) -> Self {
        Self(rows.as_flattened().to_vec(), vec![rows.len(), WIDTH])
    }
}

impl Array<f64> {
    pub fn of_curve(curve: &Curve) -> Self {
        Self::rows(
            &curve
                .points
                .iter()
                .map(|point| [point.share, point.log_likelihood])
                .collect::<Vec<_>>(),
        )
    }
}

impl<'py, T: Element> IntoPyObject<'py> for Array<T> {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        Ok(PyArray1::from_vec(py, self.0).reshape(self.1)?.into_any())
    }
}

pub fn rows<T: Element + Copy, const WIDTH: usize>(
    array: &PyReadonlyArrayDyn<T>,
) -> PyResult<Vec<[T; WIDTH]>> {
    Ok(array.as_slice()?.as_chunks().0.to_vec())
}
