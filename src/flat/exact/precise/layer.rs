//! One layer of a footprint, from one plane of a table.
//!
//! The plane is evaluated along x for eight columns at a time, and those *strips* are then evaluated along y. The
//! weights are clamped at zero, cut to the kernel's circle, and scaled to the layer's exact mass.

use core::ops::Range;

use super::side::PreciseSide;
use crate::flat::list::Targets;
use crate::grid::Patch;
use crate::math::max;
use crate::routes::Route;
use crate::simd::{OCTET, Octet, Vector};

pub(super) struct Layer<'a> {
    /// A plane of a table, and the octets of its rows.
    pub plane: &'a [Octet],
    pub row: usize,
    pub x: &'a PreciseSide<'a>,
    pub y: &'a PreciseSide<'a>,
    /// The layer's cell along z.
    pub z: i64,
    /// Cells get weights as far as their gaps along x and y add up to less than this.
    pub room: f64,
    /// What the weights must add up to.
    pub mass: f64,
    /// Whether a footprint too large for the panel comes close enough to that without being scaled.
    pub keeps_mass: bool,
    /// The least weight inside the support.
    pub least: f64,
}

/// Room for weighing a layer.
pub(super) struct LayerScratch<'a> {
    /// For each node along y, the plane's integrals over eight columns.
    pub strips: &'a mut [Octet],
    /// The weights of some or all of the columns, row by row.
    pub panel: &'a mut [Octet],
}

/// What the weights are taken from.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Table,
    /// A paraboloid. It stands in at a kernel's pole, where a layer is fainter than the table's error, and scaling
    /// would pile its mass into the few cells that came out positive.
    Cap,
}

impl Layer<'_> {
    /// Adds `factor` times the weights.
    #[inline(always)]
    pub(super) fn draw<V: Vector>(
        &self,
        factor: f64,
        targets: Targets<'_>,
        patch: &mut Patch<'_>,
        bench: &mut LayerScratch<'_>,
    ) {
        let (all_octets, all_rows) = (self.x.count().div_ceil(OCTET), self.y.count());
        let (columns, rows) = (self.x.within(patch, 0), self.y.within(patch, 1));
        let fits = all_octets * all_rows <= bench.panel.len();
        let (mut origin, mut scale) = (Origin::Table, factor);
        if fits || !self.keeps_mass {
            loop {
                let mut total = 0.0;
                for octet in 0..all_octets {
                    let (place, stride) = if fits { (octet, all_octets) } else { (0, 1) };
                    total +=
                        self.weigh::<V>(origin, octet, 0..all_rows, bench.strips, &mut bench.panel[place..], stride);
                }
                if total >= 0.5 * self.mass || origin == Origin::Cap {
                    scale *= self.mass / max(total, 1e-100);
                    break;
                }
                Route::PreciseCap.count();
                origin = Origin::Cap;
            }
        }
        if fits {
            let weights = &bench.panel[rows.start * all_octets..].as_flattened()[columns.start..];
            return self.add::<V>((weights, all_octets), [columns, rows], scale, targets, patch);
        }
        Route::PreciseInPanels.count();
        let (mut column, stride) = (columns.start, (bench.panel.len() / rows.len()).min(all_octets));
        while column < columns.end {
            let octets = column / OCTET..columns.end.div_ceil(OCTET).min(column / OCTET + stride);
            for (place, octet) in octets.clone().enumerate() {
                self.weigh::<V>(origin, octet, rows.clone(), bench.strips, &mut bench.panel[place..], stride);
            }
            let (weights, end) = (&bench.panel.as_flattened()[column % OCTET..], columns.end.min(octets.end * OCTET));
            self.add::<V>((weights, stride), [column..end, rows.clone()], scale, targets, patch);
            column = end;
        }
    }

    /// Writes the weights of eight columns to every `stride`th place of `weights`, and returns their sum.
    #[inline(always)]
    fn weigh<V: Vector>(
        &self,
        origin: Origin,
        octet: usize,
        rows: Range<usize>,
        strips: &mut [Octet],
        weights: &mut [Octet],
        stride: usize,
    ) -> f64 {
        let (row_octets, columns) = (self.row, octet * OCTET..self.x.count().min((octet + 1) * OCTET));
        let (strips, mut rooms) = (&mut strips[..row_octets * OCTET], [0.0; OCTET]);
        rooms.iter_mut().zip(&self.x.gaps[columns.clone()]).for_each(|(room, gap)| *room = self.room - gap);
        // The plane is symmetric, so its rows serve as its columns.
        for (index, strips) in strips.as_chunks_mut::<OCTET>().0.iter_mut().enumerate() {
            *strips = [[0.0; OCTET]; OCTET];
            self.x.each::<V>(
                columns.clone(),
                &self.plane[index..],
                row_octets,
                #[inline(always)]
                |column, sums| strips.iter_mut().zip(sums).for_each(|(strip, sum)| strip[column % OCTET] = sum),
            );
        }
        let (most_room, mut inside, mut totals) = (rooms.into_iter().fold(0.0, max), rows.clone(), [0.0; OCTET]);
        while !inside.is_empty() && self.y.gaps[inside.start] >= most_room {
            weights[(inside.start - rows.start) * stride] = [0.0; OCTET];
            inside.start += 1;
        }
        while !inside.is_empty() && self.y.gaps[inside.end - 1] >= most_room {
            inside.end -= 1;
            weights[(inside.end - rows.start) * stride] = [0.0; OCTET];
        }
        self.y.each::<V>(
            inside,
            strips,
            1,
            #[inline(always)]
            |row, values| {
                let gap = self.y.gaps[row];
                let values = if origin == Origin::Cap { V::plus_times(rooms, -gap, [1.0; OCTET]) } else { values };
                let values = V::at_least_within(values, self.least, gap, rooms);
                totals = V::plus_times(totals, 1.0, values);
                weights[(row - rows.start) * stride] = values;
            },
        );
        totals.iter().sum()
    }

    /// Adds the weights of these columns and rows, which the patch has. The rows are `stride` octets apart.
    #[inline(always)]
    fn add<V: Vector>(
        &self,
        (weights, stride): (&[f64], usize),
        [columns, rows]: [Range<usize>; 2],
        scale: f64,
        targets: Targets<'_>,
        patch: &mut Patch<'_>,
    ) {
        let first = [self.x.cells.start + columns.start as i64, self.y.cells.start + rows.start as i64];
        targets.each(
            #[inline(always)]
            |field, layer, amount| {
                let (first, factor) = ([first[0], first[1], self.z + layer], scale * amount);
                let Some((_, rows)) = patch.rows_within(field, first, [columns.len(), rows.len()]) else { return };
                for (row, cells) in rows.enumerate() {
                    let (weights, last) = weights[row * stride * OCTET..][..cells.len()].as_chunks();
                    let (cells, rest) = cells.as_chunks_mut();
                    for (cells, &weights) in cells.iter_mut().zip(weights) {
                        *cells = V::plus_times(*cells, factor, weights);
                    }
                    rest.iter_mut().zip(last).for_each(|(cell, weight)| *cell += factor * weight);
                }
            },
        );
    }
}
