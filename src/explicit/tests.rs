//! Every fast path against a plain loop over the elements.

use nalgebra::DVector;
use pulp::Arch;
use serde_json::{Value, json};

use super::{Clock, Elements, Stepper};
use crate::mesh::Topology;
use crate::model::{Model, build_mesh, level};
use crate::ranks::Ranks;
use crate::scenario::{Analysis, Explicit};
use crate::{Point, Scenario};

const STEPS: usize = 37;

fn instruction_sets() -> Vec<Arch> {
    let mut all = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    all.extend(pulp::x86::V3::try_new().map(Arch::V3));
    all
}

fn start_of(copy: usize) -> Point {
    Point::from_fn(|axis, _| ((3 * copy + axis) as f64).powi(2).sin())
}

/// m (u⁺ − 2u + u⁻)/Δt² + α m (u⁺ − u⁻)/2Δt = f − K u, from rest, with K u summed element by element.
fn plain_loop(model: &Model, options: &Explicit, clock: Clock) -> Vec<f64> {
    let (body, elements, dt) = (model.body(), Elements::new(&model.space, options), clock.time_step());
    let (dim, count, beta) = (body.dim(), body.dim() * body.copies.count(), options.damping * dt / 2.0);
    let hold = |u: &mut [f64], step: usize| {
        let channels = model.channels.at(clock.time(step)).unwrap();
        model.supports.held.iter().for_each(|held| u[held.unknown] = level(&held.value, &channels));
    };
    let (mut u, mut before): (Vec<f64>, _) = ((0..count).map(|i| start_of(i / dim)[i % dim]).collect(), Vec::new());
    hold(&mut u, 0);
    for step in 0..STEPS {
        let (mut forces, mut masses) = (vec![0.0; count], vec![0.0; count]);
        let channels = model.channels.at(clock.time(step)).unwrap();
        model.loads.terms.iter().for_each(|term| forces[term.unknown] += term.weight * channels[term.channel]);
        for piece in body.all_pieces() {
            let unknowns: Vec<_> = body.copies_of(piece).iter().flat_map(|copy| dim * copy..dim * (copy + 1)).collect();
            let (factor, matrix) = elements.stiffness(piece);
            let internal = &*matrix * DVector::from_iterator(unknowns.len(), unknowns.iter().map(|&i| u[i])) * factor;
            for (local, &unknown) in unknowns.iter().enumerate() {
                forces[unknown] -= internal[local];
                masses[unknown] += elements.masses(piece)[local / dim];
            }
        }
        let next = |i: usize| match dt * dt * forces[i] / masses[i] {
            _ if masses[i] == 0.0 => f64::NAN,
            push if step == 0 => u[i] + push / 2.0,
            push => (2.0 * u[i] - (1.0 - beta) * before[i] + push) / (1.0 + beta),
        };
        let after = (0..count).map(next).collect();
        before = std::mem::replace(&mut u, after);
        hold(&mut u, step + 1);
    }
    u
}

fn fast_path(model: &Model, options: &Explicit, clock: Clock, arch: Arch) -> Vec<f64> {
    let mut stepper = Stepper::new(model, options, clock, Ranks::ALONE, &[]).unwrap();
    stepper.arch = arch;
    stepper.start([Some(start_of), None]).unwrap();
    while stepper.step < STEPS {
        stepper.advance(&vec![false; stepper.depth.min(STEPS - stepper.step)]).unwrap();
    }
    stepper.field(0).iter().flat_map(|u| u.as_slice()[..model.body().dim()].to_vec()).collect()
}

/// A box of two materials with a void, a crack, loads and a moving support.
fn scenario(element: &str, cells: &[usize]) -> Value {
    let (dim, flat) = (cells.len(), |vector: [f64; 3]| vector[..cells.len()].to_vec());
    let kind = [json!({"kind": "bar", "area": 2}), json!({"kind": "plane_stress"}), json!({"kind": "solid"})];
    json!({
        "model": kind[dim - 1],
        "mesh": {"grid": {"min": flat([0.0; 3]), "max": flat([1.0, 1.3, 0.9]), "cells": cells, "element": element}},
        "materials": [
            {"young": 1, "poisson": 0.3, "density": 1},
            {"young": 2, "poisson": 0.1, "density": 3, "where": "x + y > 1.7 || x < 0.1"},
        ],
        "voids": [{"name": "hole", "shape": {"level_set": "(x - 0.6)^2 + (y - 0.2)^2 + (z - 0.1)^2 - 0.09"}}],
        "cracks": [{"name": "joint", "shape": {"level_sets": {"normal": "x + 0.3*y - 0.37"}}}],
        "supports": [{"on": "x_min", "ux": "sin(t)*(1 + y)"}],
        "loads": [{"on": ["x_max", "hole"], "pressure": "20*cos(y + t)"}],
        "analysis": {"explicit": {"end_time": 1, "damping": 0.5}},
    })
}

fn compare(scenario: &Value) {
    let spec = Scenario::from_json(&scenario.to_string()).unwrap().checked().unwrap().spec;
    let model = Model::new(&spec, Topology::new(build_mesh(&spec, &mut Vec::new()).unwrap()), Ranks::ALONE).unwrap();
    let Analysis::Explicit(options) = &spec.analysis else { unreachable!() };
    let clock = Clock { end_time: 90.0 * Elements::new(&model.space, options).critical_steps().0, steps: 100 };
    let plain = plain_loop(&model, options, clock);
    for arch in instruction_sets() {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| fast_path(&model, options, clock, arch))
        };
        let fast = on(1);
        let carried = plain.iter().zip(&fast).filter(|(plain, _)| !plain.is_nan());
        assert!(carried.clone().count() > plain.len() / 3);
        assert!(carried.clone().all(|(plain, fast)| (plain - fast).abs() < 1e-10), "{arch:?} on {scenario}");
        assert!(fast == on(3), "{arch:?} differs on three threads: {scenario}");
    }
}

#[test]
fn stencils_and_rows_agree_with_the_plain_loop() {
    compare(&scenario("bar2", &[900]));
    for (element, cells) in [
        ("tri3", &[61, 130][..]),
        ("quad4", &[75, 140]),
        ("quad4", &[2, 9]),
        ("tet4", &[12, 5, 14]),
        ("hex8", &[19, 7, 30]),
    ] {
        compare(&scenario(element, cells));
    }
}

#[test]
fn other_meshes_agree_with_the_plain_loop() {
    for (element, cells) in [("tri3", &[50, 70][..]), ("tet4", &[9, 8, 12])] {
        let mut refined = scenario(element, cells);
        refined["mesh"]["refine"] = json!([{"near": "hole", "size": 0.8 / cells[0] as f64, "radius": 0.01}]);
        compare(&refined);
    }
    let mut axisymmetric = scenario("quad4", &[30, 40]);
    (axisymmetric["model"], axisymmetric["supports"]) = (json!({"kind": "axisymmetric"}), json!([]));
    compare(&axisymmetric);
}

#[test]
fn exact_stiffness_and_row_sums_agree_with_the_plain_loop() {
    let mut exact = scenario("quad4", &[23, 31]);
    exact["analysis"]["explicit"] = json!({"end_time": 1, "stiffness": "exact", "lumping": "row_sum"});
    compare(&exact);
}
