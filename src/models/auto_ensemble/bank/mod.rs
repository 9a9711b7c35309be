//! A bank: Kalman filters that differ in what they expect to change, mixed by their past errors.

// Who the members are, and what they regress on.
mod layout;
pub mod members;
mod profile;
mod season;
mod terms;

// What a bank remembers.
mod filters;
mod noise;
mod recall;
mod scores;
mod selection;
mod state;

// What it does.
mod explain;
mod freedom;
mod learning;
mod mixture;
mod reshape;
mod saving;
mod scoring;
mod steps;

pub use layout::{GROWTH, LEVEL, LONGEST_SHORT_SEASON, Layout, MOMENTUM};
pub use scores::Scores;
pub use scoring::Guesses;
pub use season::Season;
pub use state::Bank;
pub use steps::BankSteps;
pub use terms::{Form, Term};
