//! What Nitsche's method needs of a piece: the displacement and the traction at points of its surface.

use nalgebra::DMatrix;

use super::supports::DirichletPoint;
use crate::Point;
use crate::element::{EnhancedElement, Modes, displacement_gradient};
use crate::model::domain::locate::MaterialPoint;
use crate::model::space::functions::Space;
use crate::model::space::piece::PieceSpace;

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

impl Traces {
    pub fn new(space: &Space, view: &PieceSpace, points: &[DirichletPoint]) -> Self {
        let trace = |&DirichletPoint {
                         site, normal, axis, ..
                     }: &DirichletPoint| TracePoint { site, normal, axis };
        Self::at(space, view, &points.iter().map(trace).collect::<Vec<_>>())
    }

    pub fn at(space: &Space, view: &PieceSpace, points: &[TracePoint]) -> Self {
        let body = &space.body;
        let dim = body.dim();
        let elasticity = body.material(view.piece).elasticity();
        let mut values = DMatrix::zeros(dim * view.functions.len(), points.len());
        let mut tractions = values.clone();
        for (column, point) in points.iter().enumerate() {
            let basis = view.basis(&point.site.xi, &point.site.inner);
            for function in 0..view.functions.len() {
                values[(dim * function + point.axis, column)] = basis.values[function];
                for axis in 0..dim {
                    let unit = Point::ith(axis, 1.0) * basis.gradients[function].transpose();
                    let stress = elasticity.stress(&displacement_gradient(body.kind, unit));
                    tractions[(dim * function + axis, column)] =
                        (stress * point.normal)[point.axis];
                }
            }
        }
        if let Some(enhanced) = view.enhanced() {
            tractions += enhanced
                .response
                .tr_mul(&mode_tractions(space, &enhanced, points));
        }
        Self { values, tractions }
    }
}

/// The traction that a unit of each enhanced mode gives at each point.
fn mode_tractions(
    space: &Space,
    enhanced: &EnhancedElement,
    points: &[TracePoint],
) -> DMatrix<f64> {
    let elasticity = space.body.material(points[0].site.piece).elasticity();
    DMatrix::from_fn(Modes::COUNT, points.len(), |mode, column| {
        let point = &points[column];
        let mut unit = [0.0; Modes::COUNT];
        unit[mode] = 1.0;
        let gradient =
            Modes::new(&unit).gradient(space.body.kind, &enhanced.shapes(&point.site.xi));
        (elasticity.stress(&gradient) * point.normal)[point.axis]
    })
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
    scaled
        .iter()
        .all(|entry| entry.is_finite())
        .then(|| scaled.symmetric_eigenvalues().max())
}
