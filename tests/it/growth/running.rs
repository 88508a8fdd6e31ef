//! Cracks that run, and the K of those that stand.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::cases::*;
use crate::common::assert_close;
use crate::solving::{coordinate, largest, seeded, with};

/// Freund's problem: when the wave reaches the crack, K_I at rest at 1.5 times that, E′, and Rayleigh's speed.
const ARRIVAL: f64 = 336.45e-6;
const K_AT_START: f64 = 0.7209 * 500e6 * std::f64::consts::SQRT_2;
const MODULUS: f64 = 210e9 / 0.91;
const RAYLEIGH: f64 = 2947.0;

/// The end of its run.
const END: f64 = 2.9 * ARRIVAL;

fn k_at_rest(time: f64) -> f64 {
    K_AT_START * (2.0 * (time / ARRIVAL - 1.0)).sqrt()
}

#[test]
fn a_running_tip_has_freunds_k() {
    for (speed, factor, element) in [
        (500, 0.8972, "quad4"),
        (1500, 0.6524, "quad4"),
        (1500, 0.6524, "tri3"),
    ] {
        let changes = [format!("v={speed}"), format!("mesh.grid.element={element}")];
        let run = Grown::example("freund", &[&changes[0], &changes[1]]);
        let rows = run.column("time").into_iter().zip(run.column("k1"));
        let running = rows.filter(|(time, _)| *time > 1.75 * ARRIVAL);
        let errors: Vec<f64> = running
            .map(|(time, k)| k / (factor * k_at_rest(time)) - 1.0)
            .collect();
        assert!((errors.iter().sum::<f64>() / errors.len() as f64).abs() < 0.02);
        assert!(largest(errors) < 0.1, "{speed} m/s in {element}");
        assert_close(
            run.number("/fronts/0/extension"),
            f64::from(speed) * (END - 1.5 * ARRIVAL),
            0.01,
        );
    }
}

#[test]
fn the_energy_released_is_dissipated() {
    let run = Grown::example("freund", &["v=500"]);
    let release_rate = |time| (1.0 - 500.0 / RAYLEIGH) * k_at_rest(time).powi(2) / MODULUS;
    let released = 500.0 * integral(1.5 * ARRIVAL, END, release_rate);
    assert_close(run.energy("dissipated"), released, 0.06);
    assert!(run.number("/energy_error") < 1e-3);
}

#[test]
fn a_tip_obeys_freunds_equation_of_motion() {
    let growth = format!(r#"cracks.0.growth={{"toughness": {K_AT_START}, "straight": true}}"#);
    let run = Grown::example("freund", &[&growth, "h=0.01"]);
    let speed = |time| RAYLEIGH * (1.0 - (K_AT_START / k_at_rest(time)).powi(2));
    assert_close(run.number("/fronts/0/started"), 1.5 * ARRIVAL, 0.03);
    assert_close(
        run.number("/fronts/0/extension"),
        integral(1.5 * ARRIVAL, END, speed),
        0.05,
    );
}

#[test]
fn kalthoffs_crack_keeps_the_uncut_step_and_the_energy() {
    for size in ["h=0.002", "h=0.00107"] {
        let run = Grown::example("kalthoff", &[size]);
        let [x, y] = run.tip(0);
        assert!((60.0..75.0).contains(&(y - 0.025).atan2(x - 0.05).to_degrees()) && y > 0.099);
        assert!((14e-6..30e-6).contains(&run.number("/fronts/0/started")));
        assert_eq!(
            run.number("/time_step/critical"),
            run.number("/time_step/critical_uncut")
        );
        assert!(run.number("/energy_error") < 0.01);
        assert!(
            largest(run.column("speed")) < 2803.0,
            "it is faster than Rayleigh's waves"
        );
    }
}

fn struck(element: &str, cracks: Value, end_time: f64) -> Value {
    let keys = json!({"cracks": cracks, "analysis": {"explicit": {"end_time": end_time}}});
    strip(element, 0.04, keys)
}

#[test]
fn a_tip_arrests_when_the_pulse_has_passed() {
    let crack = segment("edge", [0.0, 0.01], [0.3, 0.01], &json!({"toughness": 0.6}));
    let pulse = json!({
        "loads": [{"on": "edge", "where": "x < 0.3", "pressure": 2, "amplitude": "sin(pi*t)^2*(t < 1)"}],
        "absorbing": [{"on": ["y_min", "y_max", "x_max"]}],
    });
    let run = Grown::of(&with(struck("quad4", json!([crack]), 4.0), pulse));
    let speeds = run.column("speed");
    assert!(speeds[speeds.len() / 2..].iter().all(|&speed| speed == 0.0));
    assert!((0.04..0.5).contains(&run.number("/fronts/0/extension")));
}

#[test]
fn tips_join_and_the_body_breaks_in_two() {
    let tough = json!({"toughness": 0.8});
    let cracks = json!([
        segment("left", [0.15, 0.01], [0.4, 0.01], &tough),
        segment("right", [0.6, 0.01], [0.85, 0.01], &tough),
    ]);
    let probes = json!({"probes": [{"name": "half", "at": [0.5, 0.5]}]});
    let run = Grown::of(&with(struck("quad4", cracks, 20.0), probes));
    assert!((run.tip(1)[0] - run.tip(2)[0]).abs() < 0.04);

    // A free half has the unit acceleration of its load, and has lost little to the moment for which it was held.
    let travel = run.number("/probes/half/uy");
    assert!(
        (0.5 * 18.0 * 18.0..0.5 * 20.0 * 20.0).contains(&travel),
        "{travel}"
    );
}

#[test]
fn tips_that_start_beside_each_other_join() {
    let tough = json!({"toughness": 0.8});
    let cracks = json!([
        segment("left", [0.0, 0.0], [0.45, 0.0], &tough),
        segment("right", [0.52, 0.015], [1.0, 0.015], &tough),
    ]);
    let run = Grown::of(&struck("quad4", cracks, 6.0));
    assert!(
        run.energy("kinetic") > 10.0 * run.energy("strain"),
        "the halves are not free"
    );
}

#[test]
fn a_plate_breaks_alike_however_it_lies_on_the_grid() {
    let size = 0.0005;
    let end = |degrees: f64| {
        let (sin, cos) = degrees.to_radians().sin_cos();
        let turned = |x: f64, y: f64| [x * cos - y * sin, x * sin + y * cos];
        let corners = [
            turned(0.0, 0.0),
            turned(0.05, 0.0),
            turned(0.05, 0.05),
            turned(0.0, 0.05),
        ];
        let run = Grown::of(&json!({
            "model": {"kind": "plane_stress", "thickness": 0.002},
            "mesh": {"grid": {"size": size, "element": "quad4"}},
            "materials": [{"young": 210e9, "poisson": 0.3, "density": 7800}],
            "body": {"polygon": {"points": corners}},
            "voids": [{"name": "hole", "shape": {"circle": {"center": turned(0.025, 0.025), "radius": 0.01}}}],
            "cracks": [segment("crack", turned(0.025, 0.025), turned(0.02, 0.038), &json!({"toughness": 30e6}))],
            "supports": [{"face_at": turned(0.0, 0.025), "ux": 0, "uy": 0}],
            "loads": [{"face_at": turned(0.05, 0.025), "pressure": -1.5e8}],
            "analysis": {"explicit": {"end_time": 3e-5}},
        }));
        assert!(run.number("/energy_error") < 0.01);
        let [x, y] = run.tip(0);
        [
            x * cos + y * sin,
            y * cos - x * sin,
            run.number("/fronts/0/started"),
        ]
    };
    let straight = end(0.0);
    assert_close(straight[1], 0.05, 0.001);
    for turned in [end(17.0), end(45.0)] {
        assert!((turned[0] - straight[0]).hypot(turned[1] - straight[1]) < size);
        assert_close(turned[2], straight[2], 0.03);
    }
}

fn slanted(element: &str, tip: [f64; 2]) -> Value {
    let crack = segment("edge", [-0.05, -0.1], tip, &json!({"toughness": 0.6}));
    struck(element, json!([crack]), 4.0)
}

fn tips() -> impl Strategy<Value = [f64; 2]> {
    (coordinate(0.25, 0.4, 0.04), coordinate(-0.2, 0.2, 0.04)).prop_map(Into::into)
}

proptest! {
    #![proptest_config(seeded(8))]

    /// In a body that also moves at V, the kinetic energy is greater by M V²/2 + V · P. The loads give no momentum P.
    #[test]
    fn growth_keeps_mass_and_momentum(tip in tips(), element in prop::sample::select(vec!["quad4", "tri3"])) {
        let at_rest = Grown::of(&slanted(element, tip));
        let moving = Grown::of(&with(slanted(element, tip), json!({"initial": {"velocity": [3, 4]}})));
        prop_assert!(at_rest.number("/fronts/0/extension") > 0.5);
        assert_close(moving.energy("kinetic") - at_rest.energy("kinetic"), 25.0, 1e-6);
        prop_assert!(at_rest.number("/energy_error") < 0.01);
    }

    /// A load on every node, however slight, has the model built again at every cut.
    #[test]
    fn following_a_cut_is_the_same_as_building_the_model_again(
        tip in tips(),
        kind in prop::sample::select(vec!["plane_strain", "axisymmetric"]),
    ) {
        let followed = with(slanted("quad4", tip), json!({"model": {"kind": kind}, "analysis": {"explicit": {"end_time": 2.5}}}));
        let mut rebuilt = followed.clone();
        rebuilt["loads"].as_array_mut().unwrap().push(json!({"gravity": [0, 1e-30]}));
        let [followed, rebuilt] = [&followed, &rebuilt].map(Grown::of);
        prop_assert!(followed.number("/fronts/0/extension") > 0.1);
        assert_close(followed.number("/fronts/0/extension"), rebuilt.number("/fronts/0/extension"), 1e-6);
        for energy in ["kinetic", "strain", "dissipated"] {
            assert_close(followed.energy(energy), rebuilt.energy(energy), 1e-6);
        }
    }
}

/// K_I of an edge crack in a strip that is damped to rest.
fn settled_k(element: &str, stiffness: &str, length: f64, growth: &Value) -> f64 {
    let keys = json!({
        "mesh": {"grid": {"min": [0, -1.513], "max": [1, 1.487], "size": 0.05, "element": element}},
        "cracks": [segment("edge", [-0.1, 0.0], [length, 0.0], growth)],
        "analysis": {"explicit": {"end_time": 100, "damping": 0.3, "stiffness": stiffness}},
        "output": {"samples": 2},
    });
    Grown::of(&strip(element, 0.05, keys)).number("/fronts/0/k/0")
}

#[test]
fn a_standing_tip_has_the_static_k_anywhere_in_any_cell() {
    // A tenth of a cell in the crack's length is 1.7% in K.
    for length in [0.5, 0.513, 0.53, 0.54] {
        for (element, stiffness) in [("quad9", "exact"), ("quad4", "enhanced")] {
            let k = settled_k(element, stiffness, length, &Value::Null);
            assert_close(k, edge_crack_k(length), 0.02);
        }
        let k = settled_k("quad4", "proportional", length, &json!({"toughness": 1e9}));
        assert_close(k, edge_crack_k(length), 0.035);
    }
}
