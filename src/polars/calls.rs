//! What every call from Python shares: its settings, its result, its errors and Ctrl-C.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3_polars::PySeries;
use pyo3_polars::error::PyPolarsErr;
use serde::de::DeserializeOwned;

use super::plugin::unreadable_settings;
use super::write::{self, OUTPUT_NAME};
use crate::engine::table::Field;
use crate::engine::threads::Monitor;
use crate::error::{Error, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(100);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match &error {
            Error::Io { source, .. } => {
                std::io::Error::new(source.kind(), error.to_string()).into()
            }
            Error::Memory { .. } => PyMemoryError::new_err(error.to_string()),
            Error::Interrupted => PyKeyboardInterrupt::new_err(error.to_string()),
            _ => PyValueError::new_err(error.to_string()),
        }
    }
}

pub fn parse<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|error| unreadable_settings(&error))
}

pub fn to_python(fields: Vec<Field>) -> PyResult<PySeries> {
    Ok(PySeries(write::to_struct(OUTPUT_NAME, fields).map_err(PyPolarsErr::from)?))
}

/// Runs `work` on another thread, while this one answers Ctrl-C and reports the rows done.
pub fn watch<T: Send>(
    py: Python<'_>,
    progress: &Py<PyAny>,
    work: impl FnOnce(&Monitor) -> Result<T> + Send,
) -> PyResult<T> {
    let monitor = &Monitor::default();
    let poll = |py: Python<'_>| {
        py.check_signals()?;
        progress.call1(py, (monitor.rows_done(),))
    };
    py.detach(|| {
        std::thread::scope(|scope| {
            let (sender, receiver) = channel();
            std::thread::Builder::new()
                .spawn_scoped(scope, move || sender.send(work(monitor)).is_ok())?;
            loop {
                match receiver.recv_timeout(POLL_INTERVAL) {
                    Ok(result) => return Ok(result?),
                    Err(RecvTimeoutError::Disconnected) => return Err(Error::Interrupted.into()),
                    Err(RecvTimeoutError::Timeout) => {
                        _ = Python::attach(poll).inspect_err(|_| monitor.interrupt())?
                    }
                }
            }
        })
    })
}
