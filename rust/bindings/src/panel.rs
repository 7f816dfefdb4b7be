//! `adnars._core.panel`: from a phased VCF to the reduced panel's file.

use std::path::PathBuf;

use adnars_core::xcontam::panel::{file, vcf};
use pyo3::prelude::*;

use crate::job;

#[pyclass(frozen, get_all)]
struct Reduction {
    refusal: Option<String>,
    unphased_samples: usize,
    unphased_sites: usize,
}

#[pyfunction]
fn reduce(
    py: Python<'_>,
    path: PathBuf,
    name: PathBuf,
    is_x: Py<PyAny>,
    field: &str,
    output: PathBuf,
    threads: usize,
) -> PyResult<Reduction> {
    let is_x = |contig: &str| {
        Python::attach(|py| is_x.call1(py, (contig,))?.is_truthy(py)).unwrap_or(false)
    };
    let (name, is_x) = (&name, &is_x);
    job::run(py, threads, |monitor| {
        let found = vcf::reduce_file(&path, &vcf::Request { name, is_x, field }, monitor)?;
        if let Ok(panel) = &found.panel {
            file::write(panel, &output, monitor)?;
        }
        Ok(Reduction {
            refusal: found.panel.err(),
            unphased_samples: found.unphased_samples,
            unphased_sites: found.unphased_sites,
        })
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(reduce, module)?)
}
