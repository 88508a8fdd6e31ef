//! What the tests of growth share.

use serde_json::{Value, json};

use crate::common::{Sandbox, items};
use crate::solving::with;

/// No pictures and no coarser runs.
pub const PLAIN: [&str; 3] = [
    "output.frames=0",
    "output.plots=false",
    "accuracy.estimate=false",
];

/// A run of the binary, with its folder.
pub struct Grown {
    pub sandbox: Sandbox,
    pub summary: Value,
}

impl Grown {
    #[track_caller]
    pub fn example(name: &str, changes: &[&str]) -> Self {
        let sandbox = Sandbox::new();
        let summary = sandbox.run(name, &[&PLAIN[..], changes].concat());
        Self { sandbox, summary }
    }

    #[track_caller]
    pub fn of(scenario: &Value) -> Self {
        let sandbox = Sandbox::new();
        sandbox.write("case.json", scenario.to_string());
        let summary = sandbox.run("case.json", &PLAIN);
        Self { sandbox, summary }
    }

    /// A column of `growth.csv`.
    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        self.sandbox.column("out/growth.csv", name)
    }

    /// The last value of a column of `energy.csv`.
    pub fn energy(&self, name: &str) -> f64 {
        self.sandbox.column("out/energy.csv", name).pop().unwrap()
    }

    #[track_caller]
    pub fn number(&self, pointer: &str) -> f64 {
        let value = self.summary.pointer(pointer).and_then(Value::as_f64);
        value.unwrap_or_else(|| panic!("no {pointer}"))
    }

    pub fn life(&self) -> f64 {
        self.number("/fatigue/cycles")
    }

    pub fn stopped_by(&self) -> &str {
        self.summary["fatigue"]["stopped_by"].as_str().unwrap()
    }

    /// Where a tip has ended.
    pub fn tip(&self, front: usize) -> [f64; 2] {
        [0, 1].map(|axis| self.number(&format!("/fronts/{front}/at/{axis}")))
    }

    pub fn warns_of(&self, words: &str) -> bool {
        let warnings = self.summary["warnings"].as_array().unwrap();
        let mut texts = warnings.iter().filter_map(Value::as_str);
        texts.any(|text| text.contains(words))
    }

    pub fn front_count(&self) -> usize {
        items(&self.summary["fronts"]).len()
    }
}

/// A strip from x = 0 to 1 and y = −1 to 1 with E = ρ = 1, pulled at its ends; and then some keys of its own.
pub fn strip(element: &str, size: f64, keys: Value) -> Value {
    let scenario = json!({
        "model": {"kind": "plane_strain"},
        "mesh": {"grid": {"min": [0, -1], "max": [1, 1], "size": size, "element": element}},
        "materials": [{"young": 1, "poisson": 0.3, "density": 1}],
        "loads": [{"on": ["y_min", "y_max"], "pressure": -1}],
    });
    with(scenario, keys)
}

pub fn segment(name: &str, from: [f64; 2], to: [f64; 2], growth: &Value) -> Value {
    let mut crack = json!({"name": name, "shape": {"segment": {"from": from, "to": to}}});
    if !growth.is_null() {
        crack["growth"] = growth.clone();
    }
    crack
}

/// Tada's K_I of an edge crack in a long strip of unit width, under a unit tension. It is good to 0.5%.
pub fn edge_crack_k(length: f64) -> f64 {
    let angle = std::f64::consts::FRAC_PI_2 * length;
    let factor = 0.752 + 2.02 * length + 0.37 * (1.0 - angle.sin()).powi(3);
    (2.0 * angle.tan()).sqrt() * factor / angle.cos()
}

/// By the midpoint rule.
pub fn integral(from: f64, to: f64, function: impl Fn(f64) -> f64) -> f64 {
    let step = (to - from) / 1000.0;
    let values = (0..1000).map(|index| function(from + (f64::from(index) + 0.5) * step));
    step * values.sum::<f64>()
}
