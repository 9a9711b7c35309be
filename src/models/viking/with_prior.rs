//! Viking with a prior: Algorithm 1 in the caller's units.

use super::algorithm::{Algorithm, Beliefs, Observation};
use super::drift::DriftBelief;
use super::noise::NoiseBelief;
use super::settings::Viking;
use crate::linalg::{Real, Space, Symmetric, Vector};
use crate::models::contract::{Belief, Correction, Draws, Estimate, Prior, Values, state};
use crate::models::parts::{Drift, Recursion, Row, Transition};

/// Past this φ(b), b is too large for any update to move it. The excess is held as known drift,
/// since b = exp Q − 1 would overflow.
const LARGEST_LEARNED_DRIFT: f64 = 40.0;
/// exp â is still a normal number.
const LOWEST_A: f64 = -690.0;

state! {
    pub struct State<E> {
        beliefs: Beliefs<E>,
        known_drift: Symmetric<E>,
        /// The prior's covariance, which a break adds again.
        break_covariance: Symmetric<E>,
    }
}

pub struct Steps<E: Space> {
    space: E,
    settings: Viking,
    algorithm: Algorithm<E>,
    transition: Transition<E>,
    /// Q: the known drift, and f(b̂).
    drift: Symmetric<E>,
}

impl<E: Space> Steps<E> {
    pub fn new(space: E, settings: &Viking) -> Self {
        Self {
            space,
            settings: settings.clone(),
            algorithm: Algorithm::new(space, settings, LOWEST_A),
            transition: Transition::new(space, settings.transition.as_ref()),
            drift: Symmetric::zero(space),
        }
    }

    /// Takes `predicted` through steps that have no target.
    #[inline(always)]
    fn wait(&mut self, state: &State<E>, steps: Real<E>) {
        self.drift.assign(&state.known_drift);
        for j in 0..self.space.size() {
            self.drift[(j, j)] += self.algorithm.learned_drift(&state.beliefs, j);
        }
        self.transition.advance(&mut self.algorithm.predicted, &self.drift, steps);
    }

    #[inline(always)]
    fn add_break(&mut self, state: &State<E>, row: &Row<E>) {
        if row.broken.above(0.0).any() {
            self.algorithm.predicted.covariance.add_scaled(row.broken, &state.break_covariance);
        }
    }

    /// Sets the algorithm up for the row.
    #[inline(always)]
    fn arrive(&mut self, state: &State<E>, row: &Row<E>) {
        self.algorithm.x.assign(&row.x);
        self.algorithm.predicted.assign(&state.beliefs.estimate);
        if row.steps.above(1.0).any() {
            self.wait(state, row.steps - 1.0);
        }
        let one = self.space.number(1.0);
        self.transition.advance(&mut self.algorithm.predicted, &state.known_drift, one);
        self.add_break(state, row);
    }
}

impl<E: Space> Recursion<E> for Steps<E> {
    type State = State<E>;

    fn start(&self, prior: &Prior) -> State<E> {
        let (space, settings) = (self.space, &self.settings);
        let is_scalar = settings.learn_drift && settings.drift == Drift::Scalar;
        let entry = |values: &Values, i, j| match is_scalar {
            true if i == j => values.at(0, 0),
            true => 0.0,
            false => values.at(i, j),
        };
        let learned = |i, j| match settings.learn_drift {
            true => entry(&prior.drift_variance, i, j).min(LARGEST_LEARNED_DRIFT),
            false => 0.0,
        };
        let known = |i, j| entry(&prior.drift_variance, i, j) - learned(i, j);
        let noise = NoiseBelief {
            a: space.number(libm::log(prior.noise_variance)),
            s: space.number(if settings.learn_noise { prior.noise_uncertainty } else { 0.0 }),
        };
        let drift = DriftBelief {
            b: Vector::from_fn(space, |j| libm::expm1(learned(j, j))),
            sigma: Symmetric::from_fn(space, |i, j| entry(&prior.drift_uncertainty, i, j)),
        };
        State {
            beliefs: Beliefs { estimate: Estimate::from_prior(space, prior), noise, drift },
            known_drift: Symmetric::from_fn(space, known),
            break_covariance: prior.covariance.symmetric(space),
        }
    }

    #[inline(always)]
    fn forecast(&mut self, state: &State<E>, row: &Row<E>) -> (Real<E>, Real<E>) {
        self.arrive(state, row);
        self.algorithm.forecast(&state.beliefs, row.steps)
    }

    #[inline(always)]
    fn learn(
        &mut self,
        state: &mut State<E>,
        row: &Row<E>,
        draws: &mut dyn Draws,
        correction: &mut Correction<E>,
    ) {
        self.arrive(state, row);
        let observation = Observation {
            target: row.target,
            steps: row.steps,
            unit: self.space.number(1.0),
            // Lanes without a series have no steps.
            lanes: row.steps.above(0.0),
        };
        self.algorithm.learn(&mut state.beliefs, &observation, draws, correction);
    }

    #[inline(always)]
    fn describe(&mut self, state: &State<E>, row: &Row<E>, belief: &mut Belief<E>) {
        self.algorithm.predicted.assign(&state.beliefs.estimate);
        self.wait(state, row.steps);
        self.add_break(state, row);
        belief.estimate.assign(&self.algorithm.predicted);
        for j in 0..self.space.size() {
            belief.drift_variances[j] = self.drift[(j, j)];
        }
        belief.noise_variance = state.beliefs.noise.a.exp();
    }
}
