//! The settings file: what it may say, checked against what the host has.

mod content;
mod directory;
mod schedule;
mod shape;
mod viewpoint;

pub use content::{Content, Estimator, Product};
pub use shape::{LineWidth, Output, Rays, Shape};
pub use viewpoint::{Centre, Orientation, Viewpoint};

use self::directory::Directory;
use crate::cadence::Cadence;
use crate::document::{Table, Value, decode, read_document};
use crate::host::{Host, PLAIN_NAME, is_plain_name};
use crate::look::Look;
use crate::{Result, require};

/// The newest version of the format. A file that gives none is of version 1.
pub const VERSION: i128 = 1;
/// Room for a hundred maps. It bounds what every rank must parse, and every FITS file hold.
pub const LONGEST_FILE: usize = 64 << 10;

pub struct Settings {
    /// The file, as each FITS file keeps it.
    pub text: String,
    pub directory: Directory,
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
        let text = decode(bytes)?;
        read_document(&text, |file| {
            if file.or("version", 1, |version| version.integer(1..=i32::MAX.into()))? > VERSION {
                return Err(file.error("version", format!("is newer than this recorder, which reads up to {VERSION}")));
            }
            file.only(&["version", "directory", "tolerance", "memory_limit", "map"])?;
            let directory =
                file.or("directory", Directory::plain("movie"), |value| Directory::read(value, host.ranks.is_first()))?;
            let is_tolerance = |tolerance| (1e-7..=1e-2).contains(&tolerance);
            Ok(Self {
                text: text.clone(),
                directory,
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
    const KEYS: &[&str] = &["formats", "enabled"];

    fn read(name: &str, table: &Table<'_>, host: &Host) -> Result<Self> {
        let of_shape = Shape::keys(Some(shape::output_name(table, host)?));
        table.only(&[Content::KEYS, &of_shape, Viewpoint::KEYS, schedule::KEYS, Self::KEYS].concat())?;
        let mut content = Content::read(table, host)?;
        let shape = Shape::read(table, host, &content)?;
        // A look's unit is checked against one that depends on the shape.
        for (index, (entry, _)) in Content::entries(table).iter().enumerate() {
            let unit = shape.unit(&content.products[index].subject, &content, host, &host.length_unit)?;
            content.products[index].look = Look::read(entry, &unit)?;
        }
        let viewpoint = Viewpoint::read(table, host, &content, &shape)?;
        let formats = table.or("formats", vec!["fits", "png"], |list| list.names(&["fits", "png"]))?;
        Ok(Self {
            name: name.into(),
            content,
            shape,
            viewpoint,
            cadence: schedule::read_cadence(table, host)?,
            writes_fits: formats.contains(&"fits"),
            writes_png: formats.contains(&"png"),
        })
    }

    /// How the names of a product's files start.
    pub fn stem(&self, product: &Product) -> String {
        format!("{}_{}", self.name, product.subject.name())
    }
}

/// Every key that a map of some output may have.
pub fn map_keys() -> Vec<&'static str> {
    [Content::KEYS, &Shape::keys(None), Viewpoint::KEYS, schedule::KEYS, Map::KEYS].concat()
}
