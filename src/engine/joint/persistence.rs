//! How much of an error lasts, which ties one series' leads together.

use crate::engine::series::{BLOCK_STEPS, Dependence};

/// The share that lasts is one number for each band of lags. These are the bands' last lags, each
/// about twice its block. The last band goes on for ever.
pub const LAST_LAGS: [i64; BANDS] = [3, 12, 42, 168];
const BANDS: usize = BLOCK_STEPS.len();

/// How far a model's variance at a lead may be off, and the share that follows from it.
const VARIANCE_DOUBT: f64 = 0.3;
const SHARE_DOUBT: f64 = 0.4;
/// A trend's errors grow without end, but by this size the leads already move as one.
const LARGEST_SHARE: f64 = 100.0;

/// The share of a step's news that is in the target after each band of lags.
#[derive(Clone, Copy, Default)]
pub struct Persistence([f64; BANDS]);

impl Persistence {
    /// `growth` is the model's variance after each of [`LAST_LAGS`], over that one step ahead.
    ///
    /// Each lag adds the square of its share to that. This tells large shares well, and what the
    /// series has measured tells small ones, so each counts by its precision.
    pub fn new(growth: [f64; BANDS], dependence: &Dependence) -> Self {
        let (measured, mut before) = (dependence.lasting_shares(), (0, 1.0));
        Self(std::array::from_fn(|band| {
            let (lags, variance) =
                ((LAST_LAGS[band] - before.0) as f64, growth[band].max(before.1).min(1e12));
            let implied = ((variance - before.1) / lags).sqrt();
            before = (LAST_LAGS[band], variance);
            let reach = (implied * implied + VARIANCE_DOUBT * variance / lags).sqrt() - implied;
            let doubt = reach * reach + (SHARE_DOUBT * implied).powi(2);
            let pull = measured[band]
                .map_or(0.0, |(share, noise)| (share - implied) * doubt / (doubt + noise.abs()));
            (implied + pull).clamp(0.0, LARGEST_SHARE)
        }))
    }

    /// Raises the shares under 1 by a factor, up to that.
    pub fn raised(self, factor: f64) -> Self {
        Self(self.0.map(|share| (share * factor).min(1.0).max(share)))
    }

    /// The news in the error at `lead`: each share, with the leads after which it starts and at
    /// which it ends.
    #[inline]
    pub fn spans(&self, lead: i64) -> impl Iterator<Item = (f64, i64, i64)> + Clone {
        let start = move |band: usize| match band {
            0 => lead - 1,
            BANDS => 0,
            _ => (lead - 1 - LAST_LAGS[band - 1]).max(0),
        };
        let earlier = (0..BANDS).map(move |band| (self.0[band], start(band + 1), start(band)));
        [(1.0, lead - 1, lead)].into_iter().chain(earlier).filter(|(_, start, end)| start < end)
    }

    /// The deviation of the error at `lead`, in those of one step's news.
    pub fn deviation(&self, lead: i64) -> f64 {
        let square = |(share, start, end): (f64, i64, i64)| share * share * (end - start) as f64;
        self.spans(lead).map(square).sum::<f64>().sqrt()
    }

    /// The deviation of a sum of errors, from each one's lead and deviation.
    pub fn deviation_of_sum(
        &self,
        rows: impl Iterator<Item = (i64, f64)>,
        edges: &mut Vec<(i64, f64)>,
    ) -> f64 {
        edges.clear();
        for (lead, deviation) in rows {
            let unit = deviation / self.deviation(lead);
            for (share, start, end) in self.spans(lead) {
                edges.extend([(start, unit * share), (end, -unit * share)]);
            }
        }
        edges.sort_unstable_by_key(|(lead, _)| *lead);
        let (mut weight, mut variance) = (0.0, 0.0);
        for [(lead, change), (next, _)] in edges.array_windows() {
            weight += change;
            variance += weight * weight * (next - lead) as f64;
        }
        variance.sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_of_noise_and_of_a_random_walk_have_their_textbook_variances() {
        let variance = |share: f64, deviation: fn(f64) -> f64| {
            let rows = (1..=200).map(|lead| (lead, deviation(lead as f64)));
            Persistence([share; BANDS]).deviation_of_sum(rows, &mut Vec::new()).powi(2)
        };
        assert!((variance(0.0, |_| 1.0) - 200.0).abs() < 1e-9);
        assert!((variance(1.0, f64::sqrt) - 200.0 * 201.0 * 401.0 / 6.0).abs() < 1e-6);
    }

    #[test]
    fn a_variance_that_grows_as_the_lead_means_that_all_of_an_error_lasts() {
        let growth = LAST_LAGS.map(|lag| (1 + lag) as f64);
        assert_eq!(Persistence::new(growth, &Dependence::default()).0, [1.0; BANDS]);
    }
}
