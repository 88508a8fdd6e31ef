//! A cut `hex8` piece, by the stiffness of its 18 *strains*: the amplitudes that are left without the rigid motions.

use super::dense::product;
use super::legendre::Field;
use crate::explicit::kernels::four::{Four, Stored};

/// The mode that is linear along each axis, and those that bend or twist the cell.
const LINEAR: [usize; 3] = [1, 2, 4];
const HIGHER: [usize; 4] = [3, 5, 6, 7];

/// The strains go in threes: stretches, shears, and each higher mode.
pub const TRIPLES: usize = 2 + HIGHER.len();

/// The amplitude, as 3 × mode + component, that stands for a strain. A shear has a second, which differs by a rotation.
pub fn amplitude_of(strain: usize) -> usize {
    let c = strain % 3;
    let mode = match strain / 3 {
        0 => LINEAR[c],
        1 => LINEAR[(c + 1) % 3],
        triple => HIGHER[triple - 2],
    };
    3 * mode + c
}

/// Turns a into K a. `aspects` are the cell's size along the next axis, over that along each.
#[inline(always)]
pub fn strain_forces<V: Four, const N: usize>(
    matrix: &[Stored],
    aspects: &[f64; 3],
    a: &mut Field<V, N>,
) {
    let zero = a[0][0].splat(0.0);
    let mut strains = [[zero; 3]; TRIPLES];
    for c in 0..3 {
        let d = (c + 1) % 3;
        strains[0][c] = a[LINEAR[c]][c];
        strains[1][c] = a[LINEAR[c]][d].mul_add(zero.splat(aspects[c]), a[LINEAR[d]][c]);
        for triple in 2..TRIPLES {
            strains[triple][c] = a[HIGHER[triple - 2]][c];
        }
    }
    let mut stresses = strains;
    product(matrix, &strains, &mut stresses);
    a[0] = [zero; 3];
    for c in 0..3 {
        let d = (c + 1) % 3;
        a[LINEAR[c]][c] = stresses[0][c];
        a[LINEAR[d]][c] = stresses[1][c];
        a[LINEAR[c]][d] = stresses[1][c] * zero.splat(aspects[c]);
        for triple in 2..TRIPLES {
            a[HIGHER[triple - 2]][c] = stresses[triple][c];
        }
    }
}
