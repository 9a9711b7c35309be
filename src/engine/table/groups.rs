//! Finds which rows belong to which series.

use std::ops::Range;

use hashbrown::HashMap;

use super::column::Column;
use super::key::{Key, KeyValue};
use super::runs::Runs;
use crate::error::{Error, Result};
use crate::room;

/// A series' key, but for its text, and its place in a run's other lists.
const BYTES_PER_SERIES: usize = 80;

/// The series, numbered in the order in which they first appear. Each has at least one row.
#[derive(Default)]
pub struct Groups {
    pub keys: Vec<Key>,
    /// Rows that belong to no series, and get null in every output.
    pub passed_over: Vec<u32>,
    /// Stretches of rows, series after series, each in input order.
    stretches: Vec<Range<u32>>,
    /// Where each series starts in `stretches`, and where the last ends.
    bounds: Vec<usize>,
}

impl Groups {
    pub fn new(by: &[Box<dyn Column>], height: usize) -> Result<Self> {
        let Ok(height) = u32::try_from(height) else {
            let fix = "use fewer than 2³² rows at a time; a Forecaster takes any number in batches";
            return Err(Error::setting("frame", format!("{height} rows"), fix));
        };
        let columns = by.iter().map(|column| Runs::of_column(column.as_ref()));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        for (column, (_, values)) in by.iter().zip(&columns) {
            refuse_stray_spaces(column.as_ref(), values)?;
        }
        let mut groups = match &columns[..] {
            _ if height == 0 => return Ok(Self::default()),
            [] => Self {
                stretches: std::iter::once(0..height).collect(),
                bounds: vec![0, 1],
                ..Self::default()
            },
            [(only, _)] => Self::sort_by_code(only),
            [(first, _), (second, _), others @ ..] => {
                let add = |so_far: Runs, (next, _): &(Runs, _)| so_far.paired(next);
                Self::sort_by_code(&others.iter().try_fold(first.paired(second)?, add)?)
            }
        };
        let key_at =
            |row| Key::new(columns.iter().map(|(runs, values)| &values[runs.code_at(row)]));
        let count = groups.bounds.len() - 1;
        let bytes = count * (BYTES_PER_SERIES + 2 * key_at(0).text().len());
        room::claim(bytes, || format!("the keys of {count} series"))?;
        groups.keys = (0..count).map(|group| key_at(groups.first_row(group))).collect();
        Ok(groups)
    }

    /// A counting sort, which leaves the keys to be filled in.
    fn sort_by_code(runs: &Runs) -> Self {
        let mut bounds = vec![0; runs.distinct + 1];
        runs.iter().for_each(|(code, _)| bounds[code + 1] += 1);
        for code in 0..runs.distinct {
            bounds[code + 1] += bounds[code];
        }
        let (mut stretches, mut free) = (vec![0..0; bounds[runs.distinct]], bounds.clone());
        for (code, rows) in runs.iter() {
            stretches[free[code]] = rows;
            free[code] += 1;
        }
        Self { stretches, bounds, ..Self::default() }
    }

    /// Takes out each row for which `is_unwanted(group, row)`. A series with none left is gone,
    /// and those after it are numbered anew.
    pub fn pass_over(&mut self, mut is_unwanted: impl FnMut(usize, u32) -> bool) {
        let passed_over = std::mem::take(&mut self.passed_over);
        let mut kept = Self { passed_over, bounds: vec![0], ..Self::default() };
        for (group, key) in std::mem::take(&mut self.keys).into_iter().enumerate() {
            let start = kept.stretches.len();
            for row in self.stretches(group).iter().cloned().flatten() {
                match kept.stretches[start..].last_mut() {
                    _ if is_unwanted(group, row) => kept.passed_over.push(row),
                    Some(stretch) if stretch.end == row => stretch.end += 1,
                    _ => kept.stretches.push(row..row + 1),
                }
            }
            if kept.stretches.len() > start {
                kept.keys.push(key);
                kept.bounds.push(kept.stretches.len());
            }
        }
        *self = kept;
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// A series' rows, in input order.
    pub fn stretches(&self, group: usize) -> &[Range<u32>] {
        &self.stretches[self.bounds[group]..self.bounds[group + 1]]
    }

    pub fn first_row(&self, group: usize) -> u32 {
        self.stretches(group)[0].start
    }

    /// Long series go first, so that lanes and threads finish together.
    pub fn longest_first(&self) -> Vec<usize> {
        let height = |group| self.stretches(group).iter().map(Range::len).sum::<usize>();
        let mut order: Vec<_> = (0..self.len()).collect();
        order.sort_by_cached_key(|group| std::cmp::Reverse(height(*group)));
        order
    }
}

/// A space typed into one cell would otherwise cut its series in two, unnoticed.
fn refuse_stray_spaces(column: &dyn Column, values: &[KeyValue]) -> Result<()> {
    let texts = values.iter().filter_map(KeyValue::text);
    if texts.clone().all(|text| text == text.trim()) {
        return Ok(());
    }
    let mut spellings = HashMap::new();
    for text in texts.filter(|text| !text.trim().is_empty()) {
        if let Some(other) = spellings.insert(text.trim(), text) {
            let problem = format!(
                "holds the keys {other:?} and {text:?}, which differ only by spaces at their \
                 ends; join them with .str.strip_chars(), or rename one"
            );
            return Err(Error::column(&column.header().name, problem));
        }
    }
    Ok(())
}
