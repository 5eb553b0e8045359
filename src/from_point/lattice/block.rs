//! Works out the coefficients of a block of lattice points, a *strip* of columns at a time.

use core::ops::Range;

use super::{Lattice, Placement};
use crate::from_point::target::{PADDED, Target};
use crate::simd::{COUNTING, MOST_LANES, Vector};
use crate::workspace::{Arena, Need, cast, cast_mut};

/// The filter's taps on each side.
const MARGIN: usize = 3;
/// The most rows of a block, and the values that it may take: 256 kB. A particle near a sky's pole is very wide.
const TALLEST: usize = 250;
const ROOM: usize = 65_536;

/// What [`Lattice::rows`] gives for a block's rows and their margins.
type RowTerms = [[f32; TALLEST + 2 * MARGIN]; 4];

/// One task's room for a block.
pub(super) struct Scratch<'a, W> {
    terms: &'a mut RowTerms,
    values: &'a mut [W],
}

pub(in crate::from_point) fn need(need: Need) -> Need {
    need.and::<RowTerms>(1).and::<f32>(ROOM)
}

impl<'a, W: Vector> Scratch<'a, W> {
    #[inline(always)]
    pub(super) fn new(mut room: Arena<'a>) -> Self {
        Self { terms: &mut room.sized(1)[0], values: room.sized(ROOM / W::LANES) }
    }
}

/// The columns and the rows of the largest block for a particle that has this many rows.
#[inline(always)]
pub(super) fn sides(rows: i64) -> [i64; 2] {
    let height = rows.clamp(1, TALLEST as i64);
    [(ROOM as u32 / height as u32) as i64 - (2 * MARGIN + 3 * MOST_LANES) as i64, height]
}

pub(super) struct Block<'a> {
    placement: &'a Placement,
    columns: Range<i64>,
    rows: Range<i64>,
    /// Those of them and of their margins where the profile may not be zero.
    sampled: [Range<i64>; 2],
}

impl<'a> Block<'a> {
    #[inline(always)]
    pub(super) fn new([columns, rows]: [Range<i64>; 2], placement: &'a Placement) -> Self {
        let widened = |own: &Range<i64>, all: &Range<i64>| match [own.start - MARGIN as i64, own.end + MARGIN as i64] {
            [start, end] if placement.is_enclosed => start.max(all.start)..end.min(all.end),
            [start, end] => start..end,
        };
        let sampled = [widened(&columns, &placement.points[0]), widened(&rows, &placement.points[1])];
        Self { placement, columns, rows, sampled }
    }

    /// The vectors from row to row: those that are sampled, and one of zeros on each side.
    #[inline(always)]
    fn pitch<W: Vector>(&self) -> usize {
        ((self.sampled[0].end - self.sampled[0].start) as usize).div_ceil(W::LANES) + 2
    }

    #[inline(always)]
    fn size(&self) -> [usize; 2] {
        [&self.columns, &self.rows].map(|range| (range.end - range.start) as usize)
    }

    /// Leaves the coefficients at the front of each row, padded with zeros, and returns their mass.
    #[inline(always)]
    pub(super) fn weigh<W: Vector>(
        &self,
        lattice: &impl Lattice<W>,
        Scratch { terms, values }: &mut Scratch<'_, W>,
    ) -> f64 {
        let (zero, [width, height], pitch) = (W::splat(0.0), self.size(), self.pitch::<W>());
        for first in (0..height + 2 * MARGIN).step_by(W::LANES) {
            let own = lattice.rows(self.rows.start - MARGIN as i64 + first as i64);
            (0..4).for_each(|term| terms[term][first..][..W::LANES].copy_from_slice(own[term].lanes()));
        }
        let values = &mut values[..pitch * height];
        values.chunks_exact_mut(pitch).for_each(|row| (row[0], row[pitch - 1]) = (zero, zero));

        let mut total = 0.0;
        for strip in 0..pitch - 1 {
            let mut before = AlongRows {
                taps: in_lanes(&self.placement.filters[0]),
                lead: ((self.columns.start - self.sampled[0].start) as usize).min(MARGIN),
                inside: W::splat((width + W::LANES) as i32 as f32 - (strip * W::LANES) as i32 as f32),
                masses: &terms[3][MARGIN..][..if strip > 0 { height } else { 0 }],
                next: strip.saturating_sub(1),
                pitch,
                sum: zero,
            };
            if strip + 2 < pitch {
                self.sample(lattice, terms, strip, values, &mut before);
            }
            while before.filter(values) {}
            total += f64::from(before.sum.sum());
        }
        total * self.placement.unit_of_mass
    }

    /// Samples one strip, and filters down its columns. That keeps the multipliers busy, and filtering along the rows
    /// the loads. So that is done meanwhile, for the strip `before` and a few rows behind.
    #[inline(always)]
    fn sample<W: Vector>(
        &self,
        lattice: &impl Lattice<W>,
        [a, b, c, _]: &RowTerms,
        strip: usize,
        values: &mut [W],
        before: &mut AlongRows<'_, W>,
    ) {
        const BEHIND: usize = 5;
        let (zero, taps, height, pitch) =
            (W::splat(0.0), in_lanes::<W>(&self.placement.filters[1]), self.size()[1], before.pitch);
        // Rows are counted from the margin's first.
        let [first, end] =
            [self.sampled[1].start, self.sampled[1].end].map(|row| (row - self.rows.start + MARGIN as i64) as usize);
        let (sampler, columns) =
            (lattice.sampler().clone(), lattice.columns(self.sampled[0].start + (strip * W::LANES) as i64));
        let (mut window, mut next) = ([zero; 2 * MARGIN + 1], strip + 1);
        // The filter does not wait for the newest sample.
        let mut step = core::convert::identity(
            #[inline(always)]
            |row: usize, [is_sampled, is_filtered, is_behind]: [bool; 3]| {
                let terms = [W::splat(a[row % a.len()]), W::splat(b[row % a.len()]), W::splat(c[row % a.len()])];
                let sample = if is_sampled { lattice.at(&sampler, terms, columns) } else { zero };
                if is_filtered {
                    values[next] = filtered(&taps, window);
                    next += pitch;
                }
                let [_, p, q, r, s, t, u] = window;
                window = [p, q, r, s, t, u, sample];
                if is_behind {
                    before.filter(values);
                }
            },
        );
        // Most rows take all three steps, which the compiler must know to keep everything in registers.
        let steady = if strip > 0 { (2 * MARGIN + BEHIND + 1).min(end)..end } else { end..end };
        for row in first..steady.start {
            step(row, [true, row > 2 * MARGIN, false]);
        }
        for row in steady {
            step(row, [true; 3]);
        }
        for row in end..height + 2 * MARGIN + 1 {
            step(row, [false, row > 2 * MARGIN, false]);
        }
    }

    /// Adds the coefficients times `scale` to the target.
    #[inline(always)]
    pub(super) fn add<V: Vector>(
        &self,
        scratch: &mut Scratch<'_, V>,
        scale: f64,
        amounts: &[f64],
        target: &mut Target<'_>,
    ) {
        let (&Placement { folds, offset, .. }, lanes) = (self.placement, V::LANES);
        let ([mut width, height], pitch) = (self.size(), self.pitch::<V>() * lanes);
        let weights: &mut [f32] = cast_mut(scratch.values);
        if folds[0] > 0 {
            let rows = weights.chunks_exact_mut(pitch).take(height);
            width = rows.map(|row| fold(row, width, self.columns.start, folds[0])).fold(0, usize::max);
        }
        let (column, width, weights) =
            ((self.columns.start + offset) >> folds[0], width.next_multiple_of(PADDED), &*weights);
        target.add_rows::<V>(
            height,
            #[inline(always)]
            |row| ([column, (self.rows.start + row as i64) >> folds[1]], &weights[row * pitch..][..width]),
            scale,
            amounts,
        );
    }
}

/// Filters one strip along its rows, row by row. It works in place: the coefficients are written over the
/// vector before, which is no longer needed.
struct AlongRows<'a, W> {
    taps: [W; 4],
    /// The columns that are sampled before the first coefficient, and the lanes that lie inside the block.
    lead: usize,
    inside: W,
    /// The masses of the rows that are left, where the next is written, and the vectors from row to row.
    masses: &'a [f32],
    next: usize,
    pitch: usize,
    sum: W,
}

impl<W: Vector> AlongRows<'_, W> {
    /// Does the next row, unless there is none.
    #[inline(always)]
    fn filter(&mut self, room: &mut [W]) -> bool {
        let Some(&mass) = self.masses.split_off_first() else { return false };
        let (values, mut window) = (&mut room[self.next..][..3], [W::splat(0.0); 2 * MARGIN + 1]);
        let near = &cast::<W, f32>(values)[W::LANES - MARGIN + self.lead.min(MARGIN)..][..W::LANES + 2 * MARGIN];
        for (tap, value) in window.iter_mut().enumerate() {
            *value = W::load(&near[tap..]);
        }
        values[0] = filtered(&self.taps, window).positive_where(W::load(&COUNTING), self.inside);
        (self.sum, self.next) = (values[0].mul_add(W::splat(mass), self.sum), self.next + self.pitch);
        true
    }
}

#[inline(always)]
fn in_lanes<W: Vector>(taps: &[f64; 4]) -> [W; 4] {
    [W::splat(taps[0] as f32), W::splat(taps[1] as f32), W::splat(taps[2] as f32), W::splat(taps[3] as f32)]
}

#[inline(always)]
fn filtered<W: Vector>(taps: &[W; 4], [a, b, c, d, e, f, g]: [W; 2 * MARGIN + 1]) -> W {
    taps[3].mul_add(a + g, taps[2].mul_add(b + f, taps[1].mul_add(c + e, taps[0] * d)))
}

/// Sums the first `count` weights of a row into its cells, which hold 2^`bits` points each, and pads those with zeros.
/// Returns how many there are.
fn fold(weights: &mut [f32], count: usize, first: i64, bits: u8) -> usize {
    let (mut cells, mut sum) = (0, 0.0);
    for i in 0..count {
        sum += f64::from(weights[i]);
        if (first + i as i64 + 1).trailing_zeros() >= u32::from(bits) || i + 1 == count {
            (weights[cells], cells, sum) = (sum as f32, cells + 1, 0.0);
        }
    }
    weights[cells..cells.next_multiple_of(PADDED)].fill(0.0);
    cells
}
