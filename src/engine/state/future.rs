//! The keys and times of the rows that come after each series' last.

use super::kinds::describe;
use super::store::{SavedSeries, Store};
use crate::engine::series::Progress;
use crate::engine::table::{Header, KeyValue, Kind, LabelStream};
use crate::engine::time::{Clock, Grid, Moment, Ruler, WallClock, label_time, write_like};
use crate::error::{Error, Result};
use crate::{limits, room};

/// A piece takes several times the room of the same rows in a table.
const ROWS_PER_PIECE: usize = 1 << 15;

impl Store {
    /// The key columns and the time column, with `steps` rows for each series in turn.
    pub fn future(&self, steps: u32) -> Result<Vec<LabelStream<'_>>> {
        limits::HORIZON.check("steps", steps)?;
        let (setup, kind) = (&self.setup, self.setup.time_kind());
        let (Some(every), Some(name)) = (&setup.options.every, &setup.columns.order_by) else {
            let fix = "future times need the length of a step; make the Forecaster with `every`, \
                       or pass `predict` a frame of future rows";
            return Err(Error::setting("every", "None", fix));
        };
        if self.series.is_empty() {
            let fix = "no series has a last time yet; call `update` first";
            return Err(Error::setting("steps", steps, fix));
        }
        if u32::try_from(self.series.len() as u64 * u64::from(steps)).is_err() {
            let fix =
                format!("{} series would have 2³² rows or more; ask for fewer", self.series.len());
            return Err(Error::setting("steps", steps, fix));
        }
        let header =
            Header { name: name.clone(), kind: kind.clone(), dtype: describe(kind).into() };
        let (grid, example) = (Grid::new(every, &header)?, setup.time_example.as_deref());
        let clock = Clock::of(kind, example.is_some());
        let labels_after = move |(key, memory): &SavedSeries, labels: &mut Vec<KeyValue>| {
            let Progress { first_time, last, last_step, follows_wall_clock, .. } = memory.progress;
            let refuse = || {
                let problem = format!(
                    "has no {steps} times of every={every} after its last that column {name:?} can \
                     hold; give the times a finer or wider dtype, or ask for fewer steps"
                );
                key.error(&setup.columns.by, problem)
            };
            let ruler = Ruler::new(grid, WallClock::new(&clock), follows_wall_clock);
            for moment in
                ruler.following(first_time, (last, last_step), steps).ok_or_else(refuse)?
            {
                let label = match example {
                    Some(example) => write_like(example, moment).map(KeyValue::Text),
                    None => holds(kind, moment).then(|| label_time(kind, moment.time)),
                };
                labels.push(label.ok_or_else(refuse)?);
            }
            Ok(())
        };

        let mut latest = Vec::new();
        if let Some(series) = self.series.iter().max_by_key(|(_, memory)| memory.progress.last.time)
        {
            labels_after(series, &mut latest)?;
        }
        let kind = match (latest.last(), kind) {
            (Some(KeyValue::Text(_)), _) => Kind::Text,
            // Narrow integers may not hold the times to come.
            (Some(KeyValue::Integer(time)), Kind::Integer { bits: ..64, .. })
                if !fits(kind, *time) =>
            {
                Kind::Integer { bits: 64, signed: true }
            }
            _ => kind.clone(),
        };
        self.claim_room_for_future(steps as usize, &kind)?;
        let keys = setup.columns.by.iter().enumerate().map(|(place, name)| {
            let kind = setup.kinds.get(place).cloned().unwrap_or(Kind::Null);
            self.stream(name, kind, steps, move |(key, _), labels| {
                let value = key.values().into_iter().nth(place).unwrap_or(KeyValue::Null);
                labels.extend(std::iter::repeat_n(value, steps as usize));
                Ok(())
            })
        });
        Ok(keys.chain([self.stream(name, kind, steps, labels_after)]).collect())
    }

    /// A column to which `add` gives the `steps` labels of each series.
    fn stream<'a>(
        &'a self,
        name: &str,
        kind: Kind,
        steps: u32,
        add: impl Fn(&SavedSeries, &mut Vec<KeyValue>) -> Result<()> + 'a,
    ) -> LabelStream<'a> {
        let piece = move |series: &[SavedSeries]| {
            let mut labels = Vec::with_capacity(series.len() * steps as usize);
            series.iter().try_for_each(|series| add(series, &mut labels)).map(|()| labels)
        };
        let pieces = self.series.chunks(ROWS_PER_PIECE.div_ceil(steps as usize)).map(piece);
        LabelStream { name: name.into(), kind, pieces: Box::new(pieces) }
    }

    fn claim_room_for_future(&self, steps: usize, time_kind: &Kind) -> Result<()> {
        let key_kinds = || self.setup.kinds.iter().take(self.setup.columns.by.len());
        let is_text = |kind: &Kind| matches!(kind, Kind::Text | Kind::Binary);
        let width = |kind| if is_text(kind) { 16 } else { 8 };
        let fixed = key_kinds().chain([time_kind]).map(width).sum::<usize>()
            + self.setup.time_example.as_ref().map_or(0, String::len);
        let texts = self.series.iter().filter(|_| key_kinds().any(is_text));
        let texts: usize = texts.map(|(key, _)| key.text().len()).sum();
        let bytes = (fixed * self.series.len() + texts).saturating_mul(steps);
        room::claim(bytes, || format!("a future of {} rows", self.series.len() * steps))
    }
}

fn holds(kind: &Kind, Moment { time, .. }: Moment) -> bool {
    match kind {
        Kind::Integer { bits: ..64, .. } => i64::try_from(time).is_ok(),
        _ => time % kind.tick_nanos() == 0 && fits(kind, time / kind.tick_nanos()),
    }
}

fn fits(kind: &Kind, ticks: i128) -> bool {
    match *kind {
        Kind::Integer { bits: 128.., .. } => true,
        Kind::Integer { bits, signed } => {
            // Times only rise, so there is no lower bound to pass.
            ticks < 1 << bits.saturating_sub(signed.into()).min(64)
        }
        Kind::Date => i32::try_from(ticks).is_ok(),
        Kind::TimeOfDay { .. } => ticks * kind.tick_nanos() < Kind::Date.tick_nanos(),
        _ => i64::try_from(ticks).is_ok(),
    }
}
