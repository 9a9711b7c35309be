//! How far each place on a calendar has departed from an ordinary one, and how well that recurs.

use super::places::{Kind, Place};
use crate::models::auto_ensemble::tape::{Tape, pack, unpack};

/// A record is a mean of at most this many visits: for a yearly place, and for a more frequent one.
const YEARS_KEPT: f64 = 6.4;
const VISITS_KEPT: f64 = 26.0;
/// The variance that chance gives a departure, in usual errors squared: the tails are heavy.
const CHANCE: f64 = 6.1;
const CHANCE_OF_OCCASION: f64 = 3.1;
const CHANCE_OF_FREQUENT: f64 = 3.1;
const CHANCE_OF_WEEK: f64 = 7.0;
/// How much a departure's changes from visit to visit count against it.
const FICKLENESS: f64 = 2.0;
/// The trust in a departure that was seen only once.
const FIRST_TRUST: f64 = 0.11;
const FIRST_TRUST_IN_OCCASION: f64 = 0.74;
const FIRST_TRUST_IN_WEEK: f64 = 0.18;
/// The trust in a date that has not yet come on this kind of day.
const TRUST_IN_TWIN: f64 = 0.74;
/// In usual errors: what opens a record of a rare place, and what keeps it open.
const NOTABLE: f64 = 2.0;
const FADED: f64 = 0.5;
/// In usual errors: a glitch must not come back a year later.
const LARGEST_DEPARTURE: f64 = 60.0;
const LARGEST_ERROR: f64 = 4.2;
/// The usual error is a mean of at most this many, and says something after this few.
const ERRORS_KEPT: f64 = 100.0;
const ERRORS_TO_JUDGE: f64 = 10.0;
/// Of the scatter at a place that an ordinary error does not explain, what widens its band.
const WIDENING: f64 = 0.35;

/// What is expected of a row beyond an ordinary one.
#[derive(Clone, Copy, Default)]
pub struct Departure {
    pub size: f64,
    /// How far off that may be.
    pub doubt: f64,
    /// Whether it comes from a named holiday.
    pub is_occasion: bool,
}

#[derive(Clone, Copy)]
pub struct Record {
    pub key: u32,
    pub visits: f32,
    pub mean: f32,
    pub variance: f32,
}

#[derive(Clone, Default)]
pub struct Memory {
    /// In order of their keys.
    pub records: Vec<Record>,
    pub usual_error: f64,
    pub errors: f64,
}

impl Memory {
    /// The largest departure that any of a row's places bears out.
    pub fn expected(&self, places: &[Option<Place>]) -> Departure {
        let mut largest = Departure::default();
        for place in places.iter().flatten() {
            let (index, share) = match self.find(*place) {
                Ok(index) => (Some(index), 1.0),
                Err(index) => (self.twin_beside(*place, index), TRUST_IN_TWIN),
            };
            let Some(index) = index else { continue };
            let own = self.trusted(place.kind, self.records[index]);
            let own = Departure { size: share * own.size, ..own };
            let doubt = own.doubt.max(largest.doubt);
            largest = Departure {
                doubt,
                ..if own.size.abs() > largest.size.abs() { own } else { largest }
            };
        }
        largest
    }

    /// Shrinks the mean by the share of its square that chance explains (James and Stein).
    fn trusted(&self, kind: Kind, record: Record) -> Departure {
        let [visits, mean, variance] = [record.visits, record.mean, record.variance].map(f64::from);
        let (chance, first_trust) = match kind {
            Kind::Date | Kind::Weekday => (CHANCE, FIRST_TRUST),
            Kind::WeekOfYear => (CHANCE_OF_WEEK, FIRST_TRUST_IN_WEEK),
            Kind::Occasion => (CHANCE_OF_OCCASION, FIRST_TRUST_IN_OCCASION),
            Kind::DayOfMonth | Kind::StepOfDay => (CHANCE_OF_FREQUENT, 0.0),
        };
        let by_chance = chance * self.usual_error * self.usual_error;
        let (scatter, most) = if visits > 1.0 {
            (FICKLENESS * variance / (visits - 1.0), 1.0)
        } else {
            (0.0, first_trust)
        };
        let trust = most * (1.0 - (scatter + by_chance / visits) / (mean * mean)).max(0.0);
        let size = if trust > 0.0 { trust * mean } else { 0.0 };
        let unexplained = (variance + (mean - size).powi(2) - by_chance).max(0.0);
        // What has never recurred widens no band.
        let doubt = WIDENING * (unexplained * trust).sqrt();
        Departure { size, doubt: doubt.max(0.0), is_occasion: kind == Kind::Occasion }
    }

    /// `departure` is the target less its forecast as an ordinary row, `years` after the first.
    pub fn learn(&mut self, places: &[Option<Place>], departure: f64, expected: f64, years: f64) {
        if !departure.is_finite() {
            return;
        }
        let can_judge = self.errors >= ERRORS_TO_JUDGE && self.usual_error > 0.0;
        let usual = if can_judge { self.usual_error } else { f64::INFINITY };
        self.errors = (self.errors + 1.0).min(ERRORS_KEPT);
        let error = (departure - expected).abs().min(LARGEST_ERROR * usual);
        self.usual_error += (error - self.usual_error) / self.errors;

        let largest = expected.abs() + LARGEST_DEPARTURE * usual;
        for place in places.iter().flatten().filter(|_| can_judge) {
            self.visit(*place, departure.max(-largest).min(largest), years);
        }
    }

    fn visit(&mut self, place: Place, departure: f64, years: f64) {
        let found = self.find(place);
        // A record that says "ordinary" matters where its twin would say otherwise.
        let twin = self.twin_beside(place, found.unwrap_or_else(|index| index));
        let is_misled =
            twin.is_some_and(|twin| self.trusted(place.kind, self.records[twin]).size != 0.0);
        let is_rare = place.yearly_visits.is_some() && !is_misled;
        let index = match found {
            Ok(index) => index,
            Err(_) if is_rare && departure.abs() < NOTABLE * self.usual_error => return,
            Err(index) => {
                // With no record, its earlier visits were ordinary.
                let visits = (years.floor()
                    * place.yearly_visits.filter(|_| is_rare).unwrap_or(0.0))
                .round() as f32;
                let record = Record { key: place.key, visits, mean: 0.0, variance: 0.0 };
                self.records.insert(index, record);
                index
            }
        };
        let is_frequent = matches!(place.kind, Kind::DayOfMonth | Kind::StepOfDay);
        let record = &mut self.records[index];
        let visits = (f64::from(record.visits) + 1.0).min(if is_frequent {
            VISITS_KEPT
        } else {
            YEARS_KEPT
        });
        let (share, distance) = (1.0 / visits, departure - f64::from(record.mean));
        let mean = f64::from(record.mean) + share * distance;
        let variance = (1.0 - share) * (f64::from(record.variance) + share * distance * distance);
        *record = Record {
            key: place.key,
            visits: visits as f32,
            mean: mean as f32,
            variance: variance as f32,
        };
        if (is_rare && mean.abs() < FADED * self.usual_error) || !record.variance.is_finite() {
            self.records.remove(index);
        }
    }

    fn twin_beside(&self, place: Place, index: usize) -> Option<usize> {
        let key = place.twin()?.key;
        (index.saturating_sub(1)..=index + 1)
            .find(|index| self.records.get(*index).is_some_and(|own| own.key == key))
    }

    fn find(&self, place: Place) -> Result<usize, usize> {
        self.records.binary_search_by_key(&place.key, |record| record.key)
    }

    pub fn transfer(&mut self, tape: &mut Tape<'_>) {
        tape.part("errors", |tape| tape.numbers([&mut self.usual_error, &mut self.errors]));
        let write = |record: &Record| {
            [pack(f32::from_bits(record.key), record.visits), pack(record.mean, record.variance)]
        };
        let read = |pairs: [f64; 2]| {
            let [(key, visits), (mean, variance)] = pairs.map(unpack);
            Some(Record { key: key.to_bits(), visits, mean, variance })
        };
        tape.part("records", |tape| tape.rest(&mut self.records, write, read));
    }
}
