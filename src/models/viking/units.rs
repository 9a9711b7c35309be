//! The units that Viking finds for itself when it has no prior.
//!
//! Features are centred and scaled by their running moments. Variances are multiples of `unit`,
//! the noise variance of a plain Kalman filter over the first targets.

use std::f64::consts::LN_2;

use super::feature_units::FeatureUnits;
use crate::linalg::{Flags, Real, Space, Vector};
use crate::models::contract::{Correction, Design, Estimate, TINY, state};
use crate::models::parts::{Restart, Row};

/// Q/σ² at b = 1, per standardised feature.
const SLOPE_DRIFT: f64 = 1e-3;
/// The same for a level: where it starts, its bounds, and how fast it follows the errors.
const FIRST_LEVEL_DRIFT: f64 = 0.05;
const LEAST_LEVEL_DRIFT: f64 = 3e-3;
const MOST_LEVEL_DRIFT: f64 = 10.0;
const LEVEL_DRIFT_RATE: f64 = 0.05;
/// In deviations: outliers say little about drift.
const LARGEST_Z: f64 = 2.0;
/// P/σ² of a standardised slope when it first varies, and again at a break.
const SLOPE_PRIOR: f64 = 100.0;
/// The same for a level, which may be any number of deviations from zero.
const LEVEL_PRIOR: f64 = 1e4;

state! {
    pub struct OwnUnits<E> {
        features: FeatureUnits<E>,
        unit: Real<E>,
        /// How many errors `unit` is the mean of.
        errors: Real<E>,
        /// Q/σ² of a level at b = 1.
        level_drift: Real<E>,
        /// The last error, in deviations.
        last_z: Real<E>,
    }
}

impl<E: Space> OwnUnits<E> {
    pub fn new(space: E) -> Self {
        let zero = space.number(0.0);
        Self {
            features: FeatureUnits::new(space),
            unit: zero,
            errors: zero,
            level_drift: space.number(FIRST_LEVEL_DRIFT),
            last_z: zero,
        }
    }

    #[inline(always)]
    pub fn unit(&self) -> Real<E> {
        self.unit.above(0.0).select(self.unit, TINY)
    }

    #[inline(always)]
    pub fn centre(&self, design: Design, j: usize) -> Real<E> {
        self.features.centre(design, j)
    }

    /// Whether `unit` is final, so that Viking proper has taken over.
    #[inline(always)]
    pub fn is_settled(&self, design: Design) -> Flags<E> {
        !self.errors.below(19.max(2 * design.size + 5) as f64)
    }

    /// What φ(b_j) is multiplied by to give Q_jj.
    #[inline(always)]
    pub fn drift_scale(&self, design: Design, j: usize, noise: Real<E>) -> Real<E> {
        let share =
            self.features.is_constant(j).select(self.level_drift, SLOPE_DRIFT) * (1.0 / LN_2);
        share * noise * self.features.precision(design, j)
    }

    #[inline(always)]
    pub fn prior_variance(&self, design: Design, j: usize, noise: Real<E>) -> Real<E> {
        let is_slope = design.intercept && j + 1 < design.size;
        noise
            * self.features.precision(design, j)
            * if is_slope { SLOPE_PRIOR } else { LEVEL_PRIOR }
    }

    /// The variance that features add to a forecast by varying for the first time.
    #[inline(always)]
    pub fn novelty(&self, design: Design, centred: &Vector<E>, noise: Real<E>) -> Real<E> {
        let mut variance = noise.constant(0.0);
        for j in 0..centred.len() {
            let is_new = self.features.spread(design, j).equals(0.0) & !centred[j].equals(0.0);
            variance += is_new.select(noise * SLOPE_PRIOR, 0.0);
        }
        variance
    }

    /// Takes the row's features into the units, and moves the estimate to the new ones.
    #[inline(always)]
    pub fn absorb(
        &mut self,
        design: Design,
        row: &Row<E>,
        noise: Real<E>,
        estimate: &mut Estimate<E>,
        shift: &mut Vector<E>,
        correction: &mut Correction<E>,
    ) {
        let (size, late) = (shift.len(), &mut correction.late_variances);
        let is_first = self.features.count.equals(0.0);
        for j in 0..size {
            late[j] = self.features.spread(design, j);
        }
        self.features.absorb(design, &row.x, shift);
        // One odd row in n has a variance of only 1/n, which would overstate the slope's prior.
        let rarity = (self.features.count * 0.25).at_least(1.0);
        for j in 0..size {
            let was_still = late[j].equals(0.0);
            late[j] = noise.constant(0.0);
            correction.kept[j] = noise.constant(1.0);
            if was_still.any() {
                late[j] = was_still.select(self.prior_variance(design, j, noise) / rarity, 0.0);
                estimate.covariance[(j, j)] += late[j];
            }
        }
        if design.intercept {
            estimate.recentre(shift, &mut correction.gain);
            let level = &mut estimate.coefficients[size - 1];
            *level = is_first.select(row.target, *level);
        }
    }

    /// The errors so far hold the effect that the feature's slope missed, so `unit` starts again too.
    #[inline(always)]
    pub fn restart_feature(&mut self, restart: &Restart<E>) {
        let Restart { feature: j, lanes, mean, variance, .. } = *restart;
        let features = &mut self.features;
        features.mean[j] = lanes.select(mean, features.mean[j]);
        features.squares[j] = lanes.select(features.count * variance, features.squares[j]);
        self.errors = lanes.select(0.0, self.errors);
    }

    /// Errors that keep their sign mean that the level lags, and errors that alternate that it
    /// chases noise. Algorithm 1 sees only their size, so the level's unit follows their correlation.
    #[inline(always)]
    pub fn learn_level_drift(&mut self, settled: Flags<E>, correction: &Correction<E>) {
        let z = (correction.error / (correction.variance() * self.unit).sqrt()).within(LARGEST_Z);
        let moved = self.level_drift * (1.0 + LEVEL_DRIFT_RATE * z * self.last_z);
        self.level_drift =
            settled.select(moved.clamp(LEAST_LEVEL_DRIFT, MOST_LEVEL_DRIFT), self.level_drift);
        self.last_z = settled.select(z, self.last_z);
    }

    /// Averages the errors into `unit`. Later ones weigh more: the first reflect the prior.
    #[inline(always)]
    pub fn learn_unit(&mut self, design: Design, lanes: Flags<E>, correction: &Correction<E>) {
        let has_moved = self.errors.above(0.0) | !correction.error.equals(0.0);
        let counts = lanes & has_moved & !self.is_settled(design);
        let surprise = correction.error.square() / correction.variance() - self.unit;
        self.unit += counts.select(surprise * 2.0 / (self.errors + 2.0), 0.0);
        self.errors += counts.select(1.0, 0.0);
    }
}
