//! Stress in a cut piece, by patch recovery (Zienkiewicz and Zhu, 1992).
//!
//! A sliver's unknowns are barely determined, so its own gradient can be anything. The stress in a cut piece is therefore
//! a polynomial, fitted by least squares to samples in the pieces around it. Each sample counts with the material that it
//! stands for, and a sliver's with less still.

use nalgebra::{DMatrix, Matrix3, SVector};
use smallvec::SmallVec;

use super::gradients::{Gradient, ModeSource, Stress};
use crate::Point;
use crate::cut::Fill;
use crate::model::domain::body::PieceId;
use crate::model::space::functions::Space;
use crate::scenario::Stiffness;

/// How far a fit reaches, in cells, among linear and among quadratic ones. Both take in a second layer below a sliver.
/// Among quadratic cells 2.2 doubles the error at Kirsch's hole.
const LINEAR_REACH: f64 = 2.2;
const QUADRATIC_REACH: f64 = 1.7;

/// The samples of a plain linear cell lie at this share of the way to its Gauss points.
const PLAIN_SPREAD: f64 = 0.3;

/// What is added to the normal equations for a linear term, and for a higher one: rounding, and the square of the share of
/// a cell that the samples must span to decide it.
const LINEAR_RIDGE: f64 = 1e-12;
const HIGHER_RIDGE: f64 = 1e-5;

/// Within so many elements of a front, the stress that branch functions give is taken as it is.
const AT_FRONT: f64 = 2.5;

/// A piece that fills less than this share of its cell is trusted in proportion.
const TRUSTED: f64 = 0.25;

/// The terms of a cubic in three dimensions.
const MOST_TERMS: usize = 20;

type Terms = SVector<f64, MOST_TERMS>;

/// The coefficients of a stress.
pub type Polynomial = SmallVec<[Stress; 4]>;

/// Whether a piece is linear and not enhanced.
pub fn is_plain(space: &Space, piece: PieceId) -> bool {
    let kind = space.body.mesh.kind(piece.cell);
    kind.order() == 1 && !(space.stiffness == Stiffness::Enhanced && kind.can_be_enhanced())
}

/// Whether a piece is so near a front with branch functions that no polynomial follows its stress.
fn is_at_front(space: &Space, piece: PieceId) -> bool {
    if space.branches.count == 0
        || space
            .nodes_of(piece)
            .iter()
            .all(|&node| space.branches.of(node).is_empty())
    {
        return false;
    }
    let center = space.body.mesh.element(piece.cell).center();
    space
        .fronts
        .iter()
        .any(|front| front.distance(&center) < AT_FRONT * front.size)
}

/// Whether a piece's stress is fitted: if it is cut, or if it is an enhanced or quadratic cell beside a cut one, whose nodes may lie on
/// the surface with no whole cell beyond them.
pub fn is_fitted(space: &Space, piece: PieceId) -> bool {
    let body = &space.body;
    let is_cut = |cell: usize| body.fill(cell) == Fill::Cut;
    if is_at_front(space, piece) {
        return false;
    }
    if is_cut(piece.cell) {
        return true;
    }
    if body.cut.band.is_empty() || is_plain(space, piece) {
        return false;
    }
    let corners = body
        .mesh
        .nodes(piece.cell)
        .into_iter()
        .take(body.mesh.kind(piece.cell).corner_count());
    corners
        .flat_map(|corner| body.mesh.cells_around(corner))
        .any(is_cut)
}

/// Where a piece's material lies: its centroid, and the square root of its covariance.
#[derive(Clone, Copy)]
pub struct Spread {
    pub centroid: Point,
    root: Matrix3<f64>,
}

impl Spread {
    pub fn new(space: &Space, piece: PieceId) -> Self {
        let body = &space.body;
        let cell_map = body.cell_map(piece.cell);
        let mut rule = Vec::new();
        if body.fill(piece.cell) == Fill::Whole {
            cell_map.cell_rule(2, &mut rule);
        } else {
            for simplex in body.simplices(piece).iter() {
                cell_map.rule(simplex, 2, &mut rule);
            }
        }
        let volume: f64 = rule.iter().map(|point| point.weight.abs()).sum();
        let share = |weight: f64| weight.abs() / volume;
        let centroid: Point = rule.iter().map(|point| point.x * share(point.weight)).sum();
        let offsets = rule
            .iter()
            .map(|point| (point.x - centroid, share(point.weight)));
        let covariance: Matrix3<f64> = offsets
            .map(|(offset, share)| offset * offset.transpose() * share)
            .sum();
        let mut eigen = covariance.symmetric_eigen();
        eigen
            .eigenvalues
            .apply(|variance| *variance = variance.max(0.0).sqrt());
        Self {
            centroid,
            root: eigen.recompose(),
        }
    }

    /// Points with the piece's centroid and covariance. In a box they are the Gauss points, two along each axis, where the
    /// stress of a quadratic cell is best (Barlow, 1976).
    pub fn points(&self, space: &Space, piece: PieceId) -> SmallVec<[Point; 8]> {
        let dim = space.body.dim();
        // The stress of a plain linear cell is good only at the centre. Its slope counts just where nothing else does.
        let reach = if is_plain(space, piece) {
            PLAIN_SPREAD
        } else {
            1.0
        };
        let corner = |bits: usize| {
            Point::from_fn(|axis, _| {
                if axis >= dim {
                    0.0
                } else if bits >> axis & 1 == 1 {
                    reach
                } else {
                    -reach
                }
            })
        };
        (0..1 << dim)
            .map(|bits| self.centroid + self.root * corner(bits))
            .collect()
    }
}

/// The gradients of a piece at its points.
pub fn sample(
    space: &Space,
    modes: &ModeSource,
    piece: PieceId,
    points: &[Point],
) -> Vec<Gradient> {
    let view = space.view(piece);
    let modes = modes.of(&view);
    let simplex = &space.body.simplices(piece)[0];
    let inner = view.cell_map.position(simplex, &simplex.inner());
    let at = |x: &Point| {
        let xi = view
            .cell_map
            .invert(x)
            .unwrap_or(view.cell_map.element.kind.center());
        let mut gradient = Gradient::zero(space.body.material_index(piece));
        gradient.add(&view, modes.as_ref(), &xi, &inner, 1.0);
        gradient
    };
    points.iter().map(at).collect()
}

/// The pieces of one material that a piece reaches through two cells' corners, in rising order. A crack or a slot stops
/// that, since the nodes on its two sides differ.
pub fn pieces_near(space: &Space, piece: PieceId) -> Vec<PieceId> {
    let body = &space.body;
    let mut pieces = vec![piece];
    for _ in 0..2 {
        let corners_of = |piece: &PieceId| {
            space
                .nodes_of(*piece)
                .into_iter()
                .take(body.mesh.kind(piece.cell).corner_count())
        };
        let mut corners: Vec<usize> = pieces.iter().flat_map(corners_of).collect();
        corners.sort_unstable();
        corners.dedup();
        pieces = corners
            .into_iter()
            .flat_map(|node| space.pieces_at(node))
            .map(|(other, _)| other)
            .collect();
        pieces.retain(|&other| body.material_index(other) == body.material_index(piece));
        pieces.sort_unstable();
        pieces.dedup();
    }
    pieces.retain(|&other| other == piece || !is_at_front(space, other));
    pieces
}

/// A piece whose stress has been sampled.
pub struct Sampled {
    pub piece: PieceId,
    pub centroid: Point,
    pub points: SmallVec<[Point; 8]>,
    /// The place of its first stress among all gradients.
    pub first: usize,
}

/// The fit for one cut piece.
pub struct Fit {
    center: Point,
    /// 1 over the cell's size along each axis.
    scale: Point,
    dim: usize,
    degree: usize,
    /// The sampled pieces by their numbers, each with the weight of its points.
    members: Vec<(u32, f64)>,
    /// The inverse of the normal equations' matrix.
    inverse: DMatrix<f64>,
}

impl Fit {
    /// `near` are the numbers of the pieces to choose from.
    pub fn new(
        space: &Space,
        piece: PieceId,
        center: Point,
        near: impl Iterator<Item = u32>,
        sampled: &[Sampled],
    ) -> Self {
        let body = &space.body;
        let element = body.mesh.element(piece.cell);
        let dim = body.dim();
        let (min, max) = element.bounds();
        let scale = Point::from_fn(|axis, _| {
            if axis < dim {
                (max[axis] - min[axis]).recip()
            } else {
                0.0
            }
        });
        let degree = element.kind.order() + usize::from(!is_plain(space, piece));
        let mut fit = Self {
            center,
            scale,
            dim,
            degree,
            members: Vec::new(),
            inverse: DMatrix::default(),
        };

        let radius = if element.kind.order() == 1 {
            LINEAR_REACH
        } else {
            QUADRATIC_REACH
        };
        for number in near {
            let other = &sampled[number as usize];
            let distance = (other.centroid - center).component_mul(&scale).norm() / radius;
            if distance < 1.0 {
                let trust = (body.fraction(other.piece) / TRUSTED).min(1.0);
                let measure =
                    body.fraction(other.piece) * body.mesh.element(other.piece.cell).measure();
                fit.members.push((
                    number,
                    trust * measure * (1.0 - distance * distance).powi(2),
                ));
            }
        }
        let total: f64 = fit
            .members
            .iter()
            .map(|&(number, weight)| weight * sampled[number as usize].points.len() as f64)
            .sum();
        for (_, weight) in &mut fit.members {
            *weight /= total;
        }
        fit.inverse = fit.invert_normal_equations(sampled);
        fit
    }

    /// 1, x, y, z, x², xy … up to the degree, and how many those are.
    fn terms(&self, x: &Point) -> (Terms, usize) {
        let x = (x - self.center).component_mul(&self.scale);
        let mut terms = Terms::zeros();
        terms[0] = 1.0;
        let mut count = 1;
        // The terms of one degree are those of the last, from `starts[axis]` on, times that axis's coordinate.
        let mut starts = [0; 3];
        for _ in 0..self.degree {
            let end = count;
            for axis in 0..self.dim {
                for earlier in std::mem::replace(&mut starts[axis], count)..end {
                    terms[count] = terms[earlier] * x[axis];
                    count += 1;
                }
            }
        }
        (terms, count)
    }

    fn invert_normal_equations(&self, sampled: &[Sampled]) -> DMatrix<f64> {
        let (_, count) = self.terms(&self.center);
        let mut matrix = DMatrix::zeros(count, count);
        for &(number, weight) in &self.members {
            for x in &sampled[number as usize].points {
                let (terms, _) = self.terms(x);
                matrix.ger(weight, &terms.rows(0, count), &terms.rows(0, count), 1.0);
            }
        }
        // Terms that the samples do not decide, as across a thin wall, are drawn to zero; the higher ones first.
        for term in 1..count {
            matrix[(term, term)] += if term <= self.dim {
                LINEAR_RIDGE
            } else {
                HIGHER_RIDGE
            };
        }
        matrix
            .cholesky()
            .map_or(DMatrix::zeros(count, count), |factor| factor.inverse())
    }

    pub fn members(&self) -> impl Iterator<Item = usize> {
        self.members.iter().map(|&(number, _)| number as usize)
    }

    pub fn polynomial(&self, sampled: &[Sampled], stresses: &[Stress]) -> Polynomial {
        let count = self.inverse.nrows();
        let mut moments = [Stress::zeros(); MOST_TERMS];
        for &(number, weight) in &self.members {
            let Sampled { points, first, .. } = &sampled[number as usize];
            for (x, stress) in points.iter().zip(&stresses[*first..]) {
                let weighted = stress * weight;
                for (moment, term) in moments[..count].iter_mut().zip(&self.terms(x).0) {
                    *moment += weighted * *term;
                }
            }
        }
        let coefficient = |term: usize| {
            moments
                .iter()
                .zip(self.inverse.column(term))
                .map(|(moment, entry)| moment * *entry)
                .sum()
        };
        (0..count).map(coefficient).collect()
    }

    pub fn evaluate(&self, polynomial: &Polynomial, x: &Point) -> Stress {
        polynomial
            .iter()
            .zip(&self.terms(x).0)
            .map(|(coefficient, term)| coefficient * *term)
            .sum()
    }
}
