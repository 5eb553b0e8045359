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
        if top > 0 {
            self.gather(1..=top, stored);
            self.add(self.levels.get(1), stored, self.levels.get(0), output);
        }
    }

    /// Adds each of these coarse levels to the one before it, so that the first holds them all.
    pub(crate) fn gather(&self, range: core::ops::RangeInclusive<usize>, stored: &mut [f64]) {
        let Self { levels, fields, .. } = *self;
        for index in (range.start() + 1..=*range.end()).rev() {
            let (below, source) = stored.split_at_mut(levels.storage(index..index + 1, fields).start);
            let target = &mut below[levels.storage(index - 1..index, fields)];
            self.add(levels.get(index), source, levels.get(index - 1), target);
        }
    }

    fn add(&self, from: &Level, source: &[f64], to: &Level, target: &mut [f64]) {
        let (simd, rows) = (self.simd, task_length(self.executor, target.len()).div_ceil(to.pitch[0]));
        for_each(self.executor, Chunks::new(target, rows * to.pitch[0]), |task, target| {
            simd.run(FineRows { from, to, source, first_row: task * rows, target });
        });
    }
}

/// Whole rows of the finer level, counted through all its layers and fields.
struct FineRows<'a> {
    from: &'a Level,
    to: &'a Level,
    source: &'a [f64],
    first_row: usize,
    target: &'a mut [f64],
}

impl Job for FineRows<'_> {
    fn run<V: Vector>(self) {
        let Self { from, to, source, first_row, target } = self;
        let mut line = [0.0; SEGMENT + 2];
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
                || add_row(&blend[..count], halved.then_some(is_odd), &mut line, target),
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

/// Adds the weighted rows to `target`. `halves` is None if they have its resolution, and else says whether it starts in
/// the upper half of one of their cells.
#[inline(always)]
fn add_row(rows: &[(&[f64], f64)], halves: Option<bool>, line: &mut [f64; SEGMENT + 2], mut target: &mut [f64]) {
    let (mut first, mut skip) = (0, usize::from(halves == Some(true)));
    while !target.is_empty() {
        let length = if halves.is_some() { 2 * SEGMENT - skip } else { SEGMENT };
        let (part, rest) = target.split_at_mut(target.len().min(length));
        let line = &mut line[..if halves.is_some() { (part.len() + skip).div_ceil(2) + 2 } else { part.len() }];
        blend(rows, first, line);
        // Empty regions are left alone, so the untouched pages of a huge, sparse output are never committed.
        if line.iter().fold(0, |bits, value| bits | value.to_bits()) != 0 {
            match halves {
                Some(_) => add_halves(line, skip, part),
                None => part.iter_mut().zip(&*line).for_each(|(cell, value)| *cell += value),
            }
        }
        (target, first, skip) = (rest, first + SEGMENT, 0);
    }
}

/// Sets `line` to the sum of 1, 3 or 9 weighted rows, from column `first` on.
#[inline(always)]
fn blend(rows: &[(&[f64], f64)], first: usize, line: &mut [f64]) {
    if let [(row, _)] = rows {
        return line.copy_from_slice(&row[first..first + line.len()]);
    }
    for (index, &[(a, first_share), (b, second_share), (c, third_share)]) in rows.as_chunks().0.iter().enumerate() {
        for (sum, ((a, b), c)) in line.iter_mut().zip(a[first..].iter().zip(&b[first..]).zip(&c[first..])) {
            let three = first_share * a + second_share * b + third_share * c;
            *sum = if index == 0 { three } else { *sum + three };
        }
    }
}

/// Adds both halves of each cell of `line` but its first and last to `cells`, leaving out the first `skip` halves.
#[inline(always)]
fn add_halves(line: &[f64], skip: usize, cells: &mut [f64]) {
    let [near, own, far] = REFINEMENT;
    let half = |towards: f64, here: f64, away: f64| own * here + near * towards + far * away;
    let (head, cells) = cells.split_at_mut(skip);
    head.iter_mut().for_each(|cell| *cell += half(line[2], line[1], line[0]));
    let (line, (pairs, tail)) = (&line[skip..], cells.as_chunks_mut::<2>());
    for (pair, ((&below, &here), &above)) in pairs.iter_mut().zip(line.iter().zip(&line[1..]).zip(&line[2..])) {
        *pair = [pair[0] + half(below, here, above), pair[1] + half(above, here, below)];
    }
    let last = &line[pairs.len()..];
    tail.iter_mut().for_each(|cell| *cell += half(last[0], last[1], last[2]));
}
