//! A material, and the constitutive law that gives its stress.

use nalgebra::Matrix3;

use super::elasticity::Elasticity;

/// What a point of material remembers. The default is the unstressed state.
#[derive(Clone, Copy, Debug, Default)]
pub struct MaterialState {
    pub stress: Matrix3<f64>,
}

/// From an increment of strain and a state to a stress.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Law {
    Elastic(Elasticity),
}

#[derive(Clone, Copy, Debug)]
pub struct Material {
    pub law: Law,
    pub density: Option<f64>,
}

impl Law {
    /// The state after an increment of the displacement gradient.
    pub fn update(&self, state: &MaterialState, increment: &Matrix3<f64>) -> MaterialState {
        match self {
            Self::Elastic(elasticity) => MaterialState {
                stress: state.stress + elasticity.stress(increment),
            },
        }
    }
}

impl Material {
    /// The moduli of the unstressed state, which give the stiffness matrix and the speeds of waves.
    pub fn elasticity(&self) -> Elasticity {
        match self.law {
            Law::Elastic(elasticity) => elasticity,
        }
    }

    /// The stress after one increment from the unstressed state.
    pub fn stress(&self, gradient: &Matrix3<f64>) -> Matrix3<f64> {
        self.law.update(&MaterialState::default(), gradient).stress
    }
}
