//! The integrals of pieces in batches, against the same point by point.

use serde_json::json;

use super::functions::Space;
use crate::Scenario;
use crate::element::StiffnessIntegral;
use crate::mesh::Topology;
use crate::model::{build_body, build_mesh, build_space};
use crate::parallel::ranks::Ranks;

/// A block with a flat and a curved cut, and a slot narrower than a cell, which splits nodes.
pub fn cut_block(element: &str) -> Space {
    let scenario = json!({
        "model": { "kind": "solid" },
        "mesh": { "grid": { "min": [0, 0, 0], "max": [1, 1.2, 0.9], "cells": [4, 4, 3], "element": element } },
        "materials": [{ "young": 1, "poisson": 0.3, "density": 1 }],
        "body": { "half_space": { "point": [0.8, 0.9, 0.7], "normal": [1, 2, 3] } },
        "voids": [
            { "shape": { "sphere": { "center": [0, 0.1, 0], "radius": 0.55 } } },
            { "shape": { "box": { "min": [0.6, -1, -1], "max": [0.63, 0.8, 2] } } },
        ],
        "analysis": { "explicit": { "end_time": 1 } },
    });
    let scenario = Scenario::from_json(&scenario.to_string()).unwrap();
    let spec = scenario.checked().unwrap().spec;
    let mesh = Topology::new(build_mesh(&spec, &mut Vec::new()).unwrap());
    let body = build_body(&spec, mesh, Ranks::ALONE).unwrap();
    build_space(&spec, body, Ranks::ALONE).unwrap()
}

#[test]
fn batches_give_the_rule_and_the_stiffness_of_single_points() {
    for element in ["hex8", "hex20", "hex27"] {
        let space = cut_block(element);
        let body = &space.body;
        for view in body.band_pieces().map(|piece| space.view(piece)) {
            let quick = view.folded_in_batches(|_| 3).unwrap();
            let plain = view.folded_by_points(|_| 3);
            let volume = body.volume(view.piece);
            let mut integral = StiffnessIntegral::new(view.functions.len());
            for ((xi, weight), (plain_xi, plain_weight)) in quick.iter().zip(&plain) {
                assert!((xi - plain_xi).amax() < 1e-13);
                assert!((weight - plain_weight).abs() < 1e-12 * volume);
                let (shapes, _) = view.cell_map.element.strain_shapes(body.kind, plain_xi);
                integral.add(&shapes.gradients, *plain_weight);
            }
            let stiffness = integral.matrix(body.kind, &body.material(view.piece).elasticity());
            assert!((view.stiffness_over(&quick) - &stiffness).amax() < 1e-12 * stiffness.amax());
        }
    }
}
