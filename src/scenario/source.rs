//! A scenario as the user wrote it, and its check.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::built_in::Shelf;
use super::spec::Spec;
use super::syntax::{Document, Reader};
use super::{schema, sections, set};
use crate::geometry::slice_files;
use crate::{Error, Result};

/// The keys that do not change the results, each after the JSON pointer to its parent.
const KEYS_WITHOUT_EFFECT: [(&str, &str); 8] = [
    ("", "title"),
    ("", "version"),
    ("", "$schema"),
    ("/output", "plots"),
    ("/accuracy", "estimate"),
    ("/accuracy", "max_seconds"),
    ("/analysis/explicit", "checkpoint_seconds"),
    ("/analysis/fatigue", "checkpoint_seconds"),
];

/// A model, its loads and what to record. Its values are checked when it is run.
#[derive(Clone, Debug)]
pub struct Scenario(Document);

impl Scenario {
    /// Reads a scenario file, or else takes the built-in scenario of that name.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(Document::load(path.as_ref(), Shelf::Scenarios)?)
    }

    /// Parses a scenario. Paths in it are relative to the current folder.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::new(Document::parse(
            text,
            "scenario",
            "scenario",
            Some(Path::new("")),
        )?)
    }

    pub(crate) fn new(mut document: Document) -> Result<Self> {
        document.conform(schema::scenario())?;
        Ok(Self(document))
    }

    /// The name of its file, without the extension.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Sets a parameter (`D`) or a dotted key (`mesh.grid.element`), as `--set` does.
    ///
    /// The value is read as JSON, or else taken as a string; `null` removes the key.
    pub fn set(&mut self, key: &str, value: impl ToString) -> Result<&mut Self> {
        let value = set::value(&value.to_string()).map_err(|error| error.under(key))?;
        self.set_value(key, value)?;
        Ok(self)
    }

    pub(crate) fn set_value(&mut self, key: &str, value: Value) -> Result<()> {
        let mut document = self.0.clone();
        let key = set::set(&mut document.value, key, value)?;
        document.changed.push(key);
        *self = Self::new(document)?;
        Ok(())
    }

    /// Adds the file and the line to an error that names a key.
    pub(crate) fn locate(&self, error: Error) -> Error {
        self.0.locate(error)
    }

    /// Evaluates and checks every value, and reads the shapes and tables that are in files.
    pub(crate) fn checked(&self) -> Result<Checked> {
        let reader = Reader::new(&self.0).map_err(|error| self.locate(error))?;
        let mut spec = sections::spec(&reader.root()).map_err(|error| self.locate(error))?;
        for name in reader.parameters.unused() {
            let key = format!("parameters.{name}");
            if self.0.changed.contains(&key) {
                spec.warnings
                    .push(format!("{key}: was set, but nothing uses it"));
            }
        }
        Ok(Checked {
            spec,
            value: self.0.value.clone(),
            files: reader.files.take(),
        })
    }
}

/// A checked scenario, with what it takes to run it again.
#[derive(Clone)]
pub struct Checked {
    pub spec: Spec,
    value: Value,
    files: Vec<(String, PathBuf)>,
}

impl Checked {
    /// The scenario with each path replaced.
    fn with_files(&self, replace: impl Fn(&Path) -> io::Result<Value>) -> Result<Value> {
        let mut value = self.value.clone();
        for (key, path) in &self.files {
            let cause = |error| Error::at(key, format!("cannot read {}: {error}", path.display()));
            if let Some(place) = value.pointer_mut(&format!("/{}", key.replace('.', "/"))) {
                *place = replace(path).map_err(cause)?;
            }
        }
        Ok(value)
    }

    /// The scenario as run, with absolute paths, so that it runs again from any folder.
    pub fn portable(&self) -> Result<Value> {
        let mut value =
            self.with_files(|path| Ok(path.canonicalize()?.to_string_lossy().into()))?;
        if let Some(map) = value.as_object_mut() {
            map.shift_insert(0, "version".into(), 1.into());
        }
        Ok(value)
    }

    /// A hash of all that decides the results, the content of files included, and of `more`.
    pub fn fingerprint(&self, more: &str) -> Result<String> {
        let mut value = self.with_files(|path| hash_path(path).map(Value::from))?;
        for (parent, key) in KEYS_WITHOUT_EFFECT {
            if let Some(Value::Object(map)) = value.pointer_mut(parent) {
                map.shift_remove(key);
            }
        }
        // An empty section means the same as none.
        if let Some(map) = value.as_object_mut() {
            map.retain(|_, section| !section.as_object().is_some_and(Map::is_empty));
        }
        value.sort_all_objects();
        hash(format!("{value}{more}").as_bytes()).map_err(|error| Error::failed(error.to_string()))
    }
}

/// The hash of a file, or of the slices in a folder.
fn hash_path(path: &Path) -> io::Result<String> {
    if !path.is_dir() {
        return hash(BufReader::new(File::open(path)?));
    }
    let mut hashes = String::new();
    for slice in slice_files(path)? {
        hashes += &hash_path(&slice)?;
    }
    hash(hashes.as_bytes())
}

/// FNV-1a, which unlike the standard library's hash is the same in every release.
fn hash(mut bytes: impl BufRead) -> io::Result<String> {
    const OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x100_0000_01b3;
    let mut hash = OFFSET_BASIS;
    loop {
        let block = bytes.fill_buf()?;
        if block.is_empty() {
            return Ok(format!("{hash:016x}"));
        }
        for &byte in block {
            hash = (hash ^ u64::from(byte)).wrapping_mul(PRIME);
        }
        let length = block.len();
        bytes.consume(length);
    }
}
