//! Moves a state to and from plain numbers, in an order that no width of vectors changes.
//!
//! The order in which a part hands over its numbers belongs to the saved format.

use crate::linalg::{Lanes, Simd};
use crate::models::contract::Fields;

/// The lanes of the widest vectors. Members, and the bridge's leads, come in multiples of it.
const GROUP: usize = 8;

pub enum Tape<'a> {
    Writing(&'a mut Vec<f64>),
    /// What is left to read.
    Reading(&'a [f64]),
}

impl Tape<'_> {
    pub fn numbers<'a>(&mut self, numbers: impl IntoIterator<Item = &'a mut f64>) {
        match self {
            Self::Writing(written) => written.extend(numbers.into_iter().map(|number| *number)),
            Self::Reading(left) => {
                let pairs = numbers.into_iter().zip(left.iter());
                let count = pairs.map(|(number, read)| *number = *read).count();
                *left = &left[count..];
            }
        }
    }

    /// Eight lanes at a time, whatever the blocks hold: each number, for each of those lanes.
    pub fn lanes<S: Simd>(&mut self, blocks: &mut [impl Fields<S>]) {
        for group in blocks.chunks_mut(GROUP / S::F64_LANES) {
            let mut length = 0;
            group[0].fields(&mut |field| length += GROUP * field.len());
            match self {
                Self::Writing(written) => {
                    let start = written.len();
                    written.resize(start + length, 0.0);
                    let rows = written[start..].as_chunks_mut::<GROUP>().0;
                    visit(group, |row, first, field| {
                        for (value, row) in field.iter().zip(&mut rows[row..]) {
                            row[first..][..S::F64_LANES].copy_from_slice(value.lanes());
                        }
                    });
                }
                Self::Reading(left) => {
                    let Some((own, rest)) = left.split_at_checked(length) else { return };
                    visit(group, |row, first, field| {
                        for (value, row) in field.iter_mut().zip(&own.as_chunks::<GROUP>().0[row..])
                        {
                            value.lanes_mut().copy_from_slice(&row[first..][..S::F64_LANES]);
                        }
                    });
                    *left = rest;
                }
            }
        }
    }

    pub fn flag(&mut self, flag: &mut bool) {
        let mut number = f64::from(*flag);
        self.numbers([&mut number]);
        *flag = number != 0.0;
    }
}

/// Visits each field of each block, with the field's first row and the block's first lane.
fn visit<S: Simd>(
    group: &mut [impl Fields<S>],
    mut copy: impl FnMut(usize, usize, &mut [Lanes<S>]),
) {
    for (index, block) in group.iter_mut().enumerate() {
        let mut row = 0;
        block.fields(&mut |field| {
            copy(row, index * S::F64_LANES, field);
            row += field.len();
        });
    }
}
