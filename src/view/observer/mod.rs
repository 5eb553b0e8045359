//! Views from a point: the sky in HEALPix pixels, and a pinhole camera.

mod beam;
mod copies;
mod shifts;
mod sight;

pub(crate) use copies::{FOUND, Found, LARGEST_AMOUNT, Lookout};
pub(crate) use sight::{Chart, Lens, Sight};

use super::{Eye, Measure, PixelOrder, View, ViewKind, rotation_towards};
use crate::Error;
use crate::error::require;
use crate::math::{at_most, within};

impl View {
    /// The whole sky around `observer`, in 12 `nside`^2 HEALPix pixels, as `grid[field][pixel]`.
    ///
    /// The north pole is along the view's z axis, and longitude runs from its x axis towards its y axis. A
    /// [`window`](Self::window) is a range of pixels: `window([first, 0, 0], [count, 1, 1])`.
    pub fn sky(nside: usize, order: PixelOrder, observer: [f64; 3]) -> Self {
        let pixels = nside.saturating_mul(nside).saturating_mul(12);
        let eye = Eye { kind: Some(ViewKind::Sky), observer, nside: nside as u64, order, ..Eye::default() };
        Self { eye, centre: observer, ..Self::volume([pixels, 1, 1], [0.0; 3], [0.0; 3]) }
    }

    /// A pinhole camera at `observer`, as `grid[field][iy][ix]`.
    ///
    /// It looks along the view's -z axis, with x to the right and y up. The point (u, v) of the image sees along the
    /// ray (u, v, -1), and `lower` and `upper` bound u and v.
    pub fn camera(cells: [usize; 2], lower: [f64; 2], upper: [f64; 2], observer: [f64; 3]) -> Self {
        let flat = Self::volume([cells[0], cells[1], 1], [lower[0], lower[1], 0.0], [upper[0], upper[1], 0.0]);
        Self { eye: Eye { kind: Some(ViewKind::Camera), observer, ..Eye::default() }, centre: observer, ..flat }
    }

    /// A camera with square pixels at `position`, which has `target` in the middle of its image and `up` upwards.
    ///
    /// `angle` is the whole horizontal field of view, in radians and below pi.
    ///
    /// ```
    /// use sphgrid::{Measure, View};
    ///
    /// let view = View::camera_towards([640, 360], [0.5, -1.0, 0.5], [0.5; 3], [0.0, 0.0, 1.0], 60f64.to_radians())?;
    /// assert_eq!(view.shell(0.0, 3.0).measure(Measure::Column).cell_count()?, 640 * 360);
    /// # Ok::<(), sphgrid::Error>(())
    /// ```
    pub fn camera_towards(
        cells: [usize; 2],
        position: [f64; 3],
        target: [f64; 3],
        up: [f64; 3],
        angle: f64,
    ) -> Result<Self, Error> {
        require(cells[0] > 0 && cells[1] > 0, Error::Cells)?;
        require(within(angle, 1e-100, core::f64::consts::PI), Error::FieldOfView)?;
        require(position.iter().all(|&value| at_most(value, 1e100)), Error::Observer)?;
        require(target.iter().all(|&value| at_most(value, 1e100)), Error::Direction)?;
        // The barriers keep the arithmetic behind the checks, where it cannot trap.
        let (position, target, angle) = core::hint::black_box((position, target, angle));
        let rotation = rotation_towards(core::array::from_fn(|axis| position[axis] - target[axis]), up)?;
        let u = libm::tan(0.5 * angle);
        let v = u * cells[1] as f64 / cells[0].max(1) as f64;
        let view = Self::camera(cells, [-u, -v], [u, v], position).turned(rotation);
        Sight::new(&view).map(|_| view)
    }

    /// Takes the particles whose centre lies at a distance in `near..far` from the observer, each one whole.
    ///
    /// Adjacent shells add up. A periodic view needs a finite `far`, and takes every copy in the shell.
    #[must_use]
    pub fn shell(self, near: f64, far: f64) -> Self {
        Self { eye: Eye { shell: Some([near, far]), ..self.eye }, ..self }
    }

    /// Sets what a sky or a camera measures. The default is column density.
    #[must_use]
    pub fn measure(self, measure: Measure) -> Self {
        Self { eye: Eye { measure, ..self.eye }, ..self }
    }

    /// Rotates the view about its observer, who then sees a particle at `rotation (position - observer)`.
    ///
    /// For any other view it is [`rotated`](Self::rotated) about the same centre as before, at first the origin.
    #[must_use]
    pub fn turned(self, rotation: [[f64; 3]; 3]) -> Self {
        Self { rotation, ..self }
    }

    pub(crate) fn is_from_point(&self) -> bool {
        self.eye.kind.is_some()
    }

    /// Refuses a view that has parallel lines of sight and a setting of one that has not.
    pub(super) fn require_parallel(&self) -> Result<(), Error> {
        require(!self.is_from_point(), Error::MethodFromPoint)?;
        require(self.eye.nside == 0, Error::Nside)?;
        require(self.eye.order == PixelOrder::Ring, Error::PixelOrder)?;
        require(self.eye.observer.iter().all(|&value| at_most(value, 0.0)), Error::Observer)?;
        require(self.eye.shell.is_none(), Error::Shell)?;
        require(self.eye.measure == Measure::Column, Error::Measure)
    }
}
