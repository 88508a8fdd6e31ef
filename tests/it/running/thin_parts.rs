//! A part that fills little of its box costs what its material does.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use cutwave::{Options, Scenario};
use serde_json::json;

use crate::common::Sandbox;

/// A rod of two materials, on the diagonal of a box of so many unit cells along each side.
fn rod(cells: usize) -> Scenario {
    let scenario = json!({
        "model": { "kind": "solid" },
        "mesh": { "grid": { "min": [0, 0, 0], "max": [cells, cells, cells], "size": 1, "element": "hex8" } },
        "materials": [
            { "young": 1, "poisson": 0.3, "density": 1 },
            { "young": 2, "poisson": 0.3, "density": 1, "where": "x > 9" }
        ],
        "body": { "cylinder": { "from": [2.1, 2.2, 2.3], "to": [17.1, 17.2, 17.3], "radius": 1.4 } },
        "supports": [{ "where": "x < 3.5", "ux": 0, "uy": 0, "uz": 0 }],
        "initial": { "velocity": ["x / 100", 0, 0] },
        "analysis": { "explicit": { "end_time": 20 } },
        "probes": [{ "name": "tip", "at": [16, 16, 16] }],
        "output": { "frames": 4, "peak_stress": true, "plots": false },
        "accuracy": { "estimate": false }
    });
    Scenario::from_json(&scenario.to_string()).unwrap()
}

#[test]
fn a_vast_box_is_neither_refused_nor_counted() {
    let tight = cutwave::check(&rod(20)).unwrap();
    let vast = cutwave::check(&rod(1024)).unwrap();
    for key in ["/mesh/nodes", "/mesh/elements", "/steps"] {
        let count = tight.summary().pointer(key).unwrap();
        assert_eq!(vast.summary().pointer(key), Some(count), "{key}");
    }
    let memory = |results: &cutwave::Results| results.summary()["memory_bytes"].as_f64().unwrap();
    assert!(memory(&vast) < 1.1 * memory(&tight));
}

#[test]
fn a_material_that_lies_only_in_the_void_counts_in_the_uncut_step() {
    let uncut_step = |condition: &str| {
        let mut scenario = rod(20);
        scenario.set("materials.1.where", condition).unwrap();
        cutwave::check(&scenario).unwrap().summary()["time_step"]["critical_uncut"].as_f64()
    };
    assert_eq!(
        uncut_step("x - y > 15").unwrap(),
        uncut_step("x > 9").unwrap()
    );
}

#[test]
fn a_checkpoint_leaves_the_void_out() {
    const CELLS: usize = 30;
    let sandbox = Sandbox::new();
    let scenario = rod(CELLS);
    let into = |folder| Options::new().out(sandbox.path(folder)).threads(1);
    let stop = Arc::new(AtomicBool::new(false));
    let halfway = into("out")
        .stop_on(stop.clone())
        .on_progress(move |done, all| stop.store(2 * done > all, Ordering::Relaxed));
    assert!(cutwave::run(&scenario, &halfway).is_err());
    let checkpoint = fs::metadata(sandbox.path("out/checkpoint.bin")).unwrap();
    assert!(checkpoint.len() < (size_of::<f64>() * CELLS.pow(3)) as u64);

    let resumed = cutwave::run(&scenario, &into("out").resume(true)).unwrap();
    let whole = cutwave::run(&scenario, &into("whole")).unwrap();
    assert!(resumed.summary()["resumed_from"].as_u64() > Some(0));
    assert_eq!(resumed.history("tip.ux"), whole.history("tip.ux"));
    assert_eq!(
        resumed.summary()["peak_stress"],
        whole.summary()["peak_stress"]
    );
}
