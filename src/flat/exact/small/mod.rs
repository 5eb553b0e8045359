//! Small projections, side by side: one in each lane of a vector.
//!
//! The column density is a short sum of products, so the weight of the cell between x0 and x1, and y0 and y1, is
//!
//! ```text
//! sum over k of l_k (U_k(x1) - U_k(x0)) (U_k(y1) - U_k(y0)),
//! ```
//!
//! clamped at zero, cut to the kernel's circle and scaled to add up to 1. All lanes are weighed on the rectangle and to
//! the rank of the largest. That pads the others with zeros only, so the company that a copy keeps changes no bit.

mod factors;

pub(super) use self::factors::need;
use self::factors::{LaneSides, Row, SIDE, Scratch};
use super::sums::Fours;
use crate::Kernel;
use crate::driver::LONGEST_LIST;
use crate::flat::list::Copies;
use crate::grid::Patch;
use crate::kernel::RANK;
use crate::math::max;
use crate::simd::{LANES, MOST_LANES, Vector};
use crate::view::Frame;
use crate::workspace::{Arena, cast};

/// The support radius is below this many cells. Larger weights would leave the cache.
pub(super) const LARGEST_RADIUS: f64 = 15.5;

/// The factors and the gaps along x and y.
struct Product<'a, W> {
    factors: [&'a [Row<W>]; 2],
    gaps: &'a [Row<W>; 2],
}

impl<W: Vector> Product<'_, W> {
    /// Weighs `C` cells from column `x` on in `R` rows from `y` on, and adds each row to its sum.
    #[inline(always)]
    fn weigh<const C: usize, const R: usize>(&self, [x, y]: [usize; 2], sums: &mut [W; R]) -> [[W; 4]; R] {
        let (x, y, mut weights) = (x.min(SIDE - 4), y.min(SIDE - R), [[W::splat(0.0); 4]; R]);
        for (columns, rows) in self.factors[0].iter().zip(self.factors[1]) {
            for row in 0..R {
                for column in 0..C {
                    weights[row][column] = columns[x + column].mul_add(rows[y + row], weights[row][column]);
                }
            }
        }
        for row in 0..R {
            let room = W::splat(1.0) - self.gaps[1][y + row];
            for column in 0..C {
                weights[row][column] = weights[row][column].positive_where(self.gaps[0][x + column], room);
                sums[row] = sums[row] + weights[row][column];
            }
            weights[row] = W::transpose_fours(weights[row]);
        }
        weights
    }

    /// Weighs `R` rows of `width` cells from row `y` on, and adds them to `total`.
    #[inline(always)]
    fn weigh_rows<const R: usize>(&self, width: usize, y: usize, out: &mut [[W; 4]], total: &mut W) {
        let (across, mut sums) = (width.div_ceil(4), [W::splat(0.0); R]);
        let out = &mut out[y * across..][..R * across];
        for four in 0..across {
            let weights = match width - 4 * four {
                1 => self.weigh::<1, R>([4 * four, y], &mut sums),
                2 => self.weigh::<2, R>([4 * four, y], &mut sums),
                3 => self.weigh::<3, R>([4 * four, y], &mut sums),
                _ => self.weigh::<4, R>([4 * four, y], &mut sums),
            };
            for row in 0..R {
                out[row * across + four] = weights[row];
            }
        }
        for row in 0..R {
            *total = *total + sums[row];
        }
    }
}

/// Picks one lane's weights from an entry.
#[inline(always)]
fn four_of_lane<W: Vector>(lane: usize) -> impl Fn(&[W; 4]) -> &[f32; 4] + Copy {
    let place = (lane % 4 * (W::LANES / 4) + lane / 4) % W::LANES;
    #[inline(always)]
    move |entry| &cast(entry)[place]
}

/// Draws the copies of one level.
pub(super) struct SmallStamps<'a> {
    pub kernel: &'a Kernel<'a>,
    pub frame: &'a Frame,
    /// The level's cells per output cell, and its prefilters.
    pub scale: [f64; 3],
    pub taps: [Option<&'a [f32; 4]>; 3],
}

impl SmallStamps<'_> {
    /// Draws the listed copies, which are best sorted by size.
    #[inline(never)]
    pub(super) fn draw<V: Vector>(&self, copies: &Copies<'_>, list: &[u16], scratch: &mut [u8], patch: Patch<'_>) {
        V::compiled(
            #[inline(always)]
            || self.draw_groups::<V>(copies, list, scratch, patch),
        );
    }

    #[inline(always)]
    fn draw_groups<V: Vector>(&self, copies: &Copies<'_>, list: &[u16], scratch: &mut [u8], mut patch: Patch<'_>) {
        let mut arena = Arena::new(scratch);
        let scratch = &mut Scratch::<V> {
            factors: arena.sized(2),
            gaps: arena.sized(2),
            edges: arena.sized(2),
            weights: arena.sized(SIDE * SIDE / 4),
        };
        for group in list.chunks(V::LANES) {
            let (first, [width, rows], totals) = self.weigh::<V>(copies, group, scratch);
            let mut scales = [0.0; MOST_LANES];
            for lane in 0..V::LANES {
                scales[lane] = self.scale[0] * self.scale[1] / f64::from(totals.lanes()[lane]);
            }
            let (entries, across) = (&*scratch.weights, width.div_ceil(4));
            macro_rules! add {
                ($across:literal) => {
                    if copies.is_cube() { add!($across, targets) } else { add!($across, map_targets) }
                };
                ($across:literal, $targets:ident) => {
                    for (lane, &entry) in group.iter().enumerate().take(V::LANES) {
                        let weights = Fours { entries, across, rows, pick: four_of_lane(lane) };
                        for (field, z, amount) in copies.$targets(entry.into()) {
                            let (first, factor) = ([first[0][lane], first[1][lane], z], amount * scales[lane]);
                            weights.add::<V, $across>(first, field, factor, &mut patch);
                        }
                    }
                };
            }
            match across {
                1 => add!(1),
                2 => add!(2),
                3 => add!(3),
                4 => add!(4),
                5 => add!(5),
                _ => add!(0),
            }
        }
    }

    /// Returns each lane's first cell along x and y, the cells of the rectangle, and the totals of the weights.
    #[inline(always)]
    fn weigh<W: Vector>(
        &self,
        copies: &Copies<'_>,
        group: &[u16],
        scratch: &mut Scratch<'_, W>,
    ) -> ([[i64; MOST_LANES]; 2], [usize; 2], W) {
        let (Self { kernel, frame, scale, taps }, basis) = (self, &self.kernel.tables.flat);
        let (mut at, mut radii) = ([[0.0; MOST_LANES]; 2], [[0.0; MOST_LANES]; 3]);
        let mut supports = [0.0; MOST_LANES];
        for lane in 0..W::LANES {
            // Spare lanes repeat the last.
            let i = usize::from(group[lane.min(group.len() - 1)]) % LONGEST_LIST;
            (at[0][lane], at[1][lane], supports[lane]) = (copies.at(0)[i], copies.at(1)[i], copies.support()[i]);
        }
        let per_length = [0, 1].map(|axis| frame.scale[axis] * scale[axis]);
        for (radii, scale) in radii.iter_mut().zip([per_length[0], per_length[1], max(per_length[0], per_length[1])]) {
            for lane in 0..W::LANES {
                radii[lane] = (supports[lane] * scale) as f32;
            }
        }
        let (larger, one) = (W::load(&radii[2]), W::splat(1.0));
        let is_coarse = taps[0].or(taps[1]).is_some();
        // Trimming on coarse cells would make periodic copies add up less exactly.
        let reach = if is_coarse && frame.is_periodic() { one } else { W::splat(kernel.flat.reach as f32) };
        let reach = larger.select_below(W::splat(kernel.flat.trimmed_from), one, reach);
        let ranks = kernel.flat.small_ranks(larger, is_coarse);
        let rank = (ranks.largest() as usize).min(RANK);

        let (mut first, mut size, mut integrated, half) = ([[0; MOST_LANES]; 2], [0; 2], [0; 2], W::splat(0.5));
        for axis in 0..2 {
            let radius = W::load(&radii[axis]);
            // A coarse level keeps the cells that lie wholly inside the support.
            let limit = (radius * reach).min(radius - half).max(one);
            let kept = if taps[axis].is_some() { limit - half } else { radius * reach };
            let side = LaneSides::new(&at[axis].map(|at| at * scale[axis]), radius, kept);
            (first[axis], size[axis], integrated[axis]) = (side.first_cells(), side.count, side.count);
            if taps[axis].is_some() {
                side.measure_coarse(limit, &mut scratch.edges[axis][0], &mut scratch.gaps[axis]);
                integrated[axis] += 2;
            } else {
                side.measure(one / reach, &mut scratch.edges[axis][0], &mut scratch.gaps[axis]);
            }
        }
        match W::LANES > LANES {
            true => scratch.integrate_by_term(basis, integrated, ranks, rank),
            false => scratch.integrate_by_lane::<W::Eight>(basis, integrated, ranks, rank),
        }
        for axis in 0..2 {
            if let Some(taps) = taps[axis] {
                scratch.prefilter(axis, rank, size[axis], taps);
            }
        }

        let factors = [&scratch.factors[0][..rank], &scratch.factors[1][..rank]];
        let (product, mut total) = (Product { factors, gaps: &scratch.gaps.as_chunks().0[0] }, W::splat(0.0));
        for pair in 0..size[1] / 2 {
            product.weigh_rows::<2>(size[0], 2 * pair, scratch.weights, &mut total);
        }
        if size[1] % 2 == 1 {
            product.weigh_rows::<1>(size[0], size[1] - 1, scratch.weights, &mut total);
        }
        (first, size, total.max(W::splat(1e-30)))
    }
}
