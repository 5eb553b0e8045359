//! The particles that are weighed side by side, and the rows of weights that they leave.

use super::wedges::MOST_PIXELS;
use crate::from_point::list::Sightings;
use crate::from_point::target::Target;
use crate::math::max;
use crate::simd::{MOST_LANES, Vector};
use crate::workspace::{Arena, Need, cast};

/// One f64 for each lane.
pub(in crate::from_point) type Doubles = [f64; MOST_LANES];

/// Some sightings of a list, one for each lane. The last stands in for any that are missing.
#[derive(Default)]
pub(in crate::from_point) struct Group {
    len: usize,
    indices: [usize; MOST_LANES],
    /// The three numbers of each one's place, and its size.
    pub places: [Doubles; 4],
    pub turns: Doubles,
    pub kinks: [u64; MOST_LANES],
    pub start: [[i32; MOST_LANES]; 2],
    pub end: [[i32; MOST_LANES]; 2],
}

impl Group {
    #[inline(never)]
    pub(in crate::from_point) fn gather(&mut self, list: &Sightings<'_>, indices: &[u16], lanes: usize) {
        self.len = indices.len();
        for lane in 0..lanes.min(MOST_LANES) {
            self.indices[lane] = indices[lane.min(indices.len() - 1)].into();
            let copy = list.get(self.indices[lane]);
            [self.places[0][lane], self.places[1][lane], self.places[2][lane]] = copy.place;
            (self.places[3][lane], self.turns[lane], self.kinks[lane]) =
                (copy.size, copy.turns.into(), copy.kinks.into());
            [[self.start[0][lane], self.start[1][lane]], [self.end[0][lane], self.end[1][lane]]] =
                [copy.start, copy.end];
        }
    }
}

/// A sky's rows are the diagonals of its pixels, in up to three zones.
const MOST_ROWS: usize = 3 * 2 * MOST_PIXELS;
/// The fours of weights in all rows.
const MOST_FOURS: usize = 3 * MOST_PIXELS * MOST_PIXELS / 4 + MOST_ROWS;

/// A group's weights, turned so that each lane's lie side by side.
pub(in crate::from_point) struct Rows<'a, V> {
    /// The column and the row of each lane's first cell in each row.
    firsts: &'a mut [[[i32; MOST_LANES]; 2]; MOST_ROWS],
    /// The cells in each row.
    widths: &'a mut [u32; MOST_ROWS],
    /// For each four cells, four vectors: number m holds the fours of lanes m, m + 4 and so on.
    weights: &'a mut [[V; 4]],
    rows: usize,
    fours: usize,
}

pub(in crate::from_point) fn need(need: Need) -> Need {
    need.and::<[i32; MOST_LANES]>(2 * MOST_ROWS).and::<u32>(MOST_ROWS).and::<[f32; MOST_LANES]>(4 * MOST_FOURS)
}

impl<'a, V: Vector> Rows<'a, V> {
    pub(in crate::from_point) fn new(arena: &mut Arena<'a>) -> Self {
        let (firsts, widths) = (&mut arena.sized(1)[0], &mut arena.sized(1)[0]);
        Self { firsts, widths, weights: arena.sized(MOST_FOURS), rows: 0, fours: 0 }
    }

    /// Appends a row of `width` cells, whose first lies a whole `offset` from each lane's `origin`. Their weights
    /// lie `stride` apart.
    #[inline(always)]
    pub(in crate::from_point) fn push(
        &mut self,
        origin: &[[i32; MOST_LANES]; 2],
        offset: [V; 2],
        width: usize,
        (weights, stride): (&[V], usize),
    ) {
        for (axis, firsts) in self.firsts[self.rows].iter_mut().enumerate() {
            let mut offsets = [0; MOST_LANES];
            offset[axis].store_whole(&mut offsets);
            for lane in 0..V::LANES {
                firsts[lane] = origin[axis][lane].wrapping_add(offsets[lane]);
            }
        }
        let weights = &weights[..(width - 1) * stride + 1];
        for (four, entry) in self.weights[self.fours..][..width.div_ceil(4)].iter_mut().enumerate() {
            let mut cells = [V::splat(0.0); 4];
            for i in 0..4 {
                if let Some(&weight) = weights.get((4 * four + i) * stride) {
                    cells[i] = weight;
                }
            }
            *entry = V::transpose_fours(cells);
        }
        self.widths[self.rows] = width as u32;
        (self.rows, self.fours) = (self.rows + 1, self.fours + width.div_ceil(4));
    }

    /// Adds the rows to the target, with each lane's weights scaled from their `totals` to `mass`, and forgets them.
    #[inline(never)]
    pub(in crate::from_point) fn add(
        &mut self,
        (list, group): (&Sightings<'_>, &Group),
        totals: &V,
        mass: f64,
        target: &mut Target<'_>,
    ) {
        V::compiled(
            #[inline(always)]
            || {
                let (mut scales, mut factors) = (Doubles::default(), Doubles::default());
                for lane in 0..V::LANES {
                    scales[lane] = mass / max(f64::from(totals.lanes()[lane]), 1e-100);
                }
                for field in 0..list.fields {
                    for lane in 0..V::LANES {
                        factors[lane] = list.amount(field, group.indices[lane]) * scales[lane];
                    }
                    let (mut weights, factors) = (&self.weights[..self.fours], &factors[..group.len.min(V::LANES)]);
                    for (firsts, &width) in self.firsts.iter().zip(&self.widths[..self.rows]) {
                        let entries = weights.split_off(..width.div_ceil(4) as usize).unwrap_or_default();
                        // The usual widths get code of their own, without a loop along the row.
                        let left_out = match width {
                            1 | 2 => add_whole::<V>((field, firsts, 2), factors, &entries[..1], target),
                            3 | 4 => add_whole::<V>((field, firsts, 4), factors, &entries[..1], target),
                            5..=8 => add_whole::<V>((field, firsts, 8), factors, &entries[..2], target),
                            _ => add_whole::<V>((field, firsts, 4 * entries.len()), factors, entries, target),
                        };
                        if left_out != 0 {
                            add_clipped::<V>((field, firsts, left_out), factors, entries, target);
                        }
                    }
                }
            },
        );
        (self.rows, self.fours) = (0, 0);
    }
}

/// One lane's four of an entry.
#[inline(always)]
fn four_of<V: Vector>(entry: &[V; 4], lane: usize) -> [f32; 4] {
    cast(entry)[(lane % 4 * (V::LANES / 4) + lane / 4) % V::LANES]
}

/// Adds one row of each lane for which that lies inside a box. Returns a bit for each of the others.
#[inline(always)]
fn add_whole<V: Vector>(
    (field, firsts, width): (usize, &[[i32; MOST_LANES]; 2], usize),
    factors: &[f64],
    entries: &[[V; 4]],
    target: &mut Target<'_>,
) -> u32 {
    let Target::Box(patch) = target else { return (1 << factors.len()) - 1 };
    patch.update_rows(
        field,
        firsts,
        [factors.len(), V::LANES, width],
        #[inline(always)]
        |lane, cells| {
            let (fours, few) = cells.as_chunks_mut();
            for (cell, weight) in few.iter_mut().zip(four_of(&entries[0], lane)) {
                *cell = V::plus_scaled(*cell, weight, factors[lane]);
            }
            for (cells, entry) in fours.iter_mut().zip(entries) {
                V::add_scaled(cells, &four_of(entry, lane), factors[lane]);
            }
        },
    )
}

/// Adds those others.
#[inline(never)]
fn add_clipped<V: Vector>(
    (field, firsts, lanes): (usize, &[[i32; MOST_LANES]; 2], u32),
    factors: &[f64],
    entries: &[[V; 4]],
    target: &mut Target<'_>,
) {
    let mut weights = [[0.0; 4]; MOST_PIXELS / 4];
    for lane in (0..factors.len()).filter(|lane| lanes >> lane & 1 == 1) {
        weights.iter_mut().zip(entries).for_each(|(four, entry)| *four = four_of(entry, lane));
        let first = [firsts[0][lane].into(), firsts[1][lane].into()];
        target.add_clipped::<V>(field, first, weights[..entries.len()].as_flattened(), factors[lane]);
    }
}
