//! Large particles: the profile is sampled on a smooth lattice, and filtered along its rows and columns.
//!
//! The filter turns the samples into the coefficients of a quartic B-spline on a coarse level, or into the means over a
//! camera's own pixels. They are clamped at zero and scaled to hold the particle's mass.

use core::array::from_fn;
use core::ops::Range;

use super::target::Target;
use crate::math::{max, power_of_two};
use crate::simd::{LANES, Lanes, Vector};

/// The filter's taps on each side.
const MARGIN: usize = 3;
/// The most columns that are worked at a time.
const WIDEST: usize = 31 * LANES;
pub(super) const COUNTING: Lanes = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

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
pub(super) trait Lattice<V: Vector> {
    /// What [`at`](Self::at) needs to know of eight columns, and of a row.
    fn columns(&self, first: i64) -> [V; 2];
    fn row(&self, row: i64) -> [V; 3];
    fn at(&self, row: &[V; 3], columns: [V; 2]) -> V;
    /// The mass of a coefficient of 1 in a row.
    fn mass(&self, row: i64) -> f64;
}

/// Where and how a particle's coefficients are added.
pub(super) struct Placement {
    /// The lattice points that get one.
    pub points: [Range<i64>; 2],
    /// 2^`folds` points along each axis are added to one cell, after `offset` is added to their column.
    pub folds: [u8; 2],
    pub offset: i64,
    pub filters: [[f64; 4]; 2],
    /// What the coefficients are multiplied by, unless they are to be scaled to hold unit mass.
    pub scale: Option<f64>,
}

/// Adds one particle. `room` holds a block of its coefficients at a time.
#[inline(always)]
pub(super) fn draw<V: Vector>(
    lattice: &impl Lattice<V>,
    placement: &Placement,
    amounts: &[f64],
    room: &mut [Lanes],
    target: &mut Target<'_>,
) {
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
    let sides = [width as i64, (room.len() / pitch(width) - 2 * MARGIN) as i64];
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

    let mut total = 0.0;
    for block in blocks(points).take(if placement.scale.is_none() { usize::MAX } else { 0 }) {
        total += weigh(lattice, &placement.filters, &block, room);
    }
    let scale = placement.scale.unwrap_or(1.0 / max(total, 1e-100));
    let is_at_hand = is_single && placement.scale.is_none();
    for block in blocks(if is_at_hand { points } else { &wanted }) {
        if !is_at_hand {
            weigh(lattice, &placement.filters, &block, room);
        }
        let [columns, rows] = block;
        let width = (columns.end - columns.start) as usize;
        V::compiled(
            #[inline(always)]
            || {
                for (row, weights) in rows.zip(room.chunks_exact_mut(pitch(width))) {
                    let weights = &mut weights.as_flattened_mut()[..width.next_multiple_of(4)];
                    let count = if folds[0] > 0 { fold(weights, columns.start, folds[0]) } else { weights.len() };
                    let first = [(columns.start + offset) >> folds[0], row >> folds[1]];
                    target.add_row::<V>(first, &weights[..count], scale, amounts);
                }
            },
        );
    }
}

/// The vectors in a row of samples for `width` coefficients.
#[inline(always)]
fn pitch(width: usize) -> usize {
    width.div_ceil(LANES) + 1
}

/// Leaves a block's coefficients in the first rows of `room`, padded with zeros, and returns their mass.
#[inline(always)]
fn weigh<V: Vector>(
    lattice: &impl Lattice<V>,
    filters: &[[f64; 4]; 2],
    [columns, rows]: &[Range<i64>; 2],
    room: &mut [Lanes],
) -> f64 {
    let (width, height) = ((columns.end - columns.start) as usize, (rows.end - rows.start) as usize);
    let (pitch, zero) = (pitch(width), V::splat(0.0));
    let room = &mut room[..pitch * (height + 2 * MARGIN)];
    V::compiled(
        #[inline(always)]
        || {
            let mut known = [[zero; 2]; WIDEST / LANES + 1];
            for (i, known) in known[..pitch].iter_mut().enumerate() {
                *known = lattice.columns(columns.start - MARGIN as i64 + (LANES * i) as i64);
            }
            for (row, samples) in (rows.start - MARGIN as i64..).zip(room.chunks_exact_mut(pitch)) {
                let row = lattice.row(row);
                for (sample, &columns) in samples.iter_mut().zip(&known) {
                    *sample = lattice.at(&row, columns).lanes();
                }
            }
        },
    );
    V::compiled(
        #[inline(always)]
        || {
            // Both passes work in place, since each reads only what lies ahead of it.
            let taps = lanes_of::<V>(&filters[1]);
            for column in 0..pitch {
                let mut window = [zero; 2 * MARGIN + 1];
                for j in 0..2 * MARGIN {
                    window[j + 1] = V::load(&room[j * pitch + column]);
                }
                for at in (column..height * pitch).step_by(pitch) {
                    let [_, a, b, c, d, e, f] = window;
                    window = [a, b, c, d, e, f, V::load(&room[at + 2 * MARGIN * pitch])];
                    room[at] = filtered(&taps, window).lanes();
                }
            }
            let (taps, mut total) = (lanes_of::<V>(&filters[0]), 0.0);
            let in_last = V::splat((width - (pitch - 2) * LANES) as f32);
            for (row, values) in rows.clone().zip(room.chunks_exact_mut(pitch)) {
                let mut sum = zero;
                for i in 0..pitch - 1 {
                    let (near, mut window) = (values[i..i + 2].as_flattened(), [zero; 2 * MARGIN + 1]);
                    for (tap, value) in window.iter_mut().enumerate() {
                        *value = V::load_from(&near[tap..]);
                    }
                    let inside = if i + 2 == pitch { in_last } else { V::splat(LANES as f32) };
                    let weights = filtered(&taps, window).positive_where(V::load(&COUNTING), inside);
                    (values[i], sum) = (weights.lanes(), sum + weights);
                }
                total += f64::from(sum.sum()) * lattice.mass(row);
            }
            total
        },
    )
}

#[inline(always)]
fn lanes_of<V: Vector>(taps: &[f64; 4]) -> [V; 4] {
    [V::splat(taps[0] as f32), V::splat(taps[1] as f32), V::splat(taps[2] as f32), V::splat(taps[3] as f32)]
}

#[inline(always)]
fn filtered<V: Vector>(taps: &[V; 4], [a, b, c, d, e, f, g]: [V; 2 * MARGIN + 1]) -> V {
    taps[0].mul_add(d, taps[1].mul_add(c + e, taps[2].mul_add(b + f, taps[3] * (a + g))))
}

/// Sums the weights of each cell, which holds 2^`bits` points, at the front of `weights`. Returns how many there are.
#[inline(always)]
fn fold(weights: &mut [f32], first: i64, bits: u8) -> usize {
    let (mut cells, mut sum) = (0, 0.0);
    for i in 0..weights.len() {
        sum += f64::from(weights[i]);
        if (first + i as i64 + 1).trailing_zeros() >= u32::from(bits) || i + 1 == weights.len() {
            (weights[cells], cells, sum) = (sum as f32, cells + 1, 0.0);
        }
    }
    cells
}

/// 2^-(the sum of `shifts`).
pub(super) fn share(shifts: [i32; 2]) -> f64 {
    power_of_two(-shifts[0] - shifts[1])
}
