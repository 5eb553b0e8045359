//! The particles that are weighed side by side, and the rows of weights that they leave.

use super::recipes::{Manner, Recipes};
use super::series::Series;
use super::sighting::Stored;
use super::sweep::{MOST_SLOTS, MOST_STRIPS};
use super::target::Target;
use crate::math::max;
use crate::simd::{MOST_LANES, Vector};
use crate::workspace::{Arena, Need, cast};

/// Particles that have the same series and the same manner. The last stands in for any that are missing.
pub(super) struct Group<'a> {
    pub len: usize,
    pub members: [Stored<'a>; MOST_LANES],
    /// The share of the support radius that is drawn.
    pub rim: f64,
    pub recipes: &'a Recipes,
    pub series: &'a Series,
    pub manner: Manner,
}

/// One f64 for each lane.
pub(super) type Doubles = [f64; MOST_LANES];

impl Group<'_> {
    /// The three numbers of each member's place, and its size.
    #[inline(always)]
    pub(super) fn places<W: Vector>(&self) -> [Doubles; 4] {
        let mut places = [[0.0; MOST_LANES]; 4];
        for lane in 0..W::LANES {
            let member = self.members[lane].place_and_size();
            (0..4).for_each(|word| places[word][lane] = member[word]);
        }
        places
    }

    #[inline(always)]
    pub(super) fn turns<W: Vector>(&self) -> Doubles {
        let mut turns = [0.0; MOST_LANES];
        for lane in 0..W::LANES {
            turns[lane] = self.members[lane].turns().into();
        }
        turns
    }
}

/// Each lane's number, rounded to f32.
#[inline(always)]
pub(super) fn narrowed<W: Vector>(values: &Doubles) -> W {
    let mut lanes = [0.0; MOST_LANES];
    for lane in 0..W::LANES {
        lanes[lane] = values[lane] as f32;
    }
    W::load(&lanes)
}

/// A strip of a sky leaves two rows.
const MOST_ROWS: usize = 2 * MOST_STRIPS;
/// The fours of weights in those. Seams may add one to each row.
const MOST_FOURS: usize = MOST_STRIPS * (MOST_SLOTS / 4 + 2);

/// A group's weights, until they are all known and can be scaled to the particles' masses.
pub(super) struct Rows<'a, W> {
    /// The column and the row of each lane's first cell in each row.
    firsts: &'a mut [[[i32; MOST_LANES]; 2]; MOST_ROWS],
    /// The cells in each row.
    widths: &'a mut [u32; MOST_ROWS],
    /// For each four cells, four vectors: number m holds the fours of lanes m, m + 4 and so on.
    weights: &'a mut [[W; 4]],
    rows: usize,
    fours: usize,
}

pub(super) fn need(need: Need) -> Need {
    need.and::<[i32; MOST_LANES]>(2 * MOST_ROWS).and::<u32>(MOST_ROWS).and::<[f32; MOST_LANES]>(4 * MOST_FOURS)
}

impl<'a, W: Vector> Rows<'a, W> {
    #[inline(always)]
    pub(super) fn new(arena: &mut Arena<'a>) -> Self {
        let (firsts, widths) = (&mut arena.sized(1)[0], &mut arena.sized(1)[0]);
        Self { firsts, widths, weights: arena.sized(MOST_FOURS), rows: 0, fours: 0 }
    }

    /// Appends a row of `width` cells, whose first lies a whole `offset` from each lane's `origin`. The weights that
    /// follow, up to a multiple of four, must be zeros.
    #[inline(always)]
    pub(super) fn push(
        &mut self,
        origin: &[[i32; MOST_LANES]; 2],
        offset: [W; 2],
        width: usize,
        weight: impl Fn(usize) -> W,
    ) {
        for (axis, firsts) in self.firsts[self.rows].iter_mut().enumerate() {
            let mut offsets = [0; MOST_LANES];
            offset[axis].store_whole(&mut offsets);
            for lane in 0..W::LANES {
                firsts[lane] = origin[axis][lane].wrapping_add(offsets[lane]);
            }
        }
        let fours = width.div_ceil(4);
        for (four, entry) in self.weights[self.fours..][..fours].iter_mut().enumerate() {
            let first = 4 * four;
            *entry = W::transpose_fours([weight(first), weight(first + 1), weight(first + 2), weight(first + 3)]);
        }
        self.widths[self.rows] = width as u32;
        (self.rows, self.fours) = (self.rows + 1, self.fours + fours);
    }

    /// Adds the rows to the target, with each lane's weights scaled from their `totals` to `mass`, and forgets them.
    #[inline(never)]
    pub(super) fn add<V: Vector>(&mut self, group: &Group<'_>, totals: &W, mass: f64, target: &mut Target<'_>) {
        V::compiled(
            #[inline(always)]
            || {
                let (mut scales, len) = ([0.0; MOST_LANES], group.len.min(W::LANES));
                for lane in 0..W::LANES {
                    scales[lane] = mass / max(f64::from(totals.lanes()[lane]), 1e-100);
                }
                for field in 0..group.members[0].amounts.len() {
                    let mut factors = [0.0; MOST_LANES];
                    for lane in 0..W::LANES {
                        factors[lane] = group.members[lane].amounts[field] * scales[lane];
                    }
                    self.add_field::<V>(field, &factors[..len], target);
                }
            },
        );
        (self.rows, self.fours) = (0, 0);
    }

    #[inline(always)]
    fn add_field<V: Vector>(&self, field: usize, factors: &[f64], target: &mut Target<'_>) {
        let mut weights = &self.weights[..self.fours];
        for (firsts, &width) in self.firsts.iter().zip(&self.widths[..self.rows]) {
            let entries = weights.split_off(..width.div_ceil(4) as usize).unwrap_or_default();
            match width {
                1 => Self::add_row::<V>((field, firsts, 1), factors, &entries[..1], target),
                2 => Self::add_row::<V>((field, firsts, 2), factors, &entries[..1], target),
                3 | 4 => Self::add_row::<V>((field, firsts, 4), factors, &entries[..1], target),
                5..=8 => Self::add_row::<V>((field, firsts, 8), factors, &entries[..2], target),
                _ => Self::add_row::<V>((field, firsts, 4 * entries.len()), factors, entries, target),
            }
        }
    }

    #[inline(always)]
    fn add_row<V: Vector>(
        (field, firsts, width): (usize, &[[i32; MOST_LANES]; 2], usize),
        factors: &[f64],
        entries: &[[W; 4]],
        target: &mut Target<'_>,
    ) {
        let four = |lane: usize, four: usize| cast(&entries[four])[(lane % 4 * (W::LANES / 4) + lane / 4) % W::LANES];
        // One bit for each lane whose row is not simply inside a box.
        let mut left = match target {
            Target::Box(patch) => patch.update_rows(
                field,
                firsts,
                [factors.len(), W::LANES, width],
                #[inline(always)]
                |lane, cells| {
                    let (fours, few) = cells.as_chunks_mut();
                    for (cell, weight) in few.iter_mut().zip(four(lane, 0)) {
                        *cell = V::plus_scaled(*cell, weight, factors[lane]);
                    }
                    for (index, cells) in fours.iter_mut().enumerate() {
                        V::add_scaled(cells, &four(lane, index), factors[lane]);
                    }
                },
            ),
            Target::Sky(_) => (1 << factors.len()) - 1,
        };
        while left != 0 {
            let (lane, mut weights) = (left.trailing_zeros() as usize % MOST_LANES, [[0.0; 4]; MOST_SLOTS / 4 + 1]);
            for (index, weights) in weights[..entries.len()].iter_mut().enumerate() {
                *weights = four(lane, index);
            }
            let first = [firsts[0][lane].into(), firsts[1][lane].into()];
            target.add_clipped::<V>(field, first, weights[..entries.len()].as_flattened(), factors[lane]);
            left &= left - 1;
        }
    }
}
