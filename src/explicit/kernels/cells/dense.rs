//! Symmetric matrices with no structure, one in each lane: those of the pieces that a support holds.

use super::legendre::Field;
use crate::explicit::kernels::four::{Four, Stored};

/// The places, in 3 × 3 blocks, of the lower triangle of so many blocks a side, in the order that they are stored.
pub fn triangle(side: usize) -> impl Iterator<Item = (usize, usize)> {
    let blocks = (0..side).flat_map(|i| (0..=i).map(move |j| (i, j)));
    blocks.flat_map(|(i, j)| (0..9).map(move |n| (3 * i + n % 3, 3 * j + n / 3)))
}

/// K u. Each block below the diagonal is read once, and serves its mirror image too.
#[inline(always)]
pub fn product<V: Four, const N: usize>(
    matrix: &[Stored],
    u: &Field<V, N>,
    forces: &mut Field<V, N>,
) {
    let zero = u[0][0].splat(0.0);
    let blocks = &matrix.as_chunks::<9>().0[..N * (N + 1) / 2];
    for i in 0..N {
        let row = &blocks[i * (i + 1) / 2..][..=i];
        // A sum for each entry of a block, so that none waits for another.
        let mut sums = [[zero; 3]; 3];
        for d in 0..3 {
            for c in 0..3 {
                sums[d][c] = zero.load(&row[i][3 * d + c]) * u[i][d];
            }
        }
        let own = u[i];
        for ((block, other), force) in row[..i].iter().zip(u).zip(&mut *forces) {
            for d in 0..3 {
                let mut mirrored = force[d];
                for c in 0..3 {
                    let entry = zero.load(&block[3 * d + c]);
                    sums[d][c] = entry.mul_add(other[d], sums[d][c]);
                    mirrored = entry.mul_add(own[c], mirrored);
                }
                force[d] = mirrored;
            }
        }
        for c in 0..3 {
            forces[i][c] = sums[0][c] + sums[1][c] + sums[2][c];
        }
    }
}
