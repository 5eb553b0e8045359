//! What the host has said about itself.

mod kernel;
mod particles;
mod ranks;
mod threads;

use std::path::PathBuf;

pub use kernel::{HostKernel, KernelChoice};
pub use particles::{BATCH, Batch, Cut, ParticleType, Quantity, ReadValues, Source, Values};
pub use ranks::{Log, LogLine, Ranks, Sum};
pub use threads::{ParallelFor, Threads};

use crate::units::Unit;
use crate::{Result, fingerprint, require};

pub const POSITION: [&str; 3] = ["x", "y", "z"];
pub const VELOCITY: [&str; 3] = ["vx", "vy", "vz"];

/// Two units of length that differ by less than this are one, whose size has been rounded in two ways.
const ROUNDING_OF_A_UNIT: f64 = 2e-3;

pub struct Host {
    pub settings: PathBuf,
    pub preview: Option<PathBuf>,
    pub length_unit: Unit,
    pub time_unit: Unit,
    /// The kernel's number in `sphgrid.h` and its H/h.
    pub kernel: Option<(u32, f64)>,
    pub is_2d: bool,
    pub lower: [f64; 3],
    pub upper: [f64; 3],
    /// 0 on open axes.
    pub period: [f64; 3],
    pub is_cosmological: bool,
    pub threads: Threads,
    pub ranks: Ranks,
    pub types: Vec<ParticleType>,
}

impl Host {
    pub fn particles(&self, name: &str) -> Result<&ParticleType> {
        self.types.iter().find(|kind| kind.name == name).ok_or_else(|| format!("there is no type `{name}`"))
    }

    /// A column of lengths to this power, in the host's unit of length. If the host states none, that is the one of x.
    pub fn lengths(&self, kind: &ParticleType, name: &str, power: i32) -> Result<Source> {
        let first_x = self.types.iter().find_map(|kind| kind.quantity("x").ok()).map(|x| &x.unit);
        let length = first_x.filter(|_| self.length_unit.is_unstated()).unwrap_or(&self.length_unit);
        let factor = kind.conversion(name, &Unit::NONE.times(length, power))?;
        let is_rounding = (factor - 1.0).abs() < ROUNDING_OF_A_UNIT * f64::from(power);
        Ok(kind.source(name)?.scaled(if is_rounding { 1.0 } else { factor }))
    }

    pub fn positions(&self, kind: &ParticleType) -> Result<[Source; 3]> {
        self.comparable(kind, POSITION, &[])
    }

    /// A moving mesh's, or zeros.
    pub fn volumes(&self, kind: &ParticleType) -> Result<Source> {
        if kind.has("volume") { self.lengths(kind, "volume", if self.is_2d { 2 } else { 3 }) } else { Ok(Source::ZERO) }
    }

    /// The unit in which a quantity of these types is added up: that of the first, and for any velocity that of vx.
    pub fn common_unit(&self, name: &str, types: &[String]) -> Result<&Unit> {
        let first = self.particles(types.first().map_or("", String::as_str))?;
        Ok(&first.quantity(if VELOCITY.contains(&name) && first.has("vx") { "vx" } else { name })?.unit)
    }

    /// Columns that can be compared with each other and with those of all `types`. Positions are in the unit of length.
    pub fn comparable<const N: usize>(
        &self,
        kind: &ParticleType,
        names: [&str; N],
        types: &[String],
    ) -> Result<[Source; N]> {
        let mut sources = [Source::ZERO; N];
        for (source, name) in sources.iter_mut().zip(names) {
            *source = match POSITION.contains(&name) {
                true => self.lengths(kind, name, 1)?,
                false => kind.source_in(name, self.common_unit(name, types)?)?,
            };
        }
        Ok(sources)
    }

    pub fn box_centre(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| 0.5 * (self.lower[axis] + self.upper[axis]))
    }

    /// The box's longest side, or 0 if there is no box.
    pub fn box_size(&self) -> f64 {
        (0..3).map(|axis| self.upper[axis] - self.lower[axis]).fold(0.0, f64::max)
    }

    pub fn shortest_period(&self) -> Option<f64> {
        self.period.into_iter().filter(|&period| period > 0.0).reduce(f64::min)
    }

    /// From `origin` to the nearest periodic copy of `position`.
    #[inline]
    pub fn offset(&self, origin: [f64; 3], position: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| {
            let (step, period) = (position[axis] - origin[axis], self.period[axis]);
            if period > 0.0 && step.abs() > 0.5 * period { step - period * (step / period).round() } else { step }
        })
    }

    /// The copy of `position` that is inside the box.
    pub fn wrap(&self, position: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| match self.period[axis] {
            0.0 => position[axis],
            period => self.lower[axis] + (position[axis] - self.lower[axis]).rem_euclid(period),
        })
    }

    /// Stands for everything in the description that decides which collective calls a rank makes.
    pub fn fingerprint(&self) -> u32 {
        let modes = [self.is_2d, self.is_cosmological, self.preview.is_some()];
        let mut text = format!("{:?}", (self.lower, self.upper, self.period, modes));
        for kind in &self.types {
            text += &format!("{}: {:?}", kind.name, kind.names());
        }
        fingerprint(&text)
    }

    /// Refuses a description from which no map can be made.
    pub fn check(&self) -> Result<()> {
        require!(!self.types.is_empty(), "the host has declared no type of particle");
        for kind in &self.types {
            for name in ["x", "y", "mass"] {
                kind.quantity(name)?;
            }
            require!(self.kernel.is_some() || !kind.has("h"), "`{}` has h, but the host gave no kernel", kind.name);
        }
        Ok(())
    }
}

/// Whether a name can stand in a file's name on any system without leading anywhere else.
pub fn is_plain_name(name: &str) -> bool {
    let is_plain = |letter: u8| letter.is_ascii_alphanumeric() || letter == b'_' || letter == b'-';
    (1..=48).contains(&name.len()) && name.bytes().all(is_plain) && !name.starts_with('-')
}

pub const PLAIN_NAME: &str = "a name has 1 to 48 letters, digits, _ and -, and does not start with -";
