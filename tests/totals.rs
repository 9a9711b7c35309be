//! `arrow::Forecaster`: totals and paths.
#![cfg(feature = "arrow")]

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int32Type, Int64Type};
use arrow_array::{ArrayRef, Float64Array, Int32Array, RecordBatch};
use polars_viking::arrow::Forecaster;
use polars_viking::{AutoEnsemble, AutoViking, Columns, Error, Model, Options};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use xxhash_rust::xxh3::xxh3_128;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const SHOPS: usize = 3;
const AHEAD: usize = 7;

/// Every shop sells the same, so their errors move as one.
fn sales(days: Range<i32>) -> Result<RecordBatch> {
    let rows = (0..SHOPS as i32).flat_map(|shop| days.clone().map(move |day| (shop, day)));
    let (shops, days): (Vec<_>, Vec<_>) = rows.unzip();
    let sold = days.iter().map(|day| 20.0 + f64::from(day * day).sin());
    Ok(RecordBatch::try_from_iter([
        ("shop", Arc::new(Int32Array::from(shops)) as ArrayRef),
        ("sold", Arc::new(Float64Array::from_iter_values(sold))),
        ("day", Arc::new(Int32Array::from(days))),
    ])?)
}

fn trained(model: impl Into<Model>) -> Result<Forecaster> {
    let columns = Columns::new("sold", [""; 0]).by(["shop"]).order_by("day");
    let mut forecaster =
        Forecaster::new(columns, Options::default().model(model).every(1.0).level([80.0]))?;
    forecaster.update(&sales(0..300)?)?;
    Ok(forecaster)
}

fn floats<'a>(batch: &'a RecordBatch, name: &str) -> &'a [f64] {
    batch[name].as_primitive::<Float64Type>().values()
}

#[test]
fn totals_are_sums_under_their_groups_labels() -> Result {
    let forecaster = trained(AutoEnsemble::default())?;
    let future = forecaster.future(AHEAD as u32)?;
    let (rows, days) = (forecaster.predict(&future)?, forecaster.predict_total(&future, &["day"])?);
    let names: Vec<_> = days.schema_ref().fields().iter().map(|field| field.name()).collect();
    assert_eq!(names, ["day", "count", "forecast", "variance", "lo_80", "hi_80"]);
    assert_eq!(days["day"].as_primitive::<Int32Type>().values()[..2], [300, 301]);
    assert_eq!(days["count"].as_primitive::<Int64Type>().values()[..], [SHOPS as i64; AHEAD]);
    for (name, factor) in [("forecast", 3.0), ("variance", 9.0), ("hi_80", 3.0)] {
        for (total, own) in floats(&days, name).iter().zip(floats(&rows, name)) {
            assert!((total / own / factor - 1.0).abs() < 1e-4, "{name}");
        }
    }
    assert_eq!(forecaster.predict_total(&future, &[])?.num_rows(), 1);
    Ok(())
}

#[test]
fn paths_follow_the_bands_whichever_series_are_present() -> Result {
    let forecaster = trained(AutoEnsemble::default())?;
    let future = forecaster.future(AHEAD as u32)?;
    let (rows, drawn) = (forecaster.predict(&future)?, forecaster.simulate(&future, 2000, 1)?);
    for (paths, bound) in drawn["paths"].as_fixed_size_list().iter().zip(floats(&rows, "hi_80")) {
        let paths = paths.ok_or("no paths")?;
        let over = paths.as_primitive::<Float64Type>().values().iter().filter(|path| *path > bound);
        // Four deviations either side of a tenth.
        assert!((146..=254).contains(&over.count()));
    }
    let alone = forecaster.simulate(&future.slice(AHEAD, AHEAD), 2000, 1)?;
    assert_eq!(alone, drawn.slice(AHEAD, AHEAD));
    Ok(())
}

#[test]
fn slips_are_errors() -> Result {
    let (forecaster, other) = (trained(AutoEnsemble::default())?, trained(AutoViking::default())?);
    let future = forecaster.future(10_000)?;
    assert!(matches!(other.predict_total(&future, &[]), Err(Error::Setting { .. })));
    assert!(matches!(other.simulate(&future, 1, 0), Err(Error::Setting { .. })));
    assert!(matches!(forecaster.simulate(&future, 0, 0), Err(Error::Setting { .. })));
    assert!(forecaster.simulate(&future, 1_000_000, 0).is_err());
    for by in [&["region"][..], &["day", "day"]] {
        let result = forecaster.predict_total(&future.slice(0, 1), by);
        assert!(matches!(result, Err(Error::Column { .. })));
    }
    Ok(())
}

fn find(file: &[u8], part: &[u8]) -> Result<usize> {
    Ok(file.windows(part.len()).position(|window| window == part).ok_or("not in the file")?)
}

/// As `docs/architecture.md` describes.
fn fill_in_checksum(file: &mut [u8]) -> Result {
    const KEY: &[u8] = b"polars_viking.checksum";
    let start = find(file, KEY)? + KEY.len() + 2;
    file[start..start + 32].fill(b'0');
    let checksum = format!("{:032x}", xxh3_128(file));
    file[start..start + 32].copy_from_slice(checksum.as_bytes());
    Ok(())
}

#[test]
fn no_record_of_errors_in_a_file_makes_a_panic() -> Result {
    const RECORD_BYTES: usize = 960;
    let (forecaster, mut whole) = (trained(AutoEnsemble::default())?, Vec::new());
    forecaster.save_to(&mut whole)?;
    // The record follows the four steps of breaks, and starts with the position of the last target.
    let start = find(&whole, &[&[0; 32][..], &299i64.to_le_bytes()].concat())? + 32;
    let floats = [f64::NAN, f64::INFINITY, f64::MAX, f64::MIN, 1e-320, 0.0, -0.0, -1.0];
    let words = [floats.map(f64::to_bits), [0, 1, 2, 3, 4, 5, 6, 7].map(|bits| u64::MAX >> bits)];
    let (words, mut random) = (words.as_flattened(), ChaCha8Rng::seed_from_u64(0));
    for round in 0..100 {
        let mut file = whole.clone();
        for word in file[start..start + RECORD_BYTES].as_chunks_mut().0 {
            if random.random_range(0..100) <= round {
                let chosen = words.get(random.random_range(0..2 * words.len())).copied();
                *word = chosen.unwrap_or(random.random()).to_le_bytes();
            }
        }
        fill_in_checksum(&mut file)?;
        let mut loaded = Forecaster::load_from(&file[..])?;
        for days in [300..310, 310..311] {
            let future = loaded.future(AHEAD as u32)?;
            for by in [&["shop"], &["day"]] {
                assert_eq!(loaded.predict_total(&future, by)?["hi_80"].null_count(), 0);
            }
            assert_eq!(loaded.simulate(&future, 3, 0)?["paths"].null_count(), 0);
            loaded.update(&sales(days)?)?;
        }
    }
    Ok(())
}
