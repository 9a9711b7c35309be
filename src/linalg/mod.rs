//! Arithmetic on several series at once, one per SIMD lane.
//!
//! Nearly everything here is always inlined: only code that is inlined into [`Space::vectorize`] is
//! compiled with the instruction set found at run time. That holds only where the build is
//! `optimized`. Otherwise each inlined value keeps its own place on the stack, megabytes in all.

pub mod blocks;
mod count;
mod elementary;
pub mod fourier;
mod interleave;
mod inverter;
mod matrix;
pub mod normal;
mod number;
mod rows;
mod simd;
mod space;
mod wide;
mod workspace;

#[cfg(test)]
mod tests;

pub use count::{Count, Kernel};
pub use interleave::interleave;
pub use matrix::{Symmetric, Vector, dot};
pub use number::Lanes;
pub use simd::Simd;
pub use space::{Dynamic, Flags, Path, Plain, Real, Space, WithSpace};
pub use workspace::Workspace;
