//! The cubic matrix operations, and the scratch space that keeps them from allocating.

use super::wide::Wide;
use super::{Real, Space, Symmetric, Vector};

/// A pivot under this share of its diagonal entry is rounding error.
const SMALLEST_PIVOT: f64 = 1e-12;

pub struct Workspace<E: Space> {
    column: Vector<E>,
    rows: E::Each<Vector<E>>,
    factor: Symmetric<E>,
    wide: Option<Box<Wide>>,
}

impl<E: Space> Workspace<E> {
    pub fn new(space: E) -> Self {
        Self {
            column: Vector::zero(space),
            rows: space.each(Vector::zero(space)),
            factor: Symmetric::zero(space),
            wide: E::USES_FAER.then(|| Box::new(Wide::new(space.size()))),
        }
    }

    /// M ← M⁻¹, for a positive definite M, by sweeping each pivot in turn.
    #[inline(always)]
    pub fn invert(&mut self, matrix: &mut Symmetric<E>) {
        if const { E::USES_FAER } && self.wide.as_mut().is_some_and(|wide| wide.invert(matrix)) {
            return;
        }
        let (space, column) = (matrix.space(), &mut self.column);
        space.unrolled(
            #[inline(always)]
            |k| {
                for i in 0..space.size() {
                    column[i] = matrix[(i, k)];
                }
                let minus_reciprocal = -1.0 / column[k];
                matrix.add_outer(minus_reciprocal, column);
                // With these signs the sweeps end at −M⁻¹.
                for i in 0..space.size() {
                    matrix[(i, k)] = column[i] * minus_reciprocal;
                }
                matrix[(k, k)] = minus_reciprocal;
            },
        );
        for entry in matrix.entries_mut() {
            *entry = -*entry;
        }
    }

    /// Raises the diagonal of M until each pivot of its Cholesky factor is safely positive, and
    /// at least `floor(i)`. Leaves a well-conditioned M as it was, to the bit. Returns the factor.
    #[inline(always)]
    pub fn make_definite(
        &mut self,
        matrix: &mut Symmetric<E>,
        floor: impl Fn(usize) -> Real<E>,
    ) -> &Symmetric<E> {
        let (factor, reciprocals) = (&mut self.factor, &mut self.column);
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
    #[inline(always)]
    pub fn transform(&mut self, rows: &[Vector<E>], matrix: &mut Symmetric<E>) {
        transform(rows, matrix, &mut self.factor, &mut self.column, &mut self.wide);
    }

    /// M ← A·M·A, for a symmetric A.
    #[inline(always)]
    pub fn sandwich(&mut self, outer: &Symmetric<E>, matrix: &mut Symmetric<E>) {
        let (space, rows) = (outer.space(), self.rows.as_mut());
        space.unrolled(
            #[inline(always)]
            |i| {
                for j in 0..space.size() {
                    rows[i][j] = outer[(i, j)];
                }
            },
        );
        transform(rows, matrix, &mut self.factor, &mut self.column, &mut self.wide);
    }
}

#[inline(always)]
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
    original.assign(matrix);
    for i in 0..matrix.space().size() {
        original.times(&rows[i], column);
        for (entry, row) in matrix.row_mut(i).iter_mut().zip(rows) {
            *entry = row.dot(column);
        }
    }
}
