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

#[inline]
fn unit(axis: usize) -> Point {
    Point::new((axis == 0).into(), (axis == 1).into(), (axis == 2).into())
}

impl Motion {
    /// At an offset from the centre of rotation.
    #[inline]
    pub fn velocity(self, offset: &Point) -> Point {
        match self {
            Slide(axis) => unit(axis),
            Turn(axis) => unit(axis).cross(offset),
        }
    }
}

/// Those of a line, a plane or a space: the slides, and then the turns.
pub const fn motions_in(dim: usize) -> &'static [Motion] {
    match dim {
        1 => &[Slide(0)],
        2 => &[Slide(0), Slide(1), Turn(2)],
        _ => &[Slide(0), Slide(1), Slide(2), Turn(0), Turn(1), Turn(2)],
    }
}

/// Those that strain a model of some kind nowhere.
pub fn motions(kind: ModelKind) -> &'static [Motion] {
    match kind {
        ModelKind::Axisymmetric => &[Slide(1)],
        _ => motions_in(kind.dim()),
    }
}
