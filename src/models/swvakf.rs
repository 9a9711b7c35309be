//! SWVAKF (Huang, Zhu, Jia and Zhang, 2020): σ² and Q from smoothing over a sliding window.

use serde::{Deserialize, Serialize};

use super::contract::{
    Belief, Correction, Design, Draws, Estimate, Prior, Priors, Settings, TINY, Values, setters,
    state,
};
use super::kalman::{KalmanState, KalmanSteps};
use super::parts::forgetting::{USUAL_FORGETTING, check_forgetting, prior_observations};
use super::parts::{Blueprint, Drift, Recursion, Row, Transition};
use crate::error::Result;
use crate::limits;
use crate::linalg::{Real, Space, Symmetric, Vector, Workspace};

/// Keeps the inverse of a singular prediction finite.
const SMALLEST_VARIANCE: f64 = 1e-140;

/// The sliding-window variational adaptive Kalman filter: learns both variances.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Swvakf {
    prior: Priors,
    window: usize,
    noise_forgetting: f64,
    drift_forgetting: f64,
    drift: Drift,
    transition: Option<Values>,
}

impl Swvakf {
    /// A filter that starts from `prior`.
    pub fn new(prior: Prior) -> Self {
        Self {
            prior: Priors::Shared(prior),
            window: 5,
            noise_forgetting: USUAL_FORGETTING,
            drift_forgetting: USUAL_FORGETTING,
            drift: Drift::Full,
            transition: None,
        }
    }

    setters! {
        /// How many targets to smooth back over, L, from 1 to 1,000. Default 5.
        window: usize;
        /// The weight that the past keeps in σ² at each target. Default 1 − e⁻⁴.
        noise_forgetting: f64;
        /// The weight that the past keeps in Q at each target. Default 1 − e⁻⁴.
        drift_forgetting: f64;
        /// Which entries of Q to learn. Default: all.
        drift: Drift;
        /// K, a number or a d×d matrix. Default: the identity.
        transition: impl Into<Values> => Some(transition.into());
    }
}

impl Settings for Swvakf {
    fn check(&self) -> Result<()> {
        limits::WINDOW.check("window", self.window)?;
        check_forgetting("noise_forgetting", self.noise_forgetting)?;
        check_forgetting("drift_forgetting", self.drift_forgetting)
    }

    fn check_prior(&self, prior: &Prior, size: Option<usize>) -> Result<()> {
        prior.check(size, size)?;
        self.drift.check_shape("drift_variance", &prior.drift_variance)
    }

    fn priors(&self) -> Option<&Priors> {
        Some(&self.prior)
    }

    fn transition(&self) -> Option<&Values> {
        self.transition.as_ref()
    }
}

impl Blueprint for Swvakf {
    const UNROLLED: bool = true;

    fn recursion<E: Space>(&self, space: E, design: Design) -> impl Recursion<E> + use<E> {
        SwvakfSteps {
            space,
            settings: self.clone(),
            kalman: KalmanSteps::new(space, design, self.transition.as_ref()),
            backwards: Transition::transposed(space, self.transition.as_ref()),
            smoothed: Estimate::zero(space),
            pull: Estimate::zero(space),
            pulls: Symmetric::zero(space),
            difference: Vector::zero(space),
            workspace: Workspace::new(space),
        }
    }
}

state! {
    /// A row that was learned, and the filter just after it.
    struct Learned<E> {
        filtered: Estimate<E>,
        x: Vector<E>,
        target: Real<E>,
        /// 0 while this place in the window is still empty.
        steps: Real<E>,
        broken: Real<E>,
    }
}

state! {
    struct SwvakfState<E> {
        /// Its variances are Ψ/ν.
        kalman: KalmanState<E>,
        /// ν of σ²
        noise_weight: Real<E>,
        /// ν of Q
        drift_weight: Real<E>,
        /// The last L + 1 rows, newest first.
        window: Vec<Learned<E>>,
    }
}

struct SwvakfSteps<E: Space> {
    space: E,
    settings: Swvakf,
    kalman: KalmanSteps<E>,
    backwards: Transition<E>,
    smoothed: Estimate<E>,
    /// r = P⁻⁻¹·(θˢ − θ⁻) and −N = P⁻⁻¹·(Pˢ − P⁻)·P⁻⁻¹: how later rows pull on a prediction.
    pull: Estimate<E>,
    /// The window's sum of r·rᵀ − N.
    pulls: Symmetric<E>,
    difference: Vector<E>,
    workspace: Workspace<E>,
}

impl<E: Space> SwvakfSteps<E> {
    /// One step of Rauch, Tung and Striebel: moves `smoothed` from `later` back to `earlier`.
    /// `weight` is 0 in lanes whose window does not reach that far.
    #[inline(always)]
    fn smooth_back(
        &mut self,
        state: &KalmanState<E>,
        [later, earlier]: [&Learned<E>; 2],
        weight: Real<E>,
    ) {
        let (one, floor) = (self.space.number(1.0), self.space.number(SMALLEST_VARIANCE));
        let predicted = &mut self.kalman.predicted;
        predicted.assign(&earlier.filtered);
        self.kalman.transition.advance(predicted, &state.drift, later.steps);
        predicted.covariance.add_scaled(later.broken, &state.break_covariance);

        self.difference.assign(&self.smoothed.coefficients);
        self.difference.add_scaled(-one, &predicted.coefficients);
        self.pull.covariance.assign(&self.smoothed.covariance);
        self.pull.covariance.add_scaled(-one, &predicted.covariance);
        let precision = &mut predicted.covariance;
        self.workspace.make_definite(precision, |_| floor);
        self.workspace.invert(precision);
        precision.scale(weight);
        precision.times(&self.difference, &mut self.pull.coefficients);
        self.workspace.sandwich(precision, &mut self.pull.covariance);
        self.pulls.add_scaled(one, &self.pull.covariance);
        self.pulls.add_outer(one, &self.pull.coefficients);

        // θˢ = θ + P·Kᵀ·r and Pˢ = P − P·Kᵀ·N·K·P
        self.backwards.carry(&mut self.pull, later.steps);
        self.smoothed.assign(&earlier.filtered);
        self.smoothed.add_pull(&mut self.pull, &mut self.difference, &mut self.workspace);
    }

    /// E[(y − xᵀθ)²] under `smoothed`.
    #[inline(always)]
    fn squared_error(&self, row: &Learned<E>) -> Real<E> {
        let (fitted, spread) = self.smoothed.project(&row.x);
        (row.target - fitted).square() + spread
    }

    #[inline(always)]
    fn restrict(&self, drift: &mut Symmetric<E>) {
        let (mean, zero) = (drift.trace() / self.space.size() as f64, self.space.number(0.0));
        let shape = self.settings.drift;
        drift.update(
            #[inline(always)]
            |i, j, entry| match shape {
                Drift::Scalar if i == j => mean.at_least(0.0),
                _ if i == j => entry.at_least(0.0),
                Drift::Full => entry,
                _ => zero,
            },
        );
    }
}

impl<E: Space> Recursion<E> for SwvakfSteps<E> {
    type State = SwvakfState<E>;

    fn start(&self, prior: &Prior) -> SwvakfState<E> {
        let (space, zero) = (self.space, self.space.number(0.0));
        let empty = Learned {
            filtered: Estimate::zero(space),
            x: Vector::zero(space),
            target: zero,
            steps: zero,
            broken: zero,
        };
        let uncertainties = (0..space.size()).map(|j| prior.drift_uncertainty.at(j, j));
        let drift_uncertainty = uncertainties.sum::<f64>() / space.size() as f64;
        SwvakfState {
            kalman: self.kalman.start(prior),
            noise_weight: space.number(prior_observations(prior.noise_uncertainty)),
            drift_weight: space.number(prior_observations(drift_uncertainty)),
            window: vec![empty; self.settings.window + 1],
        }
    }

    #[inline(always)]
    fn forecast(&mut self, state: &SwvakfState<E>, row: &Row<E>) -> (Real<E>, Real<E>) {
        self.kalman.forecast(&state.kalman, row)
    }

    #[inline(always)]
    fn learn(
        &mut self,
        SwvakfState { kalman, noise_weight, drift_weight, window }: &mut SwvakfState<E>,
        row: &Row<E>,
        draws: &mut dyn Draws,
        correction: &mut Correction<E>,
    ) {
        self.kalman.learn(kalman, row, draws, correction);
        window.rotate_right(1);
        let newest = &mut window[0];
        newest.filtered.assign(&kalman.estimate);
        newest.x.assign(&row.x);
        (newest.target, newest.steps, newest.broken) = (row.target, row.steps, row.broken);

        // M counts the steps smoothed; B sums the M + 1 squared errors.
        self.smoothed.assign(&kalman.estimate);
        self.pulls.clear();
        let (mut m, mut b) = (self.space.number(0.0), self.squared_error(newest));
        for pair in window.windows(2) {
            let is_filled = pair[1].steps.above(0.0);
            if !is_filled.any() || draws.interrupted() {
                break;
            }
            let weight = is_filled.select(1.0, 0.0);
            self.smooth_back(kalman, [&pair[0], &pair[1]], weight);
            m += weight;
            b += is_filled.select(self.squared_error(&pair[1]), 0.0);
        }

        // ν ← ρ·ν + M + 1 and Ψ ← ρ·Ψ + B
        let kept = *noise_weight * self.settings.noise_forgetting;
        *noise_weight = kept + m + 1.0;
        let noise_variance = b.add_product(kept, kalman.noise_variance) / *noise_weight;
        kalman.noise_variance = noise_variance.at_least(TINY);

        // ν ← ρ·ν + M and Ψ ← ρ·Ψ + A, where A = M·Q + Q·Σ(r·rᵀ − N)·Q
        *drift_weight = (*drift_weight * self.settings.drift_forgetting + m).at_least(1e-300);
        self.workspace.sandwich(&kalman.drift, &mut self.pulls);
        kalman.drift.add_scaled(1.0 / *drift_weight, &self.pulls);
        self.restrict(&mut kalman.drift);
    }

    #[inline(always)]
    fn describe(&mut self, state: &SwvakfState<E>, row: &Row<E>, belief: &mut Belief<E>) {
        self.kalman.describe(&state.kalman, row, belief);
    }
}
