//! A kernel as a product spline in f64, for tolerances beyond the f32 tables.
//!
//! The mass in the box from the centre to (x, y, z) is the sum of c_ijk B_i(x) B_j(y) B_k(z), with B-splines on K knots
//! from the centre to the rim. A *mass table* holds the c. The column density has one without z. A cell's mass is a
//! difference of such boxes, and so takes a sum of eight terms along each axis in turn.
//!
//! Large cells average a table's error away. So a *ladder* of tables, each with half the knots of the one before,
//! lets small footprints use small ones.

mod edge;
mod fit;
mod measure;

pub(crate) use edge::{SplineEdge, edge_factors, weighted_sum};

use super::radial::{Profiles, Radial};
use crate::Error;
use crate::math::{max, within};
use crate::simd::{OCTET, Octet};
use crate::workspace::{Arena, Need};

/// The f32 tables serve every built-in kernel down to this. The margin admits a value that has been an f32.
const LOOSEST: f64 = 0.999_999e-4;
/// The density's table grows as one over the tolerance, and takes 3 MB at this one.
const TIGHTEST_SOLID: f64 = 0.999_999e-5;
/// The most knots of any table, which the tightest tolerance takes.
const MOST_KNOTS: usize = 384;
/// The fewest knots that are worth a table, and so the most tables in a ladder.
const FEWEST_KNOTS: usize = 6;
const RUNGS: usize = (MOST_KNOTS / FEWEST_KNOTS).ilog2() as usize + 1;

#[derive(Clone, Copy, Default)]
pub(crate) struct MassTable<'a> {
    /// As [z][y][x], with each row padded to whole octets.
    pub values: &'a [Octet],
    pub knots: usize,
    /// The largest support radius, in cells, at which it meets the tolerance.
    largest_radius: f64,
}

impl MassTable<'_> {
    /// The octets of a row.
    #[inline(always)]
    pub(crate) fn row(&self) -> usize {
        edge::nodes(self.knots).div_ceil(OCTET)
    }

    /// The octets of a plane.
    #[inline(always)]
    pub(crate) fn plane(&self) -> usize {
        edge::nodes(self.knots) * self.row()
    }
}

/// The tables of one profile, and how their footprints go on coarse levels.
#[derive(Clone, Copy)]
pub(crate) struct Ladder<'a> {
    /// The finest comes first.
    tables: [MassTable<'a>; RUNGS],
    count: usize,
    /// The least support radius in coarse cells, or 0 if the profile is too rough for levels.
    pub threshold: f64,
    /// The prefilter's parameters.
    pub boost: [f64; 2],
    /// The table for coarse levels.
    on_levels: usize,
    /// The largest error that was measured, as a fraction of the peak.
    error: f64,
}

impl<'a> Ladder<'a> {
    /// The knots of the finest table, or 0 if there is none at this tolerance.
    fn finest_knots(axes: usize, tolerance: f64) -> usize {
        // The sharpest built-in centre, the r^3 of Wendland C2, leaves an error that falls as K^-3. The roughest rim,
        // that of the projected Gaussian, leaves one that starts lower but falls as K^-1.5.
        // libm's cbrt would bring in global state, in which it notes the processor's features.
        let root = libm::pow(tolerance, 1.0 / 3.0);
        let knots = |least: f64, step: usize| (least as usize).next_multiple_of(step).min(MOST_KNOTS);
        match axes {
            2 if within(tolerance, 1e-8, LOOSEST) => knots(max(1.45 / root, 0.0088 / (root * root)), 32),
            3 if within(tolerance, TIGHTEST_SOLID, LOOSEST) => knots(1.37 / root, 16),
            _ => 0,
        }
    }

    /// The knots and the octets of each table.
    fn sizes(axes: usize, tolerance: f64) -> impl Iterator<Item = (usize, usize)> {
        let halved = |&knots: &usize| (knots % 2 == 0).then_some(knots / 2);
        let all = core::iter::successors(Some(Self::finest_knots(axes, tolerance)), halved);
        all.take_while(|&knots| knots >= FEWEST_KNOTS).map(move |knots| {
            let planes = if axes == 3 { edge::nodes(knots) } else { 1 };
            (knots, planes * MassTable { knots, ..MassTable::default() }.plane())
        })
    }

    /// `allowed` is what the profile's own error leaves of the tolerance.
    fn build(
        profile: &Radial,
        axes: usize,
        [tolerance, allowed]: [f64; 2],
        arena: &mut Arena<'a>,
    ) -> Result<Option<Self>, Error> {
        let (mut tables, mut count) = ([MassTable::default(); RUNGS], 0);
        let mut fitted: [Option<fit::Masses<'a>>; RUNGS] = Default::default();
        for (knots, octets) in Self::sizes(axes, tolerance) {
            let values = arena.take(octets)?;
            fitted[count] = Some(match fitted[..count].last() {
                Some(Some(finer)) => finer.halved(values),
                _ => fit::Masses::of(profile, axes, knots, values),
            });
            count += 1;
        }
        for (table, masses) in tables.iter_mut().zip(fitted.into_iter().flatten()) {
            *table = masses.into_table();
        }
        let ladder = Self { tables, count, threshold: 0.0, boost: [1.0; 2], on_levels: 0, error: 0.0 };
        Ok((count > 0).then(|| ladder.measured(profile, axes, allowed)))
    }

    /// The table with the most knots, which sets the room that drawing needs.
    pub(crate) fn finest(&self) -> &MassTable<'a> {
        &self.tables[0]
    }

    /// The largest support radius, in cells, that any table serves.
    pub(crate) fn largest_radius(&self) -> f64 {
        self.tables[0].largest_radius
    }

    /// The smallest table that serves a support radius of `cells` cells.
    #[inline(always)]
    pub(crate) fn table(&self, cells: f64, is_coarse: bool) -> &MassTable<'a> {
        let serves = |&rung: &usize| cells <= self.tables[rung].largest_radius;
        &self.tables[if is_coarse { self.on_levels } else { (1..self.count).rfind(serves).unwrap_or(0) }]
    }
}

/// A kernel's ladders, as far as its tolerance calls for them.
#[derive(Clone, Copy)]
pub(crate) struct Ladders<'a> {
    /// For the column density.
    pub flat: Option<Ladder<'a>>,
    /// For the density. It has coarse levels.
    pub solid: Option<Ladder<'a>>,
}

impl<'a> Ladders<'a> {
    /// Adds the memory that [`Ladders::build`] may take. From the default tolerance up there is none.
    pub(crate) fn need(need: Need, dim: u32, tolerance: f64) -> Need {
        let sizes = (2..=dim as usize).flat_map(|axes| Ladder::sizes(axes, tolerance));
        sizes.fold(need, |need, (_, octets)| need.and::<Octet>(octets))
    }

    /// Builds the flat ladder and the solid one, as far as they are `wanted` and can meet the tolerance.
    ///
    /// `tolerances` are the one that was asked for, and what the profiles' own error leaves of it.
    pub(crate) fn build(
        profiles: &Profiles,
        wanted: [bool; 2],
        tolerances: [f64; 2],
        arena: &mut Arena<'a>,
    ) -> Result<Self, Error> {
        // A clipped slab draws whole kernels too, on the same levels.
        let flat = if wanted != [false; 2] { Ladder::build(&profiles.column, 2, tolerances, arena)? } else { None };
        let with_solid = wanted[1] && flat.is_some_and(|flat| flat.threshold > 0.0);
        let solid = if with_solid { Ladder::build(&profiles.density, 3, tolerances, arena)? } else { None };
        Ok(Self { flat, solid: solid.filter(|solid| solid.threshold > 0.0) })
    }

    /// The largest error that was measured, as a fraction of the peak.
    pub(crate) fn error(&self) -> f64 {
        self.flat.iter().chain(&self.solid).map(|ladder| ladder.error).fold(0.0, max)
    }
}
