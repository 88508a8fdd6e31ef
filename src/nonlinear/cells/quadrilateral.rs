//! The quadrilateral of uniform strain, plane or axisymmetric. Its modes are 1, ξ, η and the hourglass ξη, as in
//! [`super::hexahedron`].

use std::f64::consts::TAU;

use pulp::Simd;

use super::lanes::{Lanes, unrolled};
use super::stability::{Condition, stability};
use super::state::{Advanced, Corner, FRACTION, MASS, OWN_ROWS, Rows, Step, Work};
use super::stress::Substance;
use super::tensor::{Tensor, Vector};
use crate::Point;
use crate::material::ModelKind;

/// An hourglass stress for each axis comes before the point.
pub const FIRST_POINT: usize = OWN_ROWS + 2;

const HOURGLASS: usize = 3;

type Modes<S> = [Vector<S>; 4];

#[inline(always)]
fn to_modes<S: Simd>([a, b, c, d]: Modes<S>) -> Modes<S> {
    [
        ((c + a) + (b + d)) * 0.25,
        ((c - a) + (b - d)) * 0.25,
        ((c - a) - (b - d)) * 0.25,
        ((c + a) - (b + d)) * 0.25,
    ]
}

/// The transpose of that, without the quarter.
#[inline(always)]
fn to_corners<S: Simd>([mean, xi, eta, both]: Modes<S>) -> Modes<S> {
    [
        (mean + both) - (xi + eta),
        (mean - both) + (xi - eta),
        (mean + both) + (xi + eta),
        (mean - both) - (xi - eta),
    ]
}

/// A vector turned clockwise by a right angle.
#[inline(always)]
fn turned<S: Simd>(vector: Vector<S>) -> Vector<S> {
    Vector::new(vector.y, -vector.x, vector.z)
}

struct Geometry<S: Simd> {
    /// For each mode, the means over the volume of its gradient, and of its value over r.
    gradients: Modes<S>,
    hoops: [Lanes<S>; 4],
    volume: Lanes<S>,
}

#[inline(always)]
fn geometry<S: Simd>(
    model: ModelKind,
    [center, xi, eta, both]: Modes<S>,
    zero: Lanes<S>,
) -> Geometry<S> {
    // The Jacobian is j₀ + j₁ ξ + j₂ η.
    let j0 = xi.dot(turned(eta));
    let none = Vector::repeat(zero);
    if model != ModelKind::Axisymmetric {
        let inverse = j0.recip();
        return Geometry {
            gradients: [none, turned(eta) * inverse, turned(xi) * -inverse, none],
            hoops: [zero; 4],
            volume: j0 * (4.0 * model.section(&Point::zeros())),
        };
    }

    // The radius is r₀ + r₁ ξ + r₂ η + r₃ ξη, and the mean of ξ² is ⅓.
    let j1 = xi.dot(turned(both));
    let j2 = both.dot(turned(eta));
    let r0 = center.x;
    let r1 = xi.x * (1.0 / 3.0);
    let r2 = eta.x * (1.0 / 3.0);
    let moment = r0 * j0 + r1 * j1 + r2 * j2;
    let inverse = moment.recip();
    Geometry {
        gradients: [
            none,
            turned(eta * r0 + both * r1) * inverse,
            turned(xi * r0 + both * r2) * -inverse,
            turned(eta * r2 - xi * r1) * inverse,
        ],
        hoops: [
            j0 * inverse,
            j1 * inverse * (1.0 / 3.0),
            j2 * inverse * (1.0 / 3.0),
            zero,
        ],
        volume: moment * (4.0 * TAU),
    }
}

#[inline(always)]
pub fn advance<S: Simd>(
    substance: &Substance,
    rows: &mut Rows<S>,
    corners: &mut [Corner<S>],
    step: Step,
) -> Advanced<S> {
    let zero = rows.zero;
    let [a, b, c, d] = [corners[0], corners[1], corners[2], corners[3]];
    let x = to_modes([a.position, b.position, c.position, d.position]);
    let increment = to_modes([a.increment, b.increment, c.increment, d.increment]);

    // The strain in the middle of the step, and the stress.
    let mut halfway = x;
    unrolled!(for mode in [0, 1, 2, 3] {
        halfway[mode] = x[mode] - increment[mode] * step.to_middle();
    });
    let middle = geometry(substance.model, halfway, zero);
    let mut gradient = Tensor::repeat(zero);
    unrolled!(for mode in [0, 1, 2, 3] {
        gradient = gradient.plus_outer(increment[mode], middle.gradients[mode]);
        gradient.z.z += increment[mode].x * middle.hoops[mode];
    });
    let before = rows.get_symmetric(FIRST_POINT);
    let point = substance.advance(rows, FIRST_POINT, gradient, step);

    // The volumes. A sheet's follows from its stress.
    let end = geometry(substance.model, x, zero);
    let mut volume = end.volume;
    let mut mean_volume = middle.volume;
    if substance.has_free_section() && step.is_large {
        let original = rows.get(MASS) * substance.density.recip();
        volume = original * substance.volume_ratio(point.stress);
        mean_volume = original * substance.volume_ratio((before + point.stress) * 0.5);
    }

    // The hourglass bends the cell along each axis.
    let q = increment[HOURGLASS] - gradient.times(halfway[HOURGLASS]);
    let modulus = substance.elasticity.plane_modulus() / 3.0;
    let mut hourglass_force = Vector::repeat(zero);
    let mut hourglass_work = zero;
    for axis in 0..2 {
        let direction = end.gradients[1 + axis];
        let stress = rows.resist(
            OWN_ROWS + axis,
            direction.dot(q),
            modulus,
            point.relaxation,
            &mut hourglass_work,
        );
        hourglass_force += direction * stress;
    }

    // The step.
    let spread = end.gradients[1].square() + end.gradients[2].square() + end.gradients[3].square();
    let condition = Condition {
        spread: spread * (volume / rows.get(MASS)),
        stress: point.stress,
        plastic_strain: point.plastic_strain,
        dilatation: gradient.trace(),
        jacobian: end.volume.min(middle.volume),
    };
    let stable = stability(substance, rows, condition, step);

    // The forces.
    let total = point.stress.plus_identity(stable.viscous_stress).full();
    let total = total.plus_outer(hourglass_force * -1.0, x[HOURGLASS]);
    let mut forces = end.gradients;
    unrolled!(for mode in [0, 1, 2, 3] {
        forces[mode] = total.times(end.gradients[mode]);
        forces[mode].x += total.z.z * end.hoops[mode];
    });
    forces[HOURGLASS] += hourglass_force;
    let share = rows.get(FRACTION) * volume * 0.25;
    for (corner, force) in corners.iter_mut().zip(to_corners(forces)) {
        corner.force = force * share;
    }

    let filled = rows.get(FRACTION) * mean_volume;
    Advanced {
        work: Work {
            elastic: point.elastic_work * filled,
            plastic: point.plastic_work * filled,
            hourglass: hourglass_work * filled,
            viscous: stable.viscous_work * filled,
        },
        critical: stable.critical,
    }
}
