//! Makes a [`Filter`] of any [`Recursion`].

use super::recursion::{Blueprint, Recursion, Row};
use crate::linalg::{Path, Plain, Space, WithSpace};
use crate::models::contract::{
    Belief, Build, Correction, Design, Draws, Fields, Filter, Predictions, Prior, Rows, row_by_row,
};

impl<B: Blueprint> Build for B {
    fn filter(&self, design: Design, path: Path) -> Box<dyn Filter> {
        let path = if path == Path::Faer && !B::HAS_COVARIANCE { Path::Lanes } else { path };
        path.dispatch(design.size, Builder { blueprint: self, design })
    }
}

struct Builder<'a, B> {
    blueprint: &'a B,
    design: Design,
}

impl<B: Blueprint> WithSpace for Builder<'_, B> {
    type Output = Box<dyn Filter>;
    const UNROLLED: bool = B::UNROLLED;

    fn with_space<E: Space>(self, space: E) -> Box<dyn Filter> {
        let recursion = self.blueprint.recursion(space, self.design);
        Box::new(LaneFilter {
            space,
            design: self.design,
            state: recursion.start(&Prior::default()),
            recursion,
            row: Row::new(space),
            correction: Correction::new(space),
            belief: Belief::new(space),
            has_covariance: B::HAS_COVARIANCE,
            numbers: Vec::new(),
        })
    }
}

struct LaneFilter<E: Space, R: Recursion<E>> {
    space: E,
    design: Design,
    recursion: R,
    state: R::State,
    row: Row<E>,
    correction: Correction<E>,
    belief: Belief<E>,
    has_covariance: bool,
    numbers: Vec<f64>,
}

impl<E: Space, R: Recursion<E>> LaneFilter<E, R> {
    #[inline(always)]
    fn read(&mut self, rows: &Rows) {
        let (space, row, numbers) = (self.space, &mut self.row, rows.numbers());
        row.steps = space.load(numbers, 0);
        row.broken = space.load(numbers, 1);
        row.target = space.load(numbers, 2);
        let features = self.design.features();
        for j in 0..space.size() {
            if j < features {
                row.x[j] = space.load(numbers, 3 + j);
            }
        }
        if self.design.row_noise {
            row.noise_variance = space.load(numbers, 3 + features);
        }
        if self.design.row_drift {
            let first = 3 + features + usize::from(self.design.row_noise);
            for j in 0..space.size() {
                row.drift_variances[j] = space.load(numbers, first + j);
            }
        }
    }
}

impl<E: Space, R: Recursion<E>> Filter for LaneFilter<E, R> {
    fn lanes(&self) -> usize {
        E::LANES
    }

    fn start(&self, prior: &Prior) -> Vec<f64> {
        let mut numbers = Vec::new();
        self.recursion.start(prior).store_lane(0, &mut numbers);
        numbers
    }

    fn load(&mut self, lane: usize, state: &[f64]) {
        self.state.load_lane(lane, state);
    }

    fn store(&mut self, lane: usize, state: &mut Vec<f64>) {
        self.state.store_lane(lane, state);
    }

    fn forecast(&mut self, rows: &Rows, predictions: &mut Predictions) {
        self.space.vectorize(
            #[inline(always)]
            || {
                self.read(rows);
                predictions.set(self.recursion.forecast(&self.state, &self.row));
            },
        );
    }

    fn learn(&mut self, rows: &Rows, draws: &mut dyn Draws) {
        self.space.vectorize_in_registers(
            #[inline(always)]
            || {
                if !self.row.was_just_forecast {
                    self.read(rows);
                }
                self.recursion.learn(&mut self.state, &self.row, draws, &mut self.correction);
            },
        );
    }

    fn forecast_and_learn(
        &mut self,
        block: &[Rows],
        predictions: &mut [Predictions],
        draws: &mut dyn Draws,
    ) {
        if const { R::SHARES_WORK } {
            self.space.vectorize(
                #[inline(always)]
                || {
                    for (rows, predictions) in block.iter().zip(predictions) {
                        self.read(rows);
                        let Self { recursion, state, row, correction, .. } = self;
                        predictions
                            .set(recursion.forecast_and_learn(state, row, draws, correction));
                    }
                },
            );
        } else {
            self.row.was_just_forecast = true;
            row_by_row(self, block, predictions, draws);
            self.row.was_just_forecast = false;
        }
    }

    fn describe(&mut self, rows: &Rows) {
        self.space.vectorize(
            #[inline(always)]
            || {
                self.read(rows);
                self.recursion.describe(&self.state, &self.row, &mut self.belief);
            },
        );
    }

    fn belief(&mut self, lane: usize, belief: &mut Belief<Plain>) {
        if self.has_covariance {
            self.belief.store_lane(lane, &mut self.numbers);
            belief.load_lane(0, &self.numbers);
        } else {
            self.belief.estimate.coefficients.store_lane(lane, &mut self.numbers);
            belief.estimate.coefficients.load_lane(0, &self.numbers);
            belief.noise_variance.load_lane(0, &self.belief.noise_variance.lanes()[lane..]);
        }
    }

    fn correction(&mut self, lane: usize, correction: &mut Correction<Plain>) {
        self.correction.store_lane(lane, &mut self.numbers);
        correction.load_lane(0, &self.numbers);
    }
}
