//! Forecasts as a Polars expression.

#[cfg(feature = "polars")]
mod expr;
#[cfg(feature = "python")]
mod module;
#[cfg(feature = "python")]
mod plugin;
mod read;
mod write;

#[cfg(feature = "polars")]
pub use expr::forecast;

/// The name of the struct that an expression gives.
const OUTPUT_NAME: &str = "viking";

fn to_polars_error(error: crate::Error) -> polars_core::error::PolarsError {
    polars_core::error::PolarsError::ComputeError(error.to_string().into())
}
