//! The settings of a run that has none: a well-framed map of each type, with sinks and black holes as markers.

use crate::host::Host;
use crate::settings::VERSION;
use crate::survey::{centre_of_mass, radius_holding};
use crate::{Result, listed};

/// The frame is sized by the sphere with this share of the mass, so that a few strays do not empty it.
const FRAMED_SHARE: f64 = 0.9;
/// The width over that sphere's radius. It leaves a margin of a quarter.
const WIDTH_PER_RADIUS: f64 = 2.5;

/// The types that are points, whose density would show nothing.
const MARKED: [&str; 2] = ["sinks", "black_holes"];
/// Along the longer side.
const PIXELS: f64 = 1024.0;

/// Collective.
pub fn default_settings(host: &Host) -> Result<String> {
    let mut text = format!(
        "# Written by sphgrid's recorder, which reads it again whenever it changes. docs/recorder.md lists the keys.\n\
         # Lengths, times and cuts are in the simulation's own units, or are written with one, as \"30 kpc\".\n\
         version = {VERSION}\n\
         directory = \"movie\"\n"
    );
    let all: Vec<String> = host.types.iter().map(|kind| kind.name.clone()).collect();
    let has_matter = all.iter().any(|name| !MARKED.contains(&name.as_str()));
    let marked: Vec<&String> = all.iter().filter(|name| has_matter && MARKED.contains(&name.as_str())).collect();
    let markers = if marked.is_empty() { String::new() } else { format!("markers = {marked:?}\n") };
    for kind in host.types.iter().filter(|kind| !marked.contains(&&kind.name)) {
        // A type that is yet to form, as stars may be, is framed like all the matter.
        let (framed, frame) = match frame(host, std::slice::from_ref(&kind.name))? {
            None => (&all[..], frame(host, &all)?),
            own => (std::slice::from_ref(&kind.name), own),
        };
        let size = if host.box_size() > 0.0 { host.box_size() } else { 1.0 };
        let fills_the_box = |width: f64| host.shortest_period().is_some() && width > 0.7 * size;
        let view = match frame.filter(|&width| !fills_the_box(width)) {
            Some(width) => {
                let width: f64 = format!("{width:.1e}").parse().unwrap_or(width);
                let centre = format!("centre = \"centre-of-mass\"\nfollow_types = {framed:?}");
                format!("pixels = [{PIXELS}, {PIXELS}]\n{centre}\nwidth = {width:?}")
            }
            None => {
                let sides = [0, 1].map(|axis| Some(host.upper[axis] - host.lower[axis]).filter(|side| *side > 0.0));
                let [x, y] = sides.map(|side| side.unwrap_or(size));
                let [nx, ny] = [x, y].map(|side| (PIXELS * side / x.max(y)).round().max(1.0));
                format!("pixels = [{nx}, {ny}]\ncentre = \"box\"\nwidth = {x:?}")
            }
        };
        text += &format!(
            "\n[map.{name}]\n\
             types = [\"{name}\"]\n\
             sums = [\"mass\"]\n\
             means = []  # of: {columns}\n\
             {markers}\
             every = \"snapshot\"  # or {{ time = 0.1 }}, or {{ steps = 10 }}\n\
             {view}\n\
             orientation = \"z\"\n",
            name = kind.name,
            columns = listed(kind.names()),
        );
    }
    Ok(text)
}

/// Collective. The width that shows these types, or None if they have no extent.
fn frame(host: &Host, types: &[String]) -> Result<Option<f64>> {
    let Some(centre) = centre_of_mass(host, types, None)? else { return Ok(None) };
    Ok(radius_holding(host, types, centre, FRAMED_SHARE)?.map(|radius| WIDTH_PER_RADIUS * radius))
}
