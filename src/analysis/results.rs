//! What both solvers make of a displacement: frames, extremes and the outcome.

use super::extremes::Extremes;
use super::field::{Detail, Fields};
use super::records::{Frame, Observer, Outcome};
use crate::fracture::Fracture;
use crate::model::Model;
use crate::scenario::Spec;
use crate::{Point, Result};

/// A model with all that is needed to read results from it.
pub struct Subject {
    pub spec: Spec,
    pub model: Model,
    pub fracture: Fracture,
    /// Whether the outcome is to hold the final displacement.
    pub keeps_solution: bool,
}

impl Subject {
    /// The fields, if the scenario needs them. The observer gets their mesh.
    pub fn fields(&self, observer: &mut dyn Observer) -> Result<Option<Fields>> {
        self.fields_in(Detail::Compact, observer)
    }

    pub fn fields_in(&self, detail: Detail, observer: &mut dyn Observer) -> Result<Option<Fields>> {
        if self.spec.output.frames == 0 && !self.spec.output.peak_stress {
            return Ok(None);
        }
        let (fields, mesh) = Fields::new(&self.model.space, detail);
        if self.spec.output.frames > 0 {
            observer.field_mesh(mesh)?;
        }
        Ok(Some(fields))
    }

    pub fn frame(
        &self,
        fields: &Fields,
        extremes: &Extremes,
        time: f64,
        displacement: &[Point],
        velocity: &[Point],
    ) -> Frame {
        let mut frame = fields.frame(&self.model.space, time, displacement, velocity);
        frame.peak_von_mises = self
            .spec
            .output
            .peak_stress
            .then(|| extremes.stresses.clone());
        frame
    }

    pub fn outcome(
        &self,
        extremes: &Extremes,
        reactions: &[Point],
        solution: impl FnOnce() -> Vec<Point>,
    ) -> Outcome {
        let supports = self.spec.supports.iter().zip(reactions);
        let named = supports.filter_map(|(support, force)| Some((support.name.clone()?, *force)));
        Outcome {
            reactions: named.collect(),
            peak_stress: extremes.peak_stress,
            solution: if self.keeps_solution {
                solution()
            } else {
                Vec::new()
            },
            warnings: extremes.warnings(&self.spec),
            ..Outcome::default()
        }
    }
}
