//! A map's grid: its kind of output, its cells and its size.

use super::content::have_velocities;
use super::{Content, Estimator, Table, V_LOS, Value};
use crate::Result;
use crate::host::Host;

/// Beyond any screen. It keeps a picture's row among the small allocations.
const MOST_PIXELS: usize = 32768;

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
    /// Pairs of a date and the width then, in order.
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
    ("cube", &["pixels", "depth", "channels", "channel_range", "line", "line_width"]),
];

fn output_name(table: &Table<'_>, host: &Host) -> Result<&'static str> {
    let names = OUTPUTS.map(|output| output.0);
    table.or("output", "projection", |value| value.name(if host.is_2d { &["projection", "cube"] } else { &names }))
}

impl Shape {
    pub fn keys(table: &Table<'_>, host: &Host) -> Result<Vec<&'static str>> {
        let name = output_name(table, host)?;
        let own = OUTPUTS.iter().filter(|output| output.0 == name).flat_map(|output| output.1);
        Ok(["output", "width", "physical"].iter().chain(own).copied().collect())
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
            "sky" => {
                Output::Sky { nside: table.or("nside", 128, |value| value.count(16384))?, rays: Rays::read(table)? }
            }
            _ => {
                let is_angle = |degrees| (0.001..=170.0).contains(&degrees);
                let degrees =
                    table.or("angle", 60.0, |value| value.number_if("from 0.001 to 170 degrees", is_angle))?;
                Output::Camera { angle: degrees.to_radians(), rays: Rays::read(table)? }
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
        let keyframes = match (&output, host.box_size()) {
            // A sky has no width. Its shell stands in where the follower needs a scale.
            (Output::Sky { rays: Rays { shell: Some([_, far]), .. }, .. }, _) if far.is_finite() => {
                table.or("width", vec![[0.0, 2.0 * far]], read_keyframes)?
            }
            (_, 0.0) => table.required("width", read_keyframes)?,
            (_, size) => table.or("width", vec![[0.0, size]], read_keyframes)?,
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
            depth: table.optional("depth", Value::positive)?,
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

    /// Between keyframes the width changes by equal factors, which looks like a steady zoom.
    pub fn width(&self, date: f64) -> f64 {
        let after = self.keyframes.partition_point(|keyframe| keyframe[0] <= date);
        let [from, to] = [after.max(1) - 1, after.min(self.keyframes.len() - 1)].map(|index| self.keyframes[index]);
        if from[0] == to[0] { from[1] } else { from[1] * (to[1] / from[1]).powf((date - from[0]) / (to[0] - from[0])) }
    }
}

fn read_keyframes(value: &Value<'_>) -> Result<Vec<[f64; 2]>> {
    if !value.is_array() {
        return Ok(vec![[0.0, value.positive()?]]);
    }
    let wrong = || value.expected("one number, or [[date, width], ...] with rising dates and widths above 0");
    let pairs = value.items().iter().map(|pair| pair.array(Value::number)).collect::<Result<Vec<[f64; 2]>>>();
    let pairs = pairs.map_err(|_| wrong())?;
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
            if !value.is_string() {
                return value
                    .number_if("0 or more", |width| width >= 0.0 && width.is_finite())
                    .map(LineWidth::Constant);
            }
            let name = content.read_quantity(value, host)?;
            match content.unit(&name, host)? == unit {
                true => Ok(LineWidth::Quantity(name)),
                false => Err(value.expected(format!("in the unit of `{quantity}`"))),
            }
        })?;
        Ok(Self {
            channels: table.or("channels", 64, |value| value.count(MOST_PIXELS))?,
            edges: table.required("channel_range", Value::finite_interval)?,
            quantity,
            width,
        })
    }
}

impl Rays {
    fn read(table: &Table<'_>) -> Result<Self> {
        let shell = table.optional("shell", |value| match value.interval()? {
            [near, _] if near < 0.0 => Err(value.expected("[near, far], from 0 on")),
            shell => Ok(shell),
        })?;
        let is_per_steradian =
            table.or("measure", false, |value| value.choice(&[("column", false), ("amount", true)]))?;
        Ok(Self { shell, is_per_steradian })
    }
}
