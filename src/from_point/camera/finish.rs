//! Adds the mass in each of a camera's pixels, over the pixel's solid angle, to the output.

use crate::grid::{Level, Refiner};
use crate::math::{dot, max, sqrt};
use crate::simd::{Job, Vector};
use crate::view::Lens;
use crate::workspace::{Chunks, for_each, task_length};

/// Up to this side, a pixel's solid angle follows from the second derivatives at its centre to 1e-8.
const SMALL_PIXEL: f64 = 0.02;

/// Adds the levels up to `top` to the output.
pub(in crate::from_point) fn finish(
    lens: &Lens,
    refiner: &Refiner<'_>,
    top: usize,
    coarse: &mut [f64],
    output: &mut [f64],
) {
    refiner.gather(1..=top, coarse);
    let (level, masses) = (refiner.levels.get(1), &coarse[refiner.levels.storage(1..2, refiner.fields)]);
    let width = level.cells[0] as usize;
    let rows = task_length(refiner.executor, output.len()).div_ceil(width);
    for_each(refiner.executor, Chunks::new(output, rows * width), |task, output| {
        refiner.simd.run(Divide { lens, level, masses, first_row: task * rows, output });
    });
}

/// Whole rows of the output, counted through all its fields.
struct Divide<'a> {
    lens: &'a Lens,
    level: &'a Level,
    masses: &'a [f64],
    first_row: usize,
    output: &'a mut [f64],
}

impl Job for Divide<'_> {
    fn run<V: Vector>(self) {
        let ([across, up], Self { lens, level, masses, first_row, output }) = (self.lens.pitch, self);
        let ([width, height], per_area) = ([0, 1].map(|axis| level.cells[axis] as usize), 1.0 / (across * up));
        for (index, pixels) in (first_row..).zip(output.chunks_exact_mut(width)) {
            let row = lens.start[1] + (index % height) as i64;
            let (masses, v) =
                (level.row(masses, index / height, row).unwrap_or_default(), lens.lower[1] + (row as f64 + 0.5) * up);
            let u_of = |i: usize| lens.lower[0] + (lens.start[0] as f64 + f64::from(i as i32) + 0.5) * across;
            if max(across, up) > SMALL_PIXEL {
                for (i, (pixel, mass)) in
                    pixels.iter_mut().zip(masses).enumerate().filter(|(_, (_, mass))| **mass != 0.0)
                {
                    *pixel += mass / solid_angle([u_of(i), v], lens.pitch);
                }
                continue;
            }
            V::compiled(
                #[inline(always)]
                || {
                    for (i, (pixel, mass)) in pixels.iter_mut().zip(masses).enumerate() {
                        let (u, squared) = (u_of(i), 1.0 + u_of(i) * u_of(i) + v * v);
                        let bend = across * across * (5.0 * u * u - squared) + up * up * (5.0 * v * v - squared);
                        *pixel += mass * (per_area * sqrt(squared) * (squared - 0.125 * bend / squared));
                    }
                },
            );
        }
    }
}

/// The solid angle of a rectangle of the image, as two triangles (Van Oosterom and Strackee 1983).
fn solid_angle([u, v]: [f64; 2], [across, up]: [f64; 2]) -> f64 {
    let corner = |x: f64, y: f64| [u + x * across, v + y * up, 1.0];
    let (a, c, length) = (corner(-0.5, -0.5), corner(0.5, 0.5), |ray: [f64; 3]| sqrt(dot(ray, ray)));
    let triangle = |b: [f64; 3]| {
        let [p, q, r] = [a, b, c].map(length);
        2.0 * libm::atan2(across * up, p * q * r + dot(a, b) * r + dot(a, c) * q + dot(b, c) * p)
    };
    max(triangle(corner(0.5, -0.5)) + triangle(corner(-0.5, 0.5)), 1e-100)
}
