//! The engine's forecasts, as Arrow arrays.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, DictionaryArray, FixedSizeListArray, Float64Array, Int64Array, RecordBatch,
    StringArray, StructArray, UInt8Array,
};
use arrow_schema::{ArrowError, FieldRef, Schema};

use super::labels::labels;
use crate::engine::results::Status;
use crate::engine::table::{Data, Field, LabelStream};
use crate::error::{Error, Result};

type Named = (FieldRef, ArrayRef);

/// `batch` and then `fields`, which replace any columns of the same names.
pub fn append(batch: &RecordBatch, fields: Vec<Field>) -> Result<RecordBatch> {
    let build = || {
        let added = convert_all(fields)?;
        let is_kept = |(old, _): &Named| added.iter().all(|(new, _)| new.name() != old.name());
        let given =
            batch.schema_ref().fields().iter().cloned().zip(batch.columns().iter().cloned());
        let (fields, arrays): (Vec<_>, Vec<_>) =
            given.filter(is_kept).chain(added.iter().cloned()).unzip();
        let schema = Schema::new_with_metadata(fields, batch.schema_ref().metadata().clone());
        RecordBatch::try_new(Arc::new(schema), arrays)
    };
    build().map_err(|error| {
        Error::column("forecast", format!("could not be added to the batch: {error}"))
    })
}

/// A batch of nothing but `fields`.
pub fn batch(fields: Vec<Field>) -> Result<RecordBatch> {
    assemble(convert_all(fields).map_err(unwritable)?)
}

pub fn batch_of_labels(columns: Vec<LabelStream<'_>>) -> Result<RecordBatch> {
    let convert = |LabelStream { name, kind, pieces }| {
        let mut failure = None;
        let pieces = pieces.map_while(|piece| piece.map_err(|error| failure = Some(error)).ok());
        let array = labels(&kind, &mut pieces.flatten()).map_err(unwritable)?;
        failure.map_or(Ok(named(name, array)), Err)
    };
    assemble(columns.into_iter().map(convert).collect::<Result<_>>()?)
}

fn assemble(columns: Vec<Named>) -> Result<RecordBatch> {
    let (fields, arrays): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
    RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays).map_err(unwritable)
}

fn unwritable(error: ArrowError) -> Error {
    Error::column("by or order_by", format!("could not be made into a batch: {error}"))
}

fn convert_all(fields: Vec<Field>) -> std::result::Result<Vec<Named>, ArrowError> {
    fields.into_iter().map(convert).collect()
}

fn convert(Field { name, data }: Field) -> std::result::Result<Named, ArrowError> {
    let array: ArrayRef = match data {
        Data::Floats(values) => {
            let validity = values.iter().map(|value| value.is_finite()).collect();
            Arc::new(Float64Array::try_new(values.into(), Some(validity))?)
        }
        Data::Counts(counts) => {
            let validity = counts.iter().map(|count| *count >= 0).collect();
            Arc::new(Int64Array::try_new(counts.into(), Some(validity))?)
        }
        Data::Statuses(codes) => {
            let names = Arc::new(StringArray::from_iter_values(Status::NAMES));
            let known =
                |code: &u8| Some(*code).filter(|code| usize::from(*code) < Status::NAMES.len());
            Arc::new(DictionaryArray::try_new(
                codes.iter().map(known).collect::<UInt8Array>(),
                names,
            )?)
        }
        Data::Struct(fields) => Arc::new(StructArray::from(convert_all(fields)?)),
        Data::Arrays(width, values) => {
            let validity = values.iter().step_by(width).map(|first| first.is_finite()).collect();
            let (item, values) = named("item".into(), Arc::new(Float64Array::from(values)));
            Arc::new(FixedSizeListArray::try_new(item, width as i32, values, Some(validity))?)
        }
        Data::Labels(kind, values) => labels(&kind, &mut values.into_iter())?,
        Data::Flags(_) => {
            return Err(ArrowError::InvalidArgumentError(format!(
                "{name} is not a field of a forecast"
            )));
        }
    };
    Ok(named(name, array))
}

fn named(name: String, array: ArrayRef) -> Named {
    (Arc::new(arrow_schema::Field::new(name, array.data_type().clone(), true)), array)
}
