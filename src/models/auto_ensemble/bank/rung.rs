//! The record of a bank's errors at one range of leads.
//!
//! A rung forecasts each row from coefficients that it copied some steps before, and copies them
//! afresh when they reach its longest lead. So it meets every lead up to that, at one forecast a row.

use crate::linalg::{Real, Space, Vector};
use crate::models::auto_ensemble::guess::Guess;
use crate::models::auto_ensemble::tape::Tape;
use crate::models::contract::state;

/// A memory of about two hundred errors for the weights, and one hundred for the bands.
const LOSS_FORGETTING: f64 = 0.005;
const BAND_FORGETTING: f64 = 0.01;
/// A weight falls as the loss to the power of this times the root of the number of errors.
const SHARPNESS: f64 = 1.5;
/// In deviations: a glitch must not drown all the other errors.
pub const LARGEST_LOSS: f64 = 10.0;
/// The same for the width of the bands, which long tails do not move as they move the mean.
const LARGEST_MISS: f64 = 4.0;
/// The errors' worth of belief that they lean to neither side.
const LEAN_DOUBT: f64 = 30.0;
const LARGEST_LEAN: f64 = 0.6;

state! {
    /// The part of a rung that each member has.
    pub struct Entry<E> {
        /// Empty on the first rung, which forecasts from the filters as they stand.
        pub coefficients: Vector<E>,
        pub loss: Real<E>,
    }
}

#[derive(Clone)]
pub struct Rung<E: Space> {
    pub entries: Vec<Entry<E>>,
    /// The steps from the copy to the last target.
    pub age: f64,
    loss_count: f64,
    /// The sums of the errors and of their sizes, in the deviations that the members expected.
    misses: f64,
    sizes: f64,
    miss_count: f64,
}

impl<E: Space> Rung<E> {
    pub fn new(coefficients: Vector<E>, zero: Real<E>, blocks: usize) -> Self {
        let entries = vec![Entry { coefficients, loss: zero }; blocks];
        Self { entries, age: 0.0, loss_count: 0.0, misses: 0.0, sizes: 0.0, miss_count: 0.0 }
    }

    /// The log of the members' weights, up to a constant.
    #[inline(always)]
    pub fn log_weights(&self, block: usize) -> Real<E> {
        self.entries[block].loss.at_least(1e-300).ln() * (-SHARPNESS * self.loss_count.sqrt())
    }

    #[inline(always)]
    pub fn add_loss(&mut self, block: usize, loss: Real<E>) {
        let total = &mut self.entries[block].loss;
        *total = *total * (1.0 - LOSS_FORGETTING) + loss;
    }

    /// Follows the losses of all the members on one target.
    #[inline(always)]
    pub fn count_losses(&mut self) {
        self.loss_count = self.loss_count * (1.0 - LOSS_FORGETTING) + 1.0;
    }

    /// Keeps an error of the mixture.
    #[inline(always)]
    pub fn add_miss(&mut self, guess: Guess, target: f64) {
        if guess.deviation > 0.0 {
            let miss =
                ((target - guess.median) / guess.deviation).clamp(-LARGEST_LOSS, LARGEST_LOSS);
            self.sizes = self.sizes * (1.0 - BAND_FORGETTING) + miss.abs().min(LARGEST_MISS);
            self.misses = self.misses * (1.0 - BAND_FORGETTING) + miss;
            self.miss_count = self.miss_count * (1.0 - BAND_FORGETTING) + 1.0;
        }
    }

    /// The mean absolute error in deviations, given `weight` errors' worth of belief in `prior`.
    #[inline(always)]
    pub fn mean_miss(&self, prior: f64, weight: f64) -> f64 {
        (self.sizes + weight * prior) / (self.miss_count + weight)
    }

    /// The mean error over the mean absolute error, shrunk towards 0.
    pub fn lean(&self) -> f64 {
        (self.misses / (self.sizes + LEAN_DOUBT)).clamp(-LARGEST_LEAN, LARGEST_LEAN)
    }

    pub fn transfer(&mut self, tape: &mut Tape<'_>) {
        tape.lanes(&mut self.entries);
        let Self { age, loss_count, misses, sizes, miss_count, .. } = self;
        tape.numbers([age, loss_count, misses, sizes, miss_count]);
    }
}
