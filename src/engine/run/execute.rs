//! Shares one pass of a model between threads, and collects what they leave.

use super::pass::Pass;
use super::worker::Worker;
use crate::engine::results::ForecastColumns;
use crate::engine::series::Revision;
use crate::engine::table::Field;
use crate::engine::threads::{Queue, in_order, on_threads};
use crate::error::Result;

/// Below this many rows times coefficients, a second thread costs more than it saves.
const WORK_WORTH_A_THREAD: usize = 4000;

impl Pass<'_> {
    /// Returns the fields of each horizon in turn, and what each series has learned if that is kept.
    pub fn execute(self) -> Result<(Vec<Vec<Field>>, Vec<Revision>)> {
        let (groups, job) = (&self.panel.groups, self.panel.job);
        let queue = Queue::new(groups.longest_first());
        let workload = job.options.model.settings().workload(job.design);
        let work = self.panel.height * workload.row_cost;
        let wanted = groups.len().div_ceil(workload.series_at_once).min(work / WORK_WORTH_A_THREAD);
        let share = || {
            let _room = job.reserve_room_for_filter()?;
            Worker::new(&self).work(queue.claims())
        };
        let shares = on_threads(wanted, || queue.close_on_error(share()));
        self.outputs.iter().for_each(|output| output.write_nulls(&groups.passed_over));
        let revisions = in_order(shares.into_iter().collect::<Result<_>>()?);
        let fields = self.outputs.into_iter().map(ForecastColumns::into_fields);
        Ok((fields.collect(), revisions))
    }
}
