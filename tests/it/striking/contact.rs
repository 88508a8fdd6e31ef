//! Rigid bodies, in linear runs and in those with large strain.

use cutwave::Results;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::flow::{example, has_warning};
use crate::common::{Sandbox, assert_close, repository};
use crate::solving::*;

const SPEED: f64 = 1e-3;

/// A bar with E = ρ = 1 and ν = 0, whose true end at x = `end` is 0.2 SPEED from a wall.
fn bar_and_wall(element: &str, end: f64, large_strain: bool) -> Value {
    let dim = dim_of(element);
    let cells = if element == "quad9" { 50 } else { 100 };
    let half_space = |x: f64, normal: i32| json!({"half_space": {"point": &[x, 0.0, 0.0][..dim], "normal": &[normal, 0, 0][..dim]}});
    unit_box(
        element,
        1,
        json!({
            "mesh": {"grid": {"min": vec![0; dim], "max": &[1.0, 0.02, 0.02][..dim], "cells": &[cells, 1, 1][..dim], "element": element}},
            "body": half_space(end, 1),
            "materials": [{"young": 1, "poisson": 0, "density": 1}],
            "rigid_bodies": [{"name": "wall", "shape": half_space(end + 0.2 * SPEED, -1)}],
            "initial": {"velocity": &[SPEED, 0.0, 0.0][..dim]},
            "analysis": {"explicit": {"end_time": 2.6, "large_strain": large_strain}},
            "accuracy": {"estimate": false},
        }),
    )
}

fn assert_rebounds(results: &Results, length: f64, is_quadratic: bool) {
    let mass = number(results, "/mass");
    let times = results.times();
    let forces = results.history("wall.fx").unwrap();
    let touch = times[forces.iter().position(|&force| force != 0.0).unwrap()];
    assert!(
        (touch - 0.2).abs() <= 1.001 * number(results, "/time_step/used"),
        "{touch}"
    );
    let during: Vec<f64> = (0..times.len())
        .filter(|&row| (0.5..1.9).contains(&times[row]))
        .map(|row| forces[row])
        .collect();
    // Quadratic cells ring about the force for as long as the contact lasts.
    for forces in during.chunks(if is_quadratic { during.len() } else { 1 }) {
        assert_close(
            -forces.iter().sum::<f64>() / forces.len() as f64,
            mass / length * SPEED,
            0.03,
        );
    }
    assert_close(
        number(results, "/rigid_bodies/wall/contact_time"),
        2.0 * length,
        0.03,
    );
    assert_close(
        -number(results, "/rigid_bodies/wall/impulse/0") / mass - SPEED,
        SPEED,
        0.03,
    );
    assert!(number(results, "/energy_error") < 0.02);
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_bar_that_ends_anywhere_in_a_cell_rebounds_from_a_wall(
        end in coordinate(0.97, 0.995, 0.01),
        element in prop::sample::select(&["bar2", "quad4", "hex8", "tri3", "quad9"][..]),
        large_strain in any::<bool>(),
    ) {
        let mut scenario = bar_and_wall(element, end, large_strain);
        let results = solve(&scenario);
        assert_rebounds(&results, end, element == "quad9");
        scenario["rigid_bodies"] = json!([]);
        assert_eq!(results.summary()["time_step"]["critical"], solve(&scenario).summary()["time_step"]["critical"]);
    }

    /// A ball strikes a free, turned plate off its centre, with friction.
    #[test]
    fn a_free_mass_loses_just_the_impulse_that_it_gives(angle in 0.0..0.3_f64, large_strain in any::<bool>()) {
        let (sin, cos) = angle.sin_cos();
        let corner = |x: f64, y: f64| [0.5 + x * cos - y * sin, 0.5 + x * sin + y * cos];
        let results = solve(&unit_box("quad4", 20, json!({
            "body": {"polygon": {"points": [corner(-0.3, -0.2), corner(0.3, -0.2), corner(0.3, 0.2), corner(-0.3, 0.2)]}},
            "rigid_bodies": [{
                "name": "ball", "shape": {"circle": {"center": corner(0.1, 0.4), "radius": 0.2}},
                "mass": 0.1, "velocity": [1e-3, -2e-3], "friction": 0.3,
            }],
            "analysis": {"explicit": {"end_time": 3, "large_strain": large_strain}},
            "accuracy": {"estimate": false},
        })));
        let ball = &results.summary()["rigid_bodies"]["ball"];
        for (axis, speed) in [1e-3, -2e-3].into_iter().enumerate() {
            let lost = 0.1 * (speed - ball["velocity"][axis].as_f64().unwrap());
            assert!((lost - ball["impulse"][axis].as_f64().unwrap()).abs() < 1e-16);
        }
        assert!(ball["impulse"][1].as_f64() < Some(-1e-4));
        assert!(number(&results, "/energy_error") < 0.02);
    }
}

/// The bar's momentum is the sum over probes at its nodes.
#[test]
fn a_free_mass_and_a_bar_keep_their_momentum() {
    for large_strain in [false, true] {
        let probes: Vec<Value> = (0..=10).map(|i| json!({"name": format!("n{i}"), "at": [f64::from(i) / 10.0], "fields": ["velocity"]})).collect();
        let results = solve(&unit_box(
            "bar2",
            10,
            json!({
                "rigid_bodies": [{"name": "mass", "shape": {"box": {"min": [-1], "max": [-1e-4]}}, "mass": 2, "velocity": [SPEED]}],
                "analysis": {"explicit": {"end_time": 8, "large_strain": large_strain}},
                "probes": probes,
            }),
        ));
        let mut momenta: Vec<f64> = results
            .history("mass.vx")
            .unwrap()
            .iter()
            .map(|speed| 2.0 * speed)
            .collect();
        for node in 0..=10 {
            let mass = if node % 10 == 0 { 0.05 } else { 0.1 };
            for (momentum, speed) in momenta
                .iter_mut()
                .zip(results.history(&format!("n{node}.vx")).unwrap())
            {
                *momentum += mass * speed;
            }
        }
        assert!(
            momenta
                .iter()
                .all(|momentum| (momentum - 2.0 * SPEED).abs() < 1e-12 * SPEED)
        );
        assert!(number(&results, "/rigid_bodies/mass/velocity/0") < 0.5 * SPEED);
    }
}

/// The block, its floor and gravity are turned together on the grid.
#[test]
fn a_sliding_block_slows_by_friction_times_gravity() {
    for (angle, large_strain) in [(0.0_f64, false), (0.4, false), (0.4, true)] {
        let (sin, cos) = angle.sin_cos();
        let turned = |x: f64, y: f64| [x * cos - y * sin, x * sin + y * cos];
        let corner = |x: f64, y: f64| turned(x, y).map(|along| along + 0.43);
        let results = solve(&unit_box(
            "quad4",
            16,
            json!({
                "body": {"polygon": {"points": [corner(-0.3, 0.0), corner(0.3, 0.0), corner(0.3, 0.2), corner(-0.3, 0.2)]}},
                "rigid_bodies": [{"name": "floor", "shape": {"half_space": {"point": corner(0.0, 0.0), "normal": turned(0.0, 1.0)}}, "friction": 0.3}],
                "loads": [{"gravity": turned(0.0, -1e-4), "amplitude": "sin(pi*min(t, 10)/20)^2"}],
                "initial": {"velocity": turned(2e-3, 0.0)},
                "analysis": {"explicit": {"end_time": 100, "large_strain": large_strain}},
                "probes": [{"name": "p", "at": corner(0.0, 0.1)}],
                "accuracy": {"estimate": false},
            }),
        ));
        let times = results.times();
        let [ux, uy] = ["p.ux", "p.uy"].map(|column| results.history(column).unwrap());
        let slid = |row: usize| ux[row] * cos + uy[row] * sin;
        let [a, b, c] = [20.0, 40.0, 60.0].map(|time| times.partition_point(|&other| other < time));
        let speed = |from: usize, to: usize| (slid(to) - slid(from)) / (times[to] - times[from]);
        assert_close(
            2.0 * (speed(a, b) - speed(b, c)) / (times[c] - times[a]),
            3e-5,
            0.02,
        );

        // It stops, and stays; friction has then taken all its energy.
        let last = times.len() - 1;
        assert!(speed(last - 200, last).abs() < 1e-5);
        assert_close(
            results.history("contact").unwrap()[last],
            0.5 * 0.12 * 4e-6,
            0.02,
        );
        assert!(number(&results, "/energy_error") < 0.02);
    }
}

/// A flat punch just as wide as the block squeezes it evenly, edge nodes and all, and its work is the block's energy.
#[test]
fn a_driven_punch_presses_with_its_whole_face() {
    let cube = repository("tests/data/unit_cube.stl");
    for shape in [
        json!({"box": {"min": [0, 0, 0], "max": [1, 1, 1]}}),
        json!({"stl": {"path": cube}}),
    ] {
        let results = solve(&unit_box(
            "hex8",
            3,
            json!({
                "mesh": {"grid": {"min": [0, 0, -1], "max": [1, 1, 0], "cells": [3, 3, 3], "element": "hex8"}},
                "supports": [{"name": "base", "on": "z_min", "uz": 0}],
                "rigid_bodies": [{"name": "punch", "shape": shape, "velocity": [0, 0, -1e-6]}],
                "analysis": {"explicit": {"end_time": 500, "damping": 1}},
                "accuracy": {"estimate": false},
            }),
        ));
        assert_close(
            number(&results, "/rigid_bodies/punch/peak_force"),
            5e-4,
            0.005,
        );
        assert_close(number(&results, "/reactions/base/2"), 5e-4, 0.005);
        assert_close(
            *results.history("external_work").unwrap().last().unwrap(),
            1.25e-7,
            0.005,
        );
    }
}

#[test]
fn gravity_drops_a_free_mass_and_a_plane_of_symmetry_guides_it() {
    let results = solve(&unit_box(
        "quad4",
        20,
        json!({
            "supports": [{"on": "x_min", "ux": 0}, {"on": "y_min", "uy": 0}],
            "loads": [{"gravity": [0, -1e-3]}],
            "rigid_bodies": [{"name": "ball", "shape": {"circle": {"center": [0, 1.55], "radius": 0.5}}, "mass": 1}],
            "analysis": {"explicit": {"end_time": 20}},
            "accuracy": {"estimate": false},
        }),
    ));
    let row = results.times().partition_point(|&time| time < 5.0);
    assert_close(
        results.history("ball.uy").unwrap()[row],
        -5e-4 * results.times()[row].powi(2),
        1e-9,
    );
    assert!(number(&results, "/rigid_bodies/ball/impulse/0") > 0.0);
    assert_eq!(number(&results, "/rigid_bodies/ball/velocity/0"), 0.0);
    assert!(number(&results, "/energy_error") < 0.02);
}

/// A hammer at a set speed is the same as that speed imposed, for as long as it pushes.
#[test]
fn a_struck_plate_has_the_k_of_one_whose_edge_is_moved() {
    let plate = |keys: Value| {
        let common = json!({
            "cracks": [{"name": "c", "shape": {"segment": {"from": [0.4, 0.41], "to": [0.6, 0.61]}}}],
            "analysis": {"explicit": {"end_time": 1.2}},
            "accuracy": {"estimate": false},
        });
        solve(&with(unit_box("quad4", 80, common), keys))
    };
    let hammer = json!({"name": "hammer", "shape": {"box": {"min": [-1, -1], "max": [0, 2]}}, "velocity": [SPEED, 0]});
    let struck = plate(json!({"rigid_bodies": [hammer]}));
    let moved = plate(json!({"supports": [{"on": "x_min", "ux": format!("{SPEED}*t")}]}));
    assert_close(
        number(&struck, "/fronts/0/k/1"),
        number(&moved, "/fronts/0/k/1"),
        0.01,
    );
}

#[test]
fn a_body_that_misses_or_is_too_small_is_named() {
    let results = example("hertz_impact", &[("h", json!(0.012)), ("v", json!(-1))]);
    assert!(has_warning(&results, "`ball` never touched"));
    assert!(has_warning(&results, "less than two cells"));
}

/// A strip of unit width, turned by `angle` and clamped at its end, and a heavy ball that falls on its side at `along`.
fn ball_by_a_clamp(angle: f64, along: f64, large_strain: bool) -> Value {
    let (sin, cos) = angle.sin_cos();
    let turned = |x: f64, y: f64| [x * cos - y * sin, x * sin + y * cos];
    let corners = [
        turned(0.0, 0.0),
        turned(2.0, 0.0),
        turned(2.0, 1.0),
        turned(0.0, 1.0),
    ];
    json!({
        "model": {"kind": "plane_stress"},
        "body": {"polygon": {"points": corners}},
        "mesh": {"grid": {"size": 0.05, "element": "quad4"}},
        "materials": [{"young": 1, "poisson": 0.3, "density": 1}],
        "supports": [{"face_at": turned(0.0, 0.5), "ux": 0, "uy": 0}],
        "rigid_bodies": [{
            "name": "ball",
            "shape": {"circle": {"center": turned(along, 1.2501), "radius": 0.25}},
            "mass": 100,
            "velocity": turned(0.0, -SPEED),
        }],
        "analysis": {"explicit": {"end_time": 30, "large_strain": large_strain}},
        "accuracy": {"estimate": false},
    })
}

#[test]
fn a_ball_that_strikes_beside_a_clamp_on_a_cut_face_makes_no_energy() {
    let given = 100.0 * SPEED * SPEED / 2.0;
    for (angle, along) in [(0.4, 0.015), (0.4, 0.05), (1.0, 0.03)] {
        let sandbox = Sandbox::new();
        sandbox.write(
            "clamp.json",
            ball_by_a_clamp(angle, along, true).to_string(),
        );
        let summary = sandbox.run("clamp.json", &["output.frames=0", "output.plots=false"]);
        let work = sandbox.column("out/energy.csv", "external_work");
        assert!(
            work.iter().all(|&work| work < 0.01 * given),
            "{angle} {along}"
        );
        let ball = &summary["rigid_bodies"]["ball"];
        assert!(ball["peak_force"].as_f64() > Some(0.0));
        assert!(ball["penetration"].as_f64().unwrap() < 1e-3);
    }
}

#[test]
fn a_held_corner_stops_a_free_body_however_heavy() {
    for large_strain in [false, true] {
        let mesh =
            json!({"grid": {"min": [0, 0], "max": [2, 1], "size": 0.05, "element": "quad4"}});
        let keys =
            json!({"body": null, "mesh": mesh, "supports": [{"on": "x_min", "ux": 0, "uy": 0}]});
        let results = solve(&with(ball_by_a_clamp(0.0, 0.0, large_strain), keys));
        let speed = number(&results, "/rigid_bodies/ball/velocity/1");
        assert!(speed.abs() < 0.01 * SPEED, "{speed}");
        assert!(number(&results, "/rigid_bodies/ball/penetration") < 1e-4);
    }
}
