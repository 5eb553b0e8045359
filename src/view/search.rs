//! Bounds the search for periodic copies along axes that are tilted to the grid.
//!
//! The search has up to three nested loops. Each is bounded by the shadow of the window along the axes of the loops
//! inside it, so the work follows the number of copies, even for a thin slab or a long pencil beam.

use core::array::from_fn;

use crate::math::{cross, dot};

/// The band |normal . (position - middle)| <= half + spread . reach, which holds every position in view.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Band {
    pub normal: [f64; 3],
    half: f64,
    spread: [f64; 3],
}

impl Band {
    #[inline(always)]
    pub(super) fn half_width(&self, reach: [f64; 3]) -> f64 {
        self.half + dot(self.spread, reach)
    }
}

/// The bands that bound each loop of the search. A band with a zero normal is unused.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Search {
    /// The simulation axis of each loop, outermost first. Axes without a tilted period come first.
    pub order: [usize; 3],
    /// Indexed by simulation axis. The first band of each is perpendicular to that axis.
    pub bands: [[Band; 4]; 3],
}

impl Search {
    /// `back` is the inverse of the rotation `rows`. The window is `size` grid units across, at `scale` per length.
    pub(super) fn new(
        tilted: [f64; 3],
        [size, scale]: [[f64; 3]; 2],
        [rows, back]: [&[[f64; 3]; 3]; 2],
        endless: bool,
    ) -> Self {
        let mut order = [0, 1, 2];
        order.sort_unstable_by_key(|&j| (tilted[j] > 0.0, j));
        let unit = |j: usize| -> [f64; 3] { from_fn(|i| f64::from(u8::from(i == j))) };
        let edge = |axis: usize| [back[0][axis], back[1][axis], back[2][axis]];
        let band = |mut normal: [f64; 3]| {
            if endless {
                let along_sight = dot(normal, edge(2));
                normal = from_fn(|j| normal[j] - along_sight * rows[2][j]);
            }
            // The margin covers rounding, and the terms of up to 1e-6 dropped with an endless depth.
            let spread: [f64; 3] = from_fn(|axis| match endless && axis == 2 {
                true => 0.0,
                false => (dot(normal, edge(axis)).abs() + 1e-5) / scale[axis],
            });
            Band { normal, half: dot(spread, size.map(|size| 0.5 * size)), spread }
        };
        let mut bands = [[Band::default(); 4]; 3];
        for j in 0..3 {
            bands[j][0] = band(unit(j));
        }
        for axis in 0..3 {
            bands[order[1]][axis + 1] = band(cross(unit(order[2]), edge(axis)));
            bands[order[2]][axis + 1] = band(rows[axis]);
        }
        Self { order, bands }
    }

    /// The bands that limit the loop over simulation axis `j`.
    pub(super) fn limiting(&self, j: usize) -> impl Iterator<Item = &Band> {
        self.bands[j].iter().filter(move |band| band.normal[j].abs() > 1e-4)
    }
}
