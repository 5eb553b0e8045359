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

use super::axis::{POINT, in_pieces};
use super::sums::Fours;
use crate::Kernel;
use crate::driver::LONGEST_LIST;
use crate::footprint::cartesian::Copies;
use crate::grid::Patch;
use crate::kernel::{GROUPS, PIECES, QUARTICS, RANK, Separable};
use crate::math::{ROUNDER, max};
use crate::simd::{LANES, MOST_LANES, Vector, Wide};
use crate::view::Frame;
use crate::workspace::{Arena, Need, cast};

/// The support radius is below this many cells. Larger weights would leave the cache.
pub(super) const LARGEST_RADIUS: f64 = 15.5;
/// The most cells across is 32. The spare ones keep the rows of an array in different cache sets.
const SIDE: usize = 36;

type Row<W> = [W; SIDE];

/// Adds the scratch memory of [`SmallStamps::draw`].
pub(super) fn need(need: Need) -> Need {
    need.and::<Row<[f32; MOST_LANES]>>(2 * RANK + 8 + SIDE)
}

struct Scratch<'a, W> {
    /// Along each axis, each term's integral over each cell. Along y they are multiplied by the l_k.
    factors: &'a mut [[Row<W>; RANK]],
    /// Along each axis, the squared distance from the centre to each cell, in radii of the circle.
    gaps: &'a mut [Row<W>],
    /// Along each axis, the cells' upper edges in support radii, and the piece and the fraction at which each lies.
    edges: &'a mut [[Row<W>; 3]],
    /// For each four cells of each row, four vectors: number m holds the fours of lanes m, m + 4 and so on.
    weights: &'a mut [[W; 4]],
}

/// Each lane's cells along one axis, counted from the edge nearest its centre.
struct Side<W> {
    edge: [i64; MOST_LANES],
    /// The centre, and one over the support radius.
    offset: W,
    per_radius: W,
    /// The lane's own cells.
    first: W,
    end: W,
    /// The most cells that any lane has.
    count: usize,
}

impl<W: Wide> Side<W> {
    /// The cells end at `reach` times the radius.
    #[inline(always)]
    fn new(at: &[f64; MOST_LANES], radius: W, reach: W) -> Self {
        // Counting from the nearest edge keeps the digits of a small radius far from the origin.
        let (mut edge, mut offsets) = ([0; MOST_LANES], [0.0; MOST_LANES]);
        for lane in 0..W::LANES {
            let rounded = at[lane] + ROUNDER;
            edge[lane] = rounded.to_bits() as i64 - ROUNDER.to_bits() as i64;
            offsets[lane] = (at[lane] - (rounded - ROUNDER)) as f32;
        }
        let (offset, kept, one) = (W::load(&offsets), radius * reach, W::splat(1.0));
        let (first, end) = ((offset - kept).floor(), (offset + kept).floor() + one);
        let per_radius = one / radius.max(W::splat(POINT));
        Self { edge, offset, per_radius, first, end, count: ((end - first).largest() as usize).clamp(1, SIDE) }
    }

    /// Each lane's first cell in the grid.
    #[inline(always)]
    fn first_cells(&self) -> [i64; MOST_LANES] {
        let mut cells = self.edge;
        for lane in 0..W::LANES {
            cells[lane] += (f64::from(self.first.lanes()[lane]) + ROUNDER).to_bits() as i64 - ROUNDER.to_bits() as i64;
        }
        cells
    }

    /// Finds each cell's upper edge and its gap. The first and the last of a lane's own take all that lies beyond.
    #[inline(always)]
    fn measure(&self, stretch: W, edges: &mut Row<W>, gaps: &mut Row<W>) {
        let (zero, one, minus_one) = (W::splat(0.0), W::splat(1.0), W::splat(-1.0));
        let (mut cell, mut low) = (self.first, minus_one);
        for (edge, gap) in edges.iter_mut().zip(gaps).take(self.count) {
            cell = cell + one;
            let high = ((cell - self.offset) * self.per_radius).max(minus_one).min(one);
            let high = cell.select_below(self.end, high, one);
            let nearest = low.max(zero - high).max(zero) * stretch;
            (*edge, *gap, low) = (high, nearest * nearest, high);
        }
    }
}

/// A term's l_k in the lanes whose rank includes it, and else 0.
#[inline(always)]
fn strength<W: Wide>(basis: &Separable, term: usize, ranks: W) -> W {
    W::splat(term as f32).keep_below(ranks, W::splat(basis.strength.as_flattened()[term % RANK]))
}

impl<W: Wide> Scratch<'_, W> {
    /// Fills in the factors of `rank` terms from the edges. Sixteen lanes look up one term at a time, in a table that
    /// fits their registers.
    #[inline(always)]
    fn integrate_by_term(&mut self, basis: &Separable, size: [usize; 2], ranks: W, rank: usize) {
        let last = size.map(|cells| (cells - 1).min(SIDE - 1));
        for ([edges, pieces, fractions], last) in self.edges.iter_mut().zip(last) {
            for cell in 0..last {
                let place = edges[cell].abs() * W::splat(QUARTICS as f32);
                (pieces[cell], fractions[cell]) = (place.floor().into_index(), place - place.floor());
            }
        }
        for term in 0..rank.min(RANK) {
            match basis.degrees[term] {
                2 => self.integrate_term::<2>(&basis.quartics[term], term, last, strength(basis, term, ranks)),
                3 => self.integrate_term::<3>(&basis.quartics[term], term, last, strength(basis, term, ranks)),
                _ => self.integrate_term::<4>(&basis.quartics[term], term, last, strength(basis, term, ranks)),
            }
        }
    }

    #[inline(always)]
    fn integrate_term<const DEGREE: usize>(
        &mut self,
        powers: &[[f32; QUARTICS + 1]; 5],
        term: usize,
        last: [usize; 2],
        strength: W,
    ) {
        let (rim, powers) = (W::splat(powers[0][QUARTICS]), *powers);
        for axis in 0..2 {
            let ([edges, pieces, fractions], factors) = (&self.edges[axis], &mut self.factors[axis][term]);
            let mut below = W::splat(0.0) - rim;
            for cell in 0..last[axis] {
                let mut value = pieces[cell].look_up(&powers[DEGREE]);
                for power in (0..DEGREE).rev() {
                    value = value.mul_add(fractions[cell], pieces[cell].look_up(&powers[power]));
                }
                let above = value.times_sign(edges[cell]);
                (factors[cell], below) = (if axis == 0 { above - below } else { (above - below) * strength }, above);
            }
            factors[last[axis]] = if axis == 0 { rim - below } else { (rim - below) * strength };
        }
    }

    /// The same for eight lanes. They look up eight terms for each lane, and turn them to lie across the lanes.
    #[inline(always)]
    fn integrate_by_lane<V: Vector>(&mut self, basis: &Separable, size: [usize; 2], ranks: W, rank: usize) {
        for (axis, group) in
            (0..2).flat_map(|axis| (0..rank.div_ceil(LANES).min(GROUPS)).map(move |group| (axis, group)))
        {
            let (lowest, last) = (&basis.piece(group, 0)[0], (size[axis] - 1).min(SIDE - 1));
            let (edges, factors) = (&self.edges[axis][0], &mut self.factors[axis][group * LANES..][..LANES]);
            let (mut below, mut gains) = ([W::splat(0.0); LANES], [W::splat(1.0); LANES]);
            for term in 0..LANES {
                below[term] = W::splat(lowest[term]);
                gains[term] = if axis == 0 { gains[term] } else { strength(basis, group * LANES + term, ranks) };
            }
            for cell in 0..last {
                let (pieces, fractions) = in_pieces(V::load_from(edges[cell].lanes()) * V::splat(PIECES as f32));
                // From memory the places are broadcast by the loads, which is cheaper than shuffling registers.
                let ((pieces, fractions), mut values) =
                    (core::hint::black_box((&pieces, &fractions)), [V::splat(0.0); LANES]);
                for lane in 0..LANES {
                    values[lane] = basis.at::<V>(group, pieces[lane], fractions[lane]);
                }
                for (term, above) in V::transpose(values).into_iter().enumerate() {
                    let above = W::load(&above.lanes());
                    (factors[term][cell], below[term]) = ((above - below[term]) * gains[term], above);
                }
            }
            for term in 0..LANES {
                factors[term][last] = (W::splat(-lowest[term]) - below[term]) * gains[term];
            }
        }
    }
}

/// The factors and the gaps along x and y.
struct Product<'a, W> {
    factors: [&'a [Row<W>]; 2],
    gaps: &'a [Row<W>; 2],
}

impl<W: Wide> Product<'_, W> {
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
fn four_of_lane<W: Wide>(lane: usize) -> impl Fn(&[W; 4]) -> &[f32; 4] + Copy {
    let place = (lane % 4 * (W::LANES / 4) + lane / 4) % W::LANES;
    #[inline(always)]
    move |entry| &cast(entry)[place]
}

pub(super) struct SmallStamps<'a> {
    pub kernel: &'a Kernel<'a>,
    pub frame: &'a Frame,
}

impl SmallStamps<'_> {
    /// Draws the listed copies, which are best sorted by size.
    #[inline(always)]
    pub(super) fn draw<V: Vector>(&self, copies: &Copies<'_>, list: &[u16], scratch: &mut [u8], mut patch: Patch<'_>) {
        let mut arena = Arena::new(scratch);
        let scratch = &mut Scratch::<V::Wide> {
            factors: arena.sized(2),
            gaps: arena.sized(2),
            edges: arena.sized(2),
            weights: arena.sized(SIDE * SIDE / 4),
        };
        for group in list.chunks(V::Wide::LANES) {
            let (first, [width, rows], totals) = self.weigh::<V, V::Wide>(copies, group, scratch);
            let mut scales = [0.0; MOST_LANES];
            for lane in 0..V::Wide::LANES {
                scales[lane] = 1.0 / f64::from(totals.lanes()[lane]);
            }
            let (entries, across) = (&*scratch.weights, width.div_ceil(4));
            macro_rules! add {
                ($across:literal) => {
                    for (lane, &entry) in group.iter().enumerate().take(V::Wide::LANES) {
                        let weights = Fours { entries, across, rows, pick: four_of_lane(lane) };
                        for (field, z, amount) in copies.targets(entry.into()) {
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
    fn weigh<V: Vector, W: Wide>(
        &self,
        copies: &Copies<'_>,
        group: &[u16],
        scratch: &mut Scratch<'_, W>,
    ) -> ([[i64; MOST_LANES]; 2], [usize; 2], W) {
        let (Self { kernel, frame }, basis) = (self, &self.kernel.tables.flat);
        let (mut at, mut radii) = ([[0.0; MOST_LANES]; 2], [[0.0; MOST_LANES]; 3]);
        let mut supports = [0.0; MOST_LANES];
        for lane in 0..W::LANES {
            // Spare lanes repeat the last.
            let i = usize::from(group[lane.min(group.len() - 1)]) % LONGEST_LIST;
            (at[0][lane], at[1][lane], supports[lane]) = (copies.at(0)[i], copies.at(1)[i], copies.support()[i]);
        }
        for (radii, scale) in
            radii.iter_mut().zip([frame.scale[0], frame.scale[1], max(frame.scale[0], frame.scale[1])])
        {
            for lane in 0..W::LANES {
                radii[lane] = (supports[lane] * scale) as f32;
            }
        }
        let (larger, one) = (W::load(&radii[2]), W::splat(1.0));
        let reach = larger.select_below(W::splat(kernel.flat.trimmed_from), one, W::splat(kernel.flat.reach as f32));
        let ranks = kernel.flat.small_ranks(larger);
        let rank = (ranks.largest() as usize).min(RANK);

        let (mut first, mut size, stretch) = ([[0; MOST_LANES]; 2], [0; 2], one / reach);
        for axis in 0..2 {
            let side = Side::new(&at[axis], W::load(&radii[axis]), reach);
            (first[axis], size[axis]) = (side.first_cells(), side.count);
            side.measure(stretch, &mut scratch.edges[axis][0], &mut scratch.gaps[axis]);
        }
        match W::LANES > LANES {
            true => scratch.integrate_by_term(basis, size, ranks, rank),
            false => scratch.integrate_by_lane::<V>(basis, size, ranks, rank),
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
