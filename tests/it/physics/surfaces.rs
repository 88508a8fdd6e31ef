//! Supports and stresses on cut surfaces.

use serde_json::{Value, json};

use crate::common::assert_close;
use crate::solving::*;

const SCHEMES: [(&str, &str); 5] = [
    ("tri3", "proportional"),
    ("quad4", "proportional"),
    ("quad4", "exact"),
    ("quad4", "enhanced"),
    ("quad9", "exact"),
];

/// A strip from x = 0 to 1 and y = 0 to 0.1 with E = ρ = 1 and ν = 0, on a grid that follows none of its sides.
fn strip((element, stiffness): (&str, &str), end_time: f64, keys: Value) -> Value {
    let scenario = json!({
        "model": {"kind": "plane_stress"},
        "mesh": {"grid": {"min": [-0.0137, -0.0119], "max": [1.0263, 0.1281], "size": 0.02, "element": element}},
        "materials": [{"young": 1, "poisson": 0, "density": 1}],
        "body": {"box": {"min": [0, 0], "max": [1, 0.1]}},
        "analysis": {"explicit": {"end_time": end_time, "stiffness": stiffness}},
        "probes": [{"name": "held", "at": [0, 0.05]}, {"name": "middle", "at": [0.5, 0.05]}],
    });
    with(scenario, keys)
}

/// An end that moves by g sends the wave g(t − x), pushes with ρ c A ġ, and does the work ρ c A ∫ ġ².
#[test]
fn a_moving_surface_sends_its_wave_and_has_its_reaction_and_work() {
    for scheme in SCHEMES {
        let supports = json!([{"name": "ram", "on": "outer", "where": "x < 1e-9", "ux": "t^3"}]);
        let results = solve(&strip(scheme, 0.9, json!({"supports": supports})));
        assert_close(number(&results, "/probes/held/ux"), 0.729, 1e-3);
        // The wave is where it should be, within a twentieth of a cell.
        let passed = number(&results, "/probes/middle/ux").cbrt();
        assert!((passed - 0.4).abs() < 0.02 / 20.0, "{scheme:?}: {passed}");
        assert_close(number(&results, "/reactions/ram/0"), 0.1 * 3.0 * 0.81, 5e-3);
        assert_close(
            largest(results.history("external_work").unwrap()),
            0.1 * 1.8 * 0.9_f64.powi(5),
            4e-3,
        );
        assert!(number(&results, "/energy_error") < 1e-3, "{scheme:?}");
    }
}

#[test]
fn a_surface_that_starts_at_speed_does_no_more_work_than_its_wave_takes() {
    for scheme in SCHEMES {
        let supports = json!([{"on": "outer", "where": "x < 1e-9", "ux": "t"}]);
        let results = solve(&strip(scheme, 0.9, json!({"supports": supports})));
        assert_close(number(&results, "/probes/middle/ux"), 0.4, 0.02);
        assert_close(largest(results.history("kinetic").unwrap()), 0.045, 0.04);
    }
}

/// The support mass must not hold back a part that falls with its support, or that slides along it.
#[test]
fn a_support_that_falls_with_its_part_bears_nothing() {
    for scheme in SCHEMES {
        let keys = json!({
            "supports": [{"name": "lift", "on": "outer", "where": "y < 1e-9", "uy": "5 + t - t^2"}],
            "initial": {"displacement": [0, 5], "velocity": [0, 1]},
            "loads": [{"gravity": [4, -2]}],
        });
        let results = solve(&strip(scheme, 2.0, keys));
        assert_close(number(&results, "/probes/middle/ux"), 8.0, 1e-4);
        assert_close(number(&results, "/probes/middle/uy"), 3.0, 1e-4);
        assert_close(number(&results, "/mass"), 0.1, 1e-10);
        assert_close(
            largest(results.history("kinetic").unwrap()),
            0.05 * (64.0 + 9.0),
            1e-4,
        );
        assert!(
            largest(results.history("strain").unwrap()) < 1e-5,
            "{scheme:?}"
        );
    }
}

/// A bar that is held at one end and pulled at the other stretches by F L / E A, however its end is selected.
#[test]
fn a_condition_alone_holds_the_surface_that_it_meets() {
    let keys = json!({
        "supports": [{"name": "wall", "where": "x < 1e-9", "ux": 0, "uy": 0}],
        "loads": [{"where": "x > 1 - 1e-9", "force": [0.1, 0]}],
    });
    for analysis in [
        json!({"static": {}}),
        json!({"explicit": {"end_time": 12, "damping": 3, "stiffness": "enhanced"}}),
    ] {
        let results = solve(&with(
            strip(SCHEMES[1], 1.0, keys.clone()),
            json!({"analysis": analysis}),
        ));
        assert_close(number(&results, "/probes/middle/ux"), 0.5, 1e-4);
        assert_close(number(&results, "/reactions/wall/0"), -0.1, 1e-4);
    }
}

/// A square with a hole of radius 1, whose sides are moved slowly to Kirsch's field for σ = 1, with ν = 0.3.
fn kirsch(element: &str, cells_to_radius: f64, offset: [f64; 2]) -> Value {
    let [x, y] = offset.map(|share| share / cells_to_radius);
    let r = format!("hypot(x - {x}, y - {y})");
    let cos = format!("((x - {x})/{r})");
    let sin = format!("((y - {y})/{r})");
    let cos3 = format!("(4*{cos}^3 - 3*{cos})");
    let sin3 = format!("(3*{sin} - 4*{sin}^3)");
    let ramp = "min(1, t/20) * 2.6/8";
    json!({
        "parameters": {"k": "2.7/1.3"},
        "model": {"kind": "plane_stress"},
        "mesh": {"grid": {"min": [-3, -3], "max": [3, 3], "size": 1.0 / cells_to_radius, "element": element}},
        "materials": [{"young": 1, "poisson": 0.3, "density": 1}],
        "voids": [{"name": "hole", "shape": {"circle": {"center": [x, y], "radius": 1}}}],
        "supports": [held(["x_min", "x_max", "y_min", "y_max"], &[
            format!("{ramp} * ({r}*(k + 1)*{cos} + 2/{r}*((1 + k)*{cos} + {cos3}) - 2/{r}^3*{cos3})"),
            format!("{ramp} * ({r}*(k - 3)*{sin} + 2/{r}*((1 - k)*{sin} + {sin3}) - 2/{r}^3*{sin3})"),
        ])],
        "analysis": {"explicit": {"end_time": 32, "damping": 1.3}},
        "probes": [{"name": "top", "at": [x, y + 1.0], "fields": ["stress"]}],
    })
}

const OFFSETS: [[f64; 2]; 4] = [[0.0, 0.0], [0.5, 0.5], [0.3, 0.97], [0.13, 0.02]];

#[test]
fn quadratic_cells_have_kirschs_hoop_stress_at_any_offset() {
    for offset in OFFSETS {
        assert_close(
            number(&solve(&kirsch("quad9", 6.0, offset)), "/probes/top/sxx"),
            3.0,
            0.03,
        );
    }
}

#[test]
fn the_peak_stress_of_plain_cells_is_kirschs_at_any_offset() {
    for offset in OFFSETS {
        let results = solve(&with(
            kirsch("quad4", 10.0, offset),
            json!({"output": {"peak_stress": true}}),
        ));
        assert_close(number(&results, "/peak_stress/von_mises"), 3.0, 0.1);
    }
}

/// A hole under a pressure p in a plate under the same pressure has a uniform stress. Its edge passes just inside four
/// nodes, and leaves loaded slivers there.
#[test]
fn a_loaded_sliver_sets_no_peak() {
    for (element, stiffness) in SCHEMES {
        for miss in [1e-2, 1e-4, 1e-7] {
            let keys = json!({
                "model": {"kind": "plane_stress"},
                "voids": [{"name": "hole", "shape": {"circle": {"center": [0.5, 0.5], "radius": 0.25 - miss * 0.05}}}],
                "supports": [{"on": "x_min", "ux": 0}, {"on": "y_min", "uy": 0}],
                "loads": [{"on": ["hole", "x_max", "y_max"], "pressure": "min(1, t/15)"}],
                "analysis": {"explicit": {"end_time": 20, "damping": 2, "stiffness": stiffness}},
                "output": {"peak_stress": true},
            });
            let peak = number(
                &solve(&unit_box(element, 20, keys)),
                "/peak_stress/von_mises",
            );
            assert!(
                (peak - 1.0).abs() < 0.1,
                "{element}, {stiffness}, {miss}: {peak}"
            );
        }
    }
}
