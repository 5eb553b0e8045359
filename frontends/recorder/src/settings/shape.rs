//! A map's grid: its kind of output, its cells and its size.

use super::content::{Content, Estimator, have_velocities};
use super::schedule::read_date;
use crate::Result;
use crate::document::{Table, Value};
use crate::host::Host;
use crate::subject::{Per, Subject, V_LOS};
use crate::units::Unit;

/// Beyond any screen. It keeps a picture's row among the small allocations.
const MOST_PIXELS: usize = 32768;

/// The frequency of the 21 cm line, in Hz.
const HYDROGEN_LINE: f64 = 1_420_405_751.768;

pub enum LineWidth {
    Constant(f64),
    Quantity(String),
}

/// The spectral axis of a cube.
pub struct Line {
    pub channels: usize,
    pub edges: [f64; 2],
    pub quantity: String,
    pub width: LineWidth,
    /// In Hz. It only labels a velocity axis.
    pub rest_frequency: f64,
}

/// What a view from a point takes in.
pub struct Rays {
    pub shell: Option<[f64; 2]>,
    /// Whether a pixel holds the amount per steradian, and not the column density.
    pub is_per_steradian: bool,
}

pub enum Output {
    Projection,
    Slab,
    Slice,
    Volume {
        layers: usize,
    },
    Cube(Line),
    Sky {
        nside: usize,
        rays: Rays,
    },
    /// `angle` is the full horizontal one, in radians.
    Camera {
        angle: f64,
        rays: Rays,
    },
}

pub struct Shape {
    pub output: Output,
    pub pixels: [usize; 2],
    /// Pairs of a date and the width then, in order. Without any, the width is that of the box.
    keyframes: Vec<[f64; 2]>,
    pub depth: Option<f64>,
    /// Whether lengths are physical, and not comoving, both in the settings and in the results.
    pub is_physical: bool,
}

/// Each output, with its own keys.
const OUTPUTS: [(&str, &[&str]); 7] = [
    ("projection", &["pixels", "depth"]),
    ("slab", &["pixels", "depth"]),
    ("slice", &["pixels"]),
    ("volume", &["pixels", "depth"]),
    ("sky", &["nside", "shell", "measure"]),
    ("camera", &["pixels", "angle", "shell", "measure"]),
    ("cube", &["pixels", "depth", "channels", "channel_range", "line", "line_width", "rest_frequency"]),
];

pub fn output_name(table: &Table<'_>, host: &Host) -> Result<&'static str> {
    let names = OUTPUTS.map(|output| output.0);
    table.or("output", "projection", |value| value.name(if host.is_2d { &["projection", "cube"] } else { &names }))
}

impl Shape {
    /// Those of one output, or of any.
    pub fn keys(output: Option<&str>) -> Vec<&'static str> {
        let mut keys = vec!["output", "width", "physical"];
        for key in OUTPUTS.iter().filter(|(name, _)| output.is_none_or(|one| one == *name)).flat_map(|(_, own)| *own) {
            keys.extend(Some(key).filter(|key| !keys.contains(key)));
        }
        keys
    }

    pub fn read(table: &Table<'_>, host: &Host, content: &Content) -> Result<Self> {
        let name = output_name(table, host)?;
        let side = |value: &Value<'_>| value.count(MOST_PIXELS);
        let [nx, ny, layers] =
            table.or("pixels", [if matches!(name, "volume" | "cube") { 128 } else { 1024 }; 3], |value| {
                match (value.is_array(), name) {
                    (false, _) => Ok([side(value)?; 3]),
                    (true, "volume") => value.array(side),
                    (true, _) => value.array(side).map(|[nx, ny]| [nx, ny, 1]),
                }
            })?;
        let output = match name {
            "projection" => Output::Projection,
            "slab" => table.required("depth", |_| Ok(Output::Slab))?,
            "slice" => Output::Slice,
            "volume" => Output::Volume { layers },
            "cube" => Output::Cube(Line::read(table, host, content)?),
            "sky" => Output::Sky {
                nside: table.or("nside", 128, |value| value.count(16384))?,
                rays: Rays::read(table, host)?,
            },
            _ => {
                let is_angle = |degrees| (0.001..=170.0).contains(&degrees);
                let degrees = table.or("angle", 60.0, |value| {
                    value.in_unit(&Unit::named("deg")).number_if("from 0.001 to 170 degrees", is_angle)
                })?;
                Output::Camera { angle: degrees.to_radians(), rays: Rays::read(table, host)? }
            }
        };
        // The estimators are listed from the most widely usable on.
        let usable = match output {
            Output::Cube(_) => 5,
            Output::Sky { .. } | Output::Camera { .. } => 2,
            _ => Estimator::ALL.len() - usize::from(host.is_2d),
        };
        if content.needs_estimator(host) {
            table.optional("estimator", |value| value.choice(&Estimator::ALL[..usable]))?;
        }
        let read_keyframes = |value: &Value<'_>| read_keyframes(value, host);
        let keyframes = match (&output, host.box_size()) {
            // A sky has no width. Its shell stands in where the follower needs a scale.
            (Output::Sky { rays: Rays { shell: Some([_, far]), .. }, .. }, _) if far.is_finite() => {
                table.or("width", vec![[0.0, 2.0 * far]], read_keyframes)?
            }
            (_, 0.0) => table.required("width", read_keyframes)?,
            _ => table.or("width", Vec::new(), read_keyframes)?,
        };
        if let Output::Sky { rays, .. } | Output::Camera { rays, .. } = &output
            && host.shortest_period().is_some()
            && rays.shell.is_some_and(|shell| shell[1].is_infinite())
        {
            return Err(table.error("shell", "must end, since the box is periodic"));
        }
        Ok(Self {
            output,
            pixels: [nx, ny],
            keyframes,
            depth: table.optional("depth", |depth| depth.in_unit(&host.length_unit).positive())?,
            is_physical: table.or("physical", false, Value::boolean)?,
        })
    }

    pub fn name(&self) -> &'static str {
        match self.output {
            Output::Projection => "projection",
            Output::Slab => "slab",
            Output::Slice => "slice",
            Output::Volume { .. } => "volume",
            Output::Cube(_) => "cube",
            Output::Sky { .. } => "sky",
            Output::Camera { .. } => "camera",
        }
    }

    /// What the sums in its pictures are divided by.
    pub fn per(&self) -> Per {
        match &self.output {
            Output::Slice => Per::Volume,
            Output::Sky { rays, .. } | Output::Camera { rays, .. } if rays.is_per_steradian => Per::SolidAngle,
            _ => Per::Area,
        }
    }

    /// The unit of an image whose axes are in the unit `length`.
    pub fn unit(&self, subject: &Subject, content: &Content, host: &Host, length: &Unit) -> Result<Unit> {
        let of = |quantity: &str| content.unit(quantity, host);
        let amount = match &subject.weight {
            Some(_) if subject.is_mean => return of(&subject.quantity),
            Some(weight) => of(&subject.quantity)?.times(&of(weight)?, 1),
            None => of(&subject.quantity)?,
        };
        Ok(match &self.output {
            Output::Slice | Output::Volume { .. } => amount.times(length, -3),
            Output::Cube(line) => amount.times(length, -2).times(&of(&line.quantity)?, -1),
            _ if self.per() == Per::SolidAngle => amount.times(&Unit::named("sr"), -1),
            _ => amount.times(length, -2),
        })
    }

    /// The output's axes, the fastest first.
    pub fn cells(&self) -> Vec<usize> {
        let [nx, ny] = self.pixels;
        match &self.output {
            Output::Volume { layers } => vec![nx, ny, *layers],
            Output::Cube(line) => vec![nx, ny, line.channels],
            Output::Sky { nside, .. } => vec![12 * nside * nside],
            _ => vec![nx, ny],
        }
    }

    /// Between keyframes the width changes by equal factors, which looks like a steady zoom. None is the box,
    /// which is comoving whatever the map is.
    pub fn width(&self, date: f64) -> Option<f64> {
        let after = self.keyframes.partition_point(|keyframe| keyframe[0] <= date);
        let last = self.keyframes.len().checked_sub(1)?;
        let [from, to] = [after.max(1) - 1, after.min(last)].map(|index| self.keyframes[index]);
        let progress = if from[0] == to[0] { 0.0 } else { (date - from[0]) / (to[0] - from[0]) };
        Some(from[1] * (to[1] / from[1]).powf(progress))
    }
}

fn read_keyframes(value: &Value<'_>, host: &Host) -> Result<Vec<[f64; 2]>> {
    let value = value.in_unit(&host.length_unit);
    if !value.is_array() {
        return Ok(vec![[0.0, value.positive()?]]);
    }
    let wrong = || value.expected("one number, or [[date, width], ...] with rising dates and widths above 0");
    let read_pair = |pair: &Value<'_>| match &pair.items()[..] {
        [date, width] => Ok([read_date(date, host)?, width.number()?]),
        _ => Err(wrong()),
    };
    let pairs = value.items().iter().map(read_pair).collect::<Result<Vec<[f64; 2]>>>()?;
    let is_fit = !pairs.is_empty() && pairs.is_sorted_by(|a, b| a[0] < b[0]) && pairs.iter().all(|pair| pair[1] > 0.0);
    if is_fit { Ok(pairs) } else { Err(wrong()) }
}

impl Line {
    fn read(table: &Table<'_>, host: &Host, content: &Content) -> Result<Self> {
        let quantity = match have_velocities(&content.types, host) {
            true => table.or("line", V_LOS.into(), |value| content.read_quantity(value, host))?,
            false => table.required("line", |value| content.read_quantity(value, host))?,
        };
        let unit = content.unit(&quantity, host).map_err(|problem| table.error("line", problem))?;
        let width = table.or("line_width", LineWidth::Constant(0.0), |value| {
            if !value.is_string() || value.as_measure().is_some_and(|_| content.read_quantity(value, host).is_err()) {
                return value
                    .in_unit(&unit)
                    .number_if("0 or more", |width| width >= 0.0 && width.is_finite())
                    .map(LineWidth::Constant);
            }
            let name = content.read_quantity(value, host)?;
            match content.unit(&name, host)?.over(&unit).is_some() {
                true => Ok(LineWidth::Quantity(name)),
                false => Err(value.expected(format!("in a unit that converts to that of `{quantity}`"))),
            }
        })?;
        Ok(Self {
            channels: table.or("channels", 64, |value| value.count(MOST_PIXELS))?,
            edges: table.required("channel_range", |range| range.in_unit(&unit).finite_interval())?,
            quantity,
            width,
            rest_frequency: table
                .or("rest_frequency", HYDROGEN_LINE, |of| of.in_unit(&Unit::named("Hz")).positive())?,
        })
    }
}

impl Rays {
    fn read(table: &Table<'_>, host: &Host) -> Result<Self> {
        let shell = table.optional("shell", |value| match value.in_unit(&host.length_unit).interval()? {
            [near, _] if near < 0.0 => Err(value.expected("[near, far], from 0 on")),
            shell => Ok(shell),
        })?;
        let is_per_steradian =
            table.or("measure", false, |value| value.choice(&[("column", false), ("amount", true)]))?;
        Ok(Self { shell, is_per_steradian })
    }
}
