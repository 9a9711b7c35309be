//! AutoEnsemble's settings, and what the engine needs to know of it.

use serde::{Deserialize, Serialize};

use super::plan::Plan;
use super::{explain, filter, tape, version_2};
use crate::error::{Error, Result, check_range};
use crate::linalg::Path;
use crate::models::contract::{
    Build, Context, Design, Explanation, Filter, Offers, Settings, Workload, setters,
};

const TARGETS_TO_FORECAST: u64 = 3;
const MOST_SEASONS: usize = 8;

/// The model for a raw table: it finds the level, trend, seasons and the features' effects itself.
///
/// It mixes a few filters by their past errors, and calibrates its intervals for each lead.
///
/// ```
/// use polars_viking::{AutoEnsemble, SeriesFilter};
///
/// let mut filter = SeriesFilter::new(AutoEnsemble::default().season([4.0]), 0, true)?;
/// for sales in [10.0, 20.0, 40.0, 30.0].repeat(20) {
///     filter.update(&[], sales)?;
/// }
/// assert_eq!(filter.forecast(&[], 3)?.mean.round(), 40.0);
/// # Ok::<(), polars_viking::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AutoEnsemble {
    season: Option<Vec<f64>>,
    #[serde(default)]
    floor: Option<f64>,
    #[serde(default)]
    cap: Option<f64>,
    #[serde(default)]
    fill_missing: bool,
}

impl AutoEnsemble {
    setters! {
        /// The seasons' periods in steps, such as `[24.0, 168.0]`, or `[]` for none. By default
        /// dates get the day, week and year that `every` allows, and numbers get none.
        season: impl IntoIterator<Item = f64> => Some(season.into_iter().collect());
        /// No forecast, bound or path is under it. A target that is, is still learned.
        floor: f64 => Some(floor);
        /// No forecast, bound or path is over it. A target that is, is still learned.
        cap: f64 => Some(cap);
        /// Whether a row with a missing feature is still forecast and learned, with the doubt that
        /// this adds. Default false: the row is skipped.
        fill_missing: bool;
    }

    /// Each season's name and period, shortest first.
    fn seasons(&self, design: Design) -> Vec<(String, f64)> {
        let mut seasons: Vec<_> = match &self.season {
            Some(periods) => periods.iter().map(|period| (period.to_string(), *period)).collect(),
            None => design.calendar.seasons().map(|(name, period)| (name.into(), period)).collect(),
        };
        seasons.sort_by(|a, b| a.1.total_cmp(&b.1));
        seasons
    }

    fn check_limits(&self) -> Result<()> {
        for (argument, limit) in [("floor", self.floor), ("cap", self.cap)] {
            if let Some(limit) = limit.filter(|limit| !limit.is_finite()) {
                return Err(Error::setting(
                    argument,
                    limit,
                    "use a finite number, or leave it out",
                ));
            }
        }
        match self.floor.zip(self.cap) {
            Some((floor, cap)) if cap <= floor => {
                let fix =
                    format!("use a cap above the floor, which is {floor}, or lower the floor");
                Err(Error::setting("cap", cap, fix))
            }
            _ => Ok(()),
        }
    }

    fn plan(&self, design: Design) -> Plan {
        let periods: Vec<_> = self.seasons(design).iter().map(|(_, period)| *period).collect();
        Plan { holiday_feature: design.holiday_feature, ..Plan::new(&periods, design.features()) }
    }
}

impl Build for AutoEnsemble {
    fn filter(&self, design: Design, path: Path) -> Box<dyn Filter> {
        let limits = (self.floor.unwrap_or(f64::NEG_INFINITY), self.cap.unwrap_or(f64::INFINITY));
        filter::build(self.plan(design), self.floor.or(self.cap).map(|_| limits), path)
    }
}

impl Settings for AutoEnsemble {
    fn check(&self) -> Result<()> {
        self.check_limits()?;
        let periods = self.season.as_deref().unwrap_or_default();
        let is_repeated = |(index, period)| periods[..index].contains(period);
        if periods.len() > MOST_SEASONS || periods.iter().enumerate().any(is_repeated) {
            let fix = format!("list at most {MOST_SEASONS} periods, each once");
            return Err(Error::setting("season", format!("{periods:?}"), fix));
        }
        periods.iter().try_for_each(|period| check_range("season", *period, 2.0, 1e15))
    }

    fn check_design(&self, design: Design) -> Result<()> {
        if design.intercept {
            return Ok(());
        }
        let fix = "AutoEnsemble always has a level; keep the intercept, or use AutoViking";
        Err(Error::setting("intercept", false, fix))
    }

    fn warm_up(&self, _: Design) -> u64 {
        TARGETS_TO_FORECAST
    }

    fn context(&self, design: Design) -> Option<Context> {
        Some(Context {
            needs_calendar: self.season.is_none(),
            memories: self.plan(design).memories,
        })
    }

    fn can_forecast(&self, features: &[f64]) -> bool {
        self.fill_missing || features.iter().all(|feature| !feature.is_nan())
    }

    fn offers(&self) -> Offers {
        Offers { coefficients: false, explanation: true, own_distribution: true, totals: true }
    }

    fn workload(&self, _: Design) -> Workload {
        Workload { series_at_once: 1, row_cost: 20 }
    }

    fn explanation_names(&self, design: Design, features: &[String]) -> Explanation<String> {
        let seasons = self.seasons(design).into_iter().map(|(name, _)| name);
        explain::names(&self.plan(design), seasons, features)
    }

    fn largest_state(&self, design: Design) -> usize {
        self.plan(design).largest_state()
    }

    fn accepts_state(&self, _: Design, state: &[f64], _: usize) -> bool {
        tape::is_whole(state)
    }

    fn upgrade_version_2(&self, design: Design, state: &mut Vec<f64>) {
        *state = version_2::upgrade(self.plan(design), state).unwrap_or_default();
    }
}
