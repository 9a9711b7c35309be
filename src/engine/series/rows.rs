//! One series' rows, in time order.

use crate::engine::terms::Past;
use crate::engine::time::Time;
use crate::models::Design;

/// What a row has to offer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Content {
    /// All features, and any variances.
    pub has_features: bool,
    /// Those, and the target.
    pub is_observed: bool,
    /// Whether the model's state moves to this row: it is observed, or it brings variances.
    pub moves_state: bool,
}

/// Its buffers are reused from one series to the next.
#[derive(Default)]
pub struct Series {
    /// Each row's place in the input.
    pub rows: Vec<u32>,
    pub contents: Vec<Content>,
    /// Whether every row is observed.
    pub is_complete: bool,
    /// One column after another: the target, the features, then any variances.
    pub values: Vec<f64>,
    /// Empty when each row is one step after `step_before`.
    pub steps: Vec<i64>,
    pub step_before: i64,
    /// Breaks up to and including each row; empty when there is no such column.
    pub breaks: Vec<u32>,
    /// What the terms remember, up to the last row.
    pub past: Past,
    /// Each row's local time, if a term reads it.
    pub clock: Vec<Time>,
    /// The steps and clock for which `values` holds the terms.
    pub filled_at: (Vec<i64>, Vec<Time>),
    /// Scratch space for sorting.
    pub timed_rows: Vec<(Time, u32)>,
}

impl Series {
    #[inline]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The target, the features, then any variances.
    #[inline]
    pub fn values(&self, index: usize) -> impl Iterator<Item = &f64> {
        self.values[index..].iter().step_by(self.len())
    }

    #[inline]
    pub fn target(&self, index: usize) -> f64 {
        self.values[index]
    }

    /// In steps, for a model that has a [`Context`](crate::models::Context).
    #[inline]
    pub fn position(&self, index: usize, design: Design) -> i64 {
        self.values[design.given_width() * self.len() + index] as i64
    }

    #[inline]
    pub fn step(&self, index: usize) -> i64 {
        self.steps.get(index).copied().unwrap_or(self.step_before + 1 + index as i64)
    }

    #[inline]
    pub fn breaks(&self, index: usize) -> i64 {
        self.breaks.get(index).map_or(0, |count| i64::from(*count))
    }

    /// The first row from `index` on that moves the model's state, or the length.
    #[inline]
    pub fn next_to_learn(&self, index: usize) -> usize {
        index + self.contents[index..].iter().take_while(|row| !row.moves_state).count()
    }
}
