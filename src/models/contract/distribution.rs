//! A predictive distribution that need not be symmetric, and may put some of its mass at zero.
//!
//! The target is zero, or else it is its median plus a logistic error with a scale for each side.
//! The logistic lies between the Gaussian and the Laplace law, and all three agree on where an 80%
//! interval ends for a given mean absolute error. Below the median of a positive target, errors
//! bend so that they never reach zero.

use std::f64::consts::LN_2;
use std::sync::LazyLock;

use super::estimate::TINY;

/// Of the median: keeps the scales above rounding.
const LEAST_SCALE: f64 = 1e-12;
/// A target with a smaller scale than this has never varied.
const POINT_SCALE: f64 = 1e-9;
const MOST_SHORTENING: f64 = 0.75;
/// No target is ever quite impossible.
const LEAST_CHANCE: f64 = 1e-6;

/// Sizes of a standard logistic error with their probabilities, evenly spaced in the log.
static SIZES: LazyLock<[(f64, f64); 24]> = LazyLock::new(|| {
    let rule = std::array::from_fn(|index| {
        let size = libm::exp(0.5 * index as f64 - 8.0);
        (size, size * logistic_density(size))
    });
    let total: f64 = rule.iter().map(|(_, weight)| weight).sum();
    rule.map(|(size, weight)| (size, 0.5 * weight / total))
});

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Distribution {
    /// Of a target other than zero. Under 1 only for a positive one.
    chance: f64,
    /// The rest describes a target other than zero.
    median: f64,
    scale_below: f64,
    scale_above: f64,
    is_positive: bool,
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

#[cfg_attr(not(feature = "tables"), allow(dead_code))]
impl Distribution {
    /// `misses` are the mean sizes of the errors below the median, and above it.
    pub fn new(chance: f64, median: f64, [below, above]: [f64; 2], is_positive: bool) -> Self {
        let median = if is_positive && median < 0.0 { 0.0 } else { median };
        // Bending shortens the errors, by about the share of the median that they take up.
        let shortened = if is_positive { 1.0 - (below / median).min(MOST_SHORTENING) } else { 1.0 };
        let least = LEAST_SCALE * median.abs() + TINY.sqrt();
        let [scale_below, scale_above] =
            [below / shortened, above].map(|miss| miss / (2.0 * LN_2) + least);
        Self { chance, median, scale_below, scale_above, is_positive }
    }

    /// How far under the median an error of this size, in scales, puts the target.
    #[inline]
    fn fall(&self, size: f64) -> f64 {
        let fall = size * self.scale_below;
        if !self.is_positive {
            return fall;
        }
        // m − m/(1 + fall/2m)², in a form where nothing cancels
        let share = fall / (2.0 * self.median + fall);
        self.median * share * (2.0 - share)
    }

    pub fn chance(&self) -> f64 {
        self.chance
    }

    /// The mean and the variance.
    pub fn moments(&self) -> (f64, f64) {
        let (mut shift, mut square) = (0.0, 0.0);
        for &(size, weight) in &*SIZES {
            let (fall, rise) = (self.fall(size), size * self.scale_above);
            shift += weight * (rise - fall);
            square += weight * (rise * rise + fall * fall);
        }
        let (chance, mean) = (self.chance, self.median + shift);
        let variance = chance * (square - shift * shift + (1.0 - chance) * mean * mean);
        // A NaN has to stay, to show that the series has overflowed.
        (chance * mean, if variance < TINY { TINY } else { variance })
    }

    pub fn quantile(&self, probability: Probability) -> f64 {
        let beyond_zero = (probability.value - (1.0 - self.chance)) / self.chance;
        let logit = match self.chance {
            1.0 => probability.logit,
            _ if beyond_zero <= 0.0 => return 0.0,
            _ => Probability::new(beyond_zero.min(1.0 - f64::EPSILON)).logit,
        };
        self.at(logit)
    }

    fn at(&self, logit: f64) -> f64 {
        if logit >= 0.0 {
            return self.median + logit * self.scale_above;
        }
        match self.is_positive {
            true => self.median / (1.0 - 0.5 * logit * self.scale_below / self.median).powi(2),
            false => self.median + logit * self.scale_below,
        }
    }

    /// The logit at which a target other than zero has this value, and its slope in the target.
    fn logit_of(&self, target: f64) -> (f64, f64) {
        let error = target - self.median;
        if error >= 0.0 || !self.is_positive {
            let scale = if error < 0.0 { self.scale_below } else { self.scale_above };
            return (error / scale, 1.0 / scale);
        }
        let root = (self.median / target).sqrt();
        (2.0 * self.median * (1.0 - root) / self.scale_below, root.powi(3) / self.scale_below)
    }

    /// The probability of a smaller target, and half that of an equal one.
    pub fn rank(&self, target: f64) -> f64 {
        if self.is_positive && target <= 0.0 {
            return if target == 0.0 { 0.5 * (1.0 - self.chance) } else { 0.0 };
        }
        1.0 - self.chance + self.chance / (1.0 + libm::exp(-self.logit_of(target).0))
    }

    /// The log of the density, or of the probability at a value that has some: zero, and the value
    /// of a target that has never had another.
    pub fn log_density(&self, target: f64) -> f64 {
        let error = (target - self.median).abs();
        let floored = |chance: f64| libm::log(chance.max(LEAST_CHANCE));
        if target.is_nan() {
            return target;
        } else if self.is_positive && target == 0.0 {
            return floored(1.0 - self.chance);
        } else if self.scale_above <= POINT_SCALE * self.median.abs().max(TINY.sqrt() / LEAST_SCALE)
        {
            return floored(if error <= self.scale_above { self.chance } else { 0.0 });
        }
        let (logit, slope) = self.logit_of(target);
        let standard = -logit.abs() - 2.0 * libm::log1p(libm::exp(-logit.abs()));
        let least = libm::log(LEAST_CHANCE / (error + self.scale_above));
        (standard + libm::log(slope) + floored(self.chance)).max(least)
    }

    /// The continuous ranked probability score: twice the mean quantile loss.
    pub fn crps(&self, target: f64) -> f64 {
        /// Logits, with the probability under each and that around it.
        static LOGITS: LazyLock<[[f64; 3]; 160]> = LazyLock::new(|| {
            std::array::from_fn(|index| {
                let logit = 0.15 * (index as f64 - 79.5);
                [logit, 1.0 / (1.0 + libm::exp(-logit)), 0.15 * logistic_density(logit)]
            })
        });
        let loss = |error: f64, probability: f64| error * (probability - f64::from(error < 0.0));
        let at_zero = 1.0 - self.chance;
        let beyond_zero = LOGITS.iter().map(|&[logit, under, around]| {
            around * loss(target - self.at(logit), at_zero + self.chance * under)
        });
        2.0 * (at_zero * loss(target, 0.5 * at_zero) + self.chance * beyond_zero.sum::<f64>())
    }
}

fn logistic_density(logit: f64) -> f64 {
    0.25 / libm::cosh(0.5 * logit).powi(2)
}
