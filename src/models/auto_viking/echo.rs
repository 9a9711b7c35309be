//! An autoregression on the residuals, which picks up what is left, such as a weekly pattern.

use super::prediction::Prediction;
use crate::linalg::{Real, Space};
use crate::models::contract::{TINY, state};
use crate::models::parts::Row;

/// Two weeks of days, or a year of months.
const LAGS: usize = 14;
/// The first and largest variance of a lag's weight, and what it gains per row.
const LARGEST_UNCERTAINTY: f64 = 0.02;
const WANDER: f64 = 1e-6;
/// In deviations: a spike must not come back a week later.
const LARGEST_ERROR: f64 = 3.0;
/// Absolute weights that sum to less than 1 keep the feedback loop stable.
const LARGEST_GAIN: f64 = 0.95;

pub type Lags<E> = [Real<E>; LAGS];

state! {
    pub struct Echo<E> {
        /// Of the last steps, newest first; 0 where nothing was observed.
        residuals: Lags<E>,
        weights: Lags<E>,
        /// Shared by the weights.
        uncertainty: Real<E>,
        /// How much of the weights to use, from 0 to 1.
        pub trust: Real<E>,
    }
}

/// Sums `term` over the lags in two chains, which run side by side.
#[inline(always)]
fn sum<E: Space>(term: impl Fn(Real<E>, usize) -> Real<E>, zero: Real<E>) -> Real<E> {
    let (mut even, mut odd) = (zero, zero);
    for pair in 0..LAGS / 2 {
        (even, odd) = (term(even, 2 * pair), term(odd, 2 * pair + 1));
    }
    even + odd
}

#[inline(always)]
fn dot<E: Space>(a: &Lags<E>, b: &Lags<E>) -> Real<E> {
    sum::<E>(
        #[inline(always)]
        |sum, lag| sum.add_product(a[lag], b[lag]),
        a[0].constant(0.0),
    )
}

impl<E: Space> Echo<E> {
    pub fn new(space: E) -> Self {
        let (zero, uncertainty) = (space.number(0.0), space.number(LARGEST_UNCERTAINTY));
        Self { residuals: [zero; LAGS], weights: [zero; LAGS], uncertainty, trust: zero }
    }

    /// What the weights, fully trusted, expect of the row's residual.
    #[inline(always)]
    pub fn expected(&self, row: &Row<E>) -> Real<E> {
        if !gap(row).above(0.0).any() {
            return dot::<E>(&self.weights, &self.residuals);
        }
        let mut aged = self.residuals;
        age(&mut aged, row);
        dot::<E>(&self.weights, &aged)
    }

    /// `residual` is what is left of the row's error once the coefficients have learned.
    #[inline(always)]
    pub fn learn(&mut self, row: &Row<E>, prediction: &Prediction<E>, residual: Real<E>) {
        let adapting = prediction.adapting;
        let surprise = prediction.plain_error - prediction.full_echo;
        let variance = prediction.noise() * prediction.spread;
        let bound = LARGEST_ERROR * variance.sqrt();
        if gap(row).above(0.0).any() {
            age(&mut self.residuals, row);
        }
        let energy = dot::<E>(&self.residuals, &self.residuals);
        let prior = (self.uncertainty + WANDER).at_most(LARGEST_UNCERTAINTY);
        let rate = prior / (variance + prior * energy);
        let step = adapting.select(rate * surprise.within(bound), 0.0);
        let uncertainty = prior * (1.0 - rate * energy * (1.0 / LAGS as f64));
        self.uncertainty = adapting.select(uncertainty, self.uncertainty);

        let mut newer = adapting.select(residual.within(bound), 0.0);
        for (weight, residual) in self.weights.iter_mut().zip(&mut self.residuals) {
            *weight = weight.add_product(step, *residual);
            std::mem::swap(residual, &mut newer);
        }

        // James and Stein's shrinkage: trust only the part of the weights that chance cannot explain.
        let (weights, uncertainty) = (&self.weights, self.uncertainty);
        let chance = LAGS as f64 * uncertainty * (1.0 - uncertainty * (1.0 / LARGEST_UNCERTAINTY));
        let earned = (1.0 - chance / (dot::<E>(weights, weights) + TINY)).at_least(0.0);
        let gain = sum::<E>(
            #[inline(always)]
            |sum, lag| sum + weights[lag].abs(),
            step.constant(TINY),
        );
        self.trust = earned.at_most(LARGEST_GAIN / gain);
    }
}

/// The steps without a residual before the row. A break forgets them all.
#[inline(always)]
fn gap<E: Space>(row: &Row<E>) -> Real<E> {
    row.steps - 1.0 + row.broken * LAGS as f64
}

/// Moves the residuals back by each lane's own gap, one binary digit at a time.
#[inline(always)]
fn age<E: Space>(residuals: &mut Lags<E>, row: &Row<E>) {
    let mut left = gap(row);
    for shift in [8, 4, 2, 1] {
        let moves = !left.below(shift as f64);
        left = moves.select(left - shift as f64, left);
        for lag in (0..LAGS).rev() {
            let newer = if lag < shift { left.constant(0.0) } else { residuals[lag - shift] };
            residuals[lag] = moves.select(newer, residuals[lag]);
        }
    }
}
