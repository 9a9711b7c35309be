//! Results, as columns that any table library can take over.

use super::column::Kind;
use super::key::KeyValue;

pub struct Field {
    pub name: String,
    pub data: Data,
}

#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub enum Data {
    /// A value that is not finite stands for null.
    Floats(Vec<f64>),
    /// A negative count stands for null.
    Counts(Vec<i64>),
    Flags(Vec<bool>),
    /// Positions in `Status::NAMES`; any other code stands for null.
    Statuses(Vec<u8>),
    Struct(Vec<Field>),
    /// So many numbers for each row. A row whose first is not finite stands for null.
    Arrays(usize, Vec<f64>),
    /// Keys or times, to be given back in a column of this kind.
    Labels(Kind, Vec<KeyValue>),
}

/// A column of keys or times, made piece by piece, so that only a table library holds all of it.
#[cfg(feature = "state-file")]
pub struct LabelStream<'a> {
    pub name: String,
    pub kind: Kind,
    pub pieces: Box<dyn Iterator<Item = crate::error::Result<Vec<KeyValue>>> + 'a>,
}

impl Field {
    pub fn new(name: impl Into<String>, data: Data) -> Self {
        Self { name: name.into(), data }
    }

    /// A struct with one field per coefficient.
    pub fn per_coefficient(
        name: &str,
        coefficient_names: &[String],
        mut column: impl FnMut(usize) -> Vec<f64>,
    ) -> Self {
        let field = |(j, name)| Self::new(name, Data::Floats(column(j)));
        Self::new(name, Data::Struct(coefficient_names.iter().enumerate().map(field).collect()))
    }
}
