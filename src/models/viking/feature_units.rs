//! Running units for the features, from the rows learned so far.

use crate::linalg::{Flags, Real, Space, Vector};
use crate::models::contract::{Design, state};

state! {
    pub struct FeatureUnits<E> {
        pub count: Real<E>,
        pub mean: Vector<E>,
        /// The sum of squared distances from the mean.
        pub squares: Vector<E>,
    }
}

impl<E: Space> FeatureUnits<E> {
    pub fn new(space: E) -> Self {
        Self { count: space.number(0.0), mean: Vector::zero(space), squares: Vector::zero(space) }
    }

    /// Welford's update. Writes how far the centre moved to `shift`.
    #[inline(always)]
    pub fn absorb(&mut self, design: Design, x: &Vector<E>, shift: &mut Vector<E>) {
        let (earlier, share) = (self.count, 1.0 / (self.count + 1.0));
        self.count += 1.0;
        for j in 0..x.len() {
            let distance = x[j] - self.mean[j];
            let step = distance * share;
            self.mean[j] += step;
            self.squares[j] = self.squares[j].add_product(step * earlier, distance);
            shift[j] = if self.is_centred(design, j) { step } else { step.constant(0.0) };
        }
    }

    /// Only an intercept can absorb a change of centre.
    #[inline(always)]
    fn is_centred(&self, design: Design, j: usize) -> bool {
        design.intercept && j + 1 < self.mean.len()
    }

    #[inline(always)]
    pub fn centre(&self, design: Design, j: usize) -> Real<E> {
        if self.is_centred(design, j) { self.mean[j] } else { self.count.constant(0.0) }
    }

    /// The sum of squared distances from the centre: 0 until the feature has left it.
    #[inline(always)]
    pub fn spread(&self, design: Design, j: usize) -> Real<E> {
        if self.is_centred(design, j) {
            self.squares[j]
        } else {
            self.squares[j].add_product(self.count, self.mean[j].square())
        }
    }

    /// One over the feature's mean square about its centre, or 0 until it has one.
    #[inline(always)]
    pub fn precision(&self, design: Design, j: usize) -> Real<E> {
        let spread = self.spread(design, j);
        spread.above(0.0).select(self.count / spread, 0.0)
    }

    /// Whether the feature has held one value, so that its coefficient is a level.
    #[inline(always)]
    pub fn is_constant(&self, j: usize) -> Flags<E> {
        self.squares[j].equals(0.0)
    }
}
