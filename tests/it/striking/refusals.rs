//! Bad data, features that do not go together, and a run that cannot go on.

use crate::common::Sandbox;

#[test]
fn bad_data_and_meaningless_pairs_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("curve.csv", "strain,stress\n0,4e8\n0.2,5e8\n0.1,6e8\n");
    let law = |text: &str| format!("materials.0.plasticity={text}");
    let crack = r#"cracks=[{"name": "c", "shape": {"segment": {"from": [0, 0.0101], "to": [0.002, 0.0101]}}}]"#;
    for (change, parts) in [
        (
            law(r#"{"yield": -1}"#),
            &["plasticity.yield", "positive"][..],
        ),
        (law(r#"{"yield": 4e11}"#), &["same unit"]),
        (
            law(r#"{"yield": 4e8, "hardening": -1}"#),
            &["plasticity.hardening"],
        ),
        (
            law(r#"{"table": [[0, 4e8], [0.2, 5e8], [0.1, 6e8]]}"#),
            &["table.2", "must increase"],
        ),
        (
            law(r#"{"table": [[4e8, 0], [5e8, 0.2]]}"#),
            &["strain first"],
        ),
        (law(r#"{"table": [[0.002, 4e8]]}"#), &["start at 0"]),
        (law(r#"{"table": [[0, 4e8], [1e-4, 1e8]]}"#), &["snap back"]),
        (
            law(r#"{"file": "curve.csv"}"#),
            &["curve.csv:4", "must increase"],
        ),
        (
            law(r#"{"johnson_cook": {"a": 4e8, "b": 0, "n": 1, "melt": 1000}}"#),
            &["melt", "through `m`"],
        ),
        (
            law(r#"{"johnson_cook": {"a": 4e8, "b": 0, "n": 1, "m": 1, "room": 20, "melt": 10}}"#),
            &["above `room`"],
        ),
        (
            "analysis.static={}".into(),
            &["plasticity", "linear and elastic"],
        ),
        (
            "analysis.modal={}".into(),
            &["plasticity", "linear and elastic"],
        ),
        (crack.into(), &["cracks.0", "linear elasticity"]),
        (
            "analysis.explicit.stiffness=enhanced".into(),
            &["stiffness", "whole cell's force"],
        ),
        (
            "rigid_bodies.0.shape.half_space.normal=[0, -1]".into(),
            &["`wall` starts inside the part"],
        ),
        (
            r#"rigid_bodies.0.shape={"circle": {"center": [0.0016, 0.01], "radius": 0.001}}"#
                .into(),
            &["`wall` starts inside the part", "has material at"],
        ),
        ("rigid_bodies.0.velocity=[1, 0]".into(), &["along its axis"]),
        ("rigid_bodies.0.name=top".into(), &["names two"]),
        ("rigid_bodies.0.mass=0".into(), &["mass"]),
    ] {
        sandbox
            .try_run("taylor_bar", &[&change])
            .assert_refused(parts);
    }
    sandbox
        .try_run("hertz_impact", &["analysis.static={}"])
        .assert_refused(&["rigid_bodies", "not linear"]);
    let heat = ["materials.0.expansion=1e-5", "temperature=10"];
    sandbox
        .try_run("taylor_bar", &heat)
        .assert_refused(&["temperature", "linear runs"]);
}

#[test]
fn a_cell_that_inverts_ends_the_run_and_the_results_so_far_are_kept() {
    let sandbox = Sandbox::new();
    sandbox.write("crushed.json", r#"{
        "model": {"kind": "plane_strain"},
        "mesh": {"grid": {"min": [0, 0], "max": [2, 1], "cells": [2, 1], "element": "quad4"}},
        "materials": [{"young": 1, "poisson": 0.3, "density": 1}],
        "supports": [{"where": "x < 1.5", "ux": 0, "uy": 0}, {"on": "x_max", "ux": "-t/50", "uy": 0}],
        "analysis": {"explicit": {"end_time": 100, "large_strain": true}}
    }"#);
    let outcome = sandbox.try_run("crushed.json", &[]);
    assert_eq!(outcome.status, 1);
    assert!(
        ["invert", "(1.5, 0.5)", "t = 49.9"]
            .iter()
            .all(|part| outcome.stderr.contains(part)),
        "{}",
        outcome.stderr
    );
    assert!(sandbox.column("out/energy.csv", "time").last() > Some(&49.0));
    assert!(sandbox.read("out/summary.json").contains("failed"));
    let fields = hdf5::File::open(sandbox.path("out/results.vtkhdf")).unwrap();
    assert_eq!(fields.dataset("VTKHDF/Steps/Values").unwrap().size(), 10);
}

#[test]
fn a_table_from_a_file_is_followed_and_its_end_is_told() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "curve.csv",
        "plastic strain;true stress\n0;400e6\n0,5;450e6\n",
    );
    let common = ["h=0.0008", "accuracy.estimate=false", "output.plots=false"];
    let run = |law: &str| {
        sandbox.run(
            "taylor_bar",
            &[&common[..], &[&format!("materials.0.plasticity={law}")]].concat(),
        )
    };
    let from_file = run(r#"{"file": "curve.csv"}"#);
    assert_eq!(
        from_file["probes"],
        run(r#"{"table": [[0, 400e6], [0.5, 450e6]]}"#)["probes"]
    );
    assert!(
        from_file["warnings"]
            .to_string()
            .contains("beyond its table")
    );
}
