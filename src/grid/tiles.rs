//! Divides the output and its coarse levels into tiles that threads can write at once.
#![allow(unsafe_code)]

use core::array::from_fn;
use core::marker::PhantomData;

use super::{Canvas, Extent, LEVELS, Levels, Outline, Patch, Pixels};
use crate::workspace::Parts;

/// On each level, the smallest box around some outlines.
pub(crate) struct Hull {
    boxes: [Extent; LEVELS],
    /// No level above this one has cells.
    pub top: usize,
}

impl Hull {
    pub(crate) fn around<'o>(levels: &Levels, outlines: impl Iterator<Item = &'o Outline>) -> Self {
        let mut hull = Self { boxes: [Extent::EMPTY; LEVELS], top: 0 };
        for (level, extent) in outlines.flat_map(Outline::iter) {
            (hull.boxes[level], hull.top) = (hull.boxes[level].and(extent), hull.top.max(level));
        }
        for level in 0..=hull.top {
            hull.boxes[level] = hull.boxes[level].within(&levels.get(level).extent());
        }
        hull
    }
}

/// A hull in 2^`halvings` tiles, each with one box of every level.
pub(crate) struct Tiles<'a> {
    levels: &'a Levels,
    fields: usize,
    output: *mut f64,
    coarse: *mut f64,
    hull: &'a Hull,
    halvings: u32,
    /// No side of a box is cut below this. Boxes keep about these proportions.
    smallest: [i64; 3],
    borrow: PhantomData<&'a mut [f64]>,
}

impl<'a> Tiles<'a> {
    /// At least `count` tiles. `coarse` must hold the levels up to the hull's top.
    pub(crate) fn new(
        (levels, fields): (&'a Levels, usize),
        (output, coarse): (&'a mut [f64], &'a mut [f64]),
        hull: &'a Hull,
        count: usize,
        smallest: [i64; 3],
    ) -> Self {
        assert!(Some(output.len()) == levels.get(0).stored().checked_mul(fields));
        assert!(coarse.len() >= levels.storage(1..hull.top + 1, fields).end);
        assert!((0..=hull.top).all(|level| {
            let extent = hull.boxes[level];
            extent.is_empty() || extent.within(&levels.get(level).extent()) == extent
        }));
        let (output, coarse) = (output.as_mut_ptr(), coarse.as_mut_ptr());
        let halvings = count.next_power_of_two().ilog2();
        Self { levels, fields, output, coarse, hull, halvings, smallest, borrow: PhantomData }
    }

    /// Halves a level's box again and again, and lets each bit of `tile` choose a half.
    fn box_of(&self, level: usize, tile: usize) -> Extent {
        // Small boxes go to few tiles. The offset makes those other tiles on each level.
        let (mut extent, mut path) = (self.hull.boxes[level], (tile + 37 * level) % (1 << self.halvings));
        for _ in 0..self.halvings {
            let size = extent.size();
            let axis = (0..3).max_by_key(|&axis| size[axis] / self.smallest[axis]).unwrap_or(0);
            if size[axis] < 2 * self.smallest[axis] {
                break;
            }
            let middle = extent.start[axis] + size[axis] / 2;
            *if path % 2 == 0 { &mut extent.end[axis] } else { &mut extent.start[axis] } = middle;
            path /= 2;
        }
        if path == 0 { extent } else { Extent::EMPTY }
    }
}

// SAFETY: the pointers are only used through tiles, which are disjoint.
unsafe impl Sync for Tiles<'_> {}

// SAFETY: two tiles have different paths on each level. They take opposite halves where those first differ, or else
// the halving has stopped before that and at most one of them has the box.
unsafe impl<'t, 'a> Parts for &'t Tiles<'a> {
    type Part = Tile<'t>;

    fn count(&self) -> usize {
        1 << self.halvings
    }

    unsafe fn part(&self, index: usize) -> Tile<'t> {
        let boxes = from_fn(|level| if level <= self.hull.top { self.box_of(level, index) } else { Extent::EMPTY });
        Tile { tiles: self, boxes }
    }
}

/// The cells that one task owns.
pub(crate) struct Tile<'a> {
    tiles: &'a Tiles<'a>,
    boxes: [Extent; LEVELS],
}

impl Tile<'_> {
    /// The tile's part of an outline, if it has any.
    #[inline]
    pub(crate) fn canvas(&mut self, outline: &Outline) -> Option<Canvas<'_>> {
        if outline.iter().all(|(level, extent)| extent.within(&self.boxes[level]).is_empty()) {
            return None;
        }
        let Tiles { levels, fields, output, coarse, .. } = *self.tiles;
        let patches = from_fn(|i| {
            let index = outline.lowest + i;
            let extent = if i < outline.count { outline.boxes[i].within(&self.boxes[index]) } else { Extent::EMPTY };
            if extent.is_empty() || index == 0 && levels.sky.is_some() {
                return Patch::empty(fields);
            }
            let level = levels.get(index);
            let strides = [level.pitch[0], level.pitch[0] * level.pitch[1], level.stored()];
            let [x, y, z] = from_fn(|axis| (extent.start[axis] - level.start[axis]) as usize);
            // SAFETY: `Tiles::new` has checked that the level is stored and that the box lies in it. No other tile has
            // these cells, each level occurs once, and the canvas borrows this tile.
            unsafe {
                let base = if index == 0 { output } else { coarse.add(level.cells_before * fields) };
                Patch::from_raw(base.add(z * strides[1] + y * strides[0] + x), &extent, strides, fields)
            }
        });
        let pixels = levels.sky.as_ref().filter(|_| outline.lowest == 0).map(|window| {
            // SAFETY: as above. The output holds the window for each field, and level 0 spans only rings that exist.
            unsafe { Pixels::from_raw(output, window, outline.boxes[0].within(&self.boxes[0]), fields) }
        });
        Some(Canvas { lowest: outline.lowest, patches, pixels, is_private: false })
    }
}
