//! The assumptions that reduce a solid to a bar, a plane or a body of revolution.

use crate::Point;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ModelKind {
    Bar {
        area: f64,
    },
    PlaneStress {
        thickness: f64,
    },
    PlaneStrain {
        thickness: f64,
    },
    /// x is radial, y axial, and z stands for the hoop direction.
    Axisymmetric,
    Solid,
}

impl ModelKind {
    pub fn dim(self) -> usize {
        match self {
            Self::Bar { .. } => 1,
            Self::Solid => 3,
            _ => 2,
        }
    }

    /// What turns a measure in the model's dimensions into one in space: the area, the thickness or 2πr.
    pub fn section(self, x: &Point) -> f64 {
        match self {
            Self::Bar { area } => area,
            Self::PlaneStress { thickness } | Self::PlaneStrain { thickness } => thickness,
            Self::Axisymmetric => std::f64::consts::TAU * x.x,
            Self::Solid => 1.0,
        }
    }
}
