//! The output columns of a forecast, which threads fill in any order.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::options::reach_of;
use super::{Data, Extra, Field, Status};
use crate::linalg::{Plain, normal};
use crate::models::Belief;

/// A column that threads share without a lock. Each row is written by one thread only.
pub struct SharedColumn(Vec<AtomicU64>);

impl SharedColumn {
    pub fn new(height: usize) -> Self {
        // Both conversions reuse the buffer, and so cost nothing.
        Self(vec![0; height].into_iter().map(AtomicU64::new).collect())
    }

    #[inline]
    pub fn set(&self, row: usize, value: f64) {
        self.0[row].store(value.to_bits(), Relaxed);
    }

    #[inline]
    pub fn set_count(&self, row: usize, count: i64) {
        self.0[row].store(count as u64, Relaxed);
    }

    pub fn into_floats(self) -> Vec<f64> {
        self.0.into_iter().map(|bits| f64::from_bits(bits.into_inner())).collect()
    }

    pub fn into_counts(self) -> Vec<i64> {
        self.0.into_iter().map(|bits| bits.into_inner() as i64).collect()
    }
}

/// What is known of one row.
pub struct Outcome<'a> {
    pub status: Status,
    pub forecast: f64,
    pub variance: f64,
    pub target: f64,
    pub observed: u64,
    /// In the caller's units. `None` while warming up or after divergence.
    pub belief: Option<&'a Belief<Plain>>,
}

pub struct Sink {
    forecast: SharedColumn,
    variance: SharedColumn,
    /// Each level, its width in deviations, and its two bounds.
    intervals: Vec<(f64, f64, [SharedColumn; 2])>,
    extras: Vec<(Extra, Vec<SharedColumn>)>,
}

impl Sink {
    pub fn new(height: usize, size: usize, levels: &[f64], extras: &[Extra]) -> Self {
        let column = |_| SharedColumn::new(height);
        let interval = |&level| (level, reach_of(level), [0, 1].map(column));
        let extra = |&extra| {
            let count = if is_per_coefficient(extra) { size } else { 1 };
            (extra, (0..count).map(column).collect())
        };
        Self {
            forecast: column(0),
            variance: column(0),
            intervals: levels.iter().map(interval).collect(),
            extras: extras.iter().map(extra).collect(),
        }
    }

    pub fn needs_beliefs(&self) -> bool {
        let needs = |extra: Extra| is_per_coefficient(extra) || extra == Extra::NoiseVariance;
        self.extras.iter().any(|(extra, _)| needs(*extra))
    }

    #[inline]
    pub fn write(&self, row: usize, outcome: &Outcome<'_>) {
        let (forecast, variance) = match outcome.status {
            Status::Ok => (outcome.forecast, outcome.variance),
            _ => (f64::NAN, f64::NAN),
        };
        self.forecast.set(row, forecast);
        self.variance.set(row, variance);
        for (_, deviations, [lower, upper]) in &self.intervals {
            lower.set(row, forecast - deviations * variance.sqrt());
            upper.set(row, forecast + deviations * variance.sqrt());
        }
        for (extra, columns) in &self.extras {
            let from_belief = |read: fn(&Belief<Plain>, usize) -> f64| {
                for (j, column) in columns.iter().enumerate() {
                    column.set(row, outcome.belief.map_or(f64::NAN, |belief| read(belief, j)));
                }
            };
            match extra {
                Extra::Coefficients => from_belief(Belief::coefficient),
                Extra::CoefficientVariances => from_belief(Belief::coefficient_variance),
                Extra::DriftVariances => {
                    from_belief(|belief, j| belief.drift_variances[j].lanes()[0])
                }
                Extra::NoiseVariance => from_belief(|belief, _| belief.noise_variance.lanes()[0]),
                Extra::LogLikelihood => {
                    columns[0].set(row, normal::log_density(outcome.target - forecast, variance));
                }
                Extra::NObserved => columns[0].set_count(row, outcome.observed as i64),
                Extra::Status => columns[0].set_count(row, outcome.status as i64),
            }
        }
    }

    pub fn into_fields(self, coefficient_names: &[String]) -> Vec<Field> {
        let floats =
            |name: &str, column: SharedColumn| Field::new(name, Data::Floats(column.into_floats()));
        let mut fields = vec![floats("forecast", self.forecast), floats("variance", self.variance)];
        for (level, _, [lower, upper]) in self.intervals {
            fields.push(floats(&format!("lo_{level}"), lower));
            fields.push(floats(&format!("hi_{level}"), upper));
        }
        for (extra, columns) in self.extras {
            let (name, mut columns) = (extra.name(), columns.into_iter());
            let mut next = || columns.next().unwrap_or_else(|| SharedColumn::new(0));
            fields.push(match extra {
                _ if is_per_coefficient(extra) => {
                    Field::per_coefficient(name, coefficient_names, |_| next().into_floats())
                }
                Extra::NObserved => Field::new(name, Data::Counts(next().into_counts())),
                Extra::Status => {
                    let codes = next().into_counts().iter().map(|code| *code as u8).collect();
                    Field::new(name, Data::Statuses(codes))
                }
                _ => floats(name, next()),
            });
        }
        fields
    }
}

fn is_per_coefficient(extra: Extra) -> bool {
    matches!(extra, Extra::Coefficients | Extra::CoefficientVariances | Extra::DriftVariances)
}
