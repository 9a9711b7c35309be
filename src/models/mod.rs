//! The models, one to a module, and what is done with them.

// What the engine sees of a model.
mod contract;

// What models are built from.
mod parts;

// The models.
mod aggregate;
mod auto_ensemble;
mod auto_viking;
mod kalman;
mod naive;
mod swvakf;
mod vbakf;
mod viking;

// What is done with them.
#[cfg(any(test, feature = "python"))]
#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub mod fit;
mod registry;
#[cfg(any(test, feature = "python"))]
#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub mod smoother;

#[cfg(test)]
mod tests;

pub use aggregate::Aggregate;
pub use auto_ensemble::AutoEnsemble;
pub use auto_viking::AutoViking;
#[cfg(feature = "python")]
pub use contract::Correction;
#[cfg(feature = "tables")]
pub use contract::Explanation;
pub(crate) use contract::setters;
pub use contract::{
    Belief, Calendar, Context, Design, Distribution, Draws, Filter, Predictions, Prior, Priors,
    Probability, Rows, Values,
};
pub use kalman::Kalman;
pub use parts::Drift;
pub use registry::Model;
pub use swvakf::Swvakf;
pub use vbakf::Vbakf;
pub use viking::Viking;
