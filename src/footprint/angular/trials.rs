//! Measures each way of drawing on flat pixels, against the kernel's own tables. Lengths are in support radii, and
//! errors are fractions of the particle's largest pixel.

use core::array::from_fn;

use super::fits::Series;
use super::gauss::{integral, rule};
use super::lattice::{filter, splines};
use super::sweep::{Area, BEYOND_RIM, Chord, Strip, Sweeper};
use super::tuning::{LARGEST_THRESHOLD, SampleRule};
use crate::kernel::Profiles;
use crate::math::{floor, max, min, sqrt};
use crate::simd::{Job, LANES, Lanes, Simd, Vector};

/// A parallelogram about the origin, for a particle of radius 1, as its first two corners. They run anticlockwise from
/// the lowest.
pub(super) struct Pixel([[f64; 2]; 2]);

/// HEALPix's pixels on the equator and where the caps begin. Then, beside a seam, those at the cap's edge and its pole.
pub(super) const IN_BELT: [Pixel; 2] = [Pixel([[0.0, -0.667], [0.785, 0.0]]), Pixel([[0.0, -0.894], [0.585, 0.0]])];
pub(super) const IN_CAP: [Pixel; 1] = [Pixel([[-0.63, -0.85], [0.63, 0.0]])];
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

fn mass(tables: &Profiles, corners: &[[f64; 2]; 4]) -> f64 {
    tables.mass_in_polygon(corners, 8.0)
}

fn column(tables: &Profiles, x: f64, y: f64) -> f64 {
    tables.column.at(sqrt(x * x + y * y))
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

const GROUPS: usize = 4;

/// One pixel at 32 places on a particle, with the mass that it holds at each.
pub(super) struct PixelTrial {
    /// As [group][corner][axis].
    corners: [[[Lanes; 2]; 4]; GROUPS],
    wanted: [[f64; LANES]; GROUPS],
    is_diamond: bool,
    peak: f64,
}

impl PixelTrial {
    /// The sweeps that it tries end at `rim`.
    pub(super) fn new(tables: &Profiles, pixel: &Pixel, radius: f64, rim: f64) -> Self {
        let (own, near) = (pixel.corners(radius, [0.0; 2]), 0.7 / max(radius, 1.0));
        // Half of the places have a corner or an edge near the centre, and the others are spread out to the rim.
        let placed = |i: usize| {
            let at = if i < 16 { spread(i).map(|part| part * near) } else { outwards(i, (i as f64 - 15.0) / 17.0) };
            let (corner, next, along) = (own[i % 4], own[(i + 1) % 4], if i % 3 == 2 { 0.4 } else { 0.0 });
            pixel.corners(radius, from_fn(|axis| at[axis] - corner[axis] - along * (next[axis] - corner[axis])))
        };
        let places: [[_; LANES]; GROUPS] = from_fn(|group| from_fn(|lane| placed(group * LANES + lane)));
        Self {
            corners: places
                .map(|group| from_fn(|corner| from_fn(|axis| group.map(|place| (place[corner][axis] / rim) as f32)))),
            wanted: places.map(|group| group.map(|corners| mass(tables, &corners))),
            is_diamond: pixel.0[1][1] == 0.0,
            peak: pixel.peak(tables, radius),
        }
    }

    /// The largest error of a sweep. It runs on the portable back end, so that every machine chooses alike.
    pub(super) fn error(&self, sweeper: &mut Sweeper, series: &Series, nodes: usize) -> f64 {
        let mut error = 0.0;
        Simd::PORTABLE.run(Sweep { trial: self, sweeper, series, nodes, error: &mut error });
        error / self.peak
    }
}

struct Sweep<'a> {
    trial: &'a PixelTrial,
    sweeper: &'a mut Sweeper,
    series: &'a Series,
    nodes: usize,
    error: &'a mut f64,
}

impl Job for Sweep<'_> {
    fn run<V: Vector>(self) {
        let Self { trial, sweeper, series, nodes, error } = self;
        // The corners at the foot and the head of each strip's left edge, and then of its right edge.
        let strips: &[[[usize; 2]; 2]] =
            if trial.is_diamond { &[[[0, 3], [0, 1]], [[3, 2], [1, 2]]] } else { &[[[0, 3], [1, 2]]] };
        sweeper.prepare(series, Area::Constant, V::splat(0.0));
        for (corners, wanted) in trial.corners.iter().zip(&trial.wanted) {
            let (at, mut masses) = (|corner: usize, axis: usize| V::load(&corners[corner][axis]), V::splat(0.0));
            for edges in strips {
                for (edge, &[foot, head]) in sweeper.edges.iter_mut().zip(edges) {
                    let slope = (at(head, 0) - at(foot, 0)) / (at(head, 1) - at(foot, 1));
                    *edge = [(at(foot, 0) - slope * at(foot, 1)).lanes(), slope.lanes()];
                }
                let ends = edges[0].map(|corner| at(corner, 1).min(V::splat(1.0)).max(V::splat(-1.0)));
                sweeper.sweep(&Flat, ends, [series.terms, nodes, 2]);
                masses = masses + (V::load(&sweeper.below[1]) - V::load(&sweeper.below[0])).max(V::splat(0.0));
            }
            let errors = masses.lanes().into_iter().zip(wanted).map(|(ours, wanted)| (f64::from(ours) - wanted).abs());
            *error = errors.fold(*error, max);
        }
    }
}

/// A strip of a plane, with straight edges.
struct Flat;

impl<V: Vector> Strip<V> for Flat {
    const AREA: Area = Area::Constant;

    #[inline(always)]
    fn chord(&self, across: V, weight: V) -> Chord<V> {
        let (zero, left) = (V::splat(0.0), V::splat(1.0) - across * across);
        let (top, end) = (left + left - V::splat(1.0), (left.abs() + V::splat(BEYOND_RIM)).sqrt());
        Chord { top, stretch: V::splat(2.0), end, area: [weight, zero, zero], line: [across; 3] }
    }

    #[inline(always)]
    fn crossing(&self, line: &[V; 3], edge: &[Lanes; 2]) -> V {
        V::load(&edge[1]).mul_add(line[0], V::load(&edge[0]))
    }
}

/// The largest error of a rule on a pixel of the sky, around the particle's centre and out to its rim.
pub(super) fn rule_error(tables: &Profiles, rule: SampleRule, pixel: &Pixel, radius: f64) -> f64 {
    let [low, side, ..] = pixel.corners(radius, [0.0; 2]);
    let area = 2.0 * (low[0] * side[1] - low[1] * side[0]);
    let error_at = |centre: [f64; 2]| {
        let at = |down: f64, along: f64| {
            column(tables, centre[0] + down * low[0] + along * side[0], centre[1] + down * low[1])
        };
        let (step, [own, other]) = (if rule == SampleRule::Midpoints { 0.5 } else { 1.0 }, rule.weights());
        let mean: f64 = match rule {
            SampleRule::Gauss => SampleRule::gauss_points(4)
                .map(|[down, x, weight]| weight * at(down, 2.0 * x * (1.0 - down.abs())))
                .sum(),
            _ => own * at(0.0, 0.0) + other * (at(step, step) + at(step, -step) + at(-step, step) + at(-step, -step)),
        };
        (mean * area - mass(tables, &pixel.corners(radius, centre))).abs()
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
    let far = (1..=24).map(|i| outwards(i, i as f64 / 24.0));
    // A kernel may end abruptly.
    let on_rim = (0..12).map(|i| outwards(i, 1.0 + (i as f64 - 8.0) / (8.0 * max(radius, 1.0))));
    near.chain(far).chain(on_rim).map(error_at).fold(0.0, max) / pixel.peak(tables, radius)
}

/// The largest error along the rows through a particle's centre, on a lattice whose cells are 1 / `ratio` pixels wide.
/// The ratio is 1 or 0.
pub(super) fn lattice_error(tables: &Profiles, ratio: f64, boost: [f64; 2], radius: f64) -> f64 {
    /// The centre lies in the cell with this index, along both axes.
    const MIDDLE: usize = 7;
    const COLUMNS: usize = LARGEST_THRESHOLD as usize + 2 * MIDDLE + 4;
    let (taps, columns) = (filter(ratio, boost), (radius as usize + 2 * MIDDLE + 2).min(COLUMNS));
    let tap = |values: &dyn Fn(usize) -> f64, i: usize| {
        (0..7).map(|k: usize| taps[k.abs_diff(3)] * values(i + k - 3)).sum::<f64>()
    };
    let mut worst = 0.0;
    for offset in [0.0, 0.25, 0.5] {
        let place = |cell: f64| (cell - MIDDLE as f64 - offset) / max(radius, 1.0);
        let (mut samples, mut across) = ([[0.0; COLUMNS]; 11], [[0.0; COLUMNS]; 5]);
        for (j, row) in samples.iter_mut().enumerate() {
            let y = place((j + MIDDLE - 5) as f64 + 0.5);
            (0..columns).for_each(|i| row[i] = column(tables, place(i as f64 + 0.5), y));
        }
        for (j, row) in across.iter_mut().enumerate() {
            let down: [f64; COLUMNS] = from_fn(|i| if i < columns { tap(&|j| samples[j][i], j + 3) } else { 0.0 });
            for i in (3..columns - 3).filter(|&i| place(i as f64) < 1.0) {
                row[i] = max(tap(&|i| down[i], i), 0.0);
            }
        }
        for i in MIDDLE - 1..columns - 5 {
            let mut compare = |ours: f64, wanted: f64| worst = max(worst, (ours - wanted).abs());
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
    worst / (0..8).map(|i| tables.column.at(f64::from(i) / 8.0)).fold(1e-100, max)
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
