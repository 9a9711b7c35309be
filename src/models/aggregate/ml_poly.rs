//! ML-Poly with the gradient trick, for the squared error and for experts that may sleep.

use crate::linalg::{Flags, Real, Space, Vector};
use crate::models::contract::state;

state! {
    pub struct Regrets<E> {
        /// R: how much better each expert would have done than the mixture.
        sums: Vector<E>,
        /// S: the sum of each expert's squared regrets.
        squares: Vector<E>,
        /// B: the largest squared regret of any.
        largest: Real<E>,
        /// The first error that was not 0. S is a fourth power of errors, and might overflow.
        unit: Real<E>,
    }
}

impl<E: Space> Regrets<E> {
    pub fn new(space: E) -> Self {
        let (zeros, zero) = (Vector::zero(space), space.number(0.0));
        Self { sums: zeros.clone(), squares: zeros, largest: zero, unit: zero }
    }

    #[inline(always)]
    pub fn forget(&mut self, lanes: Flags<E>) {
        for total in self.sums.iter_mut().chain(self.squares.iter_mut()) {
            *total = lanes.select(0.0, *total);
        }
        self.largest = lanes.select(0.0, self.largest);
        self.unit = lanes.select(0.0, self.unit);
    }

    /// Learns from a row on which the `mixture` of the `forecasts` met `target`, and scores the
    /// experts anew. Their weights are their scores' shares among those that are `awake`.
    #[inline(always)]
    pub fn learn(
        &mut self,
        (forecasts, awake): (&[Real<E>], &[Real<E>]),
        (mixture, target): (Real<E>, Real<E>),
        scores: &mut [Real<E>],
    ) {
        self.unit = self.unit.above(0.0).select(self.unit, (mixture - target).abs());
        let per_unit = self.unit.above(0.0).select(1.0 / self.unit, 0.0);
        let (gradient, mut largest) = ((mixture - target) * per_unit * per_unit, self.largest);
        let count = forecasts.len();
        let (sums, squares) = (&mut self.sums[..count], &mut self.squares[..count]);
        let (awake, scores) = (&awake[..count], &mut scores[..count]);
        for j in 0..count {
            // r = (m − y)·(m − x)
            let regret = gradient * awake[j] * (mixture - forecasts[j]);
            sums[j] += regret;
            squares[j] += regret.square();
            largest = largest.at_least(regret.square());
        }
        for j in 0..count {
            // w ∝ R⁺/(S + B)
            scores[j] = sums[j].above(0.0).select(sums[j] / (squares[j] + largest), 0.0);
        }
        self.largest = largest;
    }
}
