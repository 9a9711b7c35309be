//! Viking's settings, and their rules.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, check_range};
use crate::limits;
use crate::models::contract::{Design, Prior, Priors, Settings, Values, setters};
use crate::models::parts::{Drift, append_screen};

/// The paper's Algorithm 1: a Kalman filter that learns its noise and drift variances.
///
/// With a prior it runs in the caller's units. Without one it finds its own.
///
/// ```
/// use polars_viking::{Drift, Prior, Viking};
///
/// let untuned = Viking::default();
/// let tuned = Viking::default().prior(Prior::default()).drift(Drift::Scalar).transition(0.9);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Viking {
    pub(super) prior: Option<Priors>,
    pub(super) drift: Drift,
    pub(super) rho_a: f64,
    pub(super) rho_b: f64,
    pub(super) n_mc: usize,
    pub(super) n_iter: usize,
    pub(super) learn_noise: bool,
    pub(super) learn_drift: bool,
    pub(super) transition: Option<Values>,
    pub(super) seed: u64,
}

impl Default for Viking {
    fn default() -> Self {
        Self {
            prior: None,
            drift: Drift::Diagonal,
            rho_a: 0.000_123_409_804_086_679_56,
            rho_b: 0.002_478_752_176_666_358_5,
            n_mc: 10,
            n_iter: 2,
            learn_noise: true,
            learn_drift: true,
            transition: None,
            seed: 0,
        }
    }
}

impl Viking {
    setters! {
        /// The beliefs to start from.
        prior: Prior => Some(Priors::Shared(prior));
        /// Diagonal (the default) or scalar.
        drift: Drift;
        /// The variance of one step of log σ². Default e⁻⁹.
        rho_a: f64;
        /// The variance of one step of Q's latent variables. Default e⁻⁶.
        rho_b: f64;
        /// Draws per iteration, up to 100,000, or 0 for a second-order expansion. Default 10.
        n_mc: usize;
        /// Iterations per row, from 1 to 100. Default 2.
        n_iter: usize;
        /// If false, the prior's noise variance is known. Needs a prior.
        learn_noise: bool;
        /// If false, the prior's drift variance is known. Needs a prior.
        learn_drift: bool;
        /// K, a number or a d×d matrix. Needs a prior. Default: the identity.
        transition: impl Into<Values> => Some(transition.into());
        /// With a series' key, fixes its draws. Default 0.
        seed: u64;
    }
}

impl Settings for Viking {
    fn check(&self) -> Result<()> {
        check_range("rho_a", self.rho_a, 0.0, 100.0)?;
        check_range("rho_b", self.rho_b, 0.0, 1e6)?;
        limits::N_MC.check("n_mc", self.n_mc)?;
        limits::N_ITER.check("n_iter", self.n_iter)?;
        if self.drift == Drift::Full {
            return Err(Error::setting("drift", "\"full\"", "use \"diagonal\" or \"scalar\""));
        }
        let fix = "it needs a prior, which says what units the data is in";
        match (&self.prior, &self.transition) {
            (None, Some(transition)) => Err(Error::setting("transition", transition, fix)),
            (None, _) if !self.learn_noise => Err(Error::setting("learn_noise", false, fix)),
            (None, _) if !self.learn_drift => Err(Error::setting("learn_drift", false, fix)),
            _ => Ok(()),
        }
    }

    fn check_prior(&self, prior: &Prior, size: Option<usize>) -> Result<()> {
        let is_scalar = self.learn_drift && self.drift == Drift::Scalar;
        prior.check(size, if is_scalar { None } else { size })?;
        if self.learn_drift {
            self.drift.check_shape("drift_variance", &prior.drift_variance)?;
        }
        if is_scalar {
            self.drift.check_shape("drift_uncertainty", &prior.drift_uncertainty)?;
        }
        Ok(())
    }

    fn priors(&self) -> Option<&Priors> {
        self.prior.as_ref()
    }

    fn transition(&self) -> Option<&Values> {
        self.transition.as_ref()
    }

    fn seed(&self) -> u64 {
        self.seed
    }

    fn upgrade_version_1(&self, design: Design, state: &mut Vec<f64>) {
        if self.prior.is_none() {
            append_screen(design, state);
        }
    }
}
