//! Divides the atlas into tiles of about equal work, by a k-d tree over a sample of the footprints.
//!
//! The tree is implicit. A node is a range of tiles, and [`halves`] splits it. The cut between the halves is stored at
//! the index of the upper half's first tile.

use core::ops::Range;

use crate::workspace::plain;

pub(crate) const MAX_TILES: usize = 1024;

plain! {
    /// A box of atlas cells, both ends included.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub(crate) struct Extent {
        pub first: [i32; 3],
        pub last: [i32; 3],
    }
}

plain! {
    /// A cell that stands for a fixed share of the work, and the footprint that it belongs to.
    #[derive(Clone, Copy)]
    pub(crate) struct Sample {
        pub cell: [i32; 3],
        pub footprint: Extent,
    }
}

plain! {
    /// Cells below `at` along `axis` belong to the lower half.
    #[derive(Clone, Copy)]
    pub(crate) struct Cut {
        axis: u32,
        pub at: i32,
    }
}

impl Cut {
    pub(crate) fn axis(self) -> usize {
        (self.axis as usize).min(2)
    }
}

pub(crate) fn halves(tiles: Range<usize>) -> (Range<usize>, Range<usize>) {
    let middle = tiles.start + tiles.len() / 2;
    (tiles.start..middle, middle..tiles.end)
}

/// Sets the cuts between `tiles`, so that each tile gets about as many samples and few footprints are cut.
pub(crate) fn choose_cuts(samples: &mut [Sample], axes: usize, tiles: Range<usize>, cuts: &mut [Cut]) {
    if tiles.len() < 2 {
        return;
    }
    let (lower, upper) = halves(tiles.clone());
    let share = samples.len() * lower.len() / tiles.len();
    let mut cut = Cut { axis: 0, at: 0 };
    if !samples.is_empty() {
        let mut least = usize::MAX;
        // On a tie the slowest axis wins, since it leaves the rows whole.
        for axis in (0..axes).rev() {
            let at = samples.select_nth_unstable_by_key(share, |sample| sample.cell[axis]).1.cell[axis];
            let is_cut = |sample: &&Sample| (sample.footprint.first[axis] < at) & (sample.footprint.last[axis] >= at);
            let misplaced = samples[..share].iter().filter(|sample| sample.cell[axis] == at).count();
            let waste = samples.iter().filter(is_cut).count() + 2 * misplaced + if axis == 0 { share / 16 } else { 0 };
            if waste < least {
                (least, cut) = (waste, Cut { axis: axis as u32, at });
            }
            if least <= samples.len() / 32 {
                break;
            }
        }
        samples.select_nth_unstable_by_key(share, |sample| sample.cell[cut.axis()]);
    }
    cuts[upper.start] = cut;
    let (below, above) = samples.split_at_mut(share);
    choose_cuts(below, axes, lower, cuts);
    choose_cuts(above, axes, upper, cuts);
}
