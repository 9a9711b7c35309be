//! The settings of a forecast, shared by every way of running one.

use serde::{Deserialize, Serialize};

#[cfg(feature = "state-file")]
use crate::engine::table::Roles;
#[cfg(feature = "state-file")]
use crate::engine::terms::Features;
use crate::engine::time::Every;
#[cfg(feature = "tables")]
use crate::error::{Error, Result};
#[cfg(feature = "tables")]
use crate::limits::{self, MOST_LEVELS};
use crate::linalg::normal;
use crate::models::{Model, setters};

/// An optional output field. All describe what was known before the row's target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Extra {
    /// `coefficients`: a struct by feature name, then `intercept`.
    Coefficients,
    /// `coefficient_variances`: the same struct, of the coefficients' variances.
    CoefficientVariances,
    /// `drift_variances`: the same struct, of the diagonal of Q.
    DriftVariances,
    /// `noise_variance`: σ².
    NoiseVariance,
    /// `log_likelihood`: the log density of the target under the forecast.
    LogLikelihood,
    /// `n_observed`: how many targets the forecast learned from.
    NObserved,
    /// `status`: `ok`, `warming_up`, `missing_feature` or `diverged`.
    Status,
    /// `median`: the forecast itself, where that is Gaussian.
    Median,
    /// `components`, of [`AutoEnsemble`](crate::AutoEnsemble): a struct of the level, the trend,
    /// each season, each feature and the rest. They add up to the forecast.
    Components,
    /// `weights`, of [`AutoEnsemble`](crate::AutoEnsemble): a struct by member.
    Weights,
    /// `percentile`: where the target fell in its forecast, from 0 to 100.
    Percentile,
}

/// The model, and what to report. The options of Python's `forecast`, less its columns.
///
/// ```
/// use polars_viking::{Extra, Options, Viking};
///
/// let options = Options::default().model(Viking::default()).level([90.0]).extra([Extra::Status]);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Options {
    pub(crate) model: Model,
    pub(crate) intercept: bool,
    pub(crate) horizon: u32,
    pub(crate) every: Option<Every>,
    pub(crate) level: Vec<f64>,
    pub(crate) extra: Vec<Extra>,
}

impl Default for Options {
    fn default() -> Self {
        let model = Model::default();
        Self { model, intercept: true, horizon: 1, every: None, level: vec![], extra: vec![] }
    }
}

impl Options {
    setters! {
        /// Default: [`Viking`](crate::Viking) with no prior.
        model: impl Into<Model> => model.into();
        /// Whether to add a last coefficient for a constant. Default true.
        intercept: bool;
        /// Each row is forecast from targets at least this many steps old. Default 1.
        horizon: u32;
        /// The length of a step, such as `"1d"` or `0.5`. By default each row is one step.
        every: impl Into<Every> => Some(every.into());
        /// Percentages, each of which adds the bounds of an interval, such as `lo_90` and `hi_90`.
        level: impl IntoIterator<Item = f64> => level.into_iter().collect();
        /// More fields to report.
        extra: impl IntoIterator<Item = Extra> => extra.into_iter().collect();
    }

    /// The names of the coefficients, as far as `columns` tells them.
    #[cfg(feature = "state-file")]
    pub(crate) fn coefficient_names(&self, columns: &Roles<String>) -> Result<Vec<String>> {
        Features::new(columns, self.every.as_ref())?.coefficient_names(self.intercept)
    }

    /// Checks all that can be checked without the columns.
    #[cfg(feature = "tables")]
    pub(crate) fn check(&self) -> Result<()> {
        self.model.check(None)?;
        limits::HORIZON.check("horizon", self.horizon)?;
        if let Some(every) = &self.every {
            every.check()?;
        }
        check_levels(&self.level)?;
        self.extra.iter().try_for_each(|extra| extra.check(&self.model))?;
        match first_repeat(&self.extra) {
            Some(extra) => Err(Error::setting("extra", extra.name(), "list each field once")),
            None => Ok(()),
        }
    }
}

#[cfg(feature = "tables")]
impl Extra {
    /// Whether it is read from the model's belief about its coefficients.
    pub(crate) fn is_belief(self) -> bool {
        use Extra::{CoefficientVariances, Coefficients, DriftVariances, NoiseVariance};
        matches!(self, Coefficients | CoefficientVariances | DriftVariances | NoiseVariance)
    }

    pub(crate) fn is_explanation(self) -> bool {
        matches!(self, Self::Components | Self::Weights)
    }

    /// Fails if the model cannot give it.
    pub(crate) fn check(self, model: &Model) -> Result<()> {
        let model = model.settings();
        let fix = match self {
            Self::CoefficientVariances | Self::DriftVariances if model.mixes_forecasts() => {
                "Aggregate has weights, which are its `coefficients`, but no variances of them"
            }
            _ if self.is_belief() && !model.offers().coefficients => {
                "AutoEnsemble has no one set of coefficients; use \"components\" and \"weights\", \
                 or AutoViking for coefficients"
            }
            _ if self.is_explanation() && !model.offers().explanation => {
                "only AutoEnsemble gives it; this model has \"coefficients\""
            }
            _ => return Ok(()),
        };
        Err(Error::setting("extra", self.name(), fix))
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Coefficients => "coefficients",
            Self::CoefficientVariances => "coefficient_variances",
            Self::DriftVariances => "drift_variances",
            Self::NoiseVariance => "noise_variance",
            Self::LogLikelihood => "log_likelihood",
            Self::NObserved => "n_observed",
            Self::Status => "status",
            Self::Median => "median",
            Self::Components => "components",
            Self::Weights => "weights",
            Self::Percentile => "percentile",
        }
    }
}

#[cfg(feature = "tables")]
fn check_levels(levels: &[f64]) -> Result<()> {
    if levels.len() > MOST_LEVELS {
        let fix = format!("use at most {MOST_LEVELS}");
        return Err(Error::setting("level", format!("{} levels", levels.len()), fix));
    }
    if let Some(level) = levels.iter().find(|level| !(**level > 0.0 && **level < 100.0)) {
        let fix = "use a percentage strictly between 0 and 100, such as 90";
        return Err(Error::setting("level", level, fix));
    }
    match first_repeat(levels) {
        Some(level) => Err(Error::setting("level", level, "list each level once")),
        None => Ok(()),
    }
}

#[cfg(feature = "tables")]
fn first_repeat<T: PartialEq>(items: &[T]) -> Option<&T> {
    items.iter().enumerate().find(|(i, item)| items[..*i].contains(item)).map(|(_, item)| item)
}

/// The probability above the upper bound of a central interval.
pub fn tail_of(level: f64) -> f64 {
    (100.0 - level) / 200.0
}

/// How many deviations that bound lies from the forecast.
pub fn reach_of(level: f64) -> f64 {
    normal::upper_quantile(tail_of(level))
}
