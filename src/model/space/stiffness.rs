//! The stiffness of a piece, integrated over its material.

use nalgebra::DMatrix;

use super::piece::PieceSpace;
use crate::Point;
use crate::element::{ElementKind, EnhancedElement, Rule, StiffnessIntegral, fit_moments};
use crate::geometry::Bounds;
use crate::material::ModelKind;
use crate::scenario::Stiffness;

impl PieceSpace<'_> {
    /// Whether its strain is enhanced. Beside a crack's front, branch functions take the place of the modes.
    pub fn is_enhanced(&self) -> bool {
        self.space.stiffness == Stiffness::Enhanced
            && self.cell_map.element.kind.can_be_enhanced()
            && !self.is_enriched()
    }

    /// Whether products of its functions are polynomials along each axis, so that moment fitting is exact for them.
    pub fn has_polynomial_integrands(&self) -> bool {
        let kind = self.cell_map.element.kind;
        !kind.is_simplex()
            && !kind.is_pyramid()
            && self.cell_map.is_affine()
            && self.space.body.kind != ModelKind::Axisymmetric
    }

    /// Points ξ and their volumes, for products of two shape functions or of their gradients.
    pub fn volume_rule(&self) -> Vec<(Point, f64)> {
        let body = &self.space.body;
        let element = &self.cell_map.element;
        if self.is_whole() {
            return element.volume_rule(body.kind, element.stiffness_points(body.kind));
        }
        let mut points = Vec::new();
        for simplex in body.simplices(self.piece).iter() {
            self.cell_map
                .rule(simplex, self.points_for_size(simplex, 0), &mut points);
        }
        let rule: Vec<_> = points
            .iter()
            .map(|point| (point.xi, point.weight * body.kind.section(&point.x)))
            .collect();

        // Fit within the piece's own box, so that a sliver keeps its digits.
        let Bounds { min, max } = Bounds::of(rule.iter().map(|(xi, _)| *xi));
        let has_volume = (0..body.dim()).all(|axis| max[axis] > min[axis]);
        if self.has_polynomial_integrands() && has_volume {
            return fit_moments(&rule, body.dim(), 2 * element.kind.order() + 1, [min, max]);
        }
        rule
    }

    /// Its modes over the material that a rule covers, if it is enhanced.
    pub fn enhanced_over(&self, rule: &Rule) -> Option<EnhancedElement> {
        let body = &self.space.body;
        let elasticity = body.material(self.piece).elasticity();
        self.is_enhanced()
            .then(|| EnhancedElement::new(&self.cell_map.element, body.kind, &elasticity, rule))
    }

    /// Its modes, if it is enhanced.
    pub fn enhanced(&self) -> Option<EnhancedElement> {
        if self.is_enhanced() {
            self.enhanced_over(&self.volume_rule())
        } else {
            None
        }
    }

    /// The stiffness of the material that a rule covers, with no branch functions.
    pub fn stiffness_over(&self, rule: &Rule) -> DMatrix<f64> {
        let body = &self.space.body;
        match self.enhanced_over(rule) {
            Some(enhanced) => enhanced.stiffness,
            None => self.cell_map.element.stiffness_over(
                body.kind,
                &body.material(self.piece).elasticity(),
                rule,
            ),
        }
    }

    /// The stiffness, integrated exactly over the piece.
    pub fn stiffness(&self) -> DMatrix<f64> {
        // The 81 unknowns of a `hex27` make each point dear, so its rule is folded first.
        let is_dear = self.cell_map.element.kind == ElementKind::Hex27 && !self.is_enriched();
        if is_dear || self.is_enhanced() {
            return self.stiffness_over(&self.volume_rule());
        }
        let body = &self.space.body;
        let mut integral = StiffnessIntegral::new(self.functions.len());
        self.integrate(None, |point, basis, _| {
            integral.add(&basis.gradients, point.weight)
        });
        integral.matrix(body.kind, &body.material(self.piece).elasticity())
    }
}
