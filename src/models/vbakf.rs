//! VB-AKF (Särkkä and Nummenmaa, 2009): Q known, σ² inverse gamma.

use serde::{Deserialize, Serialize};

use super::contract::{
    Belief, Correction, Design, Draws, Prior, Priors, Settings, TINY, Values, setters, state,
};
use super::kalman::{KalmanState, KalmanSteps};
use super::parts::forgetting::{USUAL_FORGETTING, check_forgetting, prior_observations};
use super::parts::{Blueprint, Recursion, Row};
use crate::error::Result;
use crate::limits;
use crate::linalg::{Real, Space};

/// The variational adaptive Kalman filter: learns the noise variance, with a known drift.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Vbakf {
    prior: Priors,
    forgetting: f64,
    n_iter: usize,
    transition: Option<Values>,
}

impl Vbakf {
    /// A filter that starts from `prior`.
    pub fn new(prior: Prior) -> Self {
        let prior = Priors::Shared(prior);
        Self { prior, forgetting: USUAL_FORGETTING, n_iter: 2, transition: None }
    }

    setters! {
        /// The weight that the past keeps at each target, ρ. Default 1 − e⁻⁴.
        forgetting: f64;
        /// Iterations per row, from 1 to 100. Default 2.
        n_iter: usize;
        /// K, a number or a d×d matrix. Default: the identity.
        transition: impl Into<Values> => Some(transition.into());
    }
}

impl Settings for Vbakf {
    fn check(&self) -> Result<()> {
        check_forgetting("forgetting", self.forgetting)?;
        limits::N_ITER.check("n_iter", self.n_iter)
    }

    fn priors(&self) -> Option<&Priors> {
        Some(&self.prior)
    }

    fn transition(&self) -> Option<&Values> {
        self.transition.as_ref()
    }
}

impl Blueprint for Vbakf {
    const UNROLLED: bool = false;

    fn recursion<E: Space>(&self, space: E, design: Design) -> impl Recursion<E> + use<E> {
        let kalman = KalmanSteps::new(space, design, self.transition.as_ref());
        VbakfSteps { kalman, forgetting: self.forgetting, n_iter: self.n_iter }
    }
}

state! {
    struct VbakfState<E> {
        /// Its noise variance is β/α.
        kalman: KalmanState<E>,
        /// α
        shape: Real<E>,
    }
}

struct VbakfSteps<E: Space> {
    kalman: KalmanSteps<E>,
    forgetting: f64,
    n_iter: usize,
}

impl<E: Space> Recursion<E> for VbakfSteps<E> {
    type State = VbakfState<E>;

    fn start(&self, prior: &Prior) -> VbakfState<E> {
        let kalman = self.kalman.start(prior);
        let shape = 0.5 * prior_observations(prior.noise_uncertainty);
        VbakfState { shape: kalman.noise_variance.constant(shape), kalman }
    }

    #[inline(always)]
    fn forecast(&mut self, state: &VbakfState<E>, row: &Row<E>) -> (Real<E>, Real<E>) {
        self.kalman.forecast(&state.kalman, row)
    }

    #[inline(always)]
    fn learn(
        &mut self,
        VbakfState { kalman: state, shape }: &mut VbakfState<E>,
        row: &Row<E>,
        _: &mut dyn Draws,
        correction: &mut Correction<E>,
    ) {
        // α⁻ = ρ·α, β⁻ = ρ·β, α = α⁻ + ½
        let alpha_before = *shape * self.forgetting;
        let beta_before = alpha_before * self.kalman.predict(state, row);
        *shape = alpha_before + 0.5;
        let mut beta = beta_before;
        for _ in 0..self.n_iter {
            state.estimate.assign(&self.kalman.predicted);
            let noise = (beta / *shape).at_least(TINY);
            state.estimate.condition(&row.x, row.target, noise, correction);
            // β = β⁻ + ½·((y − xᵀθ̂)² + xᵀPx)
            beta = beta_before + 0.5 * correction.squared_error(noise.constant(1.0));
        }
        state.noise_variance = (beta / *shape).at_least(TINY);
    }

    #[inline(always)]
    fn describe(&mut self, state: &VbakfState<E>, row: &Row<E>, belief: &mut Belief<E>) {
        self.kalman.describe(&state.kalman, row, belief);
    }
}
