//! The columns that a run fills, and the scores of those.

#[cfg(feature = "tables")]
mod forecasts;
mod law;
#[cfg(feature = "tables")]
mod own_scores;
#[cfg(feature = "python")]
mod scores;
#[cfg(feature = "tables")]
mod shared_column;
mod status;

#[cfg(feature = "python")]
pub use forecasts::FieldNames;
#[cfg(feature = "tables")]
pub use forecasts::{ForecastColumns, Outcome};
pub use law::{Interval, Law};
#[cfg(feature = "python")]
pub use scores::{Scored, score_sums};
#[cfg(feature = "state-file")]
pub use shared_column::SharedColumn;
pub use status::Status;
