//! G and K of cracks wherever they lie, against closed forms and handbook values.

use std::f64::consts::PI;

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::common::{Sandbox, assert_close, items};
use crate::solving::*;

/// Williams's displacement for K_I = 1 and K_II = ½ about a tip that points along `angle`, with E = 1 and ν = 0.3.
fn williams([x, y]: [f64; 2], angle: f64) -> [String; 2] {
    let (sin, cos) = angle.sin_cos();
    let ahead = format!("((x - {x})*{cos} + (y - {y})*{sin})");
    let across = format!("((y - {y})*{cos} - (x - {x})*{sin})");
    let theta =
        format!("if({across} > 0, abs(atan2({across}, {ahead})), -abs(atan2({across}, {ahead})))");
    let root = format!("1.3*sqrt(hypot(x - {x}, y - {y})/(2*pi))");
    let u = format!(
        "{root}*(cos({theta}/2)*(1.8 - cos({theta})) + 0.5*sin({theta}/2)*(3.8 + cos({theta})))"
    );
    let v = format!(
        "{root}*(sin({theta}/2)*(1.8 - cos({theta})) + 0.5*cos({theta}/2)*(0.2 - cos({theta})))"
    );
    [
        format!("{u}*{cos} - {v}*{sin}"),
        format!("{u}*{sin} + {v}*{cos}"),
    ]
}

/// The same tip's antiplane displacement for K_III = 1, about a crack that runs along x: 2/μ √(r/2π) sin(θ/2).
fn antiplane([x, y]: [f64; 2]) -> String {
    let half_sine = format!("sin(abs(atan2(y - {y}, x - {x}))/2)");
    format!("5.2*sqrt(hypot(x - {x}, y - {y})/(2*pi))*if(y > {y}, {half_sine}, -{half_sine})")
}

/// With e₁ = x and e₂ = y, the upper lip moves along +x for K_II > 0 and along e₃ = +z for K_III > 0. Calling the
/// lower side `+` reverses the jump, e₂ and e₃, and so K_II alone.
#[test]
fn each_mode_of_a_straight_front_has_its_sign() {
    let tip = [0.48, 0.52];
    let [ux, uy] = williams(tip, 0.0);
    let uz = format!("0.75*{}", antiplane(tip));
    for (normal, exact) in [
        ("y - 0.52", [1.0, 0.5, 0.75]),
        ("0.52 - y", [1.0, -0.5, 0.75]),
    ] {
        let keys = json!({
            "mesh": {"grid": {"min": [0, 0, 0], "max": [1, 1, 2], "cells": [12, 12, 12], "element": "hex8"}},
            "cracks": [{"name": "c", "shape": {"level_sets": {"normal": normal, "tangent": "x - 0.48"}}}],
            "supports": [held("outer", &[ux.as_str(), uy.as_str(), uz.as_str()])],
        });
        let results = solve(&unit_box("hex8", 1, keys));
        // The held faces disturb the field near the ends of the front.
        let points = items(&results.summary()["fronts"]);
        let middle = &points[points.len() / 2];
        for (mode, exact) in exact.into_iter().enumerate() {
            assert_close(middle["k"][mode].clone(), exact, 0.012);
            assert_close(middle["k_opening"][mode].clone(), exact, 0.07);
        }
    }
}

fn segment(name: &str, from: [f64; 2], to: [f64; 2]) -> Value {
    json!({"name": name, "shape": {"segment": {"from": from, "to": to}}})
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn k_does_not_depend_on_where_the_crack_lies(
        tip in [coordinate(0.4, 0.6, 1.0 / 32.0), coordinate(0.4, 0.6, 1.0 / 32.0)],
        angle in prop_oneof![(0..8).prop_map(|eighths| f64::from(eighths) * PI / 4.0), 0.0..2.0 * PI],
    ) {
        for element in ["tri3", "quad4", "tri6", "quad8"] {
            let keys = json!({
                "cracks": [segment("c", [tip[0] - 2.0 * angle.cos(), tip[1] - 2.0 * angle.sin()], tip)],
                "supports": [held("outer", &williams(tip, angle))],
            });
            let results = solve(&unit_box(element, 32, keys));
            let errors = [("k/0", 1.0), ("k/1", 0.5)].map(|(name, exact)| number(&results, &format!("/fronts/0/{name}")) / exact - 1.0);
            prop_assert!(largest(errors) < 0.005, "{element}: {errors:?}");
        }
    }
}

/// A plate 40 wide under unit tension along y, refined at every tip.
fn wide_plate(cracks: Value, keys: Value) -> Value {
    let refine = cracks
        .as_array()
        .unwrap()
        .iter()
        .map(|crack| json!({"near": crack["name"], "size": 0.02}));
    let plate = json!({
        "model": {"kind": "plane_stress"},
        "mesh": {
            "grid": {"min": [-40, -40], "max": [40, 40], "size": 4, "element": "tri6"},
            "refine": refine.collect::<Vec<_>>(),
        },
        "materials": [{"young": 1, "poisson": 0.3}],
        "cracks": cracks,
        "supports": [{"at": [-40, -40], "ux": 0, "uy": 0}, {"at": [40, -40], "uy": 0}],
        "loads": [{"on": ["y_min", "y_max"], "pressure": -1}],
        "analysis": {"static": {}},
    });
    with(plate, keys)
}

/// K_I = cos² β √(πa) and K_II = sin β cos β √(πa), at both tips.
#[test]
fn an_inclined_crack_has_its_k_and_its_mirror_image_the_opposite_shear() {
    for (angle, method) in [
        (0.5_f64, "xfem"),
        (-0.5, "xfem"),
        (0.5, "meshed"),
        (-0.5, "meshed"),
    ] {
        let (sin, cos) = angle.sin_cos();
        let mut scenario = wide_plate(
            json!([with(
                segment("c", [-cos, -sin], [cos, sin]),
                json!({"method": method})
            )]),
            json!({}),
        );
        if method == "meshed" {
            let conforming = json!({"min": [-40, -40], "max": [40, 40], "size": 4});
            scenario["mesh"] =
                json!({"conforming": conforming, "order": 2, "refine": scenario["mesh"]["refine"]});
            scenario["cracks"][0]["quarter_point"] = true.into();
        }
        let results = solve(&scenario);
        for (front, (name, tolerance)) in
            (0..2).flat_map(|front| [(front, ("k", 0.002)), (front, ("k_opening", 0.005))])
        {
            assert_close(
                number(&results, &format!("/fronts/{front}/{name}/0")),
                cos * cos * PI.sqrt(),
                tolerance,
            );
            assert_close(
                number(&results, &format!("/fronts/{front}/{name}/1")),
                sin * cos * PI.sqrt(),
                tolerance,
            );
        }
    }
}

#[test]
fn a_pressure_on_the_lips_acts_as_a_remote_tension() {
    let results = solve(&wide_plate(
        json!([segment("c", [-1.0, 0.13], [1.0, 0.13])]),
        json!({"loads": [{"on": "c", "pressure": 1}]}),
    ));
    assert_close(number(&results, "/fronts/0/k/0"), PI.sqrt(), 0.002);
    assert_close(number(&results, "/fronts/1/g"), PI, 0.004);
}

/// Newman (1971): two cracks from a hole, with their tips at twice its radius, have K = 1.0405 σ√(πa).
#[test]
fn cracks_from_a_hole_have_newmans_k() {
    let cracks = json!([
        segment("left", [-0.5, 0.0], [-1.0, 0.0]),
        segment("right", [0.2, 0.0], [1.0, 0.0])
    ]);
    let hole = json!([{"name": "hole", "shape": {"circle": {"center": [0, 0], "radius": 0.5}}}]);
    let results = solve(&wide_plate(cracks, json!({"voids": hole})));
    assert_eq!(results.summary()["fronts"].as_array().unwrap().len(), 2);
    for front in 0..2 {
        assert_close(
            number(&results, &format!("/fronts/{front}/k/0")),
            1.0405 * PI.sqrt(),
            0.005,
        );
    }
}

#[test]
fn a_half_model_gives_the_g_of_the_whole() {
    // The tip lies in the first half of an edge, or in the second.
    for (element, cells) in [
        ("quad4", 97),
        ("quad8", 43),
        ("quad8", 21),
        ("quad9", 24),
        ("tri6", 43),
        ("tri6", 24),
    ] {
        let keys = json!({
            "cracks": [with(segment("c", [0.0, 0.0], [0.3, 0.0]), json!({"symmetric": true}))],
            "supports": [{"on": "y_min", "where": "x >= 0.3", "uy": 0}, {"at": [1, 0], "ux": 0}],
            "loads": [{"on": "y_max", "pressure": -1}],
        });
        let results = solve(&unit_box(element, cells, keys));
        assert_close(
            number(&results, "/fronts/0/g"),
            0.91 * 1.66112_f64.powi(2) * PI * 0.3,
            1e-4,
        );
        assert_eq!(number(&results, "/fronts/0/k/1"), 0.0);
    }
}

#[test]
fn k_on_the_plate_is_the_same_on_every_ring() {
    let sandbox = Sandbox::new();
    for name in ["edge_crack_a", "edge_crack_b", "edge_crack_c"] {
        sandbox.run(name, &["output.frames=0", "output.plots=false"]);
        let rings = sandbox.read("out/fracture.csv").matches(",theta,").count();
        let k = &sandbox.column("out/fracture.csv", "k1")[..rings];
        assert!(
            rings > 1 && difference(k, &vec![k[0]; rings]) < 1e-3,
            "{name}: {k:?}"
        );
    }
}

#[test]
fn rings_that_do_not_fit_shrink_or_are_refused() {
    let sandbox = Sandbox::new();
    let rings = "fracture.rings=[[0.05, 0.3]]";
    sandbox.try_run("edge_crack_c", &[rings]).assert_refused(&[
        "fracture.rings.0",
        "boundary",
        "fits is 0.1;",
    ]);
    let hole =
        r#"voids=[{"name": "hole", "shape": {"circle": {"center": [0.2, 0], "radius": 0.04}}}]"#;
    sandbox
        .try_run("edge_crack_c", &[hole])
        .assert_refused(&["the void `hole`", "fits is 0.06"]);
    let short = ["cracks.0.shape.segment.from=[0.4, 0]", "a=0.47"];
    sandbox
        .try_run("edge_crack_c", &short)
        .assert_refused(&["another tip", "fits is 0.07"]);

    let summary = sandbox.run(
        "edge_crack_c",
        &["fracture={}", "h=0.025", "output.frames=0"],
    );
    assert!(largest(sandbox.column("out/fracture.csv", "outer")) < 0.1);
    assert_close(summary["fronts"][0]["k"][0].clone(), 6.666e6, 3e-4);
}

#[test]
fn closing_lips_and_a_crack_that_misses_are_reported() {
    let warning = |change| {
        Sandbox::new().run("edge_crack_c", &[change, "h=0.04", "output.frames=0"])["warnings"]
            .to_string()
    };
    assert!(warning("loads.0.pressure=1e7").contains("overlap"));
    assert!(
        warning(r#"cracks.0.shape.segment={"from": [2, 0], "to": [3, 0]}"#)
            .contains("misses the body")
    );
}

/// A quarter of a penny crack of radius 1, whose K is 2/√π at every point, the ends included.
#[test]
fn a_pressure_on_the_lips_of_a_curved_front_acts_as_a_remote_tension() {
    let mut scenario = cutwave::Scenario::load("penny_crack").unwrap();
    scenario
        .set("tip_size", 0.0625)
        .unwrap()
        .set("loads.0", json!({"on": "penny", "pressure": 1}))
        .unwrap();
    let results = cutwave::run(&scenario, &cutwave::Options::new()).unwrap();
    for front in items(&results.summary()["fronts"]) {
        assert_close(front["k"][0].clone(), 2.0 / PI.sqrt(), 0.02);
    }
}

#[test]
fn a_crack_that_ends_on_another_has_no_tip_there() {
    let cracks = json!([
        segment("bar", [-1.0, 0.0], [1.0, 0.0]),
        segment("stem", [0.0, 0.0], [0.0, 1.0])
    ]);
    let results = solve(&wide_plate(
        cracks,
        json!({"loads": [{"on": "outer", "pressure": -1}]}),
    ));
    assert_eq!(
        (
            results.summary()["fronts"].as_array().unwrap().len(),
            results.warnings()
        ),
        (3, vec![])
    );
}
