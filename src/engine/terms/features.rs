//! A model's features, in the order given: the table's own columns, and the terms among them.

use std::ops::Range;

use super::averages::PastAverages;
use super::calendar::{calendar, position};
use super::holidays::Holidays;
use super::indicators;
use super::lags::{LONGEST_LAG, PastValues};
use super::season::Season;
use crate::engine::table::{Formula, Roles, Term};
use crate::engine::time::{DAY, Every, Period, Time, split_day};
use crate::error::{Error, Result, check_range};
use crate::limits::MOST_FEATURES;
use crate::models::{Context, Design, Model};

/// Where the values of one or more features come from.
#[cfg_attr(not(feature = "tables"), allow(dead_code))]
enum Source {
    /// A feature column, by its place among them.
    Column(usize),
    /// The same, for a column with levels.
    Indicators(usize),
    /// Of the target, or of one of [`Features::past_only`].
    Lag {
        steps: u32,
        of: Option<usize>,
    },
    Holidays(Holidays),
    Season(Season),
    Trend,
}

#[derive(Default)]
pub struct Features {
    /// Each source, and its places in a row. The target has place 0.
    sources: Vec<(Source, Range<usize>)>,
    names: Vec<String>,
    /// The columns other than the target that lags read.
    past_only: Vec<String>,
    /// What a model that builds its own terms reads after them.
    context: Option<Context>,
    /// `every`, if it is a duration.
    step: Option<Period>,
}

/// What the terms remember of a series.
#[derive(Default)]
pub struct Past {
    targets: PastValues,
    /// One for each of [`Features::past_only`].
    pub columns: Vec<PastValues>,
    pub averages: PastAverages,
}

/// When each row of a series is.
#[derive(Clone, Copy)]
pub struct Timing<'a> {
    pub steps: &'a [i64],
    /// Local nanoseconds since 1970. May be empty unless [`Features::reads_clock`].
    pub clock: &'a [Time],
    /// Whether the values were last filled for these same times.
    pub is_as_before: bool,
}

impl Features {
    pub fn new(columns: &Roles<String>, every: Option<&Every>) -> Result<Self> {
        if columns.features.contains(&columns.target) {
            let problem = "is both the target and a feature; leave it out of the features, \
                           or give a lag of it another name with .alias(...)";
            return Err(Error::column(&columns.target, problem));
        }
        let mut features = Self { past_only: columns.lagged_columns(), ..Self::default() };
        if features.past_only.contains(&columns.target) {
            let fix = "that is the target, whose lags need no column's name; leave it out";
            return Err(Error::setting("of", format!("{:?}", columns.target), fix));
        }
        let mut terms = columns.terms.iter().peekable();
        for (index, name) in columns.features.iter().enumerate() {
            while let Some((_, term)) = terms.next_if(|(place, _)| *place <= index) {
                features.add_term(term, every)?;
            }
            match columns.levels.get(name) {
                Some(levels) => {
                    let names = levels.iter().skip(1).map(|level| format!("{name}={level}"));
                    features.add(Source::Indicators(index), names);
                }
                None => features.add(Source::Column(index), [name.clone()]),
            }
        }
        terms.try_for_each(|(_, term)| features.add_term(term, every))?;
        Ok(features)
    }

    /// Adds what the model reads beside the features, here and to the design.
    pub fn add_context(&mut self, model: &Model, every: Option<&Every>, design: &mut Design) {
        self.step = every.and_then(Every::period);
        design.calendar = self.step.map(calendar).unwrap_or_default();
        design.holiday_feature = self.holidays().map(|(_, place)| place - 1);
        self.context = model.settings().context(*design);
        design.context = self.context.map_or(0, |context| context.width(self.names.len()));
    }

    fn add_term(&mut self, Term(formula): &Term, every: Option<&Every>) -> Result<()> {
        match formula {
            Formula::Lag(lags) => self.add_lags(lags, None)?,
            Formula::LagOf { column, steps } => {
                self.add_lags(steps, self.past_only.iter().position(|name| name == column))?;
            }
            Formula::Holidays(by_name) => {
                let holidays = Holidays::new(by_name, every.and_then(Every::period));
                self.add(Source::Holidays(holidays), ["holiday".into()]);
            }
            Formula::Season { period, harmonics } => {
                let season = Season::new(period, *harmonics, every)?;
                let names = season.names();
                self.add(Source::Season(season), names);
            }
            Formula::Trend => self.add(Source::Trend, ["trend".into()]),
        }
        Ok(())
    }

    fn add_lags(&mut self, lags: &[u32], of: Option<usize>) -> Result<()> {
        if lags.is_empty() {
            return Err(Error::setting("lag", "[]", "give at least one number of steps"));
        }
        let prefix = of.map(|of| format!("{}_", self.past_only[of])).unwrap_or_default();
        for &steps in lags {
            check_range("lag", steps, 1, LONGEST_LAG)?;
            self.add(Source::Lag { steps, of }, [format!("{prefix}lag_{steps}")]);
        }
        Ok(())
    }

    fn add(&mut self, source: Source, names: impl IntoIterator<Item = String>) {
        let first = 1 + self.names.len();
        self.names.extend(names);
        if self.names.len() >= first {
            self.sources.push((source, first..1 + self.names.len()));
        }
    }

    /// The features' names, then any intercept's.
    pub fn coefficient_names(&self, intercept: bool) -> Result<Vec<String>> {
        check_feature_count(self.names.len(), intercept)?;
        let mut names = self.names.clone();
        names.extend(intercept.then(|| "intercept".to_owned()));
        match names.iter().enumerate().find(|(i, name)| names[..*i].contains(name)) {
            Some((_, name)) => {
                let problem = "names two coefficients; rename one with .alias(...), or drop one";
                Err(Error::column(name, problem))
            }
            None => Ok(names),
        }
    }

    /// For each feature column that is used: its place among them, and its place in a row.
    #[cfg(feature = "tables")]
    pub fn columns(&self) -> impl Iterator<Item = (usize, usize)> {
        self.sources.iter().filter_map(|(source, places)| match source {
            Source::Column(index) | Source::Indicators(index) => Some((*index, places.start)),
            _ => None,
        })
    }

    #[cfg(feature = "tables")]
    pub fn are_all_columns(&self) -> bool {
        let is_column = |(source, _): &(Source, _)| matches!(source, Source::Column(_));
        self.context.is_none() && self.sources.iter().all(is_column)
    }

    #[cfg(feature = "tables")]
    pub fn reads_clock(&self) -> bool {
        self.season_on_clock().is_some()
            || self.holidays().is_some()
            || self.context.and(self.step).is_some()
    }

    /// The calendar, and the place of its indicator in a row.
    fn holidays(&self) -> Option<(&Holidays, usize)> {
        self.sources.iter().find_map(|(source, places)| match source {
            Source::Holidays(holidays) => Some((holidays, places.start)),
            _ => None,
        })
    }

    fn season_on_clock(&self) -> Option<&Season> {
        self.sources.iter().find_map(|(source, _)| match source {
            Source::Season(season) if season.cycle.reads_clock() => Some(season),
            _ => None,
        })
    }

    /// Whether the model wants its seasons from the length of a step, and that is not known.
    #[cfg(feature = "tables")]
    pub fn lacks_calendar(&self) -> bool {
        self.step.is_none() && self.context.is_some_and(|context| context.needs_calendar)
    }

    pub fn check_clock(&self, has_clock: bool, has_dates: bool) -> Result<()> {
        if !has_dates && self.holidays().is_some() {
            let fix = "holidays need dates or datetimes in order_by; give those, or a flag column";
            return Err(Error::setting("features", "holidays", fix));
        }
        match self.season_on_clock() {
            Some(season) if !has_clock => {
                let fix = "a duration needs dates or datetimes in order_by; give a number of steps";
                Err(Error::setting("period", &season.length, fix))
            }
            _ => Ok(()),
        }
    }

    /// The place in `given` of each column that lags read.
    pub fn find_past_only(&self, given: &[String]) -> Result<Vec<usize>> {
        let find = |name: &String| {
            let problem = "has lags, but is not among the rows' columns; add it, or drop its lags";
            given.iter().position(|own| own == name).ok_or_else(|| Error::column(name, problem))
        };
        self.past_only.iter().map(find).collect()
    }

    /// Each lag's steps, what it is of, and its name.
    fn lags(&self) -> impl Iterator<Item = (u32, Option<usize>, &str)> {
        self.sources.iter().filter_map(|(source, places)| match *source {
            Source::Lag { steps, of } => Some((steps, of, &self.names[places.start - 1][..])),
            _ => None,
        })
    }

    fn longest_lag(&self, of: Option<usize>) -> Option<u32> {
        self.lags().filter(|lag| lag.1 == of).map(|(steps, ..)| steps).max()
    }

    /// The shortest lag, if it would need a value that is not known so many steps ahead. It comes
    /// with its name and what it lacks, for a message.
    pub fn lag_under(&self, steps_ahead: i64) -> Option<(u32, String)> {
        let (lag, of, name) = self.lags().min().filter(|lag| i64::from(lag.0) < steps_ahead)?;
        Some((lag, format!("{name}, whose {}", if of.is_some() { "value" } else { "target" })))
    }

    pub fn check_horizon(&self, horizon: u32) -> Result<()> {
        let Some((lag, unknown)) = self.lag_under(horizon.into()) else { return Ok(()) };
        let fix = format!(
            "it is beyond {unknown} would not be known yet; \
             use a horizon of at most {lag}, or lags of at least {horizon}"
        );
        Err(Error::setting("horizon", horizon, fix))
    }

    /// Computes the terms. `values` has one column after another, with the target and
    /// [`Self::columns`] in their places. `past` already has these rows' past-only values.
    pub fn fill(&self, timing: Timing<'_>, values: &mut [f64], past: &mut Past) {
        let (steps, height) = (timing.steps, timing.steps.len());
        if self.longest_lag(None).is_some() {
            past.targets.add(steps, &values[..height]);
        }
        for (source, places) in &self.sources {
            let columns = &mut values[places.start * height..places.end * height];
            match source {
                Source::Column(_) => {}
                Source::Season(_) | Source::Trend | Source::Holidays(_) if timing.is_as_before => {}
                Source::Indicators(_) => indicators::spread(columns, height),
                Source::Lag { steps: lag, of } => {
                    of.map_or(&past.targets, |of| &past.columns[of]).fill(*lag, steps, columns);
                }
                Source::Holidays(holidays) => holidays.fill_indicator(timing.clock, columns),
                Source::Season(season) => season.fill(steps, timing.clock, columns),
                Source::Trend => {
                    columns
                        .iter_mut()
                        .zip(steps)
                        .for_each(|(value, step)| *value = (step - 1) as f64);
                }
            }
        }
        if let Some(context) = self.context {
            self.fill_context(context, timing, values, past);
        }
    }

    fn fill_context(
        &self,
        context: Context,
        timing: Timing<'_>,
        values: &mut [f64],
        past: &mut Past,
    ) {
        let height = timing.steps.len();
        let (features, rest) = values[height..].split_at_mut(self.names.len() * height);
        let (leading, averages) = rest.split_at_mut(Context::LEADING * height);
        if !timing.is_as_before {
            self.fill_places_in_time(timing, leading);
        }
        if let Some(memories) = context.memories {
            past.averages.fill(memories, timing.steps, features, averages);
        }
    }

    /// The columns of positions, days and occasions.
    fn fill_places_in_time(&self, Timing { steps, clock, .. }: Timing<'_>, columns: &mut [f64]) {
        let (positions, rest) = columns.split_at_mut(steps.len());
        let (days, occasions) = rest.split_at_mut(steps.len());
        for (row, place) in positions.iter_mut().enumerate() {
            let on_clock = self.step.and_then(|step| position(step, *clock.get(row)?));
            *place = on_clock.unwrap_or((steps[row] - 1) as f64);
        }
        days.fill(f64::NAN);
        for (value, (day, time)) in days.iter_mut().zip(clock.iter().copied().map(split_day)) {
            *value = day as f64 + time as i64 as f64 / DAY as f64;
        }
        match self.holidays() {
            Some((holidays, _)) => holidays.fill_occasions(clock, occasions),
            None => occasions.fill(0.0),
        }
    }

    #[cfg(feature = "tables")]
    fn has_averages(&self) -> bool {
        self.context.is_some_and(|context| context.memories.is_some())
    }

    /// Takes over what [`Self::store`] gave.
    #[cfg(feature = "tables")]
    pub fn load(&self, past: &mut Past, mut numbers: &[f64]) {
        if self.has_averages() {
            numbers = past.averages.load(self.names.len(), numbers);
        }
        past.columns.resize_with(self.past_only.len(), PastValues::default);
        for column in &mut past.columns {
            let (count, rest) = numbers.split_first().unwrap_or((&0.0, &[]));
            let own;
            (own, numbers) = rest.split_at(rest.len().min(*count as usize));
            column.load(own);
        }
        past.targets.load(numbers);
    }

    #[cfg(feature = "tables")]
    pub fn store(&self, past: &Past) -> Vec<f64> {
        let mut numbers = Vec::new();
        if self.has_averages() {
            numbers.extend(past.averages.to_numbers());
        }
        for own in past.columns.iter().map(PastValues::to_numbers) {
            numbers.push(own.len() as f64);
            numbers.extend(own);
        }
        numbers.extend(past.targets.to_numbers());
        numbers.shrink_to_fit();
        numbers
    }

    /// Drops the rows that no later row can need. Rows after `learned_step` may come again, but
    /// a series that is never learned must not grow without end.
    pub fn forget(&self, past: &mut Past, learned_step: i64, last_step: i64) {
        let next = 1 + learned_step.max(last_step - i64::from(LONGEST_LAG));
        past.averages.forget_before(next);
        let oldest = |of| next - self.longest_lag(of).map_or(0, i64::from);
        past.targets.forget_before(oldest(None));
        for (of, column) in past.columns.iter_mut().enumerate() {
            column.forget_before(oldest(Some(of)));
        }
    }
}

pub fn check_feature_count(count: usize, intercept: bool) -> Result<()> {
    if count > MOST_FEATURES {
        let fix = format!(
            "use at most {MOST_FEATURES} features, counting each lag, sine, cosine and indicator"
        );
        return Err(Error::setting("features", format!("{count} columns"), fix));
    }
    if count == 0 && !intercept {
        return Err(Error::setting("intercept", false, "give a feature, or keep the intercept"));
    }
    Ok(())
}
