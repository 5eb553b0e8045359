//! Units: a name in FITS's notation, and how many of it make the host's unit.

use crate::{Result, require};

#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    pub factor: f64,
    /// Empty if there is none.
    pub name: String,
}

const PARSEC: f64 = 3.085_677_581_491_367e18;
const YEAR: f64 = 365.25 * 86400.0;

/// For each cgs unit, the larger ones that astronomers use, in rising order. The values are the IAU's.
const CUSTOMARY: [(&str, &[(&str, f64)]); 4] = [
    (
        "cm",
        &[
            ("km", 1e5),
            ("solRad", 6.957e10),
            ("AU", 1.495_978_707e13),
            ("pc", PARSEC),
            ("kpc", 1e3 * PARSEC),
            ("Mpc", 1e6 * PARSEC),
        ],
    ),
    ("g", &[("solMass", 1.988_409_870_698_051e33)]),
    ("s", &[("d", 86400.0), ("yr", YEAR), ("Myr", 1e6 * YEAR), ("Gyr", 1e9 * YEAR)]),
    ("cm/s", &[("km/s", 1e5)]),
];

impl Unit {
    pub const NONE: Self = Self { factor: 1.0, name: String::new() };

    pub fn parse(text: &str) -> Result<Self> {
        let text = text.trim();
        let is_fit = text.len() <= 48 && text.bytes().all(|letter| (b' '..=b'~').contains(&letter) && letter != b'\'');
        require!(is_fit, "the unit `{text}` must be at most 48 ASCII characters, without quotes");
        let (first, rest) = text.split_once(' ').unwrap_or((text, ""));
        let (factor, name) = first.parse().map_or((1.0, text), |factor: f64| (factor, rest.trim()));
        require!(factor > 0.0 && factor.is_finite(), "the number in the unit `{text}` must be positive");
        let larger = CUSTOMARY.iter().find(|(base, _)| *base == name).map_or(&[][..], |(_, larger)| larger);
        // Codes round their constants, and some divide them by the Hubble parameter.
        let (name, size) = larger.iter().rfind(|(_, size)| factor > 0.5 * size).copied().unwrap_or((name, 1.0));
        Ok(Self { factor: factor / size, name: name.into() })
    }

    /// This unit times a power of another.
    pub fn times(&self, other: &Self, power: i32) -> Self {
        let is_simple = |name: &str| name.bytes().all(|letter| letter.is_ascii_alphabetic());
        let left = if self.name.contains('/') { format!("({})", self.name) } else { self.name.clone() };
        let right = match (other.name.as_str(), power) {
            ("", _) | (_, 0) => return Self { factor: self.factor * other.factor.powi(power), ..self.clone() },
            (name, 1) if !name.contains('/') || left.is_empty() => name.into(),
            (name, _) if is_simple(name) => format!("{name}{power}"),
            // FITS has no power of a bracket, so each part takes its own.
            (name, _) => raised(name, power),
        };
        Self { factor: self.factor * other.factor.powi(power), name: format!("{left} {right}").trim().into() }
    }
}

/// A product such as "km/s" or "g cm-3" to a power, term by term.
fn raised(name: &str, power: i32) -> String {
    let mut terms = Vec::new();
    for (index, part) in name.split('/').enumerate() {
        for term in part.split([' ', '(', ')']).filter(|term| !term.is_empty()) {
            let base = term.trim_end_matches(|letter: char| !letter.is_ascii_alphabetic());
            let own = term[base.len()..].trim_start_matches(['*', '^']).parse::<i8>().map_or(1, i32::from);
            terms.push(match own * power * if index == 0 { 1 } else { -1 } {
                1 => base.into(),
                exponent => format!("{base}{exponent}"),
            });
        }
    }
    terms.join(" ")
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
            ("g cm-3", 1.0, "g cm-3"),
        ] {
            let unit = Unit::parse(text).unwrap();
            assert!(unit.name == name && (unit.factor / factor - 1.0).abs() < 1e-6, "{text}: {unit:?}");
        }
        assert!(Unit::parse("0 cm").is_err() && Unit::parse("µm").is_err());
    }

    #[test]
    fn products_keep_their_meaning() {
        let times = |a, b, power| Unit::parse(a).unwrap().times(&Unit::parse(b).unwrap(), power);
        assert_eq!(times("8 erg/s", "2 kpc", -2), Unit { factor: 2.0, name: "(erg/s) kpc-2".into() });
        assert_eq!(times("solMass", "km/s", -1).name, "solMass km-1 s");
        assert_eq!(times("K", "g cm-3", 1).name, "K g cm-3");
        assert_eq!(times("", "", -2).name, "");
    }
}
