//! What the model believes of each series, as a table.

use super::store::{Setup, Store};
use crate::engine::results::{FieldNames, ForecastColumns, Outcome, Status};
use crate::engine::series::Memory;
use crate::engine::settings::{Extra, Job};
use crate::engine::table::Field;
use crate::engine::time::label_times;
use crate::error::Result;
use crate::linalg::{Plain, Vector};
use crate::models::{Belief, Rows};

impl Store {
    /// One row per series: its keys, its last time, and what is believed at that time.
    pub fn state(&self) -> Result<Vec<Field>> {
        let Setup { options, columns, .. } = &self.setup;
        let mut fields = self.key_fields();
        if let Some(name) = &columns.order_by {
            let times = self.series.iter().map(|(_, memory)| memory.progress.last.time);
            fields.push(Field::new(name, label_times(self.setup.time_kind(), times)));
        }
        let mut extras = STATE_FIELDS.to_vec();
        extras.retain(|extra| extra.check(&options.model).is_ok());
        let output = |coefficients| {
            let names = FieldNames { coefficients, ..FieldNames::default() };
            ForecastColumns::new(self.series.len(), names, &[], &extras)
        };
        let beliefs = if self.series.is_empty() {
            // Selectors have not been matched to columns yet.
            let names = options.coefficient_names(columns).unwrap_or_default();
            output(names).into_fields()
        } else {
            let job = Job::from_names(options, columns)?;
            let output = output(job.coefficient_names.clone());
            self.describe(&job, &output);
            output.into_fields()
        };
        // The first two are the forecast and its variance.
        fields.extend(beliefs.into_iter().skip(2));
        Ok(fields)
    }

    fn describe(&self, job: &Job<'_>, output: &ForecastColumns) {
        let (mut filter, space) = (job.filter(), Plain::new(job.design.size));
        let mut rows = Rows::new(job.design, filter.lanes());
        let (mut belief, mut scratch) = (Belief::new(space), Vector::zero(space));
        for (row, (_, Memory { progress, state, .. })) in self.series.iter().enumerate() {
            filter.load(0, state);
            rows.set(
                0,
                progress.last_step - progress.learned_step,
                progress.has_pending_break(),
                &[],
            );
            filter.describe(&rows);
            filter.belief(0, &mut belief);
            belief.convert_to_callers_units(&mut scratch);
            let (observed, mut diverged) = (progress.observed, progress.diverged);
            let total = (0..job.design.size).map(|j| belief.coefficient(j)).sum();
            let status =
                Status::judge(&mut diverged, true, observed >= job.warm_up(), (total, 1.0));
            let belief = (status == Status::Ok).then_some(&belief);
            output.write(row, &Outcome { belief, ..Outcome::blank(status, observed) });
        }
    }
}

const STATE_FIELDS: [Extra; 6] = [
    Extra::NObserved,
    Extra::Status,
    Extra::Coefficients,
    Extra::CoefficientVariances,
    Extra::DriftVariances,
    Extra::NoiseVariance,
];
