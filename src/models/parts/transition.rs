//! Carries an estimate through θ ← K·θ + N(0, Q), for any number of steps.

use crate::error::{Error, Result};
use crate::linalg::{Real, Space, Symmetric, Vector, Workspace};
use crate::models::contract::{Estimate, Values};

pub fn check(transition: &Values, size: Option<usize>) -> Result<()> {
    if matches!(transition, Values::Vector(_)) {
        return Err(Error::setting("transition", transition, "use a number or a d×d matrix"));
    }
    transition.check_shape("transition", size)
}

/// `None` stands for the identity.
pub struct Transition<E: Space>(Option<Box<Powers<E>>>);

struct Powers<E: Space> {
    space: E,
    /// The rows of K, K², K⁴, …, as far as they have been needed.
    powers: Vec<Vec<Vector<E>>>,
    moved: Estimate<E>,
    /// The drift gathered over as many steps as the current power.
    gathered: Symmetric<E>,
    workspace: Workspace<E>,
}

impl<E: Space> Transition<E> {
    pub fn new(space: E, matrix: Option<&Values>) -> Self {
        Self::build(space, matrix, Values::at)
    }

    /// Kᵀ, which carries gradients backwards in time.
    pub fn transposed(space: E, matrix: Option<&Values>) -> Self {
        Self::build(space, matrix, |matrix, i, j| matrix.at(j, i))
    }

    fn build(space: E, matrix: Option<&Values>, entry: fn(&Values, usize, usize) -> f64) -> Self {
        let moving = matrix.filter(|matrix| !(matrix.is_scalar() && matrix.at(0, 0) == 1.0));
        Self(moving.map(|matrix| {
            let row = |i| Vector::from_fn(space, |j| entry(matrix, i, j));
            Box::new(Powers {
                space,
                powers: vec![(0..space.size()).map(row).collect()],
                moved: Estimate::zero(space),
                gathered: Symmetric::zero(space),
                workspace: Workspace::new(space),
            })
        }))
    }

    /// `steps` times: θ̂ ← K·θ̂ and P ← K·P·Kᵀ + Q.
    #[inline(always)]
    pub fn advance(&mut self, estimate: &mut Estimate<E>, drift: &Symmetric<E>, steps: Real<E>) {
        match &mut self.0 {
            None => estimate.covariance.add_scaled(steps, drift),
            Some(powers) => powers.advance(estimate, Some(drift), steps),
        }
    }

    /// The same with Q = 0.
    #[inline(always)]
    pub fn carry(&mut self, estimate: &mut Estimate<E>, steps: Real<E>) {
        if let Some(powers) = &mut self.0 {
            powers.advance(estimate, None, steps);
        }
    }
}

impl<E: Space> Powers<E> {
    /// Takes the steps by their binary digits, so that a billion cost thirty.
    #[inline(never)]
    fn advance(
        &mut self,
        estimate: &mut Estimate<E>,
        drift: Option<&Symmetric<E>>,
        steps: Real<E>,
    ) {
        self.space.vectorize(
            #[inline(always)]
            || {
                match drift {
                    Some(drift) => self.gathered.assign(drift),
                    None => self.gathered.clear(),
                }
                let mut remaining = steps;
                for digit in 0.. {
                    let half = (remaining * 0.5 - 0.25).round();
                    let is_odd = remaining.above(half + half);
                    if is_odd.any() {
                        self.jump(digit, estimate);
                        estimate.replace_where(is_odd, &self.moved);
                    }
                    remaining = half;
                    if !remaining.above(0.0).any() {
                        break;
                    }
                    self.moved.covariance.assign(&self.gathered);
                    self.spread(digit);
                    self.gathered.assign(&self.moved.covariance);
                    self.find_power(digit + 1);
                }
            },
        );
    }

    #[inline(always)]
    fn jump(&mut self, digit: usize, estimate: &Estimate<E>) {
        for (moved, row) in self.moved.coefficients.iter_mut().zip(&self.powers[digit]) {
            *moved = row.dot(&estimate.coefficients);
        }
        self.moved.covariance.assign(&estimate.covariance);
        self.spread(digit);
    }

    #[inline(always)]
    fn spread(&mut self, digit: usize) {
        self.workspace.transform(&self.powers[digit], &mut self.moved.covariance);
        self.moved.covariance.add_scaled(self.space.number(1.0), &self.gathered);
    }

    #[inline(always)]
    fn find_power(&mut self, digit: usize) {
        if digit < self.powers.len() {
            return;
        }
        let root = &self.powers[digit - 1];
        let mut square = vec![Vector::zero(self.space); root.len()];
        for (product, row) in square.iter_mut().zip(root) {
            for (factor, other) in row.iter().zip(root) {
                product.add_scaled(*factor, other);
            }
        }
        self.powers.push(square);
    }
}
