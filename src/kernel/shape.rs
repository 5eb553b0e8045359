//! The radial shapes of the kernels, and the ratio H/h that common codes use with them.

use core::fmt;

use crate::math::max;

/// A kernel's shape in q = r / H, where H is the support radius. The library normalises it.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Shape<'a> {
    /// The cubic spline, M4.
    Cubic,
    /// The quartic spline, M5.
    Quartic,
    /// The quintic spline, M6.
    Quintic,
    /// Wendland C2.
    WendlandC2,
    /// Wendland C4.
    WendlandC4,
    /// Wendland C6.
    WendlandC6,
    /// exp(-9 q^2) - exp(-9): the Gaussian exp(-r^2 / h^2) cut at H = 3 h and lowered to end at zero.
    Gaussian,
    /// The caller's own function of q in [0, 1), finite and never negative. It is called only while the table is built.
    Custom(&'a dyn Fn(f64) -> f64),
}

impl fmt::Debug for Shape<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Cubic => "Cubic",
            Self::Quartic => "Quartic",
            Self::Quintic => "Quintic",
            Self::WendlandC2 => "WendlandC2",
            Self::WendlandC4 => "WendlandC4",
            Self::WendlandC6 => "WendlandC6",
            Self::Gaussian => "Gaussian",
            Self::Custom(_) => "Custom(..)",
        })
    }
}

impl Shape<'_> {
    pub(super) fn at(&self, q: f64) -> f64 {
        let power = |knot: f64, n: u32| (0..n).fold(1.0, |product, _| product * max(knot - q, 0.0));
        match self {
            Self::Cubic => power(1.0, 3) - 4.0 * power(0.5, 3),
            Self::Quartic => power(1.0, 4) - 5.0 * power(0.6, 4) + 10.0 * power(0.2, 4),
            Self::Quintic => power(1.0, 5) - 6.0 * power(2.0 / 3.0, 5) + 15.0 * power(1.0 / 3.0, 5),
            Self::WendlandC2 => power(1.0, 4) * (1.0 + 4.0 * q),
            Self::WendlandC4 => power(1.0, 6) * (1.0 + q * (6.0 + q * 35.0 / 3.0)),
            Self::WendlandC6 => power(1.0, 8) * (1.0 + q * (8.0 + q * (25.0 + q * 32.0))),
            Self::Gaussian => max(libm::exp(-9.0 * q * q) - libm::exp(-9.0), 0.0),
            Self::Custom(function) => function(q),
        }
    }
}
