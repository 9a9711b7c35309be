//! The last target as the forecast, with a random walk's variance: the backtests' yardstick.

use serde::{Deserialize, Serialize};

use super::contract::{Belief, Correction, Design, Draws, Prior, Settings, TINY, state};
use super::parts::{Blueprint, Recursion, Row};
use crate::linalg::{Real, Space};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Naive {}

impl Settings for Naive {
    fn warm_up(&self, _: Design) -> u64 {
        2
    }
}

impl Blueprint for Naive {
    const UNROLLED: bool = false;

    fn recursion<E: Space>(&self, space: E, _: Design) -> impl Recursion<E> + use<E> {
        NaiveSteps(space)
    }
}

state! {
    struct NaiveState<E> {
        last: Real<E>,
        targets: Real<E>,
        step_variance: Real<E>,
    }
}

struct NaiveSteps<E>(E);

impl<E: Space> Recursion<E> for NaiveSteps<E> {
    type State = NaiveState<E>;

    fn start(&self, _: &Prior) -> NaiveState<E> {
        let zero = self.0.number(0.0);
        NaiveState { last: zero, targets: zero, step_variance: zero }
    }

    #[inline(always)]
    fn forecast(&mut self, state: &NaiveState<E>, row: &Row<E>) -> (Real<E>, Real<E>) {
        (state.last, state.step_variance.at_least(TINY) * row.steps)
    }

    #[inline(always)]
    fn learn(
        &mut self,
        state: &mut NaiveState<E>,
        row: &Row<E>,
        _: &mut dyn Draws,
        _: &mut Correction<E>,
    ) {
        let surprise = (row.target - state.last).square() / row.steps - state.step_variance;
        state.step_variance += state.targets.above(0.0).select(surprise / state.targets, 0.0);
        state.targets += 1.0;
        state.last = row.target;
    }

    #[inline(always)]
    fn describe(&mut self, state: &NaiveState<E>, row: &Row<E>, belief: &mut Belief<E>) {
        let level = self.0.size() - 1;
        belief.estimate.coefficients[level] = state.last;
        belief.estimate.covariance[(level, level)] = state.step_variance * row.steps;
        belief.drift_variances[level] = state.step_variance;
    }
}
