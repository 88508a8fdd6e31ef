//! Files as other programs write them, and awkward models.
//! Each folder of `tests/data/cases` has a scenario, its files and `expect.json`:
//! `about` and `source` (where the right value comes from), the `command`, and then `refused` (a part of the error), or
//! `between` (the ranges of values in the summary) and `warning` (a part of one).

use std::fs;

use serde_json::Value;

use crate::common::{Sandbox, repository};

fn check_cases(prefix: &str) {
    let mut count = 0;
    for entry in fs::read_dir(repository("tests/data/cases")).unwrap() {
        let folder = entry.unwrap().path();
        let name = folder.file_name().unwrap().to_str().unwrap();
        if !name.starts_with(prefix) {
            continue;
        }
        count += 1;
        let expect: Value =
            serde_json::from_slice(&fs::read(folder.join("expect.json")).unwrap()).unwrap();
        let scenario = folder.join("scenario.json");
        let command = expect["command"].as_str().unwrap();
        let outcome = Sandbox::new().cutwave(&[command, "--json", scenario.to_str().unwrap()]);
        if let Some(part) = expect["refused"].as_str() {
            outcome.assert_refused(&[part]);
            continue;
        }
        let summary = outcome.json();
        for (path, range) in expect["between"].as_object().into_iter().flatten() {
            let value = look_up(&summary, path).as_f64().unwrap_or(f64::NAN);
            let range = range[0].as_f64().unwrap()..=range[1].as_f64().unwrap();
            assert!(range.contains(&value), "{name}: {path} is {value}");
        }
        let warnings = summary["warnings"].to_string();
        match expect["warning"].as_str() {
            Some(part) => assert!(warnings.contains(part), "{name}: {warnings}"),
            None => {
                let false_alarms = [
                    "left out",
                    "ignored",
                    "sharing",
                    "segmented",
                    "turned",
                    "dropped",
                ];
                assert!(
                    !false_alarms.iter().any(|word| warnings.contains(word)),
                    "{name}: {warnings}"
                );
            }
        }
    }
    assert!(count > 0);
}

/// Follows a dotted path. A number indexes a list, and −1 is its last item.
fn look_up<'a>(summary: &'a Value, path: &str) -> &'a Value {
    path.split('.').fold(summary, |value, part| {
        match (value.as_array(), part.parse::<usize>()) {
            (Some(_), Ok(index)) => &value[index],
            (Some(items), Err(_)) => &items[items.len() - 1],
            _ => &value[part],
        }
    })
}

#[test]
fn load_tables() {
    check_cases("csv_");
}

#[test]
fn abaqus_decks() {
    check_cases("inp_");
}

#[test]
fn gmsh_meshes() {
    check_cases("msh_");
}

#[test]
fn med_meshes() {
    check_cases("med_");
}

#[test]
fn stl_parts() {
    check_cases("stl_");
}

#[test]
fn cracks() {
    check_cases("crack_");
}

#[test]
fn models_that_cannot_be_right() {
    check_cases("model_");
}

#[test]
fn scans() {
    check_cases("tif_");
}
