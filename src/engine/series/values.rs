//! Gathers a series' numbers, computes its terms, and tells which rows can be learned.

use std::borrow::Cow;

use super::rows::{Content, Series};
use crate::engine::settings::Job;
use crate::engine::table::{Column, Inputs};
use crate::engine::terms::{Timing, level_numbers};
use crate::engine::threads::map_in_parallel;
use crate::error::Result;

const USE_NULL: &str = "replace it with null to skip it";

/// The numeric columns of the whole table.
pub struct Values<'a> {
    job: &'a Job<'a>,
    /// Each column's name and numbers, in the order of `Roles::numeric`.
    columns: Vec<(String, Cow<'a, [f64]>)>,
    /// Each place in a model's row that a column fills, and that column.
    places: Vec<(usize, usize)>,
    /// The name and numbers of each column that only lags read.
    past_only: Vec<(String, Cow<'a, [f64]>)>,
}

impl<'a> Values<'a> {
    pub fn read(job: &'a Job<'a>, inputs: &'a Inputs) -> Result<Self> {
        let numeric: Vec<_> = inputs.numeric().map(AsRef::as_ref).enumerate().collect();
        let read = |&(index, column): &(usize, &'a dyn Column)| {
            let (name, is_feature) =
                (column.header().name, (1..=inputs.features.len()).contains(&index));
            let numbers = match inputs.levels.get(&name).filter(|_| is_feature) {
                Some(levels) => level_numbers(column, levels)?.into(),
                None => column.numbers(),
            };
            Ok((name, numbers))
        };
        let to_convert = numeric.iter().filter(|(_, column)| column.as_floats().is_none()).count();
        let columns = map_in_parallel(&numeric, to_convert * inputs.target.len(), read);

        let features = job.features.columns().map(|(index, place)| (place, 1 + index));
        // One drift column may stand for all, so the last column fills the remaining places.
        let variance_columns = (1 + inputs.features.len()..).map(|at| at.min(numeric.len() - 1));
        let variances = (1 + job.design.features()..job.design.given_width()).zip(variance_columns);
        let places = [(0, 0)].into_iter().chain(features).chain(variances).collect();
        let names: Vec<_> = inputs.past_only.iter().map(|column| column.header().name).collect();
        let found = job.features.find_past_only(&names)?.into_iter();
        let past_only =
            found.map(|at| (names[at].clone(), inputs.past_only[at].numbers())).collect();
        Ok(Self { job, columns: columns.into_iter().collect::<Result<_>>()?, places, past_only })
    }

    /// Fills the values and contents of a series that has its rows. An error says what is wrong.
    pub fn gather(&self, series: &mut Series) -> std::result::Result<(), String> {
        let (height, first) = (series.len(), series.rows[0]);
        series.values.resize(height * self.job.design.row_width(), 0.0);
        let follows = |all, (row, index): (&u32, u32)| all & (row.wrapping_sub(index) == first);
        let is_one_stretch = series.rows.iter().zip(0..height as u32).fold(true, follows);
        for (place, column) in &self.places {
            let (values, column) =
                (&mut series.values[place * height..][..height], &self.columns[*column].1[..]);
            if is_one_stretch {
                values.copy_from_slice(&column[first as usize..][..height]);
            } else {
                values
                    .iter_mut()
                    .zip(&series.rows)
                    .for_each(|(value, row)| *value = column[*row as usize]);
            }
        }
        if !self.job.features.are_all_columns() {
            if series.steps.is_empty() {
                series.steps.extend((series.step_before + 1..).take(height));
            }
            self.remember_past_only(series)?;
            // The series of a panel often share their times, and so their seasons.
            let (steps, clock) = &mut series.filled_at;
            let is_as_before = *steps == series.steps && *clock == series.clock;
            if !is_as_before {
                steps.clone_from(&series.steps);
                clock.clone_from(&series.clock);
            }
            let timing = Timing { steps, clock, is_as_before };
            self.job.features.fill(timing, &mut series.values, &mut series.past);
        }
        self.judge(series)
    }

    fn remember_past_only(&self, series: &mut Series) -> std::result::Result<(), String> {
        for ((name, column), past) in self.past_only.iter().zip(&mut series.past.columns) {
            let values: Vec<_> = series.rows.iter().map(|row| column[*row as usize]).collect();
            if let Some((value, row)) =
                values.iter().zip(&series.rows).find(|(value, _)| value.is_infinite())
            {
                return Err(format!("has {value} in column {name:?} at row {row}; {USE_NULL}"));
            }
            past.add(&series.steps, &values);
        }
        Ok(())
    }

    fn judge(&self, series: &mut Series) -> std::result::Result<(), String> {
        const STRETCH: usize = 64;
        let whole = Content { has_features: true, is_observed: true, moves_state: true };
        series.contents.clear();
        series.contents.resize(series.len(), whole);
        series.is_complete = true;
        let (height, mut values) = (series.len(), Vec::new());
        for start in (0..height).step_by(STRETCH) {
            let rows = start..height.min(start + STRETCH);
            let mut columns =
                series.values.chunks_exact(height).take(self.job.design.given_width());
            if self.job.design.has_row_variances()
                || !columns.all(|column| are_finite(&column[rows.clone()]))
            {
                for index in rows {
                    values.clear();
                    values.extend(series.values(index));
                    series.contents[index] = self.judge_row(&values, series.rows[index])?;
                    series.is_complete &= series.contents[index].is_observed;
                }
            }
        }
        Ok(())
    }

    fn judge_row(&self, values: &[f64], row: u32) -> std::result::Result<Content, String> {
        let design = self.job.design;
        let values = &values[..design.given_width()];
        let variances_from = 1 + design.features();
        for (place, value) in values.iter().enumerate() {
            let fix = match place.checked_sub(variances_from) {
                _ if value.is_infinite() => USE_NULL,
                Some(0) if design.row_noise && *value <= 0.0 => "a noise variance is above 0",
                Some(_) if *value < 0.0 => "a drift variance is 0 or more",
                _ => continue,
            };
            let column = self.places.iter().find(|(at, _)| *at == place).map_or(0, |found| found.1);
            let name = &self.columns[column].0;
            return Err(format!("has {value} in column {name:?} at row {row}; {fix}"));
        }
        let has_features = self.job.options.model.settings().can_forecast(&values[1..]);
        let is_observed = has_features && !values[0].is_nan();
        let has_variances = design.has_row_variances() && are_finite(&values[variances_from..]);
        Ok(Content { has_features, is_observed, moves_state: is_observed || has_variances })
    }
}

/// Has no early exit, so that it runs in SIMD: x − x is +0 for a finite x, and otherwise NaN.
#[expect(clippy::eq_op)]
fn are_finite(values: &[f64]) -> bool {
    values.iter().fold(0, |bits, value| bits | (value - value).to_bits()) == 0
}
