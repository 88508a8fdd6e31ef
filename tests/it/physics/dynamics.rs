//! The explicit engine against closed forms and its own guarantees.

use std::f64::consts::PI;

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::common::{Sandbox, assert_close, set};
use crate::solving::*;

const QUICK: [&str; 2] = ["output.frames=0", "output.plots=false"];

#[test]
fn a_cut_bar_keeps_the_step_of_a_whole_one() {
    for power in 0..=8 {
        let summary = Sandbox::new()
            .cutwave(&[
                "check",
                "bar",
                "--json",
                "--set",
                &format!("eps=1e-{power}"),
            ])
            .json();
        assert_close(
            summary["time_step"]["critical"].clone(),
            0.01 / (210e9_f64 / 7800.0).sqrt(),
            1e-9,
        );
        assert_close(
            summary["mesh"]["min_volume_fraction"].clone(),
            0.1_f64.powi(power),
            5e-7,
        );
    }
}

/// Under a unit step the free end moves as a triangle wave, from 0 to 2 and back in a period of 4.
#[test]
fn a_uniform_bar_at_its_critical_step_carries_the_exact_wave() {
    let keys = json!({
        "supports": [held("x_min", &[0])],
        "loads": [{"on": "x_max", "force": [1]}],
        "analysis": {"explicit": {"end_time": 9, "safety": 1}},
        "probes": [{"name": "tip", "at": [1]}],
    });
    let results = solve(&unit_box("bar2", 50, keys));
    let exact: Vec<f64> = results
        .times()
        .iter()
        .map(|t| 2.0 - (t % 4.0 - 2.0).abs())
        .collect();
    assert_eq!(exact.len(), 451);
    assert!(difference(&exact, &results.history("tip.ux").unwrap()) < 1e-11);
}

fn random_void(dim: usize) -> impl Strategy<Value = Value> {
    let point = || prop::collection::vec(coordinate(-0.05, 1.05, 0.125), dim);
    let ball = (point(), coordinate(0.07, 0.4, 0.125))
        .prop_map(move |(center, radius)| json!({["circle", "sphere"][dim - 2]: {"center": center, "radius": radius}}));
    let block = (point(), prop::collection::vec(coordinate(0.07, 0.5, 0.125), dim)).prop_map(|(min, sides)| {
        json!({"box": {"min": min, "max": min.iter().zip(sides).map(|(x, side)| x + side).collect::<Vec<_>>()}})
    });
    prop_oneof![ball, block]
}

fn perforated() -> impl Strategy<Value = Value> {
    let material = prop_oneof![Just(-0.5), Just(0.499), -0.5..0.499];
    (prop::sample::select(&["tri3", "quad4", "tet4", "hex8"][..]), material, prop::sample::select(&[8, 2, 24][..]))
        .prop_flat_map(|(element, poisson, along)| {
            let dim = dim_of(element);
            prop::collection::vec(random_void(dim), 1..4).prop_map(move |shapes| {
                let voids =
                    shapes.iter().enumerate().map(|(i, shape)| json!({"name": format!("v{i}"), "shape": shape}));
                let keys = json!({
                    "materials": [{"young": 1, "poisson": poisson, "density": 1}],
                    "voids": voids.collect::<Vec<_>>(),
                    "initial": {"velocity": &["sin(90*x + 70*y)", "cos(50*y + 80*z + 7*x)", "sin(60*z - 99*x)"][..dim]},
                    "analysis": {"explicit": {"end_time": 1, "safety": 0.999}},
                });
                let mut scenario = unit_box(element, 8, keys);
                scenario["mesh"]["grid"]["cells"][0] = along.into();
                scenario
            })
        })
}

proptest! {
    #![proptest_config(seeded(48))]

    /// Central differences conserve an energy that bounds the true one within 1/(1 − safety²).
    #[test]
    fn no_void_shortens_the_step_or_feeds_the_energy(mut scenario in perforated()) {
        let critical = number(&solve(&scenario), "/time_step/critical");
        scenario["analysis"]["explicit"]["end_time"] = (4000.0 * 0.999 * critical).into();
        let results = solve(&scenario);
        prop_assert_eq!(critical, number(&results, "/time_step/critical_uncut"));
        prop_assert!(number(&results, "/time_step/used") > 0.9987 * critical);
        let [kinetic, strain] = ["kinetic", "strain"].map(|name| results.history(name).unwrap());
        prop_assert!(largest(kinetic.iter().zip(&strain).map(|(k, s)| k + s)) < kinetic[0] / (1.0 - 0.999 * 0.999));
    }

    #[test]
    fn a_free_cut_body_falls_without_straining(mut scenario in perforated()) {
        let dim = scenario["initial"]["velocity"].as_array().unwrap().len();
        scenario["loads"] = json!([{"gravity": &[0, -3, 0][..dim]}]);
        scenario["initial"] = json!({});
        let results = solve(&scenario);
        let kinetic = *results.history("kinetic").unwrap().last().unwrap();
        prop_assert!((kinetic / (4.5 * number(&results, "/mass")) - 1.0).abs() < 1e-9);
        prop_assert!(largest(results.history("strain").unwrap()) < 1e-10 * kinetic);
    }
}

#[test]
fn row_sums_collapse_the_step() {
    let arguments = [
        &["check", "holed_plate", "--json"][..],
        &set(&["analysis.explicit.lumping=row_sum", "h=0.0013"]),
    ];
    let step = &Sandbox::new().cutwave(&arguments.concat()).json()["time_step"];
    assert!(
        step["critical"].as_f64().unwrap() < 0.5 * step["critical_uncut"].as_f64().unwrap(),
        "{step}"
    );
}

#[test]
fn the_step_is_the_known_bound_of_a_square_and_a_cube() {
    for (element, kind, modulus, bound) in [
        ("quad4", "plane_stress", 1.0 / 0.91, 0.877),
        ("hex8", "solid", 0.7 / 0.52, 0.734),
    ] {
        let keys = json!({"model": {"kind": kind}, "analysis": {"explicit": {"end_time": 1}}});
        let critical = number(&solve(&unit_box(element, 4, keys)), "/time_step/critical");
        assert_close(critical * f64::sqrt(modulus) / 0.25, bound, 1e-3);
    }
}

#[test]
fn the_published_cases_have_their_mass() {
    let cube = |void: f64| 7800.0 * (1.25e-4 - void);
    for (name, mass) in [
        ("holed_plate", 7800.0 * 0.002 * (0.0025 - PI * 1e-4)),
        ("cube_sphere", cube(4e-6 * PI / 3.0)),
        ("cube_torus", cube(2.0 * PI * PI * 0.013 * 36e-6)),
    ] {
        assert_close(
            Sandbox::new().cutwave(&["check", name, "--json"]).json()["mass"].clone(),
            mass,
            1e-4,
        );
    }
}

#[test]
fn overlapping_boxes_remove_their_exact_volume() {
    let boxes = [
        ([0.11, 0.2, 0.25], [0.6, 0.55, 0.75]),
        ([0.4, 0.33, -1.0], [0.83, 0.9, 0.5]),
    ];
    let union = boxes.map(|(min, max)| json!({"box": {"min": min, "max": max}}));
    for element in ["hex8", "tet4"] {
        let keys = json!({"voids": [{"name": "v", "shape": {"union": union}}], "analysis": {"explicit": {"end_time": 1}}});
        let removed = 0.49 * 0.35 * 0.5 + 0.43 * 0.57 * 0.5 - 0.2 * 0.22 * 0.25;
        assert_close(
            number(&solve(&unit_box(element, 8, keys)), "/volume"),
            1.0 - removed,
            1e-12,
        );
    }
}

#[test]
fn histories_are_the_same_on_any_number_of_threads() {
    let sandbox = Sandbox::new();
    for (name, change) in [
        ("holed_plate_crack", "analysis.explicit.end_time=1e-5"),
        ("cube_torus", "h=0.002"),
    ] {
        let files = |threads| {
            let arguments = [
                &["run", name, "--out", "out", "--threads", threads][..],
                &set(&QUICK),
                &set(&[change]),
            ];
            assert_eq!(sandbox.cutwave(&arguments.concat()).status, 0);
            ["out/history.csv", "out/energy.csv"].map(|file| sandbox.read(file))
        };
        assert!(
            files("1") == files("2") && files("1") == files("5"),
            "{name}"
        );
    }
}

#[test]
fn millimetres_give_the_history_of_metres() {
    let history = |unit: f64| {
        let scenario = json!({
            "model": {"kind": "plane_stress", "thickness": 0.002 * unit},
            "mesh": {"grid": {"min": [0, 0], "max": [0.05 * unit, 0.05 * unit], "size": 0.001 * unit, "element": "quad4"}},
            "materials": [{"young": 210e9 / unit.powi(2), "poisson": 0.3, "density": 7800.0 / unit.powi(4)}],
            "voids": [{"name": "hole", "shape": {"circle": {"center": [0.025 * unit, 0.025 * unit], "radius": 0.01 * unit}}}],
            "supports": [held("x_min", &[0, 0])],
            "loads": [{"on": ["x_max", "hole"], "pressure": 1e5 / unit.powi(2)}],
            "analysis": {"explicit": {"end_time": 2e-4}},
            "probes": [{"name": "tip", "at": [0.05 * unit, 0.025 * unit]}],
        });
        solve(&scenario)
            .history("tip.ux")
            .unwrap()
            .iter()
            .map(|u| u / unit)
            .collect::<Vec<_>>()
    };
    assert!(difference(&history(1.0), &history(1000.0)) < 1e-9);
}

#[test]
fn a_slot_thinner_than_an_element_parts_its_sides() {
    let keys = json!({
        "voids": [{"name": "slot", "shape": {"box": {"min": [0.531, -1], "max": [0.532, 2]}}}],
        "loads": [{"on": "x_min", "pressure": 1}],
        "analysis": {"explicit": {"end_time": 3}},
        "probes": [{"name": "near", "at": [0.53, 0.5]}, {"name": "far", "at": [0.533, 0.5]}],
    });
    let results = solve(&unit_box("quad4", 10, keys));
    assert!(
        number(&results, "/probes/near/ux") > 1.0
            && largest(results.history("far.ux").unwrap()) == 0.0
    );
    assert!(results.warnings()[0].contains("`slot` has a feature smaller than an element"));
}

/// The wave that the end x = 0 sends into a bar is u = f(t − x), with σ = −f′ and v = f′.
#[test]
fn a_moving_support_sends_a_wave_and_does_its_work() {
    let keys = json!({
        "supports": [{"name": "shaker", "on": "x_min", "ux": "t^3"}],
        "analysis": {"explicit": {"end_time": 0.8}},
        "probes": [{"name": "p", "at": [0.3001], "fields": ["displacement", "velocity", "stress"]}],
    });
    let results = solve(&unit_box("bar2", 400, keys));
    for (pointer, exact) in [
        ("/probes/p/ux", 0.125),
        ("/probes/p/vx", 0.75),
        ("/probes/p/sxx", -0.75),
        ("/reactions/shaker/0", 1.92),
    ] {
        assert_close(number(&results, pointer), exact, 1e-3);
    }
    assert_close(
        *results.history("external_work").unwrap().last().unwrap(),
        1.8 * 0.8_f64.powi(5),
        1e-5,
    );
    assert!(number(&results, "/energy_error") < 1e-4);
}

/// A thin free ring breathes at ω = c/R. Here it is cut from an axisymmetric grid, and starts stretched.
#[test]
fn an_axisymmetric_ring_breathes_at_its_frequency() {
    let scenario = json!({
        "model": {"kind": "axisymmetric"},
        "mesh": {"grid": {"min": [9.8, -0.2], "max": [10.2, 0.2], "cells": [9, 9], "element": "quad4"}},
        "materials": [{"young": 1, "poisson": 0, "density": 1}],
        "body": {"circle": {"center": [10, 0], "radius": 0.15}},
        "initial": {"displacement": [0.01, 0]},
        "analysis": {"explicit": {"end_time": 100}},
        "probes": [{"name": "p", "at": [10, 0]}],
    });
    let results = solve(&scenario);
    let exact: Vec<f64> = results
        .times()
        .iter()
        .map(|t| 0.01 * (t / 10.0).cos())
        .collect();
    assert!(difference(&exact, &results.history("p.ux").unwrap()) < 2e-3);
    assert_close(
        number(&results, "/mass"),
        2.0 * PI * PI * 10.0 * 0.0225,
        2e-7,
    );
}

#[test]
fn a_run_that_overflows_stops_with_a_message() {
    let outcome = Sandbox::new().try_run(
        "bar",
        &["loads.0.pressure=1e100", "loads.0.amplitude=1e100"],
    );
    assert!(
        outcome.status == 1 && outcome.stderr.contains("diverged"),
        "{}",
        outcome.stderr
    );
}
