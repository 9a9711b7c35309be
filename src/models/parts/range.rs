//! The values that a feature is known to take, and which ones are too far from them to be real.

use crate::linalg::{Flags, Real, Space};
use crate::models::contract::state;

/// A few values say little of a range, so a wild value lies 1 + (this / values)⁴ widths beyond it.
const VALUES_TO_KNOW: f64 = 20.0;
/// Of three ordinary values, two can be ever so close.
const VALUES_TO_LOOK_BACK: f64 = 4.0;
/// After more wild values on end than this, the feature has moved for good.
const PATIENCE: f64 = 3.0;
/// What a wild value counts for if it only repeats the last, as in an outage.
const REPEAT: f64 = 0.125;

state! {
    /// A run of one value counts once, so a dummy that is rarely 1 has shown few values.
    #[derive(Copy)]
    pub struct Range<E> {
        last: Real<E>,
        values: Real<E>,
        lowest: Real<E>,
        /// The second lowest, or the lowest once that is confirmed.
        low: Real<E>,
        high: Real<E>,
        highest: Real<E>,
        /// The wild values since `last`.
        streak: Real<E>,
        last_wild: Real<E>,
    }
}

impl<E: Space> Range<E> {
    pub fn new(space: E) -> Self {
        let (top, bottom, zero) =
            (space.number(f64::MAX), space.number(f64::MIN), space.number(0.0));
        Self {
            last: top,
            values: zero,
            lowest: top,
            low: top,
            high: bottom,
            highest: bottom,
            streak: zero,
            last_wild: zero,
        }
    }

    #[inline(always)]
    pub fn middle(&self) -> Real<E> {
        0.5 * (self.lowest + self.highest)
    }

    #[inline(always)]
    pub fn width(&self) -> Real<E> {
        self.highest - self.lowest
    }

    /// A guess at the variance of the values.
    #[inline(always)]
    pub fn variance(&self) -> Real<E> {
        (0.25 * self.width()).square()
    }

    #[inline(always)]
    fn is_far(&self, distance: Real<E>, width: Real<E>) -> Flags<E> {
        let knowledge = (self.values * (1.0 / VALUES_TO_KNOW)).square().square();
        width.above(0.0) & ((distance - width) * knowledge).above(width)
    }

    #[inline(always)]
    pub fn is_wild(&self, x: Real<E>) -> Flags<E> {
        self.is_far((x - self.highest).at_least(self.lowest - x), self.width())
    }

    /// Whether the values since a lone extreme have shown it to be wild.
    #[inline(always)]
    pub fn has_wild_extreme(&self) -> Flags<E> {
        let (below, above) = (self.low - self.lowest, self.highest - self.high);
        let rest = self.high - self.low + below.at_most(above);
        self.is_far(below.at_least(above), rest) & !self.values.below(VALUES_TO_LOOK_BACK)
    }

    #[inline(always)]
    pub fn include(&mut self, x: Real<E>, lanes: Flags<E>) {
        let is_new = lanes & !x.equals(self.last);
        self.last = is_new.select(x, self.last);
        self.values = is_new.select(self.values + 1.0, self.values);
        self.streak = is_new.select(0.0, self.streak);
        // A bound that is NaN bounds nothing.
        let x = is_new.select(x, f64::NAN);
        self.low = self.low.at_most(x.at_least(self.lowest));
        self.high = self.high.at_least(x.at_most(self.highest));
        (self.lowest, self.highest) = (self.lowest.at_most(x), self.highest.at_least(x));
    }

    /// Takes a wild value as real, for good.
    #[inline(always)]
    pub fn confirm(&mut self, x: Real<E>, lanes: Flags<E>) {
        for bound in [&mut self.lowest, &mut self.low] {
            *bound = lanes.select(bound.at_most(x), *bound);
        }
        for bound in [&mut self.highest, &mut self.high] {
            *bound = lanes.select(bound.at_least(x), *bound);
        }
    }

    /// Counts a wild value. Where it is one too many, starts again from it, and says so.
    #[inline(always)]
    pub fn doubt(&mut self, x: Real<E>, lanes: Flags<E>) -> Flags<E> {
        self.streak += lanes.select(x.equals(self.last_wild).select(REPEAT, 1.0), 0.0);
        self.last_wild = lanes.select(x, self.last_wild);
        let has_moved = self.streak.above(PATIENCE);
        for value in [&mut self.last, &mut self.lowest, &mut self.highest] {
            *value = has_moved.select(x, *value);
        }
        self.low = has_moved.select(f64::MAX, self.low);
        self.high = has_moved.select(f64::MIN, self.high);
        self.values = has_moved.select(1.0, self.values);
        self.streak = has_moved.select(0.0, self.streak);
        has_moved
    }

    /// Forgets the extreme that lies further from the rest.
    #[inline(always)]
    pub fn drop_extreme(&mut self, lanes: Flags<E>) {
        let is_lowest = (self.low - self.lowest).above(self.highest - self.high);
        self.lowest = (lanes & is_lowest).select(self.low, self.lowest);
        self.highest = (lanes & !is_lowest).select(self.high, self.highest);
    }
}
