//! For each margin in `src/from_point/`, a particle that misses a promise without it. Scans of single particles found them.

use std::f64::consts::PI;

use sphgrid::Measure::{Amount, Column};
use sphgrid::{Measure, Method, PixelOrder, Settings, Shape, View};

use crate::flat::{Formula, SHAPES};
use crate::oracle::{Image, Seen};
use crate::scene::*;

enum Pixels {
    Sky(usize),
    Camera([usize; 2], [f64; 2], [f64; 2]),
}
use Pixels::{Camera, Sky};

#[track_caller]
fn hold((_, shape, formula): (&str, Shape<'_>, Formula), tolerance: f64, case: (Measure, Pixels, [f64; 3], f64)) {
    let (kernel, (measure, pixels, at, support)) = (kernel(shape, tolerance), case);
    let (view, seen) = (
        match pixels {
            Sky(nside) => View::sky(nside, PixelOrder::Ring, [0.0; 3]).measure(measure),
            Camera(cells, lower, upper) => View::camera(cells, lower, upper, [0.0; 3]).measure(measure),
        },
        Seen::new(formula, measure, at, support, 2),
    );
    let ours = Gas::one(at, support).deposit(&view, Settings::new(view, Method::Exact(&kernel)), 1).0;
    let mut wanted = vec![0.0; ours.len()];
    match pixels {
        Sky(nside) => seen.on_sky(nside, PixelOrder::Ring).into_iter().for_each(|(pixel, mean)| wanted[pixel] = mean),
        Camera(cells, lower, upper) => wanted = seen.in_camera(&Image { cells, lower, upper }),
    }
    let error = difference(&ours, &wanted);
    assert!(error <= tolerance, "{:.2} times the tolerance", error / tolerance);
    if matches!((measure, pixels), (Amount, Sky(_))) {
        let mass = ours.iter().sum::<f64>() * 4.0 * PI / ours.len() as f64;
        assert!((mass - 1.0).abs() <= (0.01 * tolerance).max(1e-6), "the mass is {mass}");
    }
}

#[test]
fn corners_on_thin_pixels_need_their_margin() {
    let image = Camera([97, 35], [0.1604112, -0.1728282], [0.2739351, -0.0557933]);
    hold(SHAPES[0], 3e-5, (Amount, image, [0.210373, -0.110949, -0.971305], 0.0236));
}

#[test]
fn halved_pixels_need_a_smaller_bend() {
    hold(SHAPES[0], 1e-4, (Amount, Sky(31), [0.539849, 0.454128, -0.708753], 0.1247));
}

#[test]
fn resampling_needs_more_cells_for_the_mass_than_for_the_pixels() {
    hold(SHAPES[2], 1e-4, (Amount, Sky(525), [-0.002801, 0.746181, -0.665737], 0.0587));
}

#[test]
fn rings_need_a_margin_at_an_abrupt_rim() {
    const BIWEIGHT: Formula = |q| (1.0 - q * q).max(0.0).powi(2);
    hold(("", Shape::Custom(&BIWEIGHT), BIWEIGHT), 1e-4, (Amount, Sky(149), [0.334618, 0.0, 0.942354], 0.0452));
}

#[test]
fn larger_corners_need_a_smaller_bend() {
    hold(SHAPES[3], 1e-4, (Amount, Sky(64), [-0.013898, -0.859079, 0.511655], 0.1543));
}

#[test]
fn a_hollow_kernel_needs_a_smaller_bend() {
    const HOLLOW: Formula = |q| q * q * (1.0 - q * q).max(0.0).powi(4);
    hold(("", Shape::Custom(&HOLLOW), HOLLOW), 1e-4, (Amount, Sky(56), [-0.608105, 0.594268, -0.526359], 0.0788));
}

#[test]
fn a_wide_particle_is_sharper_than_a_flat_one() {
    let image = Camera([33, 33], [-1.6718445, -1.6581051], [1.6261417, 1.6398811]);
    hold(SHAPES[3], 1e-4, (Column, image, [0.0, 0.0, -1.0], 0.9748));
}
