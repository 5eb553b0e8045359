//! The caller's particles: columns read in place, a mask, fields and a gather callback.

mod batch;
mod column;
mod line;
mod selection;
mod visit;

use core::fmt;
use core::ops::RangeInclusive;

pub use batch::Block;
pub(crate) use batch::{Batch, Limits};
#[cfg(feature = "capi")]
pub(crate) use column::Kind;
pub use column::{Column, Scalar};
pub(crate) use line::Place;
pub(crate) use selection::BATCH;
pub use visit::Visit;

use crate::error::require;
use crate::{Error, MAX_FIELDS};

/// What each particle adds to one output field: mass * value * weight / divisor, with any factor left out.
///
/// | Output | Field |
/// |---|---|
/// | density of mass | `Field::mass()` |
/// | density of m q | `Field::mass().value(q)` |
/// | SPH integral of q | `Field::mass().value(q).divisor(rho)` |
/// | mean of q weighted by w | `Field::of(q).weight(w)` over `Field::of(w)`, by [`weighted_mean`](crate::weighted_mean) |
#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    pub(crate) mass: bool,
    pub(crate) value: Option<Column<'a>>,
    pub(crate) weight: Option<Column<'a>>,
    pub(crate) divisor: Option<Column<'a>>,
}

impl<'a> Field<'a> {
    /// The particle's mass.
    pub const fn mass() -> Self {
        Self { mass: true, value: None, weight: None, divisor: None }
    }

    /// `value` alone, without the mass.
    pub const fn of(value: Column<'a>) -> Self {
        Self { mass: false, value: Some(value), weight: None, divisor: None }
    }

    /// Sets the first factor.
    #[must_use]
    pub const fn value(self, value: Column<'a>) -> Self {
        Self { value: Some(value), ..self }
    }

    /// Sets the second factor.
    #[must_use]
    pub const fn weight(self, weight: Column<'a>) -> Self {
        Self { weight: Some(weight), ..self }
    }

    /// Sets the divisor. A particle whose divisor is zero is skipped as invalid.
    #[must_use]
    pub const fn divisor(self, divisor: Column<'a>) -> Self {
        Self { divisor: Some(divisor), ..self }
    }
}

/// A set of particles, or one chunk of a larger set. It borrows the caller's arrays and copies nothing.
#[derive(Clone, Copy)]
pub struct Particles<'a> {
    pub(crate) count: usize,
    pub(crate) position: [Option<Column<'a>>; 3],
    pub(crate) h: Option<Column<'a>>,
    pub(crate) mass: Option<Column<'a>>,
    /// The centre and the width of each one's line in a cube.
    pub(crate) place: Option<Place<'a>>,
    pub(crate) width: Option<Column<'a>>,
    /// The mask with the least and the greatest value that mark a live particle.
    pub(crate) mask: Option<(Column<'a>, f64, f64)>,
    pub(crate) fields: &'a [Field<'a>],
    pub(crate) gather: Option<&'a (dyn Fn(&mut Block<'_>) + Sync)>,
}

impl fmt::Debug for Particles<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Particles")
            .field("count", &self.count)
            .field("position", &self.position)
            .field("h", &self.h)
            .field("mass", &self.mass)
            .field("place", &self.place)
            .field("width", &self.width)
            .field("mask", &self.mask)
            .field("fields", &self.fields)
            .field("has_gather", &self.gather.is_some())
            .finish_non_exhaustive()
    }
}

impl<'a> Particles<'a> {
    /// `count` particles with no columns yet, and the mass as their one field.
    pub fn new(count: usize) -> Self {
        const MASS: &[Field<'static>] = &[Field::mass()];
        Self {
            count,
            position: [None; 3],
            h: None,
            mass: None,
            place: None,
            width: None,
            mask: None,
            fields: MASS,
            gather: None,
        }
    }

    /// Sets x, y and z. A 2D run gives `Column::constant(0.0)` as z.
    #[must_use]
    pub fn position(self, position: [Column<'a>; 3]) -> Self {
        Self { position: position.map(Some), ..self }
    }

    /// Sets the smoothing length. h = 0 is a point mass. The fixed windows need none.
    #[must_use]
    pub fn h(self, h: Column<'a>) -> Self {
        Self { h: Some(h), ..self }
    }

    /// Sets the mass, which may be negative.
    #[must_use]
    pub fn mass(self, mass: Column<'a>) -> Self {
        Self { mass: Some(mass), ..self }
    }

    /// Sets each particle's line in a cube: its place on the axis of the [`channels`](crate::View::channels), and its
    /// Gaussian sigma. A width of 0 bins. Other views read neither.
    #[must_use]
    pub fn line(self, place: Column<'a>, width: Column<'a>) -> Self {
        Self { place: Some(Place::Given(place)), width: Some(width), ..self }
    }

    /// The same, with the velocity along the view's line of sight as the place. `velocity` is along the simulation's
    /// axes. The place is positive away from the observer, at whom the view's z axis points.
    #[must_use]
    pub fn doppler_line(self, velocity: [Column<'a>; 3], width: Column<'a>) -> Self {
        Self { place: Some(Place::Doppler(velocity)), width: Some(width), ..self }
    }

    /// Keeps only particles whose `mask` value lies in `live`. No other column of a dead slot is read.
    #[must_use]
    pub fn mask(self, mask: Column<'a>, live: RangeInclusive<f64>) -> Self {
        Self { mask: Some((mask, *live.start(), *live.end())), ..self }
    }

    /// Sets the output fields, 1 to [`MAX_FIELDS`] of them, in place of the mass.
    #[must_use]
    pub fn fields(self, fields: &'a [Field<'a>]) -> Self {
        Self { fields, ..self }
    }

    /// Sets a callback that completes each [`Block`] after the columns are read. Several threads may call it at once.
    #[must_use]
    pub fn gather(self, gather: &'a (dyn Fn(&mut Block<'_>) + Sync)) -> Self {
        Self { gather: Some(gather), ..self }
    }

    /// Refuses a set that cannot be loaded under `limits`.
    pub(crate) fn validate(&self, limits: &Limits) -> Result<(), Error> {
        require((1..=MAX_FIELDS).contains(&self.fields.len()), Error::Fields)?;
        let own = self.position.into_iter().chain([self.h, self.mass, self.width, self.mask.map(|mask| mask.0)]);
        let factors = self.fields.iter().flat_map(|field| [field.value, field.weight, field.divisor]);
        let places = self.place.iter().flat_map(Place::columns).copied();
        require(own.chain(factors).flatten().chain(places).all(|column| column.len() >= self.count), Error::Column)?;
        if let Some((_, least, greatest)) = self.mask {
            require(!least.is_nan() && !greatest.is_nan() && least <= greatest, Error::Mask)?;
        }
        if self.gather.is_none() && self.count > 0 {
            require(self.position[0].is_some() && self.position[1].is_some(), Error::MissingPosition)?;
            require(self.h.is_some() || !limits.needs_h, Error::MissingH)?;
            let needs_mass = limits.needs_amounts && self.fields.iter().any(|field| field.mass);
            require(self.mass.is_some() || !needs_mass, Error::MissingMass)?;
            require((self.place.is_some() && self.width.is_some()) || limits.away.is_none(), Error::MissingLine)?;
        }
        Ok(())
    }
}
