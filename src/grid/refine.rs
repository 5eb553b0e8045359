//! Adds each coarse level to the one below it, down to the output.

use super::{Level, Levels};
use crate::kernel::spline::REFINEMENT;
use crate::simd::{Job, Simd, Vector};
use crate::threads::Executor;
use crate::workspace::{Chunks, for_each, task_length};

/// Coarse cells blended at a time.
const SEGMENT: usize = 256;

/// What it takes to add the workspace's levels to the output.
pub(crate) struct Refiner<'a> {
    pub levels: &'a Levels,
    pub fields: usize,
    pub simd: Simd,
    pub executor: Option<&'a dyn Executor>,
}

impl Refiner<'_> {
    /// Adds levels `top` to 1 to the output.
    pub(crate) fn refine(&self, top: usize, stored: &mut [f64], output: &mut [f64]) {
        let Self { levels, fields, .. } = *self;
        for index in (1..=top).rev() {
            let (below, source) = stored.split_at_mut(levels.storage(index..index + 1, fields).start);
            let target = if index == 1 { &mut *output } else { &mut below[levels.storage(index - 1..index, fields)] };
            self.add(levels.get(index), source, levels.get(index - 1), target);
        }
    }

    /// Adds the stage to the output.
    pub(crate) fn unstage(&self, stored: &[f64], output: &mut [f64]) {
        if let Some(stage) = &self.levels.stage {
            self.add(stage, &stored[self.levels.stage_storage(self.fields)], self.levels.get(0), output);
        }
    }

    fn add(&self, from: &Level, source: &[f64], to: &Level, target: &mut [f64]) {
        let (simd, rows) = (self.simd, task_length(self.executor, target.len()).div_ceil(to.pitch[0]));
        for_each(self.executor, Chunks::new(target, rows * to.pitch[0]), |task, target| {
            simd.run(Rows { from, to, source, first_row: task * rows, target });
        });
    }
}

/// Whole rows of the finer level, counted through all its layers and fields.
struct Rows<'a> {
    from: &'a Level,
    to: &'a Level,
    source: &'a [f64],
    first_row: usize,
    target: &'a mut [f64],
}

impl Job for Rows<'_> {
    fn run<V: Vector>(self) {
        let Self { from, to, source, first_row, target } = self;
        let ([width, rows], layers) = (to.pitch, to.cells[2] as usize);
        let ([coarse_width, coarse_rows], coarse_layers) = (from.pitch, from.cells[2] as usize);
        for (row, target) in
            (first_row..).zip(target.chunks_exact_mut(width)).filter(|(row, _)| row % rows < to.cells[1] as usize)
        {
            let target = &mut target[..to.cells[0] as usize];
            let (field, (z, z_shares), (y, y_shares)) =
                (row / rows / layers, parents(from, to, 2, row / rows % layers), parents(from, to, 1, row % rows));
            let (mut blend, mut count) = ([(source, 0.0); 9], 0);
            for (z, z_share) in (z..).zip(z_shares) {
                for (y, y_share) in (y..).zip(y_shares) {
                    let first = ((field * coarse_layers + z) * coarse_rows + y) * coarse_width;
                    blend[count] = (&source[first..first + coarse_width], z_share * y_share);
                    count += 1;
                }
            }
            let (halved, is_odd) = (from.shift[0] > to.shift[0], to.start[0] & 1 == 1);
            V::compiled(
                #[inline(always)]
                || {
                    if halved {
                        add_refined(&blend[..count], is_odd, target)
                    } else {
                        add_blend(&blend[..count], 0, target)
                    }
                },
            );
        }
    }
}

/// The first coarse cell that feeds a fine one along an axis, and the shares of it and of those that follow.
fn parents(from: &Level, to: &Level, axis: usize, fine: usize) -> (usize, &'static [f64]) {
    const REVERSED: [f64; 3] = [REFINEMENT[2], REFINEMENT[1], REFINEMENT[0]];
    if from.shift[axis] == to.shift[axis] {
        return (fine, &[1.0]);
    }
    let cell = to.start[axis] + fine as i64;
    (((cell >> 1) - 1 - from.start[axis]) as usize, if cell & 1 == 0 { &REFINEMENT } else { &REVERSED })
}

/// Adds the weighted rows, from column `first` on, to `sum`.
#[inline(always)]
fn add_blend(rows: &[(&[f64], f64)], first: usize, sum: &mut [f64]) {
    let mut threes = rows.chunks_exact(3);
    for three in &mut threes {
        let columns = three[0].0[first..].iter().zip(&three[1].0[first..]).zip(&three[2].0[first..]);
        for (sum, ((a, b), c)) in sum.iter_mut().zip(columns) {
            *sum += three[0].1 * a + three[1].1 * b + three[2].1 * c;
        }
    }
    for (row, share) in threes.remainder() {
        sum.iter_mut().zip(&row[first..]).for_each(|(sum, value)| *sum += share * value);
    }
}

/// Adds the weighted rows to `target` at twice their resolution. `is_odd` says that it starts in an upper half.
#[inline(always)]
fn add_refined(rows: &[(&[f64], f64)], is_odd: bool, mut target: &mut [f64]) {
    let [near, own, far] = REFINEMENT;
    let (mut first, mut skip) = (0, usize::from(is_odd));
    while !target.is_empty() {
        let (part, rest) = target.split_at_mut(target.len().min(2 * SEGMENT - skip));
        let count = (part.len() + skip).div_ceil(2);
        let mut blend = [0.0; SEGMENT + 2];
        add_blend(rows, first, &mut blend[..count + 2]);
        // Empty regions are left alone, so the untouched pages of a huge, sparse output are never committed.
        if blend.iter().fold(0, |bits, value| bits | value.to_bits()) != 0 {
            let mut fine = [[0.0; 2]; SEGMENT];
            for i in 0..count.min(SEGMENT) {
                let (below, here, above) = (blend[i], own * blend[i + 1], blend[i + 2]);
                fine[i] = [here + near * below + far * above, here + far * below + near * above];
            }
            part.iter_mut().zip(&fine.as_flattened()[skip..]).for_each(|(cell, value)| *cell += value);
        }
        (target, first, skip) = (rest, first + SEGMENT, 0);
    }
}
