//! The places on a calendar that a row belongs to.

use jiff::SignedDuration;
use jiff::civil::Date;

pub const DAYS_IN_A_YEAR: f64 = 365.25;
/// A place's key is its kind times this, plus its number.
const NUMBERS: u32 = 1 << 24;

/// The numbers are saved, so they must never change.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Apart for weekends.
    Date = 0,
    /// The nth such weekday of a month, or the last.
    Weekday = 1,
    /// A named holiday, or a day near one.
    Occasion = 2,
    DayOfMonth = 3,
    WeekOfYear = 4,
    StepOfDay = 5,
}

#[derive(Clone, Copy)]
pub struct Place {
    pub kind: Kind,
    pub key: u32,
    /// How often a year it comes, if it is one of too many to keep a record of each.
    pub yearly_visits: Option<f64>,
}

/// Which places the dates of a series have.
#[derive(Clone, Copy, PartialEq)]
pub enum Dates {
    None,
    Days,
    Weeks,
}

impl Kind {
    /// Whether it comes more than once a year.
    pub fn is_frequent(self) -> bool {
        matches!(self, Self::DayOfMonth | Self::StepOfDay)
    }
}

impl Place {
    /// The same date on the other kind of day, which stands in for one that has no record.
    pub fn twin(self) -> Option<Self> {
        (self.kind == Kind::Date).then_some(Self { key: self.key ^ 1, ..self })
    }

    pub fn new(kind: Kind, number: u32) -> Self {
        Self { kind, key: kind as u32 * NUMBERS + number % NUMBERS, yearly_visits: None }
    }

    fn rare(kind: Kind, number: u32, yearly_visits: f64) -> Self {
        Self { yearly_visits: Some(yearly_visits), ..Self::new(kind, number) }
    }
}

/// Of a day counted from 1970, on which there may be an occasion.
pub fn places(dates: Dates, day: f64, occasion: f64) -> [Option<Place>; 5] {
    let occasion = (occasion > 0.0).then(|| Place::new(Kind::Occasion, occasion as u32));
    let day = Some(day.floor()).filter(|day| dates != Dates::None && day.abs() < 2e6);
    let elapsed = day.map(|day| SignedDuration::from_hours(24 * day as i64));
    let date = elapsed.and_then(|elapsed| Date::constant(1970, 1, 1).checked_add(elapsed).ok());
    let Some(date) = date else { return [occasion, None, None, None, None] };
    if dates == Dates::Weeks {
        // Counted from the end, since the year's last weeks differ most from each other.
        let week = ((date.days_in_year() - date.day_of_year()) / 7).min(51);
        return [occasion, Some(Place::new(Kind::WeekOfYear, week as u32)), None, None, None];
    }
    let (month, day) = (date.month() as u32 - 1, date.day() as u32 - 1);
    let weekday = date.weekday().to_monday_zero_offset() as u32;
    let (is_weekend, days_left) = (weekday >= 5, date.days_in_month() - date.day());
    let by_date = 2 * (31 * month + day) + u32::from(is_weekend);
    let nth = |week: u32| Place::rare(Kind::Weekday, 7 * (5 * month + week) + weekday, 1.0);
    [
        occasion,
        Some(Place::rare(Kind::Date, by_date, if is_weekend { 2.0 / 7.0 } else { 5.0 / 7.0 })),
        (day < 28).then(|| nth(day / 7)),
        (days_left < 7).then(|| nth(4)),
        Some(Place::new(Kind::DayOfMonth, if days_left == 0 { 30 } else { day })),
    ]
}
