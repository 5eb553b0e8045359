//! A map as a PNG, over a strip with its caption, scale bar and colour bar.

use std::io::Write;

use colorous::Gradient;

use super::files::Sink;
use super::range::{Range, Style};
use super::strip::Strip;
use crate::Result;
use crate::memory::zeros;

#[derive(Clone, Copy)]
pub struct Colours {
    gradient: &'static Gradient,
    is_reversed: bool,
}

const fn forwards(gradient: &'static Gradient) -> Colours {
    Colours { gradient, is_reversed: false }
}

const INFERNO: Colours = forwards(&colorous::INFERNO);
const BLUE_RED: Colours = Colours { gradient: &colorous::RED_BLUE, is_reversed: true };

pub const COLOURS: [(&str, Colours); 9] = [
    ("inferno", INFERNO),
    ("magma", forwards(&colorous::MAGMA)),
    ("plasma", forwards(&colorous::PLASMA)),
    ("viridis", forwards(&colorous::VIRIDIS)),
    ("cividis", forwards(&colorous::CIVIDIS)),
    ("cubehelix", forwards(&colorous::CUBEHELIX)),
    ("turbo", forwards(&colorous::TURBO)),
    ("grey", Colours { gradient: &colorous::GREYS, is_reversed: true }),
    ("blue-red", BLUE_RED),
];

pub type Palette = [[u8; 3]; 256];

/// The strip's words need this many pixels.
const NARROWEST: usize = 512;
/// A mean is at full brightness where its weight is this far up the weight's own range, and black at the bottom.
const OPAQUE_SHARE: f64 = 0.5;

pub struct Picture<'a> {
    pub cells: [usize; 2],
    pub values: &'a [f64],
    /// For a mean.
    pub weights: Option<&'a [f64]>,
    pub style: Style,
    pub label: &'a str,
    pub caption: &'a str,
    /// The extent along x, and the name of its unit.
    pub width: Option<(f64, &'a str)>,
}

/// The ranges of the values and of the weights, as earlier frames have left them.
pub type Held = [Option<Range>; 2];

fn hold(held: &mut Option<Range>, wanted: Option<Range>) {
    *held = held.zip(wanted).map(|(held, wanted)| held.eased_towards(wanted)).or(*held).or(wanted);
}

impl Picture<'_> {
    /// Moves the held ranges on to this frame, and gives that of the colours.
    fn range(&self, [of_values, of_weights]: &mut Held) -> Range {
        if let Some(weights) = self.weights {
            hold(of_weights, Range::of(weights.iter().copied(), true, Some(super::Scale::Log)));
        }
        if let Some(fixed) = self.style.fixed() {
            return fixed;
        }
        let scale = of_values.map(|held| held.scale).or(self.style.scale);
        // A mean that has faded from view has no say.
        let faintest = of_weights.map_or(0.0, |range| range.ends[0]);
        let is_seen = |index: usize| self.weights.is_none_or(|weights| weights[index] >= faintest);
        let seen = self.values.iter().enumerate().filter(|(index, _)| is_seen(*index)).map(|(_, value)| *value);
        hold(of_values, Range::of(seen.clone(), self.weights.is_none(), scale));
        of_values.unwrap_or_else(|| Range::about(seen.clone().find(|value| value.is_finite()).unwrap_or(0.0)))
    }

    pub fn write(&self, held: &mut Held, sink: &mut Sink) -> Result<()> {
        let range = self.range(held);
        let colours = self.style.colours.unwrap_or(if range.is_centred() { BLUE_RED } else { INFERNO });
        let palette: Palette = std::array::from_fn(|shade| {
            colours.gradient.eval_rational(if colours.is_reversed { 255 - shade } else { shade }, 256).as_array()
        });

        let [nx, ny] = self.cells;
        // A tall, thin map is not enlarged beyond any screen. It gets a black margin on its right.
        let zoom = NARROWEST.div_ceil(nx).min((4096 / ny).max(1));
        // Video codecs want even sizes.
        let width = (nx * zoom).max(NARROWEST).next_multiple_of(2);
        let mut strip = Strip::new(width, (ny * zoom) % 2)?;
        strip.draw_colour_bar(&range, &palette, self.label);
        strip.draw_scale_bar(self.width.map(|(width, unit)| (width / (nx * zoom) as f64, unit)), self.caption);

        let failed = |error: &dyn std::fmt::Display| format!("cannot encode a picture: {error}");
        let mut encoder = png::Encoder::new(sink, width as u32, (ny * zoom + strip.height()) as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let ends = format!("{} {:e} {:e}", range.scale.name(), range.ends[0], range.ends[1]);
        encoder.add_text_chunk("Range".into(), ends).map_err(|error| failed(&error))?;
        let mut writer = encoder.write_header().map_err(|error| failed(&error))?;
        let mut stream = writer.stream_writer_with_size(1 << 16).map_err(|error| failed(&error))?;

        let (share, fade) = (range.share(), self.weights.zip(held[1].map(|range| range.share())));
        let mut row = zeros::<u8>(3 * width)?;
        for first in (0..ny).rev().map(|iy| iy * nx) {
            for (index, pixels) in (first..first + nx).zip(row.chunks_exact_mut(3 * zoom)) {
                let value = self.values[index];
                let mut colour =
                    if value.is_nan() { [0; 3] } else { palette[usize::from((share(value) * 256.0) as u8)] };
                if let Some((weights, share)) = &fade {
                    let opacity = (share(weights[index]) / OPAQUE_SHARE).clamp(0.0, 1.0);
                    colour = colour.map(|channel| (f64::from(channel) * opacity + 0.5) as u8);
                }
                pixels.chunks_exact_mut(3).for_each(|pixel| pixel.copy_from_slice(&colour));
            }
            (0..zoom).try_for_each(|_| stream.write_all(&row)).map_err(|error| failed(&error))?;
        }
        stream.write_all(strip.pixels()).map_err(|error| failed(&error))?;
        stream.finish().map_err(|error| failed(&error))?;
        writer.finish().map_err(|error| failed(&error))
    }
}
