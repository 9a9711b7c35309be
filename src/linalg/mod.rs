//! Arithmetic on several series at once, one per SIMD lane.
//!
//! Nearly everything here is `#[inline(always)]`: only code that is inlined into
//! [`Space::vectorize`] is compiled with the instruction set found at run time.

mod elementary;
mod lanes;
mod matrix;
pub mod normal;
mod simd;
mod space;
mod wide;
mod workspace;

#[cfg(test)]
mod tests;

pub use lanes::{Lanes, Mask};
pub use matrix::{Symmetric, Vector};
pub use simd::Simd;
pub use space::{Flags, Path, Plain, Real, Space, WithSpace};
pub use workspace::Workspace;
