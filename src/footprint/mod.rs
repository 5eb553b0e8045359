//! What one copy of a particle adds to the cells around it, for each method.

mod axis;
mod cusp;
pub(crate) mod dots;
mod exact;
mod group;
mod layers;
mod level;
mod outer;
mod precise;
mod sampled;

mod stamp;
mod tent;

mod windows;

use core::ops::Range;

pub(crate) use stamp::{Easel, Factors};

use self::exact::Exact;
use crate::error::require;
use crate::grid::{Levels, Tile};
use crate::kernel::CUSP_CELLS;
use crate::math::{cell_of, min};
use crate::simd::Vector;
use crate::view::{Frame, Output, Reach};
use crate::{Error, Kernel, MAX_FIELDS};

/// The number of values that [`Brush::classify`] gives.
pub(crate) const CLASSES: usize = 1024;

/// How a particle is spread over cells.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Method<'a> {
    /// The kernel's integral over each cell, to the kernel's tolerance.
    Exact(&'a Kernel<'a>),
    /// The kernel's value at each cell's centre, as yt's pencil beam. It does not keep mass, and h = 0 adds nothing.
    Centre(&'a Kernel<'a>),
    /// Borrow & Kelly's original scheme: the nearest pixel if H is under half a pixel, else centre samples.
    Original(&'a Kernel<'a>),
    /// Borrow & Kelly's subsampled scheme, with its blit grid for kernels under half a pixel across.
    Subsampled(&'a Kernel<'a>),
    /// Nearest grid point: a histogram.
    Ngp,
    /// Cloud in cell.
    Cic,
    /// Triangular-shaped cloud.
    Tsc,
    /// Piecewise cubic spline.
    Pcs,
    /// The window of adaptive CIC: a cube of half side h along the view's axes, weighted by 1 - |x| / h along each, and
    /// integrated exactly over cells.
    Acic,
}

impl<'a> Method<'a> {
    pub(crate) fn kernel(self) -> Option<&'a Kernel<'a>> {
        match self {
            Self::Exact(kernel) | Self::Centre(kernel) | Self::Original(kernel) | Self::Subsampled(kernel) => {
                Some(kernel)
            }
            _ => None,
        }
    }

    /// The cells across a fixed window.
    fn order(self) -> Option<usize> {
        match self {
            Self::Ngp => Some(1),
            Self::Cic => Some(2),
            Self::Tsc => Some(3),
            Self::Pcs => Some(4),
            _ => None,
        }
    }
}

/// One copy of a particle, in grid coordinates.
#[derive(Clone, Copy)]
pub(crate) struct Mark<'a> {
    pub at: [f64; 3],
    pub support: f64,
    /// For each field, the density that the whole particle would give one output cell.
    pub amounts: &'a [f64],
}

/// Marks stored as arrays, and the indices of those to draw.
pub(crate) struct Marks<'a, const N: usize> {
    pub at: &'a [[f64; N]; 3],
    pub support: &'a [f64; N],
    pub amounts: &'a [&'a [f64; N]],
    /// Taken modulo `N`.
    pub list: &'a [u16],
}

impl<const N: usize> Marks<'_, N> {
    #[inline(always)]
    fn get<'m>(&self, entry: u16, amounts: &'m mut [f64; MAX_FIELDS]) -> Mark<'m> {
        let (i, amounts) = (usize::from(entry) % N, &mut amounts[..self.amounts.len()]);
        match self.amounts {
            [only] => amounts[0] = only[i],
            fields => amounts.iter_mut().zip(fields).for_each(|(amount, field)| *amount = field[i]),
        }
        Mark { at: [self.at[0][i], self.at[1][i], self.at[2][i]], support: self.support[i], amounts }
    }

    fn each(&self, mut draw: impl FnMut(Mark<'_>)) {
        let mut amounts = [0.0; MAX_FIELDS];
        self.list.iter().for_each(|&entry| draw(self.get(entry, &mut amounts)));
    }
}

/// The cells that a mark may touch, and roughly what drawing it costs.
pub(crate) struct Outline {
    pub level: usize,
    pub first: [i64; 3],
    pub last: [i64; 3],
    pub nanoseconds: f32,
}

/// A method, checked against a view and ready to draw on it.
pub(crate) struct Brush<'a> {
    method: Method<'a>,
    exact: Option<Exact<'a>>,
    pub frame: Frame,
    pub levels: Levels,
    pub reach: Reach,
    /// 0 if the method ignores h.
    pub support_per_h: f64,
}

impl<'a> Brush<'a> {
    pub(crate) fn new(frame: Frame, method: Method<'a>, fields: usize) -> Result<Self, Error> {
        let is_cut = frame.clipped || frame.output == Output::Slice;
        let suits = match method {
            Method::Original(_) | Method::Subsampled(_) => !frame.is_solid(),
            _ => method.order().is_none() || !is_cut,
        };
        require(suits, Error::MethodForOutput)?;
        require(!frame.is_solid() || method.kernel().is_none_or(|kernel| !kernel.is_flat), Error::FlatKernel)?;

        let (exact, levels) = match method {
            Method::Exact(kernel) => Exact::new(kernel, &frame).map(|(exact, levels)| (Some(exact), levels))?,
            _ => (None, Levels::new(&frame, false)?),
        };
        let mut reach = exact.as_ref().map_or(Reach::NONE, Exact::widened_reach);
        match method.order() {
            Some(order) => reach.fixed[..frame.axes()].fill(0.5 * (order - 1) as f64),
            None => {
                reach.per_support =
                    [frame.scale[0], frame.scale[1], if frame.is_solid() { frame.scale[2] } else { 0.0 }]
            }
        }
        let without_kernel = if method.order().is_some() { 0.0 } else { 1.0 };
        let support_per_h = method.kernel().map_or(without_kernel, |kernel| kernel.support_per_h);
        Ok(Self { method, exact, frame, levels: levels.with_stage(fields), reach, support_per_h })
    }

    /// The vectors of weights that the largest footprint needs.
    pub(crate) fn weights_needed(&self) -> usize {
        self.exact.as_ref().map_or(0, |exact| exact.weights_needed)
    }

    /// The shortcut for marks within 2 x 2 pixels, if the method and the view allow it.
    pub(crate) fn dots(&self) -> Option<&dots::Dots<'a>> {
        self.exact.as_ref()?.dots.as_ref()
    }

    /// Writes the class of each mark, if marks must be listed by class to be drawn.
    #[inline(always)]
    pub(crate) fn classify(&self, support: &[f64], classes: &mut [u16]) -> bool {
        let Some(exact) = &self.exact else { return false };
        classes.iter_mut().zip(support).for_each(|(class, &support)| *class = exact.class(support));
        true
    }

    /// No mark with this support or less is drawn above this level.
    pub(crate) fn top_level(&self, support: f64) -> usize {
        self.exact.as_ref().map_or(0, |exact| exact.top_level(support))
    }

    #[inline(always)]
    pub(crate) fn outline(&self, at: [f64; 3], support: f64) -> Outline {
        let stamped = self.exact.as_ref().and_then(|exact| exact.stamp_level(support));
        let level = stamped.unwrap_or(0);
        let scale = self.levels.get(level).scale();
        let (mut first, mut last, mut cells) = ([0; 3], [0; 3], 1.0);
        for axis in 0..self.frame.axes() {
            let reach = support * self.reach.per_support[axis] + self.reach.fixed[axis];
            // The margin covers the rounding of each method's own bounds, some of which are found in f32.
            let (at, reach) =
                (at[axis] * scale[axis], (reach + 1e-6 * (reach + 1.0) + 1e-15 * at[axis].abs()) * scale[axis]);
            (first[axis], last[axis]) = (cell_of(at - reach), cell_of(at + reach));
            // A stamp is computed whole. Other footprints are computed only where the window is.
            let most = if stamped.is_some() { 1e3 } else { self.frame.cells[axis] as f64 };
            cells *= min(2.0 * reach + 1.0, most);
        }
        let (setup, per_cell) = match self.method {
            _ if stamped.is_some() && self.frame.is_solid() => (300.0, 0.7),
            _ if stamped.is_some() && cells <= 16.0 => (25.0, 0.0),
            _ if stamped.is_some() => (70.0, 0.47),
            Method::Exact(_) | Method::Subsampled(_) => (3000.0, 50.0),
            Method::Centre(_) | Method::Original(_) => (20.0, 5.0),
            _ => (5.0, 1.0),
        };
        Outline { level, first, last, nanoseconds: min(setup + per_cell * cells, 1e20) as f32 }
    }

    /// The part of a list in the order of classes whose centres are mended on the level below their own.
    pub(crate) fn with_cusps(&self, list: &[u16], support: impl Fn(u16) -> f64) -> Range<usize> {
        self.exact.as_ref().map_or(0..0, |exact| exact.with_cusps(list, support))
    }

    #[inline(always)]
    pub(crate) fn cusp_outline(&self, at: [f64; 2], support: f64) -> Outline {
        let level = self.top_level(support).max(1);
        let [x, y] = at.map(|at| cusp::first_cell(at * self.levels.get(level).scale()[0]));
        let more = CUSP_CELLS as i64 - 1;
        Outline { level: level - 1, first: [x, y, 0], last: [x + more, y + more, 0], nanoseconds: 150.0 }
    }

    /// Mends the centres of marks that [`Brush::with_cusps`] chose.
    pub(crate) fn draw_cusps<V: Vector, const N: usize>(&self, marks: &Marks<'_, N>, tile: &mut Tile<'_>) {
        if let Some(exact) = &self.exact {
            exact.draw_cusps::<V, N>(&self.frame, &self.levels, marks, tile);
        }
    }

    /// Adds the marks to the tile, in the order of their list.
    pub(crate) fn draw<V: Vector, const N: usize>(
        &self,
        marks: &Marks<'_, N>,
        tile: &mut Tile<'_>,
        easel: &mut Easel<'_>,
    ) {
        if let Some(exact) = &self.exact {
            return exact.draw::<V, N>(&self.frame, &self.levels, marks, tile, easel);
        }
        let (frame, patch) = (&self.frame, &mut tile.patch(0));
        match self.method {
            Method::Exact(kernel) | Method::Centre(kernel) => {
                marks.each(|mark| sampled::centre(kernel, frame, mark, patch))
            }
            Method::Original(kernel) => marks.each(|mark| sampled::original(kernel, frame, mark, patch)),
            Method::Subsampled(kernel) => marks.each(|mark| sampled::subsampled(kernel, frame, mark, patch)),
            Method::Ngp => windows::draw::<V, N, 1>(frame, marks, patch),
            Method::Cic => windows::draw::<V, N, 2>(frame, marks, patch),
            Method::Tsc => windows::draw::<V, N, 3>(frame, marks, patch),
            Method::Pcs => windows::draw::<V, N, 4>(frame, marks, patch),
            Method::Acic => marks.each(|mark| tent::draw(frame, mark, patch)),
        }
    }
}

/// The cells along one axis that come within `radius` of `at`.
///
/// Working from the nearest edge keeps the digits of a small radius far from the origin.
#[inline(always)]
fn cells_within(at: f64, radius: f64) -> Range<i64> {
    let edge = cell_of(at + 0.5);
    let offset = at - edge as f64;
    edge + cell_of(offset - radius)..edge + cell_of(offset + radius) + 1
}
