//! Forecasts of a whole table, for any number of horizons.

use super::pass::Pass;
use crate::engine::results::ForecastColumns;
use crate::engine::series::Panel;
use crate::engine::settings::{Job, Options};
use crate::engine::table::{Field, Header, Inputs, Roles};
use crate::engine::threads::Monitor;
use crate::error::Result;
#[cfg(feature = "python")]
use crate::limits;

/// The fields of [`forecast`], with no rows.
pub fn forecast_schema(options: &Options, headers: &Roles<Header>) -> Result<Vec<Field>> {
    let job = Job::new(options, headers)?;
    Ok(ForecastColumns::for_job(&job, 0).into_fields())
}

pub fn forecast(options: &Options, inputs: &Inputs) -> Result<Vec<Field>> {
    let job = Job::new(options, &inputs.headers())?;
    let fields = run(&job, inputs, &[options.horizon], &Monitor::default())?;
    Ok(fields.into_iter().flatten().collect())
}

/// For a backtest. A model whose distribution is its own also gets `crps`, `log_density` and
/// `rank`, since its forecast and variance do not tell them.
#[cfg(feature = "python")]
pub fn forecast_horizons(
    options: &Options,
    inputs: &Inputs,
    horizons: &[u32],
    monitor: &Monitor,
) -> Result<Vec<Vec<Field>>> {
    horizons.iter().try_for_each(|horizon| limits::HORIZON.check("horizon", *horizon))?;
    let scores_rows = options.model.settings().offers().own_distribution;
    let job = Job { scores_rows, ..Job::new(options, &inputs.headers())? };
    horizons.iter().try_for_each(|horizon| job.features.check_horizon(*horizon))?;
    run(&job, inputs, horizons, monitor)
}

fn run(
    job: &Job<'_>,
    inputs: &Inputs,
    horizons: &[u32],
    monitor: &Monitor,
) -> Result<Vec<Vec<Field>>> {
    let panel = Panel::read(job, inputs)?;
    Ok(Pass::new(&panel, horizons, monitor)?.execute()?.0)
}
