//! The distribution of a sum of rows, once its variance is known.
//!
//! It is at its lowest when every row is, and otherwise follows a shifted gamma law with the right
//! mean, variance and skewness. The more the rows move as one, the more it takes their own shape.

use std::f64::consts::PI;

use super::outlook::Row;
use super::spread::Spread;
use crate::linalg::normal;

/// The formula for a gamma law's quantiles holds up to about here.
const MOST_SKEWNESS: f64 = 3.0;
/// A normal score to the power 1.5 has a peakedness of 0.17, and to the power 2 of 0.38.
const POWER_PER_PEAKEDNESS: f64 = 2.8;
const MOST_POWER: f64 = 2.0;

/// All that adds up over rows.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    pub rows: u32,
    pub mean: f64,
    pub variances: f64,
    pub deviations: f64,
    /// These two are weighted by the deviations.
    skewness: f64,
    above_lowest: f64,
    lowest: f64,
    highest: f64,
    /// Minus the log of each row's probability of its lowest value: their sum, and the largest.
    surprise: f64,
    most_surprise: f64,
}

/// A probability, and its normal score.
#[derive(Clone, Copy)]
pub struct Cut {
    under: f64,
    score: f64,
}

impl Cut {
    pub fn new(under: f64) -> Self {
        let tail = under.min(1.0 - under).max(f64::EPSILON);
        Self { under, score: normal::upper_quantile(tail).copysign(under - 0.5) }
    }

    /// Raises the score to the power that has about this peakedness, and keeps its variance at 1.
    fn peaked(self, peakedness: f64) -> Self {
        if peakedness <= 0.0 {
            return self;
        }
        let power = (1.0 + POWER_PER_PEAKEDNESS * peakedness).min(MOST_POWER);
        let variance = libm::exp2(power) * libm::tgamma(power + 0.5) / PI.sqrt();
        let size = libm::pow(self.score.abs(), power) / variance.sqrt();
        Self { score: size.copysign(self.score), ..self }
    }
}

impl Sum {
    pub fn of(row: &Row) -> Self {
        let (shape, deviation) = (row.shape(), row.variance.sqrt());
        let surprise = -libm::log(shape.at_lowest);
        Self {
            rows: 1,
            mean: row.mean,
            variances: row.variance,
            deviations: deviation,
            skewness: deviation * shape.skewness,
            above_lowest: deviation * (1.0 - shape.at_lowest),
            lowest: shape.lowest,
            highest: shape.highest,
            surprise,
            most_surprise: surprise,
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.rows += other.rows;
        self.mean += other.mean;
        self.variances += other.variances;
        self.deviations += other.deviations;
        self.skewness += other.skewness;
        self.above_lowest += other.above_lowest;
        self.lowest += other.lowest;
        self.highest += other.highest;
        self.surprise += other.surprise;
        self.most_surprise = self.most_surprise.max(other.most_surprise);
    }

    /// `in_step` is the sum of the rows' own quantiles, which is right if they move as one.
    pub fn quantile(&self, spread: Spread, cut: Cut, in_step: f64) -> f64 {
        let Spread { variance, in_one_shock, peakedness } = spread;
        // Of n equal and independent rows this is 1/√n, as is their sum's share of the skewness.
        let unison = (variance.sqrt() / self.deviations).min(1.0);
        let skewness = self.skewness / self.deviations;
        // As for counts, whose zeros a varying rate makes more likely.
        let excess = (variance / self.variances - 1.0).max(1e-9);
        let surprise = (self.surprise * libm::log1p(excess) / excess).max(self.most_surprise);
        // What the fit misses of the rows' shape fades as 1/n, and a jump from zero much faster.
        let missed = in_step - self.fitted(self.deviations, skewness, self.most_surprise, cut);
        let kept = unison * libm::pow(unison, 2.0 * self.deviations / self.above_lowest);
        let cut = cut.peaked((1.0 - kept) * peakedness);
        let smooth = self.fitted(variance.sqrt(), unison * skewness, surprise, cut);
        // A shock that the rows share keeps their shape however many they are, but for such a jump.
        let smoothness = (self.above_lowest / self.deviations).powi(10);
        let quantile = smooth + kept.max(unison * smoothness * in_one_shock.powi(2)) * missed;
        if quantile.is_finite() { quantile.max(self.lowest).min(self.highest) } else { in_step }
    }

    fn fitted(&self, deviation: f64, skewness: f64, surprise: f64, cut: Cut) -> f64 {
        let at_lowest = libm::exp(-surprise);
        if at_lowest < 1e-9 {
            return (self.mean + deviation * gamma_quantile(skewness, cut.score)).max(self.lowest);
        } else if cut.under <= at_lowest {
            return self.lowest;
        }
        // The moments about the lowest value, in deviations, of what lies above it.
        let (height, above) = ((self.mean - self.lowest) / deviation, 1.0 - at_lowest);
        let [first, second, third] =
            [height, 1.0 + height * height, skewness + height * (3.0 + height * height)]
                .map(|moment| moment / above);
        let spread = (second - first * first).max(1e-12).sqrt();
        let skewness = (third - first * (3.0 * spread * spread + first * first)) / spread.powi(3);
        let score = Cut::new((cut.under - at_lowest) / above).score;
        self.lowest
            + deviation * (first + spread * gamma_quantile(skewness.max(0.0), score)).max(0.0)
    }
}

/// Of a gamma law with mean 0 and variance 1, by Wilson and Hilferty's cube.
fn gamma_quantile(skewness: f64, score: f64) -> f64 {
    let bend = skewness.clamp(-MOST_SKEWNESS, MOST_SKEWNESS) / 6.0;
    // ((1 + bend·shifted)³ − 1) / 3·bend, which stops where the cube's base reaches 0.
    let shifted = if bend * (score - bend) < -1.0 { -1.0 / bend } else { score - bend };
    shifted * (1.0 + bend * shifted * (1.0 + bend * shifted / 3.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_skewness_of_two_is_the_exponential_law_and_none_is_the_normal() {
        for under in [0.1, 0.5, 0.9, 0.99] {
            let score = Cut::new(under).score;
            let exponential = -(1.0 - under).ln() - 1.0;
            assert!((gamma_quantile(2.0, score) - exponential).abs() < 0.03);
            assert!((gamma_quantile(-2.0, -score) + exponential).abs() < 0.03);
            assert_eq!(gamma_quantile(0.0, score), score);
        }
    }
}
