//! Whole bricks, and cut ones with the stiffness ε K. A cell goes at a time, with a component in each lane.
//!
//! Component c of a mode loads component d of another only if a slope of the one is a slope of the other: the other has
//! one degree less along c and one more along d, or the reverse. That leaves 45 numbers in a `hex8`, and 222 in a `hex27`.

use std::sync::Arc;

use super::legendre::{
    analyse_line, degree, for_each_mode, pitch, side, spread_line, transform_section,
};
use crate::explicit::kernels::four::{Four, Stored};

/// The axes along which a partner has one degree less, and one more.
const EXCHANGES: [[usize; 2]; 6] = [[0, 1], [1, 0], [1, 2], [2, 1], [2, 0], [0, 2]];

const fn partner(count: usize, mode: usize, [less, more]: [usize; 2]) -> Option<usize> {
    if degree(count, mode, less) == 0 || degree(count, mode, more) + 1 == side(count) {
        return None;
    }
    Some(mode - pitch(count, less) + pitch(count, more))
}

/// For each mode: its own stiffness, and that to each partner.
pub struct WholeStiffness<const N: usize>([(Stored, [Stored; EXCHANGES.len()]); N]);

impl<const N: usize> WholeStiffness<N> {
    /// `entry` gives the stiffness between two amplitudes, which are numbered as 3 × mode + component.
    pub fn new(entry: impl Fn(usize, usize) -> f64) -> Self {
        Self(std::array::from_fn(|mode| {
            let mut own = Stored::default();
            for c in 0..3 {
                own.0[c] = entry(3 * mode + c, 3 * mode + c);
            }
            let to_partner = |[c, d]: [usize; 2]| {
                let mut entries = Stored::default();
                if let Some(other) = partner(N, mode, [c, d]) {
                    entries.0[c] = entry(3 * mode + c, 3 * other + d);
                    entries.0[d] = entry(3 * mode + d, 3 * other + c);
                }
                entries
            };
            (own, EXCHANGES.map(to_partner))
        }))
    }

    /// K a. The first mode is a translation, and its force stays zero.
    #[inline(always)]
    fn forces<V: Four>(&self, a: &[V; N], forces: &mut [V; N]) {
        macro_rules! add_partners {
            ($mode:ident, $sum:ident, $entries:ident: $($term:literal)*) => {$(
                if let Some(other) = const { partner(N, $mode, EXCHANGES[$term]) } {
                    let exchanged = a[other].exchange::<{ 3 - EXCHANGES[$term][0] - EXCHANGES[$term][1] }>();
                    $sum = exchanged.mul_add($sum.load(&$entries[$term]), $sum);
                }
            )*};
        }
        for_each_mode!(MODE < N, {
            if const { MODE != 0 } {
                let (own, entries) = &self.0[MODE];
                let mut sum = a[MODE] * a[MODE].load(own);
                add_partners!(MODE, sum, entries: 0 1 2 3 4 5);
                forces[MODE] = sum;
            }
        });
    }
}

/// The cells of one material.
pub struct WholeCells<const N: usize> {
    pub stiffness: Arc<WholeStiffness<N>>,
    /// The nodes of each, by their numbers from the layer's first; and its ε.
    pub cells: Vec<([u32; N], f64)>,
}

impl<const N: usize> WholeCells<N> {
    #[inline(always)]
    pub fn add_forces<V: Four>(&self, zero: V, u: &[[f64; 4]], forces: &mut [[f64; 4]]) {
        let face = N / side(N);
        for (nodes, fraction) in &self.cells {
            let mut a = [zero; N];
            for (nodes, a) in nodes.chunks_exact(face).zip(a.chunks_exact_mut(face)) {
                for node in 0..face {
                    a[node] = zero.with(u[nodes[node] as usize]);
                }
                transform_section::<V, N, true>(a, 1);
            }
            for line in 0..face {
                analyse_line::<V, N>(&mut a, line, face);
            }

            let mut own = [zero; N];
            self.stiffness.forces(&a, &mut own);

            for line in 0..face {
                spread_line::<V, N>(&mut own, line, face);
            }
            let fraction = zero.splat(*fraction);
            for (nodes, own) in nodes.chunks_exact(face).zip(own.chunks_exact_mut(face)) {
                transform_section::<V, N, false>(own, 1);
                for node in 0..face {
                    let sum = &mut forces[nodes[node] as usize];
                    *sum = own[node].mul_add(fraction, zero.with(*sum)).values();
                }
            }
        }
    }
}
