//! The keys of a sum or a mean that change how it is shown, and not what is deposited.

use crate::Result;
use crate::document::Value;
use crate::picture::{Colours, Scale, Style};
use crate::units::Unit;

/// Longer ones could not be read in a picture.
const LONGEST_LABEL: usize = 120;

#[derive(Clone, Default)]
pub struct Look {
    pub style: Style,
    pub label: Option<String>,
    pub unit: Option<Unit>,
}

impl Look {
    /// `entry` is one of `sums` or `means`, and `own` the unit that its values have by default.
    pub fn read(entry: &Value<'_>, own: &Unit) -> Result<Self> {
        if !entry.is_table() {
            return Ok(Self::default());
        }
        let table = entry.table()?;
        let style = Style {
            range: table.optional("range", Value::finite_interval)?,
            scale: table.optional("scale", |value| value.choice(&Scale::ALL))?,
            colours: table.optional("colours", |value| value.choice(&Colours::ALL))?,
        };
        style.check().map_err(|problem| table.error("range", problem))?;
        let label = table.optional("label", |value| match value.string()? {
            text if text.chars().count() <= LONGEST_LABEL && !text.contains(char::is_control) => Ok(text.into()),
            _ => Err(value.expected(format!("one line of at most {LONGEST_LABEL} letters, without \\"))),
        })?;
        Ok(Self { style, label, unit: table.optional("unit", |value| read_unit(value, own))? })
    }
}

/// The keys of an entry of `sums` or `means`.
pub const ENTRY_KEYS: &[&str] = &["of", "weight", "unit", "label", "range", "scale", "colours"];

fn read_unit(value: &Value<'_>, own: &Unit) -> Result<Unit> {
    let unit = Unit::named(value.string()?.trim());
    if !own.has_symbols() {
        return Err(value.error("cannot be set, since the simulation gives this quantity no unit"));
    }
    if unit.factor != 1.0 || own.over(&unit).is_none() {
        let unknown = unit.unknown_symbol().map_or(String::new(), |symbol| format!(", and `{symbol}` is not known"));
        return Err(value.expected(format!("a unit, with no number, that converts to {}{unknown}", own.name())));
    }
    Ok(unit)
}
