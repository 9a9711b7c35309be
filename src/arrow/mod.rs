//! Forecasts over Arrow record batches, with state that carries on from batch to batch.

mod labels;
mod read;
mod write;

use std::io::{Read, Write};
use std::path::Path;

use arrow_array::RecordBatch;

use crate::engine::settings::Options;
use crate::engine::state::{Store, stream_error};
use crate::engine::table::{Columns, Inputs, Nulls, Roles};
use crate::engine::threads::Monitor;
use crate::error::{Error, Result};

/// One state per series, as Python's `Forecaster`, whose files it reads and writes.
///
/// However the rows are cut into batches, the forecasts have the same bits.
///
/// ```
/// use arrow_array::record_batch;
/// use polars_viking::arrow::Forecaster;
/// use polars_viking::{Columns, Kalman, Options, Prior};
///
/// let columns = Columns::new("load", ["heat"]).order_by("day");
/// let options = Options::default().model(Kalman::new(Prior::default()));
/// let mut forecaster = Forecaster::new(columns, options)?;
///
/// let past = record_batch!(("day", Int32, [1, 2]), ("heat", Float64, [0.0, 2.0]), ("load", Float64, [5.0, 9.0]))?;
/// forecaster.update(&past)?;
/// let future = forecaster.predict(&record_batch!(("day", Int32, [3]), ("heat", Float64, [1.0]))?)?;
/// assert!(future.column_by_name("forecast").is_some());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Forecaster {
    store: Store,
}

impl Forecaster {
    /// A forecaster that has seen no rows.
    ///
    /// # Errors
    /// If a setting is not allowed, `columns` has no `order_by`, or `options` has a horizon.
    pub fn new(Columns(names): Columns<String>, options: Options) -> Result<Self> {
        options.coefficient_names(&names)?;
        if names.order_by.is_none() {
            return Err(Error::setting(
                "order_by",
                "None",
                "a Forecaster needs the column of times",
            ));
        }
        Ok(Self { store: Store::new(options, names)? })
    }

    /// Returns `batch` with each row's one-step forecast, and learns from its targets.
    ///
    /// # Errors
    /// If a column is missing or unusable, or a row is not after its series' last. Every series
    /// is then left as it was. With `every`, that is its last learned row, so a row that came
    /// without its target can come again with it.
    pub fn update(&mut self, batch: &RecordBatch) -> Result<RecordBatch> {
        self.learn(batch, false)
    }

    /// As [`Self::update`], but rows that are too early for their series get null outputs.
    ///
    /// # Errors
    /// If a column is missing or unusable. Every series is then left as it was.
    pub fn update_skip_seen(&mut self, batch: &RecordBatch) -> Result<RecordBatch> {
        self.learn(batch, true)
    }

    fn learn(&mut self, batch: &RecordBatch, skips_seen: bool) -> Result<RecordBatch> {
        let inputs = self.store.setup.columns.try_map(|name| read::column(batch, name))?;
        let (fields, learned) = self.store.rehearse(inputs, skips_seen, &Monitor::default())?;
        let forecasts = write::append(batch, fields)?;
        self.store.commit(learned);
        Ok(forecasts)
    }

    /// Returns `batch` with forecasts 1, 2, … steps ahead, and changes nothing. It needs no target,
    /// and no column that only lags read.
    ///
    /// # Errors
    /// As [`Self::update`].
    pub fn predict(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        write::append(batch, self.store.predict(self.future_inputs(batch)?, &Monitor::default())?)
    }

    /// Sums the forecasts of the future rows that have the same values in the columns `by`: the
    /// series' keys for each series' total, or none for one grand total.
    ///
    /// Each group gets a row, in order of appearance: `by`, `count`, `forecast`, `variance`, the
    /// bounds, and `median` if that is among the extras. They allow for errors that last, and for
    /// those that series share. A group with a row that has no forecast is null.
    ///
    /// # Errors
    /// As [`Self::predict`], or if the model is not [`AutoEnsemble`](crate::AutoEnsemble).
    pub fn predict_total(&self, batch: &RecordBatch, by: &[&str]) -> Result<RecordBatch> {
        let by: Vec<_> = by.iter().map(|name| read::column(batch, name)).collect::<Result<_>>()?;
        let totals =
            self.store.predict_total(self.future_inputs(batch)?, &by, &Monitor::default())?;
        let fields: Vec<_> = totals.keys.into_iter().chain(totals.fields).collect();
        for (place, field) in fields.iter().enumerate() {
            if fields[..place].iter().any(|other| other.name == field.name) {
                let problem = "would come twice in the totals; list it once in `by`, or rename it";
                return Err(Error::column(&field.name, problem));
            }
        }
        write::batch(fields)
    }

    /// Returns `batch` with `paths`, a list of so many possible targets for each row.
    ///
    /// Path k of every row belongs to one joint future. A series' paths depend on `seed`, and not
    /// on which other series are in the batch.
    ///
    /// # Errors
    /// As [`Self::predict_total`], if `paths` is not from 1 to 1,000,000, or if the result does not
    /// fit in memory.
    pub fn simulate(&self, batch: &RecordBatch, paths: usize, seed: u64) -> Result<RecordBatch> {
        let inputs = self.future_inputs(batch)?;
        write::append(batch, vec![self.store.simulate(inputs, paths, seed, &Monitor::default())?])
    }

    fn future_inputs(&self, batch: &RecordBatch) -> Result<Inputs> {
        let names = Roles { past_only: Vec::new(), ..self.store.setup.columns.clone() };
        names.try_map(|name| match *name == names.target {
            true => Ok(Box::new(Nulls { name: name.clone(), height: batch.num_rows() }) as _),
            false => read::column(batch, name),
        })
    }

    /// The keys and times of the `steps` rows after each series' last, for [`Self::predict`].
    ///
    /// Text and dictionaries come as `Utf8`, and decimals as `Float64`.
    ///
    /// # Errors
    /// Without `every`, before the first update, or if `steps` is not from 1 to 10,000.
    pub fn future(&self, steps: u32) -> Result<RecordBatch> {
        write::batch_of_labels(self.store.future(steps)?)
    }

    /// Writes a Parquet file. Whenever the process dies, the old file or the new one is whole.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.store.save(path.as_ref())
    }

    /// Writes what [`Self::save`] would, such as to object storage.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn save_to(&self, mut writer: impl Write) -> Result<()> {
        let bytes = self.store.to_bytes()?;
        writer.write_all(&bytes).and_then(|()| writer.flush()).map_err(stream_error)
    }

    /// As [`Self::load`], from all that is left in `reader`.
    ///
    /// # Errors
    /// As [`Self::load`].
    pub fn load_from(mut reader: impl Read) -> Result<Self> {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).map_err(stream_error)?;
        Ok(Self { store: Store::from_bytes(bytes)? })
    }

    /// Reads a file saved from Rust or from Python.
    ///
    /// Where Python computed a column with an expression, batches must hold it ready-made, under
    /// the expression's name.
    ///
    /// # Errors
    /// If the file cannot be read, or is truncated, altered or from a newer release.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { store: Store::load(path.as_ref())? })
    }
}

impl std::fmt::Debug for Forecaster {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Forecaster")
            .field("columns", &self.store.setup.columns)
            .finish_non_exhaustive()
    }
}
