//! AutoViking's running units.
//!
//! With an intercept, features and target are measured from their first values, and a slope drifts
//! by pivoting about its feature's recent mean. So nothing ever has to be recentred.

use super::noise::SHAPE_LIMIT;
use crate::linalg::{Flags, Real, Space, Symmetric, Vector};
use crate::models::contract::{Design, TINY, state};
use crate::models::parts::Restart;

/// A relative change this small is rounding, not variation.
const JITTER: f64 = 1e-13;
/// Of the target's mean square: keeps rounding errors from being learned as noise.
const RESOLUTION: f64 = 1e-18;
/// Slopes pivot about recent feature values, not about the distant past.
const CENTRE_RATE: f64 = 0.01;
/// One of the first rows adds at most this multiple of a feature's variance, so that glitches pass.
/// Later, only real values get past the screen.
const SCALE_GROWTH: f64 = 3.0;
pub const FIRST_ROWS: f64 = 20.0;
/// A centre this many squared deviations from the origin is on its way to the slow subnormals.
const NEGLIGIBLE: f64 = 1e-60;

state! {
    pub struct Units<E> {
        pub count: Real<E>,
        pub origin: Vector<E>,
        centre: Vector<E>,
        /// Each feature's mean square about its pivot; 1 for the intercept.
        pub squares: Vector<E>,
        pub target_origin: Real<E>,
        target_mean: Real<E>,
        pub target_variance: Real<E>,
        /// The rows learned since the target first left its origin.
        pub informative: Real<E>,
    }
}

/// One row, in those units.
pub struct Frame<E: Space> {
    /// From the origin.
    pub x: Vector<E>,
    /// 0 for the intercept, and for all features if there is none.
    pub pivots: Vector<E>,
    /// From the pivots.
    pub offsets: Vector<E>,
    /// One over each mean square; 0 until the feature has varied.
    pub units: Vector<E>,
    /// 0 for the intercept.
    pub standardised: Vector<E>,
}

/// Known at compile time for all but the last place.
#[inline(always)]
pub fn is_feature(design: Design, j: usize, size: usize) -> bool {
    j + 1 < size || !design.intercept
}

impl<E: Space> Units<E> {
    pub fn new(space: E, design: Design) -> Self {
        let zero = space.number(0.0);
        Self {
            count: zero,
            origin: Vector::zero(space),
            centre: Vector::zero(space),
            squares: Vector::from_fn(space, |j| if j < design.features() { 0.0 } else { 1.0 }),
            target_origin: zero,
            target_mean: zero,
            target_variance: zero,
            informative: zero,
        }
    }

    #[inline(always)]
    pub fn set_origin(&mut self, is_first: Flags<E>, x: &Vector<E>, target: Real<E>) {
        for j in 0..x.len() - 1 {
            self.origin[j] = is_first.select(x[j], self.origin[j]);
        }
        self.target_origin = is_first.select(target, self.target_origin);
    }

    #[inline(always)]
    pub fn restart_feature(&mut self, design: Design, restart: &Restart<E>) {
        let Restart { feature: j, lanes, mean, variance, .. } = *restart;
        if design.intercept {
            self.origin[j] = lanes.select(mean, self.origin[j]);
        }
        let centre = mean - self.origin[j];
        self.centre[j] = lanes.select(centre, self.centre[j]);
        self.squares[j] = lanes.select(variance + centre.square(), self.squares[j]);
    }

    /// Sets all of `frame` but `standardised`.
    #[inline(always)]
    pub fn locate(&self, design: Design, x: &Vector<E>, frame: &mut Frame<E>) {
        let size = x.len();
        let [x, origin, centre, squares] =
            Vector::slices([x, &self.origin, &self.centre, &self.squares]);
        let Frame { x: from_origin, pivots, offsets, units, .. } = frame;
        let [from_origin, pivots, offsets, units] =
            Vector::slices_mut(size, [from_origin, pivots, offsets, units]);
        for j in 0..size {
            let moved = x[j] - origin[j];
            let moved = moved.abs().below(JITTER * origin[j].abs()).select(0.0, moved);
            let pivot = if design.intercept { centre[j].loaded() } else { moved.constant(0.0) };
            (from_origin[j], pivots[j], offsets[j]) = (moved, pivot, moved - pivot);
            units[j] = squares[j].above(TINY).select(1.0 / squares[j], 0.0);
        }
    }

    #[inline(always)]
    pub fn standardise(&self, design: Design, frame: &mut Frame<E>) {
        let [x, centre, units] = Vector::slices([&frame.x, &self.centre, &frame.units]);
        for (j, standardised) in frame.standardised[..x.len()].iter_mut().enumerate() {
            if is_feature(design, j, x.len()) {
                *standardised = ((x[j] - centre[j]) * units[j].sqrt()).within(SHAPE_LIMIT);
            }
        }
    }

    /// Counts a row, whose `target` is from the origin. Returns the least noise variance that can
    /// be told from rounding.
    #[inline(always)]
    pub fn absorb_target(&mut self, target: Real<E>) -> Real<E> {
        self.count += 1.0;
        let (change, share) = (target - self.target_mean, 1.0 / self.count);
        self.target_mean += change * share;
        self.target_variance +=
            (change * (target - self.target_mean) - self.target_variance) * share;
        let mean_square = self.target_variance + self.target_mean.square();
        self.informative += mean_square.above(0.0).select(1.0, 0.0);
        RESOLUTION * mean_square + TINY
    }

    #[inline(always)]
    pub fn absorb_features(&mut self, design: Design, frame: &Frame<E>) {
        let (size, share, most) = (self.centre.len(), 1.0 / self.count, SCALE_GROWTH * self.count);
        let is_early = self.count.below(FIRST_ROWS);
        let [offsets, units, pivots] =
            Vector::slices([&frame.offsets, &frame.units, &frame.pivots]);
        let [centres, squares] = Vector::slices_mut(size, [&mut self.centre, &mut self.squares]);
        for j in 0..size {
            if is_feature(design, j, size) {
                let (mut offset, unit) = (offsets[j], units[j]);
                if is_early.any() {
                    let is_wild = is_early & (offset.square() * unit).above(most);
                    offset = is_wild.select(offset.within((most / unit).sqrt()), offset);
                }
                let pull = offset + pivots[j] - centres[j];
                let centre = centres[j].add_product(share.at_least(CENTRE_RATE), pull);
                squares[j] = squares[j].add_product(share, offset.square() - squares[j]);
                centres[j] = centre.square().below(NEGLIGIBLE * squares[j]).select(0.0, centre);
            }
        }
    }
}

impl<E: Space> Frame<E> {
    pub fn new(space: E) -> Self {
        let [x, pivots, offsets, units, standardised] = std::array::repeat(Vector::zero(space));
        Self { x, pivots, offsets, units, standardised }
    }

    /// P ← P + `variance`·v·vᵀ, where v = e_j − pivot_j·e_last is how coefficient j drifts.
    #[inline(always)]
    pub fn add_drift(&self, covariance: &mut Symmetric<E>, j: usize, variance: Real<E>) {
        let (last, pivot) = (self.x.len() - 1, self.pivots[j]);
        covariance[(j, j)] += variance;
        if j < last {
            let cross = variance * pivot;
            covariance[(last, j)] -= cross;
            covariance[(last, last)] = covariance[(last, last)].add_product(cross, pivot);
        }
    }

    /// Whether feature j varies for the first time on this row.
    #[inline(always)]
    pub fn is_new(&self, j: usize) -> Flags<E> {
        self.units[j].equals(0.0) & self.offsets[j].square().above(TINY)
    }
}
