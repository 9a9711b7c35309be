//! Keys and times, as Arrow arrays of the kinds that they were read from.

use std::sync::Arc;

use arrow_array::types::{ArrowPrimitiveType, ArrowTimestampType};
use arrow_array::{
    ArrayRef, BinaryArray, BooleanArray, Float32Array, Float64Array, NullArray, PrimitiveArray,
    StringArray, types,
};
use arrow_schema::ArrowError;

use crate::engine::table::{KeyValue, Kind};

type Values<'a> = &'a mut dyn Iterator<Item = KeyValue>;

pub fn labels(kind: &Kind, values: Values<'_>) -> Result<ArrayRef, ArrowError> {
    let array: ArrayRef = match *kind {
        Kind::Null | Kind::Other => Arc::new(NullArray::new(values.count())),
        Kind::Text => Arc::new(values.map(text).collect::<StringArray>()),
        Kind::Binary => Arc::new(values.map(bytes).collect::<BinaryArray>()),
        Kind::Boolean => Arc::new(values.map(flag).collect::<BooleanArray>()),
        Kind::Float { bits: ..64 } => {
            Arc::new(values.map(|value| Some(value.number()? as f32)).collect::<Float32Array>())
        }
        Kind::Float { .. } | Kind::Decimal { .. } => {
            Arc::new(values.map(|value| value.number()).collect::<Float64Array>())
        }
        Kind::Integer { bits, signed } => match (bits, signed) {
            (8, true) => plain::<types::Int8Type>(kind, values)?,
            (16, true) => plain::<types::Int16Type>(kind, values)?,
            (32, true) => plain::<types::Int32Type>(kind, values)?,
            (8, false) => plain::<types::UInt8Type>(kind, values)?,
            (16, false) => plain::<types::UInt16Type>(kind, values)?,
            (32, false) => plain::<types::UInt32Type>(kind, values)?,
            (64, false) => plain::<types::UInt64Type>(kind, values)?,
            _ => plain::<types::Int64Type>(kind, values)?,
        },
        Kind::Date => plain::<types::Date32Type>(kind, values)?,
        Kind::Datetime { tick_nanos, ref zone } => match tick_nanos {
            1 => zoned::<types::TimestampNanosecondType>(kind, zone, values)?,
            1_000 => zoned::<types::TimestampMicrosecondType>(kind, zone, values)?,
            1_000_000 => zoned::<types::TimestampMillisecondType>(kind, zone, values)?,
            _ => zoned::<types::TimestampSecondType>(kind, zone, values)?,
        },
        Kind::Duration { tick_nanos } => match tick_nanos {
            1 => plain::<types::DurationNanosecondType>(kind, values)?,
            1_000 => plain::<types::DurationMicrosecondType>(kind, values)?,
            1_000_000 => plain::<types::DurationMillisecondType>(kind, values)?,
            _ => plain::<types::DurationSecondType>(kind, values)?,
        },
        Kind::TimeOfDay { tick_nanos } => match tick_nanos {
            1 => plain::<types::Time64NanosecondType>(kind, values)?,
            1_000 => plain::<types::Time64MicrosecondType>(kind, values)?,
            1_000_000 => plain::<types::Time32MillisecondType>(kind, values)?,
            _ => plain::<types::Time32SecondType>(kind, values)?,
        },
    };
    Ok(array)
}

fn text(value: KeyValue) -> Option<String> {
    if let KeyValue::Text(text) = value { Some(text) } else { None }
}

fn bytes(value: KeyValue) -> Option<Vec<u8>> {
    if let KeyValue::Binary(bytes) = value { Some(bytes) } else { None }
}

fn flag(value: KeyValue) -> Option<bool> {
    if let KeyValue::Boolean(flag) = value { Some(flag) } else { None }
}

fn plain<T>(kind: &Kind, values: Values<'_>) -> Result<ArrayRef, ArrowError>
where
    T: ArrowPrimitiveType<Native: TryFrom<i128>>,
{
    Ok(Arc::new(ticks::<T>(kind, values)?))
}

fn zoned<T: ArrowTimestampType>(
    kind: &Kind,
    zone: &Option<String>,
    values: Values<'_>,
) -> Result<ArrayRef, ArrowError> {
    Ok(Arc::new(ticks::<T>(kind, values)?.with_timezone_opt(zone.as_deref())))
}

fn ticks<T>(kind: &Kind, values: Values<'_>) -> Result<PrimitiveArray<T>, ArrowError>
where
    T: ArrowPrimitiveType<Native: TryFrom<i128>>,
{
    let tick = |value| match value {
        KeyValue::Integer(whole) | KeyValue::Instant(whole) | KeyValue::Duration(whole) => {
            let too_large =
                |_| ArrowError::CastError(format!("{whole} does not fit {}", T::DATA_TYPE));
            T::Native::try_from(whole.div_euclid(kind.tick_nanos())).map(Some).map_err(too_large)
        }
        _ => Ok(None),
    };
    values.map(tick).collect()
}
