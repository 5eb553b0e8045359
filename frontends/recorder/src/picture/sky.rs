//! Lays a HEALPix sky out flat for its picture.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::Result;
use crate::memory::zeros;

/// The RING pixel in the direction with this z and longitude, by the geometry of Gorski et al. (2005).
///
/// Pixel edges are two families of diagonal lines. The lines below a direction give its ring and its place along it.
fn pixel(nside: usize, z: f64, longitude: f64) -> usize {
    let (side, quarters) = (nside as f64, longitude.rem_euclid(TAU) / FRAC_PI_2);
    if z.abs() <= 2.0 / 3.0 {
        let [rising, falling] = [-1.0, 1.0].map(|slope| (side * (0.5 + quarters + slope * 0.75 * z)) as usize);
        // Counted from the ring at z = 2/3. Every other ring is shifted by half a pixel.
        let ring = (nside + rising).saturating_sub(falling);
        let place = (rising + falling + 7 * nside + 1 + ring % 2) / 2 % (4 * nside);
        return 2 * nside * (nside - 1) + 4 * nside * ring + place;
    }
    let from_pole = side * (3.0 * (1.0 - z.abs())).sqrt();
    let ring = (quarters.fract() * from_pole) as usize + ((1.0 - quarters.fract()) * from_pole) as usize + 1;
    let place = (quarters * ring as f64) as usize % (4 * ring);
    if z > 0.0 { 2 * ring * (ring - 1) + place } else { 12 * nside * nside - 2 * ring * (ring + 1) + place }
}

/// Two pixels of the picture to one of the sky along the equator, within what a screen shows.
pub fn cells(nside: usize) -> [usize; 2] {
    let height = (4 * nside).clamp(256, 1024);
    [2 * height, height]
}

/// Mollweide's equal-area projection, with the view's x axis in the middle and longitude rising to the left. The
/// corners are NaN.
pub fn mollweide(sky: &[f64], nside: usize) -> Result<Vec<f64>> {
    let [nx, ny] = cells(nside);
    let mut flat = zeros(nx * ny)?;
    let centred = |cell: usize, cells: usize| (2 * cell + 1) as f64 / cells as f64 - 1.0;
    for (iy, row) in flat.chunks_mut(nx).enumerate() {
        let angle = centred(iy, ny).asin();
        let (z, half_width) = ((2.0 * angle + (2.0 * angle).sin()) / PI, angle.cos());
        for (ix, value) in row.iter_mut().enumerate() {
            let across = centred(ix, nx) / half_width;
            *value = if across.abs() < 1.0 { sky[pixel(nside, z, -PI * across)] } else { f64::NAN };
        }
    }
    Ok(flat)
}

/// Where that picture shows a direction, as shares of its width and height.
pub fn place([x, y, z]: [f64; 3]) -> [f64; 2] {
    // The angle for which 2 angle + sin(2 angle) = pi z, by bisection.
    let halve =
        |(angle, step): (f64, f64), _| (angle + step.copysign(PI * z - 2.0 * angle - (2.0 * angle).sin()), 0.5 * step);
    let (angle, _) = (0..30).fold((0.0, 0.25 * PI), halve);
    [0.5 - y.atan2(x) / TAU * angle.cos(), 0.5 + 0.5 * angle.sin()]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The pixel centres are equations 4 to 9 of the paper.
    #[test]
    fn each_centre_is_in_its_own_pixel() {
        for nside in [1, 2, 3, 8] {
            let (side, mut index) = (nside as f64, 0);
            for ring in 1..4 * nside {
                let from_pole = ring.min(4 * nside - ring);
                let (count, z, shift) = if from_pole < nside {
                    let z = 1.0 - (from_pole * from_pole) as f64 / (3.0 * side * side);
                    (4 * from_pole, if ring < nside { z } else { -z }, 0.5)
                } else {
                    (4 * nside, (4.0 - 2.0 * ring as f64 / side) / 3.0, if (ring - nside) % 2 == 0 { 0.5 } else { 0.0 })
                };
                for place in 0..count {
                    assert_eq!(pixel(nside, z, TAU * (place as f64 + shift) / count as f64), index, "nside {nside}");
                    index += 1;
                }
            }
            assert_eq!(index, 12 * nside * nside);
        }
    }
}
