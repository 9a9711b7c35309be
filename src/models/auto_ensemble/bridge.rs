//! Corrects a forecast made from earlier days by the errors of the hours since.
//!
//! For each of eight leads up to a day, one in each lane, it regresses an error on those that were
//! known that long before it: once for all times of day, and what is left for each.

use std::collections::VecDeque;

use super::tape::{Tape, pack, unpack};
use crate::linalg::{Dynamic, Lanes, Simd, Space, Symmetric, Vector};
use crate::models::contract::{Correction, Estimate, Fields, state};

pub const LEADS: usize = 8;
/// The latest two errors, their recent mean, and a day before both the row and the latest error.
const INPUTS: usize = 5;
/// The variance of a coefficient at first: of the shared regression, and of a watch's own.
const SHARED_PRIOR: f64 = 0.079;
const OWN_PRIOR: f64 = 0.0085;
/// The share of tomorrow's correction that lasts into the day after.
const CARRY: f64 = 0.7;
/// In deviations.
const LARGEST_ERROR: f64 = 8.4;
/// Under this share of their mean, errors weigh alike. Above, they weigh as for a median.
const SMALL_ERROR: f64 = 0.28;
/// The recent mean remembers this share of a day.
const RECENT: f64 = 0.34;
/// The mean errors forget this much at each row. They start as if the bridge gained nothing.
const FORGETTING: f64 = 0.0091;
const FIRST_MISS: f64 = 0.8;
/// Neighbouring steps share the regression of their watch: two hours of the day.
pub const WATCHES: usize = 12;

state! {
    pub struct Regression<E> {
        estimate: Estimate<E>,
        /// The mean absolute error before it, and after.
        miss_before: Lanes<E::Simd>,
        miss_after: Lanes<E::Simd>,
    }
}

/// One for each lead.
pub type Regressions<S> = Vec<Regression<Dynamic<S>>>;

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
    steps_per_day: usize,
    /// Up to two days of errors, each with their recent mean, newest first; 0 where there was none.
    pub history: VecDeque<(f32, f32)>,
    pub shared: Regressions<S>,
    /// Empty for a watch that has had no error.
    pub by_watch: Vec<Regressions<S>>,
    x: Vector<Dynamic<S>>,
    correction: Correction<Dynamic<S>>,
}

impl<S: Simd> Bridge<S> {
    pub fn new(simd: S, steps_per_day: usize) -> Self {
        let space = Dynamic(simd, INPUTS);
        let lead = |index: usize| {
            let power = index as f64 / (LEADS - 1) as f64;
            let spaced = libm::pow(steps_per_day as f64, power).round() as usize;
            spaced.max(index + 1).min(steps_per_day)
        };
        Self {
            leads: std::array::from_fn(lead),
            steps_per_day,
            history: VecDeque::new(),
            shared: regressions(space, SHARED_PRIOR),
            by_watch: vec![Vec::new(); WATCHES.min(steps_per_day)],
            x: Vector::zero(space),
            correction: Correction::new(space),
        }
    }

    fn watch(&self, step_of_day: usize) -> usize {
        step_of_day * self.by_watch.len() / self.steps_per_day
    }

    /// For a row `steps` after the last error, as known `lead` steps before that row.
    #[inline(always)]
    fn inputs(&self, steps: usize, lead: usize) -> [f64; INPUTS] {
        let back = |back: usize| {
            *self
                .history
                .get(back.wrapping_sub(steps))
                .filter(|_| back >= steps)
                .unwrap_or(&(0.0, 0.0))
        };
        let ((latest, mean), day) = (back(lead), self.steps_per_day);
        [latest, back(lead + 1).0, mean, back(day).0, back(lead + day).0].map(f64::from)
    }

    /// For a row `steps` after the last error, as known `lead` steps before it.
    pub fn cross(&self, step_of_day: usize, steps: usize, lead: usize) -> Crossing {
        let (day, none) = (self.steps_per_day, Crossing { correction: 0.0, narrowing: 1.0 });
        if lead > day && lead <= 2 * day && steps == lead {
            let correction = CARRY * self.cross(step_of_day, steps - day, lead - day).correction;
            return Crossing { correction, ..none };
        }
        let Some(far) = self.leads.iter().position(|own| *own >= lead) else { return none };
        let (inputs, watch) = (self.inputs(steps, lead), &self.by_watch[self.watch(step_of_day)]);
        let at = |index: usize| {
            let (block, lane) = (index / S::F64_LANES, index % S::F64_LANES);
            let effect = |own: &Regression<_>| -> f64 {
                let slopes =
                    own.estimate.coefficients.iter().map(|slope: &Lanes<S>| slope.lanes()[lane]);
                slopes.zip(inputs).map(|(slope, input)| slope * input).sum()
            };
            let (shared, own) = (&self.shared[block], watch.get(block));
            let Regression { miss_before, miss_after, .. } = own.unwrap_or(shared);
            [
                effect(shared) + own.map_or(0.0, effect),
                miss_after.lanes()[lane] / miss_before.lanes()[lane],
            ]
        };
        let mut found = at(far);
        if self.leads[far] > lead && far > 0 {
            let share =
                (self.leads[far] - lead) as f64 / (self.leads[far] - self.leads[far - 1]) as f64;
            found.iter_mut().zip(at(far - 1)).for_each(|(far, near)| *far += share * (near - *far));
        }
        Crossing { correction: found[0], narrowing: found[1] }
    }

    /// Learns the error of a row `steps` after the last.
    pub fn learn(&mut self, step_of_day: usize, steps: usize, error: f64) {
        let (error, watch) = (error.clamp(-LARGEST_ERROR, LARGEST_ERROR), self.watch(step_of_day));
        let space = self.shared[0].estimate.covariance.space();
        if self.by_watch[watch].is_empty() {
            self.by_watch[watch] = regressions(space, OWN_PRIOR);
        }
        space.vectorize(
            #[inline(always)]
            || {
                for block in 0..self.shared.len() {
                    for lane in 0..S::F64_LANES {
                        let inputs = self.inputs(steps, self.leads[block * S::F64_LANES + lane]);
                        self.x
                            .iter_mut()
                            .zip(inputs)
                            .for_each(|(x, input)| x.lanes_mut()[lane] = input);
                    }
                    let whole = space.number(error);
                    let rest =
                        self.shared[block].learn(&self.x, whole, whole, &mut self.correction);
                    self.by_watch[watch][block].learn(&self.x, whole, rest, &mut self.correction);
                }
            },
        );
        self.record(steps, error);
    }

    /// Moves the history on by `steps`, the last of which had this error.
    pub fn record(&mut self, steps: usize, error: f64) {
        let length = 2 * self.steps_per_day;
        let rate = 1.0 / (RECENT * self.steps_per_day as f64).max(1.0);
        if steps > length {
            self.history.clear();
        }
        let mut mean = self.history.front().map_or(0.0, |(_, mean)| f64::from(*mean));
        for left in (0..if steps > length { 1 } else { steps }).rev() {
            let error = if left == 0 { error } else { 0.0 };
            mean += rate * (error - mean);
            self.history.push_front((error as f32, mean as f32));
        }
        self.history.truncate(length);
    }

    pub fn transfer(&mut self, tape: &mut Tape<'_>) {
        let mut history = Vec::from(std::mem::take(&mut self.history));
        tape.part("errors", |tape| {
            tape.rest(
                &mut history,
                |(error, mean)| [pack(*error, *mean)],
                |[pair]| Some(unpack(pair)),
            );
        });
        self.history = history.into();
        tape.part("shared", |tape| transfer(&mut self.shared, tape));
        let (space, watches) = (self.shared[0].estimate.covariance.space(), self.by_watch.len());
        tape.list(("watch", watches), &mut self.by_watch, Vec::new, |own, tape| {
            if matches!(tape, Tape::Reading([_, ..])) {
                *own = regressions(space, OWN_PRIOR);
            }
            transfer(own, tape);
        });
    }
}

fn regressions<S: Simd>(space: Dynamic<S>, prior: f64) -> Regressions<S> {
    let covariance = Symmetric::from_fn(space, |i, j| if i == j { prior } else { 0.0 });
    let estimate = Estimate { coefficients: Vector::zero(space), covariance };
    let miss = space.number(FIRST_MISS);
    vec![Regression { estimate, miss_before: miss, miss_after: miss }; LEADS / S::F64_LANES]
}

/// Lead after lead.
pub fn transfer<S: Simd>(regressions: &mut Regressions<S>, tape: &mut Tape<'_>) {
    for regression in regressions {
        (0..S::F64_LANES).for_each(|lane| regression.fields(&mut |field| tape.lane(lane, field)));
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
