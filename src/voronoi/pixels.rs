//! A convex polyhedron's share of each pixel in a small rectangle of the grid.
//!
//! Lengths are in cells, and vertices are relative to the particle. The volume in a pixel's column is the integral of
//! z over the parts of the upper faces in that pixel, less that over the lower ones. Heights are only ever
//! interpolated along edges, so a face seen edge-on, whose slope is unbounded, loses no digits.

use core::ops::Range;

use super::polyhedron::{Face, Polyhedron};
use crate::math::{cell_of, max, min};
use crate::tree::{Bounds, Vec3, between, fraction};

/// Sums for the pixels `columns` by `rows`, x fastest.
pub(super) struct PixelSums<'a> {
    sums: &'a mut [f64],
    columns: Range<usize>,
    rows: Range<usize>,
    /// The particle's place in the grid.
    origin: Vec3,
}

impl<'a> PixelSums<'a> {
    /// Starts from zero in the front of `scratch`.
    pub fn new(scratch: &'a mut [f64], columns: Range<usize>, rows: Range<usize>, origin: Vec3) -> Self {
        let sums = &mut scratch[..columns.len() * rows.len()];
        sums.fill(0.0);
        Self { sums, columns, rows, origin }
    }

    /// Each row's number and sums.
    pub fn rows(&mut self) -> impl Iterator<Item = (usize, &mut [f64])> {
        self.rows.clone().zip(self.sums.chunks_exact_mut(self.columns.len()))
    }

    /// Adds the volume of `cell` in each pixel's column.
    pub fn add_volume(&mut self, cell: &mut Polyhedron) {
        cell.for_each_face(|face| self.add_polygon(|| face.sides()));
    }

    /// Adds the area in each pixel of the cell's section at `z`.
    pub fn add_section(&mut self, cell: &mut Polyhedron, z: f64) {
        let mut apex = None;
        cell.for_each_face(|face| {
            face.section(z, |from, to| {
                let [apex, from, to] = [*apex.get_or_insert(from), from, to].map(|[x, y, _]| [x, y, 1.0]);
                self.add_polygon(|| [(apex, from), (from, to), (to, apex)].into_iter());
            });
        });
    }

    /// Adds `total` by cloud in cell: the overlap of each pixel with a square of one pixel about the particle.
    pub fn add_cloud(&mut self, total: f64) {
        let (origin, first_column) = (self.origin, self.columns.start);
        let share = |cell: usize, axis: usize| max(1.0 - (cell as f64 + 0.5 - origin[axis]).abs(), 0.0);
        for (row, sums) in self.rows() {
            for (column, sum) in (first_column..).zip(sums) {
                *sum += total * share(column, 0) * share(row, 1);
            }
        }
    }

    /// Sets each pixel to the number of grid points in `layers` above it that are inside `cell`.
    pub fn count_points(&mut self, cell: &mut Polyhedron, layers: Range<i64>) {
        let (width, first_column, first_row) = (self.columns.len(), self.columns.start as i64, self.rows.start as i64);
        for_each_crossing(cell, self.origin, layers, first_row..self.rows.end as i64, |row, column, step| {
            let column = (column - first_column).max(0) as usize;
            if column < width {
                self.sums[(row - first_row) as usize * width + column] += step as f64;
            }
        });
        for (_, sums) in self.rows() {
            let mut inside = 0.0;
            for sum in sums {
                inside += *sum;
                *sum = inside;
            }
        }
    }

    /// Adds the integral of z over a plane polygon, which is negative if its sides run clockwise.
    #[inline(always)]
    fn add_polygon<I: Iterator<Item = (Vec3, Vec3)>>(&mut self, sides: impl Fn() -> I) {
        let Bounds { lower, upper } = Bounds::around(sides().map(|(from, _)| from));
        let (width, left) = (self.columns.len(), self.columns.start as f64 - self.origin[0]);
        for row in cells_reached(lower[1] + self.origin[1], upper[1] + self.origin[1], &self.rows) {
            let (bottom, top) = (row as f64 - self.origin[1], (row + 1) as f64 - self.origin[1]);
            let sums = &mut self.sums[(row - self.rows.start) * width..][..width];

            // The part within the row, as a fan of triangles from its first corner.
            let (mut apex, mut previous, mut corners) = ([0.0; 3], [0.0; 3], 0);
            let mut add_corner = |corner: Vec3| {
                match corners {
                    0 => apex = corner,
                    1 => {}
                    _ => add_triangle(sums, left, [apex, previous, corner]),
                }
                previous = corner;
                corners += 1;
            };
            if lower[1] >= bottom && upper[1] <= top {
                sides().for_each(|(_, to)| add_corner(to));
                continue;
            }
            for (from, to) in sides() {
                if max(from[1], to[1]) < bottom || min(from[1], to[1]) > top {
                    continue;
                }
                let at = |y: f64| between(from, to, fraction(y - from[1], to[1] - from[1]));
                let [entry, exit] = [from[1], to[1]].map(|y| min(max(y, bottom), top));
                if entry != from[1] {
                    add_corner(at(entry));
                }
                add_corner(if exit == to[1] { to } else { at(exit) });
            }
        }
    }
}

/// The cells of `within` that the interval from `low` to `high` reaches.
#[inline(always)]
pub(super) fn cells_reached(low: f64, high: f64, within: &Range<usize>) -> Range<usize> {
    let clamped = |x: f64| min(max(x, within.start as f64), within.end as f64) as i64 as usize;
    let end = if high < within.start as f64 { within.start } else { (clamped(high) + 1).min(within.end) };
    clamped(low)..end
}

/// Adds the integral of z over a triangle to a row of pixels that starts at x = `left`.
#[inline]
fn add_triangle(sums: &mut [f64], left: f64, [a, b, c]: [Vec3; 3]) {
    let area = 0.5 * ((b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1]));
    let heights = a[2] + b[2] + c[2];
    let total = area * heights * (1.0 / 3.0);
    let (leftmost, rightmost) = (min(min(a[0], b[0]), c[0]) - left, max(max(a[0], b[0]), c[0]) - left);
    let columns = cells_reached(leftmost, rightmost, &(0..sums.len()));
    if columns.len() == 1 && leftmost >= 0.0 && rightmost <= columns.end as i64 as f64 {
        sums[columns.start] += total;
        return;
    }
    let ordered = |p: [f64; 2], q: [f64; 2]| if p[0] <= q[0] { (p, q) } else { (q, p) };
    let (low, high) = ordered([a[0] - left, a[2]], [b[0] - left, b[2]]);
    let (middle, [x2, z2]) = ordered(high, [c[0] - left, c[2]]);
    let ([x0, z0], [x1, z1]) = ordered(low, middle);

    // The vertical line through the middle corner splits the triangle in two. From the tip of either part to a share
    // t of its width, the area grows as t^2 and the centroid is at 2t/3.
    let up_to = |x: f64| {
        if x <= x0 {
            return 0.0;
        } else if x >= x2 {
            return total;
        }
        let share = fraction(x1 - x0, x2 - x0);
        let seam = 0.5 * (z1 + z0 + share * (z2 - z0));
        let from_tip = |t: f64, z: f64| area * t * t * (z + (2.0 / 3.0) * t * (seam - z));
        if x < x1 {
            share * from_tip(fraction(x - x0, x1 - x0), z0)
        } else {
            total - (1.0 - share) * from_tip(fraction(x2 - x, x2 - x1), z2)
        }
    };
    let mut before = if x0 < 0.0 { up_to(0.0) } else { 0.0 };
    for column in columns {
        let after = up_to((column as i64 + 1) as f64);
        sums[column] += after - before;
        before = after;
    }
}

/// The first grid point at or beyond `x`. Points are at the centres of cells.
#[inline(always)]
fn first_point_from(x: f64) -> i64 {
    -cell_of(0.5 - x)
}

/// The grid points from `low` up to but excluding `high` that are in `within`.
#[inline(always)]
fn points_between(low: f64, high: f64, within: &Range<i64>) -> Range<i64> {
    first_point_from(low).max(within.start)..first_point_from(high).min(within.end)
}

/// Calls `visit(row, column, step)` wherever a line of grid points along x enters (+1) or leaves (-1) the cell.
/// `column` is the first point after the crossing.
fn for_each_crossing(
    cell: &mut Polyhedron,
    origin: Vec3,
    layers: Range<i64>,
    rows: Range<i64>,
    mut visit: impl FnMut(i64, i64, i64),
) {
    cell.for_each_face(|face: Face| {
        let Bounds { lower, upper } = Bounds::around(face.sides().map(|(from, _)| from));
        if points_between(lower[1] + origin[1] - 0.5, upper[1] + origin[1] + 0.5, &rows).is_empty() {
            return;
        }
        // The margin leaves it to `section` alone to say which side of a layer a vertex is on.
        for layer in points_between(lower[2] + origin[2] - 0.25, upper[2] + origin[2] + 0.25, &layers) {
            face.section(layer as f64 + 0.5 - origin[2], |from, to| {
                let (low, high, step) = if from[1] > to[1] { (to, from, 1) } else { (from, to, -1) };
                for row in points_between(low[1] + origin[1], high[1] + origin[1], &rows) {
                    let share = fraction(max(row as f64 + 0.5 - origin[1] - low[1], 0.0), high[1] - low[1]);
                    let x = between(low, high, share)[0];
                    visit(row, first_point_from(x + origin[0]), step);
                }
            });
        }
    });
}

/// The number of points of the endless grid that are inside `cell`.
pub(super) fn points_inside(cell: &mut Polyhedron, origin: Vec3) -> i64 {
    let mut count = 0_i64;
    for_each_crossing(cell, origin, i64::MIN..i64::MAX, i64::MIN..i64::MAX, |_, column, step| {
        count = count.wrapping_sub(column.wrapping_mul(step));
    });
    count
}
