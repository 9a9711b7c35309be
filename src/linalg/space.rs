//! Where a recursion runs: its number type, its number of coefficients and its storage.

use std::mem::ManuallyDrop;
use std::ops::DerefMut;

use pulp::{Scalar, Simd as _};

use super::count::{Count, Kernel, Known, run_at_size};
use super::number::{Lanes, Mask};
use super::simd::{Simd, vectorize};

/// The number type of a space.
pub type Real<E> = Lanes<<E as Space>::Simd>;
/// The truth values of a space.
pub type Flags<E> = Mask<<E as Space>::Simd>;
/// One lane of ordinary `f64`.
pub type Plain = Dynamic<Scalar>;

/// Up to here, full lanes beat faer and a lone series loses little. Beyond, they outgrow the cache.
const MOST_COEFFICIENTS_IN_LANES: usize = 64;
const NARROW_LANES: usize = 4;

pub trait Space: Copy + Send + Sync + 'static {
    type Simd: Simd;
    /// One `T` per coefficient.
    type Each<T: Clone + Send + Sync>: Clone + Send + Sync + AsRef<[T]> + AsMut<[T]>;
    /// One `T` per entry of a lower triangle.
    type Pairs<T: Clone + Send + Sync>: Clone + Send + Sync + AsRef<[T]> + AsMut<[T]>;

    const LANES: usize = Self::Simd::F64_LANES;
    const USES_FAER: bool = false;

    fn simd(self) -> Self::Simd;
    /// The number of coefficients, d.
    fn size(self) -> usize;
    fn each<T: Clone + Send + Sync>(self, value: T) -> Self::Each<T>;
    fn pairs<T: Clone + Send + Sync>(self, value: T) -> Self::Pairs<T>;

    /// `for i in 0..d`, written out in full where d is known at compile time.
    #[cfg_attr(optimized, inline(always))]
    fn unrolled(self, body: impl FnMut(usize)) {
        self.size().each(body);
    }

    /// Runs a kernel over the d coefficients.
    #[cfg_attr(optimized, inline(always))]
    fn run(self, mut kernel: impl Kernel) {
        run_at_size(self.simd(), self.size(), &mut kernel);
    }

    /// Scratch space, whose contents are lost afterwards. Where d is known at compile time it is a
    /// local copy, which the compiler can keep in registers.
    #[cfg_attr(optimized, inline(always))]
    fn scratch<T: Clone>(self, owned: &mut T) -> impl DerefMut<Target = T> {
        owned
    }

    #[cfg_attr(optimized, inline(always))]
    fn number(self, value: f64) -> Real<Self> {
        Lanes::splat(self.simd(), value)
    }

    /// Group `index` of `numbers`, which come in groups of one per lane.
    #[cfg_attr(optimized, inline(always))]
    fn load(self, numbers: &[f64], index: usize) -> Real<Self> {
        let mut group = self.number(0.0);
        group.lanes_mut().copy_from_slice(&numbers[index * Self::LANES..][..Self::LANES]);
        group
    }

    /// Runs `work`, which must be `#[inline(always)]`, with this space's instructions.
    #[cfg_attr(optimized, inline(always))]
    fn vectorize<T>(self, work: impl FnOnce() -> T) -> T {
        vectorize(self.simd(), work)
    }

    /// The same, for work that would keep whole matrices in registers if it could.
    #[cfg_attr(optimized, inline(always))]
    fn vectorize_in_registers<T>(self, work: impl FnOnce() -> T) -> T {
        self.vectorize(work)
    }
}

/// `D` coefficients, known at compile time, so that matrices live in registers.
#[derive(Clone, Copy)]
struct Fixed<S, const D: usize, const PAIRS: usize>(S);

impl<S: Simd, const D: usize, const PAIRS: usize> Space for Fixed<S, D, PAIRS> {
    type Simd = S;
    type Each<T: Clone + Send + Sync> = [T; D];
    type Pairs<T: Clone + Send + Sync> = [T; PAIRS];

    #[cfg_attr(optimized, inline(always))]
    fn simd(self) -> S {
        self.0
    }

    #[cfg_attr(optimized, inline(always))]
    fn size(self) -> usize {
        D
    }

    fn each<T: Clone + Send + Sync>(self, value: T) -> [T; D] {
        std::array::repeat(value)
    }

    fn pairs<T: Clone + Send + Sync>(self, value: T) -> [T; PAIRS] {
        std::array::repeat(value)
    }

    #[cfg_attr(optimized, inline(always))]
    fn scratch<T: Clone>(self, owned: &mut T) -> impl DerefMut<Target = T> {
        // Nothing in this space owns heap memory, so never dropping it loses nothing.
        ManuallyDrop::new(owned.clone())
    }

    #[cfg_attr(optimized, inline(always))]
    fn unrolled(self, body: impl FnMut(usize)) {
        const { assert!(PAIRS == D * (D + 1) / 2) };
        Known::<D>.each(body);
    }

    #[cfg_attr(optimized, inline(always))]
    fn run(self, mut kernel: impl Kernel) {
        kernel.run(Known::<D>);
    }

    #[cfg_attr(optimized, inline(always))]
    fn vectorize_in_registers<T>(self, work: impl FnOnce() -> T) -> T {
        self.0.with_all_registers(work)
    }
}

/// Any number of coefficients. With `FAER`, the cubic operations go to faer.
#[derive(Clone, Copy)]
pub struct Dynamic<S, const FAER: bool = false>(pub S, pub usize);

impl Plain {
    pub fn new(size: usize) -> Self {
        Self(Scalar::new(), size)
    }
}

impl<S: Simd, const FAER: bool> Space for Dynamic<S, FAER> {
    type Simd = S;
    type Each<T: Clone + Send + Sync> = Vec<T>;
    type Pairs<T: Clone + Send + Sync> = Vec<T>;

    const USES_FAER: bool = FAER;

    #[cfg_attr(optimized, inline(always))]
    fn simd(self) -> S {
        self.0
    }

    #[cfg_attr(optimized, inline(always))]
    fn size(self) -> usize {
        self.1
    }

    fn each<T: Clone + Send + Sync>(self, value: T) -> Vec<T> {
        vec![value; self.1]
    }

    fn pairs<T: Clone + Send + Sync>(self, value: T) -> Vec<T> {
        vec![value; self.1 * (self.1 + 1) / 2]
    }
}

/// Work that can be set up in any space.
pub trait WithSpace {
    type Output;
    /// Whether the work is hot enough to be compiled once more for each small d.
    const UNROLLED: bool;

    fn with_space<E: Space>(self, space: E) -> Self::Output;
}

/// How a model's arithmetic is done.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Path {
    /// The processor's widest lanes.
    Lanes,
    /// AVX2 in place of AVX-512. It has the same bits, and is quicker when few lanes are in use.
    NarrowLanes,
    /// One lane, with no special instructions.
    Scalar,
    /// One lane, with faer.
    Faer,
    /// Eight lanes in software: the shape of AVX-512 on any processor.
    #[cfg(test)]
    EightLanes,
}

impl Path {
    #[cfg(test)]
    pub const ALL: [Self; 4] = [Self::Lanes, Self::Scalar, Self::Faer, Self::EightLanes];

    /// Depends on d alone, so that a series' bits never depend on the other series.
    pub fn for_size(size: usize) -> Self {
        if size <= MOST_COEFFICIENTS_IN_LANES { Self::Lanes } else { Self::Faer }
    }

    /// The path for `count` series, which has the bits of [`Self::for_size`].
    pub fn for_series(size: usize, count: usize) -> Self {
        match Self::for_size(size) {
            Self::Lanes if count <= NARROW_LANES => Self::NarrowLanes,
            path => path,
        }
    }

    /// How many series a thread runs side by side.
    pub fn lanes(self) -> usize {
        struct CountLanes;
        impl WithSpace for CountLanes {
            type Output = usize;
            const UNROLLED: bool = false;

            fn with_space<E: Space>(self, _: E) -> usize {
                E::LANES
            }
        }
        self.dispatch(1, CountLanes)
    }

    pub fn dispatch<W: WithSpace>(self, size: usize, work: W) -> W::Output {
        match self {
            Self::Faer => work.with_space(Dynamic::<_, true>(Scalar::new(), size)),
            Self::Scalar => work.with_space(Plain::new(size)),
            #[cfg(test)]
            Self::EightLanes => work.with_space(Dynamic::<_>(pulp::Scalar512b, size)),
            Self::Lanes | Self::NarrowLanes => match pulp::Arch::new() {
                #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
                pulp::Arch::V4(simd) if self == Self::NarrowLanes => in_lanes(*simd, size, work),
                #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
                pulp::Arch::V4(simd) => in_lanes(simd, size, work),
                #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
                pulp::Arch::V3(simd) => in_lanes(simd, size, work),
                #[cfg(target_arch = "aarch64")]
                pulp::Arch::Neon(simd) => in_lanes(simd, size, work),
                _ => Self::Scalar.dispatch(size, work),
            },
        }
    }
}

fn in_lanes<S: Simd, W: WithSpace>(simd: S, size: usize, work: W) -> W::Output {
    if const { W::UNROLLED } {
        match size {
            2 => return work.with_space(Fixed::<S, 2, 3>(simd)),
            3 => return work.with_space(Fixed::<S, 3, 6>(simd)),
            4 => return work.with_space(Fixed::<S, 4, 10>(simd)),
            5 => return work.with_space(Fixed::<S, 5, 15>(simd)),
            6 => return work.with_space(Fixed::<S, 6, 21>(simd)),
            _ => {}
        }
    }
    work.with_space(Dynamic::<S>(simd, size))
}
