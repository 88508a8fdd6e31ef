//! What growth and contact refuse, and what they warn of.

use super::cases::Grown;
use crate::common::Sandbox;

#[test]
fn bad_input_is_refused_with_its_place_and_its_cause() {
    let arc = r#"cracks.0.shape={"arc": {"center": [0, 0], "from": [0.01, 0], "to": [0, 0.01]}}"#;
    let outside = "cracks.0.shape.segment.to=[1, 0.025]";
    let tiny = ["h=0.01", "a=0.002"];
    let plastic = r#"materials.0.plasticity={"yield": 1e9}"#;
    let inclusion = r#"materials.1={"young": 1e9, "poisson": 0.3, "density": 1, "shape": {"circle": {"center": [0, 0], "radius": 0.01}}}"#;
    let heat = ["temperature=1", "materials.0.expansion=1"];
    let meshed = [
        r#"mesh={"conforming": {"min": [0, -1], "max": [1, 1], "size": 0.1}}"#,
        "cracks.0.method=meshed",
    ];
    let explicit = [
        r#"analysis={"explicit": {"end_time": 1}}"#,
        "materials.0.density=1",
        r#"cracks.0.growth={"toughness": 1}"#,
    ];
    let cases: &[(&str, &[&str], &[&str])] = &[
        (
            "fatigue_edge_crack",
            &["cracks.0.growth=null"],
            &["analysis.fatigue", "no crack has a `growth`"],
        ),
        (
            "fatigue_edge_crack",
            &["cracks.0.growth.paris=null"],
            &["cracks.0.growth", "needs `paris`"],
        ),
        (
            "fatigue_edge_crack",
            &["cracks.0.growth.paris.m=0"],
            &["paris.m", "above 0"],
        ),
        (
            "fatigue_edge_crack",
            &["cracks.0.growth.ratio=1"],
            &["growth.ratio", "below 1"],
        ),
        (
            "fatigue_edge_crack",
            &["cracks.0.growth.speed=1"],
            &["growth.speed", "analysis.explicit"],
        ),
        (
            "fatigue_edge_crack",
            &["cracks.0.symmetric=true"],
            &["cracks.0.growth", "symmetric"],
        ),
        (
            "fatigue_edge_crack",
            &[arc],
            &["cracks.0.growth", "only a segment"],
        ),
        (
            "fatigue_edge_crack",
            &meshed,
            &["cracks.0.growth", "a meshed crack cannot grow"],
        ),
        (
            "fatigue_edge_crack",
            &["analysis.fatigue.increment=1e-9"],
            &["extension", "above the limit"],
        ),
        (
            "fatigue_edge_crack",
            &["output.peak_stress=true"],
            &["output.peak_stress"],
        ),
        (
            "fatigue_centre_crack",
            &tiny,
            &["cracks.0", "no K to grow by"],
        ),
        (
            "fatigue_penny",
            &explicit,
            &["cracks.0.growth", "in 3D only by fatigue"],
        ),
        (
            "kalthoff",
            &["cracks.0.growth.speed=1"],
            &["cracks.0.growth", "toughness"],
        ),
        (
            "kalthoff",
            &["cracks.0.growth.ratio=0.1"],
            &["growth.ratio", "analysis.fatigue"],
        ),
        (
            "kalthoff",
            &["mesh.grid.element=quad9"],
            &["needs linear elements", "quad9"],
        ),
        (
            "kalthoff",
            &["analysis.explicit.stiffness=enhanced"],
            &["explicit.stiffness", "time step"],
        ),
        (
            "kalthoff",
            &["analysis.explicit.lumping=row_sum"],
            &["explicit.lumping"],
        ),
        ("kalthoff", &[outside], &["no crack that grows has a front"]),
        ("kalthoff", &[plastic], &["plasticity"]),
        ("kalthoff", &[inclusion], &["materials.1.shape"]),
        ("kalthoff", &heat, &["temperature"]),
        (
            "freund",
            &["v=3000"],
            &["cracks.0.growth.speed", "Rayleigh"],
        ),
        ("freund", &["v=-1"], &["cracks.0.growth.speed", "from 0"]),
        (
            "closed_crack",
            &["cracks.0.symmetric=true"],
            &["cracks.0.contact", "both its lips"],
        ),
        (
            "closed_crack",
            &[plastic],
            &["cracks.0.contact", "plasticity"],
        ),
    ];
    for (scenario, changes, parts) in cases {
        Sandbox::new()
            .try_run(scenario, changes)
            .assert_refused(parts);
    }
}

#[test]
fn growth_and_contact_in_statics_get_warnings() {
    let changes = ["h=0.005", "analysis.static={}", "cracks.0.contact=true"];
    let run = Grown::example("fatigue_edge_crack", &changes);
    assert!(run.warns_of("cracks grow only in") && run.warns_of("has contact"));
}

#[cfg(feature = "mpi")]
#[test]
fn ranks_share_no_growth_in_time_and_leave_fatigue_to_the_first() {
    use crate::common::{Outcome, set};

    let sandbox = Sandbox::new();
    let on_two = |scenario: &str| {
        let mut command = std::process::Command::new("mpirun");
        command.current_dir(sandbox.path(""));
        command.args(["--timeout", "200", "-n", "2", env!("CARGO_BIN_EXE_cutwave")]);
        Outcome::of(
            command
                .args(["run", scenario, "--json"])
                .args(set(&["h=0.002"])),
        )
    };
    on_two("kalthoff").assert_refused(&["cannot be shared between ranks"]);
    let alone = Grown::example("fatigue_edge_crack", &["h=0.002"]);
    let shared = on_two("fatigue_edge_crack").json();
    crate::common::assert_close(shared["fatigue"]["cycles"].clone(), alone.life(), 1e-9);
}
