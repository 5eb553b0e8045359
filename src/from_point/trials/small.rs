//! Trials of corners and sweeps. They run on the portable back end, so that every machine chooses alike.

use core::array::from_fn;

use super::{Pixel, Trimmed, mass, outwards, spread};
use crate::from_point::corners::{Corners, Edge, Mesh};
use crate::from_point::series::Series;
use crate::from_point::sweep::{Line, LinesByHeight, Strip, Sweeper, across, graded, lines_between};
use crate::math::{max, min, sqrt};
use crate::simd::{LANES, Portable, Vector};
use crate::workspace::Arena;

type Lanes = Portable;

/// A sky's pixel has two strips. These are the corners at the foot and the head of each one's left edge, and then of
/// its right edge.
const STRIPS: [[[usize; 2]; 2]; 2] = [[[0, 3], [0, 1]], [[3, 2], [1, 2]]];

/// Room for the trials.
pub(in crate::from_point) struct Bench<'a> {
    sweeper: Sweeper<'a, Lanes>,
    corners: Corners<'a, Lanes>,
}

impl<'a> Bench<'a> {
    pub(in crate::from_point) fn new(mut memory: Arena<'a>) -> Self {
        Self { sweeper: Sweeper::new(&mut memory), corners: Corners::new(&mut memory) }
    }
}

impl Pixel {
    /// The height of its strips, and the steepest slope of their edges.
    fn height_and_slope(&self) -> [f64; 2] {
        let corners = self.corners(1.0, [0.0; 2]);
        let rise = |[foot, head]: [usize; 2], axis: usize| (corners[head][axis] - corners[foot][axis]).abs();
        let [left, right] = STRIPS[0];
        [rise(left, 1), max(rise(left, 0), rise(right, 0)) / max(rise(left, 1), 1e-100)]
    }
}

const GROUPS: usize = 4;

fn in_lanes(value: impl Fn(usize) -> f64) -> Lanes {
    Lanes::load(&from_fn::<f32, LANES, _>(|lane| value(lane) as f32))
}

/// One edge at 32 places on a particle, in strips of one height.
pub(in crate::from_point) struct EdgeTrial {
    /// Each group's ends in u, and its edges.
    places: [([Lanes; 2], [Lanes; 2]); GROUPS],
    peak: f64,
}

impl EdgeTrial {
    /// A rule is compared with one that has this many more lines.
    pub(in crate::from_point) const MORE_LINES: usize = 3;

    /// The edge is the steepest of these pixels', and they are as small as such a strip allows, up to a radius.
    pub(in crate::from_point) fn new(kernel: &Trimmed<'_>, pixels: &[Pixel], height: f32, largest_radius: f64) -> Self {
        let least = 2.0 * kernel.rim * f64::from(across(Lanes::splat(0.5 * height))[0].lanes()[0]);
        let peak_of =
            |pixel: &Pixel| pixel.peak(kernel.tables, min(pixel.height_and_slope()[0] / least, largest_radius));
        let slope = pixels.iter().map(|pixel| pixel.height_and_slope()[1]).fold(0.0, max);
        let place = |group: usize| {
            // The errors are largest near the centre.
            let at = |lane: usize| spread(group * LANES + lane).map(|part| part * part.abs());
            let middle = in_lanes(|lane| at(lane)[0] * (1.0 - 0.5 * f64::from(height)));
            let distance = in_lanes(|lane| 0.6 * at(lane)[1] * sqrt(1.0 + slope * slope));
            let (half, slope) = (Lanes::splat(0.5 * height), Lanes::splat(slope as f32));
            // A short edge passes through that distance half-way across, and a long one beside the centre.
            let offset = distance - slope * across(middle)[0] * Lanes::splat(max(1.0 - f64::from(height), 0.0) as f32);
            ([middle - half, middle + half], [offset, slope])
        };
        Self { places: from_fn(place), peak: pixels.iter().map(peak_of).fold(1.0, min) }
    }

    /// The largest error of the masses on both sides.
    pub(in crate::from_point) fn error(
        &self,
        Bench { sweeper, .. }: &mut Bench<'_>,
        series: &Series,
        lines: usize,
    ) -> f64 {
        sweeper.prepare(series, false, Lanes::splat(0.0));
        let errors = self.places.iter().map(|&(ends, edge)| {
            let [ours, wanted] = [lines, lines + Self::MORE_LINES].map(|lines| {
                sweeper.edges[0] = edge;
                sweep_flat(sweeper, series, ends, Lanes::splat(lines as f32), 1);
                [sweeper.slots[0], sweeper.slots[1]]
            });
            f64::from((ours[0] - wanted[0]).abs().max((ours[1] - wanted[1]).abs()).largest())
        });
        errors.fold(0.0, max) / max(self.peak, 1e-100)
    }
}

/// One pixel at 32 places on a particle, with the mass that it holds at each.
pub(in crate::from_point) struct PixelTrial {
    /// As [group][corner][axis].
    corners: [[[Lanes; 2]; 4]; GROUPS],
    wanted: [Lanes; GROUPS],
    peak: f64,
}

impl PixelTrial {
    pub(in crate::from_point) fn new(kernel: &Trimmed<'_>, pixel: &Pixel, radius: f64) -> Self {
        let (own, near) = (pixel.corners(radius, [0.0; 2]), 0.7 / max(radius, 1.0));
        // Half of the places have a corner or an edge near the centre, and the others are spread out to the rim.
        let placed = |i: usize| {
            let at = if i < 16 { spread(i).map(|part| part * near) } else { outwards(i, (i as f64 - 15.0) / 17.0) };
            let (corner, next, along) = (own[i % 4], own[(i + 1) % 4], if i % 3 == 2 { 0.4 } else { 0.0 });
            pixel.corners(radius, from_fn(|axis| at[axis] - corner[axis] - along * (next[axis] - corner[axis])))
        };
        let places: [[_; LANES]; GROUPS] = from_fn(|group| from_fn(|lane| placed(group * LANES + lane)));
        Self {
            corners: places.map(|group| {
                from_fn(|corner| from_fn(|axis| in_lanes(|lane| group[lane][corner][axis] / max(kernel.rim, 0.5))))
            }),
            wanted: places.map(|group| in_lanes(|lane| mass(kernel.tables, &group[lane]))),
            peak: pixel.peak(kernel.tables, radius),
        }
    }

    /// The largest error of a sweep with these lines, or else of corners.
    pub(in crate::from_point) fn error(
        &self,
        bench: &mut Bench<'_>,
        series: &Series,
        lines: Option<&LinesByHeight>,
    ) -> f64 {
        let errors = self.corners.iter().zip(self.wanted).map(|(corners, wanted)| {
            let ours = match lines {
                Some(lines) => Self::swept(corners, &mut bench.sweeper, series, lines),
                None => Self::by_corners(corners, &mut bench.corners, series),
            };
            f64::from((ours - wanted).abs().largest())
        });
        errors.fold(0.0, max) / self.peak
    }

    #[inline(never)]
    fn by_corners(at: &[[Lanes; 2]; 4], corners: &mut Corners<'_, Lanes>, series: &Series) -> Lanes {
        corners.weigh(&Parallelogram::new(at), series, Lanes::splat(0.0));
        corners.mass(1, 1)
    }

    #[inline(never)]
    fn swept(at: &[[Lanes; 2]; 4], sweeper: &mut Sweeper<'_, Lanes>, series: &Series, lines: &LinesByHeight) -> Lanes {
        let mut mass = Lanes::splat(0.0);
        sweeper.prepare(series, false, mass);
        for edges in STRIPS {
            for (edge, [foot, head]) in sweeper.edges.iter_mut().zip(edges) {
                let slope = (at[head][0] - at[foot][0]) / (at[head][1] - at[foot][1]);
                *edge = [at[foot][0] - slope * at[foot][1], slope];
            }
            let ends = edges[0].map(|corner| graded(at[corner][1]));
            sweep_flat(sweeper, series, ends, lines_between(ends, lines), 2);
            mass = mass + sweeper.slots[1];
        }
        mass
    }
}

/// One copy of the sweep serves all trials, which keeps the build short.
#[inline(never)]
fn sweep_flat(sweeper: &mut Sweeper<'_, Lanes>, series: &Series, ends: [Lanes; 2], lines: Lanes, edges: usize) {
    sweeper.sweep(&Flat, series, ends, lines, edges);
}

/// A strip of a plane, with straight edges.
struct Flat;

impl<W: Vector> Strip<W> for Flat {
    const IS_BENT: bool = false;

    #[inline(always)]
    fn line(&self, across: W, weight: W) -> Line<W> {
        let (inside, stretch) = ((W::splat(1.0) - across * across).abs(), W::splat(core::f32::consts::SQRT_2));
        Line { inside, area: [weight / stretch; 3], own: [stretch, across * stretch, stretch, stretch] }
    }

    #[inline(always)]
    fn crossing(&self, line: &[W; 4], edge: &[W; 2]) -> W {
        edge[0].mul_add(line[0], edge[1] * line[1])
    }
}

/// Two straight edges of each family.
struct Parallelogram {
    distances: [[Lanes; 2]; 2],
    skew: Lanes,
}

impl Parallelogram {
    /// The corners run anticlockwise.
    fn new([first, second, third, fourth]: &[[Lanes; 2]; 4]) -> Self {
        let normal = |from: &[Lanes; 2], to: &[Lanes; 2]| {
            let [x, y] = [to[0] - from[0], to[1] - from[1]];
            [y.negated(), x].map(|part| part / (x * x + y * y).sqrt())
        };
        let [a, b] = [normal(fourth, first), normal(first, second)];
        let distances = [a, b].map(|[x, y]| [first, third].map(|corner| x * corner[0] + y * corner[1]));
        Self { distances, skew: (a[0] * b[0] + a[1] * b[1]) / (Lanes::splat(1.0) + (a[0] * b[1] - a[1] * b[0]).abs()) }
    }
}

impl Mesh<Lanes> for Parallelogram {
    const IS_CURVED: bool = false;

    fn counts(&self) -> [Lanes; 2] {
        [Lanes::splat(2.0); 2]
    }

    fn edge(&self, family: usize, index: Lanes) -> Edge<Lanes> {
        let ([near, far], zero) = (self.distances[family], Lanes::splat(0.0));
        Edge { distance: zero.select_below(index, far, near), curl: zero, own: [zero; 4] }
    }

    fn skew(&self, _: &[Lanes; 4], _: &[Lanes; 4]) -> Lanes {
        self.skew
    }
}
