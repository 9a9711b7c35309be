//! Counts that are known at compile time, so that loops are written out and vectors stay in registers.

use super::simd::{Simd, vectorize};

/// Two vectors of this length leave a few of AVX-512's 32 registers free.
const LARGEST_KNOWN: usize = 14;

/// A number of rows or columns: a `usize`, or [`Known`].
pub trait Count: Copy {
    /// What it cannot exceed.
    const LIMIT: usize;

    fn get(self) -> usize;
    /// `for k in 0..self`
    fn each(self, body: impl FnMut(usize));
    /// Scratch space for this many values.
    fn room<T: Copy>(self, spare: &mut [T]) -> impl AsMut<[T]>;
    /// Runs an operation over this many rows of a matrix.
    fn in_blocks(self, operation: &mut impl Blockwise);
}

impl Count for usize {
    const LIMIT: usize = usize::MAX;

    #[cfg_attr(optimized, inline(always))]
    fn get(self) -> usize {
        self
    }

    #[cfg_attr(optimized, inline(always))]
    fn each(self, mut body: impl FnMut(usize)) {
        for k in 0..self {
            body(k);
        }
    }

    #[cfg_attr(optimized, inline(always))]
    fn room<T: Copy>(self, spare: &mut [T]) -> impl AsMut<[T]> {
        &mut spare[..self]
    }

    /// The odd rows first, then four at a time.
    #[cfg_attr(optimized, inline(always))]
    fn in_blocks(self, operation: &mut impl Blockwise) {
        match self % 4 {
            1 => operation.block::<1>(0),
            2 => operation.block::<2>(0),
            3 => operation.block::<3>(0),
            _ => {}
        }
        for block in 0..self / 4 {
            operation.block::<4>(self % 4 + 4 * block);
        }
    }
}

#[derive(Clone, Copy)]
pub struct Known<const N: usize>;

impl<const N: usize> Count for Known<N> {
    const LIMIT: usize = N;

    #[cfg_attr(optimized, inline(always))]
    fn get(self) -> usize {
        N
    }

    /// The compiler would give up on a long loop that has another inside.
    #[cfg_attr(optimized, inline(always))]
    fn each(self, mut body: impl FnMut(usize)) {
        const { assert!(N <= LARGEST_KNOWN) };
        macro_rules! run {
            ($($k:literal)*) => {$(if const { $k < N } { body($k) })*};
        }
        run!(0 1 2 3 4 5 6 7 8 9 10 11 12 13);
    }

    #[cfg_attr(optimized, inline(always))]
    fn room<T: Copy>(self, spare: &mut [T]) -> impl AsMut<[T]> {
        [spare[0]; N]
    }

    #[cfg_attr(optimized, inline(always))]
    fn in_blocks(self, operation: &mut impl Blockwise) {
        operation.block::<N>(0);
    }
}

/// A loop that is hot enough to be compiled once for each small d.
pub trait Kernel {
    /// Must be `#[inline(always)]`.
    fn run(&mut self, size: impl Count);
}

/// A kernel over the rows of a matrix.
pub trait Blockwise {
    /// Does the `ROWS` rows from `first` on. Blocks come in order.
    fn block<const ROWS: usize>(&mut self, first: usize);
}

impl<B: Blockwise> Kernel for B {
    #[cfg_attr(optimized, inline(always))]
    fn run(&mut self, size: impl Count) {
        size.in_blocks(self);
    }
}

/// Picks the kernel's copy for `size`. Its callers share the copies; one lane is not worth any.
#[inline(never)]
pub fn run_at_size<S: Simd>(simd: S, size: usize, kernel: &mut impl Kernel) {
    macro_rules! pick {
        ($($known:literal)*) => {
            match size {
                $($known => run_with(simd, Known::<$known>, kernel),)*
                _ => run_with(simd, size, kernel),
            }
        };
    }
    if const { S::F64_LANES > 1 } {
        pick!(1 2 3 4 5 6 7 8 9 10 11 12 13 14);
    } else {
        kernel.run(size);
    }
}

#[cfg_attr(optimized, inline(always))]
fn run_with(simd: impl Simd, size: impl Count, kernel: &mut impl Kernel) {
    vectorize(
        simd,
        #[inline(always)]
        || kernel.run(size),
    );
}
