//! What a map shows: which particles, and which sums and means of them.

use sphgrid::MAX_FIELDS;

use crate::Result;
use crate::document::{Table, Value};
use crate::host::{Cut, Host, ParticleType};
use crate::look::{ENTRY_KEYS, Look};
use crate::subject::{Factors, Subject, V_LOS};
use crate::units::Unit;

/// How particles without h are spread.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Estimator {
    Sph,
    Acic,
    Tess,
    Ngp,
    Cic,
    Tsc,
    Pcs,
}

impl Estimator {
    pub const ALL: [(&str, Self); 7] = [
        ("sph", Self::Sph),
        ("ngp", Self::Ngp),
        ("cic", Self::Cic),
        ("tsc", Self::Tsc),
        ("pcs", Self::Pcs),
        ("acic", Self::Acic),
        ("tess", Self::Tess),
    ];
}

/// One image of a map.
pub struct Product {
    pub subject: Subject,
    pub look: Look,
}

pub struct Content {
    pub types: Vec<String>,
    /// The column that serves as h in the types that have it.
    h: Option<String>,
    /// None leaves the choice to each type.
    pub estimator: Option<Estimator>,
    pub neighbours: usize,
    pub products: Vec<Product>,
    pub cuts: Vec<Cut>,
    /// Whether kernels end at their support, as a mean needs where its weight is faint.
    pub has_sharp_rim: bool,
    /// The types that are drawn as dots over the pictures.
    pub markers: Vec<String>,
}

impl Content {
    pub const KEYS: &[&str] =
        &["types", "sums", "means", "sharp_rim", "cuts", "markers", "h", "estimator", "neighbours"];

    /// The entries of `sums` and `means` in the order of the products, and whether each is a mean.
    pub fn entries<'a>(table: &Table<'a>) -> Vec<(Value<'a>, bool)> {
        let items = |key| table.get(key).map_or(Vec::new(), |list| list.items());
        let tagged = |(key, is_mean)| items(key).into_iter().map(move |item| (item, is_mean));
        [("sums", false), ("means", true)].into_iter().flat_map(tagged).collect()
    }

    /// The products get the default look.
    pub fn read(table: &Table<'_>, host: &Host) -> Result<Self> {
        let types = table.or("types", vec![host.types[0].name.clone()], |list| read_types(list, host))?;
        let mut content = Self {
            h: table.optional("h", |value| read_h(value, &types, host))?,
            types,
            estimator: table.optional("estimator", |value| value.choice(&Estimator::ALL))?,
            neighbours: table.or("neighbours", 32, |value| value.count(4096))?,
            products: Vec::new(),
            cuts: Vec::new(),
            has_sharp_rim: table.or("sharp_rim", false, Value::boolean)?,
            markers: table.or("markers", Vec::new(), |list| match list.items().is_empty() {
                true => Ok(Vec::new()),
                false => read_types(list, host),
            })?,
        };
        for (entry, is_mean) in Self::entries(table) {
            let subject = content.read_subject(&entry, is_mean, host)?;
            content.products.push(Product { subject, look: Look::default() });
        }
        if content.products.is_empty() {
            content.unit("mass", host).map_err(|problem| table.error("types", problem))?;
            let subject = Subject { quantity: "mass".into(), weight: None, is_mean: false };
            content.products.push(Product { subject, look: Look::default() });
        }
        if content.factors().len() > MAX_FIELDS {
            return Err(table.error("means", format!("makes more than {MAX_FIELDS} sums and weights: split the map")));
        }
        if let Some(cuts) = table.optional("cuts", Value::table)? {
            cuts.only_names(&content.columns(host))?;
            for (quantity, range) in cuts.entries() {
                // Plain numbers are in each type's own unit.
                let has_unit = range.items().iter().any(Value::is_string);
                let unit =
                    has_unit.then(|| content.unit(quantity, host)).transpose().map_err(|why| range.error(why))?;
                // Half-open, so that adjacent ranges share no particle.
                let [least, beyond] = range.in_unit(unit.as_ref().unwrap_or(&Unit::NONE)).interval()?;
                content.cuts.push(Cut { quantity: quantity.into(), least, greatest: beyond.next_down(), unit });
            }
        }
        Ok(content)
    }

    fn read_subject(&self, entry: &Value<'_>, is_mean: bool, host: &Host) -> Result<Subject> {
        let (quantity, mut weight) = if entry.is_table() {
            let (table, read) = (entry.table()?, |value: &Value<'_>| self.read_quantity(value, host));
            table.only(ENTRY_KEYS)?;
            (table.required("of", read)?, table.optional("weight", read)?)
        } else {
            (self.read_quantity(entry, host)?, None)
        };
        if is_mean && weight.is_none() {
            self.unit("mass", host).map_err(|problem| entry.error(problem))?;
            weight = Some("mass".into());
        }
        Ok(Subject { quantity, weight, is_mean })
    }

    /// The name of a quantity that all the types have, in units of one kind.
    pub fn read_quantity(&self, value: &Value<'_>, host: &Host) -> Result<String> {
        let mut choices = self.columns(host);
        if have_velocities(&self.types, host) {
            choices.push(V_LOS);
        }
        let name = value.name(&choices)?;
        self.unit(name, host).map_err(|problem| value.error(problem))?;
        Ok(name.into())
    }

    /// The columns that all the types have.
    fn columns<'h>(&self, host: &'h Host) -> Vec<&'h str> {
        let types = || host.types.iter().filter(|kind| self.types.contains(&kind.name));
        let first = types().next().map_or(Vec::new(), |kind| kind.names());
        first.into_iter().filter(|name| types().all(|kind| kind.has(name))).collect()
    }

    /// The unit of the first type's column. The others' are converted to it.
    pub fn unit(&self, quantity: &str, host: &Host) -> Result<Unit> {
        let name = if quantity == V_LOS { "vx" } else { quantity };
        let unit_in = |kind: &String| Ok(&host.particles(kind)?.quantity(name)?.unit);
        match &self.types.iter().map(unit_in).collect::<Result<Vec<_>>>()?[..] {
            [first, rest @ ..] if rest.iter().all(|unit| unit.over(first).is_some()) => Ok((*first).clone()),
            _ => Err(format!("needs `{name}`, whose units in the types do not convert to each other")),
        }
    }

    /// The column of a type's smoothing lengths, if it has one.
    pub fn h_of(&self, kind: &ParticleType) -> Option<&str> {
        self.h.as_deref().into_iter().chain(["h"]).find(|name| kind.has(name))
    }

    /// The fields to deposit, each once.
    pub fn factors(&self) -> Vec<Factors<'_>> {
        let mut fields = Vec::new();
        let subjects = self.products.iter().map(|product| &product.subject);
        for factors in subjects.flat_map(|subject| [Some(subject.numerator()), subject.denominator()]) {
            fields.extend(factors.filter(|factors| !fields.contains(factors)));
        }
        fields
    }

    pub fn uses_v_los(&self) -> bool {
        self.factors().iter().any(|&(quantity, weight)| quantity == V_LOS || weight == Some(V_LOS))
    }

    pub fn needs_estimator(&self, host: &Host) -> bool {
        host.types.iter().any(|kind| self.types.contains(&kind.name) && self.h_of(kind).is_none())
    }
}

fn read_h(value: &Value<'_>, types: &[String], host: &Host) -> Result<String> {
    let mut choices = Vec::new();
    for kind in host.types.iter().filter(|kind| types.contains(&kind.name)) {
        let is_length = |name: &&str| kind.conversion(name, &host.length_unit).is_ok();
        choices.extend(kind.names().into_iter().filter(is_length));
    }
    choices.sort_unstable();
    choices.dedup();
    value.name(&choices).map(Into::into)
}

pub fn read_types(list: &Value<'_>, host: &Host) -> Result<Vec<String>> {
    let choices: Vec<&str> = host.types.iter().map(|kind| kind.name.as_str()).collect();
    Ok(list.names(&choices)?.into_iter().map(String::from).collect())
}

pub fn have_velocities(types: &[String], host: &Host) -> bool {
    host.types.iter().filter(|kind| types.contains(&kind.name)).all(|kind| kind.has("vx") && kind.has("vy"))
}
