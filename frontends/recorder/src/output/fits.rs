//! FITS files: an image, or a HEALPix table for a sky, and then the settings.

use super::Image;
use super::files::Sink;
use crate::Result;
use crate::frame::{Fields, Frame};
use crate::host::Unit;
use crate::settings::{Output, Product, listed};

/// Headers and data both fill whole blocks of this many bytes.
const BLOCK: usize = 2880;
const CARD: usize = 80;

#[derive(Default)]
struct Header(String);

impl Header {
    fn card(&mut self, key: &str, value: &str, comment: &str) {
        let card = format!("{key:<8}= {value:>20} / {comment}");
        self.0 += &format!("{:<CARD$.CARD$}", card.trim_end_matches([' ', '/']));
    }

    fn integer(&mut self, key: &str, value: impl std::fmt::Display, comment: &str) {
        self.card(key, &value.to_string(), comment);
    }

    fn logical(&mut self, key: &str, value: bool, comment: &str) {
        self.card(key, if value { "T" } else { "F" }, comment);
    }

    /// FITS has no infinity, so the card is then left out.
    fn real(&mut self, key: &str, value: f64, comment: &str) {
        if value.is_finite() {
            self.card(key, &format!("{value:.16E}"), comment);
        }
    }

    /// Names and units are ASCII without quotes. 68 characters fill the card.
    fn text(&mut self, key: &str, value: &str, comment: &str) {
        self.card(key, &format!("{:<20}", format!("'{value:<8.68}'")), comment);
    }

    /// The cards that must come first. The primary header has no `extension`.
    fn new(extension: Option<&str>, bits: i32, axes: &[usize]) -> Self {
        let mut header = Self::default();
        match extension {
            Some(kind) => header.text("XTENSION", kind, ""),
            None => header.logical("SIMPLE", true, ""),
        }
        header.integer("BITPIX", bits, "");
        header.integer("NAXIS", axes.len(), "");
        axes.iter().zip(1..).for_each(|(cells, axis)| header.integer(&format!("NAXIS{axis}"), cells, ""));
        if extension.is_some() {
            header.integer("PCOUNT", 0, "");
            header.integer("GCOUNT", 1, "");
        } else {
            header.logical("EXTEND", true, "");
        }
        header
    }

    fn write(self, sink: &mut Sink) {
        let text = self.0 + "END";
        sink.put(text.as_bytes());
        pad(sink, text.len(), b' ');
    }
}

fn pad(sink: &mut Sink, written: usize, byte: u8) {
    sink.put(&[byte; BLOCK][..written.next_multiple_of(BLOCK) - written]);
}

pub struct Fits<'a> {
    pub frame: &'a Frame<'a>,
    pub fields: &'a Fields,
    pub product: &'a Product,
    pub number: u64,
    pub settings: &'a str,
}

impl Fits<'_> {
    pub fn write(&self, image: &Image, sink: &mut Sink) -> Result<()> {
        // Single precision is far finer than the tolerance, but cgs values can be beyond its range.
        let largest = image.values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let bytes = if largest == 0.0 || (1e-25..1e38).contains(&largest) { 4 } else { 8 };

        let mut header;
        if let Output::Sky { nside, .. } = self.frame.map.shape.output {
            let mut primary = Header::new(None, 8, &[]);
            self.describe(&mut primary);
            primary.write(sink);
            header = Header::new(Some("BINTABLE"), 8, &[bytes, image.values.len()]);
            header.integer("TFIELDS", 1, "");
            header.text("TTYPE1", &self.product.name().replace('-', "_"), "");
            header.text("TFORM1", if bytes == 4 { "E" } else { "D" }, "");
            header.text("TUNIT1", &image.unit.name, "");
            header.text("PIXTYPE", "HEALPIX", "");
            header.text("ORDERING", "RING", "");
            header.integer("NSIDE", nside, "");
            header.integer("FIRSTPIX", 0, "");
            header.integer("LASTPIX", image.values.len() - 1, "");
            header.text("INDXSCHM", "IMPLICIT", "");
            header.text("OBJECT", "FULLSKY", "");
        } else {
            header = Header::new(None, -8 * bytes as i32, &self.frame.map.shape.cells());
            header.text("BUNIT", &image.unit.name, "");
            self.coordinates(&mut header)?;
        }
        self.describe(&mut header);
        header.write(sink);

        let mut buffer = vec![0; 128 << 10];
        for values in image.values.chunks(buffer.len() / bytes) {
            if bytes == 4 {
                buffer
                    .chunks_exact_mut(4)
                    .zip(values)
                    .for_each(|(out, &value)| out.copy_from_slice(&(value as f32).to_be_bytes()));
            } else {
                buffer
                    .chunks_exact_mut(8)
                    .zip(values)
                    .for_each(|(out, value)| out.copy_from_slice(&value.to_be_bytes()));
            }
            sink.put(&buffer[..values.len() * bytes]);
        }
        pad(sink, image.values.len() * bytes, 0);

        let mut settings = Header::new(Some("IMAGE"), 8, &[self.settings.len()]);
        settings.text("EXTNAME", "SETTINGS", "the settings file, as UTF-8");
        settings.write(sink);
        sink.put(self.settings.as_bytes());
        pad(sink, self.settings.len(), 0);
        Ok(())
    }

    /// Linear axes, which are measured from the centre along the view's own.
    fn coordinates(&self, header: &mut Header) -> Result<()> {
        let (frame, shape, length) = (self.frame, &self.frame.map.shape, self.frame.length_unit());
        let mut axes = vec![("X", length.clone(), 0.0, frame.pixel()), ("Y", length.clone(), 0.0, frame.pixel())];
        match &shape.output {
            Output::Volume { layers } => axes.push(("Z", length, 0.0, frame.depth().unwrap_or(0.0) / *layers as f64)),
            Output::Cube(line) => {
                let ([first, last], unit) = (line.edges, frame.map.content.unit(&line.quantity, frame.host)?);
                axes.push(("LINE", unit, 0.5 * (first + last), (last - first) / line.channels as f64));
                header.text("LINE", &line.quantity, "the quantity along the third axis");
            }
            Output::Camera { angle, .. } => {
                let step = 2.0 * (0.5 * angle).tan() / shape.pixels[0] as f64;
                axes = vec![("U", Unit::NONE, 0.0, step), ("V", Unit::NONE, 0.0, step)];
            }
            _ => {}
        }
        for (((name, unit, middle, step), cells), axis) in axes.into_iter().zip(shape.cells()).zip(1..) {
            header.text(&format!("CTYPE{axis}"), name, "");
            header.text(&format!("CUNIT{axis}"), &unit.name, "");
            header.real(&format!("CRPIX{axis}"), 0.5 * (cells + 1) as f64, "");
            header.real(&format!("CRVAL{axis}"), middle * unit.factor, "");
            header.real(&format!("CDELT{axis}"), step * unit.factor, "");
        }
        Ok(())
    }

    fn describe(&self, header: &mut Header) {
        let Frame { host, map, now, camera } = self.frame;
        header.text("CREATOR", concat!("sphgrid recorder ", env!("CARGO_PKG_VERSION")), "");
        header.text("MAP", &map.name, "");
        header.integer("FRAME", self.number, "");
        header.text("OUTPUT", map.shape.name(), "");
        header.text("TYPES", &listed(&map.content.types), "");
        header.text("QUANTITY", &self.product.quantity, "");
        self.product.weight.iter().for_each(|weight| header.text("WEIGHT", weight, ""));
        header.logical("MEAN", self.product.is_mean, "a weighted mean, and not a density");
        header.real("TIME", now.time * host.time_unit.factor, "in UNITTIME");
        header.text("UNITTIME", &host.time_unit.name, "");
        header.integer("STEP", now.step, "");
        header.real("SCALEFAC", now.scale_factor.unwrap_or(1.0), "");
        header.real("REDSHIFT", 1.0 / now.scale_factor.unwrap_or(1.0) - 1.0, "");
        header.logical(
            "COMOVING",
            host.is_cosmological && !map.shape.is_physical,
            "of the axes, and of lengths in the unit",
        );
        header.text("UNITLEN", &host.length_unit.name, "");

        let mut vector = |key: &str, parts: [f64; 3], factor: f64, comment: &str| {
            parts.iter().zip(1..).for_each(|(part, axis)| header.real(&format!("{key}{axis}"), part * factor, comment));
        };
        vector("CENTRE", camera.centre, host.length_unit.factor, "in the box's frame, in UNITLEN");
        self.frame
            .observer()
            .inspect(|&observer| vector("OBSPOS", observer, host.length_unit.factor, "the observer, as CENTRE"));
        for (key, row) in ["XAXIS", "YAXIS", "ZAXIS"].into_iter().zip(camera.rotation) {
            vector(key, row, 1.0, "the view's axis in the box's frame");
        }
        if let Some(unit) = map.content.unit("vx", host).ok().filter(|_| map.viewpoint.moves_along) {
            vector("VBULK", camera.velocity, unit.factor, &format!("taken off v_los, in {}", unit.name));
        }
        let length = self.frame.length_unit().factor;
        self.frame.depth().inspect(|depth| header.real("DEPTH", depth * length, "in UNITLEN"));
        if let Output::Sky { rays, .. } | Output::Camera { rays, .. } = &map.shape.output {
            let [near, far] = self.frame.shell(rays);
            header.real("NEAR", near * length, "in UNITLEN");
            header.real("FAR", far * length, "in UNITLEN");
        }
        header.integer("SKIPPED", self.fields.skipped, "bad particles that are left out");
        header.logical("SEAMS", self.fields.has_seams, "neighbours were found within each rank");
    }
}
