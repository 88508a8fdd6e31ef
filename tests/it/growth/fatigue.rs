//! Fatigue in 2D. The lives of the handbook cracks, and the kink, are validation cases.

use std::f64::consts::PI;

use proptest::prelude::*;
use serde_json::{Value, json};

use super::cases::*;
use crate::common::assert_close;
use crate::solving::{coordinate, largest, seeded, with};

fn paris() -> Value {
    json!({"paris": {"c": 1, "m": 3}})
}

/// The strip, held at one end.
fn cycled(element: &str, size: f64, cracks: Value, fatigue: Value) -> Value {
    let keys = json!({
        "cracks": cracks,
        "supports": [{"at": [1, 1], "ux": 0, "uy": 0}, {"at": [0, 1], "uy": 0}],
        "analysis": {"fatigue": fatigue},
    });
    strip(element, size, keys)
}

fn edge_crack(growth: &Value, fatigue: Value) -> Value {
    let crack = segment("edge", [0.0, 0.01], [0.3, 0.01], growth);
    cycled("quad4", 0.04, json!([crack]), fatigue)
}

fn edge_life(from: f64, to: f64) -> f64 {
    integral(from, to, |length| edge_crack_k(length).powi(-3))
}

#[test]
fn halving_the_increment_hardly_changes_a_life() {
    let life = |increment: f64| {
        let change = format!("analysis.fatigue.increment={increment}");
        let changes = [&change, "analysis.fatigue.extension=0.008"];
        Grown::example("fatigue_edge_crack", &changes).life()
    };
    let [long, default, half] = [0.004, 0.002, 0.001].map(life);
    assert_close(default, half, 0.01);
    assert!(
        (long - default) / (default - half) > 3.5,
        "it is not of second order"
    );
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn a_life_does_not_depend_on_where_the_crack_lies_in_the_grid(
        y in coordinate(-0.1, 0.1, 0.04),
        length in coordinate(0.3, 0.4, 0.04),
        element in prop::sample::select(vec!["quad4", "tri3", "quad9"]),
    ) {
        let crack = segment("edge", [-0.1, y], [length, y], &paris());
        let run = Grown::of(&cycled(element, 0.04, json!([crack]), json!({"extension": 0.08, "increment": 0.04})));
        assert_close(run.life(), edge_life(length, length + 0.08), 0.04);
        prop_assert!((run.tip(0)[1] - y).abs() < 0.002);
    }
}

#[test]
fn a_path_past_a_hole_is_the_same_on_turned_grids() {
    let size = 0.001;
    let path = |degrees: f64| {
        let angle = format!("angle={}", degrees.to_radians());
        let changes = [&angle, "h=0.001", "analysis.fatigue.increment=0.002"];
        let run = Grown::example("fatigue_hole", &changes);
        let (sin, cos) = degrees.to_radians().sin_cos();
        let points = run.column("x").into_iter().zip(run.column("y"));
        let turned = points.map(|(x, y)| [x * cos + y * sin, y * cos - x * sin]);
        turned.collect::<Vec<_>>()
    };
    let straight = path(0.0);
    assert!(
        straight.last().unwrap()[1] > 2.0 * size,
        "the hole has not drawn it"
    );
    for turned in [path(17.0), path(45.0)] {
        assert_eq!(turned.len(), straight.len());
        let gaps = turned.iter().zip(&straight);
        assert!(largest(gaps.map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1]))) < 0.1 * size);
    }
}

#[test]
fn a_crack_ends_in_a_hole() {
    let changes = [
        "h=0.001",
        "offset=0.008",
        "analysis.fatigue.increment=0.002",
    ];
    let run = Grown::example("fatigue_hole", &changes);
    let [x, y] = run.tip(0);
    assert_eq!(run.stopped_by(), "boundary");
    assert_close((x - 0.018).hypot(y - 0.008), 0.005, 0.01);
}

#[test]
fn two_cracks_join_and_their_other_tips_go_on_to_the_boundary() {
    let cracks = json!([
        segment("left", [0.2, 0.01], [0.4, 0.01], &paris()),
        segment("right", [0.55, 0.01], [0.75, 0.01], &paris()),
    ]);
    let run = Grown::of(&cycled("quad4", 0.025, cracks, json!({})));
    let ends = [0, 1, 2, 3].map(|front| run.tip(front)[0]);
    assert_eq!((run.stopped_by(), run.front_count()), ("boundary", 4));
    assert!(
        ends[0].abs() < 1e-3 && (ends[3] - 1.0).abs() < 1e-3,
        "{ends:?}"
    );
    assert!((ends[1] - ends[2]).abs() < 1e-3 && (0.4..0.55).contains(&ends[1]));
}

#[test]
fn each_tip_grows_at_its_own_rate() {
    // Two cracks far apart in a wide plate have K = √(πa), so 1/√a falls by π^1.5 N / 2.
    let crack = |name, center: f64, half: f64| {
        segment(name, [center - half, 0.0], [center + half, 0.0], &paris())
    };
    let scenario = json!({
        "mesh": {
            "grid": {"min": [-80, -80], "max": [80, 80], "size": 10, "element": "tri3"},
            "order": 2,
            "refine": [{"near": "long", "size": 0.16}, {"near": "short", "size": 0.16}],
        },
        "cracks": [crack("long", -30.0, 1.5), crack("short", 30.0, 1.0)],
        "supports": [{"at": [80, 80], "ux": 0, "uy": 0}, {"at": [-80, 80], "uy": 0}],
        "analysis": {"fatigue": {"extension": 1.5, "increment": 0.375}},
    });
    let run = Grown::of(&strip("tri3", 1.0, scenario));
    let fall = 1.5_f64.powf(-0.5) - 3.0_f64.powf(-0.5);
    assert_close(run.life(), 2.0 * fall / PI.powf(1.5), 0.01);
    assert_close(
        1.0 + run.number("/fronts/2/extension"),
        (1.0 - fall).powi(-2),
        0.01,
    );
}

#[test]
fn a_run_stops_at_its_cycles_or_at_the_toughness() {
    let cycles = edge_life(0.3, 0.4);
    let run = Grown::of(&edge_crack(
        &paris(),
        json!({"cycles": cycles, "increment": 0.04}),
    ));
    assert_eq!((run.stopped_by(), run.life()), ("cycles", cycles));
    assert_close(run.tip(0)[0], 0.4, 0.015);

    // The ratio halves ΔK, but not the peak.
    let growth = with(
        paris(),
        json!({"toughness": edge_crack_k(0.45), "ratio": 0.5}),
    );
    let run = Grown::of(&edge_crack(&growth, json!({"increment": 0.04})));
    assert_eq!(run.stopped_by(), "toughness");
    assert_close(run.tip(0)[0], 0.45, 0.01);
    assert_close(run.life(), 8.0 * edge_life(0.3, 0.45), 0.03);
}

#[test]
fn a_wedged_crack_comes_to_rest_at_the_threshold() {
    // A pressure p on the middle 2b of the lips gives K = 2p √(a/π) asin(b/a).
    let k = |half: f64| 2.0 * (half / PI).sqrt() * (0.5 / half).asin();
    let growth = with(paris(), json!({"threshold": k(1.5)}));
    let scenario = json!({
        "mesh": {
            "grid": {"min": [-40, -40], "max": [40, 40], "size": 8, "element": "tri6"},
            "refine": [{"near": "wedged", "size": 0.13, "radius": 1.5}],
        },
        "cracks": [segment("wedged", [-1.0, 0.0], [1.0, 0.0], &growth)],
        "supports": [{"on": "y_min", "ux": 0, "uy": 0}],
        "loads": [{"on": "wedged", "where": "abs(x) < 0.5", "pressure": 1}],
        "analysis": {"fatigue": {"increment": 0.3}},
    });
    let run = Grown::of(&strip("tri6", 1.0, scenario));
    assert_eq!(run.stopped_by(), "threshold");
    assert_close(run.tip(1)[0], 1.5, 0.02);
}

#[test]
fn a_crack_that_the_load_closes_does_not_grow() {
    let pressed = json!({"loads": [{"on": ["y_min", "y_max"], "pressure": 1}]});
    let run = Grown::of(&with(edge_crack(&paris(), json!({})), pressed));
    assert_eq!((run.stopped_by(), run.life()), ("threshold", 0.0));
    assert!(run.warns_of("overlap"));
}

#[test]
fn lips_that_overlap_behind_an_open_tip_are_found() {
    // The mouth is pressed shut, and the lips beside the tip are pressed open.
    let keys = json!({
        "cracks": [segment("edge", [0.0, 0.01], [0.6, 0.01], &Value::Null)],
        "supports": [{"on": "x_max", "ux": 0, "uy": 0}],
        "loads": [{"on": "edge", "pressure": "if(x > 0.5, 10, if(x < 0.1, -3, 0))"}],
        "analysis": {"static": {}},
    });
    let run = Grown::of(&strip("quad4", 0.025, keys));
    assert!(run.number("/fronts/0/k/0") > 0.0 && run.warns_of("overlap at (0.0"));
}

#[test]
fn a_ring_that_no_longer_fits_gives_way_to_the_default() {
    let rings = json!({"fracture": {"rings": [[0.1, 0.25]]}});
    let fatigue = json!({"extension": 0.5, "increment": 0.125});
    let run = Grown::of(&with(edge_crack(&paris(), fatigue), rings));
    assert_eq!(run.stopped_by(), "extension");
    assert!(run.warns_of("the default rings"));
}

#[test]
fn a_conforming_mesh_and_enhanced_cells_give_the_same_life() {
    let fatigue = json!({"extension": 0.1, "increment": 0.05});
    let conforming =
        json!({"mesh": {"conforming": {"min": [0, -1], "max": [1, 1], "size": 0.06}, "order": 2}});
    let enhanced = with(fatigue.clone(), json!({"stiffness": "enhanced"}));
    for scenario in [
        with(edge_crack(&paris(), fatigue), conforming),
        edge_crack(&paris(), enhanced),
    ] {
        assert_close(Grown::of(&scenario).life(), edge_life(0.3, 0.4), 0.03);
    }
}

#[test]
fn a_stiff_inclusion_turns_a_crack_away() {
    let stiff = r#"materials.1={"young": 2e12, "poisson": 0.3, "shape": {"circle": {"center": [0.022, 0.009], "radius": 0.005}}}"#;
    let run = Grown::example("fatigue_edge_crack", &["h=0.002", stiff]);
    assert!(run.tip(0)[1] < 0.0);
}

#[test]
fn a_cooled_plate_has_the_life_of_a_stretched_one() {
    let life = |keys: Value, stretch: f64| {
        let supports = json!({"model": {"kind": "plane_stress"}, "loads": [], "supports": [
            {"on": "y_min", "uy": 0}, {"on": "y_max", "uy": stretch}, {"at": [1, 1], "ux": 0},
        ]});
        let scenario = with(edge_crack(&paris(), json!({"extension": 0.16})), supports);
        Grown::of(&with(scenario, keys)).life()
    };
    let cooled =
        json!({"temperature": -1, "materials": [{"young": 1, "poisson": 0.3, "expansion": 1}]});
    assert_close(life(cooled, 0.0), life(json!({}), 2.0), 0.005);
}
