//! AutoViking, this project's extension of Viking. `docs/auto-viking.md` has its equations.
//!
//! The model is y = xᵀθ + echo + noise, where θ is a random walk. Every covariance is held as a
//! multiple of the noise variance.

mod diagonal;
mod drift;
mod echo;
mod noise;
mod scout;
mod sensitive;
mod steps;
mod units;

use serde::{Deserialize, Serialize};

use super::Design;
use super::recursion::{Blueprint, Recursion, Settings};
use crate::linalg::Space;

/// Targets beyond d that a first estimate of the noise needs.
const WARM_UP: usize = 4;
/// Stands in for zero where a variance must be positive.
const TINY: f64 = 1e-200;

/// The model to start with: it needs no settings and no training period.
///
/// It tells drift from noise, ignores glitches, follows shifts and calibrates its own variance.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AutoViking {}

impl Settings for AutoViking {
    fn warm_up(&self, design: Design) -> u64 {
        (design.size + WARM_UP) as u64
    }
}

impl Blueprint for AutoViking {
    const UNROLLED: bool = true;

    fn recursion<E: Space>(&self, space: E, design: Design) -> impl Recursion<E> + use<E> {
        steps::AutoSteps::new(space, design)
    }
}
