//! Enhanced strain for `quad4` and `hex8`, which then lock neither in bending nor near ν = ½.
//!
//! The strain gains modes of its own, which are condensed out of each element:
//!
//! - the gradients of the incompatible modes ξ², η² and ζ² along each axis (Wilson, Taylor, Doherty and Ghaboussi, 1973);
//! - the dilatations ξη, ηζ and ζξ, in a solid or a body of revolution (Simo, Armero and Taylor, 1993).
//!
//! Each mode has its mean over the material taken off, so a uniform stress does no work on it. The patch test then holds
//! in a distorted cell, and in any piece of a cut one.

use nalgebra::{DMatrix, Matrix3, SMatrix, SVector};

use super::cell::Element;
use super::kind::ElementKind;
use super::matrix::{StiffnessIntegral, displacement_gradient};
use super::parallelepiped::Parallelepiped;
use super::quadrature::Rule;
use crate::Point;
use crate::material::{Elasticity, ModelKind};
use crate::util::batch::{Batch, vectorized};

/// The shares of their diagonal that are added to the modes' stiffness in turn, until it has a Cholesky factor. In a thin
/// oblique sliver the modes are dependent but for rounding.
const SHIFTS: [f64; 4] = [1e-12, 1e-8, 1e-4, 1.0];

/// The modes at one point.
#[derive(Clone, Copy, Default)]
pub struct ModeShapes {
    /// The gradient of each incompatible mode.
    pub gradients: [Point; 3],
    pub dilatations: Point,
}

/// The modes' amplitudes: a vector for each incompatible mode, and a number for each dilatation.
#[derive(Clone, Copy, Default)]
pub struct Modes {
    vectors: [Point; 3],
    dilatations: Point,
}

/// A number for each mode, in the order of [`Modes::new`].
pub type PerMode = SVector<f64, { Modes::COUNT }>;

impl Modes {
    pub const COUNT: usize = 12;

    /// From three numbers for each incompatible mode, and then the dilatations.
    pub fn new(amplitudes: &[f64]) -> Self {
        let [a, b, c, dilatations] =
            [0, 3, 6, 9].map(|first| Point::from_row_slice(&amplitudes[first..first + 3]));
        Self {
            vectors: [a, b, c],
            dilatations,
        }
    }

    /// What they add to the displacement gradient at a point.
    pub fn gradient(&self, model: ModelKind, shapes: &ModeShapes) -> Matrix3<f64> {
        let terms = self.vectors.iter().zip(&shapes.gradients);
        let incompatible =
            displacement_gradient(model, terms.map(|(a, g)| a * g.transpose()).sum());
        incompatible + Matrix3::from_diagonal_element(self.dilatations.dot(&shapes.dilatations))
    }
}

impl ModeShapes {
    /// The change of volume that a unit of each mode gives.
    pub fn volume_changes(&self) -> PerMode {
        let [a, b, c] = &self.gradients;
        PerMode::from_iterator(
            [a, b, c, &(self.dilatations * 3.0)]
                .into_iter()
                .flatten()
                .copied(),
        )
    }

    pub fn add_scaled(&mut self, other: &Self, factor: f64) {
        for (own, other) in self.gradients.iter_mut().zip(&other.gradients) {
            *own += other * factor;
        }
        self.dilatations += other.dilatations * factor;
    }
}

/// An element, or a piece of one, with its modes condensed.
pub struct EnhancedElement {
    model: ModelKind,
    /// ∂ξ/∂x at the cell's centre.
    inverse_jacobian: Matrix3<f64>,
    /// The mean of ξ over the material, and that of each product of two of its components about it.
    centroid: Point,
    mean_products: Point,
    /// The amplitudes of [`Modes::new`] that each unknown gives.
    pub response: DMatrix<f64>,
    pub stiffness: DMatrix<f64>,
    /// Kₐₐ⁻¹: the amplitudes that forces on the modes give while the nodes are held.
    pub flexibility: Box<SMatrix<f64, { Modes::COUNT }, { Modes::COUNT }>>,
}

impl ElementKind {
    pub fn can_be_enhanced(self) -> bool {
        matches!(self, Self::Quad4 | Self::Hex8)
    }
}

fn products(offset: &Point) -> Point {
    Point::new(
        offset.x * offset.y,
        offset.y * offset.z,
        offset.z * offset.x,
    )
}

impl EnhancedElement {
    /// The weights of `rule` are volumes of material.
    pub fn new(element: &Element, model: ModelKind, elasticity: &Elasticity, rule: &Rule) -> Self {
        let volume: f64 = rule.iter().map(|(_, weight)| weight).sum();
        let centroid = rule.iter().map(|(xi, weight)| xi * *weight).sum::<Point>() / volume;
        let mean_products = rule
            .iter()
            .map(|(xi, weight)| products(&(xi - centroid)) * *weight)
            .sum::<Point>()
            / volume;
        let jacobian = element.jacobian(&element.kind.shapes(&element.kind.center()));
        let mut enhanced = Self {
            model,
            inverse_jacobian: jacobian.try_inverse().unwrap_or_default(),
            centroid,
            mean_products,
            response: DMatrix::default(),
            stiffness: DMatrix::default(),
            flexibility: Box::new(SMatrix::zeros()),
        };
        let full = match Parallelepiped::of(element) {
            Some(cell) => enhanced.full_stiffness_in_batches(&cell, elasticity, rule),
            None => enhanced.full_stiffness(element, elasticity, rule),
        };
        enhanced.condense(&full, model.dim() * element.kind.node_count());
        enhanced
    }

    fn dilatation_count(&self) -> usize {
        match self.model {
            ModelKind::Solid => 3,
            ModelKind::Axisymmetric => 1,
            _ => 0,
        }
    }

    pub fn shapes(&self, xi: &Point) -> ModeShapes {
        let offset = xi - self.centroid;
        let mut shapes = ModeShapes::default();
        for mode in 0..self.model.dim() {
            shapes.gradients[mode] = self.inverse_jacobian.row(mode).transpose() * offset[mode];
        }
        let dilatations = products(&offset) - self.mean_products;
        for mode in 0..self.dilatation_count() {
            shapes.dilatations[mode] = dilatations[mode];
        }
        shapes
    }

    /// The stiffness of the nodes, the incompatible modes and the dilatations, in that order.
    fn full_stiffness(
        &self,
        element: &Element,
        elasticity: &Elasticity,
        rule: &Rule,
    ) -> DMatrix<f64> {
        let dim = self.model.dim();
        let nodes = element.kind.node_count();
        let vector_unknowns = dim * (nodes + dim);
        let size = vector_unknowns + self.dilatation_count();
        let bulk_modulus = elasticity.lambda + 2.0 * elasticity.mu / 3.0;
        let mut integral = StiffnessIntegral::new(nodes + dim);
        let mut full = DMatrix::zeros(size, size);
        for (xi, weight) in rule {
            let modes = self.shapes(xi);
            let mut gradients = element.strain_shapes(self.model, xi).0.gradients;
            gradients[nodes..nodes + dim].copy_from_slice(&modes.gradients[..dim]);
            integral.add(&gradients, *weight);

            // A dilatation meets only the change of volume that each unknown gives.
            let volume_change = |unknown: usize| match unknown.checked_sub(vector_unknowns) {
                Some(mode) => 3.0 * modes.dilatations[mode],
                None => {
                    let unit =
                        Point::ith(unknown % dim, 1.0) * gradients[unknown / dim].transpose();
                    displacement_gradient(self.model, unit).trace()
                }
            };
            for row in vector_unknowns..size {
                let pressure = weight * bulk_modulus * volume_change(row);
                for column in 0..=row {
                    full[(row, column)] += pressure * volume_change(column);
                }
            }
        }
        full.fill_upper_triangle_with_lower_triangle();
        full.view_mut((0, 0), (vector_unknowns, vector_unknowns))
            .copy_from(&integral.matrix(self.model, elasticity));
        full
    }

    /// The same for a `hex8` with a constant Jacobian. The three dilatations are summed as one more gradient.
    fn full_stiffness_in_batches(
        &self,
        cell: &Parallelepiped,
        elasticity: &Elasticity,
        rule: &Rule,
    ) -> DMatrix<f64> {
        let vectors = ElementKind::Hex8.node_count() + 3;
        let mut integral = StiffnessIntegral::new(vectors + 1);
        integral.add_rule(
            rule,
            #[inline(always)]
            |xi, gradients| {
                cell.add_gradients(xi, gradients);
                self.add_batch_shapes(xi, gradients);
            },
        );
        let mut full = integral.matrix(self.model, elasticity);
        let bulk_modulus = elasticity.lambda + 2.0 * elasticity.mu / 3.0;
        for (function, moment) in integral.last_moments().iter().enumerate() {
            let volume_changes = if function < vectors { 3.0 } else { 9.0 };
            let block = moment * (volume_changes * bulk_modulus);
            full.fixed_view_mut::<3, 3>(3 * vectors, 3 * function)
                .copy_from(&block);
            full.fixed_view_mut::<3, 3>(3 * function, 3 * vectors)
                .tr_copy_from(&block);
        }
        full
    }

    /// Appends [`Self::shapes`] of a solid: the three gradients, and then the dilatations.
    #[inline(always)]
    fn add_batch_shapes(&self, xi: &[Batch; 3], shapes: &mut Vec<[Batch; 3]>) {
        let x = xi[0] - self.centroid[0];
        let y = xi[1] - self.centroid[1];
        let z = xi[2] - self.centroid[2];
        for (mode, offset) in [x, y, z].into_iter().enumerate() {
            let row = self.inverse_jacobian.row(mode);
            shapes.push([offset * row[0], offset * row[1], offset * row[2]]);
        }
        let means = &self.mean_products;
        shapes.push([x * y - means[0], y * z - means[1], z * x - means[2]]);
    }

    /// K = Kᵤᵤ − Kᵤₐ Kₐₐ⁻¹ Kₐᵤ, and the amplitudes a = −Kₐₐ⁻¹ Kₐᵤ u.
    fn condense(&mut self, full: &DMatrix<f64>, unknowns: usize) {
        let dim = self.model.dim();
        let modes = full.nrows() - unknowns;
        let mut stiffness = Vec::with_capacity(unknowns * unknowns);
        for column in full.as_slice().chunks_exact(full.nrows()).take(unknowns) {
            stiffness.extend_from_slice(&column[..unknowns]);
        }
        let solved = match factor_of_modes(full, unknowns) {
            Some(factor) => vectorized(
                #[inline(always)]
                || eliminate_modes(full, &factor, &mut stiffness),
            ),
            None => vec![0.0; modes * full.nrows()],
        };
        self.stiffness = DMatrix::from_vec(unknowns, unknowns, stiffness);
        self.response = DMatrix::zeros(Modes::COUNT, unknowns);
        let place = |mode: usize| {
            if mode < dim * dim {
                3 * (mode / dim) + mode % dim
            } else {
                9 + mode - dim * dim
            }
        };
        for (mode, row) in solved.chunks_exact(full.nrows()).enumerate() {
            let own = place(mode);
            for (unknown, entry) in row[..unknowns].iter().enumerate() {
                self.response[(own, unknown)] = -entry;
            }
            for (other, entry) in row[unknowns..].iter().enumerate() {
                self.flexibility[(own, place(other))] = *entry;
            }
        }
    }
}

/// The lower triangle of L, where L Lᵀ = Kₐₐ.
fn factor_of_modes(full: &DMatrix<f64>, unknowns: usize) -> Option<DMatrix<f64>> {
    let modes = full.nrows() - unknowns;
    SHIFTS.into_iter().find_map(|shift| {
        let mut shifted = full.view((unknowns, unknowns), (modes, modes)).into_owned();
        for mode in 0..modes {
            shifted[(mode, mode)] += shift * shifted[(mode, mode)];
        }
        Some(shifted.cholesky()?.unpack_dirty())
    })
}

#[inline(always)]
fn subtract_scaled(from: &mut [f64], row: &[f64], factor: f64) {
    for (entry, other) in from.iter_mut().zip(row) {
        *entry -= factor * other;
    }
}

/// Gives Kₐₐ⁻¹ [Kₐᵤ I] row by row, and takes Wᵀ W from `stiffness`, where W = L⁻¹ Kₐᵤ.
#[inline(always)]
fn eliminate_modes(full: &DMatrix<f64>, factor: &DMatrix<f64>, stiffness: &mut [f64]) -> Vec<f64> {
    let size = full.nrows();
    let modes = factor.nrows();
    let unknowns = size - modes;
    let mut rows = full.as_slice()[unknowns * size..].to_vec();
    for mode in 0..modes {
        let (earlier, rest) = rows.split_at_mut(mode * size);
        let row = &mut rest[..size];
        row[unknowns..].fill(0.0);
        row[unknowns + mode] = 1.0;
        for (other, known) in earlier.chunks_exact(size).enumerate() {
            subtract_scaled(row, known, factor[(mode, other)]);
        }
        let pivot = factor[(mode, mode)];
        row.iter_mut().for_each(|entry| *entry /= pivot);
        for (column, &entry) in stiffness.chunks_exact_mut(unknowns).zip(&*row) {
            subtract_scaled(column, row, entry);
        }
    }
    for mode in (0..modes).rev() {
        let (row, later) = rows[mode * size..].split_at_mut(size);
        for (other, known) in (mode + 1..).zip(later.chunks_exact(size)) {
            subtract_scaled(row, known, factor[(other, mode)]);
        }
        let pivot = factor[(mode, mode)];
        row.iter_mut().for_each(|entry| *entry /= pivot);
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_and_elimination_give_the_plain_matrices() {
        let kind = ElementKind::Hex8;
        let skew = Matrix3::new(2.0, 0.3, -0.1, 0.2, 1.0, 0.4, -0.3, 0.1, 1.5);
        let element = Element::new(kind, |node| skew * kind.node(node));
        let elasticity = Elasticity::new(ModelKind::Solid, 1.0, 0.3);
        let rule = ElementKind::Tet4.rule(3);
        let enhanced = EnhancedElement::new(&element, ModelKind::Solid, &elasticity, rule);

        let full = enhanced.full_stiffness(&element, &elasticity, rule);
        let flexibility = full
            .view((24, 24), (12, 12))
            .into_owned()
            .try_inverse()
            .unwrap();
        let response = -&flexibility * full.view((24, 0), (12, 24));
        let stiffness = full.view((0, 0), (24, 24)) + full.view((0, 24), (24, 12)) * &response;
        // The least of the shifts moves them by its share times the condition of the modes.
        assert!((&enhanced.stiffness - &stiffness).amax() < 1e-10 * stiffness.amax());
        assert!((&enhanced.response - &response).amax() < 1e-10 * response.amax());
        assert!((*enhanced.flexibility - &flexibility).amax() < 1e-10 * flexibility.amax());
    }
}
