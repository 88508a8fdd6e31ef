//! The published cases: the built-in ones, and some on code_aster's own meshes.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::common::{Outcome, Sandbox, assert_close, repository};
use crate::solving::*;

#[test]
fn every_built_in_case_passes() {
    // The fine cases take minutes, and have coarse twins.
    let files = repository("scenarios/validation").read_dir().unwrap();
    let names: Vec<String> = files
        .map(|file| {
            file.unwrap()
                .file_name()
                .to_string_lossy()
                .replace(".json", "")
        })
        .filter(|name| !name.starts_with("fine_"))
        .collect();
    let outcome = Outcome::of(Sandbox::new().command(&["validate", "--json"]).args(names));
    let summary: Value = serde_json::from_str(&outcome.stdout).unwrap();
    let checks = summary["checks"].as_array().unwrap();
    let failed: Vec<_> = checks
        .iter()
        .filter(|check| check["passed"] != true)
        .collect();
    assert!(
        outcome.status == 0 && failed.is_empty() && checks.len() > 100,
        "{failed:#?}"
    );
    assert_eq!(summary["warnings"], json!([]));
}

fn mesh(name: &str) -> Value {
    let folder =
        PathBuf::from(std::env::var_os("CUTWAVE_MESHES").expect("CUTWAVE_MESHES is not set"));
    json!({"file": {"path": folder.join(format!("aster_{name}.med"))}})
}

/// Asserts K_I at every point of the front, by G-theta and, if it has a tolerance, from the opening.
#[track_caller]
fn assert_k(scenario: &Value, exact: f64, tolerances: &[f64]) {
    let results = solve(scenario);
    let fronts = results.summary()["fronts"].as_array().unwrap();

    assert!(!fronts.is_empty(), "the crack has no front");
    for (name, &tolerance) in ["k", "k_opening"].into_iter().zip(tolerances) {
        for front in fronts.iter() {
            assert_close(front[name][0].clone(), exact, tolerance);
        }
    }
}

#[test]
#[ignore = "needs the folder that CUTWAVE_MESHES names"]
fn the_cracked_plate_has_its_k_on_code_asters_meshes() {
    let whole = json!({
        "model": {"kind": "plane_strain"},
        "materials": [{"young": 210e9, "poisson": 0.3}],
        "supports": [{"on": "HAUT_D", "ux": 0, "uy": 0}, {"on": "HAUT_G", "uy": 0}],
        "loads": [{"on": ["HAUT", "BAS"], "pressure": -1e7}],
        "analysis": {"static": {}},
    });
    let half = json!({
        "mesh": mesh("forma05a"),
        "cracks": [{"name": "edge", "groups": {"front": "O", "upper": "GO"}, "symmetric": true}],
        "supports": [{"on": "OE", "uy": 0}, {"on": "E", "ux": 0}],
        "loads": [{"on": "CD", "pressure": -1e7}],
    });
    let meshed = json!({
        "mesh": with(mesh("forma05b"), json!({"order": 2})),
        "cracks": [{"name": "edge", "groups": {"front": "FRONT", "upper": "LEV_SUP", "lower": "LEV_INF"}}],
    });
    for mut scenario in [half, meshed].map(|keys| with(whole.clone(), keys)) {
        assert_k(&scenario, 6.666e6, &[0.003]);
        scenario["cracks"][0]["quarter_point"] = true.into();
        assert_k(&scenario, 6.666e6, &[0.001, 0.003]);
    }
    let cracks = json!([{"name": "edge", "shape": {"segment": {"from": [0, 0], "to": [0.1, 0]}}}]);
    assert_k(
        &with(whole, json!({"mesh": mesh("forma05c"), "cracks": cracks})),
        6.666e6,
        &[0.001, 0.003],
    );
}

#[test]
#[ignore = "needs the folder that CUTWAVE_MESHES names"]
fn the_lens_has_its_k_on_code_asters_meshes() {
    let axisymmetric = (
        "axisymmetric",
        0.0078125,
        json!([{"on": "AXI", "ux": 0}, {"on": "D", "uy": 0}]),
    );
    let solid = (
        "solid",
        0.015625,
        json!([{"on": "LATG", "ux": 0}, {"on": "LATD", "uz": 0}, {"on": "D", "uy": 0}]),
    );
    for (name, order, (kind, size, supports), tolerances) in [
        ("sslv155b", 1, &axisymmetric, [0.01, 0.02]),
        ("sslv155d", 1, &axisymmetric, [0.01, 0.02]),
        ("sslv155b", 2, &axisymmetric, [0.003, 0.01]),
        ("sslv155d", 2, &axisymmetric, [0.003, 0.01]),
        ("sslv155c", 1, &solid, [0.02, 0.05]),
    ] {
        let refine = json!([{"near": "lens", "size": size, "radius": 5.0 * size}]);
        let shape = json!({"normal": "2 - hypot(x, y - 2, z)", "tangent": "hypot(x, y - 2 + 2*sqrt(2), z) - 2"});
        let scenario = json!({
            "model": {"kind": kind},
            "mesh": with(mesh(name), json!({"order": order, "refine": refine})),
            "materials": [{"young": 210e9, "poisson": 0.22}],
            "cracks": [{"name": "lens", "shape": {"level_sets": shape}}],
            "supports": supports,
            "loads": [{"on": ["SUP", "INF", "EXT"], "pressure": -1e6}],
            "fracture": {"rings": [[2.0 * size, 5.0 * size]]},
            "analysis": {"static": {}},
        });
        assert_k(&scenario, 1.1949e6, &tolerances);
    }
}
