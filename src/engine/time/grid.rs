//! Counts the steps of `every` between two times.

use super::calendar::{
    DAY, HOUR, Time, add_months, business_day, from_civil, is_month_end, months_between, multiples,
    split_day, to_civil,
};
use super::every::{Every, Period, Step};
use super::times::to_float;
use super::wall_clock::{Clock, Moment, WallClock};
use crate::engine::table::{Header, Kind, find_zone};
use crate::error::{Error, Result};

/// The times that a series may have: its first, and every step after it.
#[derive(Clone, Copy)]
pub enum Grid {
    Exact(i128),
    /// `precision` is that of the times' floating-point type, or 0 for integers.
    Rounded {
        step: f64,
        precision: f64,
    },
    /// A fixed length, as it elapses or as the local clock shows it.
    Hours(Time),
    /// This many nanoseconds of whole days, on the local clock.
    Days(Time),
    BusinessDays(i128),
    Months(i128),
    /// Months, then days, then the rest, counted from the series' first time.
    Mixed(Period),
}

impl Grid {
    pub fn new(every: &Every, time: &Header) -> Result<Self> {
        let refuse = |fix: &str| {
            let fix = format!("order_by {:?} has dtype {}; {fix}", time.name, time.dtype);
            Err(Error::setting("every", every, fix))
        };
        match (every.step()?, &time.kind) {
            (_, Kind::Null) => Ok(Self::Exact(1)),
            (Step::Number(step), Kind::Integer { .. }) if step.fract() == 0.0 => {
                Ok(Self::Exact(step as i128))
            }
            (Step::Number(step), kind) if kind.is_numeric() => {
                let precision = match kind {
                    Kind::Integer { .. } => 0.0,
                    Kind::Float { bits: ..64 } => f32::EPSILON.into(),
                    _ => f64::EPSILON,
                };
                Ok(Self::Rounded { step, precision })
            }
            (Step::Number(_), _) => refuse("use a duration such as \"1d\""),
            (Step::Period(_), kind) if kind.is_numeric() => refuse("use a number"),
            (Step::Period(period), Kind::Duration { .. } | Kind::TimeOfDay { .. })
                if period.business_days > 0 =>
            {
                refuse("business days need dates")
            }
            (Step::Period(period), Kind::Datetime { zone: Some(name), .. })
                if period.nanos < period.mean_nanos() && find_zone(name).is_none() =>
            {
                refuse("its time zone is not known; convert it to UTC")
            }
            (Step::Period(period), _) => Ok(match period {
                Period { business_days: count @ 1.., .. } => Self::BusinessDays(count),
                Period { months: 0, days: 0, nanos, .. } => Self::Hours(nanos),
                Period { months: 0, days, nanos: 0, .. } => Self::Days(days * DAY),
                Period { months, days: 0, nanos: 0, .. } => Self::Months(months),
                _ => Self::Mixed(period),
            }),
        }
    }

    /// For times that are numbers: how many steps one is from 0.
    #[cfg(feature = "state-file")]
    pub fn steps_from_zero(self, time: Time) -> Option<i64> {
        match self {
            Self::Exact(length) => time.checked_div_euclid(length).map(|steps| steps as i64),
            Self::Rounded { step, precision } => {
                let number = if precision > 0.0 { to_float(time) } else { time as f64 };
                // Not a half, which is where a grid of midpoints would lie.
                Some((number / step + 0.3).floor() as i64)
            }
            _ => None,
        }
    }
}

/// A grid on one series' clock.
pub struct Ruler<'a> {
    pub(super) grid: Grid,
    pub(super) clock: WallClock<'a>,
    /// Whether a fixed length has had to be measured on the local clock, as `truncate` does.
    pub follows_wall_clock: bool,
}

impl<'a> Ruler<'a> {
    pub fn new(grid: Grid, clock: WallClock<'a>, follows_wall_clock: bool) -> Self {
        let fixed_length = match grid {
            Grid::Hours(length) | Grid::Days(length) => Some(length),
            Grid::Mixed(period) if period.months == 0 => Some(period.mean_nanos()),
            _ => None,
        };
        let grid = match (fixed_length, clock.clock) {
            (Some(length), Clock::Plain) => Grid::Exact(length),
            // Text does not say whether its days are local ones or those of UTC.
            (Some(length), Clock::Written) => Grid::Hours(length),
            _ => grid,
        };
        Self { grid, clock, follows_wall_clock }
    }

    /// The step of `moment`, in a series whose step 1 is at `origin` and which has the row `known`.
    /// `None` if it is off the grid.
    ///
    /// Local times are compared with the row beside them, so that a series cannot stray by an hour
    /// anywhere but at a change of the clock.
    #[inline]
    pub fn step_of(&mut self, origin: Time, known: (Moment, i64), moment: Moment) -> Option<i128> {
        let (beside, step) = (known.0, i128::from(known.1));
        let elapsed = moment.time.checked_sub(beside.time)?;
        match self.grid {
            Grid::Exact(length) | Grid::Hours(length) if elapsed == length => Some(step + 1),
            Grid::Days(length) if -self.clock.wall(beside) + self.clock.wall(moment) == length => {
                Some(step + 1)
            }
            Grid::Exact(length) => {
                multiples(moment.time.checked_sub(origin)?, length)?.checked_add(1)
            }
            Grid::Rounded { step, precision } => {
                count_rounded(step, precision, origin, moment.time)?.checked_add(1)
            }
            Grid::Mixed(period) => Some(self.count_mixed(period, origin, moment.time)? + 1),
            _ if elapsed < 0 => Some(step - self.count(moment, beside)?),
            _ => Some(step + self.count(beside, moment)?),
        }
    }

    fn count(&mut self, from: Moment, to: Moment) -> Option<i128> {
        match self.grid {
            Grid::Hours(length) => self.count_hours(length, from, to),
            Grid::Days(length) => self.measure(from, to, |from, to| multiples(to - from, length)),
            Grid::BusinessDays(length) => {
                let is_in_utc_days = self.is_written() && (to.time - from.time) % DAY == 0;
                self.measure(from, to, |from, to| {
                    let ((from, clock), (to, later_clock)) = (split_day(from), split_day(to));
                    let days = business_day(to)? - business_day(from)?;
                    multiples(days.into(), length)
                        .filter(|_| clock == later_clock || is_in_utc_days)
                })
            }
            Grid::Months(length) => multiples(self.count_months(from, to)?, length),
            _ => None,
        }
    }

    /// The first answer that `rule` gives for the local times that two moments may stand for.
    #[inline]
    fn measure<T>(
        &mut self,
        from: Moment,
        to: Moment,
        rule: impl Fn(Time, Time) -> Option<T>,
    ) -> Option<T> {
        rule(self.clock.wall(from), self.clock.wall(to)).or_else(|| match self.clock.clock {
            Clock::Plain => None,
            _ => self.clock.readings(from, to).iter().find_map(|pair| rule(pair.from, pair.to)),
        })
    }

    fn count_hours(&mut self, length: Time, from: Moment, to: Moment) -> Option<i128> {
        let elapsed = to.time - from.time;
        multiples(elapsed, length).or_else(|| {
            let shown = self.measure(from, to, |from, to| multiples(to - from, length))?;
            self.follows_wall_clock = true;
            // `truncate` gives the hour that autumn repeats a row of its own, unless steps are days.
            let fewest = (elapsed / length).max((length < DAY).into());
            Some(shown.clamp(fewest, elapsed / length + 1))
        })
    }

    /// Any day stands for its month. The time of day only tells which month was meant.
    fn count_months(&mut self, from: Moment, to: Moment) -> Option<i128> {
        let months = |from, to| Some(months_between(to_civil(from)?, to_civil(to)?));
        if self.is_written() && is_same_day_of_month(from.time, to.time) == Some(true) {
            return months(from.time, to.time);
        }
        let at_same_time =
            |from, to| months(from, to).filter(|_| split_day(from).1 == split_day(to).1);
        self.measure(from, to, at_same_time).or_else(|| self.measure(from, to, months))
    }

    fn count_mixed(&mut self, period: Period, origin: Time, time: Time) -> Option<i128> {
        // Months and days stray from their mean lengths, but not by a whole period.
        let guess = (time - origin + period.mean_nanos() / 2) / period.mean_nanos();
        [guess, guess + 1, guess - 1].into_iter().find(|count| {
            let reaches = |start, end| {
                let (start, end) = (to_civil(start)?, end - count * period.days * DAY);
                let moved = add_months(start, count * period.months)?;
                let keeps_month_ends = period.months > 0 && is_month_end(start);
                let is_month_end = keeps_month_ends && from_civil(moved.last_of_month()) == end;
                (from_civil(moved) == end || is_month_end).then_some(())
            };
            self.measure(origin.into(), (time - count * period.nanos).into(), reaches).is_some()
        })
    }

    fn is_written(&self) -> bool {
        matches!(self.clock.clock, Clock::Written)
    }

    pub fn is_on_weekend(&mut self, moment: Moment) -> bool {
        matches!(self.grid, Grid::BusinessDays(_))
            && business_day(split_day(self.clock.wall(moment)).0).is_none()
    }

    /// Whether a change of the clock would explain why `moment` is off the grid.
    pub fn is_off_by_a_change(
        &mut self,
        origin: Time,
        known: (Moment, i64),
        moment: Moment,
    ) -> bool {
        let mut fits = |shift| {
            self.step_of(origin, known, Moment { time: moment.time + shift, ..moment }).is_some()
        };
        (fits(HOUR) || fits(-HOUR)) && self.clock.may_change_between(known.0, moment)
    }

    /// Whether the clock was put back between two moments on the same step.
    pub fn is_repeated_by_a_change(&self, from: Moment, to: Moment) -> bool {
        from.time != to.time
            && self.clock.readings(from, to).iter().any(|pair| pair.from == pair.to)
    }
}

fn count_rounded(step: f64, precision: f64, origin: Time, time: Time) -> Option<i128> {
    let number = |time| if precision > 0.0 { to_float(time) } else { time as f64 };
    let (origin, time) = (number(origin), number(time));
    let count = ((time - origin) / step).round();
    let slack = 1e-6 * step + 2.0 * precision * origin.abs().max(time.abs());
    ((time - origin - count * step).abs() <= slack).then_some(count as i128)
}

/// Also at the same time of day. A short month's last day stands for those that it lacks.
fn is_same_day_of_month(from: Time, to: Time) -> Option<bool> {
    let (from, to) = (to_civil(from)?, to_civil(to)?);
    let earlier_in_month = if from.day() < to.day() { from } else { to };
    Some(from.time() == to.time() && (from.day() == to.day() || is_month_end(earlier_in_month)))
}
