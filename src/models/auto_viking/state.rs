//! All that AutoViking remembers, and how a feature enters it.

use super::drift::Drift;
use super::echo::Echo;
use super::noise::Noise;
use super::scout::Scout;
use super::sensitive::SensitiveFilter;
use super::units::{FIRST_ROWS, Frame, Units, is_feature};
use crate::linalg::{Flags, Real, Space, Vector};
use crate::models::contract::{Correction, Design, TINY, state};
use crate::models::parts::Restart;

/// The columns of the first row must be free to carry the whole level.
pub const FIRST_ROW_PRIOR: f64 = 1e3;
/// The variance that a feature adds on the row where it first varies.
pub const NEW_FEATURE_PRIOR: f64 = 100.0;
/// Times the rows squared: past this leverage, the scale of a feature's first rows was an accident.
const RESTART_LEVERAGE: f64 = 1e5;
/// Later on, a slope is given up only if the update would be lost in rounding.
const LARGEST_LEVERAGE: f64 = 1e15;

/// Repeats are counted over about a hundred rows.
const REPEAT_RATE: f64 = 0.01;
/// Sales that are rare also differ in size.
const SIZE_ALLOWANCE: f64 = 3.0;

state! {
    pub struct AutoState<E> {
        pub units: Units<E>,
        pub filter: SensitiveFilter<E>,
        pub drift: Drift<E>,
        pub noise: Noise<E>,
        pub echo: Echo<E>,
        pub scout: Scout<E>,
        pub last_target: Real<E>,
        /// The recent share of targets that equal the one before.
        pub repeats: Real<E>,
    }
}

impl<E: Space> AutoState<E> {
    pub fn new(space: E, design: Design) -> Self {
        Self {
            units: Units::new(space, design),
            filter: SensitiveFilter::new(space),
            drift: Drift::new(space, design),
            noise: Noise::new(space),
            echo: Echo::new(space),
            scout: Scout::new(space),
            last_target: space.number(0.0),
            repeats: space.number(0.0),
        }
    }

    /// How much larger than the noise variance a real move can be. A target that seldom moves,
    /// like rare sales, has all its variance in those few rows. 1 if it always moves.
    #[inline(always)]
    pub fn rarity(&self) -> Real<E> {
        1.0 + SIZE_ALLOWANCE * self.repeats.square() / (1.0 + REPEAT_RATE - self.repeats)
    }

    /// Keeps the target, and tells where it repeats the last.
    #[inline(always)]
    pub fn remember_target(&mut self, target: Real<E>, lanes: Flags<E>) -> Flags<E> {
        let count = self.units.count;
        let is_repeat = lanes & count.above(1.0) & target.equals(self.last_target);
        let rate = (1.0 / count).at_least(REPEAT_RATE);
        self.repeats += rate * (is_repeat.select(1.0, 0.0) - self.repeats);
        self.last_target = target;
        is_repeat
    }

    #[inline(always)]
    pub fn restart_feature(&mut self, design: Design, restart: &Restart<E>) {
        let Restart { feature: j, lanes, usual, .. } = *restart;
        let offset = lanes.select(usual - self.units.origin[j], 0.0);
        let derivatives = self.filter.sensitivities.items().iter_mut();
        for estimate in derivatives.chain([&mut self.filter.estimate, &mut self.scout.estimate]) {
            if design.intercept {
                estimate.absorb_effect(j, offset);
            }
            estimate.forget(j, lanes);
        }
        self.units.restart_feature(design, restart);
        let square = self.units.squares[j];
        self.filter.estimate.covariance[(j, j)] +=
            (lanes & square.above(TINY)).select(NEW_FEATURE_PRIOR / square, 0.0);
    }

    /// Gives a fresh prior to features that first vary, or that dwarf their own past.
    /// Returns whether there were any, and so `frame` has changed.
    #[inline(always)]
    pub fn admit_features(
        &mut self,
        design: Design,
        frame: &mut Frame<E>,
        leverages: &mut Vector<E>,
        correction: &mut Correction<E>,
    ) -> bool {
        let (size, count) = (leverages.len(), self.units.count);
        let limit =
            count.below(FIRST_ROWS).select(RESTART_LEVERAGE * count.square(), LARGEST_LEVERAGE);
        let mut restarts = count.below(0.0);
        for j in 0..size {
            let variance = self.filter.estimate.covariance[(j, j)] + frame.units[j];
            leverages[j] = variance * frame.offsets[j].square();
            correction.kept[j] = count.constant(1.0);
            correction.late_variances[j] = count.constant(0.0);
            if is_feature(design, j, size) {
                restarts = restarts | frame.is_new(j) | leverages[j].above(limit);
            }
        }
        if !restarts.any() {
            return false;
        }
        for j in 0..design.features() {
            correction.kept[j] = limit / leverages[j].at_least(limit);
        }
        self.filter.shrink(&correction.kept);
        self.scout.estimate.shrink(&correction.kept);
        let prior = count.equals(1.0).select(FIRST_ROW_PRIOR, NEW_FEATURE_PRIOR);
        for j in 0..design.features() {
            let (is_new, kept) = (frame.is_new(j), correction.kept[j]);
            let renewed = is_new.select(1.0, 1.0 - kept);
            let fresh = renewed.above(0.0).select(renewed * prior / frame.offsets[j].square(), 0.0);
            self.filter.estimate.covariance[(j, j)] += fresh;
            correction.late_variances[j] = is_new.select(fresh, 0.0);
            frame.units[j] *= kept.square();
        }
        true
    }
}
