//! The kernel at cell centres, a vector of cells at a time, from a table in the squared distance.

use crate::flat::list::{Particle, cells_within};
use crate::grid::Patch;
use crate::math::{cell_of, clamp, max, sqrt};
use crate::simd::{Cubics, MOST_LANES, Vector};
use crate::view::{Frame, Output};

/// The columns whose distances from the centre are kept at a time.
const COLUMNS: usize = 256;

/// Below this radius in cells, finding where a row leaves the circle costs more than weighing all of it.
const NARROW: f64 = 20.0;

/// Room for one row's part of a copy.
pub(super) struct RowSamples {
    /// Each column's squared distance from the centre in support radii, and its weight.
    squares: [f32; COLUMNS + MOST_LANES],
    weights: [f32; COLUMNS + MOST_LANES],
}

impl RowSamples {
    pub(super) const NEW: Self = Self { squares: [0.0; COLUMNS + MOST_LANES], weights: [0.0; COLUMNS + MOST_LANES] };

    /// Adds a whole projection, a slice or a volume. `profile` is the column density or the density, to match.
    #[inline(always)]
    pub(super) fn draw<V: Vector>(
        &mut self,
        profile: &Cubics,
        frame: &Frame,
        copy: Particle<'_>,
        patch: &mut Patch<'_>,
    ) {
        let radius = frame.scale.map(|scale| max(copy.support * scale, 1e-100));
        let (per_radius, coefficients) = (radius.map(|radius| 1.0 / radius), *profile.coefficients::<V>());
        let square = |axis: usize, at: f64| {
            let distance = clamp(at - copy.at[axis], -2.0 * radius[axis], 2.0 * radius[axis]) * per_radius[axis];
            distance * distance
        };
        let scale =
            per_radius[0] * per_radius[1] * if frame.output == Output::Projection { 1.0 } else { per_radius[2] };
        let layers = if frame.output == Output::Volume { cells_within(copy.at[2], radius[2]) } else { 0..1 };
        let [columns, rows] = [0, 1].map(|axis| patch.clip(axis, cells_within(copy.at[axis], radius[axis])));
        let is_narrow = radius[0] < NARROW;
        for left in columns.clone().step_by(COLUMNS) {
            let width = COLUMNS.min((columns.end - left) as usize);
            for (column, value) in (0..).zip(&mut self.squares[..width.next_multiple_of(V::LANES)]) {
                *value = square(0, left as f64 + f64::from(column) + 0.5) as f32;
            }
            for z in copy.targets.clip(patch, layers.clone()) {
                let depth = match frame.output {
                    Output::Projection => 0.0,
                    Output::Slice => square(2, frame.low[2]),
                    Output::Volume => square(2, z as f64 + 0.5),
                };
                for y in rows.clone() {
                    let rest = depth + square(1, y as f64 + 0.5);
                    let [first, end] = if is_narrow {
                        [0, width]
                    } else {
                        chord(copy.at[0], radius[0], rest, left..left + width as i64)
                    };
                    let vectors = first / V::LANES..end.div_ceil(V::LANES);
                    for place in vectors.map(|vector| vector * V::LANES) {
                        let argument = Cubics::argument(V::load(&self.squares[place..]) + V::splat(rest as f32));
                        let weights = argument.cubic(&coefficients).positive_where(argument, V::splat(1.0));
                        self.weights[place..place + V::LANES].copy_from_slice(weights.lanes());
                    }
                    copy.targets.each(
                        #[inline(always)]
                        |field, layer, amount| {
                            for cells in patch.rows(field, [left + first as i64, y, z + layer], (end - first) as u32, 1)
                            {
                                add_row::<V>(cells, &self.weights[first..end], scale * amount);
                            }
                        },
                    );
                }
            }
        }
    }
}

/// The first and the end of those `columns` whose centres are inside the circle, counted from the first. `rest` is the
/// row's squared distance in radii.
#[inline(always)]
fn chord(centre: f64, radius: f64, rest: f64, columns: core::ops::Range<i64>) -> [usize; 2] {
    let half = radius * sqrt(max(1.0 - rest, 0.0));
    [centre - half, centre + half]
        .map(|x| (cell_of(x + 0.5).clamp(columns.start, columns.end) - columns.start) as usize)
}

#[inline(always)]
fn add_row<V: Vector>(cells: &mut [f64], weights: &[f32], factor: f64) {
    let ((fours, rest), (weights, last)) = (cells.as_chunks_mut(), weights.as_chunks());
    for (cells, weights) in fours.iter_mut().zip(weights) {
        V::add_scaled(cells, weights, factor);
    }
    for (cell, &weight) in rest.iter_mut().zip(last) {
        *cell = V::plus_scaled(*cell, weight, factor);
    }
}
