//! The noise variance: a slow level × a fast volatility × a shape set by the features.

use std::f64::consts::FRAC_PI_2;

use super::diagonal::{Evidence, Uncertainty, Walk};
use crate::linalg::{Flags, Real, Space, Vector};
use crate::models::contract::state;
use crate::models::parts::NoiseLevel;

const EFFECT_WALK: Walk = Walk { wander: 1e-6, largest: 0.01 };
/// About the variance of the absolute errors that the effects learn from.
const SIZE_VARIANCE: f64 = 2.5;
/// In mean absolute errors.
const LARGEST_SIZE: f64 = 5.0;
/// Bounds the standardised features and the log of the shape: no wild extrapolation.
pub const SHAPE_LIMIT: f64 = 3.0;

state! {
    pub struct Noise<E> {
        pub size: NoiseLevel<E>,
        /// Of each standardised feature on the log of the variance.
        effects: Vector<E>,
        uncertainty: Uncertainty<E>,
    }
}

impl<E: Space> Noise<E> {
    pub fn new(space: E) -> Self {
        Self {
            size: NoiseLevel::new(space),
            effects: Vector::zero(space),
            uncertainty: Uncertainty::new(space, EFFECT_WALK),
        }
    }

    #[inline(always)]
    pub fn shape(&self, standardised: &Vector<E>) -> Real<E> {
        self.effects.dot(standardised).within(SHAPE_LIMIT).exp()
    }

    #[inline(always)]
    pub fn learn_shape(
        &mut self,
        adapting: Flags<E>,
        standardised: &Vector<E>,
        squared_z: Real<E>,
        step: &mut Vector<E>,
    ) {
        // This averages 1 when the variance is right.
        let size = (squared_z * FRAC_PI_2).sqrt().at_most(LARGEST_SIZE);
        let evidence =
            Evidence { regressors: standardised, error: 2.0 * (size - 1.0), noise: SIZE_VARIANCE };
        self.uncertainty.learn(adapting, EFFECT_WALK, evidence, step);
        for (effect, step) in self.effects.iter_mut().zip(step.iter()) {
            *effect = adapting.select((*effect + *step).within(1.0), *effect);
        }
    }
}
