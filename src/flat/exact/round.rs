//! Large projections on square cells, where a cell's weight depends on its distance from the centre alone.
//!
//! `kernel/round.rs` has the formula. A disc is weighed in strips of eight columns, each as tall as the circle is there.

use super::sums::Fours;
use crate::flat::list::cells_within;
use crate::grid::Canvas;
use crate::kernel::spline::LARGEST_THRESHOLD;
use crate::kernel::{Disc, MOST_CORES, Split, moments};
use crate::math::{cell_of, max, power_of_two};
use crate::routes::Route;
use crate::simd::{COUNTING, CUBIC_PIECES, Cubics, MOST_LANES, Vector};
use crate::workspace::{Arena, Need, cast, plain};

/// The columns of a strip. A vector of sixteen lanes holds two of its rows.
const STRIP: usize = 8;
/// Enough for the largest radius, which is twice the largest threshold.
const MOST_STRIPS: usize = (4 * LARGEST_THRESHOLD as usize / STRIP + 2).next_multiple_of(MOST_LANES);
/// Strips start at multiples of this column, where sums are added without straddling cache lines.
const ALIGNMENT: i64 = 4;
/// The columns by which strips may reach beyond the circle.
pub(super) const PADDING: i64 = STRIP as i64;

/// Each lane's column and row in a strip.
const COLUMNS: [f32; MOST_LANES] = [0., 1., 2., 3., 4., 5., 6., 7., 0., 1., 2., 3., 4., 5., 6., 7.];
const ROWS: [f32; MOST_LANES] = [0., 0., 0., 0., 0., 0., 0., 0., 1., 1., 1., 1., 1., 1., 1., 1.];

plain!(
    /// Where the weights of one disc belong.
    #[derive(Clone, Copy)]
    struct Strips {
        /// The first column, and the row of the centre.
        origin: [i64; 2],
        count: u64,
        /// Each strip's first row, counted from the centre's, and its vectors.
        first_rows: [i32; MOST_STRIPS],
        vectors: [u32; MOST_STRIPS],
    }
);

/// One task's room for a copy's discs.
pub(super) struct Scratch<'a, W> {
    strips: &'a mut [Strips],
    weights: &'a mut [W],
}

/// The weights of a disc of this radius in cells. Its cores are each less than half as wide.
fn most_weights(radius: f64) -> usize {
    let side = |radius: f64| 2 * radius as usize + 2 * STRIP;
    (side(radius) * side(radius) + MOST_CORES * side(0.6 * radius) * side(0.6 * radius)).next_multiple_of(MOST_LANES)
}

/// Adds the scratch memory for support radii of up to `radius` cells.
pub(super) fn need(need: Need, radius: f64) -> Need {
    need.and::<Strips>(1 + MOST_CORES).and::<f32>(most_weights(radius))
}

impl<'a, W: Vector> Scratch<'a, W> {
    pub(super) fn new(bytes: &'a mut [u8], radius: f64) -> Self {
        let mut arena = Arena::new(bytes);
        Self { strips: arena.sized(1 + MOST_CORES), weights: arena.sized(most_weights(radius) / W::LANES) }
    }
}

/// A copy's main disc, and its cores if the level is coarse.
type Discs<'a> = (&'a Disc, Option<&'a Split>);

/// Draws the copies of one level.
pub(super) struct RoundStamps {
    level: usize,
    /// The level's cells per output cell, and the inverse.
    scale: f64,
    side: f64,
    /// The filters of the level and of those below it.
    moments: [[f64; 3]; 1 + MOST_CORES],
}

impl RoundStamps {
    pub(super) fn new(level: usize) -> Self {
        let moments = core::array::from_fn(|below| moments(level.saturating_sub(below)));
        Self { level, scale: power_of_two(-(level as i32)), side: power_of_two(level as i32), moments }
    }

    /// A support radius in output cells, in those of the level.
    #[inline(always)]
    pub(super) fn cells(&self, radii: [f64; 2]) -> f64 {
        0.5 * (radii[0] + radii[1]) * self.scale
    }

    /// Whether [`RoundStamps::draw`] could change the canvas.
    #[inline(always)]
    pub(super) fn may_touch(
        &self,
        tables: Discs<'_>,
        (at, radii): ([f64; 2], [f64; 2]),
        canvas: &mut Canvas<'_>,
    ) -> bool {
        (0..self.count(tables)).any(|below| {
            let (scale, patch) = (self.scale * power_of_two(below as i32), canvas.patch(self.level - below));
            let reach = scale * self.disc(tables, below).reach;
            // The spare cell covers rounding.
            (0..2).all(|axis| !patch.clip(axis, cells_within(at[axis] * scale, radii[axis] * reach + 1.0)).is_empty())
        })
    }

    /// How many discs a copy has: the main one, and then its cores.
    #[inline(always)]
    fn count(&self, (_, split): Discs<'_>) -> usize {
        1 + split.map_or(0, |split| self.level.min(split.count as usize).min(MOST_CORES))
    }

    /// The disc that is this many levels below the main one.
    #[inline(always)]
    fn disc<'t>(&self, (main, split): Discs<'t>, below: usize) -> &'t Disc {
        split.filter(|_| below > 0).map_or(main, |split| &split.cores[below - 1][usize::from(below == self.level)])
    }

    /// Adds a copy at `at`, whose support radius along each axis is `radii`, both in output cells. Each
    /// target is a field, a layer and an amount.
    #[inline(always)]
    pub(super) fn draw<V: Vector>(
        &self,
        tables: Discs<'_>,
        (at, radii): ([f64; 2], [f64; 2]),
        targets: impl Iterator<Item = (usize, i64, f64)>,
        scratch: &mut Scratch<'_, V>,
        canvas: &mut Canvas<'_>,
    ) {
        // A side differs so little from the mean that one step of Newton's method gives its inverse.
        let per_mean = self.scale / max(self.cells(radii), 1.0);
        let per_radii = radii.map(|radius| per_mean * (2.0 - radius * per_mean));
        let per_area = per_radii[0] * per_radii[1];
        // Every disc's radius in cells of its own level is the same multiple of the one that it was fitted for.
        let squared = tables.0.cells * tables.0.cells * per_area * self.side * self.side;
        let powers = [squared, squared * squared, squared * squared * squared];
        let (mut starts, mut used, mut total, mut core_mass) = ([0; 1 + MOST_CORES], 0, 0.0, 0.0);
        let (mut scale, mut side) = (self.scale, self.side);
        for below in 0..self.count(tables) {
            let disc = self.disc(tables, below);
            let mix = [0, 1, 2].map(|term| (self.moments[below][term] * powers[term]) as f32);
            let circle = Circle {
                at: at.map(|at| at * scale),
                radii: radii.map(|radius| (radius * scale * disc.reach) as f32),
                per_radii: per_radii.map(|per_radius| (per_radius * side * disc.per_reach) as f32),
            };
            let (strips, weights) = (&mut scratch.strips[below], &mut scratch.weights[used..]);
            let (vectors, sum) = circle.weigh(&mixed::<V>(disc, mix), below > 0, strips, weights);
            match below {
                0 => total = f64::from(sum),
                _ => {
                    if below == 1 { Route::FirstCore } else { Route::SecondCore }.count();
                    core_mass += f64::from(sum) * per_area * side * side;
                }
            }
            (starts[below], used, scale, side) = (used, used + vectors, 2.0 * scale, 0.5 * side);
        }
        // The main disc takes exactly the mass that the cores leave.
        let main = (1.0 - core_mass) * self.scale * self.scale / max(total, 1e-30);
        for (field, z, amount) in targets {
            for below in 0..self.count(tables) {
                let (strips, weights) = (&scratch.strips[below], &scratch.weights[starts[below]..]);
                let (mut fours, mut patch) = (cast::<_, [f32; 4]>(weights), canvas.patch(self.level - below));
                let factor = amount * if below == 0 { main } else { per_area };
                for strip in 0..(strips.count as usize).min(MOST_STRIPS) {
                    let (rows, entries) = (strips.vectors[strip] as usize * (V::LANES / STRIP), fours);
                    let first = [
                        strips.origin[0] + (strip * STRIP) as i64,
                        strips.origin[1] + i64::from(strips.first_rows[strip]),
                        z,
                    ];
                    Fours { entries, across: 2, rows, pick: itself }.add::<V, 2>(first, field, factor, &mut patch);
                    fours = &fours[2 * rows..];
                }
            }
        }
    }
}

#[inline(always)]
fn itself(four: &[f32; 4]) -> &[f32; 4] {
    four
}

/// The coefficients of a disc's first term plus the others with these weights.
#[inline(always)]
fn mixed<W: Vector>(disc: &Disc, mix: [f32; 3]) -> [f32; 4 * CUBIC_PIECES] {
    let mut coefficients = [0.0; 4 * CUBIC_PIECES];
    for first in (0..4 * CUBIC_PIECES / W::LANES).map(|vector| vector * W::LANES) {
        let mut sum = W::load(&disc.terms[0].coefficients::<W>()[first..]);
        for term in 1..4 {
            sum = W::load(&disc.terms[term].coefficients::<W>()[first..]).mul_add(W::splat(mix[term - 1]), sum);
        }
        coefficients[first..first + W::LANES].copy_from_slice(sum.lanes());
    }
    coefficients
}

/// A disc on its level, in cells.
struct Circle {
    at: [f64; 2],
    radii: [f32; 2],
    per_radii: [f32; 2],
}

impl Circle {
    /// Weighs the cells whose centres lie inside. Returns how many vectors that takes, and their sum.
    ///
    /// A core is far fainter than the kernel around it, so its weights may be negative. Others are clamped at zero.
    #[inline(always)]
    fn weigh<W: Vector>(
        &self,
        coefficients: &[f32; 4 * CUBIC_PIECES],
        is_core: bool,
        strips: &mut Strips,
        weights: &mut [W],
    ) -> (usize, f32) {
        // Counting from the centre's own cell keeps the digits far from the origin.
        let own = self.at.map(cell_of);
        let [x, y] = [0, 1].map(|axis| (self.at[axis] - own[axis] as f64 - 0.5) as f32);
        let floor = |value: f32| cell_of(f64::from(value)) as i32;
        let left = floor(x - self.radii[0]) + 1;
        let left = left - (own[0] + i64::from(left)).rem_euclid(ALIGNMENT) as i32;
        let count = ((floor(x + self.radii[0]) - left) as usize / STRIP + 1).min(MOST_STRIPS);
        (strips.origin, strips.count) = ([own[0] + i64::from(left), own[1]], count as u64);

        let (zero, one, rows_each) = (W::splat(0.0), W::splat(1.0), (W::LANES / STRIP) as f32);
        for first in (0..count.div_ceil(W::LANES)).map(|vector| vector * W::LANES) {
            const HALF: f32 = 0.5 * (STRIP - 1) as f32;
            let start = W::splat((left + (first * STRIP) as i32) as f32 + HALF - x);
            let middle = W::load(&COUNTING).mul_add(W::splat(STRIP as f32), start);
            let gap = (middle.abs() - W::splat(HALF)).max(zero) * W::splat(self.per_radii[0]);
            let half = (one - gap * gap).max(zero).sqrt() * W::splat(self.radii[1]);
            let (before, last) = ((W::splat(y) - half).floor(), (W::splat(y) + half).floor());
            let vectors = ((last - before + W::splat(rows_each - 1.0)) * W::splat(1.0 / rows_each)).floor();
            let (rows, vectors) = ((before + W::splat(1025.0)).into_index(), vectors.into_index());
            for lane in 0..W::LANES {
                strips.first_rows[(first + lane) % MOST_STRIPS] = rows.lanes()[lane].to_bits() as i32 % 2048 - 1024;
                strips.vectors[(first + lane) % MOST_STRIPS] = vectors.lanes()[lane].to_bits() % 2048;
            }
        }

        // The table's argument is FLOOR + across^2 + up^2, in these units.
        let [per_column, per_row] = self.per_radii.map(|per_radius| W::splat(per_radius * Cubics::SHRINK));
        let (columns, rows) = (W::load(&COLUMNS) - W::splat(x), W::load(&ROWS) - W::splat(y));
        let (step, least) = (per_row * W::splat(rows_each), W::splat(if is_core { f32::MIN } else { 0.0 }));
        let (mut total, mut used) = (zero, 0);
        for strip in 0..count {
            let across = (columns + W::splat((left + (strip * STRIP) as i32) as f32)) * per_column;
            let (start, vectors) = (across.mul_add(across, W::splat(Cubics::FLOOR)), strips.vectors[strip] as usize);
            let (mut sum, mut up) = (zero, (rows + W::splat(strips.first_rows[strip] as f32)) * per_row);
            for weight in &mut weights[used..used + vectors] {
                let argument = up.mul_add(up, start);
                *weight = argument.keep_below(one, argument.cubic(coefficients).max(least));
                (sum, up) = (sum + *weight, up + step);
            }
            (total, used) = (total + sum, used + vectors);
        }
        (used, total.sum())
    }
}
