//! Naming a back end, finding out which ones this processor has, and running work on one.

use core::ffi::CStr;

use super::Vector;
use crate::Error;

/// Which instructions draw the particles.
///
/// Back ends agree within the tolerance, not in every bit. One that is named gives the same bits on every machine that
/// has it, with one version of the library, so name one for a cluster of mixed processors.
///
/// ```
/// use sphgrid::Backend;
///
/// println!("sphgrid uses {}", Backend::Best.in_use()?.name());
/// assert_eq!(Backend::Portable.in_use(), Ok(Backend::Portable));
/// # Ok::<(), sphgrid::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// The fastest that this processor has.
    #[default]
    Best,
    /// Plain Rust without fused multiply-adds, which the compiler vectorises for the target's baseline.
    Portable,
    /// AVX2 with FMA, on x86-64.
    Avx2,
    /// AVX-512 F, VL, DQ and BW, on x86-64. The library must be compiled by Rust 1.89 or later.
    Avx512,
    /// NEON, on 64-bit Arm.
    Neon,
}

impl Backend {
    /// Every back end, whether this processor has it or not.
    pub const ALL: &[Self] = &[Self::Best, Self::Portable, Self::Avx2, Self::Avx512, Self::Neon];

    /// The back end that this choice means here, which is never [`Best`](Self::Best).
    ///
    /// Fails with [`Error::BackendMissing`] if this processor or this build lacks it.
    pub fn in_use(self) -> Result<Self, Error> {
        Ok(Simd::choose(self, Simd::detect)?.0)
    }

    /// `"best"`, `"portable"`, `"avx2"`, `"avx512"` or `"neon"`.
    pub fn name(self) -> &'static str {
        self.c_name().to_str().unwrap_or_default()
    }

    pub(crate) fn c_name(self) -> &'static CStr {
        match self {
            Self::Best => c"best",
            Self::Portable => c"portable",
            Self::Avx2 => c"avx2",
            Self::Avx512 => c"avx512",
            Self::Neon => c"neon",
        }
    }
}

/// Work that can run on any back end.
pub(crate) trait Job {
    fn run<V: Vector>(self);
}

/// A back end that this processor is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Simd(Backend);

impl Simd {
    /// Whatever is measured while a kernel table is built must run on this one. A table serves every back end, and a
    /// named one must give the same bits whatever else the processor has.
    pub(crate) const PORTABLE: Self = Self(Backend::Portable);

    /// Asks the processor for its fastest. That is slow in a virtual machine, so keep the answer.
    pub(crate) fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if super::avx2::is_available() {
            #[cfg(has_avx512)]
            if super::avx512::is_available() {
                return Self(Backend::Avx512);
            }
            return Self(Backend::Avx2);
        }
        if cfg!(has_neon) { Self(Backend::Neon) } else { Self::PORTABLE }
    }

    /// The back end that the caller named. `fastest` gives the answer of [`detect`](Self::detect), if that is needed.
    pub(crate) fn choose(named: Backend, fastest: impl FnOnce() -> Self) -> Result<Self, Error> {
        if named == Backend::Portable {
            return Ok(Self::PORTABLE);
        }
        match (named, fastest().0) {
            (Backend::Best, fastest) => Ok(Self(fastest)),
            (Backend::Avx2, Backend::Avx512) => Ok(Self(named)),
            (_, fastest) if named == fastest => Ok(Self(named)),
            _ => Err(Error::BackendMissing),
        }
    }

    pub(crate) fn run(self, job: impl Job) {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2 => job.run::<super::avx2::Avx2>(),
            #[cfg(has_avx512)]
            Backend::Avx512 => job.run::<super::avx512::Avx512>(),
            #[cfg(has_neon)]
            Backend::Neon => job.run::<super::neon::Neon>(),
            _ => job.run::<super::portable::Portable>(),
        }
    }
}

#[cfg(test)]
mod tests {
    extern crate std;

    use super::Backend::*;
    use super::*;

    #[test]
    fn a_processor_has_its_fastest_back_end_and_those_below_it() {
        let processors: [(Backend, &[Backend]); 4] = [
            (Portable, &[Portable]),
            (Avx2, &[Portable, Avx2]),
            (Avx512, &[Portable, Avx2, Avx512]),
            (Neon, &[Portable, Neon]),
        ];
        for (fastest, has) in processors {
            assert_eq!(Simd::choose(Best, || Simd(fastest)), Ok(Simd(fastest)));
            for &named in &Backend::ALL[1..] {
                let wanted = if has.contains(&named) { Ok(Simd(named)) } else { Err(Error::BackendMissing) };
                assert_eq!(Simd::choose(named, || Simd(fastest)), wanted);
            }
        }
    }

    #[test]
    fn each_back_end_runs_its_own_code() {
        struct IsNamed(Backend);

        impl Job for IsNamed {
            fn run<V: Vector>(self) {
                assert!(core::any::type_name::<V>().ends_with(&std::format!("::{:?}", self.0)));
            }
        }

        for simd in Backend::ALL.iter().flat_map(|&named| Simd::choose(named, Simd::detect)) {
            simd.run(IsNamed(simd.0));
        }
    }

    #[test]
    #[cfg(target_arch = "x86_64")]
    fn detection_agrees_with_the_standard_library() {
        use std::is_x86_feature_detected as has;

        let avx2 = has!("avx2") && has!("fma");
        let avx512 = has!("avx512f") && has!("avx512vl") && has!("avx512dq") && has!("avx512bw");
        assert_eq!(Avx2.in_use().is_ok(), avx2);
        assert_eq!(Avx512.in_use().is_ok(), avx2 && avx512 && cfg!(has_avx512));
    }
}
