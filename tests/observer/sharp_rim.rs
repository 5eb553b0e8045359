//! With a sharp rim, only pixels within 1% of a particle's support get any of it.

use sphgrid::{Kernel, Measure, Method, PixelOrder, Settings, Shape, View};

use crate::flat::SHAPES;
use crate::oracle::{Image, Seen, angle_between, direction, index, length};
use crate::scene::*;

/// Whether all of a pixel lies beyond 1.01 times the support. `ray` takes coordinates from 0 to 1 across it.
fn lies_beyond(ray: &dyn Fn([f64; 2]) -> [f64; 3], toward: [f64; 3], size: f64) -> bool {
    const STEPS: usize = 64;
    let (radius, diagonal) = ((1.01 * size).asin(), angle_between(ray([0.0; 2]), ray([1.0; 2])));
    let mut edges =
        (0..=STEPS).map(|step| step as f64 / STEPS as f64).flat_map(|t| [[t, 0.0], [t, 1.0], [0.0, t], [1.0, t]]);
    angle_between(ray([0.5; 2]), toward) > radius.max(2.0 * diagonal)
        && edges.all(|at| angle_between(ray(at), toward) > radius)
}

fn map(view: View, kernel: &Kernel<'_>, toward: [f64; 3], size: f64) -> Vec<f64> {
    let view = view.measure(Measure::Amount);
    Gas::one(toward, size).deposit(&view, Settings::new(view, Method::Exact(kernel)), 1).0
}

/// How many pixels of a NESTED sky at nside 128 have something, though they lie beyond the support.
fn outside(map: &[f64], toward: [f64; 3], size: f64) -> usize {
    let pixels = (0..map.len()).map(|i| (i % 12, [i / 12 % 128, i / 12 / 128]));
    let lit = pixels.filter(|&(face, pixel)| map[index(128, PixelOrder::Nested, face, pixel)] != 0.0);
    let ray =
        |face, [x, y]: [usize; 2], [a, b]: [f64; 2]| direction(face, (x as f64 + a) / 128.0, (y as f64 + b) / 128.0);
    lit.filter(|&(face, pixel)| lies_beyond(&|at| ray(face, pixel, at), toward, size)).count()
}

/// At a loose tolerance, particles of a few pixels would else take values from their neighbours.
#[test]
fn no_pixel_beyond_the_support_borrows_from_one_inside() {
    let view = View::sky(128, PixelOrder::Nested, [0.0; 3]);
    for (shape, tolerance) in [(SHAPES[6].1, 1e-2), (SHAPES[6].1, 1e-3), (Shape::Custom(&|q| 1.0 - q), 1e-2)] {
        let kernel = sharp(shape, tolerance);
        for (z, size) in [(0.1, 0.11), (0.5, 0.13), (0.8, 0.12), (0.8, 0.2), (0.1, 0.3)] {
            assert_eq!(outside(&map(view, &kernel, unit(z, 1.4), size), unit(z, 1.4), size), 0, "{tolerance}, {z}");
        }
    }
}

#[test]
fn on_a_sky_nothing_lies_beyond_the_support() {
    let (nside, order) = (128, PixelOrder::Nested);
    for (_, shape, formula) in [SHAPES[0], SHAPES[6]] {
        let (blunt, sharp, view) = (kernel(shape, 1e-4), sharp(shape, 1e-4), View::sky(nside, order, [0.0; 3]));
        for (z, longitude, size) in [
            (0.3, 0.4, 0.04),
            (0.67, 1.58, 0.03),
            (0.99, 2.0, 0.04),
            (-0.6, 0.0, 0.09),
            (0.8, 3.1, 0.2),
            (0.1, 6.2, 0.4),
        ] {
            let toward = unit(z, longitude);
            let (ours, mut wanted) = (map(view, &sharp, toward, size), vec![0.0; 12 * nside * nside]);
            Seen::new(formula, Measure::Amount, toward, size, 1)
                .on_sky(nside, order)
                .into_iter()
                .for_each(|(i, mean)| wanted[i] = mean);
            assert!(outside(&ours, toward, size) == 0 && difference(&ours, &wanted) < 1e-4, "{shape:?} at {z}, {size}");
        }
        assert!(outside(&map(view, &blunt, unit(0.1, 6.2), 0.4), unit(0.1, 6.2), 0.4) > 0);
    }
}

#[test]
fn in_a_camera_nothing_lies_beyond_the_support() {
    let image = Image { cells: [190, 150], lower: [-0.7, -0.5], upper: [1.2, 1.0] };
    let (view, toward) = (View::camera(image.cells, image.lower, image.upper, [0.0; 3]), unit(-0.95, 0.7));
    for (_, shape, formula) in [SHAPES[0], SHAPES[6]] {
        let (blunt, sharp) = (kernel(shape, 1e-4), sharp(shape, 1e-4));
        let outside = |map: &[f64], size| {
            let ray = |pixel: usize, [a, b]: [f64; 2]| {
                let [u, v] = image.place([(pixel % 190) as f64 + a, (pixel / 190) as f64 + b]);
                [u, v, -1.0].map(|part| part / length([u, v, 1.0]))
            };
            (0..map.len()).filter(|&pixel| map[pixel] != 0.0 && lies_beyond(&|at| ray(pixel, at), toward, size)).count()
        };
        for size in [0.03, 0.08, 0.13, 0.2, 0.5, 0.8] {
            let (ours, wanted) =
                (map(view, &sharp, toward, size), Seen::new(formula, Measure::Amount, toward, size, 1));
            assert!(
                outside(&ours, size) == 0 && difference(&ours, &wanted.in_camera(&image)) < 1e-4,
                "{shape:?}, {size}"
            );
        }
        assert!(outside(&map(view, &blunt, toward, 0.5), 0.5) > 0);
    }
}
