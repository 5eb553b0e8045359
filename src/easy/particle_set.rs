//! Particles whose columns must all have the same length.

use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use crate::error::require;
use crate::{Block, Column, Error, Field, Particles, Scalar};

/// What each particle adds to one field of a [`Grid`](crate::Grid): a product, in which every factor counts.
///
/// | Output | Quantity |
/// |---|---|
/// | density of m q | `Quantity::mass().times(&q)` |
/// | SPH integral of q | `Quantity::mass().times(&q).over(&rho)` |
/// | mean of q weighted by w | `Quantity::of(&w).times(&q)` and `Quantity::of(&w)`, then [`Grid::mean`](crate::Grid::mean) |
///
/// Beside the mass there is room for two factors and one divisor. More are refused with [`Error::Repeated`].
#[derive(Clone, Copy, Debug)]
pub struct Quantity<'a> {
    field: Field<'a>,
    is_overfull: bool,
}

impl<'a> Quantity<'a> {
    /// The particle's mass.
    pub fn mass() -> Self {
        Self { field: Field::mass(), is_overfull: false }
    }

    /// `value` alone, without the mass.
    pub fn of(value: impl Into<Column<'a>>) -> Self {
        Self { field: Field::of(value.into()), is_overfull: false }
    }

    /// Multiplies by `factor`.
    #[must_use]
    pub fn times(mut self, factor: impl Into<Column<'a>>) -> Self {
        let free = if self.field.value.is_none() { &mut self.field.value } else { &mut self.field.weight };
        self.is_overfull |= free.replace(factor.into()).is_some();
        self
    }

    /// Divides by `divisor`. A particle whose divisor is zero is invalid.
    #[must_use]
    pub fn over(mut self, divisor: impl Into<Column<'a>>) -> Self {
        self.is_overfull |= self.field.divisor.replace(divisor.into()).is_some();
        self
    }
}

/// The particles of a [`Plan`](crate::Plan). They are read where they lie.
///
/// A column is a slice, an array, a `Vec`, one `f64` for all particles, or any [`Column`]. The deposit is refused with
/// [`Error::Lengths`] unless each has one value per position, and with [`Error::Repeated`] if one is given twice.
#[derive(Clone)]
pub struct ParticleSet<'a> {
    /// Everything but the fields.
    particles: Particles<'a>,
    fields: Vec<Field<'a>>,
    pub(super) cell_volumes: Option<Column<'a>>,
    /// The first mistake, which is reported when the set is used.
    fault: Result<(), Error>,
}

impl<'a> ParticleSet<'a> {
    /// One particle at each position.
    pub fn new<T: Scalar>(positions: &'a [[T; 3]]) -> Self {
        Self::from_columns(Column::components(positions))
    }

    /// Particles at (x, y, z). A 2D run gives `Column::constant(0.0)` as z, but not all three may be constants.
    pub fn from_columns(position: [Column<'a>; 3]) -> Self {
        let count = position.iter().find_map(Column::count);
        let particles = Particles::new(count.unwrap_or(0)).position(position);
        let set = Self { fault: require(count.is_some(), Error::Lengths), ..Self::of(particles) };
        position.iter().fold(set, |set, column| set.checking(column))
    }

    /// `count` particles whose positions, and whatever else has no column, come from a callback.
    pub fn gathered(count: usize, gather: &'a (dyn Fn(&mut Block<'_>) + Sync)) -> Self {
        Self::of(Particles::new(count).gather(gather))
    }

    fn of(particles: Particles<'a>) -> Self {
        Self { particles, fields: Vec::new(), cell_volumes: None, fault: Ok(()) }
    }

    /// Gives the smoothing lengths. See [`Particles::h`].
    #[must_use]
    pub fn h(self, h: impl Into<Column<'a>>) -> Self {
        let (h, was_given) = (h.into(), self.particles.h.is_some());
        self.checking(&h).once(was_given, |particles| particles.h(h))
    }

    /// Gives the masses.
    #[must_use]
    pub fn mass(self, mass: impl Into<Column<'a>>) -> Self {
        let (mass, was_given) = (mass.into(), self.particles.mass.is_some());
        self.checking(&mass).once(was_given, |particles| particles.mass(mass))
    }

    /// Gives each particle's place and Gaussian width in a cube. See [`Particles::line`].
    #[must_use]
    pub fn line(self, place: impl Into<Column<'a>>, width: impl Into<Column<'a>>) -> Self {
        let (place, width, was_given) = (place.into(), width.into(), self.particles.width.is_some());
        self.checking(&place).checking(&width).once(was_given, |particles| particles.line(place, width))
    }

    /// The same, with the velocity along the line of sight as the place. [`Column::components`] splits vectors.
    #[must_use]
    pub fn doppler_line(self, velocity: [Column<'a>; 3], width: impl Into<Column<'a>>) -> Self {
        let (width, was_given) = (width.into(), self.particles.width.is_some());
        let checked = velocity.iter().fold(self.checking(&width), Self::checking);
        checked.once(was_given, |particles| particles.doppler_line(velocity, width))
    }

    /// Gives a moving mesh's true volumes to a tessellation. See [`Estimator::cell_volumes`](crate::Estimator::cell_volumes).
    #[must_use]
    pub fn cell_volumes(mut self, volumes: impl Into<Column<'a>>) -> Self {
        let volumes = volumes.into();
        let was_given = self.cell_volumes.replace(volumes).is_some();
        self.checking(&volumes).once(was_given, |particles| particles)
    }

    /// Keeps only the particles whose `mask` value lies in `live`.
    #[must_use]
    pub fn mask(self, mask: impl Into<Column<'a>>, live: RangeInclusive<f64>) -> Self {
        let (mask, was_given) = (mask.into(), self.particles.mask.is_some());
        self.checking(&mask).once(was_given, |particles| particles.mask(mask, live))
    }

    /// Gives a callback that completes each [`Block`]. See [`Particles::gather`].
    #[must_use]
    pub fn gather(self, gather: &'a (dyn Fn(&mut Block<'_>) + Sync)) -> Self {
        let was_given = self.particles.gather.is_some();
        self.once(was_given, |particles| particles.gather(gather))
    }

    /// Appends a field to the output. If none is appended, the mass is the one field.
    #[must_use]
    pub fn field(mut self, quantity: Quantity<'a>) -> Self {
        let Quantity { field, is_overfull } = quantity;
        self.fault = self.fault.and(require(!is_overfull, Error::Repeated));
        self.fields.push(field);
        [field.value, field.weight, field.divisor].iter().flatten().fold(self, |set, column| set.checking(column))
    }

    /// The same particles for the lending API, once they have passed the checks.
    pub fn particles(&self) -> Result<Particles<'_>, Error> {
        self.fault?;
        Ok(if self.fields.is_empty() { self.particles } else { self.particles.fields(&self.fields) })
    }

    fn checking(self, column: &Column<'_>) -> Self {
        let fits = column.count().is_none_or(|count| count == self.particles.count);
        Self { fault: self.fault.and(require(fits, Error::Lengths)), ..self }
    }

    fn once(self, was_given: bool, give: impl FnOnce(Particles<'a>) -> Particles<'a>) -> Self {
        Self { particles: give(self.particles), fault: self.fault.and(require(!was_given, Error::Repeated)), ..self }
    }
}

impl fmt::Debug for ParticleSet<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("ParticleSet")
            .field("count", &self.particles.count)
            .field("fields", &self.fields.len().max(1))
            .field("fault", &self.fault.err())
            .finish_non_exhaustive()
    }
}
