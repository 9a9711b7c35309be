//! Vectors and symmetric matrices of lanes, with the operations that need no scratch space.

use std::ops::{Deref, DerefMut, Index, IndexMut};

use super::blocks::{AddOuter, HalfQuadratic, Times, TriangularProduct};
use super::number::Lanes;
use super::simd::Simd;
use super::space::{Flags, Real, Space};

/// One number per coefficient.
#[derive(Clone)]
pub struct Vector<E: Space>(E::Each<Real<E>>);

/// A d×d symmetric matrix, or a triangular factor: the lower triangle, row after row.
#[derive(Clone)]
pub struct Symmetric<E: Space> {
    space: E,
    entries: E::Pairs<Real<E>>,
}

impl<E: Space> Vector<E> {
    pub fn filled(space: E, value: f64) -> Self {
        Self(space.each(space.number(value)))
    }

    pub fn zero(space: E) -> Self {
        Self::filled(space, 0.0)
    }

    /// The same values in every lane.
    pub fn from_fn(space: E, value: impl Fn(usize) -> f64) -> Self {
        let mut vector = Self::zero(space);
        vector.fill_with(|i| space.number(value(i)));
        vector
    }

    /// For a hot loop. Where d is known only at run time, each `vector[j]` would otherwise look up
    /// the vector's place and length again after every store.
    #[cfg_attr(optimized, inline(always))]
    pub fn slices<const N: usize>(vectors: [&Self; N]) -> [&[Real<E>]; N] {
        let mut slices = [&vectors[0][..]; N];
        for k in 1..N {
            slices[k] = &vectors[k][..slices[0].len()];
        }
        slices
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn slices_mut<const N: usize>(size: usize, vectors: [&mut Self; N]) -> [&mut [Real<E>]; N] {
        let mut slices: [&mut [_]; N] = std::array::from_fn(|_| Default::default());
        for (slice, vector) in slices.iter_mut().zip(vectors) {
            *slice = &mut vector[..size];
        }
        slices
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn fill_with(&mut self, mut value: impl FnMut(usize) -> Real<E>) {
        for i in 0..self.len() {
            self[i] = value(i);
        }
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn assign(&mut self, other: &[Real<E>]) {
        assign::<E>(self, other);
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn dot(&self, other: &Self) -> Real<E> {
        dot(self, other)
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn scale(&mut self, factor: Real<E>) {
        for entry in self.iter_mut() {
            *entry *= factor;
        }
    }

    /// v ← v + factor·other
    #[cfg_attr(optimized, inline(always))]
    pub fn add_scaled(&mut self, factor: Real<E>, other: &Self) {
        add_scaled::<E>(self, factor, other);
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn replace_where(&mut self, chosen: Flags<E>, other: &Self) {
        replace_where::<E>(self, chosen, other);
    }
}

impl<E: Space> Symmetric<E> {
    pub fn zero(space: E) -> Self {
        Self { space, entries: space.pairs(space.number(0.0)) }
    }

    /// The same values in every lane.
    pub fn from_fn(space: E, value: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zero(space);
        for i in 0..space.size() {
            for j in 0..=i {
                matrix[(i, j)] = space.number(value(i, j));
            }
        }
        matrix
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn space(&self) -> E {
        self.space
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn entries(&self) -> &[Real<E>] {
        self.entries.as_ref()
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn entries_mut(&mut self) -> &mut [Real<E>] {
        self.entries.as_mut()
    }

    /// Row `i`, up to and including the diagonal.
    #[cfg_attr(optimized, inline(always))]
    pub fn row(&self, i: usize) -> &[Real<E>] {
        &self.entries()[i * (i + 1) / 2..][..i + 1]
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn row_mut(&mut self, i: usize) -> &mut [Real<E>] {
        &mut self.entries_mut()[i * (i + 1) / 2..][..i + 1]
    }

    /// Row `i`, on both sides of the diagonal.
    #[cfg_attr(optimized, inline(always))]
    pub fn copy_whole_row(&self, i: usize, out: &mut [Real<E>]) {
        let (entries, (left, right)) = (self.entries(), out.split_at_mut(i));
        assign::<E>(left, self.row(i));
        let mut place = position((i, i));
        for (j, entry) in (i..).zip(right) {
            *entry = entries[place].loaded();
            place += j + 1;
        }
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn assign(&mut self, other: &Self) {
        assign::<E>(self.entries_mut(), other.entries());
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn clear(&mut self) {
        // A zero that the compiler can see would become a slower call of `memset`.
        let zero = self.space.number(std::hint::black_box(0.0));
        self.entries_mut().fill(zero);
    }

    /// M_ij ← value(i, j, M_ij), for j ≤ i.
    #[cfg_attr(optimized, inline(always))]
    pub fn update(&mut self, mut value: impl FnMut(usize, usize, Real<E>) -> Real<E>) {
        self.space.unrolled(
            #[inline(always)]
            |i| {
                for (j, entry) in self.row_mut(i).iter_mut().enumerate() {
                    *entry = value(i, j, *entry);
                }
            },
        );
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn scale(&mut self, factor: Real<E>) {
        for entry in self.entries_mut() {
            *entry *= factor;
        }
    }

    /// M ← M + factor·other
    #[cfg_attr(optimized, inline(always))]
    pub fn add_scaled(&mut self, factor: Real<E>, other: &Self) {
        add_scaled::<E>(self.entries_mut(), factor, other.entries());
    }

    /// M ← M + factor·v·vᵀ
    #[cfg_attr(optimized, inline(always))]
    pub fn add_outer(&mut self, factor: Real<E>, v: &Vector<E>) {
        self.space.run(AddOuter { matrix: self.entries_mut(), factor, v });
    }

    /// M ← M − u·vᵀ − v·uᵀ
    #[cfg(any(test, feature = "python"))]
    #[cfg_attr(optimized, inline(always))]
    pub fn sub_cross(&mut self, u: &Vector<E>, v: &Vector<E>) {
        self.space.run(super::blocks::SubCross { matrix: self.entries_mut(), u, v });
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn replace_where(&mut self, chosen: Flags<E>, other: &Self) {
        replace_where::<E>(self.entries_mut(), chosen, other.entries());
    }

    /// out ← M·v
    #[cfg_attr(optimized, inline(always))]
    pub fn times(&self, v: &Vector<E>, out: &mut Vector<E>) {
        self.space.run(Times { matrix: self.entries(), v, out });
    }

    /// out ← start + L·v, for the triangular factor L that this holds.
    #[cfg_attr(optimized, inline(always))]
    pub fn add_triangular_product(&self, start: &Vector<E>, v: &Vector<E>, out: &mut [Real<E>]) {
        self.space.run(TriangularProduct { matrix: self.entries(), start, v, out });
    }

    /// vᵀ·M·v
    #[cfg_attr(optimized, inline(always))]
    pub fn quadratic(&self, v: &Vector<E>) -> Real<E> {
        let mut half = self.space.number(0.0);
        self.space.run(HalfQuadratic { matrix: self.entries(), v, sum: &mut half });
        half + half
    }

    #[cfg_attr(optimized, inline(always))]
    pub fn trace(&self) -> Real<E> {
        let mut sum = self[(0, 0)];
        for i in 1..self.space.size() {
            sum += self[(i, i)];
        }
        sum
    }
}

#[cfg_attr(optimized, inline(always))]
pub fn dot<S: Simd>(u: &[Lanes<S>], v: &[Lanes<S>]) -> Lanes<S> {
    let v = &v[..u.len()];
    let mut sum = u[0] * v[0];
    for i in 1..u.len() {
        sum = sum.add_product(u[i], v[i]);
    }
    sum
}

#[cfg_attr(optimized, inline(always))]
fn assign<E: Space>(target: &mut [Real<E>], source: &[Real<E>]) {
    for (old, new) in target.iter_mut().zip(source) {
        *old = new.loaded();
    }
}

#[cfg_attr(optimized, inline(always))]
fn add_scaled<E: Space>(target: &mut [Real<E>], factor: Real<E>, source: &[Real<E>]) {
    let source = &source[..target.len()];
    for i in 0..target.len() {
        target[i] = target[i].add_product(factor, source[i]);
    }
}

#[cfg_attr(optimized, inline(always))]
fn replace_where<E: Space>(target: &mut [Real<E>], chosen: Flags<E>, source: &[Real<E>]) {
    for (old, new) in target.iter_mut().zip(source) {
        *old = chosen.select(*new, *old);
    }
}

impl<E: Space> Deref for Vector<E> {
    type Target = [Real<E>];
    #[cfg_attr(optimized, inline(always))]
    fn deref(&self) -> &[Real<E>] {
        self.0.as_ref()
    }
}

impl<E: Space> DerefMut for Vector<E> {
    #[cfg_attr(optimized, inline(always))]
    fn deref_mut(&mut self) -> &mut [Real<E>] {
        self.0.as_mut()
    }
}

#[cfg_attr(optimized, inline(always))]
fn position((i, j): (usize, usize)) -> usize {
    if i >= j { i * (i + 1) / 2 + j } else { j * (j + 1) / 2 + i }
}

impl<E: Space> Index<(usize, usize)> for Symmetric<E> {
    type Output = Real<E>;
    #[cfg_attr(optimized, inline(always))]
    fn index(&self, pair: (usize, usize)) -> &Real<E> {
        &self.entries()[position(pair)]
    }
}

impl<E: Space> IndexMut<(usize, usize)> for Symmetric<E> {
    #[cfg_attr(optimized, inline(always))]
    fn index_mut(&mut self, pair: (usize, usize)) -> &mut Real<E> {
        &mut self.entries_mut()[position(pair)]
    }
}
