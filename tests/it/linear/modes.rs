//! Natural frequencies, effective masses and shapes.

use std::f64::consts::{PI, TAU};

use cutwave::{Options, Results, Scenario};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::common::{Sandbox, assert_close, items};
use crate::solving::*;

/// With no estimate, and no frames.
fn modal(element: &str, cells: usize, count: usize, keys: Value) -> Value {
    let plain = json!({"analysis": {"modal": {"count": count}}, "accuracy": {"estimate": false}, "output": {"frames": 0}});
    unit_box(element, cells, with(plain, keys))
}

fn zeros(results: &Results) -> usize {
    results
        .frequencies()
        .iter()
        .take_while(|&&frequency| frequency == 0.0)
        .count()
}

#[test]
fn a_cut_bar_has_the_frequencies_and_the_effective_masses_of_the_closed_form() {
    let length = 0.9137;
    let keys =
        json!({"body": {"box": {"min": [-1], "max": [length]}}, "supports": [held("x_min", &[0])]});
    let results = solve(&modal("bar3", 60, 5, keys));
    for (mode, odd) in items(&results.summary()["modes"])
        .iter()
        .zip([1.0, 3.0, 5.0, 7.0, 9.0])
    {
        assert_close(mode["frequency"].clone(), odd / (4.0 * length), 1e-5);
        assert_close(
            mode["effective_mass"][0].clone(),
            8.0 * length / (odd * PI).powi(2),
            1e-4,
        );
    }
}

#[test]
fn a_free_sphere_has_six_rigid_modes_and_then_lambs_five_equal_ones() {
    // Its first torsional modes have ω a / c_s = 2.5011, the least root of j₂(x) = x j₃(x).
    let radius = 0.43;
    let body = json!({"sphere": {"center": [0.51, 0.48, 0.47], "radius": radius}});
    let results = solve(&modal("hex27", 3, 12, json!({"body": body})));
    let frequencies = results.frequencies();
    let torsional = 2.5011 * (1.0 / 2.6_f64).sqrt() / (TAU * radius);
    assert_eq!(zeros(&results), 6);
    for &frequency in &frequencies[6..11] {
        assert_close(frequency, torsional, 0.02);
    }
    assert!(frequencies[11] > 1.04 * torsional, "{frequencies:?}");

    // The slides have all the mass, and no other mode has any.
    let mass = number(&results, "/mass");
    for (index, mode) in items(&results.summary()["modes"]).iter().enumerate() {
        for axis in 0..3 {
            let share = mode["effective_mass"][axis].as_f64().unwrap() / mass;
            assert!(
                (share - f64::from(index == axis)).abs() < 1e-3,
                "{index}: {mode}"
            );
        }
    }
}

#[test]
fn each_kind_of_freedom_has_its_own_rigid_modes() {
    let joint = json!([{"name": "joint", "shape": {"level_sets": {"normal": "x - 0.57"}}}]);
    let slit =
        json!([{"name": "slit", "shape": {"segment": {"from": [0, 0.52], "to": [0.4, 0.55]}}}]);
    for (element, keys, rigid) in [
        ("bar2", json!({}), 1),
        ("tri6", json!({}), 3),
        ("quad4", json!({"cracks": slit}), 3),
        ("quad4", json!({"cracks": joint}), 6),
        (
            "quad4",
            json!({"cracks": joint, "supports": [held("x_min", &[0, 0])]}),
            3,
        ),
        ("quad8", json!({"supports": [held("x_min", &[0])]}), 1),
        (
            "quad9",
            json!({"supports": [{"at": [0, 0], "ux": 0, "uy": 0}]}),
            1,
        ),
        ("quad9", json!({"model": {"kind": "axisymmetric"}}), 1),
        ("tet4", json!({"supports": [held("x_min", &[0])]}), 3),
        ("hex8", json!({"supports": [held("x_min", &[0, 0, 0])]}), 0),
    ] {
        let results = solve(&modal(element, 6, 7, keys.clone()));
        assert_eq!(zeros(&results), rigid, "{element} {keys}");
        assert!(
            results.frequencies()[rigid] > 0.03,
            "{element} {keys}: {:?}",
            results.frequencies()
        );
    }
}

#[test]
fn nine_equal_cantilevers_have_each_frequency_nine_times() {
    let strip = json!({"box": {"min": [-1, 0.013], "max": [0.93, 0.09]}});
    let grid =
        json!({"grid": {"min": [0, 0], "max": [1, 1], "cells": [12, 9], "element": "quad9"}});
    let keys = json!({"mesh": grid, "body": strip, "supports": [held("x_min", &[0, 0])]});
    let one = solve(&modal("quad9", 1, 3, keys.clone())).frequencies();
    let comb = json!({"body": {"array": {"shape": strip, "step": [0, "1/9"], "count": [1, 9]}}});
    let all = solve(&modal("quad9", 1, 20, with(keys, comb))).frequencies();
    for (index, frequency) in all.into_iter().enumerate() {
        assert_close(frequency, one[index / 9], 1e-6);
    }
}

#[test]
fn an_unmeshed_crack_lowers_the_frequencies_as_a_meshed_one_does() {
    let crack = |method| json!([{"name": "c", "method": method, "quarter_point": method == "meshed", "shape": {"segment": {"from": [0.43, 0], "to": [0.47, 0.5]}}}]);
    let supports = json!([held("x_min", &[0, 0])]);
    let mesh = json!({"conforming": {"min": [0, 0], "max": [1, 1], "size": 0.06}, "order": 2});
    let meshed = solve(&modal(
        "tri6",
        1,
        5,
        json!({"mesh": mesh, "cracks": crack("meshed"), "supports": supports}),
    ));
    let unmeshed = solve(&modal(
        "quad8",
        16,
        5,
        json!({"cracks": crack("xfem"), "supports": supports}),
    ));
    let sound = solve(&modal("quad8", 16, 5, json!({"supports": supports})));
    for (unmeshed, meshed) in unmeshed.frequencies().into_iter().zip(meshed.frequencies()) {
        assert_close(unmeshed, meshed, 0.003);
    }
    assert!(unmeshed.frequencies()[0] < 0.9 * sound.frequencies()[0]);
}

proptest! {
    #![proptest_config(seeded(24))]

    /// A sliver's own mode would come in below one of the plate's, and shift all that follow.
    #[test]
    fn no_cut_adds_a_mode(
        x in coordinate(0.05, 0.2, 0.05),
        y in coordinate(0.05, 0.2, 0.05),
        turn in prop_oneof![Just(0.0), 0.0..0.1_f64],
        (element, stiffness, tolerance) in prop::sample::select(vec![
            ("quad9", "exact", 0.002), ("tri6", "exact", 0.003), ("quad4", "enhanced", 0.05), ("tri3", "exact", 0.1),
        ]),
    ) {
        let (sine, cosine) = turn.sin_cos();
        let corners = [[0.0, 0.0], [0.7, 0.0], [0.7, 0.5], [0.0, 0.5]].map(|[a, b]| [x + a * cosine - b * sine, y + a * sine + b * cosine]);
        let keys = json!({"body": {"polygon": {"points": corners}}, "analysis": {"modal": {"count": 12, "stiffness": stiffness}}});
        let cut = solve(&modal(element, 20, 12, keys)).frequencies();
        let grid = json!({"grid": {"min": [0, 0], "max": [0.7, 0.5], "size": 0.05, "element": "quad9"}});
        let fitted = solve(&modal("quad9", 1, 12, json!({"mesh": grid}))).frequencies();
        for (cut, fitted) in cut.into_iter().zip(fitted) {
            assert_close(cut, fitted, tolerance);
        }
    }
}

#[test]
fn both_solvers_find_the_same_modes_of_a_free_part() {
    let hole = json!([{"shape": {"cylinder": {"from": [0.4, 0.55, -1], "to": [0.6, 0.45, 2], "radius": 0.23}}}]);
    let [direct, iterative] = ["direct", "iterative"].map(|solver| {
        let keys = json!({"voids": hole, "analysis": {"modal": {"count": 9, "solver": solver}}});
        let results = solve(&modal("hex8", 8, 9, keys));
        assert_eq!(results.summary()["solver"]["kind"], solver);
        results.frequencies()
    });
    assert!(difference(&direct, &iterative) < 1e-8);
}

#[test]
fn all_the_modes_of_a_small_mesh_are_found_and_more_are_refused() {
    // A chain of n linear cells with the consistent mass has ω² = 6 n² (1 − cos θ) / (2 + cos θ), where θ = k π / n.
    let frequencies = solve(&modal("bar2", 7, 8, json!({}))).frequencies();
    for (k, frequency) in frequencies.into_iter().enumerate() {
        let cosine = (k as f64 * PI / 7.0).cos();
        assert_close(
            frequency,
            (294.0 * (1.0 - cosine) / (2.0 + cosine)).sqrt() / TAU,
            1e-9,
        );
    }
    let error = try_solve(&modal("bar2", 7, 9, json!({}))).unwrap_err();
    assert!(
        error.to_string().contains("only 8 modes") && error.exit_status() == 2,
        "{error}"
    );
}

#[test]
fn a_run_writes_its_modes_and_reads_them_back() {
    let sandbox = Sandbox::new();
    let summary = sandbox.run("tapered_membrane", &["h=0.5"]);
    let frequencies = sandbox.column("out/modes.csv", "frequency");
    assert_eq!(frequencies.len(), 6);
    assert_close(
        summary["modes"][5]["frequency"].clone(),
        frequencies[5],
        1e-12,
    );
    assert!(
        sandbox
            .read("out/modes.csv")
            .starts_with("mode,frequency,effective_mass_x,effective_mass_y\n")
    );
    assert!(sandbox.read("out/report.html").contains("Mode shapes"));
    assert!(sandbox.path("out/field.png").exists() && sandbox.path("out/results.vtkhdf").exists());
    assert_eq!(
        Results::open(sandbox.path("out"))
            .unwrap()
            .frequencies()
            .len(),
        6
    );

    // A resumed run that is done is left as it is, and another analysis may replace it.
    sandbox
        .cutwave(&[
            "run",
            "tapered_membrane",
            "--set",
            "h=0.5",
            "--out",
            "out",
            "--resume",
            "--json",
        ])
        .json();
    sandbox.run("kirsch", &["h=0.25"]);
    assert!(!sandbox.path("out/modes.csv").exists());
}

#[test]
fn a_tolerance_refines_until_every_frequency_meets_it() {
    let sandbox = Sandbox::new();
    let summary = sandbox.run(
        "wall",
        &[
            "mesh=null",
            "analysis.modal.count=3",
            "accuracy.tolerance=0.003",
            "output.frames=0",
        ],
    );
    assert_eq!(summary["accuracy"]["of"], json!(["frequencies"]));
    assert_eq!(summary["accuracy"]["met"], true);
    for (mode, converged) in items(&summary["modes"])
        .iter()
        .zip([1046.25, 6481.97, 17830.4])
    {
        assert_close(mode["frequency"].clone(), converged, 0.003);
    }
}

#[test]
fn bad_input_is_refused_with_its_key() {
    let sandbox = Sandbox::new();
    for (change, parts) in [
        ("analysis.modal.count=0", &["analysis.modal.count"][..]),
        ("analysis.modal.damping_ratio=5", &["damping_ratio", "2%"]),
        ("analysis.modal.solver=fast", &["solver", "iterative"]),
        ("materials.0.density=null", &["density"]),
        (r#"absorbing=[{"on": "x_min"}]"#, &["absorbing", "dashpots"]),
    ] {
        sandbox
            .try_run("tapered_membrane", &[change])
            .assert_refused(parts);
    }
}

#[test]
fn a_search_for_modes_can_be_stopped() {
    let stop = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(true));
    let scenario = Scenario::from_json(&modal("quad4", 8, 5, json!({})).to_string()).unwrap();
    let error = cutwave::run(&scenario, &Options::new().stop_on(stop)).unwrap_err();
    assert_eq!(error.exit_status(), 130);
}
