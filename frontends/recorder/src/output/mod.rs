//! Turns a frame's fields into files. Only the first rank does this.

pub mod files;
mod fits;
mod picture;
mod range;
pub mod sky;
mod strip;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

pub use picture::{COLOURS, Colours, Picture};
pub use range::{Range, Scale, Style};

use self::files::{Pending, Sink};
use self::fits::Fits;
use self::strip::number_text;
use crate::cadence::Moment;
use crate::frame::{Fields, Frame};
use crate::host::{Host, Unit};
use crate::memory::zeros;
use crate::restart::Progress;
use crate::settings::{Map, Output, Product, Settings};
use crate::{Result, fingerprint};

/// A product's values in the unit that is named.
struct Image {
    values: Vec<f64>,
    unit: Unit,
}

impl Image {
    /// `unit` is that of the sums, or of their ratio to the weights if there are any.
    fn new(sums: &[f64], weights: Option<&[f64]>, unit: Unit) -> Result<Self> {
        let mut values = zeros(sums.len())?;
        values.iter_mut().zip(sums).for_each(|(value, sum)| *value = sum * unit.factor);
        if let Some(weights) = weights {
            sphgrid::weighted_mean(&mut values, weights, f64::NAN).map_err(|error| error.to_string())?;
        }
        Ok(Self { values, unit })
    }
}

pub fn caption(host: &Host, now: &Moment) -> String {
    let time = format!("t = {} {}", number_text(now.time * host.time_unit.factor), host.time_unit.name);
    match now.scale_factor {
        Some(scale_factor) => format!("z = {:.2}, {}", 1.0 / scale_factor - 1.0, time.trim_end()),
        None => time.trim_end().into(),
    }
}

/// The number after the last of the map's frames that are in the directory.
pub fn first_free_number(directory: &Path, map: &Map) -> Result<u64> {
    files::make_directory(directory)?;
    let stems: Vec<String> = map.content.products.iter().map(|product| map.stem(product)).collect();
    let number = |name: &str| {
        let (stem, number) = name.strip_suffix(".fits").or(name.strip_suffix(".png"))?.rsplit_once('_')?;
        number.parse::<u32>().ok().filter(|_| stems.iter().any(|own| own.eq_ignore_ascii_case(stem)))
    };
    let (failed, mut free) = (|error| format!("cannot list {}: {error}", directory.display()), 0);
    for entry in directory.read_dir().map_err(failed)? {
        free = free
            .max(entry.map_err(failed)?.file_name().to_str().and_then(number).map_or(0, |taken| u64::from(taken) + 1));
    }
    Ok(free)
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
        None => settings.directory.join(format!("{stem}_{number:05}.{extension}")),
    };
    if frame.host.preview.is_none() {
        files::make_directory(&settings.directory)?;
    }
    let factors = map.content.factors();
    let field = |wanted| {
        let index = factors.iter().position(|factors| *factors == wanted).unwrap_or(0);
        let cells = fields.values.len() / factors.len();
        &fields.values[index * cells..][..cells]
    };
    let (mut pending, mut ranges) = (Pending::default(), std::collections::BTreeMap::new());
    for product in &map.content.products {
        let (sums, weights) = (field(product.numerator()), product.denominator().map(field));
        if map.writes_fits {
            let image = Image::new(sums, weights, unit(frame, product, false)?)?;
            let fits = Fits { frame, fields, product, number, settings: &settings.text };
            pending.write(&path(&map.stem(product), "fits"), |sink| fits.write(&image, sink))?;
        }
        if map.writes_png {
            let name = range_name(map, product);
            let names = [name.clone(), name + "-weight"];
            let mut held = names.each_ref().map(|name| progress.ranges.get(name).copied());
            pending
                .write(&path(&map.stem(product), "png"), |sink| draw(frame, product, sums, weights, &mut held, sink))?;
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
    let scale = product.style.scale.map_or("", Scale::name);
    let shown = format!(
        "{} {} {} {cuts}{scale} {}",
        map.content.types.join(" "),
        map.shape.name(),
        map.shape.is_physical,
        is_per_steradian(map)
    );
    format!("{}-{:08x}", product.name(), fingerprint(&shown))
}

fn is_per_steradian(map: &Map) -> bool {
    matches!(&map.shape.output, Output::Sky { rays, .. } | Output::Camera { rays, .. } if rays.is_per_steradian)
}

/// The unit of a product, or that of its picture, in which a third axis is integrated over.
fn unit(frame: &Frame<'_>, product: &Product, is_flattened: bool) -> Result<Unit> {
    let of = |quantity: &str| frame.map.content.unit(quantity, frame.host);
    let (mut amount, length) = (of(&product.quantity)?, frame.length_unit());
    match &product.weight {
        Some(_) if product.is_mean => return Ok(amount),
        Some(weight) => amount = amount.times(&of(weight)?, 1),
        None => {}
    }
    Ok(match &frame.map.shape.output {
        Output::Slice => amount.times(&length, -3),
        Output::Volume { .. } if !is_flattened => amount.times(&length, -3),
        Output::Cube(line) if !is_flattened => amount.times(&length, -2).times(&of(&line.quantity)?, -1),
        _ if is_per_steradian(frame.map) => amount.times(&Unit { factor: 1.0, name: "sr".into() }, -1),
        _ => amount.times(&length, -2),
    })
}

/// A field as a picture shows it: a volume or a cube integrated along its third axis, and a sky laid out flat.
fn flattened<'a>(frame: &Frame<'_>, field: &'a [f64]) -> Result<Cow<'a, [f64]>> {
    let shape = &frame.map.shape;
    let step = match &shape.output {
        Output::Sky { nside, .. } => return sky::mollweide(field, *nside).map(Cow::Owned),
        Output::Volume { layers } => frame.depth().unwrap_or(0.0) / *layers as f64,
        Output::Cube(line) => (line.edges[1] - line.edges[0]) / line.channels as f64,
        _ => return Ok(Cow::Borrowed(field)),
    };
    let mut flat: Vec<f64> = zeros(shape.pixels[0] * shape.pixels[1])?;
    for plane in field.chunks(flat.len()) {
        flat.iter_mut().zip(plane).for_each(|(sum, value)| *sum += step * value);
    }
    Ok(Cow::Owned(flat))
}

fn draw(
    frame: &Frame<'_>,
    product: &Product,
    sums: &[f64],
    weights: Option<&[f64]>,
    held: &mut picture::Held,
    sink: &mut Sink,
) -> Result<()> {
    let (map, length) = (frame.map, frame.length_unit());
    let weights = weights.map(|weights| flattened(frame, weights)).transpose()?;
    let image = Image::new(&flattened(frame, sums)?, weights.as_deref(), unit(frame, product, true)?)?;
    let name =
        format!("{} {}", map.content.types.join("+"), product.name().replace('_', " ").replace("v los", "v_los"));
    let is_comoving = frame.host.is_cosmological && !map.shape.is_physical;
    let length_name = if is_comoving { format!("{} comoving", length.name) } else { length.name.clone() };
    let (cells, width) = match map.shape.output {
        Output::Sky { nside, .. } => (sky::cells(nside), None),
        _ => (map.shape.pixels, Some((frame.camera.width * length.factor, length_name.as_str()))),
    };
    let label = if image.unit.name.is_empty() { name } else { format!("{name} [{}]", image.unit.name) };
    let caption = caption(frame.host, frame.now);
    Picture {
        cells,
        values: &image.values,
        weights: weights.as_deref(),
        style: product.style,
        label: &label,
        caption: &caption,
        width,
    }
    .write(held, sink)
}
