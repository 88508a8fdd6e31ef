//! The hexahedron of uniform strain (Flanagan and Belytschko, 1981). With one stress to a cell, it cannot lock.
//!
//! A field in it is a sum of *modes*: 1, ξ, η, ζ and their products, on −1 to 1. A mode's number has a bit for each of its
//! axes. The four products are the hourglass modes, which the uniform strain does not see. They get the stiffness that
//! they have in a bent or twisted brick, without the shear and the change of volume that would lock it (Belytschko and
//! Bindeman, 1993). Their stresses relax with the deviator, so they do not stiffen plastic flow.

use pulp::Simd;

use super::lanes::{Lanes, unrolled};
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

/// Eight times the modes' coefficients. That factor cancels from every strain.
type Modes<S> = [Vector<S>; 8];

/// Repeats a block for the near and the far corner of each edge, axis by axis.
macro_rules! for_each_edge {
    ($near:ident, $far:ident, $body:block) => {
        unrolled!(for ($near, $far) in [(0, 1), (2, 3), (4, 5), (6, 7)] $body);
        unrolled!(for ($near, $far) in [(0, 2), (1, 3), (4, 6), (5, 7)] $body);
        unrolled!(for ($near, $far) in [(0, 4), (1, 5), (2, 6), (3, 7)] $body);
    };
}

/// From the values at the corners to the modes: Hadamard's transform.
#[inline(always)]
fn to_modes<S: Simd>(values: &mut Modes<S>) {
    for_each_edge!(near, far, {
        let slope = values[far] - values[near];
        values[near] += values[far];
        values[far] = slope;
    });
}

/// Its transpose, which takes the modes' forces to the corners.
#[inline(always)]
fn to_corners<S: Simd>(values: &mut Modes<S>) {
    for_each_edge!(near, far, {
        let slope = values[far];
        values[far] = values[near] + slope;
        values[near] = values[near] - slope;
    });
}

struct Geometry<S: Simd> {
    /// The mean gradient of each mode, which is ∂V/∂x over V. Those of 1 and ξηζ vanish.
    gradients: Modes<S>,
    volume: Lanes<S>,
}

/// 64 V = a₁ · a₂ × a₃ + ⅓ Σ aᵢ · hₖ × hⱼ, with a and h the linear and the bilinear modes of x, and i, j, k in turn.
#[inline(always)]
fn geometry<S: Simd>(x: &Modes<S>, zero: Lanes<S>) -> Geometry<S> {
    let third = zero.splat(1.0 / 3.0);
    let mut gradients = [Vector::repeat(zero); 8];
    let mut product = zero;
    unrolled!(for [i, j, k] in [[0, 1, 2], [1, 2, 0], [2, 0, 1]] {
        let [aj, ak] = [x[LINEAR[j]], x[LINEAR[k]]];
        let [hj, hk] = [x[BILINEAR[j]], x[BILINEAR[k]]];
        let warping = hk.cross(hj) * third;
        gradients[LINEAR[i]] = aj.cross(ak) + warping;
        gradients[BILINEAR[i]] = hk.cross(aj) + ak.cross(hj);
        product += x[LINEAR[i]].dot(if i == 0 {
            gradients[LINEAR[i]]
        } else {
            warping
        });
    });
    let inverse = product.recip();
    unrolled!(for axis in [0, 1, 2] {
        gradients[LINEAR[axis]] = gradients[LINEAR[axis]] * inverse;
        gradients[BILINEAR[axis]] = gradients[BILINEAR[axis]] * (inverse * third);
    });
    Geometry {
        gradients,
        volume: product * (1.0 / 64.0),
    }
}

/// The hourglass modes of a cell in one step.
struct Hourglass<'a, S: Simd> {
    x: &'a Modes<S>,
    gradients: &'a Modes<S>,
    /// What is left of their Δu without the uniform strain.
    motion: &'a Modes<S>,
    relaxation: Lanes<S>,
}

impl<S: Simd> Hourglass<'_, S> {
    /// Advances their stresses. Adds the modes' forces and gives their work, both on a unit of volume. The means of ξ²
    /// and of ξ²η² are ⅓ and ⅑.
    #[inline(always)]
    fn resist(&self, substance: &Substance, rows: &mut Rows<S>, forces: &mut Modes<S>) -> Lanes<S> {
        let Self {
            x,
            gradients,
            motion,
            relaxation,
        } = *self;
        let bending = substance.young / 3.0;
        let mut work = rows.zero;
        unrolled!(for [i, j, k] in [[0, 1, 2], [1, 2, 0], [2, 0, 1]] {
            // The stretch along axis i that varies along j, along k, and along both.
            let first = OWN_ROWS + 4 * i;
            let along = gradients[LINEAR[i]];
            unrolled!(
                for (row, mode) in [(0, BILINEAR[k]), (1, BILINEAR[j]), (2, TRILINEAR)] {
                    let modulus = if mode == TRILINEAR {
                        bending / 3.0
                    } else {
                        bending
                    };
                    let stress = rows.resist(
                        first + row,
                        along.dot(motion[mode]),
                        modulus,
                        relaxation,
                        &mut work,
                    );
                    forces[mode] = forces[mode].plus(along, stress);
                }
            );

            // The shear between j and k that varies along i.
            let [aj, ak] = [x[LINEAR[j]], x[LINEAR[k]]];
            let scale = (aj.dot(aj) * ak.dot(ak)).sqrt().recip();
            let shear = (aj.dot(motion[BILINEAR[j]]) + ak.dot(motion[BILINEAR[k]])) * scale;
            let modulus = substance.elasticity.mu / 3.0;
            let stress = rows.resist(first + 3, shear, modulus, relaxation, &mut work) * scale;
            forces[BILINEAR[j]] = forces[BILINEAR[j]].plus(aj, stress);
            forces[BILINEAR[k]] = forces[BILINEAR[k]].plus(ak, stress);
        });
        work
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
    let corners = &mut corners[..8];
    let mut x = [Vector::repeat(zero); 8];
    let mut motion = [Vector::repeat(zero); 8];
    unrolled!(for corner in [0, 1, 2, 3, 4, 5, 6, 7] {
        x[corner] = corners[NODES[corner]].position;
        motion[corner] = corners[NODES[corner]].increment;
    });
    to_modes(&mut x);
    to_modes(&mut motion);

    // The strain in the middle of the step, and what it leaves of the hourglass modes.
    let mut halfway = [Vector::repeat(zero); 8];
    unrolled!(for mode in [1, 2, 3, 4, 5, 6, 7] {
        halfway[mode] = x[mode].plus(motion[mode], zero.splat(-step.to_middle()));
    });
    let middle = geometry(&halfway, zero);
    let mut gradient = Tensor::repeat(zero);
    unrolled!(for mode in [1, 2, 3, 4, 5, 6] {
        gradient = gradient.plus_outer(motion[mode], middle.gradients[mode]);
    });
    unrolled!(
        for mode in [BILINEAR[0], BILINEAR[1], BILINEAR[2], TRILINEAR] {
            motion[mode] = motion[mode] - gradient.times(halfway[mode]);
        }
    );

    // The stresses.
    let point = substance.advance(rows, FIRST_POINT, gradient, step);
    let end = geometry(&x, zero);
    let hourglass = Hourglass {
        x: &x,
        gradients: &end.gradients,
        motion: &motion,
        relaxation: point.relaxation,
    };
    let mut forces = [Vector::repeat(zero); 8];
    let hourglass_work = hourglass.resist(substance, rows, &mut forces);

    // The step.
    let mut spread = Symmetric::repeat(zero);
    unrolled!(for mode in [1, 2, 3, 4, 5, 6] {
        spread += end.gradients[mode].square();
    });
    let condition = Condition {
        spread: spread * (end.volume * 64.0 / rows.get(MASS)),
        stress: point.stress,
        plastic_strain: point.plastic_strain,
        dilatation: gradient.trace(),
        jacobian: end.volume.min(middle.volume),
    };
    let stable = stability(substance, rows, condition, step);

    // The forces. The hourglass forces act on the uniform strain too, which their motion leaves out.
    let mut of_hourglass = Tensor::repeat(zero);
    unrolled!(
        for mode in [BILINEAR[0], BILINEAR[1], BILINEAR[2], TRILINEAR] {
            of_hourglass = of_hourglass.plus_outer(forces[mode], x[mode]);
        }
    );
    let total = point.stress.plus_identity(stable.viscous_stress).full() - of_hourglass;
    unrolled!(for mode in [1, 2, 3, 4, 5, 6] {
        forces[mode] += total.times(end.gradients[mode]);
    });
    to_corners(&mut forces);
    let filled = rows.get(FRACTION) * end.volume;
    unrolled!(for corner in [0, 1, 2, 3, 4, 5, 6, 7] {
        corners[NODES[corner]].force = forces[corner] * filled;
    });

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
