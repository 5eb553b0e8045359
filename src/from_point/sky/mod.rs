//! A sky: which way each large particle is drawn on it, and on which level.

mod centre;
mod circles;
pub(super) mod corners;
mod disc;
mod levels;
mod locate;
mod quadrature;
mod resample;
pub(super) mod rings;
mod rules;
mod stencil;
mod survey;
pub(super) mod swept;

use core::f64::consts::PI;
use core::ops::Range;

pub(super) use levels::FINEST_CELL;

use self::disc::{SkyDisc, half_width};
use self::levels::{Pane, Sphere};
use self::locate::on_chart;
use self::rings::Rings;
use super::draw::Sampled;
use super::lattice;
use super::precise::PreciseFromPoint;
use super::profile::Seen;
use super::sampler::Sampler;
use super::sighting::{Sighting, Way};
use super::target::Target;
use super::trigonometry::at_least_arc_sine;
use super::tuning::{LARGEST_THRESHOLD, SampleRule, Tuning};
use crate::Error;
use crate::grid::{Healpix, Levels, SkyWindow};
use crate::math::{cell_of, clamp, exponent_of, floor, max, min};
use crate::simd::Vector;
use crate::workspace::Arena;

pub(super) struct Sky {
    pub healpix: Healpix,
    pub window: Range<i64>,
    is_whole: bool,
    panes: [Option<Pane>; 2],
    /// The columns of the finest coarse level, and how many coarse levels each pane has.
    columns: i64,
    depth: usize,
}

/// Bounds on the rings that a disc of any size touches in the north, on its longitudes with a pixel's margin, and on
/// the girths of those rings.
struct PixelBounds {
    rings: [f64; 2],
    longitudes: [f64; 2],
    girths: [f64; 2],
}

impl PixelBounds {
    #[inline(always)]
    fn new(healpix: Healpix, [ring, longitude, sine]: [f64; 3], size: f64) -> Self {
        let (nside, angle) = (healpix.nside as f64, if size > 1.0 { PI } else { at_least_arc_sine(min(size, 1.0)) });
        let (ring, across) = (ring.abs(), 1.5 * nside * angle);
        let rings = [max(floor(ring - across), 1.0), min(floor(ring + across) + 1.0, 4.0 * nside - 1.0)];
        let girths = [min(healpix.girth_at(rings[0]), healpix.girth_at(rings[1])), min(rings[1], nside)];
        let half = half_width(size, sine) + 1.0 / max(girths[0], 1.0);
        Self { rings, longitudes: [longitude - half, longitude + half], girths }
    }
}

impl Sky {
    pub(super) fn new(window: &SkyWindow, has_levels: bool) -> Result<(Self, Levels), Error> {
        let (healpix, panes) = (window.healpix, Pane::of(window));
        let (columns, depth) = if has_levels { levels::columns_and_depth(healpix.nside) } else { (0, 0) };
        let sky = Self {
            healpix,
            window: window.pixels.clone(),
            is_whole: window.pixels == (0..healpix.pixels()),
            panes,
            columns,
            depth,
        };
        sky.levels(window).map(|levels| (sky, levels))
    }

    /// Passes on the sightings of one copy that meet the window: none, or up to six. Unless it `is_large`, it has its way.
    #[inline(always)]
    pub(super) fn sight(
        &self,
        copy: Sighting,
        is_large: bool,
        tuning: &Tuning,
        levels: &Levels,
        mut take: impl FnMut(&Sighting),
    ) {
        let (nside, is_south) = (self.healpix.nside as f64, copy.place[0].is_sign_negative());
        let (bounds, scale) = (PixelBounds::new(self.healpix, copy.place, copy.size), Seen::scale(copy.size));
        // A particle that is wide in angle has a sharper centre than the flat one of the trials.
        let cells = scale * (1.0 - 0.13 * scale * scale) * self.columns as f64 / (2.0 * PI * tuning.coarse.radius);
        if is_large && self.depth > 0 && cells >= 1.0 {
            let shift = (exponent_of(cells) as usize).min(self.depth - 1);
            let sphere = Sphere::new(self, &copy, tuning.rim_of(copy.size), shift);
            let (points, way) = (sphere.points(), Way::Lattice { folds: [0; 2], is_whole: true });
            for (level, turns) in (0..self.panes.iter().flatten().count())
                .flat_map(|pane| [-1, 0, 1].map(|turns| (1 + pane * self.depth + shift, turns)))
            {
                let (extent, moved) = (levels.get(level).extent(), [turns * sphere.columns, 0]);
                let start = [0, 1].map(|axis| (points[axis].start + moved[axis]).max(extent.start[axis]) as i32);
                let end = [0, 1].map(|axis| (points[axis].end + moved[axis]).min(extent.end[axis]) as i32);
                if start[0] < end[0] && start[1] < end[1] {
                    take(&Sighting { level: level as u8, start, end, turns: turns as i8, way, ..copy });
                }
            }
            return;
        }
        let rings =
            if is_south { [4.0 * nside - bounds.rings[1], 4.0 * nside - bounds.rings[0]] } else { bounds.rings };
        if !self.panes.iter().flatten().any(|pane| pane.meets(rings, bounds.longitudes)) {
            return;
        }
        if copy.way == Way::Point {
            return take(&copy);
        }
        let width = min(bounds.longitudes[1] - bounds.longitudes[0], 4.0) * bounds.girths[1] + 6.0;
        let in_cap = bounds.rings[0] < nside;
        let rule = tuning.rule(
            copy.size,
            scale * nside,
            in_cap,
            [bounds.rings[0] <= rules::NEAR_POLE as f64, copy.size > 0.5 * copy.place[2]],
        );
        let rule = rule.filter(|_| width <= stencil::WIDEST as f64);
        let way = rule.map_or(Way::PreciseFromPoint { is_whole: true }, |rule| Way::Rings { rule: rule as u8, in_cap });
        let way = if is_large { way } else { copy.way };
        for turns in -i8::from(bounds.longitudes[1] > 4.0)..=i8::from(bounds.longitudes[0] < 0.0) {
            let longitudes = bounds.longitudes.map(|longitude| clamp(longitude + 4.0 * f64::from(turns), 0.0, 4.0));
            let (start, end) = on_chart(nside, is_south, bounds.rings, longitudes, bounds.girths);
            let [start, end] = [start, end].map(|corner| corner.map(|cell| cell_of(cell) as i32));
            take(&Sighting { start, end, turns, way, ..copy });
        }
    }

    /// Draws a particle from its profile at points.
    #[inline(always)]
    pub(super) fn draw_sampled<V: Vector>(
        &self,
        sampled: &Sampled<'_>,
        sampler: &impl Sampler<V>,
        tuning: &Tuning,
        room: Arena<'_>,
        target: &mut Target<'_>,
    ) {
        let &Sampled { copy, amounts, is_normalised, rim } = sampled;
        if let Way::Rings { rule, in_cap } = copy.way {
            let disc = SkyDisc::new(self.healpix, &Sighting { size: rim * copy.size, ..*copy });
            let (rule, shape) = (SampleRule::ALL[usize::from(rule)], usize::from(in_cap));
            let radius = max(Seen::scale(copy.size) * self.healpix.nside as f64, 1e-100);
            let density = min(tuning.rules[shape][SampleRule::Gauss as usize], LARGEST_THRESHOLD) / radius;
            let rings = Rings::new(&disc, sampler, (rule, rule.weights(tuning.boosts[shape], radius)), density);
            return rings.draw::<V>(is_normalised, amounts, room, target);
        }
        let sphere = Sphere::new(self, copy, rim, (usize::from(copy.level) - 1) % self.depth.max(1));
        let placement = sphere.placement(copy, tuning.coarse.filter(60), is_normalised);
        lattice::draw::<V>(&(sphere, sampler), &placement, amounts, room, target);
    }

    pub(super) fn draw_precisely(
        &self,
        (copy, amounts): (&Sighting, &[f64]),
        (precise, is_normalised): (&PreciseFromPoint<'_>, bool),
        room: &mut [f64],
        target: &mut Target<'_>,
    ) {
        let per_pixel = self.healpix.pixels() as f64 / (4.0 * PI);
        precise.draw(&SkyDisc::new(self.healpix, copy), (per_pixel, is_normalised), amounts, room, target);
    }
}
