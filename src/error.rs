//! Every way a call can fail, with its C status number and message.

use core::ffi::CStr;
use core::fmt;

/// Why a call was refused, or what it had to skip. The numbers are the C statuses and are never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(i32)]
pub enum Error {
    /// Bad particles were skipped. The output holds all the others.
    InvalidParticles = 1,
    /// Particles with too many periodic copies were skipped. The output holds all the others.
    OversizedParticles = 2,
    /// A required pointer is null or misaligned.
    Pointer = 3,
    /// A struct's size is wrong, or it sets members that this library does not know.
    StructSize = 4,
    /// The workspace is smaller than its minimum size.
    Workspace = 5,
    /// The output buffer has the wrong length.
    GridSize = 6,
    /// A size does not fit the address space.
    TooLarge = 7,
    /// Two buffers of one call overlap.
    Overlap = 8,
    /// This processor or this build lacks the back end that was named.
    BackendMissing = 9,
    /// The kernel's shape is unknown, or its function is unusable.
    Shape = 10,
    /// The kernel's dimension is neither 2 nor 3.
    KernelDim = 11,
    /// `support_per_h` is missing or out of range.
    SupportPerH = 12,
    /// The tolerance is outside 1e-7 to 1e-2.
    Tolerance = 13,
    /// This kernel cannot meet the tolerance for this output.
    ToleranceOutOfReach = 14,
    /// The number of subsamples is out of range.
    Subsamples = 15,
    /// The kernel's buffer is too small.
    KernelMemory = 16,
    /// The method needs a kernel table and was given none.
    Kernel = 17,
    /// The kind of output is unknown.
    Output = 20,
    /// A cell count is zero or too large.
    Cells = 21,
    /// `lower` and `upper` do not bound a grid.
    Bounds = 22,
    /// The depth range or the depth mode is unusable.
    Depth = 23,
    /// A period is negative or not finite.
    Period = 24,
    /// The view holds too many periodic copies of the box.
    TooManyCopies = 25,
    /// The matrix is not a rotation.
    Rotation = 26,
    /// The centre of rotation is not finite.
    Centre = 27,
    /// A periodic view has no end along the line of sight.
    EndlessView = 28,
    /// The window is empty or outside the grid.
    Window = 29,
    /// The line of sight and the up vector do not define a view.
    Direction = 30,
    /// A sky's nside is out of range, or no power of two for NESTED order.
    Nside = 31,
    /// The numbering of a sky's pixels is unknown.
    PixelOrder = 32,
    /// The observer is not finite, or is not the centre of rotation.
    Observer = 33,
    /// The near and the far distance do not bound a shell.
    Shell = 34,
    /// The measure is unknown, or was set for a view that has none.
    Measure = 35,
    /// A camera's bounds, angle or pixels are out of range.
    FieldOfView = 36,
    /// This method or estimator cannot make a sky or a camera's image.
    MethodFromPoint = 37,
    /// The method is unknown.
    Method = 40,
    /// The method cannot make this kind of output.
    MethodForOutput = 41,
    /// A 2D kernel was used where depth matters.
    FlatKernel = 42,
    /// The back end is unknown.
    Backend = 43,
    /// The thread count and the parallel-for callback do not go together.
    Threads = 44,
    /// The number of fields is out of range or differs between settings and particles.
    Fields = 45,
    /// The scatter is not open.
    Scatter = 46,
    /// The two scatters were begun with different settings.
    Merge = 47,
    /// The host's threads left a task undone, so the output is incomplete.
    Unfinished = 48,
    /// A column has an unknown type or too few values.
    Column = 50,
    /// The positions are missing.
    MissingPosition = 51,
    /// The smoothing lengths are missing.
    MissingH = 52,
    /// The masses are missing.
    MissingMass = 53,
    /// The mask's range is empty or NaN.
    Mask = 54,
    /// The edges do not bound channels, or the view that has them is no projection.
    Channels = 55,
    /// The Hubble flow is not finite, or the view cannot have one.
    HubbleFlow = 56,
    /// A cube's particles lack their places or their widths.
    MissingLine = 57,
    /// The particles have only part of a velocity, or both a velocity and a place.
    Velocity = 58,
    /// This estimator cannot make a cube.
    CubeEstimator = 59,
    /// The estimator is unknown, or its method is not the exact one.
    Estimator = 60,
    /// The number of neighbours is zero, or there are not that many other particles.
    Neighbours = 61,
    /// The walls of a tessellation enclose no volume.
    Walls = 62,
    /// `max_faces` is out of range.
    MaxFaces = 63,
    /// There are more ghosts than particles.
    Ghosts = 64,
    /// The known box is not a box.
    Known = 65,
    /// The array of results has the wrong length.
    ResultSize = 66,
    /// Some results depend on particles outside the known box.
    Uncertain = 67,
    /// Voronoi cells with too many faces were skipped. The output holds all the others.
    OvergrownCells = 68,
    /// Particles outside the walls were skipped. The output holds all the others.
    OutsideWalls = 69,
    /// The cells' true volumes were given to a call that cannot use them.
    CellVolumes = 70,
    /// A frontend could not allocate the output, the workspace or a kernel table.
    OutOfMemory = 80,
    /// The columns of a particle set differ in length.
    Lengths = 81,
    /// A particle set was given a column twice, or a quantity too many factors.
    Repeated = 82,
    /// A plan was given a view that is rotated about a point other than the origin.
    RotatedView = 83,
    /// A plan was asked to add to a grid of another region, or with another number of fields.
    OtherGrid = 84,
    /// A probe has a number that is not finite or too large, or is a box without volume or a ray without direction.
    Probe = 100,
    /// A ray moves along a periodic axis.
    EndlessRay = 101,
    /// A probe passes through too many copies of the periodic box, or lies too far from it.
    ProbeCopies = 102,
    /// The output of probes has the wrong length.
    ProbeValues = 103,
    /// The kind of probe is unknown, or lacks a column.
    ProbeKind = 104,
    /// The number of particles that probes hold at once is out of range.
    Capacity = 105,
    /// The handle is not that of probes that have begun.
    Probing = 106,
}

/// Each error with its message, which names the setting at fault.
pub(crate) const MESSAGES: &[(Error, &CStr)] = &[
    (
        Error::InvalidParticles,
        c"particles with a non-finite or overflowing value or a negative h or line width were skipped; the rest were deposited",
    ),
    (
        Error::OversizedParticles,
        c"particles whose h needs more than 100000 periodic copies were skipped; the rest were deposited",
    ),
    (Error::Pointer, c"a required pointer is null or misaligned"),
    (Error::StructSize, c"a struct's size is not set to its sizeof, or it uses members that this library lacks"),
    (Error::Workspace, c"the workspace is smaller than its minimum size"),
    (Error::GridSize, c"the output's length is not the number of fields times the number of cells"),
    (Error::TooLarge, c"the grid or its workspace is too large for the address space"),
    (Error::Overlap, c"the output, the workspace and the kernel table must not overlap"),
    (
        Error::BackendMissing,
        c"this processor or build lacks the named back end: avx2 needs AVX2 and FMA, avx512 needs AVX-512 and a build by Rust 1.89 or later, and neon needs 64-bit Arm",
    ),
    (Error::Shape, c"the kernel's shape is unknown, or its function is negative, not finite or zero everywhere"),
    (Error::KernelDim, c"kernel_dim must be 2 or 3"),
    (Error::SupportPerH, c"support_per_h (the support radius over h) must be given, between 1e-6 and 1e6"),
    (Error::Tolerance, c"the tolerance must lie between 1e-7 and 1e-2"),
    (Error::ToleranceOutOfReach, c"the tolerance is out of reach for this kernel and output"),
    (Error::Subsamples, c"subsamples must lie between 2 and 1024"),
    (Error::KernelMemory, c"the buffer is too small for the kernel table"),
    (Error::Kernel, c"the method needs a kernel table, and none that is initialised was given"),
    (Error::Output, c"the output must be a projection, a slice, a volume, a sky, a camera or a cube"),
    (Error::Cells, c"cells must lie between 1 and 2^48 on each axis, and a map has one cell along z"),
    (Error::Bounds, c"lower and upper must be finite, with cell sides of 1e-60 to 1e60 within a factor 4e9 of each other"),
    (Error::Depth, c"the depth is wrong: a projection needs lower z < upper z, a slice one finite z, and only projections clip"),
    (Error::Period, c"each period must be 0 (open) or a positive finite length"),
    (Error::TooManyCopies, c"the period is so short that the view holds more than 100000 copies of the box"),
    (Error::Rotation, c"the rotation is not an orthonormal matrix with determinant +1"),
    (Error::Centre, c"the centre of rotation must be finite"),
    (Error::EndlessView, c"a tilted or half-infinite line of sight through a periodic box needs a finite depth range"),
    (Error::Window, c"the window must hold at least one cell and lie inside the grid"),
    (Error::Direction, c"the line of sight and the up vector must be finite, non-zero and not parallel"),
    (Error::Nside, c"only a sky has an nside, which must lie between 1 and 2^24, and for NESTED order be a power of two"),
    (Error::PixelOrder, c"only a sky has a pixel order, which must be RING or NESTED"),
    (Error::Observer, c"only a sky or a camera has an observer, which must be finite and is the centre of its rotation"),
    (Error::Shell, c"only a sky or a camera has a shell, which needs 0 <= near < far, and a finite far if it is periodic"),
    (Error::Measure, c"only a sky or a camera has a measure, which must be column or amount"),
    (
        Error::FieldOfView,
        c"a camera needs an angle below 180 degrees or bounds with -1e6 <= lower < upper <= 1e6, and up to 2^28 pixels a side that are at least 1e-15, 1e-12 of the bounds and 1e-6 of each other",
    ),
    (Error::MethodFromPoint, c"a sky or a camera takes only the exact and ngp methods, and the sph estimator"),
    (Error::Method, c"the method is unknown"),
    (
        Error::MethodForOutput,
        c"the method cannot make this output: original and subsampled (the blit) make only unclipped projections, ngp, cic, tsc and pcs make no slices or clipped slabs, and probes take only exact",
    ),
    (Error::FlatKernel, c"a 2D kernel (kernel_dim 2) cannot make a volume, a slice, a clipped slab, a sky or a camera's image, nor serve probes"),
    (Error::Backend, c"the back end is unknown"),
    (Error::Threads, c"threads above 1 need a parallel_for callback, and the callback needs a thread count"),
    (Error::Fields, c"there must be 1 to 32 fields, and as many in the particles as in the settings"),
    (Error::Scatter, c"the scatter is not open: it was never begun, or is already finished or merged"),
    (Error::Merge, c"only two distinct scatters with the same view and number of fields can be merged"),
    (Error::Unfinished, c"the executor or parallel_for returned without running every task, so the output is incomplete"),
    (Error::Column, c"a column has an unknown type, no data, an impossible stride or too few values"),
    (Error::MissingPosition, c"the x and y columns are required unless a gather callback fills them"),
    (Error::MissingH, c"this method needs the h column unless a gather callback fills it"),
    (Error::MissingMass, c"the mass column is required unless a gather callback fills the amounts"),
    (Error::Mask, c"the mask's live range must have minimum <= maximum"),
    (
        Error::Channels,
        c"only a cube, which is a projection, has channel edges; they must be finite and rise by 1e-60 to 1e60 a channel",
    ),
    (
        Error::HubbleFlow,
        c"only a cube has a Hubble flow, which must be finite and needs a finite depth range if the line of sight is periodic",
    ),
    (Error::MissingLine, c"a cube needs the width column, and line or a velocity, unless a gather callback fills them"),
    (Error::Velocity, c"a velocity needs all of vx, vy and vz, and cannot be given together with line"),
    (Error::CubeEstimator, c"a cube takes only the sph and acic estimators"),
    (Error::Estimator, c"the estimator must be sph, acic, tess or tess_points, and its method exact"),
    (Error::Neighbours, c"neighbours must be at least 1 and less than the number of live, valid particles"),
    (
        Error::Walls,
        c"each open axis of a tessellation needs walls with lower < upper; they must be given if the particles lie in a plane or only part of them is known",
    ),
    (Error::MaxFaces, c"max_faces must lie between 6 and 2^24"),
    (Error::Ghosts, c"there are more ghosts than particles"),
    (Error::Known, c"the known box needs lower <= upper on each axis, and partial set to 1"),
    (Error::ResultSize, c"the results need one value for each particle that is not a ghost"),
    (Error::Uncertain, c"some results depend on particles outside the known box: add those of the needed box and repeat"),
    (Error::OvergrownCells, c"Voronoi cells with more than max_faces faces were skipped: raise max_faces and repeat"),
    (Error::OutsideWalls, c"particles outside the walls of the tessellation were skipped; the rest were used"),
    (Error::CellVolumes, c"cell_volumes need the estimator tess or tess_points, and the MPI companion takes none"),
    (Error::OutOfMemory, c"there is not enough memory for the output, the workspace or the kernel table"),
    (Error::Lengths, c"each column needs exactly one value per position, and the positions cannot all be constants"),
    (Error::Repeated, c"a column or callback was given twice, or a quantity has more than two factors or one divisor"),
    (Error::RotatedView, c"a plan takes a rotation as Region::turned, about the region's centre, not as View::rotated"),
    (Error::OtherGrid, c"the grid was made for another region, or with another number of fields"),
    (
        Error::Probe,
        c"a probe's numbers must be finite and at most 1e60, a box needs upper at least 1e-30 above lower on each axis, and a ray needs a direction",
    ),
    (Error::EndlessRay, c"a ray that moves along a periodic axis never ends: give the sight line an end"),
    (
        Error::ProbeCopies,
        c"a probe may pass through at most 100000 copies of the periodic box, and must lie within 1e6 periods of the origin",
    ),
    (Error::ProbeValues, c"the output's length is not the number of fields times the number of probes"),
    (
        Error::ProbeKind,
        c"probes must be segments, rays, boxes or points, with all three columns of first, and of second unless they are points",
    ),
    (Error::Capacity, c"the capacity of probes must lie between 1 and 2^26 particles"),
    (Error::Probing, c"the probing was never begun, or is in use by the call that led to this one"),
];

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let message = MESSAGES.iter().find(|(error, _)| error == self).and_then(|(_, text)| text.to_str().ok());
        out.write_str(message.unwrap_or_default())
    }
}

impl core::error::Error for Error {}

/// Refuses with `error` unless `condition` holds.
pub(crate) fn require(condition: bool, error: Error) -> Result<(), Error> {
    if condition { Ok(()) } else { Err(error) }
}
