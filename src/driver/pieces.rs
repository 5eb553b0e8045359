//! Sorts one list of copies into *pieces*: the copies of one region, stored end to end.

use super::regions::MOST_GROUPS;
use super::{Address, Footprint, Needs, Regions, Workload};
use crate::routes::Route;
use crate::workspace::{Arena, Need, Reader, plain};

/// One thread files all the pieces. So a list that lies in more regions than the first of these is sorted by doubled
/// regions, and one that lies in more of those than the second is sorted by groups.
const MOST_REGIONS: usize = 160;
const MOST_DOUBLED_REGIONS: usize = 400;
/// The most pieces that are added because a region's copies would be too much for one run.
const MOST_SPLITS: usize = 400;
pub(super) const MOST_PIECES: usize = MOST_GROUPS + MOST_SPLITS + 2;
/// A piece takes about 30 ns to file and to fetch. Pieces that take less than this to draw are not worth that.
const LEAST_PIECE_NANOSECONDS: f64 = 100.0;
/// A copy counts as no slower than this, so that no list's time overflows 32 bits.
const SLOWEST_COPY: u32 = 1_000_000;

plain!(
    #[derive(Clone, Copy)]
    pub(super) struct Piece {
        pub region: u32,
        pub copies: u32,
        pub nanoseconds: u32,
        /// Where it lies among the list's words.
        pub start: u32,
        pub words: u32,
    }
);

/// A list in its stored form: its words, the number of its pieces and the time of their runs, and those pieces.
pub(super) struct Stored;

impl Stored {
    pub(super) fn need(needs: &Needs) -> Need {
        Need::ALIGNED.and::<f64>(needs.words).and::<[u32; 2]>(1).and::<Piece>(MOST_PIECES)
    }

    #[inline]
    pub(super) fn words<'a>(buffer: &'a [u8], needs: &Needs) -> &'a [f64] {
        Reader::new(buffer).take(needs.words)
    }

    pub(super) fn pieces<'a>(buffer: &'a [u8], needs: &Needs) -> (&'a [Piece], u32) {
        let mut reader = Reader::new(buffer);
        let (_, [count, longest_run]) = (reader.take::<f64>(needs.words), reader.take::<[u32; 2]>(1)[0]);
        (reader.take(count as usize), longest_run)
    }
}

/// One task's room for sorting.
pub(super) struct Sorter<'a> {
    addresses: &'a mut [Address],
    /// Each copy's piece, and its place: first within that piece, and then among all words.
    piece_of: &'a mut [u16],
    places: &'a mut [u32],
    /// Each region's latest piece. An entry counts only if that piece names the region, so it is never cleared.
    latest: &'a mut [u16],
}

impl<'a> Sorter<'a> {
    pub(super) fn need(need: Need, needs: &Needs, regions: &Regions) -> Need {
        need.and::<Address>(needs.copies).and::<u16>(needs.copies).and::<u32>(needs.copies).and::<u16>(regions.count())
    }

    pub(super) fn new(arena: &mut Arena<'a>, needs: &Needs, regions: &Regions) -> Self {
        Self {
            addresses: arena.sized(needs.copies),
            piece_of: arena.sized(needs.copies),
            places: arena.sized(needs.copies),
            latest: arena.sized(regions.count()),
        }
    }

    /// Stores the list that is in `scratch` in `buffer`, in pieces for runs of `longest_run` nanoseconds.
    pub(super) fn store(
        &mut self,
        (footprint, needs): (&dyn Footprint, &Needs),
        regions: &Regions,
        scratch: &mut [u8],
        (workload, longest_run): (&Workload, u32),
        buffer: &mut [u8],
    ) {
        let (mut arena, copies) = (Arena::new(buffer), workload.copies);
        let (words, header, pieces) = (arena.sized(needs.words), &mut arena.sized(1)[0], arena.sized(MOST_PIECES));
        footprint.address(scratch, regions, &mut self.addresses[..copies]);

        let worthwhile = ((workload.nanoseconds / LEAST_PIECE_NANOSECONDS) as usize).clamp(16, MOST_DOUBLED_REGIONS);
        let limits = (copies, longest_run);
        let count = self.divide(limits, |region| region, worthwhile.min(MOST_REGIONS), pieces).or_else(|| {
            Route::SpanStoredInDoubleRegions.count();
            self.divide(limits, |region| regions.doubled(region, 1), worthwhile, pieces)
        });
        let count = count.unwrap_or_else(|| {
            Route::SpanStoredCoarsely.count();
            self.divide(limits, |region| regions.group_of(region), MOST_GROUPS, pieces)
                .expect("there are no more groups")
        });
        Route::SpanStored.count();
        *header = [count as u32, longest_run];

        let mut end = 0;
        for piece in &mut pieces[..count] {
            (piece.start, end) = (end, end + piece.words);
        }
        for (place, &piece) in self.places[..copies].iter_mut().zip(&*self.piece_of) {
            *place += pieces[usize::from(piece)].start;
        }
        footprint.store(scratch, &self.places[..copies], words);
    }

    /// Gives each copy a piece, and returns how many there are, unless they lie in more than `most` regions.
    fn divide(
        &mut self,
        (copies, longest_run): (usize, u32),
        key: impl Fn(u32) -> u32,
        most: usize,
        pieces: &mut [Piece],
    ) -> Option<usize> {
        let addresses = &self.addresses[..copies];
        let total: u32 = addresses.iter().map(|address| address.nanoseconds.min(SLOWEST_COPY)).sum();
        // Pieces of half a run make for runs of even length.
        let full = (total / MOST_SPLITS as u32 + 1).max(longest_run / 2);
        let (mut count, mut regions) = (0, 0);
        for ((address, piece_of), place) in addresses.iter().zip(&mut *self.piece_of).zip(&mut *self.places) {
            let region = key(address.region);
            let latest = &mut self.latest[region as usize];
            let known = pieces[..count].get(usize::from(*latest)).filter(|piece| piece.region == region);
            if known.is_none_or(|piece| piece.nanoseconds >= full) {
                regions += usize::from(known.is_none());
                if regions > most {
                    return None;
                }
                pieces[count] = Piece { region, copies: 0, nanoseconds: 0, start: 0, words: 0 };
                (*latest, count) = (count as u16, count + 1);
            }
            let piece = &mut pieces[usize::from(*latest)];
            (*piece_of, *place) = (*latest, piece.words);
            piece.copies += 1;
            piece.words += address.words;
            piece.nanoseconds += address.nanoseconds.min(SLOWEST_COPY);
        }
        Some(count)
    }
}
