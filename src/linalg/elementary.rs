//! `exp`, `ln` and rounding on lanes, without branches, to about 1e-15 of the result.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

use super::number::Lanes;
use super::simd::Simd;

const MANTISSA_BITS: u32 = 52;
const EXPONENT_MASK: u64 = 0x7ff << MANTISSA_BITS;
const EXPONENT_BIAS: f64 = 1023.0;
const TWO_TO_52: f64 = (1u64 << MANTISSA_BITS) as f64;
/// Adding this leaves a small number's nearest integer in the last bits of the sum.
const ROUNDER: f64 = 1.5 * TWO_TO_52;
/// ln 2 in two parts; the first is short enough for its integer multiples to be exact.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
const LN_2_LOW: f64 = 4.749_325_039_031_672_6e-7;

/// 1/n!
const EXP_SERIES: [f64; 13] = {
    let (mut series, mut n) = ([1.0; 13], 1);
    while n < series.len() {
        series[n] = series[n - 1] / n as f64;
        n += 1;
    }
    series
};

/// 2·atanh(s)/s in powers of s²: 2/(2n + 1), refitted at Chebyshev's nodes to save two terms.
const ATANH_SERIES: [f64; 7] = [
    2.0,
    0.666_666_666_666_620_8,
    0.400_000_000_112_065_05,
    0.285_714_241_383_241_6,
    0.222_228_622_801_087_16,
    0.181_401_938_028_659_92,
    0.166_218_171_528_589_25,
];

impl<S: Simd> Lanes<S> {
    /// The nearest integer, for magnitudes under 2⁵¹.
    #[cfg_attr(optimized, inline(always))]
    pub fn round(self) -> Self {
        (self + ROUNDER) - ROUNDER
    }

    /// Overflows to infinity, and stops short of the subnormal numbers.
    #[cfg_attr(optimized, inline(always))]
    pub fn exp(self) -> Self {
        // eˣ = 2ᵏ·eʳ with |r| ≤ ½·ln 2
        let x = self.clamp(-708.0, 710.0);
        let biased = x.constant(ROUNDER + EXPONENT_BIAS).add_product(x, x.constant(LOG2_E));
        let k = biased - (ROUNDER + EXPONENT_BIAS);
        let r = x.sub_product(k, x.constant(LN_2_HIGH)).sub_product(k, x.constant(LN_2_LOW));
        r.polynomial(&EXP_SERIES) * biased.map_bits(|bits| bits << MANTISSA_BITS)
    }

    /// For positive normal numbers.
    #[cfg_attr(optimized, inline(always))]
    pub fn ln(self) -> Self {
        let power = self.nearest_power_of_two();
        power.join_ln((self - power) / (self + power))
    }

    /// ln(1 + x), which keeps its precision near zero.
    #[cfg_attr(optimized, inline(always))]
    pub fn ln_1p(self) -> Self {
        let (power, rest) = self.split_ln_1p();
        power.join_ln(rest)
    }

    /// The first half of [`Self::ln_1p`]: the 2ᵏ nearest to y = 1 + x, and s = (y − 2ᵏ)/(y + 2ᵏ).
    #[cfg_attr(optimized, inline(always))]
    pub fn split_ln_1p(self) -> (Self, Self) {
        let power = (self + 1.0).nearest_power_of_two();
        (power, (self + (1.0 - power)) / (self + (1.0 + power)))
    }

    /// The second half, on 2ᵏ: ln y = k·ln 2 + 2·atanh s.
    #[cfg_attr(optimized, inline(always))]
    pub fn join_ln(self, s: Self) -> Self {
        let biased = self.map_bits(|bits| (bits >> MANTISSA_BITS) | TWO_TO_52.to_bits());
        let k = biased - (TWO_TO_52 + EXPONENT_BIAS);
        let (square, [lower @ .., highest]) = (s.square(), ATANH_SERIES);
        let mut series = s.constant(highest);
        for term in lower.iter().rev() {
            series = s.constant(*term).add_product(series, square);
        }
        (k * LN_2).add_product(s, series)
    }

    #[cfg_attr(optimized, inline(always))]
    fn nearest_power_of_two(self) -> Self {
        // From √2 on, the mantissa carries into the exponent.
        self.map_bits(|bits| bits.wrapping_add(2f64.to_bits() - SQRT_2.to_bits()) & EXPONENT_MASK)
    }

    /// Even and odd terms run side by side, which halves the wait. `N` is odd.
    #[cfg_attr(optimized, inline(always))]
    fn polynomial<const N: usize>(self, series: &[f64; N]) -> Self {
        let square = self.square();
        let (mut even, mut odd) = (self.constant(series[N - 1]), self.constant(series[N - 2]));
        for pair in (0..N / 2).rev() {
            even = self.constant(series[2 * pair]).add_product(even, square);
            if pair > 0 {
                odd = self.constant(series[2 * pair - 1]).add_product(odd, square);
            }
        }
        even.add_product(odd, self)
    }
}
