//! Arrow arrays, as the engine reads them.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float16Type, Float32Type, Float64Type, Int64Type};
use arrow_array::{
    Array, ArrayRef, RecordBatch, downcast_integer_array, downcast_temporal_array, types,
};
use arrow_schema::{DataType, TimeUnit};

use crate::engine::table::{Cell, Column, Header, Kind};
use crate::error::{Error, Result};

pub fn column(batch: &RecordBatch, name: &str) -> Result<Box<dyn Column>> {
    let Some(array) = batch.column_by_name(name) else {
        let present: Vec<_> =
            batch.schema_ref().fields().iter().map(|field| field.name()).collect();
        return Err(Error::column(name, format!("is not in the batch, which has {present:?}")));
    };
    Ok(Box::new(ArrowColumn { name: name.into(), array: array.clone() }))
}

struct ArrowColumn {
    name: String,
    array: ArrayRef,
}

fn kind(dtype: &DataType) -> Kind {
    use DataType::*;
    let tick_nanos = |unit: &TimeUnit| match unit {
        TimeUnit::Nanosecond => 1,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Second => 1_000_000_000,
    };
    let bits = dtype.primitive_width().map_or(0, |bytes| (8 * bytes) as u8);
    match dtype {
        Null => Kind::Null,
        Boolean => Kind::Boolean,
        _ if dtype.is_integer() => Kind::Integer { bits, signed: dtype.is_signed_integer() },
        _ if dtype.is_floating() => Kind::Float { bits },
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) => {
            Kind::Decimal { scale: (*scale).into() }
        }
        Utf8 | LargeUtf8 | Utf8View => Kind::Text,
        Binary | LargeBinary | BinaryView => Kind::Binary,
        Date32 => Kind::Date,
        Date64 => Kind::Datetime { tick_nanos: 1_000_000, zone: None },
        Timestamp(unit, zone) => {
            Kind::Datetime { tick_nanos: tick_nanos(unit), zone: zone.as_deref().map(Into::into) }
        }
        Duration(unit) => Kind::Duration { tick_nanos: tick_nanos(unit) },
        Time32(unit) | Time64(unit) => Kind::TimeOfDay { tick_nanos: tick_nanos(unit) },
        Dictionary(_, values) => kind(values),
        _ => Kind::Other,
    }
}

fn visit_cells<'a>(array: &'a dyn Array, visit: &mut dyn FnMut(Cell<'a>)) {
    macro_rules! each {
        ($array:expr, $cell:expr) => {
            $array.iter().for_each(|value| visit(value.map_or(Cell::Null, $cell)))
        };
    }
    let text = |text: &'a str| Cell::Bytes(text.as_bytes());
    match array.data_type() {
        DataType::Boolean => each!(array.as_boolean(), integer),
        DataType::Float16 => each!(array.as_primitive::<Float16Type>(), float),
        DataType::Float32 => each!(array.as_primitive::<Float32Type>(), float),
        DataType::Float64 => each!(array.as_primitive::<Float64Type>(), float),
        DataType::Decimal32(..) => each!(array.as_primitive::<types::Decimal32Type>(), integer),
        DataType::Decimal64(..) => each!(array.as_primitive::<types::Decimal64Type>(), integer),
        DataType::Decimal128(..) => each!(array.as_primitive::<types::Decimal128Type>(), integer),
        DataType::Duration(TimeUnit::Second) => {
            each!(array.as_primitive::<types::DurationSecondType>(), integer)
        }
        DataType::Duration(TimeUnit::Millisecond) => {
            each!(array.as_primitive::<types::DurationMillisecondType>(), integer)
        }
        DataType::Duration(TimeUnit::Microsecond) => {
            each!(array.as_primitive::<types::DurationMicrosecondType>(), integer)
        }
        DataType::Duration(TimeUnit::Nanosecond) => {
            each!(array.as_primitive::<types::DurationNanosecondType>(), integer)
        }
        DataType::Utf8 => each!(array.as_string::<i32>(), text),
        DataType::LargeUtf8 => each!(array.as_string::<i64>(), text),
        DataType::Utf8View => each!(array.as_string_view(), text),
        DataType::Binary => each!(array.as_binary::<i32>(), Cell::Bytes),
        DataType::LargeBinary => each!(array.as_binary::<i64>(), Cell::Bytes),
        DataType::BinaryView => each!(array.as_binary_view(), Cell::Bytes),
        DataType::Dictionary(..) => {
            let (dictionary, mut values) = (array.as_any_dictionary(), Vec::new());
            visit_cells(dictionary.values(), &mut |cell| values.push(cell));
            visit_cells(dictionary.keys(), &mut |key| match key {
                Cell::Integer(key) => {
                    visit(values.get(key as usize).copied().unwrap_or(Cell::Null))
                }
                _ => visit(Cell::Null),
            });
        }
        _ => downcast_integer_array!(
            array => each!(array, integer),
            _ => downcast_temporal_array!(
                array => each!(array, integer),
                _ => (0..array.len()).for_each(|_| visit(Cell::Null)),
            ),
        ),
    }
}

fn integer<'a>(value: impl Into<i128>) -> Cell<'a> {
    Cell::Integer(value.into())
}

fn float<'a>(value: impl Into<f64>) -> Cell<'a> {
    Cell::Float(value.into())
}

impl Column for ArrowColumn {
    fn header(&self) -> Header {
        let dtype = self.array.data_type();
        Header { name: self.name.clone(), kind: kind(dtype), dtype: dtype.to_string() }
    }

    fn len(&self) -> usize {
        self.array.len()
    }

    fn has_nulls(&self) -> bool {
        self.array.logical_null_count() > 0
    }

    fn for_each<'a>(&'a self, visit: &mut dyn FnMut(Cell<'a>)) {
        visit_cells(&self.array, visit);
    }

    fn as_floats(&self) -> Option<&[f64]> {
        let floats = self.array.as_primitive_opt::<Float64Type>()?;
        (floats.null_count() == 0).then(|| &floats.values()[..])
    }

    fn as_integers(&self) -> Option<&[i64]> {
        let integers = self.array.as_primitive_opt::<Int64Type>()?;
        (integers.null_count() == 0).then(|| &integers.values()[..])
    }
}
