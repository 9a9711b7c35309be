//! Which parts a series gets, given its seasons.

use super::bank::{LONGEST_SHORT_SEASON, Layout, Season, members};
use super::calendar::{Almanac, DAYS_IN_A_YEAR, Dates};
use super::ladder::Ladder;
use super::track::Slots;

/// Steps of a minute. Shorter ones are left to the bank of the whole series.
const MOST_STEPS_PER_DAY: f64 = 1440.0;
/// Steps of five minutes. With shorter ones, a slot has too many for a sketch of the day to do.
const MOST_SKETCHED_STEPS: f64 = 288.0;
/// Steps under a quarter of an hour share a bank with their neighbours.
const MOST_SLOTS: usize = 96;
/// Each has its own memory of the calendar.
const PARTS_OF_DAY: usize = 4;
/// More features than this get a slope alone.
const MOST_CURVED_FEATURES: usize = 24;
const MOST_AVERAGED_FEATURES: usize = 12;
/// The days over which a feature's two averages fade: for daily steps, and for shorter ones.
const DAILY_MEMORIES: [f64; 2] = [1.5, 4.0];
const HOURLY_MEMORIES: [f64; 2] = [0.3, 2.0];
/// The most harmonics of a long season: for steps of a day, for others, and for a time of day.
const YEAR_HARMONICS: usize = 8;
const GENERAL_HARMONICS: usize = 12;
const SLOT_HARMONICS: usize = 1;
/// The harmonics of the day, in the bank of the whole series.
const SKETCH: usize = 3;

pub struct Plan {
    /// The seasons, in steps, shortest first.
    pub periods: Vec<f64>,
    /// The bank that sees every row.
    pub whole: Layout,
    /// The bank of each time of day, if there are several.
    pub time_of_day: Option<Layout>,
    pub slots: Slots,
    /// The bank for the chance of a target other than zero: one for each slot.
    pub chance: Layout,
    pub almanac: Almanac,
    /// Whether a rare seller may be dropped for good. Over days, that is too rare to allow for.
    pub has_obsolescence: bool,
    /// The feature that marks named holidays.
    pub holiday_feature: Option<usize>,
    /// What a step is taken to last where times are numbers.
    pub days_per_step: f64,
    /// The steps over which each feature's two averages fade, if a bank reads them.
    pub memories: Option<[f64; 2]>,
}

impl Plan {
    /// About the most numbers that a series' state can take.
    pub fn largest_state(&self) -> usize {
        let by_slot =
            self.time_of_day.iter().chain([&self.chance]).map(Layout::largest_bank).sum::<usize>();
        self.whole.largest_bank()
            + self.slots.count * by_slot
            + 8 * self.slots.steps_per_day()
            + 2_000 * self.almanac.parts_of_day
    }

    /// `periods` come shortest first.
    pub fn new(periods: &[f64], features: usize) -> Self {
        let layout = |kinds, seasons: Vec<Season>, rungs| Layout {
            kinds,
            recalled_places: seasons.last().and_then(|season| recalled_places(season.period)),
            seasons,
            features,
            has_curves: features <= MOST_CURVED_FEATURES,
            has_averages: false,
            ladder: Ladder(rungs),
            is_chance: false,
        };
        let has_averages = (1..=MOST_AVERAGED_FEATURES).contains(&features);
        let is_year = |days_per_step: f64| {
            periods.iter().any(|period| (period * days_per_step - DAYS_IN_A_YEAR).abs() < 2.0)
        };

        let (mut time_of_day, mut slots, mut memories) = (None, Slots::ONE, None);
        let (whole, dates, days_per_step) = match *periods {
            [day, ref longer @ ..] if is_day(day, longer) => {
                let daily = layout(members::time_of_day(), seasons(longer, day, SLOT_HARMONICS), 2);
                time_of_day = Some(Layout { has_averages, recalled_places: None, ..daily });
                (slots, memories) =
                    (slots_in(day as usize), Some(HOURLY_MEMORIES.map(|days| days * day)));
                // Only a sketch of the day and the week: the times of day have the detail.
                let week = longer.first().map(|week| Season::new(*week, 1));
                let sketch = [Season::new(day, SKETCH)].into_iter().chain(week).collect();
                let waves = if day > MOST_SKETCHED_STEPS {
                    seasons(periods, 1.0, GENERAL_HARMONICS)
                } else {
                    sketch
                };
                let whole = layout(members::within_days(), waves, rungs_for(7.0 * day));
                (Layout { has_curves: false, ..whole }, Dates::Days, 1.0 / day)
            }
            [week @ (5.0 | 7.0), ..] => {
                memories = Some(DAILY_MEMORIES);
                let daily = layout(members::daily(), seasons(periods, 1.0, YEAR_HARMONICS), 5);
                (Layout { has_averages, ..daily }, Dates::Days, 7.0 / week)
            }
            _ => {
                let rungs = periods.first().map_or(4, |period| rungs_for(*period));
                (
                    layout(members::general(), seasons(periods, 1.0, GENERAL_HARMONICS), rungs),
                    Dates::Weeks,
                    7.0,
                )
            }
        };
        let sizes = time_of_day.as_ref().unwrap_or(&whole);
        // The waves of the first season, and the last one recalled.
        let mut waves: Vec<_> =
            sizes.seasons.iter().map(|season| Season::new(season.period, 0)).collect();
        waves.iter_mut().take(1).for_each(|season| *season = Season::new(season.period, 3));
        let rungs = if sizes.recalled_places.is_some() { 4 } else { 1 };
        let chance = Layout {
            recalled_places: sizes.recalled_places,
            has_curves: false,
            is_chance: true,
            ..layout(members::chance(), waves, rungs)
        };
        let almanac = Almanac {
            dates: if is_year(days_per_step) { dates } else { Dates::None },
            parts_of_day: slots.count.min(PARTS_OF_DAY),
            least_error: 0.0,
        };
        let memories = memories.filter(|_| has_averages);
        Self {
            periods: periods.into(),
            whole,
            time_of_day,
            slots,
            chance,
            almanac,
            has_obsolescence: dates == Dates::Weeks && !periods.is_empty(),
            holiday_feature: None,
            days_per_step,
            memories,
        }
    }
}

/// For a bank whose own step is `step` of the series'. Short seasons get all their harmonics.
fn seasons(periods: &[f64], step: f64, most_harmonics: usize) -> Vec<Season> {
    let season = |period: f64| {
        Season::new(
            period,
            if period <= LONGEST_SHORT_SEASON { usize::MAX } else { most_harmonics },
        )
    };
    periods.iter().map(|period| season(period / step)).collect()
}

/// The weeks of a year of days, or else the steps of a long season, up to the hours of a week.
fn recalled_places(period: f64) -> Option<usize> {
    let is_year_of_days = (250.0..=366.0).contains(&period) && period.fract() != 0.0;
    (period > LONGEST_SHORT_SEASON).then_some(if is_year_of_days {
        52
    } else {
        (period as usize).min(168)
    })
}

/// Enough to reach about one season ahead.
fn rungs_for(period: f64) -> usize {
    3 + [24.0, 100.0, 400.0].iter().filter(|steps| period > **steps).count()
}

fn slots_in(day: usize) -> Slots {
    let count = (1..=MOST_SLOTS).rfind(|count| day.is_multiple_of(*count)).unwrap_or(1);
    Slots { count, steps: day / count }
}

/// Whether a season is a day: whole steps, and either followed by a week or made of whole hours.
pub fn is_day(period: f64, longer: &[f64]) -> bool {
    let is_week = |next: &f64| [5.0, 7.0].contains(&(next / period));
    let has_days = longer.iter().all(|next| next / period >= 2.0);
    let is_plain = period.fract() == 0.0 && period <= MOST_STEPS_PER_DAY && has_days;
    is_plain && (longer.first().is_some_and(is_week) || period % 24.0 == 0.0)
}
