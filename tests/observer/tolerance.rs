//! The tolerance sweep: one particle at a time, of every size and in every place, against quadrature.
//!
//! SPHGRID_SWEEP multiplies the number of particles, and `--nocapture` shows the worst errors.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};

use sphgrid::{Backend, Kernel, Measure, Method, PixelOrder, Settings, Shape, View};

use crate::flat::{Formula, SHAPES};
use crate::oracle::{Image, Seen, before_ring, length};
use crate::scene::*;
use crate::support::Random;

/// One kernel at one tolerance, and the worst that has been seen of it in each octave of the radius in pixels.
struct Sweep {
    name: String,
    kernel: Kernel<'static>,
    formula: Formula,
    tolerance: f64,
    random: Random,
    worst: BTreeMap<i32, (f64, String)>,
}

fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[(random.uniform() * choices.len() as f64) as usize]
}

impl Sweep {
    /// Tries `count` particles with each of these kernels.
    fn run(kernels: &[(&str, Shape<'_>, Formula)], tolerance: f64, count: usize, one: impl Fn(&mut Self)) {
        let times = std::env::var("SPHGRID_SWEEP").map_or(1, |times| times.parse().unwrap());
        let mut failures = Vec::new();
        for (seed, &(name, shape, formula)) in (1..).zip(kernels) {
            let (name, kernel) = (format!("{name} at {tolerance:.0e}"), kernel(shape, tolerance));
            let mut sweep = Self { name, kernel, formula, tolerance, random: Random(seed), worst: BTreeMap::new() };
            (0..count * times).for_each(|_| one(&mut sweep));
            let shares: Vec<_> =
                sweep.worst.iter().map(|(octave, (share, _))| format!("{octave}:{share:.2}")).collect();
            println!("{}, by log2 of the radius: {}", sweep.name, shares.join(" "));
            failures.extend(
                sweep
                    .worst
                    .into_values()
                    .filter(|(share, _)| *share > 1.0)
                    .map(|(share, case)| format!("{share:.2} times: {case}")),
            );
        }
        assert!(failures.is_empty(), "{}", failures.join("\n"));
    }

    fn seen(&self, measure: Measure, position: [f64; 3], support: f64) -> Seen {
        // The quadrature converges slowly at an abrupt rim.
        let is_hard = self.tolerance < 1e-5 || (self.formula)(0.95) > 0.03;
        Seen::new(self.formula, measure, position, support, if is_hard { 3 } else { 1 })
    }

    fn deposit(&mut self, view: &View, position: [f64; 3], support: f64) -> Vec<f64> {
        let backends: Vec<_> = Backend::ALL.iter().copied().filter(|backend| backend.in_use().is_ok()).collect();
        let settings = Settings::new(*view, Method::Exact(&self.kernel)).backend(pick(&mut self.random, &backends));
        Gas::one(position, support).deposit(view, settings, 1).0
    }

    /// Notes a map's error, and that of its mass if that is known, as shares of what is allowed.
    fn note(&mut self, pixels: f64, ours: &[f64], error: f64, mass: Option<f64>, case: String) {
        let case = format!("{}, {case}: error {error:.2e}, mass {mass:?}", self.name);
        assert!(ours.iter().all(|&value| value >= 0.0), "a negative pixel: {case}");
        let allowed = if self.tolerance > 1e-4 { 0.01 * self.tolerance } else { 1e-6 };
        let share = largest([error / self.tolerance, mass.map_or(0.0, |mass| (mass - 1.0).abs() / allowed)]);
        let worst = self.worst.entry(pixels.log2().floor().max(-4.0) as i32).or_default();
        if share > worst.0 {
            *worst = (share, case);
        }
    }

    /// A direction that is often on a pole, a seam, the edge of a cap or where three base pixels meet, or else just
    /// beside.
    fn awkward_direction(&mut self, size: f64) -> [f64; 3] {
        let random = &mut self.random;
        let (z, longitude) = (random.between(-1.0, 1.0), random.between(0.0, TAU));
        let z = pick(random, &[1.0, -1.0, 2.0 / 3.0, -2.0 / 3.0, 0.0, 0.9, z, z, z]);
        let longitude = pick(random, &[0.0, FRAC_PI_2, FRAC_PI_4, PI, longitude, longitude]);
        let jitter = size.min(1.0) * pick(random, &[0.0, 0.03, 0.7, 1.5, 4.0]);
        let moved = unit(z, longitude).map(|part| part + jitter * random.between(-1.0, 1.0));
        moved.map(|part| part / length(moved))
    }

    /// One particle whose support over its distance is `size`.
    fn on_sky(&mut self, nside: usize, size: f64) {
        let toward = self.awkward_direction(size);
        self.towards(toward, nside, size);
    }

    fn towards(&mut self, toward: [f64; 3], nside: usize, size: f64) {
        let distance = self.random.spread(0.1, 10.0);
        let (position, support) = (toward.map(|part| part * distance), size * distance);
        let measure = pick(&mut self.random, &[Measure::Column, Measure::Amount]);
        let may_nest = nside.is_power_of_two() && nside <= 128;
        let order = if may_nest && self.random.uniform() < 0.5 { PixelOrder::Nested } else { PixelOrder::Ring };
        let seen = self.seen(measure, position, support);

        // A window of rings keeps a large sky small. Coarse levels reach a little beyond the kernel.
        let (colatitude, reach) = (toward[0].hypot(toward[1]).atan2(toward[2]), 2.5 * seen.radius + 3.0 / nside as f64);
        let ring_at = |angle: f64| {
            let z = angle.clamp(0.0, PI).cos();
            let from_pole = if z.abs() > 2.0 / 3.0 { (3.0 - 3.0 * z.abs()).sqrt() } else { 2.0 - 1.5 * z.abs() };
            (nside as f64 * if z > 0.0 { from_pole } else { 4.0 - from_pole }) as usize
        };
        let rings = [ring_at(colatitude - reach).max(1), (ring_at(colatitude + reach) + 2).min(4 * nside)];
        let [first, end] = if order == PixelOrder::Ring {
            rings.map(|ring| before_ring(nside, ring))
        } else {
            [0, 12 * nside * nside]
        };
        let view = View::sky(nside, order, [0.0; 3]).measure(measure).window([first, 0, 0], [end - first, 1, 1]);

        let (ours, mut wanted) = (self.deposit(&view, position, support), vec![0.0; end - first]);
        seen.on_sky(nside, order)
            .into_iter()
            .filter(|&(_, mean)| mean != 0.0)
            .for_each(|(pixel, mean)| wanted[pixel - first] = mean);
        let mass = (measure == Measure::Amount).then(|| ours.iter().sum::<f64>() * PI / (3 * nside * nside) as f64);
        let case = format!("{measure:?} on {order:?} {nside} towards {toward:?}, size {size}");
        self.note(size.min(1.0) * nside as f64, &ours, difference(&ours, &wanted), mass, case);
    }

    fn of_pixels_on_sky(&mut self, [least, largest]: [f64; 2]) {
        let pixels = self.random.spread(least, largest);
        let nsides: Vec<_> = [1, 2, 3, 8, 24, 32, 64, 101, 128, 256, 700]
            .into_iter()
            .filter(|&nside| pixels < 0.9 * nside as f64)
            .collect();
        let nside = pick(&mut self.random, &nsides);
        self.on_sky(nside, pixels / nside as f64);
    }

    /// One particle of this size, in an image with about this many pixels to its radius.
    fn in_camera(&mut self, size: f64, pixels: f64) {
        let random = &mut self.random;
        let tilt =
            pick(random, &[0.0, 0.3, 0.8, 1.2, 1.4]) * random.between(0.7, 1.0) * if size > 0.5 { 2.2 } else { 1.0 };
        let toward = unit(-tilt.cos(), random.between(0.0, TAU));
        let (ahead, aspect) = ((-toward[2]).max(0.15), pick(random, &[1.0, 1.0, 1.0, 1.3, 0.6, 3.0, 0.1]));
        let centre = if size > 0.5 { [0.0; 2] } else { [toward[0] / ahead, toward[1] / ahead] };
        let pitch = [aspect, 1.0].map(|side| side * size.min(1.0) / (pixels * if size > 0.5 { 1.0 } else { ahead }));
        let half = if size > 0.5 { random.spread(0.5, 4.0) } else { (1.9 * size / (ahead * ahead)).min(6.0) };
        // The centre is often on a pixel's edge or at its middle, where errors peak.
        let before = pitch.map(|pitch| {
            (half / pitch).ceil().min(250.0)
                + [0.0, 0.5, random.uniform() * pixels.min(1.0)][(3.0 * random.uniform().sqrt()) as usize]
        });
        let cells = before.map(|before| 2 * before as usize + 1);
        let lower = [0, 1].map(|axis| centre[axis] - before[axis] * pitch[axis]);
        let image = Image { cells, lower, upper: [0, 1].map(|axis| lower[axis] + cells[axis] as f64 * pitch[axis]) };
        if image.lower.iter().any(|bound| bound.abs() > 30.0) {
            return;
        }

        let (measure, distance) = (pick(random, &[Measure::Column, Measure::Amount]), random.spread(0.1, 10.0));
        let (position, support) = (toward.map(|part| part * distance), size * distance);
        let ours =
            self.deposit(&View::camera(cells, image.lower, image.upper, [0.0; 3]).measure(measure), position, support);
        let seen = self.seen(measure, position, support);
        let wanted = seen.in_camera(&image);
        // Only a particle whose support lies inside the image is scaled to its mass.
        let is_inside = |axis: usize| {
            let (middle, half) = (toward[axis].atan2(-toward[2]), (size / toward[axis].hypot(toward[2])).asin());
            image.lower[axis].atan() < middle - half && middle + half < image.upper[axis].atan()
        };
        let is_whole = size < 0.5 && is_inside(0) && is_inside(1);
        let masses = ours
            .iter()
            .enumerate()
            .filter(|(_, mean)| **mean > 0.0)
            .map(|(pixel, mean)| mean * image.solid_angle(pixel));
        let mass = (measure == Measure::Amount && is_whole).then(|| masses.sum());
        // The largest pixel counts whether or not it is in view.
        let peak = if size > 0.5 { seen.at(toward) } else { 0.0 }.max(largest(wanted.iter().copied()));
        let error = largest(ours.iter().zip(&wanted).map(|(a, b)| (a - b).abs())) / peak;
        self.note(pixels, &ours, error, mass, format!("{measure:?} in {image:?} towards {toward:?}, size {size}"));
    }

    fn of_pixels_in_camera(&mut self, [least, largest]: [f64; 2]) {
        let pixels = self.random.spread(least, largest);
        let size = pick(&mut self.random, &[1e-6, 0.003, 0.03, 0.1, 0.3]) * self.random.between(0.5, 1.5);
        self.in_camera(size, pixels);
    }

    /// The observer is near the kernel, on its rim or inside it.
    fn large_size(&mut self) -> f64 {
        let (outside, inside) = (self.random.between(0.3, 1.0), self.random.spread(1.0, 8.0));
        pick(&mut self.random, &[outside, outside, inside, inside, 0.9999, 1.0001, 1e9])
    }
}

#[test]
fn every_kernel_meets_the_default_on_the_sky() {
    Sweep::run(&SHAPES, 1e-4, 24, |sweep| sweep.of_pixels_on_sky([0.05, 12.0]));
    Sweep::run(&SHAPES, 1e-4, 8, |sweep| sweep.of_pixels_on_sky([7.0, 90.0]));
}

/// The series in the bend of the edges, and the ways that take over from them, end where the size is this share of the
/// sine of the colatitude.
#[test]
fn the_most_bent_edges_meet_it() {
    Sweep::run(&SHAPES, 1e-4, 20, |sweep| {
        let random = &mut sweep.random;
        let (z, longitude, pixels) = (random.between(-1.0, 1.0), random.between(0.0, TAU), random.spread(0.5, 16.0));
        let (low, high) = (random.between(0.06, 0.18), random.between(0.6, 0.9));
        let size = (pick(random, &[low, low, low, high]) * (1.0 - z * z).sqrt()).min(0.4);
        sweep.towards(unit(z, longitude), (pixels / size).ceil() as usize, size);
    });
}

#[test]
fn wide_particles_of_few_pixels_meet_a_tight_tolerance() {
    Sweep::run(&SHAPES[..1], 1e-5, 60, |sweep| {
        let random = &mut sweep.random;
        let (z, longitude, size) = (random.between(-0.35, 0.35), random.between(0.0, TAU), random.between(0.36, 0.4));
        sweep.towards(unit(z, longitude), 9, size);
    });
}

/// Pixels are longest beside a cap's seams, where the rule of neighbours meets a spline's knot worst.
#[test]
fn a_splines_knots_meet_it_beside_a_seam() {
    Sweep::run(&SHAPES[..1], 1e-4, 40, |sweep| {
        let (longitude, pixels) = (sweep.random.between(3.15, 3.25), sweep.random.between(13.7, 14.3));
        sweep.towards(unit(0.9935, longitude), 740, pixels / 740.0);
    });
}

/// Pixels are largest beside a coarse level's cells on the equator, and resampling loses most mass around a pole.
#[test]
fn the_smallest_particles_on_coarse_levels_meet_it() {
    Sweep::run(&SHAPES, 1e-4, 1, |sweep| {
        for nside in [104, 120, 136, 152] {
            for z in [0.0, 0.992] {
                let longitude = sweep.random.between(0.0, TAU);
                sweep.towards(unit(z, longitude), nside, 0.25);
            }
        }
    });
}

#[test]
fn every_kernel_meets_the_default_in_a_camera() {
    Sweep::run(&SHAPES, 1e-4, 24, |sweep| sweep.of_pixels_in_camera([0.05, 12.0]));
    Sweep::run(&SHAPES, 1e-4, 5, |sweep| sweep.of_pixels_in_camera([7.0, 70.0]));
}

#[test]
fn a_kernel_beside_or_around_the_observer_meets_it() {
    Sweep::run(&[SHAPES[0], SHAPES[3], SHAPES[5]], 1e-4, 6, |sweep| {
        let (nside, size, pixels) =
            (pick(&mut sweep.random, &[1, 4, 16, 32, 50, 64]), sweep.large_size(), sweep.random.spread(0.7, 60.0));
        sweep.on_sky(nside, size);
        sweep.in_camera(size, pixels);
    });
}

#[test]
fn other_tolerances_are_met() {
    for (tolerance, count, largest) in [(1e-2, 12, 40.0), (1e-3, 12, 50.0), (1e-5, 5, 90.0), (1e-7, 3, 8.0)] {
        Sweep::run(&[SHAPES[0], SHAPES[3], SHAPES[6]], tolerance, count, |sweep| {
            sweep.of_pixels_on_sky([0.1, largest]);
            sweep.of_pixels_in_camera([0.1, largest.min(40.0)]);
        });
        Sweep::run(&SHAPES[3..4], tolerance, 1, |sweep| {
            let size = sweep.large_size();
            sweep.on_sky(if tolerance > 1e-5 { 40 } else { 4 }, size);
        });
    }
}

#[test]
fn a_gaussians_rim_meets_the_tightest_tolerance_in_a_camera() {
    Sweep::run(&SHAPES[6..], 1e-7, 16, |sweep| sweep.of_pixels_in_camera([1.5, 5.0]));
}

#[test]
fn rough_and_hollow_shapes_meet_it() {
    const FORMULAS: [(&str, Formula); 3] = [
        ("a cone", |q| (1.0 - q).max(0.0)),
        ("a biweight", |q| (1.0 - q * q).max(0.0).powi(2)),
        ("a hollow", |q| q * q * (1.0 - q * q).max(0.0).powi(4)),
    ];
    let kernels = FORMULAS.each_ref().map(|(name, formula)| (*name, Shape::Custom(formula), *formula));
    Sweep::run(&kernels, 1e-4, 6, |sweep| {
        sweep.of_pixels_on_sky([0.1, 60.0]);
        sweep.of_pixels_in_camera([0.1, 30.0]);
    });
    // The series is weakest on a cone's rim, and the bend of the edges shows most on a hollow's steep flank.
    Sweep::run(&kernels[..1], 1e-4, 30, |sweep| sweep.of_pixels_in_camera([6.0, 7.5]));
    Sweep::run(&kernels[2..], 1e-4, 20, |sweep| {
        let (z, longitude) = (sweep.random.between(0.4, 0.55), sweep.random.between(0.0, TAU));
        sweep.towards(unit(z, longitude), 76, 0.095);
    });
}

#[test]
fn tiny_particles_and_huge_skies_meet_it() {
    Sweep::run(&SHAPES[3..4], 1e-4, 12, |sweep| {
        let (nside, size) = (pick(&mut sweep.random, &[1, 16, 200]), sweep.random.spread(1e-9, 1e-4));
        sweep.on_sky(nside, size);
        let pixels = sweep.random.spread(1e-6, 0.05);
        sweep.in_camera(0.01 * pixels, pixels);
    });
    Sweep::run(&SHAPES[3..4], 1e-4, 3, |sweep| {
        let (nside, pixels) = (pick(&mut sweep.random, &[16_384, 40_000]), sweep.random.spread(0.1, 2.0));
        sweep.on_sky(nside, pixels / nside as f64);
    });
}

#[test]
fn a_near_particle_inside_one_pixel_has_its_whole_column() {
    let ((_, shape, formula), support) = (SHAPES[5], 0.47);
    let kernel = kernel(shape, 1e-4);
    let map = |view: View, at| Gas::one(at, support).deposit(&view, Settings::new(view, Method::Exact(&kernel)), 1).0;
    let seen = |at| Seen::new(formula, Measure::Column, at, support, 1);
    let (along_x, ahead) = ([1.0, 0.0, 0.0], [0.0, 0.0, -1.0]);
    let sky = map(View::sky(1, PixelOrder::Ring, [0.0; 3]), along_x);
    assert!(difference(&sky[4..5], &[seen(along_x).on_sky(1, PixelOrder::Ring)[&4]]) < 1e-4);
    let image = Image { cells: [1; 2], lower: [-1.0; 2], upper: [1.0; 2] };
    let ours = map(View::camera(image.cells, image.lower, image.upper, [0.0; 3]), ahead);
    assert!(difference(&ours, &seen(ahead).in_camera(&image)) < 1e-4);
}
