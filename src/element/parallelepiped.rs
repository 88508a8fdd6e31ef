//! The gradients of a `hex8` or a `hex27` whose Jacobian is constant, at a batch of points at once.

use nalgebra::Matrix3;

use super::cell::Element;
use super::kind::ElementKind;
use super::shape::hex27_offsets;
use crate::util::batch::Batch;

pub struct Parallelepiped {
    kind: ElementKind,
    /// ∂ξ/∂x.
    inverse: Matrix3<f64>,
}

/// The polynomials of the nodes 0, ½ and 1 along one axis. A linear cell has none in the middle.
struct Line {
    values: [Batch; 3],
    slopes: [Batch; 3],
}

impl Line {
    #[inline(always)]
    fn new(kind: ElementKind, x: Batch) -> Self {
        let rest = Batch::splat(1.0) - x;
        if kind == ElementKind::Hex8 {
            return Self {
                values: [rest, Batch::ZERO, x],
                slopes: [Batch::splat(-1.0), Batch::ZERO, Batch::splat(1.0)],
            };
        }
        Self {
            values: [rest * (rest - x), x * rest * 4.0, x * (x - rest)],
            slopes: [x * 4.0 - 3.0, (rest - x) * 4.0, x * 4.0 - 1.0],
        }
    }
}

impl Parallelepiped {
    pub fn of(element: &Element) -> Option<Self> {
        if !matches!(element.kind, ElementKind::Hex8 | ElementKind::Hex27) {
            return None;
        }
        Some(Self {
            kind: element.kind,
            inverse: element.constant_jacobian()?.try_inverse()?,
        })
    }

    /// Appends ∂Nᵢ/∂x of each node.
    #[inline(always)]
    pub fn add_gradients(&self, xi: &[Batch; 3], gradients: &mut Vec<[Batch; 3]>) {
        let x = Line::new(self.kind, xi[0]);
        let y = Line::new(self.kind, xi[1]);
        let z = Line::new(self.kind, xi[2]);
        for &[i, j, k] in &hex27_offsets()[..self.kind.node_count()] {
            let along_xi = x.slopes[i] * y.values[j] * z.values[k];
            let along_eta = x.values[i] * y.slopes[j] * z.values[k];
            let along_zeta = x.values[i] * y.values[j] * z.slopes[k];
            let mut gradient = [Batch::ZERO; 3];
            for (component, [a, b, c]) in gradient.iter_mut().zip(self.inverse.data.0) {
                *component = along_xi * a + along_eta * b + along_zeta * c;
            }
            gradients.push(gradient);
        }
    }
}
