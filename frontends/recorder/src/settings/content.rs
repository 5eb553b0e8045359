//! What a map shows: which particles, and which sums and means of them.

use sphgrid::MAX_FIELDS;

use super::{Table, Value, names};
use crate::Result;
use crate::host::{Cut, Host, Unit};
use crate::output::{COLOURS, Scale, Style};

/// The velocity away from the viewer. The recorder works it out for any type that has vx and vy.
pub const V_LOS: &str = "v_los";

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

/// One image of a map: the density of `quantity` times `weight`, or that over the density of `weight`.
pub struct Product {
    pub quantity: String,
    pub weight: Option<String>,
    pub is_mean: bool,
    pub style: Style,
}

/// The quantities whose product one field of the deposit adds up.
pub type Factors<'a> = (&'a str, Option<&'a str>);

impl Product {
    pub fn name(&self) -> String {
        match (self.is_mean, self.weight.as_deref()) {
            (true, Some("mass")) => format!("mean_{}", self.quantity),
            (true, Some(weight)) => format!("mean_{}_by_{weight}", self.quantity),
            (false, Some(weight)) => format!("{}_times_{weight}", self.quantity),
            (_, None) => self.quantity.clone(),
        }
    }

    pub fn numerator(&self) -> Factors<'_> {
        (&self.quantity, self.weight.as_deref())
    }

    pub fn denominator(&self) -> Option<Factors<'_>> {
        self.weight.as_deref().filter(|_| self.is_mean).map(|weight| (weight, None))
    }
}

pub struct Content {
    pub types: Vec<String>,
    /// None leaves the choice to each type.
    pub estimator: Option<Estimator>,
    pub neighbours: usize,
    pub products: Vec<Product>,
    pub cuts: Vec<Cut>,
}

impl Content {
    pub const KEYS: &[&str] = &["types", "sums", "means", "cuts", "estimator", "neighbours"];

    pub fn read(table: &Table<'_>, host: &Host) -> Result<Self> {
        let mut content = Self {
            types: table.or("types", vec![host.types[0].name.clone()], |list| read_types(list, host))?,
            estimator: table.optional("estimator", |value| value.choice(&Estimator::ALL))?,
            neighbours: table.or("neighbours", 32, |value| value.count(4096))?,
            products: Vec::new(),
            cuts: Vec::new(),
        };
        for (key, is_mean) in [("sums", false), ("means", true)] {
            for item in table.get(key).map_or(Vec::new(), |list| list.items()) {
                content.products.push(content.read_product(&item, is_mean, host)?);
            }
        }
        if content.products.is_empty() {
            content.unit("mass", host).map_err(|problem| table.error("types", problem))?;
            content.products.push(Product {
                quantity: "mass".into(),
                weight: None,
                is_mean: false,
                style: Style::default(),
            });
        }
        if content.factors().len() > MAX_FIELDS {
            return Err(table.error("means", format!("makes more than {MAX_FIELDS} sums and weights: split the map")));
        }
        if let Some(cuts) = table.optional("cuts", Value::table)? {
            cuts.only(&content.columns(host))?;
            for (quantity, range) in cuts.entries() {
                // Half-open, so that adjacent ranges share no particle.
                let [least, beyond] = range.interval()?;
                content.cuts.push(Cut { quantity: quantity.into(), least, greatest: beyond.next_down() });
            }
        }
        Ok(content)
    }

    fn read_product(&self, item: &Value<'_>, is_mean: bool, host: &Host) -> Result<Product> {
        let (quantity, mut weight, mut style);
        (weight, style) = (None, Style::default());
        if item.is_table() {
            let table = item.table()?;
            table.only(&["of", "weight", "range", "scale", "colours"])?;
            quantity = table.required("of", |value| self.read_quantity(value, host))?;
            weight = table.optional("weight", |value| self.read_quantity(value, host))?;
            style = Style {
                range: table.optional("range", Value::finite_interval)?,
                scale: table.optional("scale", |value| value.choice(&Scale::ALL))?,
                colours: table.optional("colours", |value| value.choice(&COLOURS))?,
            };
            style.check().map_err(|problem| table.error("range", problem))?;
        } else {
            quantity = self.read_quantity(item, host)?;
        }
        if is_mean && weight.is_none() {
            self.unit("mass", host).map_err(|problem| item.error(problem))?;
            weight = Some("mass".into());
        }
        Ok(Product { quantity, weight, is_mean, style })
    }

    /// The name of a quantity that all the types have, in one unit.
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

    pub fn unit(&self, quantity: &str, host: &Host) -> Result<Unit> {
        let name = if quantity == V_LOS { "vx" } else { quantity };
        let unit_in = |kind: &String| Ok(&host.particles(kind)?.quantity(name)?.unit);
        match &self.types.iter().map(unit_in).collect::<Result<Vec<_>>>()?[..] {
            [first, rest @ ..] if rest.iter().all(|unit| unit == first) => Ok((*first).clone()),
            _ => Err(format!("needs `{name}`, whose unit differs between the types")),
        }
    }

    /// The fields to deposit, each once.
    pub fn factors(&self) -> Vec<Factors<'_>> {
        let mut fields = Vec::new();
        for factors in self.products.iter().flat_map(|product| [Some(product.numerator()), product.denominator()]) {
            fields.extend(factors.filter(|factors| !fields.contains(factors)));
        }
        fields
    }

    pub fn uses_v_los(&self) -> bool {
        self.factors().iter().any(|&(quantity, weight)| quantity == V_LOS || weight == Some(V_LOS))
    }

    pub fn needs_estimator(&self, host: &Host) -> bool {
        host.types.iter().any(|kind| self.types.contains(&kind.name) && !kind.has("h"))
    }
}

pub fn read_types(list: &Value<'_>, host: &Host) -> Result<Vec<String>> {
    let choices: Vec<&str> = host.types.iter().map(|kind| kind.name.as_str()).collect();
    Ok(names(list, &choices)?.into_iter().map(String::from).collect())
}

pub fn have_velocities(types: &[String], host: &Host) -> bool {
    host.types.iter().filter(|kind| types.contains(&kind.name)).all(|kind| kind.has("vx") && kind.has("vy"))
}
