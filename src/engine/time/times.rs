//! Reads `order_by` as integers that sort as the times do.

use std::borrow::Cow;

use super::calendar::Time;
use super::text::TextTimes;
use super::wall_clock::{Clock, Moment, WallClock};
#[cfg(feature = "python")]
use crate::engine::table::Data;
#[cfg(feature = "state-file")]
use crate::engine::table::KeyValue;
use crate::engine::table::{Cell, Column, Kind, describe_clock};
use crate::error::Result;

/// Stands for null and for numbers that are not finite.
pub const NO_TIME: Time = i128::MIN;

pub struct Times<'a> {
    pub name: String,
    /// Never text: that becomes a date or a datetime.
    pub kind: Kind,
    /// One of the times, if they came as text, which shows how to write others.
    #[cfg_attr(not(feature = "state-file"), allow(dead_code))]
    pub example: Option<String>,
    values: Values<'a>,
    /// Each row's offset from UTC, if text gave one.
    offsets: Vec<i32>,
    clock: Clock,
}

enum Values<'a> {
    /// Stored ticks, and the nanoseconds in each.
    Ticks(Cow<'a, [i64]>, i128),
    Times(Vec<Time>),
}

impl<'a> Times<'a> {
    pub fn read(column: &'a dyn Column) -> Result<Self> {
        let header = column.header();
        let (mut example, mut offsets) = (None, Vec::new());
        let (kind, values) = match header.kind {
            Kind::Text => {
                let text = TextTimes::read(column, NO_TIME)?;
                (example, offsets) = (text.example, text.offsets);
                (text.kind, Values::Times(text.times))
            }
            kind @ (Kind::Float { .. } | Kind::Decimal { .. }) => {
                let bits = if let Kind::Float { bits } = kind { bits } else { 64 };
                let times = column.numbers().iter().map(|number| from_float(*number)).collect();
                (Kind::Float { bits }, Values::Times(times))
            }
            kind => {
                let values = read_integers(column, &kind);
                (kind, values)
            }
        };
        let clock = Clock::of(&kind, example.is_some());
        Ok(Self { name: header.name, kind, example, values, offsets, clock })
    }

    /// Takes the same instants in the zone of `known`, if both have a zone.
    #[cfg(feature = "state-file")]
    pub fn convert_to_zone_of(&mut self, known: &Kind) {
        if let (Kind::Datetime { zone: Some(zone), .. }, Kind::Datetime { zone: Some(known), .. }) =
            (&mut self.kind, known)
        {
            zone.clone_from(known);
            self.clock = Clock::of(&self.kind, self.example.is_some());
        }
    }

    /// Tells local times. It is fastest when asked in time order, so make one for each series.
    pub fn wall_clock(&self) -> WallClock<'_> {
        WallClock::new(&self.clock)
    }

    #[inline]
    pub fn moment(&self, row: u32) -> Moment {
        Moment { time: self.at(row), offset: self.offsets.get(row as usize).map_or(0, |at| *at) }
    }

    #[inline]
    pub fn at(&self, row: u32) -> Time {
        match &self.values {
            Values::Ticks(ticks, nanos) => i128::from(ticks[row as usize]) * nanos,
            Values::Times(times) => times[row as usize],
        }
    }

    /// Whether each of these rows has a time, later than the one before.
    pub fn rise_through(&self, rows: &[u32]) -> bool {
        match &self.values {
            Values::Ticks(ticks, _) => {
                rows.iter().map(|row| ticks[*row as usize]).is_sorted_by(|a, b| a < b)
            }
            Values::Times(times) => {
                let times = rows.iter().map(|row| times[*row as usize]);
                [NO_TIME].into_iter().chain(times).is_sorted_by(|a, b| a < b)
            }
        }
    }

    /// The time as the caller would write it.
    pub fn describe(&self, time: Time) -> String {
        let value = match &self.kind {
            Kind::Float { .. } => format!("{:?}", to_float(time)),
            Kind::Date => describe_clock(time, None),
            Kind::Datetime { zone, .. } => describe_clock(time, zone.as_deref()),
            Kind::Duration { .. } | Kind::TimeOfDay { .. } => describe_span(time),
            _ => time.to_string(),
        };
        format!("{}={value}", self.name)
    }
}

fn describe_span(nanos: Time) -> String {
    let span = jiff::SignedDuration::try_from_nanos_i128(nanos);
    span.map_or_else(|| format!("{nanos}ns"), |span| format!("{span:#}"))
}

fn read_integers<'a>(column: &'a dyn Column, kind: &Kind) -> Values<'a> {
    let nanos = kind.tick_nanos();
    if let Some(ticks) = column.as_integers() {
        return Values::Ticks(ticks.into(), nanos);
    }
    let is_unsigned = matches!(kind, Kind::Integer { signed: false, .. });
    let value_of = |cell| match cell {
        Cell::Integer(value) if !(is_unsigned && value < 0) => Some(value),
        _ => None,
    };
    let mut ticks = Vec::with_capacity(column.len());
    column.for_each(&mut |cell| ticks.extend(value_of(cell).and_then(|v| i64::try_from(v).ok())));
    if ticks.len() == column.len() {
        return Values::Ticks(ticks.into(), nanos);
    }
    let mut times = Vec::with_capacity(column.len());
    column.for_each(&mut |cell| times.push(value_of(cell).map_or(NO_TIME, |value| value * nanos)));
    Values::Times(times)
}

pub fn from_float(number: f64) -> Time {
    if number.is_finite() { flip_negative((number + 0.0).to_bits() as i64).into() } else { NO_TIME }
}

pub fn to_float(time: Time) -> f64 {
    f64::from_bits(flip_negative(time as i64) as u64)
}

/// Negative floats sort backwards by their bits. This undoes that, and itself.
fn flip_negative(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

/// A time, as a value of the kind that it was read from.
#[cfg(feature = "state-file")]
pub fn label_time(kind: &Kind, time: Time) -> KeyValue {
    match kind {
        Kind::Float { .. } => KeyValue::Float(to_float(time).to_bits()),
        Kind::Integer { .. } => KeyValue::Integer(time),
        _ => KeyValue::Instant(time),
    }
}

#[cfg(feature = "python")]
pub fn label_times(kind: &Kind, times: impl Iterator<Item = Time>) -> Data {
    Data::Labels(kind.clone(), times.map(|time| label_time(kind, time)).collect())
}
