//! Every fast path against a plain loop over the elements.

use pulp::Arch;
use serde_json::{Value, json};

use super::common::Built;
use crate::Point;
use crate::element::ElementKind;
use crate::explicit::kernels::assembly::Assembly;
use crate::explicit::kernels::common::{Arrays, InternalForce, Step};
use crate::explicit::storage::aligned::Aligned;
use crate::explicit::storage::lattice::{Lattice, Side};
use crate::explicit::storage::layout::Layout;
use crate::explicit::tiling::plan::max_steps_per_sweep;
use crate::explicit::{Age, Clock, Stepper};
use crate::model::{Model, level};
use crate::parallel::ranks::Ranks;

const STEPS: usize = 37;

fn instruction_sets() -> Vec<Arch> {
    match Arch::new() {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(wide) => vec![Arch::Scalar, Arch::V3(*wide), Arch::V4(wide)],
        best => vec![Arch::Scalar, best],
    }
}

fn start_of(node: usize) -> Point {
    Point::from_fn(|axis, _| ((3 * node + axis) as f64).powi(2).sin())
}

/// Scales the gap of each stitch about its centre of mass.
fn scale_gaps(model: &Model, masses: &[f64], u: &mut [f64], factor: impl Fn(f64) -> f64) {
    let dim = model.body().dim();
    for (stitch, axis) in model
        .space
        .stitches
        .iter()
        .flat_map(|stitch| (0..dim).map(move |axis| (stitch, axis)))
    {
        let [a, b] = stitch.nodes.map(|node| dim * node + axis);
        let mean = (masses[a] * u[a] + masses[b] * u[b]) / (masses[a] + masses[b]);
        for end in [a, b] {
            u[end] = mean + (u[end] - mean) * factor(stitch.split_weight);
        }
    }
}

/// The accelerations of w, which is u with each stitch's gap divided by its split weight r. The energy of w is its
/// mean over each stitch being open, with the chance r, or shut.
fn accelerations(built: &Built, masses: &[f64], w: &[f64], clock: Clock, step: usize) -> Vec<f64> {
    let model = &built.model;
    let mut u = w.to_vec();
    scale_gaps(model, masses, &mut u, |weight| weight);
    let mut forces = built.internal_forces(&u);
    let channels = model.channels.at(clock.time(step)).unwrap();
    for term in &model.loads.terms {
        forces[term.unknown] -= term.weight * channels[term.channel];
    }
    // The forces of supports on cut surfaces, and the support masses, which follow their acceleration.
    let dt = clock.time_step();
    let beta = built.options.damping * dt / 2.0;
    let [last, now, next] =
        [step.max(1) - 1, step, step + 1].map(|step| model.channels.at(clock.time(step)).unwrap());
    for (&number, unknown) in &built.system.supports.unknowns {
        forces[number] -= unknown
            .force
            .iter()
            .map(|(&channel, weight)| weight * now[channel])
            .sum::<f64>();
        if let Some(anchor) = &unknown.anchor {
            let [g, after] = [&now, &next].map(|channels| level(&anchor.value, channels));
            let before = match step {
                0 => 2.0 * g - after,
                _ => level(&anchor.value, &last),
            };
            let change = (1.0 + beta) * after - 2.0 * g + (1.0 - beta) * before;
            forces[number] -= unknown.support_mass * change / (dt * dt);
        }
    }
    let mut all: Vec<f64> = forces
        .iter()
        .zip(masses)
        .map(|(force, mass)| -force / mass)
        .collect();
    scale_gaps(model, masses, &mut all, |weight| weight);
    let variance = stitch_variance(built, masses, w, &u);
    let mut mean = variance.clone();
    scale_gaps(model, masses, &mut mean, |_| 0.0);
    (0..w.len())
        .map(|i| all[i] - (variance[i] - mean[i]))
        .collect()
}

/// The part of the acceleration that comes of each stitch's being open or shut by chance.
fn stitch_variance(built: &Built, masses: &[f64], w: &[f64], u: &[f64]) -> Vec<f64> {
    let space = &built.model.space;
    let dim = built.dim();
    let mut variance = vec![0.0; w.len()];
    for stitch in &space.stitches {
        for node in stitch.nodes {
            for (piece, local) in space.pieces_at(node) {
                let matrix = built.stiffness_of(piece);
                for (i, j) in (0..dim * dim).map(|n| (n / dim, n % dim)) {
                    // w − u is 1 − r times the node's part of the gap.
                    let stretch = w[dim * node + j] - u[dim * node + j];
                    let force = matrix[(dim * local + i, dim * local + j)] * stretch;
                    variance[dim * node + i] +=
                        stitch.split_weight * force / masses[dim * node + i];
                }
            }
        }
    }
    variance
}

/// m (w⁺ − 2w + w⁻)/Δt² + α m (w⁺ − w⁻)/2Δt = f − K w, from rest. It is NaN where there is no material.
fn plain_loop(built: &Built, clock: Clock) -> Vec<f64> {
    let model = &built.model;
    let dim = built.dim();
    let dt = clock.time_step();
    let beta = built.options.damping * dt / 2.0;
    let hold = |w: &mut [f64], step: usize| {
        let channels = model.channels.at(clock.time(step)).unwrap();
        for held in &model.supports.held {
            w[held.unknown] = level(&held.value, &channels);
        }
    };
    let masses = built.inertias();
    let mut w: Vec<f64> = (0..masses.len())
        .map(|i| start_of(i / dim)[i % dim])
        .collect();
    let mut before = Vec::new();
    scale_gaps(model, &masses, &mut w, f64::recip);
    hold(&mut w, 0);
    for step in 0..STEPS {
        let next = |(i, acceleration): (usize, f64)| match dt * dt * acceleration {
            push if step == 0 => w[i] + push / 2.0,
            push => (2.0 * w[i] - (1.0 - beta) * before[i] + push) / (1.0 + beta),
        };
        let after = accelerations(built, &masses, &w, clock, step)
            .into_iter()
            .enumerate()
            .map(next)
            .collect();
        before = std::mem::replace(&mut w, after);
        hold(&mut w, step + 1);
    }
    scale_gaps(model, &masses, &mut w, |weight| weight);
    w
}

/// The layouts that a model can have. Linear bricks can have either, whichever a run would choose.
fn layouts(built: &Built) -> Vec<Layout> {
    let space = &built.model.space;
    let depth = max_steps_per_sweep(space, Ranks::ALONE);
    let grid = space
        .body
        .mesh
        .grid()
        .filter(|grid| grid.kind == ElementKind::Hex8);
    match grid {
        Some(grid) => vec![
            Layout::lattice(Lattice::new(space, grid, Ranks::ALONE, depth)),
            Layout::listed(space, Ranks::ALONE, depth).unwrap(),
        ],
        None => vec![Layout::new(space, Ranks::ALONE, depth).unwrap()],
    }
}

fn fast_path(built: &Built, layout: Layout, clock: Clock, arch: Arch) -> Vec<f64> {
    let model = &built.model;
    let conditions = (&model.channels, &model.supports);
    let damping = built.options.damping;
    let mut stepper = Stepper::on_layout(
        conditions,
        model,
        &built.system,
        damping,
        clock,
        (layout, Ranks::ALONE),
        &[],
    );
    stepper.arch = arch;
    stepper.start(Some(&start_of), None).unwrap();
    while stepper.step < STEPS {
        stepper
            .advance(&vec![false; stepper.depth.min(STEPS - stepper.step)])
            .unwrap();
    }
    stepper.unknowns(Age::Current, 0..built.model.space.node_count())
}

/// A box of two materials with a void, a crack, loads and a moving support.
fn scenario(element: &str, cells: &[usize]) -> Value {
    let dim = cells.len();
    let flat = |vector: [f64; 3]| vector[..cells.len()].to_vec();
    let kind = [
        json!({"kind": "bar", "area": 2}),
        json!({"kind": "plane_stress"}),
        json!({"kind": "solid"}),
    ];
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

pub(super) fn compare(scenario: &Value) -> Model {
    let built = Built::new(scenario);
    let critical = built.system.elements.critical_steps().cut;
    let clock = Clock {
        end_time: 90.0 * critical,
        steps: 100,
    };
    let plain = plain_loop(&built, clock);
    let size = plain.iter().fold(1.0, |size: f64, u| size.max(u.abs()));
    let masses = built.masses();
    for arch in instruction_sets() {
        let on = |threads| -> Vec<Vec<f64>> {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            let run = |layout| fast_path(&built, layout, clock, arch);
            pool.install(|| layouts(&built).into_iter().map(run).collect())
        };
        for (which, (fast, shared)) in on(1).into_iter().zip(on(3)).enumerate() {
            let carried = (0..masses.len()).filter(|&i| masses[i] > 0.0);
            let worst = carried
                .map(|i| (plain[i] - fast[i]).abs())
                .max_by(f64::total_cmp)
                .unwrap();
            assert!(
                worst < 1e-11 * size,
                "{arch:?} is off by {worst:e} in layout {which} of {scenario}"
            );
            assert!(
                fast == shared,
                "{arch:?} differs on three threads in layout {which} of {scenario}"
            );
        }
    }
    built.model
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
        refined["mesh"]["refine"] =
            json!([{"near": "hole", "size": 0.8 / cells[0] as f64, "radius": 0.01}]);
        compare(&refined);
    }
    let mut axisymmetric = scenario("quad4", &[30, 40]);
    axisymmetric["model"] = json!({"kind": "axisymmetric"});
    axisymmetric["supports"] = json!([]);
    compare(&axisymmetric);
}

#[test]
fn exact_stiffness_and_row_sums_agree_with_the_plain_loop() {
    let mut exact = scenario("quad4", &[23, 31]);
    exact["analysis"]["explicit"] =
        json!({"end_time": 1, "stiffness": "exact", "lumping": "row_sum"});
    compare(&exact);
}

#[test]
fn stitched_fronts_agree_with_the_plain_loop() {
    let shape =
        json!({"level_sets": {"normal": "y - 0.1*x - 0.8", "tangent": "abs(x - 0.55) - 0.2"}});
    for (element, cells, refined) in [
        ("quad4", &[45, 50][..], false),
        ("tri3", &[40, 60], true),
        ("hex8", &[16, 12, 15], false),
    ] {
        let mut cracked = scenario(element, cells);
        cracked["cracks"][0]["shape"] = shape.clone();
        cracked["loads"][0]["on"][0] = "joint".into();
        if cells.len() == 3 {
            cracked["cracks"][0]["shape"] =
                json!({"disc": {"center": [0.5, 0.8, 0.45], "normal": [0.1, 1, 0], "radius": 0.2}});
        }
        if refined {
            cracked["mesh"]["refine"] = json!([{"near": "joint", "size": 0.015, "radius": 0.01}]);
        }
        assert!(!compare(&cracked).space.stitches.is_empty(), "{element}");
    }
}

/// With b = 0 and s = 1 a pass leaves u − M⁻¹K u, with no clock, load or support.
#[test]
fn the_operator_alone_is_the_stiffness_over_the_mass() {
    let built = Built::new(&scenario("hex8", &[13, 5, 6]));
    let space = &built.model.space;
    let layout = layouts(&built).swap_remove(0);
    let assembly = Assembly::new(space, &built.system, &layout, 1.0);
    let mut now = Aligned::zeros(layout.len());
    let mut result = Aligned::zeros(layout.len());
    layout.update(now.values_mut(), |node, _| start_of(node));
    for layer in 0..layout.layers() {
        let window = layout.window(layer);
        let own = layout.starts[layer]..layout.starts[layer + 1];
        let step = Step {
            arch: Arch::new(),
            own: own.start - window.start,
            stride: layout.stride,
            inertia: 0.0,
            needs_sums: true,
        };
        let arrays = Arrays {
            now: &now.values()[window],
            next: &mut result.values_mut()[own],
            forces: &mut [],
        };
        assembly
            .operator(layer, Side::Within)
            .advance::<3>(step, arrays);
    }
    let result = |node| layout.vector(result.values(), layout.find(node).unwrap().slot);
    let masses = built.masses();
    let u: Vec<f64> = (0..masses.len()).map(|i| start_of(i / 3)[i % 3]).collect();
    let forces = built.internal_forces(&u);
    let free = built.free_unknowns();
    assert!(free.len() > 1000);
    for i in free {
        assert!((u[i] - result(i / 3)[i % 3] - forces[i] / masses[i]).abs() < 1e-11);
    }
}

/// The hole is held and moved, and one component is held where the crack and the outer surface meet.
fn with_surface_supports(mut scenario: Value) -> Value {
    scenario["body"] = json!({"level_set": "y + 0.2*x - 1.37"});
    let supports = scenario["supports"].as_array_mut().unwrap();
    supports.push(json!({"on": "hole", "ux": "0.3*t^2 + y*t", "uy": 0}));
    supports.push(json!({"on": "outer", "uy": "sin(3*t)"}));
    scenario
}

#[test]
fn supports_on_cut_surfaces_agree_with_the_plain_loop() {
    for (element, cells) in [
        ("quad4", &[31, 40][..]),
        ("tri3", &[20, 25]),
        ("hex8", &[9, 7, 8]),
    ] {
        let model = compare(&with_surface_supports(scenario(element, cells)));
        assert!(!model.supports.surface_points.is_empty());
    }
}

#[test]
fn enhanced_and_quadratic_cells_agree_with_the_plain_loop() {
    for (element, cells) in [
        ("quad4", &[31, 40][..]),
        ("hex8", &[14, 5, 4]),
        ("quad9", &[14, 15]),
        ("quad8", &[9, 11]),
        ("tri6", &[9, 11]),
        ("hex27", &[3, 7, 2]),
        ("hex20", &[3, 3, 2]),
        ("tet10", &[3, 4, 2]),
    ] {
        let mut scenario = with_surface_supports(scenario(element, cells));
        if ["quad4", "hex8"].contains(&element) {
            scenario["analysis"]["explicit"]["stiffness"] = "enhanced".into();
        }
        compare(&scenario);
    }
    compare(&scenario("bar3", &[300]));
    let mut proportional = scenario("hex27", &[3, 4, 2]);
    proportional["analysis"]["explicit"]["stiffness"] = "proportional".into();
    compare(&proportional);
}

#[test]
fn stitches_beside_a_held_surface_agree_with_the_plain_loop() {
    for element in ["quad4", "quad9"] {
        let mut cracked = with_surface_supports(scenario(element, &[16, 20]));
        cracked["cracks"][0]["shape"] =
            json!({"segment": {"from": [0.2, 1.29], "to": [0.55, 1.23]}});
        let built = Built::new(&cracked);
        let support_masses = built.support_masses();
        let mut nodes = built
            .model
            .space
            .stitches
            .iter()
            .flat_map(|stitch| stitch.nodes);
        assert!(
            nodes.any(|node| support_masses[2 * node + 1] > 0.0),
            "{element}"
        );
        compare(&cracked);
    }
}
