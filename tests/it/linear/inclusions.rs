//! Bonded inclusions that the mesh does not follow.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use serde_json::{Value, json};

use super::images::scan;
use crate::common::{Sandbox, assert_close};
use crate::solving::*;

/// With ν = 0, E = ρ = 1 around an inclusion.
fn composite(element: &str, cells: usize, inclusion: Value, keys: Value) -> Value {
    let plain = json!({
        "materials": [{"young": 1, "poisson": 0, "density": 1}, with(json!({"poisson": 0, "density": 1}), inclusion)],
        "accuracy": {"estimate": false},
        "output": {"frames": 0},
    });
    unit_box(element, cells, with(plain, keys))
}

/// All beyond a plane normal to x.
fn beyond(dim: usize, x: f64) -> Value {
    json!({"half_space": {"point": &[x, 0.0, 0.0][..dim], "normal": &[-1, 0, 0][..dim]}})
}

fn pulled(dim: usize) -> Value {
    json!({
        "supports": [held("x_min", &vec![0; dim])],
        "loads": [{"on": "x_max", "pressure": -1}],
        "probes": [{"name": "tip", "at": vec![1; dim], "fields": ["displacement", "stress"]}],
    })
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn a_bar_of_two_materials_is_exact(
        joint in coordinate(0.3, 0.7, 0.25),
        young in prop::sample::select(vec![1e-3, 0.3, 7.0, 1e3]),
        element in prop::sample::select(vec!["bar2", "bar3", "tri3", "tri6", "quad4", "quad8", "quad9", "tet4", "hex8"]),
    ) {
        let dim = dim_of(element);
        let mut scenario = composite(element, 4, json!({"young": young, "shape": beyond(dim, joint)}), pulled(dim));
        scenario["output"]["peak_stress"] = true.into();
        let results = solve(&scenario);
        assert_close(number(&results, "/probes/tip/ux"), joint + (1.0 - joint) / young, 1e-7);
        assert_close(number(&results, "/peak_stress/von_mises"), 1.0, 1e-6);
        assert_close(number(&results, "/inclusions/0/volume"), 1.0 - joint, 1e-9);
    }

    /// With E = 1 and 4, u = (s, 0) before the joint and (s / 4, 0) after it, where s runs across the joint.
    #[test]
    fn a_slanted_joint_is_exact_too(
        angle in 0.0..PI,
        offset in coordinate(0.4, 0.6, 0.25),
        element in prop::sample::select(vec!["tri3", "quad4", "quad9"]),
    ) {
        let (sine, cosine) = angle.sin_cos();
        let across = format!("((x - {offset})*{cosine} + (y - 0.5)*{sine})");
        let along_x = format!("if({across} < 0, {across}, {across}/4)");
        let keys = json!({
            "supports": [held(json!(["x_min", "x_max", "y_min", "y_max"]), &[along_x, "0".into()])],
            "analysis": {"static": {}},
        });
        let inclusion = json!({"young": 4, "shape": {"level_set": format!("-{across}")}});
        let results = solve(&composite(element, 4, inclusion, keys));
        let stiff = number(&results, "/inclusions/0/volume");
        let density = (cosine * cosine + sine * sine / 2.0) / 2.0;
        assert_close(results.history("strain").unwrap()[0], density * (1.0 - stiff + stiff / 4.0), 1e-7);
    }
}

/// A fibre of radius a in a ring that is moved out by 1 at r = 1, with ν = 0: u = A r inside and B r + C / r outside.
fn fibre_strain(a: f64, young: f64) -> f64 {
    let c_over_b = a * a * (1.0 - young) / (1.0 + young);
    (1.0 + c_over_b / (a * a)) / (1.0 + c_over_b)
}

#[test]
fn the_error_falls_at_the_elements_full_order() {
    let (a, young) = (0.437, 10.0);
    let inner = fibre_strain(a, young);
    let b = (1.0 - inner * a * a) / (1.0 - a * a);
    let radial = |axis: &str| format!("{axis}*({b} + {}/(x^2 + y^2))", 1.0 - b);
    let keys = json!({
        "supports": [{"on": "x_min", "ux": 0}, {"on": "y_min", "uy": 0}, held(json!(["x_max", "y_max"]), &[radial("x"), radial("y")])],
        "probes": [{"name": "p", "at": [0.2, 0]}],
    });
    let inclusion = json!({"young": young, "shape": {"circle": {"center": [0, 0], "radius": a}}});
    for (element, least_order) in [("quad4", 1.7), ("quad9", 2.7)] {
        let [coarse, fine] = [8, 32].map(|cells| {
            let results = solve(&composite(element, cells, inclusion.clone(), keys.clone()));
            (number(&results, "/probes/p/ux") / (0.2 * inner) - 1.0).abs()
        });
        assert!(
            (coarse / fine).log(4.0) > least_order,
            "{element}: {coarse} to {fine}"
        );
    }
}

#[test]
fn eshelbys_sphere_has_its_stress_as_a_body_of_revolution() {
    let sandbox = Sandbox::new();
    let turned = [
        "model.kind=axisymmetric",
        "L=10",
        "supports.0=null",
        "loads.0.on=y_max",
        "accuracy.estimate=false",
        "output.frames=0",
    ];
    for (contrast, along, across) in [
        ("contrast=10", 1.76851e6, -0.12338e6),
        ("contrast=0.1", 0.19194e6, 0.01694e6),
    ] {
        let summary = sandbox.run("eshelby_circle", &[&turned[..], &[contrast]].concat());
        for probe in ["inner", "rim"] {
            let stress = |name: &str| summary["probes"][probe][name].as_f64().unwrap();
            assert_close(stress("syy"), along, 0.02);
            assert!((stress("sxx") - across).abs() < 0.02 * along);
        }
    }
}

#[test]
fn a_sphere_in_a_solid_under_pressure_has_the_uniform_stress_of_the_closed_form() {
    // With ν = 0, u = A r inside and B r + C / r² outside, where σ_rr = B − 2 C / r³.
    let (a, young) = (0.53_f64, 10.0);
    let inner = 3.0 / (young + 2.0);
    let radial = |axis: &str| {
        format!(
            "{axis}*(1 + {}/hypot(x, y, z)^3)",
            (inner - 1.0) * a.powi(3)
        )
    };
    let keys = json!({
        "supports": [
            {"on": "x_min", "ux": 0}, {"on": "y_min", "uy": 0}, {"on": "z_min", "uz": 0},
            held(json!(["x_max", "y_max", "z_max"]), &["x", "y", "z"].map(radial)),
        ],
        "probes": [{"name": "p", "at": [0.3, 0.28, 0.25], "fields": ["stress"]}],
    });
    let inclusion =
        json!({"young": young, "shape": {"sphere": {"center": [0, 0, 0], "radius": a}}});
    assert_close(
        number(
            &solve(&composite("hex27", 4, inclusion, keys)),
            "/probes/p/sxx",
        ),
        young * inner,
        0.02,
    );
}

#[test]
fn a_bar_of_two_materials_has_the_frequency_of_the_closed_form() {
    // Both parts have c = 1, so the first mode has tan(ω a) tan(ω (1 − a)) = 1/4, the ratio of their impedances.
    let joint = 0.437;
    let keys = json!({"supports": [held("x_min", &[0])], "analysis": {"modal": {"count": 1}}});
    let results = solve(&composite(
        "bar3",
        10,
        json!({"young": 4, "density": 4, "shape": beyond(1, joint)}),
        keys,
    ));
    let omega = TAU * results.frequencies()[0];
    assert_close(
        (omega * joint).tan() * (omega * (1.0 - joint)).tan(),
        0.25,
        1e-6,
    );
}

#[test]
fn an_explicit_run_keeps_its_step_and_has_the_right_mass() {
    let disc = json!({"circle": {"center": [0.52, 0.47], "radius": 0.23}});
    for (element, stiffness) in [
        ("tri3", None),
        ("quad4", None),
        ("quad4", Some("enhanced")),
        ("quad4", Some("exact")),
        ("quad9", None),
    ] {
        let keys = json!({"analysis": {"explicit": {"end_time": 5, "stiffness": stiffness}}, "initial": {"velocity": ["1 + sin(3*y)", 0]}});
        let mut scenario = composite(
            element,
            9,
            json!({"young": 12, "density": 3, "shape": disc}),
            keys,
        );
        let results = solve(&scenario);
        assert_close(
            number(&results, "/mass"),
            1.0 + 2.0 * PI * 0.23 * 0.23,
            1e-5,
        );
        assert!(number(&results, "/energy_error") < 0.01);

        // The inclusion's waves are the faster, so its material sets the step.
        scenario["materials"][1]["shape"] = Value::Null;
        assert_close(
            number(&results, "/time_step/critical"),
            number(&solve(&scenario), "/time_step/critical"),
            1e-9,
        );
    }
}

#[test]
fn a_pulse_crosses_a_joint_with_the_share_of_the_impedances() {
    // A stress of 1 moves the first part at 1. The second, of impedance 4, moves at 2 / (1 + 4).
    let keys = json!({
        "analysis": {"explicit": {"end_time": 0.9}},
        "loads": [{"on": "x_min", "pressure": 1, "amplitude": "if(t < 0.2, sin(pi*t/0.2)^2, 0)"}],
        "probes": [{"name": "p", "at": [0.7], "fields": ["velocity"]}],
    });
    let results = solve(&composite(
        "bar2",
        300,
        json!({"young": 4, "density": 4, "shape": beyond(1, 0.4371)}),
        keys,
    ));
    assert_close(largest(results.history("p.vx").unwrap()), 0.4, 0.005);
}

#[test]
fn the_phases_of_a_label_image_act_in_series() {
    let sandbox = Sandbox::new();
    let path = scan(&sandbox, [10, 4, 4], |[x, _, _]| {
        [0, 0, 0, 1, 1, 2, 2, 2, 2, 1][x]
    });
    let phase = |young: f64, label: u8| {
        let shape =
            json!({"voxels": {"path": path, "spacing": [0.1, 0.25, 0.25], "labels": [label]}});
        json!({"young": young, "poisson": 0, "shape": shape})
    };
    for (cells, first) in [
        (7, json!({"young": 1, "poisson": 0})),
        (7, phase(1.0, 0)),
        (10, phase(1.0, 0)),
    ] {
        let materials = json!({"materials": [first, phase(5.0, 1), phase(0.2, 2)]});
        let results = solve(&composite(
            "hex8",
            cells,
            json!({}),
            with(pulled(3), materials),
        ));
        assert_close(
            number(&results, "/probes/tip/ux"),
            0.3 + 0.3 / 5.0 + 0.4 / 0.2,
            1e-7,
        );
    }
}

#[test]
fn an_inclusion_of_the_same_material_changes_nothing_in_a_cracked_and_heated_part() {
    let part = json!({
        "voids": [{"name": "bolt", "shape": {"circle": {"center": [0.71, 0.27], "radius": 0.11}}}],
        "cracks": [{"name": "c", "shape": {"segment": {"from": [0, 0.62], "to": [0.4, 0.6]}}}],
        "supports": [held("bolt", &[0, 0])],
        "loads": [{"on": "y_max", "pressure": -1}],
        "temperature": "x*x",
        "probes": [{"name": "tip", "at": [0, 1]}],
    });
    // One crosses the crack and the bolt, and the other has two sides on the grid's lines.
    for shape in [
        json!({"ellipse": {"center": [0.42, 0.45], "radii": [0.4, 0.15], "angle": -0.7}}),
        json!({"box": {"min": [0.25, 0.13], "max": [0.57, 0.5]}}),
    ] {
        let mut scenario = composite(
            "quad9",
            20,
            json!({"young": 1, "expansion": 1, "shape": shape}),
            part.clone(),
        );
        scenario["materials"][0]["expansion"] = 1.into();
        let with_it = solve(&scenario);
        scenario["materials"][1]["shape"] = Value::Null;
        let without = solve(&scenario);
        for pointer in ["/probes/tip/uy", "/fronts/0/k/0"] {
            assert_close(number(&with_it, pointer), number(&without, pointer), 1e-3);
        }
    }
}

#[test]
fn bad_input_is_refused_with_its_key() {
    let sandbox = Sandbox::new();
    for (change, parts) in [
        (
            "materials.1.where=x<1",
            &["materials.1.where", "takes the place of a region"][..],
        ),
        (
            "materials.1.shape.circle.center=[-50, 0]",
            &["materials.1.shape", "no material lies in this shape"],
        ),
        ("materials.0=null", &["has no material"]),
    ] {
        sandbox
            .try_run("eshelby_circle", &[change])
            .assert_refused(parts);
    }
}

#[test]
fn ragged_phases_of_one_material_are_as_stiff_as_that_material() {
    let sandbox = Sandbox::new();
    let wave = |[x, y, z]: [usize; 3]| {
        (0.9 * x as f64 + 0.5 * y as f64).sin() + (0.7 * z as f64 - 0.6 * y as f64).cos()
    };
    let path = scan(&sandbox, [8; 3], |at| {
        u8::from(wave(at) > -0.4) + u8::from(wave(at) > 0.6)
    });
    let phase = |label: u8| {
        let shape =
            json!({"voxels": {"path": path, "spacing": [0.125, 0.125, 0.125], "labels": [label]}});
        json!({"young": 1, "poisson": 0, "shape": shape})
    };
    let materials = json!({"materials": [{"young": 1, "poisson": 0}, phase(1), phase(2)]});
    let results = solve(&composite("hex8", 8, json!({}), with(pulled(3), materials)));
    assert_close(results.history("strain").unwrap()[0], 0.5, 1e-3);
}
