//! The constant σ² and diagonal Q under which a series is most likely.
//!
//! One pass of the filter and smoother scores a candidate in each lane. Maximum likelihood uses
//! that to climb from several starts at once, and EM to try several lengths of its step.

mod climb;
mod history;
mod likelihood;
mod problem;

#[cfg(test)]
mod tests;

use serde::Deserialize;

pub use history::History;

use crate::error::Result;
use crate::linalg::Path;
use crate::models::contract::Design;
use climb::Climb;
use history::Start;
use likelihood::{Likelihood, Score};
use problem::Problem;

/// Q/σ² of slopes and of the level, per unit of the feature's mean square, at each start.
const STARTS: [(f64, f64); 4] = [(1e-4, 1e-3), (1e-2, 1e-1), (1e-6, 1.0), (1e-1, 1e-4)];
const MOST_PASSES: usize = 1000;
/// EM has converged when the log-likelihood's slope in the log of each variance is under this.
const EM_TOLERANCE: f64 = 1e-4;

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    Likelihood,
    Em,
}

pub struct Fit {
    /// σ², then the diagonal of Q.
    pub variances: Vec<f64>,
    pub log_likelihood: f64,
    pub converged: bool,
    pub start: Start,
}

pub struct Fitter {
    method: Method,
    likelihood: Box<dyn Likelihood>,
}

impl Fitter {
    pub fn new(design: Design, method: Method) -> Self {
        Self { method, likelihood: likelihood::build(design.size, Path::for_size(design.size)) }
    }

    /// `None` for a series that is too short, or that overflows.
    pub fn fit(
        &mut self,
        history: &History,
        go_on: &dyn Fn() -> Result<()>,
    ) -> Result<Option<Fit>> {
        let Some(start) = history.diffuse_start() else { return Ok(None) };
        let problem = Problem { history, start: &start, go_on };
        let firsts = self.score_starts(&problem)?;
        let (Score { variances, log_likelihood, .. }, converged) = match self.method {
            Method::Likelihood => self.maximise(&problem, firsts)?,
            Method::Em => {
                let from = |first| self.expect_and_maximise(&problem, first);
                best(firsts.into_iter().map(from).collect::<Result<Vec<_>>>()?.into_iter())
            }
        };
        Ok(log_likelihood.is_finite().then_some(Fit {
            variances,
            log_likelihood,
            converged,
            start,
        }))
    }

    fn score(&mut self, problem: &Problem<'_>, candidates: &[Vec<f64>]) -> Result<Vec<Score>> {
        self.likelihood.score(problem, candidates)
    }

    /// The starts, each scaled so that its errors have the size that it predicts.
    fn score_starts(&mut self, problem: &Problem<'_>) -> Result<Vec<Score>> {
        let start = problem.start;
        let rough = STARTS.map(|(slope, level)| start.guess(start.rough_noise, slope, level));
        let scores = self.score(problem, &rough)?;
        let rescaled = STARTS.iter().zip(scores).map(|(&(slope, level), score)| {
            let noise = (start.rough_noise * score.error_ratio).max(10.0 * start.least_noise);
            start.guess(noise, slope, level)
        });
        self.score(problem, &rescaled.collect::<Vec<_>>())
    }

    fn maximise(&mut self, problem: &Problem<'_>, firsts: Vec<Score>) -> Result<(Score, bool)> {
        let mut climbs: Vec<_> =
            firsts.into_iter().map(|score| Climb::new(problem, score)).collect();
        for _ in 0..MOST_PASSES {
            let mut active: Vec<_> = climbs.iter_mut().filter(|climb| !climb.is_over()).collect();
            if active.is_empty() {
                break;
            }
            let candidates: Vec<_> = active.iter().map(|climb| climb.candidate()).collect();
            for (climb, score) in active.iter_mut().zip(self.score(problem, &candidates)?) {
                climb.consider(score);
            }
        }
        Ok(best(climbs.into_iter().map(Climb::into_result)))
    }

    /// EM's own step is always a candidate, so the likelihood never falls. The others stretch it.
    fn expect_and_maximise(
        &mut self,
        problem: &Problem<'_>,
        mut current: Score,
    ) -> Result<(Score, bool)> {
        let mut stretches = vec![1.0; current.variances.len()];
        for _ in 0..MOST_PASSES {
            let powers = [0.0, 0.5, 0.8, 1.0];
            let candidates =
                powers.map(|power| em_step(problem, &current, |k| libm::pow(stretches[k], power)));
            let (next, power) = best(self.score(problem, &candidates)?.into_iter().zip(powers));
            // A variance that keeps its direction, as on its slow way to zero, gets longer steps.
            for (k, stretch) in stretches.iter_mut().enumerate() {
                let keeps_direction = next.gradient[k] * current.gradient[k] > 0.0 && power > 0.0;
                *stretch = (*stretch * if keeps_direction { 2.0 } else { 0.5 }).clamp(2.0, 1e12);
            }
            let gain = next.log_likelihood - current.log_likelihood;
            if gain > 0.0 {
                current = next;
            }
            let slopes = current.variances.iter().zip(&current.gradient);
            let is_flat = slopes
                .map(|(variance, slope)| variance * slope)
                .all(|slope| slope.abs() < EM_TOLERANCE);
            if is_flat || gain <= 0.0 || gain.is_nan() {
                return Ok((current, true));
            }
        }
        Ok((current, false))
    }
}

/// Each variance becomes the mean square of its smoothed disturbances, which is v + 2·v²·∂ℓ/n.
fn em_step(problem: &Problem<'_>, score: &Score, stretch: impl Fn(usize) -> f64) -> Vec<f64> {
    let history = problem.history;
    let mut variances = score.variances.clone();
    for (k, (variance, slope)) in variances.iter_mut().zip(&score.gradient).enumerate() {
        let disturbances = if k == 0 { history.len() as f64 } else { history.last_step() };
        let ratio = (1.0 + 2.0 * *variance * slope / disturbances).max(f64::EPSILON);
        *variance *= libm::pow(ratio, stretch(k)).clamp(ratio.min(0.1), ratio.max(10.0));
    }
    variances[0] = variances[0].max(problem.start.least_noise);
    variances
}

/// The first with the highest likelihood.
fn best<T: Default>(scored: impl Iterator<Item = (Score, T)>) -> (Score, T) {
    let keep_better =
        |a: (Score, T), b: (Score, T)| if b.0.log_likelihood > a.0.log_likelihood { b } else { a };
    scored.reduce(keep_better).unwrap_or_default()
}
