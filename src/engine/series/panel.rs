//! The input columns, grouped, from which threads gather one series at a time.

use std::borrow::Cow;

use super::memory::{Memory, Progress};
use super::rows::Series;
use super::time_order::TimeOrder;
use super::values::Values;
use crate::engine::settings::Job;
use crate::engine::table::{Groups, Inputs, Roles};
use crate::engine::time::Times;
use crate::error::{Error, Result};
use crate::room;

/// Beside a series' numbers, the terms may keep as many again.
const WORK_PER_NUMBER: usize = 2;
/// The bytes of a row's step and local time, and of the copies that tell if they are as before.
const WORK_PER_ROW: usize = 48;

pub struct Panel<'a> {
    pub job: &'a Job<'a>,
    pub names: Roles<String>,
    pub height: usize,
    pub groups: Groups,
    pub order: Option<TimeOrder<'a>>,
    /// Whether the rows are to be predicted, so that no lag may reach one of them.
    pub is_future: bool,
    values: Values<'a>,
    breaks: Option<Cow<'a, [f64]>>,
}

impl<'a> Panel<'a> {
    pub fn read(job: &'a Job<'a>, inputs: &'a Inputs) -> Result<Self> {
        let height = inputs.target.len();
        let to_convert =
            inputs.numeric().chain(&inputs.past_only).filter(|column| column.as_floats().is_none());
        let bytes = height.saturating_mul(8 * (to_convert.count() + inputs.by.len() + 2));
        room::claim(bytes, || format!("reading {height} rows"))?;
        let mut groups = Groups::new(&inputs.by, height)?;
        if let Some(is_blank) = inputs.blank_rows() {
            groups.pass_over(|_, row| is_blank[row as usize]);
        }
        let times = inputs.order_by.as_deref().map(Times::read).transpose()?;
        let grid = job.grid.as_ref().zip(job.options.every.as_ref());
        Ok(Self {
            job,
            names: inputs.headers().names(),
            height,
            groups,
            order: times.map(|times| TimeOrder { times, grid }),
            is_future: false,
            values: Values::read(job, inputs)?,
            breaks: inputs.breaks.as_ref().map(|column| column.numbers()),
        })
    }

    /// Fills `series` with a group's rows. Returns its progress, with the time moved to their end.
    pub fn gather(
        &self,
        group: usize,
        earlier: Option<&Memory>,
        series: &mut Series,
    ) -> Result<Progress> {
        let mut progress = earlier.map_or_else(Progress::default, |memory| memory.progress);
        series.rows.clear();
        self.groups.stretches(group).iter().for_each(|rows| series.rows.extend(rows.clone()));
        let numbers = series.len().saturating_mul(self.job.design.row_width());
        if numbers > series.values.capacity() {
            let (height, bytes) = (series.len(), numbers.saturating_mul(8 * WORK_PER_NUMBER));
            room::claim(bytes + height * WORK_PER_ROW, || format!("a series of {height} rows"))?;
        }
        series.steps.clear();
        series.step_before = progress.last_step;
        match &self.order {
            Some(order) => order
                .arrange(&mut progress, series)
                .map_err(|problem| self.error(group, problem))?,
            None => progress.last_step = series.step(series.len() - 1),
        }

        series.breaks.clear();
        if let Some(breaks) = &self.breaks {
            series.breaks.extend(series.rows.iter().scan(0, |count, &row| {
                *count += u32::from(breaks[row as usize] == 1.0);
                Some(*count)
            }));
        }
        progress.exchange_breaks(series);
        self.check_reach(series).map_err(|problem| self.error(group, problem))?;

        self.job.features.load(&mut series.past, earlier.map_or(&[], |memory| &memory.terms));
        series.clock.clear();
        if let Some(times) = self.times().filter(|_| self.job.features.reads_clock()) {
            let mut clock = times.wall_clock();
            series.clock.extend(series.rows.iter().map(|row| clock.wall(times.moment(*row))));
        }
        self.values.gather(series).map_err(|problem| self.error(group, problem))?;
        Ok(progress)
    }

    fn check_reach(&self, series: &Series) -> std::result::Result<(), String> {
        let ahead = series.step(series.len() - 1) - series.step_before;
        match self.job.features.lag_under(ahead).filter(|_| self.is_future) {
            Some((lag, unknown)) => Err(format!(
                "has a row to predict {ahead} steps ahead, which is beyond {unknown} \
                 is not known yet; predict at most {lag} ahead, or use lags of at least {ahead}"
            )),
            None => Ok(()),
        }
    }

    pub fn times(&self) -> Option<&Times<'a>> {
        self.order.as_ref().map(|order| &order.times)
    }

    pub fn error(&self, group: usize, problem: impl Into<String>) -> Error {
        self.groups.keys[group].error(&self.names.by, problem)
    }
}
