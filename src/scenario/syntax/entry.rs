//! A value of a document with its dotted key, read as one type or another.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::document::Document;
use super::keys::{choices, join};
use super::parameters::Parameters;
use crate::formula::Formula;
use crate::util::text::short;
use crate::{Error, Point, Result};

/// Past this, squares and cubes of a number overflow.
const MAX_MAGNITUDE: f64 = 1e100;
/// A count may miss a whole number by this share of itself, since a formula such as `L/h` rounds.
const COUNT_ROUNDING: f64 = 1e-9;
const MAX_NAME_BYTES: usize = 1000;
/// How much of a wrong value an error quotes.
const QUOTED_CHARACTERS: usize = 60;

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
        if self.exists() {
            return Err(self.error(reason).help("remove this key"));
        }
        Ok(())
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
        let found: String = self
            .value
            .to_string()
            .chars()
            .take(QUOTED_CHARACTERS)
            .collect();
        self.error(format!("expected {what}, found {found}"))
    }

    pub fn optional<T>(&self, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        if self.exists() {
            read(self).map(Some)
        } else {
            Ok(None)
        }
    }

    pub fn or<T>(&self, default: T, read: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        if self.exists() {
            read(self)
        } else {
            Ok(default)
        }
    }

    /// The items of a list; none if the key is missing.
    pub fn items(&self) -> Result<Vec<Self>> {
        let values = match self.value {
            Value::Array(values) => values,
            Value::Null => return Ok(Vec::new()),
            _ => return Err(self.expected("a list, [ … ]")),
        };
        let mut items = Vec::with_capacity(values.len());
        for (index, value) in values.iter().enumerate() {
            items.push(Self {
                value,
                key: join(&self.key, index),
                reader: self.reader,
            });
        }
        Ok(items)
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
        self.require(!values.is_empty(), "the list is empty")?;
        Ok(values)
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
        let mut present = names.to_vec();
        present.retain(|name| self.get(name).exists());
        match present[..] {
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
        let plain = !name.trim().is_empty()
            && name.len() <= MAX_NAME_BYTES
            && !name.contains(char::is_control);
        let rule = format!(
            "a name is one line of text, not empty, within a limit of {MAX_NAME_BYTES} bytes"
        );
        self.require(plain, rule)?;
        Ok(name)
    }

    pub fn flag(&self) -> Result<bool> {
        self.value
            .as_bool()
            .ok_or_else(|| self.expected("true or false"))
    }

    /// The value of a keyword, in any letter case.
    pub fn keyword<T: Copy>(&self, known: &[(&str, T)]) -> Result<T> {
        let names: Vec<&str> = known.iter().map(|(name, _)| *name).collect();
        let Some(word) = self.value.as_str() else {
            return Err(self.expected(&format!("one of {}", names.join(", "))));
        };
        for &(name, value) in known {
            if name.eq_ignore_ascii_case(word.trim()) {
                return Ok(value);
            }
        }
        let error = self.error(format!("{word:?} is unknown"));
        Err(error.help(choices(word, &names)))
    }

    /// The file that this key names, noted for the fingerprint and for `scenario.json`.
    pub fn file(&self) -> Result<PathBuf> {
        self.path(Path::is_file)
    }

    /// The same for a key that may name a folder too.
    pub fn file_or_folder(&self) -> Result<PathBuf> {
        self.path(|path| path.is_file() || path.is_dir())
    }

    fn path(&self, is_valid: impl Fn(&Path) -> bool) -> Result<PathBuf> {
        let path = self.reader.document.resolve(&self.key, self.text()?);
        if !is_valid(&path) {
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
        let is_whole = |n: f64| (n - n.round()).abs() <= COUNT_ROUNDING * n.abs();
        let allowed = least as f64..=most as f64;
        let range = format!("a whole number from {least} to the limit of {most}");
        let value = self.number_in(&range, |n| is_whole(n) && allowed.contains(&n.round()))?;
        Ok(value.round() as usize)
    }

    /// A list of exactly `length` values. A list of one may be written without brackets.
    pub fn vector<T>(&self, length: usize, read: impl FnMut(&Self) -> Result<T>) -> Result<Vec<T>> {
        if !self.exists() || self.value.as_array().map_or(1, Vec::len) != length {
            let plural = if length == 1 { "" } else { "s" };
            return Err(self.expected(&format!("a list of {length} value{plural}")));
        }
        self.one_or_more(read)
    }

    /// A list of exactly two values.
    pub fn pair(&self, read: impl FnMut(&Self) -> Result<f64>) -> Result<[f64; 2]> {
        let values = self.vector(2, read)?;
        Ok([values[0], values[1]])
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
        let mut coordinates = self.vector(dim, Self::number)?;
        coordinates.resize(3, 0.0);
        Ok(Point::from_vec(coordinates))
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
