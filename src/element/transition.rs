//! The shape functions of wedges and pyramids, which join hexahedra to tetrahedra. On each face they are those of a
//! triangle or a quadrilateral, so all the kinds of one order conform.

use std::ops::{Mul, Sub};

use smallvec::{SmallVec, smallvec};

use super::ElementKind;
use crate::Point;

/// Nearer than this to the level of a pyramid's apex, ξη/(1 − ζ) is rounding over rounding.
const AT_APEX: f64 = 1e-12;

/// A function's value and gradient at a point, which sums and products carry along.
#[derive(Clone, Copy)]
pub struct Dual {
    pub value: f64,
    pub gradient: Point,
}

type Functions = SmallVec<[Dual; 15]>;

impl Dual {
    const ONE: Self = Self {
        value: 1.0,
        gradient: Point::new(0.0, 0.0, 0.0),
    };

    fn coordinates(xi: &Point) -> [Self; 3] {
        [0, 1, 2].map(|axis| Self {
            value: xi[axis],
            gradient: Point::ith(axis, 1.0),
        })
    }
}

impl Sub for Dual {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            value: self.value - other.value,
            gradient: self.gradient - other.gradient,
        }
    }
}

impl Mul for Dual {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self {
            value: self.value * other.value,
            gradient: self.gradient * other.value + other.gradient * self.value,
        }
    }
}

impl Mul<f64> for Dual {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            gradient: self.gradient * factor,
        }
    }
}

/// The triangle's λᵢ times 1 − ζ or ζ.
pub fn wedge_shapes(kind: ElementKind, xi: &Point) -> Functions {
    let [x, y, top] = Dual::coordinates(xi);
    let bottom = Dual::ONE - top;
    let triangle = [Dual::ONE - x - y, x, y];
    let mut functions = Functions::new();
    for level in [bottom, top] {
        functions.extend(triangle.map(|lambda| lambda * level));
    }
    if kind.order() == 2 {
        for &[a, b] in kind.edges() {
            let is_upright = a % 3 == b % 3;
            let factor = if is_upright { top } else { triangle[b % 3] };
            functions.push(functions[a] * factor * 4.0);
        }
        make_corners_quadratic(kind, &mut functions);
    }
    functions
}

/// Bedrosian's rational functions (1992): those of the square, shrunk towards the apex. With s = 1 − ζ, the corner
/// at (1, 1, 0) has ξη/s.
pub fn pyramid_shapes(kind: ElementKind, xi: &Point) -> Functions {
    let [x, y, z] = Dual::coordinates(xi);
    let side = Dual::ONE - z;
    // The gradient depends on the way to the apex. At the apex itself, take that along the axis.
    let [u, v] = if side.value.abs() < AT_APEX {
        [0.5; 2]
    } else {
        [xi.x / side.value, xi.y / side.value]
    };
    let far = Dual {
        value: u * v * side.value,
        gradient: Point::new(v, u, u * v),
    };
    let mut functions: Functions = smallvec![side - x - (y - far), x - far, far, y - far, z];
    if kind.order() == 2 {
        // A base edge's function is that of its second corner, times one that vanishes there.
        for (corner, factor) in [(1, side - x), (2, side - y), (3, x), (0, y)] {
            functions.push(functions[corner] * factor * 4.0);
        }
        for corner in 0..4 {
            functions.push(functions[corner] * z * 4.0);
        }
        make_corners_quadratic(kind, &mut functions);
    }
    functions
}

/// A corner's linear function is ½ at the middle of each of its edges: take that much of their functions away.
fn make_corners_quadratic(kind: ElementKind, functions: &mut Functions) {
    for (edge, ends) in kind.edges().iter().enumerate() {
        let half = functions[kind.corner_count() + edge] * 0.5;
        for &corner in ends {
            functions[corner] = functions[corner] - half;
        }
    }
}
