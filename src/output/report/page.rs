//! Fills a template, and puts values in the form that the templates take.

use base64::Engine;
use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, UndefinedBehavior};
use serde::Serialize;
use serde_json::Value;

use crate::util::text::short;
use crate::{Error, Result};

pub const REPORT: &str = "report.html";

const TEMPLATES: [(&str, &str); 13] = [
    ("page.html", include_str!("templates/page.html")),
    ("parts.html", include_str!("templates/parts.html")),
    ("run.html", include_str!("templates/run.html")),
    ("drawing.html", include_str!("templates/drawing.html")),
    ("study.html", include_str!("templates/study.html")),
    ("validation.html", include_str!("templates/validation.html")),
    ("report.css", include_str!("templates/report.css")),
    ("film.js", include_str!("scripts/film.js")),
    ("charts.js", include_str!("scripts/charts.js")),
    ("viewer.html", include_str!("templates/viewer.html")),
    ("geometry.js", include_str!("scripts/geometry.js")),
    ("painter.js", include_str!("scripts/painter.js")),
    ("viewer.js", include_str!("scripts/viewer.js")),
];

/// A page, from the name of its template and the values that it shows.
pub fn render(template: &str, values: &Value) -> Result<String> {
    try_render(template, values)
        .map_err(|error| Error::failed(format!("cannot make the report: {error}")))
}

fn try_render(template: &str, values: &Value) -> std::result::Result<String, minijinja::Error> {
    let mut environment = Environment::new();
    environment.set_auto_escape_callback(|_| AutoEscape::Html);
    environment.set_undefined_behavior(UndefinedBehavior::Strict);

    environment.add_global("release", env!("CARGO_PKG_VERSION"));
    for (name, source) in TEMPLATES {
        environment.add_template(name, source)?;
    }
    Ok(environment.get_template(template)?.render(Serde(values))? + "\n")
}

/// It holds no character that HTML gives a meaning to.
pub fn data_url(png: &[u8]) -> String {
    let encoded = base64::engine::general_purpose::STANDARD.encode(png);
    format!("data:image/png;base64,{encoded}")
}

/// JSON that can stand in a `script` element, since nothing in it can close that.
pub fn script_json(value: &Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

/// A value as a person would read it in a table.
pub fn cell_text(value: &Value) -> String {
    match value {
        Value::Null => "–".into(),
        Value::Bool(true) => "yes".into(),
        Value::Bool(false) => "no".into(),
        Value::Number(number) if number.is_f64() => number.as_f64().map(short).unwrap_or_default(),
        Value::Number(number) => number.to_string(),
        Value::String(text) => text.clone(),
        Value::Array(items) => {
            let texts: Vec<String> = items.iter().map(cell_text).collect();
            format!("({})", texts.join(", "))
        }
        Value::Object(map) => {
            let text = |(key, value)| format!("{key} = {}", cell_text(value));
            map.iter().map(text).collect::<Vec<_>>().join(", ")
        }
    }
}

/// What the `table` of `parts.html` takes.
#[derive(Default, Serialize)]
pub struct Table {
    header: Vec<String>,
    rows: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    cells: Vec<String>,
    failed: bool,
}

impl Table {
    /// From JSON objects that have the same keys. A row whose `passed` is false stands out.
    pub fn new(objects: &[Value]) -> Self {
        let Some(first) = objects.first().and_then(Value::as_object) else {
            return Self::default();
        };
        let row = |object: &Value| Row {
            cells: first.keys().map(|key| cell_text(&object[key])).collect(),
            failed: object["passed"] == false,
        };
        Self {
            header: first.keys().cloned().collect(),
            rows: objects.iter().map(row).collect(),
        }
    }
}
