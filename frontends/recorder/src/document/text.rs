//! Turns a file, as any editor saves it, into text.

use crate::{Result, require};

/// UTF-8 or UTF-16, with or without a byte-order mark, and with any line ends.
///
/// Bytes of another encoding become U+FFFD. That is harmless in a comment, and is refused anywhere else.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let is_utf32 = matches!(bytes, [_, _, 0, 0, ..] | [0, 0, ..]);
    require!(!is_utf32, "it is UTF-32 or not text: save it as UTF-8");
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        require!(bytes.len().is_multiple_of(2), "it is UTF-16, and ends in the middle of a character");
        Ok(String::from_utf16_lossy(&bytes.chunks(2).map(|pair| unit([pair[0], pair[1]])).collect::<Vec<_>>()))
    };
    // Without a mark, the first character is ASCII, so one of its bytes is zero.
    let text = match bytes {
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(u16::from_be_bytes)?,
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    // DOS ends a file with Ctrl-Z.
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// What is likely to be wrong with a line that is not TOML, if it is one of the usual slips.
pub fn hint(line: &str) -> Option<String> {
    let code = line.split('#').next().unwrap_or(line);
    let has_decimal_comma = code
        .as_bytes()
        .windows(3)
        .any(|three| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit());
    let has_bare_unit = !code.contains(['"', '\''])
        && code.split(['=', ',', '[']).skip(1).map(str::trim).any(|value| {
            let rest = value.trim_start_matches(|letter| "0123456789+-.eE".contains(letter));
            value.starts_with(|letter| "0123456789-".contains(letter)) && rest.trim().starts_with(char::is_alphabetic)
        });
    Some(match code.chars().find(|letter| !letter.is_ascii()) {
        Some('\u{fffd}') => "The file is not UTF-8: save it as that".into(),
        Some('“' | '”' | '„' | '‘' | '’') => "Use straight quotes".into(),
        Some(letter) => format!("It holds the character U+{:04X}: type it again in ASCII", u32::from(letter)),
        None if code.contains('\\') => "Write a path with / or in single quotes".into(),
        None if has_decimal_comma && !code.contains('[') => "Write numbers with a decimal point and no commas".into(),
        None if code.contains(" .") || code.contains("=.") => "Write 0.5, not .5".into(),
        None if has_bare_unit => "Put a number with a unit in quotes, as in \"30 kpc\"".into(),
        None => return None,
    })
}
