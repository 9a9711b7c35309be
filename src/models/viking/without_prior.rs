//! Viking without a prior: Algorithm 1, in units that follow the data.

use super::algorithm::{Algorithm, Beliefs, Observation};
use super::drift::DriftBelief;
use super::noise::NoiseBelief;
use super::settings::Viking;
use super::units::OwnUnits;
use crate::linalg::{Flags, Real, Space, Symmetric, Vector};
use crate::models::contract::{Belief, Correction, Design, Draws, Estimate, Prior, state};
use crate::models::parts::{Recursion, Restart, Row, Screenable};

/// The first s, and the first diagonal of Σ.
const FIRST_UNCERTAINTY: f64 = 0.1;
/// In these units, exp â is then the size of rounding errors.
const LOWEST_A: f64 = -60.0;

state! {
    pub struct State<E> {
        beliefs: Beliefs<E>,
        units: OwnUnits<E>,
    }
}

pub struct Steps<E: Space> {
    space: E,
    design: Design,
    algorithm: Algorithm<E>,
    scratch: Vector<E>,
}

impl<E: Space> Steps<E> {
    pub fn new(space: E, design: Design, settings: &Viking) -> Self {
        let algorithm = Algorithm::new(space, settings, LOWEST_A);
        Self { space, design, algorithm, scratch: Vector::zero(space) }
    }

    /// Centres the features and scales the drift. `noise` is exp â.
    #[inline(always)]
    fn enter_units(&mut self, units: &OwnUnits<E>, row: &Row<E>, noise: Real<E>) {
        for j in 0..self.space.size() {
            self.algorithm.x[j] = row.x[j] - units.centre(self.design, j);
            self.algorithm.scale[j] = units.drift_scale(self.design, j, noise);
        }
    }

    /// Adds `steps` times f(b̂) to `predicted`.
    #[inline(always)]
    fn wait(&mut self, beliefs: &Beliefs<E>, steps: Real<E>) {
        for j in 0..self.space.size() {
            let drift = self.algorithm.learned_drift(beliefs, j);
            let variance = &mut self.algorithm.predicted.covariance[(j, j)];
            *variance = variance.add_product(steps, drift);
        }
    }

    /// Starts `predicted`, and takes it through the steps before the row's own.
    #[inline(always)]
    fn approach(&mut self, state: &State<E>, row: &Row<E>, noise: Real<E>) {
        self.algorithm.predicted.assign(&state.beliefs.estimate);
        if row.steps.above(1.0).any() {
            self.enter_units(&state.units, row, noise);
            self.wait(&state.beliefs, row.steps - 1.0);
        }
    }

    #[inline(always)]
    fn add_break(&mut self, units: &OwnUnits<E>, row: &Row<E>, noise: Real<E>) {
        let is_broken = row.broken.above(0.0);
        if is_broken.any() {
            for j in 0..self.space.size() {
                let variance = is_broken.select(units.prior_variance(self.design, j, noise), 0.0);
                self.algorithm.predicted.covariance[(j, j)] += variance;
            }
        }
    }

    /// A plain Kalman update, in the lanes that Algorithm 1 leaves out. It overwrites `correction`
    /// in the others too; only smoothing reads that afterwards, and it runs one lane at a time.
    #[inline(always)]
    fn learn_plainly(
        &mut self,
        beliefs: &mut Beliefs<E>,
        lanes: Flags<E>,
        target: Real<E>,
        noise: Real<E>,
        correction: &mut Correction<E>,
    ) {
        self.wait(beliefs, self.space.number(1.0));
        let Algorithm { predicted, x, .. } = &mut self.algorithm;
        let has_target = target.equals(target);
        let noise = has_target.select(noise, f64::INFINITY);
        predicted.condition(x, has_target.select(target, 0.0), noise, correction);
        beliefs.estimate.replace_where(lanes, predicted);
    }
}

impl<E: Space> Recursion<E> for Steps<E> {
    type State = State<E>;

    fn start(&self, _: &Prior) -> State<E> {
        let space = self.space;
        let sigma = Symmetric::from_fn(space, |i, j| if i == j { FIRST_UNCERTAINTY } else { 0.0 });
        let beliefs = Beliefs {
            estimate: Estimate::zero(space),
            noise: NoiseBelief { a: space.number(0.0), s: space.number(FIRST_UNCERTAINTY) },
            drift: DriftBelief { b: Vector::filled(space, 1.0), sigma },
        };
        State { beliefs, units: OwnUnits::new(space) }
    }

    #[inline(always)]
    fn forecast(&mut self, state: &State<E>, row: &Row<E>) -> (Real<E>, Real<E>) {
        let (units, noise) = (&state.units, state.beliefs.noise.a.exp());
        self.approach(state, row, noise);
        self.enter_units(units, row, noise);
        self.add_break(units, row, noise);
        let (forecast, variance) = self.algorithm.forecast(&state.beliefs, row.steps);
        let novelty = units.novelty(self.design, &self.algorithm.x, noise);
        (forecast, (variance + novelty) * units.unit())
    }

    #[inline(always)]
    fn learn(
        &mut self,
        state: &mut State<E>,
        row: &Row<E>,
        draws: &mut dyn Draws,
        correction: &mut Correction<E>,
    ) {
        let (design, noise) = (self.design, state.beliefs.noise.a.exp());
        self.approach(state, row, noise);
        let (State { beliefs, units }, predicted) = (state, &mut self.algorithm.predicted);
        units.absorb(design, row, noise, predicted, &mut self.scratch, correction);
        self.enter_units(units, row, noise);
        self.add_break(units, row, noise);

        // Lanes without a series have no steps, and need neither kind of update.
        let is_busy = row.steps.above(0.0);
        let has_target = row.target.equals(row.target);
        let lanes = is_busy & has_target & units.is_settled(design);
        if lanes.any() {
            let observation =
                Observation { target: row.target, steps: row.steps, unit: units.unit(), lanes };
            self.algorithm.learn(beliefs, &observation, draws, correction);
            units.learn_level_drift(lanes, correction);
        }
        if (is_busy & !lanes).any() {
            self.learn_plainly(beliefs, !lanes, row.target, noise, correction);
            units.learn_unit(design, has_target, correction);
        }
    }

    #[inline(always)]
    fn describe(&mut self, state: &State<E>, row: &Row<E>, belief: &mut Belief<E>) {
        let (State { beliefs, units }, noise) = (state, state.beliefs.noise.a.exp());
        self.enter_units(units, row, noise);
        self.algorithm.predicted.assign(&beliefs.estimate);
        self.wait(beliefs, row.steps);
        self.add_break(units, row, noise);
        belief.estimate.assign(&self.algorithm.predicted);
        for j in 0..self.space.size() {
            belief.drift_variances[j] = self.algorithm.learned_drift(beliefs, j);
            self.scratch[j] = units.centre(self.design, j);
        }
        belief.centre.assign(&self.scratch);
        belief.add_pivoting_drift(&self.scratch);
        (belief.noise_variance, belief.unit) = (noise, units.unit());
    }
}

impl<E: Space> Screenable<E> for Steps<E> {
    #[inline(always)]
    fn coefficients(state: &State<E>) -> &Vector<E> {
        &state.beliefs.estimate.coefficients
    }

    #[inline(always)]
    fn restart_feature(&mut self, state: &mut State<E>, restart: &Restart<E>) {
        let Restart { feature: j, lanes, usual, .. } = *restart;
        let (State { beliefs, units }, design) = (state, self.design);
        if design.intercept {
            beliefs.estimate.absorb_effect(j, lanes.select(usual - units.centre(design, j), 0.0));
        }
        beliefs.estimate.forget(j, lanes);
        units.restart_feature(restart);
        let prior = units.prior_variance(design, j, beliefs.noise.a.exp());
        beliefs.estimate.covariance[(j, j)] += lanes.select(prior, 0.0);
    }
}
