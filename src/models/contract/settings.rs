//! What a model says of itself: what it offers, what it needs, and what it accepts.

use super::design::{Context, Design};
use super::filter::Explanation;
use super::prior::{Prior, Priors, Values};
use crate::error::Result;
use crate::linalg::Path;

/// What a model can report beside a forecast and its variance.
#[derive(Clone, Copy, Default)]
#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub struct Offers {
    /// One set of coefficients, to report and to smooth.
    pub coefficients: bool,
    /// Each forecast's components, and the weights of its members.
    pub explanation: bool,
    /// A distribution that the forecast and its variance do not tell.
    pub own_distribution: bool,
    /// Totals and paths, which take that distribution and a [`Context`].
    pub totals: bool,
}

/// What a model needs of a thread.
#[cfg_attr(not(feature = "tables"), allow(dead_code))]
pub struct Workload {
    pub series_at_once: usize,
    /// A row takes about as long as one of a filter with this many coefficients.
    pub row_cost: usize,
}

/// What the engine needs to know of a model's settings.
#[cfg_attr(not(feature = "state-file"), allow(dead_code))]
pub trait Settings {
    fn check(&self) -> Result<()> {
        Ok(())
    }

    fn check_design(&self, _design: Design) -> Result<()> {
        Ok(())
    }

    fn check_prior(&self, prior: &Prior, size: Option<usize>) -> Result<()> {
        prior.check(size, size)
    }

    /// `None` for a model that finds its own units.
    fn priors(&self) -> Option<&Priors> {
        None
    }

    fn transition(&self) -> Option<&Values> {
        None
    }

    /// How many targets come before the first forecast.
    fn warm_up(&self, design: Design) -> u64 {
        if self.priors().is_some() { 0 } else { design.size as u64 + 3 }
    }

    fn seed(&self) -> u64 {
        0
    }

    fn takes_row_variances(&self) -> bool {
        false
    }

    fn offers(&self) -> Offers {
        Offers { coefficients: true, ..Offers::default() }
    }

    fn workload(&self, design: Design) -> Workload {
        Workload { series_at_once: Path::for_size(design.size).lanes(), row_cost: design.size }
    }

    /// At most how many numbers one series grows to, if that may be megabytes. Each thread keeps
    /// room for a few times that, since a filter cannot fail.
    fn largest_state(&self, _design: Design) -> usize {
        0
    }

    /// What it needs in each row beside the features.
    fn context(&self, _design: Design) -> Option<Context> {
        None
    }

    fn explanation_names(&self, _design: Design, _features: &[String]) -> Explanation<String> {
        Explanation::default()
    }

    /// Whether the features are forecasts of the target, and the coefficients their weights.
    fn mixes_forecasts(&self) -> bool {
        false
    }

    /// Whether a row with these features can be forecast. NaN marks one that is missing.
    fn can_forecast(&self, features: &[f64]) -> bool {
        let mut are_known = features.iter().map(|feature| !feature.is_nan());
        if self.mixes_forecasts() {
            are_known.any(|known| known)
        } else {
            are_known.all(|known| known)
        }
    }

    /// Whether a filter can go on from numbers read from a file. A series starts with `start_len`.
    fn accepts_state(&self, _design: Design, state: &[f64], start_len: usize) -> bool {
        state.len() == start_len
    }

    /// Rewrites the numbers of a file in format version 1, which have not been checked yet.
    fn upgrade_version_1(&self, _design: Design, _state: &mut Vec<f64>) {}

    /// The same for version 2.
    fn upgrade_version_2(&self, _design: Design, _state: &mut Vec<f64>) {}
}
