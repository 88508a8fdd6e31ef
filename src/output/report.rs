//! `report.html`: one page that needs no other file and no network.

use base64::Engine;
use serde_json::Value;

use crate::util::text::short;

pub const REPORT: &str = "report.html";

pub struct Report(String);

pub fn escape(text: &str) -> String {
    let replacements = [
        ("&", "&amp;"),
        ("<", "&lt;"),
        (">", "&gt;"),
        ("\"", "&quot;"),
        ("'", "&#39;"),
    ];
    replacements
        .iter()
        .fold(text.into(), |text, (plain, escaped)| {
            text.replace(plain, escaped)
        })
}

pub fn data_url(png: &[u8]) -> String {
    format!(
        "data:image/png;base64,{}",
        base64::engine::general_purpose::STANDARD.encode(png)
    )
}

/// A value as a person would read it in a table.
pub fn cell_text(value: &Value) -> String {
    match value {
        Value::Null => "–".into(),
        Value::Bool(yes) => if *yes { "yes" } else { "no" }.into(),
        Value::Number(number) if number.is_f64() => number.as_f64().map(short).unwrap_or_default(),
        Value::Number(number) => number.to_string(),
        Value::String(text) => text.clone(),
        Value::Array(items) => format!(
            "({})",
            items.iter().map(cell_text).collect::<Vec<_>>().join(", ")
        ),
        Value::Object(map) => map
            .iter()
            .map(|(key, value)| format!("{key} = {}", cell_text(value)))
            .collect::<Vec<_>>()
            .join(", "),
    }
}

impl Report {
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        let style = include_str!("report.css");
        let release = env!("CARGO_PKG_VERSION");
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta name=\"generator\" content=\"cutwave {release}\"><link rel=\"icon\" href=\"data:,\">\n\
             <title>{title}</title>\n<style>\n{style}</style></head>\n<body>\n<h1>{title}</h1>\n"
        ))
    }

    /// Adds HTML under a heading, unless there is none.
    pub fn section(&mut self, heading: &str, html: &str) {
        if !html.is_empty() {
            self.0 += &format!(
                "<section><h2>{}</h2>\n{html}\n</section>\n",
                escape(heading)
            );
        }
    }

    pub fn warnings(&mut self, warnings: &[String]) {
        let items = warnings
            .iter()
            .map(|warning| format!("<p class=\"warning\">{}</p>", escape(warning)));
        self.section("Warnings", &items.collect::<String>());
    }

    /// Names and values; those that are `null` or empty are left out.
    pub fn facts<'a>(
        &mut self,
        heading: &str,
        facts: impl IntoIterator<Item = (&'a str, &'a Value)>,
    ) {
        let facts = facts.into_iter().filter(|(_, value)| !value.is_null());
        let items: String = facts
            .map(|(name, value)| {
                format!(
                    "<dt>{}</dt><dd>{}</dd>",
                    escape(name),
                    escape(&cell_text(value))
                )
            })
            .collect();
        if !items.is_empty() {
            self.section(heading, &format!("<dl>{items}</dl>"));
        }
    }

    /// A table of JSON objects that have the same keys. A row whose `passed` is false stands out.
    pub fn table(&mut self, heading: &str, rows: &[Value]) {
        let Some(first) = rows.first().and_then(Value::as_object) else {
            return;
        };
        let mut html: String = first
            .keys()
            .map(|key| format!("<th>{}</th>", escape(key)))
            .collect();
        for row in rows {
            html += if row["passed"] == false {
                "</tr>\n<tr class=\"failed\">"
            } else {
                "</tr>\n<tr>"
            };
            html.extend(
                first
                    .keys()
                    .map(|key| format!("<td>{}</td>", escape(&cell_text(&row[key])))),
            );
        }
        self.section(
            heading,
            &format!("<div class=\"wide\"><table><tr>{html}</tr></table></div>"),
        );
    }

    pub fn charts(&mut self, svgs: &[String]) {
        self.section(
            "Plots",
            &svgs
                .iter()
                .map(|svg| format!("<figure>{svg}</figure>"))
                .collect::<String>(),
        );
    }

    pub fn html(self) -> String {
        self.0 + "</body></html>\n"
    }
}
