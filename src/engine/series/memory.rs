//! What a series carries from one batch to the next.

use super::dependence::Dependence;
use super::rows::Series;
use crate::engine::time::{Moment, Time};

/// Keeps sums and differences of steps from overflowing.
pub const LAST_STEP: i64 = 1 << 62;

/// What the engine remembers of a series, beside its model's state.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Progress {
    pub first_time: Time,
    pub last: Moment,
    /// The first row is step 1, so 0 means that there has been none.
    pub last_step: i64,
    /// The step that the model's state stands at.
    pub learned_step: i64,
    pub observed: u64,
    /// How many 32-bit words of the series' random stream are used up.
    pub random_words: u64,
    /// The steps of the latest breaks, in order, after zeros. A late target may fall among them.
    pub breaks: [i64; 4],
    pub diverged: bool,
    /// See [`Ruler`](crate::engine::time::Ruler).
    pub follows_wall_clock: bool,
}

impl Progress {
    /// Whether a break has come that the model has not yet learned past.
    pub fn has_pending_break(&self) -> bool {
        self.breaks.iter().any(|step| *step > self.learned_step)
    }

    /// Adds the pending breaks to the counts of `series`, and remembers the series' own.
    /// A row that comes again says anew whether it is a break.
    pub fn exchange_breaks(&mut self, series: &mut Series) {
        if series.breaks.is_empty() && !self.has_pending_break() {
            return;
        }
        let is_own = |index: &usize| {
            series.breaks(*index) > index.checked_sub(1).map_or(0, |before| series.breaks(before))
        };
        let own = (0..series.breaks.len()).rev().filter(is_own).take(self.breaks.len());
        let mut steps: Vec<_> = own.map(|index| series.step(index)).collect();
        let has_column = !series.breaks.is_empty();
        for step in self.breaks {
            steps.push(step);
            if step <= self.learned_step {
                continue;
            }
            let from = (0..series.len()).find(|index| series.step(*index) >= step);
            match from {
                Some(index) if has_column && series.step(index) == step => _ = steps.pop(),
                Some(index) => {
                    series.breaks.resize(series.len(), 0);
                    series.breaks[index..].iter_mut().for_each(|count| *count += 1);
                }
                None => {}
            }
        }
        steps.sort_unstable();
        self.breaks = [0; 4];
        self.breaks.iter_mut().rev().zip(steps.iter().rev()).for_each(|(kept, step)| *kept = *step);
    }
}

/// All that is needed to go on with a series.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Memory {
    pub progress: Progress,
    /// The model's numbers. Their count may differ from series to series.
    pub state: Vec<f64>,
    /// What the terms remember, such as the targets that lags will need.
    pub terms: Vec<f64>,
    /// For a model that offers totals, once it has forecast a target.
    pub dependence: Option<Box<Dependence>>,
}

impl Memory {
    /// At most the size of one with so many numbers.
    pub fn bytes_for(numbers: usize) -> usize {
        size_of::<Self>() + size_of::<Dependence>() + 8 * numbers
    }

    #[cfg(feature = "state-file")]
    pub fn bytes(&self) -> usize {
        Self::bytes_for(self.state.len() + self.terms.len())
    }
}
