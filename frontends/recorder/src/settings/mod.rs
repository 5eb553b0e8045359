//! The settings file: what it may say, checked against what the host has.

mod content;
mod default;
mod shape;
mod table;
mod text;
mod viewpoint;

use std::path::PathBuf;

pub use content::{Content, Estimator, Product, V_LOS};
pub use default::default_settings;
pub use shape::{LineWidth, Output, Rays, Shape};
pub use table::{Table, Value, listed, read_document};
pub use viewpoint::{Centre, Orientation, Viewpoint};

use crate::cadence::{Cadence, Every};
use crate::host::{Host, PLAIN_NAME, is_plain_name};
use crate::{Result, require};

/// The newest version of the format. A file that gives none is of version 1.
const VERSION: i128 = 1;
/// Room for a hundred maps. It bounds what every rank must parse, and every FITS file hold.
pub const LONGEST_FILE: usize = 64 << 10;

pub struct Settings {
    /// The file, as each FITS file keeps it.
    pub text: String,
    pub directory: PathBuf,
    pub tolerance: f64,
    /// Those that are enabled.
    pub maps: Vec<Map>,
}

pub struct Map {
    pub name: String,
    pub content: Content,
    pub shape: Shape,
    pub viewpoint: Viewpoint,
    pub cadence: Cadence,
    pub writes_fits: bool,
    pub writes_png: bool,
}

impl Settings {
    pub fn parse(bytes: &[u8], host: &Host) -> Result<Self> {
        require!(bytes.len() <= LONGEST_FILE, "it is longer than {} kB", LONGEST_FILE >> 10);
        let text = text::decode(bytes)?;
        read_document(&text, |file| {
            if file.or("version", 1, |version| version.integer(1..=i32::MAX.into()))? > VERSION {
                return Err(file.error("version", format!("is newer than this recorder, which reads up to {VERSION}")));
            }
            file.only(&["version", "directory", "tolerance", "memory_limit", "map"])?;
            let directory = file.or("directory", "movie", |value| match value.string()? {
                path if path.is_empty() || path.contains(char::is_control) => {
                    Err(value.expected("a path, written with /"))
                }
                path => Ok(path),
            })?;
            let is_tolerance = |tolerance| (1e-7..=1e-2).contains(&tolerance);
            Ok(Self {
                text: text.clone(),
                directory: directory.into(),
                tolerance: file.or("tolerance", 1e-4, |value| value.number_if("from 1e-7 to 1e-2", is_tolerance))?,
                maps: read_maps(&file, host)?,
            })
        })
    }
}

fn read_maps(file: &Table<'_>, host: &Host) -> Result<Vec<Map>> {
    // Linux grants memory that it lacks, and then kills the run. So a slip in `pixels` has to be caught here.
    let limit = file.or("memory_limit", 2.0, Value::positive)?;
    let tables = file.optional("map", |maps| maps.table().map_err(|_| maps.error("must be written as [map.NAME]")))?;
    let entries = tables.map_or(Vec::new(), |tables| tables.entries());
    // An editor may leave the file empty for a moment while it saves.
    require!(!entries.is_empty(), "it has no map: each starts with a line such as [map.gas]");

    let (mut maps, mut stems) = (Vec::new(), Vec::new());
    for (name, value) in entries {
        if !is_plain_name(name) {
            return Err(value.error(format!("cannot be part of a file's name: {PLAIN_NAME}")));
        }
        let table = value.table().map_err(|_| value.error("must stand under a line such as [map.gas]"))?;
        if !table.or("enabled", true, Value::boolean)? {
            continue;
        }
        let map = Map::read(name, &table, host)?;
        let gigabytes = map.shape.cells().iter().map(|&cells| cells as f64).product::<f64>()
            * map.content.factors().len() as f64
            * 8e-9;
        if gigabytes > limit {
            return Err(value.error(format!("needs {gigabytes:.3} GB on each rank, and `memory_limit` is {limit}")));
        }
        for product in &map.content.products {
            // Some file systems ignore case.
            let stem = map.stem(product).to_lowercase();
            if stems.contains(&stem) {
                return Err(value.error(format!("would write the files {stem}_* a second time")));
            }
            stems.push(stem);
        }
        maps.push(map);
    }
    Ok(maps)
}

impl Map {
    const KEYS: &[&str] = &["every", "start", "stop", "formats", "enabled"];

    fn read(name: &str, table: &Table<'_>, host: &Host) -> Result<Self> {
        table.only(&[Content::KEYS, &Shape::keys(table, host)?, Viewpoint::KEYS, Self::KEYS].concat())?;
        let content = Content::read(table, host)?;
        let shape = Shape::read(table, host, &content)?;
        let viewpoint = Viewpoint::read(table, host, &content, &shape)?;
        let formats = table.or("formats", vec!["fits", "png"], |list| names(list, &["fits", "png"]))?;
        Ok(Self {
            name: name.into(),
            content,
            shape,
            viewpoint,
            cadence: read_cadence(table, host)?,
            writes_fits: formats.contains(&"fits"),
            writes_png: formats.contains(&"png"),
        })
    }

    /// How the names of a product's files start.
    pub fn stem(&self, product: &Product) -> String {
        format!("{}_{}", self.name, product.name())
    }
}

/// One or more of `choices`, each once.
fn names<'n>(list: &Value<'_>, choices: &[&'n str]) -> Result<Vec<&'n str>> {
    let names = list.items().iter().map(|item| item.name(choices)).collect::<Result<Vec<_>>>()?;
    if names.is_empty() || (1..names.len()).any(|i| names[..i].contains(&names[i])) {
        return Err(list.expected(format!("one or more of these, each once: {}", listed(choices))));
    }
    Ok(names)
}

fn read_cadence(table: &Table<'_>, host: &Host) -> Result<Cadence> {
    let clocks: &[&str] =
        if host.is_cosmological { &["time", "steps", "scale_factor", "expansion"] } else { &["time", "steps"] };
    let every = table.or("every", Every::Snapshot, |value| {
        let wrong = || {
            value.expected(format!("\"snapshot\" or {{ KEY = interval }}, with one of the keys: {}", listed(clocks)))
        };
        if !value.is_table() {
            return value.choice(&[("snapshot", Every::Snapshot)]).map_err(|_| wrong());
        }
        value.table()?.only(clocks)?;
        match &value.table()?.entries()[..] {
            [("time", interval)] => interval.positive().map(Every::Time),
            [("scale_factor", interval)] => interval.positive().map(Every::ScaleFactor),
            [("expansion", ratio)] => {
                ratio.number_if("a ratio above 1", |ratio| ratio > 1.0 && ratio.is_finite()).map(Every::Expansion)
            }
            [("steps", steps)] => Ok(Every::Steps(steps.integer(1..=i64::MAX.into())? as i64)),
            _ => Err(wrong()),
        }
    })?;
    let start = table.or("start", f64::NEG_INFINITY, Value::number)?;
    let stop = table
        .or("stop", f64::INFINITY, |stop| stop.number_if("a number, and not before `start`", |stop| stop >= start))?;
    Ok(Cadence { every, start, stop })
}
