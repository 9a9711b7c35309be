//! What a batch makes of a series, held beside its memory until the whole batch has succeeded.
//!
//! A few rows leave much of a large state as it was, so only the numbers that changed are held.

use super::memory::Memory;

const NUMBERS_PER_MASK: usize = u64::BITS as usize;
/// Under this many numbers, a state is held whole.
const WORTH_COMPARING: usize = 256;

pub struct Revision {
    /// With `changes`, its state has only the numbers that they mark.
    memory: Memory,
    changes: Option<Changes>,
}

#[cfg_attr(not(feature = "state-file"), allow(dead_code))]
struct Changes {
    /// A bit for each number of the new state.
    masks: Vec<u64>,
    length: usize,
}

impl Revision {
    /// The memory that has `state`, and all else from `rest`.
    pub fn new(earlier: Option<&Memory>, state: &[f64], rest: Memory) -> Self {
        let Some(earlier) = earlier.filter(|_| state.len() >= WORTH_COMPARING) else {
            return Self { memory: Memory { state: state.into(), ..rest }, changes: None };
        };
        let mut old_chunks = earlier.state.chunks(NUMBERS_PER_MASK);
        let mask_of = |new| differences(new, old_chunks.next().unwrap_or_default());
        let masks: Vec<_> = state.chunks(NUMBERS_PER_MASK).map(mask_of).collect();
        let mut changed =
            Vec::with_capacity(masks.iter().map(|mask| mask.count_ones() as usize).sum());
        for_each_marked(&masks, |place| changed.push(state[place]));
        let changes = Some(Changes { masks, length: state.len() });
        Self { memory: Memory { state: changed, ..rest }, changes }
    }

    /// `earlier` must be the state that this was made from.
    #[cfg_attr(not(feature = "state-file"), allow(dead_code))]
    pub fn apply(self, earlier: Vec<f64>) -> Memory {
        let Some(Changes { masks, length }) = self.changes else { return self.memory };
        let (mut state, mut changed) = (earlier, self.memory.state.iter());
        state.reserve_exact(length.saturating_sub(state.len()));
        state.resize(length, 0.0);
        for_each_marked(&masks, |place| state[place] = changed.next().copied().unwrap_or_default());
        Memory { state, ..self.memory }
    }
}

/// By bits, since a model may pack anything into a number.
fn differences(new: &[f64], old: &[f64]) -> u64 {
    let differs =
        |place: usize| old.get(place).map(|old| old.to_bits()) != Some(new[place].to_bits());
    (0..new.len()).fold(0, |mask, place| mask | u64::from(differs(place)) << place)
}

#[inline]
fn for_each_marked(masks: &[u64], mut visit: impl FnMut(usize)) {
    for (index, mut mask) in masks.iter().copied().enumerate() {
        while mask != 0 {
            visit(index * NUMBERS_PER_MASK + mask.trailing_zeros() as usize);
            mask &= mask - 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn memory(state: &[f64]) -> Memory {
        Memory { state: state.into(), ..Memory::default() }
    }

    fn states() -> impl Strategy<Value = Vec<f64>> {
        let numbers = vec![0.0, -0.0, 1.0, f64::NAN, f64::from_bits(u64::MAX)];
        prop::collection::vec(prop::sample::select(numbers), 0..3 * WORTH_COMPARING)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: prop::test_runner::RngSeed::Fixed(0),
            ..ProptestConfig::with_cases(64)
        })]

        #[test]
        fn any_state_becomes_any_other_to_the_bit(old in states(), new in states()) {
            let revision = Revision::new(Some(&memory(&old)), &new, Memory::default());
            let bits = |state: &[f64]| state.iter().map(|n| n.to_bits()).collect::<Vec<_>>();
            prop_assert_eq!(bits(&revision.apply(old).state), bits(&new));
        }
    }

    #[test]
    fn numbers_that_stay_are_not_held_twice() {
        let (old, mut new) = (memory(&[1.0; 1000]), vec![1.0; 1001]);
        new[70] = 2.0;
        assert_eq!(Revision::new(Some(&old), &new, Memory::default()).memory.state, [2.0, 1.0]);
    }
}
