//! The size of a forecast's errors: a slow level × a fast volatility.

use crate::linalg::{Flags, Real, Space};
use crate::models::contract::state;

/// A memory of about thirty rows.
const FORGETTING: f64 = 0.03;
/// More forgetting while recent errors are far from the level, either way.
const HURRY: f64 = 0.1;
/// In variances: bounds what one spike does to the level.
const LARGEST_RATIO: f64 = 16.0;
/// Volatility clusters over about five rows.
const RECENT_RATE: f64 = 0.2;
/// A run of exact forecasts must not drive the variance to zero.
const RECENT_FLOOR: f64 = 0.01;

state! {
    pub struct NoiseLevel<E> {
        pub level: Real<E>,
        /// How many rows the level is the mean of.
        pub weight: Real<E>,
        /// The mean of the last few squared errors, over their variances.
        recent: Real<E>,
    }
}

impl<E: Space> NoiseLevel<E> {
    pub fn new(space: E) -> Self {
        Self { level: space.number(0.0), weight: space.number(0.0), recent: space.number(1.0) }
    }

    #[inline(always)]
    pub fn volatility(&self) -> Real<E> {
        self.recent.sqrt().sqrt()
    }

    /// The unit of reported variances, widened like Student's t for a level from few rows.
    #[inline(always)]
    pub fn unit(&self) -> Real<E> {
        self.level * self.volatility() * (1.0 + 2.0 / self.weight.at_least(1.0))
    }

    /// Moves the volatility and, in `informed` lanes, the level from `level` towards `ratio`
    /// times that.
    #[inline(always)]
    pub fn learn(
        &mut self,
        adapting: Flags<E>,
        informed: Flags<E>,
        level: Real<E>,
        ratio: Real<E>,
    ) {
        let ratio = adapting.select(ratio.at_most(LARGEST_RATIO), ratio);
        let recent = self.recent + RECENT_RATE * (ratio + RECENT_FLOOR - self.recent);
        self.recent = adapting.select(recent, self.recent);

        // (volatility − 1/volatility)⁴, with one root fewer
        let mismatch = (self.recent.sqrt() - 1.0).square().square() / self.recent;
        let weight = self.weight / (1.0 + FORGETTING + HURRY * mismatch) + 1.0;
        self.level = informed.select(level * ((weight - 1.0 + ratio) / weight), self.level);
        self.weight = informed.select(weight, self.weight);
    }
}
