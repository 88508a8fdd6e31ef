//! Runs a study, measures each run against its reference, and writes the results.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use super::batch::{self, Meter};
use super::curve::{Curve, curves};
use super::measure::{Digest, check_column};
use super::plan::{Plan, Run};
use super::{Progress, charts};
use crate::Result;
use crate::output::report::{self, Table};
use crate::output::{Chart, Folder, REPORT, SUMMARY, csv};
use crate::run::Job;

const ERRORS: &str = "errors.csv";
const HISTORIES: &str = "references.csv";

/// Runs a study into a folder, and gives its summary.
pub fn sweep(plan: &Plan, out: &Path, progress: Progress) -> Result<Value> {
    // Build every model before the folder is touched.
    let check = |job: &Job| check_column(plan, job);
    let tasks = batch::prepare(&plan.runs, check)?;
    let reference_tasks = batch::prepare(&plan.references, check)?;
    let mut names = [SUMMARY, ERRORS, HISTORIES, REPORT]
        .map(String::from)
        .to_vec();
    names.extend(Chart::files(&charts::NAMES));
    let mut folder = Folder::create(out, &names)?;

    // Solve the references, and then the runs that are measured against them.
    let total = tasks
        .iter()
        .chain(&reference_tasks)
        .fold(0, |total: usize, task| total.saturating_add(task.cost));
    let meter = Meter {
        done: Default::default(),
        total,
        progress,
    };
    let references = batch::solve(&reference_tasks, &meter, |_, job, solved| {
        Ok(Digest::of_reference(plan, job, solved))
    })?;
    let digests = batch::solve(&tasks, &meter, |run, job, solved| {
        let reference = run.reference.map(|index| &references[index]);
        Digest::of_run(plan, reference, job, solved)
    })?;

    // Tabulate.
    let curves = curves(plan, &digests);
    let rows: Vec<Value> = plan
        .runs
        .iter()
        .zip(&digests)
        .map(|(run, digest)| row(plan, run, digest))
        .collect();
    let slopes: Vec<Value> = curves
        .iter()
        .filter_map(|curve| slope(plan, curve))
        .collect();
    let all_runs = plan.runs.iter().chain(&plan.references);
    let warnings = warnings(all_runs.zip(digests.iter().chain(&references)));

    // Write the files.
    let charts = Chart::save_all(&charts::charts(plan, &curves, &references), &mut folder)?;
    let page = json!({
        "title": plan.title,
        "slopes": Table::new(&slopes),
        "charts": charts,
        "runs": Table::new(&rows),
        "warnings": warnings,
    });
    folder.write(REPORT, report::render("study.html", &page)?)?;
    folder.write(ERRORS, csv::table(&rows))?;
    let samples = reference_samples(plan, &references);
    if !samples.is_empty() {
        folder.write(HISTORIES, csv::table(&samples))?;
    }
    let summary = json!({ "version": 1, "status": "done", "runs": rows, "slopes": slopes, "warnings": warnings });
    folder.write_json(SUMMARY, &summary)?;
    folder.commit()?;
    Ok(summary)
}

fn row(plan: &Plan, run: &Run, digest: &Digest) -> Value {
    let fixed = [
        ("time_step", digest.summary["time_step"]["used"].clone()),
        ("steps", digest.summary["steps"].clone()),
        ("seconds", digest.seconds().into()),
        ("l2_error", digest.error.into()),
    ];
    let mut row = json!({ "variant": run.variant });
    for (key, value) in &run.parameters {
        let taken = key == "variant" || fixed.iter().any(|(name, _)| name == key);
        let column = if taken {
            format!("parameters.{key}")
        } else {
            key.clone()
        };
        row[column] = value.clone();
    }
    for (key, value) in fixed {
        row[key] = value;
    }
    if let Some(path) = &plan.figure {
        row[path] = digest.figure.into();
    }
    row
}

fn slope(plan: &Plan, curve: &Curve) -> Option<Value> {
    let slope = curve.slope(plan.error.as_ref()?.fit)?;
    Some(json!({ "variant": curve.variant, "parameters": curve.parameters, "slope": slope }))
}

fn reference_samples(plan: &Plan, references: &[Digest]) -> Vec<Value> {
    let mut samples = Vec::new();
    for (run, digest) in plan.references.iter().zip(references) {
        let label = run.label();
        for [time, value] in &digest.history {
            samples.push(json!({ "run": label, "time": time, "value": value }));
        }
    }
    samples
}

/// Each warning once, with the first run that gave it.
fn warnings<'a>(runs: impl Iterator<Item = (&'a Run, &'a Digest)>) -> Vec<String> {
    let mut seen = BTreeSet::new();
    let mut warnings = Vec::new();
    for (run, digest) in runs {
        for warning in digest.warnings() {
            if seen.insert(warning) {
                warnings.push(format!("{}: {warning}", run.label()));
            }
        }
    }
    warnings
}
