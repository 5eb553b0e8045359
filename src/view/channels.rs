//! A cube's third axis: equal channels, and where a copy's line lies among them.

use core::ops::Range;

use super::{Output, View};
use crate::Error;
use crate::error::require;
use crate::math::{at_most, cell_of, clamp, max, min, round, within};

/// The largest edge or rate of a view.
const LARGEST: f64 = 1e100;
/// A line narrower than this many channels has no width. Its inverse is still far from overflowing.
const NARROWEST: f64 = 1e-100;

impl View {
    /// Makes a projection a cube, with `count` equal channels from `first_edge` up to `last_edge`.
    ///
    /// Each particle is spread over them by its [`line`](crate::Particles::line). The output is
    /// `grid[field][channel][iy][ix]`, per area and per unit of this axis, and a [`window`](Self::window)'s z entries
    /// pick channels. What falls beyond the channels is left out.
    ///
    /// ```
    /// use sphgrid::{Column, Method, Particles, Settings, View};
    ///
    /// // A width of zero bins: here, three stars by their age.
    /// let stars = Particles::new(3).position([0.5.into(); 3]).mass(1.0.into());
    /// let stars = stars.line(Column::new(&[1.0, 2.0, 3.5]), Column::constant(0.0));
    /// let view = View::projection([1, 1], [0.0; 2], [1.0; 2]).channels(3, 0.0, 6.0);
    /// let settings = Settings::new(view, Method::Ngp);
    /// let mut cube = [0.0; 3];
    /// settings.deposit(&stars, &mut cube, &mut vec![0; settings.workspace_size()?.best])?.check()?;
    /// assert_eq!(cube, [0.5, 1.0, 0.0]);
    /// # Ok::<(), sphgrid::Error>(())
    /// ```
    #[must_use]
    pub fn channels(mut self, count: usize, first_edge: f64, last_edge: f64) -> Self {
        (self.cells[2], self.channel_edges) = (count as u64, Some([first_edge, last_edge]));
        self
    }

    /// Adds `rate` times its distance behind the view's centre to the place of each copy's line in a cube.
    ///
    /// The view's z axis points at the observer, so that distance is `centre[2] - z`. The centre is that of
    /// [`rotated`](Self::rotated), and at first the origin. A box that is periodic along the line of sight needs a
    /// finite [`slab`](Self::slab), which says which of its copies count.
    #[must_use]
    pub fn hubble_flow(self, rate: f64) -> Self {
        Self { hubble_rate: rate, ..self }
    }
}

/// A Gaussian line, in channels from the first edge of the global grid.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    pub at: f64,
    pub width: f64,
}

/// The checked channels of a cube.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Channels {
    edges: [f64; 2],
    count: f64,
    /// Channels per unit of the axis.
    pub scale: f64,
    /// The Hubble flow, and the view's z at which it is at rest.
    pub rate: f64,
    rest: f64,
    /// The window's first channel, and the one after its last.
    window: [i64; 2],
    /// The direction away from the observer, in simulation coordinates.
    pub away: [f64; 3],
}

impl Channels {
    /// None if the view is no cube. Its cells, window and rotation must have been checked.
    pub(super) fn new(view: &View, window: [i64; 2]) -> Result<Option<Self>, Error> {
        let Some([first, last]) = view.channel_edges else {
            return require(at_most(view.hubble_rate, 0.0), Error::HubbleFlow).map(|()| None);
        };
        require(
            view.output == Output::Projection && at_most(first, LARGEST) && at_most(last, LARGEST),
            Error::Channels,
        )?;
        // The barrier keeps the arithmetic behind the check, where it cannot trap.
        let ([first, last], count) = (core::hint::black_box([first, last]), view.cells[2] as f64);
        require(within(last - first, 1e-60 * count, 1e60 * count), Error::Channels)?;
        require(at_most(view.hubble_rate, LARGEST), Error::HubbleFlow)?;
        Ok(Some(Self {
            edges: [first, last],
            count,
            scale: count / max(last - first, 1e-60),
            rate: view.hubble_rate,
            rest: view.centre[2],
            window,
            away: view.rotation[2].map(|entry| -entry),
        }))
    }

    /// The line of a particle's copy at depth `z`.
    #[inline(always)]
    pub(crate) fn line(&self, place: f64, width: f64, z: f64) -> Line {
        let place = clamp(place + self.rate * (self.rest - z), -1e150, 1e150);
        let at = (place - self.edges[0]) * self.scale;
        // Bins are half-open, so four roundings must not take a place off an edge, nor onto the last.
        let at = if (at - round(at)).abs() <= 2.0 * f64::EPSILON * at { round(at) } else { at };
        let at = if place < self.edges[1] { min(at, self.count * (1.0 - f64::EPSILON)) } else { at };
        Line { at, width: if width * self.scale < NARROWEST { 0.0 } else { width * self.scale } }
    }

    /// The window's channels that come within `widths` times its width of a line's centre.
    #[inline(always)]
    pub(crate) fn reached(&self, line: Line, widths: f64) -> Range<i64> {
        // Working from the nearest edge keeps both halves of a narrow line that lies on it.
        let edge = cell_of(clamp(line.at, 0.0, self.count) + 0.5);
        let (offset, reach) = (line.at - edge as f64, widths * line.width);
        (edge + cell_of(offset - reach)).max(self.window[0])..(edge + cell_of(offset + reach) + 1).min(self.window[1])
    }
}
