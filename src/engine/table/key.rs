//! A series' identity: its `by` values, in a form that no dtype or library version changes.

use serde::{Deserialize, Serialize};

#[cfg(feature = "tables")]
use super::clock::describe_clock;
#[cfg(feature = "tables")]
use super::column::{Cell, Kind};
#[cfg(feature = "tables")]
use crate::error::Error;

/// One `by` value. Equal numbers are equal whatever their types, and so are equal instants.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum KeyValue {
    Null,
    Boolean(bool),
    Integer(i128),
    /// The bits of a number that is not whole.
    Float(u64),
    /// Digits that do not end in 0, and how many of them follow the point.
    Decimal(i128, i16),
    Text(String),
    Binary(Vec<u8>),
    /// Nanoseconds since 1970, for dates too.
    Instant(i128),
    /// Nanoseconds, for times of day too.
    Duration(i128),
}

#[cfg(feature = "tables")]
impl KeyValue {
    pub fn new(cell: Cell<'_>, kind: &Kind) -> Self {
        match (cell, kind) {
            (Cell::Null, _) => Self::Null,
            (Cell::Bytes(bytes), Kind::Binary) => Self::Binary(bytes.into()),
            (Cell::Bytes(bytes), _) => Self::Text(String::from_utf8_lossy(bytes).into()),
            (Cell::Float(value), _) if value.fract() == 0.0 && value.abs() < 1e38 => {
                Self::Integer(value as i128)
            }
            (Cell::Float(value), _) => Self::Float(float_identity(value)),
            (Cell::Integer(value), Kind::Boolean) => Self::Boolean(value != 0),
            (Cell::Integer(digits), Kind::Decimal { scale }) => Self::decimal(digits, *scale),
            (Cell::Integer(ticks), Kind::Date | Kind::Datetime { .. }) => {
                Self::Instant(ticks * kind.tick_nanos())
            }
            (Cell::Integer(ticks), Kind::Duration { .. } | Kind::TimeOfDay { .. }) => {
                Self::Duration(ticks * kind.tick_nanos())
            }
            (Cell::Integer(value), _) => Self::Integer(value),
        }
    }

    fn decimal(mut digits: i128, mut scale: i16) -> Self {
        while scale > 0 && digits % 10 == 0 {
            (digits, scale) = (digits / 10, scale - 1);
        }
        if scale == 0 { Self::Integer(digits) } else { Self::Decimal(digits, scale) }
    }

    /// The number that this stands for, if any.
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Integer(value) => Some(value as f64),
            Self::Float(bits) => Some(f64::from_bits(bits)),
            Self::Decimal(digits, scale) => Some(digits as f64 / 10f64.powi(scale.into())),
            _ => None,
        }
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    fn describe(&self) -> String {
        match self {
            Self::Null => "null".into(),
            Self::Boolean(value) => value.to_string(),
            Self::Integer(value) => value.to_string(),
            Self::Float(_) | Self::Decimal(..) => {
                format!("{:?}", self.number().unwrap_or(f64::NAN))
            }
            Self::Text(text) => format!("{text:?}"),
            Self::Binary(bytes) => format!("b\"{}\"", bytes.escape_ascii()),
            Self::Instant(nanos) => describe_clock(*nanos, None),
            Self::Duration(nanos) => format!("{nanos}ns"),
        }
    }
}

/// The same for both zeros, and for all NaNs.
#[cfg(feature = "tables")]
pub fn float_identity(value: f64) -> u64 {
    const QUIET_NAN: u64 = 0x7ff8 << 48;
    if value.is_nan() { QUIET_NAN } else { (value + 0.0).to_bits() }
}

/// One `by` value of a [`SeriesFilter`](crate::SeriesFilter).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyPart<'a> {
    /// A value of any integer column.
    Integer(i64),
    /// A value of a text or categorical column.
    Text(&'a str),
}

impl From<KeyPart<'_>> for KeyValue {
    fn from(part: KeyPart<'_>) -> Self {
        match part {
            KeyPart::Integer(value) => Self::Integer(value.into()),
            KeyPart::Text(text) => Self::Text(text.into()),
        }
    }
}

/// The values as JSON, such as `[{"text":"north"},{"integer":7}]`.
///
/// This text seeds the draws and is saved in files, so it must never change.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key(String);

impl Key {
    pub fn new<'a>(values: impl IntoIterator<Item = &'a KeyValue>) -> Self {
        // Writing plain enums to a string cannot fail.
        let text = serde_json::to_string(&values.into_iter().collect::<Vec<_>>());
        // A copy, since the writer's buffer is several times as long.
        Self(text.as_deref().unwrap_or_default().into())
    }

    #[cfg(feature = "state-file")]
    pub fn from_text(text: String) -> Self {
        Self(text)
    }

    pub fn text(&self) -> &str {
        &self.0
    }

    #[cfg(feature = "tables")]
    pub fn values(&self) -> Vec<KeyValue> {
        serde_json::from_str(&self.0).unwrap_or_default()
    }

    /// An error about this series, whose `by` columns have these names.
    #[cfg(feature = "tables")]
    pub fn error(&self, by: &[String], problem: impl Into<String>) -> Error {
        let describe = |(name, value): (_, KeyValue)| format!("{name}={}", value.describe());
        let parts: Vec<_> = by.iter().zip(self.values()).map(describe).collect();
        let series = match parts.is_empty() {
            true => "the series".into(),
            false => format!("series {}", parts.join(", ")),
        };
        Error::Series { series, problem: problem.into() }
    }
}
