//! Pixel means by plain Gauss quadrature along each ray and over each pixel. It shares no code or method with the library.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_4, PI};

use sphgrid::{Measure, PixelOrder};

use crate::flat::Formula;

const RULE: [(f64, f64); 4] = [
    (0.069_431_844_202_973_7, 0.173_927_422_568_726_9),
    (0.330_009_478_207_571_9, 0.326_072_577_431_273_1),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_1),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_9),
];

fn integral(from: f64, to: f64, pieces: usize, f: impl Fn(f64) -> f64) -> f64 {
    let step = (to - from).max(0.0) / pieces as f64;
    (0..pieces).flat_map(|i| RULE.map(|(x, w)| step * w * f(from + (i as f64 + x) * step))).sum()
}

pub fn length(vector: [f64; 3]) -> f64 {
    vector.iter().map(|part| part * part).sum::<f64>().sqrt()
}

pub fn angle_between(a: [f64; 3], b: [f64; 3]) -> f64 {
    2.0 * (0.5 * length(from_fn(|axis| a[axis] - b[axis]))).min(1.0).asin()
}

/// A kernel of unit mass, as an observer at the origin sees it.
pub struct Seen {
    toward: [f64; 3],
    pub radius: f64,
    /// The integral along rays at equal steps of the angle from its centre, from one step below zero.
    rays: Vec<f64>,
    /// Pixels are cut into parts that are at most this wide.
    part: f64,
}

impl Seen {
    /// `fineness` is 1 for errors of about 1e-7, and 3 for 1e-9.
    pub fn new(formula: Formula, measure: Measure, position: [f64; 3], support: f64, fineness: usize) -> Self {
        let distance = length(position);
        let radius = if distance > support { (support / distance).asin() } else { PI };
        let norm = 4.0 * PI * support.powi(3) * integral(0.0, 1.0, 120, |q| q * q * formula(q));
        let steps = if distance > support { 300 } else { 900 } * fineness;
        let along = |step: usize| {
            let (sine, cosine) = (radius * (step as f64 - 1.0) / steps as f64).sin_cos();
            let (nearest, miss) = (distance * cosine, distance * sine);
            let half = (support * support - miss * miss).max(0.0).sqrt();
            let weight = |s: f64| if measure == Measure::Amount { (nearest + s).powi(2) } else { 1.0 };
            let density = |s: f64| formula((miss * miss + s * s).sqrt() / support) * weight(s) / norm;
            integral((-half).max(-nearest), 0.0, 16 * fineness, density)
                + integral((-nearest).max(0.0), half, 16 * fineness, density)
        };
        let toward = if distance > 0.0 { position.map(|part| part / distance) } else { [0.0, 0.0, 1.0] };
        Self {
            toward,
            radius,
            rays: (0..steps + 4).map(along).collect(),
            part: 0.15 * radius.min(0.8) / fineness as f64,
        }
    }

    pub fn at(&self, ray: [f64; 3]) -> f64 {
        let place = angle_between(ray, self.toward) / self.radius * (self.rays.len() - 4) as f64;
        let Some(&[a, b, c, d]) = self.rays.get(place as usize..).and_then(|rest| rest.first_chunk()) else {
            return 0.0;
        };
        let t = place.fract();
        (d * (t + 1.0) - a * (t - 2.0)) * t * (t - 1.0) / 6.0 + (b * (t - 1.0) - c * t) * (t + 1.0) * (t - 2.0) / 2.0
    }

    /// Calls `add` with a pixel and the integral over part of it, for the box from `low` to `high` in pixels. `chart` gives
    /// the direction at a point and the solid angle per pixel there. It may have a kink along x + y = constant.
    fn cover(
        &self,
        chart: &impl Fn([f64; 2]) -> ([f64; 3], f64),
        [low, high]: [[f64; 2]; 2],
        add: &mut impl FnMut([usize; 2], f64),
    ) {
        let (sides, at) = ([high[0] - low[0], high[1] - low[1]], |x: f64, y: f64| {
            [low[0] + x * (high[0] - low[0]), low[1] + y * (high[1] - low[1])]
        });
        let middle = chart(at(0.5, 0.5)).0;
        let corners = [at(0.0, 0.0), at(0.0, 1.0), at(1.0, 0.0), at(1.0, 1.0)].map(|corner| chart(corner).0);
        let reach = corners.iter().map(|&corner| angle_between(corner, middle)).fold(0.0, f64::max);
        if angle_between(middle, self.toward) > self.radius + 1.5 * reach {
            return;
        }
        let stretches = [chart(low).1, chart(high).1, chart(at(0.0, 1.0)).1, chart(at(1.0, 0.0)).1];
        let is_even = stretches.iter().all(|stretch| (stretch / chart(at(0.5, 0.5)).1 - 1.0).abs() < 0.3);
        if sides[0].max(sides[1]) > 1.0 || 1.4 * reach > self.part || !is_even {
            let cut = |axis: usize| {
                if sides[axis] > 1.0 {
                    (0.5 * sides[axis]).floor()
                } else if sides[1 - axis] > 1.0 {
                    0.0
                } else {
                    0.5 * sides[axis]
                }
            };
            let halves = |axis: usize| {
                [[low[axis], low[axis] + cut(axis)], [low[axis] + cut(axis), high[axis]]]
                    .into_iter()
                    .filter(|[from, to]| from < to)
            };
            for (x, y) in halves(0).flat_map(|x| halves(1).map(move |y| (x, y))) {
                self.cover(chart, [[x[0], y[0]], [x[1], y[1]]], add);
            }
            return;
        }
        let mut sum = 0.0;
        for ((up, first), (across, second)) in RULE.into_iter().flat_map(|up| RULE.map(|across| (up, across))) {
            let [x, y] = [up * across, up * (1.0 - across)];
            for (ray, stretch) in [chart(at(x, y)), chart(at(1.0 - x, 1.0 - y))] {
                sum += up * first * second * stretch * self.at(ray);
            }
        }
        add(low.map(|part| part as usize), sum * sides[0] * sides[1]);
    }

    /// The mean over each pixel of a sky that it touches.
    pub fn on_sky(&self, nside: usize, order: PixelOrder) -> BTreeMap<usize, f64> {
        let (mut means, side) = (BTreeMap::new(), nside as f64);
        for face in 0..12 {
            let mut add = |pixel, part| *means.entry(index(nside, order, face, pixel)).or_insert(0.0) += part;
            self.cover(&|[x, y]| (direction(face, x / side, y / side), 1.0), [[0.0; 2], [side; 2]], &mut add);
        }
        means
    }

    /// The mean over each pixel of a camera, row by row.
    pub fn in_camera(&self, image: &Image) -> Vec<f64> {
        let (mut means, [width, height]) = (vec![0.0; image.cells[0] * image.cells[1]], image.cells);
        let chart = |at: [f64; 2]| {
            let [u, v] = image.place(at);
            let norm = length([u, v, 1.0]);
            ([u / norm, v / norm, -1.0 / norm], image.area() / norm.powi(3))
        };
        self.cover(&chart, [[0.0; 2], [width as f64, height as f64]], &mut |[x, y], part| means[y * width + x] += part);
        means
            .iter()
            .enumerate()
            .map(|(pixel, &mass)| if mass == 0.0 { 0.0 } else { mass / image.solid_angle(pixel) })
            .collect()
    }
}

/// The direction at (x, y) of a base pixel, each from 0 to 1, after Górski et al. (2005). The map keeps areas.
pub fn direction(face: usize, x: f64, y: f64) -> [f64; 3] {
    let (row, column) = ((2 + face / 4) as f64 - x - y, (2 * (face % 4) + usize::from(face / 4 != 1)) as f64);
    let girth = row.min(4.0 - row).min(1.0);
    let drop = if girth < 1.0 { girth * girth / 3.0 } else { 1.0 - (2.0 - row).abs() * 2.0 / 3.0 };
    let (sine, cosine) = (FRAC_PI_4 * (column + if girth > 0.0 { (x - y) / girth } else { 0.0 })).sin_cos();
    let radius = (drop * (2.0 - drop)).sqrt();
    [radius * cosine, radius * sine, (1.0 - drop).copysign(2.0 - row)]
}

pub fn index(nside: usize, order: PixelOrder, face: usize, [x, y]: [usize; 2]) -> usize {
    if order == PixelOrder::Nested {
        return face * nside * nside
            + (0..30).map(|bit| (x >> bit & 1) << (2 * bit) | (y >> bit & 1) << (2 * bit + 1)).sum::<usize>();
    }
    let (ring, [a, b, _]) = (
        (2 + face / 4) * nside - x - y - 1,
        direction(face, (x as f64 + 0.5) / nside as f64, (y as f64 + 0.5) / nside as f64),
    );
    let length = before_ring(nside, ring + 1) - before_ring(nside, ring);
    // A centre lies on a whole or a half place.
    before_ring(nside, ring) + ((b.atan2(a) / (2.0 * PI) + 1.0) * length as f64 + 0.25) as usize % length
}

/// The pixels in the rings before this one.
pub fn before_ring(nside: usize, ring: usize) -> usize {
    match ring {
        _ if ring > 2 * nside => 12 * nside * nside - before_ring(nside, 4 * nside + 1 - ring),
        _ => 2 * ring.min(nside) * (ring.min(nside) - 1) + 4 * nside * ring.saturating_sub(nside),
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Image {
    pub cells: [usize; 2],
    pub lower: [f64; 2],
    pub upper: [f64; 2],
}

impl Image {
    pub fn place(&self, at: [f64; 2]) -> [f64; 2] {
        from_fn(|axis| self.lower[axis] + at[axis] / self.cells[axis] as f64 * (self.upper[axis] - self.lower[axis]))
    }

    fn area(&self) -> f64 {
        (0..2).map(|axis| (self.upper[axis] - self.lower[axis]) / self.cells[axis] as f64).product()
    }

    pub fn solid_angle(&self, pixel: usize) -> f64 {
        let [x, y] = [pixel % self.cells[0], pixel / self.cells[0]].map(|cell| cell as f64);
        let ([u, v], [east, north]) = (self.place([x, y]), self.place([x + 1.0, y + 1.0]));
        if (east - u).max(north - v) > 0.05 {
            let corner = |u: f64, v: f64| (u * v / length([u, v, 1.0])).atan();
            return corner(east, north) - corner(u, north) - corner(east, v) + corner(u, v);
        }
        let density = |a: f64, b: f64| length([u + a * (east - u), v + b * (north - v), 1.0]).powi(-3);
        self.area() * integral(0.0, 1.0, 1, |a| integral(0.0, 1.0, 1, |b| density(a, b)))
    }
}
