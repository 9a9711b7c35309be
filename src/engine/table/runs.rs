//! Codes a key column run by run: most tables come series by series, and need almost no hashing.

use std::hash::Hash;
use std::ops::Range;

use hashbrown::HashMap;

use super::column::{Cell, Column};
use super::key::{KeyValue, float_identity};
use crate::error::{Error, Result};
use crate::room;

/// What a distinct value takes in lists and hash tables that double, beside any text.
const BYTES_PER_VALUE: usize = 200;

/// Stretches of rows with one value. Codes count the values in the order in which they appear.
#[derive(Default)]
pub struct Runs {
    /// The code of each run, and the row after it.
    runs: Vec<(u32, u32)>,
    pub distinct: usize,
}

impl Runs {
    /// The runs of a column with under 2³² rows, and the value of each code.
    pub fn of_column(column: &dyn Column) -> Result<(Self, Vec<KeyValue>)> {
        let (kind, mut values) = (column.header().kind, Vec::new());
        if let Some(integers) = column.as_integers() {
            let mut coder = Coder::new();
            for run in integers.chunk_by(|a, b| a == b) {
                if coder.push(run[0], run.len() as u32) {
                    values.push(KeyValue::new(Cell::Integer(run[0].into()), &kind));
                }
            }
            return Ok((coder.finish()?, values));
        }
        let mut coder = Coder::new();
        column.for_each(&mut |cell| {
            if coder.push(Identity::from(cell), 1) {
                values.push(KeyValue::new(cell, &kind));
            }
        });
        Ok((coder.finish()?, values))
    }

    /// The runs of the rows' values in all of `columns`, which may be none.
    #[cfg(feature = "state-file")]
    pub fn of_all<'a>(mut columns: impl Iterator<Item = &'a Self>, height: u32) -> Result<Self> {
        let runs = Vec::from_iter((height > 0).then_some((0, height)));
        columns.try_fold(Self { distinct: runs.len(), runs }, |so_far, next| so_far.paired(next))
    }

    /// The first row of each code.
    #[cfg(feature = "state-file")]
    pub fn first_rows(&self) -> Vec<u32> {
        let mut first_rows = Vec::with_capacity(self.distinct);
        for (code, rows) in self.iter() {
            first_rows.extend((code == first_rows.len()).then_some(rows.start));
        }
        first_rows
    }

    /// The runs of the pairs of values of two columns.
    pub fn paired(&self, other: &Self) -> Result<Self> {
        let (mut coder, mut ours, mut theirs) = (Coder::new(), &self.runs[..], &other.runs[..]);
        while let ([(a, our_end), ..], [(b, their_end), ..]) = (ours, theirs) {
            coder.push((*a, *b), our_end.min(their_end) - coder.height);
            ours = &ours[usize::from(*our_end == coder.height)..];
            theirs = &theirs[usize::from(*their_end == coder.height)..];
        }
        coder.finish()
    }

    /// Each run's code and rows.
    pub fn iter(&self) -> impl Iterator<Item = (usize, Range<u32>)> {
        let rows = |start: &mut u32, &(code, end): &(u32, u32)| {
            Some((code as usize, std::mem::replace(start, end)..end))
        };
        self.runs.iter().scan(0, rows)
    }

    pub fn code_at(&self, row: u32) -> usize {
        self.runs[self.runs.partition_point(|(_, end)| *end <= row)].0 as usize
    }
}

struct Coder<T> {
    runs: Runs,
    height: u32,
    known: HashMap<T, u32>,
    last: Option<T>,
    /// Once there is one, rows are only counted.
    shortage: Option<Error>,
}

impl<T: Copy + Eq + Hash> Coder<T> {
    fn new() -> Self {
        Self { runs: Runs::default(), height: 0, known: HashMap::new(), last: None, shortage: None }
    }

    /// Adds `count` rows. Returns whether their value is new.
    #[inline]
    fn push(&mut self, value: T, count: u32) -> bool {
        self.height += count;
        if let Some((_, end)) = self.runs.runs.last_mut().filter(|_| self.last == Some(value)) {
            *end = self.height;
            return false;
        }
        let (runs, values) = (&self.runs.runs, &self.known);
        if (runs.len() == runs.capacity() || values.len() == values.capacity()) && !self.can_grow()
        {
            return false;
        }
        let next = self.known.len() as u32;
        let code = *self.known.entry(value).or_insert(next);
        self.runs.runs.push((code, self.height));
        (self.runs.distinct, self.last) = (self.known.len(), Some(value));
        code == next
    }

    #[cold]
    fn can_grow(&mut self) -> bool {
        if self.shortage.is_none() {
            let bytes = 2 * size_of_val(&self.runs.runs[..]) + BYTES_PER_VALUE * self.known.len();
            self.shortage = room::claim(bytes, || "telling the rows' keys apart".into()).err();
        }
        if self.shortage.is_none() {
            self.runs.runs.reserve(1);
            self.known.reserve(1);
        }
        self.shortage.is_none()
    }

    fn finish(self) -> Result<Runs> {
        self.shortage.map_or(Ok(self.runs), Err)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Identity<'a> {
    Null,
    Number(i128),
    Bytes(&'a [u8]),
}

impl<'a> From<Cell<'a>> for Identity<'a> {
    fn from(cell: Cell<'a>) -> Self {
        match cell {
            Cell::Null => Self::Null,
            Cell::Integer(value) => Self::Number(value),
            Cell::Float(value) => Self::Number(float_identity(value).into()),
            Cell::Bytes(bytes) => Self::Bytes(bytes),
        }
    }
}
