//! What a bank's members regress on: the level, its momentum and growth, the seasons' waves, and
//! then the terms that the features have earned.

use std::ops::Range;

use super::members::{Freedom, Kind};
use super::recall::RECALLING;
use super::season::Season;
use crate::models::auto_ensemble::ladder::Ladder;

pub const LEVEL: usize = 0;
pub const MOMENTUM: usize = 1;
pub const GROWTH: usize = 2;
/// The coefficients from here on are plain regressions.
pub const WAVES: usize = 3;

/// In a bank, beyond a slope and a wild value for each feature.
const MOST_CURVES: usize = 48;
/// As good as unknown.
const LEVEL_PRIOR: f64 = 1e4;
/// Longer seasons are smooth curves rather than patterns.
pub const LONGEST_SHORT_SEASON: f64 = 24.0;
/// A season of more steps than this changes less in each.
const SLOWEST_SEASON: f64 = 400.0;
/// A harmonic's freedom falls as this power of its order, in a short season and in a long one.
const SMOOTHNESS: f64 = 1.3;
const LONG_SMOOTHNESS: f64 = 2.2;
/// The weight of a recalling member before any error.
const RECALL_FAVOUR: f64 = 1.4;

#[derive(Clone)]
pub struct Layout {
    pub kinds: Vec<Kind>,
    pub seasons: Vec<Season>,
    /// The number of places in the last season, if some members recall its earlier rounds.
    pub recalled_places: Option<usize>,
    pub features: usize,
    /// Whether a feature may earn curves, and whether averages of the recent past too.
    pub has_curves: bool,
    pub has_averages: bool,
    pub ladder: Ladder,
    /// Whether the target is 0 or 1. It then has no log, and the mean is what is wanted.
    pub is_chance: bool,
}

pub struct Member {
    pub name: &'static str,
    pub on_logs: bool,
    /// Its weight before any error, against the others'.
    pub favour: f64,
}

impl Layout {
    /// The scales that each kind runs on: the target's, and then its log's.
    pub fn scales(&self) -> usize {
        if self.is_chance { 1 } else { 2 }
    }

    /// The kinds on each scale in turn, and then any that recall.
    pub fn members(&self) -> Vec<Member> {
        let member = |name, on_logs, favour| Member { name, on_logs, favour };
        let on = |scale: usize| {
            self.kinds.iter().map(move |kind| member(kind.names[scale], scale == 1, kind.favour))
        };
        let recalling =
            [false, true].map(|on_logs| RECALLING.map(|name| member(name, on_logs, RECALL_FAVOUR)));
        let recalling = recalling.into_iter().flatten().filter(|_| self.recalled_places.is_some());
        (0..self.scales()).flat_map(on).chain(recalling).collect()
    }

    /// How many terms the features may earn beyond a slope and a wild value each.
    pub fn most_curves(&self) -> usize {
        if self.has_curves { MOST_CURVES.min(15 * self.features) } else { 0 }
    }

    /// About the most numbers that a bank can take.
    pub fn largest_bank(&self) -> usize {
        let size = self.first_term() + 2 * self.features + self.most_curves();
        self.kinds.len() * size * (size / 2 + 2 * self.ladder.0 + 4)
    }

    /// The place of the first of the features' terms.
    pub fn first_term(&self) -> usize {
        self.season(self.seasons.len()).start
    }

    pub fn season(&self, index: usize) -> Range<usize> {
        let start =
            WAVES + self.seasons[..index].iter().map(|season| season.waves()).sum::<usize>();
        start..start + self.seasons.get(index).map_or(0, |season| season.waves())
    }

    /// A kind's freedom for each coefficient before the terms.
    pub fn freedoms(&self, kind: &Kind) -> Vec<Freedom> {
        let share = |Freedom { prior, drift }, share: f64| Freedom {
            prior: prior * share,
            drift: drift * share,
        };
        // The shorter the step against a season, the less of a trend shows in it.
        let steps_per_season = match self.seasons.first() {
            Some(season) if kind.momentum.is_trend => season.period,
            _ => 1.0,
        };
        let mut freedoms = vec![
            Freedom { prior: LEVEL_PRIOR, drift: kind.gain * kind.gain },
            share(kind.momentum.freedom, 1.0 / steps_per_season),
            Freedom { prior: kind.growth, drift: 0.0 },
        ];
        for season in &self.seasons {
            let is_long = season.period > LONGEST_SHORT_SEASON;
            let first = kind.seasons[usize::from(is_long)];
            let pace = (SLOWEST_SEASON / season.period).min(1.0);
            let first = Freedom { drift: first.drift * pace * pace, ..first };
            let smoothness = if is_long { LONG_SMOOTHNESS } else { SMOOTHNESS };
            let of_wave = |wave| share(first, libm::pow((wave / 2 + 1) as f64, -smoothness));
            freedoms.extend((0..season.waves()).map(of_wave));
        }
        freedoms
    }
}
