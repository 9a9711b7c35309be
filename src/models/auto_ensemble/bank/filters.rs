//! One kind in each lane: a Kalman filter with fixed drift rates, on the target and on its log.
//!
//! ```text
//! z = level + waves + terms (+ momentum, if it fades) + N(0, σ²·(1 − gain))
//! level ← level + growth (+ momentum, if it is a trend) + N(0, σ²·gain²)
//! ```
//!
//! Those two variances make σ² about that of the one-step error, whatever the gain. The covariance
//! is in units of σ², and so serves both scales.

use super::layout::{GROWTH, LEVEL, MOMENTUM, WAVES};
use super::noise::Noise;
use super::profile::{Passage, Profile};
use crate::linalg::{Dynamic, Lanes, Simd, Symmetric, Vector, dot};
use crate::models::auto_ensemble::tape::Tape;
use crate::models::contract::TINY;

/// Errors past this many deviations, this many times running and on one side, are a shift.
const OUTLIER: f64 = 3.8;
const OUTLIERS_IN_A_SHIFT: f64 = 4.0;
/// The most variance that a shift adds to the level; more would only cost precision.
const LARGEST_SHIFT: f64 = 1e6;
/// An error that is spread wider than this many σ is judged the more leniently.
const LENIENCY: f64 = 2.5;
/// The covariance discounts a target by at most this many times the lesser of the two discounts.
const SHARED_DISCOUNT: f64 = 1.8;
/// Of the target: keeps rounding errors from being learned as noise.
const RESOLUTION: f64 = 1e-10;

/// The members on one scale.
#[derive(Clone)]
pub struct Members<S: Simd> {
    pub coefficients: Vec<Lanes<S>>,
    pub noise: Noise<S>,
}

#[derive(Clone)]
pub struct Filters<S: Simd> {
    /// On the target, and on its log from the first positive target.
    pub scales: Vec<Members<S>>,
    pub covariance: Symmetric<Dynamic<S>>,
    /// The variance that the growth and then each term would have, had no target been seen.
    pub freedoms: Vec<Lanes<S>>,
    /// The outliers just seen in a row, with their sign.
    run: Lanes<S>,
}

/// A target, as the members see it.
pub struct Target {
    /// Itself and its log, which is NaN unless it is positive.
    pub values: [f64; 2],
    /// Whether it has stood still for long: a stuck meter is not precision.
    pub is_stuck: bool,
    /// In units of σ²: the variance of effects that this row is among the first to show.
    pub novelty: f64,
    /// A coefficient with no prior to speak of, which takes up all of this error.
    pub unbound: Option<usize>,
}

impl<S: Simd> Filters<S> {
    pub fn new(simd: S, profile: &Profile<S>, terms: usize) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let mut covariance = Symmetric::zero(Dynamic(simd, profile.priors.len() + terms));
        profile.priors.iter().enumerate().for_each(|(j, prior)| covariance[(j, j)] = *prior);
        let freedoms = vec![profile.priors[GROWTH]; 1 + terms];
        Self { scales: Vec::new(), covariance, freedoms, run: zero }
    }

    pub fn size(&self) -> usize {
        self.covariance.space().1
    }

    /// Starts the next scale, at this level.
    pub fn add_scale(&mut self, level: f64) {
        let zero = self.run.constant(0.0);
        let mut coefficients = vec![zero; self.size()];
        coefficients[LEVEL] = zero.constant(level);
        self.scales.push(Members { coefficients, noise: Noise::new(zero) });
    }

    /// The variance of a forecast's error over σ². The coefficients of waves and terms are taken
    /// as known: the bands correct for that.
    #[inline(always)]
    pub fn spread(&self, profile: &Profile<S>, passage: Passage<S>) -> Lanes<S> {
        let Passage { steps, left, effect } = passage;
        let once = profile.persistence.square();
        let slope_variance =
            self.covariance[(MOMENTUM, MOMENTUM)] + profile.drifts[MOMENTUM] * (steps / 3.0);
        let of_momentum = profile.has_trend.select(
            slope_variance * (effect.square() - once),
            profile.momentum_variance * (once - left.square()),
        );
        let of_growth = self.covariance[(GROWTH, GROWTH)] * (steps * steps - 1.0);
        (1.0 + profile.drifts[LEVEL] * (steps - 1.0) + of_momentum + of_growth).at_least(1.0)
    }

    /// Carries the estimate through the steps before a row.
    #[inline(always)]
    pub fn advance(&mut self, profile: &Profile<S>, passage: Passage<S>) {
        let Passage { steps, left, effect } = passage;
        let (trend, elapsed) = (profile.has_trend.select(effect, 0.0), left.constant(steps));
        let transition = [trend, elapsed, left];
        for members in &mut self.scales {
            carry(&mut members.coefficients, transition);
        }

        // P ← F·P·Fᵀ + Q, where F acts only on the corner before the waves.
        let (size, p) = (self.size(), &mut self.covariance);
        let mut corner = [[left; WAVES]; WAVES];
        for (i, row) in corner.iter_mut().enumerate() {
            *row = [p[(i, LEVEL)], p[(i, MOMENTUM)], p[(i, GROWTH)]];
            carry(row, transition);
        }
        for j in 0..WAVES {
            let mut column = [corner[LEVEL][j], corner[MOMENTUM][j], corner[GROWTH][j]];
            carry(&mut column, transition);
            p.row_mut(j).copy_from_slice(&column[..=j]);
        }
        p[(LEVEL, LEVEL)] += profile.drifts[LEVEL] * steps;
        p[(MOMENTUM, MOMENTUM)] += profile.momentum_variance * (1.0 - left.square());
        let first_term = profile.drifts.len();
        for j in WAVES..size {
            let drift = match profile.drifts.get(j) {
                Some(drift) => *drift * steps,
                None => {
                    let freedom = &mut self.freedoms[1 + j - first_term];
                    let drift = *freedom * (profile.feature_drift * steps).at_most(1.0);
                    *freedom += drift;
                    drift
                }
            };
            let row = p.row_mut(j);
            carry(row, transition);
            row[j] += drift;
        }
    }

    /// Learns a target, once [`Self::advance`] has come to its row. `doubt` is more noise, in units
    /// of σ², and `cross` is scratch space.
    #[inline(always)]
    pub fn learn(
        &mut self,
        profile: &Profile<S>,
        x: &Vector<Dynamic<S>>,
        (target, doubt): (&Target, Lanes<S>),
        cross: &mut Vector<Dynamic<S>>,
    ) {
        self.covariance.times(x, cross);
        let spread = dot(&cross[..self.size()], x).at_least(0.0) + profile.noise_share + doubt;
        let per_deviation = 1.0 / (spread + target.novelty).sqrt();

        // While priors make up most of the spread, σ is known only roughly.
        let leniency = (LENIENCY * per_deviation).at_most(1.0);

        // What is an outlier on one scale only is none.
        let zero = spread.constant(0.0);
        let (mut errors, mut discounts, mut surprise) = ([zero; 2], [zero + 1.0; 2], zero);
        for (scale, members) in self.scales.iter_mut().enumerate() {
            let value = target.values[scale];
            if value.is_nan() {
                continue;
            }
            errors[scale] = value - dot(&members.coefficients, x);
            if let Some(j) = target.unbound {
                members.coefficients[j] += std::mem::replace(&mut errors[scale], zero) / x[j];
                continue;
            }
            let own = members.noise.surprise(errors[scale] * per_deviation * leniency);
            discounts[scale] = (own.abs() * profile.wariness).at_least(1.0);
            surprise = if scale == 0 {
                own
            } else {
                own.abs().below(surprise.abs()).select(own, surprise)
            };
            if !target.is_stuck {
                let least = RESOLUTION * if scale == 0 { value.abs() } else { 1.0 } + TINY.sqrt();
                members.noise.learn(errors[scale] * per_deviation, zero.constant(least));
            }
        }

        // An outlier counts for less, unless it is the latest of a run: the level has then shifted.
        let side = surprise.above(OUTLIER).select(1.0, surprise.below(-OUTLIER).select(-1.0, 0.0));
        self.run = (self.run * side).above(0.0).select(self.run + side, side);
        let has_shifted = profile.wariness.above(0.0) & !self.run.abs().below(OUTLIERS_IN_A_SHIFT);
        let shift = has_shifted.select((surprise.square() * spread).at_most(LARGEST_SHIFT), 0.0);
        self.covariance[(LEVEL, LEVEL)] += shift;
        cross[LEVEL] += shift;
        let least_discount = (surprise.abs() * profile.wariness).at_least(1.0);
        let discount =
            discounts[0].at_least(discounts[1]).at_most(least_discount * SHARED_DISCOUNT);
        self.covariance
            .add_outer(-1.0 / has_shifted.select(spread + shift, spread * discount), cross);
        for (scale, members) in self.scales.iter_mut().enumerate() {
            members.move_along(
                cross,
                errors[scale] / has_shifted.select(spread + shift, spread * discounts[scale]),
            );
        }
    }

    /// Lane after lane, each as a part of the name given.
    pub fn transfer(&mut self, names: impl Iterator<Item = &'static str>, tape: &mut Tape<'_>) {
        for (lane, name) in names.enumerate() {
            tape.part(name, |tape| {
                tape.lane(lane, self.covariance.entries_mut());
                tape.lane(lane, &mut self.freedoms);
                tape.lane(lane, std::slice::from_mut(&mut self.run));
                for Members { coefficients, noise } in &mut self.scales {
                    tape.lane(lane, coefficients);
                    let Noise { recent, lasting, errors } = noise;
                    tape.numbers([recent, lasting, errors].map(|own| &mut own.lanes_mut()[lane]));
                }
            });
        }
    }
}

/// v ← F·v
#[inline(always)]
fn carry<S: Simd>(v: &mut [Lanes<S>], [trend, steps, left]: [Lanes<S>; 3]) {
    v[LEVEL] = v[LEVEL].add_product(v[MOMENTUM], trend).add_product(v[GROWTH], steps);
    v[MOMENTUM] *= left;
}

impl<S: Simd> Members<S> {
    #[inline(always)]
    pub fn move_along(&mut self, direction: &[Lanes<S>], distance: Lanes<S>) {
        for (coefficient, step) in self.coefficients.iter_mut().zip(direction) {
            *coefficient = coefficient.add_product(*step, distance);
        }
    }
}
