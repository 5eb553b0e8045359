//! Corners on a sky, whose edges are smooth only within a *zone*: the belt, or one quadrant of a cap.
//!
//! A particle that reaches into other zones is weighed once for each, as if that zone's edges went on for ever, and
//! keeps the pixels that are really there. Seams are edges, so pixels are whole on both sides of them. The circle where a
//! cap begins is not: it halves the pixels of one ring. So the mass on a zone's side of that circle is found between each
//! two edges of the first family, and the half pixel there gets what the whole ones leave of it.

use core::f32::consts::FRAC_2_PI;

use super::mesh::{Diamonds, Expansion, Family};
use crate::from_point::corners::rows::{Group, Rows};
use crate::from_point::corners::wedges::Corners;
use crate::from_point::trigonometry::narrowed;
use crate::grid::Healpix;
use crate::kernel::{FromPoint, Series};
use crate::math::{ROUNDER, clamp, floor, min, round, sqrt};
use crate::simd::{MOST_LANES, Vector};

/// The bits of a sighting's `kinks`: it crosses the circle where a cap begins, or a seam of that cap.
pub(super) const CAP: u8 = 1;
pub(super) const SEAM: u8 = 2;
/// More edges than any particle spans.
const FAR: f64 = 1000.0;

/// One zone for each lane's particle, which is mirrored into the north. Edges are counted from those nearest the centre.
struct Zone<V> {
    /// -1 in a cap, and 1 in the belt.
    side: V,
    /// The centre's ring coordinate by this zone's formula, and its girth.
    ring: V,
    girth: V,
    /// How far the centre lies beyond its nearest a and b, and beyond the circle where the cap begins.
    beyond: [V; 3],
    /// The change of a for each ring.
    drift: V,
    /// The a and the b at which the zone begins, and the a + b of the pixels that it has half of.
    starts: [V; 2],
    halved: V,
    /// The pixel that follows the nearest edges. The one that lies i and j edges further is `mirror` (i + j) rows and
    /// floor(`stagger` + i + `shear` (i + j)) columns from it.
    origin: [[i32; MOST_LANES]; 2],
    mirror: V,
    stagger: V,
    shear: V,
}

impl<V: Vector> Zone<V> {
    /// The centre's own zone, or else that across one kind of `kink`. A particle that has none such gets no pixels.
    #[inline(always)]
    fn new(nside: f64, Group { places, turns, kinks, .. }: &Group, kink: u8) -> Self {
        let (mut values, mut origin) = ([[0.0; MOST_LANES]; 13], [[0; MOST_LANES]; 2]);
        for lane in 0..V::LANES {
            let (real, mirror, longitude) = (places[0][lane].abs(), 1f64.copysign(places[0][lane]), places[1][lane]);
            let (crosses, is_halved) = (kinks[lane] & u64::from(kink) != 0, kinks[lane] & u64::from(CAP) != 0);
            let is_beside = crosses & (kink == SEAM);
            let in_cap = is_beside | ((real < nside) != crosses);
            let quadrant =
                floor(longitude) + if is_beside { 1f64.copysign(longitude - floor(longitude) - 0.5) } else { 0.0 };
            // 1 - cos(colatitude) goes as ring^2 in a cap, and as nside (2 ring - nside) in the belt.
            let drop = min(real, nside) * (2.0 * real - min(real, nside));
            let continued = if in_cap { sqrt(drop.abs()) } else { 0.5 * (drop / nside + nside) };
            let ring = if in_cap == (real < nside) { real } else { continued };
            let (girth, longitude) = (if in_cap { ring } else { nside }, longitude - quadrant);
            let a = longitude * girth + 0.5 * (ring - girth);
            let (i, j, step) = (round(a), round(ring - a), quadrant + 4.0 * turns[lane] - 2.0);
            let (row, in_belt) = (i + j + 1.0, 0.5 * (i - j + nside));
            let column = if in_cap { step * row + i } else { step * nside + floor(in_belt) };
            origin[0][lane] = (2.0 * nside + column + ROUNDER).to_bits() as i32;
            origin[1][lane] = (2.0 * nside + mirror * (row - 2.0 * nside) + ROUNDER).to_bits() as i32;
            let [side, drift, stagger, shear] =
                if in_cap { [-1.0, longitude, 0.0, step] } else { [1.0, 0.5, in_belt - floor(in_belt), -0.5] };
            let has_seam = in_cap & (kinks[lane] & u64::from(SEAM) != 0);
            let [west, east] = if has_seam { [-min(i, FAR), -min(j, FAR)] } else { [-FAR; 2] };
            let halved = if is_halved { clamp(nside - row, -FAR, FAR) } else { -side * FAR };
            let halved = if crosses | (kink == 0) { halved } else { side * FAR };
            let beyond = clamp(ring - nside, -FAR, FAR);
            let own =
                [side, ring, girth, a - i, ring - a - j, beyond, drift, west, east, halved, mirror, stagger, shear];
            for k in 0..own.len() {
                values[k][lane] = own[k];
            }
        }
        let mut narrow = [V::splat(0.0); 13];
        for k in 0..narrow.len() {
            narrow[k] = narrowed(&values[k]);
        }
        let [side, ring, girth, a, b, c, drift, west, east, halved, mirror, stagger, shear] = narrow;
        Self {
            side,
            ring,
            girth,
            beyond: [a, b, c],
            drift,
            starts: [west, east],
            halved,
            origin,
            mirror,
            stagger,
            shear,
        }
    }

    /// The expansion of its coordinates, and their changes over a reach to the east and to the south.
    #[inline(always)]
    fn expand(&self, nside: f32, group: &Group) -> (Expansion<V>, [V; 2]) {
        let (zero, c) = (V::splat(0.0), V::splat);
        let (ring, sine, size): (V, V, V) =
            (narrowed::<V>(&group.places[0]).abs(), narrowed(&group.places[2]), narrowed(&group.places[3]));
        // The reach is 2 sin(asin(size) / 2).
        let (reach, girth) =
            (size * (size * size).horner(&[1.0, 1.0 / 8.0, 7.0 / 128.0, 33.0 / 1024.0]), ring.min(c(nside)));
        let drop = girth * (ring + ring - girth) * c(1.0 / (3.0 * nside * nside));
        let (bend, flare) = (reach / sine, self.side.keep_below(zero, reach * sine / drop));
        let southwards = self.side.select_below(zero, self.ring * flare * c(0.5), reach * sine * c(1.5 * nside));
        (Expansion::new(reach, bend, (c(1.0) - drop) * bend, flare), [self.girth * bend * c(FRAC_2_PI), southwards])
    }

    /// Keeps the masses of those pixels that the zone has, and returns their sum. `first` are the first edges. If it
    /// `is_halved`, each row's note is its mass on the zone's side of the circle.
    #[inline(always)]
    fn keep(&self, corners: &mut Corners<'_, V>, first: [V; 2], is_halved: bool) -> V {
        let (zero, half, one) = (V::splat(0.0), V::splat(0.5), V::splat(1.0));
        let (mut a, mut total) = (first[0] - one, zero);
        for (masses, kept) in corners.rows() {
            // A pixel's depth in the zone is 0 if it is halved, and negative if it lies outside.
            let start = self.side * (a + first[1] - one - self.halved);
            let (mut depth, mut left) = (start, if is_halved { *kept } else { zero });
            for mass in &*masses {
                (left, depth) = (left - half.keep_below(depth, *mass), depth + self.side);
            }
            let (mut b, mut depth, mut sum) = (first[1] - one, start, zero);
            for mass in masses {
                let own = half.select_below(depth, *mass, half.negated().keep_below(depth, left.max(zero).min(*mass)));
                *mass = half.negated().keep_below((a - self.starts[0]).min(b - self.starts[1]), own);
                (b, depth, sum) = (b + one, depth + self.side, sum + *mass);
            }
            (a, total) = (a + one, total + sum);
        }
        total
    }
}

/// Leaves a group's weights in `rows`, and returns each lane's total.
pub(in crate::from_point) fn weigh<V: Vector>(
    healpix: Healpix,
    group: &Group,
    fits: (&Series, &FromPoint),
    corners: &mut Corners<'_, V>,
    rows: &mut Rows<'_, V>,
) -> V {
    let kinks = group.kinks[..V::LANES].iter().fold(0, |any, kinks| any | kinks) as u8;
    V::compiled(
        #[inline(always)]
        || {
            let mut totals = V::splat(0.0);
            for kink in [0, CAP, SEAM].into_iter().filter(|&kink| kink == 0 || kinks & kink != 0) {
                let zone = Zone::<V>::new(healpix.nside as f64, group, kink);
                let (first, total) = weigh_zone(&zone, (healpix, group, fits), kinks & CAP != 0, corners);
                totals = totals + if kinks == 0 { total } else { zone.keep(corners, first, kinks & CAP != 0) };
                push(&zone, first, corners, rows);
            }
            totals
        },
    )
}

/// Finds the masses of a zone's pixels, and before that the notes for [`Zone::keep`] if it `is_halved`. Returns the first
/// edges and the sum.
#[inline(always)]
fn weigh_zone<V: Vector>(
    zone: &Zone<V>,
    (healpix, group, (series, tuned)): (Healpix, &Group, (&Series, &FromPoint)),
    is_halved: bool,
    corners: &mut Corners<'_, V>,
) -> ([V; 2], V) {
    let ((expansion, [east, south]), zero) = (zone.expand(healpix.nside as f32, group), V::splat(0.0));
    let (first, mut is_circle) = (Family::new(&expansion, [east, south * zone.drift], zone.beyond[0]), is_halved);
    loop {
        let mut second = match is_circle {
            true => Family::new(&expansion, [zero, south], zero),
            false => Family::new(&expansion, [east, south * (V::splat(1.0) - zone.drift)], zone.beyond[1]),
        };
        if is_circle {
            second.only(zone.beyond[2]);
        }
        corners.lay_out(&Diamonds::new([first, second], tuned.outer_square));
        let total = corners.weigh(series, &narrowed(&group.places[3]));
        if !core::mem::take(&mut is_circle) {
            return ([first.first, second.first], total);
        }
        for (masses, kept) in corners.rows() {
            *kept = zone.side.select_below(zero, masses[0], masses[1]);
        }
    }
}

/// A ring is a diagonal of the pixels.
#[inline(always)]
fn push<V: Vector>(zone: &Zone<V>, [a, b]: [V; 2], corners: &Corners<'_, V>, rows: &mut Rows<'_, V>) {
    let ([width, height], mut ring) = (corners.size, a + b - V::splat(2.0));
    for diagonal in 0..width + height - 1 {
        let (first, end) = (diagonal.saturating_sub(height - 1), width.min(diagonal + 1));
        let column = zone.shear.mul_add(ring, zone.stagger + a + V::splat((first as i32 - 1) as f32));
        let masses = (corners.masses_from(first, diagonal - first), (height - 1).max(1));
        rows.push(&zone.origin, [column.floor(), zone.mirror * ring], end - first, masses);
        ring = ring + V::splat(1.0);
    }
}
