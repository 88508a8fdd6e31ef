//! A JSON document that remembers where each of its values came from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value;

use super::conform::conform;
use super::json::{self, Lines};
use super::keys::{choices, is_within};
use super::table::Table;
use crate::scenario::built_in::{self, Shelf};
use crate::util::text;
use crate::{Error, Result};

/// The most bytes in a scenario or a study.
const MAX_BYTES: u64 = 64 << 20;

#[derive(Clone, Debug)]
pub struct Document {
    pub value: Value,
    /// The file's name without its extension.
    pub name: String,
    /// Dotted keys that were set after the text was read.
    pub changed: Vec<String>,
    /// What errors call the text.
    label: String,
    /// The file's folder; `None` for a built-in document.
    folder: Option<PathBuf>,
    lines: Arc<Lines>,
}

impl Document {
    /// Reads a file, or else the built-in document of that name.
    pub fn load(path: &Path, shelf: Shelf) -> Result<Self> {
        let label = path.display().to_string();
        if !path.is_file() {
            if let Some(built_in) = Self::built_in(&label, shelf) {
                return built_in;
            }
            if !path.exists() {
                let message = format!(
                    "there is no file or built-in {} named {label:?}",
                    shelf.noun()
                );
                return Err(Error::input(message).help(choices(&label, &shelf.names())));
            }
        }
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        Self::parse(&read_text(path)?, &name, &label, path.parent())
    }

    pub fn built_in(name: &str, shelf: Shelf) -> Option<Result<Self>> {
        shelf
            .text(name)
            .map(|text| Self::parse(text, name, &format!("{name}.json"), None))
    }

    pub fn parse(text: &str, name: &str, label: &str, folder: Option<&Path>) -> Result<Self> {
        let (value, lines) = json::parse(text, label)?;
        let document = Self {
            value,
            name: name.into(),
            changed: Vec::new(),
            label: label.into(),
            folder: folder.map(Path::to_path_buf),
            lines: Arc::new(lines),
        };
        if !document.value.is_object() {
            return Err(document.locate(Error::input("expected an object, { … }")));
        }
        Ok(document)
    }

    /// Refuses a later format, and then any key that the schema lacks.
    pub fn conform(&mut self, schema: &Value) -> Result<()> {
        let version = &self.value["version"];
        if !version.is_null() && version.as_f64() != Some(1.0) && version != "1" {
            let error = Error::at(
                "version",
                format!("this release reads version 1, not {version}"),
            );
            return Err(self.locate(error.help("upgrade cutwave, or write \"version\": 1")));
        }
        conform(&mut self.value, schema, schema, "").map_err(|error| self.locate(error))
    }

    pub fn is_built_in(&self) -> bool {
        self.folder.is_none()
    }

    /// Whether a key, or one of its parents, was set after the text was read.
    pub fn is_changed(&self, key: &str) -> bool {
        self.changed.iter().any(|changed| is_within(key, changed))
    }

    /// Adds the file and the line to an error that names a key.
    pub fn locate(&self, error: Error) -> Error {
        let place = match error.key() {
            Some(key) if self.is_changed(key) => format!("{} (as set)", self.label),
            Some(key) => format!("{}:{}", self.label, self.lines.find(key)),
            None if error.exit_status() == 2 => self.label.clone(),
            None => return error,
        };
        error.located(place)
    }

    /// The file that a key names: relative to the document, or failing that, if the key was set, to the user.
    pub fn resolve(&self, key: &str, path: &str) -> PathBuf {
        let folder = self.folder.as_deref().unwrap_or(Path::new(""));
        let as_written = folder.join(path);
        let mut candidates = vec![as_written.clone(), folder.join(path.replace('\\', "/"))];
        if self.is_changed(key) {
            candidates.push(path.into());
        }
        candidates
            .into_iter()
            .find(|path| path.exists())
            .unwrap_or(as_written)
    }

    /// The table that a key names. Tables under `scenarios/` serve where the user has no such file.
    pub fn table(&self, key: &str, path: &str) -> Result<Table> {
        let file = self.resolve(key, path);
        let table = match built_in::file(path.trim_start_matches("../")) {
            Some(text) if self.is_built_in() || !file.exists() => Table::parse(text, path),
            _ => Table::read(&file),
        };
        table.map_err(|error| error.under(key))
    }
}

fn read_text(path: &Path) -> Result<String> {
    if path.metadata().is_ok_and(|file| file.len() > MAX_BYTES) {
        return Err(Error::input(format!(
            "{} is larger than the limit of {} MB",
            path.display(),
            MAX_BYTES >> 20
        )));
    }
    Ok(text::decode(&text::read_bytes(path)?).into_owned())
}
