//! Nothing is lost: interrupted runs go on to the same bytes, and folders keep what they held.

use std::fs;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use cutwave::{Options, Results, Scenario};

use crate::common::{Outcome, Sandbox, assert_close, repository, set};

/// A run with voids, a crack, frames and peak stress, and with a checkpoint as often as the disk allows.
const CHANGES: [&str; 5] = [
    "h=0.001",
    "analysis.explicit.end_time=0.002",
    "analysis.explicit.checkpoint_seconds=0.02",
    "output.frames=40",
    "output.plots=false",
];
const FILES: [&str; 3] = ["history.csv", "energy.csv", "fracture.csv"];

fn command(sandbox: &Sandbox, out: &str, more: &[&str]) -> Command {
    let mut command = sandbox.command(&[
        "run",
        "holed_plate_crack",
        "--json",
        "--threads",
        "1",
        "--out",
        out,
    ]);
    command.args(set(&CHANGES)).args(more);
    command
}

/// Starts a run, and waits until its history has this many lines or it has ended.
fn start(sandbox: &Sandbox, more: &[&str], lines: usize) -> Child {
    let mut child = command(sandbox, "out", more)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let written = || {
        fs::read_to_string(sandbox.path("out/history.csv")).map_or(0, |text| text.lines().count())
    };
    let deadline = Instant::now() + Duration::from_secs(60);
    while written() < lines && child.try_wait().unwrap().is_none() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}

/// Resumes to the end, compares with an unbroken run, and gives the step that it began at.
fn resume_and_compare(sandbox: &Sandbox) -> u64 {
    let whole = Outcome::of(&mut command(sandbox, "whole", &[])).json();
    let resumed = Outcome::of(&mut command(sandbox, "out", &["--resume"])).json();
    for file in FILES {
        assert!(
            sandbox.read(&format!("out/{file}")) == sandbox.read(&format!("whole/{file}")),
            "{file} differs"
        );
    }
    for key in [
        "probes",
        "reactions",
        "fronts",
        "peak_stress",
        "energy_error",
    ] {
        assert_eq!(resumed[key], whole[key], "{key}");
    }
    let field = |folder: &str, name: &str| {
        let file = hdf5::File::open(sandbox.path(folder).join("results.vtkhdf")).unwrap();
        file.dataset(&format!("VTKHDF/{name}"))
            .unwrap()
            .read_raw::<f64>()
            .unwrap()
    };
    for name in [
        "Steps/Values",
        "PointData/velocity",
        "PointData/peak_von_mises",
    ] {
        assert!(field("out", name) == field("whole", name), "{name} differs");
    }
    assert!(!sandbox.path("out/checkpoint.bin").exists());
    resumed["resumed_from"].as_u64().unwrap()
}

#[test]
fn a_run_killed_again_and_again_ends_with_the_same_bytes() {
    let sandbox = Sandbox::new();
    for lines in [1, 137, 420, 421, 803, 1190] {
        let mut child = start(&sandbox, &["--resume"], lines);
        child.kill().unwrap();
        child.wait().unwrap();
    }
    assert!(resume_and_compare(&sandbox) > 0);
}

#[test]
fn a_run_killed_before_any_checkpoint_begins_again() {
    let sandbox = Sandbox::new();
    let mut child = start(
        &sandbox,
        &["--set", "analysis.explicit.checkpoint_seconds=1000"],
        100,
    );
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(sandbox.column("out/history.csv", "tip.ux").len() >= 99);
    assert_eq!(resume_and_compare(&sandbox), 0);
}

#[test]
fn a_signal_saves_a_checkpoint_that_only_the_same_model_may_use() {
    for name in ["INT", "TERM"] {
        let sandbox = Sandbox::new();
        let mut child = start(
            &sandbox,
            &["--set", "analysis.explicit.checkpoint_seconds=1000"],
            100,
        );
        signal(&child, name);
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert_eq!(
            Results::open(sandbox.path("out")).unwrap().summary()["status"],
            "interrupted"
        );
        let changed = ["--resume", "--set", "loads.0.pressure=-2e7"];
        Outcome::of(&mut command(&sandbox, "out", &changed)).assert_refused(&["changed"]);
        assert!(resume_and_compare(&sandbox) > 0);
    }
}

#[test]
fn two_runs_cannot_share_a_folder() {
    let sandbox = Sandbox::new();
    let mut child = start(&sandbox, &["--set", "analysis.explicit.end_time=10"], 1);
    let second = sandbox.try_run("bar", &[]);
    child.kill().unwrap();
    child.wait().unwrap();
    second.assert_refused(&["another run"]);
}

/// A limit on the size of files stands in for a full disk.
fn run_with_small_disk(sandbox: &Sandbox) -> Outcome {
    let run = command(sandbox, "out", &[]);
    let mut shell = Command::new("sh");
    shell
        .args(["-c", "ulimit -f 6000; exec \"$@\"", "sh"])
        .arg(run.get_program())
        .args(run.get_args());
    Outcome::of(shell.current_dir(sandbox.path("")))
}

#[test]
fn after_a_full_disk_the_results_open_and_the_run_goes_on() {
    let sandbox = Sandbox::new();
    let outcome = run_with_small_disk(&sandbox);
    assert!(
        outcome.status == 1 && outcome.stderr.contains("cannot write"),
        "{}",
        outcome.stderr
    );
    assert_eq!(
        Results::open(sandbox.path("out")).unwrap().summary()["status"],
        "failed"
    );
    let file = hdf5::File::open(sandbox.path("out/results.vtkhdf")).unwrap();
    assert!(file.dataset("VTKHDF/Steps/Values").unwrap().size() > 1);
    drop(file);
    resume_and_compare(&sandbox);
}

#[test]
fn a_failed_run_keeps_earlier_results_and_a_good_one_replaces_only_its_own() {
    let sandbox = Sandbox::new();
    sandbox.write("out/notes.txt", "mine");
    sandbox.run("bar", &[]);
    let earlier = ["out/history.csv", "out/summary.json"].map(|file| sandbox.read(file));
    assert_eq!(run_with_small_disk(&sandbox).status, 1);
    assert_eq!(
        ["out/history.csv", "out/summary.json"].map(|file| sandbox.read(file)),
        earlier
    );
    assert!(
        sandbox.path("out/results.vtkhdf").exists()
            && sandbox.path("out/unfinished/history.csv").exists()
    );
    sandbox.run("bar", &["eps=0.1", "output.frames=0"]);
    assert_ne!(sandbox.read("out/history.csv"), earlier[0]);
    assert!(
        !sandbox.path("out/results.vtkhdf").exists() && !sandbox.path("out/unfinished").exists()
    );
    assert_eq!(sandbox.read("out/notes.txt"), "mine");
}

#[test]
fn a_foreign_file_with_one_of_our_names_is_left_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("out/history.csv", "mine");
    sandbox
        .try_run("bar", &[])
        .assert_refused(&["history.csv", "did not write"]);
    assert_eq!(
        (
            sandbox.read("out/history.csv"),
            fs::read_dir(sandbox.path("out")).unwrap().count()
        ),
        ("mine".into(), 1)
    );
}

#[test]
fn the_library_stops_on_request_and_resumes() {
    let sandbox = Sandbox::new();
    let scenario = Scenario::load("bar").unwrap();
    let stop = Arc::new(AtomicBool::new(false));
    let options = Options::new().out(sandbox.path("out")).threads(1);
    let halfway = options
        .clone()
        .stop_on(stop.clone())
        .on_progress(move |done, all| stop.store(2 * done > all, Ordering::Relaxed));
    assert_eq!(
        cutwave::run(&scenario, &halfway).unwrap_err().exit_status(),
        130
    );
    let resumed = cutwave::run(&scenario, &options.resume(true)).unwrap();
    assert!(resumed.summary()["resumed_from"].as_u64() > Some(0));
    assert_eq!(
        resumed.history("tip.ux"),
        cutwave::run(&scenario, &Options::new())
            .unwrap()
            .history("tip.ux")
    );
    assert_eq!(
        resumed.history("strain"),
        Results::open(sandbox.path("out"))
            .unwrap()
            .history("strain")
    );
}

/// Puts a stored run in `out`.
fn copy_stored(sandbox: &Sandbox, stored: &str) {
    for file in fs::read_dir(repository(stored)).unwrap() {
        let file = file.unwrap();
        sandbox.write(
            &format!("out/{}", file.file_name().display()),
            fs::read(file.path()).unwrap(),
        );
    }
}

fn resume_stored(sandbox: &Sandbox, stored: &str) -> serde_json::Value {
    copy_stored(sandbox, stored);
    let summary = sandbox
        .cutwave(&[
            "run",
            "out/scenario.json",
            "--out",
            "out",
            "--resume",
            "--json",
        ])
        .json();
    assert!(summary["resumed_from"].as_u64() > Some(0));
    summary
}

/// A version 1 run of a bar under a pull of 1, damped to rest, which is held on a cut surface.
#[test]
fn a_first_checkpoint_with_supports_on_a_cut_surface_resumes_with_a_warning() {
    let summary = resume_stored(&Sandbox::new(), "tests/data/version_1_held_surface");
    assert!(summary["warnings"].to_string().contains("old supports"));
    assert_close(summary["probes"]["end"]["ux"].as_f64().unwrap(), 1.0, 1e-4);
}

/// The same bar, whose step was set by thin cells inside a void.
#[test]
fn a_first_checkpoint_resumes_with_the_step_that_it_had() {
    let summary = resume_stored(&Sandbox::new(), "tests/data/version_1_void_cells");
    assert_eq!(
        summary["time_step"]["critical"],
        summary["time_step"]["critical_uncut"]
    );
    assert_close(summary["probes"]["end"]["ux"].as_f64().unwrap(), 1.0, 1e-4);
}

/// `tests/data/version_1` holds an interrupted run in the first format. Never write it again.
#[test]
fn results_and_a_checkpoint_of_the_first_format_still_open() {
    let sandbox = Sandbox::new();
    copy_stored(&sandbox, "tests/data/version_1");
    let stored = Results::open(sandbox.path("out"))
        .unwrap()
        .history("tip.ux")
        .unwrap();
    sandbox.cutwave(&["plot", "out", "--json"]).json();
    let summary = sandbox
        .cutwave(&[
            "run",
            "out/scenario.json",
            "--out",
            "out",
            "--resume",
            "--json",
        ])
        .json();
    assert!(summary["resumed_from"].as_u64() > Some(0));
    sandbox
        .cutwave(&["run", "out/scenario.json", "--out", "whole", "--json"])
        .json();
    let [resumed, whole] =
        ["out", "whole"].map(|folder| sandbox.column(&format!("{folder}/history.csv"), "tip.ux"));
    assert!(resumed.starts_with(&stored) && resumed.len() == whole.len());
    let peak = whole.iter().fold(0.0, |peak: f64, u| peak.max(u.abs()));
    assert!(
        resumed
            .iter()
            .zip(&whole)
            .all(|(a, b)| (a - b).abs() < 1e-9 * peak)
    );
}

/// HDF5's readers take a shared lock, and fail if a writer holds the file.
#[test]
fn a_viewer_may_have_the_field_file_open_during_a_run_and_its_resumption() {
    let sandbox = Sandbox::new();
    let mut child = start(&sandbox, &[], 300);
    let viewer = fs::File::open(sandbox.path("out/results.vtkhdf")).unwrap();
    viewer.try_lock_shared().unwrap();
    signal(&child, "TERM");
    assert_eq!(child.wait().unwrap().code(), Some(130));

    // Locks that the user insists on stop the run, and leave its checkpoint.
    let mut resume = command(&sandbox, "out", &["--resume"]);
    Outcome::of(resume.env("HDF5_USE_FILE_LOCKING", "TRUE")).assert_refused(&["has locked it"]);
    let resumed = Outcome::of(resume.env_remove("HDF5_USE_FILE_LOCKING"));
    assert!(!format!("{}{}", resumed.json()["warnings"], resumed.stderr).contains("again"));
    assert_eq!(
        viewer.metadata().unwrap().len(),
        fs::metadata(sandbox.path("out/results.vtkhdf"))
            .unwrap()
            .len()
    );
}

/// METIS, which orders a static model's unknowns, has a handler of its own for SIGTERM.
#[test]
fn a_signal_at_any_moment_of_a_static_run_ends_it_cleanly() {
    let sandbox = Sandbox::new();
    let changes = [
        "analysis.static={}",
        "h=0.0005",
        "output.frames=0",
        "output.plots=false",
    ];
    let mut command = sandbox.command(&["run", "holed_plate", "--threads", "2", "--quiet"]);
    command
        .args(set(&changes))
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let began = Instant::now();
    assert!(command.status().unwrap().success());
    let duration = began.elapsed();
    for tenth in 1..8 {
        let mut child = command.spawn().unwrap();
        std::thread::sleep(duration * tenth / 10);
        signal(&child, "TERM");
        let status = child.wait().unwrap();
        assert!(
            matches!(status.code(), Some(0 | 130)),
            "{status} after {tenth} tenths"
        );
    }
}
