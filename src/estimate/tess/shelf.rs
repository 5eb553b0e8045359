//! Where cells wait between being built and being drawn.

use crate::estimate::bounds::{Bounds, Vector};
use crate::estimate::polyhedron::{Edge, Polyhedron};
use crate::estimate::voronoi::NO_GUESS;
use crate::workspace::{Arena, Chunks, Need, plain};
use crate::{Error, MAX_FIELDS};

/// The most cells on a shelf.
pub(super) const ENTRIES: usize = 128;
/// Enough for two tasks on each of 128 threads.
const MOST_LANES: usize = 256;
/// A lane has at least this many points, so that a small job has a small workspace.
const SHORTEST_LANE: usize = 256;
/// The vertices on all shelves together, unless one cell may have more. They take 40 bytes each.
const MOST_VERTICES: usize = 1 << 20;

/// The ways to draw a cell, as `Entry::style`.
pub(super) mod style {
    /// The volume in each grid cell, or the area in each pixel of a slice.
    pub const OVERLAP: u32 = 0;
    /// Everything in the grid cell that holds the particle.
    pub const NEAREST: u32 = 1;
    /// The same for each grid point inside.
    pub const POINTS: u32 = 2;
    /// Cloud in cell.
    pub const CLOUD: u32 = 3;
}

plain!(
    /// One periodic copy of a cell, in grid units.
    pub(super) struct Entry {
        /// The particle's place, to which the vertices and the bounds are relative.
        pub origin: Vector,
        pub bounds: Bounds,
        /// What the whole cell adds up to in its style: its volume, its number of points, or 1.
        pub whole: f64,
        pub index: u64,
        pub style: u32,
        pub vertices: u32,
    }
);

plain!(
    /// A stretch of the tree's points, and how far it has got.
    pub(super) struct Lane {
        pub next: u64,
        pub end: u64,
        /// The copies of point `next` that earlier rounds have drawn.
        pub copies_done: u64,
        /// The builder's guess before point `next`, with which the same cell comes out again.
        pub guess: f64,
        entries: u64,
    }
);

/// A cell on a shelf.
pub(super) struct Shelved<'a> {
    pub entry: &'a Entry,
    pub amounts: &'a [f64],
    /// Three for each vertex.
    pub coordinates: &'a [f64],
    pub edges: &'a [Edge],
}

/// The free part of one lane's shelf.
pub(super) struct Shelf<'a> {
    pub lane: &'a mut Lane,
    entries: &'a mut [Entry],
    numbers: &'a mut [f64],
    edges: &'a mut [Edge],
}

impl Shelf<'_> {
    /// Stores a cell if there is room, as there always is on an empty shelf. `shape` is read if `entry` has vertices.
    pub fn push(&mut self, entry: Entry, amounts: &[f64], shape: &Polyhedron<'_>) -> bool {
        let (place, vertices) = (self.lane.entries as usize, entry.vertices as usize);
        if place == ENTRIES || amounts.len() + 3 * vertices > self.numbers.len() || 4 * vertices > self.edges.len() {
            return false;
        }
        take(&mut self.numbers, amounts.len()).copy_from_slice(amounts);
        for (stored, vertex) in take(&mut self.numbers, 3 * vertices).chunks_exact_mut(3).zip(shape.vertices()) {
            stored.copy_from_slice(&vertex);
        }
        take(&mut self.edges, 4 * vertices).copy_from_slice(&shape.edges()[..4 * vertices]);
        self.entries[place] = entry;
        self.lane.entries += 1;
        true
    }
}

fn take<'a, T>(free: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    free.split_off_mut(..count).unwrap_or_default()
}

pub(super) struct Shelves<'a> {
    lanes: &'a mut [Lane],
    entries: &'a mut [Entry],
    numbers: &'a mut [f64],
    edges: &'a mut [Edge],
    max_faces: usize,
}

type Split<'a> = ((Chunks<'a, Lane>, Chunks<'a, Entry>), (Chunks<'a, f64>, Chunks<'a, Edge>));
type Part<'a> = ((&'a mut [Lane], &'a mut [Entry]), (&'a mut [f64], &'a mut [Edge]));

impl<'a> Shelves<'a> {
    fn vertices_each(max_faces: usize) -> usize {
        Polyhedron::most_vertices(max_faces).max(2048)
    }

    /// The numbers and the edges on one shelf.
    fn room(max_faces: usize) -> (usize, usize) {
        (3 * Self::vertices_each(max_faces) + 8 * MAX_FIELDS, 4 * Self::vertices_each(max_faces))
    }

    pub fn lanes(max_faces: usize, particles: usize) -> usize {
        (particles / SHORTEST_LANE).min(MOST_VERTICES / Self::vertices_each(max_faces)).clamp(1, MOST_LANES)
    }

    pub fn need(need: Need, max_faces: usize, particles: usize) -> Need {
        let (lanes, (numbers, edges)) = (Self::lanes(max_faces, particles), Self::room(max_faces));
        need.and::<Lane>(lanes).and::<Entry>(lanes * ENTRIES).and::<f64>(lanes * numbers).and::<Edge>(lanes * edges)
    }

    pub fn new(arena: &mut Arena<'a>, max_faces: usize, particles: usize) -> Result<Self, Error> {
        let (lanes, (numbers, edges)) = (Self::lanes(max_faces, particles), Self::room(max_faces));
        Ok(Self {
            lanes: arena.take(lanes)?,
            entries: arena.take(lanes * ENTRIES)?,
            numbers: arena.take(lanes * numbers)?,
            edges: arena.take(lanes * edges)?,
            max_faces,
        })
    }

    pub fn len(&self) -> usize {
        self.lanes.len()
    }

    /// Shares the tree's points among the lanes.
    pub fn assign(&mut self, points: usize) {
        let each = points.div_ceil(self.len());
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            let [next, end] = [index, index + 1].map(|index| points.min(index * each) as u64);
            *lane = Lane { next, end, copies_done: 0, guess: NO_GUESS, entries: 0 };
        }
    }

    pub fn are_done(&self) -> bool {
        self.lanes.iter().all(|lane| lane.next == lane.end)
    }

    /// The shelves in parts of `lanes` each, for [`Self::each`].
    pub fn parts(&mut self, lanes: usize) -> Split<'_> {
        let (numbers, edges) = Self::room(self.max_faces);
        (
            (Chunks::new(self.lanes, lanes), Chunks::new(self.entries, lanes * ENTRIES)),
            (Chunks::new(self.numbers, lanes * numbers), Chunks::new(self.edges, lanes * edges)),
        )
    }

    /// The shelves of a part, emptied.
    pub fn each(((lanes, entries), (numbers, edges)): Part<'_>, max_faces: usize) -> impl Iterator<Item = Shelf<'_>> {
        let room = Self::room(max_faces);
        let memory = entries.chunks_mut(ENTRIES).zip(numbers.chunks_mut(room.0).zip(edges.chunks_mut(room.1)));
        lanes.iter_mut().zip(memory).map(|(lane, (entries, (numbers, edges)))| {
            lane.entries = 0;
            Shelf { lane, entries, numbers, edges }
        })
    }

    /// Every cell, lane after lane.
    pub fn cells(&self, fields: usize) -> impl Iterator<Item = Shelved<'_>> {
        let room = Self::room(self.max_faces);
        self.lanes.iter().enumerate().flat_map(move |(index, lane)| {
            let (mut numbers, mut edges) = (&self.numbers[index * room.0..], &self.edges[index * room.1..]);
            self.entries[index * ENTRIES..][..lane.entries as usize].iter().map(move |entry| {
                let vertices = entry.vertices as usize;
                Shelved {
                    entry,
                    amounts: numbers.split_off(..fields).unwrap_or_default(),
                    coordinates: numbers.split_off(..3 * vertices).unwrap_or_default(),
                    edges: edges.split_off(..4 * vertices).unwrap_or_default(),
                }
            })
        })
    }
}
