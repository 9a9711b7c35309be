//! Forecasts each series' future rows, and works out what ties them together.

use std::sync::LazyLock;

use super::likeness::Likeness;
use super::persistence::{LAST_LAGS, Persistence};
use crate::engine::results::Status;
use crate::engine::series::{Dependence, Memory, Panel, Progress, Series};
use crate::engine::threads::{Monitor, Queue, in_order, on_threads};
use crate::error::Result;
use crate::models::{Distribution, Filter, Predictions, Rows};
use crate::room;

/// A longer gap between two rows counts as this one, which bounds the work of a path.
const LONGEST_GAP: i64 = 1000;
/// Below this many rows, a second thread costs more than it saves.
const ROWS_WORTH_A_THREAD: usize = 200;

static NOTHING_LEARNED: LazyLock<Dependence> = LazyLock::new(Dependence::default);

/// Future rows, and what their series bring.
pub struct Future<'a> {
    pub panel: &'a Panel<'a>,
    pub earlier: &'a [Option<&'a Memory>],
    pub monitor: &'a Monitor,
}

/// One series' future.
pub(super) struct Outlook<'a> {
    /// Those that have a forecast, in time order.
    pub rows: Vec<Row>,
    pub persistence: Persistence,
    pub likeness: Likeness<'a>,
}

pub(super) struct Row {
    /// In the input.
    pub place: usize,
    pub lead: i64,
    /// In steps, on a clock that all series share.
    pub time: i64,
    pub mean: f64,
    pub variance: f64,
    pub law: Distribution,
}

impl<'a> Future<'a> {
    /// What `work` makes of each series, in their order.
    pub(super) fn map_series<T: Send>(
        &self,
        work: impl Fn(usize, Outlook<'a>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (job, groups) = (self.panel.job, &self.panel.groups);
        let queue = Queue::new(groups.longest_first());
        let share = || {
            let _room = job.reserve_room_for_filter()?;
            let mut seer = Seer {
                filter: job.filter(),
                series: Series::default(),
                offered: Rows::new(job.design, 1),
                predictions: Predictions::default(),
            };
            let each = |group| {
                let result = work(group, seer.look(self, group)?)?;
                self.monitor.add_rows(seer.series.len());
                Ok((group, result))
            };
            queue.claims().map(each).collect()
        };
        let wanted = groups.len().min(self.panel.height / ROWS_WORTH_A_THREAD);
        let shares = on_threads(wanted, || queue.close_on_error(share()));
        Ok(in_order(shares.into_iter().collect::<Result<_>>()?))
    }

    /// Positions on a clock are shared already. Others count from each series' first row: a grid
    /// tells where that was, and without one the series are taken to end together.
    fn shift(&self, before: &Progress) -> i64 {
        match self.panel.job.grid {
            Some(grid) => grid.steps_from_zero(before.first_time).unwrap_or(0),
            None => -before.last_step,
        }
    }
}

/// One thread's filter and scratch space.
struct Seer {
    filter: Box<dyn Filter>,
    series: Series,
    offered: Rows,
    predictions: Predictions,
}

impl Seer {
    fn look<'a>(&mut self, future: &Future<'a>, group: usize) -> Result<Outlook<'a>> {
        let (job, memory) = (future.panel.job, future.earlier[group]);
        future.panel.gather(group, memory, &mut self.series)?;
        let before = memory.map(|memory| memory.progress).unwrap_or_default();
        let dependence =
            memory.and_then(|memory| memory.dependence.as_deref()).unwrap_or(&NOTHING_LEARNED);
        let likeness = Likeness::new(dependence, future.shift(&before));
        let mut outlook =
            Outlook { rows: Vec::new(), persistence: Persistence::default(), likeness };
        let Some(memory) = memory.filter(|_| before.observed >= job.warm_up()) else {
            return Ok(outlook);
        };

        let height = self.series.len();
        room::claim(2 * height * size_of::<Row>(), || format!("a series of {height} rows"))?;
        outlook.rows.reserve_exact(height);
        self.filter.load(0, &memory.state);
        let (mut diverged, mut first) = (before.diverged, None);
        let (mut step, mut lead) = (before.learned_step, 0);
        for index in 0..self.series.len() {
            future.monitor.check()?;
            lead += (self.series.step(index) - step).min(LONGEST_GAP);
            step = self.series.step(index);
            let (mean, variance) =
                self.forecast(index, step - before.learned_step, self.series.breaks(index) > 0);
            let has_features = self.series.contents[index].has_features;
            let status = Status::judge(&mut diverged, has_features, true, (mean, variance));
            if let (Status::Ok, Some(law)) = (status, self.predictions.distribution) {
                let time = self.series.position(index, job.design).wrapping_add(likeness.shift);
                let place = self.series.rows[index] as usize;
                outlook.rows.push(Row { place, lead, time, mean, variance, law });
                first.get_or_insert(index);
            }
        }
        if let Some(index) = first.filter(|_| lead > 1) {
            // One row, seen from ever further back, so that its season and features cancel.
            let near = self.forecast(index, 1, false).1;
            let growth = LAST_LAGS.map(|lag| self.forecast(index, 1 + lag, false).1 / near);
            outlook.persistence = Persistence::new(growth, dependence);
        }
        Ok(outlook)
    }

    fn forecast(&mut self, index: usize, steps: i64, is_broken: bool) -> (f64, f64) {
        self.offered.set(0, steps, is_broken, self.series.values(index));
        self.filter.forecast(&self.offered, &mut self.predictions);
        self.predictions.moments(0)
    }
}
