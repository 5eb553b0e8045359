//! Finds each copy's route and box in a camera's image.

use super::lens::Camera;
use super::mesh::{LEAST_AHEAD, LEAST_ASPECT, LEAST_SINE, WIDEST};
use crate::from_point::corners::series::LARGEST_SIZE;
use crate::from_point::corners::wedges::{MOST_PIXELS, work};
use crate::from_point::list::{Located, Sighting};
use crate::from_point::profile::FAR;
use crate::from_point::route::{Look, Route, sharpness};
use crate::grid::{Extent, Levels};
use crate::math::{clamp, exponent_of, floor, max, min, power_of_two, sqrt};
use crate::view::Found;

/// Cells are counted up to this far from the image.
const FARTHEST_CELL: f64 = 1e9;

/// A copy's sharpness in units of u and v. Pixels are largest where it comes nearest to the axis, and their angle is at
/// most their side times the cosine there.
#[inline(always)]
fn sharpness_in_image(ahead: f64, size: f64) -> f64 {
    sharpness(size) / clamp(max(ahead, 0.0) + size, 1e-100, 1.0)
}

/// Works out for all the copies what is cheap to work out for all. It has no branch, so that it vectorises.
#[inline(always)]
pub(in crate::from_point) fn locate(camera: &Camera, found: &Found, located: &mut Located) {
    let ([x, y, z], lens, routes) = (&found.direction, camera.lens, camera.routes);
    let ([across, up], per_longest) = (lens.pitch, min(camera.per_pitch[0], camera.per_pitch[1]));
    for i in 0..found.len() {
        let (direction, size, ahead) = ([x[i], y[i], z[i]], found.size[i], -z[i]);
        let (mut ends, mut cells, mut is_lost) = ([[0.0; 2]; 2], [0.0; 2], false);
        for axis in 0..2 {
            let [low, high] = camera.in_pixels(direction, size, axis);
            let [low, high] = [clamp(low, -FARTHEST_CELL, FARTHEST_CELL), clamp(high, -FARTHEST_CELL, FARTHEST_CELL)];
            // A smaller image is lost in the rounding of its place.
            is_lost |= high - low <= 1e-12 * (1.0 + low.abs() + (lens.lower[axis] * camera.per_pitch[axis]).abs());
            (ends[axis], cells[axis]) = ([low, high], floor(high) - floor(low) + 1.0);
        }
        let (mut start, mut end, mut is_seen) = ([0.0; 2], [0.0; 2], true);
        for (axis, [low, high]) in ends.into_iter().enumerate() {
            // An image that is behind the camera has its ends the wrong way round, and far outside.
            start[axis] = floor(if is_lost & (high - low > -1.0) { 0.5 * (low + high) } else { low });
            end[axis] = start[axis] + if is_lost { 1.0 } else { cells[axis] };
            is_seen &= (start[axis] < lens.end[axis] as f64) & (end[axis] > lens.start[axis] as f64);
        }
        // As the particle sees them, a pixel's level and upright edges are their sides times `ahead` times the roots of
        // these. The sine of the angle between them is `ahead` over both roots.
        let (wide, tall) = (ahead * ahead + y[i] * y[i], ahead * ahead + x[i] * x[i]);
        let is_tried = (across * across * wide >= LEAST_ASPECT * LEAST_ASPECT * up * up * tall)
            & (ahead * ahead >= LEAST_SINE * LEAST_SINE * wide * tall);
        let is_small = (size <= min(LARGEST_SIZE, WIDEST * ahead)) & (max(cells[0], cells[1]) <= MOST_PIXELS as f64);
        let route = routes.choose(&Look {
            // The column of a near particle has no total that is known in advance.
            is_in_one_pixel: is_lost | (cells[0] * cells[1] == 1.0) & (size <= FAR),
            suits_corners: is_tried & is_small & (ahead >= LEAST_AHEAD),
            radius: size / sqrt(max(up * up * ahead * ahead * tall, 1e-200).abs()),
            sharp_radius: sharpness_in_image(ahead, size) * per_longest,
        });
        let cuts = [max(cells[0] - 1.0, 0.0), max(cells[1] - 1.0, 0.0)];
        let words = Sighting::words_of((direction, size), [start, end], (route, [work(0.0, cuts), 0.0], 1));
        located.set(i, words, is_seen & ((route == Route::Point) | (route == Route::Corners)));
    }
}

/// Passes on the sighting of a located copy that is not final, if it meets the window.
pub(in crate::from_point) fn sight(camera: &Camera, copy: &Sighting, levels: &Levels, take: &mut dyn FnMut(Sighting)) {
    let coarser = match copy.route {
        Route::Point | Route::Corners => return,
        Route::Lattice => {
            let pitch = [0, 1].map(|axis| camera.lens.pitch[axis] * power_of_two(-camera.delay[axis]));
            exponent_of(sharpness_in_image(-copy.place[2], copy.size) / (camera.coarse_from * max(pitch[0], pitch[1])))
        }
        _ => 0,
    };
    let copy = Sighting { level: 1 + coarser.clamp(0, levels.count() as i32 - 2) as u8, ..*copy };
    let [columns, rows] = camera.cells(&copy, super::rays::MARGIN);
    let cells = Extent { start: [columns.start, rows.start, 0], end: [columns.end, rows.end, 1] };
    copy.on(&cells.within(&levels.get(copy.level.into()).extent())).into_iter().for_each(take);
}
