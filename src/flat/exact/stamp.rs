//! Draws a kernel from its separable table, one layer at a time.
//!
//! A projection, a slice, a clipped slab and a layer of voxels are all an outer product of column factors and row
//! factors; only the rows depend on the depth. Each layer is clamped at zero, cut to the kernel's circle, and scaled
//! to hold exactly the layer's share of the mass. It is computed whole whatever the tile, so tiles change no bit.
//!
//! `G` is the number of vectors that hold one factor for each term of the rank.

use super::axis::{Axis, QUAD, RIM, ROOM, Side, per_cell, per_cell_mut};
use super::layers::{AlongZ, Layers};
use super::outer::{Cells, LARGEST_SQUARE, Outer, product, with_square};

use crate::flat::list::Targets;
use crate::grid::Patch;
use crate::kernel::{GROUPS, RANK, Separable, Tables};
use crate::math::max;
use crate::simd::eight::{array, columns};
use crate::simd::{LANES, Lanes, Vector};
use crate::view::Frame;
use crate::workspace::plain;

plain!(
    /// One task's room for the factors of a stamp.
    pub(super) struct Factors {
        x: Axis,
        y: Axis,
        /// Unfiltered factors at first, and then a layer's row factors.
        rows: [Lanes; GROUPS * ROOM],
        /// The column factors as [term][cell].
        columns: [[f32; ROOM]; RANK],
        layers: Layers,
    }
);

/// One task's scratch memory.
pub(super) struct Scratch<'a> {
    pub factors: &'a mut Factors,
    pub weights: &'a mut [Lanes],
}

/// A copy on its level.
pub(super) struct Stamp<'a> {
    pub x: Side<'a>,
    pub y: Side<'a>,
    pub rank: usize,
    /// The least weight inside the support.
    pub least: f32,
    /// The density in one of the level's cells over that in an output cell, for the same mass.
    pub dilution: f64,
    pub targets: Targets<'a>,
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

    /// Draws a whole projected kernel of any size.
    #[inline(always)]
    pub(super) fn flat<V: Vector, const G: usize>(
        &self,
        basis: &Separable,

        patch: &mut Patch<'_>,
        scratch: &mut Scratch<'_>,
    ) {
        let (factors, quads) = (&mut *scratch.factors, self.quads());
        factors.x.sample::<V, G>(basis, self.x, quads[0], &mut factors.rows);
        factors.y.sample::<V, G>(basis, self.y, quads[1], &mut factors.rows);
        factors.lay_out_columns::<V, G>(quads[0].div_ceil(2), self.rank, basis.strength.as_flattened());
        let outer = Outer {
            rank: self.rank,
            columns: &factors.columns,
            column_gaps: factors.x.gaps.as_flattened(),
            left: 0,
            rows: per_cell::<G>(&factors.y.factors),
            row_gaps: factors.y.gaps.as_flattened(),
            rim: RIM,
            least: self.least,
        };
        let cells = Cells { first: [self.x.start(), self.y.start(), 0], width: self.x.count(), height: self.y.count() };
        if self.is_single() || !outer.draw::<V>(cells, self.dilution, &self.targets, scratch.weights, patch) {
            self.add_on_axis(0, self.dilution, patch);
        }
    }

    /// Draws the layers of a 3D kernel.
    #[inline(always)]
    pub(super) fn solid<V: Vector, const G: usize>(
        &self,
        tables: &Tables,
        frame: &Frame,
        z: AlongZ<'_>,
        patch: &mut Patch<'_>,
        scratch: &mut Scratch<'_>,
    ) {
        let (factors, quads) = (&mut *scratch.factors, self.quads());
        let depths = factors.layers.sample::<V>(tables, frame, z, &mut factors.rows);
        if !self.is_single() {
            // A layer's square may reach well beyond the stamp's own cells if those are oblong.
            let more = if quads[0] == quads[1] { 1 } else { LARGEST_SQUARE / 2 };
            for (axis, side, quads) in [(&mut factors.x, self.x, quads[0]), (&mut factors.y, self.y, quads[1])] {
                axis.sample::<V, G>(&tables.solid, side, quads, &mut factors.rows);
                axis.pad::<G>(quads, more);
            }
            factors.lay_out_columns::<V, G>(quads[0].div_ceil(2) + more, self.rank, &[1.0; RANK]);
        }
        for z in self.targets.clip(patch, depths.clone()) {
            let index = (z - depths.start) as usize;
            let least = if scratch.factors.layers.rim(index) > 0.0 { self.least } else { 0.0 };
            let share = max(scratch.factors.layers.shares[index], f64::from(least * least)) * self.dilution;
            if share > 0.0 && (self.is_single() || !self.layer::<V, G>(tables, index, z, share, patch, scratch)) {
                self.add_on_axis(z, share, patch);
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
        scratch: &mut Scratch<'_>,
    ) -> bool {
        let factors = &mut *scratch.factors;
        let rim = factors.layers.rim(index);
        let (Some(columns), Some(rows)) =
            (factors.x.within(self.x.count(), rim), factors.y.within(self.y.count(), rim))
        else {
            return false;
        };
        let side = columns.len().max(rows.len());
        let quads = with_square!(side, |QUADS, _BLOCKS| QUADS, rows.len().div_ceil(QUAD));
        let plane = factors.layers.plane::<V, G>(&tables.tensor, index);
        let turned = &mut per_cell_mut::<G>(&mut factors.rows)[..quads * QUAD];
        for (turned, quad) in turned
            .as_chunks_mut::<QUAD>()
            .0
            .iter_mut()
            .zip(per_cell::<G>(&factors.y.factors)[rows.start..].as_chunks().0)
        {
            let sums = product::<V, G, G>(
                quad,
                self.rank,
                #[inline(always)]
                |k, group| V::load(&plane[group][k]),
            );
            for (row, group) in (0..QUAD * G).map(|i| (i / G, i % G)) {
                turned[row][group] = array(sums[row][group]);
            }
        }
        let outer = Outer {
            rank: self.rank,
            columns: &factors.columns,
            column_gaps: factors.x.gaps.as_flattened(),
            left: columns.start,
            rows: turned,
            row_gaps: &factors.y.gaps.as_flattened()[rows.start..],
            rim,
            least: self.least,
        };
        let cells = Cells {
            first: [self.x.start() + columns.start as i64, self.y.start() + rows.start as i64, z],
            width: columns.len(),
            height: rows.len(),
        };
        with_square!(
            side,
            |QUADS, BLOCKS| outer.draw_square::<V, QUADS, BLOCKS>(cells, share, &self.targets, scratch.weights, patch),
            outer.draw::<V>(cells, share, &self.targets, scratch.weights, patch)
        )
    }

    #[inline(always)]
    fn quads(&self) -> [usize; 2] {
        [self.x.count().div_ceil(QUAD), self.y.count().div_ceil(QUAD)]
    }

    /// Adds a layer's share to the cell of the centre: that of a stamp within one cell, or of a cap so thin that its
    /// weights are rounding error.
    #[inline(never)]
    fn add_on_axis(&self, z: i64, share: f64, patch: &mut Patch<'_>) {
        self.targets.add([self.x.own_cell(), self.y.own_cell(), z], share, patch);
    }
}

impl Factors {
    /// Turns the x factors so that cells lie across the lanes, and scales each term by its strength.
    #[inline(always)]
    fn lay_out_columns<V: Vector, const G: usize>(&mut self, blocks: usize, rank: usize, strength: &[f32]) {
        let blocks = &per_cell::<G>(&self.x.factors).as_chunks::<LANES>().0[..blocks];
        for first in (0..2 * G).map(|quarter| 4 * quarter).take_while(|&first| first == 0 || first < rank) {
            for (block, c) in blocks.iter().enumerate() {
                let g = first / LANES;
                let terms = columns::<V>(
                    [&c[0][g], &c[1][g], &c[2][g], &c[3][g], &c[4][g], &c[5][g], &c[6][g], &c[7][g]],
                    first % LANES,
                );
                for k in 0..4 {
                    self.columns[first + k].as_chunks_mut().0[block] = array(terms[k] * V::splat(strength[first + k]));
                }
            }
        }
    }
}
