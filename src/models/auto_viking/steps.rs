//! AutoViking, one row at a time.

use super::prediction::Prediction;
use super::sensitive::Derivatives;
use super::state::{AutoState, FIRST_ROW_PRIOR, NEW_FEATURE_PRIOR};
use super::units::{Frame, is_feature};
use crate::linalg::{Real, Space, Vector};
use crate::models::contract::{Belief, Correction, Design, Draws, Prior, TINY};
use crate::models::parts::{Recursion, Restart, Row, Screenable};

/// Targets beyond d that a first estimate of the noise needs.
pub const WARM_UP: usize = 4;
/// A long gap has erased the past by then; more would only cost precision.
const MOST_GAP_DRIFT: f64 = 1e4;
/// The most variance that one row adds towards the scout, for the same reason.
const LARGEST_JUMP: f64 = 1e4;
/// The variance that a known break adds: mostly to the level.
const BREAK_LEVEL: f64 = 100.0;
const BREAK_SLOPE: f64 = 10.0;

pub struct AutoSteps<E: Space> {
    space: E,
    design: Design,
    frame: Frame<E>,
    /// The noise's shape and volatility, and the full echo, at the row in `frame`.
    shape: Real<E>,
    volatility: Real<E>,
    full_echo: Real<E>,
    scouts_correction: Correction<E>,
    derivatives: Derivatives<E>,
    scratch: Vector<E>,
}

impl<E: Space> AutoSteps<E> {
    pub fn new(space: E, design: Design) -> Self {
        let [forecast, spread, scratch] = std::array::repeat(Vector::zero(space));
        Self {
            space,
            design,
            frame: Frame::new(space),
            shape: space.number(1.0),
            volatility: space.number(1.0),
            full_echo: space.number(0.0),
            scouts_correction: Correction::new(space),
            derivatives: Derivatives { forecast, spread },
            scratch,
        }
    }

    /// The variance that coefficient j gains from `drift` and from any break.
    #[inline(always)]
    fn growth(&self, row: &Row<E>, j: usize, drift: Real<E>) -> Real<E> {
        let on_break =
            if is_feature(self.design, j, self.space.size()) { BREAK_SLOPE } else { BREAK_LEVEL };
        (drift + row.broken * on_break) * self.frame.units[j]
    }

    /// Works out what follows from a located row.
    #[inline(always)]
    fn appraise(&mut self, state: &AutoState<E>, row: &Row<E>) {
        state.units.standardise(self.design, &mut self.frame);
        self.shape = state.noise.shape(&self.frame.standardised);
        self.volatility = state.noise.size.volatility();
        self.full_echo = state.echo.expected(row);
    }

    /// Takes the row into the running units, and the estimate to the row. Starts `correction`.
    #[inline(always)]
    fn predict(
        &mut self,
        state: &mut AutoState<E>,
        row: &Row<E>,
        correction: &mut Correction<E>,
    ) -> Prediction<E> {
        let (design, size) = (self.design, self.space.size());
        let is_first = state.units.count.equals(0.0);
        let sets_origin = design.intercept && is_first.any();
        if sets_origin {
            state.units.set_origin(is_first, &row.x, row.target);
            state.filter.estimate.covariance[(size - 1, size - 1)] +=
                is_first.select(FIRST_ROW_PRIOR, 0.0);
        }
        let has_target = row.target.equals(row.target);
        let target = has_target.select(row.target - state.units.target_origin, state.last_target);
        let least_noise = state.units.absorb_target(target);

        let is_located = row.was_just_forecast && !sets_origin;
        if !is_located {
            state.units.locate(design, &row.x, &mut self.frame);
        }
        let has_admitted =
            state.admit_features(design, &mut self.frame, &mut self.scratch, correction);
        if !is_located || has_admitted {
            self.appraise(state, row);
        }
        self.add_drift(state, row);

        let (estimate, x) = (&state.filter.estimate, &self.frame.x);
        correction.spread = estimate.spread(x, &mut correction.gain);
        let Self { shape, volatility, full_echo, .. } = *self;
        Prediction {
            has_target,
            adapting: has_target & state.units.informative.above((size + WARM_UP) as f64),
            target,
            plain_error: target - estimate.coefficients.dot(x),
            full_echo,
            echo: state.echo.trust * full_echo,
            least_noise,
            level: state.noise.size.level.at_least(least_noise),
            volatility,
            rarity: state.rarity(),
            shape,
            spread: correction.spread + shape,
        }
    }

    #[inline(always)]
    fn add_drift(&mut self, state: &mut AutoState<E>, row: &Row<E>) {
        self.space.unrolled(
            #[inline(always)]
            |j| {
                let drift = (row.steps * state.drift.rates[j]).at_most(MOST_GAP_DRIFT);
                state.filter.drift(&self.frame, j, drift * self.frame.units[j]);
            },
        );
        if row.broken.above(0.0).any() {
            for j in 0..self.space.size() {
                let variance = self.growth(row, j, self.space.number(0.0));
                self.frame.add_drift(&mut state.filter.estimate.covariance, j, variance);
            }
        }
    }

    /// After a jump, makes the coefficients uncertain, above all in the direction that the scout
    /// has taken. Returns F as it then is.
    #[inline(always)]
    fn follow_jump(
        &mut self,
        state: &mut AutoState<E>,
        prediction: &Prediction<E>,
        correction: &mut Correction<E>,
    ) -> Real<E> {
        let (estimate, jump) = (&mut state.filter.estimate, &mut self.scratch);
        for j in 0..jump.len() {
            jump[j] = state.scout.estimate.coefficients[j] - estimate.coefficients[j];
        }
        if self.design.intercept {
            state.scout.free_level(prediction);
        }
        let alarm = state.scout.learn(&self.frame, prediction, &mut self.scouts_correction);
        if !alarm.above(0.0).any() {
            return prediction.spread;
        }
        let mut size = self.space.number(0.0);
        for j in 0..jump.len() {
            size = size.add_product(jump[j].square(), state.units.squares[j]);
            self.frame.add_drift(&mut estimate.covariance, j, alarm * self.frame.units[j]);
        }
        estimate.covariance.add_outer(alarm / (prediction.level + size / LARGEST_JUMP), jump);
        if self.design.intercept {
            // Moved slopes are slow to put back, if it was only the level that jumped.
            estimate.covariance[(jump.len() - 1, jump.len() - 1)] += alarm * prediction.shift();
        }
        correction.spread = estimate.spread(&self.frame.x, &mut correction.gain);
        correction.spread + prediction.shape
    }

    /// `correction` comes with P·x and xᵀPx.
    #[inline(always)]
    fn update(
        &mut self,
        state: &mut AutoState<E>,
        prediction: &Prediction<E>,
        noise: Real<E>,
        correction: &mut Correction<E>,
    ) {
        (correction.error, correction.noise) = (prediction.error(), noise);
        let (filter, x) = (&mut state.filter, &self.frame.x);
        filter.estimate.correct(correction.error, correction.variance(), &mut correction.gain);
        filter.differentiate(x, correction, &mut self.derivatives, &mut self.scratch);
    }

    #[inline(always)]
    fn learn_drift(
        &mut self,
        state: &mut AutoState<E>,
        prediction: &Prediction<E>,
        spread: Real<E>,
    ) {
        let precision = 1.0 / (prediction.noise() * spread);
        let per_deviation = precision.sqrt();
        self.derivatives.forecast.scale(per_deviation);
        self.derivatives.spread.scale(precision * prediction.noise());
        let (z, noise_rate) = (prediction.error() * per_deviation, 1.0 / state.noise.size.weight);
        state.drift.learn(prediction.adapting, z, &self.derivatives, noise_rate, &mut self.scratch);
    }

    #[inline(always)]
    fn learn_noise(&mut self, state: &mut AutoState<E>, prediction: &Prediction<E>) {
        let Prediction { adapting, target, level, .. } = *prediction;
        let is_repeat = state.remember_target(target, prediction.has_target);
        let ratio =
            (prediction.error().square() + prediction.least_noise) / (level * prediction.spread);
        let squared_z = ratio / prediction.volatility;
        state.noise.learn_shape(adapting, &self.frame.standardised, squared_z, &mut self.scratch);

        let (units, noise) = (&state.units, &mut state.noise.size);
        // The first d rows are fitted exactly, so they say nothing of the noise.
        noise.weight = units.count.above(self.space.size() as f64).select(noise.weight, 0.0);
        let informed = prediction.has_target & units.informative.above(0.0);
        noise.learn(adapting, informed, level, ratio);
        // A stuck meter, or a run of zero sales, is not precision.
        let is_stuck = informed & is_repeat;
        noise.level = is_stuck
            .select(noise.level.at_least(level.at_most(units.target_variance)), noise.level);
    }

    /// The echo is reported as part of the intercept, so it needs one.
    #[inline(always)]
    fn learn_echo(&self, state: &mut AutoState<E>, row: &Row<E>, prediction: &Prediction<E>) {
        if self.design.intercept {
            let fitted = state.filter.estimate.coefficients.dot(&self.frame.x);
            state.echo.learn(row, prediction, prediction.target - fitted);
        }
    }
}

impl<E: Space> Recursion<E> for AutoSteps<E> {
    type State = AutoState<E>;

    fn start(&self, _: &Prior) -> AutoState<E> {
        AutoState::new(self.space, self.design)
    }

    #[inline(always)]
    fn forecast(&mut self, state: &AutoState<E>, row: &Row<E>) -> (Real<E>, Real<E>) {
        state.units.locate(self.design, &row.x, &mut self.frame);
        self.appraise(state, row);
        let (mean, mut spread) = state.filter.estimate.project(&self.frame.x);
        for j in 0..self.space.size() {
            let drift = self.growth(row, j, row.steps * state.drift.rates[j])
                * self.frame.offsets[j].square();
            spread += self.frame.is_new(j).select(NEW_FEATURE_PRIOR, drift);
        }
        let variance = state.noise.size.unit() * (spread + self.shape);
        let echo = state.echo.trust * self.full_echo;
        (state.units.target_origin + mean + echo, variance.at_least(TINY))
    }

    /// The six steps of the docs, between a prediction and the update of the units.
    #[inline(always)]
    fn learn(
        &mut self,
        state: &mut AutoState<E>,
        row: &Row<E>,
        _: &mut dyn Draws,
        correction: &mut Correction<E>,
    ) {
        let prediction = self.predict(state, row, correction);
        let spread = self.follow_jump(state, &prediction, correction);
        let noise = prediction.discount_outlier(spread);
        self.update(state, &prediction, noise, correction);
        self.learn_drift(state, &prediction, spread);
        self.learn_noise(state, &prediction);
        self.learn_echo(state, row, &prediction);
        state.units.absorb_features(self.design, &self.frame);
    }

    #[inline(always)]
    fn describe(&mut self, state: &AutoState<E>, row: &Row<E>, belief: &mut Belief<E>) {
        state.units.locate(self.design, &row.x, &mut self.frame);
        state.units.standardise(self.design, &mut self.frame);
        belief.estimate.assign(&state.filter.estimate);
        for j in 0..self.space.size() {
            let variance = self.growth(row, j, row.steps * state.drift.rates[j]);
            self.frame.add_drift(&mut belief.estimate.covariance, j, variance);
            belief.drift_variances[j] = state.drift.rates[j] * self.frame.units[j];
            belief.centre[j] = state.units.origin[j];
            self.scratch[j] = state.units.origin[j] + self.frame.pivots[j];
        }
        belief.add_pivoting_drift(&self.scratch);
        let echo = row.steps.above(0.0).select(state.echo.trust * state.echo.expected(row), 0.0);
        belief.estimate.coefficients[self.space.size() - 1] += state.units.target_origin + echo;
        // Without the row's features, the noise is that of an average row.
        let shape = state.noise.shape(&self.frame.standardised);
        belief.noise_variance = shape.above(0.0).select(shape, 1.0);
        belief.unit = state.noise.size.unit().at_least(TINY);
    }
}

impl<E: Space> Screenable<E> for AutoSteps<E> {
    #[inline(always)]
    fn coefficients(state: &AutoState<E>) -> &Vector<E> {
        &state.filter.estimate.coefficients
    }

    #[inline(always)]
    fn restart_feature(&mut self, state: &mut AutoState<E>, restart: &Restart<E>) {
        state.restart_feature(self.design, restart);
    }
}
