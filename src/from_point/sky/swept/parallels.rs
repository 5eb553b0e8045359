//! The circles of latitude in a strip: their share of a disc, and where the pixels' edges cross them.

use super::BEYOND;
use crate::from_point::sweep::{Line, Strip};
use crate::simd::Vector;

/// One strip of each disc.
///
/// Unless `IS_BENT`, x is in proportion to the longitude and short series will do, which takes a third less work.
pub(super) struct Parallels<W, const IS_BENT: bool> {
    /// The rings from the centre, in powers of `across`.
    pub rings: [W; 6],
    /// The girth at the centre's ring coordinate, and its change for each ring.
    pub girth: [W; 2],
    pub shape: Shape<W>,
}

/// What all the strips of a disc share.
#[derive(Clone, Copy)]
pub(super) struct Shape<W> {
    /// The sine of a line's colatitude over the centre's is 1 + widening across cos + 4 sag across^2, where cos, of half
    /// the angle from the centre, is the root of 1 + 2 sag across^2.
    pub widening: W,
    pub sag: W,
    /// The x of a quadrant on the centre's line, if that were straight.
    pub per_quadrant: W,
    /// The bend squared.
    pub bend: W,
}

impl<W: Vector, const IS_BENT: bool> Strip<W> for Parallels<W, IS_BENT> {
    const IS_BENT: bool = IS_BENT;

    /// x is 2 sin(longitude / 2), times the root of twice the line's and the centre's sines, over the reach.
    #[inline(always)]
    fn line(&self, across: W, weight: W) -> Line<W> {
        let (Shape { widening, sag, per_quadrant, bend }, one, half) = (self.shape, W::splat(1.0), W::splat(0.5));
        let (square, [a, b, c, d, ..]) = (across * across, self.rings);
        let inside = (one - square).max(W::splat(0.0));
        let rings = if IS_BENT { across.polynomial(&self.rings) } else { across.polynomial(&[a, b, c, d]) };
        let girth = self.girth[1].mul_add(rings, self.girth[0]);
        if !IS_BENT {
            let (first, second) = (widening * half, (widening * widening).mul_add(W::splat(-0.125), sag + sag));
            let (root, area) =
                (across.polynomial(&[one, first, second]), across.polynomial(&[one, first, second - sag]));
            let scale = root * per_quadrant / girth;
            return Line { inside, area: [weight * area; 3], own: [scale, scale * rings, one, one] };
        }
        let lowered = sag * square;
        let ratio = (widening * across).mul_add(lowered.horner(&[1.0, 1.0, -0.5]), lowered.mul_add(W::splat(4.0), one));
        let (root, inverse) = (ratio.sqrt(), one / (ratio * girth));
        let (weight, scale) =
            (weight * root * lowered.horner(&[1.0, -1.0, 1.5]), per_quadrant * inverse * ratio * root);
        // d longitude / dx goes as 1 + z / 2 + 3 z^2 / 8, where z = sin^2(longitude / 2) = 2 bend (top - y).
        let (bend, top) = (bend * inverse * girth * W::splat(1.0 / 16.0), inside + inside - one);
        let first = weight * bend;
        let second = first * bend * W::splat(1.5);
        let linear = first * (bend * top).mul_add(W::splat(-3.0), W::splat(-1.0));
        Line {
            inside,
            area: [top.polynomial(&[weight, first, second]), linear, second],
            own: [scale, scale * rings, bend * W::splat(-1.0 / 3.0), bend * bend * W::splat(1.0 / 30.0)],
        }
    }

    /// An edge is given by its place less the centre's: at the centre's ring coordinate, and the change for each ring.
    #[inline(always)]
    fn crossing(&self, line: &[W; 4], edge: &[W; 2]) -> W {
        let straight = edge[0].mul_add(line[0], edge[1] * line[1]);
        if !IS_BENT {
            return straight;
        }
        // Far out the sine's series turns back, but not as far as the rim.
        let straight = straight.within(W::splat(BEYOND));
        straight * (straight * straight).polynomial(&[W::splat(1.0), line[2], line[3]])
    }
}
