//! The size of a member's one-step errors: lately, usually, and in the long run.

use crate::linalg::{Lanes, Simd};

/// The share of each that an error replaces.
const RECENT_RATE: f64 = 0.22;
const USUAL_RATE: f64 = 0.016;
const LASTING_RATE: f64 = 0.0049;
/// The say of the recent size one step ahead, and the lead at which that has halved.
const RECENT_SHARE: f64 = 0.55;
const RECENT_LEADS: f64 = 12.0;
/// The same for the usual size against the lasting one.
const USUAL_SHARE: f64 = 0.7;
const USUAL_LEADS: f64 = 72.0;
/// In deviations: bounds what one spike does.
const LARGEST_ERROR: f64 = 5.5;
/// No size stays more than this many times above a quicker one, so a wild start is soon forgotten.
const LARGEST_LAG: f64 = 6.0;
/// Errors that a member has to make before it can tell an outlier.
const ERRORS_TO_JUDGE: f64 = 4.0;
/// A size from n errors is widened by this over n, like Student's t.
const YOUTH: f64 = 0.39;
/// A Gaussian's deviation over its mean absolute error.
const DEVIATION_PER_ERROR: f64 = 1.2;

/// Each size is a deviation.
#[derive(Clone, Copy)]
pub struct Noise<S: Simd> {
    pub recent: Lanes<S>,
    pub usual: Lanes<S>,
    pub lasting: Lanes<S>,
    /// How many targets have differed from their forecasts.
    pub errors: Lanes<S>,
}

impl<S: Simd> Noise<S> {
    pub fn new(zero: Lanes<S>) -> Self {
        Self { recent: zero, usual: zero, lasting: zero, errors: zero }
    }

    /// The deviation of a one-step error, as it is expected to be `lead` steps on.
    #[inline(always)]
    pub fn at(&self, lead: f64) -> Lanes<S> {
        let recent = RECENT_SHARE * RECENT_LEADS / (RECENT_LEADS + lead - 1.0);
        let usual = (1.0 - recent) * USUAL_SHARE * USUAL_LEADS / (USUAL_LEADS + lead - 1.0);
        self.recent * recent + self.usual * usual + self.lasting * (1.0 - recent - usual)
    }

    #[inline(always)]
    pub fn cautious(&self, lead: f64) -> Lanes<S> {
        self.at(lead) * (1.0 + YOUTH / self.errors.at_least(1.0))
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
        self.usual += (size - self.usual) * share.at_least(USUAL_RATE);
        self.lasting += (size - self.lasting) * share.at_least(LASTING_RATE);
        self.usual = self.usual.at_most(self.recent * LARGEST_LAG);
        self.lasting = self.lasting.at_most(self.usual * LARGEST_LAG);
    }
}
