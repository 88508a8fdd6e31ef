//! A cut `hex27` piece, by its moments Gₘₙ = ∫ φₘ φₙ over its material.
//!
//! The stress is a sum of the same modes as the displacement, σ = Σ σₙ φₙ, so ∫ σ φₘ = Σ Gₘₙ σₙ. A moment depends only
//! on the pair of degrees along each axis. A piece is then 6³ numbers where its matrix has 6,561, whatever its shape.

use super::legendre::{Field, QUADRATIC_SLOPES, degree, for_each_mode, pitch, polynomials};
use crate::element::Rule;
use crate::explicit::kernels::four::{Four, Stored};

/// The pairs of degrees along one axis.
const PAIRS: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];
const PAIR_OF: [[usize; 3]; 3] = [[0, 3, 4], [3, 1, 5], [4, 5, 2]];

/// The moments of a piece, by their pairs, x fastest.
const MOMENTS: usize = PAIRS.len().pow(3);

/// The lines of modes along x.
const LINES: usize = 9;

/// The mean square of each polynomial.
const MEAN_SQUARES: [f64; 3] = [1.0 / 36.0, 1.0 / 12.0, 1.0 / 45.0];

/// A moment below this share of the greatest is rounding.
const ROUNDING: f64 = 1e-13;

/// The moments of a rule whose weights are volumes; with those of a whole cell of the volume `stabilised`, but for the one
/// that its mean strain has.
pub fn of_piece(rule: &Rule, stabilised: f64) -> Vec<f64> {
    let mut moments = vec![0.0; MOMENTS];
    for (xi, weight) in rule {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let values = polynomials(27, 2.0 * xi[axis] - 1.0);
            PAIRS.map(|[m, n]| values[m] * values[n])
        });
        for (place, line) in moments.chunks_exact_mut(PAIRS.len()).enumerate() {
            let across = weight * y[place % PAIRS.len()] * z[place / PAIRS.len()];
            for (moment, along) in line.iter_mut().zip(x) {
                *moment += across * along;
            }
        }
    }
    for mode in 1..27 {
        let [i, j, k] = [0, 1, 2].map(|axis| degree(27, mode, axis));
        let mean_square = MEAN_SQUARES[i] * MEAN_SQUARES[j] * MEAN_SQUARES[k];
        moments[i + PAIRS.len() * (j + PAIRS.len() * k)] += stabilised * mean_square;
    }
    let rounding = ROUNDING * moments.iter().copied().map(f64::abs).fold(0.0, f64::max);
    for line in moments.chunks_exact_mut(PAIRS.len()) {
        if line.iter().all(|moment| moment.abs() < rounding) {
            line.fill(0.0);
        }
    }
    moments
}

/// A bit for each six moments that are not all zero. Pieces with one pattern make the fastest batch.
pub fn pattern(moments: &[f64]) -> u64 {
    let lines = moments.chunks_exact(PAIRS.len());
    lines.fold(0, |bits, line| {
        bits << 1 | u64::from(line.iter().any(|&moment| moment != 0.0))
    })
}

/// For each line of modes, the lines that load it, each with the place of their six moments. In a piece that is a prism
/// along y or z, most moments are zero, and are left out.
pub struct Couplings {
    lists: [[[u8; 2]; LINES]; LINES],
    lengths: [u8; LINES],
}

impl Couplings {
    pub fn new(moments: &[Stored]) -> Self {
        let mut couplings = Self {
            lists: Default::default(),
            lengths: [0; LINES],
        };
        for (line, other) in (0..LINES * LINES).map(|n| (n / LINES, n % LINES)) {
            let place = PAIR_OF[line % 3][other % 3] + PAIRS.len() * PAIR_OF[line / 3][other / 3];
            let own = &moments[PAIRS.len() * place..][..PAIRS.len()];
            if own.iter().any(|moment| moment.0 != [0.0; 4]) {
                let length = &mut couplings.lengths[line];
                couplings.lists[line][usize::from(*length)] = [other as u8, place as u8];
                *length += 1;
            }
        }
        couplings
    }

    /// The products that its stresses take, in pairs.
    pub fn operations(&self) -> usize {
        27 * self
            .lengths
            .iter()
            .map(|&length| usize::from(length) + 2)
            .sum::<usize>()
    }

    /// Σ Gₘₙ σₙ, for three components of the stress.
    #[inline(always)]
    fn integrate<V: Four, const N: usize>(
        &self,
        moments: &[Stored],
        stress: &Field<V, N>,
        integrals: &mut Field<V, N>,
    ) {
        let zero = stress[0][0].splat(0.0);
        let moments = moments.as_chunks::<{ PAIRS.len() }>().0;
        let lines = stress.as_chunks::<3>().0;
        for (line, result) in integrals.as_chunks_mut::<3>().0.iter_mut().enumerate() {
            let mut sums = [[zero; 3]; 3];
            for &[other, place] in &self.lists[line][..self.lengths[line].into()] {
                let moments = &moments[usize::from(place)];
                let stress = &lines[usize::from(other)];
                for n in 0..3 {
                    for m in 0..3 {
                        let moment = zero.load(&moments[PAIR_OF[m][n]]);
                        for c in 0..3 {
                            sums[m][c] = moment.mul_add(stress[n][c], sums[m][c]);
                        }
                    }
                }
            }
            *result = sums;
        }
    }
}

/// A material, in cells of one size.
pub struct Hooke {
    lambda: f64,
    mu: f64,
    /// Along each axis, the slope of the polynomials of degree 1 and 2 over the one before.
    slopes: [[f64; 2]; 3],
}

impl Hooke {
    pub fn new(lambda: f64, mu: f64, size: [f64; 3]) -> Self {
        let slopes = size.map(|size| QUADRATIC_SLOPES.map(|slope| 2.0 * slope / size));
        Self { lambda, mu, slopes }
    }

    /// The part of ∂u_c/∂x_d that is in a mode.
    #[inline(always)]
    fn gradient<V: Four, const N: usize>(
        &self,
        a: &Field<V, N>,
        mode: usize,
        c: usize,
        d: usize,
    ) -> V {
        let zero = a[0][0].splat(0.0);
        match self.slopes[d].get(degree(N, mode, d)) {
            Some(&slope) => a[mode + pitch(N, d)][c] * zero.splat(slope),
            None => zero,
        }
    }

    /// The normal stresses of a mode, and the shear stresses xy, yz and zx.
    #[inline(always)]
    fn stress<V: Four, const N: usize>(&self, a: &Field<V, N>, mode: usize) -> [[V; 3]; 2] {
        let zero = a[0][0].splat(0.0);
        let mut strains = [zero; 3];
        for c in 0..3 {
            strains[c] = self.gradient(a, mode, c, c);
        }
        let pressure = (strains[0] + strains[1] + strains[2]) * zero.splat(self.lambda);
        let mut stress = [[zero; 3]; 2];
        for c in 0..3 {
            let d = (c + 1) % 3;
            let shear = self.gradient(a, mode, c, d) + self.gradient(a, mode, d, c);
            stress[0][c] = strains[c].mul_add(zero.splat(2.0 * self.mu), pressure);
            stress[1][c] = shear * zero.splat(self.mu);
        }
        stress
    }

    /// ∫ σ ∇φ of a mode, from the integrals of the stresses times each mode.
    #[inline(always)]
    fn force<V: Four, const N: usize>(
        &self,
        [normal, shear]: [&Field<V, N>; 2],
        mode: usize,
    ) -> [V; 3] {
        let zero = normal[0][0].splat(0.0);
        let mut force = [zero; 3];
        for d in 0..3 {
            let Some(lower) = degree(N, mode, d).checked_sub(1) else {
                continue;
            };
            let slope = zero.splat(self.slopes[d][lower]);
            let below = mode - pitch(N, d);
            let [next, last] = [(d + 1) % 3, (d + 2) % 3];
            force[d] = normal[below][d].mul_add(slope, force[d]);
            force[next] = shear[below][d].mul_add(slope, force[next]);
            force[last] = shear[below][last].mul_add(slope, force[last]);
        }
        force
    }

    /// Turns a into K a.
    #[inline(always)]
    pub fn forces<V: Four, const N: usize>(
        &self,
        moments: &[Stored],
        couplings: &Couplings,
        a: &mut Field<V, N>,
        [normal, shear, integrals]: &mut [Field<V, N>; 3],
    ) {
        for_each_mode!(MODE < N, {
            [normal[MODE], shear[MODE]] = self.stress(a, MODE)
        });
        couplings.integrate(moments, shear, integrals);
        couplings.integrate(moments, normal, shear);
        let (of_normal, of_shear) = (&*shear, &*integrals);
        for_each_mode!(MODE < N, {
            a[MODE] = self.force([of_normal, of_shear], MODE)
        });
    }
}
