//! The one place where a copy's route is chosen. The choice follows from the copy and the whole grid alone.

/// How a copy is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(u64)]
pub(super) enum Route {
    /// It is added to the one pixel that holds it.
    Point,
    /// From a closed form at each pixel's corners, with one particle in each lane.
    Corners,
    /// On a sky's own pixels, from a few samples in each.
    Rings,
    /// From filtered samples, on a camera's own pixels or on a coarse level.
    Lattice,
    /// By Gauss's rule, which takes any particle at any tolerance.
    Quadrature,
}

impl Route {
    pub(super) const ALL: [Self; 5] = [Self::Point, Self::Corners, Self::Rings, Self::Lattice, Self::Quadrature];
}

/// Stands for a radius that no particle has.
pub(super) const NEVER: f64 = 1e100;

/// The radii in pixels at which one view changes its route. They come from the trials in `tuning/`.
#[derive(Clone, Copy)]
pub(super) struct Routes {
    pub corners_below: f64,
    pub rings_from: f64,
    pub lattice_from: f64,
}

/// How a copy lies among the pixels.
pub(super) struct Look {
    pub is_in_one_pixel: bool,
    /// Whether the edges that cut it are straight enough for corners.
    pub suits_corners: bool,
    /// Its radius in pixels, and the same for its [`sharpness`].
    pub radius: f64,
    pub sharp_radius: f64,
}

impl Routes {
    /// For particles without a size.
    pub(super) const NONE: Self = Self { corners_below: 0.0, rings_from: NEVER, lattice_from: NEVER };

    /// The first row that applies. It compiles without a branch, so that loops over copies vectorise.
    #[inline(always)]
    pub(super) fn choose(&self, look: &Look) -> Route {
        let table = [
            (look.is_in_one_pixel, Route::Point),
            (look.suits_corners & (look.radius < self.corners_below), Route::Corners),
            (look.sharp_radius >= self.lattice_from, Route::Lattice),
            (look.sharp_radius >= self.rings_from, Route::Rings),
        ];
        let mut chosen = Route::Quadrature;
        for (applies, route) in table.into_iter().rev() {
            chosen = if applies { route } else { chosen };
        }
        chosen
    }
}

/// The angle over which the profile of a particle of this size changes as much as a flat one does over its radius.
///
/// The trials are flat. A wide particle is sharper, since its amount has a factor cos^2 of the angle from its centre, and
/// a camera's pixels one of cos^3. Inverse squares of such widths add: this is about 1 / sqrt(1 / size^2 + 1).
#[inline(always)]
pub(super) fn sharpness(size: f64) -> f64 {
    let size = crate::math::min(size, 1.0);
    size / (1.0 + 0.5 * size * size)
}
