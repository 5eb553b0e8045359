//! The list of Voronoi cells that one task draws. It holds them as the backlog does: as words, end to end.

use core::array::from_fn;

use super::polyhedron::{Edge, Polyhedron};
use crate::grid::Extent;
use crate::tree::Vec3;
use crate::workspace::{Arena, Need, plain};

/// The most copies in a list. Only those without vertices can be so many.
pub(super) const MOST_COPIES: usize = 256;
/// A list has at least the room of a cell with this many faces. That is about 70 usual cells, so that a span's cells
/// fit with four periodic copies each.
const LEAST_FACES: usize = 1024;
/// A copy is its [`Header`], its amounts, three coordinates for each vertex, and each vertex's edges in two words.
const HEADER_WORDS: usize = 12;
const VERTEX_WORDS: usize = 5;

/// The ways to draw a Voronoi cell.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    /// The volume in each grid cell, or the area in each pixel of a slice.
    Overlap,
    /// Everything in the grid cell that holds the particle.
    Nearest,
    /// The same for each grid point inside.
    Points,
    /// Cloud in cell.
    Cloud,
}

/// One periodic copy of a Voronoi cell, in grid units, without its shape.
#[derive(Clone, Copy)]
pub(super) struct Header {
    /// The particle's place, to which the vertices are relative.
    pub origin: Vec3,
    /// The cells of the window that it may touch.
    pub extent: Extent,
    /// What the whole adds up to in its style: its volume, its number of points, or 1.
    pub whole: f64,
    pub style: Style,
    pub vertices: usize,
}

impl Header {
    fn to_words(self) -> [f64; HEADER_WORDS] {
        let (start, end) = (self.extent.start.map(|cell| cell as f64), self.extent.end.map(|cell| cell as f64));
        let parts = [self.origin, start, end, [self.whole, f64::from(self.style as u8), self.vertices as f64]];
        from_fn(|word| parts[word / 3][word % 3])
    }

    fn from_words(words: &[f64; HEADER_WORDS]) -> Self {
        let [origin, start, end, [whole, style, vertices]] = from_fn(|part| from_fn(|word| words[3 * part + word]));
        let extent = Extent { start: start.map(|cell| cell as i64), end: end.map(|cell| cell as i64) };
        let style = [Style::Overlap, Style::Nearest, Style::Points, Style::Cloud][style as usize];
        Self { origin, extent, whole, style, vertices: vertices as usize }
    }
}

/// A copy in a list.
pub(super) struct CellCopy<'a> {
    pub header: Header,
    /// For each field, the density that the whole particle would give one grid cell.
    pub amounts: &'a [f64],
    shape: &'a [f64],
    /// All of it.
    pub words: &'a [f64],
}

impl CellCopy<'_> {
    pub fn load_into(&self, shape: &mut Polyhedron<'_>) {
        let (coordinates, edges) = self.shape.split_at(3 * self.header.vertices);
        let edges = edges.iter().map(|pair| [pair.to_bits() as Edge, (pair.to_bits() >> 32) as Edge]);
        shape.load(coordinates.as_chunks().0.iter().copied(), edges);
    }
}

plain!(
    struct Filled {
        copies: usize,
        words: usize,
    }
);

pub(super) struct CellCopies<'a> {
    filled: &'a mut Filled,
    words: &'a mut [f64],
    fields: usize,
}

impl<'a> CellCopies<'a> {
    /// The words of a list. Any cell that is not overgrown fits in an empty one.
    pub fn capacity(max_faces: usize, fields: usize) -> usize {
        HEADER_WORDS + fields + VERTEX_WORDS * Polyhedron::most_vertices(max_faces.max(LEAST_FACES))
    }

    pub fn need(need: Need, max_faces: usize, fields: usize) -> Need {
        need.and::<Filled>(1).and::<f64>(Self::capacity(max_faces, fields))
    }

    /// The list that lies next in the arena.
    pub fn new(arena: &mut Arena<'a>, max_faces: usize, fields: usize) -> Self {
        Self { filled: &mut arena.sized(1)[0], words: arena.sized(Self::capacity(max_faces, fields)), fields }
    }

    pub fn clear(&mut self) {
        *self.filled = Filled { copies: 0, words: 0 };
    }

    /// Appends a copy if there is room. `shape` is read if the header has vertices.
    pub fn push(&mut self, header: Header, amounts: &[f64], shape: &Polyhedron<'_>) -> bool {
        let length = HEADER_WORDS + self.fields + VERTEX_WORDS * header.vertices;
        let has_room = self.filled.copies < MOST_COPIES;
        let Some(words) = self.words[self.filled.words..].get_mut(..length).filter(|_| has_room) else { return false };
        let (front, words) = words.split_at_mut(HEADER_WORDS + self.fields);
        front[..HEADER_WORDS].copy_from_slice(&header.to_words());
        front[HEADER_WORDS..].copy_from_slice(&amounts[..self.fields]);
        let (coordinates, edges) = words.split_at_mut(3 * header.vertices);
        coordinates.as_chunks_mut().0.iter_mut().zip(shape.vertices()).for_each(|(stored, vertex)| *stored = vertex);
        for (stored, [low, high]) in edges.iter_mut().zip(shape.edges()) {
            // These words are only ever copied, so no floating-point mode can change them.
            *stored = f64::from_bits(u64::from(low) | u64::from(high) << 32);
        }
        self.filled.copies += 1;
        self.filled.words += length;
        true
    }

    /// Replaces the list with stored copies.
    pub fn restore(&mut self, pieces: &mut dyn Iterator<Item = &[f64]>) {
        self.clear();
        for piece in pieces {
            self.words[self.filled.words..][..piece.len()].copy_from_slice(piece);
            self.filled.words += piece.len();
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = CellCopy<'_>> {
        let mut rest = &self.words[..self.filled.words];
        core::iter::from_fn(move || {
            let header = Header::from_words(rest.first_chunk()?);
            let words = rest.split_off(..HEADER_WORDS + self.fields + VERTEX_WORDS * header.vertices)?;
            let (amounts, shape) = words[HEADER_WORDS..].split_at(self.fields);
            Some(CellCopy { header, amounts, shape, words })
        })
    }
}
