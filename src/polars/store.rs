//! The native half of Python's `Forecaster`.

use std::path::PathBuf;
use std::sync::{PoisonError, RwLock};

use polars_core::prelude::{DataType, Series};
use pyo3::prelude::*;
use pyo3_polars::PySeries;
use pyo3_polars::error::PyPolarsErr;

use super::calls::{parse, to_python, watch};
use super::import::Packed;
use super::{read, write};
use crate::engine::state::{Batch, Store, claim_room_to_load};
use crate::engine::table::{Data, Field, LabelStream};
use crate::error::{Error, Result};

/// The lock is only ever awaited without the GIL, which `watch` needs while it is held.
#[pyclass(name = "Store", frozen)]
pub struct PyStore(RwLock<Store>);

/// What an update has learned, until it is committed.
#[pyclass(name = "Batch")]
pub struct PyBatch(Option<Batch>);

impl PyStore {
    fn read<T>(&self, work: impl FnOnce(&Store) -> T) -> T {
        work(&self.0.read().unwrap_or_else(PoisonError::into_inner))
    }

    fn write<T>(&self, work: impl FnOnce(&mut Store) -> T) -> T {
        work(&mut self.0.write().unwrap_or_else(PoisonError::into_inner))
    }

    fn with_expressions<T>(
        &self,
        expressions: Option<String>,
        work: impl FnOnce(&Store) -> T,
    ) -> T {
        self.write(|store| {
            store.setup.expressions = expressions;
            work(store)
        })
    }
}

#[pymethods]
impl PyStore {
    #[new]
    fn new(options: &str, columns: &str) -> PyResult<Self> {
        let columns = read::lift_terms(parse(columns)?, String::clone)?;
        columns.try_map(|name| refuse_nul(name))?;
        Ok(Self(Store::new(parse(options)?, columns)?.into()))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Ok(Self(py.detach(|| Store::load(&path))?.into()))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, file: &[u8]) -> PyResult<Self> {
        claim_room_to_load(file.len() as u64)?;
        Ok(Self(py.detach(|| Store::from_bytes(file.into()))?.into()))
    }

    fn save(&self, py: Python<'_>, path: PathBuf, expressions: Option<String>) -> PyResult<()> {
        Ok(py.detach(|| self.with_expressions(expressions, |store| store.save(&path)))?)
    }

    fn to_bytes(&self, py: Python<'_>, expressions: Option<String>) -> PyResult<Vec<u8>> {
        // Python copies the bytes.
        let write = |store: &Store| store.claim_room(2).and_then(|()| store.to_bytes());
        Ok(py.detach(|| self.with_expressions(expressions, write))?)
    }

    fn copy(&self, py: Python<'_>) -> PyResult<Self> {
        let copy = |store: &Store| store.claim_room(1).map(|()| store.clone());
        Ok(Self(py.detach(|| self.read(copy))?.into()))
    }

    /// As JSON.
    fn options(&self, py: Python<'_>) -> String {
        py.detach(|| {
            self.read(|store| serde_json::to_string(&store.setup.options).unwrap_or_default())
        })
    }

    fn series_count(&self, py: Python<'_>) -> usize {
        py.detach(|| self.read(Store::series_count))
    }

    /// The columns' names as JSON, and the saved expressions.
    fn columns(&self, py: Python<'_>) -> (String, Option<String>) {
        let describe = |store: &Store| {
            (
                serde_json::to_string(&store.setup.columns).unwrap_or_default(),
                store.setup.expressions.clone(),
            )
        };
        py.detach(|| self.read(describe))
    }

    fn rehearse(
        &self,
        py: Python<'_>,
        packed: Packed,
        skip_seen: bool,
        progress: Py<PyAny>,
    ) -> PyResult<(PySeries, PyBatch)> {
        let inputs = read::inputs(&packed.0)?;
        let (fields, batch) = watch(py, &progress, |monitor| {
            self.read(|store| store.rehearse(inputs, skip_seen, monitor))
        })?;
        Ok((to_python(fields)?, PyBatch(Some(batch))))
    }

    fn commit(&self, py: Python<'_>, batch: &mut PyBatch) -> PyResult<()> {
        // Ctrl-C must either stop the update or come after it.
        py.check_signals()?;
        if let Some(batch) = batch.0.take() {
            py.detach(|| self.write(|store| store.commit(batch)));
        }
        Ok(())
    }

    fn predict(&self, py: Python<'_>, packed: Packed, progress: Py<PyAny>) -> PyResult<PySeries> {
        let inputs = read::inputs(&packed.0)?;
        to_python(watch(py, &progress, |monitor| {
            self.read(|store| store.predict(inputs, monitor))
        })?)
    }

    fn predict_fan(
        &self,
        py: Python<'_>,
        packed: Packed,
        levels: Vec<f64>,
        progress: Py<PyAny>,
    ) -> PyResult<PySeries> {
        let inputs = read::inputs(&packed.0)?;
        to_python(watch(py, &progress, |monitor| {
            self.read(|store| store.predict_fan(inputs, levels, monitor))
        })?)
    }

    /// `row` is the first row of each group.
    fn predict_total(
        &self,
        py: Python<'_>,
        packed: Packed,
        by: Vec<Packed>,
        progress: Py<PyAny>,
    ) -> PyResult<PySeries> {
        let inputs = read::inputs(&packed.0)?;
        let by: Vec<_> = by.iter().map(|column| read::column(&column.0)).collect();
        let mut totals = watch(py, &progress, |monitor| {
            self.read(|store| store.predict_total(inputs, &by, monitor))
        })?;
        let rows = totals.first_rows.into_iter().map(i64::from).collect();
        totals.fields.insert(0, Field::new("row", Data::Counts(rows)));
        to_python(totals.fields)
    }

    fn simulate(
        &self,
        py: Python<'_>,
        packed: Packed,
        paths: usize,
        seed: u64,
        progress: Py<PyAny>,
    ) -> PyResult<PySeries> {
        let inputs = read::inputs(&packed.0)?;
        to_column(watch(py, &progress, |monitor| {
            self.read(|store| store.simulate(inputs, paths, seed, monitor))
        })?)
    }

    fn future(&self, py: Python<'_>, steps: u32) -> PyResult<Vec<PySeries>> {
        py.detach(|| self.read(|store| store.future(steps)?.into_iter().map(to_chunks).collect()))
    }

    fn keys(&self, py: Python<'_>) -> PyResult<Vec<PySeries>> {
        to_columns(py.detach(|| self.read(Store::key_fields)))
    }

    fn state(&self, py: Python<'_>) -> PyResult<Vec<PySeries>> {
        to_columns(py.detach(|| self.read(Store::state))?)
    }
}

/// Columns reach Rust with their names as C strings.
fn refuse_nul(name: &str) -> Result<()> {
    let problem = "has a NUL character in its name, as when a UTF-16 file is read as UTF-8; \
                   read the file in its own encoding, or rename the column";
    if name.contains('\0') { Err(Error::column(name, problem)) } else { Ok(()) }
}

/// Each piece becomes a chunk, since joining them would take the room twice.
fn to_chunks(LabelStream { name, kind, pieces }: LabelStream<'_>) -> PyResult<PySeries> {
    let mut column = None::<Series>;
    for piece in pieces {
        let chunk = write::labels(&kind, &piece?).map_err(PyPolarsErr::from)?;
        match &mut column {
            Some(column) => _ = column.append(&chunk).map_err(PyPolarsErr::from)?,
            None => column = Some(chunk),
        }
    }
    let column = column.unwrap_or_else(|| Series::new_empty("".into(), &DataType::Null));
    Ok(PySeries(column.with_name(name.into())))
}

fn to_columns(fields: Vec<Field>) -> PyResult<Vec<PySeries>> {
    fields.into_iter().map(to_column).collect()
}

fn to_column(field: Field) -> PyResult<PySeries> {
    Ok(PySeries(write::to_series(field).map_err(PyPolarsErr::from)?))
}
