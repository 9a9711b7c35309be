//! The constants of the kinds in the lanes, and what they make of the steps up to a row.

use super::layout::{GROWTH, LEVEL, Layout, MOMENTUM, WAVES};
use super::members::Kind;
use crate::linalg::{Dynamic, Flags, Lanes, Simd, Space};

pub struct Profile<S: Simd> {
    /// Of the coefficients before the terms.
    pub priors: Vec<Lanes<S>>,
    pub drifts: Vec<Lanes<S>>,
    pub feature_drift: Lanes<S>,
    pub feature_share: Lanes<S>,
    pub noise_share: Lanes<S>,
    pub wariness: Lanes<S>,
    pub has_trend: Flags<Dynamic<S>>,
    pub persistence: Lanes<S>,
    log_persistence: Lanes<S>,
    /// All that a trend adds to the level if left alone, per unit.
    carry: Lanes<S>,
    /// The variance that the momentum tends to, left alone.
    pub momentum_variance: Lanes<S>,
}

/// What becomes of the momentum over a number of steps.
#[derive(Clone, Copy)]
pub struct Passage<S: Simd> {
    pub steps: f64,
    /// The share that is left.
    pub left: Lanes<S>,
    /// What it adds to the forecast, per unit.
    pub effect: Lanes<S>,
}

impl<S: Simd> Profile<S> {
    pub fn new(simd: S, layout: &Layout, kinds: &[Kind]) -> Self {
        let each = |value: &dyn Fn(&Kind) -> f64| {
            Dynamic::<S>(simd, 0).load(&kinds.iter().map(value).collect::<Vec<_>>(), 0)
        };
        let mut priors = vec![Lanes::splat(simd, 0.0); layout.first_term()];
        let mut drifts = priors.clone();
        for (lane, kind) in kinds.iter().enumerate() {
            for (j, freedom) in layout.freedoms(kind).iter().enumerate() {
                priors[j].lanes_mut()[lane] = freedom.prior;
                drifts[j].lanes_mut()[lane] = freedom.drift;
            }
        }
        let persistence = each(&|kind| kind.momentum.persistence);
        Self {
            feature_drift: each(&|kind| kind.feature_drift),
            feature_share: each(&|kind| kind.feature_share),
            noise_share: each(&|kind| 1.0 - kind.gain),
            wariness: each(&|kind| 1.0 / kind.tolerance),
            has_trend: each(&|kind| kind.momentum.is_trend.into()).above(0.0),
            persistence,
            log_persistence: each(&|kind| libm::log(kind.momentum.persistence)),
            carry: persistence / (1.0 - persistence),
            momentum_variance: drifts[MOMENTUM] / (1.0 - persistence.square()),
            priors,
            drifts,
        }
    }

    #[inline(always)]
    pub fn passage(&self, steps: f64) -> Passage<S> {
        if steps == 1.0 {
            return Passage { steps, left: self.persistence, effect: self.persistence };
        }
        // The bound keeps squares of what is left clear of the slow subnormal numbers.
        let left = (self.log_persistence * steps).at_least(-40.0).exp();
        Passage { steps, left, effect: self.has_trend.select(self.carry * (1.0 - left), left) }
    }
}

impl<S: Simd> Passage<S> {
    /// The forecast from these coefficients, on the member's own scale.
    #[inline(always)]
    pub fn project(self, theta: &[Lanes<S>], regressors: &[f64]) -> Lanes<S> {
        let carried = theta[LEVEL].add_product(theta[MOMENTUM], self.effect);
        // Two sums run side by side, which halves the wait.
        let mut sums = (carried, theta[GROWTH] * self.steps);
        for (coefficient, regressor) in theta[WAVES..].iter().zip(&regressors[WAVES..]) {
            sums = (sums.1, sums.0.add_product(*coefficient, carried.constant(*regressor)));
        }
        sums.0 + sums.1
    }
}
