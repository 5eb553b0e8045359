//! Where the frames go.

use std::path::{Path, PathBuf};

use crate::Result;
use crate::document::Value;

pub struct Directory {
    /// As the file has it, which is the same on every rank.
    typed: String,
    /// Only the first rank's is expanded, since the others may not have its environment.
    pub path: PathBuf,
}

impl Directory {
    pub fn plain(typed: &str) -> Self {
        Self { typed: typed.into(), path: typed.into() }
    }

    /// A leading `~`, and each part that is `$NAME` or `${NAME}`, are expanded as a shell would.
    pub fn read(value: &Value<'_>, is_first_rank: bool) -> Result<Self> {
        let typed = value.string()?;
        if typed.is_empty() || typed.contains(char::is_control) {
            return Err(value.expected("a path, written with /"));
        }
        let mut path = std::ffi::OsString::new();
        for (index, part) in typed.split('/').enumerate() {
            let variable = match part.strip_prefix('$') {
                Some(name) => Some(name.strip_prefix('{').and_then(|name| name.strip_suffix('}')).unwrap_or(name)),
                None if index == 0 && part == "~" => Some("HOME"),
                None if index == 0 && part.starts_with('~') => return Err(value.expected("a path without ~USER")),
                None => None,
            };
            path.push(if index == 0 { "" } else { "/" });
            match variable.filter(|_| is_first_rank) {
                Some(name) => {
                    let unset = || value.error(format!("needs the environment variable {name}, which is not set"));
                    path.push(std::env::var_os(name).filter(|text| !text.is_empty()).ok_or_else(unset)?);
                }
                None => path.push(part),
            }
        }
        Ok(Self { typed: typed.into(), path: path.into() })
    }

    pub fn is(&self, other: &Self) -> bool {
        Path::new(&self.typed) == Path::new(&other.typed)
    }
}
