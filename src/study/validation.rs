//! Runs validation cases, and writes their verdicts.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::Progress;
use super::case::Case;
use crate::output::report::{self, Table};
use crate::output::{Folder, REPORT, SUMMARY, csv};
use crate::scenario::{Document, Shelf};
use crate::util::text::short;
use crate::{Options, Result, Results, Scenario};

const CHECKS: &str = "checks.csv";
/// The units of progress in one run.
const SHARES: usize = 1000;

/// Cases by file, by name or by family (`lens`); all the built-in ones if none is named.
pub fn cases(names: &[PathBuf]) -> Result<Vec<Case>> {
    let mut documents = Vec::new();
    if names.is_empty() {
        documents = built_in("");
    }
    for name in names {
        let document = Document::load(name, Shelf::Cases);
        let mut family = Vec::new();
        if document.is_err() && !name.is_file() {
            family = built_in(&format!("{}_", name.display()));
        }
        if family.is_empty() {
            documents.push(document);
        } else {
            documents.extend(family);
        }
    }
    documents
        .into_iter()
        .map(|document| Case::new(document?))
        .collect()
}

/// The built-in cases whose names begin with a prefix.
fn built_in(prefix: &str) -> Vec<Result<Document>> {
    let names = Shelf::Cases.names().into_iter();
    names
        .filter(|name| name.starts_with(prefix))
        .filter_map(|name| Document::built_in(name, Shelf::Cases))
        .collect()
}

/// Runs a scenario, and adds its warnings, or else its error, under the name of its case.
fn run_case(
    case: &str,
    scenario: &Scenario,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Option<Results> {
    match crate::run(scenario, options) {
        Ok(results) => {
            for warning in results.warnings() {
                warnings.push(format!("{case}: {warning}"));
            }
            Some(results)
        }
        Err(error) => {
            warnings.push(format!("{case}: {error}"));
            None
        }
    }
}

/// Runs the cases one after another, and gives the summary. A run that fails, fails its checks and no others.
pub fn validate(cases: &[Case], out: &Path, progress: &Progress) -> Result<Value> {
    let mut folder = Folder::create(out, &[SUMMARY, CHECKS, REPORT].map(String::from))?;
    let total = SHARES * cases.iter().map(|case| case.checks.len()).sum::<usize>();
    let mut checks = Vec::new();
    let mut warnings = Vec::new();
    for case in cases {
        // Checks that set the same keys share a run.
        let mut runs: Vec<(&Value, Option<Results>)> = Vec::new();
        for check in &case.checks {
            let earlier = runs.iter().position(|(set, _)| **set == check.set);
            let index = earlier.unwrap_or(runs.len());
            if earlier.is_none() {
                let progress = progress.clone();
                let before = SHARES * checks.len();
                let options = Options::new().on_progress(move |step, all| {
                    progress(before + SHARES * step / all.max(1), total)
                });
                let results = run_case(&case.name, &check.scenario, &options, &mut warnings);
                runs.push((&check.set, results));
            }
            let (_, results) = &runs[index];
            checks.push(check.judge(&case.name, results.as_ref()));
        }
    }

    // Write the verdicts.
    let passed = checks
        .iter()
        .filter(|check| check["passed"] == true)
        .count();
    let source = |case: &Case| json!({ "case": case.name, "source": case.source });
    let sources: Vec<Value> = cases.iter().map(source).collect();
    let page = json!({
        "title": format!("Validation: {passed} of {} checks passed", checks.len()),
        "warnings": warnings,
        "checks": Table::new(&in_percent(&checks)),
        "sources": Table::new(&sources),
    });
    folder.write(REPORT, report::render("validation.html", &page)?)?;
    folder.write(CHECKS, csv::table(&checks))?;
    let status = if passed == checks.len() {
        "done"
    } else {
        "failed"
    };
    let summary = json!({ "version": 1, "status": status, "checks": checks, "warnings": warnings });
    folder.write_json(SUMMARY, &summary)?;
    folder.commit()?;
    Ok(summary)
}

/// The checks with their errors and tolerances as people read them.
pub fn in_percent(checks: &[Value]) -> Vec<Value> {
    let mut rows = checks.to_vec();
    for row in &mut rows {
        row["error"] = row["error"]
            .as_f64()
            .map(|share| format!("{:.3}%", 100.0 * share))
            .into();
        row["tolerance"] = row["tolerance"]
            .as_f64()
            .map(|share| format!("{}%", short(100.0 * share)))
            .into();
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::Plan;

    #[test]
    fn every_built_in_case_and_study_is_sound() {
        assert_eq!(cases(&[]).unwrap().len(), Shelf::Cases.names().len());
        assert_eq!(cases(&["lens".into()]).unwrap().len(), 6);
        assert!(
            Shelf::Studies
                .names()
                .iter()
                .all(|name| Plan::load(Path::new(name)).unwrap().runs.len() > 1)
        );
    }
}
