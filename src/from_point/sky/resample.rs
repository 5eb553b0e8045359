//! Adds the mean of the finest coarse level's spline over each pixel to the output.

use core::f64::consts::TAU;
use core::ops::Range;

use super::layout::Sky;
use super::rules::{NEIGHBOURS, ON_HALVES};
use crate::grid::{Healpix, Level, NEAR_POLE, OnFace, Refiner};
use crate::kernel::spline::splines;
use crate::math::{ROUNDER, floor, max};
use crate::simd::{Job, Vector, prefetch};
use crate::workspace::{Chunks, for_each, task_length};

/// The most pixels of a ring that are worked at a time. It is a power of two.
const WIDTH: usize = 256;
/// The neighbours of a part of a ring lie within this many places of the next ring's part.
const SPARE: usize = 3;
const POINTS: usize = WIDTH + 2 * SPARE;
/// The most columns of the level that are blended at a time.
const COLUMNS: usize = 512;

/// Adds the levels up to `top` to the output, which holds the pixels of `window` for each field.
pub(in crate::from_point) fn finish(
    sky: &Sky,
    refiner: &Refiner<'_>,
    top: usize,
    coarse: &mut [f64],
    output: &mut [f64],
) {
    let (executor, first, length) = (refiner.executor, sky.window.start, output.len() / refiner.fields);
    for (pane, finest) in sky.panes.iter().flatten().zip((1..=top).step_by(sky.depth.max(1))) {
        refiner.gather(finest..=top.min(finest + sky.depth - 1), coarse);
        let (level, values) =
            (refiner.levels.get(finest), &coarse[refiner.levels.storage(finest..finest + 1, refiner.fields)]);
        for (field, output) in output.chunks_exact_mut(length).enumerate() {
            let output = &mut output[(pane.pixels.start - first) as usize..(pane.pixels.end - first) as usize];
            // Each task samples two more rings than it fills, so it gets many.
            let each = task_length(executor, output.len()).max(WIDTH * WIDTH).max(64 * sky.healpix.nside as usize);
            for_each(executor, Chunks::new(output, each), |task, output| {
                let start = pane.pixels.start + (task * each) as i64;
                let spline = Spline { level, values, field, columns: sky.columns };
                refiner.simd.run(Resample {
                    healpix: sky.healpix,
                    spline,
                    pixels: start..start + output.len() as i64,
                    output,
                });
            });
        }
    }
}

/// Room for sampling one circle: a part of a row of the level, and each point's cell and its five weights.
struct Points {
    /// The longitudes that they were found for, which every other ring of the belt shares.
    known: ([f64; 2], i64, usize),
    blend: [f64; COLUMNS],
    cells: [i64; POINTS],
    weights: [[f64; POINTS]; 5],
}

impl Points {
    const NONE: Self =
        Self { known: ([0.0; 2], 0, 0), blend: [0.0; COLUMNS], cells: [0; POINTS], weights: [[0.0; POINTS]; 5] };
}

/// One field of the finest level.
struct Spline<'a> {
    level: &'a Level,
    values: &'a [f64],
    field: usize,
    /// The columns in a whole turn.
    columns: i64,
}

impl Spline<'_> {
    /// Sets `values` to the spline at a colatitude, and at the longitudes `start + k step` quadrants from k = `first`
    /// on. Whatever the level does not store is 0.
    #[inline(never)]
    fn sample<V: Vector>(
        &self,
        colatitude: f64,
        (longitudes, first): ([f64; 2], i64),
        room: &mut Points,
        values: &mut [f64],
    ) {
        V::compiled(
            #[inline(always)]
            || self.sample_inline(colatitude, longitudes, first, room, values),
        );
    }

    #[inline(always)]
    fn sample_inline(
        &self,
        colatitude: f64,
        [start, step]: [f64; 2],
        first: i64,
        room: &mut Points,
        values: &mut [f64],
    ) {
        let down = colatitude / TAU * self.columns as f64;
        let (top, shares) = (floor(down) as i64 - 2, splines(down - floor(down)));
        let rows: [_; 5] = core::array::from_fn(|j| self.level.row(self.values, self.field, top + j as i64));
        let [start, step] = [start, step].map(|quadrants| 0.25 * quadrants * self.columns as f64);
        let (Points { known, blend, cells, weights }, count) = (room, values.len().min(POINTS));
        let is_known = core::mem::replace(known, ([start, step], first, count)) == *known;
        for i in 0..if is_known { 0 } else { count } {
            let x = start + (first as f64 + f64::from(i as i32)) * step;
            let (cell, own) = (floor(x), splines(x - floor(x)));
            cells[i] = (cell + ROUNDER).to_bits() as i64 - ROUNDER.to_bits() as i64;
            for k in 0..5 {
                weights[k][i] = own[k];
            }
        }
        // Near a pole the points lie many columns apart, and each has only its own five blended.
        let group = if step > 8.0 { 1 } else { ((COLUMNS - 8) as f64 / (step + 1e-3)) as usize };
        for from in (0..count).step_by(group) {
            let to = count.min(from + group);
            let (west, blend) = (cells[from], &mut blend[..(cells[to - 1] - cells[from]) as usize + 5]);
            self.blend(&rows, &shares, west - 2, blend);
            for i in from..to {
                let [a, b, c, d, e] = blend[(cells[i] - west) as usize..].as_chunks().0[0];
                values[i] = (a * weights[0][i] + b * weights[1][i])
                    + (c * weights[2][i] + d * weights[3][i])
                    + e * weights[4][i];
            }
        }
    }

    /// Sums five rows from column `first` on.
    #[inline(always)]
    fn blend(&self, rows: &[Option<&[f64]>; 5], shares: &[f64; 5], first: i64, blend: &mut [f64]) {
        let (stored, first) = (self.level.cells[0], first - self.level.start[0]);
        if let [Some(a), Some(b), Some(c), Some(d), Some(e)] = rows
            && first >= 0
            && first + blend.len() as i64 <= stored
        {
            let [a, b, c, d, e] = [a, b, c, d, e].map(|row| &row[first as usize..][..blend.len()]);
            for (i, sum) in blend.iter_mut().enumerate() {
                *sum = a[i] * shares[0] + b[i] * shares[1] + c[i] * shares[2] + d[i] * shares[3] + e[i] * shares[4];
            }
            return;
        }
        for (column, sum) in (first..).zip(blend) {
            let column = [column, column - self.columns, column + self.columns]
                .into_iter()
                .find(|column| (0..stored).contains(column));
            let term = |j: usize| rows[j].zip(column).map_or(0.0, |(row, column)| row[column as usize] * shares[j]);
            *sum = term(0) + term(1) + term(2) + term(3) + term(4);
        }
    }
}

/// Some consecutive pixels of one field. None depends on which the others are.
struct Resample<'a> {
    healpix: Healpix,
    spline: Spline<'a>,
    pixels: Range<i64>,
    output: &'a mut [f64],
}

impl Job for Resample<'_> {
    fn run<V: Vector>(mut self) {
        let (healpix, Range { start, end }) = (self.healpix, self.pixels.clone());
        if healpix.is_nested {
            let side = healpix.nside.min(WIDTH as i64);
            for block in start / (side * side)..=(end - 1) / (side * side) {
                let OnFace { face, x, y } = healpix.nested_pixel(block * side * side);
                let [bottom, _] = healpix.ring_and_place(OnFace { face, x, y });
                self.add::<V>(bottom + 2 - 2 * side..bottom + 1, face % 4, &|ring| {
                    let (up, along) = (bottom - ring, (bottom - ring + 1 - side).max(0));
                    let [_, first] = healpix.ring_and_place(OnFace { face, x: x + along, y: y + up - along });
                    first..first + up + 1 - 2 * along
                });
            }
            return;
        }
        let rings = healpix.ring_of(start)..healpix.ring_of(end - 1) + 1;
        let parts = (healpix.girth(healpix.nside.clamp(rings.start, rings.end - 1)) as usize).div_ceil(WIDTH) as i64;
        for (quadrant, part) in (0..4).flat_map(|quadrant| (0..parts).map(move |part| (quadrant, part))) {
            self.add::<V>(rings.clone(), quadrant, &|ring| {
                let [first, last] =
                    [part, part + 1].map(|part| (quadrant * parts + part) * healpix.girth(ring) / parts);
                first..last
            });
        }
    }
}

impl Resample<'_> {
    /// Adds the pixels at `places` in each of `rings`. In a cap they lie in one quadrant.
    fn add<V: Vector>(&mut self, rings: Range<i64>, quadrant: i64, places: &dyn Fn(i64) -> Range<i64>) {
        let Self { healpix, ref spline, ref pixels, ref mut output } = *self;
        let (mut lines, mut firsts, mut is_primed) = ([[0.0; POINTS]; 3], [0; 3], false);
        let (mut room, mut means) = ([const { Points::NONE }; 2], [0.0; WIDTH]);
        for ring in rings.clone() {
            let wanted = places(ring);
            let means = &mut means[..(wanted.end - wanted.start) as usize];
            if !healpix.is_nested {
                // The pixels come from memory while their means are worked out.
                let first =
                    output.as_ptr().wrapping_offset((healpix.first_of(ring) + wanted.start - pixels.start) as isize);
                (0..means.len()).step_by(8).for_each(|pixel| prefetch(first.wrapping_add(pixel).cast()));
            }
            if healpix.is_bent(ring, NEAR_POLE) {
                means.fill(0.0);
                for [down, along, weight] in ON_HALVES {
                    let (at, values, own) = (ring as f64 + down, &mut lines[0][..means.len()], healpix.girth(ring));
                    // In a cap, a pixel moves east by half of what the girth gains.
                    let girth = max(healpix.girth_at(at), 1e-100);
                    let start =
                        quadrant as f64 + (0.5 * (healpix.stagger(ring) as f64 + girth - own as f64) + along) / girth;
                    let points = ([start, 1.0 / girth], wanted.start - quadrant * own);
                    spline.sample::<V>(healpix.colatitude(at), points, &mut room[0], values);
                    means.iter_mut().zip(values).for_each(|(mean, value)| *mean += weight * *value);
                }
            } else {
                // Each ring's centres are sampled once, and serve the rings above and below too.
                for new in if is_primed { ring + 1 } else { ring - 1 }..=ring + 1 {
                    let (nearest, girth, slot) =
                        (new.clamp(rings.start, rings.end - 1), healpix.girth(new), new as usize % 3);
                    let (near, step) = (places(nearest), 1.0 / girth.max(1) as f64);
                    firsts[slot] = near.start + quadrant * (girth - healpix.girth(nearest)) - SPARE as i64;
                    let points = ([0.5 * healpix.stagger(new) as f64 * step, step], firsts[slot]);
                    let values = &mut lines[slot][..(near.end - near.start) as usize + 2 * SPARE];
                    spline.sample::<V>(healpix.colatitude(new as f64), points, &mut room[new as usize % 2], values);
                }
                let ([above, below], count) = (healpix.neighbours(ring, quadrant), means.len());
                let [centres, a, b, c, d] =
                    [(0, 0), (-1, above), (-1, above + 1), (1, below), (1, below + 1)].map(|(down, along)| {
                        let slot = (ring + down) as usize % 3;
                        &lines[slot][(wanted.start + along - firsts[slot]) as usize..][..count]
                    });
                for i in 0..count {
                    means[i] = NEIGHBOURS[0][2] * centres[i] + NEIGHBOURS[1][2] * ((a[i] + b[i]) + (c[i] + d[i]));
                }
            }
            is_primed = !healpix.is_bent(ring, NEAR_POLE);
            // Empty regions are left alone, so the untouched pages of a huge, sparse output are never committed.
            if means.iter().fold(0, |bits, mean| bits | mean.to_bits()) != 0 {
                healpix.each(ring, wanted, pixels, |i, index| output[index] += means[i]);
            }
        }
    }
}
