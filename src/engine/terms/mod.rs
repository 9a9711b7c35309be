//! The features that the engine computes: lags, seasons, trends, holidays, and the indicators of
//! an Enum. For a model that builds its own terms: each row's place in time, and the features'
//! averages.

mod averages;
mod calendar;
mod cycle;
mod features;
mod holidays;
mod indicators;
mod lags;
mod season;

pub use features::{Features, Past, Timing, check_feature_count};
#[cfg(feature = "tables")]
pub use indicators::level_numbers;
