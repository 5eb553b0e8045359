//! As much of the FITS format as the frames use: cards, and blocks of numbers.

use std::collections::BTreeMap;

use crate::files::Sink;
use crate::memory::zeros;
use crate::{Result, require};

/// Headers and data both fill whole blocks of this many bytes.
const BLOCK: usize = 2880;
const CARD: usize = 80;
/// The most that one card holds.
pub const LONGEST_TEXT: usize = 68;

#[derive(Default)]
pub struct Header(String);

impl Header {
    fn card(&mut self, key: &str, value: &str, comment: &str) {
        let card = format!("{key:<8}= {value:>20} / {comment}");
        self.0 += &format!("{:<CARD$.CARD$}", card.trim_end_matches([' ', '/']));
    }

    pub fn integer(&mut self, key: &str, value: impl std::fmt::Display, comment: &str) {
        self.card(key, &value.to_string(), comment);
    }

    pub fn logical(&mut self, key: &str, value: bool, comment: &str) {
        self.card(key, if value { "T" } else { "F" }, comment);
    }

    /// FITS has no infinity, so the card is then left out.
    pub fn real(&mut self, key: &str, value: f64, comment: &str) {
        if value.is_finite() {
            self.card(key, &format!("{value:.16E}"), comment);
        }
    }

    /// Names and units are ASCII without quotes. A long one goes on in further cards.
    pub fn text(&mut self, key: &str, value: &str, comment: &str) {
        if value.len() <= LONGEST_TEXT {
            return self.card(key, &format!("{:<20}", format!("'{value:<8}'")), comment);
        }
        let mut pieces = value.as_bytes().chunks(LONGEST_TEXT - 1).map(String::from_utf8_lossy).peekable();
        let mut start = format!("{key:<8}=");
        while let Some(piece) = pieces.next() {
            self.0 += &format!("{:<CARD$}", format!("{start} '{piece}{}'", pieces.peek().map_or("", |_| "&")));
            start = "CONTINUE ".into();
        }
    }

    /// The cards that must come first. The primary header has no `extension`.
    pub fn new(extension: Option<&str>, bits: i32, axes: &[usize]) -> Self {
        let mut header = Self::default();
        match extension {
            Some(kind) => header.text("XTENSION", kind, ""),
            None => header.logical("SIMPLE", true, ""),
        }
        header.integer("BITPIX", bits, "");
        header.integer("NAXIS", axes.len(), "");
        axes.iter().zip(1..).for_each(|(cells, axis)| header.integer(&format!("NAXIS{axis}"), cells, ""));
        if extension.is_some() {
            header.integer("PCOUNT", 0, "");
            header.integer("GCOUNT", 1, "");
        } else {
            header.logical("EXTEND", true, "");
        }
        header
    }

    pub fn write(self, sink: &mut Sink) {
        let text = self.0 + "END";
        sink.put(text.as_bytes());
        pad(sink, text.len(), b' ');
    }
}

fn pad(sink: &mut Sink, written: usize, byte: u8) {
    sink.put(&[byte; BLOCK][..written.next_multiple_of(BLOCK) - written]);
}

pub fn write_bytes(bytes: &[u8], sink: &mut Sink) {
    sink.put(bytes);
    pad(sink, bytes.len(), 0);
}

/// 4 or 8. Single precision is far finer than the tolerance, but cgs values can be beyond its range.
pub fn bytes_for(values: &[f64]) -> usize {
    let largest = values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    if largest == 0.0 || (1e-25..1e38).contains(&largest) { 4 } else { 8 }
}

/// Writes floats of this many bytes each.
pub fn write_numbers(values: &[f64], bytes: usize, sink: &mut Sink) {
    let mut buffer = vec![0; 128 << 10];
    for values in values.chunks(buffer.len() / bytes) {
        if bytes == 4 {
            let places = buffer.chunks_exact_mut(4).zip(values);
            places.for_each(|(out, &value)| out.copy_from_slice(&(value as f32).to_be_bytes()));
        } else {
            buffer.chunks_exact_mut(8).zip(values).for_each(|(out, value)| out.copy_from_slice(&value.to_be_bytes()));
        }
        sink.put(&buffer[..values.len() * bytes]);
    }
    pad(sink, values.len() * bytes, 0);
}

/// A header and its data, as they are read.
pub struct Part<'a> {
    cards: BTreeMap<String, String>,
    pub data: &'a [u8],
}

impl<'a> Part<'a> {
    /// All those of a file.
    pub fn read_all(mut bytes: &'a [u8]) -> Result<Vec<Self>> {
        require!(bytes.starts_with(b"SIMPLE  ="), "it is not FITS");
        let mut parts = Vec::new();
        while !bytes.is_empty() {
            let count = bytes.chunks_exact(CARD).position(|card| card.trim_ascii_end() == b"END").ok_or(CUT_SHORT)?;
            let mut part = Self { cards: read_cards(&bytes[..count * CARD]), data: &[] };
            let (axes, each) = (part.axes()?, part.number("BITPIX")?.abs() / 8.0);
            let length = if axes.is_empty() { 0.0 } else { axes.iter().fold(each, |all, &cells| all * cells as f64) };
            bytes = bytes.get(((count + 1) * CARD).next_multiple_of(BLOCK)..).ok_or(CUT_SHORT)?;
            part.data = bytes.get(..length as usize).ok_or(CUT_SHORT)?;
            bytes = bytes.get(part.data.len().next_multiple_of(BLOCK)..).ok_or(CUT_SHORT)?;
            parts.push(part);
        }
        Ok(parts)
    }

    /// Empty if there is no such card.
    pub fn text(&self, key: &str) -> &str {
        self.cards.get(key).map_or("", String::as_str)
    }

    pub fn is_set(&self, key: &str) -> bool {
        self.text(key) == "T"
    }

    pub fn number(&self, key: &str) -> Result<f64> {
        self.text(key).parse().map_err(|_| format!("it has no number {key}"))
    }

    /// The fastest first.
    pub fn axes(&self) -> Result<Vec<usize>> {
        (1..=self.number("NAXIS")? as usize).map(|axis| Ok(self.number(&format!("NAXIS{axis}"))? as usize)).collect()
    }

    /// Of an image of floats, or of a table whose columns are all like the first.
    pub fn numbers(&self) -> Result<Vec<f64>> {
        let bytes = match (self.text("BITPIX"), self.text("TFORM1")) {
            ("-32", _) | (_, "E") => 4,
            ("-64", _) | (_, "D") => 8,
            _ => return Err("it holds no floats".into()),
        };
        let mut values = zeros(self.data.len() / bytes)?;
        for (value, stored) in values.iter_mut().zip(self.data.chunks_exact(bytes)) {
            let bits = stored.iter().fold(0, |bits: u64, &byte| bits << 8 | u64::from(byte));
            *value = if bytes == 4 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) };
        }
        Ok(values)
    }
}

const CUT_SHORT: &str = "it is cut short";

fn read_cards(header: &[u8]) -> BTreeMap<String, String> {
    let mut cards: Vec<(String, String)> = Vec::new();
    for card in header.chunks_exact(CARD) {
        let [key, rest] = [&card[..8], &card[10..]].map(|part| String::from_utf8_lossy(part.trim_ascii()));
        let value = rest.strip_prefix('\'').map_or(rest.split('/').next(), |text| text.split('\'').next());
        let value = value.unwrap_or("").trim_end();
        match cards.last_mut() {
            Some((_, start)) if key == "CONTINUE" => *start = format!("{}{value}", start.trim_end_matches('&')),
            _ => cards.push((key.into(), value.into())),
        }
    }
    cards.into_iter().collect()
}
