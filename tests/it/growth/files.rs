//! What a run with growth writes, and how it goes on after it was stopped.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use cutwave::{Options, Scenario};
use serde_json::json;

use super::cases::*;
use crate::common::{Sandbox, assert_close};

fn array(sandbox: &Sandbox, folder: &str, name: &str) -> Vec<f64> {
    let file = hdf5::File::open(sandbox.path(folder).join("results.vtkhdf")).unwrap();
    let dataset = file.dataset(&format!("VTKHDF/{name}")).unwrap();
    dataset.read_raw().unwrap()
}

/// Stops a run at each of some steps and resumes it, and compares its files with those of a run on more threads.
fn resumes_to_the_same_bytes(name: &str, changes: &[(&str, f64)], stops: &[usize]) {
    let sandbox = Sandbox::new();
    let mut scenario = Scenario::load(name).unwrap();
    scenario.set("accuracy.estimate", false).unwrap();
    scenario.set("output.frames", 6).unwrap();
    for &(key, value) in changes {
        scenario.set(key, value).unwrap();
    }
    let resumed = || {
        Options::new()
            .out(sandbox.path("out"))
            .threads(1)
            .resume(true)
    };
    for &last in stops {
        let stop = Arc::new(AtomicBool::new(false));
        let options = resumed().stop_on(stop.clone());
        let options =
            options.on_progress(move |step, _| stop.store(step >= last, Ordering::Relaxed));
        assert_eq!(
            cutwave::run(&scenario, &options).unwrap_err().exit_status(),
            130
        );
    }
    let results = cutwave::run(&scenario, &resumed()).unwrap();
    assert_eq!(results.summary()["resumed_from"], stops[stops.len() - 1]);

    let whole = Options::new().out(sandbox.path("whole")).threads(3);
    let whole = cutwave::run(&scenario, &whole).unwrap();
    for key in ["fronts", "fatigue", "reactions", "warnings"] {
        assert_eq!(results.summary()[key], whole.summary()[key], "{key}");
    }
    for file in [
        "history.csv",
        "energy.csv",
        "fracture.csv",
        "growth.csv",
        "field.png",
    ] {
        let [ours, theirs] =
            ["out", "whole"].map(|folder| std::fs::read(sandbox.path(folder).join(file)).ok());
        assert!(ours == theirs, "{file} differs");
    }
    for name in [
        "Points",
        "Offsets",
        "Steps/Values",
        "Steps/PointOffsets",
        "PointData/stress",
    ] {
        assert!(
            array(&sandbox, "out", name) == array(&sandbox, "whole", name),
            "{name} differs"
        );
    }
}

#[test]
fn running_cracks_resume_to_the_same_bytes() {
    resumes_to_the_same_bytes(
        "holed_plate_running",
        &[("h", 0.0005)],
        &[1, 100, 170, 171, 230, 500],
    );
    resumes_to_the_same_bytes("kalthoff", &[("h", 0.002)], &[80, 150, 200]);
}

#[test]
fn contact_resumes_to_the_same_bytes() {
    resumes_to_the_same_bytes("closed_crack", &[("slant", 0.004)], &[170]);
}

#[test]
fn fatigue_resumes_to_the_same_bytes() {
    let changes = [
        ("h", 0.0025),
        ("angle", 0.5),
        ("analysis.fatigue.increment", 0.004),
    ];
    resumes_to_the_same_bytes("fatigue_centre_crack", &changes, &[1, 3]);
}

#[test]
fn each_frame_shows_the_crack_as_it_then_was() {
    let sandbox = Sandbox::new();
    let changes = [
        "h=0.05",
        "output.frames=4",
        "accuracy.estimate=false",
        "cracks.0.shape.segment.from=[0, 0.01]",
        "cracks.0.shape.segment.to=[5, 0.01]",
    ];
    sandbox.run("freund", &changes);
    let read = |name| array(&sandbox, "out", name);
    let points = read("Points");
    let counts = read("NumberOfPoints");
    let frames = read("Steps/PointOffsets")
        .into_iter()
        .zip(read("Steps/PartOffsets"));
    for ((first, part), time) in frames.zip(read("Steps/Values")) {
        let own = &points.as_chunks::<3>().0[first as usize..][..counts[part as usize] as usize];
        let on_crack = own.iter().filter(|x| (x[1] - 0.01).abs() < 1e-9);
        let cut = on_crack.map(|x| x[0]).fold(0.0, f64::max);
        let tip = 5.0 + 1500.0 * (time - 1.5 * 336.45e-6).max(0.0);
        assert!((0.0..4.0 * 0.05).contains(&(cut - tip)), "{cut} for {tip}");
    }
    let header = "step,time,cycles,crack,front,point,x,y,z,extension,k1,k2,k3,speed\n";
    assert!(sandbox.read("out/growth.csv").starts_with(header));
    assert!(sandbox.read("out/report.html").contains("Crack growth"));
    for file in [
        "growth.svg",
        "k_extension.png",
        "growth_speed.png",
        "growth_path.png",
    ] {
        assert!(sandbox.path("out").join(file).exists(), "{file}");
    }
}

#[test]
fn the_error_of_a_life_is_estimated() {
    let changes = ["h=0.002", "accuracy.estimate=true"];
    let run = Grown::example("fatigue_edge_crack", &changes);
    let k = |length: f64| 45e6 * 0.05_f64.sqrt() * edge_crack_k(length / 0.05);
    let error = (run.life() / integral(0.01, 0.03, |length| 1e29 / k(length).powi(3)) - 1.0).abs();
    let estimate = run.number("/accuracy/errors/fatigue.cycles");
    assert!(
        (0.7 * error..5.0 * error).contains(&estimate),
        "{estimate} for {error}"
    );

    let run = Grown::example("kalthoff", &["accuracy.estimate=true"]);
    assert_eq!(run.summary["accuracy"]["of"], json!(["notch.extension"]));
}

#[test]
fn a_run_that_cannot_go_on_says_why_and_keeps_its_path() {
    // The crack reaches a probe that does not say which lip it follows.
    let sandbox = Sandbox::new();
    let probe = r#"probes=[{"name": "ahead", "at": [5.31, 0]}]"#;
    let outcome = sandbox.try_run("freund", &[&PLAIN[..], &[probe]].concat());
    assert_eq!(outcome.status, 1);
    assert!(outcome.stderr.contains("probes.0") && outcome.stderr.contains("as a crack grew"));
    assert_close(
        sandbox.column("out/growth.csv", "x").pop().unwrap(),
        5.3,
        0.03,
    );
}
