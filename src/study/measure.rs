//! What a study keeps of each run, and the run's error against its reference.

use serde_json::Value;

use super::norms::{self, SAME_TIME, Term};
use super::plan::{Plan, WHOLE_FIELD};
use crate::run::{Job, Solved};
use crate::scenario::choices;
use crate::util::text::short;
use crate::{Error, Point, Result};

/// The displacement at the end, at a quadrature point.
struct FieldPoint {
    x: Point,
    weight: f64,
    displacement: Point,
}

/// What is kept of a run.
#[derive(Default)]
pub struct Digest {
    pub summary: Value,
    /// Rows of time and value; none if the whole field is measured.
    pub history: Vec<[f64; 2]>,
    /// Only a reference has it.
    field: Vec<FieldPoint>,
    /// The times of the first and the last sample.
    start: f64,
    end: f64,
    pub error: Option<f64>,
    pub figure: Option<f64>,
}

/// Refuses a run that lacks the column whose error is wanted.
pub fn check_column(plan: &Plan, job: &Job) -> Result<()> {
    let results = job.checked();
    let mut known = results.columns();
    known.push(WHOLE_FIELD);
    if let Some(measure) = &plan.error
        && !known.contains(&measure.of.as_str())
    {
        let of = &measure.of;
        let error = Error::input(format!("the run has no column {of:?}")).help(choices(of, &known));
        return Err(plan.error_at("error.of", error));
    }
    let is_field = plan
        .error
        .as_ref()
        .is_some_and(|measure| measure.of == WHOLE_FIELD);
    if is_field && job.problem.has_growth() {
        let error = Error::input("cracks that have grown differently have no field in common");
        return Err(plan.error_at("error.of", error.help("name a column of the history")));
    }
    Ok(())
}

impl Digest {
    fn new(plan: &Plan, solved: &Solved) -> Self {
        let results = &solved.results;
        let history = plan
            .error
            .as_ref()
            .and_then(|error| results.series(&error.of));
        let times = results.times();
        Self {
            summary: results.summary().clone(),
            history: history.unwrap_or_default(),
            start: times.first().copied().unwrap_or_default(),
            end: times.last().copied().unwrap_or_default(),
            ..Self::default()
        }
    }

    pub fn of_reference(plan: &Plan, job: &Job, solved: &Solved) -> Self {
        let mut digest = Self::new(plan, solved);
        if digest.history.is_empty() {
            let rule = job.problem.quadrature();
            let points: Vec<Point> = rule.iter().map(|(x, _)| *x).collect();
            let values = job.problem.displacement_at(&solved.outcome, &points);
            for ((x, weight), value) in rule.into_iter().zip(values) {
                if let Some(displacement) = value {
                    digest.field.push(FieldPoint {
                        x,
                        weight,
                        displacement,
                    });
                }
            }
        }
        digest
    }

    pub fn of_run(
        plan: &Plan,
        reference: Option<&Self>,
        job: &Job,
        solved: &Solved,
    ) -> Result<Self> {
        let mut digest = Self::new(plan, solved);
        let error = digest.compare(plan, reference, job, solved);
        digest.error = error.map_err(|error| plan.error_at("error.reference", error))?;
        if let Some(path) = &plan.figure {
            let pointer = format!("/{}", path.replace('.', "/"));
            digest.figure = digest.summary.pointer(&pointer).and_then(Value::as_f64);
            if digest.figure.is_none() {
                let error = Error::input(format!("the run's summary has no number at {path:?}"));
                return Err(plan.error_at("plot.of", error));
            }
        }
        Ok(digest)
    }

    pub fn seconds(&self) -> f64 {
        let stages = ["setup", "solve"].iter();
        stages
            .filter_map(|key| self.summary["seconds"][key].as_f64())
            .sum()
    }

    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        let all = self.summary["warnings"].as_array().into_iter().flatten();
        all.filter_map(Value::as_str)
    }

    /// The error against the study's file or the reference run, if there is either.
    fn compare(
        &mut self,
        plan: &Plan,
        reference: Option<&Self>,
        job: &Job,
        solved: &Solved,
    ) -> Result<Option<f64>> {
        if let Some(table) = plan.reference_table() {
            if let Some(&[end, _]) = table.last() {
                self.compare_ends(end)?;
            }
            return norms::history_error(&self.history, table).map(Some);
        }
        let Some(reference) = reference else {
            return Ok(None);
        };
        self.compare_ends(reference.end)?;
        if reference.history.is_empty() {
            field_error(&reference.field, job, solved).map(Some)
        } else {
            norms::history_error(&self.history, &reference.history).map(Some)
        }
    }

    /// Fields are compared at one time. A history that ends before its reference is compared as far as it goes.
    fn compare_ends(&mut self, reference_end: f64) -> Result<()> {
        let later = reference_end - self.end;
        if later.abs() <= SAME_TIME * self.end.abs() {
            return Ok(());
        }
        let start = short(self.start);
        let end = short(self.end);
        let theirs = short(reference_end);
        if self.history.is_empty() {
            return Err(Error::input(format!(
                "the reference ends at t = {theirs} and the run at {end}, so their fields differ in time"
            )));
        }
        if later > 0.0
            && let Some(warnings) = self.summary["warnings"].as_array_mut()
        {
            let warning = format!(
                "the reference goes on to t = {theirs}; the error is taken from {start} to {end} only"
            );
            warnings.push(warning.into());
        }
        Ok(())
    }
}

/// Over the material that the run and its reference share.
fn field_error(reference: &[FieldPoint], job: &Job, solved: &Solved) -> Result<f64> {
    let points: Vec<Point> = reference.iter().map(|point| point.x).collect();
    let values = job.problem.displacement_at(&solved.outcome, &points);
    let terms = reference.iter().zip(values).filter_map(|(point, value)| {
        Some(Term {
            weight: point.weight,
            error: (value? - point.displacement).norm(),
            reference: point.displacement.norm(),
        })
    });
    norms::relative(terms)
}
