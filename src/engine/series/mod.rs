//! Gathers one series at a time from the table, in time order and ready for a model.

mod dependence;
mod memory;
mod panel;
mod revision;
mod rows;
mod time_order;
mod values;

pub use dependence::Dependence;
#[cfg(feature = "state-file")]
pub use dependence::{BLOCK_STEPS, KEPT_STEPS, KeptError, LARGEST_SAY, slot_of};
#[cfg(feature = "state-file")]
pub use memory::LAST_STEP;
pub use memory::{Memory, Progress};
pub use panel::Panel;
pub use revision::Revision;
pub use rows::Series;
