//! Element matrices.

use nalgebra::{DMatrix, Matrix3};

use super::parallelepiped::Parallelepiped;
use super::{Element, Rule, RuleBatch, Shapes};
use crate::Point;
use crate::material::{Elasticity, ModelKind};
use crate::util::batch::{Batch, vectorized};

/// A point within this share of an edge of the axis is on it.
const ON_AXIS: f64 = 1e-9;

impl Element {
    /// Gauss points along each axis that integrate the stiffness fully.
    pub fn stiffness_points(&self, model: ModelKind) -> usize {
        let order = self.kind.order();
        if self.kind.is_simplex() && model != ModelKind::Axisymmetric && self.is_affine() {
            order
        } else {
            order + 1
        }
    }

    /// Nᵢ and ∂Nᵢ/∂x at ξ, with det J. If the model is axisymmetric, a gradient's third entry is the hoop term Nᵢ/r.
    #[inline]
    pub fn strain_shapes(&self, model: ModelKind, xi: &Point) -> (Shapes, f64) {
        let mut shapes = self.kind.shapes(xi);
        let determinant = self.map_shapes(model, &mut shapes);
        (shapes, determinant)
    }

    /// Turns the shapes of the reference cell into those, and gives det J.
    pub fn map_shapes(&self, model: ModelKind, shapes: &mut Shapes) -> f64 {
        let jacobian = self.jacobian(shapes);
        shapes.map_gradients(
            self.kind.node_count(),
            &jacobian.try_inverse().unwrap_or_default(),
        );
        if model == ModelKind::Axisymmetric {
            self.add_hoop(self.position(shapes).x, shapes);
        }
        jacobian.determinant()
    }

    /// The same for the linear functions of the corners.
    pub fn corner_shapes(&self, model: ModelKind, xi: &Point) -> Shapes {
        let own = self.kind.shapes(xi);
        let mut shapes = self.kind.linear().shapes(xi);
        let inverse = self.jacobian(&own).try_inverse().unwrap_or_default();
        for g in shapes.gradients[..self.kind.corner_count()].iter_mut() {
            *g = inverse.tr_mul(g);
        }
        if model == ModelKind::Axisymmetric {
            self.add_hoop(self.position(&own).x, &mut shapes);
        }
        shapes
    }

    /// On the axis, where u_r = 0, u_r/r is ∂u_r/∂r.
    fn add_hoop(&self, radius: f64, shapes: &mut Shapes) {
        let on_axis = radius.abs() <= ON_AXIS * (self.points()[1] - self.points()[0]).norm();
        for (g, value) in shapes.gradients.iter_mut().zip(&shapes.values) {
            g.z = if on_axis { g.x } else { value / radius };
        }
    }

    /// The Gauss rule of the whole element with so many points along each axis. Its weights are volumes.
    pub fn volume_rule(&self, model: ModelKind, points: usize) -> Vec<(Point, f64)> {
        let weighted = |&(xi, weight): &(Point, f64)| {
            let shapes = self.kind.shapes(&xi);
            let determinant = self.jacobian(&shapes).determinant();
            (
                xi,
                weight * determinant * model.section(&self.position(&shapes)),
            )
        };
        self.kind.rule(points).iter().map(weighted).collect()
    }

    /// The stiffness of the whole element.
    pub fn stiffness(&self, model: ModelKind, elasticity: &Elasticity) -> DMatrix<f64> {
        let mut integral = StiffnessIntegral::new(self.kind.node_count());
        for (xi, weight) in self.kind.rule(self.stiffness_points(model)) {
            let (shapes, determinant) = self.strain_shapes(model, xi);
            integral.add(
                &shapes.gradients,
                weight * determinant * model.section(&self.position(&shapes)),
            );
        }
        integral.matrix(model, elasticity)
    }

    /// The stiffness of the material that a rule covers. Its weights are volumes.
    pub fn stiffness_over(
        &self,
        model: ModelKind,
        elasticity: &Elasticity,
        rule: &Rule,
    ) -> DMatrix<f64> {
        let mut integral = StiffnessIntegral::new(self.kind.node_count());
        match Parallelepiped::of(self) {
            Some(cell) => integral.add_rule(
                rule,
                #[inline(always)]
                |xi, gradients| cell.add_gradients(xi, gradients),
            ),
            None => {
                for (xi, volume) in rule {
                    integral.add(&self.strain_shapes(model, xi).0.gradients, *volume);
                }
            }
        }
        integral.matrix(model, elasticity)
    }

    /// The mean of each function's gradient over the whole element, and the element's volume.
    pub fn mean_gradients(&self, model: ModelKind) -> (Vec<Point>, f64) {
        let rule = self.volume_rule(model, self.stiffness_points(model));
        let volume: f64 = rule.iter().map(|(_, weight)| weight).sum();
        let mut means = vec![Point::zeros(); self.kind.node_count()];
        for (xi, weight) in &rule {
            for (mean, gradient) in means
                .iter_mut()
                .zip(self.strain_shapes(model, xi).0.gradients)
            {
                *mean += gradient * (weight / volume);
            }
        }
        (means, volume)
    }

    /// The part of the whole element's stiffness that its mean strain gives.
    pub fn mean_strain_stiffness(&self, model: ModelKind, elasticity: &Elasticity) -> DMatrix<f64> {
        let (gradients, volume) = self.mean_gradients(model);
        let mut integral = StiffnessIntegral::new(gradients.len());
        integral.add(&gradients, volume);
        integral.matrix(model, elasticity)
    }
}

/// ∇u from Σ uᵢ ⊗ gᵢ, where g comes from [`Element::strain_shapes`]: the hoop term moves to the diagonal.
pub fn displacement_gradient(model: ModelKind, mut sum: Matrix3<f64>) -> Matrix3<f64> {
    if model == ModelKind::Axisymmetric {
        sum.m33 = sum.m13;
        sum.m13 = 0.0;
        sum.m23 = 0.0;
    }
    sum
}

/// Sums Mᵢⱼ = ∫ gᵢ ⊗ gⱼ over the gradients of any set of functions.
pub struct StiffnessIntegral {
    count: usize,
    /// The blocks with j ≤ i, row by row.
    moments: Vec<Matrix3<f64>>,
}

impl StiffnessIntegral {
    pub fn new(count: usize) -> Self {
        Self {
            count,
            moments: vec![Matrix3::zeros(); count * (count + 1) / 2],
        }
    }

    pub fn add(&mut self, gradients: &[Point], weight: f64) {
        for (i, gradient) in gradients[..self.count].iter().enumerate() {
            let weighted = gradient * weight;
            let row = &mut self.moments[i * (i + 1) / 2..][..=i];
            for (moment, other) in row.iter_mut().zip(gradients) {
                *moment += weighted * other.transpose();
            }
        }
    }

    /// Adds all points of a rule. `append` gives the gradient of each function at a batch of them.
    #[inline(always)]
    pub(super) fn add_rule(
        &mut self,
        rule: &Rule,
        append: impl Fn(&[Batch; 3], &mut Vec<[Batch; 3]>),
    ) {
        let batches = RuleBatch::all(rule);
        let mut gradients = Vec::with_capacity(batches.len() * self.count);
        vectorized(
            #[inline(always)]
            || {
                for batch in &batches {
                    append(&batch.xi, &mut gradients);
                }
                self.add_batches(&batches, &gradients);
            },
        );
    }

    #[inline(always)]
    fn add_batches(&mut self, batches: &[RuleBatch], gradients: &[[Batch; 3]]) {
        let mut weighted = vec![[Batch::ZERO; 3]; batches.len()];
        for i in 0..self.count {
            for (index, batch) in batches.iter().enumerate() {
                let [x, y, z] = gradients[index * self.count + i];
                weighted[index] = [x * batch.weight, y * batch.weight, z * batch.weight];
            }
            for j in 0..=i {
                let mut sums = [[Batch::ZERO; 3]; 3];
                for (index, own) in weighted.iter().enumerate() {
                    for (column, other) in sums.iter_mut().zip(&gradients[index * self.count + j]) {
                        for (sum, own) in column.iter_mut().zip(own) {
                            *sum += *own * *other;
                        }
                    }
                }
                let moment = self.moments[i * (i + 1) / 2 + j].as_mut_slice();
                for (entry, sum) in moment.iter_mut().zip(sums.as_flattened()) {
                    *entry += sum.sum();
                }
            }
        }
    }

    /// The Mᵢⱼ of the last function with each function, itself last.
    pub(super) fn last_moments(&self) -> &[Matrix3<f64>] {
        &self.moments[self.moments.len() - self.count..]
    }

    /// Kᵢⱼ = λ Mᵢⱼ + μ Mᵢⱼᵀ + μ tr Mᵢⱼ I, with the components of each function together.
    pub fn matrix(&self, model: ModelKind, elasticity: &Elasticity) -> DMatrix<f64> {
        let dim = model.dim();
        let size = dim * self.count;
        let mut entries = vec![0.0; size * size];
        for i in 0..self.count {
            for (j, m) in self.moments[i * (i + 1) / 2..][..=i].iter().enumerate() {
                let block = stiffness_block(model, elasticity, m);
                for a in 0..dim {
                    for b in 0..dim {
                        entries[(dim * j + b) * size + dim * i + a] = block[(a, b)];
                        entries[(dim * i + a) * size + dim * j + b] = block[(a, b)];
                    }
                }
            }
        }
        DMatrix::from_vec(size, size, entries)
    }
}

#[inline]
fn stiffness_block(
    model: ModelKind,
    &Elasticity { lambda, mu, .. }: &Elasticity,
    m: &Matrix3<f64>,
) -> Matrix3<f64> {
    let mut block = m * lambda + m.transpose() * mu;
    for axis in 0..3 {
        block[(axis, axis)] += mu * (m.m11 + m.m22 + m.m33);
    }
    if model == ModelKind::Axisymmetric {
        block.m11 += lambda * (m.m13 + m.m31 + m.m33) + mu * m.m33;
        block.m12 += lambda * m.m32;
        block.m21 += lambda * m.m23;
        block.m22 -= mu * m.m33;
    }
    block
}
