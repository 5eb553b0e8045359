//! Reads TOML values, with errors that name the line, the key and what would be right.

use std::fmt::Display;
use std::ops::{Range, RangeInclusive};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::spelling::{suggestion, usual};
use super::text::hint;
use crate::units::Unit;
use crate::{Result, listed};

/// The number and the text of the line that holds this byte.
fn line_at(text: &str, offset: usize) -> (usize, &str) {
    let index = text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
    (index + 1, text.lines().nth(index).unwrap_or("").trim())
}

/// Parses a whole file and hands its top table to `read`.
pub fn read_document<T>(text: &str, read: impl FnOnce(Table<'_>) -> Result<T>) -> Result<T> {
    let root = DeTable::parse(text).map_err(|error| {
        let (number, line) = line_at(text, error.span().map_or(0, |span| span.start));
        let hint = hint(line).map_or(String::new(), |hint| format!(". {hint}"));
        format!("line {number}: `{line:.80}` is not TOML: {}{hint}", error.message())
    })?;
    read(Table { text, path: String::new(), start: 0, entries: root.get_ref() })
}

#[derive(Clone)]
pub struct Table<'a> {
    text: &'a str,
    /// The keys that lead here, each followed by a dot.
    path: String,
    start: usize,
    entries: &'a DeTable<'a>,
}

impl<'a> Table<'a> {
    /// In the order of the file.
    pub fn entries(&self) -> Vec<(&'a str, Value<'a>)> {
        let entry = |(key, value): (&'a Spanned<toml::de::DeString<'a>>, &'a Spanned<DeValue<'a>>)| {
            let path = format!("{}{}", self.path, key.get_ref());
            let value = Value { text: self.text, path, span: value.span(), value: value.get_ref(), unit: None };
            (key.get_ref().as_ref(), value)
        };
        let mut entries: Vec<(&str, Value<'_>)> = self.entries.iter().map(entry).collect();
        entries.sort_by_key(|(_, value)| value.span.start);
        entries
    }

    /// In any of the key's spellings.
    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        self.entries().into_iter().find(|(name, _)| usual(name) == key).map(|(_, value)| value)
    }

    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&Value<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    pub fn or<T>(&self, key: &str, default: T, read: impl FnOnce(&Value<'a>) -> Result<T>) -> Result<T> {
        Ok(self.optional(key, read)?.unwrap_or(default))
    }

    pub fn required<T>(&self, key: &str, read: impl FnOnce(&Value<'a>) -> Result<T>) -> Result<T> {
        self.optional(key, read)?.ok_or_else(|| self.error(key, "is missing, and is needed here"))
    }

    /// An error about `key`, at its line or else the table's.
    pub fn error(&self, key: &str, problem: impl Display) -> String {
        let start = self.get(key).map_or(self.start, |value| value.span.start);
        format!("line {}: `{}{key}` {problem}", line_at(self.text, start).0, self.path)
    }

    /// Refuses any other key, so that a misspelt one is not ignored, and two spellings of one.
    pub fn only(&self, keys: &[&str]) -> Result<()> {
        self.only_spelt(keys, usual)
    }

    /// The same for keys that are the host's names, which have one spelling.
    pub fn only_names(&self, names: &[&str]) -> Result<()> {
        self.only_spelt(names, |name| name)
    }

    fn only_spelt(&self, keys: &[&str], spelt: fn(&str) -> &str) -> Result<()> {
        let mut seen = Vec::new();
        for (written, value) in self.entries() {
            let key = spelt(written);
            if !keys.contains(&key) {
                let nearest = suggestion(key, keys);
                return Err(value.error(format!("is not a key here.{nearest} The keys are: {}", listed(keys))));
            }
            if seen.contains(&key) {
                return Err(value.error(format!("gives `{key}` a second time")));
            }
            seen.push(key);
        }
        Ok(())
    }
}

#[derive(Clone)]
pub struct Value<'a> {
    text: &'a str,
    path: String,
    span: Range<usize>,
    value: &'a DeValue<'a>,
    /// What a number is in. If there is one, the file may also give a number with any unit of that kind.
    unit: Option<Unit>,
}

impl<'a> Value<'a> {
    pub fn error(&self, problem: impl Display) -> String {
        format!("line {}: `{}` {problem}", line_at(self.text, self.span.start).0, self.path)
    }

    pub fn expected(&self, what: impl Display) -> String {
        let found = self.text.get(self.span.clone()).and_then(|found| found.lines().next()).unwrap_or("");
        self.error(format!("is {found:.60}, but must be {what}"))
    }

    /// The same value, whose numbers are read in this unit.
    pub fn in_unit(&self, unit: &Unit) -> Self {
        Self { unit: Some(unit.clone()), ..self.clone() }
    }

    pub fn without_unit(&self) -> Self {
        Self { unit: None, ..self.clone() }
    }

    pub fn is_string(&self) -> bool {
        self.value.is_str()
    }

    pub fn is_array(&self) -> bool {
        self.value.is_array()
    }

    pub fn is_table(&self) -> bool {
        self.value.is_table()
    }

    pub fn table(&self) -> Result<Table<'a>> {
        let entries = self.value.as_table().ok_or_else(|| self.expected("a table, as in { key = value }"))?;
        Ok(Table { text: self.text, path: format!("{}.", self.path), start: self.span.start, entries })
    }

    /// The items of a list. Anything else is a list of one.
    pub fn items(&self) -> Vec<Self> {
        let Some(items) = self.value.as_array() else { return vec![self.clone()] };
        items.iter().map(|item| Self { span: item.span(), value: item.get_ref(), ..self.clone() }).collect()
    }

    pub fn array<T, const N: usize>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<[T; N]> {
        let wrong = || self.expected(format!("a list of {N} numbers"));
        if self.items().len() != N {
            return Err(wrong());
        }
        self.items().iter().map(read).collect::<Result<Vec<T>>>()?.try_into().map_err(|_| wrong())
    }

    pub fn boolean(&self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub fn string(&self) -> Result<&'a str> {
        match self.value.as_str() {
            Some(text) if text.contains('\u{fffd}') => Err(self.error("is not UTF-8: save the file as that")),
            Some(text) => Ok(text),
            None => Err(self.expected("text in quotes")),
        }
    }

    /// One of `names`, in any case and any of its spellings.
    pub fn name<'n>(&self, names: &[&'n str]) -> Result<&'n str> {
        let text = self.value.as_str().unwrap_or("").trim();
        let like = |text: &str| names.iter().find(|name| name.eq_ignore_ascii_case(text));
        let found = names.iter().find(|name| **name == text).or(like(text)).or(like(usual(text)));
        found.copied().ok_or_else(|| self.expected(format!("one of: {}", listed(names))))
    }

    /// One or more of `choices`, each once.
    pub fn names<'n>(&self, choices: &[&'n str]) -> Result<Vec<&'n str>> {
        let names = self.items().iter().map(|item| item.name(choices)).collect::<Result<Vec<_>>>()?;
        if names.is_empty() || (1..names.len()).any(|i| names[..i].contains(&names[i])) {
            return Err(self.expected(format!("one or more of these, each once: {}", listed(choices))));
        }
        Ok(names)
    }

    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        let name = self.name(&names)?;
        Ok(choices[names.iter().position(|other| *other == name).unwrap_or(0)].1)
    }

    fn as_integer(&self) -> Option<i128> {
        self.value.as_integer().and_then(|integer| i128::from_str_radix(integer.as_str(), integer.radix()).ok())
    }

    /// 1000 and 1e3 are the same number.
    fn as_number(&self) -> Option<f64> {
        self.as_integer().map(|integer| integer as f64).or_else(|| self.value.as_float()?.as_str().parse().ok())
    }

    /// The number and the unit of a text such as "30 kpc".
    pub fn as_measure(&self) -> Option<(f64, Unit)> {
        let text = self.value.as_str()?.trim();
        let digits = text.find(|letter| !"0123456789+-.eE".contains(letter))?;
        // The e of "10eV" is not the number's.
        (1..=digits).rev().find_map(|end| Some((text[..end].parse().ok()?, Unit::named(text[end..].trim()))))
    }

    fn converted(&self, number: f64, given: &Unit, unit: &Unit) -> Result<f64> {
        if !unit.has_symbols() {
            return Err(self.expected("a plain number, since the simulation gives it no unit"));
        }
        let unknown = given.unknown_symbol().map_or(String::new(), |symbol| format!(", and `{symbol}` is not known"));
        let wrong = || self.expected(format!("in a unit that converts to {}{unknown}", unit.name()));
        Ok(number * given.over(unit).ok_or_else(wrong)?)
    }

    pub fn number_if(&self, what: &str, is_fit: impl Fn(f64) -> bool) -> Result<f64> {
        let number = match (self.as_measure(), &self.unit) {
            (Some((number, given)), Some(unit)) => Some(self.converted(number, &given, unit)?),
            _ => self.as_number(),
        };
        number.filter(|&number| is_fit(number)).ok_or_else(|| self.expected(format!("{what}{}", self.advice())))
    }

    /// What to do about a text that stands for a number.
    fn advice(&self) -> String {
        match (self.value.as_str(), &self.unit) {
            (Some(text), _) if text.trim().parse::<f64>().is_ok() => ", without quotes".into(),
            (Some(_), Some(unit)) if unit.has_symbols() => format!(", alone or as in \"2 {}\"", unit.name()),
            _ if self.as_measure().is_some() => ", without quotes or a unit".into(),
            _ => String::new(),
        }
    }

    pub fn number(&self) -> Result<f64> {
        self.number_if("a finite number", f64::is_finite)
    }

    pub fn positive(&self) -> Result<f64> {
        self.number_if("a number above 0", |number| number.is_finite() && number > 0.0)
    }

    /// A float is taken only where it is exact.
    pub fn integer(&self, range: RangeInclusive<i128>) -> Result<i128> {
        let exact = self.as_number().filter(|number| number.fract() == 0.0 && number.abs() < 2f64.powi(53));
        let integer =
            self.as_integer().or(exact.map(|number| number as i128)).filter(|integer| range.contains(integer));
        let wanted = || format!("a whole number from {} to {}{}", range.start(), range.end(), self.advice());
        integer.ok_or_else(|| self.expected(wanted()))
    }

    pub fn count(&self, most: usize) -> Result<usize> {
        Ok(self.integer(1..=most as i128)? as usize)
    }

    /// Two rising numbers, which may be infinite.
    pub fn interval(&self) -> Result<[f64; 2]> {
        let [low, high] = self.array(|end| end.number_if("a number or inf", |end| !end.is_nan()))?;
        if low < high { Ok([low, high]) } else { Err(self.expected("[low, high], with low below high")) }
    }

    pub fn finite_interval(&self) -> Result<[f64; 2]> {
        self.array::<f64, 2>(Self::number)?;
        self.interval()
    }
}
