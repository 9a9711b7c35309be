//! The bare list of numbers that format version 2 saved, and the layout that it was written for.

use crate::models::auto_ensemble::bank::Season;
use crate::models::auto_ensemble::plan::is_day;

/// Members were saved eight at a time: each number, for each of them.
const GROUP: usize = 8;
const FEATURE_NUMBERS: usize = 18;
pub const CALENDAR_RECORDS: usize = 1248;
const REGRESSION_NUMBERS: usize = 22;

/// What each member was called, and whether its momentum was a trend.
const GENERAL: [(&str, bool); 8] = [
    ("slow_level", true),
    ("slow_level_changing_season", true),
    ("steady_level", true),
    ("slow_trend_fixed_season", true),
    ("line_changing_season", true),
    ("random_walk_with_drift", true),
    ("damped_trend_fixed_season", true),
    ("fast_trend_strong_season", true),
];
const DAILY: [(&str, bool); 8] = [
    ("still_level", false),
    ("slow_level", false),
    ("trend", true),
    ("random_walk", true),
    ("changing_week", false),
    ("steady_level", false),
    ("fast_level", false),
    ("unchanging", true),
];
/// These had no names. Those that live on are called after their heirs.
const CHANCE: [&str; 8] = ["still", "", "steady", "", "fast", "", "seasonal", ""];

#[derive(Clone)]
struct Shape {
    /// Each one's name, whether it had a trend, and whether it ran on logs.
    members: Vec<(&'static str, bool, bool)>,
    seasons: Vec<Season>,
    terms_per_feature: usize,
    rungs: usize,
}

#[derive(Clone)]
pub struct Member {
    pub name: &'static str,
    pub has_trend: bool,
    pub on_logs: bool,
    /// The level, the momentum, the waves and the features' terms.
    pub coefficients: Vec<f64>,
    /// The lower triangle, row after row.
    pub covariance: Vec<f64>,
    /// The variance of its errors, and their recent size over that.
    pub noise: [f64; 2],
    pub count: f64,
    pub errors: f64,
    /// On each rung.
    pub losses: Vec<f64>,
}

#[derive(Clone)]
pub struct Bank {
    pub members: Vec<Member>,
    pub terms_per_feature: usize,
    /// For each: its age, its number of losses, the sums of its errors and of their sizes, and their number.
    pub rungs: Vec<[f64; 5]>,
    pub first_targets: [f64; 8],
    /// The count, the last time and target, its repeats, the lowest and highest, and any break.
    pub targets: [f64; 7],
}

pub struct TimeOfDay {
    pub banks: Vec<Bank>,
    /// Oldest first.
    pub errors: Vec<f64>,
    pub means: Vec<f64>,
    /// The shared regression and then each slot's, lead after lead.
    pub regressions: Vec<Vec<f64>>,
    /// The last time, its own loss and its rival's, and the days that those are of.
    pub contest: [f64; 4],
}

pub struct State {
    pub has_been_negative: bool,
    pub time: f64,
    pub scales: Vec<[f64; FEATURE_NUMBERS]>,
    pub whole: Bank,
    pub time_of_day: Option<TimeOfDay>,
    /// Each record's years, mean and mean square; then the usual error, and the number of errors.
    pub holidays: Option<(Vec<[f64; 3]>, [f64; 2])>,
    pub chances: Vec<Bank>,
}

struct Reader<'a> {
    left: &'a [f64],
    features: usize,
}

/// `None` if the numbers are not a state for these seasons and features.
pub fn read(numbers: &[f64], periods: &[f64], features: usize) -> Option<State> {
    let (whole, by_slot, has_holidays) = shapes(periods, features);
    let slots = by_slot.as_ref().map_or(1, |_| periods[0] as usize);
    let first = by_slot.as_ref().unwrap_or(&whole).seasons.first();
    let chance = Shape {
        members: CHANCE.map(|name| (name, true, false)).into(),
        seasons: Vec::from_iter(first.map(|season| Season::new(season.period, 3))),
        terms_per_feature: 1,
        rungs: 1,
    };

    let mut reader = Reader { left: numbers, features };
    let [has_chances, has_been_negative, time] = reader.array()?;
    let state = State {
        has_been_negative: has_been_negative != 0.0,
        time,
        scales: reader.many(features, Reader::array)?,
        whole: reader.bank(&whole)?,
        time_of_day: match by_slot {
            Some(shape) => Some(reader.time_of_day(&shape, slots)?),
            None => None,
        },
        holidays: match has_holidays {
            true => Some((reader.many(CALENDAR_RECORDS, Reader::array)?, reader.array()?)),
            false => None,
        },
        chances: reader
            .many(if has_chances != 0.0 { slots } else { 0 }, |own| own.bank(&chance))?,
    };
    reader.left.is_empty().then_some(state)
}

/// Of the whole series' bank, and of any time of day's; and whether holidays were remembered.
fn shapes(periods: &[f64], features: usize) -> (Shape, Option<Shape>, bool) {
    let seasons = |periods: &[f64], step: f64, most: usize| {
        let season =
            |period: f64| Season::new(period, if period <= 24.0 { usize::MAX } else { most });
        periods.iter().map(|period| season(period / step)).collect()
    };
    let general = |seasons| Shape {
        members: [false, true]
            .map(|on_logs| GENERAL.map(|(name, trend)| (name, trend, on_logs)))
            .concat(),
        seasons,
        terms_per_feature: 1,
        rungs: 3 + [24.0, 200.0].iter().filter(|steps| periods.first() > Some(steps)).count(),
    };
    let daily = |seasons, rungs| Shape {
        members: (0..).zip(DAILY).map(|(index, (name, trend))| (name, trend, index >= 4)).collect(),
        seasons,
        terms_per_feature: if features <= 12 { 6 } else { 1 },
        rungs,
    };
    match *periods {
        [day, ref longer @ ..] if day <= 288.0 && is_day(day, longer) => {
            let week = longer.first().map(|week| Season::new(*week, 1));
            let sketch = [Season::new(day, 3)].into_iter().chain(week).collect();
            (general(sketch), Some(daily(seasons(longer, day, 1), 2)), false)
        }
        [week @ (5.0 | 7.0), ref longer @ ..] => {
            let has_year = longer.iter().any(|period| (period / week * 7.0 - 365.25).abs() < 2.0);
            (daily(seasons(periods, 1.0, 8), 4), None, has_year)
        }
        _ => (general(seasons(periods, 1.0, 12)), None, false),
    }
}

impl Reader<'_> {
    fn array<const N: usize>(&mut self) -> Option<[f64; N]> {
        self.left.split_off(..N)?.try_into().ok()
    }

    fn many<T>(&mut self, count: usize, read: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..count).map(|_| read(self)).collect()
    }

    /// The `length` numbers of each of `members`.
    fn by_member(&mut self, members: usize, length: usize) -> Option<Vec<Vec<f64>>> {
        let groups = self.left.split_off(..members * length)?.chunks(GROUP * length);
        let lane =
            |group: &[f64], lane: usize| group[lane..].iter().step_by(GROUP).copied().collect();
        Some(groups.flat_map(|group| (0..GROUP).map(move |own| lane(group, own))).collect())
    }

    fn bank(&mut self, shape: &Shape) -> Option<Bank> {
        let Shape { seasons, terms_per_feature, .. } = shape.clone();
        let waves: usize = seasons.iter().map(|season| season.waves()).sum();
        let size = 2 + waves + terms_per_feature * self.features;
        let (count, pairs) = (shape.members.len(), size * (size + 1) / 2);
        let mut members = Vec::new();
        for (own, &(name, has_trend, on_logs)) in
            self.by_member(count, size + pairs + 6)?.iter().zip(&shape.members)
        {
            let (estimate, &[level, _, recent, count, errors, _]) = own.split_last_chunk()?;
            let (coefficients, covariance) = (estimate[..size].into(), estimate[size..].into());
            let (noise, losses) = ([level, recent], Vec::new());
            members.push(Member {
                name,
                has_trend,
                on_logs,
                coefficients,
                covariance,
                noise,
                count,
                errors,
                losses,
            });
        }
        let mut rungs = Vec::new();
        for rung in 0..shape.rungs {
            let entries = self.by_member(count, 1 + if rung == 0 { 0 } else { size })?;
            members
                .iter_mut()
                .zip(entries)
                .for_each(|(member, own)| member.losses.extend(own.last()));
            rungs.push(self.array()?);
        }
        let (first_targets, targets) = (self.array()?, self.array()?);
        Some(Bank { members, terms_per_feature, rungs, first_targets, targets })
    }

    fn time_of_day(&mut self, shape: &Shape, slots: usize) -> Option<TimeOfDay> {
        Some(TimeOfDay {
            banks: self.many(slots, |own| own.bank(shape))?,
            errors: self.left.split_off(..2 * slots)?.into(),
            means: self.left.split_off(..2 * slots)?.into(),
            regressions: self
                .many(1 + slots, |own| Some(own.by_member(GROUP, REGRESSION_NUMBERS)?.concat()))?,
            contest: self.array()?,
        })
    }
}
