//! The estimate of the error, refinement to a tolerance, and grids that cutwave picks.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use cutwave::{Options, Results, Scenario};
use serde_json::{Value, json};

use crate::common::{Outcome, Sandbox, assert_close, items, repository, set};
use crate::solving::{held, history_error, number, solve, try_solve, unit_box, with};

const BRIEF: [&str; 2] = ["output.frames=0", "output.plots=false"];
const SQUARE: &str = r#"body={"box": {"min": [0, 0], "max": [0.05, 0.05]}}"#;

fn run(sandbox: &Sandbox, scenario: &str, changes: &[&str]) -> Value {
    sandbox.run(scenario, &[changes, &BRIEF].concat())
}

/// The L2 error of the probe `tip` along a direction of the plane.
fn true_error(sandbox: &Sandbox, reference: &str, direction: [f64; 2]) -> f64 {
    let results = Results::open(sandbox.path("out")).unwrap();
    let column = if reference == "wall" { "uy" } else { "ux" };
    history_error(&results, direction, reference, column)
}

fn worst(summary: &Value) -> f64 {
    summary["accuracy"]["worst"].as_f64().unwrap()
}

fn warns(summary: &Value, words: &str) -> bool {
    summary["warnings"].to_string().contains(words)
}

/// A cantilever of length 10 and depth 1 at an angle, with no mesh, under a unit force across its end.
fn cantilever(angle: f64) -> Value {
    let (sin, cos) = angle.sin_cos();
    let at = |along: f64, across: f64| [along * cos - across * sin, along * sin + across * cos];
    json!({
        "model": {"kind": "plane_stress"},
        "materials": [{"young": 1, "poisson": 0}],
        "body": {"polygon": {"points": [at(0.0, 0.0), at(10.0, 0.0), at(10.0, 1.0), at(0.0, 1.0)]}},
        "supports": [{"face_at": at(0.0, 0.5), "ux": 0, "uy": 0}],
        "loads": [{"face_at": at(10.0, 0.5), "force": at(0.0, 1.0)}],
        "analysis": {"static": {}},
        "probes": [{"name": "tip", "at": at(10.0, 0.5)}],
    })
}

#[test]
fn the_estimate_is_near_the_true_error_and_warns_above_five_percent() {
    let sandbox = Sandbox::new();
    // With D = 17.5 mm, the histories at 2 and 4 mm agree by chance.
    for (changes, reference, is_coarse) in [
        (&["h=0.001"][..], "plate_d20", true),
        (&["h=0.0005"], "plate_d20", false),
        (&["h=0.0005", "mesh.grid.element=quad4"], "plate_d20", false),
        (
            &["h=0.002", "mesh.grid.element=quad4", "D=0.0175"],
            "plate_d17.5",
            true,
        ),
        (
            &[r#"mesh.conforming={"min": [0, 0], "max": [0.05, 0.05], "size": 0.002}"#],
            "plate_d20",
            true,
        ),
    ] {
        let summary = run(&sandbox, "holed_plate", changes);
        let ratio = worst(&summary) / true_error(&sandbox, reference, [1.0, 0.0]);
        assert!((0.5..8.0).contains(&ratio), "{changes:?}: {ratio}");
        assert_eq!(
            warns(&summary, "estimated error of `tip.displacement`"),
            is_coarse,
            "{changes:?}"
        );
        assert!(summary["accuracy"]["met"].is_null());
    }
}

#[test]
fn every_result_has_an_error_that_changes_no_result_and_needs_no_threads() {
    let sandbox = Sandbox::new();
    let changes = [
        "h=0.001",
        r#"probes.tip.fields=["displacement", "velocity", "stress"]"#,
        "analysis.explicit.time_step=8e-8",
    ];
    let run_on = |threads: &str, more: &[&str]| {
        let mut command = sandbox.command(&[
            "run",
            "holed_plate_crack",
            "--out",
            "out",
            "--json",
            "--threads",
            threads,
        ]);
        let outcome = Outcome::of(
            command
                .args(set(&changes))
                .args(set(&BRIEF))
                .args(set(more)),
        );
        let files =
            ["history", "energy", "fracture"].map(|name| sandbox.read(&format!("out/{name}.csv")));
        (outcome.json(), outcome.stderr, files)
    };
    let (summary, console, files) = run_on("1", &[]);
    let accuracy = &summary["accuracy"];
    let names: Vec<&String> = accuracy["errors"].as_object().unwrap().keys().collect();
    assert_eq!(
        names,
        [
            "tip.displacement",
            "tip.velocity",
            "tip.stress",
            "crack.k",
            "energy",
            "peak_stress"
        ]
    );
    assert_eq!(accuracy["of"], json!(["tip.displacement", "crack.k"]));
    assert_eq!(accuracy["element"], "quad4");
    assert_close(items(&accuracy["sizes"])[1].clone(), 0.002, 1e-12);
    assert!(summary["seconds"]["estimate"].as_f64().unwrap() > 0.0);
    assert!(console.contains("error of crack.k"), "{console}");
    assert!(sandbox.read("out/report.html").contains("error of crack.k"));
    assert_eq!(run_on("3", &[]).0["accuracy"], *accuracy);

    let (plain, _, plain_files) = run_on("1", &["accuracy.estimate=false"]);
    assert!(plain["accuracy"].is_null() && plain["seconds"]["estimate"] == 0.0);
    assert!(files == plain_files);
}

#[test]
fn local_refinement_is_coarsened_too() {
    let summary = run(
        &Sandbox::new(),
        "edge_crack_b",
        &["cracks.0.quarter_point=false", "tip_size=0.02"],
    );
    let error = (summary["fronts"][0]["k"][0].as_f64().unwrap() / 6.666e6 - 1.0).abs();
    assert!((0.5..4.0).contains(&(worst(&summary) / error)), "{summary}");
}

#[test]
fn a_result_that_is_zero_raises_no_alarm() {
    let probe =
        |at: [f64; 2]| json!([{"name": "p", "at": at, "fields": ["displacement", "velocity"]}]);
    let blow = |on: Value| json!([{"on": on, "pressure": 1, "amplitude": "sin(min(t, 1)*pi)^2"}]);
    let by_symmetry = json!({"loads": blow(json!(["x_min", "x_max"])), "probes": probe([0.5, 0.5]), "analysis": {"explicit": {"end_time": 2}}});
    let not_reached = json!({"loads": blow(json!("x_min")), "probes": probe([1.0, 0.5]), "analysis": {"explicit": {"end_time": 0.6}}});
    let at_rest = json!({"probes": probe([1.0, 0.5]), "analysis": {"explicit": {"end_time": 1}}});
    for keys in [by_symmetry, not_reached, at_rest] {
        for element in ["quad4", "tri3"] {
            let results = solve(&unit_box(element, 41, keys.clone()));
            assert!(
                number(&results, "/accuracy/worst") < 0.01,
                "{}",
                results.summary()
            );
            assert!(
                number(&results, "/accuracy/errors/p.velocity") < 0.02,
                "{}",
                results.summary()
            );
        }
    }
}

#[test]
fn a_coarse_run_that_cannot_be_built_fails_nothing() {
    let pulled =
        json!({"supports": [held("x_min", &[0, 0])], "loads": [{"on": "x_max", "pressure": -1}]});
    let on_one_line = json!({"supports": [{"where": "abs(x - 1/7) < 1e-6", "ux": 0, "uy": 0}]});
    for (scenario, reason) in [
        (unit_box("quad4", 1, pulled.clone()), "too few cells"),
        (
            unit_box("quad4", 7, with(pulled, on_one_line)),
            "selects nothing",
        ),
    ] {
        let results = solve(&scenario);
        assert!(results.summary()["accuracy"].is_null());
        assert!(
            warns(results.summary(), "could not be estimated") && warns(results.summary(), reason)
        );
    }
}

#[test]
fn with_no_mesh_the_plates_and_the_wall_are_within_two_percent() {
    let sandbox = Sandbox::new();
    let (sin, cos) = std::f64::consts::FRAC_PI_6.sin_cos();
    for (scenario, changes, reference, direction) in [
        (
            "holed_plate",
            &[SQUARE, "mesh=null"][..],
            "plate_d20",
            [1.0, 0.0],
        ),
        ("turned_plate", &["mesh=null"], "plate_d20", [cos, sin]),
        ("wall", &["mesh=null"], "wall", [-sin, cos]),
    ] {
        let summary = run(&sandbox, scenario, changes);
        assert!(
            true_error(&sandbox, reference, direction) < 0.02,
            "{summary}"
        );
        assert_eq!(summary["accuracy"]["met"], true);
        assert_eq!(summary["picked"]["element"], "quad9");
        assert_eq!(summary["warnings"], json!([]));
    }
}

#[test]
fn with_no_mesh_statics_meets_closed_forms() {
    // Timoshenko's beam: F L³/3EI + F L/κGA.
    for angle in [0.0, 0.4, 2.0] {
        let results = solve(&cantilever(angle));
        let tip = number(&results, "/probes/tip/ux").hypot(number(&results, "/probes/tip/uy"));
        assert_close(tip, 4024.0, 0.02);
    }

    // Lamé's sphere, whose circle reaches across the axis.
    let sandbox = Sandbox::new();
    let sphere = run(
        &sandbox,
        "lame_sphere",
        &["mesh=null", r#"supports=[{"at": [1.5, 0], "uy": 0}]"#],
    );
    assert_close(sphere["probes"]["inner"]["ux"].clone(), 0.8e6 / 210e9, 0.02);

    let plate = r#"body={"box": {"min": [0, -1], "max": [1, 1]}}"#;
    let cracked = run(
        &sandbox,
        "edge_crack",
        &["mesh=null", "fracture=null", plate],
    );
    assert_close(cracked["fronts"][0]["k"][0].clone(), 6.666e6, 0.02);
}

#[test]
fn each_key_of_a_grid_may_be_left_out() {
    let check = |keys: Value| {
        let scenario = Scenario::from_json(&with(cantilever(0.0), keys).to_string()).unwrap();
        cutwave::check(&scenario).unwrap().summary()["picked"].clone()
    };
    let sized = check(json!({"mesh": {"grid": {"size": 0.5}}}));
    assert_eq!(
        (&sized["cells"], &sized["max"]),
        (&json!([20, 2]), &json!([10.0, 1.0]))
    );
    assert_eq!(sized["element"], "quad9");
    assert_eq!(
        check(json!({"mesh": {"grid": {"element": "quad4"}}}))["stiffness"],
        "enhanced"
    );
    assert_eq!(check(json!({"mesh": {"order": 1}}))["element"], "quad4");
    assert_eq!(
        check(json!({"mesh": {"refine": [{"near": "outer", "size": 0.4}]}}))["element"],
        "tri6"
    );
    assert_eq!(
        check(json!({"mesh": {"grid": {"min": [-1, -1], "max": [11, 2]}}}))["min"],
        json!([-1.0, -1.0])
    );
}

#[test]
fn a_tolerance_refines_a_given_mesh_while_there_is_time() {
    let sandbox = Sandbox::new();
    let changes = ["h=0.002", "accuracy.tolerance=0.03"];
    let summary = run(&sandbox, "holed_plate", &changes);
    assert!(true_error(&sandbox, "plate_d20", [1.0, 0.0]) < 0.03);
    assert_eq!(
        (&summary["accuracy"]["met"], &summary["accuracy"]["element"]),
        (&json!(true), &json!("tri3"))
    );
    assert_eq!(
        serde_json::from_str::<Value>(&sandbox.read("out/summary.json")).unwrap(),
        summary
    );
    assert!(!sandbox.path("out/unfinished").exists());

    let hurried = run(
        &sandbox,
        "holed_plate",
        &[changes[0], changes[1], "accuracy.max_seconds=1e-3"],
    );
    assert_eq!(
        (&hurried["accuracy"]["met"], &hurried["status"]),
        (&json!(false), &json!("done"))
    );
    assert!(warns(&hurried, "not met") && warns(&hurried, "max_seconds"));
}

#[test]
fn a_result_that_cannot_converge_ends_the_refinement() {
    let keys = json!({
        "supports": [held("x_min", &[0, 0])],
        "loads": [{"at": [1, 0.5], "force": [1, 0]}],
        "output": {"peak_stress": true},
        "accuracy": {"tolerance": 0.02, "of": "peak_stress"},
    });
    assert!(warns(
        solve(&unit_box("quad4", 8, keys)).summary(),
        "smaller elements do not help"
    ));
}

#[test]
fn a_refined_run_resumes_on_its_own_mesh_whatever_the_clock_says() {
    let sandbox = Sandbox::new();
    let mut scenario = Scenario::load("holed_plate").unwrap();
    for (key, value) in [
        ("h", "0.002"),
        ("accuracy.tolerance", "0.15"),
        ("output.plots", "false"),
        ("output.frames", "3"),
    ] {
        scenario.set(key, value).unwrap();
    }
    let most_steps = Arc::new(AtomicUsize::new(0));
    let seen = most_steps.clone();
    let counting = Options::new().on_progress(move |_, steps| seen.store(steps, Ordering::Relaxed));
    let whole = cutwave::run(&scenario, &counting).unwrap();
    assert!(number(&whole, "/picked/size") < 0.0019);

    // Stop half way through the last run.
    let stop = Arc::new(AtomicBool::new(false));
    let options = Options::new().out(sandbox.path("out"));
    let stopping = options
        .clone()
        .stop_on(stop.clone())
        .on_progress(move |step, steps| {
            stop.store(
                steps == most_steps.load(Ordering::Relaxed) && 2 * step > steps,
                Ordering::Relaxed,
            );
        });
    assert_eq!(
        cutwave::run(&scenario, &stopping)
            .unwrap_err()
            .exit_status(),
        130
    );

    scenario.set("accuracy.max_seconds", 0).unwrap();
    for _ in 0..2 {
        let resumed = cutwave::run(&scenario, &options.clone().resume(true)).unwrap();
        assert!(number(&resumed, "/resumed_from") > 0.0);
        assert_close(
            number(&resumed, "/accuracy/worst"),
            worst(whole.summary()),
            1e-12,
        );
        assert_eq!(resumed.history("tip.ux"), whole.history("tip.ux"));
    }
}

#[test]
fn a_signal_during_the_estimate_keeps_the_run() {
    let stop = Arc::new(AtomicBool::new(false));
    let options = Options::new()
        .stop_on(stop.clone())
        .on_progress(move |step, steps| {
            stop.store(step == steps, Ordering::Relaxed);
        });
    let mut scenario = Scenario::load("lame_sphere").unwrap();
    let results = cutwave::run(scenario.set("h", 0.2).unwrap(), &options).unwrap();
    assert!(warns(results.summary(), "interrupted") && results.summary()["status"] == "done");
}

#[test]
fn what_cannot_be_estimated_or_fitted_is_refused() {
    let file = json!({"file": {"path": repository("tests/data/meshes/quad4.med")}});
    let stepped = json!({"explicit": {"end_time": 1, "time_step": 1e-3}});
    let dense = json!([{"young": 1, "poisson": 0, "density": 1}]);
    let apart = json!({"intersection": [{"circle": {"center": [0, 0], "radius": 1}}, {"circle": {"center": [5, 0], "radius": 1}}]});
    for (keys, key, words) in [
        (json!({"body": null}), "mesh", "no `body`"),
        (
            json!({"body": {"level_set": "y - x^2"}}),
            "body",
            "no bounds",
        ),
        (json!({"body": apart}), "body", "empty"),
        (
            json!({"mesh": {"grid": {"min": [0, 0]}}}),
            "mesh.grid.max",
            "missing",
        ),
        (
            json!({"mesh": {"grid": {"size": 1e-30}}}),
            "mesh.grid",
            "limit",
        ),
        (
            json!({"accuracy": {"estimate": false}}),
            "accuracy.estimate",
            "needs the estimate",
        ),
        (
            json!({"accuracy": {"tolerance": 2}}),
            "accuracy.tolerance",
            "below 1",
        ),
        (
            json!({"accuracy": {"of": ["tip.stress"]}}),
            "accuracy.of.0",
            "tip.displacement",
        ),
        (
            json!({"mesh": file, "accuracy": {"tolerance": 0.1}}),
            "accuracy.tolerance",
            "mesh file",
        ),
        (
            json!({"analysis": stepped, "materials": dense}),
            "analysis.explicit.time_step",
            "must follow",
        ),
    ] {
        let error = try_solve(&with(cantilever(0.0), keys)).unwrap_err();
        assert_eq!(
            (error.key(), error.exit_status()),
            (Some(key), 2),
            "{error}"
        );
        assert!(error.to_string().contains(words), "{error}");
    }
}
