//! Reads a product of powers of symbols, in any of the FITS standard's forms: "g/cm^2", "kg.m-3", "(km/s)**2".

use super::symbols::respelt;

/// Symbols with their powers, each once and in the order written.
pub type Terms = Vec<(String, f64)>;

/// Multiplies `terms` by a power of a symbol.
pub fn multiply(terms: &mut Terms, symbol: &str, power: f64) {
    match terms.iter_mut().find(|term| term.0 == symbol) {
        Some(term) => term.1 += power,
        None => terms.push((symbol.into(), power)),
    }
    terms.retain(|term| term.1 != 0.0);
}

/// The power of ten and the terms, or None if the text is no such product.
pub fn read(text: &str) -> Option<(f64, Terms)> {
    let plain = |letter| match "⁰¹²³⁴⁵⁶⁷⁸⁹⁻−µμ".chars().position(|other| other == letter) {
        Some(place) => char::from(b"0123456789--uu"[place]),
        None => letter,
    };
    // Brackets recurse, so their number must be bounded.
    let text: String = Some(text).filter(|text| text.len() <= 256)?.chars().map(plain).collect();
    let mut reader = Reader(&text);
    let mut terms = reader.product().filter(|_| reader.0.is_empty())?;
    let tens = terms.iter().position(|term| term.0 == TEN).map_or(0.0, |place| terms.remove(place).1);
    Some((10f64.powf(tens), terms))
}

/// A power of ten is read as that of a symbol.
const TEN: &str = "10";

/// What is left of the text.
struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    fn skip(&mut self, start: &str) -> bool {
        self.0.strip_prefix(start).inspect(|rest| self.0 = rest).is_some()
    }

    fn take(&mut self, is_taken: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.find(|letter| !is_taken(letter)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    /// Up to the end or a closing bracket. A slash divides by the next factor alone.
    fn product(&mut self) -> Option<Terms> {
        let mut terms = Terms::new();
        loop {
            self.take(|letter| letter.is_whitespace() || "*.·".contains(letter));
            if self.0.is_empty() || self.0.starts_with(')') {
                return Some(terms);
            }
            let sign = if self.skip("/") || (terms.is_empty() && self.skip("1/")) { -1.0 } else { 1.0 };
            self.take(char::is_whitespace);
            let (factor, power) = (self.factor()?, self.power()?);
            factor.iter().for_each(|(symbol, own)| multiply(&mut terms, symbol, sign * power * own));
        }
    }

    fn factor(&mut self) -> Option<Terms> {
        if let Some(power) = [("(", 1.0), ("sqrt(", 0.5)].iter().find_map(|(start, to)| self.skip(start).then_some(to))
        {
            let inner = self.product().filter(|_| self.skip(")"))?;
            return Some(inner.into_iter().map(|(symbol, own)| (symbol, own * power)).collect());
        }
        if self.skip(TEN) {
            return self.0.starts_with(['*', '^', '(', '+', '-']).then(|| vec![(TEN.into(), 1.0)]);
        }
        let word = self.take(|letter| letter.is_alphabetic() || "_☉⊙".contains(letter));
        match respelt(word) {
            Some(standard) => Reader(standard).product(),
            None => (!word.is_empty()).then(|| vec![(word.into(), 1.0)]),
        }
    }

    /// 1 if none is written.
    fn power(&mut self) -> Option<f64> {
        let is_marked = self.skip("**") || self.skip("^");
        let power = if let Some((_, end)) = [("(", ")"), ("{", "}")].into_iter().find(|(start, _)| self.skip(start)) {
            let (above, below) = (self.number(true)?, if self.skip("/") { self.number(false)? } else { 1.0 });
            self.skip(end).then_some(above / below)?
        } else if is_marked || self.0.starts_with(|letter: char| letter.is_ascii_digit() || "+-".contains(letter)) {
            self.number(is_marked)?
        } else {
            1.0
        };
        Some(power).filter(|power| power.abs() < 100.0)
    }

    fn number(&mut self, may_have_fraction: bool) -> Option<f64> {
        let is_digit = |letter: char| letter.is_ascii_digit();
        let mut text = format!("{}{}", self.take(|letter| "+-".contains(letter)), self.take(is_digit));
        // A point before anything else multiplies.
        if may_have_fraction && self.0.strip_prefix('.').is_some_and(|rest| rest.starts_with(is_digit)) {
            self.skip(".");
            text = format!("{text}.{}", self.take(is_digit));
        }
        text.parse().ok()
    }
}
