//! The engine's results, as Polars columns.

use polars_arrow::array::{FixedSizeListArray, PrimitiveArray};
use polars_arrow::bitmap::Bitmap;
use polars_core::prelude::*;

use crate::engine::results::Status;
use crate::engine::table::{self, Data, KeyValue, Kind};

/// The name of the struct that an expression gives.
pub const OUTPUT_NAME: &str = "viking";

pub fn to_polars_error(error: crate::error::Error) -> PolarsError {
    PolarsError::ComputeError(error.to_string().into())
}

pub fn to_struct(name: &str, fields: Vec<table::Field>) -> PolarsResult<Series> {
    let fields: Vec<_> = fields.into_iter().map(to_series).collect::<PolarsResult<_>>()?;
    let height = fields.first().map_or(0, |field| field.len());
    Ok(StructChunked::from_series(name.into(), height, fields.iter())?.into_series())
}

/// Taking the schema from a result with no rows keeps the two from ever differing.
pub fn to_field(name: &str, empty_fields: Vec<table::Field>) -> PolarsResult<Field> {
    Ok(to_struct(name, empty_fields)?.field().into_owned())
}

pub fn to_series(table::Field { name, data }: table::Field) -> PolarsResult<Series> {
    let name = PlSmallStr::from(name);
    Ok(match data {
        Data::Floats(values) => {
            // Unlike `is_finite`, this runs in SIMD on any processor.
            let validity = validity(&values, |value| value * 0.0 == 0.0);
            Float64Chunked::from_vec_validity(name, values, validity).into_series()
        }
        Data::Counts(counts) => {
            let validity = validity(&counts, |count| count >= 0);
            Int64Chunked::from_vec_validity(name, counts, validity).into_series()
        }
        Data::Flags(flags) => Series::new(name, flags),
        Data::Statuses(codes) => {
            let dtype = DataType::from_frozen_categories(FrozenCategories::new(Status::NAMES)?);
            let validity = validity(&codes, |code| usize::from(code) < Status::NAMES.len());
            let codes = UInt8Chunked::from_vec_validity(name, codes, validity);
            Categorical8Chunked::from_cats_and_dtype(codes, dtype).into_series()
        }
        Data::Struct(fields) => to_struct(&name, fields)?,
        Data::Arrays(width, values) => {
            let is_valid: Bitmap =
                values.iter().step_by(width).map(|first| first.is_finite()).collect();
            let dtype = DataType::Array(DataType::Float64.into(), width);
            let arrays = FixedSizeListArray::try_new(
                dtype.to_arrow(CompatLevel::newest()),
                is_valid.len(),
                PrimitiveArray::from_vec(values).boxed(),
                (is_valid.unset_bits() > 0).then_some(is_valid),
            )?;
            ArrayChunked::with_chunk(name, arrays).into_series()
        }
        Data::Labels(kind, values) => labels(&kind, &values)?.with_name(name),
    })
}

fn validity<T: Copy>(values: &[T], is_valid: impl Fn(T) -> bool) -> Option<Bitmap> {
    let byte = |eight: &[T]| {
        eight.iter().rev().fold(0, |bits, value| bits << 1 | u8::from(is_valid(*value)))
    };
    let mut bytes = vec![u8::MAX; values.len().div_ceil(8)];
    let mut has_nulls = false;
    // Most stretches have no null, and that test runs in SIMD.
    for (stretch, bytes) in values.chunks(64).zip(bytes.chunks_mut(8)) {
        if !stretch.iter().fold(true, |all, value| all & is_valid(*value)) {
            bytes.iter_mut().zip(stretch.chunks(8)).for_each(|(bits, eight)| *bits = byte(eight));
            has_nulls = true;
        }
    }
    has_nulls.then(|| Bitmap::from_u8_vec(bytes, values.len()))
}

pub fn labels(kind: &Kind, values: &[KeyValue]) -> PolarsResult<Series> {
    fn collect<'a, T>(
        values: &'a [KeyValue],
        read: impl Fn(&'a KeyValue) -> Option<T>,
    ) -> Vec<Option<T>> {
        values.iter().map(read).collect()
    }
    let name = PlSmallStr::EMPTY;
    let ticks = collect(values, |value| match *value {
        KeyValue::Boolean(flag) => Some(flag.into()),
        KeyValue::Integer(ticks) | KeyValue::Instant(ticks) | KeyValue::Duration(ticks) => {
            Some(ticks.div_euclid(kind.tick_nanos()))
        }
        _ => None,
    });
    let wide = || Int128Chunked::from_slice_options(PlSmallStr::EMPTY, &ticks).into_series();
    let unit = match kind.tick_nanos() {
        1 => TimeUnit::Nanoseconds,
        1_000 => TimeUnit::Microseconds,
        _ => TimeUnit::Milliseconds,
    };
    Ok(match kind {
        Kind::Null | Kind::Other => Series::new_null(name, values.len()),
        Kind::Float { .. } | Kind::Decimal { .. } => {
            Series::new(name, collect(values, KeyValue::number))
        }
        Kind::Text => Series::new(
            name,
            collect(values, |value| {
                if let KeyValue::Text(text) = value { Some(text.as_str()) } else { None }
            }),
        ),
        Kind::Binary => Series::new(
            name,
            collect(values, |value| {
                if let KeyValue::Binary(bytes) = value { Some(&bytes[..]) } else { None }
            }),
        ),
        Kind::Integer { bits: 128, signed: false } => {
            let unwrapped: Vec<_> =
                ticks.iter().map(|tick| tick.map(|tick| tick as u128)).collect();
            UInt128Chunked::from_slice_options(name, &unwrapped).into_series()
        }
        Kind::Integer { bits, signed } => wide().cast(&match (bits, signed) {
            (8, true) => DataType::Int8,
            (16, true) => DataType::Int16,
            (32, true) => DataType::Int32,
            (64, true) => DataType::Int64,
            (8, false) => DataType::UInt8,
            (16, false) => DataType::UInt16,
            (32, false) => DataType::UInt32,
            (64, false) => DataType::UInt64,
            _ => DataType::Int128,
        })?,
        Kind::Boolean => wide().cast(&DataType::Boolean)?,
        Kind::Date => wide().cast(&DataType::Int32)?.into_date(),
        Kind::Datetime { zone, .. } => wide()
            .cast(&DataType::Int64)?
            .into_datetime(unit, TimeZone::opt_try_new(zone.as_deref())?),
        Kind::Duration { .. } => wide().cast(&DataType::Int64)?.into_duration(unit),
        Kind::TimeOfDay { tick_nanos } => {
            (wide().cast(&DataType::Int64)? * *tick_nanos).into_time()
        }
    })
}
