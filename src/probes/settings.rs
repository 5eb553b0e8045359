//! Everything about probes but the kernel, the particles and the memory.

use core::fmt;

use super::list::Given;
use super::probing::{Probing, Sizes};
use super::track::Kind;
use crate::error::require;
use crate::simd::Simd;
use crate::tree::Domain;
use crate::workspace::Arena;
use crate::{Backend, Column, Error, Executor, Kernel, MAX_FIELDS, Particles, Report, WorkspaceSize};

/// The default chunk is the largest power of two that fits in the 64 MB of a map's workspace. A particle takes 76
/// bytes, and 16 for each field.
fn usual_capacity(fields: usize) -> usize {
    1 << ((64 << 20) / (76 + 16 * fields)).ilog2()
}

/// With this many, the particles' numbers fit 32 bits, and so do their amounts on a small processor.
const LARGEST_CAPACITY: usize = 1 << 26;

/// Targets that are not a grid: sight lines, boxes or points.
///
/// Each vector is three columns, so [`Column::constant`] gives all probes the same direction or end. A particle's error
/// is at most the kernel's tolerance times what it gives the same probe through its centre.
///
/// ```
/// use sphgrid::{Column, KernelSpec, Particles, Probes, Shape};
///
/// let spec = KernelSpec::new(Shape::WendlandC2, 1.0);
/// let mut table = vec![0; spec.size()?];
/// let kernel = spec.build(&mut table)?;
/// let gas = Particles::new(1).position([Column::constant(0.0); 3]).h(1.0.into()).mass(1.0.into());
///
/// // Three stars, seen from +z: behind the gas, at its centre, and in front of it.
/// let stars = [[0.0, 0.0, -5.0], [0.0, 0.0, 0.0], [0.0, 0.0, 5.0]];
/// let rays = Probes::rays(3, Column::components(&stars), [0.0, 0.0, 1.0].map(Column::constant));
/// let (mut columns, mut workspace) = ([0.0; 3], vec![0; rays.workspace_size()?.best]);
/// rays.deposit(&kernel, &gas, &mut columns, &mut workspace)?.check()?;
///
/// let whole = 7.0 / std::f64::consts::PI;
/// assert!((columns[0] / whole - 1.0).abs() < 1e-4 && (columns[1] / whole - 0.5).abs() < 1e-4 && columns[2] == 0.0);
/// # Ok::<(), sphgrid::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Probes<'a> {
    given: Given<'a>,
    fields: usize,
    capacity: Option<usize>,
    executor: Option<&'a dyn Executor>,
    backend: Backend,
}

impl<'a> Probes<'a> {
    fn new(kind: Kind, count: usize, vectors: [[Column<'a>; 3]; 2]) -> Self {
        let given = Given { kind, count, vectors, period: [0.0; 3] };
        Self { given, fields: 1, capacity: None, executor: None, backend: Backend::Best }
    }

    /// The column density from each start to its end. Kernels are cut at both.
    pub fn segments(count: usize, start: [Column<'a>; 3], end: [Column<'a>; 3]) -> Self {
        Self::new(Kind::Segments, count, [start, end])
    }

    /// The column density from each start on, for ever. A direction need not be a unit vector.
    pub fn rays(count: usize, start: [Column<'a>; 3], direction: [Column<'a>; 3]) -> Self {
        Self::new(Kind::Rays, count, [start, direction])
    }

    /// The mean density in each axis-aligned box. They may overlap, and have any sizes.
    pub fn boxes(count: usize, lower: [Column<'a>; 3], upper: [Column<'a>; 3]) -> Self {
        Self::new(Kind::Boxes, count, [lower, upper])
    }

    /// The density at each point.
    pub fn points(count: usize, position: [Column<'a>; 3]) -> Self {
        Self::new(Kind::Points, count, [position; 2])
    }

    /// Sets the period along each axis, or 0 where it is open. A probe meets every copy of a particle, so a ray cannot
    /// move along a periodic axis.
    #[must_use]
    pub fn periodic(self, period: [f64; 3]) -> Self {
        Self { given: Given { period, ..self.given }, ..self }
    }

    /// Sets the number of fields, which must match that of the particles.
    #[must_use]
    pub fn fields(self, fields: usize) -> Self {
        Self { fields, ..self }
    }

    /// Sets how many particles are held at once, up to 2^26. The default, 2^19 for up to three fields, fills at most
    /// 64 MB. Fewer save memory, but every probe must walk through each such chunk. It changes only f64 rounding.
    #[must_use]
    pub fn capacity(self, particles: usize) -> Self {
        Self { capacity: Some(particles), ..self }
    }

    /// Spreads the work over the host's threads.
    #[must_use]
    pub fn threads(self, executor: &'a dyn Executor) -> Self {
        Self { executor: Some(executor), ..self }
    }

    /// Limits the instructions that are used.
    #[must_use]
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The index of the first probe for which a call is refused, if there is one, and why. Other bad settings give
    /// `None`.
    pub fn first_refused(&self) -> Option<(usize, Error)> {
        self.sizes().ok()?;
        self.given.coverage().err()
    }

    /// The workspace that a call needs. It grows with the probes, and does not depend on the particles.
    pub fn workspace_size(&self) -> Result<WorkspaceSize, Error> {
        self.sizes()?.workspace_size(&self.given)
    }

    /// Adds the particles to `values`, which holds one for each field and probe, as `[field][probe]`.
    pub fn deposit(
        &self,
        kernel: &Kernel<'_>,
        particles: &Particles<'_>,
        values: &mut [f64],
        workspace: &mut [u8],
    ) -> Result<Report, Error> {
        self.check_values(values.len())?;
        let mut probing = self.begin(kernel, workspace)?;
        let _ = probing.add(particles)?;
        probing.finish(values)
    }

    /// Starts on particles that arrive in chunks. The probes are copied into the workspace.
    pub fn begin<'s>(&self, kernel: &Kernel<'s>, workspace: &'s mut [u8]) -> Result<Probing<'s>, Error>
    where
        'a: 's,
    {
        // The minimum allows for the worst alignment, and must not depend on the buffer's.
        require(workspace.len() >= self.workspace_size()?.minimum, Error::Workspace)?;
        self.begin_in(kernel, Arena::new(workspace))
    }

    pub(crate) fn begin_in<'s>(&self, kernel: &Kernel<'s>, workspace: Arena<'s>) -> Result<Probing<'s>, Error>
    where
        'a: 's,
    {
        Probing::new(&self.given, self.sizes()?, kernel, Simd::choose(self.backend, || kernel.simd)?, workspace)
    }

    pub(crate) fn check_values(&self, length: usize) -> Result<(), Error> {
        require(Some(length) == self.given.count.checked_mul(self.sizes()?.fields), Error::ProbeValues)
    }

    /// Checks all but the probes' numbers.
    fn sizes(&self) -> Result<Sizes<'a>, Error> {
        Domain::check_period(self.given.period)?;
        require((1..=MAX_FIELDS).contains(&self.fields), Error::Fields)?;
        let capacity = self.capacity.unwrap_or(usual_capacity(self.fields));
        require((1..=LARGEST_CAPACITY).contains(&capacity), Error::Capacity)?;
        self.given.check_columns()?;
        Ok(Sizes { fields: self.fields, capacity, executor: self.executor })
    }
}

impl fmt::Debug for Probes<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Probes")
            .field("given", &self.given)
            .field("fields", &self.fields)
            .field("capacity", &self.capacity)
            .field("threads", &self.executor.map_or(1, Executor::threads))
            .field("backend", &self.backend)
            .finish()
    }
}
