//! A placed copy of a particle, and the list of them that one task draws.

use super::recipes::{CLASSES, Recipes};
use crate::math::ROUNDER;
use crate::workspace::{Arena, Need};

/// The words of a stored copy before its amounts: its place, its size, two corners and its *tag*.
pub(super) const WORDS: usize = 7;

/// The last rank.
pub(super) const LARGE: usize = CLASSES + 1;

/// How a copy is drawn. It follows from the copy and the whole grid alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Way {
    /// It lies within one pixel: the first of its box.
    Point,
    /// Weighed side by side with others, as its [code](super::recipes::code) says.
    Small {
        code: u16,
    },
    /// On a sky's own pixels, by one of the [`SampleRule`](super::tuning::SampleRule)s.
    Rings {
        rule: u8,
        in_cap: bool,
    },
    /// On a lattice with 2^`folds` points to a cell along each axis. If `is_whole`, all of it is in the grid.
    Lattice {
        folds: [u8; 2],
        is_whole: bool,
    },
    PreciseFromPoint {
        is_whole: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Sighting {
    /// For a camera, the direction. For a sky, the ring coordinate counted from the nearer pole and negative in the
    /// south, the longitude in quadrants, and the sine of the colatitude.
    pub place: [f64; 3],
    /// The support radius over the distance.
    pub size: f64,
    pub level: u8,
    /// The cells of that level that it may touch.
    pub start: [i32; 2],
    pub end: [i32; 2],
    /// The whole turns in longitude by which it is moved. A copy that crosses longitude 0 is listed twice.
    pub turns: i8,
    pub way: Way,
}

/// A tag's bytes are the kind of way, three that describe it, the level and the turns.
const POINT: u8 = 0;
const SMALL: u8 = 1;
const RINGS: u8 = 2;
const LATTICE: u8 = 3;
const PRECISE: u8 = 4;
/// For each kind, a rough time in nanoseconds for a copy and for each 16 cells of its box, in one field on one core.
const NANOSECONDS: [[u64; 2]; 8] = [[5, 0], [10, 14], [500, 5], [600, 10], [10_000, 2400], [0; 2], [0; 2], [0; 2]];

/// The word for a corner whose coordinates are whole numbers. Like the next, it vectorises.
#[inline(always)]
pub(super) fn corner_word([x, y]: [f64; 2]) -> f64 {
    f64::from_bits((x + ROUNDER).to_bits() & 0xffff_ffff | (y + ROUNDER).to_bits() << 32)
}

/// The tag of a point, or else of a small copy with this code.
#[inline(always)]
pub(super) fn small_tag(is_point: bool, code: f64, level: u8) -> f64 {
    let way = if is_point { POINT.into() } else { u64::from(SMALL) | ((code + ROUNDER).to_bits() & 0xffff) << 8 };
    f64::from_bits(way | u64::from(level) << 32)
}

impl Sighting {
    #[inline(always)]
    pub(super) fn words(&self) -> [f64; WORDS] {
        let [kind, a, b, c] = match self.way {
            Way::Point => [POINT, 0, 0, 0],
            Way::Small { code } => [SMALL, code as u8, (code >> 8) as u8, 0],
            Way::Rings { rule, in_cap } => [RINGS, rule, 0, in_cap.into()],
            Way::Lattice { folds, is_whole } => [LATTICE, folds[0], folds[1], is_whole.into()],
            Way::PreciseFromPoint { is_whole } => [PRECISE, 0, 0, is_whole.into()],
        };
        let pair = |[low, high]: [i32; 2]| f64::from_bits(u64::from(low as u32) | u64::from(high as u32) << 32);
        let tag = f64::from_le_bytes([kind, a, b, c, self.level, self.turns as u8, 0, 0]);
        [self.place[0], self.place[1], self.place[2], self.size, pair(self.start), pair(self.end), tag]
    }
}

/// A copy in its stored form.
#[derive(Clone, Copy)]
pub(super) struct Stored<'a> {
    pub words: &'a [f64; WORDS],
    pub amounts: &'a [f64],
}

impl Stored<'_> {
    #[inline(always)]
    pub(super) fn place_and_size(&self) -> [f64; 4] {
        [self.words[0], self.words[1], self.words[2], self.words[3]]
    }

    /// The start and the end of its box.
    #[inline(always)]
    pub(super) fn corners(&self) -> [[i32; 2]; 2] {
        let pair = |word: f64| [word.to_bits() as i32, (word.to_bits() >> 32) as i32];
        [pair(self.words[4]), pair(self.words[5])]
    }

    #[inline(always)]
    fn tag(&self) -> [u8; 8] {
        self.words[6].to_le_bytes()
    }

    #[inline(always)]
    pub(super) fn level(&self) -> usize {
        self.tag()[4].into()
    }

    #[inline(always)]
    pub(super) fn turns(&self) -> i8 {
        self.tag()[5] as i8
    }

    /// The order of drawing: 0 for a point, 1 more than its class for a small copy, and [`LARGE`] for any other.
    #[inline(always)]
    pub(super) fn rank(&self, recipes: &Recipes) -> usize {
        let [kind, a, b, ..] = self.tag();
        let if_small = (1 + recipes.class(u16::from_le_bytes([a, b]))) * usize::from(kind);
        if kind <= SMALL { if_small } else { LARGE }
    }

    /// A rough time for drawing it in one field. It changes no weight.
    #[inline(always)]
    pub(super) fn nanoseconds(&self) -> u64 {
        let ([start, end], [setup, per_cells]) = (self.corners(), NANOSECONDS[usize::from(self.tag()[0]) % 8]);
        setup
            + per_cells * (u64::from(end[0].abs_diff(start[0])) * u64::from(end[1].abs_diff(start[1]))).min(1 << 32)
                / 16
    }

    #[inline(always)]
    pub(super) fn sighting(&self) -> Sighting {
        let ([kind, a, b, c, level, ..], [start, end], [x, y, z, size]) =
            (self.tag(), self.corners(), self.place_and_size());
        let way = match kind {
            POINT => Way::Point,
            SMALL => Way::Small { code: u16::from_le_bytes([a, b]) },
            RINGS => Way::Rings { rule: a, in_cap: c != 0 },
            LATTICE => Way::Lattice { folds: [a, b], is_whole: c != 0 },
            _ => Way::PreciseFromPoint { is_whole: c != 0 },
        };
        Sighting { place: [x, y, z], size, level, start, end, turns: self.turns(), way }
    }
}

/// Copies in their stored form, each with its amounts, end to end.
pub(super) struct Sightings<'a> {
    len: &'a mut usize,
    words: &'a mut [f64],
    /// The words of one copy.
    each: usize,
    capacity: usize,
}

impl<'a> Sightings<'a> {
    /// The most copies in a list, which then takes 200 kB.
    pub(super) fn capacity(fields: usize) -> usize {
        24_576 / (WORDS + fields)
    }

    pub(super) fn need(need: Need, fields: usize) -> Need {
        need.and::<usize>(1).and::<f64>(Self::capacity(fields) * (WORDS + fields))
    }

    #[inline(always)]
    pub(super) fn new(arena: &mut Arena<'a>, fields: usize) -> Self {
        let (each, capacity) = (WORDS + fields, Self::capacity(fields));
        Self { len: &mut arena.sized(1)[0], words: arena.sized(capacity * each), each, capacity }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        *self.len
    }

    pub(super) fn clear(&mut self) {
        *self.len = 0;
    }

    /// How many more copies it takes.
    #[inline(always)]
    pub(super) fn room(&self) -> usize {
        self.capacity - *self.len
    }

    /// The room for each further copy's words and amounts. They count once the list has [grown](Self::grow).
    #[inline(always)]
    pub(super) fn spare(&mut self) -> impl Iterator<Item = (&mut [f64; WORDS], &mut [f64])> {
        let (mut rest, each) = (&mut self.words[*self.len * self.each..], self.each);
        core::iter::from_fn(move || rest.split_off_mut(..each)?.split_first_chunk_mut())
    }

    #[inline(always)]
    pub(super) fn grow(&mut self, copies: usize) {
        *self.len += copies;
    }

    /// Appends a copy, and returns the room for its amounts.
    #[inline(always)]
    pub(super) fn push(&mut self, copy: &[f64; WORDS]) -> &mut [f64] {
        let (words, amounts) = self.words[*self.len * self.each..][..self.each].split_at_mut(WORDS);
        words.copy_from_slice(copy);
        *self.len += 1;
        amounts
    }

    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> Stored<'_> {
        let (words, amounts) = self.words[index * self.each..][..self.each].split_at(WORDS);
        Stored { words: &words.as_chunks().0[0], amounts }
    }

    #[inline(always)]
    pub(super) fn iter(&self) -> impl Iterator<Item = Stored<'_>> {
        let copies = self.words[..self.len() * self.each].chunks_exact(self.each);
        copies.filter_map(|copy| copy.split_first_chunk()).map(|(words, amounts)| Stored { words, amounts })
    }

    /// Writes copy i to `words`, from `places[i]` on.
    pub(super) fn store(&self, places: &[u32], words: &mut [f64]) {
        match self.words.as_chunks::<{ WORDS + 1 }>().0 {
            // A length that is known makes the usual case several times faster.
            copies if self.each == WORDS + 1 => {
                places
                    .iter()
                    .zip(copies)
                    .for_each(|(&at, copy)| words[at as usize..][..WORDS + 1].copy_from_slice(copy));
            }
            _ => {
                for (&at, copy) in places.iter().zip(self.words.chunks_exact(self.each)) {
                    words[at as usize..][..self.each].copy_from_slice(copy);
                }
            }
        }
    }

    /// Replaces the list with stored copies.
    pub(super) fn restore(&mut self, pieces: &mut dyn Iterator<Item = &[f64]>) {
        let mut end = 0;
        for piece in pieces {
            self.words[end..][..piece.len()].copy_from_slice(piece);
            end += piece.len();
        }
        *self.len = end / self.each;
    }
}
