//! The latitudes and the sizes of a group's particles, mirrored into the north.

use crate::from_point::group::{Doubles, Group, narrowed};
use crate::grid::Healpix;
use crate::simd::Vector;

#[derive(Clone, Copy)]
pub(super) struct Centres<W> {
    pub nside: W,
    /// The ring coordinate, the sine and the cosine of the colatitude, and 1 minus that.
    pub ring: W,
    pub sine: W,
    pub cosine: W,
    pub drop: W,
    pub size: W,
    /// The chord of the radius that is drawn, and that over the sine.
    pub reach: W,
    pub bend: W,
}

impl<W: Vector> Centres<W> {
    /// `places` are the group's.
    #[inline(always)]
    pub(super) fn new(healpix: Healpix, group: &Group<'_>, [signed, _, sine, size]: &[Doubles; 4]) -> Self {
        let (nside, ring, sine, size): (f32, W, W, W) =
            (healpix.nside as f32, narrowed::<W>(signed).abs(), narrowed(sine), narrowed(size));
        let (radius, girth) = (size * W::splat(group.rim as f32), ring.min(W::splat(nside)));
        // 2 sin(asin(radius) / 2).
        let reach = radius * (radius * radius).horner(&[1.0, 1.0 / 8.0, 7.0 / 128.0, 33.0 / 1024.0, 0.025]);
        let drop = girth * (ring + ring - girth) * W::splat(1.0 / (3.0 * nside * nside));
        Self { nside: W::splat(nside), ring, sine, cosine: W::splat(1.0) - drop, drop, size, reach, bend: reach / sine }
    }
}
