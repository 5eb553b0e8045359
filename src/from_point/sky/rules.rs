//! Where on a sky the short rules for a pixel's mean hold, and where they find its neighbours.

use core::ops::Range;

use crate::grid::Healpix;

/// The short rules take a pixel for a parallelogram, which errs as the cube of one over the rings to the pole. Beyond
/// this many that is a few parts in a million.
pub(super) const NEAR_POLE: i64 = 16;

/// Whether the pixels of any of these rings are too bent for a short rule: near a pole, or where a cap begins.
#[inline(always)]
pub(super) fn needs_gauss(healpix: Healpix, rings: Range<i64>) -> bool {
    let nside = healpix.nside;
    rings.start <= NEAR_POLE
        || rings.end > 4 * nside - NEAR_POLE
        || rings.contains(&nside)
        || rings.contains(&(3 * nside))
}

/// For any other ring, what must be added to a pixel's place to get that of its western neighbour in the ring above,
/// and in the ring below.
#[inline(always)]
pub(super) fn neighbours(healpix: Healpix, ring: i64, quadrant: i64) -> [i64; 2] {
    match ring {
        _ if ring < healpix.nside => [-quadrant - 1, quadrant],
        _ if ring > 3 * healpix.nside => [quadrant, -quadrant - 1],
        _ => [healpix.stagger(ring) - 1; 2],
    }
}
