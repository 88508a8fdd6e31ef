use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::Result;

fn plate(changes: &[(&str, &str)]) -> Result<Checked> {
    let mut scenario = Scenario::load("holed_plate")?;
    for (key, value) in changes {
        scenario.set(key, value)?;
    }
    scenario.checked()
}

#[test]
fn every_built_in_scenario_is_sound() {
    for name in Shelf::Scenarios.names() {
        assert_eq!(
            Scenario::load(name)
                .unwrap()
                .checked()
                .unwrap()
                .spec
                .warnings,
            [""; 0],
            "{name}"
        );
    }
}

#[test]
fn parameters_refer_to_each_other_in_any_order() {
    let spec = plate(&[("h", "2*w"), ("parameters.w", "D/8")])
        .unwrap()
        .spec;
    assert!(matches!(
        spec.mesh.source,
        MeshSource::Grid {
            cells: [10, 10, 1],
            ..
        }
    ));
}

#[test]
fn setting_a_key_drops_its_alternatives() {
    let spec = plate(&[
        ("analysis.static", "{}"),
        ("mesh.grid.cells", "[3, 4]"),
        ("voids.hole", "null"),
    ])
    .unwrap()
    .spec;
    assert!(matches!(spec.analysis, Analysis::Static { .. }) && spec.voids.is_empty());
    assert!(matches!(
        spec.mesh.source,
        MeshSource::Grid {
            cells: [3, 4, 1],
            ..
        }
    ));
}

#[test]
fn bad_values_name_their_key_and_cause() {
    let cases = [
        (
            "materials.0.poison",
            "0.3",
            "materials.0.poison: unknown key\n  help: did you mean \"poisson\"?",
        ),
        (
            "materials.0.poisson",
            "0.5",
            "materials.0.poisson: is 0.5, but must be above -1 and below 0.5",
        ),
        (
            "materials.0.density",
            "null",
            "materials.0.density: this key is missing",
        ),
        ("h", "-1", "mesh.grid.size: is -1, but must be positive"),
        (
            "h",
            "1e-30",
            "mesh.grid.size: the grid has more than the limit",
        ),
        ("h", "x", "mesh.grid.size: this value cannot depend on x"),
        (
            "D",
            "sqrt(-1)",
            "parameters.D: the formula \"sqrt(-1)\" gives NaN",
        ),
        ("D", "2*D", "parameters.D: is defined by itself"),
        ("d", "1", "d: is neither a parameter nor a key"),
        (
            "mesh.grid.element",
            "hex8",
            "hex8 is 3D, but the model is 2D",
        ),
        (
            "probes.0.at",
            "[0, 0, 0]",
            "probes.0.at: expected a list of 2 values",
        ),
        (
            "probes.1",
            r#"{"name": "tip", "at": [0, 0]}"#,
            "probes.1.name: \"tip\" names two",
        ),
        (
            "loads.0.amplitude.table",
            "[[1, 0], [0, 1]]",
            "loads.0.amplitude.table.1: the times are out of order",
        ),
        (
            "loads.7.pressure",
            "1",
            "loads.7: the list has no such item",
        ),
        (
            "supports.0.uz",
            "0",
            "supports.0.uz: a 2D model has no such component",
        ),
        (
            "body.polygon.points",
            "[[0, 0], [1, 1], [1, 0], [0, 1]]",
            "the outline crosses itself",
        ),
        (
            "body.polygon.points",
            "[[0, 0], [1, 0], [2, 0]]",
            "the outline crosses itself",
        ),
        ("output", "3", "output: expected an object"),
        ("version", "2", "this release reads version 1"),
    ];
    for (key, value, part) in cases {
        let error = plate(&[(key, value)]).err().unwrap();
        assert!(
            error.to_string().contains(part) && error.exit_status() == 2,
            "{error}"
        );
    }
}

#[test]
fn the_fingerprint_follows_the_model_alone() {
    let fingerprint = |changes| plate(changes).unwrap().fingerprint("").unwrap();
    let same = [
        ("title", "a"),
        ("analysis.explicit.checkpoint_seconds", "1"),
        ("output.plots", "false"),
    ];
    assert_eq!(fingerprint(&[]), fingerprint(&same));
    assert_ne!(
        fingerprint(&[]),
        fingerprint(&[("loads.0.pressure", "2e5")])
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn damaged_scenarios_never_panic(
        name in prop::sample::select(Shelf::Scenarios.names()),
        (start, length) in (any::<prop::sample::Index>(), 0..6_usize),
        patch in r#"[\[\]{}",:/*\\é0-9e-]{0,3}|null|\[\]|\{\}"#,
    ) {
        let mut text: Vec<char> = Shelf::Scenarios.text(name).unwrap().chars().collect();
        let start = start.index(text.len() - length);
        text.splice(start..start + length, patch.chars());
        if let Err(error) = Scenario::from_json(&String::from_iter(text)).and_then(|scenario| scenario.checked()) {
            prop_assert_eq!(error.exit_status(), 2);
        }
    }

    #[test]
    fn damaged_tables_never_panic(text in "[0-9,;.\t\n \"#eé−-]{0,40}") {
        let _ = Table::parse(&text, "f").and_then(|table| table.series(None));
    }
}
