//! What the threads share during one pass of a model over a panel.

use crate::engine::results::ForecastColumns;
use crate::engine::series::{Memory, Panel};
use crate::engine::threads::Monitor;
use crate::error::Result;

pub struct Pass<'a> {
    pub panel: &'a Panel<'a>,
    pub monitor: &'a Monitor,
    pub horizons: &'a [u32],
    /// One per horizon.
    pub outputs: Vec<ForecastColumns>,
    /// What each series brings from earlier batches. May be empty.
    pub earlier: &'a [Option<&'a Memory>],
    pub keeps_memories: bool,
    pub needs_beliefs: bool,
    pub needs_explanations: bool,
    pub warm_up: u64,
}

impl<'a> Pass<'a> {
    pub fn new(panel: &'a Panel<'a>, horizons: &'a [u32], monitor: &'a Monitor) -> Result<Self> {
        ForecastColumns::claim_room(panel.job, panel.height, horizons.len())?;
        let outputs: Vec<_> =
            horizons.iter().map(|_| ForecastColumns::for_job(panel.job, panel.height)).collect();
        let needs_beliefs = outputs.iter().any(ForecastColumns::needs_beliefs);
        let needs_explanations = outputs.iter().any(ForecastColumns::needs_explanations);
        let (earlier, keeps_memories, warm_up) = (&[][..], false, panel.job.warm_up());
        Ok(Self {
            panel,
            monitor,
            horizons,
            outputs,
            earlier,
            keeps_memories,
            needs_beliefs,
            needs_explanations,
            warm_up,
        })
    }
}
