//! The centre of a kernel on a coarse level, mended on the level below.
//!
//! A coarse level misses a sharp centre by far more than the rest of the kernel, but only within two of its cells.
//! The difference between the stamp one level down and the refined coarse stamp is added there. It is made to sum to
//! zero, and is far smaller than the stamp that it mends, so mass is kept and no weight turns negative.

use super::axis::{convolve, in_table};
use super::outer::add_square;
use crate::driver::LONGEST_LIST;
use crate::footprint::cartesian::Copies;
use crate::grid::{Level, Patch};
use crate::kernel::spline::REFINEMENT;
use crate::kernel::{CUSP_CELLS, Kernel, PIECES, Separable};
use crate::math::{cell_of, max};
use crate::simd::{LANES, Lanes, Vector};
use crate::view::Frame;

const _: () = assert!(CUSP_CELLS == LANES);

/// One vector of terms for each of eight cells.
type Factors = [[Lanes; 1]; LANES];

/// The first cell that is mended, on the level below, for a centre at `at` coarse cells.
#[inline(always)]
pub(in crate::footprint) fn first_cell(at: f64) -> i64 {
    2 * cell_of(at + 0.5) - CUSP_CELLS as i64 / 2
}

/// Mends the copies of one level, whose cells must be square.
pub(super) struct Cusps<'a> {
    pub kernel: &'a Kernel<'a>,
    pub frame: &'a Frame,
    pub level: &'a Level,
    /// The prefilters of that level and of the one below.
    pub taps: [&'a [f32; 4]; 2],
}

impl Cusps<'_> {
    /// `patch` is on the level below.
    pub(super) fn draw<V: Vector>(&self, copies: &Copies<'_>, list: &[u16], patch: &mut Patch<'_>) {
        V::compiled(
            #[inline(always)]
            || {
                let (scale, patch) = (self.level.scale()[0], &mut patch.local());
                for i in list.iter().map(|&entry| usize::from(entry) % LONGEST_LIST) {
                    let at = [copies.at(0)[i] * scale, copies.at(1)[i] * scale];
                    let radii = [0, 1].map(|axis| copies.support()[i] * self.frame.scale[axis] * scale);
                    let (weights, first) = (self.weigh::<V>(at, radii), [first_cell(at[0]), first_cell(at[1]), 0]);
                    for (field, amounts) in copies.amounts().enumerate() {
                        add_square::<V, 2, 1>(&weights, first, LANES, field, 4.0 * scale * scale * amounts[i], patch);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn weigh<V: Vector>(&self, at: [f64; 2], radii: [f64; 2]) -> Factors {
        let (basis, rank) = (&self.kernel.tables.flat, self.kernel.flat.rank(max(radii[0], radii[1]), true));
        let (columns, rows) = (self.factors::<V>(at[0], radii[0]), self.factors::<V>(at[1], radii[1]));
        let mut sums = [V::splat(0.0); LANES];
        for (part, sign, rank) in [(0, -1.0, rank), (1, 1.0, LANES)] {
            let mut cells = [V::splat(sign) * V::load(&basis.strength[0]); LANES];
            for i in 0..LANES {
                cells[i] = cells[i] * V::load(&columns[part][i][0]);
            }
            for (k, &term) in V::transpose(cells).iter().enumerate().take(rank) {
                for j in 0..LANES {
                    sums[j] = term.mul_add(V::splat(rows[part][j][0][k]), sums[j]);
                }
            }
        }
        let (mut total, mut weights) = (sums[0], [[[0.0; LANES]]; LANES]);
        for j in 1..LANES {
            total = total + sums[j];
        }
        let mean = V::splat(total.sum() / (LANES * LANES) as f32);
        for j in 0..LANES {
            weights[j][0] = (sums[j] - mean).lanes();
        }
        weights
    }

    /// Along one axis, the factors of the refined coarse stamp and those of the stamp one level down.
    #[inline(always)]
    fn factors<V: Vector>(&self, at: f64, radius: f64) -> [Factors; 2] {
        let (basis, step) = (&self.kernel.tables.flat, (PIECES as f64 / max(radius, 1.0)) as f32);
        let edge = (cell_of(at + 0.5) as f64 - at) as f32 * step;
        let coarse = filtered::<V>(basis, edge, step, self.taps[0]);
        let mut refined = [[[0.0; LANES]]; LANES];
        for i in 0..LANES {
            let mut sum = V::splat(0.0);
            for tap in 0..3 {
                let share = 0.5 * REFINEMENT[if i % 2 == 0 { tap } else { 2 - tap }];
                sum = V::load(&coarse[i / 2 + 1 + tap][0]).mul_add(V::splat(share as f32), sum);
            }
            refined[i][0] = sum.lanes();
        }
        [refined, filtered::<V>(basis, edge, 0.5 * step, self.taps[1])]
    }
}

/// The prefiltered factors of the eight cells around `edge`, which like their width `step` is in pieces of the table.
#[inline(always)]
fn filtered<V: Vector>(basis: &Separable, edge: f32, step: f32, taps: &[f32; 4]) -> Factors {
    let (cells, step, edge) = (V::load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]), V::splat(step), V::splat(edge));
    let places = [in_table((cells - V::splat(7.0)).mul_add(step, edge)), in_table(cells.mul_add(step, edge))];
    // From memory the places are broadcast by the loads, which is cheaper than shuffling registers.
    let places = core::hint::black_box(&places);
    let (mut raw, mut out) = ([[[0.0; LANES]]; LANES + 6], [[[0.0; LANES]]; LANES]);
    let mut below = basis.at::<V>(0, places[0].0[0], places[0].1[0]);
    for (half, (pieces, fractions)) in places.iter().enumerate() {
        for i in 1..LANES {
            let above = basis.at::<V>(0, pieces[i], fractions[i]);
            (raw[7 * half + i - 1][0], below) = ((above - below).lanes(), above);
        }
    }
    convolve::<V, 1>(taps, &raw, &mut out);
    out
}
