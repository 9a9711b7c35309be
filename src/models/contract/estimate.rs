//! What a model reports of its coefficients.

use super::fields::state;
use crate::linalg::{Plain, Real, Space, Symmetric, Vector};

/// Stands in for zero where a variance must be positive, as on noiseless data.
pub const TINY: f64 = 1e-200;

state! {
    /// θ̂ and P.
    pub struct Estimate<E> {
        pub coefficients: Vector<E>,
        pub covariance: Symmetric<E>,
    }
}

state! {
    /// What one target did to an estimate. Smoothing replays these backwards.
    pub struct Correction<E> {
        /// P·x / (xᵀ·P·x + σ²)
        pub gain: Vector<E>,
        pub error: Real<E>,
        /// xᵀ·P·x
        pub spread: Real<E>,
        /// σ²
        pub noise: Real<E>,
        /// The prior variance given to each feature that first varied on this row.
        pub late_variances: Vector<E>,
        /// What each coefficient was multiplied by just before this row; nearly always 1.
        pub kept: Vector<E>,
    }
}

state! {
    /// All that a model believes at one row, in the units that it works in.
    pub struct Belief<E> {
        pub estimate: Estimate<E>,
        /// The diagonal of Q, for features that are not centred.
        pub drift_variances: Vector<E>,
        pub noise_variance: Real<E>,
        /// What the model subtracts from the features.
        pub centre: Vector<E>,
        /// What the model's variances are multiples of.
        pub unit: Real<E>,
    }
}

impl<E: Space> Estimate<E> {
    pub fn zero(space: E) -> Self {
        Self { coefficients: Vector::zero(space), covariance: Symmetric::zero(space) }
    }

    /// Rewrites the estimate for features centred `shift` further on; the intercept absorbs it.
    #[inline(always)]
    pub fn recentre(&mut self, shift: &Vector<E>, scratch: &mut Vector<E>) {
        let (last, moved) = (shift.len() - 1, self.coefficients.dot(shift));
        self.coefficients[last] += moved;
        self.covariance.times(shift, scratch);
        scratch[last] = scratch[last] + scratch[last] + scratch.dot(shift);
        for (entry, cross) in self.covariance.row_mut(last).iter_mut().zip(scratch.iter()) {
            *entry += *cross;
        }
    }
}

impl<E: Space> Correction<E> {
    pub fn new(space: E) -> Self {
        let (zeros, zero) = (Vector::zero(space), space.number(0.0));
        Self {
            gain: zeros.clone(),
            error: zero,
            spread: zero,
            noise: zero,
            late_variances: zeros,
            kept: Vector::filled(space, 1.0),
        }
    }
}

impl<E: Space> Belief<E> {
    pub fn new(space: E) -> Self {
        Self {
            estimate: Estimate::zero(space),
            drift_variances: Vector::zero(space),
            noise_variance: space.number(0.0),
            centre: Vector::zero(space),
            unit: space.number(1.0),
        }
    }
}

impl Belief<Plain> {
    /// Undoes the centring and the unit.
    pub fn convert_to_callers_units(&mut self, scratch: &mut Vector<Plain>) {
        let unit = self.unit;
        if unit.lanes() == [1.0] && self.centre.iter().all(|centre| centre.lanes() == [0.0]) {
            return;
        }
        self.centre.scale(unit.constant(-1.0));
        self.estimate.recentre(&self.centre, scratch);
        self.estimate.covariance.scale(unit);
        self.drift_variances.scale(unit);
        self.noise_variance *= unit;
        self.centre.fill(unit.constant(0.0));
        self.unit = unit.constant(1.0);
    }

    pub fn coefficient(&self, j: usize) -> f64 {
        self.estimate.coefficients[j].lanes()[0]
    }

    #[cfg(feature = "tables")]
    pub fn coefficient_variance(&self, j: usize) -> f64 {
        self.estimate.covariance[(j, j)].at_least(0.0).lanes()[0]
    }
}
