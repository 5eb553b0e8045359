//! Where a map looks, and from which side.

use sphgrid::rotation_towards;

use super::content::{Content, have_velocities, read_types};
use super::shape::{Output, Shape};
use crate::Result;
use crate::document::{Table, Value};
use crate::host::Host;
use crate::subject::V_LOS;
use crate::units::Unit;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Centre {
    Fixed([f64; 3]),
    Particle(i128),
    OfMass,
    Densest,
    Heaviest,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Orientation {
    /// The rows are the view's axes.
    Fixed([[f64; 3]; 3]),
    FaceOn,
    EdgeOn,
}

pub struct Viewpoint {
    pub centre: Centre,
    /// The types whose centre, spin and bulk velocity count.
    pub follow_types: Vec<String>,
    pub follow_radius: Option<f64>,
    pub is_steady: bool,
    /// Whether v_los is measured against the motion of what is followed.
    pub moves_along: bool,
    pub orientation: Orientation,
    /// In degrees, and `orbit` in degrees a frame.
    pub tilt: f64,
    pub turn: f64,
    pub orbit: f64,
}

impl Viewpoint {
    pub const KEYS: &[&str] =
        &["centre", "follow_types", "follow_radius", "steady", "orientation", "up", "tilt", "turn", "orbit"];

    pub fn read(table: &Table<'_>, host: &Host, content: &Content, shape: &Shape) -> Result<Self> {
        let centre = table.or("centre", Centre::Fixed(host.box_centre()), |value| read_centre(value, host))?;
        let follow_types = table.or("follow_types", content.types.clone(), |list| read_types(list, host))?;
        if matches!(centre, Centre::Particle(_)) && !host.types.iter().any(|kind| kind.has("id")) {
            return Err(table.error("centre", "follows an ID, but no type has the column `id`"));
        }
        let orientation = read_orientation(table, host)?;
        let uses_v_los = content.uses_v_los() || matches!(&shape.output, Output::Cube(line) if line.quantity == V_LOS);
        let moves_along = uses_v_los && !matches!(centre, Centre::Fixed(_));
        if (moves_along || !matches!(orientation, Orientation::Fixed(_))) && !have_velocities(&follow_types, host) {
            let key = if moves_along { "follow_types" } else { "orientation" };
            return Err(table.error(key, "needs the columns vx and vy in each type that is followed"));
        }
        if let Some(key) = ["tilt", "turn", "orbit"].into_iter().find(|key| host.is_2d && table.get(key).is_some()) {
            return Err(table.error(key, "would leave the plane of a 2D run"));
        }
        let degrees = |value: &Value<'_>| value.in_unit(&Unit::named("deg")).number();
        Ok(Self {
            centre,
            follow_types,
            follow_radius: table.optional("follow_radius", |radius| radius.in_unit(&host.length_unit).positive())?,
            is_steady: table.or("steady", true, Value::boolean)?,
            moves_along,
            orientation,
            tilt: table.or("tilt", 0.0, degrees)?,
            turn: table.or("turn", 0.0, degrees)?,
            orbit: table.or("orbit", 0.0, degrees)?,
        })
    }

    /// Whether every frame looks along the same axis of the box.
    pub fn is_along_an_axis(&self) -> bool {
        let is_axis = |rows: [[f64; 3]; 3]| rows[2].iter().filter(|&&part| part != 0.0).count() == 1;
        matches!(self.orientation, Orientation::Fixed(rows) if is_axis(rows))
            && [self.tilt, self.turn, self.orbit] == [0.0; 3]
    }
}

fn read_centre(value: &Value<'_>, host: &Host) -> Result<Centre> {
    if value.is_array() {
        return value.in_unit(&host.length_unit).array(Value::number).map(Centre::Fixed);
    }
    if value.is_table() {
        value.table()?.only(&["id"])?;
        return value.table()?.required("id", |id| id.integer(i64::MIN.into()..=u64::MAX.into())).map(Centre::Particle);
    }
    let named = [
        ("box", Centre::Fixed(host.box_centre())),
        ("centre-of-mass", Centre::OfMass),
        ("densest", Centre::Densest),
        ("heaviest", Centre::Heaviest),
    ];
    value.choice(&named).map_err(|problem| problem + ", [x, y, z], { id = N }")
}

fn read_orientation(table: &Table<'_>, host: &Host) -> Result<Orientation> {
    const X: [f64; 3] = [1.0, 0.0, 0.0];
    const Y: [f64; 3] = [0.0, 1.0, 0.0];
    const Z: [f64; 3] = [0.0, 0.0, 1.0];
    let line_of_sight = match table.get("orientation") {
        None => Z,
        Some(value) if host.is_2d => value.choice(&[("z", Z)])?,
        Some(value) if value.is_array() => value.array(Value::number)?,
        Some(value) => match value
            .name(&["x", "y", "z", "face-on", "edge-on"])
            .map_err(|problem| problem + ", [x, y, z]")?
        {
            "x" => X,
            // From -y, so that x runs to the right with z up.
            "y" => Y.map(|part| 0.0 - part),
            "z" => Z,
            _ if table.get("up").is_some() => return Err(table.error("up", "is set by the spin in this orientation")),
            "face-on" => return Ok(Orientation::FaceOn),
            _ => return Ok(Orientation::EdgeOn),
        },
    };
    let rotation = match table.optional("up", |up| up.array(Value::number))? {
        Some(up) => rotation_towards(line_of_sight, up)
            .map_err(|_| table.error("up", "and the orientation must be two directions that differ")),
        None => rotation_towards(line_of_sight, Z)
            .or(rotation_towards(line_of_sight, Y))
            .map_err(|_| table.error("orientation", "has no direction")),
    };
    rotation.map(Orientation::Fixed)
}
