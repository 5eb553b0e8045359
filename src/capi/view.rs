//! Views.

use core::array::from_fn;

use super::pointers::{Growing, read, read_struct, write};
use super::status::{sphgrid_status, status};
use crate::error::require;
use crate::math::at_most;
use crate::view::{Eye, Output};
use crate::{Depth, Error, Measure, PixelOrder, View, rotation_towards};

/// Output (the default): column density along the view's z axis.
pub const SPHGRID_PROJECTION: u32 = 0;
/// Output: density in the plane at z = lower[2] = upper[2].
pub const SPHGRID_SLICE: u32 = 1;
/// Output: density in a 3D grid.
pub const SPHGRID_VOLUME: u32 = 2;
/// Output: the sky around an observer in 12 nside^2 HEALPix pixels, as grid[field][pixel]. The north pole is the view's
/// z axis. cells, lower and upper stay 0, and a window is a range of pixels along the first axis.
pub const SPHGRID_SKY: u32 = 3;
/// Output: a pinhole camera's image, as grid[field][iy][ix]. It looks along the view's -z axis. The point (u, v) of the
/// image sees along (u, v, -1), and the first two entries of lower and upper bound u and v.
pub const SPHGRID_CAMERA: u32 = 4;
/// Output: a projection with cells[2] channels, as grid[field][channel][iy][ix], per area and per unit of that axis.
/// Each particle is spread over them by its line. The z entries of lower and upper are still the depth range.
pub const SPHGRID_CUBE: u32 = 5;

/// Pixel order (the default): HEALPix's RING, at any nside.
pub const SPHGRID_RING: u32 = 0;
/// Pixel order: HEALPix's NESTED, at an nside that is a power of two.
pub const SPHGRID_NESTED: u32 = 1;

/// Measure (the default): the integral of the density along each ray, per area.
pub const SPHGRID_MEASURE_COLUMN: u32 = 0;
/// Measure: the integral of the density times the distance squared, per steradian.
pub const SPHGRID_MEASURE_AMOUNT: u32 = 1;

/// Depth (the default): a particle counts whole if its centre is in a projection's depth range.
pub const SPHGRID_DEPTH_CENTRE: u32 = 0;
/// Depth: each kernel is cut at the slab's faces, so that adjacent slabs add up to the whole.
pub const SPHGRID_DEPTH_CLIP: u32 = 1;

/// A grid of cells and its place in the simulation.
///
/// View coordinates are centre + rotation (position - centre). Cells and depth ranges are half-open. The output is
/// density, as grid[field][iz][iy][ix]: per area for projections, else per volume.
#[repr(C)]
pub struct sphgrid_view {
    /// sizeof(sphgrid_view).
    pub size: usize,
    /// SPHGRID_PROJECTION, SPHGRID_SLICE, SPHGRID_VOLUME, SPHGRID_SKY, SPHGRID_CAMERA or SPHGRID_CUBE.
    pub output: u32,
    /// SPHGRID_DEPTH_CENTRE or, for a projection, SPHGRID_DEPTH_CLIP.
    pub depth: u32,
    /// nx, ny and nz. For a map, nz is 0 or 1, and for a cube the number of channels.
    pub cells: [usize; 3],
    /// The grid's bounds in view coordinates. A projection's z bounds are its depth range, which is unlimited if both
    /// are 0. Either may be infinite; beyond 1e100 counts as infinite.
    pub lower: [f64; 3],
    /// See lower.
    pub upper: [f64; 3],
    /// The period along each simulation axis, or 0 where it is open.
    pub period: [f64; 3],
    /// The rows are the view's axes in simulation coordinates. All zeros mean no rotation.
    pub rotation: [[f64; 3]; 3],
    /// The centre of rotation.
    pub centre: [f64; 3],
    /// The first cell of the part of the grid that the output holds.
    pub window_start: [usize; 3],
    /// The cell counts of that part. 0 with a start of 0 means the whole axis.
    pub window_cells: [usize; 3],
    /// Where a sky or a camera is seen from. It sees a particle at rotation (position - observer), and centre stays 0.
    pub observer: [f64; 3],
    /// It takes the particles whose centre is at least shell[0] and less than shell[1] away. A shell[1] of 0 means no
    /// end, which a periodic view must have.
    pub shell: [f64; 2],
    /// A sky's resolution.
    pub nside: usize,
    /// SPHGRID_RING or SPHGRID_NESTED.
    pub pixel_order: u32,
    /// SPHGRID_MEASURE_COLUMN or SPHGRID_MEASURE_AMOUNT. A pixel holds the mean of that over its solid angle.
    pub measure: u32,
    /// A cube's first and last edge. Its channels are equal and half-open, and what falls beyond them is left out.
    pub channel_edges: [f64; 2],
    /// In a cube, this times its distance behind the centre, centre[2] - z, is added to the place of each copy's line.
    /// A box that is periodic along the line of sight then needs a finite depth range.
    pub hubble_flow: f64,
}

// SAFETY: it holds numbers, without padding.
unsafe impl Growing for sphgrid_view {}

pub(super) unsafe fn read_view(view: *const sphgrid_view) -> Result<View, Error> {
    // SAFETY: see the module's note.
    let view = unsafe { read_struct(view)? };
    if view.output != SPHGRID_CUBE {
        require(view.channel_edges.iter().all(|&edge| at_most(edge, 0.0)), Error::Channels)?;
        require(at_most(view.hubble_flow, 0.0), Error::HubbleFlow)?;
    }
    let output = match view.output {
        SPHGRID_PROJECTION | SPHGRID_CUBE => Output::Projection,
        SPHGRID_SLICE => Output::Slice,
        SPHGRID_VOLUME => Output::Volume,
        SPHGRID_SKY | SPHGRID_CAMERA => return from_point(&view),
        _ => return Err(Error::Output),
    };
    let depth = match view.depth {
        SPHGRID_DEPTH_CENTRE => None,
        SPHGRID_DEPTH_CLIP => Some(Depth::Clip),
        _ => return Err(Error::Depth),
    };
    let (mut cells, mut lower, mut upper) = (view.cells, view.lower, view.upper);
    if output != Output::Volume && view.output != SPHGRID_CUBE && cells[2] == 0 {
        cells[2] = 1;
    }
    if output == Output::Projection && at_most(lower[2], 0.0) && at_most(upper[2], 0.0) {
        (lower[2], upper[2]) = (f64::NEG_INFINITY, f64::INFINITY);
    }
    let window = from_fn(|axis| if view.window_cells[axis] == 0 { cells[axis] } else { view.window_cells[axis] });
    let ours = View { output, depth, eye: eye(&view)?, ..View::volume(cells, lower, upper) }
        .periodic(view.period)
        .window(view.window_start, window);
    let is_rotated = !view.rotation.as_flattened().iter().all(|&entry| at_most(entry, 0.0));
    if view.output == SPHGRID_CUBE {
        // The centre is also where the Hubble flow is at rest, so it counts without a rotation.
        let cube = ours.channels(cells[2], view.channel_edges[0], view.channel_edges[1]).hubble_flow(view.hubble_flow);
        return Ok(cube.rotated(if is_rotated { view.rotation } else { ours.rotation }, view.centre));
    }
    Ok(if is_rotated { ours.rotated(view.rotation, view.centre) } else { ours })
}

fn eye(view: &sphgrid_view) -> Result<Eye, Error> {
    let order = match view.pixel_order {
        SPHGRID_RING => PixelOrder::Ring,
        SPHGRID_NESTED => PixelOrder::Nested,
        _ => return Err(Error::PixelOrder),
    };
    let measure = match view.measure {
        SPHGRID_MEASURE_COLUMN => Measure::Column,
        SPHGRID_MEASURE_AMOUNT => Measure::Amount,
        _ => return Err(Error::Measure),
    };
    let shell = match view.shell.map(|distance| at_most(distance, 0.0)) {
        [true, true] => None,
        [_, true] => Some([view.shell[0], f64::INFINITY]),
        _ => Some(view.shell),
    };
    Ok(Eye { kind: None, observer: view.observer, shell, measure, nside: view.nside as u64, order })
}

fn from_point(view: &sphgrid_view) -> Result<View, Error> {
    let (eye, is_zero) = (eye(view)?, |values: &[f64]| values.iter().all(|&value| at_most(value, 0.0)));
    let ours = match (view.output, view.cells) {
        (SPHGRID_SKY, _) => View::sky(view.nside, eye.order, view.observer),
        (_, [x, y, _]) => View::camera([x, y], from_fn(|i| view.lower[i]), from_fn(|i| view.upper[i]), view.observer),
    };
    let cells = ours.cells();
    require((0..3).all(|axis| view.cells[axis] == 0 || view.cells[axis] == cells[axis]), Error::Cells)?;
    // Distances are given by the shell. A depth range in its place would quietly do nothing.
    require(view.depth == SPHGRID_DEPTH_CENTRE && is_zero(&[view.lower[2], view.upper[2]]), Error::Depth)?;
    let window = from_fn(|axis| if view.window_cells[axis] == 0 { cells[axis] } else { view.window_cells[axis] });
    let ours = View { eye: Eye { kind: ours.eye.kind, ..eye }, ..ours }.periodic(view.period);
    let rotation = if is_zero(view.rotation.as_flattened()) { ours.rotation } else { view.rotation };
    let centre = if is_zero(&view.centre) { view.observer } else { view.centre };
    Ok(ours.window(view.window_start, window).rotated(rotation, centre))
}

/// Checks a view, and gives the number of output values per field.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_view_cell_count(view: *const sphgrid_view, count: *mut usize) -> sphgrid_status {
    // SAFETY: see the module's note.
    status(|| unsafe {
        write(count, 0)?;
        write(count, read_view(view)?.cell_count()?)
    })
}

/// Sets view->rotation so that its z axis is line_of_sight and its y axis is as close to up as it can be.
///
/// Each vector has three entries and any length. On a map drawn with x to the right and y up, z points at the viewer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_view_rotate(
    view: *mut sphgrid_view,
    line_of_sight: *const f64,
    up: *const f64,
) -> sphgrid_status {
    // SAFETY: see the module's note. The size shows that the caller's struct has a rotation.
    status(|| unsafe {
        require(read_struct(view)?.size >= core::mem::offset_of!(sphgrid_view, centre), Error::StructSize)?;
        let rotation = rotation_towards(read(line_of_sight.cast())?, read(up.cast())?)?;
        write(view.byte_add(core::mem::offset_of!(sphgrid_view, rotation)).cast(), rotation)
    })
}

/// Makes the view a camera with square pixels at position, which has target in the middle of its image and up upwards.
///
/// Set cells first. angle is the whole horizontal field of view, in radians and below pi. It sets output, lower, upper,
/// rotation and observer, and nothing if it fails.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_view_camera(
    view: *mut sphgrid_view,
    position: *const f64,
    target: *const f64,
    up: *const f64,
    angle: f64,
) -> sphgrid_status {
    // SAFETY: see the module's note. The size shows that the caller's struct has an observer.
    status(|| unsafe {
        let sphgrid_view { size, cells: [x, y, _], .. } = read_struct(view)?;
        require(size >= core::mem::offset_of!(sphgrid_view, shell), Error::StructSize)?;
        let [position, target, up] = [read(position.cast())?, read(target.cast())?, read(up.cast())?];
        let camera = View::camera_towards([x, y], position, target, up, angle)?;
        write(view.byte_add(core::mem::offset_of!(sphgrid_view, output)).cast(), SPHGRID_CAMERA)?;
        write(view.byte_add(core::mem::offset_of!(sphgrid_view, lower)).cast(), [camera.lower, camera.upper])?;
        write(view.byte_add(core::mem::offset_of!(sphgrid_view, rotation)).cast(), camera.rotation)?;
        write(view.byte_add(core::mem::offset_of!(sphgrid_view, observer)).cast(), position)
    })
}
