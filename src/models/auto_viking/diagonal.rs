//! Independent Gaussian beliefs about a few slowly changing parameters.

use crate::linalg::{Flags, Real, Space, Vector};
use crate::models::contract::state;

state! {
    /// The variance of each parameter.
    pub struct Uncertainty<E> {
        pub variances: Vector<E>,
    }
}

/// How the parameters wander: the variance gained per row, and the most that it reaches.
#[derive(Clone, Copy)]
pub struct Walk {
    pub wander: f64,
    pub largest: f64,
}

/// `error` = `regressors`ᵀ·step + N(0, `noise`)
pub struct Evidence<'a, E: Space> {
    pub regressors: &'a Vector<E>,
    pub error: Real<E>,
    pub noise: f64,
}

impl<E: Space> Uncertainty<E> {
    pub fn new(space: E, walk: Walk) -> Self {
        Self { variances: Vector::filled(space, walk.largest) }
    }

    /// Kalman's update, keeping only the variances, and those only in the `learning` lanes.
    /// Writes the parameters' step.
    #[inline(always)]
    pub fn learn(
        &mut self,
        learning: Flags<E>,
        walk: Walk,
        Evidence { regressors, error, noise }: Evidence<'_, E>,
        step: &mut Vector<E>,
    ) {
        let size = step.len();
        let ([variances, step], regressors) =
            (Vector::slices_mut(size, [&mut self.variances, step]), &regressors[..size]);
        let mut spread = error.constant(0.0);
        for j in 0..size {
            let wandered = (variances[j] + walk.wander).at_most(walk.largest);
            variances[j] = learning.select(wandered, variances[j]);
            step[j] = variances[j] * regressors[j];
            spread = spread.add_product(step[j], regressors[j]);
        }
        let precision = 1.0 / (spread + noise);
        for j in 0..size {
            let gain = step[j] * precision;
            variances[j] = learning.select(variances[j].sub_product(gain, step[j]), variances[j]);
            step[j] = gain * error;
        }
    }
}
