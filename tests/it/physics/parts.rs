//! Parts that the grid does not follow, on enhanced and on quadratic cells.

use std::f64::consts::PI;

use cutwave::{Options, Results, Scenario};
use serde_json::{Value, json};

use crate::common::assert_close;
use crate::solving::*;

/// Angles to the grid, each with an offset of the grid in cells. One leaves slivers of a thousandth of a cell.
const PLACES: [(f64, [f64; 2]); 5] = [
    (0.0, [0.37, 0.81]),
    (0.0, [0.001, 0.999]),
    (0.03, [0.6, 0.2]),
    (PI / 6.0, [0.1, 0.5]),
    (PI / 4.0, [0.0, 0.0]),
];

/// A built-in part at an angle, on a grid from `min` to `max` that is moved by a part of a cell.
fn turned(
    name: &str,
    (angle, offset): (f64, [f64; 2]),
    size: f64,
    [min, max]: [[f64; 2]; 2],
    changes: Value,
) -> Results {
    let mut scenario = Scenario::load(name).unwrap();
    let moved = |corner: [f64; 2]| json!([0, 1].map(|axis| corner[axis] + offset[axis] * size));
    let place =
        json!({"a": angle, "h": size, "mesh.grid.min": moved(min), "mesh.grid.max": moved(max)});
    for (key, value) in with(place, changes).as_object().unwrap() {
        scenario.set(key, value.clone()).unwrap();
    }
    cutwave::run(&scenario, &Options::new()).unwrap()
}

fn step_ratio(results: &Results) -> f64 {
    number(results, "/time_step/critical") / number(results, "/time_step/critical_uncut")
}

#[test]
fn the_turned_plate_follows_its_reference_at_the_uncut_step() {
    for place @ (angle, _) in PLACES {
        let results = turned(
            "turned_plate",
            place,
            0.0005,
            [[-0.04, -0.002], [0.052, 0.072]],
            json!({}),
        );
        let error = history_error(&results, [angle.cos(), angle.sin()], "plate_d20", "ux");
        assert!(error < 0.015, "{place:?}: {error}");
        assert_eq!(step_ratio(&results), 1.0);
    }
}

#[test]
fn a_wall_one_quadratic_cell_thick_follows_its_reference_at_any_angle() {
    for place @ (angle, _) in PLACES {
        let results = turned(
            "wall",
            place,
            0.002,
            [[-0.004, -0.004], [0.044, 0.044]],
            json!({}),
        );
        let error = history_error(&results, [-angle.sin(), angle.cos()], "wall", "uy");
        assert!(
            error < 0.015 && step_ratio(&results) >= 0.6,
            "{place:?}: {error}"
        );
        assert_close(number(&results, "/mass"), 7800.0 * 0.04 * 0.002, 1e-10);
    }
}

#[test]
fn a_wall_two_enhanced_cells_thick_follows_its_reference_along_the_grid() {
    for (_, offset) in PLACES {
        let changes =
            json!({"mesh.grid.element": "quad4", "analysis.explicit.stiffness": "enhanced"});
        let results = turned(
            "wall",
            (0.0, offset),
            0.001,
            [[-0.004, -0.004], [0.044, 0.004]],
            changes,
        );
        let error = history_error(&results, [0.0, 1.0], "wall", "uy");
        assert!(
            error < 0.012 && step_ratio(&results) >= 0.8,
            "{offset:?}: {error}"
        );
    }
}

/// Statics, and an explicit run that is damped to rest.
fn both_solvers(stiffness: &str, end_time: f64, damping: f64) -> [Value; 2] {
    [
        json!({"static": {"stiffness": stiffness}}),
        json!({"explicit": {"stiffness": stiffness, "end_time": end_time, "damping": damping}}),
    ]
}

/// Lamé: under a pressure p inside, u(a) = (1 + ν) p a ((1 − 2ν) a² + b²) / E (b² − a²), and the hoop stress there is
/// p (a² + b²) / (b² − a²).
#[test]
fn a_thick_cylinder_of_rubber_does_not_lock_when_enhanced() {
    let circle = |radius: f64| json!({"circle": {"center": [0, 0], "radius": radius}});
    let tube =
        |radius: f64| json!({"cylinder": {"from": [0, 0, -1], "to": [0, 0, 1], "radius": radius}});
    let symmetry = [
        json!({"on": "x_min", "ux": 0}),
        json!({"on": "y_min", "uy": 0}),
    ];
    let plane = json!({
        "model": {"kind": "plane_strain"},
        "mesh": {"grid": {"min": [0, 0], "max": [2.07, 2.13], "cells": [20, 20], "element": "quad4"}},
        "body": circle(2.0),
        "voids": [{"name": "bore", "shape": circle(1.0)}],
        "supports": symmetry,
        "probes": [{"name": "inner", "at": [1, 0]}],
    });
    let solid = json!({
        "model": {"kind": "solid"},
        "mesh": {"grid": {"min": [0, 0, 0], "max": [2.07, 2.13, 0.1], "cells": [20, 20, 1], "element": "hex8"}},
        "body": tube(2.0),
        "voids": [{"name": "bore", "shape": tube(1.0)}],
        "supports": [symmetry[0], symmetry[1], {"on": ["z_min", "z_max"], "uz": 0}],
        "probes": [{"name": "inner", "at": [1, 0, 0]}],
    });
    let revolved = json!({
        "model": {"kind": "axisymmetric"},
        "mesh": {"grid": {"min": [0.53, 0], "max": [2.13, 0.2], "cells": [16, 2], "element": "quad4"}},
        "body": {"box": {"min": [-1, -1], "max": [2, 1]}},
        "voids": [{"name": "bore", "shape": {"box": {"min": [-1, -1], "max": [1, 1]}}}],
        "supports": [{"on": ["y_min", "y_max"], "uy": 0}],
        "probes": [{"name": "inner", "at": [1, 0]}],
    });
    for model in [plane, solid, revolved] {
        for analysis in both_solvers("enhanced", 20.0, 1.4) {
            let keys = json!({
                "materials": [{"young": 1, "poisson": 0.499, "density": 1}],
                "loads": [{"on": "bore", "pressure": 1}],
                "analysis": analysis,
            });
            let results = solve(&with(model.clone(), keys));
            assert_close(
                number(&results, "/probes/inner/ux"),
                1.499 * 4.002 / 3.0,
                0.005,
            );
        }
    }
}

/// σ = −y bends a beam of E = 1 to v = x²/2 on its axis. Enhanced cells hold that field exactly.
#[test]
fn a_beam_one_enhanced_cell_deep_has_its_bending_stress() {
    let beam = json!({
        "model": {"kind": "plane_stress"},
        "mesh": {"grid": {"min": [0, -0.5], "max": [5, 0.5], "size": 1, "element": "quad4"}},
        "materials": [{"young": 1, "poisson": 0.3}],
        "supports": [{"on": "x_min", "ux": 0}, {"at": [0, -0.5], "uy": 0}],
        "loads": [{"on": "x_max", "traction": ["-y", 0]}],
        "analysis": {"static": {"stiffness": "enhanced"}},
        "probes": [{"name": "top", "at": [5, 0.5], "fields": ["displacement", "stress"]}],
    });
    let results = solve(&beam);
    assert_close(number(&results, "/probes/top/uy"), 12.5, 1e-9);
    assert_close(number(&results, "/probes/top/sxx"), -0.5, 1e-9);
    assert_close(number(&results, "/probes/top/von_mises"), 0.5, 1e-9);
}

/// Under a pressure on all sides the stress is uniform, whatever the shape.
#[test]
fn every_cut_kind_passes_the_patch_test_in_both_solvers() {
    for element in [
        "quad4", "hex8", "tri6", "quad8", "quad9", "tet10", "hex20", "hex27",
    ] {
        let dim = dim_of(element);
        let stiffness = if ["quad4", "hex8"].contains(&element) {
            "enhanced"
        } else {
            "exact"
        };
        let supports: Vec<Value> = [("x_min", "ux"), ("y_min", "uy"), ("z_min", "uz")][..dim]
            .iter()
            .map(|(face, axis)| json!({"on": face, *axis: 0}))
            .collect();
        // The modes of nodes outside the material are slow, and under more damping would only creep to rest.
        for analysis in both_solvers(stiffness, 50.0, 0.5) {
            let keys = json!({
                "body": {"half_space": {"point": ([0.55, 0.2, 0.1][..dim]), "normal": ([1.0, 0.9, 1.1][..dim])}},
                "materials": [{"young": 1, "poisson": 0.25, "density": 1}],
                "supports": supports,
                "loads": [{"on": "outer", "pressure": 1}],
                "analysis": analysis,
                "probes": [{"name": "p", "at": ([0.55, 0.2, 0.1][..dim]), "fields": ["stress"]}],
            });
            let results = solve(&unit_box(element, 3, keys));
            for component in ["sxx", "syy"] {
                assert_close(
                    number(&results, &format!("/probes/p/{component}")),
                    -1.0,
                    1e-5,
                );
            }
        }
    }
}

/// A bar under a step of 1, with ν = 0, swings to twice its static length at t = 2 L / c.
#[test]
fn users_quadratic_meshes_carry_a_wave_and_let_it_out() {
    for element in ["bar3", "tri6", "quad8", "quad9", "tet10", "hex20", "hex27"] {
        let dim = dim_of(element);
        let keys = json!({
            "mesh": {"grid": {"min": vec![0; dim], "max": ([1.0, 0.05, 0.05][..dim]), "cells": ([40, 2, 2][..dim]), "element": element}},
            "materials": [{"young": 1, "poisson": 0, "density": 1}],
            "loads": [{"on": "x_min", "pressure": "sin(pi*min(2*t, 1))^2"}],
            "absorbing": [{"on": "x_max"}],
            "analysis": {"explicit": {"end_time": 2.5}},
            "probes": [{"name": "end", "at": ([1.0, 0.0, 0.0][..dim])}],
        });
        let results = solve(&unit_box(element, 1, keys));
        // The pulse moves each section by ∫ p dt / ρc, and leaves nothing behind.
        assert_close(number(&results, "/probes/end/ux"), 0.25, 2e-3);
        let kinetic = results.history("kinetic").unwrap();
        let left = kinetic[kinetic.len() - 1] / largest(kinetic.iter().copied());
        assert!(left < 1e-3, "{element}: {left}");
    }
}

#[test]
fn a_free_part_falls_without_straining_on_fitted_masses() {
    for (element, stiffness) in [
        ("quad4", "enhanced"),
        ("quad9", "exact"),
        ("hex27", "exact"),
    ] {
        let dim = dim_of(element);
        let keys = json!({
            "body": {"level_set": "(x - 0.52)^2 + (y - 0.47)^2 + z^2 - 0.2"},
            "materials": [{"young": 1, "poisson": 0.3, "density": 1}, {"young": 3, "poisson": 0.2, "density": 5, "where": "x > 0.5"}],
            "loads": [{"gravity": ([0, -2, 0][..dim])}],
            "analysis": {"explicit": {"end_time": 1, "stiffness": stiffness}},
            "probes": [{"name": "p", "at": ([0.2, 0.4, 0.0][..dim])}],
        });
        let results = solve(&unit_box(element, 4, keys));
        assert_close(number(&results, "/probes/p/uy"), -1.0, 1e-10);
        assert_close(
            largest(results.history("kinetic").unwrap()),
            2.0 * number(&results, "/mass"),
            2e-3,
        );
    }
}

#[test]
fn what_cannot_be_enhanced_or_lumped_is_refused() {
    for (element, analysis, key) in [
        (
            "tri3",
            json!({"static": {"stiffness": "enhanced"}}),
            "analysis.static.stiffness",
        ),
        (
            "quad9",
            json!({"explicit": {"end_time": 1, "stiffness": "enhanced"}}),
            "analysis.explicit.stiffness",
        ),
        (
            "quad4",
            json!({"static": {"stiffness": "proportional"}}),
            "analysis.static.stiffness",
        ),
        (
            "quad9",
            json!({"explicit": {"end_time": 1, "stiffness": "proportional", "lumping": "row_sum"}}),
            "analysis.explicit.lumping",
        ),
    ] {
        let error = try_solve(&unit_box(element, 2, json!({"analysis": analysis}))).unwrap_err();
        assert_eq!(error.key(), Some(key));
    }
}
