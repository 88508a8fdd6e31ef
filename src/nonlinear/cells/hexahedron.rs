//! The hexahedron of uniform strain (Flanagan and Belytschko, 1981). With one stress to a cell, it cannot lock.
//!
//! A field in it is a sum of *modes*: 1, ξ, η, ζ and their products, on −1 to 1. A mode's number has a bit for each of its
//! axes. The four products are the hourglass modes, which the uniform strain does not see. They get the stiffness that
//! they have in a bent or twisted brick, without the shear and the change of volume that would lock it (Belytschko and
//! Bindeman, 1993). Their stresses relax with the deviator, so they do not stiffen plastic flow.

use pulp::Simd;

use super::lanes::Lanes;
use super::stability::{Condition, stability};
use super::state::{Advanced, Corner, FRACTION, MASS, OWN_ROWS, Rows, Step, Work};
use super::stress::Substance;
use super::tensor::{Symmetric, Tensor, Vector};

/// Four hourglass stresses for each axis come before the point.
pub const FIRST_POINT: usize = OWN_ROWS + 12;

/// The node at the corner that has a bit for each axis along which it is far.
const NODES: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];

/// The mode of each axis, the product of the other two, and that of all three.
const LINEAR: [usize; 3] = [1, 2, 4];
const BILINEAR: [usize; 3] = [6, 5, 3];
const TRILINEAR: usize = 7;

/// Each axis, with the next two.
const CYCLES: [[usize; 3]; 3] = [[0, 1, 2], [1, 2, 0], [2, 0, 1]];

type Modes<S> = [Vector<S>; 8];

/// From the values at the corners to the modes' coefficients: Hadamard's transform.
#[inline(always)]
fn to_modes<S: Simd>(mut values: Modes<S>) -> Modes<S> {
    for bit in LINEAR {
        for near in 0..8 {
            if near & bit == 0 {
                let far = values[near | bit];
                values[near | bit] = far - values[near];
                values[near] += far;
            }
        }
    }
    for value in &mut values {
        *value = *value * 0.125;
    }
    values
}

/// Its transpose, without the eighth.
#[inline(always)]
fn to_corners<S: Simd>(mut values: Modes<S>) -> Modes<S> {
    for bit in LINEAR {
        for even in 0..8 {
            if even & bit == 0 {
                let odd = values[even | bit];
                values[even | bit] = values[even] + odd;
                values[even] = values[even] - odd;
            }
        }
    }
    values
}

struct Geometry<S: Simd> {
    /// The mean gradient of each mode, which is ∂V/∂x over V. Those of 1 and ξηζ vanish.
    gradients: Modes<S>,
    volume: Lanes<S>,
}

/// V/8 = a₁ · a₂ × a₃ + ⅓ Σ aᵢ · hₖ × hⱼ, with a and h the linear and the bilinear modes of x.
#[inline(always)]
fn geometry<S: Simd>(x: &Modes<S>, zero: Lanes<S>) -> Geometry<S> {
    let mut gradients = [Vector::repeat(zero); 8];
    let mut eighth = zero;
    for [i, j, k] in CYCLES {
        let [aj, ak] = [x[LINEAR[j]], x[LINEAR[k]]];
        let [hj, hk] = [x[BILINEAR[j]], x[BILINEAR[k]]];
        let warping = hk.cross(hj) * (1.0 / 3.0);
        gradients[LINEAR[i]] = aj.cross(ak) + warping;
        gradients[BILINEAR[i]] = (hk.cross(aj) + ak.cross(hj)) * (1.0 / 3.0);
        eighth += x[LINEAR[i]].dot(if i == 0 {
            gradients[LINEAR[i]]
        } else {
            warping
        });
    }
    let inverse = eighth.recip();
    for gradient in &mut gradients[1..TRILINEAR] {
        *gradient = *gradient * inverse;
    }
    Geometry {
        gradients,
        volume: eighth * 8.0,
    }
}

/// The directions in which the hourglass modes strain the cell.
struct Frame<S: Simd> {
    /// Along each axis: half the edge, and the gradient of its coordinate.
    edges: [Vector<S>; 3],
    gradients: [Vector<S>; 3],
    /// One over the product of the other two half edges.
    shears: [Lanes<S>; 3],
}

impl<S: Simd> Frame<S> {
    #[inline(always)]
    fn new(x: &Modes<S>, geometry: &Geometry<S>) -> Self {
        let mut frame = Self {
            edges: [x[0]; 3],
            gradients: [x[0]; 3],
            shears: [geometry.volume; 3],
        };
        let mut inverse_lengths = frame.shears;
        for (axis, mode) in LINEAR.into_iter().enumerate() {
            frame.edges[axis] = x[mode];
            frame.gradients[axis] = geometry.gradients[mode];
            inverse_lengths[axis] = x[mode].dot(x[mode]).sqrt().recip();
        }
        for [i, j, k] in CYCLES {
            frame.shears[i] = inverse_lengths[j] * inverse_lengths[k];
        }
        frame
    }

    /// Advances the hourglass stresses by the motion `q` of their modes. Gives the modes' forces and their work, both
    /// on a unit of volume. The means of ξ² and of ξ²η² are ⅓ and ⅑.
    #[inline(always)]
    fn resist(
        &self,
        substance: &Substance,
        rows: &mut Rows<S>,
        q: &Modes<S>,
        relaxation: Lanes<S>,
    ) -> (Modes<S>, Lanes<S>) {
        let young = substance.young;
        let mut forces = [Vector::repeat(rows.zero); 8];
        let mut work = rows.zero;
        for [i, j, k] in CYCLES {
            // The stretch along axis i that varies along j, along k, and along both.
            let first = OWN_ROWS + 4 * i;
            let stretches = [
                (BILINEAR[k], young / 3.0),
                (BILINEAR[j], young / 3.0),
                (TRILINEAR, young / 9.0),
            ];
            for (offset, (mode, modulus)) in stretches.into_iter().enumerate() {
                let strain = self.gradients[i].dot(q[mode]);
                let stress = rows.resist(first + offset, strain, modulus, relaxation, &mut work);
                forces[mode] += self.gradients[i] * stress;
            }

            // The shear between j and k that varies along i.
            let twist = self.edges[j].dot(q[BILINEAR[j]]) + self.edges[k].dot(q[BILINEAR[k]]);
            let modulus = substance.elasticity.mu / 3.0;
            let stress = rows.resist(
                first + 3,
                twist * self.shears[i],
                modulus,
                relaxation,
                &mut work,
            );
            forces[BILINEAR[j]] += self.edges[j] * (stress * self.shears[i]);
            forces[BILINEAR[k]] += self.edges[k] * (stress * self.shears[i]);
        }
        (forces, work)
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
    let mut x = [Vector::repeat(zero); 8];
    let mut increment = x;
    for (corner, node) in NODES.into_iter().enumerate() {
        x[corner] = corners[node].position;
        increment[corner] = corners[node].increment;
    }
    let x = to_modes(x);
    let increment = to_modes(increment);

    // The strain, in the middle of the step.
    let mut halfway = x;
    for (position, &change) in halfway.iter_mut().zip(&increment) {
        *position = *position - change * step.to_middle();
    }
    let middle = geometry(&halfway, zero);
    let mut gradient = Tensor::repeat(zero);
    for (change, &of_mode) in increment
        .iter()
        .zip(&middle.gradients)
        .take(TRILINEAR)
        .skip(1)
    {
        gradient += change.outer(of_mode);
    }

    // The stress, and those of what is left of the hourglass modes without that strain.
    let point = substance.advance(rows, FIRST_POINT, gradient, step);
    let end = geometry(&x, zero);
    let hourglass_modes = [BILINEAR[0], BILINEAR[1], BILINEAR[2], TRILINEAR];
    let mut q = increment;
    for mode in hourglass_modes {
        q[mode] = increment[mode] - gradient.times(halfway[mode]);
    }
    let (mut forces, hourglass_work) =
        Frame::new(&x, &end).resist(substance, rows, &q, point.relaxation);

    // The step.
    let mut spread = Symmetric::repeat(zero);
    for of_mode in &end.gradients[1..TRILINEAR] {
        spread += of_mode.square();
    }
    let condition = Condition {
        spread: spread * (end.volume / rows.get(MASS)),
        stress: point.stress,
        plastic_strain: point.plastic_strain,
        dilatation: gradient.trace(),
        jacobian: end.volume.min(middle.volume),
    };
    let stable = stability(substance, rows, condition, step);

    // The forces.
    let mut total = point.stress.plus_identity(stable.viscous_stress).full();
    for mode in hourglass_modes {
        total = total - forces[mode].outer(x[mode]);
    }
    for (force, &of_mode) in forces
        .iter_mut()
        .zip(&end.gradients)
        .take(TRILINEAR)
        .skip(1)
    {
        *force += total.times(of_mode);
    }
    let share = rows.get(FRACTION) * end.volume * 0.125;
    for (node, force) in NODES.into_iter().zip(to_corners(forces)) {
        corners[node].force = force * share;
    }

    let volume = rows.get(FRACTION) * middle.volume;
    Advanced {
        work: Work {
            elastic: point.elastic_work * volume,
            plastic: point.plastic_work * volume,
            hourglass: hourglass_work * volume,
            viscous: stable.viscous_work * volume,
        },
        critical: stable.critical,
    }
}
