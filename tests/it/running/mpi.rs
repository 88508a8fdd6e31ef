//! Runs on several ranks against a run on one. `scripts/mpi --test` sets Open MPI up for them.

use std::fs;
use std::process::Command;

use crate::common::{Outcome, Sandbox, assert_close, set};
use crate::solving::difference;

const CUTWAVE: &str = env!("CARGO_BIN_EXE_cutwave");

fn mpirun(sandbox: &Sandbox, arguments: &[&str]) -> Outcome {
    Outcome::of(
        Command::new("mpirun")
            .current_dir(sandbox.path(""))
            .args(["--timeout", "200"])
            .args(arguments),
    )
}

fn run(sandbox: &Sandbox, ranks: usize, arguments: &[&str]) -> Outcome {
    mpirun(
        sandbox,
        &[
            &[
                "-n",
                &ranks.to_string(),
                CUTWAVE,
                "run",
                "--out",
                "out",
                "--json",
            ],
            arguments,
        ]
        .concat(),
    )
}

#[test]
fn ranks_estimate_and_refine_as_one_does() {
    for (name, changes) in [
        ("holed_plate", &["h=0.002", "accuracy.tolerance=0.15"][..]),
        ("holed_plate_crack", &["h=0.002"]),
        (
            "lame_sphere",
            &["mesh=null", r#"supports=[{"at": [1.5, 0], "uy": 0}]"#],
        ),
    ] {
        let sandbox = Sandbox::new();
        let arguments = [&[name][..], &set(changes), &set(&["output.plots=false"])].concat();
        let [alone, shared] = [1, 3].map(|ranks| run(&sandbox, ranks, &arguments).json());
        assert_eq!(shared["accuracy"]["sizes"], alone["accuracy"]["sizes"]);
        let worst = alone["accuracy"]["worst"].as_f64().unwrap();
        assert_close(shared["accuracy"]["worst"].clone(), worst, 1e-6);
    }
}

#[test]
fn any_number_of_ranks_gives_the_results_of_one() {
    let refined = r#"mesh.refine=[{"near": "crack", "size": 0.0004}]"#;
    let short = "analysis.explicit.end_time=3e-5";
    for (name, changes, probe) in [
        ("holed_plate_crack", &["h=0.0007", short][..], "tip.ux"),
        (
            "holed_plate_crack",
            &["h=0.001", short, "mesh.grid.element=tri3", refined],
            "tip.ux",
        ),
        ("penny_crack_impact", &["h=0.002"], "upper.uz"),
        (
            "cube_torus",
            &["h=0.004", "mesh.grid.element=tet4", short],
            "tip.ux",
        ),
        ("holed_plate", &["h=0.02"], "tip.ux"),
        ("bar", &["n=30"], "tip.ux"),
        (
            "taylor_bar_cut",
            &["h=0.0008", "analysis.explicit.end_time=2e-6"],
            "foot.ux",
        ),
        (
            "hertz_impact",
            &["h=0.0004", "analysis.explicit.end_time=1e-5"],
            "ball.fy",
        ),
        (
            "turned_plate",
            &["h=0.001", short, r#"materials.0.plasticity={"yield": 2e5}"#],
            "tip.ux",
        ),
        (
            "turned_plate",
            &["h=0.001", short, r#"supports.0.uy="1e-3*t""#],
            "tip.ux",
        ),
        (
            "holed_plate_crack",
            &["h=0.001", short, "mesh.grid.element=quad9"],
            "tip.ux",
        ),
        (
            "bracket",
            &["h=0.008", "analysis.explicit.end_time=1e-5"],
            "tip.ux",
        ),
        (
            "bracket",
            &[
                "h=0.003",
                short,
                "mesh.grid.element=hex8",
                "analysis.explicit.stiffness=enhanced",
            ],
            "tip.ux",
        ),
    ] {
        let sandbox = Sandbox::new();
        let columns = |ranks| {
            let summary = run(
                &sandbox,
                ranks,
                &[
                    &[name][..],
                    &set(changes),
                    &set(&["output.plots=false", "accuracy.estimate=false"]),
                ]
                .concat(),
            )
            .json();
            let mut columns = vec![
                sandbox.column("out/history.csv", probe),
                sandbox.column("out/energy.csv", "strain"),
            ];
            columns.extend(
                name.contains("crack")
                    .then(|| sandbox.column("out/fracture.csv", "k1")),
            );
            columns.extend(
                summary["peak_stress"]["von_mises"]
                    .as_f64()
                    .map(|peak| vec![peak]),
            );
            columns
        };
        let alone = columns(1);
        for ranks in 2..=4 {
            assert!(
                alone
                    .iter()
                    .zip(columns(ranks))
                    .all(|(a, b)| difference(a, &b) < 1e-10),
                "{name} on {ranks}"
            );
        }
    }
}

#[test]
fn an_error_on_one_rank_ends_all_with_one_message() {
    let sandbox = Sandbox::new();
    sandbox.write("taken", "a file, where a folder should be");
    for (arguments, status, words) in [
        (
            &[
                "-n",
                "3",
                CUTWAVE,
                "run",
                "bar",
                "--set",
                "materials.0.poisson=0.7",
            ][..],
            2,
            "poisson",
        ),
        (
            &[
                "-n",
                "3",
                CUTWAVE,
                "run",
                "bar",
                "--set",
                "loads.0.pressure=1e100",
                "--set",
                "loads.0.amplitude=1e100",
            ],
            1,
            "diverged",
        ),
        (
            &["-n", "3", CUTWAVE, "run", "bar", "--out", "taken/out"],
            2,
            "taken",
        ),
        (
            &[
                "-n",
                "2",
                CUTWAVE,
                "run",
                "bar",
                ":",
                "-n",
                "1",
                CUTWAVE,
                "run",
                "absent.json",
            ],
            2,
            "on rank 2",
        ),
    ] {
        let Outcome {
            status: found,
            stderr,
            ..
        } = mpirun(&sandbox, arguments);
        assert!(
            found == status && stderr.matches("error: ").count() == 1 && stderr.contains(words),
            "{found}: {stderr}"
        );
    }
}

#[test]
fn each_rank_holds_only_its_part() {
    let sandbox = Sandbox::new();
    let changes = set(&[
        "h=0.0004",
        "analysis.explicit.end_time=1e-7",
        "output.frames=0",
    ]);
    // Each rank writes a file of its own: on the shared standard output, their lines can run together.
    let measure = "import os, pathlib, resource as r, subprocess as s, sys; s.run(sys.argv[2:], check=True); \
                   pathlib.Path(sys.argv[1], str(os.getpid())).write_text(str(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss))";
    let peak = |ranks: usize| {
        let count = ranks.to_string();
        let folder = sandbox.path(&count);
        fs::create_dir(&folder).unwrap();
        let run = [
            "-n",
            &count,
            "python3",
            "-c",
            measure,
            &count,
            CUTWAVE,
            "run",
            "cube_sphere",
            "--quiet",
        ];
        let outcome = mpirun(&sandbox, &[&run[..], &changes].concat());
        assert_eq!(
            (outcome.status, outcome.stdout.as_str()),
            (0, ""),
            "{}",
            outcome.stderr
        );
        let texts = fs::read_dir(folder)
            .unwrap()
            .map(|file| fs::read_to_string(file.unwrap().path()).unwrap());
        let sizes: Vec<f64> = texts.map(|text| text.parse().unwrap()).collect();
        assert_eq!(sizes.len(), ranks);
        sizes.into_iter().fold(0.0, f64::max)
    };
    let peaks = [1, 2, 4].map(peak);
    assert!(
        peaks[1] < 0.75 * peaks[0] && peaks[2] < 0.85 * peaks[1],
        "{peaks:?}"
    );
}

#[test]
fn ranks_that_are_killed_go_on_from_their_checkpoint_in_another_number() {
    let sandbox = Sandbox::new();
    let changes = [
        "h=0.001",
        "analysis.explicit.end_time=0.002",
        "output.frames=0",
        "output.plots=false",
    ];
    let arguments = [&["holed_plate_crack"][..], &set(&changes)].concat();
    let often = set(&["analysis.explicit.checkpoint_seconds=0.01"]);
    // Each rank is killed once the history has a hundred rows.
    let watch = "\"$@\" & while kill -0 $! && [ $(cat out/history.csv | wc -l) -lt 100 ]; do sleep 0.01; done; kill -9 $!; wait";
    let start = [
        "-n", "2", "sh", "-c", watch, "sh", CUTWAVE, "run", "--out", "out",
    ];
    mpirun(&sandbox, &[&start[..], &arguments, &often].concat());
    let resumed = run(&sandbox, 3, &[&arguments[..], &["--resume"]].concat()).json();
    assert!(resumed["resumed_from"].as_u64() > Some(0));
    let history = sandbox.column("out/history.csv", "tip.ux");
    run(&sandbox, 1, &arguments).json();
    assert!(difference(&sandbox.column("out/history.csv", "tip.ux"), &history) < 1e-10);
}

/// Eight ranks cut the grid of long lines across all three axes. Energies and reactions count each node once, ghosts or not.
#[test]
fn blocks_of_up_to_eight_ranks_give_the_history_of_one() {
    let brief = [
        "analysis.explicit.end_time=1.5e-5",
        "supports.0.name=held",
        "output.frames=0",
        "output.plots=false",
        "accuracy.estimate=false",
    ];
    let walls = [
        "h=0.0015",
        "mesh.grid.element=hex8",
        "analysis.explicit.stiffness=enhanced",
    ];
    let long_lines = r#"mesh.grid={"min": [0, 0, 0], "max": [0.05, 0.05, 0.05], "cells": [60, 14, 14], "element": "hex8"}"#;
    for (name, changes, counts) in [
        ("cube_sphere", &[long_lines][..], &[2, 8][..]),
        (
            "cube_sphere",
            &["h=0.002", "mesh.grid.element=hex8"][..],
            &[2, 3, 4, 5, 6, 7, 8][..],
        ),
        ("cube_sphere", &["h=0.005", "mesh.grid.element=tet4"], &[8]),
        ("cube_torus", &["h=0.005", "mesh.grid.element=hex27"], &[8]),
        ("bracket", &walls, &[5, 8]),
        ("holed_plate_crack", &["h=0.0007"], &[6, 8]),
        ("holed_plate", &["h=0.02"], &[8]),
    ] {
        let sandbox = Sandbox::new();
        let results = |ranks: usize| {
            let arguments = [&[name][..], &set(changes), &set(&brief)].concat();
            let summary = run(&sandbox, ranks, &arguments).json();
            let energies = ["kinetic", "strain", "external_work"]
                .map(|name| sandbox.column("out/energy.csv", name));
            let mut columns = energies.to_vec();
            columns.push(sandbox.column("out/history.csv", "tip.ux"));
            (columns, summary["reactions"].clone())
        };
        let (alone, reactions) = results(1);
        for &ranks in counts {
            let (shared, own_reactions) = results(ranks);
            for (a, b) in alone.iter().zip(&shared) {
                assert!(difference(a, b) < 1e-10, "{name} on {ranks}");
            }
            let forces = |reactions: &serde_json::Value| -> Vec<f64> {
                let supports = reactions.as_object().unwrap().values();
                supports
                    .flat_map(|force| force.as_array().unwrap())
                    .map(|part| part.as_f64().unwrap())
                    .collect()
            };
            assert!(
                difference(&forces(&reactions), &forces(&own_reactions)) < 1e-8,
                "{name} on {ranks}"
            );
        }
    }
}
