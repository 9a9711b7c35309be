//! Lets a bank's rungs forecast a target before it is learned, and keeps their errors.

use super::scores::Scores;
use super::state::{Bank, TARGETS_TO_SCORE};
use super::steps::{BankSteps, REPEATS_WHEN_STUCK};
use crate::linalg::{Dynamic, Simd, Space};
use crate::models::auto_ensemble::guess::{Guess, Point};
use crate::models::auto_ensemble::ladder::{Foothold, MOST_RUNGS};

/// In deviations: a glitch must not drown all the other errors.
const LARGEST_LOSS: f64 = 5.5;

/// What each rung made of a target before it was learned, if it had its turn.
pub type Guesses = [Option<Guess>; MOST_RUNGS];

impl<S: Simd> BankSteps<S> {
    /// `near` must be the latest guess.
    pub fn score(
        &mut self,
        (bank, scores): (&mut Bank<S>, &mut Scores<S>),
        point: Point<'_>,
        near: Guess,
        target: f64,
    ) -> Guesses {
        let mut guesses = Guesses::default();
        if bank.count < TARGETS_TO_SCORE || bank.is_broken() {
            return guesses;
        }
        let is_telling = bank.repeats < REPEATS_WHEN_STUCK && bank.lowest < bank.highest;
        let turn = self.layout.ladder.turn(bank.count);
        Dynamic::<S>(self.simd, 0).vectorize(
            #[inline(always)]
            || {
                for rung in [0].into_iter().chain(turn.start..turn.end.min(1 + bank.copies.len())) {
                    let mut guess = near;
                    if rung > 0 {
                        let lead = near.lead + bank.copies[rung - 1].age;
                        guess =
                            self.forecast((bank, scores), point, (rung, lead), Foothold::on(rung));
                    }
                    self.score_members(scores, rung, guess, target);
                    let error = target - guess.centre;
                    if is_telling && !self.layout.is_chance {
                        scores.bands.learn(rung, error / guess.deviation, error / guess.miss);
                    }
                    guesses[rung] = Some(guess);
                }
            },
        );
        guesses
    }

    #[inline(always)]
    fn score_members(&self, scores: &mut Scores<S>, rung: usize, guess: Guess, target: f64) {
        let (is_chance, largest) = (self.layout.is_chance, LARGEST_LOSS * guess.deviation);
        let weight = 1.0 / guess.deviation;
        if is_chance || (weight.is_finite() && largest < f64::MAX) {
            self.add_losses(
                scores,
                rung,
                guess.centre,
                #[inline(always)]
                |centre| match is_chance {
                    true => (centre - target).square(),
                    false => (centre - target).abs().at_most(largest) * weight,
                },
            );
        }
    }
}
