//! CSV that spreadsheets open safely, and whose numbers read back bit for bit.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use serde_json::Value;

use super::folder::{Folder, write_error};
use crate::Result;

pub fn number(value: f64) -> String {
    if value == 0.0 {
        "0".into()
    } else {
        format!("{value:e}")
    }
}

/// Text that a spreadsheet would run as a formula gets an apostrophe before it.
pub fn defuse(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

pub fn text(text: &str) -> String {
    let text = defuse(text);
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

pub fn line(cells: impl IntoIterator<Item = String>) -> String {
    cells.into_iter().collect::<Vec<_>>().join(",") + "\n"
}

/// A table from JSON objects that have the same keys.
pub fn table(rows: &[Value]) -> String {
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::Number(_) => value.to_string(),
        Value::String(string) => text(string),
        _ => text(&value.to_string()),
    };
    let mut table = String::new();
    for row in rows.iter().filter_map(Value::as_object) {
        if table.is_empty() {
            table += &line(row.keys().map(|key| text(key)));
        }
        table += &line(row.values().map(cell));
    }
    table
}

/// A file that grows by whole lines.
pub struct Log {
    file: File,
    path: PathBuf,
    length: u64,
    pub pending: String,
}

impl Log {
    pub fn create(folder: &mut Folder, name: &str, text: &str) -> Result<Self> {
        folder.write(name, text)?;
        let path = folder.path().join(name);
        let file = File::options()
            .append(true)
            .open(&path)
            .map_err(|error| write_error(&path, error))?;
        Ok(Self {
            file,
            path,
            length: text.len() as u64,
            pending: String::new(),
        })
    }

    /// Appends the pending lines. A full disk leaves no half line behind.
    pub fn flush(&mut self) -> Result<()> {
        if let Err(error) = self.file.write_all(self.pending.as_bytes()) {
            self.file.set_len(self.length).ok();
            return Err(write_error(&self.path, error));
        }
        self.length += self.pending.len() as u64;
        self.pending.clear();
        Ok(())
    }
}
