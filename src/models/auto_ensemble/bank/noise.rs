//! The size of a member's one-step errors: lately, and in the long run.

use crate::linalg::{Lanes, Simd};

/// The share of each size that an error replaces.
const RECENT_RATE: f64 = 0.24;
const LASTING_RATE: f64 = 0.0068;
/// The say of the recent size one step ahead, and the lead at which that has halved.
const RECENT_SHARE: f64 = 0.42;
const RECENT_LEADS: f64 = 7.7;
/// In deviations: bounds what one spike does.
const LARGEST_ERROR: f64 = 6.0;
/// The lasting size stays under this many times the recent one, so a wild start is soon forgotten.
const LARGEST_LAG: f64 = 10.0;
/// Errors that a member has to make before it can tell an outlier.
const ERRORS_TO_JUDGE: f64 = 4.0;
/// A Gaussian's deviation over its mean absolute error.
const DEVIATION_PER_ERROR: f64 = 1.1;

/// Each size is a deviation.
#[derive(Clone, Copy)]
pub struct Noise<S: Simd> {
    pub recent: Lanes<S>,
    pub lasting: Lanes<S>,
    /// How many targets have differed from their forecasts.
    pub errors: Lanes<S>,
}

impl<S: Simd> Noise<S> {
    pub fn new(zero: Lanes<S>) -> Self {
        Self { recent: zero, lasting: zero, errors: zero }
    }

    /// The deviation of a one-step error, as it is expected to be `lead` steps on.
    #[inline(always)]
    pub fn at(&self, lead: f64) -> Lanes<S> {
        let recent = RECENT_SHARE * RECENT_LEADS / (RECENT_LEADS + lead - 1.0);
        self.lasting + (self.recent - self.lasting) * recent
    }

    /// The lasting size, or infinity while there have been too few errors to tell an outlier.
    #[inline(always)]
    pub fn for_judging(&self) -> Lanes<S> {
        self.errors.above(ERRORS_TO_JUDGE).select(self.lasting, f64::INFINITY)
    }

    /// An error in deviations, or 0 while there have been too few to tell.
    #[inline(always)]
    pub fn surprise(&self, error: Lanes<S>) -> Lanes<S> {
        self.errors.above(ERRORS_TO_JUDGE).select(error / self.at(1.0), 0.0)
    }

    /// Learns an error. One under `least` is rounding.
    #[inline(always)]
    pub fn learn(&mut self, error: Lanes<S>, least: Lanes<S>) {
        let size = error.abs() * DEVIATION_PER_ERROR + least;
        let can_judge = self.errors.above(ERRORS_TO_JUDGE);
        let size = can_judge.select(size.at_most(self.at(1.0) * LARGEST_ERROR), size);
        self.errors += error.abs().above(least).select(1.0, 0.0);
        let share = 1.0 / self.errors.at_least(1.0);
        self.recent += (size - self.recent) * share.at_least(RECENT_RATE);
        self.lasting += (size - self.lasting) * share.at_least(LASTING_RATE);
        self.lasting = self.lasting.at_most(self.recent * LARGEST_LAG);
    }
}
