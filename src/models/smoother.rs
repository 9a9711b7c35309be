//! Smoothing in Bierman's form, which inverts nothing and so takes singular covariances.
//!
//! It replays a filter's corrections backwards, so it uses whatever variances that filter used.

use super::contract::{Belief, Correction, Design, Estimate};
use super::parts::Transition;
use super::registry::Model;
use crate::linalg::{Plain, Real, Space, Vector, Workspace};

/// A model that finds its own units has a rough idea of them after this many more targets.
const TARGETS_TO_SETTLE: u64 = 20;

/// One row, after the filter has passed it.
pub struct Filtered {
    pub x: Vector<Plain>,
    pub belief: Belief<Plain>,
    /// `None` if the row had nothing to learn from.
    pub correction: Option<Correction<Plain>>,
}

/// Takes a row into `pull`, which holds r and −N: how all later rows pull on the estimate.
///
/// Returns u = e/F − kᵀr and D = 1/F + kᵀNk, the same for the row's noise.
#[inline(always)]
pub fn pull_through_row<E: Space>(
    pull: &mut Estimate<E>,
    x: &Vector<E>,
    gain: &Vector<E>,
    (error, precision): (Real<E>, Real<E>),
    scratch: &mut Vector<E>,
) -> (Real<E>, Real<E>) {
    pull.covariance.times(gain, scratch);
    let u = error * precision - gain.dot(&pull.coefficients);
    let d = precision - gain.dot(scratch);
    // r ← r + u·x and N ← N − x·(Nk)ᵀ − (Nk)·xᵀ + D·x·xᵀ
    pull.coefficients.add_scaled(u, x);
    scratch.add_scaled(0.5 * d, x);
    pull.covariance.sub_cross(x, scratch);
    (u, d)
}

/// Reports each row's index, fitted value and smoothed belief, from the last row to the first.
pub fn smooth_backwards(
    model: &Model,
    design: Design,
    record: Vec<Filtered>,
    mut report: impl FnMut(usize, f64, Option<&Belief<Plain>>),
) {
    let (space, settings) = (Plain::new(design.size), model.settings());
    let (one, finds_units) = (space.number(1.0), settings.priors().is_none());
    let mut observed = record.iter().filter(|row| row.correction.is_some()).count() as u64;
    let is_warm = observed >= settings.warm_up(design);
    let mut backwards = Transition::transposed(space, settings.transition());
    let (mut pull, mut spent) = (Estimate::zero(space), Estimate::zero(space));
    let [mut scratch, mut shift, mut late] = std::array::repeat(Vector::zero(space));
    let mut workspace = Workspace::new(space);
    let mut later: Option<Belief<Plain>> = None;

    for (index, Filtered { mut x, mut belief, correction }) in record.into_iter().enumerate().rev()
    {
        match &later {
            // Before its first target, such a model has no belief of its own.
            Some(later) if finds_units && observed == 0 => belief.clone_from(later),
            _ => {
                if let Some(later) = &later {
                    shift.fill_with(|j| later.centre[j] - belief.centre[j]);
                    pull_through_recentring(&mut pull, &shift, &mut scratch);
                    backwards.carry(&mut pull, one);
                    if observed < settings.warm_up(design) + TARGETS_TO_SETTLE {
                        belief.unit = later.unit;
                    }
                }
                // A feature that first varies later had its prior variance all along.
                (0..design.size).for_each(|j| belief.estimate.covariance[(j, j)] += late[j]);
                spent.assign(&pull);
                belief.estimate.add_pull(&mut spent, &mut scratch, &mut workspace);
            }
        }
        x.add_scaled(-one, &belief.centre);
        if let Some(correction) = correction {
            let surprise = (correction.error, 1.0 / correction.variance());
            pull_through_row(&mut pull, &x, &correction.gain, surprise, &mut scratch);
            pull.shrink(&correction.kept);
            late.add_scaled(one, &correction.late_variances);
            observed -= 1;
        }
        later = Some(belief.clone());
        let fitted = belief.estimate.coefficients.dot(&x).lanes()[0];
        belief.convert_to_callers_units(&mut scratch);
        report(index, if is_warm { fitted } else { f64::NAN }, is_warm.then_some(&belief));
    }
}

/// The transpose of [`Estimate::recentre`].
fn pull_through_recentring(
    pull: &mut Estimate<Plain>,
    shift: &Vector<Plain>,
    scratch: &mut Vector<Plain>,
) {
    let last = shift.len() - 1;
    pull.coefficients.add_scaled(pull.coefficients[last], shift);
    let corner = pull.covariance[(last, last)];
    scratch.fill_with(|j| -(pull.covariance[(last, j)] + 0.5 * corner * shift[j]));
    pull.covariance.sub_cross(shift, scratch);
}
