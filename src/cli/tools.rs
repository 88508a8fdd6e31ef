//! The commands that solve nothing: `init` and `plot`.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::console::{Console, table};
use crate::output::{Chart, HISTORY, Series, write_error};
use crate::scenario::{Document, Shelf, Table, choices};
use crate::{Error, Result};

const SHELVES: [Shelf; 2] = [Shelf::Scenarios, Shelf::Studies];

pub fn list(console: &Console) -> Result<()> {
    let mut rows: Vec<Value> = Vec::new();
    for shelf in SHELVES {
        for document in shelf
            .names()
            .into_iter()
            .filter_map(|name| Document::built_in(name, shelf))
        {
            let document = document?;
            rows.push(json!({ "name": document.name, "kind": shelf.noun(), "title": document.value["title"] }));
        }
    }
    console.answer(
        &json!({ "version": 1, "examples": rows }),
        &table(&["name", "kind", "title"], &rows),
    )
}

pub fn init(console: &Console, name: &str) -> Result<()> {
    let name = name.trim_end_matches(".json");
    let found = SHELVES
        .into_iter()
        .find_map(|shelf| Some((shelf, shelf.text(name)?)));
    let Some((shelf, text)) = found else {
        let known = SHELVES.map(Shelf::names).concat();
        let error = Error::input(format!("there is no example named {name:?}"));
        return Err(error.help(choices(name, &known)));
    };
    let path = PathBuf::from(format!("{name}.json"));
    if path.symlink_metadata().is_ok() {
        return Err(Error::input(format!("{name}.json already exists"))
            .help("rename it, or work in another folder"));
    }
    std::fs::File::create_new(&path)
        .and_then(|mut file| file.write_all(text.as_bytes()))
        .map_err(|e| write_error(&path, e))?;
    let command = if shelf == Shelf::Studies {
        "study"
    } else {
        "run"
    };
    console.note(&format!(
        "Wrote {name}.json. Edit it, and then: cutwave {command} {name}.json"
    ));
    let (content, _) = crate::scenario::parse_json(text, name)?;
    console.summary(&json!({ "version": 1, "file": path, "content": content }))
}

pub fn plot(console: &Console, folders: &[PathBuf], out: &Path, columns: &[String]) -> Result<()> {
    let format = out
        .extension()
        .map(|extension| extension.to_string_lossy().to_lowercase());
    if !matches!(format.as_deref(), Some("png" | "svg")) {
        return Err(Error::input(format!("cannot plot to {}", out.display()))
            .help("give --out a .png or .svg file"));
    }

    let mut series = Vec::new();
    for folder in folders {
        series.extend(histories(folder, columns)?);
    }
    let quantity = match columns {
        [column] => column,
        _ if series.iter().all(|series| is_displacement(&series.label)) => "displacement",
        _ => "value",
    };
    let chart = Chart::new(
        "histories",
        "Histories at the probes",
        ["time", quantity],
        series,
    );
    let bytes = if format.as_deref() == Some("svg") {
        chart.svg()?.into_bytes()
    } else {
        chart.png()?
    };

    if let Some(parent) = out.parent() {
        std::fs::create_dir_all(parent).map_err(|error| write_error(out, error))?;
    }
    std::fs::write(out, bytes).map_err(|error| write_error(out, error))?;
    console.note(&format!("Wrote {}", out.display()));
    console.summary(&json!({ "version": 1, "file": out.to_string_lossy() }))
}

fn is_displacement(column: &str) -> bool {
    [".ux", ".uy", ".uz"]
        .iter()
        .any(|end| column.ends_with(end))
}

/// The columns that were asked for; else a run's displacements, or whatever it has.
fn histories(folder: &Path, wanted: &[String]) -> Result<Vec<Series>> {
    let file = if folder.is_file() {
        folder.into()
    } else {
        folder.join(HISTORY)
    };
    let table = Table::read(&file)?;
    let names: Vec<&str> = table.header.iter().skip(1).map(String::as_str).collect();
    let refuse = |message: String| Error::input(message).located(folder.display().to_string());
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(
            refuse(format!("the history has no column {unknown:?}")).help(choices(unknown, &names))
        );
    }
    if names.is_empty() {
        return Err(
            refuse("the run has no history to plot".into()).help("add probes to its scenario")
        );
    }
    let any_displacement = names.iter().any(|name| is_displacement(name));
    let chosen = |name: &str| {
        if wanted.is_empty() {
            is_displacement(name) || !any_displacement
        } else {
            wanted.iter().any(|w| w == name)
        }
    };
    let run = folder
        .file_name()
        .unwrap_or(folder.as_os_str())
        .to_string_lossy();
    let mut series = Vec::new();
    for (index, name) in table.header.iter().enumerate().skip(1) {
        if chosen(name) {
            let points = table.rows.iter().map(|row| [row[0], row[index]]);
            series.push(Series::new(format!("{run}: {name}"), points));
        }
    }
    Ok(series)
}
