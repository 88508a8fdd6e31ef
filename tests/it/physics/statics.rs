//! Statics against closed forms.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::common::{Sandbox, assert_close, repository};
use crate::solving::*;

const ELEMENTS: [&str; 11] = [
    "bar2", "bar3", "tri3", "tri6", "quad4", "quad8", "quad9", "tet4", "tet10", "hex8", "hex20",
];
const FACES: [&str; 6] = ["x_min", "x_max", "y_min", "y_max", "z_min", "z_max"];

fn displacement(results: &cutwave::Results, probe: &str, dim: usize) -> Vec<f64> {
    ["ux", "uy", "uz"][..dim]
        .iter()
        .map(|name| number(results, &format!("/probes/{probe}/{name}")))
        .collect()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_split_column_holds_with_its_interface_anywhere(level in coordinate(0.6, 4.4, 0.5)) {
        for (model, axial, power) in [("a", "uy", 1), ("b", "uy", 2), ("c", "uz", 1), ("d", "uz", 2)] {
            let mut scenario = cutwave::Scenario::load(format!("split_column_{model}")).unwrap();
            scenario.set("Ld", level).unwrap();
            let results = cutwave::run(&scenario, &cutwave::Options::new()).unwrap();
            for (probe, along, across) in
                [("below", -level, level.powi(power)), ("above", 5.0 - level, -(5.0 - level).powi(power))]
            {
                assert_close(number(&results, &format!("/probes/{probe}/{axial}")), 0.01 * along, 1e-10);
                assert_close(number(&results, &format!("/probes/{probe}/ux")), 0.01 * across, 1e-10);
            }
        }
    }

    #[test]
    fn an_inclined_interface_lets_each_part_move_rigidly(at in coordinate(0.4, 0.6, 0.25), slope in coordinate(-0.3, 0.3, 0.25)) {
        for element in &ELEMENTS[2..] {
            let dim = dim_of(element);
            let keys = json!({
                "cracks": [{"name": "joint", "shape": {"level_sets": {"normal": format!("x - {at} + {slope}*(y + z/2 - 0.5)")}}}],
                "supports": [held("x_min", &["1 - y", "x", "2"][..dim]), held("x_max", &["2*y", "3 - 2*x", "-1"][..dim])],
                "probes": [
                    {"name": "left", "at": &[at, 0.5, 0.0][..dim], "side": "-"},
                    {"name": "right", "at": &[at, 0.5, 0.0][..dim], "side": "+"},
                ],
                "output": {"peak_stress": true},
            });
            let results = solve(&unit_box(element, 4, keys));
            prop_assert!(difference(&[0.5, at, 2.0][..dim], &displacement(&results, "left", dim)) < 1e-7, "{element}");
            prop_assert!(difference(&[1.0, 3.0 - 2.0 * at, -1.0][..dim], &displacement(&results, "right", dim)) < 1e-7, "{element}");
            prop_assert!(number(&results, "/peak_stress/von_mises") < 1e-5, "{element}");
        }
    }
}

/// The distorted cells of each kind, cut by a plane that carries a load or a support, under a uniform pressure of 1.
#[test]
fn every_element_passes_the_patch_test_when_distorted_and_cut() {
    for (element, supported) in ELEMENTS
        .into_iter()
        .flat_map(|element| [(element, false), (element, true)])
    {
        let dim = dim_of(element);
        let strain = [-1.0, -0.52, -0.4][dim_of(element) - 1];
        let exact = &["x", "y", "z"].map(|axis| format!("{strain}*{axis}"))[..dim];
        let named = if supported { "cut" } else { "x_min" };
        let keys = json!({
            "mesh": {"file": {"path": repository(&format!("tests/data/meshes/{element}_v41.msh"))}},
            "voids": [{"name": "cut", "shape": {"level_set": "0.83 - x - 0.21*y - 0.13*z"}}],
            "supports": [held(named, exact)],
            "loads": [{"on": ["outer", "cut"], "pressure": 1}],
            "probes": [{"name": "p", "at": &[0.6, 0.7, 0.4][..dim], "fields": ["displacement", "stress"]}],
        });
        let mut scenario = unit_box(element, 1, keys);
        if supported {
            scenario["loads"][0]["on"] = "outer".into();
        }
        let results = solve(&scenario);
        let expected = [0.6, 0.7, 0.4].map(|x| strain * x);
        let errors = [
            difference(&expected[..dim], &displacement(&results, "p", dim)),
            number(&results, "/probes/p/sxx") + 1.0,
        ];
        assert!(
            largest(errors) < 1e-6,
            "{element}, held on {named}: {errors:?}"
        );
    }
}

/// A pressure in a round void gives u = x / r² in a plane, and x / r³ in a solid.
#[test]
fn errors_beside_a_curved_void_fall_at_the_order_of_the_element() {
    for (element, order, sizes) in [
        ("tri3", 2.0, [32, 64]),
        ("quad4", 2.0, [32, 64]),
        ("tri6", 3.0, [16, 32]),
        ("quad8", 3.0, [16, 32]),
        ("quad9", 3.0, [16, 32]),
        ("hex8", 2.0, [8, 16]),
        ("tet10", 3.0, [5, 10]),
    ] {
        let dim = dim_of(element);
        let radius = 0.43_f64;
        let exact = &["x", "y", "z"]
            .map(|axis| format!("{axis}/(x^2 + y^2 + z^2)^{}", dim as f64 / 2.0))[..dim];
        let point = |i: usize| {
            let direction =
                [1.0, 2.0, 3.0].map(|rate: f64| 0.05 + (i as f64 * rate.sqrt() * 1.7).sin().abs());
            let norm = direction[..dim].iter().map(|x| x * x).sum::<f64>().sqrt();
            direction[..dim]
                .iter()
                .map(|x| x / norm * (radius + 0.002 * i as f64))
                .collect::<Vec<_>>()
        };
        let mut supports: Vec<Value> = (0..dim)
            .map(|axis| json!({"on": FACES[2 * axis], ["ux", "uy", "uz"][axis]: 0}))
            .collect();
        supports.extend((0..dim).map(|axis| held(FACES[2 * axis + 1], exact)));
        let keys = json!({
            "voids": [{"name": "hole", "shape": {["circle", "sphere"][dim - 2]: {"center": vec![0; dim], "radius": radius}}}],
            "supports": supports,
            "loads": [{"on": "hole", "pressure": (dim - 1) as f64 / 1.3 / radius.powi(dim as i32)}],
            "probes": (0..250).map(|i| json!({"name": format!("p{i}"), "at": point(i)})).collect::<Vec<_>>(),
        });
        let [coarse, fine] = sizes.map(|cells| {
            let results = solve(&unit_box(element, cells, keys.clone()));
            let square = |i: usize| {
                let scale = (radius + 0.002 * i as f64).powi(dim as i32);
                let found = displacement(&results, &format!("p{i}"), dim);
                point(i)
                    .iter()
                    .zip(found)
                    .map(|(x, u)| (u - x / scale).powi(2))
                    .sum::<f64>()
            };
            (0..250).map(square).sum::<f64>().sqrt()
        });
        assert!(
            (coarse / fine).log2() > order - 0.3,
            "{element}: {coarse} and {fine}"
        );
    }
}

#[test]
fn reactions_balance_the_loads_at_each_time() {
    let keys = json!({
        "voids": [{"name": "pin", "shape": {"circle": {"center": [0.3, 0.52], "radius": 0.17}}}],
        "supports": [{"name": "pin", "on": "pin", "ux": 0, "uy": 0}],
        "loads": [{"on": "x_max", "force": [2, "t"]}, {"at": [0.71, 0.83], "force": [1, 0]}, {"gravity": [0, -1]}],
        "analysis": {"static": {"times": [0, 1, 5]}},
        "probes": [{"name": "p", "at": [1, 1]}],
    });
    let results = solve(&unit_box("quad8", 12, keys));
    assert_close(number(&results, "/reactions/pin/0"), -3.0, 1e-10);
    assert_close(
        number(&results, "/reactions/pin/1"),
        number(&results, "/mass") - 5.0,
        1e-10,
    );
    let uy = results.history("p.uy").unwrap();
    assert_close(uy[2] - uy[0], 5.0 * (uy[1] - uy[0]), 1e-9);
}

#[test]
fn a_loose_part_and_contradicting_supports_are_named() {
    let sandbox = Sandbox::new();
    let clamp = held("x_min", &[0, 0]);
    let joint = json!([{"name": "joint", "shape": {"level_sets": {"normal": "x - 0.6"}}}]);
    let moat = json!([{"name": "moat", "shape": {"level_set": "abs(hypot(x - 0.5, y - 0.5) - 0.25) - 0.01"}}]);
    for (keys, parts) in [
        (
            json!({}),
            &[
                "needs a support",
                "slide along x and slide along y and rotate about z",
            ][..],
        ),
        (
            json!({"supports": [held("x_min", &[0])]}),
            &["it can slide along y as"],
        ),
        (
            json!({"supports": [{"at": [0, 0], "ux": 0, "uy": 0}]}),
            &["it can rotate about z as"],
        ),
        (
            json!({"supports": [clamp], "cracks": joint}),
            &["from (0.6, 0) to (1, 1)", "one of 2"],
        ),
        (
            json!({"supports": [clamp], "voids": moat}),
            &["from (0.2", "one of 2"],
        ),
        (
            json!({"supports": [clamp, {"name": "lid", "on": "y_max", "uy": 1}]}),
            &["supports.0 and supports.1 (`lid`) contradict", "(0, 1)"],
        ),
    ] {
        sandbox.write("loose.json", unit_box("quad4", 8, keys).to_string());
        sandbox.try_run("loose.json", &[]).assert_refused(parts);
    }
}

#[test]
fn a_load_follows_the_edge_of_its_condition_within_a_face() {
    for (element, condition, area, tolerance) in [
        ("quad4", "abs(y - 0.513) < 0.012", 0.024, 1e-8),
        ("tri6", "y > 0.377", 0.623, 1e-8),
        (
            "hex8",
            "hypot(y - 0.45, z - 0.52) < 0.2",
            0.04 * std::f64::consts::PI,
            2e-3,
        ),
    ] {
        let mut clamp = held("x_min", &[0, 0, 0][..dim_of(element)]);
        clamp["name"] = "clamp".into();
        let keys = json!({"supports": [clamp], "loads": [{"on": "x_max", "where": condition, "pressure": 1}]});
        assert_close(
            number(&solve(&unit_box(element, 6, keys)), "/reactions/clamp/0"),
            area,
            tolerance,
        );
    }
}

#[test]
fn a_cut_element_whose_centre_is_void_takes_the_material_that_it_holds() {
    let keys = json!({
        "body": {"half_space": {"point": [0.52, 0], "normal": [1, 0]}},
        "materials": [{"young": 1, "poisson": 0.3, "density": 3, "where": "x < 0.52"}],
        "supports": [held("x_min", &[0, 0])],
    });
    assert_close(
        number(&solve(&unit_box("quad4", 10, keys)), "/mass"),
        1.56,
        1e-12,
    );
}
