//! A second, very fast filter with no defence against outliers. When it keeps forecasting better
//! than the main one, the coefficients have jumped; after a lone spike, it forecasts worse.

use super::prediction::Prediction;
use super::units::Frame;
use crate::linalg::{Real, Space};
use crate::models::contract::{Correction, Estimate, state};

/// Fast enough to refit every coefficient in a few rows.
const DRIFT_RATE: f64 = 0.5;
/// In forecast variances: wins on ordinary errors count for little.
const MARGIN: f64 = 8.0;
/// Evidence of a jump has to arrive within about ten rows.
const MEMORY: f64 = 0.9;
/// The evidence at which the alarm starts. It is at its full one higher.
const THRESHOLD: f64 = 1.0;

state! {
    pub struct Scout<E> {
        pub estimate: Estimate<E>,
        evidence: Real<E>,
    }
}

impl<E: Space> Scout<E> {
    pub fn new(space: E) -> Self {
        Self { estimate: Estimate::zero(space), evidence: space.number(0.0) }
    }

    /// Lets the level take most of a large error, which the slopes would otherwise share evenly.
    #[inline(always)]
    pub fn free_level(&mut self, rival: &Prediction<E>) {
        let slopes = self.estimate.coefficients.len() - 1;
        let variance = rival.shift().at_most(slopes as f64);
        self.estimate.covariance[(slopes, slopes)] += rival.adapting.select(variance, 0.0);
    }

    /// Learns a row, for which the main filter made the `rival` prediction.
    ///
    /// Returns the alarm, from 0 to 1: how sure it is that the main filter is out of date.
    #[inline(always)]
    pub fn learn(
        &mut self,
        frame: &Frame<E>,
        rival: &Prediction<E>,
        correction: &mut Correction<E>,
    ) -> Real<E> {
        for j in 0..frame.x.len() {
            frame.add_drift(&mut self.estimate.covariance, j, DRIFT_RATE * frame.units[j]);
        }
        let noise = rival.has_target.select(1.0, f64::INFINITY);
        self.estimate.condition(&frame.x, rival.target, noise, correction);

        let margin = MARGIN * (rival.level * rival.spread);
        let win =
            ((rival.plain_error.square() + margin) / (correction.error.square() + margin)).ln();
        self.evidence = rival.adapting.select((MEMORY * self.evidence + win).at_least(0.0), 0.0);
        (self.evidence - THRESHOLD).clamp(0.0, 1.0)
    }
}
