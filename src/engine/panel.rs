//! The input columns, grouped, from which threads gather one series at a time.

use std::borrow::Cow;

use super::plan::Plan;
use super::threads::map_in_parallel;
use super::time::{NO_TIME, Time, Times};
use super::track::{Content, LAST_STEP, Progress, Track};
use super::{Groups, Inputs, Roles};
use crate::error::{Error, Result};

pub struct Panel<'a> {
    pub plan: &'a Plan<'a>,
    pub names: Roles<String>,
    pub height: usize,
    pub groups: Groups,
    pub times: Option<Times<'a>>,
    /// In the order of [`Roles::numeric`].
    numbers: Vec<Cow<'a, [f64]>>,
    breaks: Option<Cow<'a, [f64]>>,
}

impl<'a> Panel<'a> {
    pub fn read(plan: &'a Plan<'a>, inputs: &'a Inputs) -> Result<Self> {
        let (height, columns) = (inputs.target.len(), inputs.numeric().collect::<Vec<_>>());
        let to_convert = columns.iter().filter(|column| column.as_floats().is_none()).count();
        Ok(Self {
            plan,
            names: inputs.headers().names(),
            height,
            groups: Groups::new(&inputs.by, height)?,
            times: inputs.order_by.as_deref().map(Times::read).transpose()?,
            numbers: map_in_parallel(&columns, to_convert * height, |column| column.numbers()),
            breaks: inputs.breaks.as_ref().map(|column| column.numbers()),
        })
    }

    /// Fills `track` with a series, and moves the times and the last step of `progress` to its end.
    pub fn gather(&self, series: usize, progress: &mut Progress, track: &mut Track) -> Result<()> {
        track.rows.clear();
        track.rows.extend_from_slice(self.groups.rows(series));
        track.steps.clear();
        track.step_before = progress.last_step;
        if let Some(times) = &self.times {
            self.sort(series, times, track)?;
            self.place_in_time(series, times, progress, track)?;
        }
        progress.last_step = track.step(track.len() - 1);

        track.breaks.clear();
        if let Some(breaks) = &self.breaks {
            track.breaks.extend(track.rows.iter().scan(0, |count, &row| {
                *count += u32::from(breaks[row as usize] == 1.0);
                Some(*count)
            }));
        }
        self.gather_values(series, track)
    }

    pub fn error(&self, series: usize, problem: impl Into<String>) -> Error {
        self.groups.keys[series].error(&self.names.by, problem)
    }

    fn sort(&self, series: usize, times: &Times<'_>, track: &mut Track) -> Result<()> {
        let mut previous = NO_TIME;
        let mut rises = |row: &u32| std::mem::replace(&mut previous, times.at(*row)) < previous;
        if track.rows.iter().all(&mut rises) {
            return Ok(());
        }
        let timed = &mut track.timed_rows;
        timed.clear();
        timed.extend(track.rows.iter().map(|&row| (times.at(row), row)));
        timed.sort_unstable_by_key(|(time, _)| *time);
        if let Some((NO_TIME, row)) = timed.first() {
            let problem = format!(
                "has a null or unusable time in column {:?} at row {row}; fill it or drop \
                 the row, which may be a file's blank line or total",
                times.name
            );
            return Err(self.error(series, problem));
        }
        if let Some([(time, a), (_, b)]) = timed.array_windows().find(|[a, b]| a.0 == b.0) {
            let problem = format!(
                "has a repeated time, {}, at rows {} and {}; \
                 is a column missing from `by`? Otherwise drop or merge the duplicates",
                times.describe(*time),
                a.min(b),
                a.max(b)
            );
            return Err(self.error(series, problem));
        }
        track.rows.clear();
        track.rows.extend(timed.iter().map(|(_, row)| row));
        Ok(())
    }

    fn place_in_time(
        &self,
        series: usize,
        times: &Times<'_>,
        progress: &mut Progress,
        track: &mut Track,
    ) -> Result<()> {
        let first = times.at(track.rows[0]);
        if progress.last_step == 0 {
            progress.first_time = first;
        } else if first <= progress.last_time {
            let (first, last) = (times.describe(first), times.describe(progress.last_time));
            let problem = format!(
                "has a row at {first}, which is not after its last time, {last}; \
                 pass only rows that it has not seen"
            );
            return Err(self.error(series, problem));
        }
        progress.last_time = times.at(track.rows[track.len() - 1]);

        let (Some(grid), Some(every)) = (&self.plan.grid, &self.plan.options.every) else {
            return Ok(());
        };
        let refuse = |time: Time, fault: &str| {
            let (time, origin) = (times.describe(time), times.describe(progress.first_time));
            let problem = format!(
                "has a row at {time}, {fault} the grid of every={every} from {origin}; \
                 round the times, or choose another `every`"
            );
            Err(self.error(series, problem))
        };
        let mut previous = progress.last_step;
        for time in track.rows.iter().map(|row| times.at(*row)) {
            previous = match grid.steps(progress.first_time, time) {
                Some(count) if count >= i128::from(LAST_STEP) => {
                    return refuse(time, "too far along");
                }
                Some(count) if count >= i128::from(previous) => count as i64 + 1,
                Some(_) => return refuse(time, "on the same step as the row before it in"),
                None => return refuse(time, "off"),
            };
            track.steps.push(previous);
        }
        Ok(())
    }

    fn gather_values(&self, series: usize, track: &mut Track) -> Result<()> {
        let design = self.plan.design;
        let (width, variances_from) = (design.row_width(), 1 + design.features());
        track.width = width;
        track.values.resize(track.len() * width, 0.0);
        // One drift column may stand for all, so the last column fills the remaining places.
        let column_of = |place: usize| place.min(self.numbers.len() - 1);
        let mut all_finite = true;
        for place in 0..width {
            let column = &self.numbers[column_of(place)][..];
            for (values, row) in track.values.chunks_exact_mut(width).zip(&track.rows) {
                values[place] = column[*row as usize];
                all_finite &= values[place].is_finite();
            }
        }
        track.contents.clear();
        if all_finite && !design.has_row_variances() {
            let whole = Content { has_features: true, is_observed: true, moves_state: true };
            track.contents.resize(track.len(), whole);
            return Ok(());
        }

        for (values, row) in track.values.chunks_exact(width).zip(&track.rows) {
            for (place, value) in values.iter().enumerate() {
                let fix = match place.checked_sub(variances_from) {
                    _ if value.is_infinite() => "replace it with null to skip it",
                    Some(0) if design.row_noise && *value <= 0.0 => "a noise variance is above 0",
                    Some(_) if *value < 0.0 => "a drift variance is 0 or more",
                    _ => continue,
                };
                let name = self.names.numeric().nth(column_of(place)).unwrap_or(&self.names.target);
                let problem = format!("has {value} in column {name:?} at row {row}; {fix}");
                return Err(self.error(series, problem));
            }
            let is_whole = |values: &[f64]| !values.iter().any(|value| value.is_nan());
            let (has_features, is_observed) = (is_whole(&values[1..]), is_whole(values));
            let brings_variances =
                design.has_row_variances() && is_whole(&values[variances_from..]);
            let moves_state = is_observed || brings_variances;
            track.contents.push(Content { has_features, is_observed, moves_state });
        }
        Ok(())
    }
}
