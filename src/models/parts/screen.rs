//! Keeps wild feature values, such as a −9999 for "missing", from a model that finds its own units.
//!
//! One such value would fix a slope and a scale for thousands of rows. So its row teaches nothing,
//! unless the target bears it out. A feature that stays out there starts again, and so does one
//! whose wild value came too early to be judged, once the values that follow have shown it up.

use super::range::Range;
use super::recursion::{Recursion, Row};
use crate::linalg::{Flags, Plain, Real, Space, Vector};
use crate::models::contract::{
    Belief, Correction, Design, Draws, Fields, PerCoefficient, Prior, state,
};

/// How much better a wild value must explain the target, as a squared standardised error.
const CONVINCING: f64 = 9.0;
/// Rows beyond d before a model's forecasts can tell what is unusual.
const ROWS_TO_JUDGE: usize = 10;

/// A recursion that can be screened. It must learn nothing from a row whose target is NaN.
pub trait Screenable<E: Space>: Recursion<E> {
    fn coefficients(state: &Self::State) -> &Vector<E>;

    fn restart_feature(&mut self, state: &mut Self::State, restart: &Restart<E>);
}

/// A feature whose slope and units are to be forgotten.
pub struct Restart<E: Space> {
    pub feature: usize,
    pub lanes: Flags<E>,
    /// Any intercept takes over the effect that the feature had at this value.
    pub usual: Real<E>,
    /// Its new units.
    pub mean: Real<E>,
    pub variance: Real<E>,
}

state! {
    struct Screen<E> {
        ranges: PerCoefficient<E, Range<E>>,
        rows: Real<E>,
    }
}

impl<E: Space> Screen<E> {
    fn new(space: E) -> Self {
        Self { ranges: PerCoefficient::filled(space, Range::new(space)), rows: space.number(0.0) }
    }
}

/// Adds a screen that has seen nothing to a state that was saved without one.
pub fn append_screen(design: Design, state: &mut Vec<f64>) {
    let mut numbers = Vec::new();
    Screen::new(Plain::new(design.size)).store_lane(0, &mut numbers);
    state.append(&mut numbers);
}

pub struct ScreenedState<E: Space, R: Recursion<E>> {
    model: R::State,
    screen: Screen<E>,
}

impl<E: Space, R: Recursion<E>> Fields<E::Simd> for ScreenedState<E, R> {
    fn fields(&mut self, visit: &mut dyn FnMut(&mut [Real<E>])) {
        self.model.fields(visit);
        self.screen.fields(visit);
    }
}

pub struct Screened<E: Space, R> {
    space: E,
    design: Design,
    model: R,
    /// The row, with each wild value replaced by an ordinary one.
    tamed: Row<E>,
    /// 0 for each feature that has just started again, else 1.
    kept: Vector<E>,
}

impl<E: Space, R: Screenable<E>> Screened<E, R> {
    pub fn new(space: E, design: Design, model: R) -> Self {
        Self { space, design, model, tamed: Row::new(space), kept: Vector::filled(space, 1.0) }
    }

    /// Whether any lane has a wild value, in the row or in its past.
    #[inline(always)]
    fn is_alarmed(&self, screen: &mut Screen<E>, row: &Row<E>) -> bool {
        let mut alarms = screen.rows.below(0.0);
        for (range, x) in screen.ranges.items()[..self.design.features()].iter().zip(row.x.iter()) {
            alarms = alarms | range.is_wild(*x) | range.has_wild_extreme();
        }
        alarms.any()
    }

    /// Sets `kept`, and `tamed` to the row as the model should learn it.
    #[cold]
    #[inline(never)]
    fn examine(&mut self, state: &mut ScreenedState<E, R>, row: &Row<E>) {
        self.space.vectorize(
            #[inline(always)]
            || {
                self.kept.fill(self.space.number(1.0));
                self.drop_wild_extremes(state);
                self.tame(&mut state.screen, row);
                let is_real = self.is_borne_out(state, row);
                let is_doubted = self.settle(state, row, is_real);
                self.tamed.target = is_doubted.select(f64::NAN, row.target);
            },
        );
    }

    #[inline(always)]
    fn drop_wild_extremes(&mut self, state: &mut ScreenedState<E, R>) {
        for j in 0..self.design.features() {
            let range = &mut state.screen.ranges.items()[j];
            let is_spoiled = range.has_wild_extreme();
            range.drop_extreme(is_spoiled);
            let usual = range.middle();
            self.restart(state, j, usual, is_spoiled);
        }
    }

    #[inline(always)]
    fn tame(&mut self, screen: &mut Screen<E>, row: &Row<E>) {
        (self.tamed.steps, self.tamed.broken) = (row.steps, row.broken);
        for (j, range) in screen.ranges.items()[..self.design.features()].iter().enumerate() {
            self.tamed.x[j] = range.is_wild(row.x[j]).select(range.middle(), row.x[j]);
        }
    }

    /// Puts back the wild values that are real, or have come to stay. Tells where any is left.
    #[inline(always)]
    fn settle(
        &mut self,
        state: &mut ScreenedState<E, R>,
        row: &Row<E>,
        is_real: Flags<E>,
    ) -> Flags<E> {
        let mut is_doubted = is_real & !is_real;
        for j in 0..self.design.features() {
            let (range, x, usual) =
                (&mut state.screen.ranges.items()[j], row.x[j], self.tamed.x[j]);
            let is_wild = range.is_wild(x);
            range.confirm(x, is_wild & is_real);
            let has_moved = range.doubt(x, is_wild & !is_real);
            self.restart(state, j, usual, has_moved);
            self.tamed.x[j] = (is_real | has_moved).select(x, usual);
            is_doubted = is_doubted | (is_wild & !is_real & !has_moved);
        }
        is_doubted
    }

    #[inline(never)]
    fn restart(
        &mut self,
        state: &mut ScreenedState<E, R>,
        j: usize,
        usual: Real<E>,
        lanes: Flags<E>,
    ) {
        self.space.vectorize(
            #[inline(always)]
            || {
                if lanes.any() {
                    let range = &state.screen.ranges.items()[j];
                    let (mean, variance) = (range.middle(), range.variance());
                    let restart = Restart { feature: j, lanes, usual, mean, variance };
                    self.model.restart_feature(&mut state.model, &restart);
                    self.kept[j] = lanes.select(0.0, self.kept[j]);
                }
            },
        );
    }

    /// Whether the target is far likelier with the wild values than with any ordinary ones.
    #[inline(always)]
    fn is_borne_out(&mut self, state: &mut ScreenedState<E, R>, row: &Row<E>) -> Flags<E> {
        let (wild, wild_variance) = forecast(self.space, &mut self.model, &state.model, row);
        let (tame, mut variance) = forecast(self.space, &mut self.model, &state.model, &self.tamed);
        let (slopes, ranges) = (R::coefficients(&state.model), state.screen.ranges.items());
        for (j, range) in ranges[..self.design.features()].iter().enumerate() {
            variance += range.is_wild(row.x[j]).select(slopes[j].square() * range.variance(), 0.0);
        }
        // Twice the log of the likelihood ratio.
        let evidence = (row.target - tame).square() / variance
            - (row.target - wild).square() / wild_variance
            - (wild_variance / variance).at_least(1.0).ln();
        let can_judge = state.screen.rows.above((self.design.size + ROWS_TO_JUDGE) as f64);
        can_judge & evidence.above(CONVINCING)
    }
}

/// Compiled once for its three callers.
#[inline(never)]
fn forecast<E: Space, R: Recursion<E>>(
    space: E,
    model: &mut R,
    state: &R::State,
    row: &Row<E>,
) -> (Real<E>, Real<E>) {
    space.vectorize(
        #[inline(always)]
        || model.forecast(state, row),
    )
}

impl<E: Space, R: Screenable<E>> Recursion<E> for Screened<E, R> {
    type State = ScreenedState<E, R>;

    fn start(&self, prior: &Prior) -> Self::State {
        ScreenedState { model: self.model.start(prior), screen: Screen::new(self.space) }
    }

    #[inline(always)]
    fn forecast(&mut self, state: &Self::State, row: &Row<E>) -> (Real<E>, Real<E>) {
        forecast(self.space, &mut self.model, &state.model, row)
    }

    #[inline(always)]
    fn learn(
        &mut self,
        state: &mut Self::State,
        row: &Row<E>,
        draws: &mut dyn Draws,
        correction: &mut Correction<E>,
    ) {
        let is_alarmed = self.is_alarmed(&mut state.screen, row);
        if is_alarmed {
            self.examine(state, row);
        }
        let row = if is_alarmed { &self.tamed } else { row };
        let is_learned = row.target.equals(row.target);
        let ranges = &mut state.screen.ranges.items()[..self.design.features()];
        for (range, x) in ranges.iter_mut().zip(row.x.iter()) {
            range.include(*x, is_learned);
        }
        state.screen.rows += 1.0;

        self.model.learn(&mut state.model, row, draws, correction);
        if is_alarmed {
            for j in 0..self.space.size() {
                correction.kept[j] *= self.kept[j];
            }
        }
    }

    #[inline(always)]
    fn describe(&mut self, state: &Self::State, row: &Row<E>, belief: &mut Belief<E>) {
        self.model.describe(&state.model, row, belief);
    }
}
