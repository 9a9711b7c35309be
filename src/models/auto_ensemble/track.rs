//! One quantity followed through time: by one bank, or by one for each time of day.

use super::bank::{Bank, BankSteps, Guesses, Layout, Scores};
use super::guess::{Guess, Point};
use super::tape::Tape;
use crate::linalg::Simd;

/// How a day is shared out among banks.
#[derive(Clone, Copy, PartialEq)]
pub struct Slots {
    pub count: usize,
    /// A bank learns the mean of this many neighbouring steps.
    pub steps: usize,
}

#[derive(Clone)]
pub struct Slot<S: Simd> {
    /// From its first target.
    pub bank: Option<Box<Bank<S>>>,
    /// The sum and the number of the targets that it has yet to learn.
    gathered: [f64; 2],
}

#[derive(Clone)]
pub struct Track<S: Simd> {
    pub slots: Vec<Slot<S>>,
    pub scores: Scores<S>,
}

/// The constants and scratch space of all tracks of one layout.
pub struct TrackSteps<S: Simd> {
    pub banks: BankSteps<S>,
    pub slots: Slots,
    /// The latest guess, if the other rows of its slot would get the same.
    shared_guess: Option<(Sitting, Guess)>,
}

/// All that a row without features brings to a guess: its slot and day, any break, and its sign.
type Sitting = (usize, f64, bool, bool);

impl Slots {
    pub const ONE: Self = Self { count: 1, steps: 1 };

    pub fn steps_per_day(self) -> usize {
        self.count * self.steps
    }

    pub fn step_of_day(self, position: f64) -> usize {
        (position as i64).rem_euclid(self.steps_per_day() as i64) as usize
    }

    /// A row's slot, and the row as the bank of that slot sees it.
    #[inline]
    pub fn locate(self, point: Point<'_>) -> (usize, Point<'_>) {
        if self == Self::ONE {
            return (0, point);
        }
        let day = (point.position as i64).div_euclid(self.steps_per_day() as i64) as f64;
        (self.step_of_day(point.position) / self.steps, Point { time: day, position: day, ..point })
    }
}

impl<S: Simd> Track<S> {
    pub fn bank(&self, slot: usize) -> Option<&Bank<S>> {
        self.slots.get(slot)?.bank.as_deref()
    }

    pub fn started(&self) -> impl Iterator<Item = &Bank<S>> + Clone {
        self.slots.iter().filter_map(|slot| slot.bank.as_deref())
    }

    pub fn banks(&mut self) -> impl Iterator<Item = &mut Bank<S>> {
        self.slots.iter_mut().filter_map(|slot| slot.bank.as_deref_mut())
    }

    pub fn slot(&mut self, slot: usize) -> &mut Slot<S> {
        if slot >= self.slots.len() {
            self.slots.resize_with(slot + 1, Slot::new);
        }
        &mut self.slots[slot]
    }
}

impl<S: Simd> Slot<S> {
    fn new() -> Self {
        Self { bank: None, gathered: [0.0; 2] }
    }
}

impl<S: Simd> TrackSteps<S> {
    pub fn new(simd: S, layout: &Layout, slots: Slots) -> Self {
        Self {
            banks: BankSteps::new(simd, layout.clone(), slots.count > 1),
            slots,
            shared_guess: None,
        }
    }

    pub fn start(&self) -> Track<S> {
        Track { slots: Vec::new(), scores: self.banks.start_scores() }
    }

    /// `None` before the first target of the row's slot.
    pub fn guess(&mut self, track: &Track<S>, point: Point<'_>) -> Option<Guess> {
        let (slot, point) = self.slots.locate(point);
        let (bank, sitting) =
            (track.bank(slot)?, (slot, point.time, point.broken, point.is_positive));
        if let Some((_, guess)) = self.shared_guess.filter(|(own, _)| *own == sitting) {
            return Some(guess);
        }
        let guess = self.banks.guess(bank, &track.scores, point);
        let is_shared = self.slots.steps > 1 && point.signals.is_empty();
        self.shared_guess = is_shared.then_some((sitting, guess));
        Some(guess)
    }

    /// To be called when the next guess is of another track, or of one changed from outside.
    pub fn forget_guess(&mut self) {
        self.shared_guess = None;
    }

    /// Takes in a target, of which `near` was the latest guess. Returns what the rungs made of it,
    /// and what the slot's bank is now to learn, if anything.
    pub fn score(
        &mut self,
        track: &mut Track<S>,
        point: Point<'_>,
        near: Option<Guess>,
        target: f64,
    ) -> (Guesses, Option<f64>) {
        let (slot, own_point) = self.slots.locate(point);
        let mut mean = target;
        if self.slots.steps > 1 {
            let gathered = &mut track.slot(slot).gathered;
            let [sum, count] = [gathered[0] + target, gathered[1] + 1.0];
            let is_last =
                (self.slots.step_of_day(point.position) + 1).is_multiple_of(self.slots.steps);
            let is_complete = is_last || count >= self.slots.steps as f64;
            *gathered = if is_complete { [0.0; 2] } else { [sum, count] };
            if !is_complete {
                return (Guesses::default(), None);
            }
            mean = sum / count;
        }
        let bank = track.slots.get_mut(slot).and_then(|slot| slot.bank.as_deref_mut());
        let guesses = bank
            .zip(near)
            .map(|(bank, near)| self.banks.score((bank, &mut track.scores), own_point, near, mean));
        (guesses.unwrap_or_default(), Some(mean))
    }

    pub fn learn(&mut self, track: &mut Track<S>, point: Point<'_>, target: f64) {
        self.forget_guess();
        let (slot, point) = self.slots.locate(point);
        let bank = track.slot(slot).bank.get_or_insert_with(|| Box::new(self.banks.start()));
        // Errors made around a glitch would outweigh all later ones.
        let starts_afresh = bank.began_with_glitch();
        self.banks.learn(bank, point, target);
        if starts_afresh {
            track.scores = self.banks.start_scores();
        }
    }

    pub fn transfer(&self, track: &mut Track<S>, tape: &mut Tape<'_>) {
        tape.part("scores", |tape| self.banks.transfer_scores(&mut track.scores, tape));
        tape.list(("slot", self.slots.count), &mut track.slots, Slot::new, |slot, tape| {
            tape.part("gathered", |tape| tape.numbers(&mut slot.gathered));
            let start = || Box::new(self.banks.start());
            tape.optional("bank", &mut slot.bank, start, |bank, tape| {
                self.banks.transfer(bank, tape)
            });
        });
    }
}
