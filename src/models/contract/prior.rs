//! What a model believes before its first row.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::setters::setters;
use crate::error::{Error, Result, check_range};
use crate::limits::MOST_COEFFICIENTS;
use crate::linalg::{Plain, Space, Symmetric, Workspace};

/// How far rounding may take a matrix from symmetric and positive semidefinite.
const TOLERANCE: f64 = 1e-9;

/// A number, a vector or a matrix. Where a matrix is needed, the first two are its diagonal.
///
/// Built with `into()` from an `f64`, or from arrays or `Vec`s of them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Values {
    /// The same value for each coefficient.
    Number(f64),
    /// One value per coefficient.
    Vector(Vec<f64>),
    /// A d×d matrix, by rows.
    Matrix(Vec<Vec<f64>>),
}

impl From<f64> for Values {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<Vec<f64>> for Values {
    fn from(vector: Vec<f64>) -> Self {
        Self::Vector(vector)
    }
}

impl From<Vec<Vec<f64>>> for Values {
    fn from(rows: Vec<Vec<f64>>) -> Self {
        Self::Matrix(rows)
    }
}

impl<const D: usize> From<[f64; D]> for Values {
    fn from(vector: [f64; D]) -> Self {
        Self::Vector(vector.into())
    }
}

impl<const D: usize> From<[[f64; D]; D]> for Values {
    fn from(rows: [[f64; D]; D]) -> Self {
        Self::Matrix(rows.map(Vec::from).into())
    }
}

impl fmt::Display for Values {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(out, "{number:?}"),
            Self::Vector(vector) if vector.len() <= 16 => write!(out, "{vector:?}"),
            Self::Vector(vector) => write!(out, "a vector of {} values", vector.len()),
            Self::Matrix(rows) if self.numbers().count() <= 16 => write!(out, "{rows:?}"),
            Self::Matrix(rows) => write!(out, "a matrix of {} rows", rows.len()),
        }
    }
}

impl Values {
    pub(in crate::models) fn at(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Matrix(rows) => rows[i][j],
            _ if i != j => 0.0,
            Self::Number(number) => *number,
            Self::Vector(vector) => vector[i],
        }
    }

    /// `None` for a number, which fits any size.
    pub(in crate::models) fn size(&self) -> Option<usize> {
        match self {
            Self::Number(_) => None,
            Self::Vector(vector) => Some(vector.len()),
            Self::Matrix(rows) => Some(rows.len()),
        }
    }

    fn numbers(&self) -> Box<dyn Iterator<Item = &f64> + '_> {
        match self {
            Self::Number(number) => Box::new(std::iter::once(number)),
            Self::Vector(vector) => Box::new(vector.iter()),
            Self::Matrix(rows) => Box::new(rows.iter().flatten()),
        }
    }

    fn all_pairs(&self, holds: impl Fn(usize, usize) -> bool) -> bool {
        let size = self.size().unwrap_or(1);
        (0..size).all(|i| (0..size).all(|j| holds(i, j)))
    }

    pub(in crate::models) fn is_diagonal(&self) -> bool {
        self.all_pairs(|i, j| i == j || self.at(i, j) == 0.0)
    }

    /// Whether this is a multiple of the identity.
    pub(in crate::models) fn is_scalar(&self) -> bool {
        self.is_diagonal() && self.all_pairs(|i, _| self.at(i, i) == self.at(0, 0))
    }

    pub(in crate::models) fn symmetric<E: Space>(&self, space: E) -> Symmetric<E> {
        Symmetric::from_fn(space, |i, j| self.at(i, j))
    }

    pub(in crate::models) fn check_shape(&self, argument: &str, size: Option<usize>) -> Result<()> {
        let refuse = |fix: String| Err(Error::setting(argument, self, fix));
        if !self.numbers().all(|number| number.is_finite()) {
            return refuse("use finite numbers".into());
        }
        if matches!(self, Self::Matrix(rows) if rows.iter().any(|row| row.len() != rows.len())) {
            return refuse("use a square matrix".into());
        }
        match (self.size(), size) {
            (Some(given), Some(size)) if given != size => refuse(format!(
                "it has size {given}; give it size {size}, for the features and then any intercept"
            )),
            (Some(given), _) if !(1..=MOST_COEFFICIENTS).contains(&given) => {
                refuse(format!("give it a size from 1 to {MOST_COEFFICIENTS}"))
            }
            _ => Ok(()),
        }
    }

    fn check_covariance(&self, argument: &str, size: Option<usize>) -> Result<()> {
        self.check_shape(argument, size)?;
        let scale = |i, j| self.at(i, i).sqrt() * self.at(j, j).sqrt();
        let fix = if !self.all_pairs(|i, _| self.at(i, i) >= 0.0) {
            "use variances of 0 or more"
        } else if !matches!(self, Self::Matrix(_)) {
            return Ok(());
        } else if !self
            .all_pairs(|i, j| (self.at(i, j) - self.at(j, i)).abs() <= TOLERANCE * scale(i, j))
        {
            "use a symmetric matrix"
        } else if !self.is_semidefinite() {
            "use a positive semidefinite matrix"
        } else {
            return Ok(());
        };
        Err(Error::setting(argument, self, fix))
    }

    fn is_semidefinite(&self) -> bool {
        let space = Plain::new(self.size().unwrap_or(1));
        let padded = |i| self.at(i, i) * (1.0 + TOLERANCE) + f64::MIN_POSITIVE;
        let mut matrix =
            Symmetric::from_fn(space, |i, j| if i == j { padded(i) } else { self.at(i, j) });
        Workspace::new(space).make_definite(&mut matrix, |_| space.number(0.0));
        (0..space.size()).all(|i| matrix[(i, i)].lanes()[0] <= padded(i))
    }
}

/// The beliefs that a model starts from, in the caller's units.
///
/// Coefficients are in feature order, with the intercept last.
///
/// ```
/// use polars_viking::{Kalman, Prior};
///
/// let prior = Prior::default().covariance(100.0).noise_variance(4.0).drift_variance([0.0, 0.5]);
/// let model = Kalman::new(prior);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Prior {
    pub(in crate::models) coefficients: Values,
    pub(in crate::models) covariance: Values,
    pub(in crate::models) noise_variance: f64,
    pub(in crate::models) drift_variance: Values,
    pub(in crate::models) noise_uncertainty: f64,
    pub(in crate::models) drift_uncertainty: Values,
}

impl Default for Prior {
    fn default() -> Self {
        Self {
            coefficients: 0.0.into(),
            covariance: 1.0.into(),
            noise_variance: 1.0,
            drift_variance: 0.1.into(),
            noise_uncertainty: 0.1,
            drift_uncertainty: 0.1.into(),
        }
    }
}

impl Prior {
    setters! {
        /// The coefficients' mean, θ̂. Default 0.
        coefficients: impl Into<Values> => coefficients.into();
        /// The coefficients' covariance, P. Default 1.
        covariance: impl Into<Values> => covariance.into();
        /// The variance of the target's noise, σ². Default 1.
        noise_variance: f64;
        /// The covariance of one step of the coefficients, Q. Default 0.1.
        drift_variance: impl Into<Values> => drift_variance.into();
        /// The variance of log σ², s. Default 0.1.
        noise_uncertainty: f64;
        /// The covariance of Q's latent variables, Σ. Default 0.1.
        drift_uncertainty: impl Into<Values> => drift_uncertainty.into();
    }

    /// `drift_size` is apart because a scalar drift has one latent variable, whatever d is.
    pub(crate) fn check(&self, size: Option<usize>, drift_size: Option<usize>) -> Result<()> {
        if matches!(self.coefficients, Values::Matrix(_)) {
            let fix = "use a number or a vector";
            return Err(Error::setting("coefficients", &self.coefficients, fix));
        }
        self.coefficients.check_shape("coefficients", size)?;
        let size = size.or(self.coefficients.size());
        self.covariance.check_covariance("covariance", size)?;
        self.drift_variance.check_covariance("drift_variance", drift_size)?;
        self.drift_uncertainty.check_covariance("drift_uncertainty", drift_size)?;
        check_range("noise_variance", self.noise_variance, 1e-300, 1e300)?;
        check_range("noise_uncertainty", self.noise_uncertainty, 0.0, 100.0)
    }
}

/// One prior for all series, or one for each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Priors {
    Shared(Prior),
    BySeries {
        /// The key columns that the priors were fitted for.
        by: Vec<String>,
        /// The coefficients that the priors were fitted for.
        names: Vec<String>,
        /// By the text of each series' key.
        priors: Arc<BTreeMap<String, Prior>>,
    },
}

impl Priors {
    pub fn iter(&self) -> Box<dyn Iterator<Item = &Prior> + '_> {
        match self {
            Self::Shared(prior) => Box::new(std::iter::once(prior)),
            Self::BySeries { priors, .. } => Box::new(priors.values()),
        }
    }
}
