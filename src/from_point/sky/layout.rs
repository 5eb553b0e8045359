//! A sky's window and its coarse levels: grids of longitude and colatitude, which are smooth where HEALPix's own
//! coordinates are not.
//!
//! The levels hold the coefficients of a quartic B-spline of the map. Two rows beyond each pole continue it along the
//! meridians. Only the part that a window needs is stored.

use core::f64::consts::TAU;
use core::ops::Range;

use crate::Error;
use crate::from_point::route::{NEVER, Routes};
use crate::grid::{Extent, Healpix, Levels, Pane, SkyWindow};
use crate::kernel::FromPoint;
use crate::math::cell_of;

/// The least side of the finest level's cells, in units of 1 / nside radians. All the levels then take just under half
/// the size of a whole sky.
pub(in crate::from_point) const FINEST_CELL: f64 = 2.15;
/// The last level has half this many columns or more: enough for a particle around the observer.
const TOP_COLUMNS: i64 = 128;
/// A smaller sky has so few pixels that it needs no levels.
const LEAST_NSIDE: i64 = 32;

pub(in crate::from_point) struct Sky {
    pub healpix: Healpix,
    pub window: Range<i64>,
    /// Each has levels of its own, from its finest on.
    pub(super) panes: [Option<Pane>; 2],
    /// The columns of the finest coarse level, and how many coarse levels each pane has.
    pub(super) columns: i64,
    pub(super) depth: usize,
    /// Its radii are in units of 1 / nside radians.
    pub(super) routes: Routes,
    pub(super) largest_bend: f64,
    /// Without it, nothing may reach beyond the pixels that its support touches.
    pub may_widen: bool,
}

impl Sky {
    pub(in crate::from_point) fn new(
        window: &SkyWindow,
        tuned: Option<&FromPoint>,
        has_levels: bool,
    ) -> Result<(Self, Levels), Error> {
        let (healpix, panes) = (window.healpix, window.panes());
        // Every level has an even number of columns.
        let most = (TAU / FINEST_CELL * healpix.nside as f64) as i64;
        let shift = (most / TOP_COLUMNS).checked_ilog2().map_or(0, |shift| shift + 1);
        let columns = most >> (shift + 1) << (shift + 1);
        let depth = if has_levels && healpix.nside >= LEAST_NSIDE { shift as usize + 1 } else { 0 };
        let routes = tuned.map_or(Routes::NONE, |tuned| Routes {
            corners_below: tuned.corners_below[0],
            rings_from: tuned.sampled_from[0],
            lattice_from: match depth {
                0 => NEVER,
                _ => tuned.coarse_from[0] * TAU * healpix.nside as f64 / columns.max(1) as f64,
            },
        });

        // Level 0 is the chart of the window's rings.
        let all = || panes.iter().flatten();
        let [top, bottom] =
            all().fold([i64::MAX, 0], |[top, end], pane| [top.min(pane.rings[0]), end.max(pane.rings[1])]);
        let chart = Extent { start: [0, top, 0], end: [4 * healpix.nside, bottom + 1, 1] };
        let pyramid = |pane: &Pane| {
            let coarser =
                |(cells, [shift, ..]): &(Extent, [i32; 3])| Some((cells.coarser([true; 2]), [shift + 1, shift + 1, 0]));
            core::iter::successors(Some((finest_cells(pane, healpix, columns), [0; 3])), coarser).take(depth)
        };
        let levels = Levels::listed(chart, Some(window.clone()), all().flat_map(pyramid))?;
        let largest_bend = tuned.map_or(0.0, |tuned| tuned.largest_bend);
        Ok((
            Self {
                healpix,
                window: window.pixels.clone(),
                panes,
                columns,
                depth,
                routes,
                largest_bend,
                may_widen: has_levels,
            },
            levels,
        ))
    }

    /// The columns in a whole turn of a coarse level.
    pub(super) fn columns_on(&self, level: u8) -> i64 {
        self.columns >> ((usize::from(level) - 1) % self.depth)
    }
}

/// The cells of the finest level that a pane's pixels are resampled from.
fn finest_cells(pane: &Pane, healpix: Healpix, columns: i64) -> Extent {
    let [west, east] = pane.longitudes.map(|longitude| cell_of(0.25 * longitude * columns as f64));
    let [top, bottom] = [pane.rings[0] - 1, pane.rings[1] + 1]
        .map(|ring| cell_of(healpix.colatitude(ring as f64) / TAU * columns as f64));
    Extent { start: [west - 2, top - 2, 0], end: [east + 3, bottom.min(columns / 2 - 1) + 3, 1] }
}
