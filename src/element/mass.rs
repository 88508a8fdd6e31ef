//! Diagonal masses, and the highest frequency that they give an element.

use nalgebra::DMatrix;
use smallvec::SmallVec;

use super::cell::Element;
use super::quadrature::Rule;
use super::symmetric::Symmetric;
use crate::material::ModelKind;

/// A frequency within this share of another is the same but for rounding.
const SAME_FREQUENCY: f64 = 1e-13;

/// The mass of each node of an element.
pub type Masses = SmallVec<[f64; 8]>;

impl Element {
    /// Σ w f(Nᵢ) over a rule, for each node.
    fn integrate_shapes(&self, rule: &Rule, f: impl Fn(f64) -> f64) -> Masses {
        let mut sums = Masses::from_elem(0.0, self.kind.node_count());
        for (xi, weight) in rule {
            for (sum, value) in sums.iter_mut().zip(&self.kind.shapes(xi).values) {
                *sum += weight * f(*value);
            }
        }
        sums
    }

    /// The row sums of the consistent mass, ∫ ρ N, over a rule whose weights are volumes.
    pub fn row_sums(&self, rule: &Rule, density: f64) -> Masses {
        self.integrate_shapes(rule, |value| value)
            .iter()
            .map(|sum| density * sum)
            .collect()
    }

    /// The diagonal of the consistent mass, scaled to the element's mass (Hinton, Rock and Zienkiewicz, 1976). It is
    /// positive for every kind, and gives Lobatto's weights in a regular `bar3`, `quad9` or `hex27`.
    pub fn scaled_diagonal_masses(&self, model: ModelKind, density: f64) -> Masses {
        let rule = self.volume_rule(model, self.kind.order() + 1);
        let volume: f64 = rule.iter().map(|(_, weight)| weight).sum();
        let diagonal = self.integrate_shapes(&rule, |value| value * value);
        let scale = density * volume / diagonal.iter().sum::<f64>();
        diagonal.iter().map(|entry| scale * entry).collect()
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
    if so_far > 0.0 && Symmetric::new(size, slack).has_factor() {
        return so_far;
    }
    Symmetric::new(size, scaled)
        .greatest_eigenvalue()
        .max(so_far)
}
