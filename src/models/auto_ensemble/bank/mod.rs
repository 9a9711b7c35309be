//! A bank: Kalman filters that differ in what they expect to change, mixed by their past errors.

// Who the members are, and what they regress on.
mod layout;
pub mod members;
mod profile;
mod terms;

// What a bank remembers.
mod filters;
mod noise;
mod recall;
mod scores;
mod state;

// What it does.
mod explain;
mod freedom;
mod mixture;
mod reshape;
mod steps;

pub use layout::{GROWTH, LEVEL, LONGEST_SHORT_SEASON, Layout, MOMENTUM, Season};
pub use scores::Scores;
pub use state::Bank;
pub use steps::{BankSteps, Guesses};
pub use terms::{Form, Term};
