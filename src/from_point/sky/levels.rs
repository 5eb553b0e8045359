//! A sky's coarse levels: grids of longitude and colatitude, which are smooth where HEALPix's own coordinates are not.
//!
//! They hold the coefficients of a quartic B-spline of the map. Two rows beyond each pole continue it along the
//! meridians. Only the part that a window needs is stored.

use core::f64::consts::{FRAC_PI_2, PI, TAU};
use core::ops::Range;

use super::Sky;
use super::disc::half_width;
use crate::Error;
use crate::from_point::lattice::{Lattice, Placement};
use crate::from_point::profile::reach_squared;
use crate::from_point::sampler::{AT_CENTRE, PER_R_SQUARED, Sampler};
use crate::from_point::sighting::Sighting;
use crate::from_point::trigonometry::{at_least_arc_sine, sines, sines_squared};
use crate::grid::{Extent, Healpix, Levels, OnFace, SkyWindow};
use crate::math::{cell_of, max, min};
use crate::simd::{COUNTING, Vector};

/// The least side of the finest level's cells, in units of 1 / nside radians. All the levels then take just under half
/// the size of a whole sky.
pub(in crate::from_point) const FINEST_CELL: f64 = 2.15;
/// The last level has half this many columns or more: enough for a particle around the observer.
const TOP_COLUMNS: i64 = 128;
/// A smaller sky has so few pixels that it needs no levels.
const LEAST_NSIDE: i64 = 32;

/// The columns of the finest level, and the number of levels. Every level has an even number of columns.
pub(super) fn columns_and_depth(nside: i64) -> (i64, usize) {
    let most = (TAU / FINEST_CELL * nside as f64) as i64;
    let shift = (most / TOP_COLUMNS).checked_ilog2().map_or(0, |shift| shift + 1);
    (most >> (shift + 1) << (shift + 1), if nside < LEAST_NSIDE { 0 } else { shift as usize + 1 })
}

/// The colatitude at a ring coordinate.
pub(super) fn colatitude(healpix: Healpix, ring: f64) -> f64 {
    let [drop, sine] = healpix.parallel(ring);
    libm::atan2(sine, 1.0 - drop)
}

/// A compact part of the window, with coarse levels of its own.
#[derive(Clone)]
pub(super) struct Pane {
    pub pixels: Range<i64>,
    /// The first and the last ring, and the longitudes in quadrants with a margin for the pixels' neighbours.
    rings: [i64; 2],
    longitudes: [f64; 2],
}

impl Pane {
    /// A NESTED range may jump across the sky where a large block of pixels ends. It is cut at the end of the largest,
    /// and each side then lies in a block of at most four times its size.
    pub(super) fn of(SkyWindow { healpix, pixels }: &SkyWindow) -> [Option<Self>; 2] {
        let (Range { start, end }, face) = (pixels.clone(), healpix.nside * healpix.nside);
        if !healpix.is_nested {
            let rings = [start, end - 1].map(|pixel| healpix.ring_of(pixel));
            return [Some(Self { pixels: start..end, rings, longitudes: [0.0, 4.0] }), None];
        }
        let block = 1 << (start ^ (end - 1)).max(1).ilog2();
        let middle = (end - 1) / block * block;
        match middle > start && end - start <= 2 * face {
            true => [start..middle, middle..end].map(|pixels| Some(Self::nested(*healpix, pixels))),
            false => [Some(Self::nested(*healpix, start..end)), None],
        }
    }

    fn nested(healpix: Healpix, pixels: Range<i64>) -> Self {
        let (mut rings, mut longitudes, mut first) = ([i64::MAX, 0], [4.0, 0.0], pixels.start);
        while first < pixels.end {
            let bits = (first.trailing_zeros().min((pixels.end - first).ilog2()) / 2).min(healpix.nside.ilog2());
            let (OnFace { face, x, y }, last) = (healpix.nested_pixel(first), (1 << bits) - 1);
            let corner = |east: i64, west: i64| healpix.ring_and_place(OnFace { face, x: x + east, y: y + west });
            let (top, bottom) = (corner(last, last)[0], corner(0, 0)[0]);
            let margin = 1.5 / healpix.girth(top).min(healpix.girth(bottom)).max(super::rules::NEAR_POLE) as f64;
            let side = |[ring, place]: [i64; 2], side: f64| {
                (place as f64 + 0.5 * healpix.stagger(ring) as f64 + side) / healpix.girth(ring) as f64 + side * margin
            };
            rings = [rings[0].min(top), rings[1].max(bottom)];
            longitudes =
                [min(longitudes[0], side(corner(0, last), -1.0)), max(longitudes[1], side(corner(last, 0), 1.0))];
            first += 1 << (2 * bits);
        }
        Self { pixels, rings, longitudes: if longitudes[1] - longitudes[0] < 4.0 { longitudes } else { [0.0, 4.0] } }
    }

    /// Whether it overlaps these rings and longitudes.
    pub(super) fn meets(&self, rings: [f64; 2], [west, east]: [f64; 2]) -> bool {
        let overlaps = |shift: f64| west + shift <= self.longitudes[1] && east + shift >= self.longitudes[0];
        rings[0] <= self.rings[1] as f64
            && rings[1] >= self.rings[0] as f64
            && [-4.0, 0.0, 4.0].into_iter().any(overlaps)
    }

    /// The cells of the finest level that its pixels are resampled from.
    fn cells(&self, healpix: Healpix, columns: i64) -> Extent {
        let [west, east] = self.longitudes.map(|longitude| cell_of(0.25 * longitude * columns as f64));
        let [top, bottom] = [self.rings[0] - 1, self.rings[1] + 1]
            .map(|ring| cell_of(colatitude(healpix, ring as f64) / TAU * columns as f64));
        Extent { start: [west - 2, top - 2, 0], end: [east + 3, bottom.min(columns / 2 - 1) + 3, 1] }
    }
}

impl Sky {
    /// The chart of the window's rings, and then each pane's levels from its finest on.
    pub(super) fn levels(&self, window: &SkyWindow) -> Result<Levels, Error> {
        let panes = || self.panes.iter().flatten();
        let [top, bottom] =
            panes().fold([i64::MAX, 0], |[top, bottom], pane| [top.min(pane.rings[0]), bottom.max(pane.rings[1])]);
        let chart = Extent { start: [0, top, 0], end: [4 * self.healpix.nside, bottom + 1, 1] };
        let pyramid = |pane: &Pane| {
            let finest = (pane.cells(self.healpix, self.columns), [0; 3]);
            let coarser =
                |(cells, [shift, ..]): &(Extent, [i32; 3])| Some((cells.coarser([true; 2]), [shift + 1, shift + 1, 0]));
            core::iter::successors(Some(finest), coarser).take(self.depth)
        };
        Levels::listed(chart, Some(window.clone()), panes().flat_map(pyramid))
    }
}

/// One particle on one level.
#[derive(Clone, Copy)]
pub(super) struct Sphere {
    pub columns: i64,
    /// The side of a cell.
    step: f64,
    /// The particle's centre in cells, and the sine of its colatitude.
    centre: [f64; 2],
    sine: f64,
    size: f64,
    per_chord: f64,
}

/// For the four rows nearest a pole, the integrals of the row's B-spline beyond the pole times x and times x^3 / 6,
/// where x is the distance in cells. They are alternating sums of the powers 6 and 8 of the knots, over 6! and 8!.
const BEYOND_POLE: [[f64; 2]; 4] = [
    [1081.0 / 720.0, 35281.0 / 40320.0],
    [419.0 / 720.0, 5291.0 / 40320.0],
    [59.0 / 720.0, 251.0 / 40320.0],
    [1.0 / 720.0, 1.0 / 40320.0],
];

impl Sphere {
    /// The particle ends at `rim` times its support radius.
    pub(super) fn new(sky: &Sky, copy: &Sighting, rim: f64, shift: usize) -> Self {
        let ([ring, longitude, sine], columns) = (copy.place, sky.columns >> shift);
        let (from_pole, step) =
            (libm::atan2(sine, 1.0 - sky.healpix.parallel(ring.abs())[0]), TAU / columns.max(1) as f64);
        let centre = [FRAC_PI_2 * longitude, if ring.is_sign_negative() { PI - from_pole } else { from_pole }]
            .map(|angle| angle / step);
        Self {
            columns,
            step,
            centre,
            sine,
            size: rim * copy.size,
            per_chord: PER_R_SQUARED / max(reach_squared(rim * copy.size), 1e-100),
        }
    }

    /// The cells that the support touches, and both rows beyond a pole that it covers.
    pub(super) fn points(&self) -> [Range<i64>; 2] {
        let ([x, y], rows) = (self.centre, self.columns / 2);
        let half = 0.25 * self.columns as f64 * half_width(self.size, self.sine);
        let radius = if self.size > 1.0 { PI } else { at_least_arc_sine(min(self.size, 1.0)) } / self.step;
        let (west, beyond) = (cell_of(x - half), if self.size < self.sine { 0 } else { 2 });
        let top = if y > radius { cell_of(y - radius) } else { -beyond };
        let bottom = if y + radius < rows as f64 { cell_of(y + radius) + 1 } else { rows + beyond };
        [west..(cell_of(x + half) + 1).min(west + self.columns), top..bottom]
    }

    pub(super) fn placement(&self, copy: &Sighting, filter: [f64; 4], is_normalised: bool) -> Placement {
        let (offset, scale) = (i64::from(copy.turns) * self.columns, self.per_chord / PER_R_SQUARED);
        Placement {
            points: self.points(),
            is_enclosed: self.size < self.sine,
            folds: [0; 2],
            offset,
            filters: [filter; 2],
            scale: (!is_normalised).then_some(scale),
            unit_of_mass: self.step * self.step,
        }
    }
}

impl<W: Vector, S: Sampler<W>> Lattice<W> for (Sphere, &S) {
    type Sampler = S;

    #[inline(always)]
    fn sampler(&self) -> &S {
        self.1
    }

    #[inline(always)]
    fn columns(&self, first: i64) -> [W; 2] {
        let Sphere { centre, step, .. } = self.0;
        let nearest = cell_of(centre[0]);
        let cells = W::splat((first - nearest) as f32)
            + W::load(&COUNTING)
            + W::splat((nearest as f64 + 0.5 - centre[0]) as f32);
        [sines_squared(cells * W::splat((0.5 * step) as f32)); 2]
    }

    #[inline(always)]
    fn rows(&self, first: i64) -> [W; 4] {
        let Sphere { step, columns, centre, per_chord, sine, .. } = self.0;
        let (counting, square, nearest) = (W::load(&COUNTING), step * step, cell_of(centre[1]));
        let cells = W::splat((first - nearest) as f32) + counting + W::splat((nearest as f64 + 0.5 - centre[1]) as f32);
        let gap = sines_squared(cells * W::splat((0.5 * step) as f32));
        // The sine of the colatitude is negative beyond a pole.
        let from_pole = (W::splat(first as f32) + counting).min(W::splat((columns / 2 - 1 - first) as f32) - counting);
        let own = sines((from_pole + W::splat(0.5)) * W::splat(step as f32));

        // The mass is the integral of the row's B-spline times sin(colatitude), from pole to pole. The factor is
        // sinc(step / 2)^5.
        let mut mass = own * W::splat((1.0 - square * (5.0 / 24.0 - square * (23.0 / 1152.0))) as f32);
        if first < 2 || first + W::LANES as i64 > columns / 2 - 2 {
            for (row, [first, third]) in (-2..).zip(BEYOND_POLE) {
                let beyond = W::splat((step * (first - square * third)) as f32);
                mass = mass + (from_pole - W::splat(row as f32)).abs().keep_below(W::splat(0.5), beyond);
            }
        }
        let nearest = gap.mul_add(W::splat((4.0 * per_chord) as f32), W::splat(AT_CENTRE as f32));
        [nearest, own * W::splat((4.0 * per_chord * sine) as f32), own, mass]
    }

    #[inline(always)]
    fn at(&self, sampler: &S, row: [W; 3], columns: [W; 2]) -> W {
        sampler.at(row[1].mul_add(columns[0], row[0]).max(W::splat(AT_CENTRE as f32)))
    }
}
