//! A feature that the engine computes, as the caller writes it.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// Features that are computed for each series, in time order.
///
/// ```
/// use polars_viking::{Columns, Term};
///
/// let terms = [Term::lag([1, 7]), Term::season("1y", Some(2)), Term::trend()];
/// let columns = Columns::<String>::new("sales", ["price"]).order_by("day").terms(terms);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Term(pub(crate) Formula);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Formula {
    Lag(Vec<u32>),
    LagOf {
        column: String,
        steps: Vec<u32>,
    },
    /// The days since 1970 of each name.
    Holidays(BTreeMap<String, Vec<i32>>),
    Season {
        period: SeasonLength,
        harmonics: Option<u32>,
    },
    Trend,
}

impl Term {
    /// For each k, from 1 to 10,000: the latest known target at least k steps earlier.
    pub fn lag(steps: impl IntoIterator<Item = u32>) -> Self {
        Self(Formula::Lag(steps.into_iter().collect()))
    }

    /// The same for a column that is known only for the past, which future rows need not have.
    pub fn lag_of(column: impl Into<String>, steps: impl IntoIterator<Item = u32>) -> Self {
        Self(Formula::LagOf { column: column.into(), steps: steps.into_iter().collect() })
    }

    /// The feature `holiday`: 1 on each step that holds one of these days, on the local clock.
    ///
    /// Each is a number of days since 1970, as in a column of dates, and a name.
    /// [`AutoEnsemble`](crate::AutoEnsemble) learns each name's own effect, and that of the days
    /// around it.
    pub fn holidays(days: impl IntoIterator<Item = (i32, impl Into<String>)>) -> Self {
        let mut by_name = BTreeMap::<_, Vec<_>>::new();
        days.into_iter().for_each(|(day, name)| by_name.entry(name.into()).or_default().push(day));
        Self(Formula::Holidays(by_name))
    }

    /// Sines and cosines. By default all harmonics up to a period of 24 steps, and 4 beyond.
    pub fn season(period: impl Into<SeasonLength>, harmonics: Option<u32>) -> Self {
        Self(Formula::Season { period: period.into(), harmonics })
    }

    /// The steps since the series began.
    pub fn trend() -> Self {
        Self(Formula::Trend)
    }
}

/// The period of a season. Built with `into()` from a string or an `f64`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum SeasonLength {
    /// A number of steps, whole or not.
    Steps(f64),
    /// A duration on the local clock of the times, such as `1d`, `1w` or `1y`.
    Duration(String),
}

impl From<f64> for SeasonLength {
    fn from(steps: f64) -> Self {
        Self::Steps(steps)
    }
}

impl From<&str> for SeasonLength {
    fn from(duration: &str) -> Self {
        Self::Duration(duration.into())
    }
}

impl fmt::Display for SeasonLength {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Steps(steps) => write!(out, "{steps}"),
            Self::Duration(duration) => write!(out, "{duration}"),
        }
    }
}
