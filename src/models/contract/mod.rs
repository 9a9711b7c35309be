//! All that passes between the engine and a model. Nothing here knows of any one model.

// What a model is given.
mod design;
mod prior;
mod setters;

// What it gives back.
mod distribution;
mod estimate;
mod exchange;
mod fields;

// What it has to provide.
mod filter;
mod settings;

pub use design::{Calendar, Context, Design};
pub use distribution::{Distribution, Probability};
pub use estimate::{Belief, Correction, Estimate, TINY};
pub use exchange::{Predictions, Rows};
pub(crate) use fields::state;
pub use fields::{Fields, PerCoefficient};
pub use filter::{Build, Draws, Explanation, Filter, row_by_row};
pub use prior::{Prior, Priors, Values};
pub(crate) use setters::setters;
pub use settings::{Offers, Settings, Workload};
