//! Runs core code away from the interpreter, so that Ctrl-C stops it and a failure is an exception.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use adnars_core::{Error, Monitor};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(adnars.errors, AdnarsError);
import_exception!(adnars.errors, InputError);
import_exception!(adnars.errors, OptionError);
import_exception!(adnars.errors, OutputError);

const POLL: Duration = Duration::from_millis(100);

pub fn exception(error: Error) -> PyErr {
    match error {
        Error::Input(message) => InputError::new_err(message),
        Error::Output(message) => OutputError::new_err(message),
        Error::Option(message) => OptionError::new_err(message),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
    }
}

/// Run `job` in a rayon pool of `threads`, without the GIL, and report its progress.
pub fn run<T: Send>(
    py: Python<'_>,
    threads: usize,
    job: impl FnOnce(&Monitor) -> adnars_core::Result<T> + Send,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|cause| OptionError::new_err(format!("--threads: {cause}")))?;
    let monitor = &Monitor::default();
    let outcome = py.detach(|| {
        let (sender, receiver) = channel();
        pool.in_place_scope(|scope| {
            scope
                .spawn(move |_| drop(sender.send(catch_unwind(AssertUnwindSafe(|| job(monitor))))));
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(outcome) => return Ok(outcome),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => unreachable!("the job always answers"),
                }
                if let Err(signal) = Python::attach(|py| attend(py, monitor)) {
                    monitor.cancel();
                    return Err(signal);
                }
            }
        })
    })?;
    forward_log(py, monitor)?;
    outcome.map_err(internal_error)?.map_err(exception)
}

fn attend(py: Python<'_>, monitor: &Monitor) -> PyResult<()> {
    py.check_signals()?;
    forward_log(py, monitor)?;
    let progress = py.import("adnars.progress")?;
    progress.call_method1("report", (monitor.reads(),))?;
    Ok(())
}

fn forward_log(py: Python<'_>, monitor: &Monitor) -> PyResult<()> {
    for line in monitor.take_log() {
        let logger = (py.import("logging")?).call_method1("getLogger", ("adnars.core",))?;
        logger.call_method1("info", (line,))?;
    }
    Ok(())
}

fn internal_error(panic: Box<dyn std::any::Any + Send>) -> PyErr {
    let cause = (panic.downcast_ref::<String>().map(String::as_str))
        .or_else(|| panic.downcast_ref::<&str>().copied())
        .unwrap_or("unknown");
    AdnarsError::new_err(format!(
        "a fault in adnars itself; please report it: {cause}"
    ))
}
