//! The exact method in f64, from a kernel's mass tables, for tolerances that f32 cannot meet.
//!
//! A whole projection is one layer, from the column density's table. For a slice, a clipped slab or a layer of voxels,
//! a plane is first cut from the density's table.

pub(super) mod by_flux;
mod depth;
mod layer;
mod side;

use core::array::from_fn;

use self::depth::{LayerShare, cut_plane, share_out};
use self::layer::{Layer, LayerScratch};
use self::side::{Along, Filter, MARGIN, PreciseSide};
use crate::Kernel;
use crate::flat::list::{Copies, Cost, Particle};
use crate::grid::{Level, Patch};
use crate::kernel::spline::prefilter;
use crate::kernel::{Ladder, Profiles, edge_factors};
use crate::math::{max, min};
use crate::routes::Route;
use crate::simd::{OCTET, Octet, Vector};
use crate::view::{Frame, Output};
use crate::workspace::{Arena, Need};

/// The octets of weights that are held at once: 128 x 128 cells, which stay in the second-level cache.
const PANEL: usize = 128 * 128 / OCTET;
/// From this tolerance down, the weights of a footprint that overflows the panel add up to its mass closely enough as
/// they are, so only those that a patch has are worked out. The margin admits a value that has been an f32.
const KEEPS_MASS: f64 = 1.000_001e-6;
/// Without levels, footprints up to this radius in cells are drawn from the tables. It bounds the scratch memory.
const LARGEST_UNLEVELLED: f64 = 1024.0;

/// The precise route for one view.
#[derive(Clone, Copy)]
pub(super) struct Precise<'a> {
    profiles: &'a Profiles,
    flat: &'a Ladder<'a>,
    /// None if the view takes whole kernels alone.
    solid: Option<&'a Ladder<'a>>,
    keeps_mass: bool,
    /// The least weight inside the support. It is squared, since a layer is not scaled before it is weighed.
    least: f64,
}

impl<'a> Precise<'a> {
    /// None if the kernel has no mass tables for this kind of view.
    pub(super) fn new(kernel: &'a Kernel<'a>, frame: &Frame) -> Option<Self> {
        Some(Self {
            profiles: &kernel.tables.profiles,
            flat: kernel.ladders.flat.as_ref()?,
            solid: if frame.is_solid() { Some(kernel.ladders.solid.as_ref()?) } else { None },
            keeps_mass: kernel.tolerance <= KEEPS_MASS,
            least: f64::from(kernel.least_weight() * kernel.least_weight()),
        })
    }

    /// The least support radius in coarse cells, or 0 without levels.
    pub(super) fn threshold(&self) -> f64 {
        // Whole kernels in a clipped slab share the others' prefilter, which suits them a little less than their own.
        self.solid.map_or(self.flat.threshold, |solid| max(solid.threshold, 1.1 * self.flat.threshold))
    }

    /// Without levels, the largest support radius in cells that [`Precise::draw`] takes.
    pub(super) fn largest_unlevelled(&self) -> f64 {
        self.solid.iter().chain([&self.flat]).map(|ladder| ladder.largest_radius()).fold(LARGEST_UNLEVELLED, min)
    }

    pub(super) fn cost(&self) -> Cost {
        match self.solid {
            Some(_) => Cost { setup: 1500.0, per_cell: 1.5 },
            None => Cost { setup: 300.0, per_cell: 1.2 },
        }
    }

    /// For support radii up to `radius` cells: the most cells along an axis, and the octets of the tables' longest row
    /// and of the largest plane that is cut.
    fn room(&self, radius: f64) -> [usize; 3] {
        let [row, plane] = self.solid.map_or([0; 2], |solid| [solid.finest().row(), solid.finest().plane()]);
        [(2.0 * radius) as usize + 4, row.max(self.flat.finest().row()), plane]
    }

    /// Adds the scratch memory for support radii up to `radius` cells, along any axis of any level.
    pub(super) fn need(&self, need: Need, radius: f64) -> Need {
        let [cells, row, plane] = self.room(radius);
        let need = PreciseSide::need(PreciseSide::need(need, cells), cells).and::<f64>(cells).and::<Octet>(plane);
        need.and::<Octet>(row * OCTET).and::<Octet>(PANEL.max(cells))
    }

    pub(super) fn scratch<'s>(&self, memory: &'s mut [u8], radius: f64) -> Scratch<'s> {
        let ([cells, row, plane], mut arena) = (self.room(radius), Arena::new(memory));
        Scratch {
            x: PreciseSide::new(&mut arena, cells),
            y: PreciseSide::new(&mut arena, cells),
            masses: arena.sized(cells),
            plane: arena.sized(plane),
            bench: LayerScratch { strips: arena.sized(row * OCTET), panel: arena.sized(PANEL.max(cells)) },
        }
    }

    /// Draws the listed copies, which belong on `level`.
    #[inline(never)]
    pub(super) fn draw<V: Vector>(
        &self,
        (frame, level): (&Frame, &Level),
        copies: &Copies<'_>,
        list: &[u16],
        patch: &mut Patch<'_>,
        scratch: &mut Scratch<'_>,
    ) {
        let boost = self.solid.unwrap_or(self.flat).boost;
        let filters = level.shift.map(|shift| (shift > 0).then(|| edge_factors(&prefilter(shift, boost))));
        let on_level = PreciseStamps { route: self, frame, scale: level.scale(), filters };
        for &entry in list {
            on_level.draw::<V>(copies.get(entry.into()), patch, scratch);
        }
    }
}

pub(super) struct Scratch<'a> {
    x: PreciseSide<'a>,
    y: PreciseSide<'a>,
    /// Each layer's share of the mass.
    masses: &'a mut [f64],
    /// What one layer holds of the density's table.
    plane: &'a mut [Octet],
    bench: LayerScratch<'a>,
}

struct PreciseStamps<'a> {
    route: &'a Precise<'a>,
    frame: &'a Frame,
    /// The level's cells per output cell.
    scale: [f64; 3],
    filters: [Option<Filter>; 3],
}

impl PreciseStamps<'_> {
    fn draw<V: Vector>(&self, copy: Particle<'_>, patch: &mut Patch<'_>, scratch: &mut Scratch<'_>) {
        let Self { route, frame, scale, filters } = self;
        let along = |axis: usize| {
            let radius = copy.support * frame.scale[axis] * scale[axis];
            Along::new(copy.at[axis] * scale[axis], radius, filters[axis].as_ref())
        };
        let (x, y, z) = (along(0), along(1), (frame.output == Output::Volume).then(|| along(2)));
        let misses = |axis: usize, along: &Along<'_>| patch.clip(axis, along.cells.clone()).is_empty();
        if misses(0, &x) || misses(1, &y) || z.as_ref().is_some_and(|z| misses(2, z)) {
            return;
        }
        let solid = route.solid.filter(|_| !frame.takes_whole(copy.at[2], copy.support));
        let (radius, dilution) = (max(x.radius, y.radius), scale[0] * scale[1] * scale[2]);
        let radius = z.as_ref().map_or(radius, |z| max(z.radius, radius));
        let table = solid.unwrap_or(route.flat).table(radius, dilution < 1.0);
        if solid.is_some() { Route::PreciseSolid } else { Route::Precise }.count();
        if dilution < 1.0 {
            Route::PreciseCoarse.count();
        }

        let (Scratch { x: columns, y: rows, masses, plane, bench }, is_one_cell) =
            (scratch, x.count() * y.count() == 1);
        if !is_one_cell {
            V::compiled(
                #[inline(always)]
                || (columns.set::<V>(&x, table.knots), rows.set::<V>(&y, table.knots)),
            );
        }
        // `faces` are factors and places along z, as `cut_plane` takes them. A whole projection has none.
        let mut draw_layer = |z: i64, part: LayerShare, faces: &[(f64, f64)], patch: &mut Patch<'_>| {
            if is_one_cell {
                return copy.targets.add([x.cells.start, y.cells.start, z], part.mass * part.factor * dilution, patch);
            }
            // The cell nearest to the centre always has room, so that no mass is lost.
            let room = max(1.0 - part.gap, columns.least_gap + rows.least_gap + 1e-12);
            V::compiled(
                #[inline(always)]
                || {
                    let plane =
                        if faces.is_empty() { table.values } else { cut_plane::<V>(table, faces, bench.strips, plane) };
                    let (row, mass, keeps_mass) = (table.row(), part.mass, route.keeps_mass);
                    let layer =
                        Layer { plane, row, x: columns, y: rows, z, room, mass, keeps_mass, least: route.least };
                    layer.draw::<V>(part.factor * dilution, copy.targets, &mut patch.local(), bench);
                },
            );
        };
        if let Some(z) = z {
            share_out(route.profiles, &z, &mut masses[..z.count()]);
            let (factors, margin) = z.filter.map_or((&[-1.0, 1.0][..], 0), |filter| (filter, MARGIN as i64));
            for cell in patch.clip(2, z.cells.clone()) {
                let layer = cell - z.cells.start;
                let part = LayerShare { mass: masses[layer as usize], gap: z.gap(layer), factor: 1.0 };
                let faces: [_; 8] = from_fn(|i| {
                    factors.get(i).map_or((0.0, 0.0), |&factor| (factor, z.edge(layer - margin + i as i64)))
                });
                if part.mass > 0.0 {
                    draw_layer(cell, part, &faces[..factors.len()], patch);
                }
            }
        } else if solid.is_none() {
            draw_layer(0, LayerShare::WHOLE, &[], patch);
        } else if let Some((part, [from, to])) = LayerShare::in_map(route.profiles, frame, &copy) {
            draw_layer(0, part, &[(-1.0, from), (1.0, to)], patch);
        }
    }
}
