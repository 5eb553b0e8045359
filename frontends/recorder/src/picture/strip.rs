//! The strip under a picture: the caption and scale bar on the left, and the colour bar on the right.

use std::ops::Range as Span;

use super::colours::Palette;
use super::lettering::{Line, Typeface};
use super::numbers::{round_up, written};
use super::range::Range;
use crate::Result;
use crate::memory::zeros;

const INK: u8 = 230;

/// Three lines of text high, and half a line of margin.
pub struct Strip {
    width: usize,
    /// The height of a line.
    size: usize,
    face: Typeface,
    pixels: Vec<u8>,
}

impl Strip {
    pub fn new(width: usize, extra_rows: usize) -> Result<Self> {
        let size = match width {
            ..1000 => 16,
            1000..1800 => 24,
            _ => 32,
        };
        Ok(Self { width, size, face: Typeface::new()?, pixels: zeros(3 * width * (size * 7 / 2 + extra_rows))? })
    }

    pub fn height(&self) -> usize {
        self.pixels.len() / (3 * self.width)
    }

    pub fn pixels(&self) -> &[u8] {
        &self.pixels
    }

    /// The top of a line of text.
    fn top(&self, line: usize) -> usize {
        self.size * (4 * line + 1) / 4
    }

    /// Where the colour bar's part begins.
    fn divide(&self) -> usize {
        self.width * 2 / 5
    }

    fn fill(&mut self, columns: Span<usize>, rows: Span<usize>, colour: [u8; 3]) {
        for y in rows {
            for x in columns.start..columns.end.min(self.width) {
                self.pixels[3 * (y * self.width + x)..][..3].copy_from_slice(&colour);
            }
        }
    }

    fn set(&self, text: &str, room: usize) -> Line {
        self.face.fit(text, 1.05 * self.size as f32, room as f32)
    }

    fn draw(&mut self, text: Line, left: f32, line: usize) {
        let baseline = self.top(line) as f32 + self.size as f32 * if line == 2 { 0.9 } else { 0.75 };
        let (width, height) = (self.width as i64, self.height() as i64);
        self.face.draw(text, [left, baseline], |[x, y], cover| {
            if (0..width).contains(&x) && (0..height).contains(&y) {
                let pixel = &mut self.pixels[3 * (y * width + x) as usize..][..3];
                pixel.iter_mut().for_each(|channel| *channel = (*channel).max((cover.min(1.0) * f32::from(INK)) as u8));
            }
        });
    }

    fn write(&mut self, text: &str, columns: Span<usize>, line: usize) {
        self.draw(self.set(text, columns.len()), columns.start as f32, line);
    }

    pub fn draw_colour_bar(&mut self, range: &Range, palette: &Palette, label: &str) {
        let size = self.size;
        let (bar, rows) = (self.divide() + size / 2..self.width - size, self.top(1) + size / 8..self.top(2) - size / 4);
        self.write(label, bar.start..self.width - size / 4, 0);
        for x in bar.clone() {
            self.fill(x..x + 1, rows.clone(), palette[256 * (x - bar.start) / bar.len()]);
        }
        let share = range.share();
        let place = |tick: f64| bar.start + (share(tick).clamp(0.0, 1.0) * (bar.len() - 1) as f64).round() as usize;
        // As many ticks as leave room between their numbers.
        for most in (2..=7).rev() {
            let ticks = range.ticks(most);
            let number = |(text, tick): (&String, &f64)| {
                let line = self.set(text, bar.len() / 2);
                ((place(*tick) as f32 - 0.5 * line.width).min(self.width as f32 - line.width - 2.0), line)
            };
            let numbers: Vec<(f32, Line)> = written(&ticks).iter().zip(&ticks).map(number).collect();
            if numbers.is_sorted_by(|(left, line), (next, _)| left + line.width + 0.6 * (size as f32) < *next) {
                for (x, (left, line)) in ticks.into_iter().map(place).zip(numbers) {
                    self.fill(x..x + size.div_ceil(16), rows.end..self.top(2) - size / 16, [INK; 3]);
                    self.draw(line, left, 2);
                }
                return;
            }
        }
    }

    /// `pixel` is the length of one pixel. 0 gives no bar.
    pub fn draw_scale_bar(&mut self, pixel: f64, unit: &str, caption: &str) {
        let (left, size) = (self.size / 2, self.size);
        self.write(caption, left..self.divide() - left, 0);
        if !(pixel.is_normal() && pixel > 0.0) {
            return;
        }
        // From a tenth to a quarter of the width.
        let length = round_up(0.1 * pixel * self.width as f64);
        let (pixels, middle) = (((length / pixel).round() as usize).min(self.divide()), self.top(1) + size / 2);
        self.fill(left..left + pixels, middle - size / 8..middle + size / 8, [INK; 3]);
        self.write(&format!("{} {unit}", written(&[length]).concat()), left..self.divide() - 2 * size, 2);
    }
}
