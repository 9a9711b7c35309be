//! Results, as columns that any table library can take over.

use super::{KeyValue, Kind};

pub struct Field {
    pub name: String,
    pub data: Data,
}

pub enum Data {
    /// A value that is not finite stands for null.
    Floats(Vec<f64>),
    Counts(Vec<i64>),
    Flags(Vec<bool>),
    /// Positions in [`Status::NAMES`].
    Statuses(Vec<u8>),
    Struct(Vec<Field>),
    /// Keys or times, to be given back in a column of this kind.
    Labels(Kind, Vec<KeyValue>),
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

/// Whether a row has a forecast, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It has one.
    Ok,
    /// The model has seen too few targets to know its units.
    WarmingUp,
    /// A feature is null or NaN.
    MissingFeature,
    /// The series overflowed, on this row or before it.
    Diverged,
}

impl Status {
    pub(crate) const NAMES: [&str; 4] = ["ok", "warming_up", "missing_feature", "diverged"];

    /// Judges a forecast. One that overflowed sets `diverged`, for good.
    #[inline]
    pub(super) fn judge(
        diverged: &mut bool,
        has_features: bool,
        is_warm: bool,
        (forecast, variance): (f64, f64),
    ) -> Self {
        let is_sound = forecast.is_finite() && variance.is_finite() && variance > 0.0;
        *diverged |= has_features && is_warm && !is_sound;
        if *diverged {
            Self::Diverged
        } else if !has_features {
            Self::MissingFeature
        } else if is_warm {
            Self::Ok
        } else {
            Self::WarmingUp
        }
    }
}
