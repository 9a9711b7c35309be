//! The cubic operations on a packed lower triangle, one row at a time.
//!
//! The first 14 rows are written out in full, with the row in registers, however many follow.

use super::blocks::row_start;
use super::count::{Count, Known};
use super::number::Lanes;
use super::simd::Simd;

/// Calls `$row(i, …)` for each of `$size` rows, which is a `$Size`.
macro_rules! each_row {
    ($size:ident: $Size:ty, $row:ident $arguments:tt) => {
        each_row!($size: $Size, $row $arguments, 0 1 2 3 4 5 6 7 8 9 10 11 12 13; 14)
    };
    ($size:ident: $Size:ty, $row:ident $arguments:tt, $($i:literal)*; $rest:literal) => {
        $(
            if const { $i < <$Size>::LIMIT } && $i < $size.get() {
                each_row!(@call $row(Known::<$i>) $arguments);
            }
        )*
        if const { $rest < <$Size>::LIMIT } {
            for i in $rest..$size.get() {
                each_row!(@call $row(i) $arguments);
            }
        }
    };
    (@call $row:ident($i:expr) ($($argument:expr),*)) => { $row($i, $($argument),*) };
}

/// Factors `matrix` + diag(`extra`) as L·D·Lᵀ. Writes −L below the diagonal, and D⁻¹ on it.
#[cfg_attr(optimized, inline(always))]
pub fn factor<S: Simd, C: Count>(
    size: C,
    matrix: &[Lanes<S>],
    extra: &[Lanes<S>],
    factor: &mut [Lanes<S>],
    spare: &mut [Lanes<S>],
) {
    let factor = &mut factor[..matrix.len()];
    each_row!(size: C, factor_row(matrix, extra, factor, spare));
}

#[cfg_attr(optimized, inline(always))]
fn factor_row<S: Simd>(
    index: impl Count,
    matrix: &[Lanes<S>],
    extra: &[Lanes<S>],
    factor: &mut [Lanes<S>],
    spare: &mut [Lanes<S>],
) {
    let (i, start, end) = (index.get(), row_start(index.get()), row_start(index.get() + 1));
    let (original, (done, new)) = (&matrix[..end][start..], factor[..end].split_at_mut(start));
    let (mut row, mut pivot) = (index.room(spare), original[i] + extra[i]);
    let row = row.as_mut();
    index.each(
        #[inline(always)]
        |j| {
            let (earlier, mut sum) = (&done[row_start(j)..][..j + 1], original[j].loaded());
            for k in 0..j {
                sum = sum.add_product(earlier[k], row[k]);
            }
            (row[j], new[j]) = (sum, -sum * earlier[j]);
            pivot = pivot.add_product(new[j], sum);
        },
    );
    new[i] = 1.0 / pivot;
}

/// Puts W = L⁻¹ in the place of the −L that [`factor`] wrote.
#[cfg_attr(optimized, inline(always))]
pub fn invert_factor<S: Simd, C: Count>(size: C, factor: &mut [Lanes<S>], spare: &mut [Lanes<S>]) {
    each_row!(size: C, invert_row(factor, spare));
}

#[cfg_attr(optimized, inline(always))]
fn invert_row<S: Simd>(index: impl Count, factor: &mut [Lanes<S>], spare: &mut [Lanes<S>]) {
    let (done, new) = factor[..row_start(index.get() + 1)].split_at_mut(row_start(index.get()));
    let mut row = index.room(spare);
    let row = row.as_mut();
    index.each(
        #[inline(always)]
        |j| {
            let (earlier, weight) = (&done[row_start(j)..][..j], new[j].loaded());
            for k in 0..j {
                row[k] = row[k].add_product(weight, earlier[k]);
            }
            row[j] = weight;
        },
    );
    index.each(
        #[inline(always)]
        |j| new[j] = row[j].loaded(),
    );
}

/// sum ← sum + Σ WᵀD⁻¹W, over what [`invert_factor`] left in `inverses`, end to end.
#[cfg_attr(optimized, inline(always))]
pub fn add_inverses<S: Simd, C: Count>(
    size: C,
    inverses: &[Lanes<S>],
    sum: &mut [Lanes<S>],
    spare: &mut [Lanes<S>],
) {
    each_row!(size: C, add_to_row(inverses, sum, spare));
}

#[cfg_attr(optimized, inline(always))]
fn add_to_row<S: Simd>(
    index: impl Count,
    inverses: &[Lanes<S>],
    sum: &mut [Lanes<S>],
    spare: &mut [Lanes<S>],
) {
    let (i, size, length) = (index.get(), spare.len(), sum.len());
    let (sum, mut row) = (&mut sum[row_start(i)..][..i + 1], index.room(spare));
    let (row, mut diagonal) = (row.as_mut(), sum[i].loaded());
    index.each(
        #[inline(always)]
        |j| row[j] = sum[j].loaded(),
    );
    for inverse in inverses.chunks_exact(length) {
        let (own, mut rest) = inverse[row_start(i)..].split_at(i + 1);
        for j in 0..i {
            row[j] = row[j].add_product(own[i], own[j]);
        }
        diagonal += own[i];
        for k in i + 1..size {
            let later;
            (later, rest) = rest.split_at(k + 1);
            let weight = later[i] * later[k];
            for j in 0..i {
                row[j] = row[j].add_product(weight, later[j]);
            }
            diagonal = diagonal.add_product(weight, later[i]);
        }
    }
    index.each(
        #[inline(always)]
        |j| sum[j] = row[j].loaded(),
    );
    sum[i] = diagonal;
}
