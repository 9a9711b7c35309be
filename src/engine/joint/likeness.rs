//! A series' latest errors, which tie it to the series that had the same ones at the same times.

use crate::engine::series::{Dependence, KEPT_STEPS, KeptError, LARGEST_SAY, slot_of};

/// With no errors yet, this share of a series' variance is taken to be common to all series and all
/// leads. It falls to nothing over so many errors.
const CAUTION: f64 = 0.6;
const ERRORS_TO_TRUST: f64 = 24.0;
/// Leaves every series some news of its own.
const MOST_COMMON: f64 = 0.9;

#[derive(Clone, Copy)]
pub struct Likeness<'a> {
    errors: &'a [KeptError; KEPT_STEPS],
    /// What makes the series' positions those of all series.
    pub shift: i64,
    count: f32,
    mean: f32,
    /// Of the errors, once they are cut short and centred.
    length: f32,
    /// The correlation with one draw that all series share at all leads: a bias that they may have
    /// in common, and the caution of a young series.
    pub common: f64,
}

impl<'a> Likeness<'a> {
    pub fn new(dependence: &'a Dependence, shift: i64) -> Self {
        let errors = dependence.errors();
        let kept = || errors.iter().filter(|error| error.is_kept());
        let count = kept().count() as f32;
        let mean = kept().map(|error| say(*error, 0.0)).sum::<f32>() / count.max(1.0);
        let length = kept().map(|error| say(*error, mean).powi(2)).sum::<f32>().sqrt();

        let trust = (f64::from(count) / ERRORS_TO_TRUST).min(1.0);
        let common = trust * dependence.bias() + (1.0 - trust).powi(2) * CAUTION.sqrt();
        let common = common.clamp(-MOST_COMMON, MOST_COMMON);
        Self { errors, shift, count, mean, length, common }
    }

    /// With a larger common part.
    pub fn raised(self, factor: f64) -> Self {
        Self { common: (factor * self.common).clamp(-MOST_COMMON, MOST_COMMON), ..self }
    }

    /// The share of a deviation that is not [`Self::common`].
    pub fn rest(&self) -> f64 {
        (1.0 - self.common * self.common).sqrt()
    }

    /// Whether the errors tell anything, which takes two that differ.
    pub fn is_known(&self) -> bool {
        self.length > 1e-3
    }

    /// Adds to `errors` the series' own, and to `presence` a constant wherever it has one, each
    /// scaled to this length.
    pub fn add_to(&self, length: f32, [errors, presence]: &mut [[f32; KEPT_STEPS]; 2]) {
        let (per_error, per_step) = (length / self.length, length / self.count.sqrt());
        let turn = slot_of(self.shift);
        let (early, late) = self.errors.split_at(KEPT_STEPS - turn);
        for (own, start) in [(early, turn), (late, 0)] {
            for ((own, error), present) in
                own.iter().zip(&mut errors[start..]).zip(&mut presence[start..])
            {
                let is_kept = f32::from(u8::from(own.is_kept()));
                *error += is_kept * per_error * say(*own, self.mean);
                *present += is_kept * per_step;
            }
        }
    }

    /// For each slot of all series' time: the shares of the errors under its own, and equal to it.
    pub fn ranks(&self) -> [Option<(f64, f64)>; KEPT_STEPS] {
        let kept = self.errors.iter().filter(|error| error.is_kept());
        let mut sorted: Vec<_> = kept.map(|error| error.order()).collect();
        sorted.sort_unstable();
        std::array::from_fn(|slot| {
            let own = self.errors[slot_of((slot as i64).wrapping_sub(self.shift))];
            let under = sorted.partition_point(|other| *other < own.order());
            let equal = sorted[under..].partition_point(|other| *other == own.order());
            let share = |count| count as f64 / sorted.len() as f64;
            own.is_kept().then(|| (share(under), share(equal)))
        })
    }
}

/// Centred last: a mean left in skewed errors would look like something that all series share.
#[inline]
fn say(error: KeptError, mean: f32) -> f32 {
    error.deviations().clamp(-LARGEST_SAY as f32, LARGEST_SAY as f32) - mean
}
