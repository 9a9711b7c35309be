//! One member in each lane: a Kalman filter on the target or its log, with fixed drift rates.
//!
//! ```text
//! z = level + waves + features (+ momentum, if it fades) + N(0, σ²·(1 − gain))
//! level ← level (+ momentum, if it is a trend) + N(0, σ²·gain²)
//! ```
//!
//! Those two variances make σ² about that of the one-step error, whatever the gain.

use super::layout::{LEVEL, Layout, MOMENTUM, WAVES};
use super::members::Member;
use crate::linalg::{Flags, Real, Space, Vector};
use crate::models::contract::{Estimate, TINY, state};
use crate::models::parts::NoiseLevel;

/// Errors that a member has to make before it can tell an outlier.
const ERRORS_TO_ADAPT: f64 = 4.0;
/// Errors past this many deviations, this many times running and on one side, are a shift.
const OUTLIER: f64 = 3.0;
const OUTLIERS_IN_A_SHIFT: f64 = 4.0;
/// The most variance that a shift adds to the level; more would only cost precision.
const LARGEST_SHIFT: f64 = 1e6;
/// Of the target's square: keeps rounding errors from being learned as noise.
const RESOLUTION: f64 = 1e-20;
/// The noise of a target that a member cannot read, so that it teaches nothing.
const DEAF: f64 = 1e100;

/// The constants of the members in the lanes.
pub struct Profile<E: Space> {
    pub priors: Vector<E>,
    drifts: Vector<E>,
    noise_share: Real<E>,
    wariness: Real<E>,
    pub on_logs: Flags<E>,
    pub has_trend: Flags<E>,
    persistence: Real<E>,
    log_persistence: Real<E>,
    /// The variance that the momentum tends to, left alone.
    momentum_variance: Real<E>,
}

/// What becomes of the momentum over a number of steps.
#[derive(Clone, Copy)]
pub struct Passage<E: Space> {
    pub steps: f64,
    /// The share that is left.
    left: Real<E>,
    /// What it adds to the forecast, per unit.
    pub effect: Real<E>,
}

impl<E: Space> Profile<E> {
    pub fn new(space: E, layout: &Layout, members: &[Member]) -> Self {
        let each = |value: &dyn Fn(&Member) -> f64| {
            space.load(&members.iter().map(value).collect::<Vec<_>>(), 0)
        };
        let (mut priors, mut drifts) = (Vector::zero(space), Vector::zero(space));
        for (lane, member) in members.iter().enumerate() {
            for (j, freedom) in layout.freedoms(member).iter().enumerate() {
                priors[j].lanes_mut()[lane] = freedom.prior;
                drifts[j].lanes_mut()[lane] = freedom.drift;
            }
        }
        let persistence = each(&|member| member.momentum.persistence);
        Self {
            noise_share: each(&|member| 1.0 - member.gain),
            wariness: each(&|member| 1.0 / member.tolerance),
            on_logs: each(&|member| member.on_logs.into()).above(0.0),
            has_trend: each(&|member| member.momentum.is_trend.into()).above(0.0),
            persistence,
            log_persistence: each(&|member| libm::log(member.momentum.persistence)),
            momentum_variance: drifts[MOMENTUM] / (1.0 - persistence.square()),
            priors,
            drifts,
        }
    }

    #[inline(always)]
    pub fn passage(&self, steps: f64) -> Passage<E> {
        let once = self.persistence;
        if steps == 1.0 {
            return Passage { steps, left: once, effect: once };
        }
        // The bound keeps squares of what is left clear of the slow subnormal numbers.
        let left = (self.log_persistence * steps).at_least(-40.0).exp();
        let gathered = once * (1.0 - left) / (1.0 - once);
        Passage { steps, left, effect: self.has_trend.select(gathered, left) }
    }

    /// The forecast from these coefficients, on the member's own scale.
    #[inline(always)]
    pub fn project(&self, theta: &Vector<E>, regressors: &[f64], passage: Passage<E>) -> Real<E> {
        let mut sum = theta[LEVEL].add_product(theta[MOMENTUM], passage.effect);
        for (coefficient, regressor) in theta[WAVES..].iter().zip(&regressors[WAVES..]) {
            sum = sum.add_product(*coefficient, sum.constant(*regressor));
        }
        sum
    }

    /// From the member's own scale to the target's.
    #[inline(always)]
    pub fn unbend(&self, value: Real<E>) -> Real<E> {
        if self.on_logs.any() { self.on_logs.select(value.exp(), value) } else { value }
    }
}

state! {
    pub struct Filters<E> {
        pub estimate: Estimate<E>,
        noise: NoiseLevel<E>,
        /// How many targets were learned. Logs cannot learn from negative ones.
        pub count: Real<E>,
        /// How many of them differed from their forecasts.
        errors: Real<E>,
        /// The outliers just seen in a row, with their sign.
        run: Real<E>,
    }
}

/// A target, as the members see it.
pub struct Target {
    pub value: f64,
    /// NaN unless the value is positive.
    pub log: f64,
    /// Whether it has stood still for long: a stuck meter is not precision.
    pub is_stuck: bool,
    pub may_be_outlier: bool,
}

impl<E: Space> Filters<E> {
    pub fn new(space: E, profile: &Profile<E>) -> Self {
        let (mut estimate, zero) = (Estimate::zero(space), space.number(0.0));
        (0..space.size()).for_each(|j| estimate.covariance[(j, j)] = profile.priors[j]);
        Self { estimate, noise: NoiseLevel::new(space), count: zero, errors: zero, run: zero }
    }

    /// The deviation of a forecast's error, on the member's own scale. The coefficients of waves
    /// and features are taken as known: the rungs correct for that.
    #[inline(always)]
    pub fn deviation(&self, profile: &Profile<E>, passage: Passage<E>) -> Real<E> {
        let Passage { steps, left, effect } = passage;
        let once = profile.persistence.square();
        let slope_variance = self.estimate.covariance[(MOMENTUM, MOMENTUM)]
            + profile.drifts[MOMENTUM] * (steps / 3.0);
        let of_momentum = profile.has_trend.select(
            slope_variance * (effect.square() - once),
            profile.momentum_variance * (once - left.square()),
        );
        let growth = 1.0 + profile.drifts[LEVEL] * (steps - 1.0) + of_momentum;
        (self.noise.unit() * growth).sqrt()
    }

    /// Carries the estimate through the steps before a row.
    #[inline(always)]
    pub fn advance(&mut self, profile: &Profile<E>, passage: Passage<E>) {
        let Passage { steps, left, effect } = passage;
        let (estimate, zero) = (&mut self.estimate, left.constant(0.0));
        let one = left.constant(1.0);
        estimate.combine(LEVEL, one, MOMENTUM, profile.has_trend.select(effect, 0.0));
        estimate.combine(MOMENTUM, left, LEVEL, zero);
        for (j, drift) in profile.drifts.iter().enumerate() {
            estimate.covariance[(j, j)] += match j {
                MOMENTUM => profile.momentum_variance * (1.0 - left.square()),
                _ => *drift * steps,
            };
        }
    }

    /// Learns a target, once [`Self::advance`] has come to its row. `cross` is scratch space.
    #[inline(always)]
    pub fn learn(
        &mut self,
        profile: &Profile<E>,
        x: &Vector<E>,
        target: &Target,
        cross: &mut Vector<E>,
    ) {
        let z = profile.on_logs.select(target.log, target.value);
        let is_read = z.equals(z);
        let level = &mut self.estimate.coefficients[LEVEL];
        *level = (is_read & self.count.equals(0.0)).select(z, *level);
        self.count += is_read.select(1.0, 0.0);

        let error = is_read.select(z - self.estimate.coefficients.dot(x), 0.0);
        self.estimate.covariance.times(x, cross);
        let spread = cross.dot(x).at_least(0.0) + profile.noise_share;
        let least_noise = RESOLUTION * profile.on_logs.select(1.0, z.square()) + TINY;
        let adapting =
            self.errors.above(if target.may_be_outlier { ERRORS_TO_ADAPT } else { DEAF });
        let noise = adapting.select(self.noise.level, self.noise.level.at_least(least_noise));
        let surprise = adapting.select(error / (noise * spread).sqrt(), 0.0);

        // An outlier counts for less, unless it is the latest of a run: the level has then shifted.
        let has_shifted = self.count_outlier(surprise);
        let shift = has_shifted.select((surprise.square() * spread).at_most(LARGEST_SHIFT), 0.0);
        self.estimate.covariance[(LEVEL, LEVEL)] += shift;
        cross[LEVEL] += shift;
        let doubt = has_shifted.select(1.0, (surprise.abs() * profile.wariness).at_least(1.0));
        let variance = is_read.select(spread * doubt + shift, DEAF);
        self.estimate.correct(error, variance, cross);

        self.errors += error.square().above(least_noise).select(1.0, 0.0);
        if !target.is_stuck {
            let informed = is_read & self.errors.above(0.0);
            let ratio = (error.square() + least_noise) / (noise * spread);
            self.noise.learn(adapting & is_read, informed, noise, ratio);
        }
    }

    /// Whether this error makes a run of outliers long enough to be a shift.
    #[inline(always)]
    fn count_outlier(&mut self, surprise: Real<E>) -> Flags<E> {
        let side = surprise.above(OUTLIER).select(1.0, surprise.below(-OUTLIER).select(-1.0, 0.0));
        self.run = (self.run * side).above(0.0).select(self.run + side, side);
        !self.run.abs().below(OUTLIERS_IN_A_SHIFT)
    }

    /// A coefficient's square, in the units of the covariance.
    #[inline(always)]
    pub fn squared_size(&self, j: usize) -> Real<E> {
        self.estimate.coefficients[j].square() / self.noise.level
    }

    /// Makes a coefficient as uncertain as `variance` more would.
    #[inline(always)]
    pub fn reopen(&mut self, j: usize, variance: Real<E>) {
        self.estimate.covariance[(j, j)] += variance;
    }
}
