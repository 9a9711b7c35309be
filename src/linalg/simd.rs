//! The instruction sets, and what pulp leaves unsaid about them.

use std::fmt::Debug;

pub trait Simd: pulp::Simd {
    /// pulp's vectors are aligned only as `f64`, so half of them would straddle two cache lines.
    type Alignment: Copy + Debug + Send + Sync;
    /// Whether `max` and `min` return their second operand if either is NaN, as on x86.
    const MAX_KEEPS_SECOND_NAN: bool;
}

macro_rules! instruction_sets {
    ($($(#[$condition:meta])* $Set:ty => $Name:ident, $bytes:literal, $keeps:literal;)*) => {$(
        $(#[$condition])*
        #[derive(Clone, Copy, Debug)]
        #[repr(align($bytes))]
        pub struct $Name;

        $(#[$condition])*
        impl Simd for $Set {
            type Alignment = $Name;
            const MAX_KEEPS_SECOND_NAN: bool = $keeps;
        }
    )*};
}

instruction_sets! {
    pulp::Scalar => AsScalar, 8, false;
    #[cfg(test)]
    pulp::Scalar512b => AsEightScalars, 8, false;
    #[cfg(target_arch = "aarch64")]
    pulp::aarch64::Neon => AsNeon, 16, false;
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    pulp::x86::V3 => AsAvx2, 32, true;
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    pulp::x86::V4 => AsAvx512, 64, true;
}
