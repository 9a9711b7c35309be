//! Any library's table: its columns, the parts that they play, and the keys of its series.

mod clock;
#[cfg(feature = "tables")]
mod column;
#[cfg(feature = "tables")]
mod field;
#[cfg(feature = "tables")]
mod groups;
#[cfg(feature = "tables")]
mod inputs;
mod key;
mod roles;
#[cfg(feature = "tables")]
mod runs;
mod term;

pub use clock::timestamp;
#[cfg(feature = "tables")]
pub use clock::{describe_clock, find_zone};
#[cfg(feature = "state-file")]
pub use column::Nulls;
#[cfg(feature = "tables")]
pub use column::{Cell, Column, Header, Kind};
#[cfg(feature = "state-file")]
pub use field::LabelStream;
#[cfg(feature = "tables")]
pub use field::{Data, Field};
#[cfg(feature = "tables")]
pub use groups::Groups;
#[cfg(feature = "tables")]
pub use inputs::Inputs;
pub use key::{Key, KeyPart, KeyValue};
pub use roles::{Columns, Roles};
#[cfg(feature = "state-file")]
pub use runs::Runs;
pub use term::{Formula, SeasonLength, Term};
