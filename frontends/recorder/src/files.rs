//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use crate::{Result, require};

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

pub fn make_directory(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|error| format!("cannot make the directory {}: {error}", path.display()))
}

/// The names in a directory.
pub fn list(directory: &Path) -> Result<Vec<String>> {
    let names = |entries: fs::ReadDir| entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into())).collect();
    directory.read_dir().and_then(names).map_err(|error| format!("cannot list {}: {error}", directory.display()))
}

/// At most `longest` bytes of a file, or None if it is not there.
pub fn read(path: &Path, longest: usize) -> Result<Option<Vec<u8>>> {
    match fs::metadata(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => return Ok(None),
        // Opening a pipe would wait for ever.
        Ok(metadata) => require!(metadata.is_file(), "it is not a file"),
        Err(_) => {}
    }
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(longest as u64).read_to_end(&mut bytes));
    read.map(|_| Some(bytes)).map_err(|error| format!("it cannot be read: {error}"))
}

/// Moves a file that is not understood out of harm's way, and says where to.
pub fn set_aside(path: &Path) -> Result<String> {
    let mut places = (1..1000).map(|number| with_suffix(path, &format!(".unread{number}")));
    let place = places.find(|place| !place.exists()).ok_or("it cannot be kept")?;
    fs::rename(path, &place).map_err(|error| format!("it cannot be kept: {error}"))?;
    Ok(format!("it is kept as {}", place.display()))
}

/// A file that takes everything, and keeps the first error for the end. Encoders write as they are dropped, where an
/// error would be lost or panic.
pub struct Sink {
    file: File,
    status: io::Result<()>,
}

impl Sink {
    pub fn put(&mut self, bytes: &[u8]) {
        if self.status.is_ok() {
            self.status = self.file.write_all(bytes);
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.put(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Files that get their names together, once all are on the disk. Until then, dropping this removes them.
#[derive(Default)]
pub struct Pending(Vec<PathBuf>);

const PARTIAL: &str = ".partial";

impl Pending {
    pub fn write(&mut self, path: &Path, contents: impl FnOnce(&mut Sink) -> Result<()>) -> Result<()> {
        let failed = |error| format!("cannot write {}: {error}", path.display());
        let mut sink = Sink { file: File::create(with_suffix(path, PARTIAL)).map_err(failed)?, status: Ok(()) };
        self.0.push(path.into());
        contents(&mut sink)?;
        sink.status.map_err(failed)?;
        // A network file system may tell of a full disk only now. Some others cannot sync at all.
        match sink.file.sync_data() {
            Err(error) if !matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {
                Err(failed(error))
            }
            _ => Ok(()),
        }
    }

    pub fn commit(self) -> Result<()> {
        for (done, path) in self.0.iter().enumerate() {
            if let Err(error) = fs::rename(with_suffix(path, PARTIAL), path) {
                self.0[..done].iter().for_each(|path| drop(fs::remove_file(path)));
                return Err(format!("cannot write {}: {error}", path.display()));
            }
        }
        Ok(())
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        self.0.iter().for_each(|path| drop(fs::remove_file(with_suffix(path, PARTIAL))));
    }
}

pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut pending = Pending::default();
    pending.write(path, |sink| {
        sink.put(bytes);
        Ok(())
    })?;
    pending.commit()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_excuses_a_sync_does_not_excuse_a_write() {
        let path = std::env::temp_dir().join(format!("sphgrid-refused-{}", std::process::id()));
        for kind in [ErrorKind::InvalidInput, ErrorKind::Unsupported] {
            let refuse = |sink: &mut Sink| {
                sink.status = Err(kind.into());
                Ok(())
            };
            assert!(Pending::default().write(&path, refuse).is_err_and(|problem| problem.contains("cannot write")));
        }
    }
}
