//! Restart, threads, files and the estimate of the error.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use cutwave::{Options, Scenario};
use serde_json::{Value, json};

use crate::common::Sandbox;

fn changed(name: &str, changes: Value) -> Scenario {
    let mut scenario = Scenario::load(name).unwrap();
    for (key, value) in changes.as_object().unwrap() {
        scenario.set(key, value.clone()).unwrap();
    }
    scenario.set("accuracy.estimate", false).unwrap();
    scenario
        .set(
            "output",
            json!({"frames": 4, "samples": 70, "plots": false, "peak_stress": true}),
        )
        .unwrap();
    scenario
}

/// The broken run is stopped three times, and has two threads where the whole one has one.
#[test]
fn neither_a_restart_nor_a_thread_changes_a_bit() {
    let ball = json!([{"name": "ball", "shape": {"circle": {"center": [0.06, 0.02], "radius": 0.01}}, "mass": 0.01, "velocity": [-3, 1], "friction": 0.2}]);
    for scenario in [
        changed(
            "taylor_bar_cut",
            json!({"h": 0.0008, "analysis.explicit.end_time": 1e-5, "rigid_bodies.0.friction": 0.1}),
        ),
        changed(
            "taylor_bar_steel",
            json!({"h": 0.0008, "mesh.grid.element": "tri6", "analysis.explicit.end_time": 5e-6}),
        ),
        changed(
            "turned_plate",
            json!({"h": 0.001, "materials.0.plasticity": {"yield": 2e5}, "analysis.explicit.end_time": 5e-5}),
        ),
        changed(
            "holed_plate",
            json!({"h": 0.0005, "rigid_bodies": ball, "analysis.explicit.end_time": 4e-5}),
        ),
        changed(
            "wall",
            json!({"mesh.grid.element": "quad9", "h": 0.002, "analysis.explicit.end_time": 1e-4}),
        ),
    ] {
        let sandbox = Sandbox::new();
        let whole = cutwave::run(
            &scenario,
            &Options::new().out(sandbox.path("whole")).threads(1),
        )
        .unwrap();
        let options = Options::new()
            .out(sandbox.path("out"))
            .threads(2)
            .resume(true);
        for percent in [13, 41, 77] {
            let stop = Arc::new(AtomicBool::new(false));
            let calls = AtomicUsize::new(0);
            let stopping = options
                .clone()
                .stop_on(stop.clone())
                .on_progress(move |done, all| {
                    let has_moved = calls.fetch_add(1, Ordering::Relaxed) > 0;
                    stop.store(has_moved && 100 * done > percent * all, Ordering::Relaxed);
                });
            assert_eq!(
                cutwave::run(&scenario, &stopping)
                    .unwrap_err()
                    .exit_status(),
                130
            );
        }
        let resumed = cutwave::run(&scenario, &options).unwrap();
        assert!(resumed.summary()["resumed_from"].as_u64() > Some(0));
        for file in ["history.csv", "energy.csv"] {
            assert!(
                sandbox.read(&format!("out/{file}")) == sandbox.read(&format!("whole/{file}")),
                "{file}"
            );
        }
        for key in [
            "steps",
            "plastic",
            "rigid_bodies",
            "reactions",
            "peak_stress",
            "time_step",
        ] {
            assert_eq!(resumed.summary()[key], whole.summary()[key], "{key}");
        }
        let [broken, unbroken] = ["out", "whole"].map(|folder| {
            let file = hdf5::File::open(sandbox.path(folder).join("results.vtkhdf")).unwrap();
            file.dataset("VTKHDF/PointData/stress")
                .unwrap()
                .read_raw::<f64>()
                .unwrap()
        });
        assert!(broken == unbroken);
    }
}

#[test]
fn the_files_have_the_plastic_strain_the_bodies_and_the_losses() {
    let sandbox = Sandbox::new();
    let summary = sandbox.run("struck_plate", &["h=0.001"]);
    assert!(
        sandbox.read("out/energy.csv").starts_with(
            "time,kinetic,strain,external_work,dissipated,plastic,hourglass,contact\n"
        )
    );
    let history = sandbox.read("out/history.csv");
    assert!(history.lines().next().unwrap().ends_with(
        "flank.plastic_strain,hammer.ux,hammer.uy,hammer.vx,hammer.vy,hammer.fx,hammer.fy"
    ));
    assert!(summary["probes"]["hammer"].is_null());
    assert!(sandbox.path("out/history_force.png").exists());
    assert!(
        ["Rigid bodies", "plastic strain"]
            .iter()
            .all(|words| sandbox.read("out/report.html").contains(words))
    );

    let fields = hdf5::File::open(sandbox.path("out/results.vtkhdf")).unwrap();
    assert_eq!(fields.dataset("VTKHDF/Steps/Values").unwrap().size(), 20);
    let strains: Vec<f64> = fields
        .dataset("VTKHDF/PointData/plastic_strain")
        .unwrap()
        .read_raw()
        .unwrap();
    let share = strains.into_iter().fold(0.0, f64::max)
        / summary["plastic"]["peak_strain"].as_f64().unwrap();
    assert!((0.5..1.5).contains(&share), "{share}");

    for name in [
        "tip.displacement",
        "flank.plastic_strain",
        "hammer.velocity",
        "hammer.force",
        "energy",
    ] {
        assert!(
            summary["accuracy"]["errors"][name].as_f64() > Some(0.0),
            "{name}"
        );
    }
    assert!(summary["energy_error"].as_f64() < Some(0.02));
}
