//! The list of placed copies that one task draws, and its stored form.

mod shares;
mod targets;

use core::ops::Range;

use shares::Shares;
pub(super) use shares::widths_reached;
pub(super) use targets::Targets;

use crate::driver::{LONGEST_LIST, list};
use crate::math::cell_of;
use crate::particles::Batch;
use crate::view::{Channels, Line, Placed};
use crate::workspace::{Arena, Need, plain};

/// The spare cache line keeps the same entry of each array in another cache set.
const ROOM: usize = LONGEST_LIST + 8;

/// What is kept of each copy.
#[derive(Clone, Copy)]
pub(in crate::flat) struct Format {
    /// Whether z matters once a copy is known to be in view, and whether the method uses the support.
    pub has_depth: bool,
    pub has_support: bool,
    pub fields: usize,
    /// A cube's channels, and how many of its widths a line reaches. A copy then has its line's centre and width.
    pub channels: Option<(Channels, f64)>,
}

impl Format {
    /// The words of a stored copy.
    pub(in crate::flat) fn words(self) -> usize {
        2 + usize::from(self.has_depth) + usize::from(self.has_support) + self.numbers()
    }

    /// A copy's amounts and its line.
    fn numbers(self) -> usize {
        self.fields + 2 * usize::from(self.channels.is_some())
    }

    /// The most copies in a list. With many fields it is shorter, so that it takes at most 200 kB when stored.
    pub(in crate::flat) fn capacity(self) -> usize {
        match self.numbers() {
            ..=2 => LONGEST_LIST,
            3..=8 => LONGEST_LIST / 2,
            9..=20 => LONGEST_LIST / 4,
            _ => LONGEST_LIST / 8,
        }
    }

    pub(in crate::flat) fn need(self, need: Need) -> Need {
        need.and::<Places>(1).and::<f64>(self.numbers() * self.capacity())
    }
}

plain!(
    struct Places {
        at: [[f64; ROOM]; 3],
        support: [f64; ROOM],
        len: u64,
    }
);

/// A copy takes `setup + per_cell * cells` nanoseconds. The figures were measured on one core of about 3 GHz. Only
/// their ratios matter much, and they change no weight.
#[derive(Clone, Copy)]
pub(in crate::flat) struct Cost {
    pub setup: f64,
    pub per_cell: f64,
}

/// One copy of a particle, in grid coordinates.
#[derive(Clone, Copy)]
pub(in crate::flat) struct Particle<'a> {
    pub at: [f64; 3],
    pub support: f64,
    pub targets: Targets<'a>,
}

/// Copies as arrays. What their format leaves out is rubbish.
pub(in crate::flat) struct Copies<'a> {
    pub format: Format,
    places: &'a mut Places,
    /// As [field][copy].
    amounts: &'a mut [f64],
    /// The centres and then the widths, in channels.
    lines: &'a mut [f64],
}

impl<'a> Copies<'a> {
    /// The list that lies next in the arena.
    #[inline(always)]
    pub(in crate::flat) fn new(arena: &mut Arena<'a>, format: Format) -> Self {
        let (places, numbers) = (&mut arena.sized(1)[0], arena.sized(format.numbers() * format.capacity()));
        let (amounts, lines) = numbers.split_at_mut(format.fields * format.capacity());
        Self { format, places, amounts, lines }
    }

    #[inline(always)]
    pub(in crate::flat) fn len(&self) -> usize {
        (self.places.len as usize).min(LONGEST_LIST)
    }

    pub(in crate::flat) fn clear(&mut self) {
        self.places.len = 0;
    }

    /// The coordinates along one axis. Like the next, it is as long as any list, so that indices need no check.
    #[inline(always)]
    pub(in crate::flat) fn at(&self, axis: usize) -> &[f64; LONGEST_LIST] {
        &self.places.at[axis].as_chunks().0[0]
    }

    #[inline(always)]
    pub(in crate::flat) fn support(&self) -> &[f64; LONGEST_LIST] {
        &self.places.support.as_chunks().0[0]
    }

    /// Each field's amounts: the density that the whole particle would give one output cell.
    #[inline(always)]
    pub(in crate::flat) fn amounts(&self) -> impl Iterator<Item = &[f64]> {
        self.amounts.chunks_exact(self.format.capacity())
    }

    #[inline(always)]
    pub(in crate::flat) fn is_cube(&self) -> bool {
        self.format.channels.is_some()
    }

    /// A copy's line, and the window's channels that it reaches, if the output is a cube.
    #[inline(always)]
    pub(in crate::flat) fn line(&self, index: usize) -> Option<(Line, Range<i64>)> {
        let (channels, widths) = self.format.channels.as_ref()?;
        let line = Line { at: self.lines[index], width: self.lines[self.lines.len() / 2 + index] };
        Some((line, channels.reached(line, *widths)))
    }

    /// Where a copy's weights go.
    #[inline(always)]
    pub(in crate::flat) fn targets(&self, index: usize) -> Targets<'_> {
        let shares = self.line(index).map(
            #[inline(always)]
            |(line, reached)| Shares::new(line, reached),
        );
        Targets::new(&self.amounts[index..], self.format.capacity(), self.format.fields, shares)
    }

    #[inline(always)]
    pub(in crate::flat) fn get(&self, index: usize) -> Particle<'_> {
        let (Format { has_depth, has_support, .. }, i) = (self.format, index % LONGEST_LIST);
        // Selecting bits, and not numbers, keeps rubbish from trapping.
        let if_kept = |is_kept: bool, value: f64| f64::from_bits(value.to_bits() & u64::from(is_kept).wrapping_neg());
        Particle {
            at: [self.at(0)[i], self.at(1)[i], if_kept(has_depth, self.at(2)[i])],
            support: if_kept(has_support, self.support()[i]),
            targets: self.targets(i),
        }
    }

    /// Calls `draw` with the copies at `indices`.
    #[inline(always)]
    pub(in crate::flat) fn each(&self, indices: impl Iterator<Item = usize>, mut draw: impl FnMut(Particle<'_>)) {
        for index in indices {
            draw(self.get(index));
        }
    }

    /// Appends the copies of a batch, with their amounts times `per_cell`.
    #[inline(always)]
    pub(in crate::flat) fn append(&mut self, placed: &Placed, batch: &Batch, per_cell: f64) {
        let (Format { has_depth, has_support, .. }, len) = (self.format, placed.len());
        let new = self.len()..self.len() + len;
        for axis in 0..2 + usize::from(has_depth) {
            self.places.at[axis][new.clone()].copy_from_slice(&placed.at[axis][..len]);
        }
        if has_support {
            self.places.support[new.clone()].copy_from_slice(&placed.support[..len]);
        }
        for (amounts, loaded) in self.amounts.chunks_exact_mut(self.format.capacity()).zip(&batch.amount) {
            placed.pick(loaded, per_cell, &mut amounts[new.clone()]);
        }
        if let Some((channels, _)) = &self.format.channels {
            let (centres, widths) = self.lines.split_at_mut(self.format.capacity());
            for (i, (centre, width)) in centres[new.clone()].iter_mut().zip(&mut widths[new.clone()]).enumerate() {
                let source = placed.source(i);
                Line { at: *centre, width: *width } =
                    channels.line(batch.line[source], batch.width[source], placed.at[2][i]);
            }
        }
        self.places.len = new.end as u64;
    }

    /// The arrays that a stored copy has one word of, in order.
    #[inline(always)]
    fn columns(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let (Format { has_depth, has_support, .. }, [x, y, z]) = (self.format, &mut self.places.at);
        let places = [Some(x), Some(y), has_depth.then_some(z), has_support.then_some(&mut self.places.support)];
        let places = places.into_iter().flatten().map(|column| &mut column[..]);
        let capacity = self.format.capacity();
        places.chain(self.amounts.chunks_exact_mut(capacity)).chain(self.lines.chunks_exact_mut(capacity))
    }

    /// Writes copy i to `words`, from `places[i]` on.
    pub(in crate::flat) fn store(&mut self, places: &[u32], words: &mut [f64]) {
        list::store(&mut self.columns(), places, words);
    }

    /// Replaces the list with stored copies.
    pub(in crate::flat) fn restore(&mut self, pieces: &mut dyn Iterator<Item = &[f64]>) {
        let len = list::restore(&mut self.columns(), pieces);
        self.places.len = len as u64;
    }
}

/// The cells along one axis that come within `radius` of `at`.
///
/// Working from the nearest edge keeps the digits of a small radius far from the origin.
#[inline(always)]
pub(in crate::flat) fn cells_within(at: f64, radius: f64) -> Range<i64> {
    let edge = cell_of(at + 0.5);
    let offset = at - edge as f64;
    edge + cell_of(offset - radius)..edge + cell_of(offset + radius) + 1
}
