//! AutoEnsemble, one row at a time.

use super::bank::{Bank, BankSteps, Layout, Point};
use super::feature_scale::FeatureScale;
use super::guess::Guess;
use super::holidays::Holidays;
use super::plan::Plan;
use super::tape::Tape;
use super::time_of_day::{TimeOfDay, in_days};
use crate::linalg::Simd;
use crate::models::contract::Distribution;

/// How likely a rare seller is to be dropped, against the rule that a thing will last about as
/// long again as it has.
const OBSOLESCENCE: f64 = 1.6;

/// One row of a series.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// Since the last row that was learned.
    pub steps: f64,
    /// In steps, on the clock that the seasons follow.
    pub position: f64,
    pub broken: bool,
    pub features: &'a [f64],
    /// Two for each feature, or none if the plan has no memories.
    pub averages: &'a [f64],
}

/// All that a series remembers.
#[derive(Clone)]
pub struct State<S: Simd> {
    /// The step of the last row that was learned.
    time: f64,
    has_been_negative: bool,
    scales: Vec<FeatureScale>,
    pub(super) whole: Bank<S>,
    pub(super) time_of_day: Option<TimeOfDay<S>>,
    holidays: Option<Holidays>,
    /// Empty before the first zero, and after the first negative target.
    pub(super) chances: Vec<Bank<S>>,
}

/// The constants and scratch space, shared by all series.
pub struct Ensemble<S: Simd> {
    simd: S,
    pub(super) plan: Plan,
    pub(super) whole: BankSteps<S>,
    pub(super) time_of_day: Option<BankSteps<S>>,
    pub(super) chance: BankSteps<S>,
    /// The latest row's, standardised.
    pub(super) features: Vec<[f64; 3]>,
}

/// A forecast, and how it came about.
#[derive(Default)]
pub struct Outlook {
    pub distribution: Distribution,
    /// The share of the time of day's bank against that of the whole series.
    pub(super) time_of_day_share: f64,
    pub(super) holiday: f64,
}

impl<S: Simd> Ensemble<S> {
    pub fn new(simd: S, plan: Plan) -> Self {
        let steps = |layout: &Layout| BankSteps::new(simd, layout.clone());
        Self {
            simd,
            whole: steps(&plan.whole),
            time_of_day: plan.time_of_day.as_ref().map(|(_, layout)| steps(layout)),
            chance: steps(&plan.chance),
            features: vec![[0.0; 3]; plan.whole.features],
            plan,
        }
    }

    pub fn start(&self) -> State<S> {
        let time_of_day = self.time_of_day.as_ref();
        State {
            time: 0.0,
            has_been_negative: false,
            scales: vec![FeatureScale::default(); self.features.len()],
            whole: self.whole.start(),
            time_of_day: time_of_day.map(|steps| TimeOfDay::new(self.simd, steps, self.slots())),
            holidays: self.plan.days_per_week.map(|_| Holidays::new()),
            chances: Vec::new(),
        }
    }

    pub fn forecast(&mut self, state: &State<S>, row: Row<'_>) -> Outlook {
        state.standardise(row, &mut self.features);
        let point = state.point(row, &self.features);
        let mut size = Guess::default();
        if state.whole.count > 0.0 {
            size = self.whole.guess(&state.whole, point);
        }
        let by_time = state.time_of_day.as_ref().zip(self.time_of_day.as_mut());
        let by_time = by_time.and_then(|(time_of_day, steps)| time_of_day.guess(steps, point));
        if let Some((guess, share)) = by_time {
            size = size.towards(guess, share);
        }
        let holiday =
            state.holidays.as_ref().map_or(0.0, |holidays| holidays.expected(self.day(row)));

        let chance = state.chance_bank(point).map_or(1.0, |(bank, point)| {
            let chance = self.chance.guess(bank, point).median.min(1.0);
            let lead = row.steps / state.chances.len() as f64;
            chance / (1.0 + OBSOLESCENCE * (1.0 - chance) * lead / bank.count)
        });
        let misses = [1.0 - size.lean, 1.0 + size.lean].map(|share| share * size.miss);
        Outlook {
            distribution: Distribution::new(
                chance,
                size.median + holiday,
                misses,
                point.is_positive,
            ),
            time_of_day_share: by_time.map_or(0.0, |(_, share)| share),
            holiday,
        }
    }

    pub fn learn(&mut self, state: &mut State<S>, row: Row<'_>, target: f64) {
        if row.broken {
            self.each_bank(state, |_, bank| bank.mark_break());
        }
        let mut features = state.scales.iter().zip(row.features);
        let is_doubted = features.any(|(scale, value)| scale.doubts(*value));
        self.follow_features(state, row.features);
        if !is_doubted {
            state.standardise(row, &mut self.features);
            state.has_been_negative |= target < 0.0;
            self.learn_chance(state, row, target);
            if target != 0.0 || state.has_been_negative {
                self.learn_size(state, row, target);
            }
        }
        state.time += row.steps;
    }

    fn follow_features(&mut self, state: &mut State<S>, features: &[f64]) {
        for (feature, value) in features.iter().enumerate() {
            if let Some(rescaling) = state.scales[feature].absorb(*value) {
                self.each_bank(state, |steps, bank| steps.rescale(bank, feature, rescaling));
            }
        }
    }

    fn learn_chance(&mut self, state: &mut State<S>, row: Row<'_>, target: f64) {
        if state.has_been_negative {
            return state.chances.clear();
        }
        if target == 0.0 && state.chances.is_empty() {
            self.start_chances(state);
        }
        let (slot, point) = for_chance(state.point(row, &self.features), self.slots());
        if let Some(bank) = state.chances.get_mut(slot) {
            self.chance.learn(bank, point, f64::from(target > 0.0));
        }
    }

    fn start_chances(&self, state: &mut State<S>) {
        let sizes = match &state.time_of_day {
            Some(time_of_day) => &time_of_day.banks[..],
            None => std::slice::from_ref(&state.whole),
        };
        state.chances = sizes.iter().map(|bank| self.chance.start_certain(bank)).collect();
    }

    fn learn_size(&mut self, state: &mut State<S>, row: Row<'_>, target: f64) {
        let day = self.day(row);
        let point = state.point(row, &self.features);
        let holiday = state.holidays.as_ref().map_or(0.0, |holidays| holidays.expected(day));
        let is_possible = target > holiday || !point.is_positive;
        let ordinary = if is_possible { target - holiday } else { target };
        let scored = self.whole.learn(&mut state.whole, point, ordinary);
        if let Some((holidays, scored)) = state.holidays.as_mut().zip(scored) {
            holidays.learn(day, target - scored.near.median, holiday);
        }
        if let Some((time_of_day, steps)) =
            state.time_of_day.as_mut().zip(self.time_of_day.as_mut())
        {
            time_of_day.learn(steps, point, target, scored);
        }
    }

    fn each_bank(
        &mut self,
        state: &mut State<S>,
        change: impl Fn(&mut BankSteps<S>, &mut Bank<S>),
    ) {
        change(&mut self.whole, &mut state.whole);
        if let Some((time_of_day, steps)) =
            state.time_of_day.as_mut().zip(self.time_of_day.as_mut())
        {
            time_of_day.banks.iter_mut().for_each(|bank| change(steps, bank));
        }
        state.chances.iter_mut().for_each(|bank| change(&mut self.chance, bank));
    }

    fn slots(&self) -> usize {
        self.plan.time_of_day.as_ref().map_or(1, |(slots, _)| *slots)
    }

    /// The days since 1970. Business days are counted from the Monday before.
    fn day(&self, row: Row<'_>) -> f64 {
        match self.plan.days_per_week {
            Some(5.0) => row.position + 2.0 * row.position.div_euclid(5.0) - 3.0,
            _ => row.position,
        }
    }

    /// Writes a state to the tape, or reads one from it.
    pub fn transfer(&self, state: &mut State<S>, tape: &mut Tape<'_>) {
        let mut has_chances = !state.chances.is_empty();
        tape.flag(&mut has_chances);
        tape.flag(&mut state.has_been_negative);
        tape.numbers([&mut state.time]);
        state.scales.iter_mut().for_each(|scale| scale.transfer(tape));
        state.whole.transfer(tape);
        state.time_of_day.iter_mut().for_each(|time_of_day| time_of_day.transfer(tape));
        state.holidays.iter_mut().for_each(|holidays| holidays.transfer(tape));
        state
            .chances
            .resize_with(if has_chances { self.slots() } else { 0 }, || self.chance.start());
        state.chances.iter_mut().for_each(|bank| bank.transfer(tape));
    }
}

impl<S: Simd> State<S> {
    fn standardise(&self, row: Row<'_>, features: &mut [[f64; 3]]) {
        for (index, (signals, scale)) in features.iter_mut().zip(&self.scales).enumerate() {
            let value = row.features[index];
            let average = |k: usize| row.averages.get(2 * index + k).copied().unwrap_or(value);
            *signals = scale.standardise([value, average(0), average(1)]);
        }
    }

    pub(super) fn point<'a>(&self, row: Row<'_>, features: &'a [[f64; 3]]) -> Point<'a> {
        let (time, is_positive) = (self.time + row.steps, !self.has_been_negative);
        Point { time, position: row.position, features, broken: row.broken, is_positive }
    }

    /// The row's bank of chances, if that has learned a target, and the row as it sees it.
    pub(super) fn chance_bank<'a>(&self, point: Point<'a>) -> Option<(&Bank<S>, Point<'a>)> {
        let (slot, point) = for_chance(point, self.chances.len());
        self.chances.get(slot).filter(|bank| bank.count > 0.0).map(|bank| (bank, point))
    }
}

/// The bank of chances that a row belongs to, and the row as that sees it.
fn for_chance(point: Point<'_>, slots: usize) -> (usize, Point<'_>) {
    if slots > 1 { in_days(point, slots) } else { (0, point) }
}
