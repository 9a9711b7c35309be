//! From columns to series to model steps and back, for any table library.

mod column;
mod draws;
mod grid;
mod groups;
mod key;
mod lanes;
mod options;
mod output;
mod panel;
mod plan;
mod roles;
mod run;
#[cfg(feature = "state-file")]
mod seal;
mod series_filter;
mod sink;
#[cfg(feature = "state-file")]
mod state_file;
mod store;
mod threads;
mod time;
mod track;

pub mod fit;
pub mod scores;
pub mod smooth;
pub mod timeline;

pub use column::{Cell, Column, Header, Kind};
pub use grid::Every;
pub use groups::Groups;
pub use key::{KeyPart, KeyValue};
pub use options::{Extra, Options, reach_of};
pub use output::{Data, Field, Status};
pub use roles::{Columns, Inputs, Roles};
pub use run::{forecast, forecast_horizons, forecast_schema};
pub use series_filter::{Forecast, SeriesFilter};
pub use store::Store;
pub use threads::Monitor;
