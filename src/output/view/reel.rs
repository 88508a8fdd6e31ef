//! The frames that the viewer plays: as many as the page has room for.

use std::sync::Arc;

use super::surface::ViewMesh;
use crate::Point;
use crate::analysis::{FieldMesh, Frame};

/// The most frames, and the bytes that they may take with their meshes. Base64 adds a third, and a report must stay
/// under 15 MB.
const MOST_TAKES: usize = 41;
const MOST_BYTES: usize = 8_500_000;

/// One frame, on the points of its mesh.
#[derive(Clone)]
pub struct Take {
    pub mesh: Arc<ViewMesh>,
    pub time: f64,
    pub displacement: Vec<Point>,
    pub von_mises: Vec<f32>,
    pub plastic_strain: Option<Vec<f32>>,
}

pub struct Reel {
    /// That of the latest frame.
    pub mesh: Arc<ViewMesh>,
    pub takes: Vec<Take>,
    /// The most stressed frame; but the last once the part has yielded, or its cracks have grown.
    pub highlight: Option<Take>,
    pub shows_modes: bool,
    strength: f64,
    seen: usize,
    stride: usize,
}

impl Take {
    pub fn has_yielded(&self) -> bool {
        self.plastic_strain
            .iter()
            .flatten()
            .any(|&strain| strain > 0.0)
    }

    /// Two for each component of the displacement, and one for each scalar.
    fn bytes(&self) -> usize {
        self.displacement.len() * (7 + usize::from(self.plastic_strain.is_some()))
    }
}

impl Reel {
    pub fn new(mesh: &FieldMesh, shows_modes: bool) -> Self {
        Self {
            mesh: Arc::new(ViewMesh::new(mesh)),
            takes: Vec::new(),
            highlight: None,
            shows_modes,
            strength: 0.0,
            seen: 0,
            stride: 1,
        }
    }

    pub fn push(&mut self, frame: &Frame) {
        if let Some(mesh) = &frame.mesh {
            self.mesh = Arc::new(ViewMesh::new(mesh));
        }
        let sources = || self.mesh.sources.iter().map(|&point| point as usize);
        let scalar = |values: &Vec<f64>| sources().map(|point| values[point] as f32).collect();
        let take = Take {
            mesh: self.mesh.clone(),
            time: frame.time,
            displacement: sources()
                .map(|point| frame.displacement[point].into())
                .collect(),
            von_mises: scalar(&frame.von_mises),
            plastic_strain: frame.plastic_strain.as_ref().map(scalar),
        };
        let strength = take
            .von_mises
            .iter()
            .map(|&stress| f64::from(stress).powi(2))
            .sum();
        let is_better = strength >= self.strength || take.has_yielded() || frame.mesh.is_some();
        if self.highlight.is_none() || is_better && !self.shows_modes {
            self.strength = strength;
            self.highlight = Some(take.clone());
        }
        self.keep(take);
    }

    /// The lowest modes are kept. Of frames in time, every so many are, and the latest.
    fn keep(&mut self, take: Take) {
        if self.seen > 0 && !(self.seen - 1).is_multiple_of(self.stride) {
            self.takes.pop();
        }
        self.seen += 1;
        self.takes.push(take);
        while self.is_too_long() {
            let latest = self.takes.pop();
            if self.shows_modes {
                return;
            }
            let earlier = self.takes.len();
            self.takes = self
                .takes
                .drain(..)
                .step_by(2)
                .filter(|_| earlier > 1)
                .chain(latest)
                .collect();
            self.stride *= 2;
        }
    }

    fn is_too_long(&self) -> bool {
        let on_one_mesh = self.takes.chunk_by(|a, b| Arc::ptr_eq(&a.mesh, &b.mesh));
        let of_meshes: usize = on_one_mesh.map(|takes| takes[0].mesh.bytes()).sum();
        let bytes = of_meshes + self.takes.iter().map(Take::bytes).sum::<usize>();
        self.takes.len() > MOST_TAKES || self.takes.len() > 1 && bytes > MOST_BYTES
    }
}
