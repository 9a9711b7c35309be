//! AutoViking, this project's extension of Viking. `docs/auto-viking.md` has its equations.
//!
//! The model is y = xᵀθ + echo + noise, where θ is a random walk. Every covariance is held as a
//! multiple of the noise variance.

mod diagonal;
mod drift;
mod echo;
mod noise;
mod prediction;
mod scout;
mod sensitive;
mod state;
mod steps;
mod units;

use serde::{Deserialize, Serialize};

use crate::linalg::Space;
use crate::models::contract::{Design, Settings};
use crate::models::parts::{Blueprint, Recursion, Screened, append_screen};

/// The model to start with: it needs no settings and no training period.
///
/// It tells drift from noise, ignores glitches, follows shifts and calibrates its own variance.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AutoViking {}

impl Settings for AutoViking {
    fn warm_up(&self, design: Design) -> u64 {
        (design.size + steps::WARM_UP) as u64
    }

    /// Version 1 ends before the share of repeats.
    fn upgrade_version_1(&self, design: Design, state: &mut Vec<f64>) {
        state.push(0.0);
        append_screen(design, state);
    }
}

impl Blueprint for AutoViking {
    const UNROLLED: bool = true;

    fn recursion<E: Space>(&self, space: E, design: Design) -> impl Recursion<E> + use<E> {
        Screened::new(space, design, steps::AutoSteps::new(space, design))
    }
}
