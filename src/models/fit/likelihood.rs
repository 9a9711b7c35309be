//! The log-likelihood and its gradient (Koopman and Shephard, 1992), for one candidate per lane.

use std::f64::consts::TAU;

use super::problem::Problem;
use crate::error::Result;
use crate::linalg::{Path, Real, Space, Symmetric, Vector, WithSpace};
use crate::models::contract::{Correction, Estimate};
use crate::models::smoother::pull_through_row;

/// A pass checks this often whether it is still wanted.
const ROWS_PER_CHECK: usize = 1024;

#[derive(Clone, Default)]
pub struct Score {
    /// σ², then the diagonal of Q.
    pub variances: Vec<f64>,
    /// −∞ after an overflow.
    pub log_likelihood: f64,
    pub gradient: Vec<f64>,
    /// The mean squared error over its predicted variance.
    pub error_ratio: f64,
}

pub trait Likelihood {
    fn score(&mut self, problem: &Problem<'_>, candidates: &[Vec<f64>]) -> Result<Vec<Score>>;
}

pub fn build(size: usize, path: Path) -> Box<dyn Likelihood> {
    struct Builder;
    impl WithSpace for Builder {
        type Output = Box<dyn Likelihood>;
        const UNROLLED: bool = true;

        fn with_space<E: Space>(self, space: E) -> Box<dyn Likelihood> {
            Box::new(Passes { space, tape: Vec::new() })
        }
    }
    path.dispatch(size, Builder)
}

struct Passes<E: Space> {
    space: E,
    /// For each row: the gain, the error and its precision.
    tape: Vec<Real<E>>,
}

impl<E: Space> Likelihood for Passes<E> {
    fn score(&mut self, problem: &Problem<'_>, candidates: &[Vec<f64>]) -> Result<Vec<Score>> {
        let (space, rows) = (self.space, problem.history.len());
        self.tape.resize(rows * (space.size() + 2), space.number(0.0));
        let mut scores = Vec::new();
        for group in candidates.chunks(E::LANES) {
            let (mut noise, mut drift) = (space.number(1.0), Vector::zero(space));
            for (lane, variances) in group.iter().enumerate() {
                for (slot, value) in
                    std::iter::once(&mut noise).chain(drift.iter_mut()).zip(variances)
                {
                    slot.lanes_mut()[lane] = *value;
                }
            }
            let (logs, squares) = space.vectorize(
                #[inline(always)]
                || self.forwards(problem, noise, &drift),
            )?;
            let (noise_slope, drift_slopes) = space.vectorize(
                #[inline(always)]
                || self.backwards(problem),
            )?;
            scores.extend(group.iter().enumerate().map(|(lane, variances)| {
                let (logs, squares) = (logs.lanes()[lane], squares.lanes()[lane]);
                let slopes = std::iter::once(&noise_slope).chain(drift_slopes.iter());
                let gradient: Vec<_> = slopes.map(|slope| 0.5 * slope.lanes()[lane]).collect();
                let value = -0.5 * (rows as f64 * libm::log(TAU) + logs + squares);
                let is_sound = value.is_finite() && gradient.iter().all(|slope| slope.is_finite());
                Score {
                    variances: variances.clone(),
                    log_likelihood: if is_sound { value } else { f64::NEG_INFINITY },
                    gradient,
                    error_ratio: squares / (rows - space.size()) as f64,
                }
            }));
        }
        Ok(scores)
    }
}

impl<E: Space> Passes<E> {
    /// Returns Σ log F and Σ e²/F.
    #[inline(always)]
    fn forwards(
        &mut self,
        problem: &Problem<'_>,
        noise: Real<E>,
        drift: &Vector<E>,
    ) -> Result<(Real<E>, Real<E>)> {
        let (space, size, start) = (self.space, self.space.size(), problem.start);
        let mut estimate = Estimate {
            coefficients: Vector::from_fn(space, |j| start.coefficients[j]),
            covariance: Symmetric::from_fn(
                space,
                |i, j| if i == j { start.variances[j] } else { 0.0 },
            ),
        };
        let (mut x, mut correction) = (Vector::zero(space), Correction::new(space));
        let (mut logs, mut squares) = (space.number(0.0), space.number(0.0));
        for (index, (row, tape)) in
            problem.history.rows().zip(self.tape.chunks_exact_mut(size + 2)).enumerate()
        {
            if index.is_multiple_of(ROWS_PER_CHECK) {
                (problem.go_on)()?;
            }
            for j in 0..size {
                x[j] = space.number(row[2 + j]);
                estimate.covariance[(j, j)] =
                    estimate.covariance[(j, j)].add_product(space.number(row[0]), drift[j]);
            }
            estimate.condition(&x, space.number(row[1]), noise, &mut correction);
            let precision = 1.0 / correction.variance();
            logs += correction.variance().ln();
            squares = squares.add_product(correction.error.square(), precision);
            tape[..size].copy_from_slice(&correction.gain);
            (tape[size], tape[size + 1]) = (correction.error, precision);
        }
        Ok((logs, squares))
    }

    /// Returns twice the gradient: Σ(u² − D) for σ², and Σ(r_j² − N_jj) over all steps for Q_jj.
    #[inline(always)]
    fn backwards(&self, problem: &Problem<'_>) -> Result<(Real<E>, Vector<E>)> {
        let (space, size) = (self.space, self.space.size());
        let [mut x, mut gain, mut scratch, mut drift_slopes] =
            std::array::repeat(Vector::zero(space));
        let (mut pull, mut noise_slope) = (Estimate::zero(space), space.number(0.0));
        for (index, (row, tape)) in
            problem.history.rows().zip(self.tape.chunks_exact(size + 2)).enumerate().rev()
        {
            if index.is_multiple_of(ROWS_PER_CHECK) {
                (problem.go_on)()?;
            }
            for j in 0..size {
                (x[j], gain[j]) = (space.number(row[2 + j]), tape[j]);
            }
            let (u, d) =
                pull_through_row(&mut pull, &x, &gain, (tape[size], tape[size + 1]), &mut scratch);
            noise_slope += u.square() - d;
            for j in 0..size {
                let excess =
                    pull.covariance[(j, j)].add_product(pull.coefficients[j], pull.coefficients[j]);
                drift_slopes[j] = drift_slopes[j].add_product(excess, space.number(row[0]));
            }
        }
        Ok((noise_slope, drift_slopes))
    }
}
