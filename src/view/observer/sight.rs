//! A checked view from a point.

use core::array::from_fn;
use core::f64::consts::PI;

use super::beam::{Beam, REACH};
use super::{Measure, PixelOrder};
use crate::error::require;
use crate::grid::{Healpix, SkyWindow};
use crate::math::{at_most, cross, dot, max, min, sqrt, within};
use crate::view::rotation::is_rotation;
use crate::view::{View, ViewKind};
use crate::{Error, MAX_COPIES};

/// The largest coordinate or period of a view. A shell that ends beyond it has no end.
const LARGEST: f64 = 1e100;
/// Stands in for an endless shell: beyond every position, and safe in arithmetic.
const UNLIMITED: f64 = 1e152;
/// Pixels of 13 milliarcseconds. Up to here a cell's column and row fit 32 bits, and all coarse levels have a number.
const LARGEST_NSIDE: u64 = 1 << 24;
const MOST_CELLS: u64 = 1 << 28;
/// The largest u or v: 0.2 arcseconds short of a right angle.
const WIDEST: f64 = 1e6;

/// A camera's pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lens {
    /// The whole image's lower corner and its cell counts, and the sides of a pixel.
    pub lower: [f64; 2],
    pub cells: [i64; 2],
    pub pitch: [f64; 2],
    /// The window's first cell, and the first beyond it.
    pub start: [i64; 2],
    pub end: [i64; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Chart {
    Sky(SkyWindow),
    Camera(Lens),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sight {
    pub chart: Chart,
    pub measure: Measure,
    pub(super) observer: [f64; 3],
    /// Orthonormal to f64 rounding, so that it changes no distance.
    pub(super) rotation: [[f64; 3]; 3],
    pub(super) shell: [f64; 2],
    pub(super) period: [f64; 3],
    pub(super) beam: Beam,
}

impl Sight {
    pub(crate) fn new(view: &View) -> Result<Self, Error> {
        require(view.channel_edges.is_none(), Error::Channels)?;
        require(at_most(view.hubble_rate, 0.0), Error::HubbleFlow)?;
        let chart = if view.kind() == ViewKind::Sky { Chart::Sky(sky(view)?) } else { Chart::Camera(lens(view)?) };
        require(view.depth.is_none(), Error::Depth)?;
        let observer = view.eye.observer;
        let is_centred = view.centre.map(f64::to_bits) == observer.map(f64::to_bits);
        require(is_centred && observer.iter().all(|&value| at_most(value, LARGEST)), Error::Observer)?;
        require(is_rotation(&view.rotation), Error::Rotation)?;
        let is_length = |value: f64, most: f64| at_most(value, 0.0) || within(value, 0.0, most);
        require(view.period.iter().all(|&period| is_length(period, LARGEST)), Error::Period)?;
        require(view.period.iter().all(|&period| at_most(period, 0.0) || !at_most(period, 1e-100)), Error::Period)?;

        let [near, far] = view.distances();
        require(is_length(near, LARGEST) && within(far, f64::MIN_POSITIVE, f64::INFINITY), Error::Shell)?;
        // Hosts built with -ffast-math write DBL_MAX for infinity.
        let far = if at_most(far, LARGEST) { far } else { UNLIMITED };
        // The barrier keeps the arithmetic behind the checks, where it cannot trap.
        let ([near, far], period, rows) = core::hint::black_box(([near, far], view.period, view.rotation));
        require(near < far && (far < UNLIMITED || period == [0.0; 3]), Error::Shell)?;

        let unit = |vector: [f64; 3]| vector.map(|value| value / max(sqrt(dot(vector, vector)), 0.5));
        let z = unit(rows[2]);
        let x = unit(cross(rows[1], z));
        let beam = match core::hint::black_box(&chart) {
            Chart::Sky(window) => Beam::of_sky(core::hint::black_box(window), [near, far]),
            Chart::Camera(lens) => {
                let Lens { lower, pitch, start, end, .. } = *core::hint::black_box(lens);
                Beam::of_camera([start, end].map(|cell| from_fn(|axis| lower[axis] + cell[axis] as f64 * pitch[axis])))
            }
        };
        let rotation = [x, cross(z, x), z];
        let (measure, beam) = (view.eye.measure, beam.turned_back(rotation));
        let sight = Self { chart, measure, observer, rotation, shell: [near, far], period, beam };
        require(sight.has_room_for(0.0), Error::TooManyCopies)?;
        sight.cell_count()?;
        Ok(sight)
    }

    /// The number of output values per field.
    pub(crate) fn cell_count(&self) -> Result<usize, Error> {
        let count = match &self.chart {
            Chart::Sky(window) => window.pixels.end - window.pixels.start,
            Chart::Camera(Lens { start, end, .. }) => (end[0] - start[0]) * (end[1] - start[1]),
        };
        usize::try_from(count).ok().filter(|&count| count <= isize::MAX as usize / 8).ok_or(Error::TooLarge)
    }

    pub(crate) fn is_periodic(&self) -> bool {
        self.period != [0.0; 3]
    }

    /// About how many copies of a particle are in view, if its support is a few percent of the periods.
    pub(crate) fn usual_copies(&self) -> f64 {
        min(self.boxes_in_shell(0.0), self.boxes_in_beam(0.1 * self.half_diagonal()))
    }

    /// Whether few enough copies of the box must be searched for a particle with this support.
    pub(super) fn has_room_for(&self, support: f64) -> bool {
        let margin = self.half_diagonal();
        min(self.boxes_in_shell(margin), self.boxes_in_beam(margin + REACH * support)) <= MAX_COPIES as f64
    }

    fn half_diagonal(&self) -> f64 {
        0.5 * sqrt(dot(self.period, self.period))
    }

    /// The product of these lengths over the periods, as far as there are periods, and how many there are.
    fn in_periods(&self, lengths: [f64; 3]) -> (f64, usize) {
        let periods = || self.period.into_iter().filter(|&period| period > 0.0);
        let ratios = periods().zip(lengths).map(|(period, length)| min(max(length, 0.0) / max(period, 1e-100), 1e8));
        (ratios.product(), periods().count())
    }

    /// The volume of the shell in periodic boxes, once it is thickened by `margin` on both sides.
    fn boxes_in_shell(&self, margin: f64) -> f64 {
        let ((outer, axes), (inner, _)) =
            (self.in_periods([self.shell[1] + margin; 3]), self.in_periods([self.shell[0] - margin; 3]));
        // With an open axis, a copy anywhere inside the shell's outline may lie in it. Vast shells lose the digits.
        [1.0, 2.0, PI, 4.0 / 3.0 * PI][axes] * if axes == 3 && outer < 2e11 { outer - inner } else { outer }
    }

    /// The same of the part of a narrow window's cone that lies in the shell.
    fn boxes_in_beam(&self, margin: f64) -> f64 {
        // Shifts are counted only so far.
        let is_near = self.period.iter().all(|&period| period == 0.0 || self.shell[1] <= 1e8 * period);
        let Some([sine, cosine]) = self.beam.cone.filter(|_| is_near && self.is_periodic()) else { return f64::MAX };
        let (near, far) = (if self.period.contains(&0.0) { 0.0 } else { self.shell[0] }, min(self.shell[1], LARGEST));
        let [first, last] = [near, far].map(|distance| distance * sine + margin);
        let radius = sqrt((first * first + first * last + last * last) / 3.0);
        let (product, axes) = self.in_periods([far - near * cosine + 2.0 * margin, radius, radius]);
        [1.0, 1.0, 2.0, PI][axes] * product
    }
}

/// The first cell and the first beyond the window.
fn window(view: &View) -> Result<[[i64; 3]; 2], Error> {
    let (start, cells) = view.window.unwrap_or(([0; 3], view.cells));
    let end: [u64; 3] = from_fn(|axis| start[axis].saturating_add(cells[axis]));
    require((0..3).all(|axis| start[axis] < end[axis] && end[axis] <= view.cells[axis]), Error::Window)?;
    Ok([start, end].map(|corner| corner.map(|cell| cell as i64)))
}

fn sky(view: &View) -> Result<SkyWindow, Error> {
    let (nside, is_nested) = (view.eye.nside, view.eye.order == PixelOrder::Nested);
    require((1..=LARGEST_NSIDE).contains(&nside) && (!is_nested || nside.is_power_of_two()), Error::Nside)?;
    require(view.cells == [12 * nside * nside, 1, 1], Error::TooLarge)?;
    let [start, end] = window(view)?;
    Ok(SkyWindow { healpix: Healpix { nside: nside as i64, is_nested }, pixels: start[0]..end[0] })
}

fn lens(view: &View) -> Result<Lens, Error> {
    require(view.eye.nside == 0, Error::Nside)?;
    require(view.eye.order == PixelOrder::Ring, Error::PixelOrder)?;
    require(view.cells.iter().all(|&count| count > 0) && view.cells[2] == 1, Error::Cells)?;
    require(view.cells.iter().all(|&count| count <= MOST_CELLS), Error::FieldOfView)?;
    let [start, end] = window(view)?.map(|corner| [corner[0], corner[1]]);
    let (lower, upper) = ([view.lower[0], view.lower[1]], [view.upper[0], view.upper[1]]);
    require(lower.iter().chain(&upper).all(|&bound| at_most(bound, WIDEST)), Error::FieldOfView)?;
    let (lower, upper) = core::hint::black_box((lower, upper));
    let pitch: [f64; 2] = from_fn(|axis| (upper[axis] - lower[axis]) / view.cells[axis].max(1) as f64);
    // A smaller pixel is lost in the rounding of a direction.
    let is_resolved = |axis: usize| pitch[axis] >= max(1e-15, 1e-12 * max(lower[axis].abs(), upper[axis].abs()));
    let is_in_proportion = max(pitch[0], pitch[1]) <= 1e6 * min(pitch[0], pitch[1]);
    require(is_resolved(0) && is_resolved(1) && is_in_proportion, Error::FieldOfView)?;
    Ok(Lens { lower, cells: [view.cells[0] as i64, view.cells[1] as i64], pitch, start, end })
}
