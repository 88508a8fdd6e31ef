//! Operations on long vectors. Their results do not depend on the number of threads.

use rayon::prelude::*;

/// The entries that one task takes.
const CHUNK: usize = 1 << 14;

/// Independent sums, which the compiler keeps in one vector register or two.
const LANES: usize = 8;

fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, a_rest) = a.as_chunks::<LANES>();
    let (b, b_rest) = b.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
    sums.into_iter().chain(rest).sum()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let chunks = a.par_chunks(CHUNK).zip(b.par_chunks(CHUNK));
    let sums: Vec<f64> = chunks.map(|(a, b)| short_dot(a, b)).collect();
    sums.iter().sum()
}

/// y ← α y + β x.
pub fn combine(y: &mut [f64], alpha: f64, beta: f64, x: &[f64]) {
    let chunks = y.par_chunks_mut(CHUNK).zip(x.par_chunks(CHUNK));
    chunks.for_each(|(y, x)| {
        for (y, x) in y.iter_mut().zip(x) {
            *y = alpha * *y + beta * x;
        }
    });
}

/// y ← y + β x.
pub fn add(y: &mut [f64], beta: f64, x: &[f64]) {
    combine(y, 1.0, beta, x);
}

/// A number between −½ and ½ that looks random and is the same in every run: the mixing function of SplitMix64.
pub fn noise(index: usize) -> f64 {
    let mut bits = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits ^ (bits >> 31)) as f64 / u64::MAX as f64 - 0.5
}
