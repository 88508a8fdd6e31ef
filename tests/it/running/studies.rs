//! Studies and validation, on a bar under its own weight: u = ρg (x − x²/2)/E.

use serde_json::{Value, json};

use crate::common::{Sandbox, assert_close, items};

fn hanging_bar() -> Sandbox {
    let scenario = json!({
        "parameters": { "h": 0.25, "g": 1 },
        "model": { "kind": "bar" },
        "mesh": { "grid": { "min": [0], "max": [1], "size": "h", "element": "bar2" } },
        "materials": [{ "young": 1, "density": 1 }],
        "supports": [{ "on": "x_min", "ux": 0 }],
        "loads": [{ "gravity": ["g"], "amplitude": "t" }],
        "analysis": { "static": { "times": [0, 1, 2] } },
        "probes": [{ "name": "tip", "at": [1] }],
    });
    let sandbox = Sandbox::new();
    sandbox.write("work/hanging.json", scenario.to_string());
    sandbox
}

fn study(sandbox: &Sandbox, study: &Value) -> crate::common::Outcome {
    sandbox.write("work/study.json", study.to_string());
    sandbox.cutwave(&["study", "work/study.json", "--out", "out", "--json"])
}

/// Linear elements are exact at their nodes, and miss the parabola by h²/√120 in L2; its own norm is √(2/15).
#[test]
fn the_error_of_the_whole_field_is_a_quarter_of_h_squared() {
    let sandbox = hanging_bar();
    let sizes = [0.5, 0.25, 0.125];
    let error = json!({ "of": "displacement", "against": "h", "reference": { "set": { "h": 0.001953125, "mesh.order": 2 } } });
    let summary = study(
        &sandbox,
        &json!({ "scenario": "hanging.json", "vary": { "g": [1, 3], "h": sizes }, "error": error }),
    )
    .json();
    assert!(
        sandbox
            .read("out/errors.csv")
            .starts_with("variant,g,h,time_step,steps,seconds,l2_error\n")
    );
    let errors = sandbox.column("out/errors.csv", "l2_error");
    assert_eq!(errors.len(), 2 * sizes.len());
    for (error, h) in errors.into_iter().zip(sizes.repeat(2)) {
        assert_close(error, h * h / 4.0, 1e-7);
    }
    assert_eq!(summary["slopes"][1]["parameters"], json!({ "g": 3 }));
    assert_close(summary["slopes"][1]["slope"].clone(), 2.0, 1e-7);
    assert!(
        ["error.png", "cost.svg", "report.html"]
            .iter()
            .all(|file| sandbox.path("out").join(file).exists())
    );
}

#[test]
fn a_history_is_measured_against_a_file() {
    let sandbox = hanging_bar();
    sandbox.write(
        "work/exact.csv",
        "time,other,tip.ux\n0,9,0\n0.5,9,0.25\n2,9,1\n",
    );
    let mut plan = json!({
        "scenario": "hanging.json",
        "variants": { "heavy": { "g": 1.5 }, "=light": { "g": 0.9 } },
        "error": { "of": "tip.ux", "reference": { "file": "exact.csv" } },
    });
    let summary = study(&sandbox, &plan).json();
    assert_close(summary["runs"][0]["l2_error"].clone(), 0.5, 1e-9);
    assert_close(summary["runs"][1]["l2_error"].clone(), 0.1, 1e-9);
    assert!(sandbox.read("out/errors.csv").contains("\n'=light,"));
    plan["variants"]["heavy"]["h"] = (-1).into();
    study(&sandbox, &plan).assert_refused(&["mesh.grid.size", "heavy"]);
    assert!(!sandbox.path("out/unfinished").exists());
}

#[test]
fn the_time_step_study_shows_row_sums_collapsing() {
    let summary = Sandbox::new()
        .cutwave(&["study", "time_step", "--json"])
        .json();
    let wave_time = 0.01 * (7800.0_f64 / 210e9).sqrt();
    for run in items(&summary["runs"]) {
        let step = run["time_step.critical"].as_f64().unwrap();
        let eps = run["eps"].as_f64().unwrap();
        // The far node's row sum is ρSlε²/2, so that ω² = 2c²/(l²ε(1 − ε/2)) on the cut element.
        let expected = if run["variant"] == "equal" {
            1.0
        } else {
            (eps * (2.0 - eps)).sqrt()
        };
        assert_close(step / wave_time, expected, 1e-8);
    }
}

#[test]
fn a_wrong_or_missing_value_fails_its_check_and_the_command() {
    let sandbox = hanging_bar();
    let check = |of: &str, exact: f64| json!({ "quantity": "u", "of": of, "exact": exact, "tolerance": 0.01 });
    let checks = [
        check("probes.tip.ux", 1.005),
        check("probes.tip.ux", 1.02),
        check("fronts.*.g", 1.0),
    ];
    sandbox.write(
        "work/case.json",
        json!({ "scenario": "hanging.json", "checks": checks }).to_string(),
    );
    let outcome = sandbox.cutwave(&["validate", "work/case.json", "bar", "--json"]);
    let summary: Value = serde_json::from_str(&outcome.stdout).unwrap();
    let verdicts: Vec<_> = summary["checks"]
        .as_array()
        .unwrap()
        .iter()
        .map(|check| check["passed"] == true)
        .collect();
    assert_eq!(
        (outcome.status, &verdicts[..4]),
        (1, &[true, false, false, true][..])
    );
    assert!(
        sandbox
            .read("outputs/validation/report.html")
            .contains("class=\"failed\"")
    );
}

#[test]
fn a_reference_that_ends_at_another_time_is_named() {
    let sandbox = hanging_bar();
    let error = json!({ "of": "displacement", "reference": { "set": { "analysis.static.times": [0, 1] } } });
    study(
        &sandbox,
        &json!({ "scenario": "hanging.json", "error": error }),
    )
    .assert_refused(&["ends at t = 1"]);
    sandbox.write("work/exact.csv", "0,0\n2,1\n8,4\n");
    let error = json!({ "of": "tip.ux", "reference": { "file": "exact.csv" } });
    let summary = study(
        &sandbox,
        &json!({ "scenario": "hanging.json", "error": error }),
    )
    .json();
    assert!(summary["warnings"].to_string().contains("from 0 to 2 only"));
}

#[test]
fn a_validation_does_not_replace_a_run() {
    let sandbox = Sandbox::new();
    sandbox.run("bar", &[]);
    sandbox
        .cutwave(&["validate", "bar", "--out", "out"])
        .assert_refused(&["another command"]);
    assert!(sandbox.path("out/history.csv").exists());
}
