//! The Kalman filter with known variances. VB-AKF and SWVAKF forecast through it too.

use serde::{Deserialize, Serialize};

use super::contract::{
    Belief, Correction, Design, Draws, Estimate, Prior, Priors, Settings, Values, setters, state,
};
use super::parts::{Blueprint, Recursion, Row, Transition};
use crate::linalg::{Real, Space, Symmetric, Vector};

/// The Kalman filter: the prior's `noise_variance` and `drift_variance` are taken as known.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Kalman {
    prior: Priors,
    transition: Option<Values>,
}

impl Kalman {
    /// A filter that starts from `prior`.
    pub fn new(prior: Prior) -> Self {
        Self { prior: Priors::Shared(prior), transition: None }
    }

    setters! {
        /// K, a number or a d×d matrix. Default: the identity.
        transition: impl Into<Values> => Some(transition.into());
    }
}

impl Settings for Kalman {
    fn priors(&self) -> Option<&Priors> {
        Some(&self.prior)
    }

    fn transition(&self) -> Option<&Values> {
        self.transition.as_ref()
    }

    fn takes_row_variances(&self) -> bool {
        true
    }
}

impl Blueprint for Kalman {
    const UNROLLED: bool = true;

    fn recursion<E: Space>(&self, space: E, design: Design) -> impl Recursion<E> + use<E> {
        KalmanSteps::new(space, design, self.transition.as_ref())
    }
}

state! {
    pub struct KalmanState<E> {
        pub estimate: Estimate<E>,
        pub noise_variance: Real<E>,
        pub drift: Symmetric<E>,
        /// The prior's covariance, which a break adds again.
        pub break_covariance: Symmetric<E>,
    }
}

pub struct KalmanSteps<E: Space> {
    space: E,
    design: Design,
    pub transition: Transition<E>,
    /// The estimate at the row, before its target.
    pub predicted: Estimate<E>,
    row_drift: Symmetric<E>,
    x: Vector<E>,
}

impl<E: Space> KalmanSteps<E> {
    pub fn new(space: E, design: Design, transition: Option<&Values>) -> Self {
        Self {
            space,
            design,
            transition: Transition::new(space, transition),
            predicted: Estimate::zero(space),
            row_drift: Symmetric::zero(space),
            x: Vector::zero(space),
        }
    }

    /// Moves the estimate to the row, into `predicted`. Returns the row's noise variance.
    #[inline(always)]
    pub fn predict(&mut self, state: &KalmanState<E>, row: &Row<E>) -> Real<E> {
        let drift = drift_at(self.design, &state.drift, row, &mut self.row_drift);
        self.predicted.assign(&state.estimate);
        self.transition.advance(&mut self.predicted, drift, row.steps);
        add_break(&mut self.predicted, &state.break_covariance, row);
        if self.design.row_noise { row.noise_variance } else { state.noise_variance }
    }

    /// [`Self::predict`], in the state itself.
    #[inline(always)]
    fn advance(&mut self, state: &mut KalmanState<E>, row: &Row<E>) -> Real<E> {
        let drift = drift_at(self.design, &state.drift, row, &mut self.row_drift);
        self.transition.advance(&mut state.estimate, drift, row.steps);
        add_break(&mut state.estimate, &state.break_covariance, row);
        if self.design.row_noise { row.noise_variance } else { state.noise_variance }
    }
}

#[inline(always)]
fn add_break<E: Space>(estimate: &mut Estimate<E>, covariance: &Symmetric<E>, row: &Row<E>) {
    if row.broken.above(0.0).any() {
        estimate.covariance.add_scaled(row.broken, covariance);
    }
}

/// Q: the row's own, written to `scratch`, or else the constant one.
#[inline(always)]
fn drift_at<'a, E: Space>(
    design: Design,
    constant: &'a Symmetric<E>,
    row: &Row<E>,
    scratch: &'a mut Symmetric<E>,
) -> &'a Symmetric<E> {
    if !design.row_drift {
        return constant;
    }
    for j in 0..scratch.space().size() {
        scratch[(j, j)] = row.steps.above(0.0).select(row.drift_variances[j], 0.0);
    }
    scratch
}

impl<E: Space> Recursion<E> for KalmanSteps<E> {
    type State = KalmanState<E>;
    const SHARES_WORK: bool = true;

    fn start(&self, prior: &Prior) -> KalmanState<E> {
        KalmanState {
            estimate: Estimate::from_prior(self.space, prior),
            noise_variance: self.space.number(prior.noise_variance),
            drift: prior.drift_variance.symmetric(self.space),
            break_covariance: prior.covariance.symmetric(self.space),
        }
    }

    #[inline(always)]
    fn forecast(&mut self, state: &KalmanState<E>, row: &Row<E>) -> (Real<E>, Real<E>) {
        let noise_variance = self.predict(state, row);
        let spread = self.predicted.spread(&row.x, &mut self.space.scratch(&mut self.x));
        (self.predicted.coefficients.dot(&row.x), spread + noise_variance)
    }

    #[inline(always)]
    fn learn(
        &mut self,
        state: &mut KalmanState<E>,
        row: &Row<E>,
        _: &mut dyn Draws,
        correction: &mut Correction<E>,
    ) {
        let noise_variance = self.advance(state, row);
        // A row that brings variances but no target only moves time on: x = 0 teaches nothing.
        let has_target = row.target.equals(row.target);
        for j in 0..self.space.size() {
            self.x[j] = has_target.select(row.x[j], 0.0);
        }
        let target = has_target.select(row.target, 0.0);
        let noise_variance = has_target.select(noise_variance, 1.0);
        state.estimate.condition(&self.x, target, noise_variance, correction);
    }

    #[inline(always)]
    fn forecast_and_learn(
        &mut self,
        state: &mut KalmanState<E>,
        row: &Row<E>,
        _: &mut dyn Draws,
        correction: &mut Correction<E>,
    ) -> (Real<E>, Real<E>) {
        let noise_variance = self.advance(state, row);
        let correction = &mut *self.space.scratch(correction);
        let forecast = state.estimate.coefficients.dot(&row.x);
        state.estimate.condition(&row.x, row.target, noise_variance, correction);
        (forecast, correction.variance())
    }

    #[inline(always)]
    fn describe(&mut self, state: &KalmanState<E>, row: &Row<E>, belief: &mut Belief<E>) {
        belief.noise_variance = self.predict(state, row);
        belief.estimate.assign(&self.predicted);
        for j in 0..self.space.size() {
            belief.drift_variances[j] =
                if self.design.row_drift { row.drift_variances[j] } else { state.drift[(j, j)] };
        }
    }
}
