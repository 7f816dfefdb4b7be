//! `adnars._core`: arguments in, arrays out, errors mapped. One submodule a stage.

use pyo3::prelude::*;

mod arrays;
mod job;

mod alignments;
mod basecall;
mod chunks;
mod consensus;
mod coverage;
mod damage;
mod dedup;
mod demux;
mod identify;
mod map;
mod merge;
mod mito;
mod panel;
mod simulate;
mod statistics;
mod tables;
mod xcontam;

type Register = fn(&Bound<'_, PyModule>) -> PyResult<()>;

const SUBMODULES: &[(&str, Register)] = &[
    ("alignments", alignments::register),
    ("basecall", basecall::register),
    ("chunks", chunks::register),
    ("consensus", consensus::register),
    ("coverage", coverage::register),
    ("damage", damage::register),
    ("dedup", dedup::register),
    ("demux", demux::register),
    ("identify", identify::register),
    ("map", map::register),
    ("merge", merge::register),
    ("mito", mito::register),
    ("panel", panel::register),
    ("simulate", simulate::register),
    ("statistics", statistics::register),
    ("tables", tables::register),
    ("xcontam", xcontam::register),
];

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // A panic reaches the user as one message from `job::run`; the default hook would add a trace.
    if std::env::var_os("RUST_BACKTRACE").is_none() {
        std::panic::set_hook(Box::new(|_| {}));
    }
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    let loaded = module.py().import("sys")?.getattr("modules")?;
    for (name, register) in SUBMODULES {
        let full_name = format!("adnars._core.{name}");
        let submodule = PyModule::new(module.py(), &full_name)?;
        register(&submodule)?;
        loaded.set_item(full_name, &submodule)?;
        module.add(*name, submodule)?;
    }
    Ok(())
}
