//! Measures each way of drawing on flat pixels, against the kernel's own tables. Lengths are in support radii, and
//! errors are fractions of the particle's largest pixel.

pub(super) mod small;

use core::array::from_fn;
use core::f64::consts::TAU;

use super::tuning::{LARGEST_THRESHOLD, SampleRule};
use crate::kernel::Profiles;
use crate::kernel::spline::{prefilter_of_samples, splines};
use crate::math::gauss::{integral, rule};
use crate::math::{floor, max, min, sqrt};

/// A kernel, and the share of its support radius that is drawn.
pub(super) struct Trimmed<'a> {
    pub tables: &'a Profiles,
    pub rim: f64,
}

impl Trimmed<'_> {
    /// The largest r^3 |d column / dr|, over the peak. For a Gaussian that is 2.2 times its variance.
    pub(super) fn steepness(&self) -> f64 {
        let at = |r: f64| r * r * r * (self.tables.column.at(r + 0.02) - self.tables.column.at(r - 0.02)).abs() / 0.04;
        (1..25).map(|step| at(0.04 * f64::from(step))).fold(0.0, max) / peak(self.tables)
    }

    /// The column density that is sampled.
    fn at(&self, x: f64, y: f64) -> f64 {
        if x * x + y * y < self.rim * self.rim { column(self.tables, x, y) } else { 0.0 }
    }
}

/// A parallelogram about the origin, for a particle of radius 1, as its first two corners. They run anticlockwise from
/// the lowest.
pub(super) struct Pixel([[f64; 2]; 2]);

/// HEALPix's pixels on the equator and where the caps begin. The second is also that in the middle of a cap's
/// quadrant, and the third is that beside its seams.
pub(super) const ON_SKY: &[Pixel] =
    &[Pixel([[0.0, -0.667], [0.785, 0.0]]), Pixel([[0.0, -0.894], [0.585, 0.0]]), Pixel([[-0.63, -0.85], [0.63, 0.0]])];
pub(super) const IN_BELT: &[Pixel] = ON_SKY.split_at(2).0;
pub(super) const IN_CAP: &[Pixel] = ON_SKY.split_at(1).1;
/// A camera's pixels, whose upright edges have the length 1: a square or thin one, and the worst that [`LIMITS`]
/// allows.
pub(super) const NEAR_AXIS: [Pixel; 2] = [Pixel([[-0.5, -0.5], [0.5, -0.5]]), Pixel([[-0.67, -0.385], [0.03, -0.385]])];
pub(super) const OFF_AXIS: [Pixel; 2] =
    [Pixel([[-0.15, -0.5], [0.15, -0.5]]), Pixel([[-0.595, -0.227], [-0.295, -0.227]])];
/// For each of those two, the least length of the level edges, and the least sine of the angle between the edges.
pub(super) const LIMITS: [[f64; 2]; 2] = [[0.7, 0.77], [0.3, 0.454]];

impl Pixel {
    fn corners(&self, radius: f64, centre: [f64; 2]) -> [[f64; 2]; 4] {
        let scale = |i: usize| if i < 2 { 1.0 } else { -1.0 } / max(radius, 1e-100);
        from_fn(|i| from_fn(|axis| centre[axis] + scale(i) * self.0[i % 2][axis]))
    }

    /// The least that a particle's largest pixel can hold: when its centre is on a corner.
    fn peak(&self, tables: &Profiles, radius: f64) -> f64 {
        let [low, side, ..] = self.corners(radius, [0.0; 2]);
        [low, side].map(|centre| mass(tables, &self.corners(radius, centre))).into_iter().fold(1e-100, max)
    }
}

/// Inlined into the trials, it would be unrolled a hundred times.
#[inline(never)]
fn mass(tables: &Profiles, corners: &[[f64; 2]; 4]) -> f64 {
    tables.mass_in_polygon(corners, 8.0)
}

fn column(tables: &Profiles, x: f64, y: f64) -> f64 {
    tables.column.at(sqrt(x * x + y * y))
}

/// The largest column density, which a hollow kernel does not have at its centre.
pub(super) fn peak(tables: &Profiles) -> f64 {
    (0..8).map(|i| tables.column.at(f64::from(i) / 8.0)).fold(1e-100, max)
}

/// Whether a kernel is highest at its centre and fades out gently, as every built-in one does.
pub(super) fn is_bell(tables: &Profiles) -> bool {
    tables.column.at(0.0) >= peak(tables) && tables.column.at(0.95) <= 1e-3 * peak(tables)
}

/// Point `index` of a sequence that covers the square from -1 to 1 evenly.
fn spread(index: usize) -> [f64; 2] {
    [0.754_877_666, 0.569_840_291].map(|step| 0.5 + step * index as f64).map(|turns| 2.0 * (turns - floor(turns)) - 1.0)
}

/// The point at distance `r` in the direction of that one.
fn outwards(index: usize, r: f64) -> [f64; 2] {
    let [x, y] = spread(index + 1);
    [x, y].map(|part| r * part / max(sqrt(x * x + y * y), 1e-100))
}

/// The largest error of a rule on a pixel of the sky, around the particle's centre and out to its rim. There is one for
/// each boost of its weights.
pub(super) fn rule_errors<const N: usize>(
    kernel: &Trimmed<'_>,
    (rule, boosts): (SampleRule, [f64; N]),
    pixel: &Pixel,
    radius: f64,
) -> [f64; N] {
    let ([low, side, ..], tables) = (pixel.corners(radius, [0.0; 2]), kernel.tables);
    let area = 2.0 * (low[0] * side[1] - low[1] * side[0]);
    let errors_at = |centre: [f64; 2]| {
        let at =
            |down: f64, along: f64| kernel.at(centre[0] + down * low[0] + along * side[0], centre[1] + down * low[1]);
        let means = if rule == SampleRule::Gauss {
            [SampleRule::gauss_points().map(|[down, x, weight]| weight * at(down, 2.0 * x * (1.0 - down.abs()))).sum();
                N]
        } else {
            let step = if rule == SampleRule::Midpoints { 0.5 } else { 1.0 };
            let (middle, around) =
                (at(0.0, 0.0), at(step, step) + at(step, -step) + at(-step, step) + at(-step, -step));
            boosts.map(|boost| rule.weights(boost, radius)).map(|[own, other]| own * middle + other * around)
        };
        let wanted = mass(tables, &pixel.corners(radius, centre));
        means.map(|mean| (mean * area - wanted).abs())
    };
    // A cusp does most harm on one of the rule's points, or half-way between them.
    let steps = [
        [0.0, 0.0],
        [0.25, 0.25],
        [0.5, 0.5],
        [0.5, -0.5],
        [1.0, 1.0],
        [1.0, -1.0],
        [1.0, 0.0],
        [0.0, 1.0],
        [0.5, 0.0],
        [0.0, 0.5],
    ];
    let on_points = steps.map(|[down, along]| [down * low[0] + along * side[0], down * low[1]]);
    let near = (1..7).map(|i| spread(i).map(|part| part / max(radius, 1.0))).chain(on_points);
    // A spline's knots do most harm along the pixel's long diagonal.
    let long = [low[0] - side[0], low[1]];
    let along = |r: f64| long.map(|part| part * r / max(sqrt(long[0] * long[0] + long[1] * long[1]), 1e-100));
    let far = (1..=24).map(|i| outwards(i, i as f64 / 24.0)).chain((6..28).map(|i| along(f64::from(i) / 40.0)));
    // A kernel may end abruptly.
    let on_rim = (0..12).map(|i| outwards(i, 1.0 + (i as f64 - 8.0) / (8.0 * max(radius, 1.0))));
    let (errors, peak) = (near.chain(far).chain(on_rim).map(errors_at), pixel.peak(tables, radius));
    errors.fold([0.0; N], |worst, errors| from_fn(|boost| max(worst[boost], errors[boost] / peak)))
}

/// The largest error along the rows through a particle's centre, on a lattice whose cells are 1 / `ratio` pixels wide.
/// The ratio is 1 or 0.
pub(super) fn lattice_error(kernel: &Trimmed<'_>, ratio: f64, boost: [f64; 2], radius: f64) -> f64 {
    /// The centre lies in the cell with this index, along both axes.
    const MIDDLE: usize = 7;
    const COLUMNS: usize = LARGEST_THRESHOLD as usize + 2 * MIDDLE + 4;
    let (taps, columns) = (
        prefilter_of_samples(if ratio > 0.0 { 0 } else { 60 }, boost),
        (radius as usize + 2 * MIDDLE + 2).min(COLUMNS),
    );
    let tap = |values: &dyn Fn(usize) -> f64, i: usize| {
        (0..7).map(|k: usize| taps[k.abs_diff(3)] * values(i + k - 3)).sum::<f64>()
    };
    let (tables, scale, mut worst) = (kernel.tables, 1.0 / (1.0 + clamped_mass(kernel, &taps, radius)), 0.0);
    for offset in [0.0, 0.25, 0.5] {
        let place = |cell: f64| (cell - MIDDLE as f64 - offset) / max(radius, 1.0);
        let (mut samples, mut across) = ([[0.0; COLUMNS]; 11], [[0.0; COLUMNS]; 5]);
        for (j, row) in samples.iter_mut().enumerate() {
            let y = place((j + MIDDLE - 5) as f64 + 0.5);
            (0..columns).for_each(|i| row[i] = kernel.at(place(i as f64 + 0.5), y));
        }
        for (j, row) in across.iter_mut().enumerate() {
            let down: [f64; COLUMNS] = from_fn(|i| if i < columns { tap(&|j| samples[j][i], j + 3) } else { 0.0 });
            for i in (3..columns - 3).filter(|&i| place(i as f64) < kernel.rim) {
                row[i] = max(tap(&|i| down[i], i), 0.0);
            }
        }
        for i in MIDDLE - 1..columns - 5 {
            // Not every particle is scaled to its mass.
            let mut compare = |ours: f64, wanted: f64| worst = max(worst, max(ours - wanted, wanted - scale * ours));
            if ratio > 0.0 {
                let along =
                    |y: f64| rule(3).iter().map(|[x, w]| w * column(tables, place(i as f64 + x), y)).sum::<f64>();
                compare(across[2][i], rule(3).iter().map(|[y, w]| w * along(place(MIDDLE as f64 + y))).sum());
                continue;
            }
            let blend: [f64; 5] = from_fn(|k| (0..5).map(|j| splines(offset)[j] * across[j][i + k - 2]).sum());
            for x in [0.0, 0.25, 0.5, 0.75] {
                compare((0..5).map(|k| splines(x)[k] * blend[k]).sum(), column(tables, place(i as f64 + x), 0.0));
            }
        }
    }
    worst / peak(tables)
}

/// The mass that a lattice gains where the filter undershoots around the rim, and its coefficients are clamped at zero.
fn clamped_mass(kernel: &Trimmed<'_>, taps: &[f64; 4], radius: f64) -> f64 {
    let cell = 1.0 / max(radius, 1.0);
    let filtered = |r: f64| -> f64 {
        (-3..=3).map(|k: i32| taps[k.unsigned_abs() as usize] * kernel.at(r + f64::from(k) * cell, 0.0)).sum()
    };
    integral([max(kernel.rim - 4.0 * cell, 0.0), kernel.rim + 3.0 * cell], 7, |r| TAU * r * max(-filtered(r), 0.0))
}

/// The largest error of the four-point rule's mean over 1 / `density` of a line through the centre.
pub(super) fn gauss_error(tables: &Profiles, density: f64) -> f64 {
    let (length, at) = (1.0 / max(density, 1.0), |x: f64| tables.column.at(x.abs()));
    let (mut worst, mut peak) = (0.0, 1e-100);
    for i in 0..3 * density as usize + 2 {
        let from = (i as f64 / 3.0 - 0.5) * length;
        let ends = [from, min(from + length, 1.0)];
        let fine = integral(ends, 3, at);
        (worst, peak) = (max(worst, (integral(ends, 1, at) - fine).abs()), max(peak, fine));
    }
    worst / peak
}
