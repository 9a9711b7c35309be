//! A row on its way to a bank, and a forecast on its way back.

use super::feature_scale::Signal;

/// One row of a series.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// Since the last row that was learned.
    pub steps: f64,
    /// In steps, on the clock that the seasons follow.
    pub position: f64,
    /// Since 1970, or NaN without a clock.
    pub day: f64,
    pub occasion: f64,
    pub broken: bool,
    pub features: &'a [f64],
    /// Two for each feature, or none if the plan has no memories.
    pub averages: &'a [f64],
}

/// A row, as a bank sees it.
#[derive(Clone, Copy)]
pub struct Point<'a> {
    /// In the bank's steps, from any origin.
    pub time: f64,
    /// The same on the clock that the seasons follow.
    pub position: f64,
    pub signals: &'a [Signal],
    pub broken: bool,
    /// Whether the target stays at zero or above.
    pub is_positive: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Guess {
    pub centre: f64,
    /// Of the error, as the members expect it.
    pub deviation: f64,
    /// The mean absolute error, as past errors bear it out.
    pub miss: f64,
    /// The steps since the last target that it knows of.
    pub lead: f64,
}

pub fn between(own: f64, other: f64, share: f64) -> f64 {
    own + share * (other - own)
}
