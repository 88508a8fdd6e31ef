//! Stress in a cut piece, by patch recovery (Zienkiewicz and Zhu, 1992).
//!
//! A sliver's unknowns are barely determined, so its own gradient can be anything. The stress in a cut piece is therefore
//! a polynomial, fitted by least squares to samples in the pieces around it. Each sample counts with the material that it
//! stands for, and a sliver's with less still.

use std::ops::Mul;

use nalgebra::{DMatrix, Matrix3};
use smallvec::SmallVec;

use super::gradients::{Gradient, ModeSource, Stress};
use crate::Point;
use crate::cut::{CellMap, Fill};
use crate::element::RuleBatch;
use crate::model::domain::body::PieceId;
use crate::model::space::functions::Space;
use crate::scenario::Stiffness;
use crate::util::batch::{Batch, vectorized};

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

/// The coefficients of a stress.
pub type Polynomial = SmallVec<[Stress; 4]>;

/// Whether a piece is linear and not enhanced.
pub fn is_plain(space: &Space, piece: PieceId) -> bool {
    let kind = space.body.mesh.kind(piece.cell);
    kind.order() == 1 && !(space.stiffness == Stiffness::Enhanced && kind.can_be_enhanced())
}

/// Whether a piece is so near a front with branch functions that no polynomial follows its stress.
pub fn is_at_front(space: &Space, piece: PieceId) -> bool {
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
struct Spread {
    centroid: Point,
    root: Matrix3<f64>,
}

/// Positions with their measures, two along each axis of a whole cell or of each simplex.
fn rule_in_space(space: &Space, piece: PieceId) -> Vec<RuleBatch> {
    let body = &space.body;
    if let Some(cut) = body.cut_piece(piece).filter(|_| body.dim() == 3) {
        let mut batches = Vec::with_capacity(cut.simplices.len());
        for simplex in &cut.simplices {
            CellMap::batched_rule_in_space(simplex, 2, &mut batches);
        }
        return batches;
    }
    let cell_map = body.cell_map(piece.cell);
    let mut rule = Vec::new();
    if body.fill(piece.cell) == Fill::Whole {
        cell_map.cell_rule(2, &mut rule);
    } else {
        for simplex in body.simplices(piece).iter() {
            cell_map.rule(simplex, 2, &mut rule);
        }
    }
    let points: Vec<_> = rule.iter().map(|point| (point.x, point.weight)).collect();
    RuleBatch::all(&points)
}

/// Of the points of a rule, each of which counts with the size of its weight.
#[inline(always)]
fn mean_and_covariance(rule: &[RuleBatch]) -> (Point, Matrix3<f64>) {
    let mut weights = Batch::ZERO;
    let mut sums = [Batch::ZERO; 3];
    for RuleBatch { xi, weight } in rule {
        weights += weight.abs();
        for (sum, x) in sums.iter_mut().zip(xi) {
            *sum += *x * weight.abs();
        }
    }
    let total = weights.sum();
    let mean = Point::from_fn(|axis, _| sums[axis].sum() / total);
    let mut products = [[Batch::ZERO; 3]; 3];
    for RuleBatch { xi, weight } in rule {
        let offsets = [xi[0] - mean[0], xi[1] - mean[1], xi[2] - mean[2]];
        for (row, a) in products.iter_mut().zip(&offsets) {
            for (product, b) in row.iter_mut().zip(&offsets) {
                *product += *a * *b * weight.abs();
            }
        }
    }
    (
        mean,
        Matrix3::from_fn(|row, column| products[row][column].sum() / total),
    )
}

impl Spread {
    fn new(space: &Space, piece: PieceId) -> Self {
        let rule = rule_in_space(space, piece);
        let (centroid, covariance) = vectorized(
            #[inline(always)]
            || mean_and_covariance(&rule),
        );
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
    fn points(&self, space: &Space, piece: PieceId) -> RuleBatch {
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
        let point = |bits| (self.centroid + self.root * corner(bits), 1.0);
        RuleBatch::new(&std::array::from_fn::<_, 8, _>(point)[..1 << dim])
    }
}

/// The gradients of a piece at its points.
pub fn sample(space: &Space, modes: &ModeSource, sampled: &Sampled) -> Vec<Gradient> {
    let piece = sampled.piece;
    let view = space.view(piece);
    let modes = modes.of(&view);
    // Only branch functions ask which side of a crack they are on.
    let mut inner = sampled.centroid;
    if view.is_enriched() {
        let simplex = &space.body.simplices(piece)[0];
        inner = view.cell_map.position(simplex, &simplex.inner());
    }
    let at = |x: &Point| {
        let xi = view
            .cell_map
            .invert(x)
            .unwrap_or(view.cell_map.element.kind.center());
        let mut gradient = Gradient::zero(space.body.material_index(piece));
        gradient.add(&view, modes.as_ref(), &xi, &inner, 1.0);
        gradient
    };
    (0..1 << space.body.dim())
        .map(|lane| at(&sampled.points.point(lane)))
        .collect()
}

/// A piece whose stress has been sampled.
pub struct Sampled {
    pub piece: PieceId,
    pub centroid: Point,
    /// Two positions along each axis, with a weight of 1.
    points: RuleBatch,
    /// The measure of its material, times how far it is trusted.
    weight: f64,
    /// The place of its first stress among all gradients.
    pub first: usize,
}

impl Sampled {
    pub fn new(space: &Space, piece: PieceId) -> Self {
        let spread = Spread::new(space, piece);
        let fraction = space.body.fraction(piece);
        let measure = fraction * space.body.mesh.element(piece.cell).measure();
        Self {
            piece,
            centroid: spread.centroid,
            points: spread.points(space, piece),
            weight: (fraction / TRUSTED).min(1.0) * measure,
            first: 0,
        }
    }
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
                fit.members
                    .push((number, other.weight * (1.0 - distance * distance).powi(2)));
            }
        }
        let weights = fit.members.iter().map(|(_, weight)| weight);
        let total = weights.sum::<f64>() * f64::from(1 << dim);
        for (_, weight) in &mut fit.members {
            *weight /= total;
        }
        fit.inverse = fit.invert_normal_equations(sampled);
        fit
    }

    /// Fills in 1, x, y, z, x², xy … up to the degree, from `terms[0]` = 1 and the scaled offset from the centre.
    #[inline(always)]
    fn fill_terms<T: Copy + Mul<Output = T>>(&self, offset: [T; 3], terms: &mut [T]) {
        let mut count = 1;
        // The terms of one degree are those of the last, from `starts[axis]` on, times that axis's coordinate.
        let mut starts = [0; 3];
        for _ in 0..self.degree {
            let end = count;
            for axis in 0..self.dim {
                for earlier in std::mem::replace(&mut starts[axis], count)..end {
                    terms[count] = terms[earlier] * offset[axis];
                    count += 1;
                }
            }
        }
    }

    fn term_count(&self) -> usize {
        (1..=self.dim).fold(1, |count, axis| count * (self.degree + axis) / axis)
    }

    /// The terms at a piece's points, times their weights of 1 or 0.
    #[inline(always)]
    fn fill_terms_of(&self, Sampled { points, .. }: &Sampled, terms: &mut [Batch]) {
        let mut offset = points.xi;
        for (axis, offset) in offset.iter_mut().enumerate() {
            *offset = (*offset - self.center[axis]) * self.scale[axis];
        }
        terms[0] = points.weight;
        self.fill_terms(offset, terms);
    }

    /// The lower triangle of Σ w t tᵀ, over the terms t of all points.
    #[inline(always)]
    fn normal_equations(&self, sampled: &[Sampled]) -> DMatrix<f64> {
        let count = self.term_count();
        let mut all = vec![Batch::ZERO; count * self.members.len()];
        for (terms, &(number, _)) in all.chunks_exact_mut(count).zip(&self.members) {
            self.fill_terms_of(&sampled[number as usize], terms);
        }
        let mut matrix = DMatrix::zeros(count, count);
        for column in 0..count {
            for row in column..count {
                let mut sum = Batch::ZERO;
                for (terms, &(_, weight)) in all.chunks_exact(count).zip(&self.members) {
                    sum += terms[row] * terms[column] * weight;
                }
                matrix[(row, column)] = sum.sum();
            }
        }
        matrix
    }

    fn invert_normal_equations(&self, sampled: &[Sampled]) -> DMatrix<f64> {
        let count = self.term_count();
        let mut matrix = vectorized(
            #[inline(always)]
            || self.normal_equations(sampled),
        );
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

    /// Σ w t σ over all points, for each term t.
    #[inline(always)]
    fn moments(&self, sampled: &[Sampled], stresses: &[Stress]) -> Polynomial {
        let mut terms = vec![Batch::ZERO; self.term_count()];
        let mut sums = vec![[Batch::ZERO; 6]; terms.len()];
        for &(number, weight) in &self.members {
            let member = &sampled[number as usize];
            self.fill_terms_of(member, &mut terms);
            let mut components = [Batch::ZERO; 6];
            for (lane, stress) in stresses[member.first..][..1 << self.dim].iter().enumerate() {
                for (component, value) in components.iter_mut().zip(stress.as_slice()) {
                    component.0[lane] = *value;
                }
            }
            for (sums, term) in sums.iter_mut().zip(&terms) {
                for (sum, component) in sums.iter_mut().zip(&components) {
                    *sum += *component * (*term * weight);
                }
            }
        }
        sums.iter()
            .map(|sums| Stress::from_fn(|component, _| sums[component].sum()))
            .collect()
    }

    pub fn polynomial(&self, sampled: &[Sampled], stresses: &[Stress]) -> Polynomial {
        let count = self.inverse.nrows();
        let moments = vectorized(
            #[inline(always)]
            || self.moments(sampled, stresses),
        );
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
        let mut terms = [1.0; MOST_TERMS];
        self.fill_terms(
            (x - self.center).component_mul(&self.scale).into(),
            &mut terms,
        );
        polynomial
            .iter()
            .zip(&terms)
            .map(|(coefficient, term)| coefficient * *term)
            .sum()
    }
}
