//! What goes into a filter and what comes out, as plain numbers for each lane.

use super::design::Design;
use super::distribution::Distribution;
use crate::linalg::{Lanes, Simd, interleave};

/// Keeps counts of steps exact as `f64`. A longer gap counts as this one.
const MOST_STEPS: i64 = 1 << 50;
/// Those of AVX-512.
const MOST_LANES: usize = 8;

/// One row per lane: steps, break, then [`Design::row_width`] values, each for all lanes in turn.
pub struct Rows {
    lanes: usize,
    numbers: Vec<f64>,
}

#[cfg_attr(not(feature = "tables"), allow(dead_code))]
impl Rows {
    pub fn new(design: Design, lanes: usize) -> Self {
        let mut rows = Self { lanes, numbers: vec![0.0; (2 + design.row_width()) * lanes] };
        (0..lanes).for_each(|lane| rows.clear(lane));
        rows
    }

    #[inline]
    pub fn set<'a>(
        &mut self,
        lane: usize,
        steps: i64,
        broken: bool,
        values: impl IntoIterator<Item = &'a f64>,
    ) {
        self.numbers[lane] = Self::count_steps(steps);
        self.numbers[self.lanes + lane] = f64::from(u8::from(broken));
        let mut position = 2 * self.lanes + lane;
        for value in values {
            self.numbers[position] = *value;
            position += self.lanes;
        }
    }

    #[inline]
    pub fn count_steps(steps: i64) -> f64 {
        steps.min(MOST_STEPS) as f64
    }

    /// Sets one field in all the rows of a block, from a column of its values for each lane.
    /// Field 0 is the steps, 1 the break, and the values follow.
    #[inline]
    pub fn set_field<'a>(block: &mut [Self], field: usize, column: impl Fn(usize) -> &'a [f64]) {
        #[inline]
        fn set<const N: usize>(block: &mut [Rows], start: usize, columns: [&[f64]; N]) {
            interleave(columns, block, move |rows| &mut rows.numbers[start..start + N]);
        }
        let lanes = block.first().map_or(0, |rows| rows.lanes);
        match lanes {
            8 => set::<8>(block, field * lanes, std::array::from_fn(column)),
            4 => set::<4>(block, field * lanes, std::array::from_fn(column)),
            _ => (0..lanes).for_each(|lane| set(block, field * lanes + lane, [column(lane)])),
        }
    }

    /// The steps, break and values of a filter with one lane.
    pub fn lone(&self) -> (f64, bool, &[f64]) {
        (self.numbers[0], self.numbers[1] > 0.0, &self.numbers[2..])
    }

    #[inline(always)]
    pub(in crate::models) fn numbers(&self) -> &[f64] {
        &self.numbers
    }

    pub fn hide_target(&mut self, lane: usize) {
        self.numbers[2 * self.lanes + lane] = f64::NAN;
    }

    /// Gives a lane a row with no values, in which no time passes.
    pub fn clear(&mut self, lane: usize) {
        self.numbers[lane..].iter_mut().step_by(self.lanes).for_each(|value| *value = f64::NAN);
        self.set(lane, 0, false, &[]);
    }
}

/// One forecast and one variance per lane, each in a cache line of their own.
#[derive(Default)]
#[repr(C, align(64))]
pub struct Predictions {
    pub forecasts: [f64; MOST_LANES],
    pub variances: [f64; MOST_LANES],
    /// From a filter with one lane, whose forecasts are not Gaussian.
    pub distribution: Option<Distribution>,
}

impl Predictions {
    #[inline(always)]
    pub(in crate::models) fn set<S: Simd>(&mut self, (forecast, variance): (Lanes<S>, Lanes<S>)) {
        const { assert!(S::F64_LANES <= MOST_LANES) };
        self.forecasts[..S::F64_LANES].copy_from_slice(forecast.lanes());
        self.variances[..S::F64_LANES].copy_from_slice(variance.lanes());
    }

    #[inline]
    pub fn moments(&self, lane: usize) -> (f64, f64) {
        (self.forecasts[lane], self.variances[lane])
    }

    /// For each lane, whether all of a block's forecasts are finite, with finite positive variances.
    #[cfg(feature = "tables")]
    pub fn are_sound(block: &[Self]) -> [bool; MOST_LANES] {
        // Has no branch, so that it runs in SIMD: 0·x is NaN unless x is finite.
        let (mut zeros, mut least) = ([0.0; MOST_LANES], [1.0; MOST_LANES]);
        for Self { forecasts, variances, .. } in block {
            for lane in 0..MOST_LANES {
                zeros[lane] += 0.0 * forecasts[lane] + 0.0 * variances[lane];
                least[lane] =
                    if least[lane] < variances[lane] { least[lane] } else { variances[lane] };
            }
        }
        std::array::from_fn(|lane| zeros[lane] == 0.0 && least[lane] > 0.0)
    }
}
