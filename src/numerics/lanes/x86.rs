//! The registers of AVX2 and AVX-512.

use super::vector::{Simd, Task};
use std::arch::x86_64::*;
use std::ops::{Add, Div, Mul, Sub};

/// Defines a register type from the instructions that work on it.
macro_rules! register {
    ($name:ident($inner:ty; $width:expr), $if_below:expr, $($trait:ident $method:ident $instruction:expr),*) => {
        #[derive(Clone, Copy)]
        struct $name($inner);

        impl Simd for $name {
            const WIDTH: usize = $width;
            #[inline(always)]
            fn splat(value: f64) -> Self {
                Self::load(&[value; $width])
            }
            #[inline(always)]
            fn load(from: &[f64]) -> Self {
                // SAFETY: the slice is as long as the register, for which any bits are valid.
                Self(unsafe { from[..$width].as_ptr().cast::<$inner>().read_unaligned() })
            }
            #[inline(always)]
            fn store(self, to: &mut [f64]) {
                // SAFETY: as for `load`.
                unsafe { to[..$width].as_mut_ptr().cast::<$inner>().write_unaligned(self.0) }
            }
            #[inline(always)]
            fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
                // SAFETY: as for the operators below.
                Self(unsafe { $if_below(self.0, bound.0, then.0, otherwise.0) })
            }
        }
        $(impl $trait for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: the type is private, and named only in a function that is compiled
                // for these instructions.
                Self(unsafe { $instruction(self.0, other.0) })
            }
        })*
    };
}

register!(Four(__m256d; 4), four_if_below, Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);
register!(Eight(__m512d; 8), eight_if_below, Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd);

#[inline]
#[target_feature(enable = "avx2")]
fn four_if_below(x: __m256d, bound: __m256d, then: __m256d, otherwise: __m256d) -> __m256d {
    _mm256_blendv_pd(otherwise, then, _mm256_cmp_pd::<_CMP_LT_OQ>(x, bound))
}

#[inline]
#[target_feature(enable = "avx512f")]
fn eight_if_below(x: __m512d, bound: __m512d, then: __m512d, otherwise: __m512d) -> __m512d {
    _mm512_mask_blend_pd(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(x, bound), otherwise, then)
}

#[target_feature(enable = "avx2")]
pub(super) fn avx2(task: impl Task) {
    task.run::<Four>();
}

#[target_feature(enable = "avx512f,avx512dq")]
pub(super) fn avx512(task: impl Task) {
    task.run::<Eight>();
}
