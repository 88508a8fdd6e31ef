//! Whole bodies that yield, or strain far.

use cutwave::{Options, Results, Scenario};
use serde_json::{Value, json};

use crate::common::assert_close;
use crate::solving::*;

pub fn example(name: &str, changes: &[(&str, Value)]) -> Results {
    let mut scenario = Scenario::load(name).unwrap();
    scenario.set("accuracy.estimate", false).unwrap();
    scenario.set("output.frames", 0).unwrap();
    for (key, value) in changes {
        scenario.set(key, value.clone()).unwrap();
    }
    cutwave::run(&scenario, &Options::new()).unwrap()
}

pub fn has_warning(results: &Results, words: &str) -> bool {
    results.summary()["warnings"].to_string().contains(words)
}

/// A step of twice the yield stress: a precursor at σ_y runs at √(E/ρ) = 1, and the rest at √(E_t/ρ) = ½.
#[test]
fn a_step_above_yield_runs_as_two_waves() {
    let results = solve(&unit_box(
        "bar2",
        1000,
        json!({
            "materials": [{"young": 1, "density": 1, "plasticity": {"yield": 1e-3, "hardening": "1/3"}}],
            "loads": [{"on": "x_min", "pressure": 2e-3}],
            "analysis": {"explicit": {"end_time": 1.2}},
            "probes": [{"name": "p", "at": [0.4], "fields": ["stress"]}],
        }),
    ));
    let times = results.times();
    let stresses = results.history("p.sxx").unwrap();
    let arrival = |level: f64| times[stresses.iter().position(|&stress| -stress > level).unwrap()];
    let at = |time: f64| -stresses[times.partition_point(|&other| other < time)];
    assert_close(0.4 / arrival(0.5e-3), 1.0, 0.02);
    assert_close(0.4 / arrival(1.5e-3), 0.5, 0.02);
    assert_close(at(0.6), 1e-3, 0.02);
    assert_close(at(1.1), 2e-3, 0.02);
    assert!(number(&results, "/energy_error") < 0.02);
}

/// A quarter of a thick tube, cut from a grid, whose bore is forced open until all of it flows.
fn tube(element: &str, cells: usize) -> Results {
    let circle = |radius: f64| json!({"circle": {"center": [0, 0], "radius": radius}});
    let opening = |axis: &str| format!("0.03*{axis}*sin(pi*t/8)^2");
    solve(&unit_box(
        element,
        cells,
        json!({
            "body": circle(0.98),
            "voids": [{"name": "bore", "shape": circle(0.49)}],
            "materials": [{"young": 1000, "poisson": 0.3, "density": 1, "plasticity": {"yield": 1}}],
            "supports": [
                {"on": "x_min", "ux": 0},
                {"name": "cut", "on": "y_min", "uy": 0},
                held("bore", &[opening("x"), opening("y")]),
            ],
            "analysis": {"explicit": {"end_time": 3.8, "large_strain": false}},
            "accuracy": {"estimate": false},
        }),
    ))
}

/// The hoop force at collapse is p a = (2/√3) σ_y a ln(b/a). Cells that lock would go on rising past it.
#[test]
fn a_cut_tube_collapses_at_its_limit_load() {
    for (element, cells) in [("quad4", 30), ("quad9", 24), ("tri6", 24)] {
        let results = tube(element, cells);
        assert_close(
            -number(&results, "/reactions/cut/1"),
            2.0 / 3_f64.sqrt() * 0.49 * 2_f64.ln(),
            0.03,
        );
        assert!(number(&results, "/energy_error") < 0.02);
        assert!(!has_warning(&results, "lock"));
    }
    assert!(has_warning(&tube("tri3", 8), "tri3 cells lock"));
}

/// At rest the true stress is the pressure, however far the block has spread. Its top lies inside the cells.
#[test]
fn a_pressure_follows_the_surface() {
    for (element, model) in [
        ("quad4", "plane_stress"),
        ("quad4", "axisymmetric"),
        ("hex8", "solid"),
        ("tet4", "solid"),
    ] {
        let dim = dim_of(element);
        let results = solve(&unit_box(
            element,
            2,
            json!({
                "model": {"kind": model},
                "body": {"half_space": {"point": &[0.0, 0.8, 0.0][..dim], "normal": &[0, 1, 0][..dim]}},
                "materials": [{"young": 1000, "poisson": 0.3, "density": 1, "plasticity": {"yield": 2, "hardening": 10}}],
                "supports": [{"on": "y_min", "uy": 0}],
                "loads": [{"on": "outer", "pressure": 6, "amplitude": "sin(pi*min(t, 60)/120)^2"}],
                "analysis": {"explicit": {"end_time": 70, "damping": 5}},
                "probes": [{"name": "p", "at": &[0.5, 0.8, 0.5][..dim], "fields": ["displacement", "stress"]}],
                "accuracy": {"estimate": false},
            }),
        ));
        assert_close(number(&results, "/probes/p/syy"), -6.0, 2e-3);
        assert_close(
            number(&results, "/probes/p/uy"),
            0.8 * ((-0.406_f64).exp() - 1.0),
            2e-3,
        );
        assert!(number(&results, "/energy_error") < 1e-3);
    }
}

/// A cantilever under a dead force with P L² / E I = 2 sinks by 0.49346 L and draws in by 0.16064 L (Mattiasson, 1981).
#[test]
fn a_slender_beam_bends_as_the_elastica() {
    for (element, cells) in [
        ("quad4", json!([40, 2])),
        ("quad8", json!([12, 1])),
        ("hex8", json!([40, 1, 1])),
    ] {
        let dim = dim_of(element);
        let depth: f64 = 0.04;
        let model = if dim == 2 {
            json!({"kind": "plane_stress", "thickness": depth})
        } else {
            json!({"kind": "solid"})
        };
        let results = solve(&json!({
            "model": model,
            "mesh": {"grid": {"min": vec![0; dim], "max": &[1.0, depth, depth][..dim], "cells": cells, "element": element}},
            "materials": [{"young": 1, "poisson": 0, "density": 1}],
            "supports": [held("x_min", &vec![0; dim])],
            "loads": [{"on": "x_max", "force": &[0.0, -depth.powi(4) / 6.0, 0.0][..dim], "amplitude": "min(t/100, 1)"}],
            "analysis": {"explicit": {"end_time": 400, "damping": 0.09, "large_strain": true}},
            "probes": [{"name": "tip", "at": &[1.0, depth / 2.0, 0.0][..dim]}],
            "accuracy": {"estimate": false},
        }));
        assert_close(number(&results, "/probes/tip/uy"), -0.49346, 0.005);
        assert_close(number(&results, "/probes/tip/ux"), -0.16064, 0.01);
        assert_eq!(has_warning(&results, "hourglass"), element != "quad8");
    }
}

/// The plate lies at 30° to the grid, with its clamp and its load on cut surfaces, and never yields.
#[test]
fn below_yield_a_turned_plate_rings_as_an_elastic_one() {
    let results = example(
        "turned_plate",
        &[("materials.0.plasticity", json!({"yield": 3e8}))],
    );
    let (sin, cos) = 30_f64.to_radians().sin_cos();
    assert!(history_error(&results, [cos, sin], "plate_d20", "ux") < 0.03);
    assert_eq!(number(&results, "/plastic/work"), 0.0);
}

/// A pulse crosses an elastic half into a plastic one, which passes on its yield stress and no more, and leaves by a dashpot.
#[test]
fn elastic_and_plastic_materials_mix() {
    let results = solve(&unit_box(
        "bar2",
        400,
        json!({
            "materials": [
                {"young": 1, "density": 1},
                {"young": 1, "density": 1, "plasticity": {"yield": 1e-3}, "where": "x > 0.5"},
            ],
            "loads": [{"on": "x_min", "pressure": "1.5e-3*sin(pi*min(t, 0.4)/0.4)^2"}],
            "absorbing": [{"on": "x_max"}],
            "analysis": {"explicit": {"end_time": 1.45}},
            "probes": [
                {"name": "near", "at": [0.2], "fields": ["stress", "plastic_strain"]},
                {"name": "far", "at": [0.9], "fields": ["stress"]},
            ],
        }),
    ));
    let far = results.history("far.sxx").unwrap();
    assert_close(largest(results.history("near.sxx").unwrap()), 1.5e-3, 0.01);
    assert_close(largest(far.clone()), 1e-3, 0.01);
    assert!(far[far.len() - 1].abs() < 2e-5);
    assert_eq!(number(&results, "/probes/near/plastic_strain"), 0.0);
    assert!(number(&results, "/energy_error") < 0.01);
}
