//! Shape functions Nᵢ(ξ) and their gradients on the reference cell.

use std::sync::LazyLock;

use nalgebra::Matrix3;

use super::transition::{self, Dual};
use super::{ElementKind, MAX_NODES};
use crate::Point;

/// Values and gradients of an element's shape functions at one point. Entries past its nodes are zero.
#[derive(Clone)]
pub struct Shapes {
    pub values: [f64; MAX_NODES],
    pub gradients: [Point; MAX_NODES],
}

impl Shapes {
    #[inline(always)]
    pub fn zeros() -> Self {
        Self {
            values: [0.0; MAX_NODES],
            gradients: [Point::zeros(); MAX_NODES],
        }
    }

    /// Turns the gradients of so many functions from ∂/∂ξ into ∂/∂x, where `inverse` is ∂ξ/∂x.
    #[inline]
    pub fn map_gradients(&mut self, count: usize, inverse: &Matrix3<f64>) {
        let along_xi = inverse.row(0).transpose();
        let along_eta = inverse.row(1).transpose();
        let along_zeta = inverse.row(2).transpose();
        for g in &mut self.gradients[..count] {
            *g = along_xi * g.x + along_eta * g.y + along_zeta * g.z;
        }
    }

    fn set(&mut self, functions: &[Dual]) {
        for (node, function) in functions.iter().enumerate() {
            self.values[node] = function.value;
            self.gradients[node] = function.gradient;
        }
    }
}

/// The quadratic Lagrange polynomials of the nodes 0, ½ and 1, and their slopes.
#[inline]
pub fn quadratic_lagrange(x: f64) -> ([f64; 3], [f64; 3]) {
    let values = [
        (1.0 - x) * (1.0 - 2.0 * x),
        4.0 * x * (1.0 - x),
        x * (2.0 * x - 1.0),
    ];
    (values, [4.0 * x - 3.0, 4.0 - 8.0 * x, 4.0 * x - 1.0])
}

/// The place of each node of `hex27` along each axis: 0, 1 or 2.
#[inline]
pub fn hex27_offsets() -> &'static [[usize; 3]; 27] {
    static OFFSETS: LazyLock<[[usize; 3]; 27]> = LazyLock::new(|| {
        std::array::from_fn(|node| {
            ElementKind::Hex27
                .node(node)
                .map(|xi| (2.0 * xi) as usize)
                .into()
        })
    });
    &OFFSETS
}

fn triquadratic_shapes(xi: &Point, Shapes { values, gradients }: &mut Shapes) {
    let (x, dx) = quadratic_lagrange(xi.x);
    let (y, dy) = quadratic_lagrange(xi.y);
    let (z, dz) = quadratic_lagrange(xi.z);
    for (node, &[i, j, k]) in hex27_offsets().iter().enumerate() {
        values[node] = x[i] * y[j] * z[k];
        gradients[node] = Point::new(
            dx[i] * y[j] * z[k],
            x[i] * dy[j] * z[k],
            x[i] * y[j] * dz[k],
        );
    }
}

impl ElementKind {
    /// Nᵢ and ∂Nᵢ/∂ξ.
    #[inline]
    pub fn shapes(self, xi: &Point) -> Shapes {
        let mut shapes = Shapes::zeros();
        self.fill_shapes(xi, &mut shapes);
        shapes
    }

    /// Nᵢ alone, in place of some values.
    #[inline]
    pub fn fill_values(self, xi: &Point, values: &mut Vec<f64>) {
        values.clear();
        if self == Self::Hex8 {
            let [x, y, z] = [xi.x, xi.y, xi.z];
            let [a, b, c, d] = [(1.0 - x) * (1.0 - y), x * (1.0 - y), x * y, (1.0 - x) * y];
            for height in [1.0 - z, z] {
                values.extend([a * height, b * height, c * height, d * height]);
            }
        } else {
            values.extend_from_slice(&self.shapes(xi).values[..self.node_count()]);
        }
    }

    /// [`Self::shapes`] without a copy. `shapes` starts at zero.
    pub fn fill_shapes(self, xi: &Point, shapes: &mut Shapes) {
        if self.is_simplex() {
            self.simplex_shapes(xi, shapes);
        } else if self.is_wedge() {
            shapes.set(&transition::wedge_shapes(self, xi));
        } else if self.is_pyramid() {
            shapes.set(&transition::pyramid_shapes(self, xi));
        } else if self.order() == 1 {
            self.multilinear_shapes(xi, shapes);
        } else if self == Self::Hex27 {
            triquadratic_shapes(xi, shapes);
        } else {
            for node in 0..self.node_count() {
                (shapes.values[node], shapes.gradients[node]) = self.cube_shape(node, xi);
            }
        }
    }

    /// λᵢ if linear; else λᵢ(2λᵢ − 1) at corners and 4λᵢλⱼ on edges, with barycentric coordinates λ.
    fn simplex_shapes(self, xi: &Point, Shapes { values, gradients }: &mut Shapes) {
        let corners = self.corner_count();
        values[0] = 1.0;
        for axis in 0..self.dim() {
            values[0] -= xi[axis];
            values[axis + 1] = xi[axis];
            gradients[0][axis] = -1.0;
            gradients[axis + 1][axis] = 1.0;
        }
        if self.order() == 2 {
            for (edge, &[a, b]) in self.edges().iter().enumerate() {
                values[corners + edge] = 4.0 * values[a] * values[b];
                gradients[corners + edge] =
                    4.0 * (gradients[a] * values[b] + gradients[b] * values[a]);
            }
            for corner in 0..corners {
                gradients[corner] *= 4.0 * values[corner] - 1.0;
                values[corner] *= 2.0 * values[corner] - 1.0;
            }
        }
    }

    /// A product of ξ or 1 − ξ along each axis.
    fn multilinear_shapes(self, xi: &Point, Shapes { values, gradients }: &mut Shapes) {
        let x = [(1.0 - xi.x, -1.0), (xi.x, 1.0)];
        let y = [(1.0 - xi.y, -1.0), (xi.y, 1.0)];
        let z: &[(f64, f64)] = if self == Self::Hex8 {
            &[(1.0 - xi.z, -1.0), (xi.z, 1.0)]
        } else {
            &[(1.0, 0.0)]
        };
        for (level, &(z, dz)) in z.iter().enumerate() {
            for (corner, ((x, dx), (y, dy))) in
                [(x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])]
                    .into_iter()
                    .enumerate()
            {
                values[4 * level + corner] = x * y * z;
                gradients[4 * level + corner] = Point::new(dx * y * z, x * dy * z, x * y * dz);
            }
        }
    }

    /// A product of one factor for each axis; a serendipity corner has the further factor 2Σℓ − 2d + 1.
    fn cube_shape(self, node: usize, xi: &Point) -> (f64, Point) {
        let at = self.node(node);
        let mut f = Point::repeat(1.0);
        let mut df = Point::zeros();
        for axis in 0..self.dim() {
            let x = xi[axis];
            let slope = 2.0 * at[axis] - 1.0;
            let line = 1.0 - at[axis] + slope * x;
            (f[axis], df[axis]) = match self {
                _ if slope == 0.0 => (4.0 * x * (1.0 - x), 4.0 - 8.0 * x),
                Self::Quad9 => (line * (2.0 * line - 1.0), slope * (4.0 * line - 1.0)),
                _ => (line, slope),
            };
        }
        let value = f.product();
        let gradient = Point::new(df.x * f.y * f.z, f.x * df.y * f.z, f.x * f.y * df.z);
        if matches!(self, Self::Quad8 | Self::Hex20) && node < self.corner_count() {
            // Each axis that the element lacks has ℓ = 1, so d counts as 3.
            let factor = 2.0 * f.sum() - 5.0;
            return (value * factor, gradient * factor + df * (2.0 * value));
        }
        (value, gradient)
    }
}
