//! A convex polyhedron that planes cut down, in the caller's slices.
//!
//! Exactly three edges meet at every vertex; where more faces meet, several vertices coincide. A cut only asks which
//! side each vertex is on and puts new ones on existing edges, so the surface stays closed whatever rounding decides.
//! That is why lattices and cospherical points need no special case.

use crate::math::{cross, dot, max};
use crate::tree::{Bounds, SetBits, Vec3, axes, between, difference, fraction};
use crate::workspace::{Arena, Need};

/// Vertices are tested this many at a time, which fills two of the narrowest vector registers. Copies of a real vertex
/// pad the last few.
pub(crate) const VERTICES_AT_ONCE: usize = 4;

/// An edge leaving a vertex: `4 * vertex + (0, 1 or 2)`.
pub(crate) type Edge = u32;

/// The next edge that leaves the same vertex.
#[inline(always)]
fn turn(edge: Edge) -> Edge {
    if edge & 3 == 2 { edge - 2 } else { edge + 1 }
}

/// The polyhedron has more vertices than its slices hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Overflow;

pub(crate) struct Polyhedron<'a> {
    count: usize,
    coordinates: [&'a mut [f64]; 3],
    /// Each vertex's height above the last plane.
    heights: &'a mut [f64],
    /// For each edge, the same edge leaving its other end. The fourth entry of a vertex marks the faces walked.
    twins: &'a mut [Edge],
    /// The vertices that a cut removes, or the corners of a face.
    list: &'a mut [u32],
    /// The edges that a cut crosses.
    crossed: &'a mut [Edge],
}

impl<'a> Polyhedron<'a> {
    /// The most vertices of a polyhedron with this many faces, by Euler's formula.
    pub fn most_vertices(faces: usize) -> usize {
        2 * faces
    }

    /// The vertices to make room for while a cell is built. A cut adds up to one for each face before it removes any.
    /// The spare ones are for the padding, and for six more planes when the cell is held against a window.
    pub fn room_for_cell(faces: usize) -> usize {
        (Self::most_vertices(faces) + faces + 32).next_multiple_of(VERTICES_AT_ONCE)
    }

    /// The room with which [`Self::keep_between`] cannot overflow, whichever way rounding falls. A cut of V vertices
    /// crosses at most all 1.5 V edges and leaves at most 2 V vertices, so the second needs at most 5 V.
    pub fn room_for_slab(faces: usize) -> usize {
        (5 * Self::most_vertices(faces) + VERTICES_AT_ONCE).next_multiple_of(VERTICES_AT_ONCE)
    }

    pub fn need(need: Need, room: usize) -> Need {
        need.and::<f64>(4 * room).and::<u32>(6 * room)
    }

    /// An empty polyhedron with room for this many vertices.
    pub fn new(arena: &mut Arena<'a>, room: usize) -> Self {
        let (x, numbers) = arena.sized(4 * room).split_at_mut(room);
        let (y, numbers) = numbers.split_at_mut(room);
        let (z, heights) = numbers.split_at_mut(room);
        let (twins, links) = arena.sized(6 * room).split_at_mut(4 * room);
        let (list, crossed) = links.split_at_mut(room);
        Self { count: 0, coordinates: [x, y, z], heights, twins, list, crossed }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn vertex(&self, index: usize) -> Vec3 {
        axes(|axis| self.coordinates[axis][index])
    }

    #[inline(always)]
    fn set_vertex(&mut self, index: usize, position: Vec3) {
        for (coordinates, value) in self.coordinates.iter_mut().zip(position) {
            coordinates[index] = value;
        }
    }

    #[inline(always)]
    pub fn vertices(&self) -> impl Iterator<Item = Vec3> {
        let [x, y, z] = axes(|axis| &self.coordinates[axis][..self.count]);
        x.iter().zip(y).zip(z).map(|((&x, &y), &z)| [x, y, z])
    }

    /// The three edges of each vertex and a spare entry, two at a time.
    pub fn edges(&self) -> impl Iterator<Item = [Edge; 2]> {
        self.twins[..4 * self.count].as_chunks().0.iter().copied()
    }

    /// Becomes the polyhedron whose [`Self::vertices`] and [`Self::edges`] these were, or a linear map of it.
    pub fn load(&mut self, vertices: impl Iterator<Item = Vec3>, edges: impl Iterator<Item = [Edge; 2]>) {
        let mut count = 0;
        for position in vertices {
            self.set_vertex(count, position);
            count += 1;
        }
        self.twins.as_chunks_mut().0.iter_mut().zip(edges).for_each(|(twins, pair)| *twins = pair);
        self.resize(count);
    }

    pub fn set_box(&mut self, bounds: Bounds) {
        // Bit `axis` of a corner says which side it is on. Seen from outside, the edges of every corner must turn the
        // same way, so mirror-image corners list the axes in opposite orders.
        let slot = |corner: u32, axis: u32| if corner.count_ones().is_multiple_of(2) { axis } else { 2 - axis };
        for corner in 0..8 {
            let side = |axis: usize| if corner >> axis & 1 == 0 { bounds.lower[axis] } else { bounds.upper[axis] };
            self.set_vertex(corner as usize, axes(side));
            for axis in 0..3 {
                let other = corner ^ (1 << axis);
                self.twins[(4 * corner + slot(corner, axis)) as usize] = 4 * other + slot(other, axis);
            }
        }
        self.resize(8);
    }

    #[inline(always)]
    fn resize(&mut self, count: usize) {
        self.count = count;
        for coordinates in &mut self.coordinates {
            let first = coordinates[0];
            coordinates[count..count + VERTICES_AT_ONCE].copy_from_slice(&[first; VERTICES_AT_ONCE]);
        }
    }

    /// The largest value of `function` over the vertices.
    #[inline(always)]
    pub fn largest(&self, function: impl Fn(Vec3) -> f64) -> f64 {
        let padded = self.count.next_multiple_of(VERTICES_AT_ONCE);
        let [x, y, z] = axes(|axis| self.coordinates[axis][..padded].chunks_exact(VERTICES_AT_ONCE));
        let mut largest = [f64::NEG_INFINITY; VERTICES_AT_ONCE];
        for ((x, y), z) in x.zip(y).zip(z) {
            for lane in 0..VERTICES_AT_ONCE {
                largest[lane] = max(largest[lane], function([x[lane], y[lane], z[lane]]));
            }
        }
        max(max(largest[0], largest[2]), max(largest[1], largest[3]))
    }

    /// The squared distance from the origin to the farthest vertex.
    #[inline(always)]
    pub fn radius_squared(&self) -> f64 {
        max(self.largest(|vertex| dot(vertex, vertex)), 0.0)
    }

    /// Cuts off the part where `normal . x > offset`, and says whether there was one. Vertices up to `slack` above
    /// the plane count as on it, so that a plane which only touches does not splinter a corner.
    #[inline(always)]
    pub fn clip(&mut self, normal: Vec3, offset: f64, slack: f64) -> Result<bool, Overflow> {
        if self.largest(|vertex| dot(vertex, normal)) - offset > slack {
            self.cut(normal, offset, slack).map(|()| true)
        } else {
            Ok(false)
        }
    }

    /// Keeps the part from `low` to `high` along one axis.
    pub fn keep_between(&mut self, axis: usize, low: f64, high: f64) -> Result<(), Overflow> {
        let unit = axes(|along| if along == axis { 1.0 } else { 0.0 });
        self.clip(unit, high, 0.0)?;
        self.clip(unit.map(|component| -component), -low, 0.0).map(drop)
    }

    fn cut(&mut self, normal: Vec3, offset: f64, slack: f64) -> Result<(), Overflow> {
        let old = self.count;
        let padded = old.next_multiple_of(VERTICES_AT_ONCE);
        let [x, y, z] = axes(|axis| self.coordinates[axis][..padded].chunks_exact(VERTICES_AT_ONCE));
        for (((x, y), z), heights) in x.zip(y).zip(z).zip(self.heights.chunks_exact_mut(VERTICES_AT_ONCE)) {
            let found: [f64; VERTICES_AT_ONCE] =
                core::array::from_fn(|lane| dot([x[lane], y[lane], z[lane]], normal) - offset);
            heights.copy_from_slice(&found);
        }

        let heights = &self.heights[..old];
        let room = self.crossed.len() - VERTICES_AT_ONCE - old;
        let (mut removed, mut crossed) = (0, 0);
        for (mask_number, above) in heights.chunks(32).enumerate() {
            let mask = above.iter().rev().fold(0, |mask, &height| 2 * mask + u32::from(height > slack));
            for vertex in SetBits(mask).map(|slot| 32 * mask_number + slot) {
                let twins = &self.twins[4 * vertex..][..3];
                let stays = axes(|slot| heights[twins[slot] as usize / 4] <= slack);
                self.list[removed] = vertex as u32;
                removed += 1;
                for (edge, stays) in (4 * vertex as Edge..).zip(stays) {
                    self.crossed[crossed] = edge;
                    crossed += usize::from(stays);
                }
                if crossed > room {
                    return Err(Overflow);
                }
            }
        }

        // A new vertex on each crossed edge. Its edge 0 leads to the end that stays.
        for new in old..old + crossed {
            let outer = self.crossed[new - old] as usize;
            let inner = self.twins[outer] as usize;
            let (depth, height) = (max(-self.heights[inner / 4], 0.0), self.heights[outer / 4]);
            self.set_vertex(
                new,
                between(self.vertex(inner / 4), self.vertex(outer / 4), fraction(depth, depth + height)),
            );
            self.twins[4 * new] = inner as Edge;
            self.twins[inner] = 4 * new as Edge;
            self.twins[outer] = 4 * new as Edge;
        }

        // Follow each cut face through its removed corners to the new vertex where it comes back, and join the two.
        for new in old..old + crossed {
            let mut edge = self.twins[turn(self.crossed[new - old]) as usize];
            while (edge as usize) < 4 * old {
                edge = self.twins[turn(edge) as usize];
            }
            self.twins[4 * new + 1] = edge + 2;
            self.twins[edge as usize + 2] = 4 * new as Edge + 1;
        }

        let mut count = old + crossed;
        for index in (0..removed).rev() {
            count -= 1;
            self.move_vertex(count, self.list[index] as usize);
        }
        self.resize(count);
        Ok(())
    }

    #[inline(always)]
    fn move_vertex(&mut self, from: usize, to: usize) {
        if from != to {
            self.set_vertex(to, self.vertex(from));
            for slot in 0..3 {
                let twin = self.twins[4 * from + slot];
                self.twins[4 * to + slot] = twin;
                self.twins[twin as usize] = (4 * to + slot) as Edge;
            }
        }
    }

    /// Calls `visit` with the corners of each face, anticlockwise from outside.
    #[inline(always)]
    pub fn for_each_face(&mut self, mut visit: impl FnMut(Face)) {
        for vertex in self.twins[..4 * self.count].chunks_exact_mut(4) {
            vertex[3] = 0;
        }
        for vertex in 0..self.count {
            while self.twins[4 * vertex + 3] != 0b111 {
                let start = 4 * vertex as Edge + self.twins[4 * vertex + 3].trailing_ones();
                let (mut edge, mut corners) = (start, 0);
                while corners == 0 || edge != start {
                    self.twins[edge as usize | 3] |= 1 << (edge & 3);
                    self.list[corners] = edge / 4;
                    corners += 1;
                    edge = turn(self.twins[edge as usize]);
                }
                visit(Face { coordinates: axes(|axis| &*self.coordinates[axis]), corners: &self.list[..corners] });
            }
        }
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.vertices())
    }

    pub fn volume(&mut self) -> f64 {
        let mut sum = 0.0;
        self.for_each_face(|face| sum += dot(face.corner(0), face.double_area()));
        sum / 6.0
    }
}

pub(crate) struct Face<'a> {
    coordinates: [&'a [f64]; 3],
    corners: &'a [u32],
}

impl Face<'_> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.corners.len()
    }

    #[inline(always)]
    pub fn corner(&self, index: usize) -> Vec3 {
        axes(|axis| self.coordinates[axis][self.corners[index] as usize])
    }

    /// The sides, each from one corner to the next.
    #[inline(always)]
    pub fn sides(&self) -> impl Iterator<Item = (Vec3, Vec3)> {
        let mut previous = self.corner(self.len() - 1);
        (0..self.len()).map(move |index| {
            let next = self.corner(index);
            (core::mem::replace(&mut previous, next), next)
        })
    }

    /// Calls `visit` with the ends of the line where the plane at `z` meets this face. The lines of all faces join
    /// exactly, and run anticlockwise seen from above.
    #[inline(always)]
    pub fn section(&self, z: f64, mut visit: impl FnMut(Vec3, Vec3)) {
        // Both faces of an edge interpolate from its lower end, and so get the same point.
        let meet = |low: Vec3, high: Vec3| between(low, high, fraction(z - low[2], high[2] - low[2]));
        let mut waiting = None;
        for (from, to) in self.sides().filter(|(from, to)| (from[2] > z) != (to[2] > z)) {
            let rising = to[2] > z;
            let point = if rising { meet(from, to) } else { meet(to, from) };
            match waiting.take() {
                None => waiting = Some(point),
                Some(earlier) if rising => visit(earlier, point),
                Some(earlier) => visit(point, earlier),
            }
        }
    }

    /// The outward normal times twice the area.
    #[inline(always)]
    pub fn double_area(&self) -> Vec3 {
        let first = self.corner(0);
        let (mut sum, mut previous) = ([0.0; 3], [0.0; 3]);
        for index in 1..self.len() {
            let next = difference(self.corner(index), first);
            let triangle = cross(previous, next);
            sum = axes(|axis| sum[axis] + triangle[axis]);
            previous = next;
        }
        sum
    }
}
