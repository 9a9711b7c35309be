//! Lags of the target or of another column, and the values that a series has to remember for them.

pub const LONGEST_LAG: u32 = 10_000;

/// A column's known values with their steps, in order of step.
#[derive(Clone, Debug, Default)]
pub struct PastValues(Vec<(i64, f64)>);

impl PastValues {
    /// Takes over what [`Self::to_numbers`] gave.
    #[cfg(feature = "tables")]
    pub fn load(&mut self, numbers: &[f64]) {
        let pairs = numbers.as_chunks().0.iter();
        self.0.clear();
        self.0.extend(pairs.map(|[step, value]| (step.to_bits() as i64, *value)));
    }

    /// Each step, as the bits of a float, and its value.
    #[cfg(feature = "tables")]
    pub fn to_numbers(&self) -> Vec<f64> {
        self.0.iter().flat_map(|(step, value)| [f64::from_bits(*step as u64), *value]).collect()
    }

    /// Remembers the values that are not NaN. One that comes again replaces the earlier.
    pub fn add(&mut self, steps: &[i64], values: &[f64]) {
        let overlaps = self.0.last().zip(steps.first()).is_some_and(|(old, new)| old.0 >= *new);
        let known = steps.iter().copied().zip(values.iter().copied());
        self.0.reserve(steps.len());
        self.0.extend(known.filter(|(_, value)| !value.is_nan()));
        if overlaps {
            // The sort is stable, so the newer of two values comes first, and stays.
            self.0.reverse();
            self.0.sort_by_key(|(step, _)| *step);
            self.0.dedup_by_key(|(step, _)| *step);
        }
    }

    /// For each of `steps`, which rise: the latest value at least `lag` steps earlier, or NaN.
    pub fn fill(&self, lag: u32, steps: &[i64], column: &mut [f64]) {
        let Some(first) = steps.first() else { return };
        let mut later = self.since_latest_at(first - i64::from(lag));
        let mut latest = f64::NAN;
        for (lagged, step) in column.iter_mut().zip(steps) {
            while let [(at, value), rest @ ..] = later
                && *at <= step - i64::from(lag)
            {
                (latest, later) = (*value, rest);
            }
            *lagged = latest;
        }
    }

    /// Keeps what is needed to tell the latest value at `step`, and at any later one.
    pub fn forget_before(&mut self, step: i64) {
        self.0.drain(..self.0.len() - self.since_latest_at(step).len());
    }

    fn since_latest_at(&self, step: i64) -> &[(i64, f64)] {
        &self.0[self.0.partition_point(|(at, _)| *at <= step).saturating_sub(1)..]
    }
}
