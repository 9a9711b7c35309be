//! Whether a series really takes both signs, or is a quantity with the odd return.

use super::tape::Tape;

/// More negative targets than this for each positive one are no returns.
const MOST_RETURNS: f64 = 0.3;
/// But this few may be, as long as there have been as many zeros.
const STRAY_RETURNS: f64 = 2.0;

#[derive(Clone, Copy, Default)]
pub struct Signs {
    pub positives: f64,
    pub zeros: f64,
    /// Each counts as many times as there have been in a row.
    pub negatives: f64,
    pub run: f64,
    /// The positive targets since the last other one.
    pub sales_run: f64,
}

impl Signs {
    pub fn absorb(&mut self, target: f64) {
        self.run = if target < 0.0 { self.run + 1.0 } else { 0.0 };
        self.sales_run = if target > 0.0 { self.sales_run + 1.0 } else { 0.0 };
        self.negatives += self.run;
        self.zeros += f64::from(target == 0.0);
        self.positives += f64::from(target > 0.0);
    }

    /// Whether forecasts stay at zero or above, and a negative target is learned as a zero.
    pub fn is_positive(&self) -> bool {
        let Self { positives, zeros, negatives, .. } = *self;
        negatives <= zeros && negatives <= STRAY_RETURNS.max(MOST_RETURNS * positives)
    }

    /// Whether it has sold on every row since its first sale. Zeros before that then only mean
    /// that there was nothing to sell.
    pub fn is_launched(&self) -> bool {
        self.positives > 0.0 && self.sales_run == self.positives
    }

    pub fn transfer(&mut self, tape: &mut Tape<'_>) {
        tape.numbers([
            &mut self.positives,
            &mut self.zeros,
            &mut self.negatives,
            &mut self.run,
            &mut self.sales_run,
        ]);
    }
}
