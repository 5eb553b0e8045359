//! The files that `examples/plots` draws from. They go to the directory `SPHGRID_OUTPUT`, or to `build/validation`.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use super::Result;
use super::map::Map;

fn create(name: &str) -> Result<File> {
    let directory = PathBuf::from(std::env::var_os("SPHGRID_OUTPUT").unwrap_or_else(|| "build/validation".into()));
    let path = directory.join(name);
    let file = fs::create_dir_all(&directory).and_then(|()| File::create(&path));
    Ok(file.map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}

/// Writes NAME.npy.
pub fn save(name: &str, map: &Map) -> Result {
    let (nx, ny) = (map.nx, map.values.len() / map.nx);
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({ny}, {nx})}}");
    let mut file = BufWriter::new(create(&format!("{name}.npy"))?);
    // The magic string, version 1.0, and a header of 118 bytes, which aligns the data.
    file.write_all(b"\x93NUMPY\x01\x00\x76\x00")?;
    writeln!(file, "{header:117}")?;
    map.values.iter().try_for_each(|value| file.write_all(&value.to_le_bytes()))?;
    Ok(file.flush()?)
}

/// NAME.csv, whose rows are printed too. Each has a label and then numbers.
pub struct Table(File);

impl Table {
    pub fn new(name: &str, header: &str) -> Result<Self> {
        let mut table = Self(create(&format!("{name}.csv"))?);
        table.line(header)?;
        Ok(table)
    }

    pub fn row(&mut self, label: &str, numbers: &[f64]) -> Result {
        let numbers: String = numbers.iter().map(|number| format!(",{number:.4e}")).collect();
        self.line(&format!("{label}{numbers}"))
    }

    fn line(&mut self, text: &str) -> Result {
        println!("{text}");
        Ok(writeln!(self.0, "{text}")?)
    }
}
