//! Runs validation cases, and writes their verdicts.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::Progress;
use super::case::Case;
use crate::output::{Folder, REPORT, Report, SUMMARY, csv};
use crate::scenario::{Document, Shelf};
use crate::util::text::short;
use crate::{Options, Result, Results};

const CHECKS: &str = "checks.csv";
/// The units of progress in one run.
const SHARES: usize = 1000;

/// Cases by file, by name or by family (`lens`); all the built-in ones if none is named.
pub fn cases(names: &[PathBuf]) -> Result<Vec<Case>> {
    let built_in = |prefix: &str| {
        let names = Shelf::Cases
            .names()
            .into_iter()
            .filter(|name| name.starts_with(prefix));
        names
            .filter_map(|name| Document::built_in(name, Shelf::Cases))
            .collect::<Vec<_>>()
    };
    let named = |name: &PathBuf| match Document::load(name, Shelf::Cases) {
        Err(error) if !name.is_file() => Some(built_in(&format!("{}_", name.display())))
            .filter(|family| !family.is_empty())
            .unwrap_or(vec![Err(error)]),
        document => vec![document],
    };
    let documents = if names.is_empty() {
        built_in("")
    } else {
        names.iter().flat_map(named).collect()
    };
    documents
        .into_iter()
        .map(|document| Case::new(document?))
        .collect()
}

/// Runs the cases one after another, and gives the summary. A run that fails, fails its checks and no others.
pub fn validate(cases: &[Case], out: &Path, progress: &Progress) -> Result<Value> {
    let mut folder = Folder::create(out, &[SUMMARY, CHECKS, REPORT].map(String::from))?;
    let total = SHARES * cases.iter().map(|case| case.checks.len()).sum::<usize>();
    let mut checks = Vec::new();
    let mut warnings = Vec::new();
    for case in cases {
        let mut runs: Vec<(&Value, Option<Results>)> = Vec::new();
        for check in &case.checks {
            if !runs.iter().any(|(set, _)| **set == check.set) {
                let progress = progress.clone();
                let before = SHARES * checks.len();
                let options = Options::new().on_progress(move |step, all| {
                    progress(before + SHARES * step / all.max(1), total)
                });
                let results = crate::run(&check.scenario, &options);
                let remarks = results.as_ref().map_or_else(
                    |e| vec![e.to_string()],
                    |r| r.warnings().iter().map(|w| w.to_string()).collect(),
                );
                warnings.extend(
                    remarks
                        .iter()
                        .map(|remark| format!("{}: {remark}", case.name)),
                );
                runs.push((&check.set, results.ok()));
            }
            let results = runs
                .iter()
                .find(|(set, _)| **set == check.set)
                .and_then(|(_, results)| results.as_ref());
            checks.push(check.judge(&case.name, results));
        }
    }
    let passed = checks
        .iter()
        .filter(|check| check["passed"] == true)
        .count();
    let mut report = Report::new(&format!(
        "Validation: {passed} of {} checks passed",
        checks.len()
    ));
    report.warnings(&warnings);
    report.table("Checks", &in_percent(&checks));
    report.table(
        "Sources",
        &cases
            .iter()
            .map(|case| json!({ "case": case.name, "source": case.source }))
            .collect::<Vec<_>>(),
    );
    folder.write(REPORT, report.html())?;
    folder.write(CHECKS, csv::table(&checks))?;
    let status = if passed == checks.len() {
        "done"
    } else {
        "failed"
    };
    let summary = json!({ "version": 1, "status": status, "checks": checks, "warnings": warnings });
    folder.write_json(SUMMARY, &summary)?;
    folder.commit().map(|()| summary)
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
