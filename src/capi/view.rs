//! Views.

use core::array::from_fn;

use super::pointers::{Growing, read, read_struct, write};
use super::status::{sphgrid_status, status};
use crate::math::at_most;
use crate::view::Output;
use crate::{Depth, Error, View, rotation_towards};

/// Output (the default): column density along the view's z axis.
pub const SPHGRID_PROJECTION: u32 = 0;
/// Output: density in the plane at z = lower[2] = upper[2].
pub const SPHGRID_SLICE: u32 = 1;
/// Output: density in a 3D grid.
pub const SPHGRID_VOLUME: u32 = 2;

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
    /// SPHGRID_PROJECTION, SPHGRID_SLICE or SPHGRID_VOLUME.
    pub output: u32,
    /// SPHGRID_DEPTH_CENTRE or, for a projection, SPHGRID_DEPTH_CLIP.
    pub depth: u32,
    /// nx, ny and nz. For a map, nz is 0 or 1.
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
}

// SAFETY: it holds numbers, without padding.
unsafe impl Growing for sphgrid_view {}

pub(super) unsafe fn read_view(view: *const sphgrid_view) -> Result<View, Error> {
    // SAFETY: see the module's note.
    let view = unsafe { read_struct(view)? };
    let output = match view.output {
        SPHGRID_PROJECTION => Output::Projection,
        SPHGRID_SLICE => Output::Slice,
        SPHGRID_VOLUME => Output::Volume,
        _ => return Err(Error::Output),
    };
    let depth = match view.depth {
        SPHGRID_DEPTH_CENTRE => None,
        SPHGRID_DEPTH_CLIP => Some(Depth::Clip),
        _ => return Err(Error::Depth),
    };
    let (mut cells, mut lower, mut upper) = (view.cells, view.lower, view.upper);
    if output != Output::Volume && cells[2] == 0 {
        cells[2] = 1;
    }
    if output == Output::Projection && at_most(lower[2], 0.0) && at_most(upper[2], 0.0) {
        (lower[2], upper[2]) = (f64::NEG_INFINITY, f64::INFINITY);
    }
    let window = from_fn(|axis| if view.window_cells[axis] == 0 { cells[axis] } else { view.window_cells[axis] });
    let ours = View { output, depth, ..View::volume(cells, lower, upper) }
        .periodic(view.period)
        .window(view.window_start, window);
    let is_rotated = !view.rotation.as_flattened().iter().all(|&entry| at_most(entry, 0.0));
    Ok(if is_rotated { ours.rotated(view.rotation, view.centre) } else { ours })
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
        crate::error::require(
            read_struct(view)?.size >= core::mem::offset_of!(sphgrid_view, centre),
            Error::StructSize,
        )?;
        let rotation = rotation_towards(read(line_of_sight.cast())?, read(up.cast())?)?;
        write(view.byte_add(core::mem::offset_of!(sphgrid_view, rotation)).cast(), rotation)
    })
}
