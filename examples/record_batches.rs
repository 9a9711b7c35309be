//! Arrow batches with saved state: `cargo run --release --features arrow --example record_batches`

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, RecordBatch};
use polars_viking::arrow::Forecaster;
use polars_viking::{AutoViking, Columns, Options};

fn batch(days: Range<i32>) -> Result<RecordBatch, arrow_schema::ArrowError> {
    let column = |value: &dyn Fn(f64) -> f64| -> ArrayRef {
        Arc::new(Float64Array::from_iter_values(days.clone().map(f64::from).map(value)))
    };
    let cold = |day: f64| 5.0 + 4.0 * (0.9 * day).sin();
    let load = |day: f64| 50.0 + 2.0 * cold(day) + (day * day).sin();
    RecordBatch::try_from_iter([
        ("day", column(&|day| day)),
        ("cold", column(&cold)),
        ("load", column(&load)),
    ])
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let columns = Columns::new("load", ["cold"]).order_by("day");
    let mut forecaster = Forecaster::new(columns, Options::default().model(AutoViking::default()))?;
    for month in 0..6 {
        forecaster.update(&batch(30 * month..30 * (month + 1))?)?;
    }

    let folder = tempfile::tempdir()?;
    forecaster.save(folder.path().join("state.parquet"))?;
    let next_days =
        Forecaster::load(folder.path().join("state.parquet"))?.predict(&batch(180..183)?)?;
    println!("{:?}", next_days.column_by_name("forecast"));
    Ok(())
}
