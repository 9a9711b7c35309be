//! A season, and its waves at a position.

use crate::linalg::fourier;

/// The hours of a week. The waves of a whole period up to this are worked out once.
const LONGEST_TABLE: f64 = 168.0;

#[derive(Clone, Copy)]
pub struct Season {
    /// In the bank's steps.
    pub period: f64,
    pub harmonics: usize,
}

/// The source of a season's regressors.
pub struct Waves {
    season: Season,
    /// For each step of the period in turn, or empty.
    table: Vec<f64>,
}

impl Season {
    /// As many harmonics as the period can show, up to `most`.
    pub fn new(period: f64, most: usize) -> Self {
        Self { period, harmonics: most.min((period / 2.0) as usize) }
    }

    /// At half the period, the sine is zero on every step.
    pub fn waves(self) -> usize {
        2 * self.harmonics - usize::from(2.0 * self.harmonics as f64 == self.period)
    }

    /// The share of the season that has passed at a position.
    #[inline(always)]
    pub fn phase(self, position: f64) -> f64 {
        self.steps_into(position) / self.period
    }

    #[inline(always)]
    fn steps_into(self, position: f64) -> f64 {
        position - (position / self.period).floor() * self.period
    }

    /// The cosine and the sine of each harmonic.
    #[inline(always)]
    fn fill(self, position: f64, waves: &mut [f64]) {
        let mut harmonics = fourier::harmonics(self.steps_into(position), self.period);
        let (pairs, last) = waves.as_chunks_mut();
        for (pair, (sine, cosine)) in pairs.iter_mut().zip(&mut harmonics) {
            *pair = [cosine, sine];
        }
        if let ([last], Some((_, cosine))) = (last, harmonics.next()) {
            *last = cosine;
        }
    }
}

impl Waves {
    pub fn new(season: Season) -> Self {
        let has_table = season.period <= LONGEST_TABLE && season.period.fract() == 0.0;
        let steps = if has_table { season.period as usize } else { 0 };
        let mut table = vec![0.0; steps * season.waves()];
        for (step, waves) in table.chunks_mut(season.waves().max(1)).enumerate() {
            season.fill(step as f64, waves);
        }
        Self { season, table }
    }

    /// Fills the start of `regressors`, and returns the rest.
    #[inline(always)]
    pub fn fill<'a>(&self, position: f64, regressors: &'a mut [f64]) -> &'a mut [f64] {
        let (waves, rest) = regressors.split_at_mut(self.season.waves());
        let step = self.season.steps_into(position);
        let row = self.table.get((step as usize).saturating_mul(waves.len())..);
        match row.and_then(|row| row.get(..waves.len())).filter(|_| step.fract() == 0.0) {
            Some(row) => waves.copy_from_slice(row),
            None => self.season.fill(position, waves),
        }
        rest
    }
}
