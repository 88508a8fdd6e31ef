//! The iterative solver, against the direct one.

use cutwave::{Options, Results, Scenario};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::common::{Sandbox, assert_close};
use crate::solving::*;

/// A cantilever under shear.
fn loaded(element: &str, cells: usize, keys: Value) -> Value {
    let dim = dim_of(element);
    let ends = json!({
        "supports": [held("x_min", &vec![0; dim])],
        "loads": [{"on": "x_max", "traction": vec![1; dim]}],
        "probes": [{"name": "tip", "at": vec![1; dim]}],
        "accuracy": {"estimate": false},
        "output": {"frames": 0},
    });
    unit_box(element, cells, with(ends, keys))
}

fn by(solver: &str, scenario: &Value) -> Results {
    let mut scenario = scenario.clone();
    scenario["analysis"]["static"]["solver"] = solver.into();
    let results = solve(&scenario);
    assert_eq!(results.summary()["solver"]["kind"], solver);
    results
}

#[track_caller]
fn assert_agrees_within(most_iterations: f64, scenario: &Value) {
    let [direct, iterative] = ["direct", "iterative"].map(|solver| by(solver, scenario));
    for column in ["tip.ux", "strain"] {
        assert_close(
            iterative.history(column).unwrap()[0],
            direct.history(column).unwrap()[0],
            1e-6,
        );
    }
    let iterations = number(&iterative, "/solver/iterations");
    assert!(
        iterations <= most_iterations,
        "{iterations} iterations: {scenario}"
    );
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn slivers_do_not_slow_it(
        x in coordinate(0.3, 0.5, 1.0 / 6.0),
        radius in coordinate(0.15, 0.3, 1.0 / 6.0),
        element in prop::sample::select(vec!["tri3", "tri6", "quad4", "quad8", "quad9", "tet4", "hex8"]),
    ) {
        let is_solid = dim_of(element) == 3;
        let radius = radius.min(0.28);
        let hole = if is_solid { json!({"sphere": {"center": [x, 0.5, 0.5], "radius": radius}}) } else { json!({"circle": {"center": [x, 0.5], "radius": radius}}) };
        assert_agrees_within(50.0, &loaded(element, if is_solid { 6 } else { 24 }, json!({"voids": [{"shape": hole}]})));
    }
}

#[test]
fn cracks_contrasts_and_other_meshes_do_not_either() {
    let crack =
        json!([{"name": "c", "shape": {"segment": {"from": [0.43, 0], "to": [0.47, 0.5]}}}]);
    let discs = json!({"array": {"shape": {"circle": {"center": [0.13, 0.12], "radius": 0.09}}, "step": [0.25, 0.25], "count": [4, 4]}});
    let two = |young: f64, key: &str| json!({"materials": [{"young": 1, "poisson": 0.3}, {"young": young, "poisson": 0.3, key: discs}]});
    let hole =
        json!([{"name": "hole", "shape": {"circle": {"center": [0.5, 0.5], "radius": 0.2}}}]);
    let graded = json!({"conforming": {"min": [0, 0], "max": [1, 1], "size": 0.1}, "order": 2, "refine": [{"near": "hole", "size": 0.01}]});
    for (element, keys) in [
        ("bar3", json!({})),
        ("quad4", json!({"cracks": crack})),
        ("quad8", json!({"cracks": crack})),
        ("quad4", two(1e3, "inside")),
        ("quad4", two(1e3, "shape")),
        ("quad9", two(1e3, "shape")),
        ("quad9", two(1e-3, "shape")),
        ("tri6", json!({"mesh": graded, "voids": hole})),
        (
            "quad4",
            json!({"voids": hole, "supports": [held("hole", &[0.1, 0.0])]}),
        ),
        (
            "quad8",
            json!({"model": {"kind": "axisymmetric"}, "supports": [held("y_min", &[0, 0])]}),
        ),
        (
            "quad4",
            json!({"analysis": {"static": {"stiffness": "enhanced"}}, "voids": hole}),
        ),
    ] {
        assert_agrees_within(80.0, &loaded(element, 40, keys));
    }
}

#[test]
fn a_thin_slanted_wall_converges() {
    let sandbox = Sandbox::new();
    let [direct, iterative] = ["direct", "iterative"].map(|solver| {
        let solver = format!("analysis.static.solver={solver}");
        sandbox.run(
            "wall",
            &[
                "h=0.001",
                &solver,
                "accuracy.estimate=false",
                "output.frames=0",
            ],
        )
    });
    assert_close(
        iterative["probes"]["tip"]["uy"].clone(),
        direct["probes"]["tip"]["uy"].as_f64().unwrap(),
        1e-6,
    );
    assert!(iterative["solver"]["iterations"].as_u64().unwrap() < 80);
}

#[test]
fn the_iterations_hardly_grow_with_the_grid_and_auto_picks_them_for_a_large_solid() {
    let small = by("iterative", &loaded("hex8", 12, json!({})));
    let large = solve(&loaded("hex8", 36, json!({})));
    assert_eq!(large.summary()["solver"]["kind"], "iterative");
    assert!(number(&large, "/solver/iterations") < 1.5 * number(&small, "/solver/iterations"));
    assert!(number(&large, "/solver/residual") < 1e-6);
    assert_eq!(
        solve(&loaded("hex8", 6, json!({}))).summary()["solver"]["kind"],
        "direct"
    );
}

#[test]
fn threads_change_no_bit_and_the_progress_rises() {
    let mut scenario = loaded("quad4", 120, json!({}));
    scenario["analysis"]["static"]["solver"] = "iterative".into();
    let scenario = Scenario::from_json(&scenario.to_string()).unwrap();
    let [one, three] = [1, 3].map(|threads| {
        let (sender, shares) = std::sync::mpsc::channel();
        let options = Options::new()
            .threads(threads)
            .on_progress(move |done, all| sender.send(done as f64 / all as f64).unwrap());
        let results = cutwave::run(&scenario, &options).unwrap();
        let shares: Vec<f64> = shares.try_iter().collect();
        assert!(
            shares.len() > 5 && shares.is_sorted() && shares.last() == Some(&1.0),
            "{shares:?}"
        );
        results.history("tip.ux")
    });
    assert_eq!(one, three);
}

#[test]
fn a_solve_that_does_not_converge_is_a_failure() {
    let rubber = json!({"materials": [{"young": 1, "poisson": 0.4999999999}], "analysis": {"static": {"solver": "iterative"}}});
    let error = try_solve(&loaded("quad9", 30, rubber)).unwrap_err();
    assert!(
        error.exit_status() == 1 && error.to_string().contains("did not converge"),
        "{error}"
    );
}
