//! One cell against the closed form of each law.

use serde_json::{Value, json};

use crate::common::assert_close;
use crate::solving::*;

const YOUNG: f64 = 1000.0;
const SHEAR: f64 = YOUNG / 2.6;

/// A run of this length takes some ten thousand steps, and a cell follows it with no inertia to speak of.
const SLOW: f64 = 200.0;

/// A law in a scenario, and its flow stress at rest.
type Law = (Value, fn(f64) -> f64);

/// Each hardens faster than its section shrinks, or a cell with several points would neck.
fn laws() -> [Law; 3] {
    [
        (json!({"yield": 2, "hardening": 5}), |strain| {
            2.0 + 5.0 * strain
        }),
        (json!({"table": [[0, 2], [0.1, 4], [1, 14.8]]}), |strain| {
            (2.0 + 20.0 * strain).min(2.8 + 12.0 * strain)
        }),
        (
            json!({"johnson_cook": {"a": 2, "b": 10, "n": 0.6}}),
            |strain| 2.0 + 10.0 * strain.powf(0.6),
        ),
    ]
}

fn cell(element: &str, plasticity: &Value, keys: Value) -> Value {
    let common = json!({
        "materials": [{"young": YOUNG, "poisson": 0.3, "density": 1, "plasticity": plasticity}],
        "analysis": {"explicit": {"end_time": SLOW}},
        "probes": [{"name": "p", "at": vec![0.5; dim_of(element)], "fields": ["stress", "plastic_strain"]}],
        "output": {"samples": 3, "frames": 0},
        "accuracy": {"estimate": false},
    });
    with(unit_box(element, 1, common), keys)
}

/// A cell whose true strain along one axis is a formula, and whose sides are free; and the column of that stress.
fn pulled(element: &str, model: &str, plasticity: &Value, strain: &str) -> (Value, &'static str) {
    let stretch = format!("exp({strain}) - 1");
    let mut supports = vec![
        json!({"on": "x_min", "ux": 0}),
        json!({"on": "x_max", "ux": stretch}),
    ];
    let mut column = "p.sxx";
    if model == "axisymmetric" {
        supports = vec![
            json!({"on": "y_min", "uy": 0}),
            json!({"on": "y_max", "uy": stretch}),
        ];
        column = "p.syy";
    }
    (
        cell(
            element,
            plasticity,
            json!({"model": {"kind": model}, "supports": supports}),
        ),
        column,
    )
}

/// The root of a rising function, between 0 and 2.
fn root(function: impl Fn(f64) -> f64) -> f64 {
    let mut range = [0.0_f64, 2.0];
    for _ in 0..60 {
        let middle = range[0].midpoint(range[1]);
        range[usize::from(function(middle) > 0.0)] = middle;
    }
    range[0]
}

#[test]
fn a_cell_follows_each_law_in_tension_and_back() {
    for (element, model) in [
        ("bar2", "bar"),
        ("bar3", "bar"),
        ("quad4", "plane_stress"),
        ("tri6", "plane_stress"),
        ("quad4", "axisymmetric"),
        ("quad8", "axisymmetric"),
        ("hex8", "solid"),
        ("tet4", "solid"),
    ] {
        for (law, flow) in laws() {
            let (scenario, column) =
                pulled(element, model, &law, &format!("0.4*sin(pi*t/{SLOW})^2"));
            let results = solve(&scenario);
            let stresses = results.history(column).unwrap();
            let strains = results.history("p.plastic_strain").unwrap();

            let out = root(|plastic| plastic + flow(plastic) / YOUNG - 0.4);
            let back = root(|plastic| (plastic - out) + (flow(out) + flow(plastic)) / YOUNG - 0.4);
            println!("{element}, {model}, {law}");
            assert_close(stresses[1], flow(out), 1e-3);
            assert_close(strains[1], out, 1e-3);
            assert_close(stresses[2], -flow(back), 1e-3);
            assert_close(strains[2], back, 1e-3);
            assert!(number(&results, "/energy_error") < 1e-4);
        }
    }
}

#[test]
fn a_cell_follows_each_law_in_shear() {
    for (element, model) in [
        ("quad4", "plane_strain"),
        ("quad4", "plane_stress"),
        ("hex8", "solid"),
        ("wedge6", "solid"),
    ] {
        for (law, flow) in laws() {
            let motion = [&format!("0.8*y*t/{SLOW}"), "0", "0"];
            let keys = json!({"model": {"kind": model}, "supports": [held("all", &motion[..dim_of(element)])]});
            let results = solve(&cell(element, &law, keys));
            let plastic =
                root(|plastic| 3_f64.sqrt() * plastic + flow(plastic) / 3_f64.sqrt() / SHEAR - 0.8);
            assert_close(
                number(&results, "/probes/p/sxy"),
                flow(plastic) / 3_f64.sqrt(),
                1e-3,
            );
            assert_close(number(&results, "/plastic/peak_strain"), plastic, 1e-3);
        }
    }
}

/// With m = 1 and a steady rate, 1 − θ = exp(−∫ σ_cold dε / ρ w), where w is the work that melts a unit of mass.
#[test]
fn johnson_and_cooks_material_hardens_with_the_rate_and_softens_with_its_own_heat() {
    let law = json!({"johnson_cook": {
        "a": 2, "b": 3, "n": 0.3, "c": 0.05, "rate": 1e-5,
        "m": 1, "room": 20, "melt": 120, "specific_heat": 0.04, "heat_fraction": 0.8,
    }});
    for (element, model) in [
        ("bar2", "bar"),
        ("quad4", "plane_stress"),
        ("hex8", "solid"),
    ] {
        let results = solve(&pulled(element, model, &law, &format!("0.5*t/{SLOW}")).0);
        let of_rate = 1.0 + 0.05 * (0.5 / SLOW / 1e-5).ln();
        let work = |strain: f64| of_rate * (2.0 * strain + 3.0 * strain.powf(1.3) / 1.3);
        let flow =
            |strain: f64| of_rate * (2.0 + 3.0 * strain.powf(0.3)) * (-work(strain) / 5.0).exp();
        let plastic = root(|plastic| plastic + flow(plastic) / YOUNG - 0.5);
        assert_close(number(&results, "/probes/p/sxx"), flow(plastic), 1e-3);
    }
}

#[test]
fn in_small_strain_the_strain_is_the_engineering_one() {
    let (mut scenario, _) = pulled(
        "hex8",
        "solid",
        &laws()[0].0,
        &format!("log(1 + 0.3*sin(pi*t/{SLOW}/2)^2)"),
    );
    scenario["analysis"]["explicit"]["large_strain"] = false.into();
    scenario["supports"][1]["name"] = "grip".into();
    let results = solve(&scenario);
    let stress = (2.0 + 5.0 * 0.3) / (1.0 + 5.0 / YOUNG);
    assert_close(number(&results, "/probes/p/sxx"), stress, 1e-3);
    assert_close(number(&results, "/reactions/grip/0"), stress, 1e-3);
}

/// The block starts stretched along x, and is turned about z in some fifty steps.
#[test]
fn a_stressed_block_keeps_its_stress_as_it_turns() {
    for element in ["quad4", "tri3", "quad9", "hex8", "tet10", "pyramid5"] {
        let motion = [
            "1.001*x*cos(2*pi*t) - y*sin(2*pi*t) - x",
            "1.001*x*sin(2*pi*t) + y*cos(2*pi*t) - y",
            "0",
        ];
        let keys = json!({
            "supports": [held("all", &motion[..dim_of(element)])],
            "analysis": {"explicit": {"end_time": 1}},
            "output": {"samples": 1000, "frames": 0},
        });
        let results = solve(&cell(element, &json!({"yield": 2}), keys));
        let strain = 1.001_f64.ln();
        let across = 1.5 * SHEAR * strain;
        let along = across + 2.0 * SHEAR * strain;
        let [xx, xy] = ["p.sxx", "p.sxy"].map(|column| results.history(column).unwrap());
        for (row, time) in results.times().into_iter().enumerate() {
            let (sin, cos) = (std::f64::consts::TAU * time).sin_cos();
            assert_close(xx[row], along * cos * cos + across * sin * sin, 1e-5);
            assert!(
                (xy[row] - (along - across) * sin * cos).abs() < 1e-5 * along,
                "{element}"
            );
        }
        assert_eq!(number(&results, "/plastic/peak_strain"), 0.0);
    }
}
