//! For steps under a day: blends the bank of the whole series with that of the time of day, which
//! goes from day to day, once the bridge has brought that up to date.

use super::bands::Bands;
use super::bank::Guesses;
use super::bridge::Bridge;
use super::calendar::{Kind, Memory, Place};
use super::guess::{Guess, Point, between};
use super::ladder::{Foothold, MOST_RUNGS};
use super::tape::Tape;
use super::track::Slots;
use crate::linalg::Simd;

/// The share of the time of day before any error, and the errors' worth of belief in it.
const FIRST_SHARE: f64 = 0.78;
const SHARE_BELIEF: f64 = 4.3;
/// The share remembers about this many days.
const CONTEST_DAYS: f64 = 19.0;
/// Under this share of their mean, errors weigh alike. Above, they weigh as for a median.
const SMALL_ERROR: f64 = 1.4;
/// In mean errors: a glitch must not decide it.
const LARGEST_GAP: f64 = 6.5;
/// Only the time of day knows how the errors vary over a day, so it has more say in the bands.
const BAND_SHARE: f64 = 0.62;
/// Recent errors, this many times those of the whole series' bank, have lost their way.
const LOST: f64 = 10.0;
/// The share of those that an error replaces.
const RECENT_RATE: f64 = 0.16;
/// How much of the gap between the two adds to the deviation.
const GAP_WIDENING: f64 = 0.13;
/// A deviation over a mean absolute error.
const MISS_TO_DEVIATION: f64 = 1.3;

#[derive(Clone)]
pub struct TimeOfDay<S: Simd> {
    slots: Slots,
    pub bridge: Bridge<S>,
    /// How each step departs from the mean of its slot.
    within_slots: Memory,
    /// The step of the last target.
    pub last_time: f64,
    /// For each rung, the sums of a regression of the whole series' errors on the gap to this.
    pub contests: [[f64; 2]; MOST_RUNGS],
    pub bands: Bands,
    /// The size of the last few one-step errors: of the whole series' bank, and of this.
    recent: [f64; 2],
}

impl<S: Simd> TimeOfDay<S> {
    pub fn new(simd: S, slots: Slots) -> Self {
        Self {
            slots,
            bridge: Bridge::new(simd, slots.steps_per_day()),
            within_slots: Memory::default(),
            last_time: 0.0,
            contests: Default::default(),
            bands: Bands::default(),
            recent: [0.0; 2],
        }
    }

    fn place(&self, point: Point<'_>) -> [Option<Place>; 1] {
        let place = || Place::new(Kind::StepOfDay, self.slots.step_of_day(point.position) as u32);
        [(self.slots.steps > 1).then(place)]
    }

    /// How far a row's own step usually is from the mean of its slot, in this `unit`.
    pub fn detail(&self, point: Point<'_>, unit: f64) -> f64 {
        unit * self.within_slots.expected(&self.place(point)).size
    }

    /// The blend at the lead of `whole`, and the share in it of `own`, from the time of day.
    pub fn blend(
        &self,
        point: Point<'_>,
        whole: Guess,
        own: Guess,
        foothold: Foothold,
    ) -> (Guess, f64) {
        let own = self.bridged(point, own, whole.lead);
        let share = foothold.read(|rung| self.share(rung)) * self.standing();
        (self.mix(whole, own, share, foothold), share)
    }

    fn bridged(&self, point: Point<'_>, own: Guess, lead: f64) -> Guess {
        let (step, steps) = (self.slots.step_of_day(point.position), self.steps_to(point));
        let crossing = self.bridge.cross(step, steps, steps.max(lead as usize));
        let centre = own.centre + crossing.correction * own.deviation;
        Guess { centre, miss: own.miss * crossing.narrowing, ..own }
    }

    /// Each rung starts from what the one below it has found.
    fn share(&self, rung: usize) -> f64 {
        self.contests[..=rung].iter().fold(FIRST_SHARE, |below, [gained, gaps]| {
            let belief = SHARE_BELIEF;
            ((gained + belief * below) / (gaps + belief)).clamp(0.0, 1.0)
        })
    }

    /// After a shift, each time of day takes days to learn what the whole series knows in hours.
    fn standing(&self) -> f64 {
        let [whole, own] = self.recent;
        if own > LOST * whole { (LOST * whole / own).powi(2) } else { 1.0 }
    }

    fn mix(&self, whole: Guess, own: Guess, share: f64, foothold: Foothold) -> Guess {
        let standing = self.standing();
        let miss = between(whole.miss, own.miss, between(share, standing, BAND_SHARE));
        let deviation =
            MISS_TO_DEVIATION * miss + GAP_WIDENING * standing * (own.centre - whole.centre).abs();
        let centre = between(whole.centre, own.centre, share);
        Guess { centre, deviation, miss: deviation * self.bands.miss(foothold), ..whole }
    }

    /// `own` has the time of day's guesses for the next day and for later ones. `target` is net of detail.
    pub fn learn(
        &mut self,
        point: Point<'_>,
        target: f64,
        whole: &Guesses,
        own: [Option<Guess>; 2],
    ) {
        let (day, gap) = (self.slots.steps_per_day() as f64, self.steps_to(point));
        for (rung, whole) in whole.iter().enumerate() {
            let Some(whole) = whole else { continue };
            if let Some(own) = own[usize::from(whole.lead > day)] {
                self.judge(rung, target, *whole, self.bridged(point, own, whole.lead));
            }
        }
        match own[0]
            .map(|own| (target - own.centre) / own.deviation)
            .filter(|error| error.is_finite())
        {
            Some(error) => self.bridge.learn(self.slots.step_of_day(point.position), gap, error),
            None => self.bridge.record(gap, 0.0),
        }
        self.last_time = point.time;
    }

    pub fn learn_detail(&mut self, point: Point<'_>, departure: f64, expected: f64) {
        if self.slots.steps > 1 {
            self.within_slots.learn(&self.place(point), departure, expected, 0.0);
        }
    }

    fn judge(&mut self, rung: usize, target: f64, whole: Guess, own: Guess) {
        let (share, standing) = (self.share(rung), self.standing());
        let blend = self.mix(whole, own, share * standing, Foothold::on(rung));
        for (recent, guess) in self.recent.iter_mut().zip([whole, own]).filter(|_| rung == 0) {
            *recent += RECENT_RATE * ((target - guess.centre).abs() - *recent);
        }
        let (error, gap) =
            ((target - blend.centre) / blend.miss, (own.centre - whole.centre) / blend.miss);
        if !(error + gap).is_finite() {
            return;
        }
        self.bands.learn(rung, (target - blend.centre) / blend.deviation, error);
        let weight = standing * (LARGEST_GAP / gap.abs()).min(1.0) / error.abs().max(SMALL_ERROR);
        let kept = 1.0 - 1.0 / (CONTEST_DAYS * self.slots.steps_per_day() as f64);
        let [gained, gaps] = &mut self.contests[rung];
        *gained = *gained * kept + weight * gap * (error + share * standing * gap);
        *gaps = *gaps * kept + weight * gap * gap;
    }

    /// A break leaves the latest errors too far behind to be of use.
    fn steps_to(&self, point: Point<'_>) -> usize {
        if point.broken { usize::MAX } else { ((point.time - self.last_time) as usize).max(1) }
    }

    pub fn transfer(&mut self, tape: &mut Tape<'_>) {
        tape.part("bridge", |tape| self.bridge.transfer(tape));
        tape.part("within_slots", |tape| self.within_slots.transfer(tape));
        tape.part("bands", |tape| self.bands.transfer(tape));
        tape.part("contests", |tape| {
            tape.numbers([&mut self.last_time].into_iter().chain(self.contests.as_flattened_mut()));
            tape.numbers(&mut self.recent);
        });
    }
}
