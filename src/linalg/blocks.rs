//! The quadratic operations on a packed lower triangle, a block of rows at a time.
//!
//! A block keeps its own part of each vector in registers, and its sums do not wait for each other.

use std::array::from_fn;

use super::count::{Blockwise, Count, Known};
use super::number::Lanes;
use super::simd::Simd;

/// Where row `i` starts.
#[cfg_attr(optimized, inline(always))]
pub const fn row_start(i: usize) -> usize {
    i * (i + 1) / 2
}

/// out ← M·v
pub struct Times<'a, S: Simd> {
    pub matrix: &'a [Lanes<S>],
    pub v: &'a [Lanes<S>],
    pub out: &'a mut [Lanes<S>],
}

impl<S: Simd> Blockwise for Times<'_, S> {
    #[cfg_attr(optimized, inline(always))]
    fn block<const ROWS: usize>(&mut self, first: usize) {
        let rows = rows::<_, ROWS>(first, self.matrix);
        let ((v, own), (out, own_out)) = (self.v.split_at(first), self.out.split_at_mut(first));
        let (own_out, own): (_, [_; ROWS]) = (&mut own_out[..ROWS], in_registers(own));
        let mut sums = own;
        Known::<ROWS>.each(
            #[inline(always)]
            |r| {
                sums[r] = rows[r].1[r] * own[r];
                for c in 0..r {
                    sums[r] = sums[r].add_product(rows[r].1[c], own[c]);
                    sums[c] = sums[c].add_product(rows[r].1[c], own[r]);
                }
            },
        );
        for j in 0..first {
            let mut column = out[j];
            for r in 0..ROWS {
                sums[r] = sums[r].add_product(rows[r].0[j], v[j]);
                column = column.add_product(rows[r].0[j], own[r]);
            }
            out[j] = column;
        }
        for (out, sum) in own_out.iter_mut().zip(&sums) {
            *out = sum.loaded();
        }
    }
}

/// out ← start + L·v, for the lower triangle L.
pub struct TriangularProduct<'a, S: Simd> {
    pub matrix: &'a [Lanes<S>],
    pub start: &'a [Lanes<S>],
    pub v: &'a [Lanes<S>],
    pub out: &'a mut [Lanes<S>],
}

impl<S: Simd> Blockwise for TriangularProduct<'_, S> {
    #[cfg_attr(optimized, inline(always))]
    fn block<const ROWS: usize>(&mut self, first: usize) {
        let (start, out) = (&self.start[first..][..ROWS], &mut self.out[first..][..ROWS]);
        let sums: [_; ROWS] = row_sums(first, self.matrix, self.v, 1.0);
        for r in 0..ROWS {
            out[r] = start[r] + sums[r];
        }
    }
}

/// sum ← sum + ½·vᵀ·M·v
pub struct HalfQuadratic<'a, S: Simd> {
    pub matrix: &'a [Lanes<S>],
    pub v: &'a [Lanes<S>],
    pub sum: &'a mut Lanes<S>,
}

impl<S: Simd> Blockwise for HalfQuadratic<'_, S> {
    #[cfg_attr(optimized, inline(always))]
    fn block<const ROWS: usize>(&mut self, first: usize) {
        let sums: [_; ROWS] = row_sums(first, self.matrix, self.v, 0.5);
        let (own, mut total) = (&self.v[first..][..ROWS], self.sum.loaded());
        for r in 0..ROWS {
            total = total.add_product(sums[r], own[r]);
        }
        *self.sum = total;
    }
}

/// Each row times v, with this share of its diagonal entry.
#[cfg_attr(optimized, inline(always))]
fn row_sums<S: Simd, const ROWS: usize>(
    first: usize,
    matrix: &[Lanes<S>],
    v: &[Lanes<S>],
    share: f64,
) -> [Lanes<S>; ROWS] {
    let (rows, (v, own)) = (rows::<_, ROWS>(first, matrix), v.split_at(first));
    let own: [_; ROWS] = in_registers(own);
    let mut sums = own;
    Known::<ROWS>.each(
        #[inline(always)]
        |r| {
            sums[r] = rows[r].1[r] * own[r] * share;
            for (entry, value) in rows[r].1[..r].iter().zip(&own) {
                sums[r] = sums[r].add_product(*entry, *value);
            }
        },
    );
    for (j, value) in v.iter().enumerate() {
        for r in 0..ROWS {
            sums[r] = sums[r].add_product(rows[r].0[j], *value);
        }
    }
    sums
}

/// M ← M + factor·v·vᵀ
pub struct AddOuter<'a, S: Simd> {
    pub matrix: &'a mut [Lanes<S>],
    pub factor: Lanes<S>,
    pub v: &'a [Lanes<S>],
}

impl<S: Simd> Blockwise for AddOuter<'_, S> {
    #[cfg_attr(optimized, inline(always))]
    fn block<const ROWS: usize>(&mut self, first: usize) {
        let factor = self.factor.loaded();
        update::<S, ROWS>(
            first,
            self.matrix,
            [self.v, self.v],
            #[inline(always)]
            |entry, [v_i, _], [v_j, _]| entry.add_product(factor * v_i, v_j),
        );
    }
}

/// M ← M − u·vᵀ − v·uᵀ
pub struct SubCross<'a, S: Simd> {
    pub matrix: &'a mut [Lanes<S>],
    pub u: &'a [Lanes<S>],
    pub v: &'a [Lanes<S>],
}

impl<S: Simd> Blockwise for SubCross<'_, S> {
    #[cfg_attr(optimized, inline(always))]
    fn block<const ROWS: usize>(&mut self, first: usize) {
        update::<S, ROWS>(
            first,
            self.matrix,
            [self.u, self.v],
            #[inline(always)]
            |entry, [u_i, v_i], [u_j, v_j]| entry.sub_product(u_i, v_j).sub_product(v_i, u_j),
        );
    }
}

/// M_ij ← entry(M_ij, [u_i, v_i], [u_j, v_j]), for j ≤ i.
#[cfg_attr(optimized, inline(always))]
fn update<S: Simd, const ROWS: usize>(
    first: usize,
    matrix: &mut [Lanes<S>],
    [u, v]: [&[Lanes<S>]; 2],
    entry: impl Fn(Lanes<S>, [Lanes<S>; 2], [Lanes<S>; 2]) -> Lanes<S>,
) {
    let mut rows = rows_mut::<_, ROWS>(first, matrix);
    let ((u, own_u), (v, own_v)) = (u.split_at(first), v.split_at(first));
    let (own_u, own_v): ([_; ROWS], [_; ROWS]) = (in_registers(own_u), in_registers(own_v));
    for j in 0..first {
        let column = [u[j].loaded(), v[j].loaded()];
        for r in 0..ROWS {
            rows[r].0[j] = entry(rows[r].0[j], [own_u[r], own_v[r]], column);
        }
    }
    Known::<ROWS>.each(
        #[inline(always)]
        |r| {
            for c in 0..r + 1 {
                rows[r].1[c] = entry(rows[r].1[c], [own_u[r], own_v[r]], [own_u[c], own_v[c]]);
            }
        },
    );
}

/// The first values. The compiler would otherwise load them again after each store.
#[cfg_attr(optimized, inline(always))]
fn in_registers<S: Simd, const N: usize>(values: &[Lanes<S>]) -> [Lanes<S>; N] {
    let (values, mut copies) = (&values[..N], [values[0].constant(0.0); N]);
    for k in 0..N {
        copies[k] = values[k].loaded();
    }
    copies
}

/// A block's rows, each cut where the block's own columns start.
#[cfg_attr(optimized, inline(always))]
fn rows<T, const ROWS: usize>(first: usize, matrix: &[T]) -> [(&[T], &[T]); ROWS] {
    let mut rows = [(matrix, matrix); ROWS];
    let mut rest = &matrix[row_start(first)..row_start(first + ROWS)];
    for (r, row) in rows.iter_mut().enumerate() {
        let (left, right) = rest.split_at(first);
        (*row, rest) = ((left, &right[..r + 1]), &right[r + 1..]);
    }
    rows
}

#[cfg_attr(optimized, inline(always))]
fn rows_mut<T, const ROWS: usize>(first: usize, matrix: &mut [T]) -> [(&mut [T], &mut [T]); ROWS] {
    let mut rows: [(&mut [_], &mut [_]); ROWS] = from_fn(|_| Default::default());
    let mut rest = &mut matrix[row_start(first)..row_start(first + ROWS)];
    for (r, row) in rows.iter_mut().enumerate() {
        let (left, right) = std::mem::take(&mut rest).split_at_mut(first);
        let (right, later) = right.split_at_mut(r + 1);
        (*row, rest) = ((left, right), later);
    }
    rows
}
