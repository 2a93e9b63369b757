//! Plain loops in the widest SIMD vectors that the processor has.

/// Evaluates an expression that is compiled twice on x86, and takes the copy for AVX2 where the processor has that.
/// Elsewhere the baseline, such as NEON, is already as wide. Only what is inlined into it gains. The result is the same
/// bit for bit, since the compiler fuses and reorders no floats.
#[macro_export]
#[doc(hidden)]
macro_rules! vectorised {
    ($work:expr) => {
        $crate::with_widest_vectors(
            #[inline(always)]
            || $work,
        )
    };
}

#[doc(hidden)]
#[inline(always)]
pub fn with_widest_vectors<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if let Some(avx2) = fearless_simd::Level::new().as_avx2() {
        return fearless_simd::Simd::vectorize(avx2, work);
    }
    work()
}
