//! One pass of a model over a panel, for any number of horizons.

use super::lanes::Worker;
use super::options::LONGEST_HORIZON;
use super::panel::Panel;
use super::plan::Plan;
use super::sink::Sink;
use super::threads::{Queue, in_order, on_threads};
use super::track::Memory;
use super::{Field, Header, Inputs, Monitor, Options, Roles};
use crate::error::{Result, check_range};
use crate::linalg::Path;

/// Below this many rows times coefficients, a second thread costs more than it saves.
const WORK_WORTH_A_THREAD: usize = 4000;

/// What the threads share.
pub struct Run<'a> {
    pub panel: &'a Panel<'a>,
    pub monitor: &'a Monitor,
    pub horizons: &'a [u32],
    /// One per horizon.
    pub sinks: Vec<Sink>,
    /// What each series brings from earlier batches. May be empty.
    pub earlier: &'a [Option<&'a Memory>],
    pub keeps_memories: bool,
    pub needs_beliefs: bool,
    pub warm_up: u64,
}

impl<'a> Run<'a> {
    pub fn new(panel: &'a Panel<'a>, horizons: &'a [u32], monitor: &'a Monitor) -> Self {
        let sinks: Vec<_> = horizons.iter().map(|_| sink(panel.plan, panel.height)).collect();
        let needs_beliefs = sinks.iter().any(Sink::needs_beliefs);
        let (earlier, keeps_memories, warm_up) = (&[][..], false, panel.plan.warm_up());
        Self { panel, monitor, horizons, sinks, earlier, keeps_memories, needs_beliefs, warm_up }
    }

    /// Returns the fields of each horizon in turn, and each series' memory if they are kept.
    pub fn execute(self) -> Result<(Vec<Vec<Field>>, Vec<Memory>)> {
        let (groups, plan) = (&self.panel.groups, self.panel.plan);
        let queue = Queue::new(groups.longest_first());
        let lanes = Path::for_size(plan.design.size).lanes();
        let work = self.panel.height * plan.design.size;
        let wanted = groups.len().div_ceil(lanes).min(work / WORK_WORTH_A_THREAD);
        let shares =
            on_threads(wanted, || queue.close_on_error(Worker::new(&self).work(queue.claims())));
        let memories = in_order(shares.into_iter().collect::<Result<_>>()?);
        let fields = self.sinks.into_iter().map(|sink| sink.into_fields(&plan.coefficient_names));
        Ok((fields.collect(), memories))
    }
}

fn sink(plan: &Plan<'_>, height: usize) -> Sink {
    Sink::new(height, plan.design.size, &plan.options.level, &plan.options.extra)
}

/// The fields of [`forecast`], with no rows.
pub fn forecast_schema(options: &Options, headers: &Roles<Header>) -> Result<Vec<Field>> {
    let plan = Plan::new(options, headers)?;
    Ok(sink(&plan, 0).into_fields(&plan.coefficient_names))
}

pub fn forecast(options: &Options, inputs: &Inputs) -> Result<Vec<Field>> {
    let fields = forecast_horizons(options, inputs, &[options.horizon], &Monitor::default())?;
    Ok(fields.into_iter().flatten().collect())
}

pub fn forecast_horizons(
    options: &Options,
    inputs: &Inputs,
    horizons: &[u32],
    monitor: &Monitor,
) -> Result<Vec<Vec<Field>>> {
    horizons.iter().try_for_each(|horizon| check_range("horizon", *horizon, 1, LONGEST_HORIZON))?;
    let plan = Plan::new(options, &inputs.headers())?;
    let panel = Panel::read(&plan, inputs)?;
    Ok(Run::new(&panel, horizons, monitor).execute()?.0)
}
