//! One row of `Aggregate`: blends the two mixtures, and learns the noise, the weights and the biases.

use super::experts::Experts;
use super::leads::{Leads, Outcome};
use super::mixtures::Mixtures;
use super::ml_poly::Regrets;
use crate::linalg::{Real, Space};
use crate::models::contract::{Belief, Correction, Design, Draws, Prior, TINY, state};
use crate::models::parts::{Recursion, Row};

/// A memory of about thirty rows.
const NOISE_FORGETTING: f64 = 0.03;
/// How many rows such a mean is worth.
const NOISE_ROWS: f64 = 60.0;
/// A memory of about three rows. Where that is too short, the raw mixture gets the larger share.
const BIAS_FORGETTING: f64 = 0.3;
/// In deviations: bounds what a lone spike does to the noise and to the biases.
const LARGEST_ERROR: f64 = 4.0;
/// What a break multiplies the variance by.
const BREAK_WIDENING: f64 = 10.0;

state! {
    pub struct AggregateState<E> {
        mixtures: Mixtures<E>,
        raw_regrets: Regrets<E>,
        corrected_regrets: Regrets<E>,
        leads: Leads<E>,
        targets: Real<E>,
        targets_since_break: Real<E>,
        /// The mean squared error of late.
        noise: Real<E>,
        last_squared_error: Real<E>,
    }
}

impl<E: Space> AggregateState<E> {
    /// The corrected mixture's share on this row, and the variance of the blend.
    #[inline(always)]
    fn share_and_variance(&self, row: &Row<E>) -> (Real<E>, Real<E>) {
        let (share, growth) = self.leads.at(row.steps, self.targets);
        // Widened like Student's t, for a mean of few rows.
        let noise = self.noise.at_least(TINY) * (1.0 + 2.0 / self.targets.clamp(1.0, NOISE_ROWS));
        (share, noise * growth * row.broken.above(0.0).select(BREAK_WIDENING, 1.0))
    }

    /// Returns the square of the largest error that is no spike. A second in a row is none.
    #[inline(always)]
    fn learn_noise(&mut self, squared_error: Real<E>) -> Real<E> {
        let usual = self.noise.at_least(self.last_squared_error);
        let largest = LARGEST_ERROR.powi(2) * self.targets.above(0.0).select(usual, squared_error);
        self.targets += 1.0;
        let rate = (1.0 / self.targets).at_least(NOISE_FORGETTING);
        self.noise += rate * (squared_error.at_most(largest) - self.noise);
        self.last_squared_error = squared_error;
        largest
    }

    /// Leaves in `corrected` each expert's forecast with the bias that it had until now.
    #[inline(always)]
    fn learn_biases(
        &mut self,
        row: &Outcome<'_, E>,
        largest_error: Real<E>,
        corrected: &mut [Real<E>],
    ) {
        let rate = (1.0 / self.targets_since_break).at_least(BIAS_FORGETTING);
        let limit = self.targets_since_break.above(1.0).select(largest_error, f64::INFINITY);
        let experts = row.experts.forecasts.iter().zip(&row.experts.awake);
        for (((forecast, awake), bias), corrected) in
            experts.zip(self.mixtures.biases.iter_mut()).zip(corrected)
        {
            *corrected = *forecast + *bias;
            *bias = bias.add_product(rate * *awake, (row.target - *corrected).within(limit));
        }
    }
}

pub struct AggregateSteps<E: Space> {
    space: E,
    /// Whether there is an intercept, which stands for the biases.
    corrects: bool,
    experts: Experts<E>,
    /// Scratch space.
    corrected: Vec<Real<E>>,
}

impl<E: Space> AggregateSteps<E> {
    pub fn new(space: E, design: Design) -> Self {
        let experts = Experts::new(space, design.features());
        Self { space, corrects: design.intercept, corrected: experts.forecasts.clone(), experts }
    }
}

#[inline(always)]
fn blend<E: Space>([raw, corrected]: [Real<E>; 2], share: Real<E>) -> Real<E> {
    raw.add_product(share, corrected - raw)
}

impl<E: Space> Recursion<E> for AggregateSteps<E> {
    type State = AggregateState<E>;

    fn start(&self, _: &Prior) -> AggregateState<E> {
        let (space, zero) = (self.space, self.space.number(0.0));
        AggregateState {
            mixtures: Mixtures::new(space),
            raw_regrets: Regrets::new(space),
            corrected_regrets: Regrets::new(space),
            leads: Leads::new(space),
            targets: zero,
            targets_since_break: zero,
            noise: zero,
            last_squared_error: zero,
        }
    }

    #[inline(always)]
    fn forecast(&mut self, state: &AggregateState<E>, row: &Row<E>) -> (Real<E>, Real<E>) {
        self.experts.read(&row.x);
        let (share, variance) = state.share_and_variance(row);
        (blend::<E>(state.mixtures.forecasts(&self.experts, self.corrects), share), variance)
    }

    #[inline(always)]
    fn learn(
        &mut self,
        state: &mut AggregateState<E>,
        row: &Row<E>,
        _: &mut dyn Draws,
        _: &mut Correction<E>,
    ) {
        self.experts.read(&row.x);
        let (experts, corrects, target) = (&self.experts, self.corrects, row.target);
        let mut forecasts = state.mixtures.forecasts(experts, corrects);
        let squared_error =
            (target - blend::<E>(forecasts, state.share_and_variance(row).0)).square();
        let largest_square = state.learn_noise(squared_error);

        let unit = state.noise.at_least(squared_error / LARGEST_ERROR.powi(2)).at_least(TINY);
        let outcome =
            Outcome { experts, corrects, target, steps: row.steps, deviation: unit.sqrt() };
        state.leads.learn(&outcome, forecasts, state.targets);

        let is_broken = row.broken.above(0.0);
        state.targets_since_break = is_broken.select(1.0, state.targets_since_break + 1.0);
        if is_broken.any() {
            state.raw_regrets.forget(is_broken);
            state.corrected_regrets.forget(is_broken);
            state.mixtures.forget_scores(is_broken, experts);
            forecasts = state.mixtures.forecasts(experts, corrects);
        }
        let (raw, scores) =
            ((&experts.forecasts[..], &experts.awake[..]), &mut state.mixtures.raw_scores);
        state.raw_regrets.learn(raw, (forecasts[0], target), scores);
        if corrects {
            state.learn_biases(&outcome, largest_square.sqrt(), &mut self.corrected);
            let (corrected, scores) =
                ((&self.corrected[..], raw.1), &mut state.mixtures.corrected_scores);
            state.corrected_regrets.learn(corrected, (forecasts[1], target), scores);
        }
        state.mixtures.refresh_totals(experts);
        state.leads.renew_copies(&state.mixtures, experts, state.targets);
    }

    #[inline(always)]
    fn describe(&mut self, state: &AggregateState<E>, row: &Row<E>, belief: &mut Belief<E>) {
        self.experts.read(&row.x);
        self.experts.wake_if_all_sleep();
        let (share, coefficients) =
            (state.share_and_variance(row).0, &mut belief.estimate.coefficients);
        let bias = state.mixtures.weigh(&self.experts, share, coefficients);
        if self.corrects {
            coefficients[self.experts.len()] = bias;
        }
        belief.noise_variance = state.noise;
    }
}
