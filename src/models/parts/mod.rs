//! What models are built from. The engine sees none of it, and it knows of no one model.

// Steps that move a state.
mod drift;
pub mod forgetting;
mod kalman_steps;
mod noise_level;
pub mod transition;

// From those steps to a filter.
mod lane_filter;
mod recursion;

// A guard against wild feature values.
mod range;
mod screen;

pub use drift::Drift;
pub use noise_level::NoiseLevel;
pub use recursion::{Blueprint, Recursion, Row};
pub use screen::{Restart, Screenable, Screened, append_screen};
pub use transition::Transition;
