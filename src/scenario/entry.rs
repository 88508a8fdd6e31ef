//! A value of a document with its dotted key, read as one type or another.

use std::cell::RefCell;
use std::path::PathBuf;

use serde_json::Value;

use super::document::Document;
use super::parameters::Parameters;
use crate::formula::Formula;
use crate::util::text::short;
use crate::{Error, Point, Result};

/// Past this, squares and cubes of a number overflow.
const MAX_MAGNITUDE: f64 = 1e100;

/// What the entries of one document share.
pub struct Reader<'a> {
    pub document: &'a Document,
    pub parameters: Parameters<'a>,
    /// Each key that names a file, with that file.
    pub files: RefCell<Vec<(String, PathBuf)>>,
    pub warnings: RefCell<Vec<String>>,
}

impl<'a> Reader<'a> {
    pub fn new(document: &'a Document) -> Result<Self> {
        let parameters = Parameters::new(&document.value["parameters"])?;
        Ok(Self {
            document,
            parameters,
            files: RefCell::default(),
            warnings: RefCell::default(),
        })
    }

    pub fn root(&self) -> Entry<'_, 'a> {
        Entry {
            value: &self.document.value,
            key: String::new(),
            reader: self,
        }
    }
}

/// What a formula may depend on.
#[derive(Clone, Copy, PartialEq)]
pub enum Of {
    Nothing,
    Space,
    Time,
    SpaceAndTime,
}

/// A key that the document lacks has the value `null`.
#[derive(Clone)]
pub struct Entry<'r, 'a> {
    pub value: &'a Value,
    pub key: String,
    pub reader: &'r Reader<'a>,
}

impl<'a> Entry<'_, 'a> {
    pub fn get(&self, name: &str) -> Self {
        Self {
            value: &self.value[name],
            key: join(&self.key, name),
            reader: self.reader,
        }
    }

    pub fn exists(&self) -> bool {
        !self.value.is_null()
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        if self.key.is_empty() {
            Error::input(message)
        } else {
            Error::at(&self.key, message)
        }
    }

    pub fn require(&self, holds: bool, message: impl Into<String>) -> Result<()> {
        if holds {
            Ok(())
        } else {
            Err(self.error(message))
        }
    }

    /// Refuses a key that has no meaning where it stands.
    pub fn forbid(&self, reason: &str) -> Result<()> {
        self.require(!self.exists(), reason)
            .map_err(|error| error.help("remove this key"))
    }

    pub fn warn(&self, message: &str) {
        self.reader
            .warnings
            .borrow_mut()
            .push(format!("{}: {message}", self.key));
    }

    pub fn expected(&self, what: &str) -> Error {
        if !self.exists() {
            return self.error(format!("this key is missing; it takes {what}"));
        }
        self.error(format!(
            "expected {what}, found {}",
            self.value.to_string().chars().take(60).collect::<String>()
        ))
    }

    pub fn optional<T>(&self, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        self.exists().then(|| read(self)).transpose()
    }

    pub fn or<T>(&self, default: T, read: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        Ok(self.optional(read)?.unwrap_or(default))
    }

    /// The items of a list; none if the key is missing.
    pub fn items(&self) -> Result<Vec<Self>> {
        let item = |(index, value): (usize, _)| Self {
            value,
            key: join(&self.key, index),
            reader: self.reader,
        };
        match self.value {
            Value::Array(values) => Ok(values.iter().enumerate().map(item).collect()),
            Value::Null => Ok(Vec::new()),
            _ => Err(self.expected("a list, [ … ]")),
        }
    }

    pub fn list<T>(&self, read: impl FnMut(&Self) -> Result<T>) -> Result<Vec<T>> {
        self.items()?.iter().map(read).collect()
    }

    /// A list, or one value that stands for a list of one.
    pub fn one_or_more<T>(&self, mut read: impl FnMut(&Self) -> Result<T>) -> Result<Vec<T>> {
        let values = if self.value.is_array() {
            self.list(read)?
        } else {
            vec![read(self)?]
        };
        self.require(!values.is_empty(), "the list is empty")
            .map(|()| values)
    }

    /// The names and values of an object; none if the key is missing.
    pub fn members(&self) -> Result<Vec<(&'a str, Self)>> {
        match self.value {
            Value::Object(map) => Ok(map
                .keys()
                .map(|name| (name.as_str(), self.get(name)))
                .collect()),
            Value::Null => Ok(Vec::new()),
            _ => Err(self.expected("an object, { … }")),
        }
    }

    /// The one key, of several that exclude each other, that is present.
    pub fn one_of<'n>(&self, names: &[&'n str]) -> Result<(&'n str, Self)> {
        match names
            .iter()
            .filter(|name| self.get(name).exists())
            .collect::<Vec<_>>()[..]
        {
            [name] => Ok((name, self.get(name))),
            [] => Err(self.expected(&format!("an object with one of {}", names.join(", ")))),
            [a, b, ..] => Err(self
                .error(format!("{a} and {b} exclude each other"))
                .help("keep one of the two")),
        }
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value
            .as_str()
            .ok_or_else(|| self.expected("text in double quotes"))
    }

    pub fn name(&self) -> Result<String> {
        let name = if self.value.is_u64() {
            self.value.to_string()
        } else {
            self.text()?.into()
        };
        let plain =
            !name.trim().is_empty() && name.len() <= 1000 && !name.contains(char::is_control);
        self.require(
            plain,
            "a name is one line of text, not empty, within a limit of 1000 bytes",
        )
        .map(|()| name)
    }

    pub fn flag(&self) -> Result<bool> {
        self.value
            .as_bool()
            .ok_or_else(|| self.expected("true or false"))
    }

    /// The value of a keyword, in any letter case.
    pub fn keyword<T: Copy>(&self, known: &[(&str, T)]) -> Result<T> {
        let names: Vec<&str> = known.iter().map(|(name, _)| *name).collect();
        let word = self
            .value
            .as_str()
            .ok_or_else(|| self.expected(&format!("one of {}", names.join(", "))))?;
        let found = known
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(word.trim()));
        found.map(|(_, value)| *value).ok_or_else(|| {
            self.error(format!("{word:?} is unknown"))
                .help(choices(word, &names))
        })
    }

    /// The file that this key names, noted for the fingerprint and for `scenario.json`.
    pub fn file(&self) -> Result<PathBuf> {
        let path = self.reader.document.resolve(&self.key, self.text()?);
        if !path.is_file() {
            let error = self.error(format!("there is no file {}", path.display()));
            return Err(error.help("paths are relative to the file that holds them"));
        }
        self.reader
            .files
            .borrow_mut()
            .push((self.key.clone(), path.clone()));
        Ok(path)
    }

    pub fn formula(&self, of: Of) -> Result<Formula> {
        if !self.value.is_number() && !self.value.is_string() {
            return Err(self.expected("a number or a formula"));
        }
        let formula = self
            .reader
            .parameters
            .formula(self.value)
            .map_err(|error| error.under(&self.key))?;
        let space = matches!(of, Of::Space | Of::SpaceAndTime);
        let time = matches!(of, Of::Time | Of::SpaceAndTime);
        self.require(
            space || !formula.uses_space(),
            "this value cannot depend on x, y or z",
        )?;
        self.require(
            time || !formula.uses_time(),
            "this value cannot depend on t",
        )?;
        match formula.value() {
            Some(value) if !value.is_finite() => {
                Err(self.error(format!("the formula {} gives {value}", self.value)))
            }
            Some(value) if value.abs() > MAX_MAGNITUDE => {
                Err(self.error(format!("{value:e} is past the limit of 1e100")))
            }
            _ => Ok(formula),
        }
    }

    pub fn number(&self) -> Result<f64> {
        Ok(self.formula(Of::Nothing)?.eval(&Point::zeros(), 0.0))
    }

    /// A number that meets a condition, which `range` puts in words.
    pub fn number_in(&self, range: &str, holds: impl Fn(f64) -> bool) -> Result<f64> {
        let value = self.number()?;
        if holds(value) {
            Ok(value)
        } else {
            Err(self.error(format!("is {}, but must be {range}", short(value))))
        }
    }

    pub fn positive(&self) -> Result<f64> {
        self.number_in("positive", |value| value > 0.0)?;
        self.number_in("at least the limit of 1e-100", |value| {
            value * MAX_MAGNITUDE >= 1.0
        })
    }

    pub fn non_negative(&self) -> Result<f64> {
        self.number_in("zero or more", |value| value >= 0.0)
    }

    pub fn count(&self, least: usize, most: usize) -> Result<usize> {
        let whole = |n: f64| {
            (n - n.round()).abs() <= 1e-9 * n.abs()
                && (least as f64..=most as f64).contains(&n.round())
        };
        Ok(self
            .number_in(
                &format!("a whole number from {least} to the limit of {most}"),
                whole,
            )?
            .round() as usize)
    }

    /// A list of exactly `length` values. A list of one may be written without brackets.
    pub fn vector<T>(&self, length: usize, read: impl FnMut(&Self) -> Result<T>) -> Result<Vec<T>> {
        if !self.exists() || self.value.as_array().map_or(1, Vec::len) != length {
            return Err(self.expected(&format!(
                "a list of {length} value{}",
                if length == 1 { "" } else { "s" }
            )));
        }
        self.one_or_more(read)
    }

    /// A value for each axis, or one for them all. Axes that the model lacks get `rest`.
    pub fn each_axis<T: Copy>(
        &self,
        dim: usize,
        rest: T,
        mut read: impl FnMut(&Self) -> Result<T>,
    ) -> Result<[T; 3]> {
        let values = if self.value.is_array() {
            self.vector(dim, read)?
        } else {
            vec![read(self)?; dim]
        };
        Ok(std::array::from_fn(|axis| {
            values.get(axis).copied().unwrap_or(rest)
        }))
    }

    pub fn point(&self, dim: usize) -> Result<Point> {
        Ok(Point::from_iterator(
            self.vector(dim, Self::number)?.into_iter().chain([0.0; 2]),
        ))
    }

    pub fn direction(&self, dim: usize) -> Result<Point> {
        self.point(dim)?
            .try_normalize(0.0)
            .ok_or_else(|| self.error("a direction cannot be the zero vector"))
    }

    /// The corners `min` and `max` of a box.
    pub fn corners(&self, dim: usize) -> Result<(Point, Point)> {
        let min = self.get("min").point(dim)?;
        let max = self.get("max").point(dim)?;
        self.get("max").require(
            (0..dim).all(|axis| min[axis] < max[axis]),
            "must exceed min along every axis",
        )?;
        Ok((min, max))
    }
}

pub fn join(parent: &str, child: impl std::fmt::Display) -> String {
    if parent.is_empty() {
        child.to_string()
    } else {
        format!("{parent}.{child}")
    }
}

/// The remedy for an unknown word: the nearest known one, if any is near, and then all of them.
pub fn choices(word: &str, known: &[&str]) -> String {
    let word: String = word
        .chars()
        .take(100)
        .flat_map(char::to_lowercase)
        .collect();
    let likeness = |name: &&str| strsim::jaro_winkler(&word, &name.to_lowercase());
    let all = if known.is_empty() {
        "none is defined".into()
    } else {
        format!("choose from {}", known.join(", "))
    };
    match known
        .iter()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        .filter(|name| likeness(name) > 0.7)
    {
        Some(nearest) => format!("did you mean {nearest:?}? Otherwise {all}"),
        None => all,
    }
}
