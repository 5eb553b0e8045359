//! Units: their products, their conversions, and how they are written.

mod notation;
mod symbols;

use self::notation::{Terms, multiply};
use crate::{Result, require};

/// A number times a product of powers of symbols. A symbol that is not known converts only to itself.
#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    pub factor: f64,
    terms: Terms,
}

/// For each cgs unit, the larger ones that astronomers use, in rising order.
const CUSTOMARY: [(&str, &[&str]); 4] = [
    ("cm", &["km", "solRad", "AU", "pc", "kpc", "Mpc"]),
    ("g", &["solMass"]),
    ("s", &["d", "yr", "Myr", "Gyr"]),
    ("cm/s", &["km/s"]),
];

/// The units in which one speaks of times and lengths, each with the least number of it that is usual.
#[rustfmt::skip]
const NATURAL: [(&str, f64); 17] = [
    ("ms", 0.0), ("s", 0.01), ("h", 1.0), ("d", 2.0), ("yr", 1.0), ("kyr", 1.0), ("Myr", 1.0), ("Gyr", 1.0),
    ("cm", 0.0), ("m", 1.0), ("km", 1.0), ("solRad", 0.1), ("AU", 0.1), ("pc", 0.1), ("kpc", 0.5), ("Mpc", 0.5),
    ("Gpc", 1.0),
];

impl Unit {
    pub const NONE: Self = Self { factor: 1.0, terms: Vec::new() };

    /// A unit without a number. Text that is no product of powers stays one symbol.
    pub fn named(text: &str) -> Self {
        let (factor, terms) = notation::read(text).unwrap_or_else(|| (1.0, vec![(text.into(), 1.0)]));
        Self { factor, terms }
    }

    /// A unit as the host gives it, with an optional number in front.
    pub fn of_host(text: &str) -> Result<Self> {
        let text = text.trim();
        let is_fit = text.len() <= 48 && text.bytes().all(|letter| (b' '..=b'~').contains(&letter) && letter != b'\'');
        require!(is_fit, "the unit `{text}` must be at most 48 ASCII characters, without quotes");
        let (first, rest) = text.split_once(' ').unwrap_or((text, ""));
        let (factor, name) = first.parse().map_or((1.0, text), |factor: f64| (factor, rest.trim()));
        require!(factor > 0.0 && factor.is_finite(), "the number in the unit `{text}` must be positive");
        let given = Self::named(name).scaled(factor);
        let larger = CUSTOMARY.iter().find(|(base, _)| *base == name).map_or(&[][..], |(_, larger)| larger);
        // Codes round their constants, and some divide them by the Hubble parameter.
        let customary = larger.iter().rev().find_map(|name| given.expressed_in(name).filter(|unit| unit.factor > 0.5));
        Ok(customary.unwrap_or(given))
    }

    /// Whether the host has said nothing of it.
    pub fn is_unstated(&self) -> bool {
        *self == Self::NONE
    }

    pub fn has_symbols(&self) -> bool {
        !self.terms.is_empty()
    }

    pub fn unknown_symbol(&self) -> Option<&str> {
        self.terms.iter().map(|term| term.0.as_str()).find(|symbol| symbols::size(symbol).is_none())
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self { factor: self.factor * factor, terms: self.terms.clone() }
    }

    /// The symbols alone.
    pub fn bare(&self) -> Self {
        Self { factor: 1.0, terms: self.terms.clone() }
    }

    /// This unit times a power of another.
    pub fn times(&self, other: &Self, power: i32) -> Self {
        let mut product = self.scaled(other.factor.powi(power));
        other.terms.iter().for_each(|(symbol, own)| multiply(&mut product.terms, symbol, own * f64::from(power)));
        product
    }

    /// The product, in this unit's own symbols where it has them: g cm-3 times kpc is in g cm-2.
    pub fn integrated_over(&self, other: &Self) -> Self {
        let own = self.terms.iter().rev().find_map(|(symbol, _)| other.expressed_in(symbol));
        self.times(own.as_ref().unwrap_or(other), 1)
    }

    /// The same unit in cm, g, s, K, A and rad.
    pub fn in_base_units(&self) -> Self {
        let mut base = Self::NONE.scaled(self.factor);
        for (symbol, power) in &self.terms {
            match symbols::size(symbol) {
                Some((size, dimension)) => {
                    base.factor *= size.powf(*power);
                    dimension.iter().for_each(|(name, own)| multiply(&mut base.terms, name, own * power));
                }
                None => multiply(&mut base.terms, symbol, *power),
            }
        }
        base.terms.sort_by(|a, b| a.0.cmp(&b.0));
        base
    }

    /// How many of the other unit make this one, if they measure the same thing.
    pub fn over(&self, other: &Self) -> Option<f64> {
        if self.terms == other.terms {
            return Some(self.factor / other.factor);
        }
        let ratio = self.times(other, -1).in_base_units();
        Some(ratio.factor).filter(|factor| ratio.terms.is_empty() && factor.is_normal())
    }

    fn expressed_in(&self, name: &str) -> Option<Self> {
        let unit = Self::named(name);
        Some(unit.scaled(self.over(&unit)?))
    }

    /// The same unit, in the symbol that suits a time or a length of `size` times it.
    pub fn natural_for(&self, size: f64) -> Self {
        let suits = |&(name, least): &(&str, f64)| {
            self.expressed_in(name).filter(|unit| size.abs() * unit.factor >= least * (1.0 - 1e-6))
        };
        NATURAL.iter().rev().find_map(suits).filter(|_| size != 0.0).unwrap_or_else(|| self.clone())
    }

    /// The symbols, in the notation of the FITS standard.
    pub fn name(&self) -> String {
        if let [(above, 1.0), (below, -1.0)] = &self.terms[..]
            && below == "s"
        {
            return format!("{above}/s");
        }
        self.joined(|symbol, power| match power {
            1.0 => symbol.into(),
            _ if power.fract() == 0.0 => format!("{symbol}{power}"),
            _ => format!("{symbol}({power})"),
        })
    }

    /// The symbols, with the marks that a picture's lettering takes.
    pub fn typeset(&self) -> String {
        self.joined(|symbol, power| match power {
            1.0 => symbols::typeset(symbol),
            _ => format!("{}^{{{}}}", symbols::typeset(symbol), power.to_string().replace('-', "−")),
        })
    }

    fn joined(&self, write: impl Fn(&str, f64) -> String) -> String {
        self.terms.iter().map(|(symbol, power)| write(symbol, *power)).collect::<Vec<_>>().join(" ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cgs_units_become_an_astronomers() {
        for (text, factor, name) in [
            ("3.08567758e21 cm", 1.0, "kpc"),
            ("1.98841e43 g", 1e10, "solMass"),
            ("3.08567758e19 s", 977.792, "Gyr"),
            ("1e5 cm/s", 1.0, "km/s"),
            ("1 cm", 1.0, "cm"),
            ("1e10 solMass", 1e10, "solMass"),
            ("10**3 Msun", 1e3, "solMass"),
            ("g cm-3", 1.0, "g cm-3"),
            ("log(K)", 1.0, "log(K)"),
        ] {
            let unit = Unit::of_host(text).unwrap();
            assert!(unit.name() == name && (unit.factor / factor - 1.0).abs() < 1e-6, "{text}: {unit:?}");
        }
        assert!(Unit::of_host("0 cm").is_err() && Unit::of_host("µm").is_err());
    }

    #[test]
    fn products_keep_their_meaning() {
        let times = |a, b, power| Unit::of_host(a).unwrap().times(&Unit::of_host(b).unwrap(), power);
        assert_eq!(times("8 erg/s", "2 kpc", -2), Unit::named("erg s-1 kpc-2").scaled(2.0));
        assert_eq!(times("solMass", "km/s", -1).name(), "solMass km-1 s");
        assert_eq!(times("K", "kg.m-3", -1).name(), "K kg-1 m3");
        assert_eq!(times("km/s", "km/s", 1).name(), "km2 s-2");
        assert_eq!(times("", "", -2).name(), "");
        assert_eq!(Unit::named("g cm-3").integrated_over(&Unit::named("km")), Unit::named("g cm-2").scaled(1e5));
    }

    #[test]
    fn every_way_to_write_a_power_is_read() {
        for text in ["g/cm^2", "g / cm**2", "g.cm-2", "g*cm^(-2)", "g cm^{-2}", "g cm⁻²", "g/(cm cm)", "(g/cm)/cm"] {
            assert_eq!(Unit::named(text).name(), "g cm-2", "{text}");
        }
        assert_eq!(Unit::named("sqrt(g) cm(-1/2) s^1.5").name(), "g(0.5) cm(-0.5) s(1.5)");
        assert_eq!(Unit::named("1/cm^3").typeset(), "cm^{−3}");
        assert_eq!(Unit::named("mpc").unknown_symbol(), Some("mpc"));
    }
}
