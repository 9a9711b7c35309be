//! A predictive distribution that need not be symmetric, and may put some of its mass at zero.
//!
//! The target is zero, or else it is its median plus an error whose deciles 1, 3, 7 and 9 are given.
//! Between and beyond those, quantiles are straight in the logit, so the tails are exponential.
//! Near zero, a positive target's errors bend so that they never reach it.

use std::sync::LazyLock;

use super::estimate::TINY;

/// The logits of 0.7 and 0.9.
const INNER: f64 = 0.847_297_860_387_203_6;
const OUTER: f64 = 2.197_224_577_336_219_6;
/// Quantiles that spread ever faster up to the last decile go on doing so, within these bounds.
const LIGHTEST_TAIL: f64 = 0.7;
const HEAVIEST_TAIL: f64 = 1.4;
/// The share of a positive median under which errors bend.
const KNEE: f64 = 0.59;
/// Of the median: keeps the scales above rounding.
const LEAST_SCALE: f64 = 1e-12;
/// A target with a smaller scale than this has never varied.
const POINT_SCALE: f64 = 1e-9;
/// No target is ever quite impossible.
const LEAST_CHANCE: f64 = 1e-6;

/// Positive logits, in pieces, with their probabilities: Gauss' rule of three points, on five stretches.
static NODES: LazyLock<[([f64; 3], f64); 15]> = LazyLock::new(|| {
    let (ends, offset) = ([0.0, INNER, OUTER, 4.0, 8.0, 16.0], 0.6f64.sqrt());
    let rule = std::array::from_fn(|index| {
        let (start, end) = (ends[index / 3], ends[index / 3 + 1]);
        let (place, weight) = [(-offset, 5.0), (0.0, 8.0), (offset, 5.0)][index % 3];
        let logit = 0.5 * (start + end + place * (end - start));
        (logit, weight * (end - start) * logistic_density(logit))
    });
    let total: f64 = rule.iter().map(|(_, weight)| weight).sum();
    rule.map(|(logit, weight)| (pieces(logit), 0.5 * weight / total))
});

/// Evenly spaced logits, with the probability under each and that around it.
static LOGITS: LazyLock<[[f64; 3]; 240]> = LazyLock::new(|| {
    let logit = |index: usize| 0.125 * (index as f64 - 119.5);
    let total: f64 = (0..240).map(|index| logistic_density(logit(index))).sum();
    std::array::from_fn(|index| {
        [logit(index), logistic(logit(index)), logistic_density(logit(index)) / total]
    })
});

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Distribution {
    /// Of a target other than zero. Under 1 only for a positive one.
    chance: f64,
    /// These describe a target other than zero.
    median: f64,
    below: Side,
    above: Side,
    is_positive: bool,
    /// What would lie beyond one of these lies on it.
    limits: Option<(f64, f64)>,
}

/// How fast quantiles leave the median per unit of the logit: at first, and past each decile.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Side {
    inner: f64,
    outer: f64,
    tail: f64,
}

/// A probability, with its logit worked out once.
#[derive(Clone, Copy)]
pub struct Probability {
    value: f64,
    logit: f64,
}

impl Probability {
    pub const HALF: Self = Self { value: 0.5, logit: 0.0 };

    pub fn new(value: f64) -> Self {
        Self { value, logit: libm::log(value / (1.0 - value)) }
    }

    pub fn complement(self) -> Self {
        Self { value: 1.0 - self.value, logit: -self.logit }
    }
}

impl Side {
    fn new([near, far]: [f64; 2], least: f64) -> Self {
        let (inner, outer) = (near / INNER, (far - near) / (OUTER - INNER));
        // Quantiles that were learned apart must not cross.
        let (inner, outer) = (inner + least, outer.max(0.25 * inner) + least);
        Self {
            inner,
            outer,
            tail: outer * (outer / inner).powi(2).clamp(LIGHTEST_TAIL, HEAVIEST_TAIL),
        }
    }

    #[inline]
    fn distance(self, logit: f64) -> f64 {
        self.along(pieces(logit))
    }

    #[inline]
    fn along(self, [inner, outer, tail]: [f64; 3]) -> f64 {
        self.inner * inner + self.outer * outer + self.tail * tail
    }

    /// The logit at a distance, and its slope there.
    fn logit(self, distance: f64) -> (f64, f64) {
        let (start, scale) = match distance {
            _ if distance < self.distance(INNER) => (0.0, self.inner),
            _ if distance < self.distance(OUTER) => (INNER, self.outer),
            _ => (OUTER, self.tail),
        };
        (start + (distance - self.distance(start)) / scale, 1.0 / scale)
    }
}

#[cfg_attr(not(feature = "tables"), allow(dead_code))]
impl Distribution {
    /// `reaches` go from the median to deciles 3 and 1, and to deciles 7 and 9.
    pub fn new(chance: f64, median: f64, reaches: [[f64; 2]; 2], is_positive: bool) -> Self {
        let median = if is_positive && median < 0.0 { 0.0 } else { median };
        let least = LEAST_SCALE * median.abs() + TINY.sqrt();
        let [below, above] = reaches.map(|reaches| Side::new(reaches, least));
        Self { chance, median, below, above, is_positive, limits: None }
    }

    /// `floor` must be under `cap`. Either may be infinite.
    pub fn within(self, floor: f64, cap: f64) -> Self {
        Self { limits: Some((floor, cap)), ..self }
    }

    pub fn chance(&self) -> f64 {
        self.chance
    }

    fn limited(&self, value: f64) -> f64 {
        self.limits.map_or(value, |(floor, cap)| value.clamp(floor, cap))
    }

    /// How far under the median a target lies, which would fall this far if it could pass zero.
    #[inline]
    fn bent(&self, fall: f64) -> f64 {
        let knee = KNEE * self.median;
        let past_knee = fall - (self.median - knee);
        match self.is_positive && past_knee > 0.0 {
            true => self.median - knee * (knee / (knee + past_knee)),
            false => fall,
        }
    }

    /// The quantile of a target other than zero.
    fn at(&self, logit: f64) -> f64 {
        let error = if logit >= 0.0 {
            self.above.distance(logit)
        } else {
            -self.bent(self.below.distance(-logit))
        };
        self.limited(self.median + error)
    }

    /// The logit at which a target other than zero has this value, and its slope in the target.
    fn logit_of(&self, target: f64) -> (f64, f64) {
        let (error, knee) = (target - self.median, KNEE * self.median);
        if error >= 0.0 {
            return self.above.logit(error);
        }
        let bend = if self.is_positive && target < knee { knee / target } else { 1.0 };
        let fall = if bend > 1.0 { self.median + knee * (bend - 2.0) } else { -error };
        let (logit, slope) = self.below.logit(fall);
        (-logit, slope * bend * bend)
    }

    /// The mean and the variance.
    pub fn moments(&self) -> (f64, f64) {
        let (median, mut shift, mut square) = (self.limited(self.median), 0.0, 0.0);
        if self.limits.is_some() {
            for &[logit, _, around] in &*LOGITS {
                let error = self.at(logit) - median;
                shift += around * error;
                square += around * error * error;
            }
        } else {
            for &(pieces, weight) in &*NODES {
                let (rise, fall) = (self.above.along(pieces), self.bent(self.below.along(pieces)));
                shift += weight * (rise - fall);
                square += weight * (rise * rise + fall * fall);
            }
        }
        let (chance, mean) = (self.chance, median + shift);
        let gap = if chance < 1.0 { mean - self.limited(0.0) } else { 0.0 };
        let variance = chance * (square - shift * shift + (1.0 - chance) * gap * gap);
        // A NaN has to stay, to show that the series has overflowed.
        (self.limited(mean - (1.0 - chance) * gap), if variance < TINY { TINY } else { variance })
    }

    pub fn quantile(&self, probability: Probability) -> f64 {
        let beyond_zero = (probability.value - (1.0 - self.chance)) / self.chance;
        let logit = match self.chance {
            1.0 => probability.logit,
            _ if beyond_zero <= 0.0 => return self.limited(0.0),
            _ => Probability::new(beyond_zero.min(1.0 - f64::EPSILON)).logit,
        };
        self.at(logit)
    }

    /// The probabilities of a smaller target, and of one that is no larger.
    fn probabilities(&self, target: f64) -> (f64, f64) {
        let (floor, cap) = self.limits.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        let at_zero = 1.0 - self.chance;
        let (under, up_to) = match target {
            _ if target < floor => (0.0, 0.0),
            _ if target > cap => (1.0, 1.0),
            _ if self.is_positive && target <= 0.0 => {
                (0.0, if target == 0.0 { at_zero } else { 0.0 })
            }
            _ => [at_zero + self.chance * logistic(self.logit_of(target).0); 2].into(),
        };
        (if target == floor { 0.0 } else { under }, if target == cap { 1.0 } else { up_to })
    }

    /// The probability of a smaller target, and half that of an equal one.
    pub fn rank(&self, target: f64) -> f64 {
        let (under, up_to) = self.probabilities(target);
        0.5 * (under + up_to)
    }

    /// The log of the density, or of the probability at a value that has some: zero, a limit, and
    /// the value of a target that has never had another.
    pub fn log_density(&self, target: f64) -> f64 {
        let (error, scale) = ((target - self.median).abs(), self.above.outer);
        let floored = |chance: f64| libm::log(chance.max(LEAST_CHANCE));
        let is_at_limit = self.limits.is_some_and(|(floor, cap)| target <= floor || target >= cap);
        if target.is_nan() {
            return target;
        } else if is_at_limit || (self.is_positive && target == 0.0) {
            let (under, up_to) = self.probabilities(target);
            return floored(up_to - under);
        } else if scale <= POINT_SCALE * self.median.abs().max(TINY.sqrt() / LEAST_SCALE) {
            return floored(if error <= scale { self.chance } else { 0.0 });
        }
        let least = libm::log(LEAST_CHANCE / (error + scale));
        if self.is_positive && target < 0.0 {
            return least;
        }
        let (logit, slope) = self.logit_of(target);
        let standard = -logit.abs() - 2.0 * libm::log1p(libm::exp(-logit.abs()));
        (standard + libm::log(slope) + floored(self.chance)).max(least)
    }

    /// The continuous ranked probability score: twice the mean quantile loss.
    pub fn crps(&self, target: f64) -> f64 {
        let loss = |error: f64, probability: f64| error * (probability - f64::from(error < 0.0));
        let at_zero = 1.0 - self.chance;
        let beyond_zero = LOGITS.iter().map(|&[logit, under, around]| {
            around * loss(target - self.at(logit), at_zero + self.chance * under)
        });
        let of_zero = at_zero * loss(target - self.limited(0.0), 0.5 * at_zero);
        2.0 * (of_zero + self.chance * beyond_zero.sum::<f64>())
    }
}

/// How much of a positive logit lies up to the inner decile, between the two, and beyond.
#[inline]
fn pieces(logit: f64) -> [f64; 3] {
    [logit.min(INNER), logit.clamp(INNER, OUTER) - INNER, (logit - OUTER).max(0.0)]
}

fn logistic(logit: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-logit))
}

fn logistic_density(logit: f64) -> f64 {
    0.25 / libm::cosh(0.5 * logit).powi(2)
}
