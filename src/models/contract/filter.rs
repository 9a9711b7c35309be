//! A running model, with no number type to show, so that the engine is compiled once for all.

use super::design::Design;
use super::estimate::{Belief, Correction};
use super::exchange::{Predictions, Rows};
use super::prior::Prior;
use crate::linalg::{Path, Plain};

/// A model that runs one series in each of its lanes.
#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub trait Filter: Send + Sync {
    fn lanes(&self) -> usize;

    /// The state of a series before its first row.
    fn start(&self, prior: &Prior) -> Vec<f64>;
    fn load(&mut self, lane: usize, state: &[f64]);
    fn store(&mut self, lane: usize, state: &mut Vec<f64>);

    fn forecast(&mut self, rows: &Rows, predictions: &mut Predictions);
    fn learn(&mut self, rows: &Rows, draws: &mut dyn Draws);

    /// Forecasts each of `block` and then learns it, with the bits of the two calls above.
    /// A model whose two steps share work can do that work once here.
    fn forecast_and_learn(
        &mut self,
        block: &[Rows],
        predictions: &mut [Predictions],
        draws: &mut dyn Draws,
    ) {
        row_by_row(self, block, predictions, draws);
    }

    // A model is asked only for what it offers.

    /// Works out each lane's belief at its row, for [`Self::belief`] to read.
    fn describe(&mut self, _rows: &Rows) {}
    fn belief(&mut self, _lane: usize, _belief: &mut Belief<Plain>) {}
    /// What the last `learn` did to a lane.
    fn correction(&mut self, _lane: usize, _correction: &mut Correction<Plain>) {}
    /// What the last `forecast`, which was of these rows, was made of.
    fn explain(&mut self, _rows: &Rows, _explanation: &mut Explanation<f64>) {}
}

pub fn row_by_row(
    filter: &mut (impl Filter + ?Sized),
    block: &[Rows],
    predictions: &mut [Predictions],
    draws: &mut dyn Draws,
) {
    for (rows, predictions) in block.iter().zip(predictions) {
        if draws.interrupted() {
            return;
        }
        filter.forecast(rows, predictions);
        filter.learn(rows, draws);
    }
}

/// Settings that a filter can be made from.
pub trait Build {
    fn filter(&self, design: Design, path: Path) -> Box<dyn Filter>;
}

/// Each lane's own stream of standard normals.
pub trait Draws {
    /// Writes the next draws of `lane` to its place in each group of `lanes` numbers.
    fn fill(&mut self, lane: usize, lanes: usize, normals: &mut [f64]);

    /// Whether the result is no longer wanted, so that a long row can stop early.
    fn interrupted(&self) -> bool {
        false
    }
}

/// Names, or their values at one row.
#[derive(Clone, Default)]
#[cfg_attr(not(feature = "tables"), allow(dead_code))]
pub struct Explanation<T> {
    /// They add up to the forecast.
    pub components: Vec<T>,
    /// Of the members. They add up to 1.
    pub weights: Vec<T>,
}
