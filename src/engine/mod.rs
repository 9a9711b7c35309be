//! From columns to series to model steps and back, for any table library.
//!
//! Each module imports only from those above it.

pub mod threads;

pub mod table;

pub mod time;

pub mod terms;

pub mod settings;

#[cfg(feature = "tables")]
pub mod series;

pub mod results;

pub mod run;

#[cfg(feature = "state-file")]
pub mod joint;

#[cfg(feature = "state-file")]
pub mod state;
