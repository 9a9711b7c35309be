//! Smooths each series of a panel: filters it forwards, then hands the record to the smoother.

use super::draws::Streams;
use crate::engine::results::SharedColumn;
use crate::engine::series::{Panel, Series};
use crate::engine::settings::{Job, Options};
use crate::engine::table::{Data, Field, Header, Inputs, Roles};
use crate::engine::threads::{Queue, on_threads};
use crate::error::{Error, Result};
use crate::linalg::{Plain, Vector};
use crate::models::smoother::{Filtered, smooth_backwards};
use crate::models::{Belief, Correction, Filter, Rows};
use crate::room;

struct Columns {
    fitted: SharedColumn,
    coefficients: Vec<SharedColumn>,
    variances: Vec<SharedColumn>,
}

impl Columns {
    fn new(job: &Job<'_>, height: usize) -> Self {
        let each = || (0..job.design.size).map(|_| SharedColumn::new(height)).collect();
        Self { fitted: SharedColumn::new(height), coefficients: each(), variances: each() }
    }

    fn write_nulls(&self, rows: &[u32]) {
        for column in self.coefficients.iter().chain(&self.variances).chain([&self.fitted]) {
            rows.iter().for_each(|row| column.set_null(*row as usize));
        }
    }

    fn into_fields(self, job: &Job<'_>) -> Vec<Field> {
        let by_coefficient = |name, columns: Vec<SharedColumn>| {
            let mut columns = columns.into_iter().map(SharedColumn::into_floats);
            Field::per_coefficient(name, &job.coefficient_names, |_| {
                columns.next().unwrap_or_default()
            })
        };
        vec![
            Field::new("fitted", Data::Floats(self.fitted.into_floats())),
            by_coefficient("coefficients", self.coefficients),
            by_coefficient("coefficient_variances", self.variances),
        ]
    }
}

/// The fields of [`smooth`], with no rows.
pub fn smooth_schema(options: &Options, headers: &Roles<Header>) -> Result<Vec<Field>> {
    let job = job_for(options, headers)?;
    Ok(Columns::new(&job, 0).into_fields(&job))
}

pub fn smooth(options: &Options, inputs: &Inputs) -> Result<Vec<Field>> {
    let job = job_for(options, &inputs.headers())?;
    let panel = Panel::read(&job, inputs)?;
    let (height, size) = (panel.height, job.design.size);
    room::claim(height.saturating_mul(8 + 16 * size), || format!("a result of {height} rows"))?;
    let (columns, queue) =
        (Columns::new(&job, panel.height), Queue::new(panel.groups.longest_first()));
    let work = || {
        let (mut filter, mut series) = (job.filter(), Series::default());
        queue.close_on_error(queue.claims().try_for_each(|group| {
            panel.gather(group, None, &mut series)?;
            let record = filter_forwards(&panel, group, &series, filter.as_mut())?;
            smooth_backwards(&options.model, job.design, record, |index, fitted, belief| {
                let row = series.rows[index] as usize;
                columns.fitted.set(row, fitted);
                for j in 0..job.design.size {
                    columns.coefficients[j].set(row, belief.map_or(f64::NAN, |b| b.coefficient(j)));
                    columns.variances[j]
                        .set(row, belief.map_or(f64::NAN, |b| b.coefficient_variance(j)));
                }
            });
            Ok(())
        }))
    };
    on_threads(panel.groups.len(), work).into_iter().collect::<Result<()>>()?;
    columns.write_nulls(&panel.groups.passed_over);
    Ok(columns.into_fields(&job))
}

/// Uses the first lane alone, which gives the same bits as a forecast.
fn filter_forwards(
    panel: &Panel<'_>,
    group: usize,
    series: &Series,
    filter: &mut dyn Filter,
) -> Result<Vec<Filtered>> {
    let (job, key) = (panel.job, &panel.groups.keys[group]);
    let (design, space) = (job.design, Plain::new(job.design.size));
    let (mut rows, mut streams) =
        (Rows::new(design, filter.lanes()), Streams::new(filter.lanes(), None));
    filter.load(0, &job.start(filter, key, &panel.names.by)?);
    streams.open(0, job.options.model.settings().seed(), key, 0);

    // Each row keeps half a covariance, and a few vectors.
    let bytes =
        series.len().saturating_mul(size_of::<Filtered>() + 4 * design.size * (design.size + 16));
    room::claim(bytes, || format!("smoothing a series of {} rows", series.len()))?;
    let (mut record, mut waited) = (Vec::with_capacity(series.len()), 0);
    for (index, content) in series.contents.iter().enumerate() {
        let (values, mut correction) = (Vec::from_iter(series.values(index).copied()), None);
        waited += 1;
        if content.moves_state {
            rows.set(0, std::mem::take(&mut waited), false, &values);
            if !content.is_observed {
                rows.hide_target(0);
            }
            filter.learn(&rows, &mut streams);
        }
        if content.is_observed {
            filter.correction(0, correction.insert(Correction::new(space)));
        }
        // A row that lacks its own variances takes those of the next row that has them.
        let donor = if design.has_row_variances() { series.next_to_learn(index) } else { index };
        rows.set(0, waited, false, series.values(donor.min(series.len() - 1)));
        filter.describe(&rows);
        let mut belief = Belief::new(space);
        filter.belief(0, &mut belief);
        let x = Vector::from_fn(space, |j| if j < design.features() { values[1 + j] } else { 1.0 });
        record.push(Filtered { x, belief, correction });
    }
    Ok(record)
}

fn job_for<'a>(options: &'a Options, headers: &Roles<Header>) -> Result<Job<'a>> {
    if options.model.settings().mixes_forecasts() {
        let fix = "its weights have no hindsight; use `forecast` with extra=[\"coefficients\"]";
        return Err(Error::setting("model", "Aggregate", fix));
    }
    if !options.model.settings().offers().coefficients {
        let fix = "it has no coefficients to smooth; use `forecast` with extra=[\"components\"], \
                   or smooth AutoViking";
        return Err(Error::setting("model", "AutoEnsemble", fix));
    }
    Job::new(options, headers)
}
