//! Runs the binary in a fresh folder, and reads what it wrote.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// A folder that is removed when the test ends.
pub struct Sandbox(tempfile::TempDir);

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// What a command that must succeed printed with `--json`.
    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 0, "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// Asserts that the input was refused, with a message that holds all these parts.
    #[track_caller]
    pub fn assert_refused(&self, parts: &[&str]) {
        assert_eq!(self.status, 2, "{parts:?}: {}", self.stderr);
        assert!(
            parts.iter().all(|part| self.stderr.contains(part)),
            "{parts:?} are not all in: {}",
            self.stderr
        );
    }
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cutwave"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    pub fn cutwave(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    /// `cutwave run SCENARIO --out out --json`, with a `--set` for each change.
    pub fn try_run(&self, scenario: &str, changes: &[&str]) -> Outcome {
        Outcome::of(
            self.command(&["run", scenario, "--out", "out", "--json"])
                .args(set(changes)),
        )
    }

    /// The summary of a run into `out` that must succeed.
    #[track_caller]
    pub fn run(&self, scenario: &str, changes: &[&str]) -> Value {
        self.try_run(scenario, changes).json()
    }

    /// A column of numbers from a CSV file, such as `out/history.csv`.
    #[track_caller]
    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        column(&self.path(file), name)
    }
}

/// `--set` before each change.
pub fn set<'a>(changes: &[&'a str]) -> Vec<&'a str> {
    changes
        .iter()
        .flat_map(|change| ["--set", change])
        .collect()
}

/// A file of the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[track_caller]
pub fn column(file: &Path, name: &str) -> Vec<f64> {
    let text = fs::read_to_string(file).unwrap();
    let index = text
        .lines()
        .next()
        .unwrap()
        .split(',')
        .position(|column| column == name)
        .unwrap();
    text.lines()
        .skip(1)
        .map(|line| line.split(',').nth(index).unwrap().parse().unwrap())
        .collect()
}

/// Asserts that a number, bare or from a summary, is within a relative tolerance of the expected one.
#[track_caller]
pub fn assert_close(value: impl Into<Value>, expected: f64, tolerance: f64) {
    let value = value.into().as_f64().unwrap();
    assert!(
        (value - expected).abs() <= tolerance * expected.abs(),
        "{value:e} is not {expected:e} to {tolerance:e}"
    );
}

/// The items of a list in a summary. There must be some, lest a loop over them pass by doing nothing.
#[track_caller]
pub fn items(list: &Value) -> &[Value] {
    let items = list.as_array().unwrap();
    assert!(!items.is_empty(), "the list is empty");
    items
}
