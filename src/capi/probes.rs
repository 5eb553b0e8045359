//! Sight lines, boxes and points.

use core::ffi::c_void;
use core::ops::Range;

use super::kernel::open_kernel;
use super::particles::{sphgrid_column, sphgrid_particles, with_particles};
use super::pointers::{Growing, Sealed, addresses, read_struct, require_apart, slice_mut, unset, write};
use super::settings::{HostThreads, SPHGRID_EXACT, known_backend, sphgrid_settings};
use super::status::{reporting, sphgrid_report, sphgrid_status, status};
use crate::error::require;
use crate::{Column, Error, Kernel, Probes, Probing, Report};

/// Probe (the default): the column density from first to second. Kernels are cut at both ends.
pub const SPHGRID_SEGMENTS: u32 = 0;
/// Probe: the column density from first on, for ever, in the direction second, which need not be a unit vector.
pub const SPHGRID_RAYS: u32 = 1;
/// Probe: the mean density in the axis-aligned box whose lower corner is first and whose upper one is second.
pub const SPHGRID_BOXES: u32 = 2;
/// Probe: the density at first. second is not read.
pub const SPHGRID_POINTS: u32 = 3;

/// Targets that are not a grid. A particle's error is at most the kernel's tolerance times what it gives the same probe
/// through its centre.
#[repr(C)]
pub struct sphgrid_probes {
    /// sizeof(sphgrid_probes).
    pub size: usize,
    /// SPHGRID_SEGMENTS to SPHGRID_POINTS.
    pub kind: u32,
    /// Must be 0.
    pub reserved: u32,
    /// The number of probes.
    pub count: usize,
    /// The x, y and z of each probe's first vector.
    pub first: [sphgrid_column; 3],
    /// Those of its second. Constant columns give all probes the same direction or end.
    pub second: [sphgrid_column; 3],
    /// The period along each axis, or 0 where it is open. A probe meets every copy of a particle, so a ray cannot move
    /// along a periodic axis.
    pub period: [f64; 3],
    /// How many particles are held at once, up to 2^26. The default, 2^19 for up to three fields, fills at most 64 MB.
    /// Fewer save memory, but every probe must walk through each such chunk. It changes only the rounding of the sums.
    pub capacity: usize,
}

// SAFETY: it holds numbers and nullable pointers, without padding.
unsafe impl Growing for sphgrid_probes {}

/// Probes that are collecting particles, inside their workspace. One thread at a time may use them.
pub struct sphgrid_probing;

struct Open {
    threads: HostThreads,
    probing: Probing<'static>,
    /// The addresses of the workspace and of the kernel's memory.
    in_use: [Range<usize>; 2],
}

type SealedProbing = Sealed<Open, 0x7072_6f62>;

unsafe fn read_probes<'a>(probes: *const sphgrid_probes) -> Result<Probes<'a>, Error> {
    // SAFETY: see the module's note.
    let theirs = unsafe { read_struct(probes)? };
    require(theirs.reserved == 0, Error::ProbeKind)?;
    let open = |[x, y, z]: [sphgrid_column; 3]| -> Result<[Column<'a>; 3], Error> {
        // SAFETY: as above.
        let open = |column: sphgrid_column| unsafe { column.open(theirs.count) }?.ok_or(Error::ProbeKind);
        Ok([open(x)?, open(y)?, open(z)?])
    };
    let (count, first) = (theirs.count, open(theirs.first)?);
    let probes = match theirs.kind {
        SPHGRID_SEGMENTS => Probes::segments(count, first, open(theirs.second)?),
        SPHGRID_RAYS => Probes::rays(count, first, open(theirs.second)?),
        SPHGRID_BOXES => Probes::boxes(count, first, open(theirs.second)?),
        SPHGRID_POINTS => Probes::points(count, first),
        _ => return Err(Error::ProbeKind),
    };
    Ok(if theirs.capacity == 0 { probes } else { probes.capacity(theirs.capacity) }.periodic(theirs.period))
}

/// A caller's probes and settings, translated.
struct ProbeRequest<'a> {
    /// Without the threads, which must first be given a place to live.
    probes: Probes<'a>,
    threads: HostThreads,
    /// With the addresses of its memory.
    kernel: &'a (Kernel<'a>, Range<usize>),
}

impl ProbeRequest<'static> {
    unsafe fn read(probes: *const sphgrid_probes, settings: *const sphgrid_settings) -> Result<Self, Error> {
        // SAFETY: see the module's note.
        let (probes, theirs) = unsafe { (read_probes(probes)?, read_struct(settings)?) };
        require(theirs.method == SPHGRID_EXACT, Error::MethodForOutput)?;
        Ok(Self {
            probes: probes.fields(theirs.field_count.max(1)).backend(known_backend(theirs.backend)?),
            threads: HostThreads::new(theirs.threads, theirs.parallel_for, theirs.context)?,
            // SAFETY: as above.
            kernel: unsafe { open_kernel(theirs.kernel)? },
        })
    }

    /// Puts the probes at the front of the workspace.
    unsafe fn begin(self, workspace: *mut c_void, bytes: usize) -> Result<*mut sphgrid_probing, Error> {
        require(bytes >= SealedProbing::ROOM + self.probes.workspace_size()?.minimum, Error::Workspace)?;
        let in_use = [addresses(workspace.cast::<u8>(), bytes)?, self.kernel.1.clone()];
        require_apart(&in_use[0], &in_use[1])?;
        // SAFETY: see the module's note. The place is sealed only once it is filled.
        unsafe {
            let (stored, rest) = SealedProbing::reserve(unset(workspace.cast(), bytes)?).ok_or(Error::Workspace)?;
            let open = SealedProbing::value(stored);
            (&raw mut (*open).threads).write(self.threads);
            (&raw mut (*open).in_use).write(in_use);
            (&raw mut (*open).probing).write(self.probes.threads(&(*open).threads).begin_in(&self.kernel.0, rest)?);
            SealedProbing::set_sealed(stored, true);
            Ok(stored.cast())
        }
    }
}

/// Lends out open probes, and the addresses that they use. They are unsealed meanwhile, so a callback that uses them
/// again is refused.
unsafe fn with_probing(
    probing: *mut sphgrid_probing,
    call: impl FnOnce(&mut Probing<'static>, &[Range<usize>; 2]) -> Result<Report, Error>,
) -> Result<Report, Error> {
    let stored = probing.cast::<SealedProbing>();
    // SAFETY: a sealed place holds probes that nothing else is using.
    unsafe {
        require(SealedProbing::is_sealed(stored), Error::Probing)?;
        SealedProbing::set_sealed(stored, false);
        let open = SealedProbing::value(stored);
        let result = call(&mut (*open).probing, &(*open).in_use);
        SealedProbing::set_sealed(stored, true);
        result
    }
}

unsafe fn finish(probing: *mut sphgrid_probing, values: *mut f64, length: usize) -> Result<Report, Error> {
    // SAFETY: see the module's note. The values become a slice only once they are known to be apart from the rest.
    unsafe {
        with_probing(probing, |probing, in_use| {
            if length == 0 {
                return probing.finish(&mut []);
            }
            let output = addresses(values, length)?;
            in_use.iter().try_for_each(|other| require_apart(&output, other))?;
            probing.finish(slice_mut(values, length)?)
        })
    }
}

/// Checks the probes, as the calls below do. If it refuses one of them, it sets index to that of the first such, and
/// otherwise to their count.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_probes_check(probes: *const sphgrid_probes, index: *mut usize) -> sphgrid_status {
    // SAFETY: see the module's note.
    status(|| unsafe {
        write(index, read_struct(probes)?.count)?;
        let probes = read_probes(probes)?;
        probes.workspace_size()?;
        probes.first_refused().map_or(Ok(()), |(first, error)| write(index, first).and(Err(error)))
    })
}

/// Gives the bytes of workspace that probes need, whatever the particles. It does not read their columns.
///
/// The settings' method must be SPHGRID_EXACT. minimum and best are as in sphgrid_workspace_size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_probes_workspace_size(
    probes: *const sphgrid_probes,
    settings: *const sphgrid_settings,
    minimum: *mut usize,
    best: *mut usize,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    status(|| unsafe {
        let give = |pointer: *mut usize, bytes: usize| if pointer.is_null() { Ok(()) } else { write(pointer, bytes) };
        give(minimum, 0).and(give(best, 0))?;
        let request = ProbeRequest::read(probes, settings)?;
        let size = request.probes.threads(&request.threads).workspace_size()?;
        give(minimum, SealedProbing::ROOM + size.minimum).and(give(best, SealedProbing::ROOM + size.best))
    })
}

/// Adds the particles to values[field][probe], which holds length doubles. The rest is as in sphgrid_deposit.
///
/// The report counts a particle as deposited if it reaches the box around all the probes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_probes_deposit(
    probes: *const sphgrid_probes,
    settings: *const sphgrid_settings,
    particles: *const sphgrid_particles,
    values: *mut f64,
    length: usize,
    workspace: *mut c_void,
    workspace_bytes: usize,
    report: *mut sphgrid_report,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    unsafe {
        reporting(report, || {
            let request = ProbeRequest::read(probes, settings)?;
            request.probes.check_values(length)?;
            if length > 0 {
                require_apart(&addresses(values, length)?, &addresses(workspace.cast::<u8>(), workspace_bytes)?)?;
            }
            let probing = request.begin(workspace, workspace_bytes)?;
            let _ = with_probing(probing, |probing, _| with_particles(particles, |particles| probing.add(particles)))?;
            finish(probing, values, length)
        })
    }
}

/// Starts on particles that arrive in chunks of any size, and gives a handle, or NULL on failure.
///
/// The probes are copied. The workspace, the kernel and the threads must stay in place while the handle is in use.
/// There is nothing to destroy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_probing_begin(
    probes: *const sphgrid_probes,
    settings: *const sphgrid_settings,
    workspace: *mut c_void,
    workspace_bytes: usize,
    probing: *mut *mut sphgrid_probing,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    status(|| unsafe {
        write(probing, core::ptr::null_mut())?;
        write(probing, ProbeRequest::read(probes, settings)?.begin(workspace, workspace_bytes)?)
    })
}

/// Adds a chunk, whose arrays may be reused once this returns. The report, which may be NULL, covers this chunk.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_probing_add(
    probing: *mut sphgrid_probing,
    particles: *const sphgrid_particles,
    report: *mut sphgrid_report,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    unsafe {
        reporting(report, || {
            with_probing(probing, |probing, _| with_particles(particles, |particles| probing.add(particles)))
        })
    }
}

/// Adds the results to values[field][probe]. The same probes are then ready for other particles.
///
/// The report, which may be NULL, and the status cover all chunks, with particles numbered through them in order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_probing_finish(
    probing: *mut sphgrid_probing,
    values: *mut f64,
    length: usize,
    report: *mut sphgrid_report,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    unsafe { reporting(report, || finish(probing, values, length)) }
}
