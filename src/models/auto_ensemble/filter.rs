//! AutoEnsemble as the engine sees it: a filter with one lane.

use super::ensemble::{Ensemble, Outlook};
use super::guess::Row;
use super::plan::Plan;
use super::state::State;
use super::tape::Tape;
use crate::linalg::{Path, Simd, Space, WithSpace};
use crate::models::contract::{Context, Draws, Explanation, Filter, Predictions, Prior, Rows};

/// The floor and the cap, if there is either.
pub type Limits = Option<(f64, f64)>;

pub fn build(plan: Plan, limits: Limits, path: Path) -> Box<dyn Filter> {
    struct Builder(Plan, Limits);
    impl WithSpace for Builder {
        type Output = Box<dyn Filter>;
        const UNROLLED: bool = false;

        fn with_space<E: Space>(self, space: E) -> Box<dyn Filter> {
            if const { E::LANES > 4 } {
                // Kinds come in fours.
                return Path::NarrowLanes.dispatch(1, self);
            }
            let ensemble = Ensemble::new(space.simd(), self.0);
            let (state, outlook) = (ensemble.start(), Outlook::default());
            Box::new(EnsembleFilter { ensemble, state, outlook, limits: self.1, length: 0 })
        }
    }
    path.dispatch(1, Builder(plan, limits))
}

struct EnsembleFilter<S: Simd> {
    ensemble: Ensemble<S>,
    state: State<S>,
    /// The latest forecast.
    outlook: Outlook,
    limits: Limits,
    /// Of the state last loaded. Growing a megabyte piece by piece would cost more than filling it.
    length: usize,
}

impl<S: Simd> EnsembleFilter<S> {
    /// The target, and the rest of the row.
    fn read<'a>(&self, rows: &'a Rows) -> (f64, Row<'a>) {
        let (steps, broken, values) = rows.lone();
        let (features, context) = values[1..].split_at(self.ensemble.signals.len());
        let (leading, averages) = context.split_at(Context::LEADING);
        let (position, day, occasion) = (leading[0], leading[1], leading[2]);
        (values[0], Row { steps, position, day, occasion, broken, features, averages })
    }

    /// Of the row that was just forecast.
    fn learn_target(&mut self, rows: &Rows) {
        let (target, row) = self.read(rows);
        if !target.is_nan() {
            self.ensemble.learn(&mut self.state, row, &self.outlook, target);
        }
    }
}

impl<S: Simd> Filter for EnsembleFilter<S> {
    fn lanes(&self) -> usize {
        1
    }

    fn start(&self, _: &Prior) -> Vec<f64> {
        let mut numbers = Vec::new();
        Tape::Writing(&mut numbers).part("clock", |_| {});
        numbers
    }

    fn load(&mut self, _: usize, state: &[f64]) {
        (self.state, self.length) = (self.ensemble.start(), state.len());
        self.ensemble.forget_guesses();
        self.ensemble.transfer(&mut self.state, &mut Tape::Reading(state));
    }

    fn store(&mut self, _: usize, state: &mut Vec<f64>) {
        state.clear();
        state.reserve(self.length);
        self.ensemble.transfer(&mut self.state, &mut Tape::Writing(state));
        state.shrink_to_fit();
    }

    fn forecast(&mut self, rows: &Rows, predictions: &mut Predictions) {
        self.outlook = self.ensemble.forecast(&self.state, self.read(rows).1);
        if let Some((floor, cap)) = self.limits {
            self.outlook.distribution = self.outlook.distribution.within(floor, cap);
        }
        (predictions.forecasts[0], predictions.variances[0]) = self.outlook.distribution.moments();
        predictions.distribution = Some(self.outlook.distribution);
    }

    fn learn(&mut self, rows: &Rows, _: &mut dyn Draws) {
        self.outlook = self.ensemble.forecast(&self.state, self.read(rows).1);
        self.learn_target(rows);
    }

    fn forecast_and_learn(
        &mut self,
        block: &[Rows],
        predictions: &mut [Predictions],
        draws: &mut dyn Draws,
    ) {
        for (rows, predictions) in block.iter().zip(predictions) {
            if draws.interrupted() {
                return;
            }
            self.forecast(rows, predictions);
            self.learn_target(rows);
        }
    }

    fn explain(&mut self, rows: &Rows, explanation: &mut Explanation<f64>) {
        *explanation = self.ensemble.explain(&self.state, self.read(rows).1, &self.outlook);
    }
}
