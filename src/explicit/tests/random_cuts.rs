//! Random cuts with supports on them, judged by all the modes of the assembled model.
//!
//! `CUTWAVE_CUTS=1000 cargo test --release random_cuts -- --nocapture` tries that many for each kind, and prints the
//! worst figures.

use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::{Value, json};

use super::common::Built;

/// A mode is spurious if its material holds less than this share of the kinetic energy that its masses do.
const SPURIOUS: f64 = 0.25;

/// No spurious mode is as slow as a shear wave a hundred cells long.
const SLOWEST_SPURIOUS: f64 = 0.02;

struct Kind {
    element: &'static str,
    stiffness: &'static str,
    cells: &'static [usize],
    /// The least critical step, over the uncut one.
    step: f64,
}

/// A plane or a ball that passes through or very near a node as often as not.
fn surface(dim: usize) -> impl Strategy<Value = String> {
    let slope = || prop_oneof![Just(0.0), Just(1.0), -1.5..1.5, -0.02..0.02];
    let miss = prop_oneof![
        -0.5..0.5,
        (-7.0..-1.0_f64, any::<bool>())
            .prop_map(|(power, up)| 10_f64.powf(power) * if up { 1.0 } else { -1.0 })
    ];
    let bend = prop_oneof![Just(0.0), -0.4..0.4];
    (slope(), slope(), miss, bend).prop_map(move |(a, b, miss, bend): (f64, f64, f64, f64)| {
        let z = if dim == 3 { "(z - 1)" } else { "0" };
        format!("x - 2 + {a}*(y - 1) + {b}*{z} + {bend}*((y - 1)^2 + {z}^2) - {miss}")
    })
}

fn scenario(kind: &Kind) -> impl Strategy<Value = Value> {
    let dim = kind.cells.len();
    let poisson = prop_oneof![Just(0.0), Just(0.3), 0.0..0.45];
    let aspect = prop_oneof![Just(1.0), 0.7..1.5];
    (surface(dim), 1..1_usize << dim, poisson, aspect).prop_map(move |(surface, axes, poisson, aspect): (String, usize, f64, f64)| {
        let mut support = json!({"on": "outer"});
        for axis in (0..dim).filter(|axis| axes >> axis & 1 == 1) {
            support[["ux", "uy", "uz"][axis]] = 0.into();
        }
        let mut max: Vec<f64> = kind.cells.iter().map(|&cells| cells as f64).collect();
        max[1] *= aspect;
        json!({
            "model": {"kind": if dim == 3 { "solid" } else { "plane_strain" }},
            "mesh": {"grid": {"min": vec![0; dim], "max": max, "cells": kind.cells, "element": kind.element}},
            "materials": [{"young": 1, "poisson": poisson, "density": 1}],
            "body": {"level_set": surface},
            "supports": [support],
            "analysis": {"explicit": {"end_time": 1, "stiffness": kind.stiffness}},
        })
    })
}

/// ∫ ρ N Nᵀ over the material, on the free unknowns.
fn consistent_mass(built: &Built, free: &[usize]) -> DMatrix<f64> {
    let space = &built.model.space;
    let mut of_nodes = DMatrix::<f64>::zeros(space.node_count(), space.node_count());
    for piece in space.body.all_pieces() {
        let view = space.view(piece);
        let kind = view.cell_map.element.kind;
        let count = kind.node_count();
        let mut own = DMatrix::<f64>::zeros(count, count);
        view.integrate_plainly(3, |point, basis, _| {
            let values = DVector::from_column_slice(&basis.values);
            own.ger(point.weight, &values, &values, 1.0);
        });
        for (a, b) in (0..count * count).map(|n| (n / count, n % count)) {
            of_nodes[(view.functions[a], view.functions[b])] += own[(a, b)];
        }
    }
    let dim = built.dim();
    DMatrix::from_fn(free.len(), free.len(), |a, b| {
        f64::from(free[a] % dim == free[b] % dim) * of_nodes[(free[a] / dim, free[b] / dim)]
    })
}

struct Findings {
    /// The true step and the critical one, over the uncut one.
    true_step: f64,
    critical_step: f64,
    /// The least ω², over the greatest.
    least_eigenvalue: f64,
    /// The lumped mass, over the material's.
    mass: f64,
    /// ω of the slowest spurious mode, over that of a shear wave whose half is one cell long.
    slowest_spurious: f64,
}

fn examine(built: &Built) -> Findings {
    let body = built.model.body();
    let matrix = built.dynamic_matrix();
    let size = matrix.nrows();
    let eigen = faer::Mat::from_fn(size, size, |i, j| matrix[(i, j)])
        .self_adjoint_eigen(faer::Side::Lower)
        .unwrap();
    let squares: Vec<f64> = eigen.S().column_vector().iter().copied().collect();

    let free = built.free_unknowns();
    let inertias = built.inertias();
    let consistent = consistent_mass(built, &free);
    let is_spurious = |&mode: &usize| {
        let shape = DVector::from_fn(size, |i, _| eigen.U()[(i, mode)] / inertias[free[i]].sqrt());
        shape.dot(&(&consistent * &shape)) < SPURIOUS
    };
    let slowest = (0..size)
        .find(is_spurious)
        .map_or(f64::INFINITY, |mode| squares[mode].max(0.0).sqrt());
    let shear_speed = body.materials[0].elasticity().mu.sqrt();

    let steps = built.system.elements.critical_steps();
    let volume: f64 = body.all_pieces().map(|piece| body.volume(piece)).sum();
    Findings {
        true_step: 2.0 / squares[size - 1].sqrt() / steps.uncut,
        critical_step: steps.cut / steps.uncut,
        least_eigenvalue: squares[0] / squares[size - 1],
        mass: built.masses().iter().sum::<f64>() / built.dim() as f64 / volume,
        slowest_spurious: slowest / (std::f64::consts::PI * shear_speed),
    }
}

fn try_cuts(kind: &Kind, quick: usize) {
    let cases = std::env::var("CUTWAVE_CUTS").map_or(quick, |cases| cases.parse().unwrap());
    let mut runner = TestRunner::deterministic();
    let mut slowest = f64::INFINITY;
    let mut heaviest = 0.0_f64;
    for _ in 0..cases {
        let scenario = scenario(kind).new_tree(&mut runner).unwrap().current();
        let found = examine(&Built::new(&scenario));
        assert!(
            found.critical_step >= kind.step,
            "{}: {scenario}",
            found.critical_step
        );
        assert!(
            found.true_step >= found.critical_step * (1.0 - 1e-8),
            "{}: {scenario}",
            found.true_step
        );
        assert!(
            found.least_eigenvalue > -1e-12,
            "{}: {scenario}",
            found.least_eigenvalue
        );
        assert!(
            (found.mass - 1.0).abs() < 2e-3,
            "{}: {scenario}",
            found.mass
        );
        assert!(
            found.slowest_spurious > SLOWEST_SPURIOUS,
            "{}: {scenario}",
            found.slowest_spurious
        );
        slowest = slowest.min(found.slowest_spurious);
        heaviest = heaviest.max(found.mass - 1.0);
    }
    println!(
        "{} {}: slowest spurious mode {slowest:.3}, added mass {heaviest:.1e}",
        kind.element, kind.stiffness
    );
}

#[test]
fn proportional_cells_keep_the_uncut_step() {
    for (element, cells) in [
        ("tri3", &[4, 3][..]),
        ("quad4", &[4, 3]),
        ("tet4", &[3, 2, 2]),
        ("hex8", &[3, 2, 2]),
    ] {
        try_cuts(
            &Kind {
                element,
                stiffness: "proportional",
                cells,
                step: 1.0,
            },
            30,
        );
    }
}

#[test]
fn enhanced_cells_keep_four_fifths_of_it() {
    for (element, cells) in [("quad4", &[4, 3][..]), ("hex8", &[3, 2, 2])] {
        try_cuts(
            &Kind {
                element,
                stiffness: "enhanced",
                cells,
                step: 0.8,
            },
            30,
        );
    }
}

#[test]
fn quadratic_cells_keep_three_fifths_of_it() {
    for (element, cells, quick) in [
        ("quad9", &[4, 3][..], 30),
        ("quad8", &[4, 3], 10),
        ("tri6", &[4, 3], 10),
        ("hex27", &[3, 2, 2], 8),
        ("hex20", &[3, 2, 2], 3),
        ("tet10", &[3, 2, 2], 3),
    ] {
        try_cuts(
            &Kind {
                element,
                stiffness: "exact",
                cells,
                step: 0.6,
            },
            quick,
        );
    }
}
