//! The cells that a list of copies may touch, and the canvas on which it is drawn.

use core::ops::Range;

use super::{Extent, Patch, Pixels};
use crate::workspace::plain;

/// The most levels in an outline. A copy takes its own, and perhaps the one below for its core.
pub(crate) const OUTLINE_LEVELS: usize = 4;
/// The values in a cache line.
const LINE: usize = 8;

plain!(
    /// One box of cells on each of a few consecutive levels. A box may reach beyond its level's edges.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Outline {
        /// The level of the first box.
        pub lowest: usize,
        /// How many levels have a box.
        pub count: usize,
        pub boxes: [Extent; OUTLINE_LEVELS],
    }
);

impl Outline {
    /// The boxes of these levels, unless there are too many.
    #[inline]
    pub(crate) fn new(levels: Range<usize>, box_on: impl Fn(usize) -> Extent) -> Option<Self> {
        let (lowest, count) = (levels.start, levels.len());
        let boxes = || core::array::from_fn(|i| if i < count { box_on(lowest + i) } else { Extent::EMPTY });
        (count <= OUTLINE_LEVELS).then(|| Self { lowest, count, boxes: boxes() })
    }

    /// Each level with its box.
    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, &Extent)> {
        (self.lowest..).zip(self.boxes.iter().take(self.count))
    }

    /// The values that private boxes of this outline take, saturating.
    pub(crate) fn values(&self, fields: usize) -> usize {
        self.iter().fold(0, |sum, (_, extent)| sum.saturating_add(BoxLayout::of(extent).values(fields)))
    }

    /// Adds the private boxes `sums`, which were drawn through [`Canvas::private`], to what `canvas` has of them.
    #[inline(always)]
    pub(crate) fn add_boxes(&self, mut sums: &[f64], fields: usize, canvas: &mut Canvas<'_>) {
        for (level, extent) in self.iter() {
            let (layout, (mut patch, pixels)) = (BoxLayout::of(extent), canvas.patch_or_pixels(level));
            let sums = sums.split_off(..layout.values(fields)).unwrap_or_default();
            match pixels {
                Some(mut pixels) => pixels.add_box(extent, &sums[layout.lead..], layout.strides),
                None => patch.add_box(extent, &sums[layout.lead..], layout.strides),
            }
        }
    }
}

/// How a private box is stored.
struct BoxLayout {
    /// The values before the first cell.
    lead: usize,
    /// The values from row to row, from layer to layer and from field to field, saturating.
    strides: [usize; 3],
}

impl BoxLayout {
    /// Unless the box is narrow, every eighth column of the global grid starts a cache line, and rows are an odd
    /// number of lines apart, so that they do not crowd into a few cache sets.
    #[inline]
    fn of(extent: &Extent) -> Self {
        let [width, rows, layers] = extent.size().map(|cells| usize::try_from(cells).unwrap_or(usize::MAX / 2));
        let is_narrow = width < 2 * LINE || extent.is_empty();
        let lead = if is_narrow { 0 } else { extent.start[0].rem_euclid(LINE as i64) as usize };
        let row = if is_narrow { width } else { ((lead + width).div_ceil(LINE) | 1) * LINE };
        let layer = row.saturating_mul(rows);
        Self { lead, strides: [row, layer, layer.saturating_mul(layers)] }
    }

    #[inline]
    fn values(&self, fields: usize) -> usize {
        self.strides[2].saturating_mul(fields).checked_next_multiple_of(LINE).unwrap_or(usize::MAX)
    }
}

/// A patch on each level of an outline: either private boxes, or what one tile of the grid has of them.
pub(crate) struct Canvas<'a> {
    pub(super) lowest: usize,
    pub(super) patches: [Patch<'a>; OUTLINE_LEVELS],
    /// What a tile has of a sky's level 0, in place of a patch.
    pub(super) pixels: Option<Pixels<'a>>,
    pub(super) is_private: bool,
}

impl<'a> Canvas<'a> {
    /// The whole outline, in [`Outline::values`] values.
    pub(crate) fn private(outline: &Outline, fields: usize, mut values: &'a mut [f64]) -> Self {
        let patches = outline.boxes.each_ref().map(|extent| {
            let layout = BoxLayout::of(extent);
            let values = values.split_off_mut(..layout.values(fields)).unwrap_or_default();
            Patch::over(&mut values[layout.lead..], extent, layout.strides, fields)
        });
        Self { lowest: outline.lowest, patches, pixels: None, is_private: true }
    }

    /// Whether it holds the whole outline. If not, many copies may miss it.
    pub(crate) fn is_private(&self) -> bool {
        self.is_private
    }

    /// Its part of one level of a view that may be a sky: the pixels if there are any, and else the patch.
    #[inline(always)]
    pub(crate) fn patch_or_pixels(&mut self, level: usize) -> (Patch<'_>, Option<Pixels<'_>>) {
        let fields = self.patches[0].fields();
        let patch = self.patches.get_mut(level.wrapping_sub(self.lowest)).map_or(Patch::empty(fields), Patch::local);
        (patch, self.pixels.as_mut().filter(|_| level == 0).map(Pixels::local))
    }

    /// Its parts of a level and of the one below, which may be empty.
    #[inline(always)]
    pub(crate) fn patch_and_below(&mut self, level: usize) -> [Patch<'_>; 2] {
        let (fields, index) = (self.patches[0].fields(), level.wrapping_sub(self.lowest));
        let (below, rest) = self.patches.split_at_mut_checked(index).unwrap_or_default();
        [rest.first_mut(), below.last_mut()].map(|patch| patch.map_or(Patch::empty(fields), Patch::local))
    }

    /// Its part of one level, which may be empty.
    #[inline(always)]
    pub(crate) fn patch(&mut self, level: usize) -> Patch<'_> {
        self.patch_or_pixels(level).0
    }
}
