//! Marks that fit in 4 x 4 pixels, eight at a time, from the corner polynomials.

use super::Marks;
use super::axis::{POINT, from_nearest_edge};
use crate::grid::Patch;
use crate::kernel::{Corner, SPECK_DEGREES};

use crate::simd::{LANES, Vector};
use crate::view::Frame;

/// The largest support radius of a speck, in pixels.
pub(super) const LARGEST_RADIUS: f64 = 1.5;
const SIDE: usize = 4;
const TERMS: usize = SPECK_DEGREES.len();

/// Eight marks along one axis.
struct Quarters<V> {
    /// The first of each mark's pixels.
    first: [i64; LANES],
    /// Each term's integral over each pixel.
    factors: [[V; TERMS]; SIDE],
    /// The squared distance from the centre to each pixel, in support radii.
    gaps: [V; SIDE],
}

impl<V: Vector> Quarters<V> {
    #[inline(always)]
    fn new(table: &Corner, at: [f64; LANES], support: [f64; LANES], scale: f64) -> Self {
        let ((edges, offset), radius) = (from_nearest_edge(at), support.map(|support| (support * scale) as f32));
        let first = edges.map(|edge| edge - SIDE as i64 / 2);
        let (zero, half, one) = (V::splat(0.0), V::splat(0.5), V::splat(1.0));
        let (offset, radius) = (V::load(&offset), V::load(&radius));
        let (per_radius, least) = (one / radius.max(V::splat(POINT)), radius.keep_below(V::splat(POINT), one));
        // Each term's integral from the centre to the three inner edges. Those to the outer two are known.
        let (mut integrals, mut distances) = ([[zero; TERMS]; 3], [zero; 3]);
        for (edge, place) in [-1.0, 0.0, 1.0].into_iter().enumerate() {
            distances[edge] = ((V::splat(place) - offset).abs() * per_radius).max(least).min(one);
            let mut terms = table.at(SPECK_DEGREES, distances[edge]);
            terms[0] = half - terms[0];
            // A point on the middle edge belongs to the pixel above it.
            let sign = if edge == 1 { offset.select_below(zero, one, zero - one) } else { V::splat(place) };
            for k in 0..TERMS {
                integrals[edge][k] = terms[k] * sign;
            }
        }
        let mut factors = [[zero; TERMS]; SIDE];
        for k in 0..TERMS {
            let (rim, [low, middle, high]) =
                (if k == 0 { half } else { zero }, [integrals[0][k], integrals[1][k], integrals[2][k]]);
            (factors[0][k], factors[1][k], factors[2][k], factors[3][k]) =
                (low + rim, middle - low, high - middle, rim - high);
        }
        let [low, middle, high] =
            [distances[0] * distances[0], distances[1] * distances[1], distances[2] * distances[2]];
        Self {
            first,
            factors,
            gaps: [low, offset.select_below(zero, zero, middle), offset.keep_below(zero, middle), high],
        }
    }
}

#[inline(always)]
pub(super) fn draw<V: Vector, const N: usize>(
    table: &Corner,
    frame: &Frame,
    marks: &Marks<'_, N>,
    patch: &mut Patch<'_>,
) {
    for entries in marks.list.chunks(LANES) {
        let (at, support) = marks.gather(entries);
        let (x, y) = (
            Quarters::<V>::new(table, at[0], support, frame.scale[0]),
            Quarters::<V>::new(table, at[1], support, frame.scale[1]),
        );
        let (zero, mut weights, mut totals) = (V::splat(0.0), [[[0.0; SIDE]; LANES]; SIDE], V::splat(0.0));
        for (row, weights) in weights.iter_mut().enumerate() {
            let mut sums = [zero; SIDE];
            for k in 0..TERMS {
                let factor = y.factors[row][k] * V::splat(table.signs[k]);
                for column in 0..SIDE {
                    sums[column] = x.factors[column][k].mul_add(factor, sums[column]);
                }
            }
            for column in 0..SIDE {
                sums[column] = x.gaps[column].keep_below(V::splat(1.0) - y.gaps[row], sums[column].max(zero));
            }
            totals = totals + ((sums[0] + sums[1]) + (sums[2] + sums[3]));
            *weights = V::interleave(sums);
        }
        let scales = totals.max(V::splat(POINT)).lanes().map(|total| 1.0 / f64::from(total));
        for (field, amounts) in marks.amounts.iter().enumerate() {
            for (lane, &entry) in entries.iter().enumerate().take(LANES) {
                let scale = scales[lane] * amounts[usize::from(entry) % N];
                let mut terms = [[0.0; SIDE]; SIDE];
                for (terms, weights) in terms.iter_mut().zip(&weights) {
                    *terms = V::scaled(&weights[lane], scale);
                }
                patch.add_block::<SIDE, SIDE, 1>(field, [x.first[lane], y.first[lane], 0], |x, y, _| terms[y][x]);
            }
        }
    }
}
