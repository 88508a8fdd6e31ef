//! Runs on several ranks against a run on one. `scripts/mpi --test` sets Open MPI up for them.

use std::process::Command;

use crate::common::{Outcome, Sandbox, set};
use crate::solving::difference;

const CUTWAVE: &str = env!("CARGO_BIN_EXE_cutwave");

fn mpirun(sandbox: &Sandbox, arguments: &[&str]) -> Outcome {
    Outcome::of(Command::new("mpirun").current_dir(sandbox.path("")).args(["--timeout", "200"]).args(arguments))
}

fn run(sandbox: &Sandbox, ranks: usize, arguments: &[&str]) -> Outcome {
    mpirun(sandbox, &[&["-n", &ranks.to_string(), CUTWAVE, "run", "--out", "out", "--json"], arguments].concat())
}

#[test]
fn any_number_of_ranks_gives_the_results_of_one() {
    let refined = r#"mesh.refine=[{"near": "crack", "size": 0.0004}]"#;
    let short = "analysis.explicit.end_time=3e-5";
    for (name, changes, probe) in [
        ("holed_plate_crack", &["h=0.0007", short][..], "tip.ux"),
        ("holed_plate_crack", &["h=0.001", short, "mesh.grid.element=tri3", refined], "tip.ux"),
        ("penny_crack_impact", &["h=0.002"], "upper.uz"),
        ("cube_torus", &["h=0.004", "mesh.grid.element=tet4", short], "tip.ux"),
        ("holed_plate", &["h=0.02"], "tip.ux"),
        ("bar", &["n=30"], "tip.ux"),
    ] {
        let sandbox = Sandbox::new();
        let columns = |ranks| {
            let summary =
                run(&sandbox, ranks, &[&[name][..], &set(changes), &set(&["output.plots=false"])].concat()).json();
            let mut columns =
                vec![sandbox.column("out/history.csv", probe), sandbox.column("out/energy.csv", "strain")];
            columns.extend(name.contains("crack").then(|| sandbox.column("out/fracture.csv", "k1")));
            columns.extend(summary["peak_stress"]["von_mises"].as_f64().map(|peak| vec![peak]));
            columns
        };
        let alone = columns(1);
        for ranks in 2..=4 {
            assert!(alone.iter().zip(columns(ranks)).all(|(a, b)| difference(a, &b) < 1e-10), "{name} on {ranks}");
        }
    }
}

#[test]
fn an_error_on_one_rank_ends_all_with_one_message() {
    let sandbox = Sandbox::new();
    sandbox.write("taken", "a file, where a folder should be");
    for (arguments, status, words) in [
        (&["-n", "3", CUTWAVE, "run", "bar", "--set", "materials.0.poisson=0.7"][..], 2, "poisson"),
        (
            &["-n", "3", CUTWAVE, "run", "bar", "--set", "loads.0.pressure=1e100", "--set", "loads.0.amplitude=1e100"],
            1,
            "diverged",
        ),
        (&["-n", "3", CUTWAVE, "run", "bar", "--out", "taken/out"], 2, "taken"),
        (&["-n", "2", CUTWAVE, "run", "bar", ":", "-n", "1", CUTWAVE, "run", "absent.json"], 2, "on rank 2"),
    ] {
        let Outcome { status: found, stderr, .. } = mpirun(&sandbox, arguments);
        assert!(
            found == status && stderr.matches("error: ").count() == 1 && stderr.contains(words),
            "{found}: {stderr}"
        );
    }
}
