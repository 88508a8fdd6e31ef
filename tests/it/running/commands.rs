//! What the commands print and write.

use std::process::Stdio;

use crate::common::{Outcome, Sandbox, assert_close};

#[test]
fn an_example_is_copied_out_checked_run_and_plotted() {
    let sandbox = Sandbox::new();
    assert!(sandbox.cutwave(&["init"]).stdout.contains("cube_sphere"));
    assert_eq!(sandbox.cutwave(&["init", "bar"]).status, 0);
    sandbox
        .cutwave(&["init", "bar"])
        .assert_refused(&["already exists"]);
    let check = sandbox.cutwave(&["check", "bar.json"]);
    assert!(
        ["x_min", "memory", "steps"]
            .iter()
            .all(|word| check.stdout.contains(word)),
        "{}",
        check.stdout
    );
    let checked = sandbox.cutwave(&["check", "bar.json", "--json"]).json();
    assert!(checked["status"] == "checked" && !sandbox.path("outputs").exists());
    assert_close(checked["mass"].clone(), 7800.0 * 1e-4 * 0.995, 1e-12);

    let run = sandbox.cutwave(&["run", "bar.json", "--quiet"]);
    assert_eq!((run.status, run.stdout + &run.stderr), (0, String::new()));
    let times = sandbox.column("outputs/bar/history.csv", "time");
    assert_eq!((times[0], times[times.len() - 1]), (0.0, 0.002));
    for file in [
        "summary.json",
        "energy.csv",
        "results.vtkhdf",
        "history.png",
        "energy.svg",
        "field.png",
        "report.html",
    ] {
        assert!(sandbox.path("outputs/bar").join(file).exists(), "{file}");
    }
    sandbox.run("bar", &["eps=0.1"]);
    sandbox
        .cutwave(&["plot", "outputs/bar", "out", "--out", "both.svg", "--json"])
        .json();
    assert!(
        ["bar: tip.ux", "out: tip.ux"]
            .iter()
            .all(|label| sandbox.read("both.svg").contains(label))
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::new();
    for arguments in [
        &["schema"][..],
        &["completions", "bash"],
        &["init"],
        &["run", "bar", "--json", "--quiet"],
    ] {
        assert!(sandbox.cutwave(arguments).stdout.len() > 100);
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let outcome = Outcome::of(sandbox.command(arguments).stdout(Stdio::from(writer)));
        assert_eq!((outcome.status, outcome.stderr.as_str()), (0, ""));
    }
}

#[test]
fn names_stay_text() {
    let sandbox = Sandbox::new();
    let changes = [
        "title=<b>T</b>",
        "probes.0.name==1+1,<b>../x",
        "supports.0.name=</script><b>",
    ];
    sandbox.run("bar", &changes);
    assert!(
        sandbox
            .read("out/history.csv")
            .starts_with("time,\"'=1+1,<b>../x.ux\"\n")
    );
    for file in ["out/report.html", "out/history.svg"] {
        assert!(
            sandbox.read(file).contains("&lt;b&gt;") && !sandbox.read(file).contains("<b>"),
            "{file}"
        );
    }
    assert!(
        cutwave::Results::open(sandbox.path("out"))
            .unwrap()
            .history("=1+1,<b>../x.ux")
            .is_some()
    );
    sandbox.write("...json", sandbox.read("out/scenario.json"));
    sandbox.cutwave(&["run", "...json", "--json"]).json();
    assert!(sandbox.path("outputs/unnamed/summary.json").exists());
}
