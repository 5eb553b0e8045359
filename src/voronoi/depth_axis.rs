//! The line of sight in layers. A volume has its own; a map gets some when cells are sampled at grid points.

use core::ops::Range;

use crate::View;
use crate::math::{at_most, clamp, max, round, sqrt};
use crate::view::{Frame, Output};

/// Beyond every layer that a position can have.
const FARTHEST_LAYER: i64 = 1 << 52;

/// The third coordinate is `(z - anchor) * scale` for the frame's grid coordinate z, so that layer k is from k to k + 1.
pub(super) struct DepthAxis {
    pub anchor: f64,
    pub scale: f64,
    /// The layers in view.
    pub range: Range<i64>,
}

impl DepthAxis {
    /// A map's layers are about as thick as its pixels are wide, and fit its depth range or else the periodic box.
    pub fn new(view: &View, frame: &Frame) -> Self {
        let pixel = 1.0 / sqrt(frame.scale[0] * frame.scale[1]);
        let (near, far) = (view.lower[2], view.upper[2]);
        match frame.output {
            Output::Volume => Self { anchor: 0.0, scale: 1.0, range: frame.start[2]..frame.start[2] + frame.cells[2] },
            Output::Slice => Self { anchor: near - 0.5 * pixel, scale: 1.0 / pixel, range: 0..1 },
            Output::Projection if at_most(near, 1e100) || at_most(far, 1e100) => {
                let [near, far] = [near, far].map(|end| clamp(end, -1e200, 1e200));
                let (scale, count) = fit(if frame.clipped { far - near } else { max(far - near, pixel) }, pixel);
                // Counting from the end that is nearer to zero keeps the most digits.
                let (anchor, range) = if near.abs() <= far.abs() { (near, 0..count) } else { (far, -count..0) };
                Self { anchor, scale, range: if frame.clipped { range } else { -FARTHEST_LAYER..FARTHEST_LAYER } }
            }
            Output::Projection => {
                let crossed = (0..3).find(|&axis| view.period[axis] > 0.0 && view.rotation[2][axis].abs() > 0.5);
                let (scale, _) = fit(crossed.map_or(pixel, |axis| view.period[axis]), pixel);
                Self { anchor: 0.0, scale, range: -FARTHEST_LAYER..FARTHEST_LAYER }
            }
        }
    }
}

/// The layers per unit of length, and the number of them, that fill `depth` and are nearest to `thickness`.
fn fit(depth: f64, thickness: f64) -> (f64, i64) {
    let depth = clamp(depth, 1e-30 * thickness, 1e15 * thickness);
    let count = round(max(depth / thickness, 1.0));
    (count / depth, count as i64)
}
