//! What must not change the results: the place on the grid, the units, and the use of symmetry.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::common::assert_close;
use crate::solving::*;

const SIZE: f64 = 0.1;

fn at_rest() -> Value {
    json!({"explicit": {"end_time": 100, "damping": 0.5}})
}

/// A square of side 4 that is pulled on all sides, and held only against rigid motion.
fn pulled_square(cracks: Value) -> Value {
    json!({
        "model": {"kind": "plane_strain"},
        "mesh": {"grid": {"min": [-2, -2], "max": [2, 2], "size": SIZE, "element": "quad4"}},
        "materials": [{"young": 1, "poisson": 0.3, "density": 1}],
        "cracks": cracks,
        "supports": [{"at": [-2, -2], "ux": 0, "uy": 0}, {"at": [2, -2], "uy": 0}],
        "loads": [{"on": ["x_min", "x_max", "y_min", "y_max"], "pressure": -1}],
        "analysis": {"static": {}},
    })
}

fn k_of_tips(scenario: &Value) -> Vec<f64> {
    let results = solve(scenario);
    let fronts = results.summary()["fronts"].as_array().unwrap();
    fronts
        .iter()
        .map(|front| front["k"][0].as_f64().unwrap())
        .collect()
}

#[track_caller]
fn assert_same_tips(tips: usize, first: &Value, second: &Value, tolerance: f64) {
    let (first, second) = (k_of_tips(first), k_of_tips(second));
    assert_eq!(first.len(), tips);
    assert!(
        difference(&first, &second) < tolerance,
        "{first:?}, {second:?}"
    );
}

#[test]
fn an_arc_that_touches_a_grid_line_is_as_open_as_one_that_misses_it() {
    let arc = |center: [f64; 2], end: [f64; 2]| {
        let [x, y] = center;
        let arc = json!({"center": center, "from": [x + end[0], y + end[1]], "to": [x - end[0], y + end[1]]});
        pulled_square(json!([{"name": "arc", "shape": {"arc": arc}}]))
    };
    // At a node, in the middle of an edge, and with ends that are typed to seven digits.
    for (x, end) in [
        (0.0, [0.6, 0.8]),
        (0.05, [0.6, 0.8]),
        (0.0, [0.5, 0.8660254]),
        (0.0, [0.766_044_4, 0.642_787_6]),
    ] {
        assert_same_tips(2, &arc([x, 0.0], end), &arc([x, -0.013], end), 0.02);
    }
}

#[test]
fn a_cap_that_touches_a_grid_plane_opens_at_its_pole() {
    let opening = |height: f64| {
        let cap = json!({"normal": format!("sqrt((x - 0.125)^2 + y^2 + (z - {height})^2) - 1"), "tangent": "0.6 - z"});
        let keys = json!({
            "mesh": {"grid": {"min": [-1.375, -1.375, 0], "max": [1.625, 1.375, 1.75], "size": 0.25, "element": "tet4"}},
            "cracks": [{"name": "cap", "shape": {"level_sets": cap}}],
            "supports": [held("z_min", &[0, 0, 0])],
            "loads": [{"on": "cap", "pressure": 1}],
            "probes": [{"name": "inside", "at": [0.125, 0, 0.85]}],
            "analysis": {"explicit": {"end_time": 25, "damping": 1.5}},
        });
        number(&solve(&unit_box("tet4", 1, keys)), "/probes/inside/uz")
    };
    assert_close(opening(0.0), opening(-0.01), 0.08);
}

#[test]
fn a_junction_is_no_tip_wherever_it_lies() {
    let star = |[x, y]: [f64; 2]| {
        let arms = [[0.71, 0.71], [-0.91, 0.42], [0.0, -1.0]]
            .iter()
            .enumerate();
        let arm = |(index, [dx, dy]): (usize, &[f64; 2])| json!({"name": format!("arm{index}"), "shape": {"segment": {"from": [x, y], "to": [x + dx, y + dy]}}});
        pulled_square(arms.map(arm).collect())
    };
    for center in [[0.03, 0.02], [0.0, 0.0], [0.05, 0.0]] {
        assert_same_tips(3, &star(center), &star([0.0, -0.01]), 0.05);
    }
}

#[test]
fn a_closed_polyline_has_no_tip_and_frees_its_core() {
    let points = [
        [-0.83, -0.77],
        [0.81, -0.77],
        [0.81, 0.86],
        [-0.83, 0.86],
        [-0.83, -0.77],
    ];
    let mut cracked =
        pulled_square(json!([{"name": "loop", "shape": {"polyline": {"points": points}}}]));
    cracked["probes"] = json!([{"name": "edge", "at": [2, 0]}]);
    let core = json!({"box": {"min": points[0], "max": points[2]}});
    let hollow = with(
        cracked.clone(),
        json!({"cracks": [], "voids": [{"name": "core", "shape": core}]}),
    );
    let hold_core = json!({"where": "abs(x) < 0.15 && abs(y) < 0.15", "ux": 0, "uy": 0});
    cracked["supports"].as_array_mut().unwrap().push(hold_core);

    let results = solve(&cracked);
    assert_eq!(
        results.summary()["fronts"].as_array().map_or(0, Vec::len),
        0
    );
    assert_close(
        number(&results, "/probes/edge/ux"),
        number(&solve(&hollow), "/probes/edge/ux"),
        0.01,
    );
}

#[test]
fn a_support_that_only_grazes_a_lip_leaves_it_free() {
    let beam = |arm: &str| {
        let keys = json!({
            "mesh": {"grid": {"min": [0, -1], "max": [4, 1], "size": SIZE, "element": "quad4"}},
            "cracks": [{"name": "split", "shape": {"segment": {"from": [0, 0], "to": [2, 0]}}}],
            "supports": [held("x_max", &[0, 0]), {"on": "x_min", "where": arm, "uy": -1}],
        });
        unit_box("quad4", 1, keys)
    };
    assert_same_tips(1, &beam("y <= 0"), &beam("y < 0"), 0.02);
}

#[test]
fn a_free_lip_bears_no_traction() {
    let (sin, cos) = 10_f64.to_radians().sin_cos();
    let along = |s: f64| [s * cos, 0.02 + s * sin];
    let mut scenario = pulled_square(
        json!([{"name": "c", "shape": {"segment": {"from": along(-1.0), "to": along(1.0)}}}]),
    );
    for s in [-0.45, -0.4, -0.35, -0.3, -0.25, 0.0, 0.3] {
        scenario["probes"] =
            json!([{"name": "lip", "at": along(s), "side": "+", "fields": ["stress"]}]);
        let results = solve(&scenario);
        let [sxx, syy, sxy] =
            ["sxx", "syy", "sxy"].map(|name| number(&results, &format!("/probes/lip/{name}")));
        let normal = sxx * sin * sin + syy * cos * cos - 2.0 * sxy * sin * cos;
        assert!(normal.abs() < 0.2, "{normal} at {s}");
    }
}

/// A lug that is pulled by its pin, in units of length, stress and density, and with its grid moved.
fn lug([length, stress, density]: [f64; 3], shift: [f64; 2], element: &str) -> Value {
    let at = |x: f64, y: f64| [x * length, y * length];
    let time = length * (density / stress).sqrt();
    let low = [-0.1 - shift[0], -1.1 - shift[1]];
    json!({
        "model": {"kind": "plane_strain"},
        "mesh": {"grid": {"min": at(low[0], low[1]), "max": at(low[0] + 3.3, low[1] + 2.3), "cells": [33, 23], "element": element}},
        "materials": [{"young": stress, "poisson": 0.3, "density": density}],
        "body": {"union": [{"box": {"min": at(0.0, -1.0), "max": at(2.0, 1.0)}}, {"circle": {"center": at(2.0, 0.0), "radius": length}}]},
        "voids": [{"name": "bore", "shape": {"circle": {"center": at(2.0, 0.0), "radius": 0.4 * length}}}],
        "supports": [{"on": "outer", "where": format!("x < {:e}", 1e-6 * length), "ux": 0, "uy": 0}],
        "loads": [{"on": "bore", "traction": [1e-3 * stress, 0]}],
        "analysis": {"explicit": {"end_time": 10.0 * time}},
        "probes": [{"name": "nose", "at": at(2.8, 0.0)}],
    })
}

fn nose(scenario: &Value) -> Vec<f64> {
    solve(scenario).history("nose.ux").unwrap()
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn a_part_may_be_moved_by_a_part_of_a_cell(x in coordinate(0.0, SIZE, SIZE), y in coordinate(0.0, SIZE, SIZE)) {
        for element in ["quad4", "quad9"] {
            let [here, there] = [[0.05, 0.05], [x, y]].map(|shift| solve(&lug([1.0; 3], shift, element)));
            let [peak_here, peak_there] = [&here, &there].map(|results| largest(results.history("nose.ux").unwrap()));
            // The mesh's accuracy is the error that the run states.
            assert_close(peak_there, peak_here, number(&here, "/accuracy/errors/nose.displacement"));
        }
    }

    #[test]
    fn the_units_may_be_any(powers in [-6.0..3.0, -3.0..12.0, -12.0..4.0]) {
        let units = powers.map(|power| 10_f64.powf(power));
        for element in ["quad4", "quad9"] {
            let plain = nose(&lug([1.0; 3], [0.037, 0.061], element));
            let scaled: Vec<f64> = nose(&lug(units, [0.037, 0.061], element)).iter().map(|u| u / units[0]).collect();
            prop_assert!(difference(&plain, &scaled) < 1e-6, "{element}: {}", difference(&plain, &scaled));
        }
    }

    #[test]
    fn a_half_model_stands_for_the_whole(depth in coordinate(0.7, 1.0, SIZE), is_closed in any::<bool>()) {
        for analysis in [json!({"static": {}}), at_rest()] {
            let strip = |bottom: f64, keys: Value| {
                let common = json!({
                    "mesh": {"grid": {"min": [0, bottom], "max": [2, 2], "size": SIZE, "element": "quad4"}},
                    "cracks": [{"name": "edge", "shape": {"segment": {"from": [0, 0], "to": [depth, 0]}}, "symmetric": bottom == 0.0}],
                    "analysis": analysis,
                });
                with(unit_box("quad4", 1, common), keys)
            };
            let ligament = format!("x {} {depth}", if is_closed { ">=" } else { ">" });
            let top = held("y_max", &[0, 1]);
            let half = strip(0.0, json!({"supports": [top, {"on": "y_min", "where": ligament, "uy": 0}]}));
            let whole = strip(-2.0, json!({"supports": [top, held("y_min", &[0, -1])]}));
            assert_same_tips(1, &half, &whole, 0.02);
        }
    }
}
