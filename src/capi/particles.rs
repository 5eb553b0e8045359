//! Columns, fields and the gather callback.

use core::ffi::c_void;
use core::ptr::{null, null_mut};

use super::pointers::{Growing, read, read_struct};
use crate::error::require;
use crate::particles::{Kind, Place};
use crate::{Block, Column, Error, Field, MAX_FIELDS, Particles};

/// Column type (the default): the column is not given.
pub const SPHGRID_ABSENT: u32 = 0;
/// Column type: double.
pub const SPHGRID_F64: u32 = 1;
/// Column type: float.
pub const SPHGRID_F32: u32 = 2;
/// Column type: one value for every particle.
pub const SPHGRID_CONSTANT: u32 = 3;
/// Column type: int8_t.
pub const SPHGRID_I8: u32 = 4;
/// Column type: uint8_t.
pub const SPHGRID_U8: u32 = 5;
/// Column type: int16_t.
pub const SPHGRID_I16: u32 = 6;
/// Column type: uint16_t.
pub const SPHGRID_U16: u32 = 7;
/// Column type: int32_t.
pub const SPHGRID_I32: u32 = 8;
/// Column type: uint32_t.
pub const SPHGRID_U32: u32 = 9;
/// Column type: int64_t.
pub const SPHGRID_I64: u32 = 10;
/// Column type: uint64_t.
pub const SPHGRID_U64: u32 = 11;

/// One value per particle, read in place at any alignment. This struct never grows.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct sphgrid_column {
    /// The first particle's value.
    pub data: *const c_void,
    /// The bytes from one particle's value to the next, or 0 for a packed array. It may be negative.
    pub stride: isize,
    /// SPHGRID_ABSENT to SPHGRID_U64.
    pub r#type: u32,
    /// Must be 0.
    pub reserved: u32,
    /// The value of a SPHGRID_CONSTANT column.
    pub value: f64,
}

/// What each particle adds to one output field: mass * value * weight / divisor, leaving out the absent columns.
///
/// All zeros give the mass. Set value to q for the density of m q, and also divisor to the density for the SPH
/// integral of q. This struct never grows.
#[repr(C)]
pub struct sphgrid_field {
    /// The first factor.
    pub value: sphgrid_column,
    /// The second factor.
    pub weight: sphgrid_column,
    /// A particle whose divisor is zero is skipped as invalid.
    pub divisor: sphgrid_column,
    /// 1 leaves the mass out of the product.
    pub without_mass: u32,
    /// Must be 0.
    pub reserved: u32,
}

/// Up to 128 live particles, as the gather callback sees them. Later versions may add members.
///
/// The arrays hold what the columns gave. Values without a column are NaN (z is 0), so a particle that the callback
/// leaves incomplete is reported as invalid.
#[repr(C)]
pub struct sphgrid_block {
    /// The library's sizeof(sphgrid_block).
    pub size: usize,
    /// The length of each array.
    pub count: usize,
    /// Each particle's index in the caller's set.
    pub index: *const usize,
    /// The x coordinates.
    pub x: *mut f64,
    /// The y coordinates.
    pub y: *mut f64,
    /// The z coordinates.
    pub z: *mut f64,
    /// The smoothing lengths.
    pub h: *mut f64,
    /// What each particle adds to each field, as amount[field][i]: multiply by a temperature, say.
    pub amount: *const *mut f64,
    /// 1 for each particle. Set it to 0 to count the particle as masked.
    pub live: *mut u8,
    /// Each line's place on a cube's axis, before any Hubble flow. Other outputs give 0 and ignore it.
    pub line: *mut f64,
    /// Each line's Gaussian sigma, likewise.
    pub width: *mut f64,
}

/// A set of particles, or one chunk of a larger set.
#[repr(C)]
pub struct sphgrid_particles {
    /// sizeof(sphgrid_particles).
    pub size: usize,
    /// The number of particles, dead slots included.
    pub count: usize,
    /// The x coordinate.
    pub x: sphgrid_column,
    /// The y coordinate.
    pub y: sphgrid_column,
    /// The z coordinate, which is 0 if absent.
    pub z: sphgrid_column,
    /// The smoothing length. h = 0 is a point mass. The fixed windows need none.
    pub h: sphgrid_column,
    /// The mass, which may be negative.
    pub mass: sphgrid_column,
    /// If given, a particle is live only where live_min <= mask <= live_max. No other column of a dead slot is read.
    pub mask: sphgrid_column,
    /// See mask. Both are 0 by default, so that any other value marks a dead slot.
    pub live_min: f64,
    /// See mask.
    pub live_max: f64,
    /// The output fields, as many as in the settings. With none, the one field is the mass.
    pub fields: *const sphgrid_field,
    /// 0 to SPHGRID_MAX_FIELDS.
    pub field_count: usize,
    /// If given, completes each block after the columns are read. Several threads may call it at once.
    pub gather: Option<unsafe extern "C" fn(context: *mut c_void, block: *const sphgrid_block)>,
    /// Passed to gather.
    pub context: *mut c_void,
    /// For a cube, each particle's place on the axis of the channels. Other outputs read none of these five columns.
    pub line: sphgrid_column,
    /// The Gaussian sigma of its line. A width of 0 bins.
    pub width: sphgrid_column,
    /// In place of line, the velocity along the simulation's axes. The place is then the velocity along the line of
    /// sight, positive away from the observer, at whom the view's z axis points.
    pub vx: sphgrid_column,
    /// See vx.
    pub vy: sphgrid_column,
    /// See vx.
    pub vz: sphgrid_column,
}

// SAFETY: it holds numbers and nullable pointers, without padding.
unsafe impl Growing for sphgrid_particles {}
// SAFETY: the header tells the caller that the gather callback runs on several threads.
unsafe impl Sync for sphgrid_particles {}

/// A column of doubles, stride bytes apart, or packed if that is 0.
#[unsafe(no_mangle)]
pub extern "C" fn sphgrid_column_f64(data: *const f64, stride: isize) -> sphgrid_column {
    sphgrid_column { data: data.cast(), stride, r#type: SPHGRID_F64, reserved: 0, value: 0.0 }
}

/// A column of floats, stride bytes apart, or packed if that is 0.
#[unsafe(no_mangle)]
pub extern "C" fn sphgrid_column_f32(data: *const f32, stride: isize) -> sphgrid_column {
    sphgrid_column { data: data.cast(), stride, r#type: SPHGRID_F32, reserved: 0, value: 0.0 }
}

/// A column with the same value for every particle.
#[unsafe(no_mangle)]
pub extern "C" fn sphgrid_column_constant(value: f64) -> sphgrid_column {
    sphgrid_column { data: null(), stride: 0, r#type: SPHGRID_CONSTANT, reserved: 0, value }
}

impl sphgrid_column {
    pub(super) unsafe fn open<'a>(self, count: usize) -> Result<Option<Column<'a>>, Error> {
        require(self.reserved == 0, Error::Column)?;
        let (kind, width) = match self.r#type {
            SPHGRID_ABSENT if self.data.is_null() && self.value.to_bits() == 0 => return Ok(None),
            SPHGRID_CONSTANT => return Ok(Some(Column::constant(self.value))),
            SPHGRID_F64 => (Kind::F64, 8),
            SPHGRID_F32 => (Kind::F32, 4),
            SPHGRID_I8 => (Kind::I8, 1),
            SPHGRID_U8 => (Kind::U8, 1),
            SPHGRID_I16 => (Kind::I16, 2),
            SPHGRID_U16 => (Kind::U16, 2),
            SPHGRID_I32 => (Kind::I32, 4),
            SPHGRID_U32 => (Kind::U32, 4),
            SPHGRID_I64 => (Kind::I64, 8),
            SPHGRID_U64 => (Kind::U64, 8),
            _ => return Err(Error::Column),
        };
        let stride = if self.stride == 0 { width } else { self.stride };
        // A stride shorter than a value is a count of elements where bytes were meant.
        let is_possible = stride.unsigned_abs() >= width as usize
            && isize::try_from(count).is_ok_and(|count| count.checked_mul(stride).is_some());
        require(count == 0 || (is_possible && !self.data.is_null()), Error::Column)?;
        // SAFETY: the caller vouches for `count` values.
        Ok(Some(unsafe { Column::from_raw(self.data.cast(), stride, count, kind) }))
    }
}

impl sphgrid_particles {
    fn call_gather(&self, block: &mut Block<'_>) {
        let mut amount = [null_mut(); MAX_FIELDS];
        amount.iter_mut().zip(&mut *block.amount).for_each(|(pointer, values)| *pointer = values.as_mut_ptr());
        let theirs = sphgrid_block {
            size: size_of::<sphgrid_block>(),
            count: block.index.len(),
            index: block.index.as_ptr(),
            x: block.x.as_mut_ptr(),
            y: block.y.as_mut_ptr(),
            z: block.z.as_mut_ptr(),
            h: block.h.as_mut_ptr(),
            amount: amount.as_ptr(),
            live: block.live.as_mut_ptr(),
            line: block.line.as_mut_ptr(),
            width: block.width.as_mut_ptr(),
        };
        if let Some(gather) = self.gather {
            // SAFETY: the caller vouches for the callback and its context.
            unsafe { gather(self.context, &theirs) };
        }
    }
}

pub(super) unsafe fn with_particles<R>(
    particles: *const sphgrid_particles,
    call: impl FnOnce(&Particles<'_>) -> Result<R, Error>,
) -> Result<R, Error> {
    // SAFETY: see the module's note.
    let theirs = unsafe { read_struct(particles)? };
    // SAFETY: as above.
    let open = |column: sphgrid_column| unsafe { column.open(theirs.count) };
    require(theirs.field_count <= MAX_FIELDS && (theirs.field_count == 0) == theirs.fields.is_null(), Error::Fields)?;
    let mut fields = [Field::mass(); MAX_FIELDS];
    for (index, ours) in fields[..theirs.field_count].iter_mut().enumerate() {
        // SAFETY: as above.
        let field = unsafe { read(theirs.fields.add(index))? };
        require(field.without_mass <= 1 && field.reserved == 0, Error::Column)?;
        let (value, weight, divisor) = (open(field.value)?, open(field.weight)?, open(field.divisor)?);
        *ours = Field { mass: field.without_mass == 0, value, weight, divisor };
    }
    let place = match (open(theirs.line)?, [open(theirs.vx)?, open(theirs.vy)?, open(theirs.vz)?]) {
        (line, [None, None, None]) => line.map(Place::Given),
        (None, [Some(vx), Some(vy), Some(vz)]) => Some(Place::Doppler([vx, vy, vz])),
        _ => return Err(Error::Velocity),
    };
    let gather = |block: &mut Block<'_>| theirs.call_gather(block);
    call(&Particles {
        count: theirs.count,
        position: [open(theirs.x)?, open(theirs.y)?, open(theirs.z)?],
        h: open(theirs.h)?,
        mass: open(theirs.mass)?,
        place,
        width: open(theirs.width)?,
        mask: open(theirs.mask)?.map(|mask| (mask, theirs.live_min, theirs.live_max)),
        fields: &fields[..theirs.field_count.max(1)],
        gather: if theirs.gather.is_some() { Some(&gather) } else { None },
    })
}
