//! Polars columns, as the engine reads them.
//!
//! All inputs arrive in one struct, with one inner struct per role. That lets selectors expand,
//! broadcasts literals, and lets `.over` run its groups in parallel.

use polars_arrow::array::{BinaryViewArray, BooleanArray, PrimitiveArray, Utf8ViewArray};
use polars_arrow::types::NativeType;
use polars_core::prelude::{DataType, Field, Series, TimeUnit};

use crate::engine::table::{Cell, Column, Header, Inputs, Kind, Roles};
use crate::error::{Error, Result};

/// Keeps the features' struct from being empty when a selector matches nothing.
const FILLER: &str = "__no_feature__";
/// Python sends a term as a null feature whose name is this, and then the term's JSON.
const TERM_MARK: &str = "__term__";

pub fn inputs(packed: &Series) -> Result<Inputs> {
    let mut roles = unpack(packed, fields_of, |series| series.name().to_string())?;
    roles
        .levels
        .extend(roles.features.iter().filter_map(|series| levels(series.name(), series.dtype())));
    Ok(roles.map(column))
}

pub fn headers(packed: &Field) -> Result<Roles<Header>> {
    let parts = |field: &Field| match field.dtype() {
        DataType::Struct(fields) => fields.clone(),
        _ => Vec::new(),
    };
    let mut roles = unpack(packed, parts, |field| field.name().to_string())?;
    roles
        .levels
        .extend(roles.features.iter().filter_map(|field| levels(field.name(), field.dtype())));
    Ok(roles.map(|field| header(field.name(), field.dtype())))
}

pub fn fields_of(series: &Series) -> Vec<Series> {
    series.struct_().map(|fields| fields.fields_as_series()).unwrap_or_default()
}

fn unpack<T>(
    packed: &T,
    parts: impl Fn(&T) -> Vec<T>,
    name: impl Fn(&T) -> String,
) -> Result<Roles<T>> {
    let roles = parts(packed);
    let all =
        |role: &str| roles.iter().find(|part| name(part) == role).map(&parts).unwrap_or_default();
    let refuse = |role: &str, columns: &[T]| {
        let names: Vec<_> = columns.iter().map(&name).collect();
        Error::setting(role, format!("{names:?}"), "give exactly one column")
    };
    let optional = |role: &str| match all(role) {
        mut columns if columns.len() == 1 => Ok(columns.pop()),
        _ if roles.iter().all(|part| name(part) != role) => Ok(None),
        columns => Err(refuse(role, &columns)),
    };
    let roles = Roles {
        target: optional("target")?.ok_or_else(|| refuse("target", &[]))?,
        features: all("features").into_iter().filter(|part| name(part) != FILLER).collect(),
        by: all("by"),
        order_by: optional("order_by")?,
        breaks: optional("breaks")?,
        noise_variance: optional("noise_variance")?,
        drift_variances: all("drift_variances"),
        past_only: all("past_only"),
        terms: Vec::new(),
        levels: Default::default(),
    };
    lift_terms(roles, name)
}

/// Turns the features that stand for terms into those terms.
pub fn lift_terms<T>(mut roles: Roles<T>, name: impl Fn(&T) -> String) -> Result<Roles<T>> {
    for feature in std::mem::take(&mut roles.features) {
        match name(&feature).strip_prefix(TERM_MARK).map(serde_json::from_str) {
            Some(Ok(term)) => roles.terms.push((roles.features.len(), term)),
            Some(Err(error)) => {
                return Err(Error::column(&name(&feature), format!("is not a term: {error}")));
            }
            None => roles.features.push(feature),
        }
    }
    Ok(roles)
}

fn levels(name: &str, dtype: &DataType) -> Option<(String, Vec<String>)> {
    let DataType::Enum(levels, _) = dtype else { return None };
    Some((name.into(), levels.categories().values_iter().map(String::from).collect()))
}

fn header(name: &str, dtype: &DataType) -> Header {
    let dtype = dtype.clone().materialize_unknown(true).unwrap_or_else(|_| dtype.clone());
    let integer = |bits, signed| Kind::Integer { bits, signed };
    let tick_nanos = |unit: &TimeUnit| match unit {
        TimeUnit::Nanoseconds => 1,
        TimeUnit::Microseconds => 1_000,
        TimeUnit::Milliseconds => 1_000_000,
    };
    let kind = match &dtype {
        DataType::Null => Kind::Null,
        DataType::Boolean => Kind::Boolean,
        DataType::Int8 => integer(8, true),
        DataType::Int16 => integer(16, true),
        DataType::Int32 => integer(32, true),
        DataType::Int64 => integer(64, true),
        DataType::Int128 => integer(128, true),
        DataType::UInt8 => integer(8, false),
        DataType::UInt16 => integer(16, false),
        DataType::UInt32 => integer(32, false),
        DataType::UInt64 => integer(64, false),
        DataType::UInt128 => integer(128, false),
        DataType::Float16 => Kind::Float { bits: 16 },
        DataType::Float32 => Kind::Float { bits: 32 },
        DataType::Float64 => Kind::Float { bits: 64 },
        DataType::Decimal(_, scale) => Kind::Decimal { scale: *scale as i16 },
        DataType::String | DataType::Categorical(..) | DataType::Enum(..) => Kind::Text,
        DataType::Binary => Kind::Binary,
        DataType::Date => Kind::Date,
        DataType::Datetime(unit, zone) => Kind::Datetime {
            tick_nanos: tick_nanos(unit),
            zone: zone.as_ref().map(ToString::to_string),
        },
        DataType::Duration(unit) => Kind::Duration { tick_nanos: tick_nanos(unit) },
        DataType::Time => Kind::TimeOfDay { tick_nanos: 1 },
        _ => Kind::Other,
    };
    // The debug form is the spelling that Python shows, but for its parameters.
    let spelled = format!("{dtype:?}");
    let dtype = spelled.split(['(', '[']).next().unwrap_or_default().into();
    Header { name: name.into(), kind, dtype }
}

pub fn column(series: &Series) -> Box<dyn Column> {
    let header = header(series.name(), series.dtype());
    let widened =
        (series.dtype() == &DataType::Float16).then(|| series.cast(&DataType::Float64).ok());
    Box::new(PolarsColumn { header, series: widened.flatten().unwrap_or_else(|| series.clone()) })
}

struct PolarsColumn {
    header: Header,
    series: Series,
}

impl PolarsColumn {
    /// The chunks of physical type `A`: all of them or none.
    fn chunks<A: 'static>(&self) -> impl Iterator<Item = &A> {
        self.series.chunks().iter().filter_map(|chunk| chunk.as_any().downcast_ref())
    }

    fn whole<T: NativeType>(&self) -> Option<&[T]> {
        let is_whole = self.series.chunks().len() == 1 && self.series.null_count() == 0;
        self.chunks::<PrimitiveArray<T>>()
            .next()
            .filter(|_| is_whole)
            .map(|chunk| &chunk.values()[..])
    }

    fn visit_primitives<'a, T: NativeType>(
        &self,
        cell: impl Fn(T) -> Cell<'a>,
        visit: &mut dyn FnMut(Cell<'a>),
    ) {
        for chunk in self.chunks::<PrimitiveArray<T>>() {
            chunk.iter().for_each(|value| visit(value.map_or(Cell::Null, |value| cell(*value))));
        }
    }
}

impl Column for PolarsColumn {
    fn header(&self) -> Header {
        self.header.clone()
    }

    fn len(&self) -> usize {
        self.series.len()
    }

    fn has_nulls(&self) -> bool {
        self.series.null_count() > 0
    }

    fn for_each<'a>(&'a self, visit: &mut dyn FnMut(Cell<'a>)) {
        let bytes = |bytes: Option<&'a [u8]>| bytes.map_or(Cell::Null, Cell::Bytes);
        macro_rules! primitives {
            ($cell:expr; $($Type:ty)*) => {{ $(self.visit_primitives::<$Type>($cell, visit);)* }};
        }
        match self.series.dtype() {
            DataType::Null => (0..self.len()).for_each(|_| visit(Cell::Null)),
            DataType::Boolean => self
                .chunks::<BooleanArray>()
                .flatten()
                .for_each(|flag| visit(flag.map_or(Cell::Null, |flag| Cell::Integer(flag.into())))),
            DataType::String => {
                self.chunks::<Utf8ViewArray>()
                    .flatten()
                    .for_each(|text| visit(bytes(text.map(str::as_bytes))));
            }
            DataType::Binary => {
                self.chunks::<BinaryViewArray>().flatten().for_each(|value| visit(bytes(value)))
            }
            DataType::Categorical(_, names) | DataType::Enum(_, names) => {
                primitives!(|code| bytes(names.cat_to_str(code as _).map(str::as_bytes)); u8 u16 u32);
            }
            DataType::Float32 | DataType::Float64 => {
                primitives!(|value| Cell::Float(value as _); f32 f64)
            }
            _ => {
                primitives!(|value| Cell::Integer(value as _); i8 i16 i32 i64 i128 u8 u16 u32 u64 u128)
            }
        }
    }

    fn level_numbers(&self, wanted: &[String]) -> Option<Vec<f64>> {
        levels("", self.series.dtype()).filter(|(_, levels)| levels == wanted)?;
        // Wider codes leave this short, and are read as text.
        let mut numbers = Vec::with_capacity(self.len());
        for chunk in self.chunks::<PrimitiveArray<u8>>() {
            numbers.extend(chunk.iter().map(|code| code.map_or(f64::NAN, |code| (*code).into())));
        }
        (numbers.len() == self.len()).then_some(numbers)
    }

    fn as_floats(&self) -> Option<&[f64]> {
        self.whole()
    }

    fn as_integers(&self) -> Option<&[i64]> {
        self.whole()
    }
}
