//! A model written as steps on one series in each lane.
//!
//! State changes only when a target is learned. Missing rows, gaps and horizons all reach a model
//! as one number, [`Row::steps`], which is why they agree to the bit.

use crate::linalg::{Real, Space, Vector};
use crate::models::contract::{Belief, Correction, Design, Draws, Fields, Prior};

/// One row per lane.
pub struct Row<E: Space> {
    /// The features, then 1 for an intercept.
    pub x: Vector<E>,
    pub target: Real<E>,
    /// Steps of time since the last row that was learned.
    pub steps: Real<E>,
    /// 1 if a break lies in those steps, else 0.
    pub broken: Real<E>,
    pub noise_variance: Real<E>,
    pub drift_variances: Vector<E>,
    /// Whether the model's last call was `forecast` on this row, so that its scratch space holds.
    pub was_just_forecast: bool,
}

impl<E: Space> Row<E> {
    pub fn new(space: E) -> Self {
        let zero = space.number(0.0);
        Self {
            x: Vector::filled(space, 1.0),
            target: zero,
            steps: zero,
            broken: zero,
            noise_variance: zero,
            drift_variances: Vector::zero(space),
            was_just_forecast: false,
        }
    }
}

/// A model's steps. It owns their scratch space; all that a series remembers is in `State`.
///
/// `forecast`, `learn` and `describe` must be `#[inline(always)]`.
pub trait Recursion<E: Space>: Send + Sync + 'static {
    type State: Fields<E::Simd> + Send + Sync;

    /// Whether [`Self::forecast_and_learn`] saves enough to be compiled beside its two halves.
    const SHARES_WORK: bool = false;

    /// The state before any row. Models that find their own units ignore the prior.
    fn start(&self, prior: &Prior) -> Self::State;

    /// The mean and variance of the row's target.
    fn forecast(&mut self, state: &Self::State, row: &Row<E>) -> (Real<E>, Real<E>);

    fn learn(
        &mut self,
        state: &mut Self::State,
        row: &Row<E>,
        draws: &mut dyn Draws,
        correction: &mut Correction<E>,
    );

    /// For a row that has all its values: the bits of `forecast` and then `learn`, but for
    /// `correction`, which is only scratch space here.
    #[inline(always)]
    fn forecast_and_learn(
        &mut self,
        state: &mut Self::State,
        row: &Row<E>,
        draws: &mut dyn Draws,
        correction: &mut Correction<E>,
    ) -> (Real<E>, Real<E>) {
        let moments = self.forecast(state, row);
        self.learn(state, row, draws, correction);
        moments
    }

    /// What is believed `row.steps` ahead. With 0 steps, just after the last target.
    fn describe(&mut self, state: &Self::State, row: &Row<E>, belief: &mut Belief<E>);
}

/// Builds a model's recursion in any space.
pub trait Blueprint {
    /// Whether to compile the recursion once more for each small d.
    const UNROLLED: bool;
    /// A model without one does O(d) work a row, and so stays in the lanes at any d.
    const HAS_COVARIANCE: bool = true;

    fn recursion<E: Space>(&self, space: E, design: Design) -> impl Recursion<E> + use<Self, E>;
}
