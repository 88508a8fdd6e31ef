//! Supports on cut surfaces, by the method of Nitsche (1971): −∫ t(u) v − ∫ t(v) (u − g) + β ∫ (u − g) v, where t = σ n.

use nalgebra::{DMatrix, DVector};

use super::algebra::matrix::Contribution;

use crate::model::{DirichletPoint, Space, Traces, level, stiffness_factor};

/// β over the least value that makes the form coercive.
const PENALTY_MARGIN: f64 = 4.0;

/// The Dirichlet points of one piece.
pub struct WeakSupport<'a> {
    pub points: &'a [DirichletPoint],
    pub functions: Vec<usize>,
    /// A column for each point: the held component of the displacement, and of the traction.
    values: DMatrix<f64>,
    tractions: DMatrix<f64>,
    penalty: f64,
}

/// tr (K⁻¹ ∫ t tᵀ), which bounds the greatest ∫ t² / (uᵀ K u). The form is coercive if β exceeds that.
fn traction_bound(
    stiffness: &DMatrix<f64>,
    tractions: &DMatrix<f64>,
    points: &[DirichletPoint],
) -> f64 {
    let scaled = stiffness_factor(stiffness)
        .and_then(|factor| factor.solve_lower_triangular(tractions))
        .unwrap_or_default();
    scaled
        .column_iter()
        .zip(points)
        .map(|(column, point)| point.weight * column.norm_squared())
        .sum()
}

impl<'a> WeakSupport<'a> {
    pub fn new(space: &Space, points: &'a [DirichletPoint]) -> Self {
        let body = &space.body;

        let view = space.view(points[0].site.piece);
        let elasticity = body.material(view.piece).elasticity();
        let Traces { values, tractions } = Traces::new(space, &view, points);
        let least = elasticity.wave_modulus() / view.cell_map.element.size();
        let penalty =
            PENALTY_MARGIN * traction_bound(&view.stiffness(), &tractions, points).max(least);
        Self {
            points,
            functions: view.functions,
            values,
            tractions,
            penalty,
        }
    }

    pub fn unknowns(&self) -> impl Iterator<Item = usize> {
        let dim = self.values.nrows() / self.functions.len();
        self.functions
            .iter()
            .flat_map(move |function| dim * function..dim * (function + 1))
    }

    fn of_points(&self, value: impl Fn(&DirichletPoint) -> f64) -> DVector<f64> {
        DVector::from_iterator(self.points.len(), self.points.iter().map(value))
    }

    /// g at each point.
    pub fn imposed(&self, channels: &[f64]) -> DVector<f64> {
        self.of_points(|point| level(&point.value, channels))
    }

    pub fn stiffness(&self) -> Contribution {
        let mut half = &self.values * (self.penalty / 2.0) - &self.tractions;
        for (mut column, point) in half.column_iter_mut().zip(self.points) {
            column *= point.weight;
        }
        let half = half * self.values.transpose();
        Contribution {
            functions: self.functions.clone(),
            matrix: &half + half.transpose(),
        }
    }

    /// The forces on the piece's unknowns that the imposed values g and any heat give: each unknown and channel with its weight.
    pub fn force_terms(&self, take: &mut impl FnMut(usize, usize, f64)) {
        for (column, point) in self.points.iter().enumerate() {
            for &(channel, weight) in &point.thermal_traction {
                for (unknown, value) in self.unknowns().zip(&self.values.column(column)) {
                    take(unknown, channel, value * point.weight * weight);
                }
            }
            for &(channel, weight) in &point.value {
                let pull =
                    self.values.column(column) * self.penalty - self.tractions.column(column);
                for (unknown, pull) in self.unknowns().zip(&pull) {
                    take(unknown, channel, pull * point.weight * weight);
                }
            }
        }
    }

    /// Takes this form's part out of K u, which leaves the forces of the material's strain.
    pub fn remove_from(&self, internal: &mut [f64], solution: &[f64]) {
        let weights = self.of_points(|point| point.weight);
        let u = self.gather(solution);
        let values = self.values.tr_mul(&u).component_mul(&weights);
        let tractions = self.tractions.tr_mul(&u).component_mul(&weights);
        let own = &self.values * (&values * self.penalty - tractions) - &self.tractions * values;
        for (unknown, force) in self.unknowns().zip(&own) {
            internal[unknown] -= force;
        }
    }

    fn gather(&self, solution: &[f64]) -> DVector<f64> {
        DVector::from_vec(self.unknowns().map(|unknown| solution[unknown]).collect())
    }

    /// The force of each point on the body, t + β (g − u), and this form's part of uᵀ K u.
    pub fn reactions(
        &self,
        solution: &[f64],
        imposed: &DVector<f64>,
        channels: &[f64],
    ) -> (DVector<f64>, f64) {
        let u = self.gather(solution);
        let values = self.values.tr_mul(&u);
        let tractions = self.tractions.tr_mul(&u);
        let weights = self.of_points(|point| point.weight);
        let energy =
            (&values * self.penalty - &tractions * 2.0).dot(&values.component_mul(&weights));
        let thermal = self.of_points(|point| level(&point.thermal_traction, channels));
        let forces =
            (tractions + thermal + (imposed - values) * self.penalty).component_mul(&weights);
        (forces, energy)
    }
}
