//! A copy that is too large for a stamp and has no coarse level, cell by cell. Only the patch's cells are worked out.
//!
//! Cells are divided into *parts* that are small beside the kernel. Over a part, the squared distance s from the centre
//! has a mean m and a variance v, each a sum over the axes, and the kernel's mean is
//!
//! ```text
//! (W(m - sqrt v) + W(m + sqrt v)) / 2,
//! ```
//!
//! with an error that falls as the fourth power of the part's side. It is never negative, and ends with the support.

use core::ops::Range;

use crate::Kernel;
use crate::flat::list::{Particle, cells_within};
use crate::grid::Patch;
use crate::kernel::{MOST_PARTS, Part, RootTable};
use crate::math::{cell_of, clamp, max, min, sqrt};
use crate::routes::Route;
use crate::simd::{MOST_LANES, Vector};
use crate::view::{Frame, Output};
use crate::workspace::{Arena, Need, plain};

/// The parts along x that are held at a time: at least those of one cell.
const HELD: usize = 2 * MOST_PARTS;

plain!(
    /// Some consecutive parts along x.
    struct Row {
        means: [f64; HELD],
        variances: [f64; HELD],
        widths: [f64; HELD],
        /// The first two again, for vectors.
        narrow: [[f32; HELD + MOST_LANES]; 2],
        /// The kernel's mean in each, for one part along y and z.
        values: [f32; HELD + MOST_LANES],
        /// Its integral along y and z over one cell.
        sums: [f64; HELD],
    }
);

pub(super) fn need(need: Need) -> Need {
    need.and::<Row>(1).and::<RootTable>(1)
}

/// A copy along one axis of the output, in cells.
#[derive(Clone, Copy)]
struct Along {
    at: f64,
    radius: f64,
    /// The parts of a cell.
    parts: usize,
}

impl Along {
    fn new(at: f64, radius: f64, parts_per_radius: f64) -> Self {
        let radius = max(radius, 1e-100);
        Self { at, radius, parts: -cell_of(-min(1.0 / radius, 2.0) * parts_per_radius).min(-1) as usize }
    }

    /// The distance from the centre in support radii, as far as the rim.
    fn place(self, at: f64) -> f64 {
        clamp(at - self.at, -self.radius, self.radius) / self.radius
    }

    /// The parts of what a cell has of the support. Counting from its edge keeps the digits of its width.
    fn parts(self, cell: i64) -> impl Iterator<Item = Part> {
        let [low, high] = [cell, cell + 1].map(|edge| self.place(edge as f64));
        let width = if low > -1.0 && high < 1.0 { 1.0 / self.radius } else { high - low } / self.parts as f64;
        (0..self.parts).map(move |part| Part::new(low + (part as f64 + 0.5) * width, width))
    }
}

/// What is averaged over the parts: a function of s that is zero from `end` on.
struct Profile<'a> {
    exact: &'a dyn Fn(f64) -> f64,
    table: Option<&'a RootTable>,
    end: f64,
}

#[inline(never)]
pub(super) fn draw<V: Vector>(
    kernel: &Kernel<'_>,
    frame: &Frame,
    copy: Particle<'_>,
    scratch: &mut [u8],
    patch: &mut Patch<'_>,
) {
    let along = |axis: usize| Along::new(copy.at[axis], copy.support * frame.scale[axis], kernel.parts_per_radius);
    let ([x, y, z], mut arena) = ([0, 1, 2].map(along), Arena::new(scratch));
    let [columns, rows] = [(0, x), (1, y)].map(|(axis, along)| patch.clip(axis, cells_within(along.at, along.radius)));
    if columns.is_empty() || rows.is_empty() {
        return;
    }
    let (row, own_table): (&mut Row, &mut RootTable) = (&mut arena.sized(1)[0], &mut arena.sized(1)[0]);
    let (profiles, [near, far]) = (&kernel.tables.profiles, [frame.low[2], frame.high[2]].map(|face| z.place(face)));
    let table = |index: usize| Some(&kernel.tables.roots[index]).filter(|_| kernel.has_roots[index]);
    let clipped = |s: f64| profiles.clipped_column(sqrt(s), near, far);
    let profile = match frame.output {
        Output::Slice | Output::Volume => {
            Profile { exact: &|s| profiles.density.at(sqrt(s)), table: table(1), end: 1.0 }
        }
        _ if frame.takes_whole(copy.at[2], copy.support) => {
            Profile { exact: &|s| profiles.column.at(sqrt(s)), table: table(0), end: 1.0 }
        }
        // A kernel that a slab cuts is no rougher than its density, and gets a table of its own.
        _ => {
            let gap = max(max(near, -far), 0.0);
            let end = max(1.0 - gap * gap, 1e-12);
            Profile { exact: &clipped, table: table(1).map(|_| own_table.fit(&clipped, end)), end }
        }
    };
    if profile.table.is_some() { Route::DirectInVectors } else { Route::Direct }.count();

    let layers = if frame.output == Output::Volume { cells_within(z.at, z.radius) } else { 0..1 };
    // A slice is per unit length, and a projection's profile is already an integral along z.
    let plane = match frame.output {
        Output::Slice => Part { width: 1.0 / z.radius, ..Part::new(near, 0.0) },
        _ => Part { width: 1.0, ..Part::new(0.0, 0.0) },
    };
    let held = HELD / x.parts;
    for left in columns.clone().step_by(held) {
        let count = row.set(x, left..columns.end.min(left + held as i64));
        for (layer, up) in copy.targets.clip(patch, layers.clone()).flat_map(|z| rows.clone().map(move |y| (z, y))) {
            let mut reached = count..0;
            let mut add_parts = |depth: Part| {
                for up in y.parts(up) {
                    let rest = Part {
                        mean: depth.mean + up.mean,
                        variance: depth.variance + up.variance,
                        width: depth.width * up.width,
                    };
                    // Two spare cells cover the parts' own spread, and rounding.
                    let half = x.radius * sqrt(max(profile.end - rest.mean + sqrt(rest.variance), 0.0));
                    let cells = cells_within(x.at, half + 2.0);
                    let [first, end] =
                        [cells.start, cells.end].map(|cell| (cell - left).clamp(0, held as i64) as usize);
                    let parts = first * x.parts..(end * x.parts).min(count);
                    if half > 0.0 && !parts.is_empty() {
                        reached = reached.start.min(parts.start)..reached.end.max(parts.end);
                        row.add::<V>(&profile, parts, rest);
                    }
                }
            };
            if frame.output == Output::Volume {
                z.parts(layer).for_each(add_parts)
            } else {
                add_parts(plane)
            }
            if !reached.is_empty() {
                let first = [left + (reached.start / x.parts) as i64, up, layer];
                V::compiled(
                    #[inline(always)]
                    || row.hand_over(reached, x.parts, first, &copy, patch),
                );
            }
        }
    }
}

impl Row {
    /// Takes the parts of these columns, and returns how many they are.
    fn set(&mut self, x: Along, columns: Range<i64>) -> usize {
        let mut count = 0;
        for Part { mean, variance, width } in columns.flat_map(|column| x.parts(column)) {
            (self.means[count], self.variances[count], self.widths[count]) = (mean, variance, width);
            (self.narrow[0][count], self.narrow[1][count], self.sums[count]) = (mean as f32, variance as f32, 0.0);
            count += 1;
        }
        self.narrow.iter_mut().for_each(|values| values[count..][..MOST_LANES].fill(0.0));
        count
    }

    /// Adds the kernel's integral over `rest`, a part along y and z, to the sums of some parts.
    fn add<V: Vector>(&mut self, profile: &Profile<'_>, parts: Range<usize>, rest: Part) {
        let Some(table) = profile.table else {
            for i in parts {
                let part =
                    Part { mean: self.means[i] + rest.mean, variance: self.variances[i] + rest.variance, ..rest };
                self.sums[i] += rest.width * max(part.mean_of(profile.exact), 0.0);
            }
            return;
        };
        V::compiled(
            #[inline(always)]
            || {
                let (mean, variance) = (V::splat(rest.mean as f32), V::splat(rest.variance as f32));
                for first in parts.clone().step_by(V::LANES) {
                    let (mean, spread) = (
                        V::load(&self.narrow[0][first..]) + mean,
                        (V::load(&self.narrow[1][first..]) + variance).sqrt(),
                    );
                    let values = table.at((mean - spread).max(V::splat(0.0))) + table.at(mean + spread);
                    self.values[first..first + V::LANES].copy_from_slice(values.lanes());
                }
                let factor = 0.5 * rest.width * table.scale;
                for (sum, &value) in self.sums[parts.clone()].iter_mut().zip(&self.values[parts]) {
                    *sum += factor * f64::from(value);
                }
            },
        );
    }

    /// Adds the sums of whole cells, which have `each` parts, to the patch from `first` on. Leaves them at zero.
    #[inline(always)]
    fn hand_over(
        &mut self,
        parts: Range<usize>,
        each: usize,
        [x, y, z]: [i64; 3],
        copy: &Particle<'_>,
        patch: &mut Patch<'_>,
    ) {
        let (sums, cells) = (&mut self.sums[parts.clone()], parts.len() / each);
        sums.iter_mut().zip(&self.widths[parts]).for_each(|(sum, width)| *sum *= width);
        for cell in 0..if each > 1 { cells } else { 0 } {
            sums[cell] = sums[cell * each..][..each].iter().sum();
        }
        for (field, layer, amount) in copy.targets {
            for row in patch.sheet(field, z + layer).rows([x, y], [cells, 1]).into_iter().flatten() {
                row.iter_mut().zip(&*sums).for_each(|(cell, sum)| *cell += amount * sum);
            }
        }
        sums.fill(0.0);
    }
}
