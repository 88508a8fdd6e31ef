//! What a set of nodes means to a support, a load and a crack, alone and with cells of the same name.

use std::fs;

use serde_json::{Value, json};

use crate::common::{Sandbox, assert_close, repository};

/// A strip of 4 × 1 in four by two `CPS4` of unequal heights, with its end x = 4 named in three ways.
fn strip() -> String {
    let mut deck = String::from("*Node\n");
    for node in 0..15 {
        deck += &format!(
            "{}, {}, {}\n",
            node + 1,
            node % 5,
            [0.0, 0.25, 1.0][node / 5]
        );
    }
    deck += "*Element, type=CPS4, elset=All\n";
    for cell in 0..8 {
        let first = cell + cell / 4 + 1;
        deck += &format!(
            "{}, {first}, {}, {}, {}\n",
            cell + 1,
            first + 1,
            first + 6,
            first + 5
        );
    }
    deck + "*Nset, nset=Nodes\n5, 10, 15\n*Nset, nset=Both\n5, 10, 15\n*Elset, elset=Both\n4, 8\n*Nset, nset=Low\n5, 10\n*Surface, name=High\n8, S2\n*Nset, nset=All, elset=All\n"
}

fn run_strip(materials: Value, load: Value) -> Value {
    let sandbox = Sandbox::new();
    sandbox.write("strip.inp", strip());
    let scenario = json!({
        "model": {"kind": "plane_stress"},
        "mesh": {"file": {"path": "strip.inp"}},
        "materials": materials,
        "supports": [{"name": "wall", "on": "x_min", "ux": 0, "uy": 0}],
        "loads": [load],
        "analysis": {"static": {}},
        "probes": [{"name": "low", "at": [4, 0]}, {"name": "high", "at": [4, 1]}],
        "output": {"frames": 0, "plots": false},
    });
    sandbox.write("strip.json", scenario.to_string());
    sandbox.run("strip.json", &[])
}

/// A stress of 1 stretches each unit of length by 1/E.
#[test]
fn a_load_takes_the_faces_of_the_nodes_and_a_material_the_cells() {
    let materials = json!([{"young": 1, "poisson": 0}, {"young": 2, "poisson": 0, "on": "Both"}]);
    for on in [json!("Nodes"), json!("Both"), json!(["Low", "High"])] {
        for kind in ["force", "traction"] {
            let summary = run_strip(materials.clone(), json!({"on": on, kind: [1, 0]}));
            for probe in ["low", "high"] {
                assert_close(summary["probes"][probe]["ux"].clone(), 3.5, 1e-13);
            }
        }
    }
}

#[test]
fn gravity_takes_the_cells_and_so_does_a_force_on_all_their_nodes() {
    let materials = json!([{"young": 1, "poisson": 0, "density": 3}]);
    let summary = run_strip(materials.clone(), json!({"on": "Both", "gravity": [1, 0]}));
    assert_close(summary["reactions"]["wall"][0].clone(), -3.0, 1e-13);
    // A force F spread through a bar stretches it by F L / (2 E A).
    let summary = run_strip(materials, json!({"on": "All", "force": [1, 0]}));
    assert_close(summary["probes"]["high"]["ux"].clone(), 2.0, 1e-13);
}

/// The rim follows Williams's field of K = 1. The lip is the nodes of the plane y = 0 behind the front.
#[test]
fn a_set_of_nodes_is_a_lip() {
    let case = repository("tests/data/cases/inp_collapsed_c3d20r_crack_front");
    let mut deck = fs::read_to_string(case.join("mesh.inp")).unwrap();
    let mut lip = String::new();
    for line in deck
        .lines()
        .skip(1)
        .take_while(|line| !line.starts_with('*'))
    {
        let values: Vec<f64> = line
            .split(',')
            .map(|word| word.trim().parse().unwrap())
            .collect();
        if values[1] < 0.0 && values[2].abs() < 1e-9 {
            lip += &format!("{}\n", values[0]);
        }
    }
    deck += &format!(
        "*Nset, nset=Behind\n{lip}*Elset, elset=Behind\n6, 12\n*Elset, elset=FRONT\n1, 2\n"
    );
    let sandbox = Sandbox::new();
    sandbox.write("mesh.inp", deck);
    sandbox.write("crack.json", fs::read(case.join("scenario.json")).unwrap());
    let summary = sandbox.run(
        "crack.json",
        &[
            "cracks.0.groups.upper=Behind",
            "cracks.0.quarter_point=true",
        ],
    );
    let fronts = summary["fronts"].as_array().unwrap();
    assert!(!fronts.is_empty());
    for front in fronts {
        assert_close(front["k"][0].clone(), 1.0, 0.01);
    }
}
