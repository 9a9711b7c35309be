//! All that a series remembers. A part takes no memory until it has something to remember.

use super::calendar::Calendar;
use super::ensemble::Ensemble;
use super::feature_scale::FeatureScale;
use super::signs::Signs;
use super::tape::Tape;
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

impl<S: Simd> Ensemble<S> {
    pub fn start(&self) -> State<S> {
        State {
            time: 0.0,
            signs: Signs::default(),
            unit: 0.0,
            scales: vec![FeatureScale::default(); self.signals.len()],
            whole: self.whole.start(),
            time_of_day: None,
            calendar: Calendar::default(),
            chances: None,
        }
    }

    /// Writes a state to the tape, or reads one from it into a state that has just started.
    pub fn transfer(&self, state: &mut State<S>, tape: &mut Tape<'_>) {
        let almanac = self.plan.almanac;
        tape.part("clock", |tape| tape.numbers([&mut state.time, &mut state.unit]));
        tape.part("signs", |tape| state.signs.transfer(tape));
        let features = ("feature", self.signals.len());
        tape.list(features, &mut state.scales, FeatureScale::default, FeatureScale::transfer);
        tape.part("whole", |tape| self.whole.transfer(&mut state.whole, tape));
        tape.part("calendar", |tape| state.calendar.transfer(almanac, tape));
        if let Some(steps) = &self.time_of_day {
            let start = || (steps.start(), TimeOfDay::new(self.simd, steps.slots));
            tape.optional("time_of_day", &mut state.time_of_day, start, |(track, blend), tape| {
                tape.part("track", |tape| steps.transfer(track, tape));
                tape.part("blend", |tape| blend.transfer(tape));
            });
        }
        let start = || (self.chance.start(), Calendar::default());
        tape.optional("chances", &mut state.chances, start, |(track, calendar), tape| {
            tape.part("track", |tape| self.chance.transfer(track, tape));
            tape.part("calendar", |tape| calendar.transfer(almanac, tape));
        });
    }
}
