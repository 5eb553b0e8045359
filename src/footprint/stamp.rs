//! Draws a kernel from its separable table, one layer at a time.
//!
//! A projection, a slice, a clipped slab and a layer of voxels are all an outer product of column factors and row
//! factors; only the rows depend on the depth. Each layer is clamped at zero, cut to the kernel's circle, and scaled
//! to hold exactly the layer's share of the mass. It is computed whole whatever the tile, so tiles change no bit.

use core::ops::Range;

use super::Mark;
use super::axis::{Axis, PerCell, RIM, ROOM, Side};
use super::layers::Layers;
use crate::grid::{Levels, Patch};
use crate::kernel::{GROUPS, RANK, Separable, Tables};
use crate::math::max;
use crate::simd::{LANES, Lanes, Vector};
use crate::view::Frame;
use crate::workspace::plain;

plain! {
    /// One task's room for the factors of a stamp.
    pub(crate) struct Factors {
        x: Axis,
        y: Axis,
        /// Unfiltered factors at first, and then a layer's row factors.
        rows: PerCell,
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
pub(super) struct Placement<'a> {
    pub sides: [Side<'a>; 3],
    /// The density in one of the level's cells over that in an output cell, for the same mass.
    dilution: f64,
    amounts: &'a [f64],
}

impl<'a> Placement<'a> {
    #[inline(always)]
    pub(super) fn new(frame: &Frame, levels: &'a Levels, index: usize, mark: Mark<'a>) -> Self {
        let level = levels.get(index);
        let scale = level.scale();
        let side = |axis: usize| Side {
            at: mark.at[axis] * scale[axis],
            radius: mark.support * frame.scale[axis] * scale[axis],
            taps: levels.prefilters.get(level.shift[axis] as usize).filter(|_| level.shift[axis] > 0),
        };
        Self { sides: [side(0), side(1), side(2)], dilution: scale[0] * scale[1] * scale[2], amounts: mark.amounts }
    }
}

/// Draws a whole projected kernel with `K` terms.
#[inline(always)]
pub(super) fn flat<V: Vector, const K: usize>(
    basis: &Separable,
    mark: &Placement<'_>,
    patch: &mut Patch<'_>,
    easel: &mut Easel<'_>,
) {
    V::compiled(
        #[inline(always)]
        || {
            let Some(cells) = Cells::in_patch(mark, patch) else { return };
            if cells.is_single() {
                return patch.add([cells.x.start, cells.y.start, 0], 1.0, mark.amounts);
            }
            let factors = &mut *easel.factors;
            factors.sample::<V, K>(basis, mark, &cells, Some(&basis.strength));
            let layer = Layer { blocks: 0..cells.blocks(), rows: 0..cells.rows(), rim: RIM };
            let total =
                layer.weigh::<V, K>(&factors.columns, &factors.x, &factors.y.factors, &factors.y, easel.weights);
            layer.add::<V>(easel.weights, &cells, 0, mark.dilution / total, mark.amounts, patch);
        },
    );
}

/// Draws the layers of a 3D kernel with `K` terms along x and y.
#[inline(always)]
pub(super) fn solid<V: Vector, const K: usize>(
    tables: &Tables,
    frame: &Frame,
    mark: &Placement<'_>,
    patch: &mut Patch<'_>,
    easel: &mut Easel<'_>,
) {
    V::compiled(
        #[inline(always)]
        || {
            let Some(cells) = Cells::in_patch(mark, patch) else { return };
            let factors = &mut *easel.factors;
            let depths = factors.layers.sample::<V>(tables, frame, &mark.sides[2], &mut factors.rows);
            if !cells.is_single() {
                factors.sample::<V, K>(&tables.solid, mark, &cells, None);
            }
            for z in patch.clip(2, depths.clone()) {
                let index = (z - depths.start) as usize;
                let (share, rim) = (factors.layers.shares[index] * mark.dilution, factors.layers.rim(index));
                if share == 0.0 {
                    continue;
                }
                let layer = if cells.is_single() { None } else { Layer::inside(rim, factors, &cells) };
                let mut total = 0.0;
                if let Some(layer) = &layer {
                    let plane = factors.layers.plane::<V, K>(&tables.core, index);
                    turn_rows::<V, K>(&plane, &factors.y.factors, layer.rows.clone(), &mut factors.rows);
                    total = layer.weigh::<V, K>(&factors.columns, &factors.x, &factors.rows, &factors.y, easel.weights);
                }
                match layer {
                    Some(layer) if total > FAINTEST => {
                        layer.add::<V>(easel.weights, &cells, z, share / total, mark.amounts, patch)
                    }
                    // A cap so thin that its weights are rounding error still has its mass, on the axis.
                    _ => patch.add([mark.sides[0].own_cell(), mark.sides[1].own_cell(), z], share, mark.amounts),
                }
            }
        },
    );
}

/// The least total of a layer's weights.
const FAINTEST: f64 = 1e-30;

/// The cells of a stamp along x and y.
struct Cells {
    x: Range<i64>,
    y: Range<i64>,
}

impl Cells {
    /// None if the stamp misses the patch.
    #[inline(always)]
    fn in_patch(mark: &Placement<'_>, patch: &Patch<'_>) -> Option<Self> {
        let (x, y) = (mark.sides[0].cells(), mark.sides[1].cells());
        (!patch.clip(0, x.clone()).is_empty() && !patch.clip(1, y.clone()).is_empty()).then_some(Self { x, y })
    }

    #[inline(always)]
    fn is_single(&self) -> bool {
        self.x.end - self.x.start == 1 && self.rows() == 1
    }

    #[inline(always)]
    fn blocks(&self) -> usize {
        ((self.x.end - self.x.start) as usize).div_ceil(LANES)
    }

    #[inline(always)]
    fn rows(&self) -> usize {
        (self.y.end - self.y.start) as usize
    }
}

impl Factors {
    /// Samples both axes, and lays the columns out across the lanes, scaled by `strength`.
    #[inline(always)]
    fn sample<V: Vector, const K: usize>(
        &mut self,
        basis: &Separable,
        mark: &Placement<'_>,
        cells: &Cells,
        strength: Option<&[Lanes; GROUPS]>,
    ) {
        self.x.sample::<V, K>(basis, &mark.sides[0], &cells.x, &mut self.rows);
        self.y.sample::<V, K>(basis, &mark.sides[1], &cells.y, &mut self.rows);
        for (block, columns) in self.columns[..cells.blocks()].iter_mut().enumerate() {
            for first in (0..K).step_by(4) {
                let c = &self.x.factors[first / LANES][block * LANES..][..LANES];
                let terms = V::columns([&c[0], &c[1], &c[2], &c[3], &c[4], &c[5], &c[6], &c[7]], first % LANES);
                for k in first..K.min(first + 4) {
                    columns[k] = match strength {
                        Some(strength) => terms[k - first] * V::splat(strength[k / LANES][k % LANES]),
                        None => terms[k - first],
                    }
                    .lanes();
                }
            }
        }
    }
}

/// Multiplies the y factors by a layer's plane of the core, giving that layer's row factors.
#[inline(always)]
fn turn_rows<V: Vector, const K: usize>(plane: &[[V; K]; GROUPS], y: &PerCell, rows: Range<usize>, out: &mut PerCell) {
    for group in 0..K.div_ceil(LANES) {
        for (out, (low, high)) in
            out[group][rows.clone()].iter_mut().zip(y[0][rows.clone()].iter().zip(&y[1][rows.clone()]))
        {
            *out = combine::<V, K>(&plane[group], low, high).lanes();
        }
    }
}

/// The sum of the vectors, each times one of a cell's factors. Two chains halve the latency.
#[inline(always)]
fn combine<V: Vector, const K: usize>(vectors: &[V; K], low: &Lanes, high: &Lanes) -> V {
    let mut sums = [vectors[0] * V::splat(low[0]), vectors[1] * V::splat(low[1])];
    for k in 2..K {
        let factor = if k < LANES { low[k] } else { high[k - LANES] };
        sums[k % 2] = vectors[k].mul_add(V::splat(factor), sums[k % 2]);
    }
    sums[0] + sums[1]
}

/// The part of a stamp's cells that one layer covers.
struct Layer {
    blocks: Range<usize>,
    rows: Range<usize>,
    /// Cells whose gaps along x and y add up to this are outside the kernel.
    rim: f32,
}

impl Layer {
    /// The blocks and rows that come within `rim`, if any do.
    #[inline(always)]
    fn inside(rim: f32, factors: &Factors, cells: &Cells) -> Option<Self> {
        let within = |axis: &Axis, count: usize| {
            let gaps = &axis.gaps.as_flattened()[..count];
            Some(gaps.iter().position(|&gap| gap < rim)?..gaps.iter().rposition(|&gap| gap < rim)? + 1)
        };
        let columns = within(&factors.x, (cells.x.end - cells.x.start) as usize)?;
        Some(Self {
            blocks: columns.start / LANES..columns.end.div_ceil(LANES),
            rows: within(&factors.y, cells.rows())?,
            rim,
        })
    }

    /// Fills `weights` row by row, and returns their total.
    #[inline(always)]
    fn weigh<V: Vector, const K: usize>(
        &self,
        columns: &[[Lanes; RANK]],
        x: &Axis,
        rows: &PerCell,
        y: &Axis,
        weights: &mut [Lanes],
    ) -> f64 {
        let (zero, stride) = (V::splat(0.0), self.blocks.len());
        let (low, high) = (&rows[0][self.rows.clone()], &rows[1][self.rows.clone()]);
        let gaps = &y.gaps.as_flattened()[self.rows.clone()];
        let mut total = zero;
        for (offset, block) in self.blocks.clone().enumerate() {
            let mut terms = [zero; K];
            for k in 0..K {
                terms[k] = V::load(&columns[block][k]);
            }
            let (room, mut sum) = (V::splat(self.rim) - V::load(&x.gaps[block]), zero);
            for (row, ((low, high), &gap)) in low.iter().zip(high).zip(gaps).enumerate() {
                let weight = V::splat(gap).keep_below(room, combine::<V, K>(&terms, low, high).max(zero));
                weights[row * stride + offset] = weight.lanes();
                sum = sum + weight;
            }
            total = total + sum;
        }
        max(f64::from(total.sum()), FAINTEST)
    }

    /// Adds the part of the weights that lies in the patch to layer `z` of every field.
    #[inline(always)]
    fn add<V: Vector>(
        &self,
        weights: &[Lanes],
        cells: &Cells,
        z: i64,
        scale: f64,
        amounts: &[f64],
        patch: &mut Patch<'_>,
    ) {
        let (left, top) = (cells.x.start + (self.blocks.start * LANES) as i64, cells.y.start + self.rows.start as i64);
        let stride = self.blocks.len() * LANES;
        // The weights are zero in the padding, so a row may run on to a whole group of four.
        let padded = ((cells.x.end - left) as usize).next_multiple_of(4).min(stride);
        let (x, y) = (patch.clip(0, left..left + padded as i64), patch.clip(1, top..top + self.rows.len() as i64));
        if x.is_empty() || y.is_empty() {
            return;
        }
        let (width, height) = ((x.end - x.start) as u32, (y.end - y.start) as u32);
        let weights = &weights.as_flattened()[(y.start - top) as usize * stride + (x.start - left) as usize..];
        for (field, amount) in amounts.iter().enumerate() {
            let scale = scale * amount;
            for (j, row) in patch.rows(field, [x.start, y.start, z], width, height).enumerate() {
                let ((fours, rest), (weights, last)) =
                    (row.as_chunks_mut(), weights[j * stride..][..width as usize].as_chunks());
                for (cells, weights) in fours.iter_mut().zip(weights) {
                    V::add_scaled(cells, weights, scale);
                }
                for (cell, &weight) in rest.iter_mut().zip(last) {
                    *cell += scale * f64::from(weight);
                }
            }
        }
    }
}
