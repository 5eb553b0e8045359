//! A map as a PNG, over a strip with its caption, scale bar and colour bar.

mod colours;
mod lettering;
mod markers;
mod numbers;
mod range;
pub mod sky;
mod strip;

use std::io::Write;

pub use colours::Colours;
pub use markers::Marker;
pub use numbers::running;
pub use range::{Range, Scale};

use self::strip::Strip;
use crate::files::Sink;
use crate::memory::zeros;
use crate::units::Unit;
use crate::{Result, require};

/// The strip's words need this many pixels.
const NARROWEST: usize = 512;
/// A mean is at full brightness down to the low end of its weight's own range, and black this many times below it.
const FADE: f64 = 30.0;

/// What the settings fix of a picture's colours.
#[derive(Clone, Copy, Default)]
pub struct Style {
    pub range: Option<[f64; 2]>,
    pub scale: Option<Scale>,
    pub colours: Option<Colours>,
}

impl Style {
    pub fn check(&self) -> Result<()> {
        if let Some([low, high]) = self.range {
            require!(low < high && (high - low).is_finite(), "must be [low, high], with low below high");
            require!(low > 0.0 || self.scale != Some(Scale::Log), "must start above 0 on a log scale");
        }
        Ok(())
    }

    fn fixed(&self) -> Option<Range> {
        let scale = |ends: [f64; 2]| self.scale.unwrap_or(if ends[0] > 0.0 { Scale::Log } else { Scale::Linear });
        self.range.map(|ends| Range { scale: scale(ends), ends })
    }
}

pub struct Picture<'a> {
    pub cells: [usize; 2],
    pub values: &'a [f64],
    /// For a mean.
    pub weights: Option<&'a [f64]>,
    pub markers: &'a [Marker],
    pub style: Style,
    pub label: String,
    pub caption: String,
    /// The extent along x, in `length_unit`. 0 gives no scale bar.
    pub width: f64,
    pub length_unit: &'a Unit,
    pub is_comoving: bool,
}

/// The ranges of the values and of the weights, as earlier frames have left them.
pub type Held = [Option<Range>; 2];

fn hold(held: &mut Option<Range>, wanted: Option<Range>) {
    *held = held.zip(wanted).map(|(held, wanted)| held.following(wanted)).or(wanted).or(*held);
}

impl Picture<'_> {
    fn range_of_weights(&self) -> Option<Range> {
        Range::of_density(self.weights?, Some(Scale::Log))
    }

    /// The range that suits this picture alone, if its values differ.
    pub fn own_range(&self, scale: Option<Scale>) -> Option<Range> {
        let Some(weights) = self.weights else { return Range::of_density(self.values, scale) };
        // A mean that has half faded from view has no say.
        let faintest = self.range_of_weights().map_or(0.0, |range| range.ends[0] / FADE.sqrt());
        let seen = self.values.iter().zip(weights).filter(|(_, weight)| **weight >= faintest);
        Range::of_mean(seen.map(|(value, _)| *value), scale)
    }

    /// Moves the held ranges on to this frame, and gives that of the colours.
    fn range(&self, [of_values, of_weights]: &mut Held) -> Range {
        hold(of_weights, self.range_of_weights());
        if let Some(fixed) = self.style.fixed() {
            return fixed;
        }
        // A quantity that has been negative may be so again.
        let is_signed = of_values.is_some_and(|held| held.ends[0] < 0.0);
        hold(of_values, self.own_range(self.style.scale.or(is_signed.then_some(Scale::Linear))));
        of_values.unwrap_or_else(|| Range::about(self.values.iter().copied().find(|x| x.is_finite()).unwrap_or(0.0)))
    }

    /// The extent along x in a unit that suits the scale bar, and that unit's name.
    fn natural_width(&self) -> (f64, String) {
        let unit = self.length_unit.natural_for(0.1 * self.width);
        (self.width * unit.factor, unit.typeset() + if self.is_comoving { " comoving" } else { "" })
    }

    pub fn write(&self, held: &mut Held, sink: &mut Sink) -> Result<()> {
        let range = self.range(held);
        let usual = if range.is_centred() { Colours::BLUE_RED } else { Colours::INFERNO };
        let palette = self.style.colours.unwrap_or(usual).palette();

        let [nx, ny] = self.cells;
        // A tall, thin map is not enlarged beyond any screen. It gets a black margin on its right.
        let zoom = NARROWEST.div_ceil(nx).min((4096 / ny).max(1));
        // Video codecs want even sizes.
        let width = (nx * zoom).max(NARROWEST).next_multiple_of(2);
        let (mut strip, (extent, unit)) = (Strip::new(width, (ny * zoom) % 2)?, self.natural_width());
        strip.draw_colour_bar(&range, &palette, &self.label);
        strip.draw_scale_bar(extent / (nx * zoom) as f64, &unit, &self.caption);

        let failed = |error: &dyn std::fmt::Display| format!("cannot encode a picture: {error}");
        let mut encoder = png::Encoder::new(sink, width as u32, (ny * zoom + strip.height()) as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let ends = format!("{} {:e} {:e}", range.scale.name(), range.ends[0], range.ends[1]);
        encoder.add_text_chunk("Range".into(), ends).map_err(|error| failed(&error))?;
        for (key, text) in [("Title", &self.label), ("Description", &self.caption)] {
            encoder.add_itxt_chunk(key.into(), text.clone()).map_err(|error| failed(&error))?;
        }
        let mut writer = encoder.write_header().map_err(|error| failed(&error))?;
        let mut stream = writer.stream_writer_with_size(1 << 16).map_err(|error| failed(&error))?;

        let fade = held[1].map(|Range { ends: [low, _], .. }| Range { scale: Scale::Log, ends: [low / FADE, low] });
        let (share, fade) = (range.share(), self.weights.zip(fade.map(|fade| fade.share())));
        let dots = markers::dots(self.markers, [nx * zoom, ny * zoom], width);
        let (mut row, mut marked) = (zeros::<u8>(3 * width)?, zeros::<u8>(3 * width)?);
        for (from_top, first) in (0..ny).rev().map(|iy| iy * nx).enumerate() {
            for (index, pixels) in (first..first + nx).zip(row.chunks_exact_mut(3 * zoom)) {
                let value = self.values[index];
                let mut colour =
                    if value.is_nan() { [0; 3] } else { palette[usize::from((share(value) * 256.0) as u8)] };
                if let Some((weights, share)) = &fade {
                    let opacity = share(weights[index]).clamp(0.0, 1.0);
                    colour = colour.map(|channel| (f64::from(channel) * opacity + 0.5) as u8);
                }
                pixels.chunks_exact_mut(3).for_each(|pixel| pixel.copy_from_slice(&colour));
            }
            for y in from_top * zoom..(from_top + 1) * zoom {
                marked.copy_from_slice(&row);
                dots.iter().for_each(|dot| dot.draw(&mut marked, y));
                stream.write_all(&marked).map_err(|error| failed(&error))?;
            }
        }
        stream.write_all(strip.pixels()).map_err(|error| failed(&error))?;
        stream.finish().map_err(|error| failed(&error))?;
        writer.finish().map_err(|error| failed(&error))
    }
}
