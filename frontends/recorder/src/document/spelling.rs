//! Other spellings of keys and values, and what a misspelt one may have meant.

/// What people write, and what the manual does.
const SPELLINGS: [(&str, &str); 14] = [
    ("center", "centre"),
    ("center-of-mass", "centre-of-mass"),
    ("center_of_mass", "centre-of-mass"),
    ("centre_of_mass", "centre-of-mass"),
    ("colour", "colours"),
    ("color", "colours"),
    ("colors", "colours"),
    ("colormap", "colours"),
    ("colourmap", "colours"),
    ("cmap", "colours"),
    ("gray", "grey"),
    ("neighbors", "neighbours"),
    ("units", "unit"),
    ("marker", "markers"),
];

/// The manual's spelling of a word.
pub fn usual(word: &str) -> &str {
    SPELLINGS.iter().find(|(other, _)| other.eq_ignore_ascii_case(word)).map_or(word, |(_, usual)| usual)
}

/// A question that offers the choice nearest to `word`, or nothing if none is near.
pub fn suggestion(word: &str, choices: &[&str]) -> String {
    let others = SPELLINGS.into_iter().filter(|(_, usual)| choices.contains(usual));
    let slips = |spelt: &str| strsim::osa_distance(&word.to_lowercase(), &spelt.to_lowercase());
    let nearest = choices.iter().map(|choice| (*choice, *choice)).chain(others).min_by_key(|(spelt, _)| slips(spelt));
    let near = nearest.filter(|(spelt, _)| 3 * slips(spelt) <= spelt.len().max(word.len()));
    near.map_or(String::new(), |(_, choice)| format!(" Did you mean `{choice}`?"))
}
