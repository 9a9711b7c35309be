//! AutoEnsemble's forecast of one row: a chance of a target other than zero, and its size.

use super::bands::Shape;
use super::calendar::{Departure, Moment};
use super::feature_scale::Signal;
use super::guess::{Guess, Row};
use super::plan::Plan;
use super::state::State;
use super::track::{Slots, TrackSteps};
use crate::linalg::Simd;
use crate::models::contract::Distribution;

/// How likely a rare seller is to be dropped, against the rule that a thing will last about as
/// long again as it has.
const OBSOLESCENCE: f64 = 2.4;
/// Of another sale, while there has been one on every row since the first.
const LAUNCH_CHANCE: f64 = 0.9;
/// Only where a zero is the exception can the calendar tell a closed day.
pub const CHANCE_OF_STEADY_SELLER: f64 = 0.75;
/// The days that a time of day must have been seen before it forecasts.
const DAYS_TO_FORECAST: f64 = 3.0;

/// A positive target's errors reach further up than down, the more so the larger they are.
const SKEW: f64 = 0.2;

/// The constants and scratch space, shared by all series.
pub struct Ensemble<S: Simd> {
    pub simd: S,
    pub plan: Plan,
    pub whole: TrackSteps<S>,
    pub time_of_day: Option<TrackSteps<S>>,
    pub chance: TrackSteps<S>,
    /// Of the latest row.
    pub signals: Vec<Signal>,
}

/// A forecast, and how it came about.
#[derive(Clone, Copy, Default)]
pub struct Outlook {
    pub distribution: Distribution,
    pub whole: Option<Guess>,
    /// As its bank gave it.
    pub time_of_day: Option<Guess>,
    /// Whether that bank is ready to forecast, and its share if so.
    pub share: Option<f64>,
    /// What the row's own step adds to the mean of its slot.
    pub detail: f64,
    /// What departures are multiples of.
    pub unit: f64,
    pub departure: Departure,
    pub chance: Option<Guess>,
    pub chance_departure: f64,
}

impl<S: Simd> Ensemble<S> {
    pub fn new(simd: S, plan: Plan) -> Self {
        Self {
            simd,
            whole: TrackSteps::new(simd, &plan.whole, Slots::ONE),
            time_of_day: plan
                .time_of_day
                .as_ref()
                .map(|own| TrackSteps::new(simd, own, plan.slots)),
            chance: TrackSteps::new(simd, &plan.chance, plan.slots),
            signals: vec![Signal::default(); plan.whole.features],
            plan,
        }
    }

    /// For when the next row is of another state.
    pub fn forget_guesses(&mut self) {
        self.time_of_day.iter_mut().chain([&mut self.chance]).for_each(TrackSteps::forget_guess);
    }

    pub fn forecast(&mut self, state: &State<S>, row: Row<'_>) -> Outlook {
        state.read_signals(row, &mut self.signals);
        let mut outlook = Outlook::default();
        let (size, Shape { shift, reaches }) = self.size(state, row, &mut outlook);
        let chance = self.chance(state, row, &mut outlook);
        let chance = if state.signs.is_launched() { chance.max(LAUNCH_CHANCE) } else { chance };

        let is_positive = state.signs.is_positive();
        let median = size.centre + outlook.detail + outlook.departure.size + shift * size.miss;
        let miss = size.miss + outlook.departure.doubt;
        let skew =
            if is_positive && median > 0.0 { 1.0 + SKEW * miss / (miss + median) } else { 1.0 };
        let [below, above] = reaches;
        let reaches =
            [below.map(|reach| reach * miss / skew), above.map(|reach| reach * miss * skew)];
        outlook.distribution = Distribution::new(chance, median, reaches, is_positive);
        outlook
    }

    /// Of an ordinary row's target, if that is not zero.
    fn size(&mut self, state: &State<S>, row: Row<'_>, outlook: &mut Outlook) -> (Guess, Shape) {
        let point = state.point(row, &self.signals);
        outlook.whole = self.whole.guess(&state.whole, point);
        let mut size = outlook.whole.unwrap_or_default();
        let (mut bands, foothold) =
            (&state.whole.scores.bands, self.plan.whole.ladder.foothold(size.lead));
        outlook.unit = state.unit_at(size);

        if let Some(((track, blend), steps)) =
            state.time_of_day.as_ref().zip(self.time_of_day.as_mut())
        {
            outlook.time_of_day = steps.guess(track, point);
            // After a break, the bank of the whole series is the first to learn the new level.
            let bank = track.bank(steps.slots.locate(point).0);
            let is_ready =
                bank.is_some_and(|bank| bank.count >= DAYS_TO_FORECAST && !bank.is_broken());
            if let Some(own) =
                outlook.time_of_day.filter(|own| is_ready && (own.centre + own.miss).is_finite())
            {
                outlook.unit = state.unit_at(own);
                outlook.detail = blend.detail(point, outlook.unit);
                let (blended, share) = blend.blend(point, size, own, foothold);
                (size, outlook.share, bands) = (blended, Some(share), &blend.bands);
            }
        }
        outlook.departure =
            state.calendar.expected(self.plan.almanac, self.moment(row), outlook.unit);
        (size, bands.shape(foothold))
    }

    fn chance(&mut self, state: &State<S>, row: Row<'_>, outlook: &mut Outlook) -> f64 {
        let Some((track, calendar)) = &state.chances else { return 1.0 };
        let point = state.point(row, &self.signals);
        outlook.chance = self.chance.guess(track, point);
        let bank = track.bank(self.plan.slots.locate(point).0);
        let Some((guess, bank)) = outlook.chance.zip(bank) else { return 1.0 };
        if guess.centre > CHANCE_OF_STEADY_SELLER {
            outlook.chance_departure =
                calendar.expected(self.plan.almanac, self.moment(row), 1.0).size;
        }
        let chance = (guess.centre + outlook.chance_departure).clamp(0.0, 1.0);
        let obsolescence = if self.plan.has_obsolescence { OBSOLESCENCE } else { 0.0 };
        chance / (1.0 + obsolescence * (1.0 - chance) * row.steps / bank.count)
    }

    pub fn moment(&self, row: Row<'_>) -> Moment {
        let steps_per_part =
            self.plan.slots.steps_per_day() as f64 / self.plan.almanac.parts_of_day as f64;
        Moment {
            day: if row.day.is_nan() { row.position * self.plan.days_per_step } else { row.day },
            occasion: row.occasion,
            stretch: if steps_per_part > 1.0 {
                (row.position / steps_per_part).floor()
            } else {
                row.position
            },
        }
    }
}
