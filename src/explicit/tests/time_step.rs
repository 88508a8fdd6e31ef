//! The time step against the largest eigenvalue of the assembled model.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::common::Built;
use crate::util::testing::seeded;

/// A unit box of three cells a side, less all that lies beyond a plane.
fn sliced(element: &str, dim: usize, level_set: &str) -> Value {
    json!({
        "model": {"kind": (["bar", "plane_stress", "solid"][dim - 1])},
        "mesh": {"grid": {"min": vec![0; dim], "max": vec![1; dim], "cells": vec![3; dim], "element": element}},
        "materials": [{"young": 1, "poisson": 0.3, "density": 1}],
        "body": {"level_set": level_set},
        "analysis": {"explicit": {"end_time": 1}},
    })
}

/// 2/ω of the assembled model.
fn true_step(built: &Built) -> f64 {
    2.0 / built.dynamic_matrix().symmetric_eigenvalues().max().sqrt()
}

proptest! {
    #![proptest_config(seeded(12))]

    /// The plane passes just beyond a node, which leaves slivers down to 1e-8 of a cell's width.
    #[test]
    fn no_sliver_shortens_the_true_step(tilt in [0.0..1.0, 0.0..1.0], exponent in -8.0..-0.5_f64) {
        let level_set = format!("x - 2/3 + {}*(y - 1/3) + {}*(z - 1/3) - {}", tilt[0], tilt[1], 10_f64.powf(exponent));
        for (element, dim) in [("tri3", 2), ("quad4", 2), ("tet4", 3), ("hex8", 3)] {
            let built = Built::new(&sliced(element, dim, &level_set));
            let uncut = built.system.elements.critical_steps().uncut;
            let ratio = true_step(&built) / uncut;
            prop_assert!((1.0 - 1e-9..1.4).contains(&ratio), "{element}: {ratio}");
        }
    }
}

/// K = ε E S / l [1 −1; −1 1] and M = ½ ρ S ε l I, so Δt = l / c (Rozycki and others, 2007).
#[test]
fn a_bar_has_the_step_of_a_wave_through_one_cell_however_it_is_cut() {
    for fraction in [0.9, 0.3, 1e-3, 1e-8] {
        let built = Built::new(&sliced("bar2", 1, &format!("x - (2 + {fraction})/3")));
        assert!((3.0 * true_step(&built) - 1.0).abs() < 1e-12, "{fraction}");
    }
}

#[test]
fn row_sums_lose_the_step_that_equal_masses_keep() {
    let mut scenario = sliced("quad4", 2, "x - 2.0001/3");
    scenario["analysis"]["explicit"]["lumping"] = "row_sum".into();
    let built = Built::new(&scenario);
    let critical = built.system.elements.critical_steps();
    let step = true_step(&built);
    assert!(
        critical.cut <= step && step < 0.02 * critical.uncut,
        "{step}"
    );
}
