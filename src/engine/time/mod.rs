//! The column of times, and the grid of steps that `every` lays over it.
//!
//! Each module imports only from those above it.

mod calendar;

#[cfg(feature = "tables")]
mod clock_changes;

#[cfg(feature = "tables")]
mod wall_clock;

#[cfg(feature = "tables")]
mod text;

#[cfg(feature = "tables")]
mod times;

mod every;

#[cfg(feature = "tables")]
mod grid;

#[cfg(feature = "state-file")]
mod future;

pub use calendar::{
    DAY, HOUR, Time, add_months, business_day, from_civil, months_between, split_day, to_civil,
};
#[cfg(feature = "tables")]
pub use clock_changes::is_repeated_somewhere;
pub use every::{Every, Period};
#[cfg(feature = "tables")]
pub use grid::{Grid, Ruler};
#[cfg(feature = "state-file")]
pub use text::write_like;
#[cfg(feature = "state-file")]
pub use times::label_time;
#[cfg(feature = "python")]
pub use times::label_times;
#[cfg(feature = "tables")]
pub use times::{NO_TIME, Times};
#[cfg(feature = "tables")]
pub use wall_clock::Moment;
#[cfg(feature = "state-file")]
pub use wall_clock::{Clock, WallClock};
