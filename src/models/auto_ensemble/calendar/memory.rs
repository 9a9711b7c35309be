//! How far each place on a calendar has departed from an ordinary one, and how well that recurs.

use super::places::{Kind, Place};
use crate::models::auto_ensemble::tape::{Tape, pack, unpack};

/// A record is a mean of at most this many visits: for a yearly place, and for a more frequent one.
const YEARS_KEPT: f64 = 6.5;
const VISITS_KEPT: f64 = 16.0;
/// The variance that chance gives a departure, in usual errors squared, for each kind of place.
const CHANCE: f64 = 6.0;
const CHANCE_OF_OCCASION: f64 = 2.9;
const CHANCE_OF_FREQUENT: f64 = 3.3;
const CHANCE_OF_WEEK: f64 = 19.0;
/// How much a departure's changes from visit to visit count against it.
const FICKLENESS: f64 = 2.1;
/// A date falls now in one week and now in the next.
const FICKLENESS_OF_WEEK: f64 = 1.4;
/// The root of the share of each class of departures that comes true, before any has been tried.
const FIRST_TRUST: f64 = 0.15;
const FIRST_TRUST_IN_OCCASION: f64 = 0.45;
const YEARLY_TRUST: f64 = 0.85;
const FREQUENT_TRUST: f64 = 0.35;
/// The trials' worth of belief in that.
const TRUST_BELIEF: f64 = 3.9;
/// In usual errors: a smaller departure is less of a trial.
const LARGE: f64 = 2.9;
/// The share of the earlier trials that a new one replaces.
const OUTCOME_RATE: f64 = 0.051;
/// The trust in a date that has not yet come on this kind of day.
const TRUST_IN_TWIN: f64 = 0.66;
/// In usual errors: what opens a record of a rare place, and what keeps it open.
const NOTABLE: f64 = 2.0;
const FADED: f64 = 0.5;
/// In usual errors: a glitch must not come back a year later.
const LARGEST_DEPARTURE: f64 = 60.0;
const LARGEST_ERROR: f64 = 4.5;
/// The usual error is a mean of at most this many, and says something after this few.
const ERRORS_KEPT: f64 = 100.0;
const ERRORS_TO_JUDGE: f64 = 10.0;
/// The members take up part of a departure that lasts, which hides it. This is about how much of
/// that stays from visit to visit, and how much they take.
const ABSORBED_CARRY: f64 = 0.71;
const ABSORBED_GAIN: f64 = 0.1;
/// Of the scatter at a place that an ordinary error does not explain, what widens its band.
const WIDENING: f64 = 0.43;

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
    /// What the members have taken up of the latest departures.
    pub absorbed: f64,
    /// For each class: the weighted sum of departures over those expected, and of the weights.
    pub outcomes: [[f64; 2]; 4],
}

impl Memory {
    /// The largest departure that any of a row's places bears out.
    pub fn expected(&self, places: &[Option<Place>]) -> Departure {
        let mut largest = Departure::default();
        let mut consider = |kind: Kind, record: Record, share: f64| {
            let reliability = self.reliability(class(kind, record));
            // A single visit has no evidence of its own, however large its departure.
            let (share, reliability) =
                if record.visits > 1.0 { (share, reliability) } else { (share * reliability, 1.0) };
            let own = self.trusted(kind, record, reliability);
            largest.doubt = largest.doubt.max(share.sqrt() * own.doubt);
            if (share * own.size).abs() > largest.size.abs() {
                (largest.size, largest.is_occasion) = (share * own.size, own.is_occasion);
            }
        };
        for place in places.iter().flatten() {
            let found = self.find(*place);
            let own = found.ok().map(|index| self.records[index]);
            if let Some(own) = own {
                consider(place.kind, own, 1.0);
            }
            let twin = self.twin_beside(*place, found.unwrap_or_else(|index| index));
            if let Some(twin) = twin.filter(|_| own.is_none_or(|own| own.visits <= 1.0)) {
                consider(
                    place.kind,
                    self.records[twin],
                    if own.is_some() { 1.0 } else { TRUST_IN_TWIN },
                );
            }
        }
        largest
    }

    /// The share of the departures of a class that has come true.
    fn reliability(&self, class: usize) -> f64 {
        let usual = [FIRST_TRUST, FIRST_TRUST_IN_OCCASION, YEARLY_TRUST, FREQUENT_TRUST][class];
        let [come_true, weight] = self.outcomes[class];
        ((come_true + TRUST_BELIEF * usual) / (weight + TRUST_BELIEF)).clamp(0.1, 1.0).powi(2)
    }

    /// Shrinks the mean by the share of its square that chance explains (James and Stein).
    fn trusted(&self, kind: Kind, record: Record, reliability: f64) -> Departure {
        let [visits, mean, variance] = [record.visits, record.mean, record.variance].map(f64::from);
        let (chance, fickleness) = match kind {
            Kind::Date | Kind::Weekday => (CHANCE, FICKLENESS),
            Kind::WeekOfYear => (CHANCE_OF_WEEK, FICKLENESS_OF_WEEK),
            Kind::Occasion => (CHANCE_OF_OCCASION, FICKLENESS),
            Kind::DayOfMonth | Kind::StepOfDay => (CHANCE_OF_FREQUENT, FICKLENESS),
        };
        let by_chance = chance * self.usual_error * self.usual_error;
        let scatter = fickleness * variance / (visits - 1.0).max(1.0);
        let trust = (1.0 - (scatter + by_chance / (reliability * visits)) / (mean * mean)).max(0.0);
        let size =
            if trust > 0.0 && (visits > 1.0 || !kind.is_frequent()) { trust * mean } else { 0.0 };
        let unexplained = (variance + (mean - size).powi(2) - by_chance).max(0.0);
        // What has never recurred widens no band.
        let doubt = WIDENING * (unexplained * trust).sqrt();
        Departure { size, doubt: doubt.max(0.0), is_occasion: kind == Kind::Occasion }
    }

    pub fn assume_error(&mut self, least: f64) {
        if self.usual_error < least {
            (self.usual_error, self.errors) = (least, self.errors.max(ERRORS_TO_JUDGE));
        }
    }

    /// `departure` is the target less its forecast as an ordinary row, `years` after the first.
    pub fn learn(&mut self, places: &[Option<Place>], departure: f64, expected: f64, years: f64) {
        if !departure.is_finite() {
            return;
        }
        let error = (departure - expected)
            .max(-LARGEST_DEPARTURE * self.usual_error)
            .min(LARGEST_DEPARTURE * self.usual_error);
        let departure = departure + self.absorbed;
        if years > 0.0 {
            self.absorbed = ABSORBED_CARRY * (self.absorbed + ABSORBED_GAIN * error);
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
            twin.is_some_and(|twin| self.trusted(place.kind, self.records[twin], 1.0).size != 0.0);
        let is_rare = place.yearly_visits.is_some() && !is_misled;
        let index = match found {
            Ok(index) => index,
            Err(_) if is_rare && departure.abs() < NOTABLE * self.usual_error => return,
            Err(index) => {
                // With no record, its earlier visits were ordinary.
                let visits = (years.floor() * place.yearly_visits.unwrap_or(0.0)).round() as f32;
                let mut record = Record { key: place.key, visits, mean: 0.0, variance: 0.0 };
                if let Some(twin) = twin.filter(|_| is_misled) {
                    (record.visits, record.mean) = (1.0, self.records[twin].mean);
                }
                self.records.insert(index, record);
                index
            }
        };
        let is_frequent = place.kind.is_frequent();
        let expected = self.trusted(place.kind, self.records[index], 1.0).size;
        if expected != 0.0 {
            let [come_true, weight] = &mut self.outcomes[class(place.kind, self.records[index])];
            let own = (expected / (LARGE * self.usual_error)).powi(2).min(1.0);
            *come_true = *come_true * (1.0 - OUTCOME_RATE * own)
                + own * (departure / expected).clamp(-0.5, 2.0);
            *weight = *weight * (1.0 - OUTCOME_RATE * own) + own;
        }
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
        tape.part("errors", |tape| {
            tape.numbers([&mut self.usual_error, &mut self.errors, &mut self.absorbed]);
            tape.numbers(self.outcomes.as_flattened_mut());
        });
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

/// Records that are trusted alike: those seen once, apart for occasions; yearly ones; frequent ones.
fn class(kind: Kind, record: Record) -> usize {
    match kind {
        _ if kind.is_frequent() => 3,
        _ if record.visits > 1.0 => 2,
        _ => usize::from(kind == Kind::Occasion),
    }
}
