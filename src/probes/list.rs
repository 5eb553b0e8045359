//! All the probes of a call: as the caller gave them, and in order of place.

use super::track::{Kind, Track};
use crate::error::require;
use crate::math::max;
use crate::tree::{self, Bounds, Point, Vec3, axes};
use crate::workspace::{Arena, Chunks, Need, Unset, for_each, task_length};
use crate::{Column, Error, Executor};

/// Columns are read for this many probes at a time.
const AT_ONCE: usize = 32;

/// The caller's probes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Given<'a> {
    pub kind: Kind,
    pub count: usize,
    pub vectors: [[Column<'a>; 3]; 2],
    /// 0 on open axes.
    pub period: Vec3,
}

/// What particles are held against before they are kept.
#[derive(Clone, Copy)]
pub(super) struct Coverage {
    /// Around all probes, if there are any.
    pub bounds: Option<Bounds>,
    /// The most copies of the periodic box that one probe passes through.
    pub copies: f64,
}

impl Given<'_> {
    pub fn check_columns(&self) -> Result<(), Error> {
        require(self.vectors.as_flattened().iter().all(|column| column.len() >= self.count), Error::Column)
    }

    /// Checks every probe. Fails with the index of the first bad one.
    pub fn coverage(&self) -> Result<Coverage, (usize, Error)> {
        let (mut bounds, mut copies) = (Bounds::EMPTY, 1.0);
        for first in (0..self.count).step_by(AT_ONCE) {
            for (vectors, index) in self.read((first..self.count).take(AT_ONCE)).zip(first..) {
                let (track, crossed) =
                    Track::checked(self.kind, vectors, self.period).map_err(|error| (index, error))?;
                (bounds, copies) = (bounds.union(track.bounds()), max(copies, crossed));
            }
        }
        Ok(Coverage { bounds: (self.count > 0).then_some(bounds), copies })
    }

    /// The vectors of up to [`AT_ONCE`] probes.
    fn read(&self, indices: impl Iterator<Item = usize>) -> impl Iterator<Item = [Vec3; 2]> {
        let (mut listed, mut count, mut values) = ([0; AT_ONCE], 0, [[0.0; AT_ONCE]; 6]);
        for index in indices {
            (listed[count], count) = (index, count + 1);
        }
        for (column, values) in self.vectors.as_flattened().iter().zip(&mut values) {
            column.read_quietly(&mut values[..count], |column, out| column.read_at(&listed[..count], out));
        }
        (0..count).map(move |i| [axes(|axis| values[axis][i]), axes(|axis| values[3 + axis][i])])
    }
}

/// The probes in the order of a tree. Each then meets mostly the particles that the last one left in the cache.
pub(super) struct List<'a> {
    pub kind: Kind,
    pub period: Vec3,
    /// Each one's first vector and its index.
    pub firsts: &'a [Point],
    seconds: &'a [Vec3],
}

impl<'a> List<'a> {
    pub fn need(need: Need, count: usize) -> Need {
        need.and::<Point>(count).and::<Vec3>(count)
    }

    /// Copies probes that have been checked.
    pub fn new(given: &Given<'_>, executor: Option<&dyn Executor>, arena: &mut Arena<'a>) -> Result<Self, Error> {
        let firsts = Unset::take(arena, given.count)?.filled(Point::default(), executor);
        let seconds = Unset::take(arena, given.count)?.filled([0.0; 3], executor);
        let each = task_length(executor, given.count);
        for_each(executor, Chunks::new(firsts, each), |task, firsts| {
            for (start, firsts) in (task * each..).step_by(AT_ONCE).zip(firsts.chunks_mut(AT_ONCE)) {
                for (i, [position, _]) in given.read(start..start + firsts.len()).enumerate() {
                    firsts[i] = Point { position, index: (start + i) as u64 };
                }
            }
        });
        tree::sort(firsts, executor);
        for_each(executor, Chunks::new(seconds, each), |task, seconds| {
            for (seconds, firsts) in seconds.chunks_mut(AT_ONCE).zip(firsts[task * each..].chunks(AT_ONCE)) {
                let vectors = given.read(firsts.iter().map(|first| first.index as usize));
                seconds.iter_mut().zip(vectors).for_each(|(second, vectors)| *second = vectors[1]);
            }
        });
        Ok(Self { kind: given.kind, period: given.period, firsts, seconds })
    }

    /// The probe at a place in this order.
    pub fn track(&self, number: usize) -> Track {
        Track::new(self.kind, [self.firsts[number].position, self.seconds[number]])
    }
}
