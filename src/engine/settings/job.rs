//! Options checked against the columns that they will run on.

use super::options::Options;
use crate::engine::table::{Header, Key, Kind, Roles};
use crate::engine::terms::Features;
use crate::engine::time::Grid;
use crate::error::{Error, Result};
use crate::linalg::Path;
use crate::models::{Design, Explanation, Filter, Prior, Priors};
use crate::room::{self, Reservation};

pub struct Job<'a> {
    pub options: &'a Options,
    pub design: Design,
    pub features: Features,
    pub coefficient_names: Vec<String>,
    pub grid: Option<Grid>,
    /// Whether each row is also scored under its own distribution, for a backtest.
    pub scores_rows: bool,
}

impl<'a> Job<'a> {
    pub fn new(options: &'a Options, headers: &Roles<Header>) -> Result<Self> {
        headers.check_kinds()?;
        let mut job = Self::from_names(options, &headers.names())?;
        let times = headers.order_by.as_ref();
        if let Some(times) = times.filter(|_| job.features.lacks_calendar()) {
            check_has_no_dates(times)?;
        }
        let has_clock = times.is_some_and(|times| !times.kind.is_numeric());
        let is_span =
            |times: &Header| matches!(times.kind, Kind::Duration { .. } | Kind::TimeOfDay { .. });
        job.features.check_clock(has_clock, has_clock && !times.is_some_and(is_span))?;
        if let (Some(every), Some(time)) = (&options.every, &headers.order_by) {
            job.grid = Some(Grid::new(every, time)?);
        }
        Ok(job)
    }

    /// A job without a grid, for when the columns' types are not known.
    pub fn from_names(options: &'a Options, names: &Roles<String>) -> Result<Self> {
        options.check()?;
        let mut features = Features::new(names, options.every.as_ref())?;
        features.check_horizon(options.horizon)?;
        let coefficient_names = features.coefficient_names(options.intercept)?;
        let mut design = Design {
            size: coefficient_names.len(),
            intercept: options.intercept,
            row_noise: names.noise_variance.is_some(),
            row_drift: !names.drift_variances.is_empty(),
            ..Design::default()
        };
        features.add_context(&options.model, options.every.as_ref(), &mut design);
        if ![0, 1, design.size].contains(&names.drift_variances.len()) {
            let given = format!("{} columns", names.drift_variances.len());
            let fix = format!("give 1, or {} for the features and then any intercept", design.size);
            return Err(Error::setting("drift_variance", given, fix));
        }
        if let (Some(every), None) = (&options.every, &names.order_by) {
            return Err(Error::setting("every", every, "it needs order_by, the column of times"));
        }
        if let Some(Priors::BySeries { by, names: fitted, .. }) = options.model.settings().priors()
        {
            check_fitted_columns("features", fitted, &coefficient_names)?;
            check_fitted_columns("by", by, &names.by)?;
        }
        options.model.check(Some(design))?;
        Ok(Self { options, design, features, coefficient_names, grid: None, scores_rows: false })
    }

    /// A filter for one series at a time.
    #[cfg(feature = "state-file")]
    pub fn filter(&self) -> Box<dyn Filter> {
        self.filter_for(1)
    }

    /// A filter for this many series. Its bits do not depend on their number.
    pub fn filter_for(&self, series: usize) -> Box<dyn Filter> {
        self.options.model.filter(self.design, Path::for_series(self.design.size, series))
    }

    /// Room for one thread's filter at its largest, its scratch space and two copies of its state.
    pub fn reserve_room_for_filter(&self) -> Result<Reservation> {
        let numbers = self.options.model.settings().largest_state(self.design);
        room::reserve(numbers.saturating_mul(4 * 8), || "work on one series".into())
    }

    /// The names of an ensemble's components and members.
    pub fn explanation_names(&self) -> Explanation<String> {
        let features = &self.coefficient_names[..self.design.features()];
        self.options.model.settings().explanation_names(self.design, features)
    }

    pub fn warm_up(&self) -> u64 {
        self.options.model.settings().warm_up(self.design)
    }

    /// The state of a series before its first row.
    pub fn start(&self, filter: &dyn Filter, key: &Key, by: &[String]) -> Result<Vec<f64>> {
        match self.options.model.settings().priors() {
            None => Ok(filter.start(&Prior::default())),
            Some(Priors::Shared(prior)) => Ok(filter.start(prior)),
            Some(Priors::BySeries { priors, .. }) => match priors.get(key.text()) {
                Some(prior) => Ok(filter.start(prior)),
                None => {
                    let problem = "has no row with fitted variances in the prior; \
                                   run fit_variances on enough of its rows, or filter it out";
                    Err(key.error(by, problem))
                }
            },
        }
    }

    pub fn starts_all_alike(&self) -> bool {
        !matches!(self.options.model.settings().priors(), Some(Priors::BySeries { .. }))
    }
}

fn check_has_no_dates(times: &Header) -> Result<()> {
    if !matches!(times.kind, Kind::Date | Kind::Datetime { .. } | Kind::Text) {
        return Ok(());
    }
    let fix = format!(
        "order_by {:?} holds dates, whose seasons AutoEnsemble takes from the length of a step; \
         give `every`, such as \"1d\", or give the model `season`, such as [7] or []",
        times.name
    );
    Err(Error::setting("every", "None", fix))
}

fn check_fitted_columns(argument: &str, fitted: &[String], given: &[String]) -> Result<()> {
    if fitted == given {
        return Ok(());
    }
    let fix = format!("the prior was fitted for {fitted:?}; use the same, in the same order");
    Err(Error::setting(argument, format!("{given:?}"), fix))
}
