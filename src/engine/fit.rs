//! Fits constant variances to each series of a panel.

use super::panel::Panel;
use super::plan::Plan;
use super::threads::{Queue, in_order, on_threads};
use super::track::{Progress, Track};
use super::{Data, Field, Inputs, Monitor, Options};
use crate::Result;
use crate::models::fit::{Fit, Fitter, History, Method};

/// One row per series, in the order in which they first appear; `row` says where that is.
pub fn fit_variances(
    options: &Options,
    inputs: &Inputs,
    method: Method,
    monitor: &Monitor,
) -> Result<Vec<Field>> {
    let plan = Plan::new(options, &inputs.headers())?;
    let panel = Panel::read(&plan, inputs)?;
    let queue = Queue::new(panel.groups.longest_first());
    let work = || {
        let (mut fitter, mut track) = (Fitter::new(plan.design, method), Track::default());
        let fit_series = |series| {
            panel.gather(series, &mut Progress::default(), &mut track)?;
            let mut history = History::new(plan.design);
            for index in (0..track.len()).filter(|index| track.contents[*index].is_observed) {
                history.push(track.step(index), track.values(index));
            }
            let fit = fitter.fit(&history, &|| monitor.check())?;
            monitor.add_rows(track.len());
            Ok((series, (history.len(), fit)))
        };
        queue.close_on_error(queue.claims().map(fit_series).collect())
    };
    let fits = in_order(on_threads(panel.groups.len(), work).into_iter().collect::<Result<_>>()?);

    let floats = |read: &dyn Fn(&Fit) -> f64| -> Vec<f64> {
        fits.iter().map(|(_, fit)| fit.as_ref().map_or(f64::NAN, read)).collect()
    };
    let each = |name, read: fn(&Fit) -> &[f64]| {
        Field::per_coefficient(name, &plan.coefficient_names, |j| floats(&|fit| read(fit)[j]))
    };
    let first_rows = (0..fits.len()).map(|series| panel.groups.rows(series)[0].into());
    let converged = fits.iter().map(|(_, fit)| fit.as_ref().is_some_and(|fit| fit.converged));
    Ok(vec![
        Field::new("row", Data::Counts(first_rows.collect())),
        Field::new("noise_variance", Data::Floats(floats(&|fit| fit.variances[0]))),
        each("drift_variances", |fit| &fit.variances[1..]),
        Field::new("log_likelihood", Data::Floats(floats(&|fit| fit.log_likelihood))),
        Field::new("converged", Data::Flags(converged.collect())),
        Field::new(
            "n_observed",
            Data::Counts(fits.iter().map(|(count, _)| *count as i64).collect()),
        ),
        each("coefficients", |fit| &fit.start.coefficients),
        each("coefficient_variances", |fit| &fit.start.variances),
    ])
}
