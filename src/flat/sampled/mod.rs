//! The methods that sample a kernel at points: cell centres, and Borrow & Kelly's two schemes.

mod vectors;

use self::vectors::RowSamples;
use crate::Kernel;
use crate::flat::list::{Copies, Particle, cells_within};
use crate::grid::Patch;
use crate::math::{cell_of, clamp, max, min, sqrt};
use crate::routes::Route;
use crate::simd::Vector;
use crate::view::{Frame, Output};

/// Cells per support radius along each axis.
fn radii(frame: &Frame, copy: &Particle<'_>) -> [f64; 3] {
    frame.scale.map(|scale| max(copy.support * scale, 1e-100))
}

fn is_under(pixels: f64, frame: &Frame, copy: &Particle<'_>) -> bool {
    copy.support * max(frame.scale[0], frame.scale[1]) < pixels
}

fn add_to_nearest(copy: Particle<'_>, patch: &mut Patch<'_>) {
    copy.targets.add([cell_of(copy.at[0]), cell_of(copy.at[1]), 0], 1.0, patch);
}

/// Samples one copy at cell centres, in f64.
#[inline(never)]
fn centre(kernel: &Kernel<'_>, frame: &Frame, copy: Particle<'_>, patch: &mut Patch<'_>) {
    if copy.support == 0.0 {
        return;
    }
    let (profiles, radius) = (&kernel.tables.profiles, radii(frame, &copy));
    let per_radius = radius.map(|radius| 1.0 / radius);
    let from_centre =
        |axis: usize, at: f64| clamp(at - copy.at[axis], -2.0 * radius[axis], 2.0 * radius[axis]) * per_radius[axis];
    let faces = [from_centre(2, frame.low[2]), from_centre(2, frame.high[2])];
    let is_cut = !frame.takes_whole(copy.at[2], copy.support);
    let per_depth = if frame.output == Output::Projection { 1.0 } else { per_radius[2] };
    let scale = per_radius[0] * per_radius[1] * per_depth;
    let layers = if frame.output == Output::Volume { cells_within(copy.at[2], radius[2]) } else { 0..1 };
    for z in copy.targets.clip(patch, layers) {
        let depth = match frame.output {
            Output::Projection => 0.0,
            Output::Slice => faces[0],
            Output::Volume => from_centre(2, z as f64 + 0.5),
        };
        for y in patch.clip(1, cells_within(copy.at[1], radius[1])) {
            let up = from_centre(1, y as f64 + 0.5);
            for x in patch.clip(0, cells_within(copy.at[0], radius[0])) {
                let across = from_centre(0, x as f64 + 0.5);
                let q = sqrt(across * across + up * up + depth * depth);
                let value = match frame.output {
                    _ if q >= 1.0 => continue,
                    Output::Projection if is_cut => profiles.clipped_column(q, faces[0], faces[1]),
                    Output::Projection => profiles.column.at(q),
                    _ => profiles.density.at(q),
                };
                copy.targets.add([x, y, z], scale * max(value, 0.0), patch);
            }
        }
    }
}

/// Samples every copy at cell centres, but gives one whose support is under `least` pixels to its own pixel.
pub(super) fn centres<V: Vector>(
    kernel: &Kernel<'_>,
    frame: &Frame,
    copies: &Copies<'_>,
    least: f64,
    patch: &mut Patch<'_>,
) {
    let (is_projection, mut row) = (frame.output == Output::Projection, RowSamples::NEW);
    let profile = &kernel.tables.samples[usize::from(!is_projection)];
    let has_table = kernel.has_samples[usize::from(!is_projection)];
    V::compiled(
        #[inline(always)]
        || {
            copies.each(
                0..copies.len(),
                #[inline(always)]
                |copy| {
                    if is_under(least, frame, &copy) {
                        add_to_nearest(copy, patch);
                    } else if has_table
                        && copy.support > 0.0
                        && (!is_projection || frame.takes_whole(copy.at[2], copy.support))
                    {
                        Route::SampledInVectors.count();
                        row.draw::<V>(profile, frame, copy, &mut patch.local());
                    } else {
                        centre(kernel, frame, copy, patch);
                    }
                },
            );
        },
    );
}

pub(super) fn subsampled(kernel: &Kernel<'_>, frame: &Frame, copy: Particle<'_>, patch: &mut Patch<'_>) {
    let radius = radii(frame, &copy);
    let [columns, rows] = [0, 1].map(|axis| cells_within(copy.at[axis], radius[axis]));
    if is_under(0.25, frame, &copy) {
        let crosses_an_edge = copy.support > 0.0 && (columns.end - columns.start > 1 || rows.end - rows.start > 1);
        return if crosses_an_edge {
            blit(kernel, radius, [columns.start, rows.start], copy, patch)
        } else {
            add_to_nearest(copy, patch)
        };
    }
    // Enough sub-pixels, aligned with the pixel's edges, to put N across the kernel.
    let per_pixel = [0, 1].map(|axis| -cell_of(-(kernel.subsamples as f64) / (2.0 * radius[axis])).min(-1) as f64);
    let samples = |axis: usize, cell: i64| {
        let (at, count) = (copy.at[axis] - cell as f64, per_pixel[axis]);
        let [first, last] =
            [-1.0, 1.0].map(|side| cell_of(min(max(at + side * radius[axis], 0.0) * count, count - 0.5)));
        (first..last + 1).map(move |i| ((i as f64 + 0.5) / count - at) / radius[axis])
    };
    let scale = 1.0 / (radius[0] * per_pixel[0]) / (radius[1] * per_pixel[1]);
    for y in patch.clip(1, rows) {
        for x in patch.clip(0, columns.clone()) {
            let along_row =
                |b: f64| samples(0, x).map(move |a| max(kernel.tables.profiles.column.at(sqrt(a * a + b * b)), 0.0));
            copy.targets.add([x, y, 0], scale * samples(1, y).flat_map(along_row).sum::<f64>(), patch);
        }
    }
}

/// Lays the kernel's precomputed image over the 2 x 2 pixels from `first` on.
fn blit(kernel: &Kernel<'_>, radius: [f64; 3], first: [i64; 2], copy: Particle<'_>, patch: &mut Patch<'_>) {
    let side = kernel.subsamples;
    let [columns, rows] = [0, 1].map(|axis| {
        let edge = (first[axis] + 1) as f64 - copy.at[axis];
        (0..side).take_while(|&i| ((2 * i + 1) as f64 / side as f64 - 1.0) * radius[axis] < edge).count()
    });
    let mut weights = [[0.0; 2]; 2];
    for (j, row) in kernel.blit.chunks_exact(side).enumerate() {
        let (left, right) = row.split_at(columns);
        weights[usize::from(j >= rows)][0] += left.iter().sum::<f64>();
        weights[usize::from(j >= rows)][1] += right.iter().sum::<f64>();
    }
    for (corner, &weight) in (0..).zip(weights.as_flattened()).filter(|(_, weight)| **weight > 0.0) {
        copy.targets.add([first[0] + corner % 2, first[1] + corner / 2, 0], weight, patch);
    }
}
