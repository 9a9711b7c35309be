//! How AutoEnsemble learns a row: every part is scored on the forecast just made, and then taught.

use super::bank::{Bank, BankSteps};
use super::calendar::{Almanac, Calendar};
use super::ensemble::{CHANCE_OF_STEADY_SELLER, Ensemble, Outlook};
use super::guess::Row;
use super::state::State;
use super::time_of_day::TimeOfDay;
use crate::linalg::Simd;

/// The targets before the unit of a series that takes both signs stands still.
const TARGETS_TO_SETTLE: f64 = 10.0;

/// After this many first sales in a row, the zeros before them are forgotten.
const SALES_OF_A_LAUNCH: f64 = 4.0;
/// A shop that never shuts has no errors to measure its first closed day by.
const LEAST_ERROR_OF_CHANCE: f64 = 0.031;

/// What each track's bank is to learn from a row, if anything.
#[derive(Default)]
struct Lessons {
    whole: Option<f64>,
    time_of_day: Option<f64>,
    chance: Option<f64>,
}

impl<S: Simd> Ensemble<S> {
    /// `outlook` must be the latest forecast, which was of this row.
    pub fn learn(&mut self, state: &mut State<S>, row: Row<'_>, outlook: &Outlook, target: f64) {
        if row.broken {
            self.each_bank(state, |_, bank| bank.broken = 1.0);
        }
        state.signs.absorb(target);
        let mut lessons = Lessons::default();
        let is_launch = state.signs.is_launched() && state.signs.positives >= SALES_OF_A_LAUNCH;
        if is_launch || !state.signs.is_positive() {
            state.chances = None;
        } else if state.chances.is_some() || target <= 0.0 {
            lessons.chance = self.score_chance(state, row, outlook, f64::from(target > 0.0));
        }
        if target > 0.0 || !state.signs.is_positive() {
            self.score_size(state, row, outlook, target, &mut lessons);
        }
        self.follow_features(state, row);
        self.teach(state, row, &lessons);
        state.time += row.steps;
    }

    fn score_chance(
        &mut self,
        state: &mut State<S>,
        row: Row<'_>,
        outlook: &Outlook,
        sold: f64,
    ) -> Option<f64> {
        if state.chances.is_none() {
            self.start_chances(state);
        }
        let (point, moment) = (state.point(row, &self.signals), self.moment(row));
        let (track, calendar) = state.chances.as_mut()?;
        let usual =
            outlook.chance.map_or(f64::from(state.signs.positives > 0.0), |guess| guess.centre);
        let almanac = Almanac { least_error: LEAST_ERROR_OF_CHANCE, ..self.plan.almanac };
        if usual > CHANCE_OF_STEADY_SELLER {
            calendar.learn(almanac, moment, [sold - usual, outlook.chance_departure, 1.0]);
        }
        self.chance.score(track, point, outlook.chance, sold - outlook.chance_departure).1
    }

    fn start_chances(&mut self, state: &mut State<S>) {
        self.chance.forget_guess();
        let sizes = state.time_of_day.as_ref().map_or(&state.whole, |(track, _)| track);
        let mut track = self.chance.start();
        for slot in 0..sizes.slots.len() {
            let certain =
                |bank: &Bank<S>| self.chance.banks.start_certain(bank.count, bank.last_time);
            track.slot(slot).bank = sizes.bank(slot).map(certain).map(Box::new);
        }
        state.chances = Some((track, Calendar::after(state.calendar.days)));
    }

    fn score_size(
        &mut self,
        state: &mut State<S>,
        row: Row<'_>,
        outlook: &Outlook,
        target: f64,
        lessons: &mut Lessons,
    ) {
        let (point, expected) = (state.point(row, &self.signals), outlook.departure.size);
        let is_possible = target > expected || !point.is_positive;
        let ordinary = if is_possible { target - expected } else { target };
        let guesses;
        (guesses, lessons.whole) =
            self.whole.score(&mut state.whole, point, outlook.whole, ordinary);

        let mut usual = guesses[0];
        if let Some(steps) = &mut self.time_of_day {
            let start = || (steps.start(), TimeOfDay::new(self.simd, steps.slots));
            let (track, blend) = state.time_of_day.get_or_insert_with(start);
            let own;
            (own, lessons.time_of_day) = steps.score(track, point, outlook.time_of_day, ordinary);
            let near = outlook.time_of_day.filter(|_| outlook.share.is_some());
            blend.learn(point, ordinary - outlook.detail, &guesses, [near, near.and(own[1])]);
            if let Some(near) = near {
                blend.learn_detail(
                    point,
                    (ordinary - near.centre) / outlook.unit,
                    outlook.detail / outlook.unit,
                );
            }
            usual = near;
        }
        if let Some(usual) = usual {
            let sizes = [target - usual.centre - outlook.detail, expected, outlook.unit];
            state.calendar.learn(self.plan.almanac, self.moment(row), sizes);
            let has_settled =
                state.whole.bank(0).is_some_and(|bank| bank.count >= TARGETS_TO_SETTLE);
            state.unit = if has_settled { outlook.unit } else { 0.0 };
        }
    }

    fn follow_features(&mut self, state: &mut State<S>, row: Row<'_>) {
        for (feature, value) in row.features.iter().enumerate() {
            if let Some(change) = state.scales[feature].absorb(*value) {
                self.each_bank(state, |steps, bank| steps.follow(bank, feature, change));
            }
        }
        state.read_signals(Row { steps: 0.0, ..row }, &mut self.signals);
    }

    fn teach(&mut self, state: &mut State<S>, row: Row<'_>, lessons: &Lessons) {
        let point = state.point(row, &self.signals);
        if let Some(target) = lessons.whole {
            self.whole.learn(&mut state.whole, point, target);
        }
        if let (Some(steps), Some((track, _)), Some(target)) =
            (&mut self.time_of_day, &mut state.time_of_day, lessons.time_of_day)
        {
            steps.learn(track, point, target);
        }
        if let Some(((track, _), target)) = state.chances.as_mut().zip(lessons.chance) {
            self.chance.learn(track, point, target);
        }
    }

    fn each_bank(
        &mut self,
        state: &mut State<S>,
        change: impl Fn(&mut BankSteps<S>, &mut Bank<S>),
    ) {
        let tracks = [
            Some((&mut self.whole, &mut state.whole)),
            self.time_of_day.as_mut().zip(state.time_of_day.as_mut().map(|(track, _)| track)),
            state.chances.as_mut().map(|(track, _)| (&mut self.chance, track)),
        ];
        for (steps, track) in tracks.into_iter().flatten() {
            steps.forget_guess();
            track.banks().for_each(|bank| change(&mut steps.banks, bank));
        }
    }
}
