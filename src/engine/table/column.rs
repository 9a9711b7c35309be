//! What the engine needs from a table library's column.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

/// A column's type, with only the differences that matter here.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Null,
    Boolean,
    Integer {
        bits: u8,
        signed: bool,
    },
    Float {
        bits: u8,
    },
    Decimal {
        scale: i16,
    },
    /// Also categories.
    Text,
    Binary,
    Date,
    Datetime {
        tick_nanos: u32,
        zone: Option<String>,
    },
    Duration {
        tick_nanos: u32,
    },
    TimeOfDay {
        tick_nanos: u32,
    },
    /// Nested, or otherwise of no use.
    Other,
}

impl Kind {
    pub fn is_numeric(&self) -> bool {
        matches!(self, Self::Integer { .. } | Self::Float { .. } | Self::Decimal { .. })
    }

    /// The length of one stored unit of a temporal type; 1 for the others.
    pub fn tick_nanos(&self) -> i128 {
        match self {
            Self::Date => 86_400 * 1_000_000_000,
            Self::Datetime { tick_nanos, .. }
            | Self::Duration { tick_nanos }
            | Self::TimeOfDay { tick_nanos } => i128::from(*tick_nanos),
            _ => 1,
        }
    }

    /// Reads a cell of this kind as a number. Null becomes NaN.
    pub fn number_reader(&self) -> impl Fn(Cell<'_>) -> f64 + use<> {
        let is_unsigned = matches!(self, Self::Integer { signed: false, .. });
        let divisor =
            if let Self::Decimal { scale } = self { 10f64.powi((*scale).into()) } else { 1.0 };
        move |cell| match cell {
            Cell::Float(value) => value,
            Cell::Integer(value) if is_unsigned && value < 0 => value as u128 as f64,
            Cell::Integer(value) => match i64::try_from(value) {
                Ok(narrow) => narrow as f64 / divisor,
                Err(_) => value as f64 / divisor,
            },
            Cell::Null | Cell::Bytes(_) => f64::NAN,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Header {
    pub name: String,
    pub kind: Kind,
    /// The type as the caller's library spells it, for messages.
    pub dtype: String,
}

/// One stored value. Booleans, decimals and times are integers; a `u128` wraps.
#[derive(Clone, Copy, Debug)]
pub enum Cell<'a> {
    Null,
    Integer(i128),
    Float(f64),
    Bytes(&'a [u8]),
}

/// A column of nulls that takes no memory.
#[cfg(feature = "state-file")]
pub struct Nulls {
    pub name: String,
    pub height: usize,
}

#[cfg(feature = "state-file")]
impl Column for Nulls {
    fn header(&self) -> Header {
        Header { name: self.name.clone(), kind: Kind::Null, dtype: "Null".into() }
    }

    fn len(&self) -> usize {
        self.height
    }

    fn has_nulls(&self) -> bool {
        self.height > 0
    }

    fn for_each<'a>(&'a self, visit: &mut dyn FnMut(Cell<'a>)) {
        (0..self.height).for_each(|_| visit(Cell::Null));
    }

    fn as_floats(&self) -> Option<&[f64]> {
        None
    }

    fn as_integers(&self) -> Option<&[i64]> {
        None
    }
}

pub trait Column: Send + Sync {
    fn header(&self) -> Header;
    fn len(&self) -> usize;
    fn has_nulls(&self) -> bool;
    fn for_each<'a>(&'a self, visit: &mut dyn FnMut(Cell<'a>));

    /// The values, if they are `f64` in one piece with no nulls.
    fn as_floats(&self) -> Option<&[f64]>;
    /// The stored values, if they are `i64` in one piece with no nulls.
    fn as_integers(&self) -> Option<&[i64]>;

    /// Each row's place among `levels`, or NaN for null, if the column is stored that way.
    fn level_numbers(&self, _levels: &[String]) -> Option<Vec<f64>> {
        None
    }

    /// Null becomes NaN.
    fn numbers(&self) -> Cow<'_, [f64]> {
        if let Some(floats) = self.as_floats() {
            return floats.into();
        }
        let (read, mut numbers) =
            (self.header().kind.number_reader(), Vec::with_capacity(self.len()));
        self.for_each(&mut |cell| numbers.push(read(cell)));
        numbers.into()
    }
}
