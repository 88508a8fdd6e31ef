//! The kernels on parts: thin walls, holes, and bodies that lie obliquely in their boxes.

use serde_json::{Value, json};

use super::common::Built;
use super::plain_loop::compare;
use crate::explicit::central_difference::CentralDifference;
use crate::explicit::storage::blocks::Block;
use crate::explicit::storage::choice::{lattice_axes, lattice_of};
use crate::explicit::storage::layout::Layout;
use crate::explicit::tiling::layer::layers;
use crate::explicit::tiling::plan::{Plan, Tasks};
use crate::parallel::ranks::Ranks;

fn part(grid: Value, body: Value) -> Value {
    let is_solid = grid["cells"].as_array().unwrap().len() == 3;
    json!({
        "model": {"kind": if is_solid { "solid" } else { "plane_strain" }},
        "mesh": {"grid": grid},
        "materials": [{"young": 1, "poisson": 0.3, "density": 1}],
        "body": body,
        "loads": [{"on": "outer", "pressure": "cos(x + y + t)"}],
        "analysis": {"explicit": {"end_time": 1}},
    })
}

/// An angle of so many cells along one axis, with a hole in one leg that is held. The cells are not cubes.
fn angle(along: usize, length: usize, stiffness: &str) -> Value {
    let turned = |mut vector: [f64; 3]| {
        vector.rotate_right(along);
        vector
    };
    let end = length as f64;
    let leg = |max: [f64; 3]| json!({"box": {"min": turned([1.3, 1.2, 0.6]), "max": turned(max)}});
    let cells = turned([end, 12.0, 10.0]).map(|cells| cells as usize);
    let grid = json!({"min": [0, 0, 0], "max": turned([end, 13.2, 9.0]), "cells": cells, "element": "hex8"});
    let mut angle = part(
        grid,
        json!({"union": [leg([end - 0.4, 12.5, 4.1]), leg([end - 0.4, 5.0, 8.3])]}),
    );
    let hole =
        json!({"from": turned([9.2, 9.0, -1.0]), "to": turned([9.2, 9.0, 6.0]), "radius": 1.7});
    angle["voids"] = json!([{"name": "hole", "shape": {"cylinder": hole}}]);
    angle["supports"] = json!([{"on": "hole", "ux": 0, "uy": "0.1*t", "uz": 0}]);
    angle["analysis"]["explicit"]["stiffness"] = stiffness.into();
    angle
}

/// A rod from one corner of a box of so many cells a side to the other.
fn diagonal_rod(element: &str, side: usize, radius: f64) -> Value {
    let end = side as f64 - 2.7;
    if ["quad4", "tri3"].contains(&element) {
        let grid =
            json!({"min": [0, 0], "max": [side, side], "cells": [side, side], "element": element});
        return part(
            grid,
            json!({"level_set": format!("abs(x - 0.9*y - 1.1) - {radius}")}),
        );
    }
    let grid = json!({"min": [0, 0, 0], "max": [side, side, side], "cells": [side, side, side], "element": element});
    part(
        grid,
        json!({"cylinder": {"from": [2.9, 3.1, 3.3], "to": [end, end - 1.0, end - 2.0], "radius": radius}}),
    )
}

#[test]
fn an_angle_takes_lines_along_its_length_and_agrees_with_the_plain_loop() {
    for (along, stiffness) in ["proportional", "enhanced", "exact"]
        .into_iter()
        .enumerate()
    {
        let model = compare(&angle(along, 30, stiffness));
        let grid = lattice_of(&model.space).expect("flat walls suit a lattice");
        assert_eq!(lattice_axes(model.body(), grid)[0], along);
    }
}

#[test]
fn lines_longer_than_a_run_of_bricks_agree_with_the_plain_loop() {
    let grid =
        json!({"min": [0, 0, 0], "max": [523, 3, 3], "cells": [523, 3, 3], "element": "hex8"});
    compare(&part(grid, json!({"level_set": "x - 521.4"})));
}

#[test]
fn diagonal_rods_agree_with_the_plain_loop() {
    for (element, side) in [
        ("quad4", 70),
        ("tri3", 50),
        ("tet4", 14),
        ("hex8", 20),
        ("hex27", 9),
    ] {
        compare(&diagonal_rod(element, side, 2.3));
    }
    let mut enhanced = diagonal_rod("hex8", 14, 2.3);
    enhanced["analysis"]["explicit"]["stiffness"] = "enhanced".into();
    assert!(lattice_of(&compare(&enhanced).space).is_none());
}

#[test]
fn the_state_of_a_diagonal_rod_grows_with_its_length_and_not_with_its_box() {
    for (element, side) in [("quad4", 100), ("tet4", 25), ("hex8", 30)] {
        let slots = |side: usize| {
            let built = Built::new(&diagonal_rod(element, side, 2.3));
            Layout::new(&built.model.space, Ranks::ALONE, 1)
                .unwrap()
                .len() as f64
        };
        let growth = slots(2 * side) / slots(side);
        assert!(growth < 2.6, "{element}: {growth}");
    }
}

#[test]
fn the_bounds_of_the_material_leave_out_the_void_around_it() {
    let built = Built::new(&angle(0, 30, "proportional"));
    let body = built.model.body();
    let bounds = Block::of_material(body, body.mesh.grid().unwrap());
    assert_eq!((bounds.min, bounds.end), ([1, 1, 0], [31, 13, 11]));
}

/// Half of the angle lies in a few planes, which leaves no room for trapezoids.
#[test]
fn threads_take_each_step_of_a_thin_part_together() {
    let scenario = angle(1, 60, "proportional");
    let Built { model, system, .. } = &Built::new(&scenario);
    let layout = Layout::new(&model.space, Ranks::ALONE, 16).unwrap();
    let layers = layers(
        model,
        system,
        &layout,
        CentralDifference::new(0.1, 0.0),
        &[],
    );
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(3)
        .build()
        .unwrap();
    let plan = pool.install(|| Plan::new(&layout, &layers, 16));
    assert!(matches!(plan.tasks, Tasks::InStep(_)));
    compare(&scenario);
}
