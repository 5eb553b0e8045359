//! A footprint along one axis: its cells, their edges and their distances from the centre.

use core::ops::Range;

use crate::flat::list::cells_within;
use crate::grid::Patch;
use crate::kernel::{SplineEdge, weighted_sum};
use crate::math::{clamp, max, min};
use crate::simd::{OCTET, Octet, Vector};
use crate::workspace::{Arena, Need};

/// On a level that is coarse along an axis, what a cell takes of the masses up to the eight edges around it.
pub(super) type Filter = [f64; 8];
/// The edges that a filter needs on either side of a cell's own two.
pub(super) const MARGIN: usize = 3;

/// A copy along one axis, in cells of its level.
pub(super) struct Along<'a> {
    pub cells: Range<i64>,
    pub radius: f64,
    pub filter: Option<&'a Filter>,
    at: f64,
    per_radius: f64,
}

impl<'a> Along<'a> {
    #[inline(always)]
    pub(super) fn new(at: f64, radius: f64, filter: Option<&'a Filter>) -> Self {
        Self { cells: cells_within(at, radius), radius, filter, at, per_radius: 1.0 / max(radius, 1e-100) }
    }

    #[inline(always)]
    pub(super) fn count(&self) -> usize {
        (self.cells.end - self.cells.start) as usize
    }

    /// The lower edge of a cell, counted from the first, in support radii from the centre.
    #[inline(always)]
    pub(super) fn edge(&self, index: i64) -> f64 {
        match self.cells.start + index {
            edge if edge <= self.cells.start => -1.0,
            edge if edge >= self.cells.end => 1.0,
            edge => clamp((edge as f64 - self.at) * self.per_radius, -1.0, 1.0),
        }
    }

    /// The squared distance to a cell, in support radii. Refinement spreads a coarse cell by 2.5 cells from its middle,
    /// so to stay within two cells of the rim it is measured to the middle, and against half a cell less.
    #[inline(always)]
    pub(super) fn gap(&self, index: i64) -> f64 {
        let gap = match self.filter {
            Some(_) => ((self.cells.start + index) as f64 + 0.5 - self.at) / max(self.radius - 0.5, 1.0),
            None => max(max(self.edge(index), -self.edge(index + 1)), 0.0),
        };
        gap * gap
    }
}

/// What is worked out once for each column or row. Cells are counted from the first.
pub(super) struct PreciseSide<'a> {
    pub cells: Range<i64>,
    filter: Option<Filter>,
    /// With a filter, they start [`MARGIN`] before the first cell.
    edges: &'a mut [SplineEdge],
    /// Each cell's [`Along::gap`], and the least of them.
    pub gaps: &'a mut [f64],
    pub least_gap: f64,
}

impl<'a> PreciseSide<'a> {
    pub(super) fn need(need: Need, cells: usize) -> Need {
        need.and::<SplineEdge>(cells + 1 + 2 * MARGIN).and::<f64>(cells)
    }

    pub(super) fn new(arena: &mut Arena<'a>, cells: usize) -> Self {
        let edges = arena.sized(cells + 1 + 2 * MARGIN);
        Self { cells: 0..0, filter: None, edges, gaps: arena.sized(cells), least_gap: 0.0 }
    }

    #[inline(always)]
    pub(super) fn set<V: Vector>(&mut self, along: &Along<'_>, knots: usize) {
        (self.cells, self.filter, self.least_gap) = (along.cells.clone(), along.filter.copied(), 1.0);
        let margin = if along.filter.is_some() { MARGIN } else { 0 };
        for (index, edge) in (-(margin as i64)..).zip(&mut self.edges[..along.count() + 1 + 2 * margin]) {
            *edge = SplineEdge::new::<V>(knots, along.edge(index));
        }
        for (index, gap) in (0..).zip(&mut self.gaps[..along.count()]) {
            *gap = along.gap(index);
            self.least_gap = min(self.least_gap, *gap);
        }
    }

    #[inline(always)]
    pub(super) fn count(&self) -> usize {
        (self.cells.end - self.cells.start) as usize
    }

    /// The cells that the patch has. It must have some.
    #[inline(always)]
    pub(super) fn within(&self, patch: &Patch<'_>, axis: usize) -> Range<usize> {
        let cells = patch.clip(axis, self.cells.clone());
        (cells.start - self.cells.start) as usize..(cells.end - self.cells.start) as usize
    }

    /// Calls `take` with each of `cells` and what it holds of eight splines, whose coefficients are
    /// `values[node * stride]`. Neighbours share the values at their edges.
    #[inline(always)]
    pub(super) fn each<V: Vector>(
        &self,
        cells: Range<usize>,
        values: &[Octet],
        stride: usize,
        mut take: impl FnMut(usize, Octet),
    ) {
        let Some(filter) = &self.filter else {
            let mut below = self.edges[cells.start].evaluate::<V>(values, stride);
            for cell in cells {
                let above = self.edges[cell + 1].evaluate::<V>(values, stride);
                take(cell, V::plus_times(above, -1.0, below));
                below = above;
            }
            return;
        };
        let mut last = [[0.0; OCTET]; 8];
        for edge in cells.start..cells.end + 7 {
            last[edge % 8] = self.edges[edge].evaluate::<V>(values, stride);
            if edge >= cells.start + 7 {
                let mut around = [&last[0]; 8];
                for i in 0..8 {
                    around[i] = &last[(edge + 1 + i) % 8];
                }
                take(edge - 7, weighted_sum::<V, 8>(filter, around));
            }
        }
    }
}
