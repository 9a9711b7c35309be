//! What totals and paths need to know of a row's distribution, from its quantiles alone.

use std::sync::LazyLock;

use super::outlook::Row;
use crate::linalg::normal;
use crate::models::Probability;

/// The quantiles this far out stand for a distribution's limits.
const OUTERMOST: f64 = 1e-9;

/// Evenly spaced normal scores: the probability under each, twice, and its weight.
static NODES: LazyLock<[(f64, Probability, f64); 11]> = LazyLock::new(|| {
    let scores: [f64; 11] = std::array::from_fn(|node| 0.7 * (node as f64 - 5.0));
    let total: f64 = scores.iter().map(|score| normal::density(*score)).sum();
    scores.map(|score| {
        let under = normal::upper_tail(-score);
        (under, Probability::new(under), normal::density(score) / total)
    })
});
static LOWEST: LazyLock<Probability> = LazyLock::new(|| Probability::new(OUTERMOST));

pub struct Shape {
    pub lowest: f64,
    pub highest: f64,
    /// The probability of exactly the lowest value, such as of no sale.
    pub at_lowest: f64,
    pub skewness: f64,
}

impl Row {
    pub fn shape(&self) -> Shape {
        let [lowest, highest] = [*LOWEST, LOWEST.complement()].map(|end| self.law.quantile(end));
        let at_lowest = (2.0 * self.law.rank(lowest)).min(1.0);
        let at_lowest = if at_lowest > 1000.0 * OUTERMOST { at_lowest } else { 0.0 };
        let (mut square, mut cube, deviation) = (0.0, 0.0, self.variance.sqrt());
        for (value, weight) in self.values(at_lowest).chain([(lowest, at_lowest)]) {
            let error = (value - self.mean) / deviation;
            square += weight * error * error;
            cube += weight * error * error * error;
        }
        let skewness = cube / (square * square.sqrt());
        Shape {
            lowest,
            highest,
            at_lowest,
            skewness: if skewness.is_finite() { skewness } else { 0.0 },
        }
    }

    /// The correlation of the target with its normal score: near 1, but for a rare sale.
    pub fn straightness(&self) -> f64 {
        let Shape { lowest, at_lowest, .. } = self.shape();
        let mut product = 0.0;
        for ((value, weight), (under, ..)) in self.values(at_lowest).zip(&*NODES) {
            let under = at_lowest + (1.0 - at_lowest) * under;
            let score = normal::upper_quantile(under.min(1.0 - under).max(OUTERMOST));
            product += weight * (value - lowest) * score.copysign(under - 0.5);
        }
        (product / self.variance.sqrt()).clamp(0.2, 1.0)
    }

    /// Values above the lowest, with their probabilities.
    fn values(&self, at_lowest: f64) -> impl Iterator<Item = (f64, f64)> {
        NODES.iter().map(move |&(under, probability, weight)| {
            let probability = match at_lowest {
                0.0 => probability,
                _ => Probability::new((at_lowest + (1.0 - at_lowest) * under).min(1.0 - OUTERMOST)),
            };
            (self.law.quantile(probability), weight * (1.0 - at_lowest))
        })
    }
}
