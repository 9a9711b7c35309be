//! The state of many series, carried from batch to batch.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::kinds::{describe, widen};
use crate::engine::run::Pass;
use crate::engine::series::{Memory, Panel, Revision};
use crate::engine::settings::{Job, Options};
use crate::engine::table::{Column, Field, Inputs, Key, Kind, Nulls, Roles};
#[cfg(feature = "python")]
use crate::engine::table::{Data, KeyValue};
use crate::engine::threads::Monitor;
use crate::error::{Error, Result};
use crate::room::{self, Reservation};

/// Everything that is saved but the series.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Setup {
    pub options: Options,
    pub columns: Roles<String>,
    /// The kinds of the key columns, then of the time column. Empty until a row has been seen.
    pub kinds: Vec<Kind>,
    /// How Python computes the columns, where they are more than names. Opaque to Rust.
    pub expressions: Option<String>,
    /// One of the latest times, if they came as text. Future times are written like it.
    #[serde(default)]
    pub time_example: Option<String>,
}

impl Setup {
    pub fn time_kind(&self) -> &Kind {
        self.kinds.get(self.columns.by.len()).unwrap_or(&Kind::Null)
    }
}

pub type SavedSeries = (Key, Memory);

/// What a series takes beside its numbers: its place in a list that doubles, and in a copy of that.
pub(super) const LISTED_BYTES: usize = 3 * size_of::<SavedSeries>();

#[derive(Clone)]
pub struct Store {
    pub setup: Setup,
    pub(super) series: Vec<SavedSeries>,
    places: HashMap<Key, usize>,
}

impl Store {
    pub fn new(options: Options, mut columns: Roles<String>) -> Result<Self> {
        columns.past_only = columns.lagged_columns();
        let setup =
            Setup { options, columns, kinds: vec![], expressions: None, time_example: None };
        Self::from_parts(setup, vec![])
    }

    pub(super) fn from_parts(setup: Setup, series: Vec<SavedSeries>) -> Result<Self> {
        setup.options.check()?;
        if setup.options.horizon != 1 {
            let fix = "a Forecaster's updates are one step ahead; use `predict` to look further";
            return Err(Error::setting("horizon", setup.options.horizon, fix));
        }
        let places =
            series.iter().enumerate().map(|(place, (key, _))| (key.clone(), place)).collect();
        Ok(Self { setup, series, places })
    }

    /// About how much memory the series take, and so how large their file is.
    pub fn bytes(&self) -> usize {
        self.series.iter().map(|(key, memory)| key.text().len() + memory.bytes()).sum()
    }

    /// Fails unless there is room for so many copies of the series.
    pub fn claim_room(&self, copies: usize) -> Result<()> {
        let bytes = self.bytes().saturating_mul(copies);
        room::claim(bytes, || format!("a copy of the state of {} series", self.series.len()))
    }

    #[cfg(feature = "python")]
    pub fn series_count(&self) -> usize {
        self.series.len()
    }

    /// The first half of an update, which has all that can fail and changes nothing.
    ///
    /// With `skips_seen`, rows that are too early for their series get null outputs.
    pub fn rehearse(
        &self,
        inputs: Inputs,
        skips_seen: bool,
        monitor: &Monitor,
    ) -> Result<(Vec<Field>, Batch)> {
        self.run(&self.setup.options, inputs, Purpose::Learn { skips_seen }, monitor)
    }

    /// The second half. No other batch may have been committed in between.
    pub fn commit(&mut self, batch: Batch) {
        if !batch.keys.is_empty() {
            (self.setup.columns, self.setup.kinds) = (batch.columns, batch.kinds);
            self.setup.time_example = batch.time_example;
        }
        for (key, revision) in batch.keys.into_iter().zip(batch.revisions) {
            match self.places.get(&key) {
                Some(&place) => {
                    let memory = &mut self.series[place].1;
                    *memory = revision.apply(std::mem::take(&mut memory.state));
                }
                None => {
                    self.places.insert(key.clone(), self.series.len());
                    self.series.push((key, revision.apply(Vec::new())));
                }
            }
        }
    }

    /// Forecasts rows whose targets are all null, and changes nothing.
    pub fn predict(&self, inputs: Inputs, monitor: &Monitor) -> Result<Vec<Field>> {
        Ok(self.run(&self.setup.options, inputs, Purpose::Predict, monitor)?.0)
    }

    /// The same for a chart: with no extras, and with these levels if it has none of its own.
    #[cfg(feature = "python")]
    pub fn predict_fan(
        &self,
        inputs: Inputs,
        levels: Vec<f64>,
        monitor: &Monitor,
    ) -> Result<Vec<Field>> {
        let options = self.setup.options.clone().extra([]);
        let options = if options.level.is_empty() { options.level(levels) } else { options };
        Ok(self.run(&options, inputs, Purpose::Predict, monitor)?.0)
    }

    fn run(
        &self,
        options: &Options,
        mut inputs: Inputs,
        purpose: Purpose,
        monitor: &Monitor,
    ) -> Result<(Vec<Field>, Batch)> {
        let is_future = matches!(purpose, Purpose::Predict);
        self.complete(&mut inputs, is_future);
        let job = Job::new(options, &inputs.headers())?;
        let (mut panel, kinds) = self.read(&job, &inputs, is_future)?;
        if let (Some(order), Purpose::Learn { skips_seen: true }) = (&panel.order, purpose) {
            let earlier = self.memories(&panel.groups.keys);
            panel.groups.pass_over(|group, row| {
                earlier[group].is_some_and(|memory| order.has_seen(&memory.progress, row))
            });
        }
        let earlier = self.memories(&panel.groups.keys);
        let keeps_memories = !is_future;
        let pass = Pass { earlier: &earlier, keeps_memories, ..Pass::new(&panel, &[1], monitor)? };
        let _room = self.reserve_room_for_lists(if keeps_memories { &earlier } else { &[] })?;
        let (fields, revisions) = pass.execute()?;
        let time_example = panel.times().and_then(|times| times.example.clone());
        let batch =
            Batch { keys: panel.groups.keys, revisions, columns: panel.names, kinds, time_example };
        Ok((fields.into_iter().flatten().collect(), batch))
    }

    /// For the lists of a batch's series, and for the store's own if they have to grow.
    fn reserve_room_for_lists(&self, earlier: &[Option<&Memory>]) -> Result<Reservation> {
        let total = self.series.len() + earlier.iter().filter(|memory| memory.is_none()).count();
        let grows = total > self.series.capacity().min(self.places.capacity());
        let listed = earlier.len() + if grows { total } else { 0 };
        room::reserve(listed * LISTED_BYTES, || format!("the state of {total} series"))
    }

    /// Gives a batch's columns the order, terms and levels that the series have learned with.
    pub(super) fn complete(&self, inputs: &mut Inputs, is_future: bool) {
        let known = &self.setup.columns;
        put_in_order(&mut inputs.features, &known.features);
        put_in_order(&mut inputs.by, &known.by);
        put_in_order(&mut inputs.drift_variances, &known.drift_variances);
        if !self.series.is_empty() || inputs.terms.is_empty() {
            inputs.terms.clone_from(&known.terms);
        }
        if !self.series.is_empty() || inputs.levels.is_empty() {
            inputs.levels.clone_from(&known.levels);
        }
        if is_future {
            let height = inputs.target.len();
            let unknown = |name| Box::new(Nulls { name, height }) as _;
            inputs.past_only = inputs.lagged_columns().into_iter().map(unknown).collect();
        }
    }

    /// The panel of a completed batch, and the kinds of [`Self::check_columns`].
    pub(super) fn read<'a>(
        &self,
        job: &'a Job<'a>,
        inputs: &'a Inputs,
        is_future: bool,
    ) -> Result<(Panel<'a>, Vec<Kind>)> {
        let mut panel = Panel::read(job, inputs)?;
        panel.is_future = is_future;
        let kinds = self.check_columns(inputs, &panel)?;
        if let Some(order) = &mut panel.order {
            order.times.convert_to_zone_of(self.setup.time_kind());
        }
        Ok((panel, kinds))
    }

    pub(super) fn memories(&self, keys: &[Key]) -> Vec<Option<&Memory>> {
        keys.iter().map(|key| self.places.get(key).map(|place| &self.series[*place].1)).collect()
    }

    /// The key columns, with one row for each series.
    #[cfg(feature = "python")]
    pub fn key_fields(&self) -> Vec<Field> {
        let keys: Vec<_> = self.series.iter().map(|(key, _)| key.values()).collect();
        let field = |(place, name): (usize, &String)| {
            let values = keys.iter().map(|key| key.get(place).cloned().unwrap_or(KeyValue::Null));
            let kind = self.setup.kinds.get(place).cloned().unwrap_or(Kind::Null);
            Field::new(name, Data::Labels(kind, values.collect()))
        };
        self.setup.columns.by.iter().enumerate().map(field).collect()
    }

    /// Returns kinds that hold the keys and times of both this batch and the earlier ones.
    fn check_columns(&self, inputs: &Inputs, panel: &Panel<'_>) -> Result<Vec<Kind>> {
        let headers = inputs.headers();
        let mut kinds: Vec<_> = headers.by.iter().map(|header| header.kind.clone()).collect();
        kinds.extend(panel.times().map(|times| times.kind.clone()));
        if self.series.is_empty() {
            return Ok(kinds);
        }
        let (known, given) = (&self.setup.columns, &panel.names);
        for (argument, known, given) in [
            ("features", &known.features, &given.features),
            ("by", &known.by, &given.by),
            ("drift_variance", &known.drift_variances, &given.drift_variances),
        ] {
            if known != given {
                let fix = format!("this Forecaster has learned with {known:?}; pass those columns");
                return Err(Error::setting(argument, format!("{given:?}"), fix));
            }
        }
        if panel.height == 0 {
            return Ok(kinds);
        }
        let labels = headers.by.iter().chain(&headers.order_by);
        for (place, (header, known)) in labels.zip(&self.setup.kinds).enumerate() {
            kinds[place] =
                widen(known, &kinds[place], place < headers.by.len()).ok_or_else(|| {
                    let (dtype, given, known) = (&header.dtype, describe(&kinds[place]), describe(known));
                    let problem = format!(
                        "has dtype {dtype} ({given}), but earlier rows had {known}; cast it to match"
                    );
                    Error::column(&header.name, problem)
                })?;
        }
        Ok(kinds)
    }
}

/// What a batch leaves behind, series by series.
pub struct Batch {
    columns: Roles<String>,
    keys: Vec<Key>,
    revisions: Vec<Revision>,
    kinds: Vec<Kind>,
    time_example: Option<String>,
}

#[derive(Clone, Copy)]
enum Purpose {
    Learn { skips_seen: bool },
    Predict,
}

/// A selector gives columns in the order of the frame, which may differ from batch to batch.
fn put_in_order(columns: &mut [Box<dyn Column>], names: &[String]) {
    let place = |column: &dyn Column| {
        let given = column.header().name;
        names.iter().position(|name| *name == given)
    };
    if columns.iter().all(|column| place(column.as_ref()).is_some()) {
        columns.sort_by_cached_key(|column| place(column.as_ref()));
    }
}
