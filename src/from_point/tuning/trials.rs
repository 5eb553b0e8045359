//! Measures each route on flat pixels, against the kernel's own tables.
//!
//! Lengths are in trimmed support radii, and errors are fractions of the particle's largest pixel. They include what
//! trimming leaves out. Vectors are the portable back end's, so that every machine chooses alike.

use core::array::from_fn;
use core::f64::consts::TAU;

use crate::from_point::corners::wedges::{Corners, Edge, Mesh};
use crate::from_point::profile::Profile;
use crate::from_point::quadrature::pieces_and_nodes;
use crate::from_point::sky::rules::Point;
use crate::kernel::Series;
use crate::kernel::spline::{LARGEST_THRESHOLD, prefilter_of_samples, splines};
use crate::math::gauss::{integral, nodes, rule};
use crate::math::{floor, max, min, sqrt};
use crate::simd::{LANES, Portable, Vector};

/// A parallelogram about the origin, for a particle of radius 1, as its first two corners. They run anticlockwise from
/// the lowest.
pub(super) struct Pixel([[f64; 2]; 2]);

/// HEALPix's pixels on the equator and where the caps begin. The second is also that in the middle of a cap's
/// quadrant, and the third is that beside its seams.
pub(super) const ON_SKY: &[Pixel] =
    &[Pixel([[0.0, -0.667], [0.785, 0.0]]), Pixel([[0.0, -0.894], [0.585, 0.0]]), Pixel([[-0.63, -0.85], [0.63, 0.0]])];
/// A camera's pixels, whose upright edges have the length 1: a square one, and the thinnest and the most skew that
/// `camera/mesh.rs` allows.
pub(super) const IN_CAMERA: &[Pixel] = &[
    Pixel([[-0.5, -0.5], [0.5, -0.5]]),
    Pixel([[-0.15, -0.5], [0.15, -0.5]]),
    Pixel([[-0.595, -0.227], [-0.295, -0.227]]),
];

impl Pixel {
    fn corners(&self, radius: f64, centre: [f64; 2]) -> [[f64; 2]; 4] {
        let scale = |i: usize| if i < 2 { 1.0 } else { -1.0 } / max(radius, 1e-100);
        from_fn(|i| from_fn(|axis| centre[axis] + scale(i) * self.0[i % 2][axis]))
    }

    /// The least that a particle's largest pixel can hold: when its centre is on a corner.
    fn peak(&self, profile: &Profile<'_>, radius: f64) -> f64 {
        let [low, side, ..] = self.corners(radius, [0.0; 2]);
        [low, side].map(|centre| mass(profile, self.corners(radius, centre))).into_iter().fold(1e-100, max)
    }
}

/// The mass in a pixel, without trimming.
#[inline(never)]
fn mass(profile: &Profile<'_>, corners: [[f64; 2]; 4]) -> f64 {
    profile.tables.mass_in_polygon(&corners.map(|corner| corner.map(|part| profile.rim * part)), 8.0)
}

/// The column density without trimming.
#[inline(never)]
fn column(profile: &Profile<'_>, x: f64, y: f64) -> f64 {
    profile.rim * profile.rim * profile.tables.column.at(profile.rim * sqrt(x * x + y * y))
}

/// The column density that is sampled.
#[inline(never)]
fn sampled(profile: &Profile<'_>, x: f64, y: f64) -> f64 {
    if x * x + y * y < 1.0 { profile.column(sqrt(x * x + y * y)) } else { 0.0 }
}

pub(super) fn peak(profile: &Profile<'_>) -> f64 {
    profile.rim * profile.rim * profile.tables.column.peak()
}

/// The largest r^3 |d column / dr|, over the peak. For a Gaussian that is 2.2 times its variance.
pub(super) fn steepness(profile: &Profile<'_>) -> f64 {
    let at = |r: f64| r * r * r * (profile.column(r + 0.02) - profile.column(r - 0.02)).abs() / 0.04;
    (1..25).map(|step| at(0.04 * f64::from(step))).fold(0.0, max) / peak(profile)
}

/// Point `index` of a sequence that covers the square from -1 to 1 evenly. Its steps are powers of the plastic number.
fn spread(index: usize) -> [f64; 2] {
    [0.754_877_666, 0.569_840_291].map(|step| 0.5 + step * index as f64).map(|turns| 2.0 * (turns - floor(turns)) - 1.0)
}

/// The point at distance `r` in the direction of that one.
fn outwards(index: usize, r: f64) -> [f64; 2] {
    let [x, y] = spread(index + 1);
    [x, y].map(|part| r * part / max(sqrt(x * x + y * y), 1e-100))
}

/// The largest error of corners on one pixel at 32 places.
pub(super) fn of_corners(
    profile: &Profile<'_>,
    (corners, series): (&mut Corners<'_, Portable>, &Series),
    pixel: &Pixel,
    radius: f64,
) -> f64 {
    let (own, near, mut worst) = (pixel.corners(radius, [0.0; 2]), 0.7 / max(radius, 1.0), 0.0);
    // Half of the places have a corner or an edge near the centre, and the others are spread out to the rim.
    let placed = |i: usize| {
        let at = if i < 16 { spread(i).map(|part| part * near) } else { outwards(i, (i as f64 - 15.0) / 17.0) };
        let (corner, next, along) = (own[i % 4], own[(i + 1) % 4], if i % 3 == 2 { 0.4 } else { 0.0 });
        pixel.corners(radius, from_fn(|axis| at[axis] - corner[axis] - along * (next[axis] - corner[axis])))
    };
    for first in (0..32).step_by(LANES) {
        let places = from_fn(|lane| placed(first + lane));
        corners.lay_out(&Parallelograms::new(&places));
        corners.weigh(series, &Portable::splat(0.0));
        for (&ours, place) in corners.masses_from(1, 1)[0].lanes().iter().zip(places) {
            worst = max(worst, (f64::from(ours) - mass(profile, place)).abs());
        }
    }
    worst / pixel.peak(profile, radius)
}

/// In each lane, two straight edges of each family.
struct Parallelograms {
    distances: [[[f32; LANES]; 2]; 2],
    skew: f32,
}

impl Parallelograms {
    /// All have one shape.
    fn new(places: &[[[f64; 2]; 4]; LANES]) -> Self {
        let [a, b] = [[3, 0], [0, 1]].map(|[from, to]| {
            let [x, y] = [0, 1].map(|axis| places[0][to][axis] - places[0][from][axis]);
            [-y, x].map(|part| part / max(sqrt(x * x + y * y), 1e-100))
        });
        let distance =
            |[x, y]: [f64; 2], corner: usize| places.map(|at| (x * at[corner][0] + y * at[corner][1]) as f32);
        let skew = (a[0] * b[0] + a[1] * b[1]) / (1.0 + (a[0] * b[1] - a[1] * b[0]).abs());
        Self { distances: [a, b].map(|normal| [distance(normal, 0), distance(normal, 2)]), skew: skew as f32 }
    }
}

impl Mesh<Portable> for Parallelograms {
    fn counts(&self) -> [Portable; 2] {
        [Portable::splat(2.0); 2]
    }

    fn edge(&self, family: usize, index: Portable) -> Edge<Portable> {
        let (distances, zero) = (&self.distances[family][usize::from(index.lanes()[0] > 0.0)], Portable::splat(0.0));
        Edge { distance: Portable::load(distances), curl: zero, own: [zero; 4] }
    }

    fn skew(&self, _: &[Portable; 4], _: &[Portable; 4]) -> Portable {
        Portable::splat(self.skew)
    }
}

/// The largest error of a rule on a pixel of the sky, around the particle's centre and out to its rim.
pub(super) fn of_rule(profile: &Profile<'_>, points: &[Point], pixel: &Pixel, radius: f64) -> f64 {
    let [low, side, ..] = pixel.corners(radius, [0.0; 2]);
    let (area, mut worst) = (2.0 * (low[0] * side[1] - low[1] * side[0]), 0.0);
    let offset = |down: f64, along: f64| [down * low[0] + 2.0 * along * side[0], down * low[1]];
    let mut attempt = |centre: [f64; 2]| {
        let terms = points.iter().map(|&[down, along, weight]| {
            weight * sampled(profile, centre[0] + offset(down, along)[0], centre[1] + offset(down, along)[1])
        });
        worst = max(worst, (terms.sum::<f64>() * area - mass(profile, pixel.corners(radius, centre))).abs());
    };
    // A cusp does most harm on one of the rule's points, or between them.
    for &[down, along, _] in
        points.iter().take(8).chain(&[[0.0; 3], [1.0, 0.0, 0.0], [0.0, 0.5, 0.0], [0.5, 0.25, 0.0]])
    {
        attempt(offset(down, along));
    }
    // A spline's knots do most harm along the pixel's long diagonal or its long edge, and a kernel may end abruptly.
    for long in [offset(1.0, 0.0), offset(1.0, -0.5)] {
        let unit = long.map(|part| part / max(sqrt(long[0] * long[0] + long[1] * long[1]), 1e-100));
        (6..28).for_each(|i| attempt(unit.map(|part| part * f64::from(i) / 40.0)));
    }
    (1..=24).for_each(|i| attempt(outwards(i, i as f64 / 24.0)));
    (0..12).for_each(|i| attempt(outwards(i, 1.0 + (i as f64 - 8.0) / (8.0 * max(radius, 1.0)))));
    worst / pixel.peak(profile, radius)
}

/// The largest error along the rows through a particle's centre, on a lattice whose cells span 2^`shift` pixels. Those
/// are a camera's own pixels, or else so many that they count as points.
pub(super) fn of_lattice(profile: &Profile<'_>, (shift, boost): (i32, [f64; 2]), radius: f64) -> f64 {
    /// The centre lies in the cell with this index, along both axes.
    const MIDDLE: usize = 7;
    const COLUMNS: usize = LARGEST_THRESHOLD as usize + 2 * MIDDLE + 4;
    let (taps, columns) = (prefilter_of_samples(shift, boost), (radius as usize + 2 * MIDDLE + 2).min(COLUMNS));
    let tap = |values: &dyn Fn(usize) -> f64, i: usize| {
        (0..7).map(|k: usize| taps[k.abs_diff(3)] * values(i + k - 3)).sum::<f64>()
    };
    let (scale, mut worst) = (1.0 / max(1.0 + gained_mass(profile, &taps, radius), 0.5), 0.0);
    // The last puts a point just beyond the whole support, where it is left out.
    let beyond = 0.499 - radius / max(profile.rim, 0.5);
    for offset in [0.0, 0.25, 0.5, beyond - floor(beyond)] {
        let place = |cell: f64| (cell - MIDDLE as f64 - offset) / max(radius, 1.0);
        let (mut samples, mut across) = ([[0.0; COLUMNS]; 11], [[0.0; COLUMNS]; 5]);
        for (j, row) in samples.iter_mut().enumerate() {
            let y = place((j + MIDDLE - 5) as f64 + 0.5);
            (0..columns).for_each(|i| row[i] = sampled(profile, place(i as f64 + 0.5), y));
        }
        for (j, row) in across.iter_mut().enumerate() {
            let down: [f64; COLUMNS] = from_fn(|i| if i < columns { tap(&|j| samples[j][i], j + 3) } else { 0.0 });
            for i in (3..columns - 3).filter(|&i| place(i as f64) < 1.0 && profile.rim * place(i as f64 + 0.5) < 1.0) {
                row[i] = max(tap(&|i| down[i], i), 0.0);
            }
        }
        for i in MIDDLE - 1..columns - 5 {
            // Not every particle is scaled to its mass.
            let mut compare =
                |ours: f64, wanted: f64| worst = max(worst, max((ours - wanted).abs(), (scale * ours - wanted).abs()));
            if shift == 0 {
                let along =
                    |y: f64| rule(3).iter().map(|[x, w]| w * column(profile, place(i as f64 + x), y)).sum::<f64>();
                compare(across[2][i], rule(3).iter().map(|[y, w]| w * along(place(MIDDLE as f64 + y))).sum());
                continue;
            }
            let blend: [f64; 5] = from_fn(|k| (0..5).map(|j| splines(offset)[j] * across[j][i + k - 2]).sum());
            for x in [0.0, 0.25, 0.5, 0.75] {
                compare((0..5).map(|k| splines(x)[k] * blend[k]).sum(), column(profile, place(i as f64 + x), 0.0));
            }
        }
    }
    worst / peak(profile)
}

/// The mass that a lattice gains around the rim, where coefficients are clamped at zero or left out.
fn gained_mass(profile: &Profile<'_>, taps: &[f64; 4], radius: f64) -> f64 {
    let cell = 1.0 / max(radius, 1.0);
    integral([max(1.0 - 4.0 * cell, 0.0), 1.0 + 3.0 * cell], 7, |r| {
        let term = |k: i32| taps[k.unsigned_abs() as usize] * sampled(profile, r + f64::from(k) * cell, 0.0);
        let filtered: f64 = (-3..=3).map(term).sum();
        TAU * r * if profile.rim * r < 1.0 { max(-filtered, 0.0) } else { -filtered }
    })
}

/// The largest error of quadrature on parts of a line through the centre, each as long as its nodes allow.
pub(super) fn of_quadrature(profile: &Profile<'_>, density: f64) -> f64 {
    let (at, mut worst) = (|x: f64| profile.column(x.abs()), 0.0);
    for length in [0.999, 1.999, 3.999, 6.999, 11.999].map(|more| min(more / max(density, 1.0), 2.0)) {
        let (mut error, mut peak) = (0.0, 1e-100);
        for i in 0..(5.0 / max(length, 1e-3)) as usize + 5 {
            let from = (i as f64 / 5.0 - 0.5) * length;
            let ends = [max(from, -1.0), min(from + length, 1.0)];
            if ends[0] < ends[1] {
                let [pieces, count] = pieces_and_nodes(density * (ends[1] - ends[0]));
                let sum = |pieces, count| nodes(ends, pieces, count).map(|[x, weight]| weight * at(x)).sum::<f64>();
                let fine = sum(3 * pieces, count + 1);
                (error, peak) = (max(error, (sum(pieces, count) - fine).abs()), max(peak, fine));
            }
        }
        worst = max(worst, error / peak);
    }
    worst
}
