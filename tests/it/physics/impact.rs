//! Cracks, interfaces, damping and absorbing faces in explicit runs.

use std::f64::consts::PI;

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::common::{Sandbox, assert_close, items};
use crate::solving::*;

fn random_crack(dim: usize) -> BoxedStrategy<Value> {
    let point = || prop::collection::vec(coordinate(0.1, 0.9, 1.0 / 12.0), dim);
    if dim == 2 {
        let apart =
            (point(), point()).prop_filter("a crack has a length", |(a, b)| difference(a, b) > 0.2);
        return apart
            .prop_map(|(from, to)| json!({"segment": {"from": from, "to": to}}))
            .boxed();
    }
    (point(), coordinate(-1.0, 1.0, 1.0), coordinate(-1.0, 1.0, 1.0), coordinate(0.2, 0.4, 1.0 / 12.0))
        .prop_map(|(center, x, y, radius)| json!({"disc": {"center": center, "normal": [x, y, 1], "radius": radius}}))
        .boxed()
}

fn cracked() -> impl Strategy<Value = Value> {
    prop::sample::select(&["tri3", "quad4", "tri3", "quad4", "tet4", "hex8"][..]).prop_flat_map(
        |element| {
            let dim = dim_of(element);
            prop::collection::vec(random_crack(dim), 1..6 - dim).prop_map(move |shapes| {
                let cracks = shapes
                    .iter()
                    .enumerate()
                    .map(|(i, shape)| json!({"name": format!("c{i}"), "shape": shape}));
                let keys = json!({
                    "cracks": cracks.collect::<Vec<_>>(),
                    "loads": [{"on": ["y_min", "y_max"], "pressure": "-sin(min(t, 2)*pi/2)^2"}],
                    "analysis": {"explicit": {"end_time": 30}},
                    "output": {"samples": 40},
                });
                unit_box(element, 12, keys)
            })
        },
    )
}

proptest! {
    #![proptest_config(seeded(36))]

    #[test]
    fn no_crack_shortens_the_step_or_changes_the_energy(scenario in cracked()) {
        let results = solve(&scenario);
        prop_assert_eq!(number(&results, "/time_step/critical"), number(&results, "/time_step/critical_uncut"));
        prop_assert!(number(&results, "/energy_error") < 0.01);
        prop_assert!((number(&results, "/mass") - 1.0).abs() < 1e-9);
    }

    #[test]
    fn no_wave_passes_an_interface(at in coordinate(0.4, 0.6, 0.125), slope in coordinate(-0.3, 0.3, 0.25), bend in prop_oneof![Just(0.0), -0.5..0.5]) {
        for element in ["bar2", "tri3", "quad4", "tet4", "hex8"] {
            let dim = dim_of(element);
            let keys = json!({
                "cracks": [{"name": "joint", "shape": {"level_sets": {"normal": format!("x - {at} + {slope}*y + {bend}*z*(1 - y)*y/2")}}}],
                "loads": [{"on": "x_min", "pressure": 1}],
                "analysis": {"explicit": {"end_time": 3}},
                "probes": [{"name": "near", "at": &[at, 0.0, 0.0][..dim], "side": "-"}, {"name": "far", "at": &[at, 0.0, 0.0][..dim], "side": "+"}],
            });
            let results = solve(&unit_box(element, 8, keys));
            prop_assert!(number(&results, "/probes/near/ux") > 1.0 && largest(results.history("far.ux").unwrap()) == 0.0, "{element}");
        }
    }
}

#[test]
fn k_in_chens_plate_waits_for_the_wave_and_agrees_between_rings() {
    let sandbox = Sandbox::new();
    sandbox.run("chen_plate", &["output.frames=0", "output.plots=false"]);
    let [times, k] = ["time", "k1"].map(|name| sandbox.column("out/fracture.csv", name));
    let peak = 2.67 * 4e8 * (PI * 0.0024).sqrt();
    assert!(
        largest(
            times
                .iter()
                .zip(&k)
                .filter(|(time, _)| **time < 2.5e-6)
                .map(|(_, k)| *k)
        ) < 1e-3 * peak
    );
    // Each tip has two rings and then a distance.
    assert!(largest(k.chunks(3).map(|tip| tip[0] - tip[1])) < 0.02 * peak);
}

#[test]
fn a_damped_run_settles_to_the_static_displacement_and_k() {
    for (element, tip) in [
        ("quad4", 0.4),
        ("quad4", 0.4031),
        ("quad4", 0.4075),
        ("tri3", 0.4024),
        ("tri3", 0.4087),
    ] {
        let keys = json!({
            "cracks": [{"name": "c", "shape": {"segment": {"from": [0, 0.503], "to": [tip, 0.52]}}}],
            "supports": [held("y_min", &[0, 0])],
            "loads": [{"on": "y_max", "pressure": -1}],
            "probes": [{"name": "p", "at": [0.5, 1]}],
        });
        let scenario = unit_box(element, 100, keys);
        let damped = json!({"analysis": {"explicit": {"end_time": 30, "damping": 1}}, "output": {"samples": 50}});
        let settled = solve(&with(scenario.clone(), damped));
        let still = solve(&scenario);
        assert_close(
            number(&settled, "/probes/p/uy"),
            number(&still, "/probes/p/uy"),
            0.01,
        );
        assert_close(
            number(&settled, "/fronts/0/k/0"),
            number(&still, "/fronts/0/k/0"),
            0.02,
        );
        // Of the work of a step load, half is stored and half is lost.
        let last = |name| *settled.history(name).unwrap().last().unwrap();
        assert_close(last("dissipated"), last("strain"), 1e-3);
    }
}

#[test]
fn a_plane_pulse_leaves_through_an_absorbing_face() {
    let pulse = "if(t < 0.5, sin(2*pi*t)^2, 0)";
    for (element, axis, end) in [
        ("bar2", 0, "x_max"),
        ("quad4", 0, "outer"),
        ("tri3", 1, "x_max"),
        ("hex8", 0, "x_max"),
    ] {
        let dim = dim_of(element);
        let mut support = held("all", &[0, 0, 0][..dim]);
        support.as_object_mut().unwrap().remove(["ux", "uy"][axis]);
        let keys = json!({
            "supports": if dim > 1 { vec![support] } else { vec![] },
            "loads": [{"on": "x_min", "traction": &[[1, 0, 0], [0, 1, 0]][axis][..dim], "amplitude": pulse}],
            "absorbing": [{"on": end}],
            "analysis": {"explicit": {"end_time": 3}},
        });
        let mut scenario = unit_box(element, 4, keys);
        scenario["mesh"]["grid"]["cells"][0] = 100.into();
        if element == "tri3" {
            // A face that is named twice absorbs once.
            scenario["absorbing"] =
                json!([{"on": end, "where": "y < 0.6"}, {"where": "x > 0.9999"}]);
        }
        if end == "outer" {
            scenario["body"] = json!({"half_space": {"point": [0.9537, 0], "normal": [1, 0]}});
        }
        let results = solve(&scenario);
        let last = |name| *results.history(name).unwrap().last().unwrap();
        assert!(
            last("kinetic") + last("strain") < 1e-3 * last("external_work"),
            "{element}"
        );
        assert_close(last("dissipated"), last("external_work"), 2e-4);
    }
}

/// A smooth pulse of height 1 doubles at a fixed end, when its crest arrives.
#[test]
fn the_peak_stress_has_its_place_and_time() {
    let keys = json!({
        "supports": [held("x_min", &[0])],
        "loads": [{"on": "x_max", "pressure": "if(t < 0.5, sin(2*pi*t)^2, 0)"}],
        "analysis": {"explicit": {"end_time": 2}},
        "output": {"peak_stress": true},
    });
    let results = solve(&unit_box("bar2", 400, keys));
    assert_close(number(&results, "/peak_stress/von_mises"), 2.0, 1e-4);
    assert_close(number(&results, "/peak_stress/time"), 1.25, 0.002);
    assert_eq!(number(&results, "/peak_stress/at/0"), 0.0);
}

/// Until a wave has crossed the crack, each tip is that of a half-infinite one: K = 2p √(c t (1 − 2ν)/π) / (1 − ν),
/// where c is the speed of pressure waves (Freund, Dynamic Fracture Mechanics).
#[test]
fn k_under_a_step_on_the_lips_grows_as_the_root_of_time() {
    let speed = f64::sqrt(0.7 / 0.52);
    for (element, tip) in [("quad4", 0.7), ("quad4", 0.7021), ("tri3", 0.7037)] {
        let keys = json!({
            "cracks": [{"name": "c", "shape": {"segment": {"from": [0.3, 0.5013], "to": [tip, 0.5013]}}}],
            "loads": [{"on": "c", "pressure": 1}],
            "analysis": {"explicit": {"end_time": 0.38 / speed}},
        });
        let results = solve(&unit_box(element, 200, keys));
        assert_close(
            number(&results, "/fronts/1/k/0"),
            2.0 * (0.38 * 0.4 / PI).sqrt() / 0.7,
            0.01,
        );
    }
}

/// With its far faces absorbing, the penny crack comes to rest near K = 2 p √(a/π). On the way it is a body of
/// revolution, so every point of its front has the peak of the axisymmetric model.
#[test]
fn a_penny_crack_under_a_step_overshoots_alike_all_round_and_settles() {
    let sandbox = Sandbox::new();
    let quick = ["output.frames=0", "output.plots=false"];
    let flat = [
        "model.kind=axisymmetric",
        r#"mesh.grid={"min": [0, "-L"], "max": ["L", "L"], "size": "h", "element": "quad4"}"#,
        r#"cracks.0.shape={"segment": {"from": [0, 0], "to": ["a", 0]}}"#,
        r#"absorbing.0.on=["x_max", "y_min", "y_max"]"#,
        "supports=[]",
        "probes=[]",
    ];
    let peak =
        sandbox.run("penny_crack_impact", &[&quick[..], &flat].concat())["fronts"][0]["peak"]["k1"]
            .as_f64();
    let summary = sandbox.run("penny_crack_impact", &quick);
    let still = 2e7 * (0.01 / PI).sqrt();
    assert!(peak > Some(1.1 * still));
    for front in items(&summary["fronts"]) {
        assert_close(front["k"][0].clone(), still, 0.06);
        assert_close(front["peak"]["k1"].clone(), peak.unwrap(), 0.06);
    }
}

#[test]
fn a_tip_near_a_boundary_another_tip_or_in_long_cells_settles_to_its_static_k() {
    let segment = |name, from: f64, to: f64| json!({"name": name, "shape": {"segment": {"from": [from, 0.503], "to": [to, 0.503]}}});
    for (cracks, across) in [
        (json!([segment("c", 0.5, 0.9375)]), 40),
        (
            json!([segment("a", 0.15, 0.4675), segment("b", 0.5325, 0.85)]),
            40,
        ),
        (json!([segment("c", 0.2, 0.789)]), 160),
    ] {
        let keys = json!({"cracks": cracks, "supports": [held("y_min", &[0, 0])], "loads": [{"on": "y_max", "pressure": -1}]});
        let mut scenario = unit_box("quad4", 40, keys);
        scenario["mesh"]["grid"]["cells"][1] = across.into();
        let damped = json!({"analysis": {"explicit": {"end_time": 30, "damping": 1}}, "output": {"samples": 50}});
        let settled = solve(&with(scenario.clone(), damped));
        let still = solve(&scenario);
        assert_close(
            number(&settled, "/fronts/0/k/0"),
            number(&still, "/fronts/0/k/0"),
            0.015,
        );
    }
}
