//! The stiffness of a piece, integrated over its material.

use nalgebra::DMatrix;

use super::piece::PieceSpace;
use crate::Point;
use crate::cut::Simplex;
use crate::element::{
    ElementKind, EnhancedElement, Rule, StiffnessIntegral, Symmetric, fit_batches, fit_moments,
};
use crate::geometry::Bounds;
use crate::material::ModelKind;
use crate::scenario::Stiffness;

/// The share of its diagonal by which a matrix may miss being definite, for its rigid motions and for rounding.
const ROUNDING: f64 = 1e-9;

/// The shares of ε times the whole cell's stiffness that are tried in turn on a piece that is not.
const CURES: [f64; 10] = [1e-12, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0];

/// Room for the rule of a simplex with four points along each axis.
const USUAL_BATCHES: usize = 8;

fn is_semidefinite(matrix: &DMatrix<f64>) -> bool {
    let shifted = |row: usize, column: usize| {
        let entry = matrix[(row, column)];
        if row == column {
            entry + (ROUNDING * entry + f64::MIN_POSITIVE)
        } else {
            entry
        }
    };
    Symmetric::new(matrix.nrows(), shifted).has_factor()
}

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

    /// ε times the whole cell's rule.
    pub fn proportional_rule(&self) -> Vec<(Point, f64)> {
        let body = &self.space.body;
        let element = &self.cell_map.element;
        let mut rule = element.volume_rule(body.kind, element.stiffness_points(body.kind));
        for (_, volume) in &mut rule {
            *volume *= body.fraction(self.piece);
        }
        rule
    }

    /// Points ξ and their volumes, for products of two shape functions or of their gradients.
    pub fn volume_rule(&self) -> Vec<(Point, f64)> {
        self.folded_rule(|simplex| self.points_for_size(simplex, 0))
    }

    /// That of [`Self::stiffness`], for a piece with no branch functions.
    pub fn stiffness_rule(&self) -> Vec<(Point, f64)> {
        // The 81 unknowns of a `hex27` make each point dear.
        if self.cell_map.element.kind == ElementKind::Hex27 || self.is_enhanced() {
            self.volume_rule()
        } else {
            self.folded_rule(|simplex| self.points(simplex))
        }
    }

    /// The rule with so many points along each axis of each simplex, folded into few where that is exact.
    fn folded_rule(&self, points_of: impl Fn(&Simplex) -> usize) -> Vec<(Point, f64)> {
        let body = &self.space.body;
        if self.is_whole() || body.is_blended(self.piece.cell) {
            return self.proportional_rule();
        }
        let in_batches = self.folded_in_batches(&points_of);
        in_batches.unwrap_or_else(|| self.folded_by_points(&points_of))
    }

    /// The quick way, for a cut piece of a solid.
    pub(super) fn folded_in_batches(
        &self,
        points_of: impl Fn(&Simplex) -> usize,
    ) -> Option<Vec<(Point, f64)>> {
        let body = &self.space.body;
        if body.dim() < 3 || !self.has_polynomial_integrands() {
            return None;
        }
        let simplices = body.simplices(self.piece);
        let mut batches = Vec::with_capacity(USUAL_BATCHES * simplices.len());
        for simplex in simplices.iter() {
            self.cell_map
                .batched_rule(simplex, points_of(simplex), &mut batches);
        }
        fit_batches(&batches, self.cell_map.element.kind.order())
    }

    pub(super) fn folded_by_points(
        &self,
        points_of: impl Fn(&Simplex) -> usize,
    ) -> Vec<(Point, f64)> {
        let body = &self.space.body;
        let element = &self.cell_map.element;
        let mut points = Vec::new();
        for simplex in body.simplices(self.piece).iter() {
            self.cell_map.rule(simplex, points_of(simplex), &mut points);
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

    /// A curved surface may fold a simplex over, whose negative weights can then give a sliver's far nodes a negative
    /// stiffness. Such a piece gets the least share of the whole cell's that cures it, less that of the mean strain, so
    /// that a uniform strain still meets the material alone.
    fn made_definite(&self, stiffness: DMatrix<f64>) -> DMatrix<f64> {
        let body = &self.space.body;
        if self.is_whole() || is_semidefinite(&stiffness) {
            return stiffness;
        }
        let element = &self.cell_map.element;
        let elasticity = body.material(self.piece).elasticity();
        let cure = (element.stiffness(body.kind, &elasticity)
            - element.mean_strain_stiffness(body.kind, &elasticity))
            * body.fraction(self.piece);
        let least = CURES
            .into_iter()
            .find(|&share| is_semidefinite(&(&stiffness + &cure * share)));
        least.map_or(stiffness.clone(), |share| stiffness + cure * (2.0 * share))
    }

    /// [`Self::stiffness`] from its [`Self::stiffness_rule`].
    pub fn definite_stiffness_over(&self, rule: &Rule) -> DMatrix<f64> {
        self.made_definite(self.stiffness_over(rule))
    }

    /// The stiffness, integrated exactly over the piece.
    pub fn stiffness(&self) -> DMatrix<f64> {
        if !self.is_enriched() {
            return self.definite_stiffness_over(&self.stiffness_rule());
        }
        let body = &self.space.body;
        let mut integral = StiffnessIntegral::new(self.functions.len());
        self.integrate(None, |point, basis, _| {
            integral.add(&basis.gradients, point.weight)
        });
        integral.matrix(body.kind, &body.material(self.piece).elasticity())
    }
}
