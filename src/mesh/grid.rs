//! A regular grid, which stores neither coordinates nor connectivity.

use crate::Point;
use crate::element::ElementKind;

#[derive(Clone, Debug)]
pub struct Grid {
    pub kind: ElementKind,
    pub min: Point,
    pub max: Point,
    pub cells: [usize; 3],
}
