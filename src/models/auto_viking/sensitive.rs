//! A Kalman filter that carries ∂θ̂/∂b and ∂P/∂b, for the log drift rates b, through its steps.

use super::units::Frame;
use crate::linalg::blocks::{SubCross, Times};
use crate::linalg::{Count, Kernel, Real, Space, Vector, dot};
use crate::models::contract::{Correction, Estimate, PerCoefficient, state};

state! {
    pub struct SensitiveFilter<E> {
        pub estimate: Estimate<E>,
        /// The derivative of `estimate` with respect to each b_j.
        pub sensitivities: PerCoefficient<E, Estimate<E>>,
    }
}

/// Of one row's xᵀθ̂ and xᵀPx, with respect to each b_j.
pub struct Derivatives<E: Space> {
    pub forecast: Vector<E>,
    pub spread: Vector<E>,
}

impl<E: Space> SensitiveFilter<E> {
    pub fn new(space: E) -> Self {
        let zero = Estimate::zero(space);
        Self { sensitivities: PerCoefficient::filled(space, zero.clone()), estimate: zero }
    }

    #[inline(always)]
    pub fn shrink(&mut self, kept: &Vector<E>) {
        self.estimate.shrink(kept);
        for sensitivity in self.sensitivities.items() {
            sensitivity.shrink(kept);
        }
    }

    /// Adds coefficient j's drift, which is proportional to exp(b_j) and so its own derivative.
    #[inline(always)]
    pub fn drift(&mut self, frame: &Frame<E>, j: usize, variance: Real<E>) {
        frame.add_drift(&mut self.estimate.covariance, j, variance);
        frame.add_drift(&mut self.sensitivities.items()[j].covariance, j, variance);
    }

    /// Takes the sensitivities through the update that `estimate` has just had.
    #[inline(always)]
    pub fn differentiate(
        &mut self,
        x: &Vector<E>,
        correction: &Correction<E>,
        derivatives: &mut Derivatives<E>,
        scratch: &mut Vector<E>,
    ) {
        let (space, sensitivities) = (self.estimate.covariance.space(), self.sensitivities.items());
        space.run(Differentiate { sensitivities, x, correction, derivatives, scratch });
    }
}

/// AutoViking's only O(d³) step.
struct Differentiate<'a, E: Space> {
    sensitivities: &'a mut [Estimate<E>],
    x: &'a [Real<E>],
    correction: &'a Correction<E>,
    derivatives: &'a mut Derivatives<E>,
    scratch: &'a mut [Real<E>],
}

impl<E: Space> Kernel for Differentiate<'_, E> {
    #[inline(always)]
    fn run(&mut self, size: impl Count) {
        let (d, Derivatives { forecast, spread }) = (size.get(), &mut *self.derivatives);
        let (x, k) = (&self.x[..d], &self.correction.gain[..d]);
        let step = self.correction.error / self.correction.variance();
        let [forecasts, spreads] = Vector::slices_mut(d, [forecast, spread]);
        let mut d_cross = size.room(self.scratch);
        let d_cross = d_cross.as_mut();
        for (j, sensitivity) in self.sensitivities[..d].iter_mut().enumerate() {
            let d_theta = &mut sensitivity.coefficients[..d];
            let d_p = sensitivity.covariance.entries_mut();
            Times { matrix: d_p, v: x, out: d_cross }.run(size);
            let (d_forecast, d_spread) = (dot(d_theta, x), dot(d_cross, x));
            // ∂θ̂ ← ∂θ̂ + (∂P·x − xᵀ∂P·x·k)·e/F − xᵀ∂θ̂·k
            // ∂P ← (I − k·xᵀ)·∂P·(I − k·xᵀ)ᵀ
            let along_gain = d_forecast.add_product(d_spread, step);
            for i in 0..d {
                let (k, own) = (k[i].loaded(), d_cross[i].loaded());
                d_theta[i] = d_theta[i].add_product(step, own).sub_product(along_gain, k);
                d_cross[i] = own.sub_product(0.5 * d_spread, k);
            }
            SubCross { matrix: d_p, u: d_cross, v: k }.run(size);
            (forecasts[j], spreads[j]) = (d_forecast, d_spread);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::linalg::{Plain, Symmetric};

    /// The last row's xᵀθ̂ and xᵀPx, and their derivatives, with b held fixed.
    fn run(b: [f64; 3]) -> ([f64; 2], Derivatives<Plain>) {
        let (space, mut random) = (Plain::new(3), ChaCha8Rng::seed_from_u64(0));
        let (mut filter, mut frame) = (SensitiveFilter::new(space), Frame::new(space));
        filter.estimate.covariance = Symmetric::from_fn(space, |i, j| f64::from(u8::from(i == j)));
        frame.pivots = Vector::from_fn(space, |j| [0.7, -1.2, 0.0][j]);
        let (mut correction, mut scratch) = (Correction::new(space), Vector::zero(space));
        let mut derivatives = Derivatives { forecast: scratch.clone(), spread: scratch.clone() };
        let mut forecast = 0.0;
        for t in 0..60 {
            let [u, v, y, noise] = [(); 4].map(|()| random.random_range(0.5..2.0));
            let x = Vector::from_fn(space, |j| [u, v, 1.0][j]);
            (0..3).for_each(|j| filter.drift(&frame, j, space.number(b[j].exp())));
            if t == 50 {
                filter.shrink(&Vector::from_fn(space, |j| [1.0, 0.5, 1.0][j]));
            }
            forecast = filter.estimate.coefficients.dot(&x).lanes()[0];
            filter.estimate.condition(&x, space.number(y), space.number(noise), &mut correction);
            filter.differentiate(&x, &correction, &mut derivatives, &mut scratch);
        }
        ([forecast, correction.spread.lanes()[0]], derivatives)
    }

    #[test]
    fn sensitivities_match_finite_differences() {
        let b = [-3.0, -5.0, -1.0];
        let (_, derivatives) = run(b);
        for j in 0..3 {
            let moved =
                |step: f64| run(std::array::from_fn(|i| if i == j { b[i] + step } else { b[i] })).0;
            let (up, down) = (moved(1e-5), moved(-1e-5));
            for (k, ours) in [derivatives.forecast[j], derivatives.spread[j]].iter().enumerate() {
                let expected = (up[k] - down[k]) / 2e-5;
                assert!((ours.lanes()[0] / expected - 1.0).abs() < 1e-6, "{j} {k} {expected}");
            }
        }
    }
}
