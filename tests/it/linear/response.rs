//! The response by modal superposition.

use std::f64::consts::PI;

use cutwave::Results;
use serde_json::{Value, json};

use crate::common::assert_close;
use crate::solving::*;

fn response(element: &str, cells: usize, modal: Value, keys: Value) -> Value {
    let plain = json!({"analysis": {"modal": modal}, "accuracy": {"estimate": false}, "output": {"frames": 0, "samples": 201}});
    unit_box(element, cells, with(plain, keys))
}

/// The unit bar, held at one end, with a probe at the other.
fn bar(modal: Value, keys: Value) -> Results {
    let probes = json!([{"name": "tip", "at": [1], "fields": ["displacement", "velocity"]}]);
    let ends = json!({"supports": [{"name": "root", "on": "x_min", "ux": 0}], "probes": probes});
    solve(&response("bar3", 40, modal, with(ends, keys)))
}

#[track_caller]
fn assert_follows(results: &Results, column: &str, exact: impl Fn(f64) -> f64, tolerance: f64) {
    let exact: Vec<f64> = results.times().into_iter().map(exact).collect();
    let error = difference(&exact, &results.history(column).unwrap());
    assert!(error < tolerance, "{column} is off by {error}");
}

#[test]
fn a_step_load_gives_the_triangular_wave() {
    let results = bar(
        json!({"count": 30, "end_time": 8}),
        json!({"loads": [{"on": "x_max", "force": [1]}]}),
    );
    // At the wave's corners, the series of n modes is off by 2 / (π² n) of its height.
    assert_follows(
        &results,
        "tip.ux",
        |t| 2.0 - (t % 4.0 - 2.0).abs(),
        2.0 / (PI * PI * 30.0),
    );
    // A constant force does the work F u, but for the half of it that the static correction takes at once.
    assert!(
        difference(
            &results.history("tip.ux").unwrap(),
            &results.history("external_work").unwrap()
        ) < 2.0 / (PI * PI * 30.0)
    );
}

#[test]
fn one_mode_and_the_static_correction_follow_a_slow_load() {
    let loads = json!([{"at": [0.5], "force": [1], "amplitude": "sin(pi*t/800)^2"}]);
    let results = bar(
        json!({"count": 1, "end_time": 400}),
        json!({"loads": loads}),
    );
    assert_follows(
        &results,
        "tip.ux",
        |t| 0.5 * (PI * t / 800.0).sin().powi(2),
        1e-4,
    );
    assert_close(number(&results, "/reactions/root/0"), -1.0, 1e-4);
}

#[test]
fn a_mode_that_is_let_go_decays_at_its_damping_ratio() {
    let modal = json!({"count": 3, "end_time": 20, "damping_ratio": 0.05});
    let results = bar(modal, json!({"initial": {"displacement": ["sin(pi*x/2)"]}}));
    let (decay, omega) = (0.05 * PI / 2.0, PI / 2.0 * (1.0_f64 - 0.0025).sqrt());
    assert_follows(
        &results,
        "tip.ux",
        |t| (-decay * t).exp() * ((omega * t).cos() + decay / omega * (omega * t).sin()),
        1e-6,
    );
    assert_follows(
        &results,
        "tip.vx",
        |t| -(-decay * t).exp() * PI * PI / (4.0 * omega) * (omega * t).sin(),
        1e-6,
    );
    assert!(largest(results.history("external_work").unwrap()) < 1e-8);
    assert_eq!(results.warnings(), Vec::<&str>::new());
}

#[test]
fn a_moving_support_sends_its_wave_and_damping_does_not_drag_on_it() {
    // The wave arrives at t = 1 and is doubled at the free end, until its echo returns at t = 3.
    let pulse = |t: f64| {
        if (0.0..1.5).contains(&t) {
            (PI * t / 1.5).sin().powi(4)
        } else {
            0.0
        }
    };
    let shaken = json!({"supports": [{"on": "x_min", "ux": "if(t < 1.5, sin(pi*t/1.5)^4, 0)"}]});
    assert_follows(
        &bar(json!({"count": 25, "end_time": 3}), shaken),
        "tip.ux",
        |t| 2.0 * pulse(t - 1.0),
        1e-3,
    );

    let carried = json!({"supports": [{"on": "x_min", "ux": "t"}]});
    let results = bar(
        json!({"count": 10, "end_time": 40, "damping_ratio": 0.5}),
        carried,
    );
    assert_close(number(&results, "/probes/tip/ux"), 40.0, 1e-6);
    assert_close(number(&results, "/probes/tip/vx"), 1.0, 1e-6);
}

#[test]
fn a_free_body_is_pushed_along_and_strained_by_its_own_inertia() {
    let probes =
        json!([{"name": "p", "at": [0.25], "fields": ["displacement", "velocity", "stress"]}]);
    let keys = json!({"supports": [], "loads": [{"on": "x_max", "force": [1]}], "probes": probes});
    let results = bar(
        json!({"count": 2, "end_time": 10, "damping_ratio": 1}),
        keys,
    );
    assert_close(number(&results, "/probes/p/vx"), 10.0, 1e-8);
    // The modes themselves are found to 1e-5.
    assert_close(number(&results, "/probes/p/sxx"), 0.25, 1e-5);
}

#[test]
fn a_travelling_load_on_a_part_held_on_a_cut_surface_agrees_with_the_explicit_run() {
    let part = json!({
        "voids": [{"name": "bolt", "shape": {"circle": {"center": [0.31, 0.47], "radius": 0.17}}}],
        "supports": [{"name": "bolt", "on": "bolt", "ux": "0.02*sin(t/2)^2", "uy": 0}],
        "loads": [{"on": "y_max", "pressure": "exp(-(x + 1 - t/4)^2/0.1)"}],
        "probes": [{"name": "tip", "at": [1, 0.5]}],
    });
    let modal = solve(&response(
        "quad9",
        12,
        json!({"count": 20, "end_time": 8}),
        part.clone(),
    ));
    let explicit = json!({"analysis": {"explicit": {"end_time": 8, "time_step": 0.005}}});
    let explicit = solve(&response("quad9", 12, json!({}), with(part, explicit)));
    for column in ["tip.ux", "tip.uy", "strain", "kinetic", "external_work"] {
        let error = difference(
            &explicit.history(column).unwrap(),
            &modal.history(column).unwrap(),
        );
        assert!(error < 0.02, "{column}: {error}");
    }
    assert_close(
        number(&modal, "/reactions/bolt/1"),
        number(&explicit, "/reactions/bolt/1"),
        0.02,
    );
}

#[test]
fn a_crack_that_is_damped_to_rest_has_its_static_k() {
    let plate = json!({
        "cracks": [{"name": "c", "shape": {"segment": {"from": [0, 0.52], "to": [0.41, 0.52]}}}],
        "supports": [held("y_min", &[0, 0])],
        "loads": [{"on": "y_max", "pressure": -1}],
        "output": {"frames": 0, "samples": 5},
    });
    let damped = solve(&response(
        "quad4",
        24,
        json!({"count": 4, "end_time": 100, "damping_ratio": 0.7}),
        plate.clone(),
    ));
    let at_rest = solve(&unit_box("quad4", 24, plate));
    assert_close(
        number(&damped, "/fronts/0/k/0"),
        number(&at_rest, "/fronts/0/k/0"),
        1e-6,
    );
}

#[test]
fn too_few_modes_get_a_warning() {
    let struck =
        json!({"loads": [{"on": "x_max", "force": [1], "amplitude": "if(t < 0.1, 1, 0)"}]});
    let results = bar(json!({"count": 4, "end_time": 4}), struck);
    assert!(
        results
            .warnings()
            .iter()
            .any(|warning| warning.contains("raise `analysis.modal.count`"))
    );
    let results = bar(
        json!({"count": 4, "end_time": 4}),
        json!({"initial": {"velocity": ["if(x > 0.9, 1, 0)"]}}),
    );
    assert!(
        results
            .warnings()
            .iter()
            .any(|warning| warning.contains("of `initial.velocity`"))
    );
}

#[test]
fn a_pulse_between_the_samples_gives_its_impulse() {
    let loads = json!([{"on": "x_max", "force": [1000], "amplitude": {"table": [[0.3, 0], [0.3004, 1], [0.3008, 0]]}}]);
    let results = bar(
        json!({"count": 1, "end_time": 10}),
        json!({"supports": [], "loads": loads}),
    );
    assert_close(number(&results, "/probes/tip/vx"), 0.4, 0.05);
}
