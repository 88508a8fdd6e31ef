//! What Nitsche's method needs of a piece: the displacement and the traction at points of its surface.

use nalgebra::DMatrix;

use super::supports::DirichletPoint;
use crate::Point;
use crate::element::{EnhancedElement, Modes, Symmetric};
use crate::material::{Elasticity, ModelKind};
use crate::model::domain::locate::MaterialPoint;
use crate::model::space::functions::Space;
use crate::model::space::piece::{Basis, PieceSpace};

/// The shares of its diagonal that are added to a piece's stiffness in turn, until it has a Cholesky factor in spite of
/// its rigid motions and of rounding.
const SHIFTS: [f64; 5] = [1e-11, 1e-7, 1e-3, 1.0, 1e3];

/// One component at a point of a surface.
#[derive(Clone, Copy)]
pub struct TracePoint {
    pub site: MaterialPoint,
    pub normal: Point,
    pub axis: usize,
}

/// A row for each unknown of the piece, and a column for each point.
pub struct Traces {
    /// The held component of the displacement.
    pub values: DMatrix<f64>,
    /// The same component of t = σ n.
    pub tractions: DMatrix<f64>,
}

impl DirichletPoint {
    pub fn trace_point(&self) -> TracePoint {
        TracePoint {
            site: self.site,
            normal: self.normal,
            axis: self.axis,
        }
    }
}

impl Traces {
    pub fn new(space: &Space, view: &PieceSpace, points: &[DirichletPoint]) -> Self {
        let points: Vec<TracePoint> = points.iter().map(DirichletPoint::trace_point).collect();
        Self::at(space, view, &points)
    }

    pub fn at(space: &Space, view: &PieceSpace, points: &[TracePoint]) -> Self {
        Self::with_modes(space, view, view.enhanced().as_ref(), points)
    }

    /// The same for a piece whose enhanced modes are known.
    pub fn with_modes(
        space: &Space,
        view: &PieceSpace,
        modes: Option<&EnhancedElement>,
        points: &[TracePoint],
    ) -> Self {
        let body = &space.body;
        let dim = body.dim();
        let size = dim * view.functions.len();
        let elasticity = body.material(view.piece).elasticity();
        let mut values = DMatrix::zeros(size, points.len());
        let mut tractions = DMatrix::zeros(size, points.len());
        let mut basis = Basis::default();
        for (column, point) in points.iter().enumerate() {
            view.evaluate(&point.site.xi, &point.site.inner, &mut basis);
            let values = &mut values.as_mut_slice()[column * size..][..size];
            let tractions = &mut tractions.as_mut_slice()[column * size..][..size];
            for (function, (value, gradient)) in
                basis.values.iter().zip(&basis.gradients).enumerate()
            {
                values[dim * function + point.axis] = *value;
                let traction = point.traction(body.kind, &elasticity, gradient);
                for axis in 0..3 {
                    if axis < dim {
                        tractions[dim * function + axis] = traction[axis];
                    }
                }
            }
        }
        if let Some(modes) = modes {
            tractions += modes.response.transpose() * mode_tractions(space, modes, points);
        }
        Self { values, tractions }
    }
}

impl TracePoint {
    /// Its component k of σ n, for a unit of a function with the gradient g along each axis:
    /// λ nₖ g + μ gₖ n + μ (g · n) eₖ. The hoop term of g adds to the change of volume.
    #[inline]
    fn traction(&self, model: ModelKind, elasticity: &Elasticity, gradient: &Point) -> Point {
        let Elasticity { lambda, mu, .. } = *elasticity;
        let pressure = lambda * self.normal[self.axis];
        let unit = Point::from_fn(|axis, _| f64::from(axis == self.axis));
        let mut traction = gradient * pressure
            + self.normal * (mu * gradient[self.axis])
            + unit * (mu * gradient.dot(&self.normal));
        if model == ModelKind::Axisymmetric {
            traction.x += pressure * gradient.z;
        }
        traction
    }
}

/// The traction that a unit of each enhanced mode gives at each point.
fn mode_tractions(
    space: &Space,
    enhanced: &EnhancedElement,
    points: &[TracePoint],
) -> DMatrix<f64> {
    let elasticity = space.body.material(points[0].site.piece).elasticity();
    let mut tractions = DMatrix::zeros(Modes::COUNT, points.len());
    let columns = tractions.as_mut_slice().chunks_exact_mut(Modes::COUNT);
    for (column, point) in columns.zip(points) {
        let shapes = enhanced.shapes(&point.site.xi);
        let (of_vectors, of_dilatations) = column.split_at_mut(3 * shapes.gradients.len());
        for (of_vector, gradient) in of_vectors.chunks_exact_mut(3).zip(&shapes.gradients) {
            of_vector.copy_from_slice(
                point
                    .traction(space.body.kind, &elasticity, gradient)
                    .as_slice(),
            );
        }
        let pressure = (3.0 * elasticity.lambda + 2.0 * elasticity.mu) * point.normal[point.axis];
        of_dilatations.copy_from_slice((shapes.dilatations * pressure).as_slice());
    }
    tractions
}

/// L, where L Lᵀ is a piece's stiffness made just definite.
pub fn stiffness_factor(stiffness: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    SHIFTS.into_iter().find_map(|shift| {
        let diagonal = stiffness
            .diagonal()
            .map(|k| shift * k.abs() + f64::MIN_POSITIVE);
        Some(
            (stiffness + DMatrix::from_diagonal(&diagonal))
                .cholesky()?
                .unpack(),
        )
    })
}

/// The greatest uᵀAu / uᵀKu.
pub fn greatest_ratio(above: &DMatrix<f64>, stiffness: &DMatrix<f64>) -> Option<f64> {
    let factor = stiffness_factor(stiffness)?;
    let half = factor.solve_lower_triangular(above)?;
    let scaled = factor.solve_lower_triangular(&half.transpose())?;
    scaled.iter().all(|entry| entry.is_finite()).then(|| {
        Symmetric::new(scaled.nrows(), |row, column| scaled[(row, column)]).greatest_eigenvalue()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::element::displacement_gradient;

    #[test]
    fn a_traction_is_that_of_the_stress() {
        let plane_stress = ModelKind::PlaneStress { thickness: 1.0 };
        for model in [
            ModelKind::Bar { area: 1.0 },
            plane_stress,
            ModelKind::Axisymmetric,
            ModelKind::Solid,
        ] {
            let elasticity = Elasticity::new(model, 1.0, 0.3);
            let flat = |x: Point| Point::from_fn(|axis, _| x[axis] * f64::from(axis < model.dim()));
            let mut gradient = flat(Point::new(0.3, -0.7, 0.2));
            gradient.z += f64::from(model == ModelKind::Axisymmetric);
            let normal = flat(Point::new(2.0, 1.0, -3.0)).normalize();
            let site = MaterialPoint {
                piece: Default::default(),
                x: normal,
                xi: normal,
                inner: normal,
            };
            for axis in 0..model.dim() {
                let tractions =
                    TracePoint { site, normal, axis }.traction(model, &elasticity, &gradient);
                for moved in 0..model.dim() {
                    let unit = Point::ith(moved, 1.0) * gradient.transpose();
                    let traction = elasticity.stress(&displacement_gradient(model, unit)) * normal;
                    assert!(
                        (tractions[moved] - traction[axis]).abs() < 1e-15,
                        "{model:?}"
                    );
                }
            }
        }
    }
}
