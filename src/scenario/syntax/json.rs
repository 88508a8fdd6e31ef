//! JSON with comments and trailing commas. A repeated key is an error, and the line of every value is kept.

use serde_json::{Map, Value};

use crate::util::text;
use crate::{Error, Result};

const MAX_DEPTH: usize = 100;
/// An error names its key only if that has fewer parts than this: a longer one says no more than the line.
const MAX_NAMED_DEPTH: usize = 10;
/// How much of the unexpected text an error quotes.
const QUOTED_CHARACTERS: usize = 24;

/// Where a value and its children begin.
#[derive(Clone, Debug, Default)]
pub struct Lines {
    line: usize,
    children: Vec<(String, Lines)>,
}

impl Lines {
    /// The line of a dotted key, or of the last of its parents that the text has.
    pub fn find(&self, key: &str) -> usize {
        let (first, rest) = key.split_once('.').unwrap_or((key, ""));
        let exact = self.children.iter().find(|(name, _)| name == first);
        let child = exact.or_else(|| {
            self.children
                .iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(first))
        });
        child.map_or(self.line, |(_, lines)| lines.find(rest))
    }
}

/// Parses a text, which errors call `file`.
pub fn parse(text: &str, file: &str) -> Result<(Value, Lines)> {
    let mut parser = Parser {
        rest: text,
        line: 1,
        path: Vec::new(),
    };
    parser.document().map_err(|error| {
        let error = error.located(format!("{file}:{}", parser.line));
        if (1..MAX_NAMED_DEPTH).contains(&parser.path.len()) {
            error.under(parser.path.join("."))
        } else {
            error
        }
    })
}

struct Parser<'a> {
    rest: &'a str,
    line: usize,
    path: Vec<String>,
}

impl<'a> Parser<'a> {
    fn document(&mut self) -> Result<(Value, Lines)> {
        let parsed = self.value()?;
        self.skip()?;
        if self.rest.is_empty() {
            Ok(parsed)
        } else {
            Err(self.expected("the end of the file"))
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += taken.matches('\n').count();
        self.rest = rest;
        taken
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !keep(c)).unwrap_or(self.rest.len()))
    }

    /// Passes over space and comments.
    fn skip(&mut self) -> Result<()> {
        loop {
            self.take_while(|c| {
                c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
            });
            if self.rest.starts_with("//") {
                self.take_while(|c| c != '\n');
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                let Some(length) = comment.find("*/") else {
                    return Err(Error::input("this comment is never closed"));
                };
                self.take(length + "/**/".len());
            } else {
                return Ok(());
            }
        }
    }

    fn eat(&mut self, token: char) -> Result<bool> {
        self.skip()?;
        let found = self.rest.starts_with(token);
        if found {
            self.take(1);
        }
        Ok(found)
    }

    fn expected(&self, what: &str) -> Error {
        let line = self.rest.split('\n').next().unwrap_or_default();
        let found: String = line.chars().take(QUOTED_CHARACTERS).collect();
        let found = if self.rest.is_empty() {
            "the end of the file".into()
        } else {
            format!("{found:?}")
        };
        let error = Error::input(format!("expected {what}, found {found}"));
        match self.rest.chars().next() {
            Some('“' | '”' | '\'' | '‘') => {
                error.help("write text and keys in plain double quotes: \"…\"")
            }
            Some('*' | '/' | '^' | '(' | '+' | '-') => {
                error.help("write a formula in double quotes")
            }
            Some(c) if c.is_ascii_digit() => {
                error.help("write decimals with a point, and numbers without spaces")
            }
            Some(c) if c.is_alphabetic() => {
                error.help("write keys, names and formulas in double quotes")
            }
            _ => error,
        }
    }

    fn value(&mut self) -> Result<(Value, Lines)> {
        if self.path.len() > MAX_DEPTH {
            return Err(Error::input(format!(
                "the nesting is deeper than the limit of {MAX_DEPTH} levels"
            )));
        }
        self.skip()?;
        let mut lines = Lines {
            line: self.line,
            children: Vec::new(),
        };
        let value = if self.eat('{')? {
            self.object(&mut lines)?
        } else if self.eat('[')? {
            let mut items = Vec::new();
            while self.has_item(']', items.is_empty())? {
                items.push(self.child(items.len().to_string(), &mut lines)?);
            }
            items.into()
        } else if self.rest.starts_with('"') {
            self.string()?.into()
        } else {
            self.word()?
        };
        Ok((value, lines))
    }

    /// Passes the comma before an item, or the closing bracket.
    fn has_item(&mut self, close: char, first: bool) -> Result<bool> {
        let separated = first || self.eat(',')?;
        let closed = self.eat(close)?;
        if !closed && !separated {
            return Err(self.expected(&format!("a comma or {close}")));
        }
        Ok(!closed)
    }

    fn child(&mut self, name: String, parent: &mut Lines) -> Result<Value> {
        self.path.push(name.clone());
        let (value, lines) = self.value()?;
        self.path.pop();
        parent.children.push((name, lines));
        Ok(value)
    }

    fn object(&mut self, lines: &mut Lines) -> Result<Value> {
        let mut map = Map::new();
        while self.has_item('}', map.is_empty())? {
            if !self.rest.starts_with('"') {
                return Err(self.expected("a key in double quotes"));
            }
            let key = self.string()?;
            if map.contains_key(&key) {
                let message = format!(
                    "the key {key:?} is repeated; it is also on line {}",
                    lines.find(&key)
                );
                return Err(Error::input(message).help("keep one of the two"));
            }
            if !self.eat(':')? {
                return Err(self.expected("a colon"));
            }
            map.insert(key.clone(), self.child(key, lines)?);
        }
        Ok(map.into())
    }

    fn string(&mut self) -> Result<String> {
        let Some(length) = string_length(self.rest) else {
            return Err(Error::input("this text has no closing quote on its line"));
        };
        let literal = self.take(length);
        serde_json::from_str(&literal.replace('\t', "\\t")).map_err(|_| {
            Error::input("this text has a bad escape or a control character")
                .help("write paths with / or with \\\\")
        })
    }

    fn word(&mut self) -> Result<Value> {
        let start = self.rest;
        let word = self
            .take_while(|c| c.is_alphanumeric() || "+-.−_".contains(c))
            .to_lowercase();
        // text::number also takes 1.5-3 for 1.5e-3, which here is more likely a formula without its quotes.
        let is_sum =
            word.rfind(['+', '-']).is_some_and(|sign| sign > 0) && !word.contains(['e', 'd']);
        let value = match word.as_str() {
            "true" | "false" => Some(Value::Bool(word == "true")),
            "null" => Some(Value::Null),
            _ if is_sum => None,
            _ => number(&word),
        };
        value.ok_or_else(|| {
            self.rest = start;
            self.expected("a value (a finite number, text in quotes, a list or an object)")
        })
    }
}

/// The bytes of the string that a text starts with, both quotes included, if it ends on its line.
fn string_length(text: &str) -> Option<usize> {
    let mut escaped = false;
    for (index, byte) in text.bytes().enumerate().skip(1) {
        match byte {
            b'\n' => return None,
            b'"' if !escaped => return Some(index + 1),
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    None
}

/// A whole number stays one, so that it is written back as it was given.
fn number(word: &str) -> Option<Value> {
    match word.parse::<i64>() {
        Ok(whole) => Some(whole.into()),
        Err(_) => text::number(word).map(Value::from),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_commas_and_lines() {
        let (value, lines) = parse(
            "// a\n{ \"a\": [1, /* b\n */ 2.5D1,],\n\"b\": \"\\\"//\", }",
            "f",
        )
        .unwrap();
        assert_eq!(value, serde_json::json!({ "a": [1, 25.0], "b": "\"//" }));
        assert_eq!(
            ["a", "a.1", "b", "b.absent"].map(|key| lines.find(key)),
            [2, 3, 4, 4]
        );
    }

    #[test]
    fn faults_name_their_line() {
        let cases = [
            ("{\"a\": 1,\n\"a\": 2}", "f:2: the key \"a\" is repeated"),
            ("{\"a\":\n[1 2]}", "f:2: a: expected a comma"),
            ("{\"a\": 1.5-3}", "f:1: a: expected a value"),
            ("{\"a\": NaN}", "f:1: a: expected a value"),
            (
                &"[".repeat(100_000),
                "f:1: the nesting is deeper than the limit",
            ),
        ];
        for (text, start) in cases {
            let message = parse(text, "f").unwrap_err().to_string();
            assert!(message.starts_with(start), "{message}");
        }
    }
}
