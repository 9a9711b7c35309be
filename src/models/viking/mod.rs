//! Viking (de Vilmarest and Wintenberger, arXiv:2104.10777). Equation numbers are the paper's.

mod settings;

// Algorithm 1, and its parts.
mod algorithm;
mod drift;
mod mean_drift;
mod noise;

// The two ways to run it.
mod feature_units;
mod units;
mod with_prior;
mod without_prior;

#[cfg(test)]
mod tests;

pub use settings::Viking;

use crate::linalg::Space;
use crate::models::contract::Design;
use crate::models::parts::{Blueprint, Recursion, Screened};

impl Blueprint for Viking {
    const UNROLLED: bool = true;

    fn recursion<E: Space>(&self, space: E, _: Design) -> impl Recursion<E> + use<E> {
        with_prior::Steps::new(space, self)
    }
}

/// Builds the recursion of a [`Viking`] that has no prior.
pub struct WithoutPrior<'a>(pub &'a Viking);

impl<'a> Blueprint for WithoutPrior<'a> {
    const UNROLLED: bool = true;

    fn recursion<E: Space>(&self, space: E, design: Design) -> impl Recursion<E> + use<'a, E> {
        Screened::new(space, design, without_prior::Steps::new(space, design, self.0))
    }
}
