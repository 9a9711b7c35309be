//! The steps on a Gaussian estimate that every model shares.

use crate::linalg::{Flags, Real, Space, Vector, Workspace};
use crate::models::contract::{Belief, Correction, Estimate, Prior};

impl<E: Space> Estimate<E> {
    pub fn from_prior(space: E, prior: &Prior) -> Self {
        Self {
            coefficients: Vector::from_fn(space, |i| prior.coefficients.at(i, i)),
            covariance: prior.covariance.symmetric(space),
        }
    }

    #[inline(always)]
    pub fn assign(&mut self, other: &Self) {
        self.coefficients.assign(&other.coefficients);
        self.covariance.assign(&other.covariance);
    }

    #[inline(always)]
    pub fn replace_where(&mut self, chosen: Flags<E>, other: &Self) {
        self.coefficients.replace_where(chosen, &other.coefficients);
        self.covariance.replace_where(chosen, &other.covariance);
    }

    /// Multiplies each coefficient by its share of `kept`.
    #[inline(always)]
    pub fn shrink(&mut self, kept: &Vector<E>) {
        for i in 0..kept.len() {
            self.coefficients[i] *= kept[i];
            for (entry, other) in self.covariance.row_mut(i).iter_mut().zip(kept.iter()) {
                *entry *= kept[i] * *other;
            }
        }
    }

    /// Moves the effect that feature j has at `value` into the intercept.
    #[inline(always)]
    pub fn absorb_effect(&mut self, j: usize, value: Real<E>) {
        let (last, covariance) = (self.coefficients.len() - 1, &mut self.covariance);
        self.coefficients[last] = self.coefficients[last] + value * self.coefficients[j];
        let cross = value * covariance[(last, j)];
        for i in 0..last {
            covariance[(last, i)] = covariance[(last, i)] + value * covariance[(j, i)];
        }
        covariance[(last, last)] = covariance[(last, last)] + cross + value * covariance[(last, j)];
    }

    /// In `lanes`, sets coefficient j to 0, for certain.
    #[inline(always)]
    pub fn forget(&mut self, j: usize, lanes: Flags<E>) {
        self.coefficients[j] = lanes.select(0.0, self.coefficients[j]);
        for i in 0..self.coefficients.len() {
            self.covariance[(i, j)] = lanes.select(0.0, self.covariance[(i, j)]);
        }
    }

    /// The mean and variance of xᵀθ.
    #[inline(always)]
    pub fn project(&self, x: &Vector<E>) -> (Real<E>, Real<E>) {
        (self.coefficients.dot(x), self.covariance.quadratic(x).at_least(0.0))
    }

    /// xᵀPx, by way of `cross` ← P·x.
    #[inline(always)]
    pub fn spread(&self, x: &Vector<E>, cross: &mut Vector<E>) -> Real<E> {
        self.covariance.times(x, cross);
        cross.dot(x).at_least(0.0)
    }

    /// Kalman's update on y = xᵀθ + N(0, σ²): the paper's (4) and (5).
    #[inline(always)]
    pub fn condition(
        &mut self,
        x: &Vector<E>,
        target: Real<E>,
        noise_variance: Real<E>,
        correction: &mut Correction<E>,
    ) {
        let gain = &mut correction.gain;
        let spread = self.spread(x, gain);
        let error = target - self.coefficients.dot(x);
        self.correct(error, spread + noise_variance, gain);
        (correction.error, correction.spread, correction.noise) = (error, spread, noise_variance);
    }

    /// Takes in an `error` of this `variance`. `cross` comes as P·x, and leaves as the gain.
    #[inline(always)]
    pub fn correct(&mut self, error: Real<E>, variance: Real<E>, cross: &mut Vector<E>) {
        let precision = 1.0 / variance;
        self.covariance.add_outer(-precision, cross);
        cross.scale(precision);
        self.coefficients.add_scaled(error, cross);
    }

    /// Smooths, given how later rows pull: θ̂ ← θ̂ + P·r and P ← P + P·M·P, for `pull` = (r, M).
    /// Uses up `pull`.
    #[inline(always)]
    pub fn add_pull(&mut self, pull: &mut Self, scratch: &mut Vector<E>, work: &mut Workspace<E>) {
        let one = self.covariance.space().number(1.0);
        self.covariance.times(&pull.coefficients, scratch);
        self.coefficients.add_scaled(one, scratch);
        work.sandwich(&self.covariance, &mut pull.covariance);
        self.covariance.add_scaled(one, &pull.covariance);
    }
}

impl<E: Space> Correction<E> {
    /// The variance of the error.
    #[inline(always)]
    pub fn variance(&self) -> Real<E> {
        self.spread + self.noise
    }

    /// (y − xᵀθ̂)²/`unit` + xᵀPx after the update, in a form where nothing cancels.
    #[inline(always)]
    pub fn squared_error(&self, unit: Real<E>) -> Real<E> {
        let left = self.noise / self.variance();
        ((self.error * left).square() / unit).add_product(self.spread, left)
    }
}

impl<E: Space> Belief<E> {
    /// A slope that drifts about a pivot away from zero moves the intercept too.
    #[inline(always)]
    pub fn add_pivoting_drift(&mut self, pivots: &Vector<E>) {
        let (last, drifts) = (pivots.len() - 1, &mut self.drift_variances);
        for j in 0..last {
            drifts[last] = drifts[last].add_product(pivots[j] * drifts[j], pivots[j]);
        }
    }
}
