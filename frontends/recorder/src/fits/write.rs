//! Writes one image of a frame, with all that says what it shows.

use super::format::{Header, bytes_for, write_bytes, write_numbers};
use crate::files::Sink;
use crate::frame::{Fields, Frame};
use crate::image::Image;
use crate::settings::Output;
use crate::units::Unit;
use crate::{Result, listed};

pub struct Fits<'a> {
    pub frame: &'a Frame<'a>,
    pub fields: &'a Fields,
    pub image: &'a Image<'a>,
    pub number: u64,
    pub settings: &'a str,
}

fn is_speed(unit: &Unit) -> bool {
    unit.over(&Unit::named("m/s")).is_some()
}

impl Fits<'_> {
    pub fn write(&self, sink: &mut Sink) -> Result<()> {
        let (image, cells, bytes) = (self.image, self.frame.map.shape.cells(), bytes_for(&self.image.values));
        let mut header;
        if let Output::Sky { nside, .. } = self.frame.map.shape.output {
            let mut primary = Header::new(None, 8, &[]);
            self.describe(&mut primary);
            primary.write(sink);
            header = Header::new(Some("BINTABLE"), 8, &[bytes, image.values.len()]);
            header.integer("TFIELDS", 1, "");
            header.text("TTYPE1", &format!("{:.68}", image.subject.name().replace('-', "_")), "");
            header.text("TFORM1", if bytes == 4 { "E" } else { "D" }, "");
            header.text("TUNIT1", &image.unit.name(), "");
            header.text("PIXTYPE", "HEALPIX", "");
            header.text("ORDERING", "RING", "");
            header.integer("NSIDE", nside, "");
            header.integer("FIRSTPIX", 0, "");
            header.integer("LASTPIX", image.values.len() - 1, "");
            header.text("INDXSCHM", "IMPLICIT", "");
            header.text("OBJECT", "FULLSKY", "");
        } else {
            header = Header::new(None, -8 * bytes as i32, &cells);
            header.text("BUNIT", &image.unit.name(), "");
            self.coordinates(&mut header)?;
        }
        self.describe(&mut header);
        header.write(sink);
        write_numbers(&image.values, bytes, sink);

        let mut header = Header::new(Some("IMAGE"), 8, &[self.settings.len()]);
        header.text("EXTNAME", "SETTINGS", "the settings file, as UTF-8");
        header.write(sink);
        write_bytes(self.settings.as_bytes(), sink);

        if let Some((weights, bytes)) = image.weights.as_deref().map(|weights| (weights, bytes_for(weights))) {
            let mut header = Header::new(Some("IMAGE"), -8 * bytes as i32, &cells);
            header.text("EXTNAME", "WEIGHTS", "in proportion to the weight of each cell");
            header.write(sink);
            write_numbers(weights, bytes, sink);
        }
        if !image.markers.is_empty() {
            let mut header = Header::new(Some("BINTABLE"), 8, &[3 * 8, image.markers.len()]);
            header.integer("TFIELDS", 3, "");
            let columns = [("X", "over the width"), ("Y", "over the height"), ("MASS", "in the simulation's unit")];
            for ((name, comment), column) in columns.into_iter().zip(1..) {
                header.text(&format!("TTYPE{column}"), name, comment);
                header.text(&format!("TFORM{column}"), "D", "");
            }
            header.text("EXTNAME", "MARKERS", "from the lower left corner of the picture");
            header.write(sink);
            let rows = image.markers.iter().flat_map(|marker| [marker.place[0], marker.place[1], marker.mass]);
            write_numbers(&rows.collect::<Vec<_>>(), 8, sink);
        }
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
                if is_speed(&unit) {
                    // Without these, CASA takes the axis's metres a second for hertz.
                    header.real("RESTFRQ", line.rest_frequency, "in Hz");
                    header.text("SPECSYS", "SOURCE", "");
                }
                axes.push((&line.quantity, unit, 0.5 * (first + last), (last - first) / line.channels as f64));
                header.text("LINE", &line.quantity, "the quantity along the third axis");
            }
            Output::Camera { angle, .. } => {
                let step = 2.0 * (0.5 * angle).tan() / shape.pixels[0] as f64;
                axes = vec![("U", Unit::NONE, 0.0, step), ("V", Unit::NONE, 0.0, step)];
            }
            _ => {}
        }
        for (((name, unit, middle, step), cells), axis) in axes.into_iter().zip(shape.cells()).zip(1..) {
            // CASA knows an axis by these types alone, and drops any other.
            header.text(&format!("CTYPE{axis}"), if is_speed(&unit) { "VRAD" } else { "LINEAR" }, "");
            header.text(&format!("CNAME{axis}"), name, "");
            header.text(&format!("CUNIT{axis}"), &unit.name(), "");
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
        header.text("QUANTITY", &self.image.subject.quantity, "");
        self.image.subject.weight.iter().for_each(|weight| header.text("WEIGHT", weight, ""));
        header.logical("MEAN", self.image.subject.is_mean, "a weighted mean, and not a density");
        header.real("TIME", now.time * host.time_unit.factor, "in UNITTIME");
        header.text("UNITTIME", &host.time_unit.name(), "");
        header.integer("STEP", now.step, "");
        header.real("SCALEFAC", now.scale_factor.unwrap_or(1.0), "");
        header.real("REDSHIFT", 1.0 / now.scale_factor.unwrap_or(1.0) - 1.0, "");
        header.logical("EXPANDS", host.is_cosmological, "the run is cosmological");
        header.logical("COMOVING", self.image.is_comoving, "of the axes, and of lengths in the unit");
        header.text("UNITLEN", &host.length_unit.name(), "");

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
            vector("VBULK", camera.velocity, unit.factor, &format!("taken off v_los, in {}", unit.name()));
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
