//! A placed copy of a particle, and the list of them that one task draws.

use core::ops::Range;

use super::route::Route;
use crate::driver::list;
use crate::grid::Extent;
use crate::math::ROUNDER;
use crate::view::FOUND;
use crate::workspace::{Arena, Need, plain};

/// The words of a stored sighting before its amounts: its place, its size, two corners and its *tag*.
pub(super) const WORDS: usize = 7;

/// A copy on one level.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sighting {
    /// For a camera, the direction. For a sky, the ring coordinate counted from the nearer pole and negative in the
    /// south, the longitude in quadrants, and the sine of the colatitude.
    pub place: [f64; 3],
    /// The trimmed support radius over the distance.
    pub size: f64,
    /// The box of the cells that it may touch.
    pub start: [i32; 2],
    pub end: [i32; 2],
    pub route: Route,
    /// For corners: a number that is alike for copies that take alike long, and on a sky the kinks that it crosses.
    pub work: u8,
    pub kinks: u8,
    pub level: u8,
    /// The whole turns in longitude by which it is moved. A copy that crosses longitude 0 is listed twice.
    pub turns: i8,
}

impl Sighting {
    /// The words of one that is not turned. Its corners, its work and its kinks are whole numbers. This vectorises.
    #[inline(always)]
    pub(super) fn words_of(
        ([x, y, z], size): ([f64; 3], f64),
        [start, end]: [[f64; 2]; 2],
        (route, [work, kinks], level): (Route, [f64; 2], u8),
    ) -> [f64; WORDS] {
        let bits = |whole: f64| (whole + ROUNDER).to_bits();
        let corner = |[x, y]: [f64; 2]| f64::from_bits(bits(x) & 0xffff_ffff | bits(y) << 32);
        let tag = route as u64 | (bits(work) & 0xff) << 8 | (bits(kinks) & 0xff) << 16 | u64::from(level) << 24;
        [x, y, z, size, corner(start), corner(end), f64::from_bits(tag)]
    }

    pub(super) fn words(&self) -> [f64; WORDS] {
        let corners = [self.start, self.end].map(|corner| corner.map(f64::from));
        let mut words = Self::words_of(
            (self.place, self.size),
            corners,
            (self.route, [self.work.into(), self.kinks.into()], self.level),
        );
        words[6] = f64::from_bits(words[6].to_bits() | u64::from(self.turns as u8) << 32);
        words
    }

    #[inline(always)]
    fn from_words(word: impl Fn(usize) -> f64) -> Self {
        let corner = |word: f64| [word.to_bits() as i32, (word.to_bits() >> 32) as i32];
        let [route, work, kinks, level, turns, ..] = word(6).to_le_bytes();
        Self {
            place: [word(0), word(1), word(2)],
            size: word(3),
            start: corner(word(4)),
            end: corner(word(5)),
            route: Route::ALL[usize::from(route).min(Route::ALL.len() - 1)],
            work,
            kinks,
            level,
            turns: turns as i8,
        }
    }

    #[inline(always)]
    pub(super) fn extent(&self) -> Extent {
        let (start, end) = (self.start, self.end);
        Extent { start: [start[0].into(), start[1].into(), 0], end: [end[0].into(), end[1].into(), 1] }
    }

    /// The same copy with the box of these cells, unless there are none.
    pub(super) fn on(&self, cells: &Extent) -> Option<Self> {
        let [start, end] = [cells.start, cells.end].map(|[x, y, _]| [x as i32, y as i32]);
        (!cells.is_empty()).then_some(Self { start, end, ..*self })
    }
}

plain!(
    /// The copies that a [`Lookout`](crate::view::Lookout) has found, among the pixels.
    pub(super) struct Located {
        /// Each one's stored form, with its route.
        pub words: [[f64; FOUND]; WORDS],
        /// 1 if that can be listed as it is, and 0 if it needs a level, may miss the window or may cross longitude 0.
        pub is_final: [u64; FOUND],
        /// What its amounts are multiplied by.
        pub factor: [f64; FOUND],
        /// The first copy that has not been passed on.
        pub next: usize,
    }
);

impl Located {
    #[inline(always)]
    pub(super) fn set(&mut self, index: usize, words: [f64; WORDS], is_final: bool) {
        for word in 0..WORDS {
            self.words[word][index] = words[word];
        }
        self.is_final[index] = is_final.into();
    }

    pub(super) fn get(&self, index: usize) -> Sighting {
        Sighting::from_words(|word| self.words[word][index])
    }
}

/// Sightings as columns: one for each word, and then one for each field's amounts.
pub(super) struct Sightings<'a> {
    len: &'a mut usize,
    columns: &'a mut [f64],
    /// The values from column to column.
    pitch: usize,
    pub fields: usize,
}

impl<'a> Sightings<'a> {
    /// A spare cache line keeps the same entry of each column in another cache set.
    const SPARE: usize = 8;

    /// The most sightings in a list, which then takes 200 kB.
    pub(super) fn capacity(fields: usize) -> usize {
        24_576 / (WORDS + fields)
    }

    pub(super) fn need(need: Need, fields: usize) -> Need {
        need.and::<usize>(1).and::<f64>((Self::capacity(fields) + Self::SPARE) * (WORDS + fields))
    }

    pub(super) fn new(arena: &mut Arena<'a>, fields: usize) -> Self {
        let pitch = Self::capacity(fields) + Self::SPARE;
        Self { len: &mut arena.sized(1)[0], columns: arena.sized(pitch * (WORDS + fields)), pitch, fields }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        *self.len
    }

    pub(super) fn clear(&mut self) {
        *self.len = 0;
    }

    /// How many more sightings it takes.
    pub(super) fn room(&self) -> usize {
        self.pitch - Self::SPARE - *self.len
    }

    /// Appends `count` sightings, and gives the room for them in each column.
    pub(super) fn grow(&mut self, count: usize) -> impl Iterator<Item = &mut [f64]> {
        assert!(count <= self.room());
        let new: Range<usize> = *self.len..*self.len + count;
        *self.len = new.end;
        self.columns.chunks_mut(self.pitch).map(move |column| &mut column[new.clone()])
    }

    #[inline(always)]
    pub(super) fn word(&self, word: usize, index: usize) -> f64 {
        self.columns[word * self.pitch + index]
    }

    #[inline(always)]
    pub(super) fn amount(&self, field: usize, index: usize) -> f64 {
        self.word(WORDS + field, index)
    }

    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> Sighting {
        Sighting::from_words(|word| self.word(word, index))
    }

    #[inline(always)]
    pub(super) fn iter(&self) -> impl Iterator<Item = Sighting> {
        let len = self.len();
        let columns: [_; WORDS] = core::array::from_fn(|word| &self.columns[word * self.pitch..][..len]);
        (0..len).map(
            #[inline(always)]
            move |index| {
                Sighting::from_words(
                    #[inline(always)]
                    |word| columns[word][index],
                )
            },
        )
    }

    /// Writes sighting i to `words`, from `places[i]` on.
    pub(super) fn store(&mut self, places: &[u32], words: &mut [f64]) {
        list::store(&mut self.columns.chunks_mut(self.pitch), places, words);
    }

    /// Replaces the list with stored sightings.
    pub(super) fn restore(&mut self, pieces: &mut dyn Iterator<Item = &[f64]>) {
        *self.len = list::restore(&mut self.columns.chunks_mut(self.pitch), pieces);
    }
}
