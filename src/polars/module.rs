//! `polars_viking._native`: the work that does not fit an expression. Settings come as JSON.

use pyo3::prelude::*;
use pyo3_polars::PySeries;

use super::calls::{parse, to_python, watch};
use super::import::Packed;
use super::read;
use super::store::{PyBatch, PyStore};
use crate::engine::results::{self, Scored};
use crate::engine::run;
use crate::engine::settings::{Options, reach_of};
use crate::engine::table::Groups;
use crate::engine::table::Roles;
use crate::engine::terms::Features;
use crate::engine::threads::Monitor;
use crate::models::Prior;

#[pyfunction]
fn check_prior(prior: &str) -> PyResult<()> {
    Ok(parse::<Prior>(prior)?.check(None, None)?)
}

#[pyfunction]
fn check_options(options: &str) -> PyResult<()> {
    Ok(parse::<Options>(options)?.check()?)
}

/// Checks the terms among these features, which may be only some of a model's.
#[pyfunction]
fn check_features(names: Vec<String>, options: Option<&str>) -> PyResult<()> {
    let options: Options = parse(options.unwrap_or("{}"))?;
    let names = read::lift_terms(Roles { features: names, ..Roles::default() }, String::clone)?;
    let features = Features::new(&names, options.every.as_ref())?;
    features.coefficient_names(options.intercept)?;
    Ok(features.check_horizon(options.horizon)?)
}

/// How many deviations an interval of this level reaches from its forecast.
#[pyfunction]
fn interval_reach(level: f64) -> f64 {
    reach_of(level)
}

/// The text of each distinct key among the fields of `keys`, in order of appearance.
#[pyfunction]
fn key_texts(keys: PySeries) -> PyResult<Vec<String>> {
    let columns: Vec<_> = read::fields_of(&keys.0).iter().map(read::column).collect();
    Ok(Groups::new(&columns, keys.0.len())?.keys.iter().map(|key| key.text().into()).collect())
}

#[pyfunction]
fn timeline(py: Python<'_>, packed: Packed, options: &str) -> PyResult<PySeries> {
    to_python(py.detach(|| run::timeline(&parse(options)?, &read::inputs(&packed.0)?))?)
}

#[pyfunction]
fn forecast_horizons(
    py: Python<'_>,
    packed: Packed,
    options: &str,
    horizons: Vec<u32>,
    progress: Py<PyAny>,
) -> PyResult<Vec<PySeries>> {
    let work = |monitor: &Monitor| {
        run::forecast_horizons(&parse(options)?, &read::inputs(&packed.0)?, &horizons, monitor)
    };
    watch(py, &progress, work)?.into_iter().map(to_python).collect()
}

#[pyfunction]
fn fit_variances(
    py: Python<'_>,
    packed: Packed,
    options: &str,
    method: &str,
    progress: Py<PyAny>,
) -> PyResult<PySeries> {
    to_python(watch(py, &progress, |monitor| {
        run::fit_variances(&parse(options)?, &read::inputs(&packed.0)?, parse(method)?, monitor)
    })?)
}

#[pyfunction]
fn score_sums(
    py: Python<'_>,
    groups: PySeries,
    group_count: usize,
    targets: PySeries,
    scales: PySeries,
    models: Vec<Vec<PySeries>>,
    levels: Vec<f64>,
) -> PyResult<Vec<PySeries>> {
    let sums = py.detach(|| {
        let [groups, targets, scales] =
            [groups, targets, scales].map(|series| read::column(&series.0));
        let models: Vec<_> = models
            .iter()
            .map(|columns| columns.iter().map(|series| read::column(&series.0)).collect())
            .collect();
        let scored = Scored {
            groups: groups.as_integers().unwrap_or_default(),
            group_count,
            targets: &targets.numbers(),
            scales: &scales.numbers(),
            models: &models,
        };
        results::score_sums(&scored, &levels)
    })?;
    sums.into_iter().map(to_python).collect()
}

#[pymodule]
mod _native {
    #[pymodule_export]
    const HORIZON: (u32, u32) = (limits::HORIZON.0, limits::HORIZON.1);
    #[pymodule_export]
    const N_ITER: (usize, usize) = (limits::N_ITER.0, limits::N_ITER.1);
    #[pymodule_export]
    const N_MC: (usize, usize) = (limits::N_MC.0, limits::N_MC.1);
    #[pymodule_export]
    const PATHS: (usize, usize) = (limits::PATHS.0, limits::PATHS.1);
    #[pymodule_export]
    const WINDOW: (usize, usize) = (limits::WINDOW.0, limits::WINDOW.1);
    #[pymodule_export]
    const MOST_COEFFICIENTS: usize = limits::MOST_COEFFICIENTS;
    #[pymodule_export]
    const MOST_FEATURES: usize = limits::MOST_FEATURES;
    #[pymodule_export]
    const MOST_LEVELS: usize = limits::MOST_LEVELS;

    use crate::limits;

    #[pymodule_export]
    use super::{
        PyBatch, PyStore, check_features, check_options, check_prior, fit_variances,
        forecast_horizons, interval_reach, key_texts, score_sums, timeline,
    };
}
