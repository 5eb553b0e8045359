//! Sets a line of text in DejaVu Sans. "^{...}" raises what is in the braces, and "_{...}" lowers it.

use ab_glyph::{Font, FontRef, Glyph, ScaleFont, point};

use crate::Result;

/// The size of raised and lowered letters, and how far they move, as shares of the line's height.
const SCRIPT: f32 = 0.72;
const MARKS: [(&str, f32); 2] = [("^{", -0.3), ("_{", 0.14)];

pub struct Typeface(FontRef<'static>);

/// Letters in their places, from the left end of the baseline.
pub struct Line {
    glyphs: Vec<Glyph>,
    pub width: f32,
}

impl Typeface {
    pub fn new() -> Result<Self> {
        FontRef::try_from_slice(dejavu::sans::regular()).map(Self).map_err(|error| error.to_string())
    }

    /// `height` is from the top of the tallest letter to the bottom of the deepest, in pixels.
    pub fn set(&self, mut text: &str, height: f32) -> Line {
        let (mut line, mut shift) = (Line { glyphs: Vec::new(), width: 0.0 }, None);
        while let Some(letter) = text.chars().next() {
            if let Some((mark, by)) = MARKS.iter().find(|(mark, _)| text.starts_with(mark)) {
                (text, shift) = (&text[mark.len()..], Some(by * height));
                continue;
            }
            text = &text[letter.len_utf8()..];
            if letter == '}' && shift.take().is_some() {
                continue;
            }
            let font = self.0.as_scaled(shift.map_or(height, |_| SCRIPT * height));
            let glyph = Glyph { position: point(line.width, shift.unwrap_or(0.0)), ..font.scaled_glyph(letter) };
            line.width += font.h_advance(glyph.id);
            line.glyphs.push(glyph);
        }
        line
    }

    /// The same, made smaller if it would be wider than `room`.
    pub fn fit(&self, text: &str, height: f32, room: f32) -> Line {
        self.set(text, height * (room / self.set(text, height).width).min(1.0))
    }

    /// Calls `ink` with each pixel that the letters touch, and the share of it that they cover.
    pub fn draw(&self, line: Line, [left, baseline]: [f32; 2], mut ink: impl FnMut([i64; 2], f32)) {
        for mut glyph in line.glyphs {
            glyph.position = point(left + glyph.position.x, (baseline + glyph.position.y).round());
            let Some(outline) = self.0.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, cover| ink([corner.x as i64 + i64::from(x), corner.y as i64 + i64::from(y)], cover));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_move_letters_and_are_not_drawn() {
        let face = Typeface::new().unwrap();
        let heights = |text| face.set(text, 20.0).glyphs.iter().map(|glyph| glyph.position.y).collect::<Vec<_>>();
        assert!(matches!(heights("a^{2}_{⊙}b")[..], [0.0, -9.0..-1.0, 1.0..9.0, 0.0]));
        assert_eq!(heights("v_los}"), [0.0; 6]);
        assert!(face.set("⊙−×µΣρ", 20.0).glyphs.iter().all(|glyph| glyph.id.0 != 0));
        assert!(face.fit("a long label", 20.0, 50.0).width < 50.01);
    }
}
