//! Views that are given by their centre and width.

use core::array::from_fn;

use crate::error::require;
use crate::{Depth, Error, View, ViewKind};

/// What a [`Plan`](crate::Plan) looks at: a grid of some width about a centre, which it also turns about.
///
/// Any [`View`] converts into one, unless it is a flat view [`rotated`](View::rotated) about a point other than the
/// origin. Its bounds are then easily written as if they were measured from that point, so a plan refuses it with
/// [`Error::RotatedView`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Region {
    view: View,
    /// The point that the region turns about, and from which its depths are measured.
    centre: [f64; 3],
    is_ambiguous: bool,
}

impl Region {
    /// A map of column density with unlimited depth, `width` across along its x and y.
    pub fn projection(cells: [usize; 2], centre: [f64; 3], width: [f64; 2]) -> Self {
        Self::about(centre, View::projection(cells, corner(centre, width, -0.5), corner(centre, width, 0.5)))
    }

    /// A map of the density in the plane through `centre`.
    pub fn slice(cells: [usize; 2], centre: [f64; 3], width: [f64; 2]) -> Self {
        Self::about(centre, View::slice(cells, corner(centre, width, -0.5), corner(centre, width, 0.5), centre[2]))
    }

    /// A 3D grid of density.
    pub fn volume(cells: [usize; 3], centre: [f64; 3], width: [f64; 3]) -> Self {
        Self::about(centre, View::volume(cells, corner(centre, width, -0.5), corner(centre, width, 0.5)))
    }

    fn about(centre: [f64; 3], view: View) -> Self {
        Self { view: view.rotated(view.rotation(), centre), centre, is_ambiguous: false }
    }

    /// Limits a projection to a slab of this thickness, half of it on each side of the centre.
    #[must_use]
    pub fn slab(self, thickness: f64, depth: Depth) -> Self {
        let middle = self.centre[2];
        Self { view: self.view.slab(middle - 0.5 * thickness, middle + 0.5 * thickness, depth), ..self }
    }

    /// Turns the region about its centre. The rows of `rotation` are its axes in simulation coordinates;
    /// [`rotation_towards`](crate::rotation_towards) builds them.
    #[must_use]
    pub fn turned(self, rotation: [[f64; 3]; 3]) -> Self {
        Self { view: self.view.rotated(rotation, self.centre), ..self }
    }

    /// Makes a projection a cube. See [`View::channels`].
    #[must_use]
    pub fn channels(self, count: usize, first_edge: f64, last_edge: f64) -> Self {
        Self { view: self.view.channels(count, first_edge, last_edge), ..self }
    }

    /// Gives a cube a Hubble flow that is at rest at the centre. See [`View::hubble_flow`].
    #[must_use]
    pub fn hubble_flow(self, rate: f64) -> Self {
        Self { view: self.view.hubble_flow(rate), ..self }.turned(self.view.rotation())
    }

    /// See [`View::periodic`].
    #[must_use]
    pub fn periodic(self, period: [f64; 3]) -> Self {
        Self { view: self.view.periodic(period), ..self }
    }

    /// See [`View::window`].
    #[must_use]
    pub fn window(self, start: [usize; 3], cells: [usize; 3]) -> Self {
        Self { view: self.view.window(start, cells), ..self }
    }

    /// The same grid for the lending API.
    pub fn view(&self) -> View {
        self.view
    }

    pub(super) fn checked_view(&self) -> Result<View, Error> {
        require(!self.is_ambiguous, Error::RotatedView)?;
        self.view.cell_count().map(|_| self.view)
    }
}

/// The centre of a flat view is the middle of its bounds, or 0 along a line of sight without ends.
impl From<View> for Region {
    fn from(view: View) -> Self {
        let is_flat = matches!(view.kind(), ViewKind::Projection | ViewKind::Slice | ViewKind::Volume | ViewKind::Cube);
        if !is_flat || view.is_rotated() {
            return Self { view, centre: view.centre(), is_ambiguous: is_flat && view.centre() != [0.0; 3] };
        }
        let middle = |axis: usize| match [view.lower()[axis], view.upper()[axis]] {
            [lower, upper] if lower.is_finite() && upper.is_finite() => 0.5 * lower + 0.5 * upper,
            _ => 0.0,
        };
        // A Hubble flow stays at rest where it was.
        let centre =
            from_fn(|axis| if axis == 2 && view.hubble_rate() != 0.0 { view.centre()[2] } else { middle(axis) });
        Self { view, centre, is_ambiguous: false }
    }
}

fn corner<const AXES: usize>(centre: [f64; 3], width: [f64; AXES], side: f64) -> [f64; AXES] {
    from_fn(|axis| centre[axis] + side * width[axis])
}
