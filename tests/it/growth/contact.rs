//! Lips that touch.

use std::f64::consts::PI;

use proptest::prelude::*;
use serde_json::json;

use super::cases::*;
use crate::common::assert_close;
use crate::solving::{coordinate, dim_of, largest, number, seeded, solve, unit_box};

proptest! {
    #![proptest_config(seeded(3))]

    /// A plane wave of unit stress and unit speed, in a rod whose sides are held.
    #[test]
    fn compression_crosses_a_closed_crack_and_tension_does_not(place in coordinate(0.45, 0.55, 0.01)) {
        for element in ["bar2", "tri3", "quad4", "quad9", "tet4", "hex8"] {
            let dim = dim_of(element);
            let peak = |pressure: f64| {
                let sides = [json!({"on": ["y_min", "y_max"], "uy": 0}), json!({"on": ["z_min", "z_max"], "uz": 0})];
                let [max, cells, probe] = [[1.0, 0.02, 0.02], [100.0, 2.0, 2.0], [0.7, 0.01, 0.01]];
                let results = solve(&unit_box(element, 1, json!({
                    "mesh": {"grid": {"min": vec![0; dim], "max": max[..dim], "cells": cells[..dim], "element": element}},
                    "materials": [{"young": 1, "poisson": 0, "density": 1}],
                    "cracks": [{"name": "joint", "shape": {"level_sets": {"normal": format!("x - {place}")}}, "contact": true}],
                    "supports": sides[..dim - 1],
                    "loads": [{"on": "x_min", "pressure": pressure, "amplitude": "sin(pi*t/0.4)^2*(t < 0.4)"}],
                    "analysis": {"explicit": {"end_time": 1}},
                    "probes": [{"name": "beyond", "at": probe[..dim], "fields": ["stress"]}],
                    "accuracy": {"estimate": false},
                })));
                assert!(number(&results, "/energy_error") < 0.01, "{element}");
                largest(results.history("beyond.sxx").unwrap())
            };
            assert_close(peak(1.0), 1.0, 0.02);
            prop_assert!(peak(-1.0) < 0.01, "{element}");
        }
    }

    #[test]
    fn a_block_slides_freely_down_a_slope(slope in 0.05..0.3_f64, height in coordinate(0.45, 0.55, 0.05)) {
        let results = solve(&unit_box("quad4", 20, json!({
            "cracks": [{"name": "slope", "shape": {"level_sets": {"normal": format!("y - {height} + {slope}*(x - 0.5)")}}, "contact": true}],
            "supports": [{"on": "y_min", "ux": 0, "uy": 0}],
            "loads": [{"gravity": [0, -1]}],
            "analysis": {"explicit": {"end_time": 60}},
            "probes": [{"name": "block", "at": [0.5, 0.8]}],
            "accuracy": {"estimate": false},
        })));
        let (sin, cos) = slope.atan().sin_cos();
        assert_close(number(&results, "/probes/block/ux"), 1800.0 * sin * cos, 0.02);
        assert_close(number(&results, "/probes/block/uy"), -1800.0 * sin * sin, 0.03);
    }
}

#[test]
fn a_slanted_crack_under_compression_only_slides() {
    let mut crack = segment("slant", [-0.1, -0.1], [0.1, 0.1], &json!(null));
    crack["contact"] = true.into();
    let run = Grown::of(&json!({
        "model": {"kind": "plane_strain"},
        "mesh": {"grid": {"min": [-1, -1.004], "max": [1, 0.996], "size": 0.0125, "element": "quad4"}},
        "materials": [{"young": 1, "poisson": 0.3, "density": 1}],
        "cracks": [crack],
        "loads": [{"on": ["y_min", "y_max"], "pressure": 1}],
        "analysis": {"explicit": {"end_time": 12, "damping": 2.5}},
        "output": {"samples": 20},
    }));
    // Without friction K_II is that of the whole shear stress, a half.
    let sliding = 0.5 * (PI * 0.1_f64.hypot(0.1)).sqrt();
    assert_close(run.number("/fronts/0/k/1").abs(), sliding, 0.04);
    assert!(run.number("/fronts/0/k/0") == 0.0 && !run.warns_of("overlap"));
}

#[test]
fn a_closed_penny_leaves_a_cube_as_stiff_as_a_whole_one() {
    let results = solve(&unit_box(
        "hex8",
        16,
        json!({
            "cracks": [{"name": "penny", "shape": {"disc": {"center": [0.5, 0.5, 0.52], "normal": [0, 0, 1], "radius": 0.3}}, "contact": true}],
            "supports": [{"on": "z_min", "uz": 0}],
            "loads": [{"on": "z_max", "pressure": 1}],
            "analysis": {"explicit": {"end_time": 10, "damping": 3}},
            "probes": [{"name": "top", "at": [0.5, 0.5, 1]}],
            "output": {"samples": 2},
            "accuracy": {"estimate": false},
        }),
    ));
    assert_close(number(&results, "/probes/top/uz"), -1.0, 0.002);
}

#[test]
fn a_heated_strip_between_walls_presses_its_crack_shut() {
    let changes = [
        "loads=[]",
        "temperature=100",
        "materials.0.expansion=1e-5",
        r#"supports.1={"on": ["x_min", "x_max"], "ux": 0}"#,
        "analysis.explicit.end_time=5e-4",
        "analysis.explicit.damping=5e4",
    ];
    let run = Grown::example("closed_crack", &changes);
    assert_close(
        run.number("/probes/beyond/sxx"),
        -210e9 * 1e-3 / (1.0 - 2.0 * 0.3),
        1e-3,
    );
}
