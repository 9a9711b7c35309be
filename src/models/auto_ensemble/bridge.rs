//! Corrects a forecast made from earlier days by the errors of the hours since.
//!
//! For each of eight leads up to a day, one in each lane, it regresses an error on those that were
//! known that long before it: once for all times of day, and what is left for each.

use super::tape::Tape;
use crate::linalg::{Dynamic, Lanes, Simd, Space, Symmetric, Vector};
use crate::models::contract::{Correction, Estimate, state};

const LEADS: usize = 8;
/// The latest two errors, their recent mean, and a day before both the row and the latest error.
const INPUTS: usize = 5;
const SHARED_PRIOR: f64 = 0.1;
const OWN_PRIOR: f64 = 0.01;
/// The share of tomorrow's correction that lasts into the day after.
const CARRY: f64 = 0.5;
/// In deviations.
const LARGEST_ERROR: f64 = 8.0;
/// Under this share of their mean, errors weigh alike. Above, they weigh as for a median.
const SMALL_ERROR: f64 = 0.5;
/// The recent mean remembers this share of a day.
const RECENT: f64 = 0.5;
/// The mean errors forget this much at each row. They start as if the bridge gained nothing.
const FORGETTING: f64 = 0.01;
const FIRST_MISS: f64 = 0.8;

state! {
    struct Regression<E> {
        estimate: Estimate<E>,
        /// The mean absolute error before it, and after.
        miss_before: Lanes<E::Simd>,
        miss_after: Lanes<E::Simd>,
    }
}

/// What the bridge makes of a row, in deviations of the forecast that it corrects.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub correction: f64,
    /// The size of the errors with the correction over that without.
    pub narrowing: f64,
}

#[derive(Clone)]
pub struct Bridge<S: Simd> {
    leads: [usize; LEADS],
    slots: usize,
    /// The errors of the last two days' steps, oldest first; 0 where there was none.
    errors: Vec<f64>,
    /// Their recent mean, at the same steps.
    means: Vec<f64>,
    shared: Vec<Regression<Dynamic<S>>>,
    by_slot: Vec<Vec<Regression<Dynamic<S>>>>,
    x: Vector<Dynamic<S>>,
    correction: Correction<Dynamic<S>>,
}

impl<S: Simd> Bridge<S> {
    pub fn new(simd: S, slots: usize) -> Self {
        let space = Dynamic(simd, INPUTS);
        let regressions = |prior| {
            let covariance = Symmetric::from_fn(space, |i, j| if i == j { prior } else { 0.0 });
            let estimate = Estimate { coefficients: Vector::zero(space), covariance };
            let miss = space.number(FIRST_MISS);
            vec![Regression { estimate, miss_before: miss, miss_after: miss }; LEADS / S::F64_LANES]
        };
        let lead = |index: usize| {
            let spaced =
                libm::pow(slots as f64, index as f64 / (LEADS - 1) as f64).round() as usize;
            spaced.max(index + 1).min(slots)
        };
        Self {
            leads: std::array::from_fn(lead),
            slots,
            errors: vec![0.0; 2 * slots],
            means: vec![0.0; 2 * slots],
            shared: regressions(SHARED_PRIOR),
            by_slot: vec![regressions(OWN_PRIOR); slots],
            x: Vector::zero(space),
            correction: Correction::new(space),
        }
    }

    /// For a row `steps` after the last error, as known `lead` steps before that row.
    fn inputs(&self, steps: usize, lead: usize) -> [f64; INPUTS] {
        let back = |history: &[f64], back: usize| {
            let place = (history.len() - 1).saturating_add(steps).checked_sub(back);
            place.and_then(|place| history.get(place)).copied().unwrap_or(0.0)
        };
        let (errors, day) = (&self.errors[..], self.slots);
        let [latest, before, yesterday] =
            [lead, lead + 1, lead + day].map(|steps| back(errors, steps));
        [latest, before, back(&self.means, lead), back(errors, day), yesterday]
    }

    /// For a row `steps` after the last error. Beyond two days it has nothing to add.
    pub fn cross(&self, slot: usize, steps: usize) -> Crossing {
        if steps > self.slots && steps <= 2 * self.slots {
            let correction = CARRY * self.cross(slot, steps - self.slots).correction;
            return Crossing { correction, narrowing: 1.0 };
        }
        let Some(far) = self.leads.iter().position(|lead| *lead >= steps) else {
            return Crossing { correction: 0.0, narrowing: 1.0 };
        };
        let (near, inputs) = (far.saturating_sub(1), self.inputs(steps, steps));
        let [near_crossing, far_crossing] = [near, far].map(|lead| {
            let (block, lane) = (lead / S::F64_LANES, lead % S::F64_LANES);
            let (shared, own) = (&self.shared[block], &self.by_slot[slot][block]);
            let slope = |j: usize| {
                shared.estimate.coefficients[j].lanes()[lane]
                    + own.estimate.coefficients[j].lanes()[lane]
            };
            let correction = inputs.iter().enumerate().map(|(j, input)| slope(j) * input).sum();
            [correction, own.miss_after.lanes()[lane] / own.miss_before.lanes()[lane]]
        });
        let share =
            (self.leads[far] - steps) as f64 / (self.leads[far] - self.leads[near]).max(1) as f64;
        let between = |k: usize| far_crossing[k] + share * (near_crossing[k] - far_crossing[k]);
        Crossing { correction: between(0), narrowing: between(1) }
    }

    /// Learns the error of a row `steps` after the last. Returns what the bridge would have left
    /// of it, `lead` steps before.
    pub fn learn(&mut self, slot: usize, steps: usize, error: f64, lead: usize) -> f64 {
        let (unbounded, error) = (error, error.clamp(-LARGEST_ERROR, LARGEST_ERROR));
        let (inputs, mut left) = (self.leads.map(|lead| self.inputs(steps, lead)), [0.0; LEADS]);
        let space = self.shared[0].estimate.covariance.space();
        space.vectorize(
            #[inline(always)]
            || {
                let regressions = self.shared.iter_mut().zip(&mut self.by_slot[slot]);
                for (block, (shared, own)) in regressions.enumerate() {
                    for j in 0..INPUTS {
                        self.x[j] = space.load(&inputs.map(|inputs| inputs[j]), block);
                    }
                    let whole = space.number(error);
                    let rest = shared.learn(&self.x, whole, whole, &mut self.correction);
                    let rest = own.learn(&self.x, whole, rest, &mut self.correction);
                    left[block * S::F64_LANES..][..S::F64_LANES].copy_from_slice(rest.lanes());
                }
            },
        );
        self.record(steps, error);
        let correction =
            self.leads.iter().position(|own| *own >= lead).map(|index| error - left[index]);
        unbounded - correction.unwrap_or(0.0)
    }

    /// Moves the history on by `steps`, the last of which had this error.
    pub fn record(&mut self, steps: usize, error: f64) {
        let (length, rate) = (self.errors.len(), 1.0 / (RECENT * self.slots as f64).max(1.0));
        let mut mean = if steps > length { 0.0 } else { self.means[length - 1] };
        let kept = length - steps.min(length);
        self.errors.copy_within(length - kept.., 0);
        self.means.copy_within(length - kept.., 0);
        for place in kept..length {
            self.errors[place] = if place == length - 1 { error } else { 0.0 };
            mean += rate * (self.errors[place] - mean);
            self.means[place] = mean;
        }
    }

    pub fn transfer(&mut self, tape: &mut Tape<'_>) {
        tape.numbers(self.errors.iter_mut().chain(&mut self.means));
        tape.lanes(&mut self.shared);
        self.by_slot.iter_mut().for_each(|own| tape.lanes(own));
    }
}

impl<S: Simd> Regression<Dynamic<S>> {
    /// Regresses `target`, which is what is left of `whole`. Returns what it left in turn.
    #[inline(always)]
    fn learn(
        &mut self,
        x: &Vector<Dynamic<S>>,
        whole: Lanes<S>,
        target: Lanes<S>,
        correction: &mut Correction<Dynamic<S>>,
    ) -> Lanes<S> {
        let left = target - self.estimate.coefficients.dot(x);
        let noise = self.miss_after * left.abs().at_least(self.miss_after * SMALL_ERROR);
        self.estimate.condition(x, target, noise, correction);
        let forget = |mean: Lanes<S>, error: Lanes<S>| {
            (mean + (error.abs() - mean) * FORGETTING).at_least(1e-3)
        };
        (self.miss_before, self.miss_after) =
            (forget(self.miss_before, whole), forget(self.miss_after, left));
        left
    }
}
