//! The words and numbers of a Gmsh file, whose sections may be text or binary.

use crate::util::text;
use crate::{Error, Point, Result};

/// How much of a wrong word an error quotes.
const QUOTED_BYTES: usize = 40;

pub struct Scanner<'a> {
    bytes: &'a [u8],
    at: usize,
    /// Whether numbers are binary, and if so how they are stored.
    pub binary: bool,
    pub big_endian: bool,
    pub size_bytes: usize,
}

fn truncated() -> Error {
    Error::input("the file ends in the middle of a section")
        .help("it is truncated: export it again")
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            at: 0,
            binary: false,
            big_endian: false,
            size_bytes: 8,
        }
    }

    /// The line of what was read last, or its byte in binary data.
    pub fn place(&self, file: &str) -> String {
        let read = &self.bytes[..self.at];
        if read.contains(&0) {
            return format!("{file}, byte {}", self.at);
        }
        let breaks = read.trim_ascii_end().iter().filter(|&&byte| byte == b'\n');
        format!("{file}:{}", 1 + breaks.count())
    }

    fn take_while(&mut self, test: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let length = rest.iter().take_while(|byte| test(byte)).count();
        self.at += length;
        &rest[..length]
    }

    /// The next word, which is empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        self.take_while(u8::is_ascii_whitespace);
        self.take_while(|byte| !byte.is_ascii_whitespace())
    }

    /// The rest of the line, after which binary data may begin.
    pub fn line(&mut self) -> String {
        let line = self.take_while(|&byte| byte != b'\n');
        self.at = self.bytes.len().min(self.at + 1);
        text::decode(line).trim().into()
    }

    /// Checks that a line of text has no more numbers than were read from it.
    pub fn end_of_line(&mut self) -> Result<()> {
        if self.binary {
            return Ok(());
        }
        let rest = self.take_while(|&byte| byte != b'\n');
        if rest.trim_ascii().is_empty() {
            return Ok(());
        }
        Err(Error::input(
            "this line, or the one before, has the wrong number of entries",
        ))
    }

    /// Passes the line `$End<section>`, which must be next unless `skip` is set.
    pub fn close(&mut self, section: &str, skip: bool) -> Result<()> {
        loop {
            match self.word() {
                [] => return Err(truncated()),
                word if word.eq_ignore_ascii_case(format!("$end{section}").as_bytes()) => {
                    return Ok(());
                }
                _ if !skip => {
                    return Err(Error::input("the section holds more than its header says"));
                }
                _ => {}
            }
        }
    }

    fn parse<T>(&mut self, what: &str, parse: impl Fn(&str) -> Option<T>) -> Result<T> {
        let word = self.word();
        if let Some(value) = std::str::from_utf8(word).ok().and_then(parse) {
            return Ok(value);
        }
        if word.is_empty() {
            return Err(truncated());
        }
        let found = word[..word.len().min(QUOTED_BYTES)].escape_ascii();
        Err(Error::input(format!("expected {what}, found `{found}`")))
    }

    fn bits(&mut self, length: usize) -> Result<u64> {
        let bytes = self
            .bytes
            .get(self.at..self.at + length)
            .ok_or_else(truncated)?;
        self.at += length;
        Ok(text::unsigned(bytes, self.big_endian))
    }

    /// A C `int`.
    pub fn int(&mut self) -> Result<i64> {
        if self.binary {
            Ok((self.bits(4)? as i32).into())
        } else {
            self.parse("a whole number", |word| word.parse().ok())
        }
    }

    /// A C `size_t`.
    pub fn size(&mut self) -> Result<i64> {
        if self.binary {
            Ok(self.bits(self.size_bytes)? as i64)
        } else {
            self.int()
        }
    }

    /// A number of items, each of which takes at least two bytes of the file.
    pub fn count(&mut self) -> Result<usize> {
        let count = self.size()?;
        let left = self.bytes.len() - self.at;
        if (0..=left as i64 / 2).contains(&count) {
            return Ok(count as usize);
        }
        let message =
            format!("a count of {count} is more than the {left} bytes left in the file can hold");
        Err(Error::input(message).help("the file is truncated or corrupt: export it again"))
    }

    pub fn real(&mut self) -> Result<f64> {
        if !self.binary {
            return self.parse("a number", text::number);
        }
        let value = f64::from_bits(self.bits(8)?);
        if !value.is_finite() {
            return Err(Error::input("a number is not finite"));
        }
        Ok(value)
    }

    pub fn skip_real(&mut self) -> Result<()> {
        if self.binary {
            self.bits(8).map(drop)
        } else {
            self.parse("a number", |word| word.chars().next().map(drop))
        }
    }

    pub fn point(&mut self) -> Result<Point> {
        Ok(Point::new(self.real()?, self.real()?, self.real()?))
    }

    /// A count, then that many values of type `int`.
    pub fn ints(&mut self) -> Result<Vec<i64>> {
        (0..self.count()?).map(|_| self.int()).collect()
    }
}
