//! Turns a frame's fields into files. Only the first rank does this.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::cadence::Moment;
use crate::files::{self, Pending};
use crate::fits::{Fits, LONGEST_TEXT};
use crate::frame::{Fields, Frame};
use crate::host::Host;
use crate::image::{Epoch, Grid, Image};
use crate::memory::zeros;
use crate::picture::Scale;
use crate::restart::Progress;
use crate::settings::{Map, Output, Product, Settings};
use crate::subject::Per;
use crate::{Result, fingerprint};

/// The stem and the number of a frame's file, from its name without the extension.
pub fn split_name(name: &str) -> Option<(&str, u32)> {
    name.rsplit_once('_').and_then(|(stem, number)| Some((stem, number.parse().ok()?)))
}

/// The number after the last of the map's frames that are in the directory.
pub fn first_free_number(directory: &Path, map: &Map) -> Result<u64> {
    files::make_directory(directory)?;
    let stems: Vec<String> = map.content.products.iter().map(|product| map.stem(product)).collect();
    let following = |name: &String| {
        let (stem, number) = split_name(name.strip_suffix(".fits").or(name.strip_suffix(".png"))?)?;
        stems.iter().any(|own| own.eq_ignore_ascii_case(stem)).then_some(u64::from(number) + 1)
    };
    Ok(files::list(directory)?.iter().filter_map(following).max().unwrap_or(0))
}

/// Writes all the files of a frame, or none. Gives the pattern of their names.
pub fn write_frame(frame: &Frame<'_>, fields: &Fields, settings: &Settings, progress: &mut Progress) -> Result<String> {
    let (map, number) = (frame.map, progress.next_frame);
    let path = |stem: &str, extension: &str| match &frame.host.preview {
        Some(start) => {
            let mut path = start.clone().into_os_string();
            path.push(format!("_{stem}.{extension}"));
            PathBuf::from(path)
        }
        None => settings.directory.path.join(format!("{stem}_{number:05}.{extension}")),
    };
    if frame.host.preview.is_none() {
        files::make_directory(&settings.directory.path)?;
    }
    let (mut pending, mut ranges) = (Pending::default(), BTreeMap::new());
    for product in &map.content.products {
        let image = image(frame, fields, product)?;
        if map.writes_fits {
            let fits = Fits { frame, fields, image: &image, number, settings: &settings.text };
            pending.write(&path(&map.stem(product), "fits"), |sink| fits.write(sink))?;
        }
        if map.writes_png {
            let (name, image) = (range_name(map, product), image.flattened()?);
            let names = [name.clone(), name + "-weight"];
            let mut held = names.each_ref().map(|name| progress.ranges.get(name).copied());
            let picture = image.picture(&product.look, image.epoch.time);
            pending.write(&path(&map.stem(product), "png"), |sink| picture.write(&mut held, sink))?;
            ranges.extend(names.into_iter().zip(held).filter_map(|(name, range)| Some((name, range?))));
        }
    }
    pending.commit()?;
    progress.ranges = ranges;
    Ok(path(&format!("{}_*", map.name), "*").display().to_string())
}

/// Changes when the settings make a picture show something else, so that its range is then found anew.
fn range_name(map: &Map, product: &Product) -> String {
    let cuts: String =
        map.content.cuts.iter().map(|cut| format!("{} {:e} {:e} ", cut.quantity, cut.least, cut.greatest)).collect();
    let scale = product.look.style.scale.map_or("", Scale::name);
    let shown = format!(
        "{} {} {} {cuts}{scale} {}{}",
        map.content.types.join(" "),
        map.shape.name(),
        map.shape.is_physical,
        map.shape.per() == Per::SolidAngle,
        product.look.unit.as_ref().map_or(String::new(), |unit| unit.name())
    );
    format!("{}-{:08x}", product.subject.name(), fingerprint(&shown))
}

fn image<'a>(frame: &Frame<'_>, fields: &'a Fields, product: &Product) -> Result<Image<'a>> {
    let (Frame { host, map, .. }, length) = (frame, frame.length_unit());
    let factors = map.content.factors();
    let field = |wanted| {
        let index = factors.iter().position(|factors| *factors == wanted).unwrap_or(0);
        let cells = fields.values.len() / factors.len();
        &fields.values[index * cells..][..cells]
    };
    let (sums, weights) = (field(product.subject.numerator()), product.subject.denominator().map(field));

    let own = map.shape.unit(&product.subject, &map.content, host, &length)?;
    let unit = match &product.look.unit {
        Some(wanted) => wanted.scaled(own.over(wanted).ok_or("its `unit` does not suit the host's units any more")?),
        None if own.name().len() > LONGEST_TEXT => own.in_base_units(),
        None => own,
    };
    let mut values: Vec<f64> = zeros(sums.len())?;
    values.iter_mut().zip(sums).for_each(|(value, sum)| *value = sum * unit.factor);
    if let Some(weights) = weights {
        sphgrid::weighted_mean(&mut values, weights, f64::NAN).map_err(|error| error.to_string())?;
    }

    let cells = map.shape.pixels;
    let grid = match &map.shape.output {
        Output::Sky { nside, .. } => Grid::Sky { nside: *nside },
        Output::Volume { layers } => {
            Grid::Stack { cells, step: length.scaled(frame.depth().unwrap_or(0.0) / *layers as f64) }
        }
        Output::Cube(line) => {
            let channel = (line.edges[1] - line.edges[0]) / line.channels as f64;
            Grid::Stack { cells, step: map.content.unit(&line.quantity, host)?.scaled(channel) }
        }
        _ => Grid::Plane(cells),
    };
    Ok(Image {
        subject: product.subject.clone(),
        types: map.content.types.clone(),
        per: map.shape.per(),
        width: if matches!(grid, Grid::Sky { .. }) { 0.0 } else { frame.camera.width * length.factor },
        grid,
        values,
        unit: unit.bare(),
        weights: weights.map(Into::into),
        markers: fields.markers.clone(),
        length_unit: length.bare(),
        is_comoving: host.is_cosmological && !map.shape.is_physical,
        epoch: epoch(host, frame.now),
    })
}

pub fn epoch(host: &Host, now: &Moment) -> Epoch {
    Epoch { time: now.time * host.time_unit.factor, unit: host.time_unit.bare(), scale_factor: now.scale_factor }
}
