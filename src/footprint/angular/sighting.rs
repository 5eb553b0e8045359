//! A placed copy of a particle, and the list of them that one task draws.

use crate::workspace::{Arena, Need};

/// The words of a stored copy before its amounts.
pub(super) const WORDS: usize = 7;

/// How a copy is drawn. It follows from the copy and the whole grid alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Way {
    /// It lies within one pixel: the first of its box.
    Point,
    /// With this series, this many lines in each strip, and about this many strips. Series from
    /// [`SERIES`](super::recipes::SERIES) on are the same again, for circles that are bent.
    Swept {
        series: u8,
        nodes: u8,
        strips: u8,
    },
    /// On a sky's own pixels, by one of the [`SampleRule`](super::tuning::SampleRule)s.
    Rings {
        rule: u8,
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

impl Sighting {
    /// A rough time for drawing it in one field, on one core of about 3 GHz. It changes no weight.
    #[inline(always)]
    pub(super) fn nanoseconds(&self) -> f32 {
        let cells = (self.end[0] - self.start[0]) as f32 * (self.end[1] - self.start[1]) as f32;
        let (setup, per_cell) = match self.way {
            Way::Point => (10.0, 0.0),
            Way::Swept { .. } => (30.0, 1.2),
            Way::Rings { .. } => (500.0, 0.3),
            Way::Lattice { .. } => (500.0, 0.6),
            Way::PreciseFromPoint { .. } => (10_000.0, 150.0),
        };
        setup + per_cell * cells
    }

    #[inline(always)]
    fn words(&self) -> [f64; WORDS] {
        let [kind, a, b, c] = match self.way {
            Way::Point => [0; 4],
            Way::Swept { series, nodes, strips } => [1, series, nodes, strips],
            Way::Rings { rule } => [2, rule, 0, 0],
            Way::Lattice { folds, is_whole } => [3, folds[0], folds[1], is_whole.into()],
            Way::PreciseFromPoint { is_whole } => [4, 0, 0, is_whole.into()],
        };
        let pair = |[low, high]: [i32; 2]| f64::from_bits(u64::from(low as u32) | u64::from(high as u32) << 32);
        let bytes = f64::from_le_bytes([kind, a, b, c, self.level, self.turns as u8, 0, 0]);
        [self.place[0], self.place[1], self.place[2], self.size, pair(self.start), pair(self.end), bytes]
    }

    #[inline(always)]
    fn from_words(words: &[f64; WORDS]) -> Self {
        let [kind, a, b, c, level, turns, ..] = words[6].to_le_bytes();
        let pair = |word: f64| [word.to_bits() as i32, (word.to_bits() >> 32) as i32];
        let way = match kind {
            0 => Way::Point,
            1 => Way::Swept { series: a, nodes: b, strips: c },
            2 => Way::Rings { rule: a },
            3 => Way::Lattice { folds: [a, b], is_whole: c != 0 },
            _ => Way::PreciseFromPoint { is_whole: c != 0 },
        };
        let (place, start, end) = ([words[0], words[1], words[2]], pair(words[4]), pair(words[5]));
        Self { place, size: words[3], level, start, end, turns: turns as i8, way }
    }
}

/// Copies in their stored form, each with its amounts, end to end.
pub(super) struct Sightings<'a> {
    len: &'a mut usize,
    words: &'a mut [f64],
    /// The words of one copy.
    each: usize,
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
        let each = WORDS + fields;
        Self { len: &mut arena.sized(1)[0], words: arena.sized(Self::capacity(fields) * each), each }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        *self.len
    }

    pub(super) fn clear(&mut self) {
        *self.len = 0;
    }

    #[inline(always)]
    pub(super) fn has_room(&self, copies: usize) -> bool {
        (*self.len + copies) * self.each <= self.words.len()
    }

    /// Appends a copy, and returns the room for its amounts.
    #[inline(always)]
    pub(super) fn push(&mut self, copy: &Sighting) -> &mut [f64] {
        let (words, amounts) = self.words[*self.len * self.each..][..self.each].split_at_mut(WORDS);
        words.copy_from_slice(&copy.words());
        *self.len += 1;
        amounts
    }

    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> (Sighting, &[f64]) {
        let (words, amounts) = self.words[index * self.each..][..self.each].split_at(WORDS);
        (Sighting::from_words(&words.as_chunks().0[0]), amounts)
    }

    #[inline(always)]
    pub(super) fn iter(&self) -> impl Iterator<Item = (Sighting, &[f64])> {
        (0..self.len()).map(|index| self.get(index))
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
