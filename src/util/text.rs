//! Text as people save it: encodings and numbers on the way in, short numbers on the way out.

use std::borrow::Cow;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Point, Result};

/// The bytes of a regular file. Devices and pipes are refused, since they may never end.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let refuse = |cause: String| Error::input(format!("cannot read {}: {cause}", path.display()));
    let metadata = std::fs::metadata(path).map_err(|e| refuse(e.to_string()))?;
    if !metadata.is_file() {
        return Err(refuse("it is not a regular file".into()));
    }
    std::fs::read(path).map_err(|e| refuse(e.to_string()))
}

/// Decodes UTF-8, UTF-16 (with a byte-order mark or without) or else Windows-1252. Every line ends in `\n`.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let text = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, mark)), _) => encoding.decode_without_bom_handling(&bytes[mark..]).0,
        (None, [1..=255, 0, _, 0, ..]) => UTF_16LE.decode_without_bom_handling(bytes).0,
        (None, [0, 1..=255, 0, _, ..]) => UTF_16BE.decode_without_bom_handling(bytes).0,
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
        },
    };
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text
    }
}

/// A text without the white space round it, and without the marks that editors leave at a file's two ends.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}'))
}

/// A finite number, also with a Fortran exponent: `1.5D-3`, `1.5-103`.
pub fn number(word: &str) -> Option<f64> {
    let value: f64 = word.parse().or_else(|_| from_fortran(word).parse()).ok()?;
    value.is_finite().then_some(value)
}

/// A number with an `e` before its exponent, which Fortran writes with `D` or, past two digits, with no letter.
fn from_fortran(word: &str) -> String {
    let mut word = word.replace(['d', 'D'], "e").replace('−', "-");
    if let Some(sign) = word.rfind(['+', '-'])
        && word[..sign].contains('.')
        && !word.contains(['e', 'E'])
    {
        word.insert(sign, 'e');
    }
    word
}

/// The unsigned number that up to eight bytes hold.
pub fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    if big_endian {
        bytes.iter().fold(0, append)
    } else {
        bytes.iter().rev().fold(0, append)
    }
}

/// A number to five digits, for messages.
pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        // Adding zero turns −0 into 0.
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// A share as a percentage to two digits, for messages.
pub fn percent(share: f64) -> String {
    let rounded: f64 = format!("{:.1e}", 100.0 * share).parse().unwrap_or(share);
    format!("{}%", short(rounded))
}

/// A point as `(x, y)`, for messages.
pub fn point(at: &Point, dim: usize) -> String {
    let coordinates: Vec<String> = at.iter().take(dim).map(|&x| short(x)).collect();
    format!("({})", coordinates.join(", "))
}
