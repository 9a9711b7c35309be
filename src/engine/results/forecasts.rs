//! The output columns of a forecast, which threads fill in any order.

use super::law::{Interval, Law};
use super::own_scores::OwnScores;
use super::shared_column::SharedColumn;
use super::status::Status;
use crate::engine::settings::{Extra, Job};
use crate::engine::table::{Data, Field};
use crate::error::Result;
use crate::linalg::Plain;
use crate::models::{Belief, Distribution, Explanation};
use crate::room;

/// What is known of one row.
pub struct Outcome<'a> {
    pub status: Status,
    pub forecast: f64,
    pub variance: f64,
    /// `None` if it is Gaussian.
    pub distribution: Option<Distribution>,
    pub target: f64,
    pub observed: u64,
    /// In the caller's units. `None` while warming up or after divergence.
    pub belief: Option<&'a Belief<Plain>>,
    /// `None` without a forecast.
    pub explanation: Option<&'a Explanation<f64>>,
}

impl Outcome<'_> {
    /// A row with no forecast, target or extras.
    #[inline]
    pub fn blank(status: Status, observed: u64) -> Self {
        Self {
            status,
            forecast: f64::NAN,
            variance: f64::NAN,
            distribution: None,
            target: f64::NAN,
            observed,
            belief: None,
            explanation: None,
        }
    }
}

/// The fields of the extras that are structs.
#[derive(Default)]
pub struct FieldNames {
    pub coefficients: Vec<String>,
    pub explanation: Explanation<String>,
}

impl FieldNames {
    fn of(&self, extra: Extra) -> Option<&[String]> {
        match extra {
            Extra::Coefficients | Extra::CoefficientVariances | Extra::DriftVariances => {
                Some(&self.coefficients)
            }
            Extra::Components => Some(&self.explanation.components),
            Extra::Weights => Some(&self.explanation.weights),
            _ => None,
        }
    }
}

pub struct ForecastColumns {
    forecast: SharedColumn,
    variance: SharedColumn,
    /// Each level, its interval, and its two bounds.
    intervals: Vec<(f64, Interval, [SharedColumn; 2])>,
    extras: Vec<(Extra, Vec<SharedColumn>)>,
    names: FieldNames,
    own_scores: Option<OwnScores>,
}

impl ForecastColumns {
    pub fn new(height: usize, names: FieldNames, levels: &[f64], extras: &[Extra]) -> Self {
        let column = |_| SharedColumn::new(height);
        let interval = |&level| (level, Interval::new(level), [0, 1].map(column));
        let extra = |&extra| {
            let count = names.of(extra).map_or(1, <[_]>::len);
            (extra, (0..count).map(column).collect())
        };
        Self {
            forecast: column(0),
            variance: column(0),
            intervals: levels.iter().map(interval).collect(),
            extras: extras.iter().map(extra).collect(),
            names,
            own_scores: None,
        }
    }

    pub fn for_job(job: &Job<'_>, height: usize) -> Self {
        let (coefficients, explanation) = (job.coefficient_names.clone(), job.explanation_names());
        let names = FieldNames { coefficients, explanation };
        Self {
            own_scores: job.scores_rows.then(|| OwnScores::new(height)),
            ..Self::new(height, names, &job.options.level, &job.options.extra)
        }
    }

    /// Fails unless there is room for `count` results of this height.
    pub fn claim_room(job: &Job<'_>, height: usize, count: usize) -> Result<()> {
        let bytes = height.saturating_mul(8 * count * Self::for_job(job, 0).columns().count());
        room::claim(bytes, || format!("a result of {} rows", height.saturating_mul(count)))
    }

    pub fn needs_beliefs(&self) -> bool {
        self.extras.iter().any(|(extra, _)| extra.is_belief())
    }

    pub fn needs_explanations(&self) -> bool {
        self.extras.iter().any(|(extra, _)| extra.is_explanation())
    }

    /// Whether [`Self::write_moments`] writes all of a row.
    pub fn has_only_moments(&self) -> bool {
        self.intervals.is_empty() && self.extras.is_empty() && self.own_scores.is_none()
    }

    #[inline]
    pub fn write_moments(&self, row: usize, (forecast, variance): (f64, f64)) {
        self.forecast.set(row, forecast);
        self.variance.set(row, variance);
    }

    #[inline]
    pub fn write(&self, row: usize, outcome: &Outcome<'_>) {
        let moments = (outcome.forecast, outcome.variance);
        let (moments, law) = match outcome.status {
            Status::Ok => (moments, Law::new(moments, outcome.distribution)),
            _ => ((f64::NAN, f64::NAN), Law::NONE),
        };
        self.write_moments(row, moments);
        for (_, interval, columns) in &self.intervals {
            columns
                .iter()
                .zip(law.bounds(interval))
                .for_each(|(column, bound)| column.set(row, bound));
        }
        if let Some(scores) = &self.own_scores {
            scores.write(row, &law, outcome.target);
        }
        for (extra, columns) in &self.extras {
            let from_belief = |read: fn(&Belief<Plain>, usize) -> f64| {
                for (j, column) in columns.iter().enumerate() {
                    column.set(row, outcome.belief.map_or(f64::NAN, |belief| read(belief, j)));
                }
            };
            let from_explanation = |read: fn(&Explanation<f64>) -> &[f64]| {
                for (j, column) in columns.iter().enumerate() {
                    column.set(row, outcome.explanation.map_or(f64::NAN, |all| read(all)[j]));
                }
            };
            match extra {
                Extra::Components => from_explanation(|all| &all.components),
                Extra::Weights => from_explanation(|all| &all.weights),
                Extra::Median => columns[0].set(row, law.median()),
                Extra::Percentile => columns[0].set(row, law.percentile(outcome.target)),
                Extra::Coefficients => from_belief(Belief::coefficient),
                Extra::CoefficientVariances => from_belief(Belief::coefficient_variance),
                Extra::DriftVariances => {
                    from_belief(|belief, j| belief.drift_variances[j].lanes()[0])
                }
                Extra::NoiseVariance => from_belief(|belief, _| belief.noise_variance.lanes()[0]),
                Extra::LogLikelihood => {
                    columns[0].set(row, law.log_density(outcome.target));
                }
                Extra::NObserved => columns[0].set_count(row, outcome.observed as i64),
                Extra::Status => columns[0].set_count(row, outcome.status as i64),
            }
        }
    }

    fn columns(&self) -> impl Iterator<Item = &SharedColumn> {
        let bounds = self.intervals.iter().flat_map(|(_, _, bounds)| bounds);
        let extras = self.extras.iter().flat_map(|(_, columns)| columns);
        let scores = self.own_scores.iter().flat_map(OwnScores::columns);
        let moments = [&self.forecast, &self.variance].into_iter();
        moments.chain(bounds).chain(extras).chain(scores)
    }

    pub fn write_nulls(&self, rows: &[u32]) {
        for column in self.columns() {
            rows.iter().for_each(|row| column.set_null(*row as usize));
        }
    }

    pub fn into_fields(self) -> Vec<Field> {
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
                _ if let Some(parts) = self.names.of(extra) => {
                    Field::per_coefficient(name, parts, |_| next().into_floats())
                }
                Extra::NObserved => Field::new(name, Data::Counts(next().into_counts())),
                Extra::Status => {
                    let codes = next().into_counts().iter().map(|code| *code as u8).collect();
                    Field::new(name, Data::Statuses(codes))
                }
                _ => floats(name, next()),
            });
        }
        fields.extend(self.own_scores.into_iter().flat_map(OwnScores::into_fields));
        fields
    }
}
