//! A checked view, and the change from simulation coordinates to grid coordinates.
//!
//! Grid coordinates count cells from the global grid's lower corner, whatever the window. A map has no cells along z,
//! so there the grid coordinate is the view's own z. The same goes for a cube, whose cells along z are its channels.

use core::array::from_fn;

use super::reach::Reach;
use super::rotation::{inverse, is_rotation};
use super::search::{Band, Search};
use super::{Channels, Depth, IDENTITY, MAX_COPIES, Output, View};
use crate::Error;
use crate::error::require;
use crate::grid::{Extent, Levels};
use crate::math::{at_most, clamp, dot, floor, max, min, round, within};

/// Stands in for an infinite depth: beyond every position, and safe in arithmetic.
const UNLIMITED: f64 = 1e200;
/// The largest coordinate or period of a view.
const LARGEST: f64 = 1e100;
/// A matrix entry this small does not mix two axes.
const ALIGNED: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frame {
    pub output: Output,
    /// Whether a projection cuts kernels at the faces of its slab.
    pub clipped: bool,
    /// Set if a projection is a cube.
    pub channels: Option<Channels>,
    /// The window's first cell in the global grid, and its cell counts.
    pub start: [i64; 3],
    pub cells: [i64; 3],
    /// Grid units per unit of length.
    pub scale: [f64; 3],
    /// The window in grid coordinates. Along z it is a projection's depth range or a slice's plane.
    pub low: [f64; 3],
    pub high: [f64; 3],
    /// One over the size of a cell: a map's area, a volume's volume, or a cube's area times a channel's width.
    pub per_cell: f64,
    /// A smaller support is lost in the rounding of a position, and counts as 0.
    pub least_support: f64,
    /// The period in grid units along each grid axis that is parallel to a periodic simulation axis, else 0.
    pub wrap: [f64; 3],
    /// The period of each simulation axis that is parallel to no grid axis, else 0.
    pub tilted: [f64; 3],
    /// The inverses of `wrap` and `tilted`, where those are not 0.
    pub(super) per_wrap: [f64; 3],
    pub(super) per_tilted: [f64; 3],
    /// None if the view is not rotated.
    pub rotation: Option<[[f64; 3]; 3]>,
    pub centre: [f64; 3],
    /// The grid's lower corner in view coordinates, measured from `centre`.
    pub origin: [f64; 3],
    /// The middle of the window in simulation coordinates.
    pub(super) middle: [f64; 3],
    pub(super) search: Search,
}

impl Frame {
    pub(crate) fn new(view: &View) -> Result<Self, Error> {
        view.require_parallel()?;
        let axes = if view.output == Output::Volume { 3 } else { 2 };
        let (start, cells) = window(view, axes)?;
        let scale = scales(view, axes)?;
        require(is_rotation(&view.rotation), Error::Rotation)?;
        require(view.centre.iter().all(|&value| at_most(value, LARGEST)), Error::Centre)?;
        let is_period = |&period: &f64| at_most(period, 0.0) || within(period, f64::MIN_POSITIVE, LARGEST);
        require(view.period.iter().all(is_period), Error::Period)?;
        require(view.period.iter().all(|&period| period == 0.0 || period >= 1e-100), Error::TooManyCopies)?;

        let channels = Channels::new(view, [start[2], start[2] + cells[2]])?;

        let rotation = Some(view.rotation).filter(|rotation| *rotation != IDENTITY);
        let centre = if rotation.is_some() { view.centre } else { [0.0; 3] };
        let mut frame = Self {
            output: view.output,
            clipped: view.depth == Some(Depth::Clip),
            channels,
            start,
            cells,
            scale,
            low: start.map(|index| index as f64),
            high: from_fn(|axis| (start[axis] + cells[axis]) as f64),
            per_cell: scale[0] * scale[1] * channels.map_or(scale[2], |channels| channels.scale),
            least_support: 1e-15 * (0..axes).map(|axis| view.upper[axis] - view.lower[axis]).fold(0.0, max),
            wrap: [0.0; 3],
            tilted: [0.0; 3],
            per_wrap: [0.0; 3],
            per_tilted: [0.0; 3],
            rotation,
            centre,
            origin: from_fn(|axis| if axis < axes { view.lower[axis] } else { 0.0 } - centre[axis]),
            middle: [0.0; 3],
            search: Search::default(),
        };
        require(view.depth.is_none() || view.output == Output::Projection, Error::Depth)?;
        if axes == 2 {
            (frame.low[2], frame.high[2]) = depth_range(view)?;
        }
        frame.set_periods(view)?;
        frame.cell_count()?;
        require(frame.most_copies(Reach::NONE.of(0.0)) <= MAX_COPIES as f64, Error::TooManyCopies)?;
        Ok(frame)
    }

    /// Sorts the periodic axes into those parallel to a grid axis and the tilted ones.
    fn set_periods(&mut self, view: &View) -> Result<(), Error> {
        let (mut period, rows) = (view.period, &view.rotation);
        let column = |j: usize| [rows[0][j], rows[1][j], rows[2][j]];
        let off_axis = |j: usize, axis: usize| max(column(j)[(axis + 1) % 3].abs(), column(j)[(axis + 2) % 3].abs());
        let mut ends = [self.low[2] == -UNLIMITED, self.high[2] == UNLIMITED];
        let has_flow = self.channels.is_some_and(|channels| channels.rate != 0.0);
        for j in (0..3).filter(|&j| view.period[j] > 0.0) {
            // In a Hubble flow it matters which copy of a particle is taken.
            if has_flow {
                require(ends == [false; 2] || column(j)[2].abs() <= ALIGNED, Error::HubbleFlow)?;
                continue;
            }
            // A slab exactly one period deep holds every particle once, as an unlimited one does.
            let one_period = (self.high[2] - self.low[2] - period[j]).abs() <= 1e-14 * period[j];
            if self.output == Output::Projection && off_axis(j, 2) <= ALIGNED && (one_period || ends == [true; 2]) {
                (self.low[2], self.high[2], period[j], ends) = (-UNLIMITED, UNLIMITED, 0.0, [true; 2]);
            }
        }
        self.clipped &= ends != [true; 2];
        let endless = ends != [false; 2];
        for j in (0..3).filter(|&j| period[j] > 0.0) {
            require(!endless || column(j)[2].abs() <= ALIGNED, Error::EndlessView)?;
            match (0..3).find(|&axis| off_axis(j, axis) <= 1e-15) {
                Some(axis) => self.wrap[axis] = self.in_grid_units(period[j] * column(j)[axis].abs(), axis),
                None => self.tilted[j] = period[j],
            }
        }
        [self.per_wrap, self.per_tilted] = [self.wrap, self.tilted].map(|all| all.map(|one| 1.0 / max(one, 1e-200)));
        // An endless depth takes no part in the search for copies, which then all lie across the line of sight.
        let middle: [f64; 3] = from_fn(|axis| match endless && axis == 2 {
            true => 0.0,
            false => 0.5 * (self.low[axis] + self.high[axis]) / self.scale[axis] + self.origin[axis],
        });
        let back = inverse(rows);
        self.middle = from_fn(|j| self.centre[j] + dot(back[j], middle));
        self.search = Search::new(
            self.tilted,
            [from_fn(|axis| self.high[axis] - self.low[axis]), self.scale],
            [rows, &back],
            endless,
        );
        Ok(())
    }

    /// A period in grid units. One that is a whole number of cells up to rounding becomes exactly that.
    fn in_grid_units(&self, period: f64, axis: usize) -> f64 {
        let cells = period * self.scale[axis];
        let has_cells = axis < self.axes();
        if has_cells && (cells - round(cells)).abs() <= 1e-14 * cells { round(cells) } else { cells }
    }

    /// The window as level 0, and the coarse levels above it if they are wanted.
    pub(crate) fn levels(&self, has_coarse: bool) -> Result<Levels, Error> {
        let end = core::array::from_fn(|axis| self.start[axis] + self.cells[axis]);
        Levels::new(Extent { start: self.start, end }, &self.scale[..self.axes()], has_coarse)
    }

    /// The number of axes of space that have cells.
    pub(crate) fn axes(&self) -> usize {
        if self.output == Output::Volume { 3 } else { 2 }
    }

    /// Whether a particle's extent along z matters, and not only its centre.
    #[inline(always)]
    pub(crate) fn is_solid(&self) -> bool {
        self.clipped || self.output != Output::Projection
    }

    /// Whether the output is a map of every depth, on which z has no effect.
    #[inline(always)]
    pub(crate) fn is_unlimited(&self) -> bool {
        self.low[2] == -UNLIMITED && self.high[2] == UNLIMITED && self.channels.is_none()
    }

    /// Whether the output is a projection that holds all of a kernel at depth `z`, if it holds any.
    #[inline(always)]
    pub(crate) fn takes_whole(&self, z: f64, support: f64) -> bool {
        let is_inside = (z - self.low[2] >= support) & (self.high[2] - z >= support);
        (self.output == Output::Projection) & (!self.clipped | is_inside)
    }

    /// Whether there are any copies to look for.
    pub(crate) fn is_periodic(&self) -> bool {
        self.wrap != [0.0; 3] || self.is_tilted()
    }

    #[inline(always)]
    pub(crate) fn is_tilted(&self) -> bool {
        self.tilted != [0.0; 3]
    }

    /// An upper bound on the copies that the search visits for one particle.
    pub(crate) fn most_copies(&self, reach: [f64; 3]) -> f64 {
        self.periods_spanned(reach).into_iter().map(|periods| floor(periods) + 1.0).product()
    }

    /// The usual number of copies of a small particle, and at least 1.
    pub(crate) fn usual_copies(&self) -> f64 {
        max(self.periods_spanned([0.0; 3]).into_iter().filter(|&periods| periods > 0.0).product(), 1.0)
    }

    /// The length of each loop of the search in periods, capped so that their product cannot overflow.
    fn periods_spanned(&self, reach: [f64; 3]) -> [f64; 6] {
        let periods = |width: f64, period: f64| match period > 0.0 {
            true => min(width, 1e9 * period) / max(period, f64::MIN_POSITIVE),
            false => 0.0,
        };
        from_fn(|i| match i {
            0..3 => periods(self.high[i] - self.low[i] + 2.0 * reach[i], self.wrap[i]),
            _ => {
                let j = i - 3;
                let width = |band: &Band| 2.0 * band.half_width(reach) / max(band.normal[j].abs(), 1e-4);
                periods(self.search.limiting(j).map(width).fold(f64::MAX, min), self.tilted[j])
            }
        })
    }

    /// The number of output values per field.
    pub(crate) fn cell_count(&self) -> Result<usize, Error> {
        let count = self.cells.iter().try_fold(1usize, |all, &count| all.checked_mul(usize::try_from(count).ok()?));
        count.filter(|&count| count <= isize::MAX as usize / 8).ok_or(Error::TooLarge)
    }

    /// A particle with a larger amount could overflow a cell.
    pub(crate) fn largest_amount(&self) -> f64 {
        1e200 / max(self.per_cell, 1.0)
    }

    /// The grid coordinates of a position, without any wrapping.
    #[inline(always)]
    #[allow(clippy::wrong_self_convention, reason = "it converts the position")]
    pub(crate) fn to_grid(&self, position: [f64; 3]) -> [f64; 3] {
        let mut view = position;
        if let Some(rows) = &self.rotation {
            let offset = [position[0] - self.centre[0], position[1] - self.centre[1], position[2] - self.centre[2]];
            view = [dot(rows[0], offset), dot(rows[1], offset), dot(rows[2], offset)];
        }
        let along = |axis: usize| (view[axis] - self.origin[axis]) * self.scale[axis];
        [along(0), along(1), along(2)]
    }
}

/// `x` wrapped into `[0, period)`. Every window derives its copies from this value, so they agree on each edge.
#[inline(always)]
pub(crate) fn wrapped(x: f64, period: f64, per_period: f64) -> f64 {
    let inside = x - period * floor(clamp(x, -1e15 * period, 1e15 * period) * per_period);
    if inside >= 0.0 && inside < period { inside } else { 0.0 }
}

fn window(view: &View, axes: usize) -> Result<([i64; 3], [i64; 3]), Error> {
    let sizes_fit = view.cells.iter().all(|count| (1..=1 << 48).contains(count));
    require(sizes_fit && (axes == 3 || view.channel_edges.is_some() || view.cells[2] == 1), Error::Cells)?;
    let (start, cells) = view.window.unwrap_or(([0; 3], view.cells));
    let inside = |axis: usize| cells[axis] > 0 && start[axis].saturating_add(cells[axis]) <= view.cells[axis];
    require((0..3).all(inside), Error::Window)?;
    Ok((start.map(|index| index as i64), cells.map(|count| count as i64)))
}

fn scales(view: &View, axes: usize) -> Result<[f64; 3], Error> {
    let (mut scale, mut finest, mut coarsest) = ([1.0; 3], 0.0, f64::MAX);
    for axis in 0..axes {
        require(at_most(view.lower[axis], LARGEST) && at_most(view.upper[axis], LARGEST), Error::Bounds)?;
        let (width, cells) = (view.upper[axis] - view.lower[axis], view.cells[axis] as f64);
        require(within(width, 1e-60 * cells, 1e60 * cells), Error::Bounds)?;
        scale[axis] = cells / max(width, 1e-60);
        (finest, coarsest) = (max(finest, scale[axis]), min(coarsest, scale[axis]));
    }
    require(finest <= 4e9 * coarsest, Error::Bounds)?;
    Ok(scale)
}

fn depth_range(view: &View) -> Result<(f64, f64), Error> {
    let (lower, upper) = (view.lower[2], view.upper[2]);
    require(at_most(lower, f64::INFINITY) && at_most(upper, f64::INFINITY), Error::Depth)?;
    if view.output == Output::Slice {
        require(lower == upper && at_most(lower, LARGEST), Error::Depth)?;
        return Ok((lower, upper));
    }
    // Hosts built with -ffast-math write DBL_MAX for infinity.
    let limited = |z: f64| if at_most(z, LARGEST) { z } else { UNLIMITED.copysign(z) };
    require(limited(lower) < limited(upper), Error::Depth)?;
    Ok((limited(lower), limited(upper)))
}
