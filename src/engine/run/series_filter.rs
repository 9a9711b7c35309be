//! One series, row by row, on slices.

use super::draws::Streams;
use crate::engine::results::{Interval, Law, Status};
use crate::engine::table::{Key, KeyPart, KeyValue, Roles, Term};
use crate::engine::terms::{Features, Past, Timing, check_feature_count};
use crate::error::{Error, Result};
use crate::limits;
use crate::linalg::{Path, Plain, Vector};
use crate::models::{
    Belief, Design, Distribution, Filter, Model, Predictions, Prior, Priors, Rows,
};

/// Forgetting moves all that the lags remember, so it is not done at each row.
const ROWS_BETWEEN_FORGETTING: i64 = 1024;

/// A forecast of one target.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// NaN unless `status` is [`Status::Ok`].
    pub mean: f64,
    /// NaN unless `status` is [`Status::Ok`].
    pub variance: f64,
    /// Whether there is a forecast, and if not, why.
    pub status: Status,
    distribution: Option<Distribution>,
}

impl Forecast {
    /// The central interval that holds the target with this percentage, such as 90.
    ///
    /// `None` without a forecast, or if `level` is not strictly between 0 and 100.
    pub fn interval(&self, level: f64) -> Option<(f64, f64)> {
        let is_known = self.status == Status::Ok && level > 0.0 && level < 100.0;
        is_known.then(|| self.law().bounds(&Interval::new(level)).into())
    }

    /// The value that the target is as likely to be under as over. NaN without a forecast.
    pub fn median(&self) -> f64 {
        self.law().median()
    }

    /// Where `target` falls in the forecast, from 0 to 100. NaN without a forecast.
    pub fn percentile(&self, target: f64) -> f64 {
        self.law().percentile(target)
    }

    fn law(&self) -> Law {
        Law::new((self.mean, self.variance), self.distribution)
    }
}

/// Runs a model over one series, with the same bits as the table interfaces.
///
/// NaN marks a missing target or feature.
///
/// ```
/// use polars_viking::{SeriesFilter, Viking};
///
/// let mut filter = SeriesFilter::new(Viking::default(), 1, true)?;
/// for day in 0..100 {
///     let temperature = f64::from(day % 7);
///     filter.update(&[temperature], 50.0 - 2.0 * temperature)?;
/// }
/// let tomorrow = filter.forecast(&[3.0], 1)?;
/// assert!((tomorrow.mean - 44.0).abs() < 0.01);
/// # Ok::<(), polars_viking::Error>(())
/// ```
pub struct SeriesFilter {
    filter: Box<dyn Filter>,
    design: Design,
    /// How many of the features the caller gives. The terms come after them.
    given: usize,
    features: Features,
    past: Past,
    /// Rows so far.
    step: i64,
    model: Model,
    streams: Streams<'static>,
    rows: Rows,
    values: Vec<f64>,
    predictions: Predictions,
    /// Targets still to learn before the first forecast.
    warm_up: u64,
    /// Rows since the last target that was learned.
    waited: i64,
    is_broken: bool,
    diverged: bool,
}

impl SeriesFilter {
    /// A filter for rows of `features` numbers, with or without an intercept after them.
    ///
    /// # Errors
    /// If a setting is not allowed, or does not fit the number of coefficients.
    pub fn new(model: impl Into<Model>, features: usize, intercept: bool) -> Result<Self> {
        Self::with_terms(model, features, [], intercept)
    }

    /// The same with terms, whose coefficients come between the features' and any intercept.
    ///
    /// # Errors
    /// As [`Self::new`], or if a term is not allowed. With no clock and no named columns, a season is
    /// a number of steps, and there are no holidays and no lags but the target's.
    pub fn with_terms(
        model: impl Into<Model>,
        features: usize,
        terms: impl IntoIterator<Item = Term>,
        intercept: bool,
    ) -> Result<Self> {
        let given = features;
        check_feature_count(given, true)?;
        let names = Roles {
            features: (0..given).map(|j| j.to_string()).collect(),
            terms: terms.into_iter().map(|term| (given, term)).collect(),
            ..Roles::default()
        };
        let mut features = Features::new(&names, None)?;
        features.check_clock(false, false)?;
        features.find_past_only(&[])?;
        let (model, size) = (model.into(), features.coefficient_names(intercept)?.len());
        let mut design = Design { size, intercept, ..Design::default() };
        features.add_context(&model, None, &mut design);
        model.check(Some(design))?;
        let (mut filter, settings) =
            (model.filter(design, Path::for_series(size, 1)), model.settings());
        let start = match settings.priors() {
            Some(Priors::Shared(prior)) => filter.start(prior),
            Some(_) => return Err(Error::setting("prior", "a table", "give this series' Prior")),
            None => filter.start(&Prior::default()),
        };
        filter.load(0, &start);
        let lanes = filter.lanes();
        let unkeyed = Self {
            filter,
            design,
            given,
            features,
            past: Past::default(),
            step: 0,
            streams: Streams::new(lanes, None),
            rows: Rows::new(design, lanes),
            values: Vec::new(),
            predictions: Predictions::default(),
            warm_up: settings.warm_up(design),
            waited: 0,
            is_broken: false,
            diverged: false,
            model,
        };
        Ok(unkeyed.key(&[]))
    }

    /// Takes the random draws of the series that has these `by` values in a table.
    #[must_use]
    pub fn key(mut self, parts: &[KeyPart<'_>]) -> Self {
        let values: Vec<_> = parts.iter().copied().map(KeyValue::from).collect();
        self.streams.open(
            0,
            self.model.settings().seed(),
            &Key::new(&values),
            self.streams.words_used(0),
        );
        self
    }

    /// Forecasts the next row, and then learns its target.
    ///
    /// # Errors
    /// If a value is infinite, or the number of features is wrong. Nothing is then changed.
    pub fn update(&mut self, features: &[f64], target: f64) -> Result<Forecast> {
        let forecast = self.forecast_row(features, target, 1)?;
        self.diverged = forecast.status == Status::Diverged;
        (self.step, self.waited) = (self.step + 1, self.waited + 1);
        if self.step % ROWS_BETWEEN_FORGETTING == 0 {
            self.features.forget(&mut self.past, self.step, self.step);
        }
        if !target.is_nan() && self.has_features() {
            self.filter.learn(&self.rows, &mut self.streams);
            (self.waited, self.is_broken) = (0, false);
            self.warm_up = self.warm_up.saturating_sub(1);
        }
        Ok(forecast)
    }

    /// Forecasts the row `horizon` steps after the last update, and learns nothing.
    ///
    /// # Errors
    /// As [`Self::update`], or if `horizon` is not from 1 to 10,000, or is beyond a lag.
    pub fn forecast(&mut self, features: &[f64], horizon: u32) -> Result<Forecast> {
        limits::HORIZON.check("horizon", horizon)?;
        self.features.check_horizon(horizon)?;
        self.forecast_row(features, f64::NAN, horizon)
    }

    /// Marks a known break before the next row: the coefficients become uncertain again.
    pub fn mark_break(&mut self) {
        self.is_broken = true;
    }

    /// The coefficients as of the last update, intercept last. `None` while there is no forecast,
    /// and for [`AutoEnsemble`](crate::AutoEnsemble), which has none.
    pub fn coefficients(&mut self) -> Option<Vec<f64>> {
        let space = Plain::new(self.design.size);
        let mut belief = Belief::new(space);
        self.rows.set(0, self.waited, false, &[]);
        self.filter.describe(&self.rows);
        self.filter.belief(0, &mut belief);
        belief.convert_to_callers_units(&mut Vector::zero(space));
        let is_known =
            self.warm_up == 0 && !self.diverged && self.model.settings().offers().coefficients;
        is_known.then(|| (0..self.design.size).map(|j| belief.coefficient(j)).collect())
    }

    /// Whether the model can forecast the latest row.
    fn has_features(&self) -> bool {
        self.model.settings().can_forecast(&self.values[1..self.design.given_width()])
    }

    fn forecast_row(&mut self, features: &[f64], target: f64, horizon: u32) -> Result<Forecast> {
        if features.len() != self.given {
            let fix = format!("this filter takes {}", self.given);
            return Err(Error::setting("features", format!("{} values", features.len()), fix));
        }
        self.values.clear();
        self.values.push(target);
        self.values.extend(features);
        if let Some(place) = self.values.iter().position(|value| value.is_infinite()) {
            let argument =
                if place == 0 { "target".into() } else { format!("features[{}]", place - 1) };
            return Err(Error::setting(&argument, self.values[place], "use NaN to skip a value"));
        }
        self.values.resize(self.design.row_width(), 0.0);
        let timing =
            Timing { steps: &[self.step + i64::from(horizon)], clock: &[], is_as_before: false };
        self.past.averages.forget_from(self.step + 1);
        self.features.fill(timing, &mut self.values, &mut self.past);
        self.rows.set(0, self.waited + i64::from(horizon), self.is_broken, &self.values);
        self.filter.forecast(&self.rows, &mut self.predictions);
        let moments = self.predictions.moments(0);
        let (has_features, mut diverged) = (self.has_features(), self.diverged);
        let status = Status::judge(&mut diverged, has_features, self.warm_up == 0, moments);
        let (mean, variance) = if status == Status::Ok { moments } else { (f64::NAN, f64::NAN) };
        let distribution = self.predictions.distribution.filter(|_| status == Status::Ok);
        Ok(Forecast { mean, variance, status, distribution })
    }
}

impl std::fmt::Debug for SeriesFilter {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("SeriesFilter").field("design", &self.design).finish_non_exhaustive()
    }
}
