//! Inverses of positive definite matrices, and sums of them.

use super::blocks::row_start;
use super::count::{Count, Kernel, run_at_size};
use super::matrix::{Symmetric, Vector};
use super::number::Lanes;
use super::rows;
use super::simd::Simd;
use super::space::{Real, Space};

/// Matrices are inverted side by side, as many as fit in half of the fastest cache.
const BATCH_BYTES: usize = 16 << 10;

pub struct Inverter<E: Space> {
    row: Vector<E>,
    /// Inverted factors, end to end.
    batch: Vec<Real<E>>,
}

impl<E: Space> Inverter<E> {
    pub fn new(space: E) -> Self {
        let matrix = Symmetric::zero(space);
        let count = (BATCH_BYTES / size_of_val(matrix.entries())).max(1);
        Self { row: Vector::zero(space), batch: matrix.entries().repeat(count) }
    }

    /// sum ← sum + Σ (base + diag(v))⁻¹, over the vectors v that lie end to end in `diagonals`.
    #[cfg_attr(optimized, inline(always))]
    pub fn add_inverses(
        &mut self,
        base: &Symmetric<E>,
        diagonals: &[Real<E>],
        sum: &mut Symmetric<E>,
    ) {
        let (space, base, sum) = (sum.space(), base.entries(), sum.entries_mut());
        let mut kernel =
            AddInverses { base, diagonals, sum, batch: &mut self.batch, row: &mut self.row };
        // Too long to be inlined in each caller, as `Space::run` might.
        run_at_size(space.simd(), space.size(), &mut kernel);
    }
}

struct AddInverses<'a, S: Simd> {
    base: &'a [Lanes<S>],
    diagonals: &'a [Lanes<S>],
    sum: &'a mut [Lanes<S>],
    batch: &'a mut [Lanes<S>],
    row: &'a mut [Lanes<S>],
}

impl<S: Simd> Kernel for AddInverses<'_, S> {
    #[cfg_attr(optimized, inline(always))]
    fn run(&mut self, size: impl Count) {
        let (d, length) = (size.get(), row_start(size.get()));
        let (base, sum, row) = (&self.base[..length], &mut self.sum[..length], &mut self.row[..d]);
        // Factoring mostly waits for divisions. In a loop of its own, those of several overlap.
        for diagonals in self.diagonals.chunks(self.batch.len() / length * d) {
            let batch = &mut self.batch[..diagonals.len() / d * length];
            for (diagonal, factor) in diagonals.chunks_exact(d).zip(batch.chunks_exact_mut(length))
            {
                rows::factor(size, base, diagonal, factor, row);
            }
            for factor in batch.chunks_exact_mut(length) {
                rows::invert_factor(size, factor, row);
            }
            rows::add_inverses(size, batch, sum, row);
        }
    }
}
