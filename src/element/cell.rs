//! An element in space: the isoparametric map x(ξ) = Σ Nᵢ(ξ) xᵢ.

use nalgebra::Matrix3;

use super::{ElementKind, MAX_NODES, Shapes};
use crate::Point;

/// Newton's method inverts the map within so many steps, to this share of an edge: a few hundred roundings.
const NEWTON_STEPS: usize = 60;
const INVERTED: f64 = 1e-13;

/// A Jacobian below this share of that at the centre vanishes. Files give quarter points to a few digits only.
const VANISHING_JACOBIAN: f64 = 0.02;

/// A node within this share of an edge of its affine place has been moved by rounding alone.
const AFFINE: f64 = 1e-11;

#[derive(Clone)]
pub struct Element {
    pub kind: ElementKind,
    points: [Point; MAX_NODES],
}

impl Element {
    #[inline]
    pub fn new(kind: ElementKind, point: impl Fn(usize) -> Point) -> Self {
        let mut points = [Point::zeros(); MAX_NODES];
        for (node, x) in points[..kind.node_count()].iter_mut().enumerate() {
            *x = point(node);
        }
        Self { kind, points }
    }

    #[inline]
    pub fn points(&self) -> &[Point] {
        &self.points[..self.kind.node_count()]
    }

    /// x(ξ), from the shape functions at ξ.
    pub fn position(&self, shapes: &Shapes) -> Point {
        let origin = self.points[0];
        let mut offset = Point::zeros();
        for (x, value) in self.points().iter().zip(&shapes.values) {
            offset += (x - origin) * *value;
        }
        origin + offset
    }

    /// x(ξ).
    pub fn map(&self, xi: &Point) -> Point {
        self.position(&self.kind.shapes(xi))
    }

    /// ∂x/∂ξ, completed by the identity in the dimensions that the element lacks.
    pub fn jacobian(&self, shapes: &Shapes) -> Matrix3<f64> {
        let mut columns = [Point::zeros(); 3];
        for (x, gradient) in self.points().iter().zip(&shapes.gradients) {
            let offset = x - self.points[0];
            for (axis, column) in columns.iter_mut().enumerate() {
                *column += offset * gradient[axis];
            }
        }
        self.completed(columns)
    }

    #[inline]
    fn completed(&self, mut columns: [Point; 3]) -> Matrix3<f64> {
        for (axis, column) in columns.iter_mut().enumerate().skip(self.kind.dim()) {
            column[axis] = 1.0;
        }
        let [a, b, c] = columns;
        Matrix3::new(a.x, b.x, c.x, a.y, b.y, c.y, a.z, b.z, c.z)
    }

    /// Nᵢ and ∂Nᵢ/∂x at ξ, with det J. The gradients are zero where the map is singular.
    pub fn shapes(&self, xi: &Point) -> (Shapes, f64) {
        let mut shapes = self.kind.shapes(xi);
        let jacobian = self.jacobian(&shapes);
        shapes.map_gradients(
            self.kind.node_count(),
            &jacobian.try_inverse().unwrap_or_default(),
        );
        (shapes, jacobian.determinant())
    }

    /// ξ(x), by Newton's method from a guess. It may lie outside the reference cell.
    pub fn invert(&self, x: &Point, mut xi: Point) -> Option<Point> {
        let tolerance =
            INVERTED * (self.points[1] - self.points[0]).norm() + 8.0 * f64::EPSILON * x.amax();
        for _ in 0..NEWTON_STEPS {
            let shapes = self.kind.shapes(&xi);
            let miss = x - self.position(&shapes);
            if miss.amax() <= tolerance {
                return Some(xi);
            }
            let step = self.jacobian(&shapes).try_inverse()? * miss;
            xi += step / step.amax().max(1.0);
        }
        None
    }

    /// The signed length, area or volume.
    pub fn measure(&self) -> f64 {
        if let Some(jacobian) = self.constant_jacobian() {
            return jacobian.determinant() / self.kind.cells_per_cube() as f64;
        }
        let points = if self.kind.is_simplex() {
            self.kind.order()
        } else {
            2 * self.kind.order()
        };
        self.kind
            .rule(points)
            .iter()
            .map(|(xi, w)| w * self.jacobian(&self.kind.shapes(xi)).determinant())
            .sum()
    }

    /// The edge of the square or cube that the cell fills, or of which it is a half, a third or a sixth.
    pub fn size(&self) -> f64 {
        let parts = self.kind.cells_per_cube() as f64;
        (parts * self.measure().abs()).powf(1.0 / self.kind.dim() as f64)
    }

    /// The mean of the corners.
    pub fn center(&self) -> Point {
        self.points[..self.kind.corner_count()]
            .iter()
            .sum::<Point>()
            / self.kind.corner_count() as f64
    }

    /// The least and greatest corners of a box that holds the cell, curved or not.
    pub fn bounds(&self) -> (Point, Point) {
        let corners = self.kind.corner_count();
        let first = self.points[0];
        let (min, max) = self
            .points()
            .iter()
            .fold((first, first), |(min, max), x| (min.inf(x), max.sup(x)));
        let bulges = self.points()[corners..].iter().zip(self.kind.edges());
        let bulge = bulges.fold(Point::zeros(), |most, (x, &[a, b])| {
            most.sup(&(x - (self.points[a] + self.points[b]) / 2.0).abs())
        });
        (min - 2.0 * bulge, max + 2.0 * bulge)
    }

    /// Whether the Jacobian all but vanishes at a corner, as it does where mid-side nodes sit at the quarter points.
    pub fn is_quarter_point(&self) -> bool {
        let determinant = |xi: &Point| self.jacobian(&self.kind.shapes(xi)).determinant();
        let small = VANISHING_JACOBIAN * determinant(&self.kind.center());
        self.kind.order() == 2
            && (0..self.kind.corner_count())
                .any(|corner| determinant(&self.kind.node(corner)) < small)
    }

    /// Whether the Jacobian is constant.
    pub fn is_affine(&self) -> bool {
        self.constant_jacobian().is_some()
    }

    /// The Jacobian, if it is constant. Its columns are the edges from the first corner.
    pub fn constant_jacobian(&self) -> Option<Matrix3<f64>> {
        let origin = self.points[0];
        let has_triangle_base = self.kind.is_simplex() || self.kind.is_wedge();
        let ends = if has_triangle_base {
            [1, 2, 3]
        } else {
            [1, 3, 4]
        };
        let mut edges = [Point::zeros(); 3];
        for axis in 0..self.kind.dim() {
            edges[axis] = self.points[ends[axis]] - origin;
        }
        if self.kind.node_count() == self.kind.dim() + 1 {
            return Some(self.completed(edges));
        }
        let tolerance = AFFINE * edges[0].norm() + 64.0 * f64::EPSILON * origin.amax();
        let mut is_in_place = true;
        for (x, xi) in self.points().iter().zip(self.kind.nodes()) {
            let miss = x - origin - (edges[0] * xi.x + edges[1] * xi.y + edges[2] * xi.z);
            for axis in 0..3 {
                is_in_place &= miss[axis].abs() <= tolerance;
            }
        }
        is_in_place.then(|| self.completed(edges))
    }
}
