//! Runs a study, measures each run against its reference, and writes the results.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Map, Value, json};

use super::batch::{self, Meter};
use super::plan::{Plan, Run, WHOLE_FIELD};
use super::{Progress, charts, norms};
use crate::output::{Chart, Folder, REPORT, Report, SUMMARY, csv};
use crate::run::{Job, Solved};
use crate::scenario::choices;
use crate::util::text::short;
use crate::{Error, Point, Result};

const ERRORS: &str = "errors.csv";
const HISTORIES: &str = "references.csv";

/// What is kept of a run.
#[derive(Default)]
pub struct Digest {
    pub summary: Value,
    pub history: Vec<[f64; 2]>,
    /// Of a reference: each quadrature point with its weight and its displacement at the end.
    field: Vec<(Point, f64, Point)>,
    /// The times of the first and the last sample.
    span: [f64; 2],
    pub error: Option<f64>,
    pub figure: Option<f64>,
}

impl Digest {
    pub fn seconds(&self) -> f64 {
        ["setup", "solve"]
            .iter()
            .filter_map(|key| self.summary["seconds"][key].as_f64())
            .sum()
    }
}

/// The runs that differ only in the key that they are plotted against, in its order.
pub struct Curve<'a> {
    pub variant: &'a str,
    pub parameters: Map<String, Value>,
    pub runs: Vec<(&'a Run, &'a Digest)>,
}

/// Runs a study into a folder, and gives its summary.
pub fn sweep(plan: &Plan, out: &Path, progress: Progress) -> Result<Value> {
    let check = |job: &Job| check_column(plan, job);
    let tasks = batch::prepare(&plan.runs, check)?;
    let reference_tasks = batch::prepare(&plan.references, check)?;
    let names = [SUMMARY, ERRORS, HISTORIES, REPORT]
        .map(String::from)
        .into_iter()
        .chain(Chart::files(&charts::NAMES));
    let mut folder = Folder::create(out, &names.collect::<Vec<_>>())?;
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
        Ok(reference(plan, job, solved))
    })?;
    let digests = batch::solve(&tasks, &meter, |run, job, solved| {
        measure(plan, run.reference.map(|i| &references[i]), job, solved)
    })?;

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
    let warnings = warnings(
        plan.runs
            .iter()
            .zip(&digests)
            .chain(plan.references.iter().zip(&references)),
    );
    let mut report = Report::new(&plan.title);
    report.table("Slopes", &slopes);
    report.charts(&Chart::save_all(
        &charts::charts(plan, &curves, &references),
        &mut folder,
    )?);
    report.table("Runs", &rows);
    report.warnings(&warnings);
    folder.write(REPORT, report.html())?;
    folder.write(ERRORS, csv::table(&rows))?;
    let samples = plan
        .references
        .iter()
        .zip(&references)
        .flat_map(|(run, digest)| {
            digest.history.iter().map(
                move |[time, value]| json!({ "run": run.label(), "time": time, "value": value }),
            )
        });
    if references.iter().any(|digest| !digest.history.is_empty()) {
        folder.write(HISTORIES, csv::table(&samples.collect::<Vec<_>>()))?;
    }
    let summary = json!({ "version": 1, "status": "done", "runs": rows, "slopes": slopes, "warnings": warnings });
    folder.write_json(SUMMARY, &summary)?;
    folder.commit().map(|()| summary)
}

fn check_column(plan: &Plan, job: &Job) -> Result<()> {
    let results = job.checked();
    let known = [results.columns(), vec![WHOLE_FIELD]].concat();
    match plan
        .error
        .as_ref()
        .map(|error| &*error.of)
        .filter(|of| !known.contains(of))
    {
        Some(of) => Err(plan.error_at(
            "error.of",
            Error::input(format!("the run has no column {of:?}")).help(choices(of, &known)),
        )),
        None => Ok(()),
    }
}

fn digest(plan: &Plan, solved: &Solved) -> Digest {
    let results = &solved.results;
    let history = plan
        .error
        .as_ref()
        .and_then(|error| results.series(&error.of))
        .unwrap_or_default();
    let times = results.times();
    let span = [times.first(), times.last()].map(|time| time.copied().unwrap_or_default());
    Digest {
        summary: results.summary().clone(),
        history,
        span,
        ..Digest::default()
    }
}

fn reference(plan: &Plan, job: &Job, solved: &Solved) -> Digest {
    let mut digest = digest(plan, solved);
    if digest.history.is_empty() {
        let (points, weights): (Vec<Point>, Vec<f64>) =
            job.problem.quadrature().into_iter().unzip();
        let values = job.problem.displacement_at(&solved.outcome, &points);
        digest.field = points
            .into_iter()
            .zip(weights)
            .zip(values)
            .filter_map(|((x, w), u)| Some((x, w, u?)))
            .collect();
    }
    digest
}

/// Fields are compared at one time. A history that ends before its reference is compared as far as it goes.
fn compare_ends(digest: &mut Digest, reference_end: f64) -> Result<()> {
    let [start, end] = digest.span;
    let later = reference_end - digest.span[1];
    let differs = later.abs() > 1e-6 * end.abs();
    let [start, end, theirs] = [start, end, reference_end].map(short);
    if differs && digest.history.is_empty() {
        return Err(Error::input(format!(
            "the reference ends at t = {theirs} and the run at {end}, so their fields differ in time"
        )));
    }
    if let Some(warnings) = digest.summary["warnings"]
        .as_array_mut()
        .filter(|_| differs && later > 0.0)
    {
        warnings.push(
            format!("the reference goes on to t = {theirs}; the error is taken from {start} to {end} only").into(),
        );
    }
    Ok(())
}

fn measure(plan: &Plan, reference: Option<&Digest>, job: &Job, solved: &Solved) -> Result<Digest> {
    let mut digest = digest(plan, solved);
    let table = plan.error.as_ref().and_then(|error| error.table.as_ref());
    if let Some(end) = table
        .and_then(|rows| rows.last())
        .map(|row| row[0])
        .or(reference.map(|other| other.span[1]))
    {
        compare_ends(&mut digest, end).map_err(|error| plan.error_at("error.reference", error))?;
    }
    let error = match (table, reference) {
        (Some(table), _) => Some(norms::history_error(&digest.history, table)),
        (None, Some(reference)) if reference.history.is_empty() => {
            Some(field_error(&reference.field, job, solved))
        }
        (None, reference) => {
            reference.map(|reference| norms::history_error(&digest.history, &reference.history))
        }
    };
    digest.error = error
        .transpose()
        .map_err(|error| plan.error_at("error.reference", error))?;
    if let Some(path) = &plan.figure {
        let value = digest
            .summary
            .pointer(&format!("/{}", path.replace('.', "/")))
            .and_then(Value::as_f64);
        let missing = || {
            plan.error_at(
                "plot.of",
                Error::input(format!("the run's summary has no number at {path:?}")),
            )
        };
        digest.figure = Some(value.ok_or_else(missing)?);
    }
    Ok(digest)
}

/// Over the material that the run and its reference share.
fn field_error(reference: &[(Point, f64, Point)], job: &Job, solved: &Solved) -> Result<f64> {
    let points: Vec<Point> = reference.iter().map(|(point, ..)| *point).collect();
    let values = job.problem.displacement_at(&solved.outcome, &points);
    norms::relative(
        reference
            .iter()
            .zip(values)
            .filter_map(|((_, w, exact), u)| Some([*w, (u? - exact).norm(), exact.norm()])),
    )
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
        row[if taken {
            format!("parameters.{key}")
        } else {
            key.clone()
        }] = value.clone();
    }
    for (key, value) in fixed {
        row[key] = value;
    }
    for path in plan.figure.iter() {
        row[path] = digest.figure.into();
    }
    row
}

fn curves<'a>(plan: &'a Plan, digests: &'a [Digest]) -> Vec<Curve<'a>> {
    let mut curves: Vec<Curve> = Vec::new();
    for (run, digest) in plan.runs.iter().zip(digests) {
        let mut parameters = run.parameters.clone();
        parameters.retain(|key, _| Some(key) != plan.against.as_ref());
        match curves
            .iter_mut()
            .find(|curve| curve.variant == run.variant && curve.parameters == parameters)
        {
            Some(curve) => curve.runs.push((run, digest)),
            None => curves.push(Curve {
                variant: &run.variant,
                parameters,
                runs: vec![(run, digest)],
            }),
        }
    }
    for curve in curves.iter_mut() {
        curve
            .runs
            .sort_by(|a, b| a.0.abscissa.total_cmp(&b.0.abscissa));
    }
    curves
}

fn slope(plan: &Plan, curve: &Curve) -> Option<Value> {
    let points = curve
        .runs
        .iter()
        .filter_map(|(run, digest)| Some([run.abscissa, digest.error.filter(|&e| e > 0.0)?]));
    let slope = norms::slope(&points.take(plan.error.as_ref()?.fit).collect::<Vec<_>>())?;
    Some(json!({ "variant": curve.variant, "parameters": curve.parameters, "slope": slope }))
}

/// Each warning once, with the first run that gave it.
fn warnings<'a>(runs: impl Iterator<Item = (&'a Run, &'a Digest)>) -> Vec<String> {
    let all = runs.flat_map(|(run, digest)| {
        digest.summary["warnings"]
            .as_array()
            .into_iter()
            .flatten()
            .map(move |w| (run, w))
    });
    let mut seen = BTreeSet::new();
    all.filter_map(|(run, warning)| {
        Some(format!(
            "{}: {}",
            run.label(),
            warning.as_str().filter(|w| seen.insert(*w))?
        ))
    })
    .collect()
}
