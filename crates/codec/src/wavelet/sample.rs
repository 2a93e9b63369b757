//! The integers that the transform works in.

use std::fmt::Debug;
use std::ops::Shr;

use fearless_simd::i32x16;
use fearless_simd::prelude::*;

/// `i32`, or `i16` for twice the speed in half the memory. The two agree on samples up to `i16`'s [`Self::MAX_SAMPLE`].
pub trait Sample: Sealed + Copy + Debug + Default + Eq + Into<i32> + Send + Sync + 'static {
    /// The greatest magnitude of samples for which no step of the transform wraps.
    const MAX_SAMPLE: i32;

    /// The low bits of `value`.
    fn wrapped(value: i32) -> Self;
}

/// Wrapping arithmetic. It cannot be named outside the crate.
pub trait Sealed: Shr<u32, Output = Self> + Sized {
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn store<S: Simd>(values: i32x16<S>, to: &mut [Self]);
}

macro_rules! sample {
    ($integer:ty, $values:ident => $narrowed:expr) => {
        impl Sample for $integer {
            // Each axis at most doubles a magnitude, and a step adds two values. The rest is room for rounding.
            const MAX_SAMPLE: i32 = Self::MAX as i32 / 17;

            #[inline(always)]
            fn wrapped(value: i32) -> Self {
                value as Self
            }
        }

        impl Sealed for $integer {
            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }

            #[inline(always)]
            fn minus(self, other: Self) -> Self {
                self.wrapping_sub(other)
            }

            #[inline(always)]
            fn store<S: Simd>($values: i32x16<S>, to: &mut [Self]) {
                $narrowed.store_slice(to);
            }
        }
    };
}
sample!(i16, values => values.split().0.saturating_narrow(values.split().1));
sample!(i32, values => values);
