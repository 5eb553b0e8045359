//! The symbols of units that are understood, and their sizes. The values are the IAU's and CODATA's.

const PARSEC: f64 = 3.085_677_581_491_367e18;
const YEAR: f64 = 365.25 * 86400.0;

const PREFIXES: [(char, f64); 7] =
    [('n', 1e-9), ('u', 1e-6), ('m', 1e-3), ('c', 1e-2), ('k', 1e3), ('M', 1e6), ('G', 1e9)];

/// Powers of the base units, which are cm, g, s, K, A and rad.
pub type Dimension = &'static [(&'static str, f64)];

const LENGTH: Dimension = &[("cm", 1.0)];
const MASS: Dimension = &[("g", 1.0)];
const TIME: Dimension = &[("s", 1.0)];
const ANGLE: Dimension = &[("rad", 1.0)];
const ENERGY: Dimension = &[("g", 1.0), ("cm", 2.0), ("s", -2.0)];
const POWER: Dimension = &[("g", 1.0), ("cm", 2.0), ("s", -3.0)];
const MAGNETIC_FIELD: Dimension = &[("g", 1.0), ("s", -2.0), ("A", -1.0)];

/// Each symbol of the FITS standard, the prefixes that it takes here, and its size in the base units. Parsecs and years
/// take no small prefix, since whoever types "mpc" or "myr" does not mean a thousandth.
const SYMBOLS: [(&str, &str, f64, Dimension); 29] = [
    ("m", "numck", 100.0, LENGTH),
    ("solRad", "", 6.957e10, LENGTH),
    ("AU", "", 1.495_978_707e13, LENGTH),
    ("lyr", "", 2.997_924_58e10 * YEAR, LENGTH),
    ("pc", "kMG", PARSEC, LENGTH),
    ("g", "k", 1.0, MASS),
    ("u", "", 1.660_539_066_6e-24, MASS),
    ("solMass", "", 1.988_409_870_698_051e33, MASS),
    ("s", "num", 1.0, TIME),
    ("min", "", 60.0, TIME),
    ("h", "", 3600.0, TIME),
    ("d", "", 86400.0, TIME),
    ("yr", "kMG", YEAR, TIME),
    ("Hz", "kMG", 1.0, &[("s", -1.0)]),
    ("K", "umkM", 1.0, &[("K", 1.0)]),
    ("A", "", 1.0, &[("A", 1.0)]),
    ("rad", "", 1.0, ANGLE),
    ("deg", "", std::f64::consts::PI / 180.0, ANGLE),
    ("arcmin", "", std::f64::consts::PI / 10800.0, ANGLE),
    ("arcsec", "", std::f64::consts::PI / 648_000.0, ANGLE),
    ("sr", "", 1.0, &[("rad", 2.0)]),
    ("erg", "", 1.0, ENERGY),
    ("J", "kM", 1e7, ENERGY),
    ("eV", "kMG", 1.602_176_634e-12, ENERGY),
    ("W", "kM", 1e7, POWER),
    ("solLum", "", 3.828e33, POWER),
    ("Pa", "kMG", 10.0, &[("g", 1.0), ("cm", -1.0), ("s", -2.0)]),
    ("T", "num", 1e3, MAGNETIC_FIELD),
    ("G", "numk", 0.1, MAGNETIC_FIELD),
];

/// What people write for a unit, and what the standard does.
const SPELLINGS: [(&[&str], &str); 10] = [
    (&["Msun", "MSun", "msun", "M_sun", "Msol", "M_sol", "M☉", "M⊙"], "solMass"),
    (&["Rsun", "RSun", "rsun", "R_sun", "Rsol", "R☉", "R⊙"], "solRad"),
    (&["Lsun", "LSun", "lsun", "L_sun", "Lsol", "L☉", "L⊙"], "solLum"),
    (&["au"], "AU"),
    (&["sec", "second", "seconds"], "s"),
    (&["hr", "hour", "hours"], "h"),
    (&["day", "days"], "d"),
    (&["yrs", "year", "years"], "yr"),
    (&["degree", "degrees"], "deg"),
    (&["dyn"], "g cm s-2"),
];

/// The standard's notation for a word that is not in it.
pub fn respelt(word: &str) -> Option<&'static str> {
    SPELLINGS.iter().find(|(words, _)| words.contains(&word)).map(|(_, standard)| *standard)
}

/// A symbol's size in the base units, if it is known.
pub fn size(symbol: &str) -> Option<(f64, Dimension)> {
    SYMBOLS.iter().find_map(|&(name, prefixes, size, dimension)| {
        let factor = match symbol.strip_suffix(name)? {
            "" => 1.0,
            given => PREFIXES.iter().find(|(prefix, _)| prefixes.contains(*prefix) && given.chars().eq([*prefix]))?.1,
        };
        Some((factor * size, dimension))
    })
}

/// As a picture shows it.
pub fn typeset(symbol: &str) -> String {
    match (symbol, symbol.strip_prefix('u')) {
        ("solMass", _) => "M_{⊙}".into(),
        ("solRad", _) => "R_{⊙}".into(),
        ("solLum", _) => "L_{⊙}".into(),
        ("AU", _) => "au".into(),
        (_, Some(rest)) if !rest.is_empty() && size(symbol).is_some() => format!("µ{rest}"),
        _ => symbol.into(),
    }
}
