//! Small projections on the output, side by side: one in each lane of a vector.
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

use self::factors::{Row, SIDE, Side};
use super::centres::{CHUNK, Centres};
use super::sums::Fours;
use crate::Kernel;
use crate::flat::list::Copies;
use crate::grid::Patch;
use crate::kernel::RANK;
use crate::simd::{MOST_LANES, Portable, Vector};
use crate::view::Frame;
use crate::workspace::{Arena, Need, cast};

/// The support radius is below this many cells. Larger weights would leave the cache.
pub(super) const LARGEST_RADIUS: f64 = 15.5;

/// Adds the scratch memory of [`draw`], for the widest vectors.
pub(super) fn need(need: Need) -> Need {
    let sides = (0..2 * MOST_LANES / Portable::LANES).fold(need, |need, _| Side::<Portable>::need(need));
    sides.and::<Centres>(1).and::<[f32; MOST_LANES]>(SIDE * SIDE)
}

/// The factors and the gaps along x and y.
struct Product<'a, V> {
    factors: [&'a [Row<V>]; 2],
    gaps: [&'a Row<V>; 2],
    /// The least weight inside the circle.
    least: V,
}

impl<V: Vector> Product<'_, V> {
    /// Weighs `C` cells from column `x` on in `R` rows from `y` on, and adds each row to its sum.
    #[inline(always)]
    fn weigh<const C: usize, const R: usize>(&self, [x, y]: [usize; 2], sums: &mut [V; R]) -> [[V; 4]; R] {
        let (x, y, mut weights) = (x.min(SIDE - 4), y.min(SIDE - R), [[V::splat(0.0); 4]; R]);
        for (columns, rows) in self.factors[0].iter().zip(self.factors[1]) {
            for row in 0..R {
                for column in 0..C {
                    weights[row][column] = columns[x + column].mul_add(rows[y + row], weights[row][column]);
                }
            }
        }
        for row in 0..R {
            let room = V::splat(1.0) - self.gaps[1][y + row];
            for column in 0..C {
                weights[row][column] = weights[row][column].at_least_where(self.least, self.gaps[0][x + column], room);
                sums[row] = sums[row] + weights[row][column];
            }
            weights[row] = V::transpose_fours(weights[row]);
        }
        weights
    }

    /// Weighs `R` rows of `width` cells from row `y` on, and adds them to `total`.
    ///
    /// Each four cells of a row take four vectors of `out`: number m holds the fours of lanes m, m + 4 and so on.
    #[inline(always)]
    fn weigh_rows<const R: usize>(&self, width: usize, y: usize, out: &mut [[V; 4]], total: &mut V) {
        let (across, mut sums) = (width.div_ceil(4), [V::splat(0.0); R]);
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

/// Draws the listed copies, which are best sorted by size.
#[inline(always)]
pub(super) fn draw<V: Vector>(
    kernel: &Kernel<'_>,
    frame: &Frame,
    copies: &Copies<'_>,
    list: &[u16],
    scratch: &mut [u8],
    mut patch: Patch<'_>,
) {
    let mut arena = Arena::new(scratch);
    let mut sides = [Side::<V>::new(&mut arena), Side::new(&mut arena)];
    let (centres, weights): (&mut Centres, _) = (&mut arena.sized(1)[0], arena.sized::<[V; 4]>(SIDE * SIDE / 4));
    for entries in list.chunks(CHUNK) {
        centres.place(copies, entries, 1.0, [frame.scale[0], frame.scale[1]]);
        for (group, entries) in entries.chunks(V::LANES).enumerate() {
            let first = group * V::LANES % CHUNK;
            let (totals, mut scales) = (weigh(kernel, centres, first, &mut sides, weights), [0.0; MOST_LANES]);
            let mut cells = [[0; MOST_LANES]; 2];
            for lane in 0..V::LANES {
                scales[lane] = 1.0 / f64::from(totals.lanes()[lane]);
                for axis in 0..2 {
                    cells[axis][lane] = centres.corners[axis][first + lane] + i64::from(sides[axis].first[lane]);
                }
            }
            let (all, rows) = (cast::<_, [f32; 4]>(weights), sides[1].count);
            let group = Group { all, rows, entries, cells: &cells, scales: &scales };
            match sides[0].count.div_ceil(4) {
                1 => group.add::<V>(1, copies, &mut patch),
                2 => group.add::<V>(2, copies, &mut patch),
                3 => group.add::<V>(3, copies, &mut patch),
                4 => group.add::<V>(4, copies, &mut patch),
                across => group.add::<V>(across, copies, &mut patch),
            }
        }
    }
}

/// Weighs one vector of copies from `first` on, and returns their totals.
#[inline(always)]
fn weigh<V: Vector>(
    kernel: &Kernel<'_>,
    centres: &Centres,
    first: usize,
    sides: &mut [Side<'_, V>; 2],
    weights: &mut [[V; 4]],
) -> V {
    let (recipe, basis, one) = (&kernel.flat, &kernel.tables.flat, V::splat(1.0));
    let larger = V::load(&centres.radii[0][first..]).max(V::load(&centres.radii[1][first..]));
    let reach = larger.select_below(V::splat(recipe.trimmed_from), one, V::splat(recipe.reach as f32));
    let (ranks, reach) = (recipe.small_ranks(larger), [reach, one / reach]);
    let rank = (ranks.largest() as usize).min(RANK);
    for (axis, side) in sides.iter_mut().enumerate() {
        side.measure(V::load(&centres.offsets[axis][first..]), V::load(&centres.radii[axis][first..]), reach);
    }
    for side in &mut *sides {
        side.integrate(basis, rank);
    }
    // The rows take each term's l_k in the lanes whose rank includes it, and else 0.
    let ([x, y], mut term) = (sides, V::splat(0.0));
    for (factors, &strength) in y.factors.iter_mut().zip(basis.strength.as_flattened()).take(rank) {
        let strength = term.keep_below(ranks, V::splat(strength));
        factors[..y.count].iter_mut().for_each(|factor| *factor = *factor * strength);
        term = term + one;
    }

    let (factors, least) = ([&x.factors[..rank], &y.factors[..rank]], V::splat(kernel.least_weight()));
    let (product, mut total) = (Product { factors, gaps: [x.gaps, y.gaps], least }, V::splat(0.0));
    for pair in 0..y.count / 2 {
        product.weigh_rows::<2>(x.count, 2 * pair, weights, &mut total);
    }
    if y.count % 2 == 1 {
        product.weigh_rows::<1>(x.count, y.count - 1, weights, &mut total);
    }
    total.max(V::splat(1e-30))
}

/// One vector of copies that have been weighed.
struct Group<'a> {
    all: &'a [[f32; 4]],
    rows: usize,
    entries: &'a [u16],
    /// Each lane's first cell along x and y, and one over its total.
    cells: &'a [[i64; MOST_LANES]; 2],
    scales: &'a [f64; MOST_LANES],
}

impl Group<'_> {
    /// Adds each to its targets. A row has `across` fours, whose loop is unrolled if that is a constant.
    #[inline(always)]
    fn add<V: Vector>(&self, across: usize, copies: &Copies<'_>, patch: &mut Patch<'_>) {
        let Self { all, rows, entries, cells: [x, y], scales } = *self;
        let entries = &entries[..entries.len().min(V::LANES)];
        let of_lane =
            |lane: usize| Fours { all, step: V::LANES, own: lane % 4 * (V::LANES / 4) + lane / 4, across, rows };
        if copies.is_cube() {
            for (lane, &entry) in entries.iter().enumerate() {
                for (field, channel, amount) in copies.targets(entry.into()) {
                    of_lane(lane).add::<V>([x[lane], y[lane]], amount * scales[lane], &mut patch.sheet(field, channel));
                }
            }
            return;
        }
        for (field, amounts) in copies.amounts().enumerate() {
            let sheet = &mut patch.sheet(field, 0);
            for (lane, &entry) in entries.iter().enumerate() {
                of_lane(lane).add::<V>([x[lane], y[lane]], amounts[usize::from(entry)] * scales[lane], sheet);
            }
        }
    }
}
