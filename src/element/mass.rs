//! Diagonal masses, and the highest frequency that they give an element.

use nalgebra::DMatrix;
use smallvec::SmallVec;

use super::cell::Element;
use crate::material::ModelKind;

/// A frequency within this share of another is the same but for rounding.
const SAME_FREQUENCY: f64 = 1e-13;

/// The mass of each node of an element.
pub type Masses = SmallVec<[f64; 8]>;

impl Element {
    /// The row sums of the consistent mass, ∫ ρ N.
    pub fn row_sums(&self, model: ModelKind, density: f64) -> Masses {
        let mut sums = Masses::from_elem(0.0, self.kind.node_count());
        for (xi, weight) in self.kind.rule(self.kind.order() + 1) {
            let shapes = self.kind.shapes(xi);
            let volume = weight
                * self.jacobian(&shapes).determinant()
                * model.section(&self.position(&shapes));
            for (sum, value) in sums.iter_mut().zip(shapes.values) {
                *sum += volume * value;
            }
        }
        sums.iter().map(|sum| density * sum).collect()
    }
}

/// The greater of `so_far` and the largest ω² of K φ = ω² M φ.
pub fn highest_frequency(so_far: f64, stiffness: &DMatrix<f64>, masses: &[f64]) -> f64 {
    let size = stiffness.nrows();
    let dim = size / masses.len();
    let scales: SmallVec<[f64; 24]> = (0..size).map(|i| masses[i / dim].sqrt().recip()).collect();
    let scaled = |i: usize, j: usize| stiffness[(i, j)] * scales[i] * scales[j];
    // If ω² I − A has a Cholesky factor, A has no eigenvalue above ω²; that is much quicker than finding them.
    let slack =
        |i: usize, j: usize| f64::from(i == j) * so_far * (1.0 + SAME_FREQUENCY) - scaled(i, j);
    if DMatrix::from_fn(size, size, slack).cholesky().is_some() {
        return so_far;
    }
    DMatrix::from_fn(size, size, scaled)
        .symmetric_eigenvalues()
        .max()
        .max(so_far)
}
