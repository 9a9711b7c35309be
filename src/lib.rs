//! Adaptive forecasting with Kalman filters that learn their own variances.
//!
//! The target is a linear function of the features, whose coefficients drift. A model forecasts
//! each row from the rows before it, with a variance, and then learns from it.
//!
//! | Data | Entry point | Cargo feature |
//! |---|---|---|
//! | one series, row by row | [`SeriesFilter`] | none |
//! | a Polars `LazyFrame` | `polars::forecast` | `polars` |
//! | Arrow record batches, with saved state | `arrow::Forecaster` | `arrow` |
//!
//! All give the same bits as the Python package.

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod engine;
mod error;
mod limits;
mod linalg;
mod models;
#[cfg(feature = "tables")]
mod room;

#[cfg(feature = "arrow")]
pub mod arrow;
#[cfg(feature = "polars-columns")]
pub mod polars;

pub use engine::results::Status;
pub use engine::run::{Forecast, SeriesFilter};
pub use engine::settings::{Extra, Options};
pub use engine::table::{Columns, KeyPart, SeasonLength, Term};
pub use engine::time::Every;
pub use error::{Error, Result};
pub use models::{
    Aggregate, AutoEnsemble, AutoViking, Drift, Kalman, Model, Prior, Swvakf, Values, Vbakf, Viking,
};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
