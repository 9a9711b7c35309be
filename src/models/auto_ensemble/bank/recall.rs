//! Members that recall the longest season: what came at this place before, moved by how far the
//! latest targets have been from their own places. They follow shapes too sharp for a few waves.

use crate::models::auto_ensemble::tape::{Tape, pack, unpack};

/// For each scale: one whose offset soon passes, and one whose offset lasts.
pub const RECALLING: [&str; 2] = ["recalled_season", "recalled_season_moved"];
/// The share of an error that the lasting offset takes up, in each of the two members.
const STILL_GAIN: f64 = 0.0033;
const MOVED_GAIN: f64 = 0.16;
/// The same for the passing offset.
const PASSING_GAIN: f64 = 0.27;
/// What is lost of the passing offset in a step.
const DAMPING: f64 = 0.13;
/// A place is a mean of at most this many rounds.
const ROUNDS_KEPT: f64 = 2.0;
/// In deviations: bounds what one error does to the offsets.
const TOLERANCE: f64 = 2.2;

/// In deviations: how far a target may be from the level, the last target and what is recalled.
const GLITCH: f64 = 10.0;

/// The lasting and the passing offset of each member.
pub type Offsets = [[f64; 2]; 2];

/// On one scale. Targets come net of the shorter seasons.
#[derive(Clone, Default)]
pub struct Recall {
    /// The first target. Places are kept as distances from it, in units of the first such distance,
    /// so that narrow numbers can hold them.
    origin: f64,
    unit: f64,
    /// The mean at each place, and its number of rounds.
    places: Vec<(f32, f32)>,
    /// The place under way, with the sum and the number of its targets.
    open: [f64; 3],
    pub offsets: Offsets,
    errors: f64,
    last_target: f64,
}

impl Recall {
    /// NaN for a place that no earlier round has had.
    #[inline]
    pub fn at(&self, place: usize) -> f64 {
        match self.places.get(place) {
            Some((mean, rounds)) if *rounds > 0.0 => self.origin + self.unit * f64::from(*mean),
            _ => f64::NAN,
        }
    }

    /// From one round to the next, by how far the targets are above what a place recalls.
    #[inline]
    pub fn growth(&self, place: usize) -> f64 {
        self.places
            .get(place)
            .map_or(0.0, |(_, rounds)| self.offsets[0][0] / f64::from(rounds.max(1.0)))
    }

    /// Over the places that it knows.
    pub fn mean(&self) -> f64 {
        let known =
            (0..self.places.len()).map(|place| self.at(place)).filter(|mean| !mean.is_nan());
        known.clone().sum::<f64>() / known.count() as f64
    }

    /// What is left of a passing offset after some steps.
    #[inline]
    pub fn left(steps: f64) -> f64 {
        if steps == 1.0 { 1.0 - DAMPING } else { (1.0 - DAMPING).powi(steps.min(200.0) as i32) }
    }

    /// Learns a target `steps` after the last, given the usual level and the deviation of an error.
    pub fn learn(&mut self, place: usize, steps: f64, target: f64, (level, deviation): (f64, f64)) {
        let (last, reach) = (std::mem::replace(&mut self.last_target, target), GLITCH * deviation);
        let (recalled, left) = (self.at(place), Self::left(steps));
        let anchors = [level, last, recalled];
        let lowest = anchors.into_iter().fold(f64::MAX, f64::min);
        let target =
            target.max(lowest - reach).min(anchors.into_iter().fold(f64::MIN, f64::max) + reach);
        if place as f64 != self.open[0] {
            self.close();
        }
        self.open = [place as f64, self.open[1] + target, self.open[2] + 1.0];
        if recalled.is_nan() {
            return;
        }
        self.errors += 1.0;
        for ([lasting, passing], gain) in self.offsets.iter_mut().zip([STILL_GAIN, MOVED_GAIN]) {
            *passing *= left;
            let gap = target - recalled - *lasting;
            let bound =
                if self.errors > 1.0 { TOLERANCE * deviation + passing.abs() } else { f64::MAX };
            let moved = gain.max(1.0 / self.errors) * gap.max(-bound).min(bound);
            *lasting += moved;
            *passing += PASSING_GAIN * (gap - moved - *passing).max(-bound).min(bound);
        }
    }

    fn close(&mut self) {
        let [place, sum, count] = std::mem::take(&mut self.open);
        let (place, mean) = ((place as usize).min(1 << 10), sum / count);
        if self.places.is_empty() {
            self.origin = mean;
        } else if self.unit == 0.0 && (mean - self.origin).abs() > 1e-9 * mean.abs() {
            self.unit = (mean - self.origin).abs();
        }
        let distance = if self.unit > 0.0 { (mean - self.origin) / self.unit } else { 0.0 };
        if !mean.is_finite() || distance.abs() > 1e30 {
            return;
        }
        if place >= self.places.len() {
            self.places.resize(place + 1, (0.0, 0.0));
        }
        let (own, rounds) = &mut self.places[place];
        *rounds = (*rounds + 1.0).min(ROUNDS_KEPT as f32);
        *own += (distance as f32 - *own) / *rounds;
    }

    pub fn transfer(&mut self, tape: &mut Tape<'_>) {
        tape.part("offsets", |tape| {
            tape.numbers([
                &mut self.origin,
                &mut self.unit,
                &mut self.errors,
                &mut self.last_target,
            ]);
            tape.numbers(self.open.iter_mut().chain(self.offsets.as_flattened_mut()));
        });
        tape.part("places", |tape| {
            tape.rest(
                &mut self.places,
                |(mean, rounds)| [pack(*mean, *rounds)],
                |[pair]| Some(unpack(pair)),
            );
        });
    }
}
