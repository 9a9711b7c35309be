//! The parts that columns play.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::term::{Formula, Term};

/// Something for each input column: its name, its header or its data.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Roles<T> {
    pub target: T,
    pub features: Vec<T>,
    pub by: Vec<T>,
    pub order_by: Option<T>,
    pub breaks: Option<T>,
    pub noise_variance: Option<T>,
    /// None, one for all coefficients, or one each.
    pub drift_variances: Vec<T>,
    /// The columns that only lags read.
    #[serde(default = "Vec::new", skip_serializing_if = "Vec::is_empty")]
    pub past_only: Vec<T>,
    /// Each term, after how many of `features` it comes.
    #[serde(default)]
    pub terms: Vec<(usize, Term)>,
    /// The levels of the features that have them, by name.
    #[serde(default)]
    pub levels: BTreeMap<String, Vec<String>>,
}

impl<T> Roles<T> {
    /// The names of the columns that the terms take lags of, each once.
    pub fn lagged_columns(&self) -> Vec<String> {
        let mut names = Vec::new();
        for (_, Term(formula)) in &self.terms {
            match formula {
                Formula::LagOf { column, .. } if !names.contains(column) => {
                    names.push(column.clone())
                }
                _ => {}
            }
        }
        names
    }
}

/// Which columns play which part: names for Arrow, expressions for Polars.
#[derive(Clone, Debug, PartialEq)]
pub struct Columns<T>(pub(crate) Roles<T>);

impl<T> Columns<T> {
    /// One series, in row order.
    pub fn new(target: impl Into<T>, features: impl IntoIterator<Item = impl Into<T>>) -> Self {
        Self(Roles {
            target: target.into(),
            features: features.into_iter().map(Into::into).collect(),
            by: Vec::new(),
            order_by: None,
            breaks: None,
            noise_variance: None,
            drift_variances: Vec::new(),
            past_only: Vec::new(),
            terms: Vec::new(),
            levels: BTreeMap::new(),
        })
    }

    /// Adds terms, whose coefficients follow those of the features.
    #[must_use]
    pub fn terms(mut self, terms: impl IntoIterator<Item = Term>) -> Self {
        let place = self.0.features.len();
        self.0.terms.extend(terms.into_iter().map(|term| (place, term)));
        self
    }

    /// Adds more features, whose coefficients follow those of all features and terms so far.
    #[must_use]
    pub fn features(mut self, features: impl IntoIterator<Item = impl Into<T>>) -> Self {
        self.0.features.extend(features.into_iter().map(Into::into));
        self
    }

    /// Reads a text feature as a Polars Enum is read: one indicator per level after the first.
    #[must_use]
    pub fn levels(
        mut self,
        feature: &str,
        levels: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.0.levels.insert(feature.into(), levels.into_iter().map(Into::into).collect());
        self
    }

    /// The keys that tell the series apart.
    #[must_use]
    pub fn by(self, keys: impl IntoIterator<Item = impl Into<T>>) -> Self {
        Self(Roles { by: keys.into_iter().map(Into::into).collect(), ..self.0 })
    }

    /// The time: numbers, dates, datetimes or ISO 8601 text.
    #[must_use]
    pub fn order_by(self, time: impl Into<T>) -> Self {
        Self(Roles { order_by: Some(time.into()), ..self.0 })
    }

    /// A Boolean column, true where the coefficients should become uncertain again.
    #[must_use]
    pub fn breaks(self, breaks: impl Into<T>) -> Self {
        Self(Roles { breaks: Some(breaks.into()), ..self.0 })
    }

    /// For [`Kalman`](crate::Kalman): each row's own noise variance, in place of the prior's.
    #[must_use]
    pub fn noise_variance(self, variance: impl Into<T>) -> Self {
        Self(Roles { noise_variance: Some(variance.into()), ..self.0 })
    }

    /// For [`Kalman`](crate::Kalman): each row's own drift variances, one for all or one each.
    #[must_use]
    pub fn drift_variances(self, variances: impl IntoIterator<Item = impl Into<T>>) -> Self {
        Self(Roles { drift_variances: variances.into_iter().map(Into::into).collect(), ..self.0 })
    }
}
