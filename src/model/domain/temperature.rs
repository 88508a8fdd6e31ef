//! A given temperature, and the strain that it would cause in free material: α T along each axis that carries stress.

use nalgebra::Matrix3;

use crate::Point;
use crate::formula::Formula;
use crate::material::{Elasticity, ModelKind};
use crate::scenario::Spec;

pub struct Temperature {
    /// T, the rise over the stress-free state.
    pub formula: Formula,
    /// By material.
    expansions: Vec<Expansion>,
}

/// What a unit of temperature does to one material.
#[derive(Clone, Copy, PartialEq)]
pub struct Expansion {
    /// α.
    pub coefficient: f64,
    /// The strain of free material, and the stress that would undo it.
    pub strain: Matrix3<f64>,
    pub stress: Matrix3<f64>,
}

impl Expansion {
    fn new(model: ModelKind, elasticity: &Elasticity, coefficient: f64) -> Self {
        let axes = match model {
            ModelKind::Bar { .. } => Point::x(),
            ModelKind::PlaneStress { .. } => Point::new(1.0, 1.0, 0.0),
            _ => Point::repeat(1.0),
        };
        let strain = Matrix3::from_diagonal(&(axes * coefficient));
        Self {
            coefficient,
            strain,
            stress: elasticity.stress(&strain),
        }
    }

    /// β, the pressure in material that is held: E α / (1 − 2ν) in a solid.
    pub fn pressure(&self) -> f64 {
        self.stress.m11
    }
}

impl Temperature {
    pub fn new(spec: &Spec) -> Option<Self> {
        let formula = spec.temperature.clone()?;
        let mut expansions = Vec::new();
        for material in &spec.materials {
            let elasticity = Elasticity::new(spec.model, material.young, material.poisson);
            expansions.push(Expansion::new(spec.model, &elasticity, material.expansion));
        }
        Some(Self {
            formula,
            expansions,
        })
    }

    pub fn expansion(&self, material: usize) -> &Expansion {
        &self.expansions[material]
    }

    /// The mean slope of T along a direction, from `reach` behind a point to `reach` ahead, so that a jump counts too.
    /// Where the formula has no value on one side, as beyond the body, the other side serves.
    pub fn slope(&self, x: &Point, direction: &Point, reach: f64, time: f64) -> f64 {
        let [behind, here, ahead] =
            [-reach, 0.0, reach].map(|step| self.formula.eval(&(x + direction * step), time));
        let slopes = [(ahead - behind) / 2.0, ahead - here, here - behind];
        slopes
            .into_iter()
            .find(|slope| slope.is_finite())
            .map_or(0.0, |slope| slope / reach)
    }
}
