//! Smooths each series of a panel: filters it forwards, then hands the record to the smoother.

use super::draws::Streams;
use super::panel::Panel;
use super::plan::Plan;
use super::sink::SharedColumn;
use super::threads::{Queue, on_threads};
use super::track::{Progress, Track};
use super::{Data, Field, Header, Inputs, Options, Roles};
use crate::Result;
use crate::linalg::{Plain, Vector};
use crate::models::smoother::{Filtered, smooth_backwards};
use crate::models::{Belief, Correction, Filter, Rows};

struct Columns {
    fitted: SharedColumn,
    coefficients: Vec<SharedColumn>,
    variances: Vec<SharedColumn>,
}

impl Columns {
    fn new(plan: &Plan<'_>, height: usize) -> Self {
        let each = || (0..plan.design.size).map(|_| SharedColumn::new(height)).collect();
        Self { fitted: SharedColumn::new(height), coefficients: each(), variances: each() }
    }

    fn into_fields(self, plan: &Plan<'_>) -> Vec<Field> {
        let group = |name, columns: Vec<SharedColumn>| {
            let mut columns = columns.into_iter().map(SharedColumn::into_floats);
            Field::per_coefficient(name, &plan.coefficient_names, |_| {
                columns.next().unwrap_or_default()
            })
        };
        vec![
            Field::new("fitted", Data::Floats(self.fitted.into_floats())),
            group("coefficients", self.coefficients),
            group("coefficient_variances", self.variances),
        ]
    }
}

/// The fields of [`smooth`], with no rows.
pub fn schema(options: &Options, headers: &Roles<Header>) -> Result<Vec<Field>> {
    let plan = Plan::new(options, headers)?;
    Ok(Columns::new(&plan, 0).into_fields(&plan))
}

pub fn smooth(options: &Options, inputs: &Inputs) -> Result<Vec<Field>> {
    let plan = Plan::new(options, &inputs.headers())?;
    let panel = Panel::read(&plan, inputs)?;
    let (columns, queue) =
        (Columns::new(&plan, panel.height), Queue::new(panel.groups.longest_first()));
    let work = || {
        let (mut filter, mut track) = (plan.filter(), Track::default());
        queue.close_on_error(queue.claims().try_for_each(|series| {
            panel.gather(series, &mut Progress::default(), &mut track)?;
            let record = filter_forwards(&panel, series, &track, filter.as_mut())?;
            smooth_backwards(&options.model, plan.design, record, |index, fitted, belief| {
                let row = track.rows[index] as usize;
                columns.fitted.set(row, fitted);
                for j in 0..plan.design.size {
                    columns.coefficients[j].set(row, belief.map_or(f64::NAN, |b| b.coefficient(j)));
                    columns.variances[j]
                        .set(row, belief.map_or(f64::NAN, |b| b.coefficient_variance(j)));
                }
            });
            Ok(())
        }))
    };
    on_threads(panel.groups.len(), work).into_iter().collect::<Result<()>>()?;
    Ok(columns.into_fields(&plan))
}

/// Uses the first lane alone, which gives the same bits as a forecast.
fn filter_forwards(
    panel: &Panel<'_>,
    series: usize,
    track: &Track,
    filter: &mut dyn Filter,
) -> Result<Vec<Filtered>> {
    let (plan, key) = (panel.plan, &panel.groups.keys[series]);
    let (design, space) = (plan.design, Plain::new(plan.design.size));
    let (mut rows, mut streams) =
        (Rows::new(design, filter.lanes()), Streams::new(filter.lanes(), None));
    filter.load(0, &plan.start(filter, key, &panel.names.by)?);
    streams.open(0, plan.options.model.settings().seed(), key, 0);

    let (mut record, mut waited) = (Vec::with_capacity(track.len()), 0);
    for (index, content) in track.contents.iter().enumerate() {
        let (values, mut correction) = (track.values(index), None);
        waited += 1;
        if content.moves_state {
            rows.set(0, std::mem::take(&mut waited), false, values);
            if !content.is_observed {
                rows.hide_target(0);
            }
            filter.learn(&rows, &mut streams);
        }
        if content.is_observed {
            filter.correction(0, correction.insert(Correction::new(space)));
        }
        // A row that lacks its own variances takes those of the next row that has them.
        let donor = if design.has_row_variances() { track.next_to_learn(index) } else { index };
        rows.set(0, waited, false, track.values(donor.min(track.len() - 1)));
        filter.describe(&rows);
        let mut belief = Belief::new(space);
        filter.belief(0, &mut belief);
        let x = Vector::from_fn(space, |j| if j < design.features() { values[1 + j] } else { 1.0 });
        record.push(Filtered { x, belief, correction });
    }
    Ok(record)
}
