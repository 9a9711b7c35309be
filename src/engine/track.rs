//! One series in time order, and how far it had come before this batch.

use super::time::Time;

/// Keeps sums and differences of steps from overflowing.
pub const LAST_STEP: i64 = 1 << 62;

/// What the engine remembers of a series, beside its model's state.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Progress {
    pub first_time: Time,
    pub last_time: Time,
    /// The first row is step 1, so 0 means that there has been none.
    pub last_step: i64,
    /// The step that the model's state stands at.
    pub learned_step: i64,
    pub observed: u64,
    /// How many 32-bit words of the series' random stream are used up.
    pub random_words: u64,
    /// Whether a break has come since `learned_step`.
    pub break_pending: bool,
    pub diverged: bool,
}

/// All that is needed to go on with a series.
#[derive(Clone, Debug, PartialEq)]
pub struct Memory {
    pub progress: Progress,
    pub state: Vec<f64>,
}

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
pub struct Track {
    /// Each row's place in the input.
    pub rows: Vec<u32>,
    pub contents: Vec<Content>,
    /// `width` numbers per row.
    pub values: Vec<f64>,
    pub width: usize,
    /// Empty when each row is one step after `step_before`.
    pub steps: Vec<i64>,
    pub step_before: i64,
    /// Breaks up to and including each row; empty when there is no such column.
    pub breaks: Vec<u32>,
    /// Scratch space for sorting.
    pub timed_rows: Vec<(Time, u32)>,
}

impl Track {
    #[inline]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The target, the features, then any variances.
    #[inline]
    pub fn values(&self, index: usize) -> &[f64] {
        &self.values[index * self.width..][..self.width]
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
