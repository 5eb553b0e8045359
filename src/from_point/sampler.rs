//! One large particle's profile at many points, for vectors.

use core::marker::PhantomData;

use super::profile::Seen;
use crate::simd::{CUBIC_PIECES, Cubics, MOST_LANES, Vector};

/// A sampler takes the *argument* [`AT_CENTRE`] + [`PER_R_SQUARED`] r^2, which is 1 at the rim.
pub(super) const AT_CENTRE: f64 = Cubics::FLOOR as f64;
pub(super) const PER_R_SQUARED: f64 = 1.0 - AT_CENTRE;

pub(super) trait Sampler<W: Vector>: Clone {
    /// Whether it is a far particle's, laid out on the view's own plane. If not, the radius is the chord.
    const IS_FAR: bool;

    /// The values at arguments from [`AT_CENTRE`] to 1e6. They are never negative, and zero beyond the rim.
    fn at(&self, argument: W) -> W;
}

/// From a table of the kernel's.
#[derive(Clone)]
pub(super) struct Tabled<W> {
    coefficients: [f32; 4 * CUBIC_PIECES],
    lanes: PhantomData<W>,
}

impl<W: Vector> Tabled<W> {
    /// `table` holds the terms in each power of the size squared.
    #[inline(always)]
    pub(super) fn new(table: &[Cubics; 4], size: f64) -> Self {
        let (square, mut coefficients) = (W::splat((size * size) as f32), [0.0; 4 * CUBIC_PIECES]);
        for first in (0..4 * CUBIC_PIECES / W::LANES).map(|vector| vector * W::LANES) {
            let mut sum = W::load(&table[3].coefficients::<W>()[first..]);
            for power in (0..3).rev() {
                sum = sum.mul_add(square, W::load(&table[power].coefficients::<W>()[first..]));
            }
            coefficients[first..first + W::LANES].copy_from_slice(sum.lanes());
        }
        Self { coefficients, lanes: PhantomData }
    }
}

impl<W: Vector> Sampler<W> for Tabled<W> {
    const IS_FAR: bool = true;

    #[inline(always)]
    fn at(&self, argument: W) -> W {
        argument.cubic(&self.coefficients).positive_where(argument, W::splat(1.0))
    }
}

/// Lane by lane, for near particles and tight tolerances.
impl<W: Vector> Sampler<W> for Seen<'_> {
    const IS_FAR: bool = false;

    #[inline(never)]
    fn at(&self, argument: W) -> W {
        let mut values = [0.0; MOST_LANES];
        for (value, &argument) in values.iter_mut().zip(argument.lanes()) {
            *value = Seen::at(self, (f64::from(argument) - AT_CENTRE) * (1.0 / PER_R_SQUARED)) as f32;
        }
        W::load(&values)
    }
}
