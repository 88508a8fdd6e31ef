//! Bad input ends with status 2, names its key and its cause, and touches no output.

use std::process::Command;

use crate::common::{Outcome, Sandbox, repository, set};

#[test]
fn mistakes_name_their_line_key_and_cause() {
    let plate = std::fs::read_to_string(repository("scenarios/holed_plate.json"))
        .unwrap()
        .replace("0.00025", "0.002");
    let cases: [(&str, &str, &[&str]); 12] = [
        (
            "\"young\"",
            "\"yuong\"",
            &["plate.json:6: materials.0.yuong", "did you mean \"young\""],
        ),
        (
            "0.3,",
            "0.5,",
            &["plate.json:6: materials.0.poisson", "below 0.5"],
        ),
        (
            "\"size\": \"h\"",
            "\"size\": \"-h\"",
            &["plate.json:5: mesh.grid.size", "positive"],
        ),
        (
            "D/2",
            "sqrt(-D)",
            &["plate.json:7: voids.0.shape.circle.radius", "NaN"],
        ),
        (
            "1e5",
            "\"sqrt(y - 0.025)\"",
            &["plate.json:9: loads.0", "NaN"],
        ),
        (
            "x_max",
            "right",
            &["plate.json:9: loads.0.on", "x_max", "hole"],
        ),
        (
            "\"on\": \"x_min\"",
            "\"where\": \"x < -1\"",
            &["plate.json:8: supports.0", "select"],
        ),
        (
            "[0.05, 0.025]",
            "[0.025, 0.025]",
            &["plate.json:11: probes.0", "void"],
        ),
        ("D/2", "1", &["plate.json", "material"]),
        (
            "5e-4",
            "5e-4, \"time_step\": 1e-5",
            &["plate.json:10: analysis.explicit.time_step", "limit"],
        ),
        (
            "\"ux\": 0,",
            "\"ux\": 0, \"ux\": 1,",
            &["plate.json:8", "\"ux\" is repeated"],
        ),
        (
            "\"explicit\": { \"end_time\": 5e-4 }",
            "\"static\": { \"times\": [2, 1] }",
            &["plate.json:10", "order"],
        ),
    ];
    for (right, wrong, parts) in cases {
        let sandbox = Sandbox::new();
        sandbox.write("plate.json", plate.replacen(right, wrong, 1));
        let outcome = sandbox.try_run("plate.json", &[]);
        outcome.assert_refused(parts);
        assert!(
            outcome.stdout.is_empty() && !sandbox.path("out").exists(),
            "{wrong}"
        );
    }
}

#[test]
fn bad_arguments_are_refused() {
    let sandbox = Sandbox::new();
    sandbox
        .cutwave(&["run", "holed_plat"])
        .assert_refused(&["did you mean \"holed_plate\""]);
    sandbox
        .cutwave(&["run", "--set", "d=1"])
        .assert_refused(&["did you mean \"D\""]);
    sandbox
        .cutwave(&["run", "--set", "D"])
        .assert_refused(&["KEY=VALUE"]);
    sandbox
        .cutwave(&["run", "--threads", "0"])
        .assert_refused(&["--threads"]);
    sandbox
        .cutwave(&["validate", "kirsh"])
        .assert_refused(&["did you mean \"kirsch\""]);
    sandbox
        .cutwave(&["check", "."])
        .assert_refused(&["not a regular file"]);
    assert!(!sandbox.path("outputs").exists());
}

/// Asserts a refusal that names its cause, within 2 GB of address space and two seconds of processor time.
#[track_caller]
fn assert_limited(sandbox: &Sandbox, arguments: &[&str], cause: &str) {
    let mut shell = Command::new("sh");
    shell.args([
        "-c",
        "ulimit -v 2000000; ulimit -t 2; exec \"$@\"",
        "sh",
        env!("CARGO_BIN_EXE_cutwave"),
    ]);
    Outcome::of(
        shell
            .args(arguments)
            .args(["--threads", "2"])
            .current_dir(sandbox.path("")),
    )
    .assert_refused(&[cause]);
    assert!(!sandbox.path("outputs").exists());
}

#[test]
fn absurd_sizes_are_refused_at_once() {
    let deep_formula = format!("D={}1{}", "(".repeat(20_000), ")".repeat(20_000));
    let deep_shape = format!(
        "body={}{{}}{}",
        "{\"union\":[".repeat(5000),
        "]}".repeat(5000)
    );
    let array = r#"voids.0.shape={"array": {"shape": {"circle": {"center": [0, 0], "radius": 1e-9}},
        "step": [1e-8, 1e-8], "count": [1000000, 1000000]}}"#;
    let changes = [
        "h=1e-7",
        "h=1e-50",
        r#"mesh={"conforming": {"min": [0, 0], "max": [0.05, 0.05], "size": 1e-8}}"#,
        "analysis.explicit.end_time=1e9",
        "output.frames=1e9",
        &deep_formula,
        &deep_shape,
        array,
    ];
    for change in changes {
        assert_limited(&Sandbox::new(), &["run", "--set", change], "limit");
    }
}

#[test]
fn include_loops_and_counts_that_a_file_cannot_hold_are_refused_at_once() {
    let sandbox = Sandbox::new();
    sandbox.write("a.inp", "*Heading\n*Include, input=b.inp\n");
    sandbox.write("b.inp", "*Include, input=a.inp\n");
    sandbox.write(
        "a.msh",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4000000000\n1 0 0 0\n$EndNodes\n",
    );
    sandbox.write(
        "a.stl",
        [&[0; 80][..], &4_000_000_000_u32.to_le_bytes(), &[0; 50]].concat(),
    );
    let cases = [
        ("mesh.file.path=a.inp", "includes itself"),
        ("mesh.file.path=a.msh", "4000000000"),
        ("body.stl.path=a.stl", "4000000000"),
    ];
    for (change, cause) in cases {
        assert_limited(&sandbox, &["run", "cube_sphere", "--set", change], cause);
    }
}

#[test]
fn parameters_and_studies_cannot_multiply_without_bound() {
    let sandbox = Sandbox::new();
    let doubling: Vec<String> = (0..60)
        .map(|n| format!("parameters.p{n}=p{0} + p{0}", n + 1))
        .collect();
    let changes: Vec<&str> = doubling
        .iter()
        .map(String::as_str)
        .chain(["parameters.p60=x"])
        .collect();
    assert_limited(&sandbox, &[vec!["run"], set(&changes)].concat(), "limit");
    let values: Vec<usize> = (1..1000).collect();
    let study = serde_json::json!({ "scenario": "bar", "vary": { "n": values, "L": values, "eps": values } });
    sandbox.write("study.json", study.to_string());
    assert_limited(&sandbox, &["study", "study.json"], "limit");
}
