//! A validation case: figures of a scenario's results, each with its right answer.

use serde_json::{Value, json};

use super::norms;
use super::plan::{apply, base_scenario, changes};
use crate::formula::Formula;
use crate::scenario::schema::{document, flag, list, map, number, object, text};
use crate::scenario::{Document, Entry, Of, Reader};
use crate::{Point, Result, Results, Scenario};

pub struct Case {
    pub name: String,
    pub source: String,
    pub checks: Vec<Check>,
}

pub struct Check {
    pub scenario: Scenario,
    /// Checks that set the same keys share a run.
    pub set: Value,
    quantity: String,
    /// A dotted path into the summary, in which `*` stands for every item; with `reference`, a history column.
    of: String,
    reference: Option<Vec<[f64; 2]>>,
    /// Formulas of the position along a front. The converged one is the judge, if there is one.
    published: Option<Formula>,
    converged: Option<Formula>,
    tolerance: f64,
    /// What the tolerance is a share of, if not of the right answer.
    scale: Option<f64>,
    magnitude: bool,
}

fn schema() -> Value {
    let texts = ["quantity!", "of!", "reference"].map(|key| (key, text(), ""));
    let numbers =
        ["published", "converged", "exact", "tolerance!", "scale"].map(|key| (key, number(), ""));
    let check = object(
        texts
            .into_iter()
            .chain(numbers)
            .chain([("set", changes(), ""), ("magnitude", flag(), "")]),
    );
    let about = [
        ("source", text(), ""),
        ("scenario", text(), ""),
        ("parameters", map(number()), ""),
    ];
    document(
        about
            .into_iter()
            .chain([("set", changes(), ""), ("checks!", list(check), "")]),
    )
}

impl Case {
    pub fn new(mut document: Document) -> Result<Self> {
        document.conform(&schema())?;
        Reader::new(&document)
            .and_then(|reader| Self::read(&reader.root()))
            .map_err(|error| document.locate(error))
    }

    fn read(root: &Entry) -> Result<Self> {
        let name = &root.reader.document.name;
        let base = base_scenario(root, root.get("scenario").or(&**name, Entry::text)?)?;
        let checks = root.get("checks").list(|entry| Check::read(entry, &base))?;
        root.get("checks")
            .require(!checks.is_empty(), "a case needs at least one check")?;
        Ok(Self {
            name: name.clone(),
            source: root.get("source").or("", Entry::text)?.into(),
            checks,
        })
    }
}

/// A value of the results, and the position that it belongs to.
struct Reading {
    value: f64,
    at: Point,
}

fn evaluate(formula: &Option<Formula>, at: &Point) -> Option<f64> {
    formula.as_ref().map(|formula| formula.eval(at, 0.0))
}

impl Check {
    fn read(entry: &Entry, base: &Scenario) -> Result<Self> {
        let of = entry.get("of").text()?;
        let formula = |key| entry.get(key).optional(|e| e.formula(Of::Space));
        let table = |file: &Entry| {
            entry
                .reader
                .document
                .table(&file.key, file.text()?)?
                .series(Some(of))
        };
        let reference = entry.get("reference").optional(table)?;
        let exact = formula("exact")?;
        let check = Self {
            scenario: apply(base.clone(), &entry.get("set"))?,
            set: entry.get("set").value.clone(),
            quantity: entry.get("quantity").name()?,
            of: of.into(),
            published: formula("published")?.or(exact.clone()),
            converged: if reference.is_some() {
                Some(Formula::constant(0.0))
            } else {
                formula("converged")?.or(exact)
            },
            tolerance: entry.get("tolerance").positive()?,
            scale: entry
                .get("scale")
                .optional(Entry::positive)?
                .or(reference.as_ref().map(|_| 1.0)),
            magnitude: entry.get("magnitude").or(false, Entry::flag)?,
            reference,
        };
        check.scenario.checked()?;
        let answered = check.published.is_some() || check.converged.is_some();
        entry.require(
            answered,
            "has no right answer: give published, converged, exact or reference",
        )?;
        Ok(check)
    }

    /// The row for the value that is furthest from its right answer. A missing value fails.
    pub fn judge(&self, case: &str, results: Option<&Results>) -> Value {
        let readings = results.map_or(Vec::new(), |results| self.readings(results));
        let by_error = |a: &Reading, b: &Reading| self.error(a).total_cmp(&self.error(b));
        let missing = Reading {
            value: f64::NAN,
            at: Point::zeros(),
        };
        let worst = readings.into_iter().max_by(by_error).unwrap_or(missing);
        let published = evaluate(&self.published, &worst.at);
        let converged = evaluate(&self.converged, &worst.at);
        let error = self.error(&worst);
        json!({
            "case": case,
            "quantity": self.quantity,
            "value": worst.value,
            "published": published,
            "converged": converged,
            "error": error,
            "tolerance": self.tolerance,
            "passed": error <= self.tolerance,
        })
    }

    fn error(&self, Reading { value, at }: &Reading) -> f64 {
        let right = evaluate(&self.converged, at)
            .or(evaluate(&self.published, at))
            .unwrap_or(f64::NAN);
        (value - right).abs() / self.scale.unwrap_or(right.abs())
    }

    fn readings(&self, results: &Results) -> Vec<Reading> {
        if let Some(reference) = &self.reference {
            let history = results.series(&self.of).unwrap_or_default();
            return match norms::history_error(&history, reference) {
                Ok(value) => vec![Reading {
                    value,
                    at: Point::zeros(),
                }],
                Err(_) => Vec::new(),
            };
        }
        let mut found = vec![(results.summary(), Point::zeros())];
        for part in self.of.split('.') {
            found = found
                .into_iter()
                .flat_map(|(value, at)| children(value, part, at))
                .collect();
        }
        let mut readings = Vec::new();
        for (value, at) in found {
            let signed = value.as_f64().unwrap_or(f64::NAN);
            let value = if self.magnitude { signed.abs() } else { signed };
            readings.push(Reading { value, at });
        }
        readings
    }
}

/// What one part of a path selects, each with the position of the nearest object that has one.
fn children<'a>(value: &'a Value, part: &str, at: Point) -> Vec<(&'a Value, Point)> {
    let at = value["at"].as_array().map_or(at, |x| {
        Point::from_fn(|i, _| x.get(i).and_then(Value::as_f64).unwrap_or(0.0))
    });
    match (value, part.parse::<usize>()) {
        (Value::Array(items), _) if part == "*" => items.iter().map(|item| (item, at)).collect(),
        (Value::Array(_), Ok(index)) => vec![(&value[index], at)],
        _ => vec![(&value[part], at)],
    }
}
