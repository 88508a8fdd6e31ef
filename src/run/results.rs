//! What a run gives back.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::output::{ENERGY, HISTORY, SUMMARY, csv};
use crate::scenario::Table;
use crate::util::text;
use crate::{Error, Result};

/// The summary and the histories of a run.
#[derive(Clone, Debug)]
pub struct Results {
    pub(crate) summary: Value,
    pub(crate) history: Table,
    pub(crate) energy: Table,
    pub(crate) folder: Option<PathBuf>,
}

/// The tables of modes with no response have a header alone.
fn read_table(path: &Path, may_be_empty: bool) -> Result<Table> {
    let table = Table::read(path);
    if table.is_ok() || !may_be_empty {
        return table;
    }
    let bytes = text::read_bytes(path)?;
    let content = text::decode(&bytes);
    match content.lines().collect::<Vec<_>>()[..] {
        [header] => Ok(Table::new(header.split(',').skip(1), std::iter::empty())),
        _ => table,
    }
}

impl Results {
    /// Reads the results that a run left in a folder.
    ///
    /// # Errors
    ///
    /// A file is missing, damaged, or in a later format.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let summary = serde_json::from_slice(&text::read_bytes(&folder.join(SUMMARY))?)
            .unwrap_or(Value::Null);
        if summary["version"] != 1 {
            return Err(Error::input("is damaged, or from a later release")
                .located(folder.join(SUMMARY).display().to_string()));
        }
        let read = |name: &str| read_table(&folder.join(name), !summary["modes"].is_null());
        let history = read(HISTORY)?;
        let energy = read(ENERGY)?;
        Ok(Self {
            summary,
            history,
            energy,
            folder: Some(folder.into()),
        })
    }

    /// The content of `summary.json`.
    pub fn summary(&self) -> &Value {
        &self.summary
    }

    /// The natural frequencies of a modal analysis in rising order, in cycles per unit of time; else none.
    pub fn frequencies(&self) -> Vec<f64> {
        let modes = self.summary["modes"].as_array().into_iter().flatten();
        modes
            .filter_map(|mode| mode["frequency"].as_f64())
            .collect()
    }

    /// The times of the samples.
    pub fn times(&self) -> Vec<f64> {
        self.history.column(0)
    }

    /// The names that [`Self::history`] takes: the probes' columns, such as `tip.ux`, and the energies.
    pub fn columns(&self) -> Vec<&str> {
        [&self.history, &self.energy]
            .into_iter()
            .flat_map(|table| table.header.iter().skip(1))
            .map(String::as_str)
            .collect()
    }

    /// A column of `history.csv` or `energy.csv`, with a value for each of [`Self::times`].
    pub fn history(&self, column: &str) -> Option<Vec<f64>> {
        let find = |table: &Table| {
            table
                .header
                .iter()
                .position(|name| name == column || *name == csv::defuse(column))
        };
        [&self.history, &self.energy]
            .into_iter()
            .find_map(|table| Some(table.column(find(table)?)))
    }

    /// Rows of time and of a column's value.
    pub(crate) fn series(&self, column: &str) -> Option<Vec<[f64; 2]>> {
        let rows = self.times().into_iter().zip(self.history(column)?);
        Some(rows.map(|(time, value)| [time, value]).collect())
    }

    /// What the user should know before trusting the results.
    pub fn warnings(&self) -> Vec<&str> {
        self.summary["warnings"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Value::as_str)
            .collect()
    }

    /// The folder that holds the result files, if any were written.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }
}
