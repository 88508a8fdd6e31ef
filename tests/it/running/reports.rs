//! Names in a report stay text, whatever they hold.

use serde_json::json;

use crate::common::Sandbox;
use crate::solving::*;

/// Text that would end a title, a script or an attribute, add an element, and be read as a template.
fn hostile(name: &str) -> String {
    format!("{name}</title></script>\"'><b>{{{{ 6 * 7 }}}}&")
}

#[track_caller]
fn assert_escaped(html: &str, names: &[&str]) {
    assert!(!html.contains("<b>") && html.matches("</title>").count() == 1);
    assert!(html.contains("&lt;b&gt;{{ 6 * 7 }}&amp;"));
    for name in names {
        assert!(html.contains(&format!("{name}&lt;")), "{name} is missing");
    }
}

#[test]
fn a_runs_report_escapes_its_title_and_names() {
    let keys = json!({
        "title": hostile("heading"),
        "cracks": [
            {"name": hostile("notch"), "shape": {"segment": {"from": [0, 0.51], "to": [0.4, 0.51]}}},
            {"name": hostile("astray"), "shape": {"segment": {"from": [2, 0], "to": [3, 0]}}},
        ],
        "supports": [{"name": hostile("clamp"), "on": "y_min", "ux": 0, "uy": 0}],
        "loads": [{"on": "y_max", "pressure": -1}],
        "analysis": {"explicit": {"end_time": 1}},
        "probes": [{"name": hostile("gauge"), "at": [0.5, 1]}],
    });
    let sandbox = Sandbox::new();
    sandbox.write("plate.json", unit_box("quad4", 20, keys).to_string());
    sandbox.run("plate.json", &[]);
    assert_escaped(
        &sandbox.read("out/report.html"),
        &["heading", "notch", "astray", "clamp", "gauge"],
    );
}

#[test]
fn a_studys_report_escapes_its_title_and_names() {
    let study = json!({
        "title": hostile("heading"),
        "scenario": "bar",
        "vary": {"eps": [0.5, 1]},
        "variants": {hostile("variant"): {}},
    });
    let sandbox = Sandbox::new();
    sandbox.write("study.json", study.to_string());
    sandbox
        .cutwave(&["study", "study.json", "--out", "out", "--json"])
        .json();
    assert_escaped(&sandbox.read("out/report.html"), &["heading", "variant"]);
}
