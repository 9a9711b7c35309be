//! Moves a state to and from plain numbers, as named parts.
//!
//! A part is one number for its name and length, and then either numbers or parts. Whatever a file
//! lacks keeps the value that it starts with, so a release may add a part anywhere, and numbers at
//! the end of one. Names, and the order of the numbers in a part, belong to the saved format.

use crate::linalg::{Lanes, Simd};

/// A head is a whole number: the name's hash times this, plus the length.
const LENGTHS: u64 = 1 << 29;

pub enum Tape<'a> {
    Writing(&'a mut Vec<f64>),
    /// What is left of the part that is being read.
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

    /// One lane of each value, so that no width of vectors changes a file.
    pub fn lane<S: Simd>(&mut self, lane: usize, values: &mut [Lanes<S>]) {
        self.numbers(values.iter_mut().map(|value| &mut value.lanes_mut()[lane]));
    }

    /// The rest of a part, as items of `N` numbers each. An item that cannot be read is left out.
    pub fn rest<T, const N: usize>(
        &mut self,
        items: &mut Vec<T>,
        write: impl Fn(&T) -> [f64; N],
        read: impl Fn([f64; N]) -> Option<T>,
    ) {
        match self {
            Self::Writing(written) => written.extend(items.iter().flat_map(write)),
            Self::Reading(left) => {
                *items = left.as_chunks().0.iter().copied().filter_map(read).collect();
            }
        }
    }

    pub fn part(&mut self, name: &str, transfer: impl FnOnce(&mut Tape<'_>)) {
        match self {
            Self::Writing(written) => {
                let head = written.len();
                written.push(0.0);
                transfer(&mut Tape::Writing(written));
                written[head] = (hash(name) * LENGTHS + (written.len() - head - 1) as u64) as f64;
            }
            Self::Reading(numbers) => {
                if let Some(own) = named(numbers, name).next() {
                    transfer(&mut Tape::Reading(own));
                }
            }
        }
    }

    /// A part for each item, up to `most`. Reading adds the items that `start` makes.
    pub fn list<T>(
        &mut self,
        (name, most): (&str, usize),
        items: &mut Vec<T>,
        start: impl Fn() -> T,
        mut transfer: impl FnMut(&mut T, &mut Tape<'_>),
    ) {
        let Self::Reading(numbers) = self else {
            return items.iter_mut().for_each(|item| self.part(name, |tape| transfer(item, tape)));
        };
        for (index, own) in named(numbers, name).take(most).enumerate() {
            if index == items.len() {
                items.push(start());
            }
            transfer(&mut items[index], &mut Tape::Reading(own));
        }
    }

    /// A part that is there only once it has something to remember.
    pub fn optional<T>(
        &mut self,
        name: &str,
        item: &mut Option<T>,
        start: impl FnOnce() -> T,
        transfer: impl FnOnce(&mut T, &mut Tape<'_>),
    ) {
        if item.is_some() || self.is_reading() {
            self.part(name, |tape| transfer(item.get_or_insert_with(start), tape));
        }
    }

    pub fn is_reading(&self) -> bool {
        matches!(self, Self::Reading(_))
    }
}

/// Whether the numbers are one or more parts, with nothing left over.
pub fn is_whole(numbers: &[f64]) -> bool {
    let length: usize = parts(numbers).map(|(_, own)| 1 + own.len()).sum();
    length > 0 && length == numbers.len()
}

fn named<'a>(numbers: &'a [f64], name: &str) -> impl Iterator<Item = &'a [f64]> + use<'a> {
    let wanted = hash(name);
    parts(numbers).filter(move |(found, _)| *found == wanted).map(|(_, own)| own)
}

fn parts(mut numbers: &[f64]) -> impl Iterator<Item = (u64, &[f64])> {
    std::iter::from_fn(move || {
        let (head, rest) = numbers.split_first().filter(|(head, _)| **head >= LENGTHS as f64)?;
        let own;
        (own, numbers) = rest.split_at_checked((*head as u64 % LENGTHS) as usize)?;
        Some((*head as u64 / LENGTHS, own))
    })
}

/// Never 0, and short enough for a head to be exact.
fn hash(name: &str) -> u64 {
    1 + (xxhash_rust::xxh3::xxh3_64(name.as_bytes()) >> 41)
}

/// Two narrow numbers in the place of one.
pub fn pack(high: f32, low: f32) -> f64 {
    f64::from_bits(u64::from(high.to_bits()) << 32 | u64::from(low.to_bits()))
}

pub fn unpack(pair: f64) -> (f32, f32) {
    (f32::from_bits((pair.to_bits() >> 32) as u32), f32::from_bits(pair.to_bits() as u32))
}
