//! Which steps hold a holiday, and which lie near one.

use std::collections::BTreeMap;
use std::ops::Range;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::engine::time::{DAY, Period, Time, add_months, from_civil, split_day, to_civil};

/// The days before and after a holiday that have effects of their own.
const DAYS_AROUND: i64 = 3;
/// An `f32` holds every occasion under this.
const OCCASIONS: u64 = 1 << 24;

pub struct Holidays {
    /// Each day since 1970 with the hash of its name, in order of day and then of name.
    days: Vec<(i64, u64)>,
    /// Without `every`, a row stands for its day.
    step: Period,
}

impl Holidays {
    pub fn new(by_name: &BTreeMap<String, Vec<i32>>, step: Option<Period>) -> Self {
        let mut days = Vec::new();
        for (name, own) in by_name {
            days.extend(own.iter().map(|day| (i64::from(*day), xxh3_64(name.as_bytes()))));
        }
        days.sort_by_key(|(day, _)| *day);
        Self { days, step: step.unwrap_or_default() }
    }

    /// 1 for each local time whose step holds a holiday.
    pub fn fill_indicator(&self, clock: &[Time], column: &mut [f64]) {
        self.fill(clock, column, |days| f64::from(self.first_in(days).is_some()));
    }

    /// The occasions of [`Context`](crate::models::Context). They are saved in models' states, so
    /// the hash must never change.
    pub fn fill_occasions(&self, clock: &[Time], column: &mut [f64]) {
        self.fill(clock, column, |days| {
            let length = days.end - days.start;
            let reach = if length > 7 { 0 } else { (DAYS_AROUND / length).max(1) };
            // The nearest holiday wins, and of two as near, the one to come.
            let mut offsets = (0..=reach).flat_map(|distance| [-distance, distance]);
            let occasion = offsets.find_map(|offset| {
                let name =
                    self.first_in(days.start - offset * length..days.end - offset * length)?;
                Some(1 + xxh3_64_with_seed(&offset.to_le_bytes(), name) % (OCCASIONS - 1))
            });
            occasion.unwrap_or(0) as f64
        });
    }

    fn fill(&self, clock: &[Time], column: &mut [f64], value_of: impl Fn(Range<i64>) -> f64) {
        let mut latest = (None, 0.0);
        for (value, wall) in column.iter_mut().zip(clock) {
            let day = split_day(*wall).0;
            if latest.0 != Some(day) {
                latest = (Some(day), self.days_of_step(day).map_or(0.0, &value_of));
            }
            *value = latest.1;
        }
    }

    /// A step starts at its row. `None` where the calendar does not reach.
    fn days_of_step(&self, day: i64) -> Option<Range<i64>> {
        let Period { months, days: 0, nanos: 0, business_days: 0 } = self.step else {
            return Some(
                day..day + i64::from(i32::try_from(self.step.mean_nanos() / DAY).ok()?).max(1),
            );
        };
        if months == 0 {
            return Some(day..day + 1);
        }
        // Any day stands for its month, and a month's last day for the months that end with it.
        let date = to_civil(Time::from(day) * DAY)?;
        let before = if date.day() == date.days_in_month() { months - 1 } else { 0 };
        let start_of =
            |month| Some(split_day(from_civil(add_months(date.first_of_month(), month)?)).0);
        Some(start_of(-before)?..start_of(months - before)?)
    }

    fn first_in(&self, days: Range<i64>) -> Option<u64> {
        let (day, name) = self.days.get(self.days.partition_point(|(day, _)| *day < days.start))?;
        (*day < days.end).then_some(*name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn occasions(step: Period, days: impl Iterator<Item = i64>) -> Vec<f64> {
        let by_name = [("a".into(), vec![10, 375]), ("b".into(), vec![14])].into();
        let clock: Vec<_> = days.map(|day| Time::from(day) * DAY).collect();
        let mut column = vec![f64::NAN; clock.len()];
        Holidays::new(&by_name, Some(step)).fill_occasions(&clock, &mut column);
        column
    }

    #[test]
    fn each_day_around_a_holiday_has_its_own_occasion_in_every_year() {
        let daily = Period { days: 1, ..Period::default() };
        let (first, next) = (occasions(daily, 6..19), occasions(daily, 371..380));
        assert_eq!([first[0], first[12], next[8]], [0.0; 3]);
        // Day 12 is as near to both, and goes to the second.
        assert_eq!(first[..6], next[..6]);
        assert_ne!(first[6], next[6]);
        let near = &first[1..12];
        assert!(near.iter().enumerate().all(|(k, own)| *own >= 1.0 && !near[..k].contains(own)));
    }

    #[test]
    fn weekly_steps_have_the_week_before_and_the_week_after() {
        let weekly = Period { days: 7, ..Period::default() };
        let found = occasions(weekly, (357..392).step_by(7));
        assert_eq!(
            found.iter().map(|own| *own > 0.0).collect::<Vec<_>>(),
            [false, true, true, true, false]
        );
        assert_eq!(found[2], occasions(weekly, 5..6)[0]);
    }
}
