//! Supports on cut surfaces, by Nitsche's method: −∫ t(u) v − ∫ t(v) (u − g) + β ∫ (u − g) v, where t = σ n.

use nalgebra::{DMatrix, DVector};

use super::matrix::Contribution;
use crate::Point;
use crate::element::displacement_gradient;
use crate::model::{DirichletPoint, Space};

/// The pins of one piece.
pub struct WeakSupport<'a> {
    pub pins: &'a [DirichletPoint],
    pub functions: Vec<usize>,
    /// A column for each pin: the held component of the displacement, and of the traction.
    values: DMatrix<f64>,
    tractions: DMatrix<f64>,
    penalty: f64,
}

impl<'a> WeakSupport<'a> {
    pub fn new(space: &Space, pins: &'a [DirichletPoint]) -> Self {
        let body = &space.body;
        let view = space.view(pins[0].site.piece);
        let dim = body.dim();
        let elasticity = body.material(view.piece.cell).elasticity;
        let mut values = DMatrix::zeros(dim * view.functions.len(), pins.len());
        let mut tractions = values.clone();
        for (column, pin) in pins.iter().enumerate() {
            let basis = view.basis(&pin.site.xi, &pin.site.inner);
            for (unknown, function, axis) in
                (0..values.nrows()).map(|unknown| (unknown, unknown / dim, unknown % dim))
            {
                let gradient = displacement_gradient(
                    body.kind,
                    Point::ith(axis, 1.0) * basis.gradients[function].transpose(),
                );
                tractions[(unknown, column)] =
                    (elasticity.stress(&gradient) * pin.normal)[pin.axis];
                values[(unknown, column)] = if axis == pin.axis {
                    basis.values[function]
                } else {
                    0.0
                };
            }
        }
        // The form is coercive if β exceeds the greatest ∫ t² / (uᵀ K u), which tr (K⁻¹ ∫ t tᵀ) bounds.
        let stiffness = view.stiffness();
        let shifted = |shift: f64| {
            (&stiffness
                + DMatrix::from_diagonal(
                    &stiffness
                        .diagonal()
                        .map(|k| shift * k.abs() + f64::MIN_POSITIVE),
                ))
            .cholesky()
        };
        let factor = [1e-11, 1e-7, 1e-3, 1.0, 1e3].into_iter().find_map(shifted);
        let scaled = factor
            .and_then(|factor| factor.l().solve_lower_triangular(&tractions))
            .unwrap_or_default();
        let bound: f64 = scaled
            .column_iter()
            .zip(pins)
            .map(|(column, pin)| pin.weight * column.norm_squared())
            .sum();
        let least = elasticity.wave_modulus() / view.cell_map.element.size();
        Self {
            pins,
            functions: view.functions,
            values,
            tractions,
            penalty: 4.0 * bound.max(least),
        }
    }

    fn weights(&self) -> DVector<f64> {
        DVector::from_iterator(self.pins.len(), self.pins.iter().map(|pin| pin.weight))
    }

    pub fn stiffness(&self) -> Contribution {
        let mut half = &self.values * (self.penalty / 2.0) - &self.tractions;
        for (mut column, pin) in half.column_iter_mut().zip(self.pins) {
            column *= pin.weight;
        }
        let half = half * self.values.transpose();
        (self.functions.clone(), &half + half.transpose())
    }

    /// The forces on the piece's unknowns that the imposed values g give.
    pub fn forces(&self, imposed: &DVector<f64>) -> DVector<f64> {
        (&self.values * self.penalty - &self.tractions) * imposed.component_mul(&self.weights())
    }

    /// The force of each pin on the body, t + β (g − u), and this form's part of uᵀ K u.
    pub fn reactions(&self, u: &DVector<f64>, imposed: &DVector<f64>) -> (DVector<f64>, f64) {
        let values = self.values.tr_mul(u);
        let tractions = self.tractions.tr_mul(u);
        let weights = self.weights();
        let energy =
            (&values * self.penalty - &tractions * 2.0).dot(&values.component_mul(&weights));
        (
            (tractions + (imposed - values) * self.penalty).component_mul(&weights),
            energy,
        )
    }
}
