//! Vectors of f32 on AVX2, AVX-512, NEON or plain arrays. Algorithms are written once, against [`Vector`].
//!
//! `build.rs` sets `has_avx512` and `has_neon` where the compiler and the target have them.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(has_avx512)]
#[clippy::msrv = "1.89"]
mod avx512;
mod backend;
mod cubics;
pub(crate) mod eight;
#[cfg(has_neon)]
mod neon;
mod portable;
#[cfg(test)]
mod tests;
mod vector;

pub use backend::Backend;
pub(crate) use backend::{Job, Simd};
pub(crate) use cubics::Cubics;
pub(crate) use eight::{LANES, Lanes};
pub(crate) use portable::Portable;
pub(crate) use vector::{COUNTING, CUBIC_PIECES, MOST_LANES, OCTET, Octet, Vector};

/// The square root. On x86-64 `libm` spells it as an SSE instruction, which stalls for many cycles amid AVX code.
#[inline(always)]
pub(crate) fn sqrt(value: f64) -> f64 {
    #[cfg(target_arch = "x86_64")]
    return avx2::sqrt(value);
    #[cfg(not(target_arch = "x86_64"))]
    libm::sqrt(value)
}

/// Asks for the cache line at any address, valid or not, to be loaded into the second-level cache, which can wait for
/// more lines at once than the first.
#[inline(always)]
pub(crate) fn prefetch(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    avx2::prefetch(_address);
    #[cfg(has_neon)]
    neon::prefetch(_address);
}
