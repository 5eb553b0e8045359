//! Imports go one way: down the floors of the core, and in no circle among the files of the core or the recorder.

mod imports;

use std::collections::BTreeSet;

use imports::{Imports, Module, imports};

/// From the ground up. A module may import only from floors below its own. docs/architecture.md shows the same house.
const FLOORS: [&[&str]; 12] = [
    &["limits", "routes"],
    &["error"],
    &["report", "threads"],
    &["workspace"],
    &["simd"],
    &["math"],
    &["kernel", "particles"],
    &["grid", "method"],
    &["view"],
    &["driver", "tree"],
    &["flat", "from_point", "voronoi"],
    &["calibrate"],
];
/// The calls stand on all of those, and on each other in this order.
const CALLS: [&str; 5] = ["scatter", "estimate", "probes", "easy", "capi"];

fn floor(module: &Module) -> usize {
    let name = module[0].as_str();
    let among_calls = || CALLS.iter().position(|&call| call == name).map(|index| FLOORS.len() + index);
    FLOORS
        .iter()
        .position(|floor| floor.contains(&name))
        .or_else(among_calls)
        .unwrap_or_else(|| panic!("give src/{name} a floor"))
}

/// Each import that does not lead down.
fn upward(all: &Imports) -> Vec<String> {
    let pairs = all.iter().flat_map(|(from, to)| to.iter().map(move |to| (from, to)));
    let between_floors = pairs.filter(|(from, to)| !from.is_empty() && !to.is_empty() && from[0] != to[0]);
    let wrong = between_floors.filter(|(from, to)| floor(to) >= floor(from));
    wrong.map(|(from, to)| format!("{} -> {}", from.join("/"), to.join("/"))).collect()
}

/// The files that can reach themselves by their imports.
fn in_circles(all: &Imports) -> Vec<String> {
    let reaches_itself = |start: &&Module| {
        let (mut seen, mut next) = (BTreeSet::new(), Vec::from_iter(&all[*start]));
        while let Some(module) = next.pop() {
            next.extend(all[module].iter().filter(|&later| seen.insert(later)));
        }
        seen.contains(start)
    };
    all.keys().filter(reaches_itself).map(|module| module.join("/")).collect()
}

#[test]
fn the_core_imports_only_from_lower_floors() {
    assert_eq!(upward(&imports("src")), [""; 0]);
}

#[test]
fn no_files_import_each_other() {
    for source in ["src", "frontends/recorder/src"] {
        assert_eq!(in_circles(&imports(source)), [""; 0], "in {source}");
    }
}

#[test]
fn an_import_that_leads_up_would_be_noticed() {
    let (mut all, module) = (imports("src"), |path: &str| path.split('/').map(String::from).collect::<Module>());
    // `Kernel` is reached through the crate's root, and `Levels` through the re-exports of `grid`.
    assert!(all[&module("flat/exact")].is_superset(&[module("kernel"), module("grid/levels")].into()));
    all.get_mut(&module("grid/levels")).unwrap().insert(module("flat/exact"));
    assert_eq!(upward(&all), ["grid/levels -> flat/exact"]);
    assert!(in_circles(&all).contains(&"grid/levels".into()));
}
