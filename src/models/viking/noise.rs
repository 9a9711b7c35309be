//! The belief about the noise variance σ² = exp(a): steps 3 and 4 of Algorithm 1.

use crate::linalg::{Flags, Real, Space};
use crate::models::contract::state;

/// E[exp a] grows exponentially with s, so waiting raises s no further than this.
const LARGEST_S_FROM_WAITING: f64 = 2.0;

state! {
    /// a ~ N(â, s)
    #[derive(Copy)]
    pub struct NoiseBelief<E> {
        pub a: Real<E>,
        pub s: Real<E>,
    }
}

impl<E: Space> NoiseBelief<E> {
    /// The belief after `steps` steps of a's random walk, each of variance `rho`.
    #[inline(always)]
    pub fn after(self, steps: Real<E>, rho: f64) -> Self {
        let waited =
            (self.s + (steps - 1.0) * rho).at_most(self.s.at_least(LARGEST_S_FROM_WAITING));
        Self { a: self.a, s: waited + rho }
    }

    /// E[exp a]
    #[inline(always)]
    pub fn mean(self) -> Real<E> {
        (self.a + 0.5 * self.s).exp()
    }

    /// 1 / E[exp −a], which stands for σ² in (4) and (5).
    #[inline(always)]
    pub fn harmonic_mean(self) -> Real<E> {
        (self.a - 0.5 * self.s).exp()
    }

    /// The next iterate. `predicted` is the belief before this target, `rho` its last step, and
    /// `squared_error` is (y − θ̂ᵀx)² + xᵀPx.
    #[inline(always)]
    pub fn refined(self, predicted: Self, rho: f64, squared_error: Real<E>) -> Self {
        // (6), multiplied through by s⁻ so that s⁻ = 0 is allowed; (7) likewise
        let s = predicted.s / (1.0 + 0.5 * predicted.s * squared_error * (-self.a).exp());
        let reach = 3.0 * (predicted.s - rho).at_least(0.0);
        let ratio = squared_error * (0.5 * s - predicted.a).exp();
        let step =
            0.5 * predicted.s * (ratio - 1.0) / (1.0 + 0.5 * predicted.s * ratio * reach.exp());
        Self { a: predicted.a + step.clamp(-reach, reach), s }
    }

    #[inline(always)]
    pub fn replace_where(&mut self, chosen: Flags<E>, other: Self) {
        (self.a, self.s) = (chosen.select(other.a, self.a), chosen.select(other.s, self.s));
    }
}
