//! The consistent mass of a piece, integrated over its material.

use nalgebra::{DMatrix, DVectorView};

use super::piece::PieceSpace;

impl PieceSpace<'_> {
    /// ∫ ρ N Nᵀ, with a row for each function.
    pub fn mass(&self) -> DMatrix<f64> {
        let count = self.functions.len();
        let density = self.space.body.density(self.piece);
        let mut mass = DMatrix::zeros(count, count);
        let mut add = |values: &[f64], volume: f64| {
            let values = DVectorView::from_slice(&values[..count], count);
            mass.syger(density * volume, &values, &values, 1.0);
        };
        let kind = self.cell_map.element.kind;
        if self.is_enriched() {
            self.integrate(None, |point, basis, _| add(&basis.values, point.weight));
        } else if self.is_whole() || kind.is_simplex() {
            // One more point than a straight cell needs serves a curved one, and the radius of a body of revolution.
            let more = usize::from(!self.has_polynomial_integrands());
            self.integrate_plainly(kind.order() + 1 + more, |point, basis, _| {
                add(&basis.values, point.weight)
            });
        } else {
            // The rule of the stiffness, so that what has mass has stiffness too.
            for (xi, volume) in self.volume_rule() {
                add(&kind.shapes(&xi).values, volume);
            }
        }
        mass.fill_upper_triangle_with_lower_triangle();
        mass
    }
}
