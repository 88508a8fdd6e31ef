//! Builds scenarios and solves them in memory.

use cutwave::{Options, Results, Scenario};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use crate::common::{column, repository};

/// A quick property test that draws the same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig {
        cases,
        rng_seed,
        max_shrink_iters: 0,
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// A coordinate that is often exactly on a line of a grid with this spacing, or very near one.
pub fn coordinate(from: f64, to: f64, spacing: f64) -> impl Strategy<Value = f64> + Clone {
    let line = (from..to).prop_map(move |x| (x / spacing).round() * spacing);
    let beside = (line.clone(), -8.0..-2.0, any::<bool>());
    prop_oneof![
        2 => from..to,
        2 => line,
        1 => beside.prop_map(move |(x, power, up)| x + spacing * 10_f64.powf(power) * if up { 1.0 } else { -1.0 }),
    ]
}

pub fn dim_of(element: &str) -> usize {
    match &element[..3] {
        "bar" => 1,
        "tri" | "qua" => 2,
        _ => 3,
    }
}

/// The unit bar, square or cube, with E = ρ = 1, and then some keys of its own.
pub fn unit_box(element: &str, cells: usize, keys: Value) -> Value {
    let dim = dim_of(element);
    let model = [
        json!({"kind": "bar", "area": 1}),
        json!({"kind": "plane_strain"}),
        json!({"kind": "solid"}),
    ];
    let scenario = json!({
        "model": model[dim - 1],
        "mesh": {"grid": {"min": vec![0; dim], "max": vec![1; dim], "cells": vec![cells; dim], "element": element}},
        "materials": [{"young": 1, "poisson": 0.3, "density": 1}],
        "analysis": {"static": {}},
    });
    with(scenario, keys)
}

/// A scenario with some top-level keys replaced.
pub fn with(mut scenario: Value, keys: Value) -> Value {
    scenario
        .as_object_mut()
        .unwrap()
        .extend(keys.as_object().unwrap().clone());
    scenario
}

/// A support that imposes a value on each component.
pub fn held(on: impl Into<Value>, values: &[impl Into<Value> + Clone]) -> Value {
    let mut support = json!({"on": on.into()});
    for (name, value) in ["ux", "uy", "uz"].iter().zip(values) {
        support[name] = value.clone().into();
    }
    support
}

pub fn try_solve(scenario: &Value) -> cutwave::Result<Results> {
    cutwave::run(
        &Scenario::from_json(&scenario.to_string())?,
        &Options::new(),
    )
}

#[track_caller]
pub fn solve(scenario: &Value) -> Results {
    try_solve(scenario).unwrap_or_else(|error| panic!("{error}\n{scenario}"))
}

/// A number of a summary, by its JSON pointer.
#[track_caller]
pub fn number(results: &Results, pointer: &str) -> f64 {
    results
        .summary()
        .pointer(pointer)
        .and_then(Value::as_f64)
        .unwrap_or_else(|| panic!("no {pointer}"))
}

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .map(f64::abs)
        .max_by(f64::total_cmp)
        .unwrap()
}

/// The largest difference of two histories, over the largest value.
pub fn difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).map(|(a, b)| a - b)) / largest(a.iter().copied())
}

/// The L2 error of the probe's displacement along a direction, against a reference history.
pub fn history_error(results: &Results, direction: [f64; 2], reference: &str, name: &str) -> f64 {
    let file = repository(&format!("scenarios/reference/{reference}.csv"));
    let times = results.times();
    let [ux, uy] = ["tip.ux", "tip.uy"].map(|column| results.history(column).unwrap());
    let along = |row: usize| direction[0] * ux[row] + direction[1] * uy[row];
    let mut error = 0.0;
    let mut norm = 0.0;
    for (time, exact) in column(&file, "time").into_iter().zip(column(&file, name)) {
        let next = times
            .partition_point(|&other| other <= time)
            .clamp(1, times.len() - 1);
        let share = (time - times[next - 1]) / (times[next] - times[next - 1]);
        error += (along(next - 1) * (1.0 - share) + along(next) * share - exact).powi(2);
        norm += exact * exact;
    }
    (error / norm).sqrt()
}
