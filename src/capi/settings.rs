//! Methods, back ends and the host's threads.

use core::ffi::{c_char, c_void};
use core::ops::Range;

use super::kernel::{open_kernel, sphgrid_kernel};
use super::pointers::{Growing, read_struct, write};
use super::status::{sphgrid_status, status};
use super::view::{read_view, sphgrid_view};
use crate::error::require;
use crate::threads::Round;
use crate::{Backend, Error, Executor, Method, Settings, Tasks};

/// Method (the default): the kernel's integral over each cell, to the kernel's tolerance.
pub const SPHGRID_EXACT: u32 = 0;
/// Method: the kernel's value at each cell's centre, as yt's pencil beam. It does not keep mass.
pub const SPHGRID_CENTRE: u32 = 1;
/// Method: Borrow & Kelly's original scheme, the nearest pixel if H is under half a pixel, else centre samples.
pub const SPHGRID_ORIGINAL: u32 = 2;
/// Method: Borrow & Kelly's subsampled scheme, with its blit grid.
pub const SPHGRID_SUBSAMPLED: u32 = 3;
/// Method: nearest grid point, a histogram. Like the next three, it needs no kernel and no h.
pub const SPHGRID_NGP: u32 = 4;
/// Method: cloud in cell.
pub const SPHGRID_CIC: u32 = 5;
/// Method: triangular-shaped cloud.
pub const SPHGRID_TSC: u32 = 6;
/// Method: piecewise cubic spline.
pub const SPHGRID_PCS: u32 = 7;
/// Method: the window of adaptive CIC, a cube of half side h weighted by 1 - |x| / h along each view axis. It needs
/// no kernel.
pub const SPHGRID_ACIC: u32 = 8;

/// Back end (the default): the fastest that the processor has.
pub const SPHGRID_BACKEND_BEST: u32 = 0;
/// Back end: no instructions beyond the target's baseline.
pub const SPHGRID_BACKEND_PORTABLE: u32 = 1;
/// Back end: AVX2 with FMA, on x86-64.
pub const SPHGRID_BACKEND_AVX2: u32 = 2;
/// Back end: AVX-512 F, VL, DQ and BW, on x86-64. The library must be compiled by Rust 1.89 or later.
pub const SPHGRID_BACKEND_AVX512: u32 = 3;
/// Back end: NEON, on 64-bit Arm.
pub const SPHGRID_BACKEND_NEON: u32 = 4;

const BACKENDS: [(u32, Backend); 5] = [
    (SPHGRID_BACKEND_BEST, Backend::Best),
    (SPHGRID_BACKEND_PORTABLE, Backend::Portable),
    (SPHGRID_BACKEND_AVX2, Backend::Avx2),
    (SPHGRID_BACKEND_AVX512, Backend::Avx512),
    (SPHGRID_BACKEND_NEON, Backend::Neon),
];

/// Calls task(data, index) exactly once for each index below count, in any order and on any threads, and returns when
/// all are done. Calls are never nested.
pub type sphgrid_parallel_for = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        count: usize,
        task: unsafe extern "C" fn(data: *mut c_void, index: usize),
        data: *mut c_void,
    ),
>;

/// How to deposit.
#[repr(C)]
pub struct sphgrid_settings {
    /// sizeof(sphgrid_settings).
    pub size: usize,
    /// Required by SPHGRID_EXACT, SPHGRID_CENTRE, SPHGRID_ORIGINAL and SPHGRID_SUBSAMPLED.
    pub kernel: *const sphgrid_kernel,
    /// SPHGRID_EXACT to SPHGRID_ACIC.
    pub method: u32,
    /// SPHGRID_BACKEND_BEST to SPHGRID_BACKEND_NEON. They agree within the tolerance, not in every bit. One that is
    /// named gives the same bits on every machine that has it, and is refused on the others.
    pub backend: u32,
    /// The number of output fields. The default is 1.
    pub field_count: usize,
    /// How many tasks parallel_for can run at once. It changes no bit of the result.
    pub threads: usize,
    /// The host's threads. Without it, all work is done on the calling thread.
    pub parallel_for: sphgrid_parallel_for,
    /// Passed to parallel_for.
    pub context: *mut c_void,
}

// SAFETY: it holds numbers and nullable pointers, without padding.
unsafe impl Growing for sphgrid_settings {}

/// A parallel-for callback as an [`Executor`].
#[derive(Clone, Copy)]
pub(super) struct HostThreads {
    threads: usize,
    parallel_for: sphgrid_parallel_for,
    context: *mut c_void,
}

// SAFETY: the callback is only called on the thread that called the library.
unsafe impl Sync for HostThreads {}

impl HostThreads {
    pub(super) fn new(threads: usize, parallel_for: sphgrid_parallel_for, context: *mut c_void) -> Result<Self, Error> {
        require(if parallel_for.is_some() { threads > 0 } else { threads <= 1 }, Error::Threads)?;
        Ok(Self { threads: threads.max(1), parallel_for, context })
    }
}

impl Executor for HostThreads {
    fn threads(&self) -> usize {
        self.threads
    }

    fn run(&self, tasks: Tasks<'_>) {
        unsafe extern "C" fn task(data: *mut c_void, _index: usize) {
            // SAFETY: `data` is the round below, which outlives the callback.
            unsafe { &*data.cast::<Round<'_>>() }.run_next();
        }

        if let Some(parallel_for) = self.parallel_for {
            let (round, count) = tasks.into_round();
            // SAFETY: the caller vouches that the callback returns only when its tasks have.
            unsafe { parallel_for(self.context, count, task, core::ptr::from_ref(round).cast_mut().cast()) };
        }
    }
}

/// A caller's view and settings, translated.
pub(super) struct Request<'a> {
    /// Without the threads, which must first be given a place to live.
    pub settings: Settings<'a>,
    pub threads: HostThreads,
    /// The addresses of the kernel's memory.
    pub table: Range<usize>,
}

pub(super) fn known_backend(number: u32) -> Result<Backend, Error> {
    BACKENDS.iter().find(|known| known.0 == number).map(|known| known.1).ok_or(Error::Backend)
}

/// A back end that this processor has.
pub(super) fn read_backend(number: u32) -> Result<Backend, Error> {
    let backend = known_backend(number)?;
    if backend == Backend::Best { Ok(backend) } else { backend.in_use() }
}

/// Gives the back end that a choice of SPHGRID_BACKEND_* means here, which is never SPHGRID_BACKEND_BEST. Fails with
/// SPHGRID_ERROR_BACKEND_MISSING if this processor or this build lacks it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_backend_in_use(backend: u32, in_use: *mut u32) -> sphgrid_status {
    status(|| {
        let ours = known_backend(backend)?.in_use()?;
        let (number, _) = BACKENDS.into_iter().find(|known| known.1 == ours).ok_or(Error::Backend)?;
        // SAFETY: see the module's note.
        unsafe { write(in_use, number) }
    })
}

/// A static text: "best", "portable", "avx2", "avx512", "neon" or "unknown".
#[unsafe(no_mangle)]
pub extern "C" fn sphgrid_backend_name(backend: u32) -> *const c_char {
    known_backend(backend).map_or(c"unknown", Backend::c_name).as_ptr()
}

pub(super) unsafe fn read_request<'a>(
    view: *const sphgrid_view,
    settings: *const sphgrid_settings,
) -> Result<Request<'a>, Error> {
    // SAFETY: see the module's note.
    let (view, theirs) = unsafe { (read_view(view)?, read_struct(settings)?) };
    let mut table = 0..0;
    let mut kernel = || {
        // SAFETY: as above.
        let (kernel, addresses) = unsafe { open_kernel(theirs.kernel)? };
        table = addresses.clone();
        Ok(kernel)
    };
    let method = match theirs.method {
        SPHGRID_EXACT => Method::Exact(kernel()?),
        SPHGRID_CENTRE => Method::Centre(kernel()?),
        SPHGRID_ORIGINAL => Method::Original(kernel()?),
        SPHGRID_SUBSAMPLED => Method::Subsampled(kernel()?),
        SPHGRID_NGP => Method::Ngp,
        SPHGRID_CIC => Method::Cic,
        SPHGRID_TSC => Method::Tsc,
        SPHGRID_PCS => Method::Pcs,
        SPHGRID_ACIC => Method::Acic,
        _ => return Err(Error::Method),
    };
    // The deposit refuses a back end that is missing, without asking the processor if it has a kernel.
    let backend = known_backend(theirs.backend)?;
    Ok(Request {
        settings: Settings::new(view, method).fields(theirs.field_count.max(1)).backend(backend),
        threads: HostThreads::new(theirs.threads, theirs.parallel_for, theirs.context)?,
        table,
    })
}
