//! The loose specks of a scan.

use serde_json::{Value, json};

use super::images::scan;
use crate::common::{Sandbox, assert_close};
use crate::solving::*;

/// A column from x = 0 to 4. With specks, one floats beside it, and one touches the upper end.
fn column(sandbox: &Sandbox, has_specks: bool, keys: Value) -> Value {
    let path = scan(sandbox, [10, 10, 10], |[x, y, z]| {
        let is_speck =
            [x, y, z] == [7, 3, 4] || ((6..8).contains(&x) && (6..8).contains(&y) && z > 7);
        u8::from(x < 4 || (has_specks && is_speck))
    });
    let scenario = json!({
        "body": {"voxels": {"path": path, "spacing": [0.1, 0.1, 0.1]}},
        "materials": [{"young": 1, "poisson": 0, "density": 1, "expansion": 0.5}],
        "supports": [held("z_min", &[0, 0, 0]), {"name": "top", "on": "z_max", "uz": -0.01}],
        "accuracy": {"estimate": false},
    });
    unit_box("hex8", 10, with(scenario, keys))
}

fn of_specks(results: &cutwave::Results) -> Vec<&str> {
    results
        .warnings()
        .into_iter()
        .filter(|warning| warning.contains("speck"))
        .collect()
}

#[test]
fn statics_drops_them_with_one_warning() {
    let sandbox = Sandbox::new();
    for solver in ["direct", "iterative"] {
        let results = solve(&column(
            &sandbox,
            true,
            json!({"analysis": {"static": {"solver": solver}}}),
        ));
        assert_close(number(&results, "/reactions/top/2"), -0.004, 1e-6);
        assert!(
            matches!(of_specks(&results)[..], [only] if only.contains("dropped 2 loose specks of volume 0.00"))
        );
    }
}

#[test]
fn they_have_no_modes_and_no_thermal_stress() {
    let sandbox = Sandbox::new();
    let free = json!({"supports": [], "loads": [{"gravity": [0, 0, 1]}], "analysis": {"modal": {"count": 8}}, "output": {"frames": 0}});
    let [with_specks, without] =
        [true, false].map(|specks| solve(&column(&sandbox, specks, free.clone())).frequencies());
    assert!(difference(&without, &with_specks) < 1e-8);

    // The column is pressed by as much as it shrinks.
    let cooled = solve(&column(
        &sandbox,
        true,
        json!({"temperature": -0.02, "supports": [{"on": "z_min", "uz": 0}, {"on": "z_max", "uz": -0.01}, {"on": "x_min", "ux": 0}, {"on": "y_min", "uy": 0}], "output": {"peak_stress": true}}),
    ));
    assert!(number(&cooled, "/peak_stress/von_mises") < 1e-12);
    assert!(cooled.history("strain").unwrap()[0].abs() < 1e-15);
}

#[test]
fn an_explicit_run_warns_of_them() {
    let keys = json!({"analysis": {"explicit": {"end_time": 0.1}}, "output": {"frames": 0}});
    let results = solve(&column(&Sandbox::new(), true, keys));
    assert!(matches!(of_specks(&results)[..], [only] if only.contains("1 loose speck of volume")));
}

#[test]
fn a_load_or_a_probe_on_one_is_refused() {
    let sandbox = Sandbox::new();
    for (keys, parts) in [
        (
            json!({"loads": [{"on": "z_max", "traction": [1, 0, 0]}]}),
            ["needs a support", "only if nothing loads it"],
        ),
        (
            json!({"probes": [{"name": "p", "at": [0.75, 0.35, 0.45]}]}),
            ["probes.0.at", "loose speck"],
        ),
    ] {
        sandbox.write("column.json", column(&sandbox, true, keys).to_string());
        sandbox.try_run("column.json", &[]).assert_refused(&parts);
    }
}

#[test]
fn a_ragged_scan_is_in_equilibrium_with_either_solver() {
    // Noise gives curved slivers whose simplices fold over.
    let sandbox = Sandbox::new();
    let noise =
        |[x, y, z]: [usize; 3]| (((x * 73 + y * 151 + z * 283) as f64).powi(2).sin() > -0.2).into();
    let body =
        json!({"voxels": {"path": scan(&sandbox, [10; 3], noise), "spacing": [0.1, 0.1, 0.1]}});
    let [direct, iterative] = ["direct", "iterative"].map(|solver| {
        let supports = json!([{"name": "base", "on": "z_min", "ux": 0, "uy": 0, "uz": 0}, {"name": "top", "on": "z_max", "uz": 1}]);
        let keys = json!({"body": body, "supports": supports, "analysis": {"static": {"solver": solver}}});
        let results = solve(&unit_box("hex8", 10, with(keys, json!({"output": {"frames": 0}, "accuracy": {"estimate": false}}))));
        assert_close(number(&results, "/reactions/base/2"), -number(&results, "/reactions/top/2"), 1e-7);
        number(&results, "/reactions/top/2")
    });
    assert_close(iterative, direct, 1e-6);
}
