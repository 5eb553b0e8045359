//! Finds which files of a crate each of its files imports from, by reading the paths in its source.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The names from the crate's root to a file's module.
pub type Module = Vec<String>;
pub type Imports = BTreeMap<Module, BTreeSet<Module>>;

/// A path in a file, and whether it stands in a `pub use`.
type Mention = (Vec<String>, bool);

/// An import counts for the file that defines the name. A `mod` line or a `pub use` is no import.
pub fn imports(source: &str) -> Imports {
    let mut files = BTreeMap::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join(source), &Module::new(), &mut files);
    let of_file = |(module, mentions): (&Module, &Vec<Mention>)| {
        let used = mentions.iter().filter(|mention| !mention.1).filter_map(|(path, _)| resolve(&files, module, path));
        (module.clone(), used.filter(|other| other != module).collect())
    };
    files.iter().map(of_file).collect()
}

fn read(folder: &Path, module: &Module, files: &mut BTreeMap<Module, Vec<Mention>>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let own = if name == "mod" || name == "lib" { module.clone() } else { [module, &[name.into()][..]].concat() };
        if path.is_dir() {
            read(&path, &own, files);
        } else if path.extension().is_some_and(|extension| extension == "rs") && name != "tests" {
            files.insert(own, mentions(&fs::read_to_string(&path).unwrap()));
        }
    }
}

/// Every path of two names or more, outside comments and unit tests.
fn mentions(text: &str) -> Vec<Mention> {
    let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    let code = lines.map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join(" ");
    let mut found = Vec::new();
    for statement in code.split(';') {
        let Some((before, tree)) =
            statement.split_once(" use ").or(statement.strip_prefix("use ").map(|tree| ("", tree)))
        else {
            let words = statement.split(|letter: char| !(letter.is_alphanumeric() || "_:".contains(letter)));
            let paths = words.filter(|word| word.starts_with("crate::") || word.starts_with("super::"));
            found.extend(
                paths.filter(|&path| !statement.contains(&format!("in {path})"))).map(|path| (names(path), false)),
            );
            continue;
        };
        // The paths that lead to each open brace.
        let (mut open, is_public) = (vec![Vec::new()], before.contains("pub"));
        for part in tree.split_inclusive(['{', '}', ',']) {
            let path = [open[open.len() - 1].clone(), names(part.trim_end_matches(['{', '}', ',']))].concat();
            match part.ends_with('{') {
                true => open.push(path),
                false if path.len() > open[open.len() - 1].len() => found.push((path, is_public)),
                false => {}
            }
            open.truncate(open.len() - usize::from(part.ends_with('}')));
        }
    }
    found
}

fn names(path: &str) -> Vec<String> {
    path.split("::").filter_map(|name| name.split_whitespace().next()).map(String::from).collect()
}

/// The file that a path leads to from a module, unless it leads out of the crate.
fn resolve(files: &BTreeMap<Module, Vec<Mention>>, from: &Module, path: &[String]) -> Option<Module> {
    let mut here = from.clone();
    for (index, name) in path.iter().enumerate() {
        let child = [&here[..], std::slice::from_ref(name)].concat();
        match name.as_str() {
            "crate" => here.clear(),
            "super" => _ = here.pop(),
            "self" => {}
            _ if files.contains_key(&child) => here = child,
            _ if index == 0 => return None,
            _ => {
                // A child may also name what its parent imports privately.
                let is_open = |mention: &&Mention| mention.1 || here.len() < from.len() && from.starts_with(&here);
                let brought_in = files[&here].iter().filter(is_open).find(|(path, _)| path.last() == Some(name));
                return brought_in.map_or(Some(here.clone()), |(path, _)| resolve(files, &here, path));
            }
        }
    }
    Some(here)
}
