//! Learns the drift rates exp(b): Q/σ² per step, for each standardised feature.

use super::diagonal::{Evidence, Uncertainty, Walk};
use super::sensitive::Derivatives;
use crate::linalg::{Flags, Real, Space, Vector};
use crate::models::contract::{Design, state};

/// Where the rates start. Levels usually move, and slopes far less.
const LEVEL_RATE: f64 = 0.2;
/// The total over the slopes, which without an intercept have to carry the level too.
const SLOPE_RATE: f64 = 0.01;
const SLOPE_RATE_WITHOUT_INTERCEPT: f64 = 0.05;
const FEWEST_SHARES: usize = 5;
/// From all but fixed to all but noiseless.
const LOWEST_RATE: f64 = 1e-6;
const HIGHEST_RATE: f64 = 100.0;
const B_WALK: Walk = Walk { wander: 1e-3, largest: 4.0 };
/// In deviations: outliers say little about drift.
const LARGEST_ERROR: f64 = 2.0;
/// The derivatives hold only near the current b.
const LONGEST_STEP: f64 = 0.25;

state! {
    pub struct Drift<E> {
        pub rates: Vector<E>,
        uncertainty: Uncertainty<E>,
        /// The running mean of ∂ log variance / ∂b.
        usual_effects: Vector<E>,
    }
}

impl<E: Space> Drift<E> {
    pub fn new(space: E, design: Design) -> Self {
        let total = if design.intercept { SLOPE_RATE } else { SLOPE_RATE_WITHOUT_INTERCEPT };
        let slope_rate = total / design.features().max(FEWEST_SHARES) as f64;
        Self {
            rates: Vector::from_fn(space, |j| {
                if j < design.features() { slope_rate } else { LEVEL_RATE }
            }),
            uncertainty: Uncertainty::new(space, B_WALK),
            usual_effects: Vector::zero(space),
        }
    }

    /// One scoring step on the predictive likelihood. `z` is the standardised error, and the
    /// derivatives are of the forecast in deviations and of the log of the variance.
    #[inline(always)]
    pub fn learn(
        &mut self,
        adapting: Flags<E>,
        z: Real<E>,
        derivatives: &Derivatives<E>,
        noise_rate: Real<E>,
        step: &mut Vector<E>,
    ) {
        let z = z.within(LARGEST_ERROR);
        let evidence = Evidence { regressors: &derivatives.forecast, error: z, noise: 1.0 };
        self.uncertainty.learn(adapting, B_WALK, evidence, step);
        let surprise = 0.5 * (z.square() - 1.0);
        let [steps, effects, variances] =
            Vector::slices([step, &derivatives.spread, &self.uncertainty.variances]);
        let [usual, rates] =
            Vector::slices_mut(steps.len(), [&mut self.usual_effects, &mut self.rates]);
        for j in 0..steps.len() {
            // The noise estimate absorbs b's usual effect on the variance; the rest is evidence.
            let (effect, usual) = (effects[j], &mut usual[j]);
            *usual = adapting.select(usual.add_product(noise_rate, effect - *usual), *usual);
            let evidence = variances[j] * (effect - *usual);
            let step = steps[j].add_product(evidence, surprise).within(LONGEST_STEP);
            // exp(step), to second order
            let moved = rates[j] * (1.0 + step).add_product(step, 0.5 * step);
            rates[j] = adapting.select(moved.clamp(LOWEST_RATE, HIGHEST_RATE), rates[j]);
        }
    }
}
