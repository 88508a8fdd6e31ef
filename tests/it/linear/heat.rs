//! Thermal strain.

use cutwave::Results;
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::common::{Sandbox, assert_close};
use crate::solving::*;

/// E = ρ = 1 and α = 0.01, with the peak stress.
fn heated(element: &str, cells: usize, keys: Value) -> Value {
    let plain = json!({
        "materials": [{"young": 1, "poisson": 0.3, "density": 1, "expansion": 0.01}],
        "temperature": 100,
        "accuracy": {"estimate": false},
        "output": {"frames": 0, "peak_stress": true},
    });
    let mut scenario = unit_box(element, cells, plain);
    if dim_of(element) == 2 {
        scenario["model"]["kind"] = "plane_stress".into();
    }
    with(scenario, keys)
}

fn rollers(dim: usize) -> Vec<Value> {
    [
        json!({"on": "x_min", "ux": 0}),
        json!({"on": "y_min", "uy": 0}),
        json!({"on": "z_min", "uz": 0}),
    ][..dim]
        .to_vec()
}

fn hole(dim: usize, x: f64) -> Value {
    match dim {
        1 => json!([{"shape": {"box": {"min": [x + 0.3], "max": [2]}}}]),
        2 => json!([{"shape": {"circle": {"center": [x, 0.53], "radius": 0.27}}}]),
        _ => json!([{"shape": {"sphere": {"center": [x, 0.53, 0.94], "radius": 0.27}}}]),
    }
}

/// Of stresses and energies that would be about 1 if the body were held.
#[track_caller]
fn assert_unstressed(results: &Results, tolerance: f64) {
    let stresses = results
        .columns()
        .into_iter()
        .filter(|column| column.starts_with("p.s"));
    let at_probe = largest(stresses.flat_map(|column| results.history(column).unwrap()));
    assert!(
        at_probe < tolerance && number(results, "/peak_stress/von_mises") < tolerance,
        "{}",
        results.summary()
    );
    assert!(largest(results.history("strain").unwrap()) < tolerance);
}

proptest! {
    #![proptest_config(seeded(36))]

    #[test]
    fn a_free_body_heated_uniformly_has_no_stress(
        x in coordinate(0.35, 0.65, 0.25),
        is_explicit in any::<bool>(),
        (element, stiffness) in prop::sample::select(vec![
            ("bar2", None), ("bar3", None), ("tri3", None), ("tri6", None), ("quad4", None), ("quad4", Some("exact")),
            ("quad4", Some("enhanced")), ("quad8", None), ("quad9", None), ("tet4", None), ("hex8", None),
            ("hex8", Some("enhanced")), ("hex27", None),
        ]),
    ) {
        let dim = dim_of(element);
        let mut keys = json!({
            "voids": hole(dim, x),
            "probes": [{"name": "p", "at": vec![0.1; dim], "fields": ["displacement", "stress"]}],
        });
        if is_explicit {
            keys["analysis"] = json!({"explicit": {"end_time": 0.5, "stiffness": stiffness}});
            keys["initial"] = json!({"displacement": &["x", "y", "z"][..dim]});
        } else {
            keys["analysis"] = json!({"static": {"stiffness": stiffness}});
            keys["supports"] = rollers(dim).into();
        }
        let results = solve(&heated(element, if element == "hex27" { 2 } else { 4 }, keys));
        assert_unstressed(&results, 1e-7);
        assert_close(number(&results, "/probes/p/ux"), 0.1, 1e-7);
    }
}

#[test]
fn a_linear_temperature_bends_a_free_body_with_no_stress() {
    // With α T = y, u = (x y, (y² − x²) / 2).
    for (element, stiffness) in [("quad9", "exact"), ("tri6", "exact"), ("quad4", "enhanced")] {
        let keys = json!({
            "temperature": "100*y",
            "supports": [{"on": "x_min", "ux": 0}, {"at": [0, 0], "uy": 0}],
            "analysis": {"static": {"stiffness": stiffness}},
            "probes": [{"name": "p", "at": [1, 0], "fields": ["displacement", "stress"]}],
        });
        let results = solve(&heated(element, 3, keys));
        assert_unstressed(&results, 1e-9);
        assert_close(number(&results, "/probes/p/uy"), -0.5, 1e-9);
    }
}

#[test]
fn a_body_held_on_a_cut_surface_is_under_the_full_pressure() {
    // p = E α T / (1 − 2ν), and the energy is 3 p α T / 2 for each unit of volume.
    let ring = json!({
        "model": {"kind": "plane_strain"},
        "body": {"circle": {"center": [0.51, 0.48], "radius": 0.41}},
        "supports": [
            {"name": "left", "on": "outer", "where": "x < 0.5", "ux": 0, "uy": 0},
            {"on": "outer", "where": "x >= 0.5", "ux": 0, "uy": 0},
        ],
        "probes": [{"name": "p", "at": [0.9, 0.5], "fields": ["stress"]}],
    });
    let explicit = json!({"explicit": {"end_time": 6, "damping": 8}});
    for (analysis, tolerance) in [(json!({"static": {}}), 1e-4), (explicit, 0.01)] {
        let results = solve(&heated(
            "quad9",
            10,
            with(ring.clone(), json!({"analysis": analysis})),
        ));
        for component in ["sxx", "syy", "szz"] {
            assert_close(
                number(&results, &format!("/probes/p/{component}")),
                -2.5,
                tolerance,
            );
        }
        assert_close(
            number(&results, "/reactions/left/0"),
            2.5 * 2.0 * (0.41_f64.powi(2) - 1e-4).sqrt(),
            tolerance,
        );
        assert_close(
            *results.history("strain").unwrap().last().unwrap(),
            3.75 * number(&results, "/volume"),
            tolerance,
        );
        assert!(number(&results, "/energy_error") < tolerance);
    }
}

#[test]
fn a_tube_that_is_hot_inside_has_the_hoop_stress_of_the_closed_form() {
    // Timoshenko and Goodier, for T = T₀ ln(b/r) / ln(b/a): σ = E α T₀ (1 − 2 b² ln(b/a) / (b² − a²)) / 2 (1 − ν) ln(b/a).
    let (a, b) = (0.43_f64, 0.91_f64);
    let log = (b / a).ln();
    let keys = json!({
        "model": {"kind": "axisymmetric"},
        "body": {"box": {"min": [a, -1], "max": [b, 2]}},
        "temperature": format!("100*log({b}/x)/{log}"),
        "supports": [{"on": ["y_min", "y_max"], "uy": 0}],
        "probes": [{"name": "p", "at": [a, 0.5], "fields": ["stress"]}],
    });
    let exact = (1.0 - 2.0 * b * b * log / (b * b - a * a)) / (1.4 * log);
    assert_close(
        number(&solve(&heated("quad9", 20, keys)), "/probes/p/szz"),
        exact,
        0.003,
    );
}

#[test]
fn sudden_heat_makes_a_bar_ring_in_both_dynamic_solvers() {
    for analysis in [
        json!({"explicit": {"end_time": 4}}),
        json!({"modal": {"count": 40, "end_time": 4}}),
    ] {
        let keys = json!({"analysis": analysis, "supports": rollers(1), "probes": [{"name": "p", "at": [1]}], "output": {"frames": 0}});
        let results = solve(&heated("bar2", 400, keys));
        let exact: Vec<f64> = results
            .times()
            .iter()
            .map(|t| 2.0 - (t - 2.0).abs())
            .collect();
        assert!(difference(&exact, &results.history("p.ux").unwrap()) < 0.01);
        // The heat does all its work at once.
        for work in results.history("external_work").unwrap() {
            assert_close(work, 0.5, 0.01);
        }
    }
}

#[test]
fn a_temperature_that_is_no_sum_of_products_acts_at_each_time() {
    let keys = json!({
        "temperature": "100*exp(-x*t)",
        "analysis": {"static": {"times": [1, 2]}},
        "supports": rollers(1),
        "probes": [{"name": "p", "at": [1]}],
    });
    // Gauss's rule of two points is off by (h t)⁴ / 4320.
    let ends = solve(&heated("bar3", 10, keys)).history("p.ux").unwrap();
    assert_close(ends[0], 1.0 - (-1.0_f64).exp(), 1e-6);
    assert_close(ends[1], (1.0 - (-2.0_f64).exp()) / 2.0, 1e-6);
}

/// G and K_I on every ring and at the opening, at the last time.
fn fracture(changes: &[&str]) -> Vec<f64> {
    let sandbox = Sandbox::new();
    sandbox.run(
        "cooled_crack",
        &[
            changes,
            &[
                "accuracy.estimate=false",
                "output.frames=0",
                "output.plots=false",
            ],
        ]
        .concat(),
    );
    let last = |name| {
        let all = sandbox.column("out/fracture.csv", name);
        all[all.len() - 4..].to_vec()
    };
    [last("k1"), last("g")].concat()
}

#[track_caller]
fn assert_twins(heated: &[&str], mechanical: &[&str], common: &[&str], tolerance: f64) {
    let twin = fracture(&[mechanical, common, &["temperature=null"]].concat());
    for (heated, twin) in fracture(&[heated, common].concat()).into_iter().zip(twin) {
        assert_close(heated, twin, tolerance);
    }
}

#[test]
fn a_cooled_crack_has_the_k_of_its_mechanical_twin_on_every_ring() {
    assert_twins(&[], &["pull=2*12e-6*100"], &[], 0.005);
    assert_twins(
        &[],
        &["pull=2*12e-6*100*1.3"],
        &["model.kind=plane_strain", "mesh.grid.element=tri3"],
        0.005,
    );
    let damped = r#"analysis={"explicit": {"end_time": 2e-2, "damping": 2500}}"#;
    assert_twins(
        &[],
        &["pull=2*12e-6*100"],
        &[damped, "mesh.grid.element=quad4", "output.samples=2"],
        0.005,
    );
}

#[test]
fn a_gradient_gives_the_k_of_the_uncracked_stress_on_the_lips() {
    // Between rollers, a temperature T(x) gives σ_yy = −E α T and no other stress.
    let pressed =
        |shape: &str| format!(r#"loads=[{{"on": "edge", "pressure": "210e9*12e-6*100*{shape}"}}]"#);
    assert_twins(
        &["temperature=-100*exp(-4*x)"],
        &[&pressed("exp(-4*x)")],
        &[],
        0.005,
    );
    assert_twins(
        &["temperature=-100*if(x < 0.225, 1, 0.5)"],
        &[&pressed("if(x < 0.225, 1, 0.5)")],
        &[],
        0.02,
    );
}

#[test]
fn a_temperature_with_no_value_or_no_effect_is_named() {
    let sandbox = Sandbox::new();
    sandbox
        .try_run("bimetal_strip", &["temperature=sqrt(x - 0.01)"])
        .assert_refused(&["temperature", "NaN"]);
    let summary = sandbox.run("kirsch", &["h=0.25", "temperature=5", "output.frames=0"]);
    assert!(
        summary["warnings"]
            .to_string()
            .contains("no material has an expansion")
    );
}

#[test]
fn lips_that_may_touch_change_nothing_in_a_heated_body_that_is_free() {
    let keys = json!({
        "cracks": [{"name": "c", "contact": true, "shape": {"segment": {"from": [0, 0.52], "to": [0.4, 0.55]}}}],
        "analysis": {"explicit": {"end_time": 1}},
        "initial": {"displacement": ["x", "y"]},
        "probes": [{"name": "p", "at": [0.1, 0.1], "fields": ["stress"]}],
    });
    assert_unstressed(&solve(&heated("quad4", 24, keys)), 1e-7);
}

#[test]
fn the_estimate_does_not_take_a_free_bodys_rounding_for_an_error() {
    let keys =
        json!({"voids": hole(2, 0.5), "supports": rollers(2), "accuracy": {"tolerance": 0.01}});
    let results = solve(&heated("quad9", 8, keys));
    assert_eq!(results.summary()["accuracy"]["met"], true);
    assert_eq!(results.warnings(), Vec::<&str>::new());
}
