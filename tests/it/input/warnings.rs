//! A result that cannot be trusted says so, and a sound one says nothing.

use serde_json::{Value, json};

use crate::solving::*;

#[track_caller]
fn assert_warns(element: &str, keys: Value, words: Option<&str>) {
    let results = solve(&unit_box(element, 20, keys));
    let warnings = results.warnings();
    assert!(
        words.map_or(warnings.is_empty(), |words| warnings
            .concat()
            .contains(words)),
        "{words:?}: {warnings:?}"
    );
}

#[test]
fn a_wall_thinner_than_an_element_and_a_body_that_misses_the_mesh() {
    let analysis = json!({"explicit": {"end_time": 0.1}});
    let tube = |wall: f64| json!({"level_set": format!("abs(hypot(x, y) - 0.7) - {wall}/2")});
    assert_warns(
        "quad4",
        json!({"body": tube(0.02), "analysis": analysis}),
        Some("hardly thicker than an element"),
    );
    assert_warns(
        "quad4",
        json!({"body": tube(0.2), "analysis": analysis}),
        None,
    );
    assert_warns(
        "tri3",
        json!({"body": tube(9.0), "analysis": analysis}),
        Some("the body has no surface"),
    );
}

#[test]
fn a_pulse_shorter_than_a_step() {
    let missed = Some("loads.0.gravity changes too quickly");
    for (amplitude, words) in [
        (json!({"table": [[0, 1], [0.005, 0]]}), missed),
        (
            json!({"table": [[0.101, 0], [0.102, 1], [0.103, 0]]}),
            missed,
        ),
        (json!("exp(-t/0.005)"), missed),
        (json!({"table": [[0, 0], [0.5, 1], [1, 0]]}), None),
        (json!("sin(3*t)"), None),
    ] {
        let loads = json!([{"gravity": [1], "amplitude": amplitude}]);
        assert_warns(
            "bar2",
            json!({"loads": loads, "analysis": {"explicit": {"end_time": 2}}}),
            words,
        );
    }
}

#[test]
fn a_plane_of_symmetry_that_is_held_in_the_wrong_place() {
    for (from, words) in [
        (0.0, Some("its lip is held")),
        (0.7, Some("its ligament is free")),
        (0.4, None),
    ] {
        let keys = json!({
            "cracks": [{"name": "c", "symmetric": true, "shape": {"segment": {"from": [0, 0], "to": [0.4, 0]}}}],
            "supports": [{"on": "y_min", "where": format!("x >= {from}"), "uy": 0}, {"at": [1, 0], "ux": 0}],
            "loads": [{"on": "y_max", "pressure": -1}],
        });
        assert_warns("quad8", keys, words);
    }
}

#[test]
fn a_crack_between_two_materials() {
    let keys = json!({
        "materials": [{"young": 1, "poisson": 0.3}, {"young": 9, "poisson": 0.3, "where": "y > 0.5"}],
        "cracks": [{"name": "c", "shape": {"segment": {"from": [0, 0.5], "to": [0.4, 0.5]}}}],
        "supports": [held("y_min", &[0, 0])],
        "loads": [{"on": "y_max", "pressure": -1}],
    });
    assert_warns("quad8", keys, Some("between two materials"));
}

#[test]
fn a_peak_of_k_between_samples() {
    for (samples, words) in [(6, Some("its peak may be higher")), (2000, None)] {
        let keys = json!({
            "cracks": [{"name": "c", "shape": {"segment": {"from": [0, 0.51], "to": [0.4, 0.51]}}}],
            "loads": [{"on": ["y_min", "y_max"], "pressure": "-sin(min(t, 8)*pi/8)^2"}],
            "analysis": {"explicit": {"end_time": 7, "damping": 1}},
            "output": {"samples": samples},
        });
        assert_warns("quad4", keys, words);
    }
}
