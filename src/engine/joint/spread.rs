//! How far a total over series may be off.
//!
//! The series' latest errors are added up step by step, each at its deviation in the total. Those
//! sums are the errors that such a total has had.

use std::f64::consts::FRAC_2_PI;

use super::likeness::Likeness;
use crate::engine::series::KEPT_STEPS;

/// What series share is scaled up to the steps that they do not both have, by at most this.
const MOST_SCALING: f64 = 4.0;

/// One series' rows in a total.
pub struct Member<'a> {
    pub likeness: &'a Likeness<'a>,
    /// Of their sum, from the series' news alone.
    pub deviation: f64,
    /// The sum of their own.
    pub deviations: f64,
}

#[derive(Clone, Copy)]
pub struct Spread {
    pub variance: f64,
    /// The share of it that one step's shared news makes. Adding leads thins that out.
    pub in_one_shock: f64,
    /// How far the deviation is over that of a normal law with the same mean miss, as a share. It
    /// comes of shocks that are rare and shared, which adding series does not even out.
    pub peakedness: f64,
}

impl Spread {
    /// `unit` is the size of the total's errors, to keep sums within the range of an `f32`.
    pub fn of<'a>(
        members: impl ExactSizeIterator<Item = Member<'a>>,
        unit: f64,
        rows: u32,
    ) -> Self {
        let (count, mut sums) = (members.len(), [[0.0; KEPT_STEPS]; 2]);
        let (mut common, mut apart, mut known, mut known_apart) = (0.0, 0.0, 0.0, 0.0);
        for Member { likeness, deviation, deviations } in members {
            let deviation = deviation / unit;
            common += likeness.common * deviations / unit;
            apart += deviation * deviation;
            if count > 1 && likeness.is_known() {
                likeness.add_to(deviation as f32, &mut sums);
                known += deviation;
                known_apart += deviation * deviation;
            }
        }
        let (mut shared, mut peakedness) = (0.0, 0.0);
        if count > 1 {
            let [errors, presence] = sums.each_ref().map(|sums| product(sums, sums));
            shared = errors - known_apart;
            if shared > 0.0 {
                let most_shared = known * known - known_apart;
                let scaling = (most_shared / (presence - known_apart)).clamp(1.0, MOST_SCALING);
                shared = (shared * scaling).min(most_shared);
                let misses = product(&sums[0].map(f32::abs), &sums[1]);
                peakedness = ((FRAC_2_PI * errors * presence).sqrt() / misses - 1.0).max(0.0);
            }
        }
        // Errors that cancel exactly are still kept to a few digits only.
        let variance = common * common + (apart + shared).max(1e-6 * apart);
        let in_one_shock = shared.max(0.0) / variance * count as f64 / f64::from(rows);
        let peakedness = in_one_shock * peakedness;
        Self { variance: variance * unit * unit, in_one_shock, peakedness }
    }
}

fn product(left: &[f32; KEPT_STEPS], right: &[f32; KEPT_STEPS]) -> f64 {
    left.iter().zip(right).map(|(left, right)| f64::from(*left) * f64::from(*right)).sum()
}
