//! Scenarios, load tables and text STL as people save them give the clean file's result.

use crate::common::{Sandbox, assert_close, set};

const SCENARIO: &str = r#"// Essai n° 1
{
  "parameters": { "épaisseur": 2.0e-4 },
  "model": { "kind": "bar", "area": "épaisseur" },
  "mesh": { "grid": { "min": [0], "max": [1], "cells": [4], "element": "bar2" } },
  "materials": [{ "young": 2.0e11 }],
  "supports": [{ "on": "x_min", "ux": 0 }],
  "loads": [{ "on": "x_max", "force": [1000], "amplitude": { "file": "tables/pulse.csv" } }],
  "analysis": { "static": { "times": [0.25] } },
  "probes": [{ "name": "extrémité", "at": [1] },],
}
"#;
const TABLE: &str = "durée,facteur\n0,0\n0.5,2.5\n1,0\n";

/// The same text in each encoding and with each line ending.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        text.into(),
        text.replace('\n', "\r").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
        marked.into(),
    ]
}

fn model(scenario: impl AsRef<[u8]>, table: impl AsRef<[u8]>) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("model/bar.json", scenario);
    sandbox.write("model/tables/pulse.csv", table);
    sandbox
}

/// u = F·L/(E·S), with the table's factor of 1.25 at t = 0.25.
#[track_caller]
fn assert_stretched(sandbox: &Sandbox, scenario: &str) {
    assert_close(
        sandbox.run(scenario, &[])["probes"]["extrémité"]["ux"].clone(),
        1250.0 / (2e11 * 2e-4),
        1e-10,
    );
}

#[test]
fn every_form_of_a_scenario_gives_the_same_result() {
    let spellings = [
        SCENARIO
            .replace("bar2", "BAR2")
            .replace("\"model\"", "\"Model\"")
            .replace("\"bar\"", "\"Bar\""),
        SCENARIO
            .replace("2.0e11", "2.0D+11")
            .replace("2.0e-4", "\"2.0d-4\""),
        SCENARIO.replace("tables/", "tables\\\\"),
    ];
    for form in encodings(SCENARIO)
        .into_iter()
        .chain(spellings.map(Vec::from))
    {
        assert_stretched(&model(form, TABLE), "model/bar.json");
    }
}

#[test]
fn every_form_of_a_table_gives_the_same_result() {
    let layouts = [
        "t;f\n0;0\n0,5;2,5\n1;0\n",
        "0\t0\n5.0D-1\t2.5\n1\t0",
        "Shot 3, 12 May\n\nt,f\n0,0\n\n0.5,2.5\n,\n1,0\n",
    ];
    for form in encodings(TABLE).into_iter().chain(layouts.map(Vec::from)) {
        assert_stretched(&model(SCENARIO, form), "model/bar.json");
    }
}

/// The tetrahedron whose three right-angled edges are 0.03 long.
#[test]
fn every_form_of_a_text_stl_encloses_the_same_volume() {
    let corners = [
        "0.01 0.01 0.01",
        "4.0e-2 0.01 0.01",
        "0.01 4.0e-2 0.01",
        "0.01 0.01 4.0e-2",
    ];
    let facet = |face: [usize; 3]| {
        let vertices = face
            .map(|corner| format!("vertex {}\n", corners[corner]))
            .concat();
        format!("facet normal 0 0 0\nouter loop\n{vertices}endloop\nendfacet\n")
    };
    let stl = format!(
        "solid pièce\n{}endsolid pièce\n",
        [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]
            .map(facet)
            .concat()
    );
    for form in encodings(&stl)
        .into_iter()
        .chain([stl.to_uppercase(), stl.replace("e-2", "D-02")].map(Vec::from))
    {
        let sandbox = Sandbox::new();
        sandbox.write("pièce.stl", form);
        let changes = set(&["h=0.0125", "voids.0.shape.stl.path=pièce.stl"]);
        let summary = sandbox
            .cutwave(&[vec!["check", "cube_sphere", "--json"], changes].concat())
            .json();
        assert_close(
            0.05_f64.powi(3) - summary["volume"].as_f64().unwrap(),
            0.03_f64.powi(3) / 6.0,
            1e-10,
        );
    }
}

#[test]
fn doubtful_tables_are_refused_with_their_line() {
    for (table, cause) in [
        ("0;0\n1;2,500\n", "ambiguous"),
        ("1,0\n0,1\n", "out of order"),
        ("0,0\n1,\n2,1", "row"),
    ] {
        let outcome = model(SCENARIO, table).try_run("model/bar.json", &[]);
        outcome.assert_refused(&["pulse.csv:2", "loads.0.amplitude.file", cause]);
    }
}

#[test]
fn the_saved_scenario_runs_again_with_its_changes_and_its_files() {
    let sandbox = model(SCENARIO.replace("1000", "1"), TABLE);
    sandbox.run("model/bar.json", &["loads.0.force.0=1000"]);
    assert_stretched(&sandbox, "out/scenario.json");
}
