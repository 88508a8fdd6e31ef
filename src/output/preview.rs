//! The page of a model that has not been solved: its shape, and what holds and loads it.

use std::path::Path;

use serde_json::Value;

use super::fields::Footage;
use super::files::folder::{Folder, SUMMARY};
use super::record::Record;
use super::report::{Contents, Pictures, REPORT, has_view, load_direction};
use super::view::Setting;
use crate::Result;
use crate::analysis::Problem;
use crate::scenario::Spec;

/// A folder that holds the results of a run is refused, and left as it is.
pub fn preview(
    path: &Path,
    spec: &Spec,
    problem: &Problem,
    summary: &Value,
    warnings: &[String],
) -> Result<()> {
    let mut folder = Folder::create(path, &[REPORT, SUMMARY].map(String::from))?;
    let marks = problem.marks();
    let record = Record::new(spec, problem.facts());
    let setting = Setting {
        spec,
        record: &record,
        summary,
        marks: &marks,
        fronts: problem.fronts(),
    };
    let footage = Footage::new(
        &problem.shape(),
        &load_direction(&marks),
        false,
        has_view(spec),
    );
    let pictures = Pictures::new(&footage, &setting, &[])?;
    let contents = Contents {
        setting: &setting,
        warnings,
        pictures: Some(&pictures),
        paths: None,
        charts: &[],
    };
    folder.write(REPORT, contents.html()?)?;
    folder.write_json(SUMMARY, summary)?;
    folder.commit()
}
