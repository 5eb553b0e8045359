//! The slots of a strip, and the pixels that they belong to.
//!
//! In a cap, edge m lies at m / 2 half-way across, and from there moves by its *lean* for each ring southwards. In the
//! quadrant q places east of the nearest seam, the leans are q and q + 1 in turn. At a seam, two slots in a row belong
//! to the lower ring. The belt is the same as quadrant 0, once its places are sheared by half a pixel for each ring.

use super::BEYOND;
use super::discs::{Discs, Split};
use crate::from_point::group::Rows;
use crate::from_point::sweep::{MOST_SLOTS, Sweeper};
use crate::simd::Vector;

/// Places along a strip are rounded by less than this.
const ROUNDING: f32 = 2e-6;

/// The slots of one strip of each disc.
pub(super) struct Slots<W> {
    /// The ring above, from the nearest. 1 in a cap and 0 in the belt, and in the belt 1 if that ring is not staggered.
    ring: W,
    pub in_cap: W,
    unstaggered: W,
    /// The centre's place, and its change for each ring at the same longitude.
    centre: Split<W>,
    drift: W,
    /// One over the slots in a quadrant, or 0 in the belt.
    per_quadrant: W,
    /// The number of the edge before the first slot, and the edges between the slots.
    first: W,
    pub edges: W,
}

impl<W: Vector> Slots<W> {
    /// `across` holds the ends of the strip's part inside the disc.
    #[inline(always)]
    pub(super) fn new(discs: &Discs<W>, ring: W, across: [W; 2]) -> Self {
        let (zero, half, one) = (W::splat(0.0), W::splat(0.5), W::splat(1.0));
        let in_cap = ring.keep_below(discs.to_belt, one);
        let (in_belt, halved) = (one - in_cap, (ring + discs.stagger + one) * half);
        let unstaggered = in_belt * (halved - halved.floor()) * W::splat(2.0);
        // A centre on the other side of the cap's edge has its place continued by this strip's formula.
        let gap = discs.to(discs.to_belt);
        let other_side = ring.select_below(discs.to_belt, gap.negated(), gap).max(zero);
        let centre = [
            (discs.beyond[0] - ring - unstaggered).mul_add(half * in_belt, discs.along[0]),
            discs.beyond[1].mul_add(half * in_belt, other_side.mul_add(discs.longitude, discs.along[1])),
        ];
        let drift = ring.select_below(discs.to_belt, discs.longitude, half);

        // The disc is narrower away from its centre's latitude.
        let nearest = across[0].max(across[1].negated()).max(zero) * (one - discs.centres.bend);
        let narrowing = (nearest * nearest).mul_add(W::splat(-0.5), one) * (one + discs.centres.bend);
        let (half_width, girth) = (
            discs.half_width * narrowing.min(one),
            ring.select_below(discs.to_belt, discs.centres.ring, discs.centres.nside),
        );
        // The part inside it, in rings from the ring above.
        let top = discs.to(ring);
        let down = [(discs.ends[0] - top).max(zero), (discs.ends[1] - top).min(one)];
        // The slot at a place is counted from the edges of both leans that lie west of it.
        let mut ends = [zero; 2];
        for (side, sign) in [W::splat(-1.0), one].into_iter().enumerate() {
            let (offset, rounding) = (half_width * sign, W::splat(ROUNDING) * sign);
            let (quadrant, slope) = (in_cap * (discs.longitude + offset).floor(), in_cap.mul_add(offset, drift));
            let place = slope.mul_add(top, offset.mul_add(girth, centre[0] + centre[1] + rounding));
            let gentle = (slope - quadrant).mul_add(down[side], place).floor();
            ends[side] = quadrant + one + gentle + (slope - quadrant - one).mul_add(down[1 - side], place).floor();
        }
        let edges = across[0].keep_below(one, (ends[1] - ends[0]).max(zero).min(W::splat((MOST_SLOTS - 1) as f32)));
        let per_quadrant = in_cap / (discs.nearest + ring).mul_add(W::splat(2.0), one);
        Self { ring, in_cap, unstaggered, centre, drift, per_quadrant, first: ends[0], edges }
    }

    /// The quadrant of the slot that follows an edge.
    #[inline(always)]
    fn quadrant(&self, discs: &Discs<W>, edge: W) -> W {
        ((discs.pixel + discs.pixel + W::splat(0.5) + edge) * self.per_quadrant).floor()
    }

    /// Describes each lane's edges, and then others beyond the rim.
    #[inline(always)]
    pub(super) fn describe(&self, discs: &Discs<W>, edges: &mut [[W; 2]]) {
        let (half, one, mut index) = (W::splat(0.5), W::splat(1.0), W::splat(0.0));
        let from_middle = discs.beyond[0] - self.ring - half;
        for edge in edges {
            let number = self.first + index + one;
            // That is the quadrant, and 1 more for every other edge in it.
            let lean = number - ((number - self.quadrant(discs, number)) * half).floor() * W::splat(2.0);
            let coarse = lean.mul_add(from_middle, number.mul_add(half, self.centre[0].negated()));
            let place = coarse + lean.mul_add(discs.beyond[1], self.centre[1].negated());
            *edge = [
                index.select_below(self.edges, place, W::splat(BEYOND)),
                index.keep_below(self.edges, lean - self.drift),
            ];
            index = index + one;
        }
    }

    /// Deals the first `edges + 1` slots out to the ring above and the ring below.
    #[inline(always)]
    pub(super) fn deal(&self, discs: &Discs<W>, edges: usize, sweeper: &mut Sweeper<'_, W>, rows: &mut Rows<'_, W>) {
        let (zero, half, one, two) = (W::splat(0.0), W::splat(0.5), W::splat(1.0), W::splat(2.0));
        let quadrant = self.quadrant(discs, self.first);
        let seams = ((self.quadrant(discs, self.first + self.edges) - quadrant).largest() as i32 as usize).min(8);
        let width = (edges + 1 + seams).div_ceil(2);
        sweeper.pad(edges, 2 * width.next_multiple_of(4) + seams - edges - 1);
        let slots = &sweeper.slots[..];
        // Pixel p of quadrant q has slot 2 p + q + 1 if it lies above, and slot 2 p - q if it lies below.
        for (side, (below, sign)) in [(zero, one), (one, W::splat(-1.0))].into_iter().enumerate() {
            let (ring, pixel) = (self.ring + below, ((self.first - sign * quadrant + below) * half).floor());
            let shift = pixel.mul_add(two, one - below - self.first);
            let widened = ring.min(discs.to_belt) - discs.to_belt.min(zero);
            let column = discs.steps[0].mul_add(widened, if side == 0 { pixel + self.unstaggered } else { pixel });
            let first = [column, discs.steps[1] * ring];
            if seams == 0 {
                let shift = sign.mul_add(quadrant, shift);
                rows.push(
                    &discs.origin,
                    first,
                    width,
                    #[inline(always)]
                    |j| shift.select_below(half, slots[2 * j], slots[2 * j + 1]),
                );
                continue;
            }
            // There is no ring 0.
            let girth = discs.nearest + ring;
            let (per_girth, shift) = (self.in_cap / girth.max(one), girth.select_below(half, W::splat(BEYOND), shift));
            rows.push(
                &discs.origin,
                first,
                width,
                #[inline(always)]
                |j| {
                    let quadrant = ((discs.pixel + pixel + W::splat(j as i32 as f32 + 0.5)) * per_girth).floor();
                    let (wanted, mut weight) = (sign.mul_add(quadrant, shift), zero);
                    let near =
                        if side == 0 { 2 * j..2 * j + 2 + seams } else { (2 * j).saturating_sub(seams)..2 * j + 2 };
                    for slot in near {
                        let distance = (wanted - W::splat((slot as i32 - 2 * j as i32) as f32)).abs();
                        weight = distance.select_below(half, slots[slot], weight);
                    }
                    weight
                },
            );
        }
    }
}
