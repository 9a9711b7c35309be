//! The observed rows of a series, and the vague start that a fit takes from them.

use crate::models::contract::Design;

/// The start's variances, against the target's. Far larger, and rounding would swamp σ².
const VAGUENESS: f64 = 1e3;
/// The least σ² that the filter can resolve, against the target's variance.
const LEAST_NOISE: f64 = 1e-11;

pub struct History {
    design: Design,
    /// For each row: steps since the one before, the target, then x with any intercept.
    numbers: Vec<f64>,
    last_step: i64,
}

pub struct Start {
    pub coefficients: Vec<f64>,
    pub variances: Vec<f64>,
    /// One over each feature's mean square; 0 for one whose drift the data cannot show.
    pub(super) drift_units: Vec<f64>,
    /// Which features are constant.
    levels: Vec<bool>,
    pub(super) rough_noise: f64,
    pub(super) least_noise: f64,
}

impl History {
    pub fn new(design: Design) -> Self {
        Self { design, numbers: Vec::new(), last_step: 0 }
    }

    /// `values` are the target and the features.
    pub fn push<'a>(&mut self, step: i64, values: impl IntoIterator<Item = &'a f64>) {
        self.numbers.push((step - std::mem::replace(&mut self.last_step, step)) as f64);
        self.numbers.extend(values);
        self.numbers.extend(self.design.intercept.then_some(1.0));
    }

    pub fn len(&self) -> usize {
        self.rows().len()
    }

    pub(super) fn last_step(&self) -> f64 {
        self.last_step as f64
    }

    pub(super) fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.numbers.chunks_exact(2 + self.design.size)
    }

    /// The mean and variance of one place in the rows. A constant has a variance of exactly 0.
    fn moments(&self, place: usize) -> (f64, f64) {
        let (first, count) = (self.numbers[place], self.len() as f64);
        let mean = first + self.rows().map(|row| row[place] - first).sum::<f64>() / count;
        (mean, self.rows().map(|row| (row[place] - mean).powi(2)).sum::<f64>() / count)
    }

    /// `None` if the rows would all be used up by the coefficients.
    pub(super) fn diffuse_start(&self) -> Option<Start> {
        let Design { size, intercept, .. } = self.design;
        if self.len() < size + 2 {
            return None;
        }
        let first_positive =
            |choices: [f64; 2]| choices.into_iter().find(|v| *v > 0.0).unwrap_or(1.0);
        // Without an intercept, the coefficients have to explain the means too.
        let spread = |(mean, variance): (f64, f64)| {
            first_positive([if intercept { variance } else { 0.0 }, variance + mean * mean])
        };
        let (target, features) =
            (self.moments(1), (0..size).map(|j| self.moments(2 + j)).collect::<Vec<_>>());
        let mut coefficients = vec![0.0; size];
        let mut variances: Vec<_> =
            features.iter().map(|x| VAGUENESS * spread(target) / spread(*x)).collect();
        if intercept {
            coefficients[size - 1] = target.0;
            variances[size - 1] = features.iter().zip(&variances).map(|(x, v)| x.0 * x.0 * v).sum();
        }
        let drift_unit = |(j, &(mean, variance)): (usize, &(f64, f64))| {
            let hides_behind_intercept = intercept && variance == 0.0 && j + 1 < size;
            let square = variance + mean * mean;
            if hides_behind_intercept || square == 0.0 { 0.0 } else { 1.0 / square }
        };
        let changes = self.rows().zip(self.rows().skip(1)).map(|(a, b)| (b[1] - a[1]).powi(2));
        let (mean_change, least_noise) =
            (changes.sum::<f64>() / self.len() as f64, LEAST_NOISE * spread(target));
        Some(Start {
            coefficients,
            variances,
            drift_units: features.iter().enumerate().map(drift_unit).collect(),
            levels: features.iter().map(|(_, variance)| *variance == 0.0).collect(),
            rough_noise: (0.5 * mean_change).max(least_noise),
            least_noise,
        })
    }
}

impl Start {
    /// σ² and then Q, from Q/σ² for slopes and for levels.
    pub(super) fn guess(&self, noise: f64, slope: f64, level: f64) -> Vec<f64> {
        let drift =
            |(unit, is_level): (&f64, &bool)| noise * unit * if *is_level { level } else { slope };
        std::iter::once(noise).chain(self.drift_units.iter().zip(&self.levels).map(drift)).collect()
    }
}
