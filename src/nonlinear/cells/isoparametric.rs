//! Any other cell, with a stress at each of its Gauss points.
//!
//! Plastic flow keeps the volume, and a cell that must keep it at every point locks. So the differences in pressure
//! between a cell's points relax as the deviator does. An elastic cell is then the ordinary one, and a flowing cell has
//! in effect one pressure, as in the method of Nagtegaal, Parks and Rice (1974).

use std::f64::consts::TAU;

use nalgebra::Matrix3;
use pulp::Simd;

use super::lanes::Lanes;
use super::stability::{Condition, stability};
use super::state::{Advanced, Corner, FRACTION, MASS, OWN_ROWS, Rows, Step, Work};
use super::stress::Substance;
use super::tensor::{Symmetric, Tensor, Vector};
use crate::Point;
use crate::element::{Element, ElementKind, Shapes};
use crate::material::ModelKind;

/// A Gauss point of the reference cell.
pub struct GaussPoint {
    pub weight: f64,
    pub shapes: Shapes,
    /// Σ ∇N ⊗ ∇N over each node's share of the mass.
    spread: Matrix3<f64>,
}

pub fn gauss_points(kind: ElementKind) -> Vec<GaussPoint> {
    let is_simplex = kind.is_simplex() || kind.dim() == 1;
    let rule = kind.rule(kind.order() + usize::from(!is_simplex));
    let reference = Element::new(kind, |node| kind.node(node));
    let masses = reference.scaled_diagonal_masses(ModelKind::Solid, reference.measure().recip());
    let point = |&(xi, weight): &(Point, f64)| {
        let shapes = kind.shapes(&xi);
        let terms = shapes.gradients.iter().zip(&masses);
        let spread = terms.map(|(g, mass)| g * g.transpose() / *mass).sum();
        GaussPoint {
            weight,
            shapes,
            spread,
        }
    };
    rule.iter().map(point).collect()
}

/// What the forces need of one point.
#[derive(Clone, Copy)]
pub struct Found<S: Simd> {
    stress: Symmetric<S>,
    /// The mean stress before the step.
    earlier_mean: Lanes<S>,
    /// (∂x/∂ξ)⁻ᵀ.
    inverse: Tensor<S>,
    /// 1/r in an axisymmetric model.
    hoop: Lanes<S>,
    volume: Lanes<S>,
}

/// A cell's rows are the original volume of each point, and then each point's own.
pub struct Isoparametric<'a, S: Simd> {
    pub substance: &'a Substance,
    pub points: &'a [GaussPoint],
    pub point_rows: usize,
    /// Room for each point.
    pub found: Vec<Found<S>>,
}

/// Sums over the points; but for the first two, weighted by their volumes.
struct Sums<S: Simd> {
    volume: Lanes<S>,
    least_jacobian: Lanes<S>,
    stress: Symmetric<S>,
    plastic_strain: Lanes<S>,
    relaxation: Lanes<S>,
    dilatation: Lanes<S>,
    spread: Symmetric<S>,
    elastic_work: Lanes<S>,
    plastic_work: Lanes<S>,
}

impl<S: Simd> Isoparametric<'_, S> {
    #[inline(always)]
    fn first_row(&self, point: usize) -> usize {
        OWN_ROWS + self.points.len() + point * self.point_rows
    }

    #[inline(always)]
    pub fn advance(
        &mut self,
        rows: &mut Rows<S>,
        corners: &mut [Corner<S>],
        step: Step,
    ) -> Advanced<S> {
        let zero = rows.zero;
        let mut sums = Sums {
            volume: zero,
            least_jacobian: zero.splat(f64::INFINITY),
            stress: Symmetric::repeat(zero),
            plastic_strain: zero,
            relaxation: zero,
            dilatation: zero,
            spread: Symmetric::repeat(zero),
            elastic_work: zero,
            plastic_work: zero,
        };
        self.found.clear();
        for point in 0..self.points.len() {
            let found = self.advance_point(point, rows, corners, step, &mut sums);
            self.found.push(found);
        }

        let mean = sums.volume.recip();
        let released = self.even_pressures(
            rows,
            sums.stress.trace() * mean * (1.0 / 3.0),
            sums.relaxation * mean,
        );
        let condition = Condition {
            spread: sums.spread * rows.get(MASS).recip(),
            stress: sums.stress * mean,
            plastic_strain: sums.plastic_strain,
            dilatation: sums.dilatation * mean,
            jacobian: sums.least_jacobian,
        };
        let stable = stability(self.substance, rows, condition, step);
        let fraction = rows.get(FRACTION);
        self.set_forces(corners, stable.viscous_stress, fraction);
        Advanced {
            work: Work {
                elastic: (sums.elastic_work + released.elastic) * fraction,
                plastic: sums.plastic_work * fraction,
                hourglass: released.hourglass * fraction,
                viscous: stable.viscous_work * sums.volume * fraction,
            },
            critical: stable.critical,
        }
    }

    #[inline(always)]
    fn advance_point(
        &self,
        index: usize,
        rows: &mut Rows<S>,
        corners: &[Corner<S>],
        step: Step,
        sums: &mut Sums<S>,
    ) -> Found<S> {
        let substance = self.substance;
        let point = &self.points[index];
        let zero = rows.zero;

        // ∂x/∂ξ and ∂Δu/∂ξ; the radius and its change.
        let mut jacobian = Tensor::repeat(zero);
        let mut change = jacobian;
        let mut radius = zero;
        let mut widening = zero;
        for (node, corner) in corners.iter().enumerate() {
            let gradient = Vector::splat(zero, &point.shapes.gradients[node]);
            jacobian = jacobian.plus_outer(corner.position, gradient);
            change = change.plus_outer(corner.increment, gradient);
            radius += corner.position.x * point.shapes.values[node];
            widening += corner.increment.x * point.shapes.values[node];
        }
        if substance.model.dim() < 3 {
            jacobian.z.z = zero.splat(1.0);
        }
        if substance.model.dim() < 2 {
            jacobian.y.y = zero.splat(1.0);
        }

        // The strain in the middle of the step, and the stress.
        let (inverse, determinant) = jacobian.inverse_transposed();
        let (halfway, mean_determinant) =
            (jacobian - change * step.to_middle()).inverse_transposed();
        let mut gradient = change.times_transposed(halfway);
        let mut volume = determinant * point.weight;
        let mut mean_volume = mean_determinant * point.weight;
        let mut hoop = zero;
        if substance.model == ModelKind::Axisymmetric {
            let mean_radius = radius - widening * step.to_middle();
            gradient.z.z = widening / mean_radius;
            hoop = radius.recip();
            volume = volume * radius * TAU;
            mean_volume = mean_volume * mean_radius * TAU;
        } else {
            volume = volume * substance.model.section(&Point::zeros());
            mean_volume = mean_volume * substance.model.section(&Point::zeros());
        }
        sums.least_jacobian = volume.min(mean_volume).min(sums.least_jacobian);
        let before = rows.get_symmetric(self.first_row(index));
        let stressed = substance.advance(rows, self.first_row(index), gradient, step);
        if substance.has_free_section() && step.is_large {
            let original = rows.get(OWN_ROWS + index);
            volume = original * substance.volume_ratio(stressed.stress);
            mean_volume = original * substance.volume_ratio((before + stressed.stress) * 0.5);
        }

        let own = &point.spread;
        let spread = Symmetric {
            normal: Vector::splat(zero, &own.diagonal()),
            shear: Vector::splat(zero, &Point::new(own.m23, own.m13, own.m12)),
        };
        sums.volume += volume;
        sums.stress += stressed.stress * volume;
        sums.plastic_strain += stressed.plastic_strain * volume;
        sums.relaxation += stressed.relaxation * volume;
        sums.dilatation += gradient.trace() * volume;
        sums.spread += spread.mapped(inverse) * volume;
        sums.elastic_work += stressed.elastic_work * mean_volume;
        sums.plastic_work += stressed.plastic_work * mean_volume;
        Found {
            stress: stressed.stress,
            earlier_mean: before.trace() * (1.0 / 3.0),
            inverse,
            hoop,
            volume,
        }
    }

    /// Draws each point's mean stress towards the cell's, and gives what that does to the energies.
    #[inline(always)]
    fn even_pressures(
        &mut self,
        rows: &mut Rows<S>,
        of_cell: Lanes<S>,
        relaxation: Lanes<S>,
    ) -> Work<Lanes<S>> {
        let zero = rows.zero;
        let mut released = Work {
            elastic: zero,
            plastic: zero,
            hourglass: zero,
            viscous: zero,
        };
        if self.points.len() == 1
            || self.substance.hardening.is_none()
            || self.substance.has_free_section()
        {
            return released;
        }
        for index in 0..self.points.len() {
            let first = self.first_row(index);
            let found = &mut self.found[index];
            let own = found.stress.trace() * (1.0 / 3.0);
            let change = (own - of_cell) * (relaxation - 1.0);
            found.stress = found.stress.plus_identity(change);
            rows.set_symmetric(first, found.stress);

            // The change is a strain of −Δp/K that stores nothing, under the mean pressure of the step.
            let strain = change * -self.substance.compressibility();
            released.hourglass += (found.earlier_mean + own + change) * strain * found.volume * 0.5;
            released.elastic += (own + change * 0.5) * -strain * found.volume;
        }
        released
    }

    #[inline(always)]
    fn set_forces(&self, corners: &mut [Corner<S>], viscous_stress: Lanes<S>, fraction: Lanes<S>) {
        let zero = fraction.splat(0.0);
        for corner in corners.iter_mut() {
            corner.force = Vector::repeat(zero);
        }
        for (point, found) in self.points.iter().zip(&self.found) {
            let total =
                (found.stress.plus_identity(viscous_stress) * (found.volume * fraction)).full();
            let pulled_back = total.after(found.inverse);
            let hoop = total.z.z * found.hoop;
            for (node, corner) in corners.iter_mut().enumerate() {
                corner.force +=
                    pulled_back.times(Vector::splat(zero, &point.shapes.gradients[node]));
                corner.force.x += hoop * point.shapes.values[node];
            }
        }
    }
}
