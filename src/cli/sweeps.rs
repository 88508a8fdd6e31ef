//! The commands that make many runs: `study` and `validate`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value;

use super::console::{Console, table};
use crate::output::cell_text;
use crate::study::{self, Plan};
use crate::{Error, Result};

fn items<'a>(summary: &'a Value, key: &str) -> &'a [Value] {
    summary[key].as_array().map_or(&[], Vec::as_slice)
}

fn conclude(console: &Console, summary: &Value, text: &str, out: &Path) -> Result<()> {
    for warning in items(summary, "warnings") {
        console.alert("warning", &cell_text(warning));
    }
    console.answer(summary, text)?;
    console.note(&format!(
        "Results are in {}; open report.html",
        out.display()
    ));
    Ok(())
}

pub fn study(console: &Console, plan: &Plan, out: &Path) -> Result<()> {
    console.note(&format!(
        "{}\n  {} runs and {} reference runs",
        plan.title,
        plan.runs.len(),
        plan.references.len()
    ));
    let summary = console.with_bar(|progress| study::sweep(plan, out, Arc::from(progress)))?;
    let runs = items(&summary, "runs");
    let keys: Vec<&str> = match runs.first() {
        Some(Value::Object(row)) => row.keys().map(String::as_str).collect(),
        _ => Vec::new(),
    };
    let slopes = items(&summary, "slopes");
    let slopes = table(&["variant", "parameters", "slope"], slopes);
    let text = format!("{}\n{slopes}", table(&keys, runs));
    conclude(console, &summary, &text, out)
}

pub fn validate(console: &Console, names: &[PathBuf], out: &Path) -> Result<()> {
    let cases = study::cases(names)?;
    let summary =
        console.with_bar(|progress| study::validate(&cases, out, &Arc::from(progress)))?;
    let mut rows = study::in_percent(items(&summary, "checks"));
    for row in &mut rows {
        let verdict = if row["passed"] == true {
            "pass"
        } else {
            "FAIL"
        };
        row["verdict"] = verdict.into();
    }
    let keys = [
        "case",
        "quantity",
        "value",
        "published",
        "converged",
        "error",
        "tolerance",
        "verdict",
    ];
    conclude(console, &summary, &table(&keys, &rows), out)?;
    match rows.iter().filter(|row| row["passed"] != true).count() {
        0 => Ok(()),
        failed => Err(Error::failed(format!(
            "{failed} of {} checks failed",
            rows.len()
        ))),
    }
}
