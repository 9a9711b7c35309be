//! One series in one lane of a filter: how far it has been learned, and how far forecast.

use crate::engine::results::{ForecastColumns, Outcome, Status};
use crate::engine::series::{Dependence, Progress, Series};
use crate::engine::threads::Monitor;
use crate::models::{Design, Predictions, Rows};

/// Enough to make a block's own costs vanish, and few enough for the fastest cache.
pub const ROWS_PER_BLOCK: usize = 32;
/// Rows are reported to the monitor this many at a time.
const ROWS_PER_REPORT: usize = 256;

/// Where a lane's state stands in its series.
#[derive(Clone, Copy, Default)]
pub struct Position {
    pub step: i64,
    /// The series' count of breaks there.
    pub breaks: i64,
    /// The next row to learn, or the series' length.
    pub next: usize,
}

/// The next row to forecast at one horizon.
#[derive(Clone, Copy)]
pub struct Cursor {
    pub index: usize,
    pub diverged: bool,
}

#[derive(Default)]
pub struct Lane {
    /// `None` once there is no series left for this lane; its series is then empty.
    pub group: Option<usize>,
    pub series: Series,
    pub progress: Progress,
    pub position: Position,
    pub cursors: Vec<Cursor>,
    /// The row that is being forecast.
    pub due: Option<usize>,
    pub rows_reported: usize,
    /// The design of the rows, if the series is to learn its dependence.
    pub learns_dependence: Option<Design>,
    pub dependence: Option<Box<Dependence>>,
    /// For each row of its block: the steps since the row before, and 1 for a break.
    block_times: [[f64; ROWS_PER_BLOCK]; 2],
}

impl Lane {
    /// A row is due once the next target to learn is too recent to be used for it.
    #[inline]
    pub fn find_due(&self, cursor: usize, horizon: i64) -> Option<usize> {
        let (series, next, index) =
            (&self.series, self.position.next, self.cursors.get(cursor)?.index);
        let is_due = index < series.len()
            && (next == series.len() || series.step(next) + horizon > series.step(index));
        is_due.then_some(index)
    }

    /// How many of the next `most` rows are each to be forecast one step ahead and then learned.
    pub fn complete_rows(&self, most: usize) -> usize {
        let next = self.position.next;
        let most = if self.cursors[0].index == next { most } else { 0 };
        let rows = self.series.contents[next..].iter().take(most);
        if self.series.is_complete {
            rows.len()
        } else {
            rows.take_while(|row| row.is_observed).count()
        }
    }

    /// Moves past the next `count` rows, which must all be complete. They are now its block.
    pub fn advance_through(&mut self, count: usize) {
        let (series, Position { step, breaks, next: first }) = (&self.series, self.position);
        let last = first + count - 1;
        let [gaps, broken] = &mut self.block_times;
        (*gaps, *broken) = ([1.0; ROWS_PER_BLOCK], [0.0; ROWS_PER_BLOCK]);
        self.position = Position {
            step: series.step(last),
            breaks: series.breaks(last),
            next: series.next_to_learn(last + 1),
        };
        if self.position.step - step == count as i64 && self.position.breaks == breaks {
            return;
        }
        let mut before = (step, breaks);
        for index in first..=last {
            let now = (series.step(index), series.breaks(index));
            gaps[index - first] = Rows::count_steps(now.0 - before.0);
            broken[index - first] = f64::from(now.1 > before.1);
            before = now;
        }
    }

    /// The column of its block for [`Rows::set_field`]. In an idle lane no time passes.
    #[inline]
    pub fn block_column(&self, field: usize) -> &[f64] {
        match (self.group, field.checked_sub(self.block_times.len())) {
            (Some(_), None) => &self.block_times[field],
            (Some(_), Some(place)) => {
                &self.series.values[place * self.series.len() + self.cursors[0].index..]
            }
            (None, None) => &[0.0; ROWS_PER_BLOCK],
            (None, Some(_)) => &[f64::NAN; ROWS_PER_BLOCK],
        }
    }

    /// Writes the forecasts of its block, and counts their targets.
    pub fn write_block(
        &mut self,
        lane: usize,
        block: &[Predictions],
        is_sound: bool,
        warm_up: u64,
        output: &ForecastColumns,
    ) {
        let Cursor { index, diverged } = &mut self.cursors[0];
        // Nearly every block is sound, and most queries ask for nothing else.
        let needs_only_moments = output.has_only_moments() && self.learns_dependence.is_none();
        if is_sound && needs_only_moments && self.progress.observed >= warm_up && !*diverged {
            for (row, predictions) in self.series.rows[*index..].iter().zip(block) {
                output.write_moments(*row as usize, predictions.moments(lane));
            }
            *index += block.len();
            self.progress.observed += block.len() as u64;
            return;
        }
        for predictions in block {
            let (row, outcome) = self.take_outcome(0, predictions, lane, warm_up);
            output.write(row, &outcome);
            self.progress.observed += 1;
        }
    }

    /// Judges the forecast of the row at a cursor, and moves the cursor on.
    #[inline]
    pub fn take_outcome(
        &mut self,
        cursor: usize,
        predictions: &Predictions,
        lane: usize,
        warm_up: u64,
    ) -> (usize, Outcome<'static>) {
        let (series, observed) = (&self.series, self.progress.observed);
        let ((forecast, variance), distribution) =
            (predictions.moments(lane), predictions.distribution);
        let Cursor { index, diverged } = &mut self.cursors[cursor];
        let (row, target) = (series.rows[*index] as usize, series.target(*index));
        let has_features = series.contents[*index].has_features;
        let status =
            Status::judge(diverged, has_features, observed >= warm_up, (forecast, variance));
        if let (Some(design), Some(law)) = (self.learns_dependence, &distribution)
            && status == Status::Ok
            && !target.is_nan()
        {
            let position = series.position(*index, design);
            self.dependence.get_or_insert_default().learn(
                position,
                target,
                (forecast, variance),
                law,
            );
        }
        *index += 1;
        let blank = Outcome::blank(status, observed);
        (row, Outcome { forecast, variance, distribution, target, ..blank })
    }

    /// Tells the monitor of the rows passed, once there are enough to be worth it.
    #[inline]
    pub fn report(&mut self, monitor: &Monitor) {
        let next = self.position.next;
        if next >= self.rows_reported + ROWS_PER_REPORT {
            monitor.add_rows(next - std::mem::replace(&mut self.rows_reported, next));
        }
    }

    #[inline]
    pub fn offer(&self, index: usize, lane: usize, rows: &mut Rows) {
        let (series, position) = (&self.series, self.position);
        let is_broken = series.breaks(index) > position.breaks;
        rows.set(lane, series.step(index) - position.step, is_broken, series.values(index));
    }

    /// Offers the next row to learn, and moves past it.
    #[inline]
    pub fn advance(&mut self, lane: usize, rows: &mut Rows) {
        let (series, index) = (&self.series, self.position.next);
        self.offer(index, lane, rows);
        let next = series.next_to_learn(index + 1);
        self.position = Position { step: series.step(index), breaks: series.breaks(index), next };
    }
}
