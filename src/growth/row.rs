//! What is recorded of a growing front.

use serde::{Deserialize, Serialize};

use super::packing::point;
use crate::Point;

/// One point of a front at one step.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct GrowthRow {
    pub step: usize,
    /// In fatigue it is the cycles, as in the other results.
    pub time: f64,
    pub cycles: f64,
    /// An index into the scenario's cracks. A front keeps its number when another ends.
    pub crack: usize,
    pub front: usize,
    pub point: usize,
    #[serde(with = "point")]
    pub at: Point,
    /// Along the path in 2D; from the first front in 3D.
    pub extension: f64,
    /// Zero once the front has ended.
    pub k: [f64; 3],
    /// In fatigue, the growth in a cycle.
    pub speed: f64,
    /// When a tip began to run.
    pub started: Option<f64>,
}
