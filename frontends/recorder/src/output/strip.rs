//! The strip under a picture: the caption and scale bar on the left, and the colour bar on the right.

use std::ops::Range as Span;

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::picture::Palette;
use super::range::{Range, round_up};
use crate::Result;
use crate::memory::zeros;

const INK: [u8; 3] = [230; 3];

/// At most four figures, as a person would write them.
pub fn number_text(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e4).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// Three lines of text high, and half a line of margin.
pub struct Strip {
    width: usize,
    font: RasterHeight,
    pixels: Vec<u8>,
}

impl Strip {
    pub fn new(width: usize, extra_rows: usize) -> Result<Self> {
        let font = match width {
            ..1000 => RasterHeight::Size16,
            1000..1800 => RasterHeight::Size24,
            _ => RasterHeight::Size32,
        };
        Ok(Self { width, font, pixels: zeros(3 * width * (font.val() * 7 / 2 + extra_rows))? })
    }

    pub fn height(&self) -> usize {
        self.pixels.len() / (3 * self.width)
    }

    pub fn pixels(&self) -> &[u8] {
        &self.pixels
    }

    fn letter_width(&self) -> usize {
        get_raster_width(FontWeight::Regular, self.font)
    }

    /// The top of a line of text.
    fn line(&self, line: usize) -> usize {
        self.font.val() * (4 * line + 1) / 4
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

    /// Writes as much of `text` as fits in these columns.
    fn write(&mut self, text: &str, columns: Span<usize>, line: usize) {
        let (advance, top) = (self.letter_width(), self.line(line));
        for (letter, left) in text.chars().take(columns.len() / advance).zip(columns.step_by(advance)) {
            let raster = |letter| get_raster(letter, FontWeight::Regular, self.font);
            let Some(raster) = raster(letter).or(raster('?')) else { continue };
            for (y, row) in (top..).zip(raster.rows()) {
                for (x, &cover) in (left..).zip(row) {
                    self.fill(x..x + 1, y..y + 1, INK.map(|ink| (u16::from(ink) * u16::from(cover) / 255) as u8));
                }
            }
        }
    }

    pub fn draw_colour_bar(&mut self, range: &Range, palette: &Palette, label: &str) {
        let (advance, size) = (self.letter_width(), self.font.val());
        let bar = self.divide() + advance..self.width - 2 * advance;
        let rows = self.line(1) + size / 8..self.line(2) - size / 4;
        // The unit is at the end, and matters most.
        let excess = label.chars().count().saturating_sub((self.width - bar.start) / advance);
        self.write(&label.chars().skip(excess).collect::<String>(), bar.start..self.width, 0);
        for x in bar.clone() {
            self.fill(x..x + 1, rows.clone(), palette[256 * (x - bar.start) / bar.len()]);
        }
        let (share, mut free) = (range.share(), self.divide() - advance);
        for tick in range.ticks(7) {
            let x = bar.start + (share(tick).clamp(0.0, 1.0) * (bar.len() - 1) as f64).round() as usize;
            self.fill(x..x + size / 16, rows.end..self.line(2), INK);
            let text = number_text(tick);
            let left = (x - text.len() * advance / 2).min(self.width - text.len() * advance);
            if left >= free {
                self.write(&text, left..self.width, 2);
                free = left + (text.len() + 1) * advance;
            }
        }
    }

    /// `pixel` is the length of one pixel, and its unit.
    pub fn draw_scale_bar(&mut self, pixel: Option<(f64, &str)>, caption: &str) {
        let (left, size) = (self.letter_width(), self.font.val());
        self.write(caption, left..self.divide(), 0);
        let Some((pixel, unit)) = pixel.filter(|(pixel, _)| pixel.is_normal() && *pixel > 0.0) else { return };
        // From a tenth to a quarter of the width.
        let length = round_up(0.1 * pixel * self.width as f64);
        let (pixels, middle) = (((length / pixel).round() as usize).min(self.divide()), self.line(1) + size / 2);
        self.fill(left..left + pixels, middle - size / 8..middle + size / 8, INK);
        self.write(&format!("{} {unit}", number_text(length)), left..self.divide() - left, 2);
    }
}
