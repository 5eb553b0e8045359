//! Large particles: the profile is sampled on a smooth lattice, and filtered down its columns and along its rows.
//!
//! The filter turns the samples into the coefficients of a quartic B-spline on a coarse level, or into the means over a
//! camera's own pixels. They are clamped at zero, and only points inside the kernel's whole support get one.

use core::ops::Range;

use super::profile::reach_squared;
use super::sampler::Sampler;
use super::stamp::{Block, Stamp, sides};
use super::target::{PADDED, Target};
use crate::math::max;
use crate::simd::{COUNTING, MOST_LANES, Vector};
use crate::workspace::{Arena, Need, cast};

/// The filter's taps on each side.
const MARGIN: usize = 3;
/// The most rows of a block, and the values that it may take with its margins. A particle near a sky's pole is very wide.
const TALLEST: usize = 250;
const ROOM: usize = 32_768;

/// What [`Points::rows`] gives for a block's rows and their margins.
type RowTerms = [[f32; TALLEST + 2 * MARGIN]; 4];

pub(super) fn need(need: Need) -> Need {
    need.and::<RowTerms>(1).and::<f32>(ROOM).and::<f32>(ROOM)
}

/// One particle among the points of a lattice. No value may depend on which others are asked for.
pub(super) trait Points {
    /// What [`at`](Self::at) needs to know of a vector of columns.
    fn columns<V: Vector>(&self, first: i64) -> [V; 2];
    /// The same of a vector of rows, and then the solid angle of a coefficient in each, over [`Placement::area`].
    fn rows<V: Vector>(&self, first: i64) -> [V; 4];
    /// The sampler's r^2, and what its value is multiplied by.
    fn at<V: Vector>(&self, row: [V; 3], columns: [V; 2]) -> [V; 2];
}

/// Where and how a particle's coefficients are added.
pub(super) struct Placement {
    /// The points that get one. Point x of a row is the level's cell x + `offset`.
    pub points: [Range<i64>; 2],
    pub offset: i64,
    /// Whether the profile is zero beyond them.
    pub is_enclosed: bool,
    /// Along the rows, and down the columns.
    pub filters: [[f32; 4]; 2],
    /// The unit of a coefficient's solid angle, and what a cell holds of a coefficient of 1.
    pub area: f64,
    pub per_coefficient: f64,
    /// As in [`Stamp`].
    pub fine_enough: f64,
}

pub(super) struct Lattice<'a, V, P> {
    points: P,
    placement: Placement,
    sampler: &'a Sampler<'a>,
    /// The r^2 at which the whole support ends.
    support: f32,
    terms: &'a mut RowTerms,
    /// A block's r^2, which become its coefficients, and after one vector of zeros its samples.
    squares: &'a mut [V],
    values: &'a mut [V],
}

impl<'a, V: Vector, P: Points> Lattice<'a, V, P> {
    /// `rim` is the trimmed support radius over the whole.
    pub(super) fn new(
        (points, placement): (P, Placement),
        sampler: &'a Sampler<'a>,
        rim: f64,
        mut room: Arena<'a>,
    ) -> Self {
        let (size, terms) = (sampler.size / max(rim, 0.5), &mut room.sized(1)[0]);
        let support = if size > 1.0 { 1e30 } else { (reach_squared(size) / sampler.reach_squared) as f32 };
        let (squares, values) = (room.sized(ROOM / V::LANES), room.sized(ROOM / V::LANES));
        Self { points, placement, sampler, support, terms, squares, values }
    }

    /// The points that are sampled on each side of a block, and the vectors from row to row. Around all of an enclosed
    /// particle there are only zeros, and those that end one row also serve to begin the next.
    #[inline(always)]
    fn layout(&self, block: &Block) -> [usize; 2] {
        let is_bare = self.placement.is_enclosed && sides(block).map(|side| side as i64) == self.size();
        let margin = if is_bare { 0 } else { MARGIN };
        [margin, (sides(block)[0] + MARGIN + margin).div_ceil(V::LANES)]
    }

    /// Samples a block and its margins.
    #[inline(always)]
    fn sample(&mut self, block: &Block) {
        let ([margin, pitch], sampler) = (self.layout(block), self.sampler);
        let height = sides(block)[1] + 2 * margin;
        let [left, top] = [0, 1].map(|axis| self.placement.points[axis].start + block[axis].start - margin as i64);
        for first in (0..height).step_by(V::LANES) {
            let own: [V; 4] = self.points.rows(top + first as i64);
            for term in 0..4 {
                self.terms[term][first..][..V::LANES].copy_from_slice(own[term].lanes());
            }
        }
        self.values[0] = V::splat(0.0);
        for strip in 0..pitch {
            let (columns, [a, b, c, _]) = (self.points.columns(left + (strip * V::LANES) as i64), &*self.terms);
            let (squares, values) = (&mut self.squares[strip..], &mut self.values[1 + strip..]);
            for row in 0..height.min(a.len()) {
                let [square, factor] = self.points.at([V::splat(a[row]), V::splat(b[row]), V::splat(c[row])], columns);
                (squares[row * pitch], values[row * pitch]) = (square, factor);
            }
        }
        let (len, padded) = (height * pitch, (height * pitch + 1).next_multiple_of(4));
        for index in len..padded {
            (self.squares[index], self.values[1 + index]) = (V::splat(0.0), V::splat(0.0));
        }
        sampler.scale(&mut self.values[1..][..padded], &self.squares[..padded]);
    }

    /// Filters those. Leaves the coefficients at the front of each row, padded with zeros, and returns their sum.
    #[inline(always)]
    fn filter(&mut self, block: &Block) -> f64 {
        let ([width, height], [margin, pitch], zero) = (sides(block), self.layout(block), V::splat(0.0));
        let ([along, down], mut total) = (self.placement.filters, 0.0);
        for strip in 0..pitch {
            let (column, mut window) = (&mut self.values[1 + strip..], [zero; 2 * MARGIN + 1]);
            for row in 0..height + MARGIN + margin {
                let [_, a, b, c, d, e, f] = window;
                window = [a, b, c, d, e, f, if row < height + 2 * margin { column[row * pitch] } else { zero }];
                if row >= MARGIN + margin {
                    column[(row - MARGIN - margin) * pitch] = filtered(&down, window);
                }
            }
        }
        // A row's spare lanes read on into the next row, or into the padding.
        let mut sum = zero;
        for (row, &mass) in self.terms[3][margin..][..height].iter().enumerate() {
            let values = &cast(self.values)[(1 + row * pitch) * V::LANES + margin - MARGIN..];
            let mut left = V::splat(width as i32 as f32);
            for strip in 0..width.div_ceil(V::LANES) {
                let (values, mut window) =
                    (&values[strip * V::LANES..][..V::LANES + 2 * MARGIN], [zero; 2 * MARGIN + 1]);
                for (tap, value) in window.iter_mut().enumerate() {
                    *value = V::load(&values[tap..]);
                }
                let square = V::load(&cast(self.squares)[((row + margin) * pitch + strip) * V::LANES + margin..]);
                let room = V::load(&COUNTING).keep_below(left, V::splat(self.support));
                let own = filtered(&along, window).positive_where(square, room);
                self.squares[row * pitch + strip] = own;
                (sum, left) = (own.mul_add(V::splat(mass), sum), left - V::splat(V::LANES as f32));
            }
            // Few terms are summed in f32.
            if row % 8 == 7 || row + 1 == height || pitch > 8 {
                total += f64::from(core::mem::replace(&mut sum, zero).sum());
            }
        }
        total
    }
}

#[inline(always)]
fn filtered<V: Vector>(taps: &[f32; 4], [a, b, c, d, e, f, g]: [V; 2 * MARGIN + 1]) -> V {
    let near = V::splat(taps[1]).mul_add(c + e, V::splat(taps[0]) * d);
    V::splat(taps[3]).mul_add(a + g, V::splat(taps[2]).mul_add(b + f, near))
}

impl<V: Vector, P: Points> Stamp for Lattice<'_, V, P> {
    fn size(&self) -> [i64; 2] {
        self.placement.points.each_ref().map(|points| points.end - points.start)
    }

    fn room(&self) -> [i64; 2] {
        let height = self.size()[1].clamp(1, TALLEST as i64) as usize;
        [(ROOM - 8 * MOST_LANES) / (height + 2 * MARGIN) - 2 * MARGIN - MOST_LANES, height].map(|side| side as i64)
    }

    fn fine_enough(&self) -> f64 {
        self.placement.fine_enough
    }

    fn first_cell(&self, row: i64) -> [i64; 2] {
        let Placement { points: [columns, rows], offset, .. } = &self.placement;
        [columns.start + offset, rows.start + row]
    }

    fn weigh(&mut self, block: &Block) -> f64 {
        self.placement.area
            * V::compiled(
                #[inline(always)]
                || {
                    self.sample(block);
                    self.filter(block)
                },
            )
    }

    fn add(&self, block: &Block, scale: f64, amounts: &[f64], target: &mut Target<'_>) {
        let ([width, height], pitch) = (sides(block), self.layout(block)[1] * V::LANES);
        let ([x, y], weights) = (self.first_cell(block[1].start), cast::<V, f32>(self.squares));
        target.add_rows::<V>(
            height,
            #[inline(always)]
            |row| ([x + block[0].start, y + row as i64], &weights[row * pitch..][..width.next_multiple_of(PADDED)]),
            scale * self.placement.per_coefficient,
            amounts,
        );
    }
}
