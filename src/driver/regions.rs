//! Divides each level into regions, by which the backlog is sorted.

use core::array::from_fn;

use crate::grid::{LEVELS, Levels};

/// Regions are made larger until the output has at most this many, and each coarse level half as many as the one
/// below. That keeps the tables of regions in cache.
const MOST_ON_OUTPUT: i64 = 8192;
/// Where regions would hold too few copies each, this many consecutive ones of a level form a group.
const GROUP: u32 = 64;

#[derive(Clone, Copy, Default)]
struct OnLevel {
    /// The number of the level's first region.
    first: u32,
    /// log2 of a region's cells, and the regions, along each axis.
    shift: [u32; 3],
    count: [u32; 3],
    /// The level's first cell.
    start: [i64; 3],
}

pub(crate) struct Regions {
    levels: [OnLevel; LEVELS],
    /// The groups are numbered from here on.
    first_group: u32,
}

impl Regions {
    /// `shifts` are those of [`Needs::region`](super::Needs::region).
    pub(super) fn new(levels: &Levels, shifts: [[u32; 3]; 2]) -> Self {
        let mut regions = Self { levels: [OnLevel::default(); LEVELS], first_group: 0 };
        for index in 0..levels.count() {
            let (level, mut shift) = (levels.get(index), shifts[index.min(1)]);
            let count = |shift: [u32; 3]| -> [i64; 3] { from_fn(|axis| ((level.cells[axis] - 1) >> shift[axis]) + 1) };
            let most = (MOST_ON_OUTPUT >> index).max(GROUP.into());
            while count(shift).into_iter().fold(1, i64::saturating_mul) > most {
                // The shortest side grows, unless one region spans that axis already.
                let axis = (0..3).filter(|&axis| count(shift)[axis] > 1).min_by_key(|&axis| shift[axis]);
                shift[axis.unwrap_or(0)] += 1;
            }
            let count = count(shift).map(|count| count as u32);
            regions.levels[index] = OnLevel { first: regions.first_group, shift, count, start: level.start };
            regions.first_group += count.into_iter().product::<u32>().next_multiple_of(GROUP);
        }
        regions
    }

    /// How many regions and groups there are.
    pub(super) fn count(&self) -> usize {
        self.group_of(self.first_group) as usize
    }

    /// How many of those are groups.
    pub(super) fn groups(&self) -> usize {
        (self.first_group / GROUP) as usize
    }

    /// The region that holds a cell of a level, or else the nearest.
    #[inline(always)]
    pub(crate) fn holding(&self, level: usize, cell: [i64; 3]) -> u32 {
        let OnLevel { first, shift, count, start } = &self.levels[level];
        let along = |axis: usize| {
            (cell[axis].wrapping_sub(start[axis]) >> (shift[axis] % 64)).min(i64::from(count[axis]) - 1).max(0) as u32
        };
        first + (along(2) * count[1] + along(1)) * count[0] + along(0)
    }

    /// The number of a region's group.
    #[inline(always)]
    pub(super) fn group_of(&self, region: u32) -> u32 {
        self.first_group + region / GROUP
    }

    pub(super) fn is_group(&self, region: u32) -> bool {
        region >= self.first_group
    }
}
