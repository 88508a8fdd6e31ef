//! The points at which a temperature acts on a piece. They are those of its stiffness, so that uniform heat leaves a free
//! body with no stress at all.

use nalgebra::DVector;

use super::piece::PieceSpace;
use crate::Point;
use crate::element::{EnhancedElement, PerMode};
use crate::material::ModelKind;
use crate::scenario::Stiffness;

pub struct HeatedPoint {
    pub x: Point,
    /// A point of the material, which picks the branch of the formula. A folded rule's own points may lie outside it.
    pub inside: Point,
    pub volume: f64,
    /// The change of that volume that a unit of each unknown gives, and so the force of a unit of pressure on it.
    pub forces: DVector<f64>,
    /// The same for each enhanced mode.
    pub on_modes: PerMode,
}

impl PieceSpace<'_> {
    /// div N along each axis, for each function, times a volume.
    fn volume_changes(&self, gradients: &[Point], volume: f64) -> DVector<f64> {
        let model = self.space.body.kind;
        let dim = model.dim();
        DVector::from_fn(dim * self.functions.len(), |unknown, _| {
            let gradient = &gradients[unknown / dim];
            let is_radial = model == ModelKind::Axisymmetric && unknown % dim == 0;
            volume * (gradient[unknown % dim] + if is_radial { gradient.z } else { 0.0 })
        })
    }

    /// `enhanced` are its modes, if it has any.
    pub fn heated_points(&self, enhanced: Option<&EnhancedElement>) -> Vec<HeatedPoint> {
        let mut points = Vec::new();
        if self.is_enriched() {
            self.integrate(None, |point, basis, _| {
                let forces = self.volume_changes(&basis.gradients, point.weight);
                points.push(HeatedPoint {
                    x: point.x,
                    inside: point.x,
                    volume: point.weight,
                    forces,
                    on_modes: PerMode::zeros(),
                });
            });
            return points;
        }

        let body = &self.space.body;
        let element = &self.cell_map.element;
        let rule = match self.space.stiffness {
            Stiffness::Proportional => self.proportional_rule(),
            _ if body.is_explicit && element.kind.order() == 2 => self.volume_rule(),
            _ => self.stiffness_rule(),
        };
        let inner = body.cut_piece(self.piece).map(|piece| {
            self.cell_map
                .position(&piece.simplices[0], &piece.simplices[0].inner())
        });
        for (xi, volume) in rule {
            let (shapes, _) = element.strain_shapes(body.kind, &xi);
            let x = element.position(&shapes);
            let mut forces = self.volume_changes(&shapes.gradients, volume);
            let mut on_modes = PerMode::zeros();
            if let Some(enhanced) = enhanced {
                on_modes = enhanced.shapes(&xi).volume_changes() * volume;
                forces += enhanced.response.tr_mul(&on_modes);
            }
            points.push(HeatedPoint {
                x,
                inside: inner.unwrap_or(x),
                volume,
                forces,
                on_modes,
            });
        }
        points
    }
}
