//! The few lines that a report opens with: what the run found, and how far to trust it.

use serde_json::Value;

use super::page::cell_text;
use super::wording::Line;
use crate::output::record::Record;
use crate::util::text::{percent, short};

/// The most probes, frequencies or bodies that are named.
const MOST: usize = 6;

pub fn headline(summary: &Value, record: &Record, clock: &str) -> Vec<Line> {
    if summary["status"] == "checked" {
        return vec![["status".into(), "checked, and not solved".into()]];
    }
    let mut lines = displacements(summary, record, clock);
    let mut add = |heading: &str, text: String| lines.push([heading.into(), text]);
    if let Some(modes) = summary["modes"].as_array() {
        let moving = modes
            .iter()
            .map(|mode| &mode["frequency"])
            .filter(|frequency| **frequency != 0.0);
        add(
            "lowest frequencies",
            moving
                .take(MOST)
                .map(cell_text)
                .collect::<Vec<_>>()
                .join(", "),
        );
    }
    let fronts = summary["fronts"].as_array().into_iter().flatten();
    let k1 = |front: &&Value| front["peak"]["k1"].as_f64().unwrap_or(0.0);
    if let Some(front) = fronts.max_by(|a, b| k1(a).total_cmp(&k1(b))) {
        add(
            "greatest K_I",
            format!(
                "{}, on the crack {}",
                short(k1(&front)),
                cell_text(&front["crack"])
            ),
        );
    }
    if let Some(life) = summary.get("fatigue") {
        add(
            "fatigue life",
            format!(
                "{} cycles, stopped by {}",
                cell_text(&life["cycles"]),
                cell_text(&life["stopped_by"])
            ),
        );
    }
    for (heading, key, value) in [
        ("peak stress", "peak_stress", "von_mises"),
        ("peak plastic strain", "plastic", "peak_strain"),
    ] {
        if let Some(peak) = summary.get(key) {
            add(
                heading,
                format!("{} at {}", cell_text(&peak[value]), cell_text(&peak["at"])),
            );
        }
    }
    for (name, blow) in summary["rigid_bodies"]
        .as_object()
        .into_iter()
        .flatten()
        .take(MOST)
    {
        add(
            &format!("peak force of {name}"),
            cell_text(&blow["peak_force"]),
        );
    }
    let accuracy = &summary["accuracy"];
    let error = match accuracy["worst"].as_f64() {
        Some(worst) => format!(
            "about {}, the worst of {}",
            percent(worst),
            cell_text(&accuracy["of"])
        ),
        None => "not estimated".into(),
    };
    add("error of the mesh", error);
    lines
}

/// The greatest displacement of each probe, and when it was.
fn displacements(summary: &Value, record: &Record, clock: &str) -> Vec<Line> {
    let mut lines = Vec::new();
    for name in summary["probes"]
        .as_object()
        .into_iter()
        .flat_map(|probes| probes.keys())
    {
        let place = |axis: &str| {
            record
                .columns
                .iter()
                .position(|column| *column == format!("{name}.u{axis}"))
        };
        let columns: Vec<usize> = ["x", "y", "z"].into_iter().filter_map(place).collect();
        let lengths = record.samples.iter().map(|sample| {
            let square: f64 = columns
                .iter()
                .map(|&column| sample.history[column].powi(2))
                .sum();
            (square.sqrt(), sample.time)
        });
        if let Some((length, time)) = lengths.max_by(|a, b| a.0.total_cmp(&b.0))
            && !columns.is_empty()
            && lines.len() < MOST
        {
            let when = if record.samples.len() > 1 {
                format!(", at {clock} = {}", short(time))
            } else {
                String::new()
            };
            lines.push([
                format!("greatest displacement of {name}"),
                short(length) + &when,
            ]);
        }
    }
    lines
}
