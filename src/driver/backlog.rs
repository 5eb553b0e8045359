//! Holds the copies that could not be summed at once, and chains those of each region into *runs*.
//!
//! A run is as much as one task draws. Runs follow from the stored lists and their order alone.

use super::pieces::{MOST_PIECES, Piece, Stored};
use super::{Needs, Regions};
use crate::Error;
use crate::math::clamp;
use crate::simd::prefetch;
use crate::workspace::{Arena, Buffers, Need, Stack, plain};

/// A run shorter than this costs more to start than to draw, so it joins the others of its group of regions.
const LEAST_RUN_NANOSECONDS: u32 = 10_000;
/// A full backlog should make about this many runs: several for each thread of a large node. Longer runs have less to
/// merge, and shorter ones share out better, so they also stay between [`Needs::least_run`] and this time.
const RUNS: f64 = 850.0;
const LONGEST_RUN_NANOSECONDS: f64 = 1_000_000.0;
const NONE: u32 = u32::MAX;

plain!(
    /// A piece in a run.
    #[derive(Clone, Copy)]
    struct Link {
        buffer: u32,
        start: u32,
        words: u32,
        /// The next link of the run, or [`NONE`].
        next: u32,
    }
);

plain!(
    /// Consecutive links of one region.
    #[derive(Clone, Copy)]
    struct Chain {
        region: u32,
        first: u32,
        last: u32,
        copies: u32,
        words: u32,
        nanoseconds: u32,
    }
);

pub(super) struct Backlog<'a> {
    /// Each holds one stored list.
    pub buffers: Buffers<'a>,
    /// How many lists have been filed, and how many fill the backlog.
    lists: usize,
    capacity: usize,
    links: Stack<'a, Link>,
    /// The chains that may still grow. One that has moved to a larger region leaves [`NONE`] behind.
    open: Stack<'a, Chain>,
    /// Each region's entry in `open`. It counts only if that chain names the region, so it is never cleared.
    entries: Stack<'a, u32>,
    /// The first link of each complete run.
    runs: Stack<'a, u32>,
    /// A rough time for drawing everything.
    pub nanoseconds: f64,
}

impl<'a> Backlog<'a> {
    /// Room for `capacity` lists, and for `spare` more that tasks have stored before it was seen to be full.
    pub(super) fn need(
        need: Need,
        needs: &Needs,
        regions: &Regions,
        capacity: usize,
        spare: usize,
    ) -> Result<Need, Error> {
        let links = capacity * MOST_PIECES.min(needs.copies);
        let need = Buffers::need(need, capacity + spare, Stored::need(needs).bytes()?);
        Ok(need
            .and::<Link>(links)
            .and::<Chain>(most_chains(links, regions))
            .and::<u32>(regions.count())
            .and::<u32>(links))
    }

    pub(super) fn new(
        arena: &mut Arena<'a>,
        needs: &Needs,
        regions: &Regions,
        capacity: usize,
        spare: usize,
    ) -> Result<Self, Error> {
        let links = capacity * MOST_PIECES.min(needs.copies);
        Ok(Self {
            buffers: Buffers::new(arena, capacity + spare, Stored::need(needs).bytes()?)?,
            lists: 0,
            capacity,
            links: Stack::new(arena, links)?,
            open: Stack::new(arena, most_chains(links, regions))?,
            entries: Stack::new(arena, regions.count())?,
            runs: Stack::new(arena, links)?,
            nanoseconds: 0.0,
        })
    }

    /// How many more lists it takes.
    pub(super) fn room(&self) -> usize {
        self.capacity - self.lists
    }

    /// The time of the runs that a list with this time is cut into.
    pub(super) fn longest_run(&self, needs: &Needs, nanoseconds: f64) -> u32 {
        clamp(nanoseconds * self.capacity as f64 / RUNS, needs.least_run, LONGEST_RUN_NANOSECONDS) as u32
    }

    pub(super) fn clear(&mut self) {
        (0..self.buffers.len()).for_each(|buffer| self.buffers.release(buffer));
        self.links.clear();
        self.open.clear();
        self.runs.clear();
        (self.lists, self.nanoseconds) = (0, 0.0);
    }

    /// Asks for the first pieces of a list that is about to be filed. The processor follows on by itself.
    pub(super) fn prefetch(&self, buffer: usize, needs: &Needs) {
        let pieces = &self.buffers.kept(buffer)[needs.words * size_of::<f64>()..];
        pieces.chunks(64).take(32).for_each(|line| prefetch(line.as_ptr()));
    }

    /// Adds each piece of the list in a buffer to the run of its region.
    pub(super) fn file(&mut self, buffer: usize, needs: &Needs, regions: &Regions) {
        self.entries.grow_to(regions.count(), None);
        let Self { buffers, links, open, entries, runs, .. } = self;
        let ((pieces, longest), mut total) = (Stored::pieces(buffers.kept(buffer), needs), 0);
        for &Piece { region, copies, nanoseconds, start, words } in pieces {
            let link = links.push(Link { buffer: buffer as u32, start, words, next: NONE }) as u32;
            let chain = Chain { region, first: link, last: link, copies, words, nanoseconds };
            join(chain, (needs, longest), links, open, entries, runs);
            total += nanoseconds;
        }
        self.lists += 1;
        self.nanoseconds += f64::from(total);
    }

    /// Ends every run, and returns how many there are. The long ones come first.
    pub(super) fn close(&mut self, needs: &Needs, regions: &Regions) -> usize {
        let longest = self.longest_run(needs, self.nanoseconds / self.lists.max(1) as f64);
        let Self { links, open, entries, runs, .. } = self;
        // Short runs join their neighbours, whose boxes mostly cover the same cells.
        for times in 1..=regions.doublings + 1 {
            let to_groups = times > regions.doublings;
            let least = if to_groups { LEAST_RUN_NANOSECONDS } else { longest / (1 + times) };
            for entry in 0..open.len() {
                let chain = open[entry];
                if chain.first != NONE && chain.nanoseconds < least && !regions.is_group(chain.region) {
                    (open[entry].region, open[entry].first) = (NONE, NONE);
                    let region =
                        if to_groups { regions.group_of(chain.region) } else { regions.doubled(chain.region, times) };
                    join(Chain { region, ..chain }, (needs, longest), links, open, entries, runs);
                }
            }
        }
        for is_long in [true, false] {
            let chosen = |chain: &&Chain| chain.first != NONE && (chain.nanoseconds > longest / 3) == is_long;
            open.iter().filter(chosen).for_each(|chain| _ = runs.push(chain.first));
        }
        open.clear();
        runs.len()
    }

    /// The words of each piece of a run.
    pub(super) fn pieces(&self, run: usize, needs: &Needs) -> impl Iterator<Item = &[f64]> {
        /// Each piece is another cache miss, so this many are asked for in advance.
        const AHEAD: usize = 8;
        let link = |index: u32| self.links.get(index as usize);
        let words = move |link: &Link| {
            let words = Stored::words(self.buffers.kept(link.buffer as usize), needs);
            &words[link.start as usize..][..link.words as usize]
        };
        let pieces = core::iter::successors(link(self.runs[run]), move |last| link(last.next)).map(words);
        let fetch = |piece: &[f64]| piece.chunks(8).take(16).for_each(|line| prefetch(line.as_ptr().cast()));
        let mut ahead = pieces.clone();
        ahead.by_ref().take(AHEAD).for_each(fetch);
        pieces.inspect(move |_| _ = ahead.next().map(fetch))
    }
}

/// Each region that has a link has a chain, and each chain may move three times.
fn most_chains(links: usize, regions: &Regions) -> usize {
    4 * links.min(regions.count())
}

/// Puts `chain` in front of the open one of its region, whose own links may have left the cache.
/// If that would become too long, it is a complete run instead.
#[inline]
fn join(
    chain: Chain,
    (needs, longest): (&Needs, u32),
    links: &mut [Link],
    open: &mut Stack<'_, Chain>,
    entries: &mut [u32],
    runs: &mut Stack<'_, u32>,
) {
    let entry = &mut entries[chain.region as usize];
    let Some(before) = open.get_mut(*entry as usize).filter(|before| before.region == chain.region) else {
        *entry = open.push(chain) as u32;
        return;
    };
    let (copies, words) = (before.copies + chain.copies, before.words.saturating_add(chain.words));
    let nanoseconds = before.nanoseconds.saturating_add(chain.nanoseconds);
    if copies as usize <= needs.copies && words as usize <= needs.words && nanoseconds <= longest {
        links[chain.last as usize].next = before.first;
        *before = Chain { last: before.last, copies, words, nanoseconds, ..chain };
    } else {
        runs.push(core::mem::replace(before, chain).first);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A run is restored into one list. Copies of many words, such as Voronoi cells, fill that before their count does.
    #[test]
    fn a_run_ends_before_it_outgrows_a_list() {
        let needs = Needs {
            fields: 1,
            scratch: Need::ALIGNED,
            copies: 4,
            words: 100,
            region: [[0; 3]; 2],
            least_run: 0.0,
            tile: [1; 3],
        };
        for (copies, words, ended) in [(2, 50, 0), (3, 1, 1), (1, 51, 1)] {
            let mut memory = [0; 1024];
            let mut arena = Arena::new(&mut memory);
            let (mut open, mut runs) = (Stack::new(&mut arena, 2).unwrap(), Stack::new(&mut arena, 2).unwrap());
            let (mut links, mut entries) = ([Link { buffer: 0, start: 0, words, next: NONE }; 2], [0]);
            for link in 0..2 {
                let chain = Chain { region: 0, first: link, last: link, copies, words, nanoseconds: 1 };
                join(chain, (&needs, 10), &mut links, &mut open, &mut entries, &mut runs);
            }
            assert_eq!(runs.len(), ended, "two pieces of {copies} copies in {words} words");
        }
    }
}
