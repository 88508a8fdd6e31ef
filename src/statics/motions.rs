//! Rigid motions, and the places at which supports resist them.

use crate::Point;
use crate::material::ModelKind;

/// A place at which one component is imposed, and a node of the material there.
#[derive(Clone, Copy)]
pub struct Hold {
    pub node: usize,
    pub x: Point,
    pub axis: usize,
}

/// A rigid motion along or about an axis.
#[derive(Clone, Copy)]
pub enum Motion {
    Slide(usize),
    Turn(usize),
}

use Motion::{Slide, Turn};

impl Motion {
    /// At an offset from the centre of rotation.
    pub fn velocity(self, offset: &Point) -> Point {
        match self {
            Slide(axis) => Point::ith(axis, 1.0),
            Turn(axis) => Point::ith(axis, 1.0).cross(offset),
        }
    }
}

pub fn motions(kind: ModelKind) -> &'static [Motion] {
    match kind {
        ModelKind::Bar { .. } => &[Slide(0)],
        ModelKind::Axisymmetric => &[Slide(1)],
        ModelKind::Solid => &[Slide(0), Slide(1), Slide(2), Turn(0), Turn(1), Turn(2)],
        _ => &[Slide(0), Slide(1), Turn(2)],
    }
}
