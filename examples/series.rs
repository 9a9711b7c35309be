//! One series, row by row: `cargo run --release --example series`

use polars_viking::{AutoViking, Error, SeriesFilter};

fn main() -> Result<(), Error> {
    let mut filter = SeriesFilter::new(AutoViking::default(), 1, true)?;
    for day in (0..200).map(f64::from) {
        // Each degree of cold costs a little more as the days go by.
        let (cold, noise) = (5.0 + 4.0 * (0.9 * day).sin(), (day * day).sin());
        filter.update(&[cold], 50.0 + (2.0 + 0.005 * day) * cold + noise)?;
    }
    let tomorrow = filter.forecast(&[6.0], 1)?;
    println!("tomorrow: {:.1}, within {:.1?}", tomorrow.mean, tomorrow.interval(90.0));
    println!("slope and intercept: {:.2?}", filter.coefficients());
    Ok(())
}
