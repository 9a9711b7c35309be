//! All that a series remembers. A part takes no memory until it has something to remember.

use super::calendar::Calendar;
use super::feature_scale::{FeatureScale, Signal};
use super::guess::{Guess, Point, Row};
use super::signs::Signs;
use super::time_of_day::TimeOfDay;
use super::track::Track;
use crate::linalg::Simd;

#[derive(Clone)]
pub struct State<S: Simd> {
    /// The step of the last row that was learned.
    pub time: f64,
    pub signs: Signs,
    /// What departures are multiples of, in a series that takes both signs.
    pub unit: f64,
    pub scales: Vec<FeatureScale>,
    pub whole: Track<S>,
    pub time_of_day: Option<(Track<S>, TimeOfDay<S>)>,
    pub calendar: Calendar,
    /// From the first zero of a positive series.
    pub chances: Option<(Track<S>, Calendar)>,
}

impl<S: Simd> State<S> {
    pub fn read_signals(&self, row: Row<'_>, signals: &mut [Signal]) {
        for (index, (signal, scale)) in signals.iter_mut().zip(&self.scales).enumerate() {
            let value = row.features[index];
            let average = |k: usize| row.averages.get(2 * index + k).copied().unwrap_or(value);
            *signal = scale.signal([value, average(0), average(1)], row.steps);
        }
    }

    pub fn point<'a>(&self, row: Row<'_>, signals: &'a [Signal]) -> Point<'a> {
        let (time, is_positive) = (self.time + row.steps, self.signs.is_positive());
        Point { time, position: row.position, signals, broken: row.broken, is_positive }
    }

    /// A positive series' departures grow with it.
    pub fn unit_at(&self, guess: Guess) -> f64 {
        if self.signs.is_positive() || self.unit == 0.0 {
            guess.centre.abs().max(guess.deviation)
        } else {
            self.unit
        }
    }
}
