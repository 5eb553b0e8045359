//! Sweeps small particles on the sky along circles of latitude.
//!
//! A strip lies between two rings, and its slots are halves of pixels, from each ring in turn. A place *along* it is
//! the longitude in quadrants times the girth, so that a pixel is 1 wide. It is counted from a pixel near the particle.

mod discs;
mod parallels;
mod slots;

use core::f32::consts::{FRAC_PI_2, SQRT_2};
use core::f64::consts::PI;

use self::discs::Discs;
use self::parallels::{Parallels, Shape};
use self::slots::Slots;
use crate::from_point::group::{Group, Rows};
use crate::from_point::recipes::Manner;
use crate::from_point::sweep::{MOST_SLOTS, MOST_STRIPS, Sweeper, graded, lines_between};
use crate::from_point::target::Target;
use crate::grid::Healpix;
use crate::simd::Vector;

/// A swept particle's size is at most this share of the sine of its colatitude. Up to there the two series in the
/// longitude, in `parallels.rs`, are good to 1e-5 of the peak.
pub(super) const NEAREST_POLE: f64 = 0.75;
/// A place along a strip that is beyond every rim.
const BEYOND: f32 = 1e3;

/// Leaves the weights of all the group's strips in `rows`, and returns each lane's total.
#[inline(always)]
fn sweep<W: Vector, const IS_BENT: bool>(
    healpix: Healpix,
    group: &Group<'_>,
    sweeper: &mut Sweeper<'_, W>,
    rows: &mut Rows<'_, W>,
) -> W {
    let (discs, one) = (Discs::<W>::new(healpix, group), W::splat(1.0));
    sweeper.prepare(group.series, IS_BENT, discs.centres.size * discs.centres.size);
    // On a straight line, this makes up for the sine's series at a typical x.
    let bend = discs.centres.bend * discs.centres.bend;
    let relief = if IS_BENT { one } else { bend.mul_add(W::splat((group.recipes.typical_square / -24.0) as f32), one) };
    let shape = Shape {
        widening: discs.centres.cosine * discs.centres.bend,
        sag: discs.centres.reach * discs.centres.reach * W::splat(-0.125),
        per_quadrant: W::splat(SQRT_2 * FRAC_PI_2) * relief / discs.centres.bend,
        bend,
    };

    let beyond = discs.beyond[0] + discs.beyond[1];
    let (mut ring, mut total) = ((beyond + discs.ends[0]).floor(), W::splat(0.0));
    let strips = (((beyond + discs.ends[1]).floor() - ring).largest() as i32 as usize + 1).min(MOST_STRIPS);
    // Each ring is placed a strip in advance, since that is a long chain of roots and quotients.
    let (mut above, mut below) = ([one.negated(); 2], [one; 2]);
    if strips > 1 {
        below[0] = discs.across(ring + one);
        below[1] = graded(below[0]);
    }
    for strip in 0..strips {
        let mut next = [one; 2];
        if strip + 2 < strips {
            next[0] = discs.across(ring + one + one);
            next[1] = graded(next[0]);
        }
        let slots = Slots::new(&discs, ring, [above[0], below[0]]);
        let (ends, edges) = ([above[1], below[1].max(above[1])], slots.edges.largest() as i32 as usize % MOST_SLOTS);
        slots.describe(&discs, &mut sweeper.edges[..edges]);
        let girth = [ring.select_below(discs.to_belt, discs.centres.ring, discs.centres.nside), slots.in_cap];
        let mut parallels = Parallels::<W, IS_BENT> { rings: discs.rings[0], girth, shape };
        for (own, in_cap) in parallels.rings.iter_mut().zip(&discs.rings[1]) {
            *own = ring.select_below(discs.to_belt, *in_cap, *own);
        }
        total = total + sweeper.sweep(&parallels, group.series, ends, lines_between(ends, &group.recipes.lines), edges);
        slots.deal(&discs, edges, sweeper, rows);
        (ring, above, below) = (ring + one, below, next);
    }
    total
}

/// Sweeps a group of particles and adds them to the sky.
#[inline(always)]
pub(in crate::from_point) fn draw<V: Vector>(
    healpix: Healpix,
    group: &Group<'_>,
    (sweeper, rows): (&mut Sweeper<'_, V>, &mut Rows<'_, V>),
    target: &mut Target<'_>,
) {
    let totals = match group.manner == Manner::Bent {
        true => V::compiled(
            #[inline(always)]
            || sweep::<V, true>(healpix, group, sweeper, rows),
        ),
        false => V::compiled(
            #[inline(always)]
            || sweep::<V, false>(healpix, group, sweeper, rows),
        ),
    };
    rows.add::<V>(group, &totals, healpix.pixels() as f64 / (4.0 * PI), target);
}
