//! The predictive distribution of one row, whatever the model.

use crate::engine::settings::{reach_of, tail_of};
use crate::linalg::normal;
use crate::models::{Distribution, Probability};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Law {
    Gaussian { mean: f64, variance: f64 },
    Own(Distribution),
}

/// A central interval, with all that does not depend on the row worked out.
pub struct Interval {
    deviations: f64,
    ends: [Probability; 2],
}

impl Interval {
    /// `level` is a percentage.
    pub fn new(level: f64) -> Self {
        let lower = Probability::new(tail_of(level));
        Self { deviations: reach_of(level), ends: [lower, lower.complement()] }
    }
}

impl Law {
    /// That of a row without a forecast.
    #[cfg(feature = "tables")]
    pub const NONE: Self = Self::Gaussian { mean: f64::NAN, variance: f64::NAN };

    #[inline]
    pub fn new((mean, variance): (f64, f64), own: Option<Distribution>) -> Self {
        own.map_or(Self::Gaussian { mean, variance }, Self::Own)
    }

    #[inline]
    pub fn bounds(&self, interval: &Interval) -> [f64; 2] {
        match self {
            Self::Gaussian { mean, variance } => {
                let reach = interval.deviations * variance.sqrt();
                [mean - reach, mean + reach]
            }
            Self::Own(own) => interval.ends.map(|probability| own.quantile(probability)),
        }
    }

    pub fn median(&self) -> f64 {
        match self {
            Self::Gaussian { mean, .. } => *mean,
            Self::Own(own) => own.quantile(Probability::HALF),
        }
    }

    /// The probability of a smaller target and half that of an equal one, as a percentage.
    pub fn percentile(&self, target: f64) -> f64 {
        100.0
            * match self {
                _ if target.is_nan() => target,
                Self::Gaussian { mean, variance } => {
                    normal::upper_tail((mean - target) / variance.sqrt())
                }
                Self::Own(own) => own.rank(target),
            }
    }

    #[cfg(feature = "tables")]
    pub fn log_density(&self, target: f64) -> f64 {
        match self {
            Self::Gaussian { mean, variance } => normal::log_density(target - mean, *variance),
            Self::Own(own) => own.log_density(target),
        }
    }
}
