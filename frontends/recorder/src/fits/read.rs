//! Reads an image back, from a file of this or any earlier release.

use std::path::Path;

use super::format::Part;
use crate::image::{Epoch, Grid, Image};
use crate::picture::Marker;
use crate::subject::{Per, Subject};
use crate::units::Unit;
use crate::{Result, files, require};

pub struct Stored {
    pub image: Image<'static>,
    pub map: String,
    /// The settings that it was made with.
    pub settings: Vec<u8>,
}

/// None if the file is not there, or is not one of the recorder's.
pub fn read(path: &Path) -> Result<Option<Stored>> {
    let Some(bytes) = files::read(path, usize::MAX)? else { return Ok(None) };
    let parts = Part::read_all(&bytes)?;
    let (first, named) = (&parts[0], |name: &str| parts.iter().find(|part| part.text("EXTNAME") == name));
    if !first.text("CREATOR").starts_with("sphgrid recorder") {
        return Ok(None);
    }
    let sky = parts.get(1).filter(|_| first.text("OUTPUT") == "sky");
    let (grid, cells) = read_grid(first, sky)?;
    let (values, weights) = (sky.unwrap_or(first).numbers()?, named("WEIGHTS").map(Part::numbers).transpose()?);
    let is_whole = values.len() == cells && weights.as_ref().is_none_or(|weights| weights.len() == cells);
    require!(is_whole && cells > 0, "its values do not fill its axes");

    let unit = Unit::named(sky.map_or(first.text("BUNIT"), |table| table.text("TUNIT1")));
    let per = match first.text("OUTPUT") {
        "slice" => Per::Volume,
        "sky" | "camera" if unit.name().ends_with("sr-1") => Per::SolidAngle,
        _ => Per::Area,
    };
    let (scale_factor, is_comoving) = (first.number("SCALEFAC")?, first.is_set("COMOVING"));
    let is_cosmological = first.is_set("EXPANDS") || is_comoving || scale_factor != 1.0;
    let marker = |row: &[f64]| Marker { place: [row[0], row[1]], mass: row[2] };
    let image = Image {
        subject: Subject {
            quantity: first.text("QUANTITY").into(),
            weight: Some(first.text("WEIGHT").to_owned()).filter(|weight| !weight.is_empty()),
            is_mean: first.is_set("MEAN"),
        },
        types: first.text("TYPES").split(',').map(|name| name.trim().into()).collect(),
        per,
        grid,
        values: values.into_iter().map(|value| value * unit.factor).collect(),
        unit: unit.bare(),
        weights: weights.map(Into::into),
        markers: named("MARKERS").map_or(Ok(Vec::new()), Part::numbers)?.chunks_exact(3).map(marker).collect(),
        width: if sky.is_some() { 0.0 } else { read_width(first, if is_comoving { 1.0 } else { scale_factor })? },
        length_unit: Unit::named(first.text("UNITLEN")),
        is_comoving,
        epoch: Epoch {
            time: first.number("TIME")?,
            unit: Unit::named(first.text("UNITTIME")),
            scale_factor: is_cosmological.then_some(scale_factor),
        },
    };
    let settings = named("SETTINGS").ok_or("it has no extension SETTINGS")?.data.into();
    Ok(Some(Stored { image, map: first.text("MAP").into(), settings }))
}

/// The grid and its number of cells.
fn read_grid(first: &Part<'_>, sky: Option<&Part<'_>>) -> Result<(Grid, usize)> {
    if let Some(table) = sky {
        let nside = (table.number("NSIDE")? as usize).min(1 << 20);
        return Ok((Grid::Sky { nside }, 12 * nside * nside));
    }
    let axes = first.axes()?;
    let grid = match axes[..] {
        [nx, ny] => Grid::Plane([nx, ny]),
        [nx, ny, _] => {
            Grid::Stack { cells: [nx, ny], step: Unit::named(first.text("CUNIT3")).scaled(first.number("CDELT3")?) }
        }
        _ => return Err("it holds no image".into()),
    };
    Ok((grid, axes.iter().product()))
}

/// `expansion` is the map's lengths over those of the box.
fn read_width(first: &Part<'_>, expansion: f64) -> Result<f64> {
    let extent = first.number("NAXIS1")? * first.number("CDELT1")?;
    if first.text("OUTPUT") != "camera" {
        return Ok(extent);
    }
    // A camera's axes are tangents.
    let offset = |axis| Ok(first.number(&format!("OBSPOS{axis}"))? - first.number(&format!("CENTRE{axis}"))?);
    let offsets = (1..=3).map(offset).collect::<Result<Vec<f64>>>()?;
    Ok(extent * expansion * offsets.iter().fold(0.0, |distance: f64, part| distance.hypot(*part)))
}
