//! Draws a kernel from its separable table, one layer at a time.
//!
//! A projection, a slice, a clipped slab and a layer of voxels are all an outer product of column factors and row
//! factors; only the rows depend on the depth. Each layer is clamped at zero, cut to the kernel's circle, and scaled
//! to hold exactly the layer's share of the mass. It is computed whole whatever the tile, so tiles change no bit.
//!
//! `G` is the number of vectors that hold one factor for each term of the rank.

use super::axis::{Axis, RIM, ROOM, RUN, Side, per_cell, per_cell_mut};
use super::layers::{Depth, Layers};
use super::outer::{Outer, product};
use crate::grid::Patch;
use crate::kernel::{GROUPS, RANK, Separable, Tables};
use crate::simd::{LANES, Lanes, Vector};
use crate::view::Frame;
use crate::workspace::plain;

plain! {
    /// One task's room for the factors of a stamp.
    pub(crate) struct Factors {
        x: Axis,
        y: Axis,
        /// Unfiltered factors at first, and then a layer's row factors.
        rows: [Lanes; GROUPS * ROOM],
        /// The column factors as [block of cells][term].
        columns: [[Lanes; RANK]; ROOM / LANES],
        layers: Layers,

    }
}

/// One task's scratch memory.
pub(crate) struct Easel<'a> {
    pub factors: &'a mut Factors,
    pub weights: &'a mut [Lanes],
}

/// A mark on its level.
pub(super) struct Stamp<'a> {
    pub x: Side<'a>,
    pub y: Side<'a>,
    pub rank: usize,
    /// The density in one of the level's cells over that in an output cell, for the same mass.
    pub dilution: f64,
    pub amounts: &'a [f64],
}

impl Stamp<'_> {
    #[inline(always)]
    pub(super) fn meets(&self, patch: &Patch<'_>) -> bool {
        !patch.clip(0, self.x.cells()).is_empty() & !patch.clip(1, self.y.cells()).is_empty()
    }

    #[inline(always)]
    fn is_single(&self) -> bool {
        self.x.count() * self.y.count() == 1
    }

    /// Draws a whole projected kernel.
    #[inline(always)]
    pub(super) fn flat<V: Vector, const G: usize>(
        &self,
        basis: &Separable,
        patch: &mut Patch<'_>,
        easel: &mut Easel<'_>,
    ) {
        V::compiled(
            #[inline(always)]
            || self.draw_flat::<V, G>(basis, patch, easel),
        );
    }

    /// Draws the layers of a 3D kernel.
    #[inline(always)]
    pub(super) fn solid<V: Vector, const G: usize>(
        &self,
        tables: &Tables,
        frame: &Frame,
        z: Depth<'_>,
        patch: &mut Patch<'_>,
        easel: &mut Easel<'_>,
    ) {
        V::compiled(
            #[inline(always)]
            || self.draw_solid::<V, G>(tables, frame, z, patch, easel),
        );
    }

    #[inline(always)]
    fn draw_flat<V: Vector, const G: usize>(&self, basis: &Separable, patch: &mut Patch<'_>, easel: &mut Easel<'_>) {
        let first = [self.x.start(), self.y.start(), 0];
        if self.is_single() {
            return patch.add(first, 1.0, self.amounts);
        }
        let factors = &mut *easel.factors;
        self.sample::<V, G>(basis, factors, basis.strength.as_flattened());
        let outer = Outer {
            rank: self.rank,
            columns: &factors.columns,
            column_gaps: &factors.x.gaps,
            rows: per_cell::<G>(&factors.y.factors).as_chunks().0,
            row_gaps: factors.y.gaps.as_flattened().as_chunks().0,
            rim: RIM,
            first,
            width: self.x.count(),
            height: self.y.count(),
        };
        if !outer.draw::<V>(self.dilution, self.amounts, easel.weights, patch) {
            patch.add([self.x.own_cell(), self.y.own_cell(), 0], self.dilution, self.amounts);
        }
    }

    #[inline(always)]
    fn draw_solid<V: Vector, const G: usize>(
        &self,
        tables: &Tables,
        frame: &Frame,
        z: Depth<'_>,
        patch: &mut Patch<'_>,
        easel: &mut Easel<'_>,
    ) {
        let factors = &mut *easel.factors;
        let depths = factors.layers.sample::<V>(tables, frame, z, &mut factors.rows);
        if !self.is_single() {
            self.sample::<V, G>(&tables.solid, factors, &[1.0; RANK]);
        }
        for z in patch.clip(2, depths.clone()) {
            let index = (z - depths.start) as usize;
            let share = easel.factors.layers.shares[index] * self.dilution;
            // A cap so thin that its weights are rounding error still has its mass, on the axis.
            if share > 0.0 && (self.is_single() || self.layer::<V, G>(tables, index, z, share, patch, easel).is_none())
            {
                patch.add([self.x.own_cell(), self.y.own_cell(), z], share, self.amounts);
            }
        }
    }

    /// Draws one layer, unless it has no weights.
    #[inline(always)]
    fn layer<V: Vector, const G: usize>(
        &self,
        tables: &Tables,
        index: usize,
        z: i64,
        share: f64,
        patch: &mut Patch<'_>,
        easel: &mut Easel<'_>,
    ) -> Option<()> {
        let factors = &mut *easel.factors;
        let rim = factors.layers.rim(index);
        let (columns, rows) = (factors.x.within(self.x.count(), rim)?, factors.y.within(self.y.count(), rim)?);
        let (blocks, padded) = (
            columns.start / LANES..columns.end.div_ceil(LANES),
            rows.start..rows.start + rows.len().next_multiple_of(RUN),
        );

        let plane = factors.layers.plane::<V, G>(&tables.core, index);
        let turned = per_cell_mut::<G>(&mut factors.rows)[..padded.len()].as_chunks_mut::<RUN>().0;
        for (turned, run) in turned.iter_mut().zip(per_cell::<G>(&factors.y.factors)[padded.clone()].as_chunks().0) {
            let sums = product::<V, G, G>(run, &plane, self.rank);
            for (row, group) in (0..RUN * G).map(|i| (i / G, i % G)) {
                turned[row][group] = sums[row][group].lanes();
            }
        }
        let left = blocks.start * LANES;
        let outer = Outer {
            rank: self.rank,
            columns: &factors.columns[blocks.clone()],
            column_gaps: &factors.x.gaps[blocks],
            rows: turned,
            row_gaps: factors.y.gaps.as_flattened()[padded].as_chunks().0,
            rim,
            first: [self.x.start() + left as i64, self.y.start() + rows.start as i64, z],
            width: columns.end - left,
            height: rows.len(),
        };
        outer.draw::<V>(share, self.amounts, easel.weights, patch).then_some(())
    }

    /// Samples both axes, and lays the columns out across the lanes, scaled by `strength`.
    #[inline(always)]
    fn sample<V: Vector, const G: usize>(&self, basis: &Separable, factors: &mut Factors, strength: &[f32]) {
        factors.x.locate::<V>(self.x);
        factors.y.locate::<V>(self.y);
        factors.x.integrate::<V, G>(basis, self.x, &mut factors.rows);
        factors.y.integrate::<V, G>(basis, self.y, &mut factors.rows);
        let blocks = &per_cell::<G>(&factors.x.factors).as_chunks::<LANES>().0[..self.x.count().div_ceil(LANES)];
        for (c, columns) in blocks.iter().zip(&mut factors.columns) {
            for first in (0..2 * G).map(|quarter| 4 * quarter).take_while(|&first| first < self.rank) {
                let g = first / LANES;
                let terms = V::columns(
                    [&c[0][g], &c[1][g], &c[2][g], &c[3][g], &c[4][g], &c[5][g], &c[6][g], &c[7][g]],
                    first % LANES,
                );
                for k in 0..4 {
                    columns[first + k] = (terms[k] * V::splat(strength[first + k])).lanes();
                }
            }
        }
    }
}
