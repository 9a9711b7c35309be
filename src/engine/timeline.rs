//! Each row's series and step, with which a backtest finds cutoffs and scales.

use super::panel::Panel;
use super::plan::Plan;
use super::time::label_times;
use super::track::{Progress, Track};
use super::{Data, Field, Inputs, Kind, Options};
use crate::Result;

/// The fields `series` and `step`, and `time` if that had to be parsed from text.
pub fn timeline(options: &Options, inputs: &Inputs) -> Result<Vec<Field>> {
    let headers = inputs.headers();
    let plan = Plan::new(options, &headers)?;
    let panel = Panel::read(&plan, inputs)?;
    let (mut series_of, mut step_of) = (vec![0; panel.height], vec![0; panel.height]);
    let mut track = Track::default();
    for series in 0..panel.groups.len() {
        panel.gather(series, &mut Progress::default(), &mut track)?;
        for (index, row) in track.rows.iter().enumerate() {
            series_of[*row as usize] = series as i64;
            step_of[*row as usize] = track.step(index);
        }
    }
    let mut fields = vec![
        Field::new("series", Data::Counts(series_of)),
        Field::new("step", Data::Counts(step_of)),
    ];
    let is_text = headers.order_by.is_some_and(|header| header.kind == Kind::Text);
    if let Some(times) = panel.times.as_ref().filter(|_| is_text) {
        let parsed = (0..panel.height as u32).map(|row| times.at(row));
        fields.push(Field::new("time", label_times(&times.kind, parsed)));
    }
    Ok(fields)
}
