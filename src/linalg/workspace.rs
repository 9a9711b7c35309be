//! The cubic matrix operations, and the scratch space that keeps them from allocating.

use super::blocks::Times;
use super::count::{Count, Kernel};
use super::inverter::Inverter;
use super::matrix::{Symmetric, Vector, dot};
use super::space::{Real, Space};
use super::wide::Wide;

/// A pivot under this share of its diagonal entry is rounding error.
const SMALLEST_PIVOT: f64 = 1e-12;

pub struct Workspace<E: Space> {
    column: Vector<E>,
    rows: E::Each<Vector<E>>,
    factor: Symmetric<E>,
    inverter: Inverter<E>,
    zeros: Vector<E>,
    wide: Option<Box<Wide>>,
    /// With faer, one term of a sum of inverses.
    term: Option<Symmetric<E>>,
}

impl<E: Space> Workspace<E> {
    pub fn new(space: E) -> Self {
        Self {
            column: Vector::zero(space),
            rows: space.each(Vector::zero(space)),
            factor: Symmetric::zero(space),
            inverter: Inverter::new(space),
            zeros: Vector::zero(space),
            wide: E::USES_FAER.then(|| Box::new(Wide::new(space.size()))),
            term: E::USES_FAER.then(|| Symmetric::zero(space)),
        }
    }

    /// M ← M⁻¹, for a positive definite M.
    #[cfg_attr(optimized, inline(always))]
    pub fn invert(&mut self, matrix: &mut Symmetric<E>) {
        if const { E::USES_FAER } && self.wide.as_mut().is_some_and(|wide| wide.invert(matrix)) {
            return;
        }
        self.factor.assign(matrix);
        matrix.clear();
        self.inverter.add_inverses(&self.factor, &self.zeros, matrix);
    }

    /// sum ← sum + Σ (base + diag(v))⁻¹ over the vectors v, which lie end to end in `diagonals`.
    /// All are positive definite.
    #[cfg_attr(optimized, inline(always))]
    pub fn add_inverses(
        &mut self,
        base: &Symmetric<E>,
        diagonals: &[Real<E>],
        sum: &mut Symmetric<E>,
    ) {
        if const { !E::USES_FAER } {
            return self.inverter.add_inverses(base, diagonals, sum);
        }
        let space = base.space();
        let mut term = self.term.take().unwrap_or_else(|| Symmetric::zero(space));
        for diagonal in diagonals.chunks(space.size()) {
            term.update(|i, j, _| if i == j { base[(i, j)] + diagonal[i] } else { base[(i, j)] });
            self.invert(&mut term);
            sum.add_scaled(space.number(1.0), &term);
        }
        self.term = Some(term);
    }

    /// Raises the diagonal of M until each pivot of its Cholesky factor is safely positive, and
    /// at least `floor(i)`. Leaves a well-conditioned M as it was, to the bit. Returns the factor.
    #[cfg_attr(optimized, inline(always))]
    pub fn make_definite(
        &mut self,
        matrix: &mut Symmetric<E>,
        floor: impl Fn(usize) -> Real<E>,
    ) -> &Symmetric<E> {
        let (factor, reciprocals) =
            (&mut self.factor, &mut *matrix.space().scratch(&mut self.column));
        matrix.space().unrolled(
            #[inline(always)]
            |i| {
                let (done, rest) = factor.entries_mut().split_at_mut(i * (i + 1) / 2);
                let (row, original) = (&mut rest[..i + 1], matrix.row_mut(i));
                let mut pivot = original[i];
                for j in 0..i {
                    let (earlier, mut sum) = (&done[j * (j + 1) / 2..][..j], original[j]);
                    for k in 0..j {
                        sum = sum.sub_product(row[k], earlier[k]);
                    }
                    row[j] = sum * reciprocals[j];
                    pivot = pivot.sub_product(row[j], row[j]);
                }
                let safe = pivot.abs().at_least(original[i] * SMALLEST_PIVOT).at_least(floor(i));
                original[i] += safe - pivot;
                row[i] = safe.sqrt();
                reciprocals[i] = 1.0 / row[i];
            },
        );
        &self.factor
    }

    /// M ← A·M·Aᵀ, for A given by its rows.
    #[cfg_attr(optimized, inline(always))]
    pub fn transform(&mut self, rows: &[Vector<E>], matrix: &mut Symmetric<E>) {
        transform(rows, matrix, &mut self.factor, &mut self.column, &mut self.wide);
    }

    /// M ← A·M·A, for a symmetric A.
    #[cfg_attr(optimized, inline(always))]
    pub fn sandwich(&mut self, outer: &Symmetric<E>, matrix: &mut Symmetric<E>) {
        let space = outer.space();
        let mut rows = space.scratch(&mut self.rows);
        space.unrolled(
            #[inline(always)]
            |i| outer.copy_whole_row(i, &mut rows.as_mut()[i]),
        );
        transform(rows.as_ref(), matrix, &mut self.factor, &mut self.column, &mut self.wide);
    }
}

#[cfg_attr(optimized, inline(always))]
fn transform<E: Space>(
    rows: &[Vector<E>],
    matrix: &mut Symmetric<E>,
    original: &mut Symmetric<E>,
    column: &mut Vector<E>,
    wide: &mut Option<Box<Wide>>,
) {
    if const { E::USES_FAER }
        && let Some(wide) = wide
    {
        return wide.transform(rows, matrix);
    }
    let space = matrix.space();
    let original = &mut *space.scratch(original);
    original.assign(matrix);
    space.run(Transform { rows, original, matrix, column });
}

struct Transform<'a, E: Space> {
    rows: &'a [Vector<E>],
    original: &'a Symmetric<E>,
    matrix: &'a mut Symmetric<E>,
    column: &'a mut [Real<E>],
}

impl<E: Space> Kernel for Transform<'_, E> {
    #[cfg_attr(optimized, inline(always))]
    fn run(&mut self, size: impl Count) {
        let mut column = size.room(self.column);
        let (column, original) = (column.as_mut(), self.original.entries());
        self.original.space().unrolled(
            #[inline(always)]
            |i| {
                Times { matrix: original, v: &self.rows[i], out: column }.run(size);
                for (entry, row) in self.matrix.row_mut(i).iter_mut().zip(self.rows) {
                    *entry = dot(column, row);
                }
            },
        );
    }
}
