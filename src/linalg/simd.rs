//! The instruction sets, and what pulp leaves unsaid about them.

use std::fmt::Debug;

pub trait Simd: pulp::Simd {
    /// pulp's vectors are aligned only as `f64`, so half of them would straddle two cache lines.
    type Alignment: Copy + Debug + Send + Sync;
    /// Whether `max` and `min` return their second operand if either is NaN, as on x86.
    const MAX_KEEPS_SECOND_NAN: bool;

    #[cfg_attr(optimized, inline(always))]
    fn any(self, mask: Self::m64s) -> bool {
        let ones = self.select_f64s(mask, self.splat_f64s(1.0), self.splat_f64s(0.0));
        bytemuck::cast_slice::<_, u64>(&[ones]).iter().any(|lane| *lane != 0)
    }

    #[cfg_attr(optimized, inline(always))]
    fn choose(self, mask: Self::m64s, if_true: Self::f64s, if_false: Self::f64s) -> Self::f64s {
        self.select_f64s(mask, if_true, if_false)
    }

    /// As [`vectorize`], but compiled once more where a processor may have more registers.
    #[cfg_attr(optimized, inline(always))]
    fn with_all_registers<T>(self, work: impl FnOnce() -> T) -> T {
        vectorize(self, work)
    }
}

/// Runs `work`, which must be `#[inline(always)]`, with these instructions.
#[cfg_attr(optimized, inline(always))]
pub fn vectorize<T>(simd: impl Simd, work: impl FnOnce() -> T) -> T {
    #[repr(align(64))]
    struct CacheLine(#[expect(dead_code)] u8);
    struct Work<F>(F);
    impl<T, F: FnOnce() -> T> pulp::WithSimd for Work<F> {
        type Output = T;
        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, _: S) -> T {
            // Unless something on the stack is aligned, spilled vectors straddle cache lines.
            std::hint::black_box(&std::mem::MaybeUninit::<CacheLine>::uninit());
            self.0()
        }
    }
    simd.vectorize(Work(work))
}

macro_rules! instruction_sets {
    ($($(#[$condition:meta])* $Set:ty => $Name:ident, $bytes:literal, $keeps:literal { $($method:item)* })*) => {$(
        $(#[$condition])*
        #[derive(Clone, Copy, Debug)]
        #[repr(align($bytes))]
        pub struct $Name;

        $(#[$condition])*
        impl Simd for $Set {
            type Alignment = $Name;
            const MAX_KEEPS_SECOND_NAN: bool = $keeps;
            $($method)*
        }
    )*};
}

instruction_sets! {
    pulp::Scalar => AsScalar, 8, false {}
    #[cfg(test)]
    pulp::Scalar512b => AsEightScalars, 8, false {}
    #[cfg(target_arch = "aarch64")]
    pulp::aarch64::Neon => AsNeon, 16, false {}
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    pulp::x86::V3 => AsAvx2, 32, true {
        #[cfg_attr(optimized, inline(always))]
        fn any(self, mask: Self::m64s) -> bool {
            self.avx._mm256_movemask_pd(pulp::cast(mask)) != 0
        }

        #[cfg(target_arch = "x86_64")]
        #[cfg_attr(optimized, inline(always))]
        fn choose(self, mask: Self::m64s, if_true: Self::f64s, if_false: Self::f64s) -> Self::f64s {
            let chosen = pulp::Simd::select_f64s(self, mask, if_true, if_false);
            // SAFETY: `self` proves that the processor has AVX.
            pulp::cast(unsafe { opaque(pulp::cast(chosen)) })
        }

        /// AVX-512 doubles the number of AVX2's registers too.
        #[cfg_attr(optimized, inline(always))]
        fn with_all_registers<T>(self, work: impl FnOnce() -> T) -> T {
            match pulp::x86::V4::try_new() {
                Some(wider) => vectorize(wider, work),
                None => vectorize(self, work),
            }
        }
    }
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    pulp::x86::V4 => AsAvx512, 64, true {
        #[cfg_attr(optimized, inline(always))]
        fn any(self, mask: Self::m64s) -> bool {
            mask.0 != 0
        }
    }
}

/// Hides where a value came from. The compiler would turn a choice that is stored over one of its
/// operands into AVX2's masked store, which is many times slower on AMD's processors.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx")]
#[inline]
fn opaque(mut value: std::arch::x86_64::__m256d) -> std::arch::x86_64::__m256d {
    // SAFETY: there is no instruction, only a comment.
    unsafe {
        std::arch::asm!("/* {} */", inout(ymm_reg) value, options(pure, nomem, nostack, preserves_flags));
    }
    value
}
