//! The record of the members' errors on each rung, and the weights that follow from it.

use super::steps::{BankSteps, member_in};
use crate::linalg::{Lanes, Simd};
use crate::models::auto_ensemble::bands::Bands;
use crate::models::auto_ensemble::ladder::Foothold;
use crate::models::auto_ensemble::tape::Tape;

/// The share of the losses that each new one replaces, on the first rung and on the others.
const FORGETTING: f64 = 0.024;
const FAR_FORGETTING: f64 = 0.0079;
/// What that is multiplied by where the times of day share their losses.
const SLOT_FORGETTING: f64 = 0.24;
/// A weight falls as the loss to the power of this times the root of the number of errors. It
/// differs by rung and for shared losses, as the forgetting does.
const SHARPNESS: f64 = 2.3;
const FAR_SHARPNESS: f64 = 1.2;
const SLOT_SHARPNESS: f64 = 0.35;
/// The say that one-step errors have in the weights of the next leads: they are the least noisy.
const ONE_STEP_SHARE: f64 = 0.74;
/// The lead at which that say has halved.
const ONE_STEP_LEADS: f64 = 24.0;
/// A member that sleeps is taken to do this much worse than the mixture.
const SLEEP_PENALTY: f64 = 0.31;

#[derive(Clone)]
pub struct Rung<S: Simd> {
    /// The fading sum of each member's losses, and their fading number.
    pub losses: Vec<Lanes<S>>,
    pub count: f64,
    /// What follows from them, up to a constant.
    log_weights: Vec<Lanes<S>>,
}

/// Shared by the banks of all times of day.
#[derive(Clone)]
pub struct Scores<S: Simd> {
    pub rungs: Vec<Rung<S>>,
    pub bands: Bands,
}

impl<S: Simd> Scores<S> {
    /// The log of a block of members' weights, up to a constant.
    #[inline(always)]
    pub(super) fn log_weights(&self, block: usize, foothold: Foothold, lead: f64) -> Lanes<S> {
        let of = |rung: usize| self.rungs[rung].log_weights[block];
        let mut own = of(foothold.rung);
        if foothold.beyond > 0.0 {
            own += (of(foothold.rung + 1) - own) * foothold.beyond;
        }
        own + (of(0) - own) * (ONE_STEP_SHARE * ONE_STEP_LEADS / (ONE_STEP_LEADS + lead))
    }
}

impl<S: Simd> BankSteps<S> {
    pub fn start_scores(&self) -> Scores<S> {
        let zeros = vec![self.zero; self.weights.len()];
        let rung = Rung { losses: zeros.clone(), count: 0.0, log_weights: zeros };
        Scores { rungs: vec![rung; self.layout.ladder.0], bands: Bands::default() }
    }

    /// Adds `loss` of each member's latest forecast. One that sleeps is given that of the `mixture`.
    #[inline(always)]
    pub(super) fn add_losses(
        &self,
        scores: &mut Scores<S>,
        rung: usize,
        mixture: f64,
        loss: impl Fn(Lanes<S>) -> Lanes<S>,
    ) {
        let forgetting = if rung == 0 { FORGETTING } else { FAR_FORGETTING };
        let kept = 1.0 - forgetting * if self.is_shared { SLOT_FORGETTING } else { 1.0 };
        let own = &mut scores.rungs[rung];
        let asleep = loss(self.zero + mixture) * (1.0 + SLEEP_PENALTY);
        own.count = own.count * kept + 1.0;
        for (total, centre) in own.losses.iter_mut().zip(&self.centres) {
            *total = *total * kept + centre.equals(*centre).select(loss(*centre), asleep);
        }
        self.set_log_weights(own, rung);
    }

    #[inline(always)]
    pub fn set_log_weights(&self, own: &mut Rung<S>, rung: usize) {
        let sharpness = if rung == 0 { SHARPNESS } else { FAR_SHARPNESS };
        let sharpness = sharpness * if self.is_shared { SLOT_SHARPNESS } else { 1.0 };
        let power = -sharpness * own.count.sqrt();
        for (log_weight, loss) in own.log_weights.iter_mut().zip(&own.losses) {
            *log_weight = loss.at_least(1e-300).ln() * power;
        }
    }

    /// A member that a file lacks starts with the greatest loss.
    pub fn transfer_scores(&self, scores: &mut Scores<S>, tape: &mut Tape<'_>) {
        tape.part("bands", |tape| scores.bands.transfer(tape));
        tape.part("counts", |tape| tape.numbers(scores.rungs.iter_mut().map(|own| &mut own.count)));
        if tape.is_reading() {
            scores.rungs.iter_mut().for_each(|own| own.losses.fill(self.zero - 1.0));
        }
        for (on_logs, scale) in [(false, "losses"), (true, "losses_on_logs")] {
            tape.part(scale, |tape| {
                for (index, member) in
                    self.members.iter().enumerate().filter(|(_, own)| own.on_logs == on_logs)
                {
                    let losses =
                        scores.rungs.iter_mut().map(|own| member_in(&mut own.losses, index));
                    tape.part(member.name, |tape| tape.numbers(losses));
                }
            });
        }
        for (rung, own) in scores.rungs.iter_mut().enumerate().filter(|_| tape.is_reading()) {
            let greatest = own.losses.iter().flat_map(Lanes::lanes).copied().fold(0.0, f64::max);
            own.losses.iter_mut().for_each(|loss| *loss = loss.below(0.0).select(greatest, *loss));
            self.set_log_weights(own, rung);
        }
    }
}
