//! Parts of a summary in words, for the console and the report alike.

use serde_json::{Value, json};

use super::page::cell_text;
use crate::util::text::percent;

/// A heading and its text.
pub type Line = [String; 2];

/// What each support, load and inclusion selected.
pub fn selections(summary: &Value) -> Vec<Line> {
    let mut lines = Vec::new();
    for (section, noun) in [("supports", "support"), ("loads", "load")] {
        for item in summary[section].as_array().into_iter().flatten() {
            let measure = ["area", "volume"].into_iter().find(|&key| item[key] != 0.0);
            let measure = measure.map_or("points".into(), |key| {
                format!("{key} = {}", cell_text(&item[key]))
            });
            let heading = format!("{noun} {}", cell_text(&item["name"]));
            lines.push([
                heading,
                format!("{measure}, centre = {}", cell_text(&item["center"])),
            ]);
        }
    }
    for item in summary["inclusions"].as_array().into_iter().flatten() {
        let heading = format!("inclusion materials.{}", item["material"]);
        lines.push([heading, format!("volume = {}", cell_text(&item["volume"]))]);
    }
    lines
}

/// The modes with their numbers, as rows of a table.
pub fn modes(summary: &Value) -> Vec<Value> {
    let modes = summary["modes"].as_array().into_iter().flatten();
    let row = |(mode, number): (&Value, usize)| json!({ "mode": number, "frequency": mode["frequency"], "effective_mass": mode["effective_mass"] });
    modes.zip(1..).map(row).collect()
}

/// The estimated errors, and what they were estimated from; nothing if there is no estimate.
pub fn errors(summary: &Value) -> Vec<Line> {
    let accuracy = &summary["accuracy"];
    let Some(errors) = accuracy["errors"].as_object() else {
        return Vec::new();
    };
    let share = |value: &Value| percent(value.as_f64().unwrap_or(0.0));
    let mut lines = Vec::new();
    for (name, error) in errors {
        lines.push([
            format!("error of {name}"),
            format!("about {}", share(error)),
        ]);
    }
    let meshes = format!(
        "{} of sizes {}",
        cell_text(&accuracy["element"]),
        cell_text(&accuracy["sizes"])
    );
    lines.push(["estimated from".into(), meshes]);
    if let Some(is_met) = accuracy["met"].as_bool() {
        let verdict = if is_met { "met" } else { "not met" };
        let text = format!(
            "{}, {verdict} by {}",
            share(&accuracy["tolerance"]),
            cell_text(&accuracy["of"])
        );
        lines.push(["tolerance".into(), text]);
    }
    lines
}
