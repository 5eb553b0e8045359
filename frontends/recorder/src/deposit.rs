//! Hands this rank's particles to the core.

use std::ops::Range;

use sphgrid::{Block, Field, MAX_FIELDS, Method, Particles, Report, Settings, View};

use crate::Result;
use crate::host::{BATCH, Batch, Cut, Host, ParticleType, Source, VELOCITY, Values};
use crate::memory::zeros;
use crate::settings::{LineWidth, Map, Output};
use crate::subject::V_LOS;
use crate::units::Unit;
use crate::vector::{Vector, add, dot, length, scaled};

/// A ghost is its x, y, z and volume.
pub const GHOST: usize = 4;
const FIELDS: &[Field<'static>] = &[Field::mass(); MAX_FIELDS];

/// A quantity of the settings.
#[derive(Clone, Copy)]
enum Term<'a> {
    Read(Source),
    Constant(f64),
    LineOfSight([Source; 3], &'a Sight<'a>),
}

/// From where v_los is seen.
pub struct Sight<'a> {
    pub host: &'a Host,
    pub centre: Vector,
    pub towards_viewer: Vector,
    /// What v_los is measured against.
    pub velocity: Vector,
    /// None if the rays are parallel.
    pub observer: Option<Vector>,
}

impl Term<'_> {
    fn values(&self, batch: &Batch, position: &[Values; 3]) -> Values {
        match *self {
            Self::Read(source) => batch.read(&source),
            Self::Constant(value) => [value; BATCH],
            Self::LineOfSight(sources, Sight { host, centre, towards_viewer, velocity: bulk, observer }) => {
                let velocity = sources.map(|source| batch.read(&source));
                std::array::from_fn(|i| {
                    let of = |columns: &[Values; 3]| [columns[0][i], columns[1][i], columns[2][i]];
                    let away = observer.map_or(scaled(*towards_viewer, -1.0), |observer| {
                        // A particle has one value for all its periodic copies: that of the copy nearest the centre.
                        let to_centre = add(*centre, scaled(observer, -1.0));
                        let offset = add(to_centre, host.offset(*centre, of(position)));
                        scaled(offset, 1.0 / length(offset).max(f64::MIN_POSITIVE))
                    });
                    dot(away, add(of(&velocity), scaled(*bulk, -1.0)))
                })
            }
        }
    }
}

/// Where the smoothing lengths come from.
#[derive(Clone, Copy)]
pub enum Sizes<'a> {
    None,
    Column(Source),
    /// One for each slot.
    Estimated(&'a [f64]),
}

/// How one type's particles are read, in the core's gather callback.
pub struct Reading<'a> {
    pub kind: &'a ParticleType,
    pub sizes: Sizes<'a>,
    /// Other ranks' particles, which follow this rank's slots as neighbours only.
    pub ghosts: &'a [f64],
    /// Whether particles that the map cuts stay, with nothing to add. An estimator needs them as neighbours.
    pub keeps_cut_particles: bool,
    position: [Source; 3],
    rules: Vec<(Source, &'a Cut)>,
    cuts: Vec<(Source, &'a Cut)>,
    /// Each field adds up a quantity, or the product of two.
    fields: Vec<(Term<'a>, Option<Term<'a>>)>,
    /// A cube's place and width on the spectral axis.
    line: Option<[Term<'a>; 2]>,
}

impl<'a> Reading<'a> {
    /// The positions and masses of all live particles.
    pub fn of_mass(host: &Host, kind: &'a ParticleType) -> Result<Self> {
        Ok(Self {
            kind,
            sizes: Sizes::None,
            ghosts: &[],
            keeps_cut_particles: false,
            position: host.positions(kind)?,
            rules: kind.resolve(&kind.rules)?,
            cuts: Vec::new(),
            fields: vec![(Term::Read(kind.source("mass")?), None)],
            line: None,
        })
    }

    pub fn of_map(kind: &'a ParticleType, map: &'a Map, sight: &'a Sight<'a>) -> Result<Self> {
        let (host, content) = (sight.host, &map.content);
        let term_in = |name: &str, unit: &Unit| -> Result<Term<'a>> {
            Ok(if name == V_LOS {
                let [x, y, z] = VELOCITY.map(|name| kind.source_in(name, unit));
                Term::LineOfSight([x?, y?, z?], sight)
            } else {
                Term::Read(kind.source_in(name, unit)?)
            })
        };
        let term = |name: &str| term_in(name, &content.unit(name, host)?);
        let field = |(quantity, weight): (&str, Option<&str>)| Ok((term(quantity)?, weight.map(term).transpose()?));
        let line = match &map.shape.output {
            Output::Cube(line) => Some(match &line.width {
                LineWidth::Constant(width) => [term(&line.quantity)?, Term::Constant(*width)],
                LineWidth::Quantity(name) => {
                    [term(&line.quantity)?, term_in(name, &content.unit(&line.quantity, host)?)?]
                }
            }),
            _ => None,
        };
        Ok(Self {
            sizes: content.h_of(kind).map_or(Ok(Sizes::None), |h| host.lengths(kind, h, 1).map(Sizes::Column))?,
            cuts: kind.resolve(&content.cuts)?,
            fields: content.factors().into_iter().map(field).collect::<Result<_>>()?,
            line,
            ..Self::of_mass(host, kind)?
        })
    }

    pub fn field_count(&self) -> usize {
        self.fields.len()
    }

    /// The slots and the ghosts.
    pub fn count(&self) -> usize {
        self.kind.count + self.ghosts.len() / GHOST
    }

    /// Lends the particles to `work`, which may run on the host's threads.
    pub fn lend<T>(
        &self,
        host: &Host,
        work: impl FnOnce(&Particles<'_>) -> std::result::Result<T, sphgrid::Error>,
    ) -> Result<T> {
        let gather = |block: &mut Block<'_>| {
            let count = block.index.len();
            (0..count).step_by(BATCH).for_each(|first| self.gather(block, first..count.min(first + BATCH)));
        };
        let result = work(&Particles::new(self.count()).fields(&FIELDS[..self.fields.len()]).gather(&gather));
        host.threads.check()?;
        result.map_err(|error| error.to_string())
    }

    /// Adds the particles to `grid`.
    pub fn deposit(&self, host: &Host, view: View, method: Method<'_>, grid: &mut [f64]) -> Result<Report> {
        let settings = Settings::new(view, method).fields(self.fields.len()).threads(&host.threads);
        let size = settings.workspace_size().map_err(|error| error.to_string())?;
        let mut workspace = zeros(size.best).or_else(|_| zeros(size.minimum))?;
        self.lend(host, |particles| settings.deposit(particles, grid, &mut workspace))
    }

    fn gather(&self, block: &mut Block<'_>, part: Range<usize>) {
        let mut batch = self.kind.batch(block.index[part.clone()].iter().copied());
        batch.cut(&self.rules);
        if !self.keeps_cut_particles {
            batch.cut(&self.cuts);
        }
        let live = &mut block.live[part.clone()];
        live.fill(0);
        batch.places().for_each(|place| live[place] = 1);

        let mut position = self.position.map(|source| batch.read(&source));
        for (values, out) in position.iter().zip([&mut block.x, &mut block.y, &mut block.z]) {
            batch.spread(values, &mut out[part.clone()]);
        }
        let h = &mut block.h[part.clone()];
        match self.sizes {
            Sizes::None => h.fill(0.0),
            Sizes::Column(source) => batch.spread(&batch.read(&source), h),
            Sizes::Estimated(sizes) => {
                batch.places().zip(batch.index()).for_each(|(place, &index)| h[place] = sizes[index])
            }
        }
        if self.keeps_cut_particles {
            block.amount.iter_mut().for_each(|amount| amount[part.clone()].fill(0.0));
            batch.cut(&self.cuts);
            position = self.position.map(|source| batch.read(&source));
        }
        for ((quantity, weight), amount) in self.fields.iter().zip(block.amount.iter_mut()) {
            let mut values = quantity.values(&batch, &position);
            if let Some(weight) = weight {
                values.iter_mut().zip(weight.values(&batch, &position)).for_each(|(value, weight)| *value *= weight);
            }
            batch.spread(&values, &mut amount[part.clone()]);
        }
        if let Some([place, width]) = &self.line {
            batch.spread(&place.values(&batch, &position), &mut block.line[part.clone()]);
            batch.spread(&width.values(&batch, &position), &mut block.width[part.clone()]);
        }
        for i in part.filter(|_| !self.ghosts.is_empty()) {
            if let Some(ghost) = block.index[i].checked_sub(self.kind.count) {
                [block.x[i], block.y[i], block.z[i]] = [0, 1, 2].map(|axis| self.ghosts[GHOST * ghost + axis]);
                block.amount.iter_mut().for_each(|amount| amount[i] = 0.0);
                block.live[i] = 1;
            }
        }
    }
}

/// The density of this rank's share of these types. Bad particles are left for the map to report.
pub fn mass_on_grid(host: &Host, types: &[String], view: View, method: Method<'_>) -> Result<Vec<f64>> {
    let mut grid = zeros(view.cell_count().map_err(|error| error.to_string())?)?;
    for name in types {
        let kind = host.particles(name)?;
        let mut reading = Reading::of_mass(host, kind)?;
        reading.fields[0].0 = Term::Read(kind.source_in("mass", host.common_unit("mass", types)?)?);
        let _ = reading.deposit(host, view, method, &mut grid)?;
    }
    Ok(grid)
}
