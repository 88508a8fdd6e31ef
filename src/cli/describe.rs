//! A summary in words.

use serde_json::Value;

use super::console::{columns, table};
use crate::output::cell_text;
use crate::output::report::wording;

use crate::util::text::percent;

/// The most points of fronts to print.
const MAX_FRONTS: usize = 12;

/// The most modes to print.
const MAX_MODES: usize = 20;

fn rows<'a>(summary: &'a Value, keys: &'a [&str]) -> impl Iterator<Item = Vec<String>> + 'a {
    keys.iter()
        .filter(|&key| !summary[key].is_null())
        .map(|key| vec![key.replace('_', " "), cell_text(&summary[key])])
}

fn members(summary: &Value, key: &str, noun: &str) -> Vec<Vec<String>> {
    let members = summary[key].as_object().into_iter().flatten();
    members
        .map(|(name, value)| vec![format!("{noun} {name}"), cell_text(value)])
        .collect()
}

/// What is known before the run; with `regions`, the names that `on` takes and what each support and load selected too.
pub fn model(summary: &Value, regions: bool) -> String {
    let mut lines: Vec<_> = rows(
        summary,
        &["picked", "mesh", "volume", "mass", "time_step", "steps"],
    )
    .collect();
    for (name, key) in [("memory", "memory_bytes"), ("disk", "disk_bytes")] {
        lines.extend(
            summary[key]
                .as_f64()
                .map(|bytes| vec![name.into(), about(bytes)]),
        );
    }
    if regions {
        lines.extend(members(summary, "regions", "region"));
        lines.extend(wording::selections(summary).into_iter().map(Vec::from));
    }
    format!("{}\n{}", cell_text(&summary["title"]), columns(&lines))
}

/// Why a run is followed by a finer one, and the mesh of that.
pub fn refinement(error: Option<f64>, summary: &Value) -> String {
    let reason = error.map_or("Going on".into(), |error| {
        format!("The error is about {}; refining", percent(error))
    });
    let lines: Vec<_> = rows(summary, &["picked", "mesh", "steps"]).collect();
    format!("{reason}\n{}", columns(&lines))
}

fn about(bytes: f64) -> String {
    let megabytes = bytes / 1e6;
    if megabytes < 1e3 {
        format!("about {} MB", megabytes.ceil())
    } else {
        format!("about {:.1} GB", megabytes / 1e3)
    }
}

/// What the run found.
pub fn results(summary: &Value) -> String {
    let mut lines = members(summary, "probes", "probe");
    lines.extend(members(summary, "reactions", "reaction"));
    lines.extend(members(summary, "rigid_bodies", "rigid body"));
    lines.extend(rows(
        summary,
        &[
            "fatigue",
            "solver",
            "plastic",
            "peak_stress",
            "energy_error",
        ],
    ));
    lines.extend(wording::errors(summary).into_iter().map(Vec::from));
    let seconds = |key: &str| {
        format!(
            "{key} {:.2} s",
            summary["seconds"][key].as_f64().unwrap_or(0.0)
        )
    };
    lines.push(vec![
        "wall time".into(),
        ["setup", "solve", "output", "estimate"]
            .map(seconds)
            .join(", "),
    ]);
    let fronts = summary["fronts"].as_array().map_or(&[][..], Vec::as_slice);
    let shown: Vec<Value> = fronts
        .iter()
        .step_by(fronts.len().div_ceil(MAX_FRONTS).max(1))
        .cloned()
        .collect();
    let last = if !summary["fronts"][0]["extension"].is_null() {
        "extension"
    } else if summary["time_step"].is_null() {
        "k_opening"
    } else {
        "peak"
    };
    let modes = wording::modes(summary);
    let modes = table(
        &["mode", "frequency", "effective_mass"],
        &modes[..modes.len().min(MAX_MODES)],
    );
    columns(&lines) + &modes + &table(&["crack", "front", "point", "at", "g", "k", last], &shown)
}
