//! Dots over a map, for sinks and black holes.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Marker {
    /// From the lower left corner, as shares of the map's width and height.
    pub place: [f64; 2],
    pub mass: f64,
}

/// The heaviest marker's radius over the picture's width. Lighter ones shrink slowly, to `SMALLEST` of it.
const RADIUS: f64 = 0.0065;
const SMALLEST: f64 = 0.6;
/// The outer radius of the black rim over that of the white dot. One of the two shows on any colour.
const RIM: f64 = 1.4;

/// A marker in a picture's pixels, whose rows count from the top.
pub struct Dot {
    centre: [f64; 2],
    radius: f64,
}

/// The map takes `[nx, ny]` pixels of a picture that is `width` wide.
pub fn dots(markers: &[Marker], [nx, ny]: [usize; 2], width: usize) -> Vec<Dot> {
    let heaviest = markers.iter().map(|marker| marker.mass).fold(0.0, f64::max);
    let dot = |Marker { place: [x, y], mass }: &Marker| Dot {
        centre: [x * nx as f64, (1.0 - y) * ny as f64],
        radius: RADIUS * width as f64 * (mass / heaviest).powf(0.1).max(SMALLEST),
    };
    markers.iter().map(dot).collect()
}

impl Dot {
    /// Draws the part of it that is in row `y`.
    pub fn draw(&self, row: &mut [u8], y: usize) {
        let (reach, down) = (RIM * self.radius + 1.0, y as f64 + 0.5 - self.centre[1]);
        if down.abs() > reach {
            return;
        }
        let columns = row.chunks_exact_mut(3).enumerate().take((self.centre[0] + reach + 1.0) as usize);
        for (x, pixel) in columns.skip((self.centre[0] - reach) as usize) {
            let distance = down.hypot(x as f64 + 0.5 - self.centre[0]);
            let [white, covered] = [1.0, RIM].map(|edge| (edge * self.radius + 0.5 - distance).clamp(0.0, 1.0));
            pixel
                .iter_mut()
                .for_each(|part| *part = (f64::from(*part) * (1.0 - covered) + 255.0 * white).round() as u8);
        }
    }
}
