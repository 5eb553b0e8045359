//! Kernel tables.

use core::ffi::c_void;
use core::ops::Range;

use super::pointers::{Growing, Sealed, addresses, read_struct, unset, write, write_struct};
use super::status::{sphgrid_status, status};
use crate::error::require;
use crate::math::at_most;
use crate::{Error, Kernel, KernelSpec, Shape};

/// Shape: the cubic spline, M4.
pub const SPHGRID_CUBIC: u32 = 1;
/// Shape: the quartic spline, M5.
pub const SPHGRID_QUARTIC: u32 = 2;
/// Shape: the quintic spline, M6.
pub const SPHGRID_QUINTIC: u32 = 3;
/// Shape: Wendland C2.
pub const SPHGRID_WENDLAND_C2: u32 = 4;
/// Shape: Wendland C4.
pub const SPHGRID_WENDLAND_C4: u32 = 5;
/// Shape: Wendland C6.
pub const SPHGRID_WENDLAND_C6: u32 = 6;
/// Shape: exp(-9 q^2) - exp(-9), the Gaussian exp(-r^2 / h^2) cut at H = 3 h and lowered to end at zero.
pub const SPHGRID_GAUSSIAN: u32 = 7;
/// Shape: the caller's own function.
pub const SPHGRID_CUSTOM: u32 = 8;

/// Everything that defines a kernel table.
#[repr(C)]
pub struct sphgrid_kernel_spec {
    /// sizeof(sphgrid_kernel_spec).
    pub size: usize,
    /// Required: SPHGRID_CUBIC to SPHGRID_CUSTOM.
    pub shape: u32,
    /// 3 (the default) integrates the 3D kernel along the line of sight. 2 is the 2D kernel, for projections only.
    pub kernel_dim: u32,
    /// Required: the support radius H over h. Codes disagree; see SPHGRID_SUPPORT_*.
    pub support_per_h: f64,
    /// The largest error of a cell over the particle's largest cell, from 1e-7 to 1e-2. The default is 1e-4.
    pub tolerance: f64,
    /// N for SPHGRID_SUBSAMPLED: the least samples across a kernel, and the blit grid's side. The default is 32.
    pub subsamples: usize,
    /// For SPHGRID_CUSTOM: the shape at q = r / H in [0, 1), finite, never negative and in any normalisation.
    /// It is called only inside sphgrid_kernel_init.
    pub function: Option<unsafe extern "C" fn(context: *mut c_void, q: f64) -> f64>,
    /// Passed to the function.
    pub context: *mut c_void,
    /// Not 0: what a particle adds ends with its support, to within 1% or a cell, and is positive up to there. Use it
    /// for images that are divided by a weight. A large particle's time then grows with the cells that it covers.
    pub sharp_rim: usize,
}

// SAFETY: it holds numbers and nullable pointers, without padding.
unsafe impl Growing for sphgrid_kernel_spec {}

/// A kernel's tables, inside the caller's memory. They are immutable and serve any number of views and threads.
pub struct sphgrid_kernel;

struct Built {
    /// The kernel, and the addresses of the memory that it needs.
    placed: (Kernel<'static>, Range<usize>),
    shape: u32,
}

type SealedKernel = Sealed<Built, 0x6b65_726e>;

unsafe fn with_spec<R>(
    spec: *const sphgrid_kernel_spec,
    call: impl FnOnce(KernelSpec<'_>) -> Result<R, Error>,
) -> Result<R, Error> {
    // SAFETY: see the module's note.
    let spec = unsafe { read_struct(spec)? };
    // SAFETY: the caller vouches for the function and its context.
    let custom = |q: f64| spec.function.map_or(f64::NAN, |function| unsafe { function(spec.context, q) });
    require((spec.shape == SPHGRID_CUSTOM) == spec.function.is_some(), Error::Shape)?;
    let shape = match spec.shape {
        SPHGRID_CUBIC => Shape::Cubic,
        SPHGRID_QUARTIC => Shape::Quartic,
        SPHGRID_QUINTIC => Shape::Quintic,
        SPHGRID_WENDLAND_C2 => Shape::WendlandC2,
        SPHGRID_WENDLAND_C4 => Shape::WendlandC4,
        SPHGRID_WENDLAND_C6 => Shape::WendlandC6,
        SPHGRID_GAUSSIAN => Shape::Gaussian,
        SPHGRID_CUSTOM => Shape::Custom(&custom),
        _ => return Err(Error::Shape),
    };
    let mut ours = KernelSpec::new(shape, spec.support_per_h);
    if spec.kernel_dim != 0 {
        ours = ours.kernel_dim(spec.kernel_dim);
    }
    if !at_most(spec.tolerance, 0.0) {
        ours = ours.tolerance(spec.tolerance);
    }
    if spec.subsamples != 0 {
        ours = ours.subsamples(spec.subsamples);
    }
    call(ours.sharp_rim(spec.sharp_rim != 0))
}

/// The kernel behind a handle, with the addresses of its memory.
pub(super) unsafe fn open_kernel<'a>(kernel: *const sphgrid_kernel) -> Result<&'a (Kernel<'a>, Range<usize>), Error> {
    // SAFETY: see the module's note.
    unsafe { Ok(&open_built(kernel)?.placed) }
}

unsafe fn open_built<'a>(kernel: *const sphgrid_kernel) -> Result<&'a Built, Error> {
    let stored = kernel.cast::<SealedKernel>().cast_mut();
    // SAFETY: a sealed place holds a kernel, which stays valid as long as the caller keeps its memory.
    unsafe {
        require(SealedKernel::is_sealed(stored), Error::Kernel)?;
        Ok(&*SealedKernel::value(stored))
    }
}

/// Gives the bytes that sphgrid_kernel_init needs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_kernel_size(spec: *const sphgrid_kernel_spec, bytes: *mut usize) -> sphgrid_status {
    // SAFETY: see the module's note.
    status(|| unsafe {
        write(bytes, 0)?;
        write(bytes, SealedKernel::ROOM + with_spec(spec, |spec| spec.size())?)
    })
}

/// Builds a table in memory, which may have any alignment, and gives its handle, or NULL on failure.
///
/// The memory must stay in place and unchanged while the handle is in use. There is nothing to destroy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_kernel_init(
    spec: *const sphgrid_kernel_spec,
    memory: *mut c_void,
    bytes: usize,
    kernel: *mut *const sphgrid_kernel,
) -> sphgrid_status {
    // SAFETY: see the module's note. The place is sealed only once it holds a kernel.
    status(|| unsafe {
        write(kernel, core::ptr::null())?;
        let shape = read_struct(spec)?.shape;
        with_spec(spec, |spec| {
            require(bytes >= SealedKernel::ROOM + spec.size()?, Error::KernelMemory)?;
            let (stored, rest) = SealedKernel::reserve(unset(memory.cast(), bytes)?).ok_or(Error::KernelMemory)?;
            let used = addresses(memory.cast::<u8>(), SealedKernel::ROOM + spec.size()?)?;
            SealedKernel::value(stored).write(Built { placed: (spec.build_in(rest)?, used), shape });
            SealedKernel::set_sealed(stored, true);
            write(kernel, stored.cast_const().cast())
        })
    })
}

/// Gives the error measured while the table was built, as a fraction of a particle's largest cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_kernel_error(kernel: *const sphgrid_kernel, error: *mut f64) -> sphgrid_status {
    // SAFETY: see the module's note.
    status(|| unsafe { write(error, open_kernel(kernel)?.0.error()) })
}

/// Fills spec, whose size must be set, with what the table was built from. Defaults are filled in, and function and
/// context are NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_kernel_describe(
    kernel: *const sphgrid_kernel,
    spec: *mut sphgrid_kernel_spec,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    status(|| unsafe {
        require(!spec.is_null(), Error::Pointer)?;
        let Built { placed: (kernel, _), shape } = open_built(kernel)?;
        let ours = sphgrid_kernel_spec {
            size: 0,
            shape: *shape,
            kernel_dim: if kernel.is_flat { 2 } else { 3 },
            support_per_h: kernel.support_per_h,
            tolerance: kernel.tolerance,
            subsamples: kernel.subsamples,
            function: None,
            context: core::ptr::null_mut(),
            sharp_rim: kernel.has_sharp_rim.into(),
        };
        write_struct(spec, &ours)
    })
}
