//! Where on the sky a range of pixel indices lies.

use core::ops::Range;

use super::healpix::{Healpix, NEAR_POLE, OnFace};
use super::pixels::SkyWindow;
use crate::math::{max, min};

/// A compact part of a sky's window.
#[derive(Clone)]
pub(crate) struct Pane {
    pub pixels: Range<i64>,
    /// The first and the last ring, and the longitudes in quadrants with a margin for the pixels' neighbours.
    pub rings: [i64; 2],
    pub longitudes: [f64; 2],
}

impl SkyWindow {
    /// A NESTED range may jump across the sky where a large block of pixels ends. It is cut at the end of the largest,
    /// and each side then lies in a block of at most four times its size.
    pub(crate) fn panes(&self) -> [Option<Pane>; 2] {
        let (healpix, Range { start, end }) = (self.healpix, self.pixels.clone());
        if !healpix.is_nested {
            let [top, bottom] = [start, end - 1].map(|pixel| healpix.ring_of(pixel));
            let [first, last] = [start, end - 1].map(|pixel| [top, pixel - healpix.first_of(top)]);
            let longitudes = if top == bottom { longitudes(healpix, [first, last], top) } else { [0.0, 4.0] };
            return [Some(Pane::new(start..end, [top, bottom], longitudes)), None];
        }
        let block = 1 << (start ^ (end - 1)).max(1).ilog2();
        let middle = (end - 1) / block * block;
        match middle > start && end - start <= 2 * healpix.nside * healpix.nside {
            true => [start..middle, middle..end].map(|pixels| Some(Pane::nested(healpix, pixels))),
            false => [Some(Pane::nested(healpix, start..end)), None],
        }
    }
}

/// The longitudes from one pixel to another, each given by its ring and its place, with a margin. No pixel between them
/// lies nearer to a pole than the ring `shortest`.
fn longitudes(healpix: Healpix, [west, east]: [[i64; 2]; 2], shortest: i64) -> [f64; 2] {
    let margin = 1.5 / healpix.girth(shortest).max(NEAR_POLE) as f64;
    [(west, -1.0), (east, 1.0)].map(|([ring, place], side)| {
        (place as f64 + 0.5 * healpix.stagger(ring) as f64 + side) / healpix.girth(ring) as f64 + side * margin
    })
}

impl Pane {
    fn new(pixels: Range<i64>, rings: [i64; 2], [west, east]: [f64; 2]) -> Self {
        Self { pixels, rings, longitudes: if east - west < 4.0 { [west, east] } else { [0.0, 4.0] } }
    }

    fn nested(healpix: Healpix, pixels: Range<i64>) -> Self {
        let (mut rings, mut hull, mut first) = ([i64::MAX, 0], [4.0, 0.0], pixels.start);
        while first < pixels.end {
            let bits = (first.trailing_zeros().min((pixels.end - first).ilog2()) / 2).min(healpix.nside.ilog2());
            let (OnFace { face, x, y }, last) = (healpix.nested_pixel(first), (1 << bits) - 1);
            let corner = |east: i64, west: i64| healpix.ring_and_place(OnFace { face, x: x + east, y: y + west });
            let (top, bottom) = (corner(last, last)[0], corner(0, 0)[0]);
            let shortest = if healpix.girth(top) < healpix.girth(bottom) { top } else { bottom };
            let [west, east] = longitudes(healpix, [corner(0, last), corner(last, 0)], shortest);
            (rings, hull) = ([rings[0].min(top), rings[1].max(bottom)], [min(hull[0], west), max(hull[1], east)]);
            first += 1 << (2 * bits);
        }
        Self::new(pixels, rings, hull)
    }

    /// Whether it overlaps these rings and longitudes.
    pub(crate) fn meets(&self, rings: [f64; 2], [west, east]: [f64; 2]) -> bool {
        let overlaps = |shift: f64| west + shift <= self.longitudes[1] && east + shift >= self.longitudes[0];
        rings[0] <= self.rings[1] as f64
            && rings[1] >= self.rings[0] as f64
            && [-4.0, 0.0, 4.0].into_iter().any(overlaps)
    }
}
