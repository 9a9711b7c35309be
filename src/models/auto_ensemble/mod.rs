//! AutoEnsemble: from a raw series to its distribution at any lead. `docs/auto-ensemble.md` has
//! the method.
//!
//! It runs one series at a time, and its members fill the lanes.

// What the parts have in common.
mod bands;
mod feature_scale;
mod guess;
mod ladder;
mod tape;

// The parts, and which of them a series gets.
mod bank;
mod bridge;
mod calendar;
mod plan;
mod signs;
mod time_of_day;
mod track;

// The parts put together.
mod ensemble;
mod explain;
mod learning;
mod saving;
mod state;

// As the engine sees them.
mod filter;
mod settings;
mod version_2;

#[cfg(test)]
mod tests;

pub use settings::AutoEnsemble;
