//! Large particles: the profile is sampled on a smooth lattice, and filtered along its rows and columns.
//!
//! The filter turns the samples into the coefficients of a quartic B-spline on a coarse level, or into the means over a
//! camera's own pixels. They are clamped at zero and scaled to hold the particle's mass.

use core::array::from_fn;
use core::ops::Range;

use super::sampler::Sampler;
use super::target::{PADDED, Target};
use crate::math::{max, power_of_two};
use crate::routes::Route;
use crate::simd::{COUNTING, MOST_LANES, Vector, Wide};
use crate::workspace::{Arena, Need, cast, cast_mut, plain};

/// The filter's taps on each side.
const MARGIN: usize = 3;
/// The most columns and rows that are worked at a time, and the values that they may take: 128 kB.
const WIDEST: usize = 15 * MOST_LANES;
const TALLEST: usize = 250;
const ROOM: usize = 32_768;

/// The symmetric filter, from its middle tap outwards, for a level whose cells are 1 / `ratio` pixels wide. A ratio of
/// 0 makes the spline itself pass through the profile.
///
/// Its ideal response at frequency 2 w is sinc(ratio w)^6 / sinc(w)^5, a power series in s = sin^2 w. The series is cut
/// after s^3, and its last two terms are multiplied by `boost` to stand in for the rest.
pub(super) fn filter(ratio: f64, boost: [f64; 2]) -> [f64; 4] {
    let mut quotient = [1.0; 4];
    for n in 0..3 {
        let k = n as f64;
        quotient[n + 1] = quotient[n] * ((k + 0.5) * (k + 0.5) - 0.25 * ratio * ratio) / ((k + 1.5) * (k + 1.0));
    }
    let sinc = [1.0, -1.0 / 6.0, -17.0 / 360.0, -367.0 / 15120.0];
    let times_quotient = |series: [f64; 4], _| from_fn(|n| (0..=n).map(|k| series[k] * quotient[n - k]).sum());
    let series = (0..6).fold(sinc, times_quotient);
    let [a, b, c] = [series[1] / 4.0, boost[0] * series[2] / 16.0, boost[1] * series[3] / 64.0];
    [1.0 + 2.0 * a + 6.0 * b + 20.0 * c, -a - 4.0 * b - 15.0 * c, b + 6.0 * c, -c]
}

/// The five quartic B-splines that are not zero at `t` of the way across the middle one's cell.
#[inline(always)]
pub(super) fn splines(t: f64) -> [f64; 5] {
    let near = |t: f64| (1.0 + t * (4.0 + t * (6.0 + t * (4.0 - 4.0 * t)))) * (1.0 / 24.0);
    let (u, far) = (1.0 - t, |t: f64| (t * t) * (t * t) * (1.0 / 24.0));
    let both = t * u;
    [far(u), near(u), 11.0 / 24.0 + both * (0.5 + 0.25 * both), near(t), far(t)]
}

/// One particle on a lattice. No value may depend on which others are asked for.
pub(super) trait Lattice<W: Wide> {
    type Sampler: Sampler<W>;

    fn sampler(&self) -> &Self::Sampler;
    /// What [`at`](Self::at) needs to know of a vector of columns.
    fn columns(&self, first: i64) -> [W; 2];
    /// The same of a vector of rows, and then the mass of a coefficient of 1 in each, in the placement's unit.
    fn rows(&self, first: i64) -> [W; 4];
    /// `sampler` is a copy of its own, which a loop can keep in registers.
    fn at(&self, sampler: &Self::Sampler, row: [W; 3], columns: [W; 2]) -> W;
}

plain!(
    /// What [`Lattice::rows`] gives for a block's rows and their margins.
    struct RowTerms {
        terms: [[f32; TALLEST + 2 * MARGIN]; 4],
    }
);

pub(super) fn need(need: Need) -> Need {
    need.and::<RowTerms>(1).and::<f32>(ROOM)
}

/// Where and how a particle's coefficients are added.
pub(super) struct Placement {
    /// The lattice points that get one.
    pub points: [Range<i64>; 2],
    /// Whether the profile is zero beyond them.
    pub is_enclosed: bool,
    /// 2^`folds` points along each axis are added to one cell, after `offset` is added to their column.
    pub folds: [u8; 2],
    pub offset: i64,
    pub filters: [[f64; 4]; 2],
    /// What the coefficients are multiplied by, unless they are to be scaled to hold unit mass.
    pub scale: Option<f64>,
    pub unit_of_mass: f64,
}

/// Adds one particle. `room` holds a block of its coefficients at a time.
#[inline(always)]
pub(super) fn draw<V: Vector>(
    lattice: &impl Lattice<V::Wide>,
    placement: &Placement,
    amounts: &[f64],
    mut room: Arena<'_>,
    target: &mut Target<'_>,
) {
    Route::Lattice.count();
    let (terms, room) = (&mut room.sized(1)[0], room.sized::<V::Wide>(ROOM / V::Wide::LANES));
    let (Placement { points, folds, offset, .. }, extent) = (placement, target.extent());
    let wanted: [Range<i64>; 2] = from_fn(|axis| {
        let [start, end] =
            [extent.start[axis], extent.end[axis]].map(|cell| (cell << folds[axis]) - [*offset, 0][axis]);
        start.max(points[axis].start)..end.min(points[axis].end)
    });
    if wanted[0].is_empty() || wanted[1].is_empty() {
        return;
    }
    let width = ((points[0].end - points[0].start) as usize).min(WIDEST);
    let sides = [width as i64, (ROOM / (width + 2 * MARGIN + 3 * MOST_LANES)).min(TALLEST) as i64];
    let is_single = (0..2).all(|axis| points[axis].end - points[axis].start <= sides[axis]);
    // The blocks start from the particle's own corner, so that clipping regroups no sum.
    let blocks = |part: &[Range<i64>; 2]| {
        let along = |axis: usize| {
            let (Range { start, end }, side) = (part[axis].clone(), sides[axis]);
            let first = if is_single { start } else { start - (start - points[axis].start) % side };
            (first..end).step_by(side as usize).map(move |at| at.max(start)..(at + side).min(end))
        };
        let (columns, rows) = (along(0), along(1));
        rows.flat_map(move |rows| columns.clone().map(move |columns| [columns, rows.clone()]))
    };

    // A particle that is not at hand once its total is known is weighed again.
    let (mut total, mut scale) = (0.0, placement.scale);
    let passes = if scale.is_some() { 1..2 } else { 0..if is_single { 1 } else { 2 } };
    for pass in passes {
        let mut each = |[columns, rows]: [Range<i64>; 2]| {
            let block = Block::new(columns, rows, placement);
            total += placement.unit_of_mass * block.weigh::<V>(lattice, &placement.filters, terms, room);
            if pass == 1 || is_single {
                block.add::<V>(placement, room, scale.unwrap_or(1.0 / max(total, 1e-100)), amounts, target);
            }
        };
        let part = if pass == 0 { points } else { &wanted };
        if is_single {
            each(part.clone())
        } else {
            blocks(part).for_each(&mut each as &mut dyn FnMut(_))
        }
        scale = Some(1.0 / max(total, 1e-100));
    }
}

/// Lattice points whose coefficients are worked out together.
struct Block {
    columns: Range<i64>,
    rows: Range<i64>,
    /// Those of them and of their margins where the profile may not be zero.
    sampled: [Range<i64>; 2],
}

impl Block {
    #[inline(always)]
    fn new(columns: Range<i64>, rows: Range<i64>, Placement { points, is_enclosed, .. }: &Placement) -> Self {
        let widened = |own: &Range<i64>, all: &Range<i64>| match [own.start - MARGIN as i64, own.end + MARGIN as i64] {
            [start, end] if *is_enclosed => start.max(all.start)..end.min(all.end),
            [start, end] => start..end,
        };
        Self { sampled: [widened(&columns, &points[0]), widened(&rows, &points[1])], columns, rows }
    }

    /// The vectors from row to row: those that are sampled, and one of zeros on each side.
    #[inline(always)]
    fn pitch<W: Wide>(&self) -> usize {
        ((self.sampled[0].end - self.sampled[0].start) as usize).div_ceil(W::LANES) + 2
    }

    #[inline(always)]
    fn size(&self) -> [usize; 2] {
        [&self.columns, &self.rows].map(|range| (range.end - range.start) as usize)
    }

    /// Leaves the coefficients at the front of each row of `room`, padded with zeros, and returns their mass.
    #[inline(always)]
    fn weigh<V: Vector>(
        &self,
        lattice: &impl Lattice<V::Wide>,
        filters: &[[f64; 4]; 2],
        RowTerms { terms }: &mut RowTerms,
        room: &mut [V::Wide],
    ) -> f64 {
        V::compiled(
            #[inline(always)]
            || {
                let (zero, [width, height], pitch) = (V::Wide::splat(0.0), self.size(), self.pitch::<V::Wide>());
                for first in (0..height + 2 * MARGIN).step_by(V::Wide::LANES) {
                    let own = lattice.rows(self.rows.start - MARGIN as i64 + first as i64);
                    (0..4).for_each(|term| terms[term][first..][..V::Wide::LANES].copy_from_slice(own[term].lanes()));
                }
                let room = &mut room[..pitch * height];
                room.chunks_exact_mut(pitch).for_each(|row| (row[0], row[pitch - 1]) = (zero, zero));
                let mut total = 0.0;
                for strip in 0..pitch - 1 {
                    let mut along = AlongRows {
                        taps: in_lanes(&filters[0]),
                        lead: ((self.columns.start - self.sampled[0].start) as usize).min(MARGIN),
                        inside: V::Wide::splat((width + V::Wide::LANES) as f32 - (strip * V::Wide::LANES) as f32),
                        masses: &terms[3][MARGIN..][..if strip > 0 { height } else { 0 }],
                        next: strip.saturating_sub(1),
                        pitch,
                        sum: zero,
                    };
                    if strip + 2 < pitch {
                        self.sample(lattice, (&filters[1], terms), strip, room, &mut along);
                    }
                    while along.filter(room) {}
                    total += f64::from(along.sum.sum());
                }
                total
            },
        )
    }

    /// Samples one vector of columns, and filters down them. That keeps the multipliers busy, and filtering along the
    /// rows the loads. So that is done meanwhile, for the columns before and a few rows behind.
    #[inline(always)]
    fn sample<W: Wide>(
        &self,
        lattice: &impl Lattice<W>,
        (filter, [a, b, c, _]): (&[f64; 4], &[[f32; TALLEST + 2 * MARGIN]; 4]),
        strip: usize,
        room: &mut [W],
        along: &mut AlongRows<'_, W>,
    ) {
        const BEHIND: usize = 5;
        let (zero, taps, rows) = (W::splat(0.0), in_lanes::<W>(filter), (self.size()[1] + 2 * MARGIN).min(a.len()));
        let [first, end] =
            [self.sampled[1].start, self.sampled[1].end].map(|row| (row - self.rows.start + MARGIN as i64) as usize);
        let (sampler, columns) =
            (lattice.sampler().clone(), lattice.columns(self.sampled[0].start + (strip * W::LANES) as i64));
        let (mut window, mut next, end) = ([zero; 2 * MARGIN + 1], strip + 1, end.min(rows));
        // The filter does not wait for the newest sample.
        let mut step = core::convert::identity(
            #[inline(always)]
            |row: usize, [is_sampled, is_filtered, is_behind]: [bool; 3]| {
                let terms = [W::splat(a[row % a.len()]), W::splat(b[row % a.len()]), W::splat(c[row % a.len()])];
                let sample = if is_sampled { lattice.at(&sampler, terms, columns) } else { zero };
                if is_filtered {
                    room[next] = filtered(&taps, window);
                    next += along.pitch;
                }
                let [_, p, q, r, s, t, u] = window;
                window = [p, q, r, s, t, u, sample];
                if is_behind {
                    along.filter(room);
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
        for row in end..=rows {
            step(row, [false, row > 2 * MARGIN, false]);
        }
    }

    #[inline(always)]
    fn add<V: Vector>(
        &self,
        &Placement { folds, offset, .. }: &Placement,
        room: &mut [V::Wide],
        scale: f64,
        amounts: &[f64],
        target: &mut Target<'_>,
    ) {
        let ([mut width, height], pitch) = (self.size(), self.pitch::<V::Wide>() * V::Wide::LANES);
        let weights: &mut [f32] = cast_mut(room);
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

/// Filters one vector of columns along their rows, row by row. It works in place: the coefficients are written over the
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

impl<W: Wide> AlongRows<'_, W> {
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
fn in_lanes<W: Wide>(taps: &[f64; 4]) -> [W; 4] {
    [W::splat(taps[0] as f32), W::splat(taps[1] as f32), W::splat(taps[2] as f32), W::splat(taps[3] as f32)]
}

#[inline(always)]
fn filtered<W: Wide>(taps: &[W; 4], [a, b, c, d, e, f, g]: [W; 2 * MARGIN + 1]) -> W {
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

/// 2^-(the sum of `shifts`).
pub(super) fn share(shifts: [i32; 2]) -> f64 {
    power_of_two(-shifts[0] - shifts[1])
}
