//! A state before its first row, and as named parts.

use super::calendar::Calendar;
use super::ensemble::Ensemble;
use super::feature_scale::FeatureScale;
use super::signs::Signs;
use super::state::State;
use super::tape::Tape;
use super::time_of_day::TimeOfDay;
use crate::linalg::Simd;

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
