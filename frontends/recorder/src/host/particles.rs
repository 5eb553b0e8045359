//! The host's particles, read in place a few at a time.
#![allow(unsafe_code)]

use std::ffi::c_void;

use crate::units::Unit;
use crate::{Result, require};

/// As many as the core hands to a gather callback. A few columns of them stay in the first cache.
pub const BATCH: usize = 128;
pub type Values = [f64; BATCH];
pub type ReadValues = unsafe extern "C" fn(*mut c_void, usize, *const usize, *mut f64);

/// Where a quantity's values come from, and what they are multiplied by.
#[derive(Clone, Copy)]
pub struct Source(Origin, f64);

#[derive(Clone, Copy)]
enum Origin {
    Constant(f64),
    /// `kind` is a column type of `sphgrid.h`, and a stride of 0 means packed.
    Array {
        data: *const u8,
        stride: isize,
        kind: u32,
    },
    Callback {
        read: ReadValues,
        context: *mut c_void,
    },
}

// SAFETY: the host leaves its arrays alone during a call, and its callbacks may run on several threads.
unsafe impl Sync for Source {}

/// Evaluates `$body` with `$Type` as the Rust type of a column type of `sphgrid.h`.
macro_rules! with_type {
    ($kind:expr, $Type:ident => $body:expr) => {
        with_type!($kind, $Type => $body; 1 f64, 2 f32, 4 i8, 5 u8, 6 i16, 7 u16, 8 i32, 9 u32, 10 i64, 11 u64)
    };
    ($kind:expr, $Type:ident => $body:expr; $($number:literal $type:ty),*) => {
        match $kind {
            $($number => {
                type $Type = $type;
                $body
            })*
            _ => unreachable!("`Source::column` has checked the type"),
        }
    };
}

/// # Safety
/// The array must hold a `T` at this index.
#[inline(always)]
unsafe fn element<T>(data: *const u8, stride: isize, index: usize) -> T {
    let stride = if stride == 0 { size_of::<T>() as isize } else { stride };
    // SAFETY: the caller's promise.
    unsafe { data.offset(index as isize * stride).cast::<T>().read_unaligned() }
}

impl Source {
    pub const ZERO: Self = Self(Origin::Constant(0.0), 1.0);

    /// # Safety
    /// Whenever a frame is made, the members of this `sphgrid_column` must describe a value for each slot of its type.
    pub unsafe fn column(data: *const u8, stride: isize, kind: u32, value: f64) -> Result<Self> {
        require!((1..=11).contains(&kind), "the column's type is {kind}, and must be SPHGRID_F64 to SPHGRID_U64");
        Ok(Self(if kind == 3 { Origin::Constant(value) } else { Origin::Array { data, stride, kind } }, 1.0))
    }

    /// # Safety
    /// `read` must do what `sphgrid_recorder_reader` promises, with this context.
    pub unsafe fn callback(read: ReadValues, context: *mut c_void) -> Self {
        Self(Origin::Callback { read, context }, 1.0)
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self(self.0, self.1 * factor)
    }
}

pub struct Quantity {
    pub name: String,
    pub unit: Unit,
    pub source: Source,
}

/// Keeps the particles whose quantity is from `least` to `greatest`, inclusive.
#[derive(Clone, Debug, PartialEq)]
pub struct Cut {
    pub quantity: String,
    pub least: f64,
    pub greatest: f64,
    /// Of those two, if it is not the column's own.
    pub unit: Option<Unit>,
}

pub struct ParticleType {
    pub name: String,
    /// The slots on this rank, dead ones included.
    pub count: usize,
    pub quantities: Vec<Quantity>,
    /// The host's own cuts, which leave the live particles.
    pub rules: Vec<Cut>,
}

impl ParticleType {
    pub fn names(&self) -> Vec<&str> {
        self.quantities.iter().map(|quantity| quantity.name.as_str()).collect()
    }

    pub fn has(&self, name: &str) -> bool {
        self.quantities.iter().any(|quantity| quantity.name == name)
    }

    pub fn quantity(&self, name: &str) -> Result<&Quantity> {
        let found = self.quantities.iter().find(|quantity| quantity.name == name);
        found.ok_or_else(|| format!("`{}` has no column `{name}`", self.name))
    }

    /// A 2D host may leave out z and vz.
    pub fn source(&self, name: &str) -> Result<Source> {
        if matches!(name, "z" | "vz") && !self.has(name) {
            return Ok(Source::ZERO);
        }
        let source = self.quantity(name)?.source;
        let is_null = matches!(source.0, Origin::Array { data, .. } if data.is_null());
        require!(!is_null || self.count == 0, "the column `{name}` of `{}` is a null pointer", self.name);
        Ok(source)
    }

    /// What turns a column into this unit. Where either unit is not stated, they are taken to be the same.
    pub fn conversion(&self, name: &str, unit: &Unit) -> Result<f64> {
        let stated = self.quantity(name).ok().filter(|column| !column.unit.is_unstated() && !unit.is_unstated());
        stated.map_or(Ok(1.0), |Quantity { unit: own, .. }| {
            own.over(unit).ok_or_else(|| {
                format!(
                    "`{name}` of `{}` is in `{}`, which does not convert to `{}`",
                    self.name,
                    own.name(),
                    unit.name()
                )
            })
        })
    }

    pub fn source_in(&self, name: &str, unit: &Unit) -> Result<Source> {
        Ok(self.source(name)?.scaled(self.conversion(name, unit)?))
    }

    /// Pairs each cut with its quantity, for [`Batch::cut`].
    pub fn resolve<'a>(&self, cuts: &'a [Cut]) -> Result<Vec<(Source, &'a Cut)>> {
        let source = |cut: &Cut| self.source_in(&cut.quantity, cut.unit.as_ref().unwrap_or(&Unit::NONE));
        cuts.iter().map(|cut| Ok((source(cut)?, cut))).collect()
    }

    /// The particles at `indices`, of which there are at most [`BATCH`]. Those beyond the last slot are left out.
    pub fn batch(&self, indices: impl Iterator<Item = usize>) -> Batch {
        let mut batch = Batch { index: [0; BATCH], place: [0; BATCH], len: 0 };
        for (place, index) in indices.enumerate() {
            (batch.index[batch.len], batch.place[batch.len]) = (index, place as u8);
            batch.len += usize::from(index < self.count);
        }
        batch
    }

    /// Calls `visit` with the live particles among these slots.
    pub fn for_live(&self, slots: std::ops::Range<usize>, mut visit: impl FnMut(&mut Batch)) -> Result<()> {
        let rules = self.resolve(&self.rules)?;
        for first in slots.clone().step_by(BATCH) {
            let mut batch = self.batch(first..slots.end.min(first + BATCH));
            batch.cut(&rules);
            visit(&mut batch);
        }
        Ok(())
    }
}

/// A few particles of one type. Only that type's sources may be read for them.
pub struct Batch {
    index: [usize; BATCH],
    /// Where each stood in the list that the batch was made from.
    place: [u8; BATCH],
    len: usize,
}

impl Batch {
    pub fn index(&self) -> &[usize] {
        &self.index[..self.len]
    }

    pub fn places(&self) -> impl Iterator<Item = usize> {
        self.place[..self.len].iter().map(|&place| place.into())
    }

    #[allow(clippy::unnecessary_cast, reason = "one of the types is f64")]
    pub fn read(&self, source: &Source) -> Values {
        let mut values = [0.0; BATCH];
        match source.0 {
            Origin::Constant(value) => values.fill(value),
            Origin::Array { data, stride, kind } => with_type!(kind, Type => {
                for (value, &index) in values.iter_mut().zip(self.index()) {
                    // SAFETY: the index is one of the type's slots.
                    *value = unsafe { element::<Type>(data, stride, index) } as f64;
                }
            }),
            Origin::Callback { .. } if self.len == 0 => {}
            // SAFETY: both arrays hold `len` values.
            Origin::Callback { read, context } => unsafe {
                read(context, self.len, self.index.as_ptr(), values.as_mut_ptr())
            },
        }
        if source.1 != 1.0 {
            values.iter_mut().for_each(|value| *value *= source.1);
        }
        values
    }

    /// Arrays are read as integers, since IDs may have more bits than an f64.
    pub fn ids(&self, source: &Source) -> [i128; BATCH] {
        let Origin::Array { data, stride, kind } = source.0 else { return self.read(source).map(|id| id as i128) };
        let mut ids = [0; BATCH];
        for (id, &index) in ids.iter_mut().zip(self.index()) {
            // SAFETY: the index is one of the type's slots.
            *id = with_type!(kind, Type => unsafe { element::<Type>(data, stride, index) } as i128);
        }
        ids
    }

    /// Puts each particle's value at its place in `out`.
    pub fn spread(&self, values: &Values, out: &mut [f64]) {
        if out.len() == self.len {
            out.copy_from_slice(&values[..self.len]);
        } else {
            self.places().zip(values).for_each(|(place, &value)| out[place] = value);
        }
    }

    pub fn cut(&mut self, cuts: &[(Source, &Cut)]) {
        for (source, cut) in cuts {
            let values = self.read(source);
            self.retain(|i| (cut.least..=cut.greatest).contains(&values[i]));
        }
    }

    /// Keeps the particle with this ID. A callback's IDs are as exact as an f64 is.
    pub fn find(&mut self, source: &Source, id: i128) {
        let (ids, id) =
            (self.ids(source), if matches!(source.0, Origin::Array { .. }) { id } else { id as f64 as i128 });
        self.retain(|i| ids[i] == id);
    }

    fn retain(&mut self, is_kept: impl Fn(usize) -> bool) {
        let mut kept = 0;
        for i in 0..self.len {
            let index = self.index[i];
            (self.index[kept], self.place[kept]) = (index, self.place[i]);
            kept += usize::from(is_kept(i));
        }
        self.len = kept;
    }
}
