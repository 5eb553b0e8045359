//! The support radius over the smoothing length, H/h, as the common codes define it.

/// Gadget and yt, for every kernel.
pub const GADGET: f64 = 1.0;
/// pynbody, for every kernel.
pub const PYNBODY: f64 = 2.0;
/// Phantom, SPLASH and Sarracen, cubic spline.
pub const SPLASH_CUBIC: f64 = 2.0;
/// Phantom, SPLASH and Sarracen, quartic spline.
pub const SPLASH_QUARTIC: f64 = 2.5;
/// Phantom, SPLASH and Sarracen, quintic spline.
pub const SPLASH_QUINTIC: f64 = 3.0;
/// SWIFT in 3D, cubic spline.
pub const SWIFT_CUBIC: f64 = 1.825742;
/// SWIFT in 3D, quartic spline.
pub const SWIFT_QUARTIC: f64 = 2.018932;
/// SWIFT in 3D, quintic spline.
pub const SWIFT_QUINTIC: f64 = 2.195775;
/// SWIFT in 3D, Wendland C2.
pub const SWIFT_WENDLAND_C2: f64 = 1.936492;
/// SWIFT in 3D, Wendland C4.
pub const SWIFT_WENDLAND_C4: f64 = 2.207940;
/// SWIFT in 3D, Wendland C6.
pub const SWIFT_WENDLAND_C6: f64 = 2.449490;
/// SWIFT in 2D, cubic spline.
pub const SWIFT_2D_CUBIC: f64 = 1.778002;
/// SWIFT in 2D, quartic spline.
pub const SWIFT_2D_QUARTIC: f64 = 1.977173;
/// SWIFT in 2D, quintic spline.
pub const SWIFT_2D_QUINTIC: f64 = 2.158131;
/// SWIFT in 2D, Wendland C2. swiftsimio's projections use it too.
pub const SWIFT_2D_WENDLAND_C2: f64 = 1.897367;
/// SWIFT in 2D, Wendland C4.
pub const SWIFT_2D_WENDLAND_C4: f64 = 2.171239;
/// SWIFT in 2D, Wendland C6.
pub const SWIFT_2D_WENDLAND_C6: f64 = 2.415230;
