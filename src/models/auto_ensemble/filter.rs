//! AutoEnsemble as the engine sees it: a filter with one lane.

use super::ensemble::{Ensemble, Outlook, Row, State};
use super::plan::Plan;
use super::tape::Tape;
use crate::linalg::{Path, Simd, Space, WithSpace};
use crate::models::contract::{Context, Draws, Explanation, Filter, Predictions, Prior, Rows};

pub fn build(plan: Plan, path: Path) -> Box<dyn Filter> {
    struct Builder(Plan);
    impl WithSpace for Builder {
        type Output = Box<dyn Filter>;
        const UNROLLED: bool = false;

        fn with_space<E: Space>(self, space: E) -> Box<dyn Filter> {
            let ensemble = Ensemble::new(space.simd(), self.0);
            Box::new(EnsembleFilter {
                state: ensemble.start(),
                ensemble,
                outlook: Outlook::default(),
                length: 0,
            })
        }
    }
    path.dispatch(1, Builder(plan))
}

struct EnsembleFilter<S: Simd> {
    ensemble: Ensemble<S>,
    state: State<S>,
    /// The latest forecast.
    outlook: Outlook,
    /// Of the state last loaded. Growing a megabyte piece by piece would cost more than filling it.
    length: usize,
}

impl<S: Simd> EnsembleFilter<S> {
    /// The target, and the rest of the row.
    fn read<'a>(&self, rows: &'a Rows) -> (f64, Row<'a>) {
        let (steps, broken, values) = rows.lone();
        let (features, context) = values[1..].split_at(self.ensemble.plan.whole.features);
        let averages = &context[Context::LEADING..];
        (values[0], Row { steps, position: context[0], broken, features, averages })
    }
}

impl<S: Simd> Filter for EnsembleFilter<S> {
    fn lanes(&self) -> usize {
        1
    }

    fn start(&self, _: &Prior) -> Vec<f64> {
        let mut numbers = Vec::new();
        self.ensemble.transfer(&mut self.ensemble.start(), &mut Tape::Writing(&mut numbers));
        numbers
    }

    fn load(&mut self, _: usize, state: &[f64]) {
        self.length = state.len();
        self.ensemble.transfer(&mut self.state, &mut Tape::Reading(state));
    }

    fn store(&mut self, _: usize, state: &mut Vec<f64>) {
        state.clear();
        state.reserve(self.length);
        self.ensemble.transfer(&mut self.state, &mut Tape::Writing(state));
    }

    fn forecast(&mut self, rows: &Rows, predictions: &mut Predictions) {
        self.outlook = self.ensemble.forecast(&self.state, self.read(rows).1);
        (predictions.forecasts[0], predictions.variances[0]) = self.outlook.distribution.moments();
        predictions.distribution = Some(self.outlook.distribution);
    }

    fn learn(&mut self, rows: &Rows, _: &mut dyn Draws) {
        let (target, row) = self.read(rows);
        self.ensemble.learn(&mut self.state, row, target);
    }

    fn explain(&mut self, rows: &Rows, explanation: &mut Explanation<f64>) {
        *explanation = self.ensemble.explain(&self.state, self.read(rows).1, &self.outlook);
    }
}
