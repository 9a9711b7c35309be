//! A Polars pipeline: `cargo run --release --features polars --example lazy_frame`

use polars::prelude::*;
use polars_viking::{AutoViking, Columns, Options};

fn main() -> PolarsResult<()> {
    let days = || (0..200).map(|row| f64::from(row / 2));
    let cold = |day: f64| 5.0 + 4.0 * (0.9 * day).sin();
    let frame = df!(
        "region" => ["north", "south"].repeat(100),
        "day" => days().collect::<Vec<_>>(),
        "cold" => days().map(cold).collect::<Vec<_>>(),
        "load" => days().map(|day| 50.0 + 2.0 * cold(day) + (day * day).sin()).collect::<Vec<_>>(),
    )?;

    let columns = Columns::new("load", ["cold"]).by(["region"]).order_by("day");
    let options = Options::default().model(AutoViking::default()).level([90.0]);
    let forecasts = frame
        .lazy()
        .with_column(polars_viking::polars::forecast(columns, options))
        .unnest(cols(["viking"]), None)
        .collect()?;

    for column in forecasts.columns() {
        println!("{:>8}: {}", column.name(), column.get(199)?);
    }
    Ok(())
}
