//! Isotropic linear elasticity under each model's assumptions.

use nalgebra::Matrix3;

use super::model_kind::ModelKind;
use crate::Point;

/// Hooke's law σ = λ tr ε I + 2μ ε, with the constants that hold in the model's own dimensions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Elasticity {
    pub lambda: f64,
    pub mu: f64,
    /// 1 in each direction that carries stress, 0 in each that is free of it.
    stressed: Point,
}

impl Elasticity {
    pub fn new(model: ModelKind, young: f64, poisson: f64) -> Self {
        let mu = young / (2.0 * (1.0 + poisson));
        let (lambda, mu, stressed) = match model {
            ModelKind::Bar { .. } => (0.0, young / 2.0, [1.0, 0.0, 0.0]),
            ModelKind::PlaneStress { .. } => {
                (2.0 * mu * poisson / (1.0 - poisson), mu, [1.0, 1.0, 0.0])
            }
            _ => (2.0 * mu * poisson / (1.0 - 2.0 * poisson), mu, [1.0; 3]),
        };
        Self {
            lambda,
            mu,
            stressed: stressed.into(),
        }
    }

    /// σ from the displacement gradient.
    pub fn stress(&self, gradient: &Matrix3<f64>) -> Matrix3<f64> {
        (gradient + gradient.transpose()) * self.mu
            + Matrix3::from_diagonal(&(self.stressed * (self.lambda * gradient.trace())))
    }

    /// The modulus of pressure waves, λ + 2μ.
    pub fn wave_modulus(&self) -> f64 {
        self.lambda + 2.0 * self.mu
    }

    /// Kolosov's κ: 3 − 4ν in plane strain, (3 − ν)/(1 + ν) in plane stress.
    pub fn kolosov(&self) -> f64 {
        (self.lambda + 3.0 * self.mu) / (self.lambda + self.mu)
    }

    /// E′ of Irwin's formula: E/(1 − ν²) in plane strain, E in plane stress.
    pub fn plane_modulus(&self) -> f64 {
        8.0 * self.mu / (self.kolosov() + 1.0)
    }
}
