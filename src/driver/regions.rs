//! Divides each level into regions, by which the backlog is sorted.
//!
//! A level's regions are numbered with a few bits for each axis. Clearing the lowest bit of each gives the number of a
//! region that is twice as large. Where even those hold too few copies, about 64 regions make a *group*.

use core::array::from_fn;

use super::Needs;
use crate::grid::{LEVELS, Levels};

/// Regions are made larger until the output has at most 2^14, and each coarse level half as many as the one below.
/// That keeps the tables of regions in cache.
const MOST_BITS: u32 = 14;
/// A group has 2^6 regions.
const GROUP_BITS: u32 = 6;
/// No grid has more groups: those of the output, as many for the next levels together, and one for each level.
pub(super) const MOST_GROUPS: usize = (2 << (MOST_BITS - GROUP_BITS)) + LEVELS;

/// The regions of one level.
#[derive(Clone, Copy, Default)]
pub(crate) struct OnLevel {
    /// The number of the level's first region.
    first: u32,
    /// Along each axis: log2 of a region's cells, the bits of its number, and how many of those lie within a group.
    shift: [u8; 3],
    bits: [u8; 3],
    in_group: [u8; 3],
    /// The level's first cell.
    start: [i64; 3],
}

impl OnLevel {
    /// The region that holds a cell, or else the nearest.
    #[inline(always)]
    pub(crate) fn holding(&self, cell: [i64; 3]) -> u32 {
        let Self { first, shift, bits, start, .. } = *self;
        let along = |axis: usize| {
            (cell[axis].wrapping_sub(start[axis]).max(0) >> (shift[axis] % 64)).min((1 << bits[axis]) - 1) as u32
        };
        first + (((along(2) << bits[1]) + along(1)) << bits[0]) + along(0)
    }

    /// The bits of a region's number, from the lowest `dropped` of each axis on, without gaps.
    #[inline(always)]
    fn without(&self, number: u32, dropped: [u8; 3]) -> u32 {
        let (mut kept, mut from, mut to) = (0, 0, 0);
        for axis in 0..3 {
            kept |= ((number >> from) % (1 << self.bits[axis])) >> dropped[axis] << to;
            (from, to) = (from + self.bits[axis], to + self.bits[axis] - dropped[axis]);
        }
        kept
    }
}

pub(crate) struct Regions {
    levels: [OnLevel; LEVELS],
    /// The level of each 64 regions.
    level_of: [u8; MOST_GROUPS],
    /// How often regions can be doubled before their boxes become too large to be private.
    pub(super) doublings: u32,
    /// The groups are numbered from here on.
    first_group: u32,
}

impl Regions {
    pub(super) fn new(levels: &Levels, needs: &Needs) -> Self {
        let doublings = if levels.get(0).cells[2] == 1 && needs.fields <= 2 { 2 } else { 1 };
        let mut regions =
            Self { levels: [OnLevel::default(); LEVELS], level_of: [0; MOST_GROUPS], doublings, first_group: 0 };
        for index in 0..levels.count() {
            let (level, mut shift) = (levels.get(index), needs.region[index.min(1)].map(|shift| shift as u8));
            // The last region also takes a coarse level's margin, which would otherwise need a bit of its own.
            let last = level.cells.map(|cells| cells - 1 - (cells / 16).min(4));
            let bits = |shift: [u8; 3]| {
                from_fn(|axis| (last[axis] >> shift[axis]).checked_ilog2().map_or(0, |log| log as u8 + 1))
            };
            let total = |bits: [u8; 3]| bits.into_iter().map(u32::from).sum::<u32>();
            // The shortest side grows, unless one region spans that axis already.
            while total(bits(shift)) > MOST_BITS.saturating_sub(index as u32).max(GROUP_BITS) {
                shift[(0..3).filter(|&axis| bits(shift)[axis] > 0).min_by_key(|&axis| shift[axis]).unwrap_or(0)] += 1;
            }
            let (bits, mut in_group): ([u8; 3], _) = (bits(shift), [0; 3]);
            while total(in_group) < total(bits).min(GROUP_BITS) {
                let axes = (0..3).filter(|&axis| in_group[axis] < bits[axis]);
                in_group[axes.min_by_key(|&axis| shift[axis] + in_group[axis]).unwrap_or(0)] += 1;
            }
            let first = regions.first_group;
            regions.levels[index] = OnLevel { first, shift, bits, in_group, start: level.start };
            regions.first_group += 1 << total(bits).max(GROUP_BITS);
            regions.level_of[(first >> GROUP_BITS) as usize..(regions.first_group >> GROUP_BITS) as usize]
                .fill(index as u8);
        }
        regions
    }

    /// How many regions and groups there are.
    pub(super) fn count(&self) -> usize {
        (self.first_group + (self.first_group >> GROUP_BITS)) as usize
    }

    /// The region that holds a cell of a level, or else the nearest.
    #[inline(always)]
    pub(crate) fn holding(&self, level: usize, cell: [i64; 3]) -> u32 {
        self.levels[level].holding(cell)
    }

    /// A copy that a hot loop can keep in registers.
    #[inline(always)]
    pub(crate) fn on_level(&self, level: usize) -> OnLevel {
        self.levels[level]
    }

    #[inline(always)]
    fn level_of(&self, region: u32) -> &OnLevel {
        &self.levels[usize::from(self.level_of[(region >> GROUP_BITS) as usize])]
    }

    /// The number of the region that this one lies in, if regions are doubled along each axis so many times.
    #[inline(always)]
    pub(super) fn doubled(&self, region: u32, times: u32) -> u32 {
        let OnLevel { first, bits: [x, y, z], .. } = *self.level_of(region);
        let low = |bits: u8| (1 << times.min(bits.into())) - 1;
        first + ((region - first) & !(low(x) | low(y) << x | low(z) << (x + y)))
    }

    /// The number of a region's group.
    #[inline(always)]
    pub(super) fn group_of(&self, region: u32) -> u32 {
        let level = self.level_of(region);
        self.first_group + (level.first >> GROUP_BITS) + level.without(region - level.first, level.in_group)
    }

    pub(super) fn is_group(&self, region: u32) -> bool {
        region >= self.first_group
    }
}
