//! The order of the explicit scheme, its start, and its indifference to the names of the axes.

use std::f64::consts::PI;

use cutwave::Results;
use serde_json::{Value, json};

use crate::common::assert_close;
use crate::solving::*;

/// The error of the probe `p` along x, over the greatest exact value.
fn history_error(results: &Results, exact: impl Fn(f64) -> f64) -> f64 {
    let exact: Vec<f64> = results.times().iter().map(|&time| exact(time)).collect();
    difference(&exact, &results.history("p.ux").unwrap())
}

/// Asserts that each halving divides the error by four.
#[track_caller]
fn assert_second_order(errors: [f64; 3], tolerance: f64) {
    for pair in errors.windows(2) {
        assert_close((pair[0] / pair[1]).log2(), 2.0, tolerance);
    }
}

/// Between sliding walls, u = −∇(cos πx cos πy)/π is a standing pressure wave with ω = √2 π c.
#[test]
fn a_standing_wave_converges_at_second_order_in_space() {
    let frequency = PI * f64::sqrt(2.0 * 0.7 / 0.52);
    for element in ["quad4", "tri3"] {
        let errors = [8, 16, 32].map(|cells| {
            // The step is so short that its own error does not show.
            let keys = json!({
                "supports": [{"on": ["x_min", "x_max"], "ux": 0}, {"on": ["y_min", "y_max"], "uy": 0}],
                "initial": {"displacement": ["sin(pi*x)*cos(pi*y)", "cos(pi*x)*sin(pi*y)"]},
                "analysis": {"explicit": {"end_time": 2, "time_step": 5e-4}},
                "probes": [{"name": "p", "at": [0.5, 0.25]}],
            });
            let results = solve(&unit_box(element, cells, keys));
            history_error(&results, |time| 0.5_f64.sqrt() * (frequency * time).cos())
        });
        assert_second_order(errors, 0.1);
    }
}

/// A bar of eight cells between walls, which starts in its first mode with this velocity at its middle.
fn plucked_bar(time_step: f64, velocity: f64) -> Results {
    let keys = json!({
        "supports": [{"on": ["x_min", "x_max"], "ux": 0}],
        "initial": {"displacement": ["sin(pi*x)"], "velocity": [format!("{velocity}*sin(pi*x)")]},
        "analysis": {"explicit": {"end_time": 4, "time_step": time_step}},
        "probes": [{"name": "p", "at": [0.5]}],
    });
    solve(&unit_box("bar2", 8, keys))
}

/// That mode's frequency in a chain of springs and lumped masses: ω = (2/h) sin(πh/2).
fn chain_frequency() -> f64 {
    16.0 * (PI / 16.0).sin()
}

#[test]
fn a_chain_of_masses_converges_at_second_order_in_time() {
    let frequency = chain_frequency();
    let exact = |time: f64| (frequency * time).cos() + 2.0 / frequency * (frequency * time).sin();
    let errors =
        [32.0, 64.0, 128.0].map(|steps| history_error(&plucked_bar(1.0 / steps, 2.0), exact));
    assert_second_order(errors, 5e-4);
}

/// From rest, central differences give u = cos Ωt exactly, where sin(ΩΔt/2) = ωΔt/2, if the first velocity takes half
/// a step of the acceleration. A whole step, or none, shifts the phase by ΩΔt/2.
#[test]
fn the_first_velocity_takes_half_a_step() {
    let time_step = 1.0 / 16.0;
    let frequency = 2.0 / time_step * (chain_frequency() * time_step / 2.0).asin();
    let error = history_error(&plucked_bar(time_step, 0.0), |time| {
        (frequency * time).cos()
    });
    assert!(error < 1e-12, "{error:e}");
}

/// The displacements at a probe in a block with a cavity, in which nothing is the same along two axes. The block's
/// own axis i lies along the model's `axes[i]`.
fn turned_block(element: &str, axes: &[usize], analysis: &Value) -> Vec<f64> {
    let turned = |own: Value| {
        let mut vector = vec![Value::Null; axes.len()];
        for (i, &axis) in axes.iter().enumerate() {
            vector[axis] = own[i].clone();
        }
        vector
    };
    let name = |own: usize| ["x", "y", "z"][axes[own]];
    let origin = turned(json!([0, 0, 0]));
    let cavity =
        json!({"min": turned(json!([0.33, 0.22, 0.13])), "max": turned(json!([0.66, 0.47, 0.35]))});
    let keys = json!({
        "mesh": {"grid": {"min": origin, "max": turned(json!([1, 0.8, 0.6])), "cells": turned(json!([11, 7, 6])), "element": element}},
        "voids": [{"name": "cavity", "shape": {"box": cavity}}],
        "supports": [held(format!("{}_min", name(0)), &origin)],
        "loads": [{"on": format!("{}_max", name(1)), "traction": turned(json!([1, -2, 3]))}, {"on": "cavity", "pressure": 1}],
        "analysis": analysis,
        "probes": [{"name": "p", "at": turned(json!([0.9, 0.7, 0.15]))}],
    });
    let results = solve(&unit_box(element, 1, keys));
    let history = |own| results.history(&format!("p.u{}", name(own))).unwrap();
    (0..axes.len()).flat_map(history).collect()
}

#[test]
fn results_do_not_change_under_a_permutation_of_the_axes() {
    let permutations: [(&str, &[usize]); 6] = [
        ("quad4", &[1, 0]),
        ("hex8", &[1, 2, 0]),
        ("hex8", &[2, 0, 1]),
        ("hex8", &[1, 0, 2]),
        ("hex8", &[0, 2, 1]),
        ("hex8", &[2, 1, 0]),
    ];
    for analysis in [json!({"explicit": {"end_time": 5}}), json!({"static": {}})] {
        for (element, axes) in permutations {
            let plain = turned_block(element, &[0, 1, 2][..axes.len()], &analysis);
            let error = difference(&plain, &turned_block(element, axes, &analysis));
            assert!(error < 1e-9, "{analysis} along {axes:?}: {error:e}");
        }
    }
}
