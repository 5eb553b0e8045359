//! The range of pixel indices that a copy may touch.

use core::f64::consts::{FRAC_PI_2, TAU};

use super::disc::{LONGEST_EDGE, SkyDisc};
use super::layout::Sky;
use crate::from_point::list::Sighting;
use crate::from_point::route::Route;
use crate::grid::Healpix;
use crate::math::{cell_of, exponent_of, max, min};

/// A coarse level spreads a particle by the filter's three cells and the spline's two and a half, along a diagonal.
const SPREAD_IN_CELLS: f64 = 8.0;

/// The least and the greatest index, whatever the window.
pub(in crate::from_point) fn indices(sky: &Sky, copy: &Sighting) -> [i64; 2] {
    let (healpix, mut bounds) = (sky.healpix, [i64::MAX, 0]);
    let mut include = |index: usize, bits: u32| {
        bounds = [bounds[0].min((index as i64) << bits), bounds[1].max(((index as i64 + 1) << bits) - 1)];
    };
    if copy.route == Route::Point {
        let (ring, x) = (copy.start[1].into(), i64::from(copy.start[0]));
        let place = x - healpix.indent(ring);
        healpix.each(ring, place..place + 1, &(0..healpix.pixels()), |_, index| include(index, 0));
        return bounds;
    }
    // The rule of neighbours reaches one pixel further.
    let mut angle = libm::asin(min(copy.size, 1.0)) + LONGEST_EDGE / healpix.nside.max(1) as f64;
    if copy.level > 0 {
        angle += SPREAD_IN_CELLS * TAU / sky.columns_on(copy.level).max(1) as f64;
    }
    let size = if angle < FRAC_PI_2 { libm::sin(angle) } else { 2.0 };
    // Each NESTED pixel of a coarser sky is a range of indices. The disc is a few of those wide.
    let shift = exponent_of(max(angle * healpix.nside as f64, 1.0)) as u32;
    let shift = if healpix.is_nested { shift.min(healpix.nside.ilog2()) } else { 0 };
    let coarse = Healpix { nside: healpix.nside >> shift, ..healpix };
    let place = [copy.place[0] / f64::from(1 << shift), copy.place[1], copy.place[2]];
    let disc = SkyDisc::new(coarse, &Sighting { place, size, turns: 0, ..*copy });
    let (rings, all) = (disc.rings(), 0..coarse.pixels());
    for ring in rings.clone().step_by(if healpix.is_nested { 1 } else { (rings.end - 1 - rings.start).max(1) as usize })
    {
        let ([_, row], length) = (disc.on_chart(ring, 0), 4 * coarse.girth(ring));
        if !healpix.is_nested {
            [0, length - 1].into_iter().for_each(|place| include((healpix.first_of(row) + place) as usize, 0));
            continue;
        }
        let [first, end] = disc.places(ring as f64, disc.half_width).map(cell_of);
        for place in (first..end).map(|place| place.rem_euclid(length)) {
            coarse.each(row, place..place + 1, &all, |_, index| include(index, 2 * shift));
        }
    }
    bounds
}
