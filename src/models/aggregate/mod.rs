//! Online aggregation of other models' forecasts. `docs/aggregate.md` has the equations.

mod experts;
mod leads;
mod mixtures;
mod ml_poly;
mod steps;

use serde::{Deserialize, Serialize};

use crate::linalg::Space;
use crate::models::contract::{Design, Settings};
use crate::models::parts::{Blueprint, Recursion};
use steps::AggregateSteps;

/// Mixes the features, which are other models' forecasts of the target. It has no settings.
///
/// The coefficients are the weights of ML-Poly (Gaillard, Stoltz and van Erven, 2014): never
/// negative, and they sum to 1. A missing feature sleeps, and the others forecast. With an
/// intercept it also tracks the mixture's bias.
///
/// ```
/// use polars_viking::{Aggregate, SeriesFilter};
///
/// let mut filter = SeriesFilter::new(Aggregate::default(), 2, false)?;
/// for _ in 0..200 {
///     filter.update(&[9.0, 13.0], 10.0)?;
/// }
/// assert!((filter.forecast(&[9.0, 13.0], 1)?.mean - 10.0).abs() < 0.01);
/// assert_eq!(filter.forecast(&[f64::NAN, 13.0], 1)?.mean.round(), 13.0);
/// # Ok::<(), polars_viking::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Aggregate {}

impl Settings for Aggregate {
    fn warm_up(&self, _: Design) -> u64 {
        1
    }

    fn mixes_forecasts(&self) -> bool {
        true
    }
}

impl Blueprint for Aggregate {
    const UNROLLED: bool = false;
    const HAS_COVARIANCE: bool = false;

    fn recursion<E: Space>(&self, space: E, design: Design) -> impl Recursion<E> + use<E> {
        AggregateSteps::new(space, design)
    }
}
